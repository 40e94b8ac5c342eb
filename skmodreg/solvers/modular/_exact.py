"""Modular regression by the branch and bound."""

from functools import cached_property

import numpy as np

from ..._stats import Loss
from ..piecewise import Family, fit_size
from ..runtime import Budget
from ..search import Leaf, ModularModel, Search, Series, make_runs
from ._fast import FastModular
from ._formula import Formula, ModularFit

#: The work, about half a second, that each smaller model gets as a start for a larger one.
_STARTING_WORK = 2e8
#: With fewer layers the search finds a good fit sooner by itself than the local search does.
_MANY_LAYERS = 4


class ExactModular(Family):
    """Modular trends of up to `max_layers` layers, each piece with `min_segment` times."""

    has_quick_fits = False

    def __init__(
        self,
        series: Series,
        loss: Loss,
        floor: float,
        max_layers: int,
        min_segment: int,
    ) -> None:
        self._search = Search(series, loss, 2**max_layers - 1)
        super().__init__(series, loss, floor, self._search.tolerance)
        self._min_segment = min_segment

    def start(self, size: int, budget: Budget) -> None:
        """Start from the models with fewer layers, and from the local search."""
        if 0 not in self.fits:
            self._fit_line(budget)
        for smaller in range(1, size):
            if self.best(smaller).loss > self.floor:
                cutoff = self.below(self.best(smaller).loss)
                self.improve(smaller, cutoff, budget.share(0.3), _STARTING_WORK * self.effort)
        if size >= _MANY_LAYERS and self.best(size).loss > self.floor:
            found = self._local.find(size, budget.share(0.3))
            if found and found.loss < self.best(size).loss * (1 - 1e-6):
                self.record(found)

    def search(self, size: int, cutoff: float, budget: Budget, max_work: float) -> float:
        """Run the branch and bound."""
        times, no_gaps = self.series.times, np.empty(0, dtype=np.int64)
        model = ModularModel.of(size, self._min_segment if size else 0, len(times))
        if size == 0:
            runs = make_runs(times, no_gaps, no_gaps)
            leaf, bound = self._search.run_labelled(model, runs, cutoff, budget, max_work)
        else:
            leaf, bound = self._search.run(model, cutoff, budget, max_work, f"{size} layer(s)")
        if leaf is not None:
            self.record(self._read(size, leaf))
        return bound

    def contains_smaller(self, size: int) -> bool:
        """With z0 = 0 a model loses a layer, but its idle fold counts under `min_segment`."""
        return self._min_segment == 0

    @cached_property
    def _local(self) -> FastModular:
        no_columns = np.empty((len(self.series.y), 0))
        return FastModular(self.series, self.loss, self.floor, no_columns, self._min_segment)

    def _fit_line(self, budget: Budget) -> None:
        """Find the best line or, if time runs out before that, keep the least-squares one."""
        line = self._search.detrended.line
        formula = Formula(line[None, :2].copy(), 1)
        rough = self.measure(0, formula.trend(self.series.times), line[2:])
        self.improve(0, 2 * rough.loss + 1, budget)
        self.fits.setdefault(0, ModularFit(**vars(rough), formula=formula))

    def _read(self, size: int, leaf: Leaf) -> ModularFit:
        formula = Formula(leaf.theta[: 2 * size + 2].reshape(-1, 2).copy(), leaf.outer)
        formula.coef[-1] += leaf.line
        fit = self.measure(size, formula.trend(self.series.times), leaf.covariate_coef)
        return ModularFit(**vars(fit), formula=formula)


class ShortModular(FastModular):
    """The local search on a short series, with three layers left to the branch and bound.

    Their best fit passes through most of so few points, by spikes that no descent leads to.
    """

    #: Up to this many rows, that search takes no longer than the local one.
    max_rows = 16

    def start(self, size: int, budget: Budget) -> None:
        """Search each size up to this one."""
        is_new = size >= 3 and 3 not in self.fits
        super().start(size, budget)
        if is_new and self.best(3).loss > self.floor:
            exact = ExactModular(self.series, self.loss, self.floor, 3, self._min_segment)
            self.record(fit_size(exact, 3, budget).fit)
