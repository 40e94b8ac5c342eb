"""The kernels of the exact search: a dynamic programme over the number of breaks.

It sweeps the times and keeps *candidates*: fits of the past whose last line is still open. Only
those on the lower envelope over the value can be followed by the best bend, those on the envelope
over the slope by the best shift, and the one with the least loss by the best break of both kinds.
A candidate is dropped once its loss, with that of unconnected lines on the rest, is above a cutoff.
"""

import math

from ..._typing import Floats, Ints
from ..quadratics import EMPTY_LINE, LOSS, OWNER, Line, Piece, insert_piece, read_line, write_line
from ..runtime import portable, portable_kernel
from ._chain import BEND, BOTH, across, advance

#: The columns of a candidate's row of integers, and those of a break in the trail.
N_BREAKS, LAST_BREAK, NODE = range(3)
PARENT, PLACE, KIND = range(3)
#: The entries of the programme's state.
NEXT_TIME, N_ALIVE, N_NODES, WORK = range(4)


@portable_kernel
def bound_rest(
    points: Floats, known: Ints, min_segment: int, rest: Floats, whole: Floats, scratch: Floats
) -> None:
    """Fill ``rest[k, i]``: the least loss of unconnected lines from point i on, with k breaks.

    Its first line may be short, since it continues a segment; that of `whole` may not. Both
    tables come in infinite, but for ``rest[0, n] = 0``. Known breaks keep their kind, and are
    not counted.
    """
    n = len(points)
    for start in range(n - 1, -1, -1):
        line = EMPTY_LINE
        for i in range(start, n):
            line = across(advance(line, points, i), known[i])
            scratch[i] = line[5]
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
def _piece(line: Line, kind: int, cutoff: float, owner: int) -> Piece:
    """Return a line's loss as a function of what a break hands on, where it is within a cutoff."""
    weight, _, mean, spread, product, loss = across(line, kind)
    curvature = weight if kind == BEND else spread
    if curvature <= 0.0:
        return 0.0, 0.0, 0.0, 0.0, loss, float(owner)
    centre = mean if kind == BEND else product / spread
    reach = math.sqrt((cutoff - loss) / curvature)
    return centre - reach, centre + reach, centre, curvature, loss, float(owner)


@portable_kernel
def sweep(
    points: Floats,
    known: Ints,
    allowed: Ints,
    charges: Floats,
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
    envelope, scratch = envelopes[0], envelopes[1]
    while state[NEXT_TIME] < len(points) and state[WORK] < max_work:
        i, count = state[NEXT_TIME], 0
        for row in range(state[N_ALIVE]):
            line = across(advance(read_line(lines, row), points, i), known[i])
            if line[5] <= cutoffs[labels[row, N_BREAKS], i]:
                write_line(lines, count, line)
                for column in range(3):
                    labels[count, column] = labels[row, column]
                count += 1
        n_old = count
        state[WORK] += n_old * (3 * len(cutoffs) + 12)
        for k in range(len(cutoffs) - 1 if allowed[i] else 0):
            best, cutoff = -1, cutoffs[k + 1, i]
            for row in range(n_old):
                is_ready = labels[row, N_BREAKS] == k and i - labels[row, LAST_BREAK] >= min_segment
                if is_ready and (best < 0 or lines[row, LOSS] < lines[best, LOSS]):
                    best = row
            if best < 0 or lines[best, LOSS] > cutoff:
                continue
            for kind in range(1, 4):
                # A bend or a shift is of no use where a break of both kinds costs less.
                limit = min(cutoff, lines[best, LOSS] + charges[BOTH]) - charges[kind]
                if charges[kind] == math.inf or (
                    kind == BOTH and lines[best, LOSS] + charges[kind] > cutoff
                ):
                    continue
                n_pieces, free = 0, best if kind == BOTH else -1
                for row in range(0 if kind == BOTH else n_old):
                    is_ready = (
                        labels[row, N_BREAKS] == k and i - labels[row, LAST_BREAK] >= min_segment
                    )
                    if is_ready and lines[row, LOSS] < limit:
                        piece = _piece(read_line(lines, row), kind, limit, row)
                        if piece[3] > 0.0:
                            n_pieces = insert_piece(envelope, n_pieces, piece, 0.0, scratch)
                            state[WORK] += 80
                            if n_pieces < 0:
                                return False
                        elif free < 0 or lines[row, LOSS] < lines[free, LOSS]:
                            free = row  # It hands on nothing, so it serves every value.
                if max(count - len(lines), state[N_NODES] - len(trail)) + n_pieces + 1 > 0:
                    return False
                for j in range(n_pieces + 1):
                    row = int(envelope[j, OWNER]) if j < n_pieces else free
                    for earlier in range(min(j, n_pieces)):
                        if envelope[earlier, OWNER] == row:
                            row = -1
                    if row >= 0:
                        node = state[N_NODES]
                        trail[node, PARENT], trail[node, PLACE], trail[node, KIND] = (
                            labels[row, NODE],
                            i,
                            kind,
                        )
                        write_line(lines, count, across(read_line(lines, row), kind))
                        lines[count, LOSS] += charges[kind]
                        labels[count, N_BREAKS], labels[count, LAST_BREAK], labels[count, NODE] = (
                            k + 1,
                            i,
                            node,
                        )
                        count, state[N_NODES] = count + 1, node + 1
        state[NEXT_TIME], state[N_ALIVE] = i + 1, count
    return True
