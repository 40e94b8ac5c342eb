"""How near GrowthCycleDecomposition comes to the true noise level beside a sharp season.

Usage: python benchmarks/decompose_noise.py [SERIES]
"""

import sys
import warnings

from _common import print_table

# isort: split
import numpy as np
import pandas as pd

from skmodreg.decomposition import GrowthCycleDecomposition, noise_level

#: The times (a frequency of dates, or None for numbers), the period and the length in steps.
CASES = [
    ("MS", 12, 72),
    ("MS", 12, 180),
    (None, 12, 180),
    ("QS", 4, 120),
    ("D", 7, 210),
    (None, 52, 312),
]
NAMES = {"MS": "monthly dates", "QS": "quarterly dates", "D": "daily dates", None: "numbers"}


def measure(freq: str | None, period: int, n: int, series: int) -> list[object]:
    """A season is a spike or a random pattern, constant or growing, of 5 to 30 times the noise."""
    rng, t, rows = np.random.default_rng(0), np.arange(n), []
    X = pd.DataFrame({"t": pd.date_range("2000", periods=n, freq=freq) if freq else t})
    for index in range(series):
        trend = 100 + 200 / (1 + np.exp(-rng.uniform(4, 10) * (t / n - rng.uniform(0.3, 0.6))))
        shape = rng.uniform(size=period) if index % 2 else np.eye(period)[rng.integers(period)]
        season = rng.uniform(5, 30) * shape[t % period] * (trend / 200 if index % 4 > 1 else 1)
        y = trend + season + rng.normal(size=n)
        model = GrowthCycleDecomposition().fit(X, y)
        steps = model.periods_[model.is_season_]
        rows.append([np.any(np.isclose(steps, period)), model.noise_level_, noise_level(y)])
    found, ours, plain = np.transpose(rows)
    within = np.mean(np.abs(ours - 1) <= 0.15)
    shares = [f"{found.mean():.0%}", f"{np.median(ours):.2f}", f"{within:.0%}"]
    return [NAMES[freq], period, n, *shares, f"{np.median(plain):.1f}"]


def main(series: int = 100) -> None:
    warnings.simplefilter("ignore")
    print(f"{series} series a row; the true noise level is 1")
    print_table(
        ["times", "period", "points", "season found", "median", "within 15%", "differences alone"],
        (measure(*case, series) for case in CASES),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
