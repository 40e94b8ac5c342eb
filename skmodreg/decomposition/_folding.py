"""The search for a season by folding the series at each whole number of steps."""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import fdtrc

from .._core import TrainingData, calendar_periods
from .._stats import ColumnSpace
from .._typing import Floats
from ..solvers.cycles import usual_step

#: Seasons of these many steps are tried. The periodogram finds shorter ones by itself.
_FEWEST_STEPS, MOST_STEPS = 12, 200
#: Only this many of the latest times are folded.
_MOST_FOLDED = 5_000
#: The chance that noise passes for a season of the calendar, and that it passes for any other.
_SIGNIFICANCE = 0.01
#: What a phase costs in the choice of the length: more than under AIC, which favours multiples.
_COST_OF_PHASE = 3.0


def best_fold(data: TrainingData, y: Floats) -> float | None:
    """Return the period at which the changes of y repeat best, if they do so beyond chance.

    A spike has so many equal harmonics that no peak of the periodogram tells its period. The
    mean change at each phase is fitted instead, and must pass an F test.
    """
    t, axis = data.distinct_t, data.scaling.axis
    step = usual_step(t)
    changes = np.diff(data.groups.means(y))[-_MOST_FOLDED:]
    t, n = t[1:][-_MOST_FOLDED:], len(changes)
    searched = range(_FEWEST_STEPS, min(MOST_STEPS, (n + 1) // 3) + 1)
    # Each length has its period, and the number of tests that share its significance level.
    candidates = {length: (length * step * axis.span, len(searched)) for length in searched}
    for period in calendar_periods(axis, step * axis.span):
        length = period / (step * axis.span)
        if abs(length - round(length)) < 0.01 and 4 <= round(length) <= min(MOST_STEPS, n / 2):
            candidates[round(length)] = period, 1
    if not candidates:
        return None

    drift = ColumnSpace.of(legvander(2 * (t - t[0]) / np.ptp(t) - 1, min(n // 8, 4)))
    changes, places = drift.residuals(changes), np.rint(t / step).astype(np.int64)
    if changes.std() <= 1e-12 * np.abs(y).max():
        return None
    n_free, left = n - drift.rank + 1, {}
    for length, (_, n_tests) in candidates.items():
        phases = places % length
        means = np.bincount(phases, changes) / np.maximum(np.bincount(phases), 1)
        share = float(np.var(changes - means[phases]) / changes.var()) + 1e-12
        if _p_value(1 / share, length - 1, n_free - length) * n_tests < _SIGNIFICANCE:
            left[length] = share
    if not left:
        return None
    best = min(left, key=lambda length: n * np.log(left[length]) + _COST_OF_PHASE * length)
    # Any multiple of the true length fits too, so the best must also beat its divisors.
    for length in sorted(length for length in left if best % length == 0 and length < best):
        if _p_value(left[length] / left[best], best - length, n_free - best) > _SIGNIFICANCE / 10:
            return candidates[length][0]
    return candidates[best][0]


def _p_value(loss_ratio: float, n_added: int, n_residual: int) -> float:
    """Test, by F, parameters that divide the loss of some changes by `loss_ratio`.

    The changes of independent noise are correlated, and hold 2/3 of their degrees of freedom.
    """
    n_residual = max(n_residual, 1)
    statistic = max(loss_ratio - 1, 0.0) * n_residual / n_added
    return float(fdtrc(2 / 3 * n_added, 2 / 3 * n_residual, statistic))
