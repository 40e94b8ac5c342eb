"""How often BoundedGrowthTrend reaches the loss of curve_fit started at the truth.

Usage: python benchmarks/growth_accuracy.py [SEED]
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable

from _common import print_table

# isort: split
import numpy as np
from scipy.optimize import curve_fit
from scipy.special import expit

from skmodreg import BoundedGrowthTrend

SHARES: dict[str, Callable[..., np.ndarray]] = {
    "exponential": lambda z: -np.expm1(-z),
    "hyperbolic": lambda z: z / (1 + z),
    "logistic": expit,
    "gompertz": lambda z: np.exp(-np.exp(-z)),
    "softsign": lambda z: (1 + z / (1 + np.abs(z))) / 2,
    "algebraic": lambda z: (1 + z / np.sqrt(1 + z**2)) / 2,
    "arctan": lambda z: 0.5 + np.arctan(z) / np.pi,
    "richards": lambda z, shape: np.exp(-np.logaddexp(0, np.log(shape) - z) / shape),
    "quadratic_plateau": lambda z: 1 - np.maximum(1 - z, 0) ** 2,
}
NO_INFLECTION = ("exponential", "hyperbolic", "quadratic_plateau")
CURVES = [*SHARES, "log_logistic"]


def log_logistic(
    t: np.ndarray, baseline: float, limit: float, rate: float, ed50: float
) -> np.ndarray:
    return limit + (baseline - limit) / (1 + (t / abs(ed50)) ** abs(rate))


def draw(name: str, rng: np.random.Generator) -> tuple:
    """Return times, a noisy curve, its formula, its parameters, and if it starts from 0."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    n = int(between(10, 300))
    if name == "log_logistic":
        ratio, lowest = between(30, 1e5), between(1e-10, 1e3)
        doses = lowest * np.append(
            np.geomspace(1, ratio, rng.integers(6, 12)), [0] * rng.integers(2)
        )
        t, rise = np.resize(doses, max(n, len(doses))), between(1e-9, 1e10) * rng.choice([-1, 1])
        baseline = abs(rise) * rng.uniform(-3, 3)
        truth = [
            baseline,
            baseline + rise,
            between(0.4, 4),
            lowest * ratio ** rng.uniform(0.1, 0.9),
        ]
        clean = log_logistic(t, *truth)
        noise = np.ptp(clean) * between(1e-4, 0.3) * rng.standard_normal(len(t))
        return t, clean + noise, log_logistic, truth, False
    start, span = [(0, between(1e-3, 1e4)), (1950, 70), (1.6e9, between(1e5, 1e8))][rng.integers(3)]
    t = start + span * (np.linspace(0, 1, n) if rng.random() < 0.5 else np.sort(rng.random(n)))
    rise = between(1e-9, 1e10) * rng.choice([-1, 1])
    s_curve = name not in NO_INFLECTION
    from_zero = s_curve and rng.random() < 0.5
    baseline = 0.0 if from_zero else abs(rise) * rng.uniform(-3, 3)
    truth = [baseline + rise, (between(3, 40) if s_curve else between(0.5, 20)) / span]
    truth += [start + span * rng.uniform(0.1, 0.9)] * s_curve
    truth += [between(0.2, 5)] * (name == "richards") + [baseline] * (not from_zero)

    def formula(t: np.ndarray, limit: float, rate: float, *rest: float) -> np.ndarray:
        level, rest = (0.0, rest) if from_zero else (rest[-1], rest[:-1])
        center = rest[0] if s_curve else start
        return level + (limit - level) * SHARES[name](rate * (t - center), *rest[1:])

    clean = formula(t, *truth)
    noise = np.ptp(clean) * between(1e-4, 0.3) * rng.standard_normal(n)
    return t, clean + noise, formula, truth, from_zero


def peer_loss(t: np.ndarray, y: np.ndarray, formula: Callable, start: list[float]) -> float:
    """Return the loss that curve_fit reaches, or that of its start if it gives up."""
    try:
        found = curve_fit(formula, t, y, p0=start, maxfev=5000)[0]
    except RuntimeError:
        found = start
    return float(np.nan_to_num(np.sum((y - formula(t, *found)) ** 2), nan=np.inf))


def main(seed: int = 0) -> None:
    warnings.simplefilter("ignore")
    rng, hits = np.random.default_rng(seed), defaultdict(list)
    for name in CURVES[:8] * 125 + CURVES[8:] * 125:
        t, y, formula, truth, from_zero = draw(name, rng)
        model = BoundedGrowthTrend(name, baseline=0 if from_zero else "free").fit(t[:, None], y)
        losses = (
            np.sum((y - model.predict(t[:, None])) ** 2),
            peer_loss(t, y, formula, [1.0] * len(truth)),
        )
        hits[name].append(np.array(losses) <= 1.001 * peer_loss(t, y, formula, truth))
    hits["all"] = [hit for name in CURVES for hit in hits[name]]
    print("Share of fits within 0.1% of the loss of curve_fit started at the truth")
    print_table(
        ["curve", "fits", "BoundedGrowthTrend", "curve_fit from its default start"],
        ([name, len(x), *(f"{p:.1%}" for p in np.mean(x, axis=0))] for name, x in hits.items()),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
