"""The lower envelope of quadratics, each of which holds on an interval.

A `Piece` is the tuple ``(low, high, centre, curvature, least, owner)``: the function
``least + curvature * (v - centre)**2`` for v from `low` to `high`, and a number that tells the
caller where it came from. The ends must be finite; cut a quadratic off where it gets too high to
matter.

An envelope is the first `count` rows of a table of pieces. They are in ascending order, do not
overlap, and may leave holes.
"""

import math

from ..._typing import Floats
from ..runtime import portable

Piece = tuple[float, float, float, float, float, float]
LOW, HIGH, CENTRE, CURVATURE, LEAST, OWNER = range(6)
PIECE_WIDTH = 6


@portable
def read_piece(table: Floats, row: int) -> Piece:
    """Return a row of an envelope."""
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4], table[row, 5]


@portable
def find_piece(envelope: Floats, count: int, v: float) -> int:
    """Return the first piece that ends after v, or `count` if there is none."""
    first = 0
    while count > 0:
        half = count >> 1
        if envelope[first + half, HIGH] <= v:
            first, count = first + half + 1, count - half - 1
        else:
            count = half
    return first


@portable
def lies_above(envelope: Floats, count: int, piece: Piece, margin: float) -> bool:
    """Tell whether a piece exceeds the envelope by `margin` or more, on all of its interval."""
    covered, row = piece[LOW], find_piece(envelope, count, piece[LOW])
    while row < count and envelope[row, LOW] <= covered:
        other = read_piece(envelope, row)
        end, bend = min(other[HIGH], piece[HIGH]), piece[CURVATURE] - other[CURVATURE]
        closest = covered
        if bend > 0.0:
            closest = piece[CENTRE] + other[CURVATURE] * (piece[CENTRE] - other[CENTRE]) / bend
            closest = min(max(closest, covered), end)
        if min(_excess(piece, other, closest), _excess(piece, other, end)) < margin:
            return False
        if end == piece[HIGH]:
            return True
        covered, row = end, row + 1
    return False


@portable
def insert_piece(envelope: Floats, count: int, piece: Piece, tie: float, scratch: Floats) -> int:
    """Lower the envelope to a piece, wherever that is better by more than `tie`.

    `scratch` has the shape of `envelope`. Returns the new count, or -1 if the rows might not
    suffice; the envelope is then unchanged.
    """
    first = stop = find_piece(envelope, count, piece[LOW])
    covered, n_new = piece[LOW], 0
    while stop < count and envelope[stop, LOW] < piece[HIGH]:
        if count + n_new + 8 > len(envelope):
            return -1
        other = read_piece(envelope, stop)
        low, high = max(other[LOW], piece[LOW]), min(other[HIGH], piece[HIGH])
        n_new = _append(scratch, n_new, other, other[LOW], low)
        n_new = _append(scratch, n_new, piece, covered, low)
        for end in _crossings(piece, other, low, high, tie):
            better = _excess(piece, other, 0.5 * (low + end)) < -tie
            n_new = _append(scratch, n_new, piece if better else other, low, end)
            low = end
        n_new = _append(scratch, n_new, other, high, other[HIGH])
        covered, stop = high, stop + 1
    if count >= len(envelope):
        return -1
    n_new = _append(scratch, n_new, piece, covered, piece[HIGH])
    shift = first + n_new - stop
    for moved in range(count - stop if shift else 0):
        row = count - 1 - moved if shift > 0 else stop + moved
        for column in range(PIECE_WIDTH):
            envelope[row + shift, column] = envelope[row, column]
    for row in range(n_new):
        for column in range(PIECE_WIDTH):
            envelope[first + row, column] = scratch[row, column]
    return count + shift


@portable
def _excess(piece: Piece, other: Piece, v: float) -> float:
    """Return by how much one piece exceeds another at v."""
    own, others = v - piece[CENTRE], v - other[CENTRE]
    return (piece[LEAST] - other[LEAST]) + (
        piece[CURVATURE] * own * own - other[CURVATURE] * others * others
    )


@portable
def _crossings(
    piece: Piece, other: Piece, low: float, high: float, tie: float
) -> tuple[float, float, float]:
    """Cut an interval in three where the excess of a piece passes `-tie`; return the parts' ends.

    The roots are found about the centre of the narrower quadratic. There they keep their digits
    even if the interval runs up to far higher losses.
    """
    narrower = piece if piece[CURVATURE] > other[CURVATURE] else other
    origin = min(max(narrower[CENTRE], low), high)
    a = piece[CURVATURE] - other[CURVATURE]
    b = piece[CURVATURE] * (origin - piece[CENTRE]) - other[CURVATURE] * (origin - other[CENTRE])
    c = _excess(piece, other, origin) + tie
    discriminant = b * b - a * c
    if not discriminant > 0.0:  # the sign is the same throughout, except perhaps at one point
        return low, low, high
    q = -b - math.copysign(math.sqrt(discriminant), b)
    one = min(max(origin + c / q, low), high)
    two = min(max(origin + q / a, low), high) if a != 0.0 else high
    return min(one, two), max(one, two), high


@portable
def _append(table: Floats, count: int, piece: Piece, low: float, high: float) -> int:
    """Add a part of a piece to an envelope, or lengthen its last row; return the new count."""
    if high <= low:
        return count
    if count > 0 and table[count - 1, OWNER] == piece[OWNER] and table[count - 1, HIGH] == low:
        table[count - 1, HIGH] = high
        return count
    table[count, LOW], table[count, HIGH], table[count, OWNER] = low, high, piece[OWNER]
    table[count, CENTRE], table[count, CURVATURE], table[count, LEAST] = (
        piece[2],
        piece[3],
        piece[4],
    )
    return count + 1
