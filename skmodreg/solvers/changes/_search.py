"""The search for the changes that minimise a `Criterion`, in one series or in many.

A descent moves changes at one noise and one price for a penalty. Since the logarithm of the loss is
concave, what lowers ``loss + price * penalty`` lowers the criterion too. So the changes, and the
noise with the coefficients, are estimated in turn. Several starts guard against local minima.
"""

from typing import Any

import numpy as np

from ..._typing import Ints
from ..chain import ADD, DROP, END, FREE, HOLD, MERGE, NO_MOVE, START
from ..runtime import Budget
from ._criterion import PERSISTENT, Criterion, F, best
from ._space import NO_LIMIT, as_bends

#: No loop goes on for more rounds than this. Nearly all end within three.
_MAX_ROUNDS = 30
#: Up to this many times, a search is cheap enough to be started from many more prices.
_FEW_TIMES = 40
#: A start may hold this many changes more than could pay, since it is yet to drop some.
_FEW_CHANGES = 6


def search(
    likelihood: Criterion[F], budget: Budget, seed: F | None = None, held: Ints | None = None
) -> F:
    """Return the best fit that is found from the usual starts, and from any `seed`.

    Every start has the changes that are `held`, which by default are the known ones.
    """
    space = likelihood.space
    slopes = {"auto": (True, False), "flat": (True,), "free": (False,)}[space.slope]
    slopes = slopes[-1:] if budget.expired else slopes
    held = space.known_changes if held is None else held
    lines = [likelihood.fit(held, is_flat) for is_flat in slopes]
    if space.size is not None:
        return _of_size(lines, space.size, budget)
    fit = best(*(settle(start, budget) for start in [*lines, seed] if start is not None))
    fit = _from_many(lines[-1], fit, budget)
    is_small = len(space.known) <= _FEW_TIMES
    if len(lines) > 1 and (is_small or (fit.size <= 1 and np.median(fit.rho) < PERSISTENT)):
        fit = _from_many(lines[0], fit, budget)  # A slope may stand in for shifts.
    return polish(fit, budget)


def settle(fit: F, budget: Budget) -> F:
    """Revise the changes and estimate the rest, in turn, while the criterion falls."""
    for _ in range(_MAX_ROUNDS):
        may_resize = fit.likelihood.space.size is None
        if budget.expired or best(fit, revised := _revised(fit, may_resize=may_resize)) is fit:
            break
        fit = revised
    return fit


def polish(fit: F, budget: Budget) -> F:
    """Try the neighbours that gain only once the noise and the coefficients are estimated anew."""
    for _ in range(_MAX_ROUNDS):
        if budget.expired:
            break
        budget.report(f"{fit.size} change(s)")
        larger = _revised(fit, ADD)
        near = [larger, _revised(larger, ADD)]
        near += [_revised(fit, move) for move in (DROP, MERGE)[: fit.size]]
        if fit.likelihood.space.slope == "auto":
            near.append(_revised(fit, may_resize=True, is_flat=not fit.is_flat))
        if len(fit.likelihood.space.known) <= _FEW_TIMES:
            near += [settle(_revised(one), budget) for one in _split(fit)]
            # In so short a series, one coefficient more or less moves the price itself.
            near += [_revised(fit, price=share * fit.price) for share in (0.5, 2.0, 4.0)]
        if best(fit, rival := settle(best(*near), budget)) is fit:
            break
        fit = rival
    return fit


def _from_many(line: F, fit: F, budget: Budget) -> F:
    """Descend from too many changes, and return whichever is better than a fit.

    Changes that are still missing inflate the variance and the correlation, and so hide one
    another. So the price comes from the steps between times, which they hardly affect. A descent
    under persistent noise then finds the jumps, and one under independent noise the other changes.
    """
    likelihood, n_steps = line.likelihood, len(line.likelihood.space.known) - 1
    if n_steps < 2 or budget.expired:
        return fit
    variance, least = likelihood.step_variances(line)
    price = np.minimum(variance, line.variance) * line.strictness
    jumps = _revised(line, may_resize=True, memory=1.0, price=price)
    trials = [(one, 0.0, 1.0) for one in dict.fromkeys([jumps, line]) if likelihood.may_hide(fit)]
    if n_steps < _FEW_TIMES:
        trials += [(line, 0.0, share) for share in (0.3, 0.1, 0.03, 0.01)]
        trials += [(line, 0.5, 0.5), (line, 1.0, 0.3)]
    fit = best(fit, settle(_feasible(jumps), budget))
    for start, memory, share in trials:
        most = _FEW_CHANGES + int(np.clip(likelihood.affordable(fit, least), 0, n_steps))
        if not budget.expired:
            many = _revised(start, NO_MOVE, True, memory=memory, price=share * price, most=most)
            fit = best(fit, settle(_feasible(many), budget))
    if likelihood.space.max_breaks < NO_LIMIT:
        path = _grown(line, min(likelihood.space.max_breaks, _MAX_ROUNDS), budget)
        fit = best(fit, *(settle(one, budget) for one in path))
    return fit


def _split(fit: F) -> list[F]:
    """Make two bends of each ramp in turn, so that its ends may become changes of other kinds."""
    space, changes = fit.likelihood.space, fit.changes
    if "bend" not in space.kinds or space.max_breaks < NO_LIMIT:
        return []
    is_long = changes[:, END] - changes[:, START] >= max(space.min_segment, 2)
    choices = np.eye(len(changes), dtype=bool)[is_long & (changes[:, HOLD] == FREE)]
    return [fit.likelihood.fit(as_bends(changes, one), fit.is_flat, fit) for one in choices]


def _feasible(fit: F) -> F:
    """Drop changes until enough rows are left to judge them."""
    while fit.criterion == np.inf and fit.size:
        fit = _revised(fit, DROP)
    return fit


def _grown(fit: F, size: int, budget: Budget) -> list[F]:
    """Add the best change, and move the others, until there are so many or there is no room."""
    path = [fit]
    while path[-1].size < size and not budget.expired:
        larger = _revised(path[-1], ADD)
        if larger.size == path[-1].size or larger.criterion == np.inf:
            break
        path.append(larger)
    return path


def _of_size(lines: list[F], size: int, budget: Budget) -> F:
    """Find a given number of changes; fewer if they have no room, or if fewer fit exactly."""
    found = []
    for line in lines:
        path = _grown(line, size, budget)
        fit = settle(next(filter(line.likelihood.is_exact, path), path[-1]), budget)
        for _ in range(_MAX_ROUNDS if fit.size else 0):  # Exchange one change for another.
            rivals = _revised(_revised(fit, ADD), DROP), _revised(_revised(fit, DROP), ADD)
            rival = best(fit, *(one for one in rivals if one.size == fit.size))
            if rival is fit or budget.expired:
                break
            fit = settle(rival, budget)
        found.append(fit)
    return best(*found)


def _revised(
    fit: F,
    move: int = NO_MOVE,
    may_resize: bool = False,
    *,
    memory: float | None = None,
    price: Any = None,
    is_flat: bool | None = None,
    most: int = NO_LIMIT,
) -> F:
    """Make any forced move, descend, and score the result.

    The keywords replace the fit's own noise, price and first slope, as in `Criterion.descend`.
    """
    likelihood, price = fit.likelihood, fit.price if price is None else price
    is_flat = fit.is_flat if is_flat is None else is_flat
    rules = likelihood.space.rules(is_flat, may_resize)
    changes = likelihood.descend(fit, move, memory, price, rules, most)
    return likelihood.fit(changes, is_flat, fit) if len(changes) <= most else fit
