"""The processor time of BoundedGrowthTrend for each curve, beside curve_fit from the truth."""

import warnings
from functools import partial

from _common import duration, print_table, processor_time

# isort: split
import numpy as np
from growth_accuracy import CURVES, NO_INFLECTION, SHARES, log_logistic
from scipy.optimize import curve_fit

from skmodreg import BoundedGrowthTrend


def row(curve: str, n: int) -> list[object]:
    name = "logistic" if curve == "auto" else curve
    s_curve = name not in NO_INFLECTION
    truth = [10.0, 90.0, 10.0 if s_curve else 4.0] + [0.45] * s_curve + [2.0] * (name == "richards")

    def formula(
        t: np.ndarray, baseline: float, limit: float, rate: float, *rest: float
    ) -> np.ndarray:
        center = rest[0] if s_curve else 0.0
        return baseline + (limit - baseline) * SHARES[name](rate * (t - center), *rest[1:])

    t = np.linspace(0, 1, n)
    if name == "log_logistic":
        formula, truth = log_logistic, [10.0, 90.0, 2.0, 0.2]
    y = formula(t, *truth) + np.random.default_rng(0).normal(0, 2, n)
    ours = processor_time(partial(BoundedGrowthTrend(curve).fit, t[:, None], y), repeats=30)[0]
    peer = processor_time(partial(curve_fit, formula, t, y, truth), repeats=30)[0]
    return [curve, f"{n:,}", duration(ours), duration(peer), f"{ours / peer:.1f}"]


def main() -> None:
    warnings.simplefilter("ignore")
    row("auto", 100)  # Compiles, or loads the cache.
    cases = [(curve, 100) for curve in (*CURVES, "auto")]
    cases += [(curve, n) for n in (10_000, 1_000_000) for curve in ("logistic", "auto")]
    print("A whole fit, with both baselines and the check of the limit; curve_fit fits one model")
    print_table(
        ["curve", "points", "BoundedGrowthTrend", "curve_fit from the truth", "ratio"],
        (row(*case) for case in cases),
    )


if __name__ == "__main__":
    main()
