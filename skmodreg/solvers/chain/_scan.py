"""The best single change between two others, with all coefficients of the trend refitted.

``before[i]`` is the sum of the rows up to i, and ``after[i]`` that of the later rows. With them,
the exact loss of a change from any row to any other takes a few operations.

The kinds of change come as a table. A change costs its loss, plus `price` times its penalty, which
is that of its kind plus the logarithm of its span in rows.
"""

import math

from ..._typing import Floats
from ..runtime import portable, portable_inline
from ._lines import EMPTY, LOSS, TIME, Squares, across, add, load, point, store

#: The columns of the kinds: the least and the greatest span, whether the slope stays, the penalty,
#: and a scratch column with the penalty in the present window, infinite if the kind is barred.
SHORTEST, LONGEST, KEEPS_SLOPE, PENALTY, CHARGE = range(5)
KIND_WIDTH = 5
#: The cost, the start, the end and the kind of a change. The kind is -1 for none.
Choice = tuple[float, int, int, int]
#: The first and the last row at which a break may lie, the greatest span, the price of a unit of
#: penalty, and the least that any kind is charged at that price.
Window = tuple[int, int, int, float, float]
#: The planes of the scratch array.
BEFORE, AFTER, CELLS = range(3)
#: Spans of up to this many rows are tried everywhere, and longer ones on grids of as many cells.
_CELLS = 8
_MAX_MOVES = 20


@portable
def margin(cost: float, price: float) -> float:
    """Return by how much a rival must be better, so that rounding decides nothing."""
    return 1e-7 * price + 1e-12 * cost if cost < math.inf else 0.0


@portable
def fill(
    points: Floats, past: Squares, future: Squares, first: int, last: int, sums: Floats
) -> None:
    """Fill the sums on both sides of each row from `first` to `last`."""
    for i in range(first, last + 1):
        past = add(past, point(points, i))
        store(sums[BEFORE], i, past)
        j = last + first - i
        store(sums[AFTER], j, future)
        future = add(future, point(points, j))


@portable_inline
def unconnected(sums: Floats, inside: Squares, start: int, end: int) -> float:
    """Bound the loss of a change from below, by that of three lines that need not meet."""
    return sums[BEFORE, start, LOSS] + inside[LOSS] + sums[AFTER, end, LOSS]


@portable
def _try(
    best: Choice,
    points: Floats,
    sums: Floats,
    kinds: Floats,
    price: float,
    inside: Squares,
    start: int,
    end: int,
) -> Choice:
    """Try every kind of change over one span."""
    span, near, far = end - start, points[start, TIME], points[end, TIME]
    bound = unconnected(sums, inside, start, end)
    for kind in range(len(kinds)):
        charge = price * kinds[kind, CHARGE]
        if bound + charge < best[0] and kinds[kind, SHORTEST] <= span <= kinds[kind, LONGEST]:
            before, resumes = load(sums[BEFORE], start), kinds[kind, KEEPS_SLOPE] > 0
            passed = across(before, inside, near, far, resumes)
            cost = add(passed, load(sums[AFTER], end))[LOSS] + charge
            if cost < best[0]:
                cost += price * math.log(max(span, 1))
                if cost < best[0] - margin(best[0], price):
                    best = cost, start, end, kind
    return best


@portable
def starting_at(
    best: Choice, points: Floats, sums: Floats, kinds: Floats, window: Window, first: int, last: int
) -> Choice:
    """Try all changes that start at a row from `first` to `last`."""
    low, high, longest, price, least = window
    for start in range(max(first, low), min(last, high) + 1):
        inside = EMPTY
        for end in range(start, min(start + longest, max(high, start + 1)) + 1):
            if end > start:
                inside = add(inside, point(points, end)) if end > start + 1 else point(points, end)
            if unconnected(sums, inside, start, end) + least < best[0]:
                best = _try(best, points, sums, kinds, price, inside, start, end)
            elif sums[BEFORE, start, LOSS] + inside[LOSS] + least >= best[0]:
                break
    return best


@portable
def ending_at(
    best: Choice, points: Floats, sums: Floats, kinds: Floats, window: Window, first: int, last: int
) -> Choice:
    """Try all jumps and ramps that end at a row from `first` to `last`."""
    low, high, longest, price, least = window
    for end in range(max(first, low + 1), min(last, high + 1) + 1):
        inside = EMPTY
        for start in range(end - 1, max(end - (longest if end <= high else 1), low) - 1, -1):
            inside = add(point(points, start + 1), inside)
            if unconnected(sums, inside, start, end) + least < best[0]:
                best = _try(best, points, sums, kinds, price, inside, start, end)
            elif inside[LOSS] + sums[AFTER, end, LOSS] + least >= best[0]:
                break
    return best


@portable
def _on_grids(best: Choice, points: Floats, sums: Floats, kinds: Floats, window: Window) -> Choice:
    """Try ramps between the edges of cells, whose width doubles as the ramps get longer."""
    low, high, longest, price, _ = window
    cells, count, width, fewest, charge = sums[CELLS], high - low, 1, 2, math.inf
    for kind in range(len(kinds)):
        charge = min(charge, kinds[kind, CHARGE]) if kinds[kind, LONGEST] > 1 else charge
    for cell in range(count):
        store(cells, cell, point(points, low + cell + 1))
    while fewest <= min(count, longest // width):
        least = price * (charge + math.log(fewest * width))
        for cell in range(count - fewest + 1):
            start, most = low + cell * width, min(_CELLS, count - cell, longest // width)
            inside = load(cells, cell)
            for size in range(2, most + 1):
                if unconnected(sums, inside, start, start + most * width) + least >= best[0]:
                    break
                inside, end = add(inside, load(cells, cell + size - 1)), start + size * width
                if size >= fewest and unconnected(sums, inside, start, end) + least < best[0]:
                    best = _try(best, points, sums, kinds, price, inside, start, end)
        count, width, fewest = count // 2, 2 * width, _CELLS // 2 + 1
        for cell in range(count):
            store(cells, cell, add(load(cells, 2 * cell), load(cells, 2 * cell + 1)))
    return best


@portable
def anywhere(
    best: Choice,
    points: Floats,
    sums: Floats,
    kinds: Floats,
    window: Window,
    start: int,
    end: int,
) -> Choice:
    """Try every bend and jump, and ramps on grids; then move the ends of the best to any row.

    Ramps are also tried from near `start`, and to near `end`, where a change has been taken out.
    """
    low, high, longest, price, least = window
    abrupt = low, high, min(longest, 1), price, least
    best = starting_at(best, points, sums, kinds, abrupt, low, high)
    if longest <= 1 or high <= low:
        return best
    best = _on_grids(best, points, sums, kinds, window)
    for _ in range(_MAX_MOVES):
        if start >= 0:
            best = starting_at(best, points, sums, kinds, window, start - 1, start + 1)
            best = ending_at(best, points, sums, kinds, window, end - 1, end + 1)
        if best[3] < 0 or (best[1] == start and best[2] == end):
            break
        start, end = best[1], best[2]
    return best
