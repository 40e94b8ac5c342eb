"""The sweep over the times.

At each time, and for each number of breaks k in turn:

1. Every candidate takes in the new point.
2. A candidate is dropped if its loss passes its *allowance*: the loss of a known fit, less a lower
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
    HIGHEST,
    LANES,
    LOSS,
    LOWEST,
    N_FIELDS,
    PENALTY,
    RIPE,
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
#: The value of `stride` that makes a sweep exact.
EXACT = 0
#: A long table is pruned at only one of this many times, since that costs more than an update.
_PRUNING_PERIOD = 3


@portable_kernel
def sweep(
    points: Points,
    tables: Tables,
    allowances: Floats,
    rounding: float,
    stride: int,
    start: int,
    max_updates: int,
) -> tuple[int, int]:
    """Go on from time `start`; return the next time, and how many candidates were updated.

    ``allowances[i, k]`` holds after time i. A positive `stride` makes the sweep a quick heuristic:
    only the best candidates break, and only at every `stride`-th time.
    """
    t, y, w, m, observed_knots = points
    candidates, counts, history, envelope, scratch, kept = tables
    n, top, exact, n_updates = len(t), len(candidates) - 1, stride == EXACT, 0
    for i in range(start, n):
        if n_updates >= max_updates:
            return i, n_updates
        point = (t[i], t[i] - t[i - 1] if i else 0.0, y[i], w[i])
        may_break = i + 1 < n and i + m <= n and (exact or i % stride == 0)
        n_pieces, n_old = as_variable(0), counts[0]
        for k in range(top + 1):
            table, limit = candidates[k], allowances[i, k + 1 if k < top else k]
            for first in range(0, n_old, LANES):
                update_block(table[first * N_FIELDS :], n_old - first, point, limit, rounding)
            n_updates, n_newborn = n_updates + n_old + 8, counts[k] - n_old
            if may_break and (stride > 1 or n_old < LANES or i % _PRUNING_PERIOD == 0):
                rivals = (i, i + m, t[i]), allowances[i, k], envelope, n_pieces
                counts[k] = prune(table, n_old, counts[k], *rivals, rounding)
            if k == top:
                break
            n_pieces = n_ripe = as_variable(0)
            n_old = counts[k + 1]
            # Step 3, first for the candidates that are long enough without this time.
            for ripe in range(i - 1, i + 1 if may_break else i - 1):
                first, (n_ripe, best) = (
                    n_ripe,
                    _find_ripe(table, n_ripe, counts[k] - n_newborn, ripe),
                )
                # The best and the youngest go in first, which turns most others away at once.
                for c in range(n_ripe, first - 1 if exact else n_ripe - 1, -1):
                    a = best if c == n_ripe else address(c)
                    if a >= 0 and table[a + LOWEST] < table[a + HIGHEST]:
                        piece, tie = _piece_of(table, a), tie_at(table[a + LOSS], rounding)
                        if not lies_above(envelope, n_pieces, piece, -tie):
                            n_pieces = insert_piece(envelope, n_pieces, piece, tie, scratch)
                            if n_pieces < 0:
                                return OUT_OF_MEMORY, n_updates
                most = n_pieces + 2 * n_ripe
                if counts[k + 1] + most > len(kept) or counts[-1] + most > len(history):
                    return OUT_OF_MEMORY, n_updates
                family = table, candidates[k + 1], counts, history, k + 1
                _break_at_time(*family, envelope, n_pieces, address(first), i, t[i], ripe + m)
            if may_break and exact and not observed_knots and i + m < n:
                gap = (t[i], t[i + 1] - t[i], limit)
                n_kept = keep_minima(table, n_ripe, gap, envelope, n_pieces, kept, rounding)
                family = table, candidates[k + 1], counts, history, k + 1
                _break_in_gap(*family, kept, n_kept, i, t[i], t[i + 1], i + m)
    return n, n_updates


@portable
def _find_ripe(table: Floats, start: int, count: int, time: int) -> tuple[int, int]:
    """Return where the candidates that are ripe by a time end, and the address of their best."""
    stop, best, least = start, -1, np.inf
    while stop < count and table[address(stop) + RIPE] <= time:
        a = address(stop)
        if table[a + LOSS] < least and table[a + PENALTY] == 0.0:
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
    ripe: int,
) -> None:
    """Start a candidate from each piece of the envelope whose owner is `first_owner` or later."""
    for p in range(n_pieces):
        low, high, value, curvature, loss, owner = read_piece(envelope, p)
        if owner >= first_owner:
            row = _note_break(history, counts, table[np.int64(owner) + BREAK], 2 * i)
            line = line_from_value(value, curvature, loss)
            enter(children, counts[size], line, (now, low, now, high), ripe, row)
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
    ripe: int,
) -> None:
    """Start two candidates from the minimum of each parent, one for each sign of the bend."""
    for j in range(n_parents):
        line = line_at(table, parents[j])
        near, far = best_value(line, 0.0), best_value(line, then - now)
        row = _note_break(history, counts, table[parents[j] + BREAK], 2 * i + 1)
        line = line_from_value(0.0, 0.0, line[5])
        enter(children, counts[size], line, (now, near, then, far), ripe, row)
        enter(children, counts[size] + 1, line, (then, far, now, near), ripe, row)
        counts[size] += 2


@portable
def _note_break(history: np.ndarray, counts: Ints, previous: float, place: int) -> int:
    """Add a break to the history, and return its row."""
    row = counts[-1]
    history[row, 0], history[row, 1], counts[-1] = previous, place, row + 1
    return row
