"""The search for the changes that minimise a `Likelihood`.

The kernels move changes at one noise and one price for a penalty. Since log S is concave, what
lowers ``S + price * penalty`` lowers the criterion too. So the changes, and the noise with the
coefficients, are estimated in turn. Several starts guard against local minima.
"""

import numpy as np

from ..._stats import robust_scale
from ..._typing import Floats, Ints
from ..chain import ADD, DROP, END, FREE, MERGE, NO_MOVE, PENALTY, START
from ..runtime import Budget
from ._likelihood import Fit, Likelihood, best
from ._space import NO_LIMIT, is_ramp

#: No loop goes on for more rounds than this. Nearly all end within three.
_MAX_ROUNDS, _MAX_SWEEPS = 30, 12
#: Up to this many times, a search is cheap enough to be started from many more prices.
_FEW_TIMES = 40
#: A start may hold this many changes more than could pay, since it is yet to drop some.
_FEW_CHANGES = 6


def search(likelihood: Likelihood, budget: Budget, seed: Fit | None = None) -> Fit:
    """Return the best fit that is found from the usual starts, and from any `seed`."""
    space = likelihood.space
    slopes = {"auto": (True, False), "flat": (True,), "free": (False,)}[space.slope]
    slopes = slopes[-1:] if budget.expired else slopes
    lines = [likelihood.fit(space.known_changes, is_flat) for is_flat in slopes]
    if space.size is not None:
        return _of_size(lines, space.size, budget)
    fit = best(*(settle(start, budget) for start in [*lines, seed] if start is not None))
    fit = _from_many(lines[-1], fit, budget)
    is_small = len(space.known) <= _FEW_TIMES
    if len(lines) > 1 and (is_small or (fit.size <= 1 and fit.noise.rho < 0.5)):
        fit = _from_many(lines[0], fit, budget)  # A slope may stand in for shifts.
    return polish(fit, budget)


def settle(fit: Fit, budget: Budget) -> Fit:
    """Revise the changes and estimate the rest, in turn, while the criterion falls."""
    for _ in range(_MAX_ROUNDS):
        may_resize = fit.likelihood.space.size is None
        if budget.expired or best(fit, revised := _revised(fit, may_resize=may_resize)) is fit:
            break
        fit = revised
    return fit


def polish(fit: Fit, budget: Budget) -> Fit:
    """Try the neighbours that gain only once the noise and the coefficients are estimated anew."""
    for _ in range(_MAX_ROUNDS):
        if budget.expired:
            break
        budget.report(f"{fit.size} change(s)")
        larger = _revised(fit, ADD)
        near = [larger, _revised(larger, ADD)]
        near += [_revised(fit, move) for move in (DROP, MERGE)[: fit.size]]
        if fit.likelihood.space.slope == "auto":
            near.append(_revised(fit, may_resize=True, is_flat=not fit.regression.is_flat))
        if len(fit.likelihood.space.known) <= _FEW_TIMES:
            near += [settle(_revised(one), budget) for one in _split(fit)]
            # In so short a series, one coefficient more or less moves the price itself.
            near += [_revised(fit, price=share * fit.price) for share in (0.5, 2.0, 4.0)]
        if best(fit, rival := settle(best(*near), budget)) is fit:
            break
        fit = rival
    return fit


def _from_many(line: Fit, fit: Fit, budget: Budget) -> Fit:
    """Descend from too many changes, and return whichever is better than a fit.

    Changes that are still missing inflate the variance and the correlation, and so hide one
    another. Steps from one time to the next tell the variance in spite of them. At that price,
    persistent noise brings out the jumps of a staircase, and independent noise then the rest.
    """
    likelihood, series = line.likelihood, line.regression.stand_in
    steps = np.diff(series.y - line.regression.trend) * np.sqrt(likelihood.filters[0, 1:, 1])
    steps /= np.hypot(1 / series.roots[1:], 1 / series.roots[:-1])
    if len(steps) < 2 or budget.expired:
        return fit
    variance, least = (_variance(one, likelihood) for one in (steps, np.diff(steps) / 3**0.5))
    price, last = min(variance, line.variance) * line.strictness, len(likelihood.noises) - 1
    jumps = _revised(line, may_resize=True, index=last, price=price)
    # `detail` is added only once the noise has proved to be persistent.
    trials = [] if likelihood.detail else [(one, 0, 1.0) for one in dict.fromkeys([jumps, line])]
    if len(steps) < _FEW_TIMES:
        trials += [(line, 0, share) for share in (0.3, 0.1, 0.03, 0.01)]
        trials += [(line, last // 2, 0.5), (line, last, 0.3)]
    fit = best(fit, settle(_feasible(jumps), budget))
    for start, index, share in trials:
        # More changes than this would cost more than the least noise could gain.
        gain = fit.penalty + len(likelihood.whole.y) * np.log(fit.variance / min(variance, least))
        most = _FEW_CHANGES + int(np.clip(gain / likelihood.kinds[:, PENALTY].min(), 0, len(steps)))
        if not budget.expired:
            many = _revised(start, may_resize=True, index=index, price=share * price, most=most)
            fit = best(fit, settle(_feasible(many), budget))
    if likelihood.space.max_breaks < NO_LIMIT:
        path = _grown(line, min(likelihood.space.max_breaks, _MAX_ROUNDS), budget)
        fit = best(fit, *(settle(one, budget) for one in path))
    return fit


def _variance(steps: Floats, likelihood: Likelihood) -> float:
    """Estimate it in spite of a few large values. Where most are 0, their median says nothing."""
    scale = max(robust_scale(steps), float(np.abs(steps).mean()) / 2)
    return max(scale**2 + likelihood.detail, likelihood.variance_range[0])


def _split(fit: Fit) -> list[Fit]:
    """Make two bends of each ramp in turn, so that its ends may become changes of other kinds."""
    space, found = fit.likelihood.space, []
    for j in np.flatnonzero(is_ramp(fit.changes)) if "bend" in space.kinds else []:
        start, end = fit.changes[j, [START, END]]
        if end - start >= space.min_segment and space.max_breaks == NO_LIMIT:
            bends = [[start, start, 0, 0, FREE], [end, end, 0, 0, FREE]]
            changes = np.vstack([fit.changes[:j], bends, fit.changes[j + 1 :]])
            found.append(fit.likelihood.fit(changes, fit.regression.is_flat, fit))
    return found


def _feasible(fit: Fit) -> Fit:
    """Drop changes until enough rows are left to judge them."""
    while fit.criterion == np.inf and fit.size:
        fit = _revised(fit, DROP)
    return fit


def _grown(fit: Fit, size: int, budget: Budget) -> list[Fit]:
    """Add the best change, and move the others, until there are so many or there is no room."""
    path = [fit]
    while path[-1].size < size and not budget.expired:
        larger = _revised(path[-1], ADD)
        if larger.size == path[-1].size or larger.criterion == np.inf:
            break
        path.append(larger)
    return path


def _of_size(lines: list[Fit], size: int, budget: Budget) -> Fit:
    """Find a given number of changes; fewer if they have no room, or if fewer fit exactly."""
    found = []
    for line in lines:
        path = _grown(line, size, budget)
        least = line.likelihood.variance_range[0] * (not line.likelihood.sample.is_count)
        fit = settle(next((one for one in path if one.variance <= least), path[-1]), budget)
        for _ in range(_MAX_ROUNDS if fit.size else 0):  # Exchange one change for another.
            rivals = _revised(_revised(fit, ADD), DROP), _revised(_revised(fit, DROP), ADD)
            rival = best(fit, *(one for one in rivals if one.size == fit.size))
            if rival is fit or budget.expired:
                break
            fit = settle(rival, budget)
        found.append(fit)
    return best(*found)


def _revised(
    fit: Fit,
    move: int = NO_MOVE,
    may_resize: bool = False,
    *,
    index: int | None = None,
    price: float | None = None,
    is_flat: bool | None = None,
    most: int = NO_LIMIT,
) -> Fit:
    """Make any forced move, run the local search, and score the result.

    The keywords replace the fit's own noise, price and first slope. A search that comes to hold
    more changes than `most` is given up.
    """
    likelihood, series = fit.likelihood, fit.regression.stand_in
    is_flat = fit.regression.is_flat if is_flat is None else is_flat
    kinds = likelihood.kinds.copy()
    kinds[:, PENALTY] -= np.log(max(fit.size, 1))  # The derivative of log(m!).
    changes: Ints = series.revised(
        likelihood.filters[fit.noise_index if index is None else index],
        fit.changes,
        kinds,
        likelihood.space.rules(is_flat, may_resize),
        fit.price if price is None else price,
        move,
        _MAX_SWEEPS,
        most,
    )
    return likelihood.fit(changes, is_flat, fit) if len(changes) <= most else fit
