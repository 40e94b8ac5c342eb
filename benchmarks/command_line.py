"""How long the commands take, from the start of the process to its end."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from _common import duration, print_table, timed

# isort: split
import numpy as np
import pandas as pd

from skmodreg.datasets import make_broken_trend


def run(folder: Path, line: str) -> tuple[float, str]:
    """Run a command with the folder's own cache; return its processor time and standard error."""
    before = os.times()
    done = subprocess.run(
        [sys.executable, "-m", "skmodreg", *line.split()],
        cwd=folder,
        env={**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")},
        capture_output=True,
        text=True,
        check=True,
    )
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4]), done.stderr


def monthly(months: pd.PeriodIndex, seed: int) -> pd.Series:
    """Return a seasonal series that jumps once and bends once."""
    t, share = np.arange(len(months)), np.linspace(0, 1, len(months))
    trend = 100 + 20 * share + 15 * (share > 0.4) - 60 * np.maximum(share - 0.7, 0)
    noise = np.random.default_rng(seed).normal(0, 3, len(t))
    return pd.Series(trend + 8 * np.sin(np.pi * t / 6) + noise, months, name="y").round(2)


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    for name, n_rows, n_breaks in ("two", 100, 2), ("five", 100, 5), ("million", 1_000_000, 3):
        X, y = make_broken_trend(n_rows, n_breaks, random_state=0)
        pd.DataFrame({"t": X[:, 0], "y": y.round(4)}).to_csv(folder / f"{name}.csv", index=False)
    months = pd.period_range("2000-01", periods=200, freq="M", name="month")
    monthly(months, 0).to_csv(folder / "months.csv")
    many = {f"series {seed}": monthly(months[:120], seed) for seed in range(1000)}
    pd.concat(many, names=["name"]).to_csv(folder / "many.csv")
    for what, line, repeats in [
        ("`--help`", "--help", 9),
        ("`demo`", "demo", 3),
        ("`changes`, 200 months, first run", "changes months.csv", 1),
        ("`changes`, 200 months, intervals", "changes months.csv", 3),
        ("`changes`, 1,000 series of 120 months", "changes many.csv --by name --jobs 1", 1),
        ("`trend`, 100 rows, first run", "trend two.csv", 1),
        ("`trend`, 100 rows, 2 breaks, intervals", "trend two.csv", 3),
        ("`trend`, 100 rows, 5 breaks, intervals", "trend five.csv", 3),
        ("`trend --plot`, 100 rows, 2 breaks", "trend two.csv --plot two.png", 3),
        ("`trend`, 1,000,000 rows, first run", "trend million.csv", 1),
        ("`trend`, 1,000,000 rows", "trend million.csv", 3),
    ]:
        seconds, (processor, said) = timed(partial(run, folder, line), repeats, budget=20)
        compiled = "yes" if "Compiling" in said else "no"
        yield what, duration(seconds), duration(processor), compiled


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print_table(["command", "time", "processor time", "compiled"], rows(Path(scratch)))
