"""Time `read_series` on files of up to 1,000,000 rows, beside pandas told the exact format.

Times are those of the CPU, with the process that opens a workbook. Memory is what reading adds to
the peak of a fresh process (Linux), and for a workbook the peak of that other process.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time

from _common import duration, print_table  # isort: skip

import numpy as np
import openpyxl
import pandas as pd

from skmodreg.io import read_series

SIZES = (10_000, 100_000, 1_000_000)
MEMORY = """
import resource, sys
from skmodreg.io import FileError, read_series
from _common import peak_memory_mb
before = peak_memory_mb()
try:
    read_series(sys.argv[1], by=sys.argv[2:])
except FileError as error:
    print(error, file=sys.stderr)
child = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
print(max(peak_memory_mb() - before, child))
"""
LABELS = {"origin": 50, "destination": 50, "cargo": 8}
Peer = Callable[[], object]


def measurements(n_rows: int) -> pd.DataFrame:
    times = pd.date_range("2000-01-01", periods=n_rows, freq="10min")
    load = np.random.default_rng(0).uniform(0, 50_000, n_rows).round(2)
    return pd.DataFrame({"time": times, "load": load})


def plain(frame: pd.DataFrame, path: Path) -> Peer:
    frame.to_csv(path, index=False)
    return lambda: pd.read_csv(path, parse_dates=["time"])["load"]


def unrounded(frame: pd.DataFrame, path: Path) -> Peer:
    """As `plain`, with all 17 digits of each value."""
    frame["load"] /= 7
    return plain(frame, path)


def regional(frame: pd.DataFrame, path: Path) -> Peer:
    """Windows-1251 with a title, semicolons, day-first dates and numbers like 12 345,67."""
    form, space = "%d.%m.%Y %H:%M", "\N{NO-BREAK SPACE}"
    loads = (f"{load:,.2f}".replace(",", space).replace(".", ",") for load in frame["load"])
    rows = map(";".join, zip(frame["time"].dt.strftime(form), loads, strict=True))
    path.write_text("\n".join(["Отчёт", "Время;Нагрузка", *rows]), encoding="cp1251")

    def peer() -> pd.Series:
        table = pd.read_csv(
            path, sep=";", skiprows=1, encoding="cp1251", parse_dates=[0], date_format=form
        )
        return table["Нагрузка"].str.replace(space, "").str.replace(",", ".").astype(float)

    return peer


def ledger(frame: pd.DataFrame, path: Path) -> Peer:
    """Shipments among 50 stations, read into a series for each route and cargo."""
    rng = np.random.default_rng(0)
    labels = {
        name: rng.choice([f"{name} {number}" for number in range(count)], len(frame))
        for name, count in LABELS.items()
    }
    frame.assign(time=frame["time"].dt.normalize(), **labels).to_csv(path, index=False)

    def peer() -> pd.Series:
        table = pd.read_csv(path, parse_dates=["time"])
        return table.set_index([*labels, "time"])["load"].sort_index()

    return peer


def workbook(frame: pd.DataFrame, path: Path) -> Peer:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(list(frame))
    for row in zip(frame["time"].dt.to_pydatetime(), frame["load"].tolist(), strict=True):
        sheet.append(row)
    book.save(path)
    return lambda: pd.read_excel(path, engine="calamine")["load"]


def cpu_seconds(run: Callable[[], object], budget: float = 2.0) -> float:
    """Return the median of up to 15 runs within the budget."""
    seconds: list[float] = []
    while len(seconds) < 15 and sum(seconds) < budget:
        start = process_time() + sum(os.times()[2:4])
        run()
        seconds.append(process_time() + sum(os.times()[2:4]) - start)
    return float(np.median(seconds))


def added_memory_mb(path: Path, by: list[str]) -> float:
    command = [sys.executable, "-c", MEMORY, str(path), *by]
    return float(subprocess.check_output(command, cwd=Path(__file__).parent))


def rows(folder: Path) -> Iterator[list[str]]:
    for save in (plain, unrounded, regional, ledger, workbook):
        by = list(LABELS) if save is ledger else []
        for n_rows in SIZES:
            frame, path = measurements(n_rows), folder / save.__name__
            peer = save(frame, path)
            read = partial(read_series, path, by=by)
            np.testing.assert_array_equal(np.sort(read().series), np.sort(frame["load"]))
            seconds, peer_seconds = cpu_seconds(read), cpu_seconds(peer)
            yield [
                save.__name__,
                f"{n_rows:,}",
                duration(seconds),
                f"{seconds / n_rows * 1e6:.2f}",
                duration(peer_seconds),
                f"{seconds / peer_seconds:.1f}",
                f"{added_memory_mb(path, by):.0f}",
            ]


def refusals(folder: Path) -> Iterator[list[str]]:
    """Read files of 60 MB with 30,000,000 cells, which is over the limit."""
    for name, delimiter in {"comma": b",", "space": b" "}.items():
        path = folder / name
        path.write_bytes((delimiter.join([b"1"] * 100) + b"\n") * 300_000)
        yield [name, f"{added_memory_mb(path, []):.0f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        header = ["file", "rows", "read_series", "µs a row", "pandas", "ratio", "MB"]
        print_table(header, rows(Path(name)))
        print_table(["too many cells, parted by", "MB"], refusals(Path(name)))
