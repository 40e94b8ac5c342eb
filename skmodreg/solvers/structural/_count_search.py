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
from ._chain import BEND, SHIFT

#: The columns of the rows: time, target, weight, and the deviance's constant term.
TIME, TARGET, WEIGHT, SATURATED = range(4)
#: The columns of the stack: a break's place and kind, and the number of coefficients before it.
PLACE, KIND, WIDTH = range(3)
#: The entries of the search's state.
DEPTH, WORK, CUTOFF, IS_UNSURE = range(4)


@in_place
def _expand(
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
def _solve(system: Floats, width: int, step: Floats) -> float:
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
    enough: float,
    coef: Floats,
    system: Floats,
    state: Floats,
) -> tuple[float, float]:
    """Descend from `coef`; return a deviance and a lower bound, which meet unless it is `enough`.

    If the descent fails, it starts once more from a flat trend, which ``system[-2]`` holds.
    """
    step, deviance, bound = system[-1], math.inf, 0.0
    for iteration in range(160):
        previous, deviance = (
            deviance,
            _expand(rows, design, first, stop, width, is_poisson, coef, system),
        )
        state[WORK] += (stop - first) * (25 + width * width // 2) + width**3 // 3 + 100
        if deviance > previous + 1e-9 * (1.0 + previous):  # The step overshot: take back half.
            for j in range(width):
                step[j] *= 0.5
                coef[j] -= step[j]
            deviance = previous
            continue
        decrement, longest = _solve(system, width, step), 0.0
        for i in range(first, stop):
            change = 0.0
            for j in range(width):
                change += design[i, j] * step[j]
            longest = max(longest, abs(change))
        if longest <= 1.0 or decrement < 1e-9:
            bound = max(bound, deviance - 2.0 * decrement)
        if bound > enough or deviance - bound < 1e-8 + 1e-10 * deviance:
            break
        is_lost = iteration == 60 or (iteration == 0 and (longest > 30.0 or decrement == math.inf))
        for j in range(width):
            step[j] *= min(1.0, 8.0 / longest) if longest > 0.0 else 0.0
            coef[j] = system[-2, j] if is_lost else coef[j] + step[j]
        deviance = math.inf if is_lost else deviance
    return deviance, bound


@in_place_kernel
def search(
    rows: Floats,
    design: Floats,
    starts: Ints,
    is_poisson: bool,
    allowed: Ints,
    charges: Floats,
    min_segment: int,
    rest: Floats,
    stack: Ints,
    coefs: Floats,
    best: Ints,
    system: Floats,
    state: Floats,
    max_work: float,
) -> None:
    """Go on until `max_work`, or until ``state[DEPTH]`` is -1 and the search is complete.

    ``rest[k, i]`` bounds the deviance from time i on, with k breaks. While ``state[DEPTH]`` is
    below -1, the table is being filled, for the time ``-2 - state[DEPTH]``. A fit below
    ``state[CUTOFF]`` lowers that, and leaves its breaks in `best`.
    """
    n, size, depth = len(allowed), len(stack) - 1, int(state[DEPTH])
    while depth != -1 and state[WORK] < max_work:
        level = max(depth, 0)
        place, width, charge = stack[level, PLACE], stack[level, WIDTH], 0.0
        for earlier in range(level):
            charge += charges[stack[earlier, KIND]]
        first, enough = 0, state[CUTOFF] - charge
        if depth < -1:
            first, enough = -2 - depth, math.inf
            place = max(place + 1, first + min_segment - 1)
        elif depth == size:
            place = n - 1
        elif stack[level, KIND] == 0:  # All kinds have been tried here: go on to the next place.
            place += 1
            while place < n - 1 and not (
                allowed[place] and rest[size - depth - 1, place + 1] < enough
            ):
                place += 1
            if place >= n - 1:
                depth -= 1
                continue
            enough -= rest[size - depth - 1, place + 1]
        if depth < 0 or stack[level, KIND] == 0:
            stack[level, PLACE] = place
            deviance, bound = _least_deviance(
                rows,
                design,
                starts[first],
                starts[place + 1],
                width,
                is_poisson,
                enough,
                coefs[level],
                system,
                state,
            )
            if depth < -1:
                for k in range(1 if place < n - 1 else 0, size if place < n - 1 else 1):
                    rest[k, first] = min(
                        rest[k, first], bound + (rest[k - 1, place + 1] if k else 0.0)
                    )
                if place == n - 1:
                    depth, stack[0, PLACE] = depth + 1 if first > 1 else 0, -1
                continue
            if depth == size and bound <= enough:
                if deviance - bound > 1e-6 + 1e-8 * deviance:
                    state[IS_UNSURE] = 1.0
                if deviance < enough:
                    state[CUTOFF] = deviance + charge
                    for j in range(size):
                        best[j, PLACE], best[j, KIND] = stack[j, PLACE], stack[j, KIND]
            if depth == size or bound + charge > state[CUTOFF]:
                depth -= 1
                continue
            if bound > enough:
                continue
        kind = stack[depth, KIND] = (stack[depth, KIND] + 1) % 4
        if charges[kind] < math.inf:
            wider = width + (kind & BEND) + (kind & SHIFT) // 2
            for i in range(len(rows)):
                since = max(rows[i, TIME] - rows[starts[place], TIME], 0.0)
                design[i, wider - 1] = 1.0 if since > 0.0 else 0.0
                if kind & BEND:
                    design[i, width] = since
            depth += 1
            for j in range(wider):
                coefs[depth, j] = coefs[depth - 1, j] if j < width else 0.0
            stack[depth, PLACE], stack[depth, KIND], stack[depth, WIDTH] = (
                place + min_segment - 1,
                0,
                wider,
            )
    state[DEPTH] = depth
