"""Speed and memory of the exact modular search: whole fits, compiled, on one core."""

from functools import partial

from _common import data_dir, duration, peak_memory_mb, print_table, timed

# isort: split
import multiprocessing
from collections.abc import Iterator

import numpy as np
import pandas as pd

from skmodreg import ModularRegression

LONG_SERIES = [(2, 1_000), (2, 10_000), (2, 100_000), (1, 100_000), (1, 200_000), (1, 400_000)]


def long_fit(n_layers: int, n: int) -> tuple[object, ...]:
    """Run in a process of its own, so that the peak memory is this fit's."""
    t = np.linspace(0, 1, n)[:, None]
    fold = np.abs(8 * t[:, 0] - 4)
    trend = 2 * t[:, 0] - (np.abs(t[:, 0] - 2 + fold) if n_layers == 2 else fold / 2)
    y = trend + np.random.default_rng(0).normal(0, 0.3, n)
    model = ModularRegression(n_layers).fit(t[:: n // 50], y[:: n // 50])
    before = peak_memory_mb()
    seconds, model = timed(partial(model.fit, t, y), repeats=3)
    peak = peak_memory_mb()
    memory = f"{peak:.0f} MB", f"{peak - before:.0f} MB"
    return n_layers, f"{n:,}", duration(seconds), model.optimal_, *memory


def irkutsk_rows() -> Iterator[list[object]]:
    table = pd.read_csv(data_dir() / "irkutsk.csv")
    ModularRegression(2).fit(table[["t"]], table.iloc[:, 2])
    for name in table.columns[2:]:
        row: list[object] = [name]
        for n_layers in range(1, 5):
            seconds, model = timed(
                partial(ModularRegression(n_layers).fit, table[["t"]], table[name])
            )
            proof = "" if model.optimal_ else ", not proven"
            row.append(f"{model.objective_:.7g} in {duration(seconds)}{proof}")
        yield row


if __name__ == "__main__":
    ModularRegression(2).fit(np.arange(9)[:, None], np.arange(9) % 3)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = (pool.apply(long_fit, case) for case in LONG_SERIES)
        print_table(["layers", "n", "time", "proven", "peak memory", "of which the fit"], rows)
    print_table(["Irkutsk", "1 layer", "2 layers", "3 layers", "4 layers"], irkutsk_rows())
