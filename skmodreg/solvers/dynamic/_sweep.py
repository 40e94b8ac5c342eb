"""The sweep over the times.

At each time, and for each number of breaks k in turn:

1. Every candidate takes in the new point.
2. A candidate is dropped if its loss passes its *ceiling*: the loss of a known fit, less a lower
   bound for the points to come. It is also dropped if, whatever its value here, one with k - 1
   breaks has that value for less; that one can break here and go on along the same line.
3. A break at this time passes on only the fitted value. So each piece of the lower envelope of the
   losses, as functions of that value, starts a candidate with k + 1 breaks.
4. A break strictly inside the next gap constrains nothing at the optimum, so what precedes it is at
   its own minimum. Each such minimum that no other candidate can replace starts two candidates,
   one for each sign of the bend. Where a constraint would bind, the break lies at a time, and step
   3 has that case.

A time on a break counts towards `min_segment` for one side. It goes to the later segment wherever
the earlier one is long enough without it.
"""

import numpy as np

from ..._typing import Floats, Ints
from ..quadratics import (
    Piece,
    best_value,
    covariance,
    insert_piece,
    lies_above,
    line_from_value,
    read_piece,
)
from ..runtime import as_variable, portable, portable_kernel
from ._candidates import (
    BREAK,
    ELIGIBLE,
    HIGHEST,
    LANES,
    LOSS,
    LOWEST,
    N_FIELDS,
    VIOLATION,
    Points,
    Tables,
    address,
    enter,
    line_at,
)
from ._gaps import keep_minima
from ._update import prune, tie_at, update_block

#: What `sweep` returns if a table is full.
OUT_OF_MEMORY = -1
#: A long table is pruned at only one of this many times, since that costs more than an update.
_PRUNING_PERIOD = 3


@portable_kernel
def sweep(
    points: Points,
    tables: Tables,
    ceilings: Floats,
    break_times: np.ndarray,
    exact: bool,
    rounding: float,
    prefixes: Floats,
    start: int,
    max_updates: int,
) -> tuple[int, int]:
    """Go on from time `start`; return the next time, and how many candidates were updated.

    ``ceilings[i, k]`` holds after time i. Unless the sweep is `exact`, only the best candidates
    break. If `prefixes` has rows, entry [i + 1, k] gets the least loss with k breaks after time i.
    """
    t, y, w, m, observed_knots = points
    candidates, counts, history, envelope, scratch, kept = tables
    n, top, n_updates = len(t), len(candidates) - 1, 0
    for i in range(start, n):
        if n_updates >= max_updates:
            return i, n_updates
        point = (t[i], t[i] - t[i - 1] if i else 0.0, y[i], w[i])
        may_break = i + 1 < n and i + m <= n and break_times[i]
        n_pieces, n_old = as_variable(0), counts[0]
        for k in range(top + 1):
            table, limit = candidates[k], ceilings[i, k + 1 if k < top else k]
            for first in range(0, n_old, LANES):
                update_block(table[first * N_FIELDS :], n_old - first, point, limit, rounding)
            n_updates, n_newborn = n_updates + n_old + 8, counts[k] - n_old
            if len(prefixes):
                prefixes[i + 1, k] = _least_loss(table, n_old, ceilings[i, k])
            if may_break and (n_old < LANES or i % _PRUNING_PERIOD == 0 or not break_times[i + 1]):
                rivals = (i, i + m, t[i]), ceilings[i, k], envelope, n_pieces
                counts[k] = prune(table, n_old, counts[k], *rivals, rounding)
            if k == top:
                break
            n_pieces = n_eligible = as_variable(0)
            n_old = counts[k + 1]
            # Step 3, first for the candidates that are long enough without this time.
            for last in range(i - 1, i + 1 if may_break else i - 1):
                first = n_eligible
                n_eligible, best = _find_eligible(table, first, counts[k] - n_newborn, last)
                # The best and the youngest go in first, which turns most others away at once.
                for c in range(n_eligible, first - 1 if exact else n_eligible - 1, -1):
                    a = best if c == n_eligible else address(c)
                    if a >= 0 and table[a + LOWEST] < table[a + HIGHEST]:
                        piece, tie = _piece_of(table, a), tie_at(table[a + LOSS], rounding)
                        if not lies_above(envelope, n_pieces, piece, -tie):
                            n_pieces = insert_piece(envelope, n_pieces, piece, tie, scratch)
                            if n_pieces < 0:
                                return OUT_OF_MEMORY, n_updates
                most = n_pieces + 2 * n_eligible
                if counts[k + 1] + most > len(kept) or counts[-1] + most > len(history):
                    return OUT_OF_MEMORY, n_updates
                sides = table, candidates[k + 1], counts, history, k + 1
                _break_at_time(*sides, envelope, n_pieces, address(first), i, t[i], last + m)
            if may_break and exact and not observed_knots and i + m < n:
                gap = (t[i], t[i + 1] - t[i], limit)
                n_kept = keep_minima(table, n_eligible, gap, envelope, n_pieces, kept, rounding)
                sides = table, candidates[k + 1], counts, history, k + 1
                _break_in_gap(*sides, kept, n_kept, i, t[i], t[i + 1], i + m)
    return n, n_updates


@portable
def _least_loss(table: Floats, count: int, ceiling: float) -> float:
    """Bound the loss of the first `count` candidates; infinity if they all pass the ceiling."""
    least = np.inf
    for c in range(count):
        a = address(c)
        violation = table[a + VIOLATION]
        least = min(least, table[a + LOSS] + (violation if violation < np.inf else 0.0))
    return least if least <= ceiling else np.inf


@portable
def _find_eligible(table: Floats, start: int, count: int, time: int) -> tuple[int, int]:
    """Return the first candidate not yet eligible at a time, and the best address before it."""
    stop, best, least = start, -1, np.inf
    while stop < count and table[address(stop) + ELIGIBLE] <= time:
        a = address(stop)
        if table[a + LOSS] < least and table[a + VIOLATION] == 0.0:
            best, least = a, table[a + LOSS]
        stop += 1
    return stop, best


@portable
def _piece_of(table: Floats, a: int) -> Piece:
    """Return a candidate's loss as a function of its current value."""
    line = line_at(table, a)
    value, curvature = best_value(line, 0.0), 1.0 / covariance(line, 0.0, 0.0)
    return table[a + LOWEST], table[a + HIGHEST], value, curvature, line[5], 1.0 * a


@portable
def _break_at_time(
    table: Floats,
    children: Floats,
    counts: Ints,
    history: np.ndarray,
    size: int,
    envelope: Floats,
    n_pieces: int,
    first_owner: int,
    i: int,
    now: float,
    eligible: int,
) -> None:
    """Start a candidate from each piece of the envelope whose owner is `first_owner` or later."""
    for p in range(n_pieces):
        low, high, value, curvature, loss, owner = read_piece(envelope, p)
        if owner >= first_owner:
            row = _note_break(history, counts, table[np.int64(owner) + BREAK], 2 * i)
            line = line_from_value(value, curvature, loss)
            enter(children, counts[size], line, (now, low, now, high), eligible, row)
            counts[size] += 1


@portable
def _break_in_gap(
    table: Floats,
    children: Floats,
    counts: Ints,
    history: np.ndarray,
    size: int,
    parents: Ints,
    n_parents: int,
    i: int,
    now: float,
    then: float,
    eligible: int,
) -> None:
    """Start two candidates from the minimum of each parent, one for each sign of the bend."""
    for j in range(n_parents):
        line = line_at(table, parents[j])
        near, far = best_value(line, 0.0), best_value(line, then - now)
        row = _note_break(history, counts, table[parents[j] + BREAK], 2 * i + 1)
        line = line_from_value(0.0, 0.0, line[5])
        enter(children, counts[size], line, (now, near, then, far), eligible, row)
        enter(children, counts[size] + 1, line, (then, far, now, near), eligible, row)
        counts[size] += 2


@portable
def _note_break(history: np.ndarray, counts: Ints, previous: float, place: int) -> int:
    """Add a break to the history, and return its row."""
    row = counts[-1]
    history[row, 0], history[row, 1], counts[-1] = previous, place, row + 1
    return row
