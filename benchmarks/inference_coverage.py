"""Coverage and width of 95% intervals for breaks and slopes, beside piecewise-regression's.

Every series has its own break positions, slopes and noise level. A "clear" change is 8 to 20
standard errors in size, a "faint" one 4 to 6. Widths are medians, as a percentage of the time span
for breaks and of the smallest true change for slopes.

The default of 39 resamples a series keeps the run to about 9 minutes. It is sound for coverage,
since the k-th of B resamples leaves out k / (B + 1) on average for any B, but it overstates the
widths by a few percent. piecewise-regression starts from the true breaks, in place of its 100
restarts, and is scored on the series on which it converges.
"""

import argparse
import warnings
from typing import Any, NamedTuple

from _common import print_table

# isort: split
import numpy as np
from scipy.signal import lfilter

from skmodreg import ContinuousSwitchingRegression, ModularRegression, PolygonalRegression
from skmodreg.inference import confidence_intervals

MODELS = {
    "polygonal": PolygonalRegression,
    "modular": ModularRegression,
    "switching": ContinuousSwitchingRegression,
}
SIZES = {"clear": (8, 20), "faint": (4, 6)}


class Case(NamedTuple):
    """A row of the table."""

    model: str
    n_breaks: int
    change: str
    n: int
    noise: str


CASES = [
    Case("polygonal", 1, "clear", 30, "normal"),
    Case("polygonal", 1, "clear", 30, "t3"),
    Case("polygonal", 1, "clear", 100, "normal"),
    Case("polygonal", 1, "clear", 100, "t3"),
    Case("polygonal", 1, "clear", 100, "AR 0.5"),
    Case("polygonal", 2, "clear", 30, "normal"),
    Case("polygonal", 1, "faint", 30, "t3"),
    Case("modular", 1, "clear", 30, "normal"),
    Case("polygonal", 2, "clear", 100, "AR 0.5"),
    Case("switching", 1, "faint", 100, "t3"),
    Case("polygonal", 1, "faint", 100, "AR 0.5"),
    Case("polygonal", 1, "clear", 30, "AR 0.5"),
]


def make_noise(kind: str, n: int, rng: np.random.Generator) -> np.ndarray:
    """Return errors of variance 1."""
    if kind == "t3":
        return rng.standard_t(3, n) / np.sqrt(3)
    rho = 0.5 if kind == "AR 0.5" else 0.0
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=n + 50))[50:]


def make_series(case: Case, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return the times, the series, and the true breaks and slopes."""
    k, t = case.n_breaks, np.linspace(0, 1, case.n)
    breaks = (np.arange(1, k + 1) + rng.uniform(-0.45, 0.45, k) / k) / (k + 1)
    changes = rng.choice([-1, 1], k) * rng.uniform(1, 1.5, k)
    slopes = rng.normal() + np.append(0, np.cumsum(changes))
    hinges, steps = np.maximum(t[:, None] - breaks, 0), t[:, None] > breaks
    design = np.column_stack([hinges, steps, np.ones_like(t), t])
    errors = np.sqrt(np.linalg.inv(design.T @ design).diagonal())
    sigma = np.min(np.abs(changes) / errors[:k]) / rng.uniform(*SIZES[case.change])
    trend = slopes[0] * t + hinges @ changes
    if case.model == "switching":  # a jump of as many standard errors
        trend += steps @ (rng.choice([-1, 1], k) * np.abs(changes) * errors[k:-2] / errors[:k])
    return t, trend + sigma * make_noise(case.noise, case.n, rng), breaks, slopes


def our_bounds(case: Case, t: np.ndarray, y: np.ndarray, **options: Any) -> np.ndarray:
    model = MODELS[case.model](case.n_breaks).fit(t[:, None], y)
    table = confidence_intervals(model, t[:, None], y, **options)
    return table.filter(regex=r"^(breakpoint|slope)_\d", axis=0)[["lower", "upper"]].to_numpy()


def peer_bounds(t: np.ndarray, y: np.ndarray, breaks: np.ndarray) -> np.ndarray | None:
    from piecewise_regression import Fit

    results = Fit(t, y, start_values=list(breaks), n_boot=0).get_results()
    if not results["converged"]:
        return None
    names = [f"breakpoint{i + 1}" for i in range(len(breaks))]
    names += [f"alpha{i + 1}" for i in range(len(breaks) + 1)]
    return np.array([results["estimates"][name]["confidence_interval"] for name in names])


def score(bounds: np.ndarray, breaks: np.ndarray, slopes: np.ndarray) -> list[float]:
    """Return the shares of breaks and slopes covered, and their mean widths."""
    truth, k = np.append(breaks, slopes), len(breaks)
    covered, widths = (bounds[:, 0] <= truth) & (truth <= bounds[:, 1]), np.ptp(bounds, axis=1)
    unit = np.abs(np.diff(slopes)).min()
    return [covered[:k].mean(), covered[k:].mean(), widths[:k].mean(), widths[k:].mean() / unit]


def summarize(scores: list[list[float]]) -> list[str]:
    if not scores:
        return ["", ""]
    covered, widths = 100 * np.mean(scores, axis=0)[:2], 100 * np.median(scores, axis=0)[2:]
    return [f"{c:.1f}% ({w:.1f})" for c, w in zip(covered, widths, strict=True)]


def run(number: int, options: argparse.Namespace) -> list[Any]:
    case, rng, ours, theirs = CASES[number], np.random.default_rng([options.seed, number]), [], []
    for seed in range(options.series):
        t, y, breaks, slopes = make_series(case, rng)
        bounds = our_bounds(case, t, y, n_resamples=options.resamples, random_state=seed)
        ours.append(score(bounds, breaks, slopes))
        compared = options.peer and case.model == "polygonal"
        if compared and (bounds := peer_bounds(t, y, breaks)) is not None:
            theirs.append(score(bounds, breaks, slopes))
    return [*case, *summarize(ours), *summarize(theirs), len(theirs) or ""]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=400)
    parser.add_argument("--resamples", type=int, default=39)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, nargs="*", default=range(len(CASES)))
    parser.add_argument("--peer", action=argparse.BooleanOptionalAction, default=True)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"Coverage (width) from {options.series} series, {options.resamples} resamples each.")
    header = ["model", "breaks", "change", "n", "noise", "breaks: ours", "slopes: ours"]
    header += ["breaks: piecewise-regression", "slopes: piecewise-regression", "it converged on"]
    print_table(header, (run(number, options) for number in options.cases))
