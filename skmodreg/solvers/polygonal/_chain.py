"""Least-squares polygons by passing quadratics along the chain of their knots.

The least loss of everything to one side of a knot is a quadratic ``a v**2 - 2 b v + c`` in the
polygon's value v there. A segment turns the quadratic at one of its ends into that at the
other, so a knot can be tried at every time between its neighbours in linear time. Losses omit
the sum of squares of y, which is the same for all polygons.

Segment j holds the times ``cuts[j]:cuts[j + 1]`` and runs from ``knots[j]`` to ``knots[j + 1]``.
"""

import numpy as np

from ..._typing import Floats, Ints
from ..dynamic import Points
from ..runtime import in_place, in_place_kernel

Quadratic = tuple[float, float, float]
Sums = tuple[float, float, float, float, float]  # of w, wd, wdd, wy and wdy; d is from a knot
_TINY = 1e-30


@in_place_kernel
def place_on_grid(
    points: Points, grid: Ints, states: Floats, parents: Ints, blocks: Floats
) -> None:
    """Place up to ``len(states) - 1`` knots on a grid of times, by dynamic programming.

    Of all the ways to reach a knot only the one with the least loss is kept, although another
    might suit what follows better. That makes this a heuristic.
    """
    t = points.t
    for b in range(1, len(grid)):
        sums = _sum(points, grid[b - 1] + (b > 1), grid[b] + 1, t[grid[b - 1]])
        for i in range(5):
            blocks[b, i] = sums[i]
    for a in range(len(grid) - 1):
        w, wd, wdd, wy, wdy = 0.0, 0.0, 0.0, 0.0, 0.0
        for b in range(a + 1, len(grid)):
            shift = t[grid[b - 1]] - t[grid[a]]
            wdd += blocks[b, 2] + shift * (2 * blocks[b, 1] + shift * blocks[b, 0])
            wd, wdy = (
                wd + blocks[b, 1] + shift * blocks[b, 0],
                wdy + blocks[b, 4] + shift * blocks[b, 3],
            )
            w, wy = w + blocks[b, 0], wy + blocks[b, 3]
            if grid[b] - grid[a] + (a == 0) < points.min_segment:
                continue
            for k in range(1 if a else 0, min(a + 1, len(states)) if a else 1):
                if a and parents[k - 1, a] < 0:
                    continue
                before = _read(states[k - 1], a) if a else (0.0, 0.0, 0.0)
                after = _cross(before, (w, wd, wdd, wy, wdy), t[grid[b]] - t[grid[a]])
                least = _minimum(after)
                if parents[k, b] < 0 or least < states[k, b, 3] - 1e-11:
                    _write(states[k], b, after)
                    states[k, b, 3], parents[k, b] = least, a


@in_place_kernel
def sweep(
    points: Points, cuts: Ints, knots: Floats, behind: Floats, scratch: Floats, insert: bool
) -> tuple[float, int, float]:
    """Move each knot in turn to its best place between its neighbours, and return the loss.

    With `insert`, move nothing: return the least loss with one more knot, its cut and position.
    """
    n_segments = len(cuts) - 1
    _write(behind, n_segments, (0.0, 0.0, 0.0))
    for j in range(n_segments - 1, 0, -1):
        sums = _sum(points, cuts[j], cuts[j + 1], knots[j + 1])
        _write(behind, j, _cross(_read(behind, j + 1), sums, knots[j] - knots[j + 1]))
    ahead, best = (0.0, 0.0, 0.0), (np.inf, -1, 0.0)
    for j in range(n_segments):
        far = j + 1 if insert else j + 2
        if far <= n_segments:
            ends = (cuts[j], cuts[far], knots[j], knots[far])
            found = _scan(points, ends, ahead, _read(behind, far), scratch)
            if insert and found[0] < best[0]:
                best = found
            elif not insert and found[1] >= 0:
                cuts[j + 1], knots[j + 1] = found[1], found[2]
        ahead = _cross(ahead, _sum(points, cuts[j], cuts[j + 1], knots[j]), knots[j + 1] - knots[j])
    return best if insert else (_minimum(ahead), -1, 0.0)


@in_place
def _scan(
    points: Points,
    ends: tuple[int, int, float, float],
    ahead: Quadratic,
    behind: Quadratic,
    scratch: Floats,
) -> tuple[float, int, float]:
    """Find the best knot between two others.

    For each cut both sides get their own best line. If those cross between the two times at
    the cut, that is the knot; otherwise the best knot there is one of these times (Hudson).
    """
    t, (start, stop, left, right), m = points.t, ends, points.min_segment
    sums = (0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(stop - 1, start, -1):
        sums = _add(sums, points, i, right)
        for k in range(5):
            scratch[i, k] = sums[k]
    sums, best = _sum(points, start, min(start + m - 1, stop), left), (np.inf, -1, 0.0)
    for cut in range(start + m, stop - m + 1):
        sums = _add(sums, points, cut - 1, left)
        row = scratch[cut]
        first, second = _line(ahead, sums), _line(behind, (row[0], row[1], row[2], row[3], row[4]))
        apart = first[0] + second[0]
        if apart >= best[0] - 1e-11:
            continue
        earlier = 0.0
        for side in range(2):
            knot = t[cut - 1 + side]
            value, variance = _at(first, knot - left)
            other, other_variance = _at(second, knot - right)
            jump = value - other
            loss = apart + jump**2 / (variance + other_variance)
            if side and earlier * jump < 0 and not points.observed_knots:
                loss, knot = apart, knot - (knot - t[cut - 1]) * jump / (jump - earlier)
            if loss < best[0] - 1e-11 and left < knot < right:
                best = (loss, cut, knot)
            earlier = jump
    return best


@in_place
def _line(prior: Quadratic, sums: Sums) -> tuple[float, ...]:
    """Return the best line's loss, centre, value there and slope, and those two's variances."""
    weight, total = prior[0] + sums[0], prior[1] + sums[3]
    centre, value = sums[1] / weight, total / weight
    spread, covariance = sums[2] - centre * sums[1], sums[4] - centre * total
    inverse = 1.0 / (max(spread, 0.0) + 1e-12 * sums[2] + _TINY)
    loss = prior[2] - value * total - covariance * covariance * inverse
    return loss, centre, value, covariance * inverse, 1.0 / weight, inverse


@in_place
def _at(line: tuple[float, ...], d: float) -> tuple[float, float]:
    return line[2] + line[3] * (d - line[1]), line[4] + line[5] * (d - line[1]) ** 2


@in_place
def _cross(prior: Quadratic, sums: Sums, length: float) -> Quadratic:
    """Carry a quadratic across a segment of signed length."""
    scale = 1.0 / length
    far, far_far, far_y = sums[1] * scale, sums[2] * scale * scale, sums[4] * scale
    near_far = far - far_far
    near_near = prior[0] + sums[0] - far - near_far
    inverse = 1.0 / near_near if near_near > 1e-12 * sums[0] else 0.0
    near_y = prior[1] + sums[3] - far_y
    return (
        max(far_far - near_far**2 * inverse, 0.0),
        far_y - near_far * near_y * inverse,
        prior[2] - near_y**2 * inverse,
    )


@in_place
def _minimum(quadratic: Quadratic) -> float:
    return quadratic[2] - (quadratic[1] ** 2 / quadratic[0] if quadratic[0] > 1e-12 else 0.0)


@in_place
def _add(sums: Sums, points: Points, i: int, origin: float) -> Sums:
    w, d, y = points.w[i], points.t[i] - origin, points.y[i]
    return sums[0] + w, sums[1] + w * d, sums[2] + w * d * d, sums[3] + w * y, sums[4] + w * d * y


@in_place
def _sum(points: Points, start: int, stop: int, origin: float) -> Sums:
    sums = (0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(start, stop):
        sums = _add(sums, points, i, origin)
    return sums


@in_place
def _read(table: Floats, i: int) -> Quadratic:
    return table[i, 0], table[i, 1], table[i, 2]


@in_place
def _write(table: Floats, i: int, quadratic: Quadratic) -> None:
    table[i, 0], table[i, 1], table[i, 2] = quadratic
