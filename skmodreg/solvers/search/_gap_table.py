"""The table of gap bounds, which gets better as a search turns out to be hard.

It starts as the bound of unconnected lines on coarse blocks, and then on fine ones. After that, one
column after another is raised to the optimum of a connected polygon. Each step waits until the
search has cost more than the step will.
"""

import numpy as np

from ..._stats import Loss
from ..runtime import Budget
from ._gap_bounds import fill_gap_bounds, gap_ends
from ._node import RUN, Series
from ._polygonal import PolygonalModel
from ._runnable import runnable
from ._tree import SLICE, Tree

_COARSE_BLOCKS, _MAX_COLUMNS, _MAX_ENTRIES = 4, 16, 2**24
#: The rows that may get the optima of connected polygons.
_CONNECTED_GAPS = 64
#: On so few rows, up to three breaks gain too little from the table to be worth compiling it.
_FEW_ROWS = 150
#: With more covariates, a gap gains so much from effects of its own that connecting does not pay.
_FEW_COVARIATES = 3


class GapTable:
    """Lower bounds on the loss inside each gap, for each number of breaks.

    Parameters
    ----------
    series : Series
    loss : Loss
    max_breaks : int
    """

    def __init__(self, series: Series, loss: Loss, max_breaks: int) -> None:
        self.bounds = np.zeros((1, 1))
        self._series, self._loss = series, loss
        self._n_columns = min(max_breaks + 1, _MAX_COLUMNS)
        many = max_breaks > 2 and len(series.times) <= 5000
        self._fine_blocks = (4 if loss.is_robust else 16) * (2 if many else 1)  # cost: the square
        self._n_blocks = 0  # how finely the gaps have been cut
        self._n_connected = 0  # the most breaks for which there are connected polygons
        self._connecting_work = 0.0  # what that last column took

    def whole(self, n_breaks: int) -> float:
        """Return the bound for the whole series."""
        return self.bounds[1, n_breaks] if self._n_blocks and n_breaks < self._n_columns else 0.0

    def next_due(self, n_breaks: int, ratio: float) -> float:
        """Return the work after which a search with so many breaks should `improve` the table.

        A column of connected polygons waits for `ratio` times the work that the last one took.
        """
        n = len(self._series.y)
        if n_breaks <= (3 if n <= _FEW_ROWS else 1):
            return np.inf
        if self._n_blocks < self._fine_blocks:
            return 0.0 if self._n_blocks < _COARSE_BLOCKS else 5000.0 * n
        connects = n_breaks > 3 and self._series.covariates.shape[1] <= _FEW_COVARIATES
        if connects and self._n_connected < min(n_breaks - 2, self._n_columns - 1):
            return max(1e7 + 1e4 * n, ratio * self._connecting_work)
        return np.inf

    def improve(self, tree: Tree, budget: Budget) -> None:
        """Take the next step. Rows that time does not allow stay as they were, and valid."""
        budget.report("bounding the gaps")
        if self._n_blocks < self._fine_blocks:
            coarse = self._n_blocks < _COARSE_BLOCKS
            self._fill(_COARSE_BLOCKS if coarse else self._fine_blocks, tree, budget)
        else:
            self._n_connected += 1
            self._connecting_work = self._connect(self._n_connected, tree, budget)
            tree.work += self._connecting_work

    def _fill(self, n_blocks: int, tree: Tree, budget: Budget) -> None:
        """Compute the bounds of unconnected lines, in the working space of a search."""
        n_times, n_columns = len(self._series.times), self._n_columns
        if not self._n_blocks:
            n_gaps = min(1 << max(n_times - 2, 1).bit_length(), _MAX_ENTRIES // n_columns)
            self.bounds = np.zeros((n_gaps, n_columns))
        scratch = np.empty((2, n_blocks + 1), np.int64), np.empty((2, n_blocks + 1, n_columns))
        arguments = (tree.solver, self._series, tree.child, tree.program, self.bounds, *scratch)
        gap = len(self.bounds) - 1
        while gap > 0 and not budget.expired:
            tree.program.size["work"] = 0.0
            gap = runnable(fill_gap_bounds)(*arguments, gap, SLICE)
        self._n_blocks = n_blocks if gap == 0 else max(self._n_blocks, 1)

    def _connect(self, n_breaks: int, main: Tree, budget: Budget) -> float:
        """Raise the bounds of the larger gaps to the optimum of one polygon; return the work.

        Each is a small search of its own, which profits from those of its halves. None gets more
        work than the `main` search has taken.
        """
        series = self._series
        model = PolygonalModel.unrestricted(n_breaks, series.times)
        tree = Tree.allocate(model, series, self._loss, main.moments)
        n_params = 2 * n_breaks + 2 + series.covariates.shape[1]
        for gap in range(min(len(self.bounds), _CONNECTED_GAPS) - 1, 1, -1):
            low, high = gap_ends(gap, len(series.times))
            if high - low - 1 <= n_params:
                continue
            # The root labels the gap's two ends, whose own rows are left out.
            runs, size = np.zeros(2, RUN), tree.program.size
            runs["label"], runs["gap"] = (0, n_breaks), (gap, 0)
            runs["first"] = runs["last"] = low, high
            runs["begin"] = runs["end"] = series.times[[low, high]]
            size["first_row"], size["end_row"] = series.starts[low + 1], series.starts[high]
            tree.start(runs, np.inf, main.queue.state["tolerance"])
            until = tree.work + main.work
            while tree.is_open and tree.work < until and not budget.expired:
                tree.explore(self.bounds, until)
            if self.bounds[gap, n_breaks] < tree.queue.lower_bound < np.inf:
                self.bounds[gap, n_breaks] = tree.queue.lower_bound
        return tree.work
