"""Taking a point into the candidates, and dropping those that can no longer win.

Tolerances are multiples of `tie_at` a candidate's own loss, which the final loss can only exceed.
"""

import math

import numpy as np

from ..._typing import Floats
from ..quadratics import (
    LEAST,
    Line,
    Piece,
    best_value,
    covariance,
    extend_line,
    is_determined,
    lies_above,
)
from ..runtime import as_variable, portable, portable_inline
from ._candidates import (
    ABOVE_TIME,
    ABOVE_VALUE,
    BELOW_TIME,
    BELOW_VALUE,
    BLOCK,
    EXPIRES,
    HIGHEST,
    LANES,
    LOSS,
    LOWEST,
    VIOLATION,
    address,
    line_at,
    set_line,
)

#: A line counts as allowed if moving it there costs no more than this many ties. Otherwise rounding
#: could reject an optimum that lies where two candidates meet, once from each side.
LENIENCY = 100.0
#: A candidate only loses to one of another kind that is better by this many ties.
MARGIN = 1000.0


@portable
def tie_at(loss: float, rounding: float) -> float:
    """Return the difference within which losses of this size count as equal."""
    return 1e-13 * loss + rounding


@portable
def update_block(
    block: Floats, count: int, point: tuple[float, ...], limit: float, rounding: float
) -> None:
    """Add a point to the first candidates of a block; find where they may break within `limit`.

    The point is its time, the step from the time before, y and the weight.
    """
    now, step, y, w = point
    for a in range(min(count, LANES)):
        line = extend_line(line_at(block, a), step, y, w)
        set_line(block, a, line)
        variance = covariance(line, 0.0, 0.0)
        radius = math.sqrt(max(limit - line[5], 0.0) * variance)
        moves, leniency = (0.0, -radius, radius), LENIENCY * tie_at(line[5], rounding)
        above = (block[a + ABOVE_TIME] - now, block[a + ABOVE_VALUE], 1.0)
        below = (block[a + BELOW_TIME] - now, block[a + BELOW_VALUE], -1.0)
        moves = _within(line, variance, above, leniency, moves)
        violation, low, high = _within(line, variance, below, leniency, moves)
        value, determined = best_value(line, 0.0), is_determined(line)
        block[a + VIOLATION] = violation if determined else np.inf
        block[a + LOWEST] = value + low if determined else np.inf
        block[a + HIGHEST] = value + high


@portable_inline
def _within(
    line: Line, variance: float, limit: tuple[float, ...], leniency: float, moves: tuple[float, ...]
) -> tuple[float, float, float]:
    """Tighten the violation, and the range in which the current value may move, by one point."""
    (offset, value, sign), (violation, low, high) = limit, moves
    own_variance = covariance(line, offset, offset)
    slack = sign * (best_value(line, offset) - value) + math.sqrt(leniency * own_variance)
    # The best line through a value that has moved by 1 gains `rate / variance` of slack.
    rate = sign * covariance(line, offset, 0.0) + 0.0  # -0.0 would divide to the wrong infinity
    edge = -slack * variance / rate
    return (
        max(violation, slack * slack / own_variance if slack < 0.0 else 0.0),
        edge if rate >= 0.0 and edge > low else low,
        edge if rate < 0.0 and edge < high else high,
    )


@portable
def prune(
    table: Floats,
    n_old: int,
    count: int,
    times: tuple[int, int, float],
    ceiling: float,
    envelope: Floats,
    n_pieces: int,
    rounding: float,
) -> int:
    """Drop the candidates that pass the ceiling or have expired; return how many are left.

    The first `n_old` have taken in the current point. One of them that lies above the `envelope` of
    those with a break fewer is set to expire, once a rival that breaks now can do all that it can.
    `times` are the current index, that index of expiry, and the current time.
    """
    (i, expires, now), n_kept, best_rival = times, as_variable(0), np.inf
    for p in range(n_pieces):
        best_rival = min(best_rival, envelope[p, LEAST])
    for c in range(count):
        a = address(c)
        if c < n_old and table[a + VIOLATION] < np.inf:
            least = table[a + LOSS] + table[a + VIOLATION]
            if least > ceiling or table[a + EXPIRES] < i:
                continue
            if least > best_rival and table[a + EXPIRES] == np.inf:
                piece = _least_loss_by_value(table, a, now, ceiling)
                if lies_above(envelope, n_pieces, piece, MARGIN * tie_at(least, rounding)):
                    table[a + EXPIRES] = expires
        target = address(n_kept)
        for field in range(0, BLOCK if target < a else 0, LANES):
            table[target + field] = table[a + field]
        n_kept += 1
    return n_kept


@portable
def _least_loss_by_value(table: Floats, a: int, now: float, ceiling: float) -> Piece:
    """Bound the loss of a candidate's allowed lines by their value now, up to the ceiling.

    If its best line is not allowed, the loss grows away from the best line through the point that
    it misses.
    """
    line = line_at(table, a)
    offset = table[a + ABOVE_TIME] - now
    miss = table[a + ABOVE_VALUE] - best_value(line, offset)
    if miss <= 0.0:
        offset = table[a + BELOW_TIME] - now
        miss = min(table[a + BELOW_VALUE] - best_value(line, offset), 0.0)
    multiplier, variance = miss / covariance(line, offset, offset), covariance(line, 0.0, 0.0)
    value = best_value(line, 0.0) + multiplier * covariance(line, offset, 0.0)
    loss = line[5] + multiplier * miss
    radius = math.sqrt(max(ceiling - loss, 0.0) * variance)
    return value - radius, value + radius, value, 1.0 / variance, loss, 0.0
