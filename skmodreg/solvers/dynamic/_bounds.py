"""A lower bound on the loss of the points from any time on: that of unconnected lines.

So that the cost is linear in the length, the points are taken in blocks. Each line covers whole
blocks, and a block that holds a break costs nothing. With blocks of one point none is left out.
"""

import numpy as np

from ..._typing import Floats
from ..quadratics import EMPTY_LINE, LOSS, extend_line
from ..runtime import portable_kernel


@portable_kernel
def fill_suffix_bounds(t: Floats, y: Floats, w: Floats, block: int, bounds: Floats) -> None:
    """Set ``bounds[a, k]`` for the points from block a on, and up to k breaks.

    `bounds` starts as zeros, and has two rows more than there are blocks.
    """
    skipped = 1 if block > 1 else 0
    for a in range(len(bounds) - 3, -1, -1):
        line, least = EMPTY_LINE, bounds[a]
        for k in range(1, len(least)):
            least[k] = bounds[a + 1, k - 1] if skipped else np.inf
        for b in range(a + 1, len(bounds) - 1):
            for i in range((b - 1) * block, min(b * block, len(t))):
                line = extend_line(line, t[i] - t[max(i - 1, 0)], y[i], w[i])
            for k in range(1, len(least)):
                least[k] = min(least[k], line[LOSS] + bounds[b + skipped, k - 1])
        least[0] = line[LOSS]
