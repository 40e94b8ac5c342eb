"""What an empty numba cache costs: the processor time of a first run, and of later ones."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from _common import duration, print_table

# isort: split
import pandas as pd

from skmodreg.datasets import make_broken_trend

TWO_LAYERS = """
from skmodreg import ModularRegression
from skmodreg.datasets import make_broken_trend
ModularRegression(2).fit(*make_broken_trend({}, 2, random_state=0))
"""
JOBS = {
    "`demo`": ["-m", "skmodreg", "demo"],
    "`trend`, 100 rows": ["-m", "skmodreg", "trend", "series.csv"],
    "two modular layers, 32 rows": ["-c", TWO_LAYERS.format(32)],
    "two modular layers, 200 rows": ["-c", TWO_LAYERS.format(200)],
}


def processor_time(folder: Path, arguments: list[str]) -> float:
    variables = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    variables["NUMBA_CACHE_DIR"] = str(folder / "cache")
    before = os.times()
    subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=variables, capture_output=True, check=True
    )
    return sum(os.times()[2:4]) - sum(before[2:4])


def rows() -> Iterator[list[str]]:
    X, y = make_broken_trend(100, 2, random_state=0)
    for name, arguments in JOBS.items():
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            pd.DataFrame({"t": X[:, 0], "y": y}).to_csv(folder / "series.csv", index=False)
            # A small job is compiled in one of the runs between.
            times = [processor_time(folder, arguments) for _ in range(10)]
        cold, warm = times[0], sorted(times[-3:])[1]
        yield [name, duration(cold), duration(warm), f"{cold / warm:.1f}"]


if __name__ == "__main__":
    print_table(["job", "empty cache", "later runs", "ratio"], rows())
