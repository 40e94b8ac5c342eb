"""Running the searches on one series."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._stats import Loss
from ..runtime import Budget
from ._depth_first import DepthFirst
from ._detrended import Demand, Detrended
from ._gap_table import GapTable
from ._moments import Moments
from ._node import Records, Series
from ._tree import Leaf, Tree

#: A search up to this size is over sooner in the interpreter than its compilation would be.
_SMALL_SEARCH = 2_200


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
    demand : callable or None
        Tells how far the model's restrictions force a fit away from a line.

    Attributes
    ----------
    series : Series
        What the kernels see: `detrended`, with equal rows merged.
    tolerance : float
        Losses closer than this, plus the relative tolerance, count as equal.
    """

    def __init__(
        self,
        series: Series,
        loss: Loss,
        max_breaks: int,
        keep_slope: bool = False,
        demand: Demand | None = None,
    ) -> None:
        self.detrended = Detrended.of(series.without_equal_rows(), loss.power, keep_slope, demand)
        self.series, self.loss = self.detrended.series, loss
        per_row = 1e-12 if loss.is_robust else 1e-14
        self.tolerance = len(self.series.y) * per_row * self.detrended.unit
        self._table = GapTable(self.series, loss, max_breaks)
        # Each break about triples the nodes, and each node passes over the rows.
        self._is_small = 3.0**max_breaks * (len(self.series.y) + 15) <= _SMALL_SEARCH

    def run(
        self, model: Any, cutoff: float, budget: Budget, max_work: float, stage: str
    ) -> tuple[Leaf | None, float]:
        """Find the best fit with a loss below `cutoff`, if any, and a lower bound on all fits."""
        if budget.expired:
            return None, 0.0
        table, unit = self._table, self.detrended.unit
        if table.whole(model.n_breaks) * unit >= cutoff + self.tolerance:
            return None, cutoff
        tree = self._plant(model)
        tree.start(None, cutoff / unit, self.tolerance / unit)
        deep = DepthFirst(tree, self.loss)
        while tree.is_open and (own_limit := max_work - deep.work) > tree.work:
            if deep.is_due:
                deep.advance(table.bounds)
            elif tree.work >= (due := table.next_due(model.n_breaks, model.connecting_ratio)):
                table.improve(tree, budget)
            else:
                tree.explore(table.bounds, until=min(own_limit, due))
            if budget.expired:
                break
            if tree.is_open:
                budget.report(stage, tree.queue.state["cutoff"], tree.queue.lower_bound)
        return tree.result(self.detrended)

    def run_labelled(
        self, model: Any, runs: Records, cutoff: float, budget: Budget, max_work: float
    ) -> tuple[Leaf | None, float]:
        """Like `run`, among the fits in which the times of `runs` have those runs' labels.

        One slice is run in any case. An infinite `cutoff` means that the caller has no fit yet,
        and the search then ignores the time limit until it has found one.
        """
        tree, unit = self._plant(model), self.detrended.unit
        tree.start(runs, cutoff / unit, self.tolerance / unit)
        while tree.is_open and tree.work < max_work:
            tree.explore(self._table.bounds, until=max_work)
            if budget.expired and tree.queue.state["cutoff"] < np.inf:
                break
        return tree.result(self.detrended)

    @cached_property
    def _moments(self) -> Moments | None:
        return None if self.loss.is_robust else Moments.of(self.series)

    def _plant(self, model: Any) -> Tree:
        tree = Tree.allocate(model, self.series, self.loss, self._moments)
        tree.may_interpret = self._is_small
        return tree
