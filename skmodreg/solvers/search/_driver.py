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
from ._quantile import QuantileLoss
from ._squared import SquaredLoss
from ._tree import Tree, explore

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
    tolerance : float
        Losses closer than this, plus the relative tolerance, count as equal.
    """

    def __init__(
        self, series: Series, loss: Loss, max_breaks: int, keep_slope: bool = False
    ) -> None:
        self.detrended = Detrended.of(series, loss.power, keep_slope)
        self.series, self.loss = self.detrended.series, loss
        self.tolerance = len(series.y) * (1e-12 if loss.is_robust else 1e-14) * self.detrended.unit
        self._max_breaks = max_breaks
        self._gap_bounds = np.zeros((1, 1))
        self._n_blocks = 0  # how finely the table has cut the gaps

    def run(
        self,
        model: Any,
        cutoff: float,
        budget: Budget,
        *,
        max_work: float = np.inf,
        runs: Records | None = None,
        stage: str = "searching",
    ) -> tuple[Leaf | None, float]:
        """Find the best fit with a loss below `cutoff`, if any, and a lower bound on all fits.

        With `runs`, only the fits that have those labels are searched; without a cutoff, that
        goes on until one is found, whatever the time.
        """
        if budget.expired and cutoff < np.inf:
            return None, 0.0
        if runs is None and model.n_breaks < self._gap_bounds.shape[1] and self._n_blocks:
            unconnected = self._gap_bounds[1, model.n_breaks] * self.detrended.unit
            if unconnected >= cutoff + self.tolerance:
                return None, cutoff
        parent, child, program = self._allocate(model)
        loss = self._loss(program)
        program.size["power"], unit = self.loss.power, self.detrended.unit
        if runs is None:
            parent.head["split"] = ROOT
            if model.n_breaks > 1:
                self._fill_table(_COARSE_BLOCKS, loss, child, program, budget)
        else:
            parent.head["split"], parent.head["n_runs"] = GIVEN, len(runs)
            parent.runs[: len(runs)] = runs
        tree = Tree.planted(parent, cutoff / unit, self.tolerance / unit)
        arguments = (model, loss, self.series, self._gap_bounds)
        state, spent = tree.state, 0.0
        # A finer table prunes more, and is made once the search has cost about as much.
        patience = 5000.0 * len(self.series.y) if runs is None and model.n_breaks > 1 else np.inf
        while state["n_queued"] and spent < max_work:
            if spent >= patience:
                self._fill_table(self._fine_blocks(), loss, child, program, budget)
                patience = np.inf
            tree, program.size["work"] = tree.with_room(), 0.0
            work = min(_SLICE, max_work - spent, patience - spent)
            explore(*arguments, tree, parent, child, program, work)
            spent += program.size["work"]
            if budget.expired and (runs is None or state["found"] or cutoff < np.inf):
                break
            if state["n_queued"] and runs is None:
                budget.report(stage, state["cutoff"], tree.lower_bound)
        bound = max(tree.lower_bound, 0.0) * unit
        if not state["found"]:
            return None, bound
        if not np.array_equal(child.memory, tree.best):  # solve it once more, to read its lines
            parent.memory[:] = tree.best
            parent.head["split"], parent.head["option"], parent.head["bound"] = GIVEN, 0, 0.0
            program.size["work"] = 0.0
            explore(*arguments, Tree.planted(parent, np.inf, 0.0), parent, child, program, 1.0)
        return _read_leaf(child, program, self.detrended), bound

    @cached_property
    def _moments(self) -> Moments:
        return Moments.of(self.series)

    def _loss(self, program: Program) -> SquaredLoss | QuantileLoss:
        if isinstance(self.loss, PinballLoss):
            return QuantileLoss.of(self.series, program, self.loss.quantile)
        return SquaredLoss.of(self._moments, program)

    def _allocate(self, model: Any) -> tuple[Node, Node, Program]:
        n_knots = min(len(self.series.times), 24 + 5 * model.max_runs)
        n_unknowns = model.n_unknowns + n_knots + self.series.covariates.shape[1]
        n_basis = n_unknowns + n_knots // 2 if self.loss.is_robust else 0
        program = Program.empty(
            len(self.series.y),
            n_unknowns,
            n_pieces=2 * model.max_runs + n_knots,
            n_constraints=model.n_constraints + 3 * model.max_runs + n_knots,
        )
        sizes = (model.max_runs, n_knots, n_basis)
        return Node.empty(*sizes), Node.empty(*sizes), program

    def _fill_table(
        self, n_blocks: int, loss: Any, node: Node, program: Program, budget: Budget
    ) -> None:
        """Compute the gap bounds. Rows that time did not allow stay as they were, and valid."""
        if n_blocks <= self._n_blocks:
            return
        n_times, n_columns = len(self.series.times), min(self._max_breaks + 1, _MAX_TABLE_COLUMNS)
        if not self._n_blocks:
            n_gaps = min(1 << max(n_times - 2, 1).bit_length(), _MAX_TABLE_ENTRIES // n_columns)
            self._gap_bounds = np.zeros((n_gaps, n_columns))
        scratch = np.empty((2, n_blocks + 1), np.int64), np.empty((2, n_blocks + 1, n_columns))
        gap = len(self._gap_bounds) - 1
        while gap > 0 and not budget.expired:
            budget.report("bounding the gaps")
            program.size["work"] = 0.0
            gap = fill_gap_bounds(
                loss, self.series, node, program, self._gap_bounds, *scratch, gap, _SLICE
            )
        self._n_blocks = n_blocks if gap == 0 else max(self._n_blocks, 1)

    def _fine_blocks(self) -> int:
        """Return how finely to cut a gap at most; the cost is the square of it."""
        many = self._max_breaks > 2 and len(self.series.times) <= 5000
        return (4 if self.loss.is_robust else 16) * (2 if many else 1)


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
