"""The kernels of the exact search: a dynamic programme over the number of bends and jumps.

It sweeps the times and keeps *candidates*: fits of the past whose last line is still open. Only
those on the lower envelope over the value can be followed by the best bend. Under independent
noise, only those on the envelope over the slope can be followed by the best shift, and the one with
the least loss by the best break of both kinds. Correlated noise carries the last value across a
jump. A break of both kinds then takes the envelope over the value, and a shift may follow any
candidate.

A candidate is dropped once its loss, with that of unconnected lines on the rest, is above a cutoff.
"""

import math

from ..._typing import Floats, Ints
from ..quadratics import OWNER, Piece, insert_piece
from ..runtime import portable, portable_kernel
from ._lines import CENTRE, EMPTY, LOSS, TIME, Squares, across, add, at_time, load, point, store

#: The codes of the break after a time.
NONE, BEND, SHIFT, BOTH = range(4)
#: The columns of a candidate's row of integers, and those of a break in the trail.
N_BREAKS, LAST_BREAK, NODE = range(3)
PARENT, PLACE, CODE = range(3)
#: The entries of the programme's state.
NEXT_TIME, N_ALIVE, N_NODES, WORK = range(4)


@portable
def _is_carried(points: Floats, i: int) -> bool:
    """Tell whether the error of point i holds part of the previous one."""
    return points[i, CENTRE] != points[i, TIME]


@portable
def _advance(line: Squares, points: Floats, i: int, code: int) -> Squares:
    """Add point i, which follows a break with this code."""
    if code == NONE:
        return add(line, point(points, i))
    if code == BEND:
        return add(at_time(line, points[i - 1, TIME]), point(points, i))
    return across(line, point(points, i), points[i - 1, TIME], points[i, TIME], code == SHIFT)


@portable_kernel
def bound_suffixes(
    points: Floats, known: Ints, min_segment: int, rest: Floats, whole: Floats, scratch: Floats
) -> None:
    """Fill ``rest[k, i]``: the least loss of unconnected lines from point i on, with k breaks.

    Its first line may be short, since it continues a segment; that of `whole` may not. Both
    tables come in infinite, but for ``rest[0, n] = 0``. Known breaks keep their kind, and are
    not counted. A jump may absorb the innovation of a segment's first point, if that is carried.
    """
    n = len(points)
    for start in range(n - 1, -1, -1):
        line = EMPTY if _is_carried(points, start) else point(points, start)
        scratch[start] = 0.0
        for i in range(start + 1, n):
            line = _advance(line, points, i, known[i - 1])
            scratch[i] = line[LOSS]
        rest[0, start] = scratch[n - 1]
        if start + min_segment <= n:
            whole[0, start] = scratch[n - 1]
        for k in range(1, len(rest)):
            least = math.inf
            for i in range(n - min_segment - 1, start - 1, -1):
                least = min(least, scratch[i] + whole[k - 1, i + 1])
                if i + 1 - start == min_segment:
                    whole[k, start] = least
            rest[k, start] = min(least, whole[k - 1, start])


@portable
def _piece(line: Squares, time: float, by_slope: bool, cutoff: float, owner: int) -> Piece:
    """Return a line's loss as a parabola in its value at a time, or in its slope.

    The piece ends where the loss passes the cutoff. Its curvature is 0 if the loss is constant.
    """
    weight, _, value, _, _, loss = at_time(line, time)
    curvature, centre = (line[3], line[4]) if by_slope else (weight, value)
    if curvature <= 0.0:
        return 0.0, 0.0, 0.0, 0.0, loss, float(owner)
    half_width = math.sqrt((cutoff - loss) / curvature)
    return centre - half_width, centre + half_width, centre, curvature, loss, float(owner)


@portable
def _advance_all(
    points: Floats,
    known: Ints,
    cutoffs: Floats,
    lines: Floats,
    labels: Ints,
    trail: Ints,
    state: Ints,
) -> None:
    """Add the next point to each candidate; drop those above a cutoff."""
    i, count = state[NEXT_TIME], 0
    for row in range(state[N_ALIVE]):
        code = known[i - 1] if i else NONE
        if i and labels[row, LAST_BREAK] == i - 1:
            code = trail[labels[row, NODE], CODE]
        line = _advance(load(lines, row), points, i, code)
        if line[LOSS] <= cutoffs[labels[row, N_BREAKS], i]:
            store(lines, count, line)
            for column in range(3):
                labels[count, column] = labels[row, column]
            count += 1
    state[N_ALIVE] = count
    state[WORK] += count * (3 * len(cutoffs) + 12)


@portable
def _may_break(labels: Ints, row: int, k: int, latest: int) -> bool:
    """Tell whether a candidate has k breaks, the last of them no later than `latest`."""
    return labels[row, N_BREAKS] == k and labels[row, LAST_BREAK] <= latest


@portable
def _lower_envelope(
    lines: Floats,
    labels: Ints,
    k: int,
    latest: int,
    time: float,
    by_slope: bool,
    cutoff: float,
    envelopes: Floats,
    state: Ints,
) -> tuple[int, int]:
    """Put the candidates that are best at some value, or at some slope, into ``envelopes[0]``.

    Return the number of pieces, which is negative if they do not fit. Return also the best
    candidate whose loss is the same at every value or slope, or -1 if there is none.
    """
    n_pieces, constant = 0, -1
    for row in range(state[N_ALIVE]):
        if n_pieces >= 0 and _may_break(labels, row, k, latest) and lines[row, LOSS] < cutoff:
            piece = _piece(load(lines, row), time, by_slope, cutoff, row)
            if piece[3] > 0.0:
                n_pieces = insert_piece(envelopes[0], n_pieces, piece, 0.0, envelopes[1])
                state[WORK] += 80
            elif constant < 0 or lines[row, LOSS] < lines[constant, LOSS]:
                constant = row
    return n_pieces, constant


@portable
def _add_child(
    row: int, kind: int, penalty: float, lines: Floats, labels: Ints, trail: Ints, state: Ints
) -> None:
    """Add the candidate that continues another one with a break after the current time."""
    child, node, place = state[N_ALIVE], state[N_NODES], state[NEXT_TIME]
    trail[node, PARENT], trail[node, PLACE], trail[node, CODE] = labels[row, NODE], place, kind
    store(lines, child, load(lines, row))
    lines[child, LOSS] += penalty
    labels[child, N_BREAKS] = labels[row, N_BREAKS] + 1
    labels[child, LAST_BREAK], labels[child, NODE] = place, node
    state[N_ALIVE], state[N_NODES] = child + 1, node + 1


@portable
def _is_first_of_owner(envelope: Floats, j: int) -> bool:
    for earlier in range(j):  # noqa: SIM110 (numba compiles no generator)
        if envelope[earlier, OWNER] == envelope[j, OWNER]:
            return False
    return True


@portable_kernel
def sweep(
    points: Floats,
    known: Ints,
    allowed: Ints,
    penalties: Floats,
    min_segment: int,
    cutoffs: Floats,
    lines: Floats,
    labels: Ints,
    trail: Ints,
    envelopes: Floats,
    state: Ints,
    max_work: int,
) -> bool:
    """Advance the programme until the end or `max_work`; return False if memory has run out.

    ``cutoffs[k, i]`` is the greatest useful loss of a candidate with k breaks at point i.
    ``allowed[i]`` says if a break may follow point i, as far as the ends and known breaks go.
    `lines` and `labels` hold the candidates, and `trail` the breaks that led to them.
    """
    while state[NEXT_TIME] < len(points) and state[WORK] < max_work:
        i, latest = state[NEXT_TIME], state[NEXT_TIME] - min_segment
        _advance_all(points, known, cutoffs, lines, labels, trail, state)
        for k in range(len(cutoffs) - 1 if allowed[i] else 0):
            best, least = -1, math.inf
            for row in range(state[N_ALIVE]):
                if _may_break(labels, row, k, latest) and lines[row, LOSS] < least:
                    best, least = row, lines[row, LOSS]
            cutoff, is_carried = cutoffs[k + 1, i], _is_carried(points, i + 1)
            if not is_carried:  # A bend or a shift is of no use where a break of both costs less.
                cutoff = min(cutoff, least + penalties[BOTH])
            for code in range(1, 4):
                penalty, n_old = penalties[code], state[N_ALIVE]
                if best < 0 or penalty == math.inf or least + penalty > cutoff:
                    continue
                n_free = min(len(lines) - n_old, len(trail) - state[N_NODES])
                if code == SHIFT and is_carried:
                    if n_old >= n_free:
                        return False
                    for row in range(n_old):
                        if _may_break(labels, row, k, latest) and lines[row, LOSS] <= cutoff:
                            _add_child(row, code, penalty, lines, labels, trail, state)
                    continue
                n_pieces, extra = 0, best
                if code != BOTH or is_carried:
                    n_pieces, extra = _lower_envelope(
                        lines, labels, k, latest, points[i, TIME], code == SHIFT,
                        cutoff - penalty, envelopes, state,
                    )  # fmt: skip
                if not 0 <= n_pieces < n_free:
                    return False
                for j in range(n_pieces):
                    if _is_first_of_owner(envelopes[0], j):
                        owner = int(envelopes[0, j, OWNER])
                        _add_child(owner, code, penalty, lines, labels, trail, state)
                if extra >= 0:
                    _add_child(extra, code, penalty, lines, labels, trail, state)
        state[NEXT_TIME] = i + 1
    return True
