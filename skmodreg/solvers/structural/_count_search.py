"""The kernels that prove a Poisson or binomial fit: a depth-first search over the breaks.

Breaks are placed from left to right. With some placed, the least deviance of the rows up to the
next one, plus that of unconnected segments on the rest, bounds every way to go on.

The deviance is convex, so Newton's method finds those minima, and each of its steps bounds them:
the linearised means satisfy the score equations, which makes them a point of the dual problem. If
no link moves by more than 1 they are valid means, and the minimum is at least the deviance less
twice the squared Newton decrement. Most places are ruled out by the first step.
"""

import math

from ..._typing import Floats, Ints
from ..runtime import in_place, in_place_kernel
from ._chain import BEND, BOTH, NONE, SHIFT

#: The columns of the rows: time, target, weight, and the deviance's constant term.
TIME, TARGET, WEIGHT, SATURATED = range(4)
#: The columns of the stack: a break's place and kind, and the number of coefficients before it.
PLACE, KIND, WIDTH = range(3)
#: The entries of the search's state.
DEPTH, WORK, CUTOFF, IS_UNSURE = range(4)


@in_place
def _quadratic_expansion(
    rows: Floats,
    design: Floats,
    first: int,
    stop: int,
    width: int,
    is_poisson: bool,
    coef: Floats,
    system: Floats,
) -> float:
    """Return the deviance of some rows; put its Hessian, and then its score, in `system`."""
    for j in range(width + 1):
        for k in range(width):
            system[j, k] = 0.0
    deviance = 0.0
    for i in range(first, stop):
        link = 0.0
        for j in range(width):
            link += design[i, j] * coef[j]
        if is_poisson:
            mean = variance = partition = math.exp(min(link, 200.0))
        else:
            odds = math.exp(-abs(link))
            mean = (1.0 if link > 0.0 else odds) / (1.0 + odds)
            variance, partition = odds / (1.0 + odds) ** 2, max(link, 0.0) + math.log1p(odds)
        y, w = rows[i, TARGET], rows[i, WEIGHT]
        deviance += 2.0 * w * (rows[i, SATURATED] - y * link + partition)
        for j in range(width):
            system[width, j] += w * (y - mean) * design[i, j]
            weighted = w * variance * design[i, j]
            for k in range(j + 1):
                system[j, k] += weighted * design[i, k]
    return deviance


@in_place
def _newton_step(system: Floats, width: int, step: Floats) -> float:
    """Find Newton's step by Cholesky; return its squared decrement, infinite if it has none."""
    decrement = 0.0
    for j in range(width):
        diagonal = system[j, j]
        for i in range(j, width + 1):
            for k in range(j):
                system[i, j] -= system[i, k] * system[j, k]
        is_redundant = not system[j, j] > 1e-12 * diagonal
        if is_redundant and abs(system[width, j]) > 1e-7 * (1.0 + math.sqrt(diagonal)):
            decrement = math.inf
        inverse = 0.0 if is_redundant else 1.0 / math.sqrt(system[j, j])
        for i in range(j + 1, width + 1):
            system[i, j] *= inverse
        system[j, j] = inverse
        decrement += system[width, j] ** 2
    for j in range(width - 1, -1, -1):
        total = system[width, j]
        for i in range(j + 1, width):
            total -= system[i, j] * step[i]
        step[j] = total * system[j, j]
    return decrement


@in_place
def _least_deviance(
    rows: Floats,
    design: Floats,
    first: int,
    stop: int,
    width: int,
    is_poisson: bool,
    cutoff: float,
    coef: Floats,
    system: Floats,
    state: Floats,
) -> tuple[float, float]:
    """Run Newton's method from `coef`; return a deviance and a lower bound on its minimum.

    It stops when the two meet, or when the bound passes `cutoff`. If it diverges, it starts once
    more from a flat trend, which ``system[-2]`` holds.
    """
    step, deviance, bound = system[-1], math.inf, 0.0
    for iteration in range(160):
        previous, deviance = (
            deviance,
            _quadratic_expansion(rows, design, first, stop, width, is_poisson, coef, system),
        )
        state[WORK] += (stop - first) * (25 + width * width // 2) + width**3 // 3 + 100
        if deviance > previous + 1e-9 * (1.0 + previous):  # The step overshot: take back half.
            for j in range(width):
                step[j] *= 0.5
                coef[j] -= step[j]
            deviance = previous
            continue
        decrement, longest = _newton_step(system, width, step), 0.0
        for i in range(first, stop):
            change = 0.0
            for j in range(width):
                change += design[i, j] * step[j]
            longest = max(longest, abs(change))
        if longest <= 1.0 or decrement < 1e-9:
            bound = max(bound, deviance - 2.0 * decrement)
        if bound > cutoff or deviance - bound < 1e-8 + 1e-10 * deviance:
            break
        is_lost = iteration == 60 or (iteration == 0 and (longest > 30.0 or decrement == math.inf))
        for j in range(width):
            step[j] *= min(1.0, 8.0 / longest) if longest > 0.0 else 0.0
            coef[j] = system[-2, j] if is_lost else coef[j] + step[j]
        deviance = math.inf if is_lost else deviance
    return deviance, bound


@in_place_kernel
def bound_suffix(
    rows: Floats,
    design: Floats,
    starts: Ints,
    is_poisson: bool,
    min_segment: int,
    first: int,
    width: int,
    rest: Floats,
    coef: Floats,
    system: Floats,
    state: Floats,
) -> None:
    """Fill ``rest[k, first]``: the least deviance of k + 1 unconnected segments from that time on.

    The column comes in infinite, and all later ones must be filled.
    """
    n = len(starts) - 1
    for stop in range(first + min_segment, n + 1):
        span = starts[first], starts[stop]
        _, bound = _least_deviance(
            rows, design, *span, width, is_poisson, math.inf, coef, system, state
        )
        if stop == n:
            rest[0, first] = bound
        for k in range(1, len(rest) if stop < n else 0):
            rest[k, first] = min(rest[k, first], bound + rest[k - 1, stop])


@in_place
def _next_place(place: int, allowed: Ints, rest: Floats, n_later: int, cutoff: float) -> int:
    """Return the next place after which `n_later` more breaks may beat a cutoff; -1 if none."""
    for later in range(place + 1, len(allowed) - 1):
        if allowed[later] and rest[n_later, later + 1] < cutoff:
            return later
    return -1


@in_place
def _add_columns(rows: Floats, design: Floats, width: int, time: float, kind: int) -> int:
    """Write a break's hinge, its step or both after `width` columns; return the new width."""
    wider = width + (2 if kind == BOTH else 1)
    for i in range(len(rows)):
        since = max(rows[i, TIME] - time, 0.0)
        if kind & BEND:
            design[i, width] = since
        if kind & SHIFT:
            design[i, wider - 1] = 1.0 if since > 0.0 else 0.0
    return wider


@in_place
def _record_leaf(
    deviance: float, bound: float, penalty: float, stack: Ints, best: Ints, state: Floats
) -> None:
    """Keep a whole fit if it beats the cutoff; note if Newton's method left that in question."""
    if bound + penalty <= state[CUTOFF] and deviance - bound > 1e-6 + 1e-8 * deviance:
        state[IS_UNSURE] = 1.0
    if deviance + penalty < state[CUTOFF]:
        state[CUTOFF] = deviance + penalty
        for j in range(len(stack) - 1):
            best[j, PLACE], best[j, KIND] = stack[j, PLACE], stack[j, KIND]


@in_place_kernel
def search(
    rows: Floats,
    design: Floats,
    starts: Ints,
    is_poisson: bool,
    min_segment: int,
    allowed: Ints,
    penalties: Floats,
    rest: Floats,
    stack: Ints,
    coefs: Floats,
    best: Ints,
    system: Floats,
    state: Floats,
    max_work: float,
) -> None:
    """Go on until `max_work`, or until ``state[DEPTH]`` is -1 and the search is complete.

    ``rest[k, i]`` bounds the deviance from time i on, with k breaks. A fit below ``state[CUTOFF]``
    lowers that, and leaves its breaks in `best`. Row d of the stack is the break that follows d
    others. Its kind is `NONE` when all kinds have been tried at its place.
    """
    size, depth = len(stack) - 1, int(state[DEPTH])
    while depth >= 0 and state[WORK] < max_work:
        width = stack[depth, WIDTH]
        if stack[depth, KIND] == NONE:  # Move on to the next place, and fit the rows up to it.
            penalty, place, later = 0.0, len(allowed) - 1, 0.0
            for earlier in range(depth):
                penalty += penalties[stack[earlier, KIND]]
            cutoff, n_later = state[CUTOFF] - penalty, size - depth - 1
            if depth < size:
                place = _next_place(stack[depth, PLACE], allowed, rest, n_later, cutoff)
                if place < 0:
                    depth -= 1
                    continue
                later = rest[n_later, place + 1]
            stack[depth, PLACE], span = place, (starts[0], starts[place + 1])
            deviance, bound = _least_deviance(
                rows, design, *span, width, is_poisson, cutoff - later, coefs[depth], system, state
            )
            if depth == size:
                _record_leaf(deviance, bound, penalty, stack, best, state)
            if depth == size or bound > cutoff:  # Any later place would only add rows.
                depth -= 1
                continue
            if bound > cutoff - later:
                continue
        place, kind = stack[depth, PLACE], (stack[depth, KIND] + 1) % 4
        stack[depth, KIND] = kind
        if penalties[kind] < math.inf:
            wider = _add_columns(rows, design, width, rows[starts[place], TIME], kind)
            depth += 1
            for j in range(wider):
                coefs[depth, j] = coefs[depth - 1, j] if j < width else 0.0
            stack[depth, PLACE] = place + min_segment - 1
            stack[depth, KIND], stack[depth, WIDTH] = NONE, wider
    state[DEPTH] = depth
