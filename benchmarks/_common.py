"""What the benchmarks share. Import it before numpy: it limits the process to one thread."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from time import perf_counter, process_time
from typing import Any, TypeVar

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

Result = TypeVar("Result")


def data_dir() -> Path:
    """Return the folder of reference series, or stop and say why."""
    folder = os.environ.get("SKMODREG_DATA")
    if not folder:
        print("Skipped: SKMODREG_DATA does not name the folder of reference series.")
        sys.exit(0)
    return Path(folder)


def timed(run: Callable[[], Result], repeats: int = 5, budget: float = 2.0) -> tuple[float, Result]:
    """Return the median seconds of up to `repeats` runs within `budget` seconds, and a result."""
    seconds: list[float] = []
    while not seconds or (len(seconds) < repeats and sum(seconds) < budget):
        start = perf_counter()
        result = run()
        seconds.append(perf_counter() - start)
    return sorted(seconds)[len(seconds) // 2], result


def processor_time(run: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """Return the least processor seconds of up to `repeats` runs within 0.3 s, and a result."""
    seconds: list[float] = []
    while not seconds or (len(seconds) < repeats and sum(seconds) < 0.3):
        start = process_time()
        result = run()
        seconds.append(process_time() - start)
    return min(seconds), result


def marked_series() -> dict[str, Any]:
    """Return the values of the real series in the folder `marked`."""
    import pandas as pd

    files = sorted((data_dir() / "marked").glob("*.csv"))
    return {file.stem: pd.read_csv(file)["value"].dropna().to_numpy(float) for file in files}


def peak_memory_mb() -> float:
    """Return the most memory that this process has held (Linux)."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def duration(seconds: float) -> str:
    """Write a time with three digits."""
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is there."""
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
