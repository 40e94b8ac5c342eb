"""The local search at one filter: add, move, merge and drop changes while the cost falls.

A *pass* goes from left to right. It takes out a group of 0, 1 or 2 neighbouring changes at a time,
and puts in the best single change, or none. That takes linear time, however many changes there are.
"""

import math

from ..._typing import Floats, Ints
from ..runtime import as_variable, portable, portable_kernel
from ._fit import (
    CHANGE_WIDTH,
    END,
    HOLD,
    KIND,
    RESUMES,
    START,
    look_ahead,
    past_change,
)
from ._lines import LOSS, Squares, add, load, of_rows, opening, store
from ._scan import (
    AFTER,
    BEFORE,
    CHARGE,
    KEEPS_SLOPE,
    LONGEST,
    PENALTY,
    SHORTEST,
    Choice,
    anywhere,
    ending_at,
    fill,
    margin,
    starting_at,
)

#: The values of a change's `HOLD`. Only one that is `FREE` may be dropped, become a ramp or cease
#: to be one. One that is `KEPT` may move, but goes on changing what it changes.
FREE, KEPT, START_HELD, END_HELD, KNOWN = range(5)
#: The entries of the rules. `ROOM` is the most breaks that may be searched for; a ramp has two.
MIN_SEGMENT, END_SEGMENT, ROOM, IS_FLAT, MAY_RESIZE = range(5)
#: Beyond this many changes, all that gain are added before any is moved, which costs far more.
_MANY = 50


@portable
def _last_break(change: Ints) -> int:
    """Return the last row before the segment that follows a change."""
    return change[END] if change[END] > change[START] + 1 else change[START]


@portable
def _n_breaks(changes: Ints, first: int, stop: int) -> int:
    total = 0
    for j in range(first, stop):
        if changes[j, HOLD] != KNOWN:
            total += 2 if changes[j, END] > changes[j, START] + 1 else 1
    return total


@portable
def _penalty(change: Ints, kinds: Floats) -> float:
    return kinds[change[KIND], PENALTY] + math.log(max(change[END] - change[START], 1))


@portable
def _set_charges(kinds: Floats, room: int, hold: int, span: int, resumes: int) -> tuple[int, float]:
    """Bar the kinds that may not replace a change; return the longest span and least charge."""
    longest, least = 0, math.inf
    for kind in range(len(kinds)):
        is_ramp = kinds[kind, SHORTEST] > 1
        is_barred = room < (2 if is_ramp else 1) or kinds[kind, LONGEST] < kinds[kind, SHORTEST]
        if hold == KEPT:
            is_barred |= kinds[kind, KEEPS_SLOPE] > resumes or kinds[kind, LONGEST] < min(span, 1)
        if hold != FREE:
            is_barred |= is_ramp != (span > 1)
        kinds[kind, CHARGE] = math.inf if is_barred else kinds[kind, PENALTY]
        longest = longest if is_barred else max(longest, int(kinds[kind, LONGEST]))
        least = min(least, kinds[kind, CHARGE])
    return longest, least


@portable
def _replace(
    points: Floats,
    changes: Ints,
    count: int,
    j: int,
    size: int,
    past: Squares,
    first: int,
    low: int,
    room: int,
    kinds: Floats,
    rules: Ints,
    price: float,
    is_forced: bool,
    ahead: Floats,
    sums: Floats,
) -> tuple[float, Choice]:
    """Return the cost with the `size` changes from j on, and their best replacement.

    Unless it is forced, that must cost less than they do; if none does, its start is -1. `past` is
    the sum of the rows before `first`, and `low` the first row at which a break may lie.
    """
    squares, row, cost = past, first, 0.0
    for old in range(j, j + size):
        squares, row = past_change(points, squares, row, changes[old]), changes[old, END] + 1
        cost += price * _penalty(changes[old], kinds)
    last = changes[j + size, START] if j + size < count else len(points) - 1
    future = load(ahead, j + size)
    cost += add(add(squares, of_rows(points, row, last + 1)), future)[LOSS]
    best = math.inf if is_forced else cost, as_variable(-1), as_variable(-1), as_variable(-1)
    start, end, hold, resumes = as_variable(-1), as_variable(-1), as_variable(FREE), as_variable(0)
    if size:
        start, end = changes[j, START], changes[j + size - 1, END]
        hold, resumes = changes[j, HOLD], changes[j, RESUMES]
    fill(points, past, future, first, last, sums)
    if first:  # A change may start where the previous one ends.
        store(sums[BEFORE], first - 1, past)
        store(sums[AFTER], first - 1, add(of_rows(points, first, last + 1), future))
    if size == 1 and hold == FREE and (rules[MAY_RESIZE] or is_forced):
        without = add(load(sums[BEFORE], last), future)[LOSS]
        if without < best[0] - margin(best[0], price):
            best = without, start, end, as_variable(-1)
        if is_forced:  # Only the removal is asked for.
            return cost, best
    longest, least = _set_charges(kinds, room, hold, end - start, resumes)
    high = last - rules[MIN_SEGMENT if j + size < count else END_SEGMENT]
    window = low, high, longest, price, price * least
    if hold == START_HELD:
        return cost, starting_at(best, points, sums, kinds, window, start, start)
    if hold == END_HELD:
        return cost, ending_at(best, points, sums, kinds, window, end, end)
    return cost, anywhere(best, points, sums, kinds, window, start, end)


@portable
def _may_take_out(changes: Ints, count: int, j: int, size: int) -> bool:
    if j + size > count or (size == 1 and changes[j, HOLD] == KNOWN):
        return False
    return size < 2 or (changes[j, HOLD] == FREE and changes[j + 1, HOLD] == FREE)


@portable
def _copy(source: Ints, j: int, target: Ints, k: int) -> None:
    for column in range(CHANGE_WIDTH):
        target[k, column] = source[j, column]


@portable
def _write(changes: Ints, k: int, choice: Choice, hold: int, kinds: Floats) -> None:
    _, changes[k, START], changes[k, END], changes[k, KIND] = choice
    changes[k, RESUMES], changes[k, HOLD] = int(kinds[choice[3], KEEPS_SLOPE]), hold


@portable
def _pass(
    points: Floats,
    changes: Ints,
    count: int,
    size: int,
    is_forced: bool,
    kinds: Floats,
    rules: Ints,
    price: float,
    revised: Ints,
    ahead: Floats,
    sums: Floats,
) -> tuple[int, bool]:
    """Replace groups of changes in place; return their new number, and whether any was replaced.

    A forced pass replaces only the group that gains most, even if that is a loss.
    """
    look_ahead(points, changes, count, ahead)
    past, first, low = opening(rules[IS_FLAT] == 1), as_variable(0), rules[END_SEGMENT] - 1
    j, k, group, most = as_variable(0), as_variable(0), -1, -math.inf
    room, chosen = rules[ROOM] - _n_breaks(changes, j, count), (0.0, j, j, j)
    while j <= count:
        written, taken = k, 0
        if _may_take_out(changes, count, j, size):
            freed = _n_breaks(changes, j, j + size)
            cost, choice = _replace(
                points, changes, count, j, size, past, first, low, room + freed,
                kinds, rules, price, is_forced, ahead, sums,
            )  # fmt: skip
            if choice[1] >= 0 and cost - choice[0] > most + margin(cost, price):
                group, most, chosen = j, cost - choice[0], choice
            if choice[1] >= 0 and not is_forced:
                taken, room = size, room + freed
                if choice[3] >= 0:
                    _write(revised, k, choice, changes[j, HOLD] if size else FREE, kinds)
                    room, k = room - _n_breaks(revised, k, k + 1), k + 1
        if not taken and j < count:
            _copy(changes, j, revised, k)
            k += 1
        for new in range(written, k):
            past, first = past_change(points, past, first, revised[new]), revised[new, END] + 1
            low = _last_break(revised[new]) + rules[MIN_SEGMENT]
        j += max(taken, 1)
    count = 0
    for old in range(k + 1):
        is_replaced = is_forced and 0 <= group <= old
        if is_replaced and old == group and chosen[3] >= 0:
            _write(changes, count, chosen, as_variable(FREE), kinds)
            count += 1
        if old < k and not (is_replaced and old < group + size):
            _copy(revised, old, changes, count)
            count += 1
    return count, group >= 0


@portable_kernel
def revise(
    points: Floats,
    changes: Ints,
    count: int,
    forced: int,
    n_sweeps: int,
    most: int,
    kinds: Floats,
    rules: Ints,
    price: float,
    revised: Ints,
    ahead: Floats,
    sums: Floats,
) -> int:
    """Change the first `count` changes in place, and return their new number.

    Unless `forced` is -1, it first makes the best move of one sort, whatever that costs: 0 adds a
    change, 1 drops one, 2 merges two. Then come sweeps of the passes that the rules allow, until
    none of them gains, or until there are more changes than `most`.
    """
    idle, turn = 0, -1 if forced >= 0 else 0
    while turn < 3 * n_sweeps and idle < 3 and count <= most:
        size, has_gained = forced if turn < 0 else turn % 3, False
        if turn < 0 or size == 1 or rules[MAY_RESIZE]:
            count, has_gained = _pass(
                points, changes, count, size, turn < 0, kinds, rules, price, revised, ahead, sums
            )
        idle = 0 if has_gained or turn < 0 else idle + 1
        turn += not (turn >= 0 and size == 0 and has_gained and count > _MANY)
    return count
