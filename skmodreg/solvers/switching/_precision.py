"""Whether rounding may have misled a search.

Losses come from cross-products. Their error is about the machine's precision times the squares of
the terms that cancel in a regime's residuals: y, and each column times its coefficient. That can
exceed the differences between fits in two cases: where a short regime follows a jump that dwarfs
the noise, and where its columns are nearly collinear, as at a high degree on a few uneven times.
The shortest regimes are the worst in both, so those are examined, beside the fit's own.

A search that fails this test is repeated more precisely where that is possible. Otherwise its proof
is withheld.
"""

from contextlib import suppress

import numpy as np

from ..._typing import Floats
from ..runtime import Budget
from ._moments import eliminate
from ._rotations import PrecisePaths
from ._signal import Fit, Solution
from ._spacing import Spacing

_PRECISION = 1e-15
#: A proof stands if rounding can have moved the losses of its rivals by no more than this share.
_HARMLESS = 5e-7
_MAX_PRECISE_ROWS = 5_000
_BATCH_VALUES = 1_000_000


def allow_for_rounding(spacing: Spacing, solution: Solution, budget: Budget) -> Solution:
    """Return a solution as it is or, if rounding may have decided it, one that can be trusted."""
    signal, fit = spacing.signal, solution.fit
    error = (spacing.n_switches + 1) * _worst_error(spacing, fit)
    if error <= _HARMLESS * fit.loss or _is_exact(spacing, fit):
        return solution
    if not (signal.continuous or signal.n_shared) and len(signal.rows[0]) <= _MAX_PRECISE_ROWS:
        with suppress(TimeoutError):
            return _search_precisely(spacing, solution, budget)
    bound = max(solution.lower_bound - 10 * error - 10 * _HARMLESS * fit.loss, 0.0)
    return solution._replace(lower_bound=bound, optimal=False, imprecise=True)


def _is_exact(spacing: Spacing, fit: Fit) -> bool:
    """Tell from its residuals whether a fit leaves nothing but the rounding of the input."""
    return spacing.signal.residual_loss(fit) <= spacing.signal.floor + 1e-10 * fit.rounding


def _search_precisely(spacing: Spacing, solution: Solution, budget: Budget) -> Solution:
    def check_time(_: int) -> None:
        if budget.expired:
            raise TimeoutError

    signal, fit = spacing.signal, solution.fit
    loss = signal.residual_loss(fit)
    paths = PrecisePaths(spacing, 1e-12 * loss, check_time)
    rival = signal.fit(paths.switches())
    if signal.residual_loss(rival) < loss * (1 - 1e-9):
        fit, loss = rival, signal.residual_loss(rival)
    proven = loss <= paths.shortest * (1 + _HARMLESS) or _is_exact(spacing, fit)
    # The bound has no error from cross-products, which is what `rounding` allows for.
    fit = fit._replace(loss=loss, rounding=1e-12 * loss)
    return Solution(fit, min(paths.shortest, loss), proven, solution.n_iter + 1, not proven)


def _worst_error(spacing: Spacing, fit: Fit) -> float:
    """Return the largest error in a regime of the fit, or in one of the shortest allowed."""
    signal = spacing.signal
    starts, ends = signal.regimes(fit.switches)
    if len(fit.switches) and not _short_regimes_are_safe(spacing, fit):
        first = np.arange(signal.n_units, dtype=np.float64)
        by_time = signal.end(signal.times[: len(first)] + spacing.durations.min())
        shortest = np.maximum(first + spacing.min_units, by_time - 1)
        first, last = np.tile(first, 2), np.concatenate([shortest, np.floor(shortest) + 1])
        inside = last <= signal.n_units
        starts, ends = np.append(starts, first[inside]), np.append(ends, last[inside])
    batch = max(_BATCH_VALUES // signal.knots.shape[1] ** 2, 1)
    return max(
        _errors(spacing, starts[i : i + batch], ends[i : i + batch]).max()
        for i in range(0, len(starts), batch)
    )


def _short_regimes_are_safe(spacing: Spacing, fit: Fit) -> bool:
    """Clear the shortest regimes all at once, as is usual where only a line or a level switches.

    The terms of a line exceed those of y by no more than about the ratio of the regime's weight to
    that of its first unit.
    """
    signal = spacing.signal
    if signal.n_switching > min(signal.degree + 1, 2):
        return False
    weights, step = signal.tree.sums[signal.n_units :, 0, 0], np.diff(signal.times).min()
    total = weights.max() * (max(spacing.min_units, spacing.durations.min() / step) + 2)
    cancelling = 20 * total / weights.min() * total * np.ptp(signal.rows[1][:, -1]) ** 2
    return bool((spacing.n_switches + 1) * _PRECISION * cancelling <= _HARMLESS * fit.loss)


def _errors(spacing: Spacing, starts: Floats, ends: Floats) -> Floats:
    """Estimate the error in the loss of some regimes, beyond a harmless share of that loss."""
    signal, p = spacing.signal, spacing.signal.n_switching
    grams = signal.cross_products(starts, ends, starts.astype(np.int64))
    sizes = np.einsum("iim->im", grams).copy()
    eliminate(grams, sizes, p, len(starts), np.bool_(False))
    coef, forgone = np.zeros((p, len(starts))), np.zeros(len(starts))
    for j in reversed(range(p)):
        inverse, with_y = grams[j, j], grams[j, -1]
        coef[j] = inverse * (with_y - (grams[j, j + 1 : p] * coef[j + 1 :]).sum(axis=0))
        # A column that was dropped as collinear, yet is correlated with the residuals, was not.
        forgone += (inverse == 0) * with_y**2 / (_PRECISION * sizes[j] + 1e-300)
    losses = np.maximum(grams[-1, -1], 0.0)
    cancelling = sizes[-1] + (coef**2 * sizes[:p]).sum(axis=0)
    return _PRECISION * cancelling + np.minimum(forgone, losses) - _HARMLESS * losses
