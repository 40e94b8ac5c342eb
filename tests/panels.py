"""Simulated panels, with a column a unit, for the tests and the benchmark."""

import numpy as np
from scipy.signal import lfilter


def noise(rng, n_times, n_units, rho=0.0):
    """AR(1) columns of variance 1."""
    shocks = rng.normal(size=(n_times + 50, n_units))
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks, axis=0)[50:]


def ragged(rng, y):
    """Start each unit within the first third, and drop a tenth of the rest."""
    is_early = np.arange(len(y))[:, None] < rng.integers(len(y) // 3, size=y.shape[1])
    return np.where(is_early | (rng.random(y.shape) < 0.1), np.nan, y)


def opposite_shifts(n_times, n_units, size=0.9):
    """Every other unit goes up after the first half of the times, and the rest go down."""
    return size * (np.arange(n_times) >= n_times // 2)[:, None] * (-1.0) ** np.arange(n_units)


WITHOUT_CHANGE = {
    "independent": noise,
    "AR(0.5)": lambda rng, *shape: noise(rng, *shape, 0.5),
    "random walks": lambda rng, *shape: noise(rng, *shape).cumsum(axis=0),
    "t(3)": lambda rng, *shape: rng.standard_t(3, shape) / np.sqrt(3),
    "common shock": lambda rng, n, k: noise(rng, n, k) + noise(rng, n, 1),
    "common AR(0.5) shock": lambda rng, n, k: noise(rng, n, k) + noise(rng, n, 1, 0.5),
    "two shocks, unequal loadings": lambda rng, n, k: (
        noise(rng, n, k, 0.3) * rng.uniform(0.5, 2, k)
        + noise(rng, n, 2, 0.5) @ rng.normal(size=(2, k))
    ),
    "ragged, with a shock": lambda rng, n, k: ragged(
        rng, noise(rng, n, k) + noise(rng, n, 1, 0.5) + 5 * rng.normal(size=k)
    ),
}


def f1_score(found, marked, margin=30):
    """Pool several runs. Each mark takes the nearest free break within the margin."""
    hits = 0
    for breaks, marks in zip(map(list, found), marked, strict=True):
        for mark in marks:
            if near := [one for one in breaks if abs(one - mark) <= margin]:
                breaks.remove(near[np.abs(np.subtract(near, mark)).argmin()])
                hits += 1
    return 2 * hits / sum(map(len, [*found, *marked]))


def parallel_trends(rng, n_groups=2, rho=0.0, shock=0.0):
    """Groups at 40 times, with one bend and different levels."""
    trend = np.interp(np.arange(40), [0, 22, 39], [0, 11, 4])[:, None] + 3 * np.arange(n_groups)
    return trend + noise(rng, 40, n_groups, rho) + shock * noise(rng, 40, 1)
