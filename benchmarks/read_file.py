"""Time `read_series` on files of up to 1,000,000 rows, beside pandas told the exact format."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from _common import duration, peak_memory_mb, print_table, timed  # isort: skip

import numpy as np
import openpyxl
import pandas as pd

from skmodreg.io import read_series

SIZES = (10_000, 100_000, 1_000_000)
Readers = tuple[Callable[[], pd.Series], Callable[[], pd.Series]]


def measurements(n_rows: int) -> pd.DataFrame:
    times = pd.date_range("2000-01-01", periods=n_rows, freq="10min")
    load = np.random.default_rng(0).uniform(0, 50_000, n_rows).round(2)
    return pd.DataFrame({"time": times, "load": load})


def plain(frame: pd.DataFrame, path: Path) -> Readers:
    frame.to_csv(path, index=False)
    return (
        lambda: read_series(path).series,
        lambda: pd.read_csv(path, parse_dates=["time"])["load"],
    )


def regional(frame: pd.DataFrame, path: Path) -> Readers:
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

    return lambda: read_series(path).series, peer


def ledger(frame: pd.DataFrame, path: Path) -> Readers:
    """Shipments among 50 stations, read into a series for each route and cargo."""
    rng = np.random.default_rng(0)
    labels = {
        name: rng.choice([f"{name} {number}" for number in range(count)], len(frame))
        for name, count in [("origin", 50), ("destination", 50), ("cargo", 8)]
    }
    frame.assign(time=frame["time"].dt.normalize(), **labels).to_csv(path, index=False)

    def peer() -> pd.Series:
        table = pd.read_csv(path, parse_dates=["time"])
        return table.set_index([*labels, "time"])["load"].sort_index()

    return lambda: read_series(path, by=list(labels)).series, peer


def workbook(frame: pd.DataFrame, path: Path) -> Readers:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(list(frame))
    for row in zip(frame["time"].dt.to_pydatetime(), frame["load"].tolist(), strict=True):
        sheet.append(row)
    book.save(path)
    return lambda: read_series(path).series, lambda: pd.read_excel(path)["load"]


def rows(folder: Path) -> Iterator[list[str]]:
    for save in (plain, regional, ledger, workbook):
        for n_rows in SIZES[:-1] if save is workbook else SIZES:
            frame = measurements(n_rows)
            ours, peer = save(frame, folder / save.__name__)
            seconds, series = timed(ours)
            peer_seconds, _ = timed(peer)
            np.testing.assert_array_equal(np.sort(series), np.sort(frame["load"]))
            yield [
                save.__name__,
                f"{n_rows:,}",
                duration(seconds),
                f"{seconds / n_rows * 1e6:.1f}",
                duration(peer_seconds),
                f"{seconds / peer_seconds:.1f}",
            ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        header = ["file", "rows", "read_series", "µs a row", "pandas", "ratio"]
        print_table(header, rows(Path(name)))
    print(f"\nPeak memory: {peak_memory_mb():.0f} MB.")
