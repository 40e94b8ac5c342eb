"""Seeded series that are hard on a search for breaks, and both exact algorithms on them."""

import numpy as np

from skmodreg._stats import SQUARED
from skmodreg.solvers.piecewise import fit_size
from skmodreg.solvers.polygonal import Polygons, Restrictions, SweptPolygons
from skmodreg.solvers.runtime import Budget
from skmodreg.solvers.search import Series


def hostile_times(rng, n):
    """Even, uneven or very uneven steps on [0, 1], perhaps with repeats."""
    spread = rng.choice([0, 0, 0.5, 2, 5])
    t = np.append(0, np.cumsum(10 ** (spread * rng.random(n - 1))))
    if rng.random() < 0.25:
        t = np.sort(np.append(t, rng.choice(t, n // 2)))
    return t / t[-1]


def hostile_values(rng, t):
    """Noise, heavy tails, ties or a walk; perhaps with a huge jump or a clear bend."""
    n = len(t)
    y = [
        rng.normal(size=n),
        rng.standard_cauchy(n),
        rng.integers(2, size=n),
        rng.poisson(0.3, n),
        rng.normal(size=n).cumsum(),
        rng.integers(-1, 2, n).cumsum(),
    ][rng.integers(6)]
    shape = [t > rng.random(), np.abs(t - rng.random()), np.abs(t - rng.choice(t))][rng.integers(3)]
    y = y + rng.choice([0, 0, 0, 10, 1e3, 1e5]) * shape
    return (y - y.mean()) / (y.std() or 1.0)


def hostile_problem(seed, max_times):
    """Return a series, a number of breaks, and restrictions that allow that many."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, max_times + 1))
    t = hostile_times(rng, n)
    w = 10 ** (rng.choice([0, 0, 1, 4]) * rng.random(len(t)))
    series = Series.of(t, hostile_values(rng, t), w / w.mean(), np.empty((len(t), 0)))
    min_segment = int(min(rng.choice([1, 1, 2, 2, 3, 4, 5]), n // 2))
    size = int(min(rng.integers(1, 5), n // min_segment - 1, n - 2))
    return series, size, Restrictions(min_segment, observed_knots=bool(rng.random() < 0.25))


def by_programme(series, size, rules):
    return fit_size(SweptPolygons(series, 0.0, size, rules), size, Budget())


def by_branch_and_bound(series, size, rules):
    return fit_size(Polygons(series, SQUARED, 0.0, size, rules, prove=True), size, Budget())


def disagreement(series, size, rules):
    """Say what is wrong with the two algorithms' answers to a problem, if anything."""
    swept, branched = by_programme(series, size, rules), by_branch_and_bound(series, size, rules)
    if not swept.optimal:
        return "the programme has no proof"
    if swept.fit.loss > branched.fit.loss * (1 + 1e-7) + 1e-18:
        return "the programme's proof is false"
    # The branch and bound's proofs hold to a share of what a straight line leaves.
    if branched.optimal and branched.fit.loss > swept.fit.loss * (1 + 1e-7) + 1e-12 * len(series.y):
        return "the branch and bound's proof is false"
    return None
