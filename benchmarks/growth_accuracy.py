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
}


def draw(name: str, rng: np.random.Generator) -> tuple:
    """Return times, a noisy curve, its formula, its parameters, and if it starts from 0."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    n = int(between(10, 300))
    start, span = [(0, between(1e-3, 1e4)), (1950, 70), (1.6e9, between(1e5, 1e8))][rng.integers(3)]
    t = start + span * (np.linspace(0, 1, n) if rng.random() < 0.5 else np.sort(rng.random(n)))
    rise = between(1e-9, 1e10) * rng.choice([-1, 1])
    s_curve = name not in ("exponential", "hyperbolic")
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
    for name in list(SHARES) * 125:
        t, y, formula, truth, from_zero = draw(name, rng)
        model = BoundedGrowthTrend(name, baseline=0 if from_zero else "free").fit(t[:, None], y)
        losses = (
            np.sum((y - model.predict(t[:, None])) ** 2),
            peer_loss(t, y, formula, [1.0] * len(truth)),
        )
        hits[name].append(np.array(losses) <= 1.001 * peer_loss(t, y, formula, truth))
    hits["all"] = [hit for name in SHARES for hit in hits[name]]
    print("Share of fits within 0.1% of the loss of curve_fit started at the truth (target 99%)")
    print_table(
        ["curve", "fits", "BoundedGrowthTrend", "curve_fit from its default start"],
        ([name, len(x), *(f"{p:.1%}" for p in np.mean(x, axis=0))] for name, x in hits.items()),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
