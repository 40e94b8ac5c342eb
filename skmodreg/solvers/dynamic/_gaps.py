"""Which candidates need to break inside a gap."""

from ..._typing import Floats, Ints
from ..quadratics import OWNER, best_value, covariance, find_piece
from ..runtime import as_variable, portable
from ._candidates import (
    ABOVE_TIME,
    ABOVE_VALUE,
    BELOW_TIME,
    BELOW_VALUE,
    LOSS,
    VIOLATION,
    address,
    line_at,
)
from ._update import LENIENCY, MARGIN, tie_at


@portable
def keep_minima(
    table: Floats,
    count: int,
    gap: tuple[float, float, float],
    envelope: Floats,
    n_pieces: int,
    kept: Ints,
    rounding: float,
) -> int:
    """List the candidates whose minimum no other can replace before a break; count them.

    The `gap` is its start, its width, and the highest loss of interest. The likeliest to replace a
    candidate is the owner of the envelope at its value. That one must be truly better, while those
    already kept also win ties.
    """
    (now, width, limit), n_kept = gap, 0
    for c in range(count):
        a = address(c)
        if table[a + VIOLATION] > 0.0 or table[a + LOSS] > limit:
            continue
        line = line_at(table, a)
        near, far = best_value(line, 0.0), best_value(line, width)
        p, tie = find_piece(envelope, n_pieces, near), tie_at(line[5], rounding)
        j, replaced = n_kept if p < n_pieces else n_kept - 1, False
        while j >= 0 and not replaced:
            rival = kept[j] if j < n_kept else as_variable(envelope[p, OWNER])
            loss = line[5] + (tie if j < n_kept else -MARGIN * tie)
            replaced = _can_meet(table, rival, (now, width, near, far), loss, tie)
            j -= 1
        if not replaced:
            kept[n_kept] = a
            n_kept += 1
    return n_kept


@portable
def _can_meet(table: Floats, a: int, segment: tuple[float, ...], loss: float, tie: float) -> bool:
    """Tell whether a candidate can meet a line anywhere in the gap, for no more than `loss`.

    The `segment` is the gap's start and width, and the line's values at its two ends. By convexity
    it is enough to meet the line at both ends, from the same side.
    """
    (now, width, near, far), line = segment, line_at(table, a)
    above, below = table[a + ABOVE_TIME] - now, table[a + BELOW_TIME] - now
    sides = 1.0
    for end in range(2):
        offset, other = end * width, width - end * width
        miss = (far if end else near) - best_value(line, offset)
        multiplier = miss / covariance(line, offset, offset)
        if line[5] + multiplier * miss > loss:
            return False
        for at, value, sign in (
            (above, table[a + ABOVE_VALUE], 1.0),
            (below, table[a + BELOW_VALUE], -1.0),
        ):
            slack = sign * (
                best_value(line, at) + multiplier * covariance(line, at, offset) - value
            )
            if slack < 0.0 and slack * slack > LENIENCY * tie * covariance(line, at, at):
                return False
        # How far the meeting line passes above the given one, at the other end of the gap.
        over = best_value(line, other) + multiplier * covariance(line, other, offset)
        over -= near if end else far
        sides *= over if over * over > tie * covariance(line, other, other) else 0.0
    return sides <= 0.0
