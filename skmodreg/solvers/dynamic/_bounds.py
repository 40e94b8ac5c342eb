"""A lower bound on the loss of the points from any time on: that of unconnected lines.

Its cost grows with the square of the length, so a very long series is taken in blocks of a few
points. Each line then covers whole blocks, and a block that holds a break costs nothing.
"""

import math

import numpy as np

from ..._typing import Floats
from ..quadratics import LOSS, extend_line
from ..runtime import interpreted_if_small, portable, portable_kernel
from ._candidates import BLOCK, LANES, N_FIELDS, Points, line_at, set_line

#: The steps, about a quarter of a second, that the bound may take. This sets the size of a block.
_MAX_STEPS = 3e9


def unconnected_bounds(points: Points, max_breaks: int) -> Floats:
    """Return an array whose entry [i, k] bounds the points from i on, with up to k breaks."""
    n = len(points.t)
    block = math.ceil(n * math.sqrt((max_breaks + 8) / _MAX_STEPS))
    n_blocks = -(-n // block)
    lines = np.zeros(-(-n_blocks // LANES) * BLOCK)
    bounds = np.zeros((max_breaks + 1, n_blocks + 2))
    t, y, w = points.mirrored()[:3]
    fill = interpreted_if_small(fill_prefix_bounds, points.seconds_in_python(max_breaks))
    fill(t, y, w, block, lines, np.empty(n_blocks), bounds)
    whole_blocks = np.arange(n, -1, -1) // block
    whole_blocks[0] = n_blocks
    return bounds.T[whole_blocks + 1]


@portable_kernel
def fill_prefix_bounds(
    t: Floats, y: Floats, w: Floats, block: int, lines: Floats, losses: Floats, bounds: Floats
) -> None:
    """Set ``bounds[k, a + 1]`` for the first a blocks, and up to k breaks.

    `lines` is a table of candidates that holds the line from the start of each block, and `losses`
    a copy of their losses. `lines` and `bounds` start as zeros.
    """
    skipped = 1 if block > 1 else 0
    for count in range(1, len(losses) + 1):
        for i in range((count - 1) * block, min(count * block, len(t))):
            step, value, weight = t[i] - t[max(i - 1, 0)], y[i], w[i]
            for first in range(0, count, LANES):
                lanes, copies = lines[first * N_FIELDS :], losses[first:]
                for a in range(min(count - first, LANES)):
                    line = extend_line(line_at(lanes, a), step, value, weight)
                    set_line(lanes, a, line)
                    copies[a] = line[LOSS]
        bounds[0, count + 1] = losses[0]
        for k in range(1, len(bounds)):
            least = _least_sum(losses, bounds[k - 1, 1 - skipped :], count)
            bounds[k, count + 1] = min(least, bounds[k - 1, count]) if skipped else least


@portable
def _least_sum(first: Floats, second: Floats, count: int) -> float:
    """Return the least of the first `count` sums of two arrays, which hold no negative number.

    Such numbers are ordered as their bits are when read as integers, and the compiler uses vector
    instructions only for a minimum of integers.
    """
    least = np.float64(np.inf).view(np.int64)
    for a in range(count):
        least = min(least, np.float64(first[a] + second[a]).view(np.int64))
    return np.int64(least).view(np.float64)
