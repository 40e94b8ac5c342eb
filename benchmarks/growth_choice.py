"""Which curve BoundedGrowthTrend names by default, and whether it keeps a sudden plateau's limit.

Usage: python benchmarks/growth_choice.py [SERIES]
"""

import sys
import warnings

from _common import print_table

# isort: split
import numpy as np
from growth_accuracy import SHARES

from skmodreg import BoundedGrowthTrend


def naming(curve: str, n: int, noise: float, baseline: float, series: int) -> list[object]:
    """Return how often the true curve is named, with the handicaps and by the criterion alone."""
    rng, t, hits = np.random.default_rng(0), np.arange(1.0, n + 1), []
    for _ in range(series):
        z = rng.uniform(6, 16) * (t / n - rng.uniform(0.3, 0.6))
        y = baseline + 100 * SHARES[curve](z) + rng.normal(0, noise, n)
        table = BoundedGrowthTrend().fit(t[:, None], y).selection_
        hits.append(table["curve"][[0, table["criterion"].idxmin()]] == curve)
    return [curve, n, f"{noise:g}%", baseline, *(f"{p:.0%}" for p in np.mean(hits, axis=0))]


def plateau(n: int, series: int) -> list[object]:
    """Return how often a step to a noisy plateau gets its limit, and a hump is refused one."""
    rng, t, hits = np.random.default_rng(0), np.arange(float(n)), []
    for _ in range(series):
        step = (t > n * rng.uniform(0.2, 0.7)) * rng.normal(2, 0.4, n)
        hump = 2 * np.exp(-((5 * (t / n - rng.uniform(0.4, 0.6))) ** 2)) + rng.normal(0, 0.2, n)
        model = BoundedGrowthTrend().fit(t[:, None], step)
        noted = any("do not determine the rate" in note for note in model.notes_)
        refused = np.isnan(BoundedGrowthTrend().fit(t[:, None], hump).limit_)
        hits.append([abs(model.limit_ - 2) < 0.5, noted, refused])
    return [n, *(f"{p:.0%}" for p in np.mean(hits, axis=0))]


def main(series: int = 200) -> None:
    warnings.simplefilter("ignore")
    cases = [("logistic", 20, noise, baseline) for noise in (2, 5, 10) for baseline in (0, 20)]
    cases += [("logistic", 7, 3, 0), ("gompertz", 20, 2, 0), ("gompertz", 100, 2, 0)]
    cases += [("arctan", 20, 2, 0), ("arctan", 100, 2, 0)]
    print(f"{series} series a row; noise is a share of the rise of 100")
    print_table(
        ["true curve", "points", "noise", "baseline", "named", "by the criterion alone"],
        (naming(*case, series) for case in cases),
    )
    print_table(
        ["points", "step: limit within 25%", "step: rate noted as open", "hump: limit withheld"],
        (plateau(n, series) for n in (12, 27, 60)),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
