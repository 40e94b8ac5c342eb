"""Closer bounds on the points to come, from interleaved subsets of a long series.

Unconnected lines fit a wandering series far better than a polygon can, so their bound leaves many
candidates alive. Deal the points out in turn to m subsets instead. A polygon's loss is the sum of
its losses on them, and each of those is at least that subset's own optimum. Where the loss comes
from the shape of the series rather than from noise, all subsets have nearly the same best polygon,
and the sum is close. Sweeping all of them costs about 1 / m**2 of sweeping the whole.

A subset is swept backwards, which gives the least loss from each of its times on. That sweep needs
a cutoff: a polygon within the whole's cutoff has at most that loss, less the other subsets' optima.
"""

import numpy as np

from ..._typing import Floats
from ..runtime import Budget
from ._bounds import unconnected_bounds
from ._candidates import Points
from ._runner import Sweep

#: A subset's first cutoff exceeds its unconnected bound by this multiple of its share of the gap.
_FIRST_GUESS = 1.2
#: Subsets are used only if they can close this share of the gap between a bound and its cutoff.
_WORTHWHILE = 0.7


def subset_bounds(
    points: Points, cutoffs: Floats, remainders: Floats, budget: Budget, max_work: float
) -> tuple[Floats, float]:
    """Raise the `remainders` of a `Sweep` with these cutoffs; return them and the work spent."""
    top, work = len(cutoffs) - 1, 0.0
    target = remainders[0, top] + _WORTHWHILE * (cutoffs[top] - remainders[0, top])
    subsets = _deal(points, top, target, budget)
    if not subsets:
        return remainders, work
    weak = np.array([own[0] for _, own in subsets])
    needed = weak + _FIRST_GUESS * (cutoffs - weak.sum(axis=0)) / len(subsets)
    optima, swept = weak.copy(), np.full(weak.shape, -np.inf)
    prefixes: dict[int, Floats] = {}
    for _ in range(2):  # the first round finds the optima, and so the cutoffs that are needed
        for j in np.flatnonzero((needed > swept).any(axis=1)).tolist():
            budget.report(f"{top} break(s), bounds from subset {j + 1} of {len(subsets)}")
            sweep = Sweep(subsets[j][0], np.maximum(needed[j], 0.0), subsets[j][1])
            sweep.record_prefixes()
            sweep.run(budget, max_work - work)
            work += sweep.work
            optima[j] = np.maximum(optima[j], sweep.bounds())
            if not sweep.is_finished:  # the optima so far still bound the whole
                remainders = remainders.copy()
                remainders[0, : top + 1] = np.maximum(remainders[0, : top + 1], optima.sum(axis=0))
                return remainders, work
            swept[j], prefixes[j] = sweep.cutoffs, sweep.prefix_bounds()
        needed = cutoffs - (optima.sum(axis=0) - optima)
    # The last i points of the series hold this many of subset j.
    last, m = np.arange(len(points.t), -1, -1), len(subsets)
    total = sum(prefixes[j][(last - j + m - 1) // m] for j in range(m))
    return np.maximum(remainders[:, : top + 1], total), work


def _deal(points: Points, top: int, target: float, budget: Budget) -> list[tuple[Points, Floats]]:
    """Return mirrored subsets, with their unconnected bounds, whose optima may add up to `target`.

    Each subset fits its own noise and outliers, so that sum falls as their number grows. The list
    is empty if even two are too many.
    """
    t, y, w = points.mirrored()[:3]
    m = _most_subsets(len(t), top)
    while m >= 2:
        # A segment may hold none of a subset's times, so the subsets get no rule for knots.
        parts = [Points(t[j::m].copy(), y[j::m].copy(), w[j::m].copy(), 1, False) for j in range(m)]
        subsets = [(part, unconnected_bounds(part, top)) for part in parts]
        share = (target - sum(own[0, top] for _, own in subsets)) / m
        if not any(_has_quick_fit(*one, one[1][0, top] + share, budget) for one in subsets):
            return subsets
        m = 2 * m // 3
    return []


def _has_quick_fit(points: Points, remainders: Floats, cutoff: float, budget: Budget) -> bool:
    """Tell whether a quick sweep finds a polygon below a cutoff."""
    cutoffs = np.full(remainders.shape[1], max(cutoff, 0.0))
    sweep = Sweep(points, cutoffs, remainders, np.ones(len(points.t), dtype=bool))
    sweep.run(budget)
    return sweep.is_finished and bool(sweep.bounds()[-1] < cutoff)


def _most_subsets(n_times: int, top: int) -> int:
    """Return the number that balances the subsets' sweeps and the whole's, on a random walk."""
    return min(round(1.5 * (n_times / 500) ** (2 / 3)), n_times // max(200, 12 * (top + 1)))
