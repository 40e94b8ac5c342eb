"""Running the search on one series, in slices between which the time can be checked."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._stats import Loss, PinballLoss
from ..._typing import Floats
from ..runtime import Budget
from ._detrended import Detrended
from ._gap_bounds import fill_gap_bounds
from ._moments import Moments
from ._node import GIVEN, ROOT, Node, Program, Records, Series
from ._quantile import SimplexSolver
from ._queue import Queue
from ._squared import ActiveSetSolver
from ._tree import explore

#: Work is counted in rough nanoseconds, so limits on it give the same result on any machine.
_SLICE = 5e7
_COARSE_BLOCKS, _MAX_TABLE_COLUMNS, _MAX_TABLE_ENTRIES = 4, 16, 2**24


@dataclass(frozen=True)
class Leaf:
    """A fit as the search leaves it: runs without gaps, and a line for each."""

    runs: Records
    outer: int
    levels: Floats  # each run's value at its `begin`
    slopes: Floats
    covariate_coef: Floats
    theta: Floats  # the model's own unknowns; `line` is to be added to their trend
    line: Floats


class Search:
    """The searches on one series under one loss, which share their tables.

    Parameters
    ----------
    series : Series
    loss : Loss
    max_breaks : int
        The most breaks of any model that will be searched.
    keep_slope : bool
        Whether a model restricts slopes, so that no line may be taken out of the series.

    Attributes
    ----------
    series : Series
        What the kernels see: `detrended`, with equal rows merged.
    tolerance : float
        Losses closer than this, plus the relative tolerance, count as equal.
    """

    def __init__(
        self, series: Series, loss: Loss, max_breaks: int, keep_slope: bool = False
    ) -> None:
        self.detrended = Detrended.of(series.without_equal_rows(), loss.power, keep_slope)
        self.series, self.loss = self.detrended.series, loss
        per_row = 1e-12 if loss.is_robust else 1e-14
        self.tolerance = len(self.series.y) * per_row * self.detrended.unit
        self._max_breaks = max_breaks
        self._gap_bounds = np.zeros((1, 1))
        self._n_blocks = 0  # how finely the table has cut the gaps

    def run(
        self, model: Any, cutoff: float, budget: Budget, max_work: float, stage: str
    ) -> tuple[Leaf | None, float]:
        """Find the best fit with a loss below `cutoff`, if any, and a lower bound on all fits."""
        if budget.expired:
            return None, 0.0
        if self._n_blocks and model.n_breaks < self._gap_bounds.shape[1]:
            unconnected = self._gap_bounds[1, model.n_breaks] * self.detrended.unit
            if unconnected >= cutoff + self.tolerance:
                return None, cutoff
        tree, refine_at = self._plant(model, cutoff), np.inf
        if model.n_breaks > 1:
            self._fill_table(_COARSE_BLOCKS, tree, budget)
            # A finer table prunes more, and is made once the search has cost about as much.
            refine_at = 5000.0 * len(self.series.y)
        while tree.is_open and tree.work < max_work:
            if tree.work >= refine_at:
                self._fill_table(self._fine_blocks(), tree, budget)
                refine_at = np.inf
            tree.explore(self._gap_bounds, until=min(max_work, refine_at))
            if budget.expired:
                break
            if tree.is_open:
                budget.report(stage, tree.queue.state["cutoff"], tree.queue.lower_bound)
        return tree.result(self.detrended)

    def run_labelled(
        self, model: Any, runs: Records, cutoff: float, budget: Budget, max_work: float
    ) -> tuple[Leaf | None, float]:
        """Like `run`, among the fits in which the times of `runs` have those runs' labels.

        An infinite `cutoff` means that the caller has no fit yet. The search then ignores the
        time limit until it has found one.
        """
        tree = self._plant(model, cutoff, runs)
        while tree.is_open and tree.work < max_work:
            if budget.expired and tree.queue.state["cutoff"] < np.inf:
                break
            tree.explore(self._gap_bounds, until=max_work)
        return tree.result(self.detrended)

    @cached_property
    def _moments(self) -> Moments:
        return Moments.of(self.series)

    def _plant(self, model: Any, cutoff: float, runs: Records | None = None) -> "_Tree":
        """Allocate a search whose root is the whole series, or has some labelled runs."""
        series, unit = self.series, self.detrended.unit
        n_knots = min(len(series.times), 24 + 5 * model.max_runs)
        n_unknowns = model.n_unknowns + n_knots + series.covariates.shape[1]
        n_constraints = model.n_constraints + 3 * model.max_runs + n_knots
        program = Program.empty(
            len(series.y), n_unknowns, 2 * model.max_runs + n_knots, n_constraints
        )
        program.size["power"] = self.loss.power
        solver: SimplexSolver | ActiveSetSolver
        if isinstance(self.loss, PinballLoss):
            solver = SimplexSolver.of(series, program, self.loss.quantile)
        else:
            solver = ActiveSetSolver.of(self._moments, program)
        n_basis = n_unknowns + n_knots // 2 if self.loss.is_robust else 0
        root, child = (Node.empty(model.max_runs, n_knots, n_basis) for _ in range(2))
        root.head["split"] = ROOT
        if runs is not None:
            root.head["split"], root.head["n_runs"], root.runs[: len(runs)] = GIVEN, len(runs), runs
        queue = Queue.of(root, cutoff / unit, self.tolerance / unit)
        return _Tree(model, solver, series, queue, root, child, program)

    def _fill_table(self, n_blocks: int, tree: "_Tree", budget: Budget) -> None:
        """Compute the gap bounds. Rows that time did not allow stay as they were, and valid."""
        if n_blocks <= self._n_blocks:
            return
        n_times, n_columns = len(self.series.times), min(self._max_breaks + 1, _MAX_TABLE_COLUMNS)
        if not self._n_blocks:
            n_gaps = min(1 << max(n_times - 2, 1).bit_length(), _MAX_TABLE_ENTRIES // n_columns)
            self._gap_bounds = np.zeros((n_gaps, n_columns))
        scratch = np.empty((2, n_blocks + 1), np.int64), np.empty((2, n_blocks + 1, n_columns))
        arguments = (tree.solver, self.series, tree.child, tree.program, self._gap_bounds, *scratch)
        gap = len(self._gap_bounds) - 1
        while gap > 0 and not budget.expired:
            budget.report("bounding the gaps")
            tree.program.size["work"] = 0.0
            gap = fill_gap_bounds(*arguments, gap, _SLICE)
        self._n_blocks = n_blocks if gap == 0 else max(self._n_blocks, 1)

    def _fine_blocks(self) -> int:
        """Return how finely to cut a gap at most; the cost is the square of it."""
        many = self._max_breaks > 2 and len(self.series.times) <= 5000
        return (4 if self.loss.is_robust else 16) * (2 if many else 1)


@dataclass
class _Tree:
    """One search in progress: its queue, its working space, and the work that it has taken."""

    model: Any
    solver: Any
    series: Series
    queue: Queue
    parent: Node
    child: Node
    program: Program
    work: float = 0.0

    @property
    def is_open(self) -> bool:
        return bool(self.queue.state["n_queued"])

    def explore(self, gap_bounds: Floats, until: float) -> None:
        """Go on for one slice, or less if `work` gets to `until`."""
        self.queue, self.program.size["work"] = self.queue.grown(), 0.0
        nodes = self.queue, self.parent, self.child
        limit = min(_SLICE, until - self.work)
        explore(self.model, self.solver, self.series, gap_bounds, *nodes, self.program, limit)
        self.work += self.program.size["work"]

    def result(self, detrended: Detrended) -> tuple[Leaf | None, float]:
        """Return the best leaf and the lower bound, in the units of the original series."""
        bound = max(self.queue.lower_bound, 0.0) * detrended.unit
        if not self.queue.state["found"]:
            return None, bound
        if not np.array_equal(self.child.memory, self.queue.best):  # solve it again, for its lines
            self.parent.memory[:], head = self.queue.best, self.parent.head
            head["split"], head["option"], head["bound"] = GIVEN, 0, 0.0
            self.queue = Queue.of(self.parent, np.inf, 0.0)
            self.explore(np.zeros((1, 1)), until=self.work + 1.0)
        return _read_leaf(self.child, self.program, detrended), bound


def _read_leaf(node: Node, program: Program, detrended: Detrended) -> Leaf:
    n_runs, d, line = node.head["n_runs"], program.size["n_unknowns"], detrended.line
    runs, theta = node.runs[:n_runs].copy(), program.theta[:d] * detrended.scale
    slopes = program.slopes[:n_runs, :d] @ theta
    offsets = runs["begin"] - program.pieces["origin"][:n_runs]
    levels = program.levels[:n_runs, :d] @ theta + offsets * slopes
    levels += line[0] + line[1] * runs["begin"]
    covariate_coef = theta[d - len(line) + 2 :] + line[2:]
    outer = int(node.head["outer"])
    return Leaf(runs, outer, levels, slopes + line[1], covariate_coef, theta, line[:2])
