"""The least loss inside each gap that bisection can make, for any number of breaks.

The bound is that of unconnected lines, each with covariate effects of its own, so it holds
whatever the model and its constraints. Gap 1 lies between the first and the last time, and
the halves of gap g are 2g and 2g + 1. A gap is cut into its descendants some levels down.
Consecutive blocks without a break share one line; a block with breaks costs its own bound.
Where the blocks are empty this is the exact optimum of unconnected lines.
"""

from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import in_place, in_place_kernel, portable
from ._interface import line_loss
from ._node import Node, Program, Series


@in_place_kernel
def fill_gap_bounds(
    solver: Any,
    series: Series,
    node: Node,
    program: Program,
    gap_bounds: Floats,
    blocks: Ints,
    least: Floats,
    gap: int,
    work_limit: float,
) -> int:
    """Raise the table from row `gap` down to row 1; return the next row when the work is spent.

    `blocks` has two rows of ``2**depth + 1`` entries; `least` is (2, that many, breaks + 1).
    """
    starts, n_columns = series.starts, gap_bounds.shape[1]
    edges, block_gaps = blocks[0], blocks[1]
    # The least loss before an edge that follows a break, and up to and including an edge.
    before, through = least[0], least[1]
    while gap > 0 and program.size.work < work_limit:
        n_blocks = _cut(gap, len(series.times), edges, block_gaps)
        for b in range(n_blocks + 1):
            for j in range(n_columns):
                before[b, j], through[b, j] = np.inf if b else 0.0, np.inf
        for a in range(n_blocks + 1):
            start = done = starts[edges[a] + (a == 0)]
            for b in range(a, n_blocks + 1):
                stop = starts[edges[b] + (b < n_blocks)]
                cost = 0.0
                if stop - start > 1:
                    cost, done = line_loss(solver, series, node, program, (start, done, stop)), stop
                for j in range(n_columns):
                    through[b, j] = min(through[b, j], before[a, j] + cost)
            inside = block_gaps[a] if a < n_blocks and block_gaps[a] < len(gap_bounds) else 0
            for j in range(1, n_columns if a < n_blocks else 0):
                for k in range(1, j + 1):
                    cost = through[a, j - k] + gap_bounds[inside, k]
                    before[a + 1, j] = min(before[a + 1, j], cost)
        for j in range(n_columns):
            gap_bounds[gap, j] = max(gap_bounds[gap, j], through[n_blocks, j])
        program.size.work += n_blocks**2 * n_columns + 20
        gap -= 1
    return gap


@in_place
def _cut(gap: int, n_times: int, edges: Ints, block_gaps: Ints) -> int:
    """List the edges of a gap's blocks and the blocks' own numbers; return how many blocks."""
    low, high = gap_ends(gap, n_times)
    edges[0], n_blocks, width = low, 0, len(edges) - 1
    while width > 1 and width >= 2 * (high - low):
        width //= 2
    for block in range(gap * width, (gap + 1) * width):
        high = gap_ends(block, n_times)[1]
        if high > edges[n_blocks]:
            block_gaps[n_blocks] = block if width > 1 else 0
            n_blocks += 1
            edges[n_blocks] = high
    return n_blocks


@portable
def gap_ends(gap: int, n_times: int) -> tuple[int, int]:
    """Return the two labelled times between which a gap lies."""
    low, high, bit = 0, n_times - 1, 1
    while 2 * bit <= gap:
        bit *= 2
    while bit > 1:
        bit //= 2
        middle = (low + high) // 2
        low, high = (middle, high) if gap & bit else (low, middle)
    return low, high
