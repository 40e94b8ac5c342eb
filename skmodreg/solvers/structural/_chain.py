"""A trend as a chain of lines, each tied to the next by the kind of break between them.

The points are a table with a row ``(t, y, w)`` for each distinct time. ``marks[i]`` is the kind of
the break after point i. The loss of everything to one side of a time is a quadratic in the line
that passes it: a `Line`. Across a bend the value is continuous and the slope is free, so the
quadratic is minimised over the slope. Across a shift it is minimised over the value, and across a
break of both kinds over both. With the quadratics from both sides, the exact loss of any break at
any time costs a few operations.
"""

import math

from ..._typing import Bools, Floats, Ints
from ..chain import BEND, NONE, SHIFT
from ..quadratics import EMPTY_LINE, Line, extend_line, read_line, write_line
from ..runtime import as_variable, portable, portable_kernel

#: Losses that differ by less than this share are tied, and the earlier break wins.
TIED = 1e-11


@portable
def across(line: Line, kind: int) -> Line:
    """Minimise a line's loss over what a break at its current time sets free."""
    weight, lag, mean, spread, product, loss = line
    if kind == NONE:
        return line
    if kind == SHIFT:
        return 0.0, 0.0, 0.0, spread, product, loss
    if kind == BEND and weight > 0.0 and spread > 0.0:
        precision = weight * spread / (spread + weight * lag * lag)
        return precision, 0.0, mean + product / spread * lag, 0.0, 0.0, loss
    if kind == BEND and lag == 0.0:
        return line
    return 0.0, 0.0, 0.0, 0.0, 0.0, loss


@portable
def join(past: Line, future: Line) -> tuple[float, float, float]:
    """Return the least loss of one line for both sides of a time, its value there, and its slope.

    `future` has been built backwards in time, so its slope has the opposite sign.
    """
    w1, lag1, mean1, spread1, product1, loss1 = past
    w2, lag2, mean2, spread2, product2, loss2 = future
    share = w2 / (w1 + w2)
    pair_weight, distance, rise = w1 * share, lag1 + lag2, mean2 - mean1
    spread = spread1 + spread2 + pair_weight * distance * distance
    slope = (product1 - product2 + pair_weight * distance * rise) / spread if spread > 0.0 else 0.0
    miss, miss1, miss2 = (
        rise - slope * distance,
        product1 - slope * spread1,
        product2 + slope * spread2,
    )
    loss = loss1 + loss2 + pair_weight * miss * miss
    if spread1 > 0.0:
        loss += miss1 * miss1 / spread1
    if spread2 > 0.0:
        loss += miss2 * miss2 / spread2
    return loss, mean1 + share * rise + slope * (lag1 - share * distance), slope


@portable
def _look_ahead(points: Floats, marks: Ints, ahead: Floats, first: int, last: int) -> None:
    """Fill ``ahead[i]``, for `first` <= i < `last`: the loss of the points after i, as a `Line`."""
    line = read_line(ahead, last)
    for i in range(last, first, -1):
        w, lag, mean, spread, product, loss = extend_line(
            across(line, marks[i]), 0.0, points[i, 1], points[i, 2]
        )
        line = w, lag + (points[i, 0] - points[i - 1, 0]), mean, spread, product, loss
        write_line(ahead, i - 1, line)


@portable
def advance(line: Line, points: Floats, i: int) -> Line:
    """Add point i to a line that has reached the point before it."""
    step = points[i, 0] - points[i - 1, 0] if i > 0 else 0.0
    return extend_line(line, step, points[i, 1], points[i, 2])


@portable_kernel
def scan(points: Floats, marks: Ints, ahead: Floats, lines: Floats, losses: Floats) -> float:
    """Fit the trend, and return its loss. `ahead` is scratch, whose last row must be 0.

    ``lines[i]`` becomes the trend's value and slope at point i. ``losses[i, kind]`` becomes the
    loss with that kind of break after point i, in place of the present one.
    """
    n, line = len(points), EMPTY_LINE
    _look_ahead(points, marks, ahead, as_variable(0), n - 1)
    for i in range(n):
        line, future = advance(line, points, i), read_line(ahead, i)
        _, lines[i, 0], lines[i, 1] = join(line, across(future, marks[i]))
        if i < n - 1:
            for kind in range(4):
                losses[i, kind] = join(across(line, kind), future)[0]
        line = across(line, marks[i])
    return line[5]


@portable
def _next_break(marks: Ints, after: int) -> int:
    """Return the place of the next break, or that of the last point if there is none."""
    place = after + 1
    while place < len(marks) - 1 and marks[place] == NONE:
        place += 1
    return place


@portable_kernel
def relocate(
    points: Floats,
    marks: Ints,
    movable: Bools,
    penalties: Floats,
    min_segment: int,
    last_segment: int,
    tolerance: float,
    max_sweeps: int,
    ahead: Floats,
) -> None:
    """Coordinate descent: give each break in turn its best place and kind between its neighbours.

    ``penalties[kind]`` is added to the loss, and is infinite for a kind that is not allowed. A
    break moves only to gain more than `tolerance`, and the sweeps end when none moves. A place that
    is not movable must hold a break.
    """
    end = len(points) - 1
    for _ in range(max_sweeps):
        _look_ahead(points, marks, ahead, as_variable(0), end)
        line, previous, moved = EMPTY_LINE, as_variable(-1), False
        own = _next_break(marks, previous)
        while own < end:
            following, own_kind = _next_break(marks, own), marks[own]
            if movable[own]:
                marks[own] = NONE
                _look_ahead(points, marks, ahead, previous + 1, following)
            first = previous + min_segment
            last = following - (min_segment if following < end else last_segment)
            best, best_kind, least, best_line = own, own_kind, math.inf, line
            for i in range(previous + 1, following if movable[own] else own + 1):
                line = advance(line, points, i)
                has_room = movable[own] and first <= i <= last
                for kind in range(1, 4):
                    is_present = i == own and kind == own_kind
                    if is_present or (has_room and penalties[kind] < math.inf):
                        cost = join(across(line, kind), read_line(ahead, i))[0]
                        if movable[own]:
                            cost += penalties[kind] - (tolerance if is_present else 0.0)
                        if cost < least - TIED * abs(cost):
                            best, best_kind, least, best_line = i, kind, cost, line
            moved = moved or best != own or best_kind != own_kind
            marks[best] = best_kind
            line, previous, own = across(best_line, best_kind), best, following
        if not moved:
            break
