"""The kernels that prove a Poisson or binomial fit: a depth-first search over the breaks.

Breaks are placed from left to right. With some placed, the least deviance of the rows up to the
next one, plus that of unconnected segments on the rest, bounds every way to go on.

The deviance is convex, so Newton's method finds those minima, and each of its steps bounds them:
the linearised means satisfy the score equations, which makes them a point of the dual problem. If
no link moves by more than 1 they are valid means, and the minimum is at least the deviance less
twice the squared Newton decrement. Most places are ruled out by the first step.

The kernels only rule fits out. One that remains goes back to the caller, to be fitted by `fit_glm`.
"""

import math

from ..._typing import Floats, Ints
from ..chain import BEND, BOTH, NONE, SHIFT
from ..runtime import in_place, in_place_kernel

#: The columns of the rows: time, target, weight, and the deviance's constant term.
TIME, TARGET, WEIGHT, SATURATED = range(4)
#: The columns of the stack: a break's place and kind, and the number of coefficients before it.
PLACE, KIND, WIDTH = range(3)
#: The entries of the search's state.
DEPTH, WORK, CUTOFF, HAS_RIVAL, FLAT_LINK, FLAT_DEVIANCE = range(6)
#: The last rows of the scratch table. Those before them hold columns of the design.
_LINK, _WORKING_WEIGHT = -2, -1


@in_place
def _working_problem(
    rows: Floats,
    design: Floats,
    first: int,
    stop: int,
    width: int,
    is_poisson: bool,
    coef: Floats,
    table: Floats,
) -> tuple[float, bool]:
    """Put the least squares of a Newton step in `table`, with its target after the columns.

    Return the deviance of the rows, and whether a weight was raised, as `fit_glm` raises them.
    """
    deviance, is_damped = 0.0, False
    for i in range(first, stop):
        link, y, w = 0.0, rows[i, TARGET], rows[i, WEIGHT]
        for j in range(width):
            link += design[i, j] * coef[j]
            table[j, i - first] = design[i, j]
        if is_poisson:
            variance = math.exp(min(link, 200.0))
            excess, misfit = y - variance, variance - y * min(link, 200.0)
        else:
            odds = math.exp(-abs(link))
            against, sign = (1.0 - y, -1.0) if link > 0.0 else (y, 1.0)
            variance, excess = odds / (1.0 + odds) ** 2, sign * (against - odds / (1.0 + odds))
            misfit = math.log1p(odds) + against * abs(link)
        deviance += 2.0 * w * (rows[i, SATURATED] + misfit)
        if abs(excess) > 100.0 * (1.0 + abs(link)) * variance:
            variance, is_damped = abs(excess) / (100.0 * (1.0 + abs(link))), True
        table[width, i - first] = excess / max(variance, 1e-300)
        table[_LINK, i - first], table[_WORKING_WEIGHT, i - first] = link, w * variance
    return deviance, is_damped


@in_place
def _inner_product(table: Floats, j: int, k: int, n: int) -> float:
    total, one, other, weights = 0.0, table[j], table[k], table[_WORKING_WEIGHT]
    for i in range(n):
        total += weights[i] * one[i] * other[i]
    return total


@in_place
def _newton_step(table: Floats, n: int, width: int, system: Floats, step: Floats) -> float:
    """Find Newton's step, and return its squared decrement.

    This is modified Gram-Schmidt. Normal equations would lose the directions that only light rows,
    or times close together, determine; and a bound that ignores a direction is too high.
    """
    decrement = 0.0
    for j in range(width):
        whole = left = _inner_product(table, j, j, n)
        for k in range(j):
            whole += system[k, k] * system[k, j] ** 2
        system[j, j], is_redundant = left, not left > 1e-28 * whole + 1e-200
        for k in range(j + 1, width + 1):
            share = system[j, k] = 0.0 if is_redundant else _inner_product(table, j, k, n) / left
            for i in range(n):
                table[k, i] -= share * table[j, i]
        decrement += left * system[j, width] ** 2
    for j in range(width - 1, -1, -1):
        step[j] = system[j, width]
        for k in range(j + 1, width):
            step[j] -= system[j, k] * step[k]
    return decrement


@in_place
def _bound_deviance(
    rows: Floats,
    design: Floats,
    first: int,
    stop: int,
    width: int,
    is_poisson: bool,
    cutoff: float,
    coef: Floats,
    table: Floats,
    system: Floats,
    state: Floats,
) -> float:
    """Run Newton's method from `coef`; return a lower bound on the least deviance of some rows.

    It stops when it has converged, or when the bound passes `cutoff`. From a poor start, it
    starts once more from a flat trend.
    """
    step, previous, bound = system[-1], math.inf, 0.0
    for iteration in range(200):
        deviance, is_damped = _working_problem(
            rows, design, first, stop, width, is_poisson, coef, table
        )
        state[WORK] += (stop - first) * (25 + width * width // 2) + width**3 // 3 + 100
        if iteration == 60 or (iteration == 0 and not deviance <= state[FLAT_DEVIANCE]):
            for j in range(width):
                coef[j] = state[FLAT_LINK] if j == 0 else 0.0
            previous = math.inf
            continue
        if not deviance <= previous + 1e-9 * (1.0 + previous):  # It overshot: take back half.
            for j in range(width):
                step[j] *= 0.5
                coef[j] -= step[j]
            continue
        decrement = _newton_step(table, stop - first, width, system, step)
        longest, reach, previous = 0.0, 1.0, deviance
        for i in range(first, stop):
            change = 0.0
            for j in range(width):
                change += design[i, j] * step[j]
            longest = max(longest, abs(change))
            reach = max(reach, abs(change) / (8.0 + abs(table[_LINK, i - first])))
        has_converged = decrement < 1e-10 + 1e-12 * deviance
        if has_converged or (longest <= 1.0 and not is_damped):
            bound = max(bound, deviance - 2.0 * decrement)
        if has_converged or bound > cutoff or deviance < 1e-9:
            break
        for j in range(width):
            step[j] /= reach
            coef[j] += step[j]
    return bound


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
    table: Floats,
    system: Floats,
    state: Floats,
) -> None:
    """Fill ``rest[k, first]``: the least deviance of k + 1 unconnected segments from that time on.

    The column comes in infinite, and all later ones must be filled.
    """
    n = len(starts) - 1
    for stop in range(first + min_segment, n + 1):
        span = starts[first], starts[stop]
        bound = _bound_deviance(
            rows, design, *span, width, is_poisson, math.inf, coef, table, system, state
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
    table: Floats,
    system: Floats,
    state: Floats,
    max_work: float,
) -> None:
    """Go on until `max_work`, until a rival is found, or until ``state[DEPTH]`` is -1: the end.

    ``rest[k, i]`` bounds the deviance from time i on, with k breaks. Row d of the stack is the
    break that follows d others. Its kind is `NONE` when all kinds have been tried at its place. A
    rival is a whole fit that may be below ``state[CUTOFF]``, and its breaks are then on the stack.
    """
    size, depth = len(stack) - 1, int(state[DEPTH])
    while depth >= 0 and state[WORK] < max_work and not state[HAS_RIVAL]:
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
            bound = _bound_deviance(
                rows,
                design,
                *span,
                width,
                is_poisson,
                cutoff - later,
                coefs[depth],
                table,
                system,
                state,
            )
            if depth == size and bound <= cutoff:
                state[HAS_RIVAL] = 1.0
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
