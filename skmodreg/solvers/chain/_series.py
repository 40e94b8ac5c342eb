"""The kernels of this folder, with their scratch arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import interpreted_if_small
from ._descent import revise
from ._fit import CHANGE_WIDTH, fit_losses, fit_trends, whiten
from ._lines import SQUARES_WIDTH
from ._many import many_losses, many_scans
from ._tails import heavy_tail_gain

#: The moves that `WeightedSeries.revised` can be forced to make.
NO_MOVE, ADD, DROP, MERGE = range(-1, 3)
#: About what the interpreter takes for each time, in all the passes of one search; and a third of
#: what compiling takes.
_SECONDS_PER_TIME, _ALLOWANCE = 0.02, 2.5
#: The kernels that need no more asking, which takes longer than a call on a short series.
_COMPILED: set[Callable[..., Any]] = set()


@dataclass(frozen=True)
class WeightedSeries:
    """A series with one value a time, to be fitted by straight lines joined at changes.

    Attributes
    ----------
    t, y : ndarray of shape (n,)
    roots : ndarray of shape (n,)
        The roots of the weights.
    """

    t: Floats
    y: Floats
    roots: Floats

    def points(self, noise: Floats) -> Floats:
        """Return the weighted points that the rows are under a filter."""
        points = np.empty((len(self.t), 4))
        self._run(whiten, self.t, self.y, self.roots, noise, points)
        return points

    def losses(self, changes: Ints, is_flat: bool, filters: Floats) -> Floats:
        """Return the least sum of squared innovations under each of several filters."""
        points, losses = np.empty((len(self.t), 4)), np.empty(len(filters))
        self._run(fit_losses, self.t, self.y, self.roots, filters, changes, is_flat, points, losses)
        return losses

    def trends(
        self, targets: Floats, changes: Ints, is_flat: bool, noise: Floats
    ) -> tuple[Floats, Floats]:
        """Fit each row of a table in place of y; return the values, and the slope of each line."""
        trends, slopes = np.empty(targets.shape), np.empty((len(targets), len(changes) + 1))
        scratch = np.empty((len(self.t), 4)), np.empty((len(changes) + 1, SQUARES_WIDTH))
        given = self.t, targets, self.roots, noise, changes, is_flat
        self._run(fit_trends, *given, *scratch, trends, slopes)
        return trends, slopes

    def heavy_tail_gain(self, changes: Ints, is_flat: bool, noise: Floats) -> float:
        """Return by how much Student's t lowers the deviance of a fit's innovations."""
        trend = self.trends(self.y[None], changes, is_flat, noise)[0][0]
        return self._run(heavy_tail_gain, self.y, trend, self.roots, noise, np.empty(len(trend)))

    def revised(
        self,
        noise: Floats,
        changes: Ints,
        kinds: Floats,
        rules: Ints,
        price: float,
        move: int = NO_MOVE,
        n_sweeps: int = 6,
        most: int = 2**40,
    ) -> Ints:
        """Return the changes at which the local search ends; `revise` explains the arguments."""
        n, points = len(self.t) + 1, self.points(noise)
        own, revised = np.empty((2, n, CHANGE_WIDTH), dtype=np.int64)
        own[: len(changes)], sums = changes, np.empty((4, n, SQUARES_WIDTH))
        search = own, len(changes), move, n_sweeps, most, kinds.copy(), rules, float(price)
        return own[: self._run(revise, points, *search, revised, sums[3], sums)].copy()

    def _run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        return _chosen(kernel, len(self.t))(*arguments)


@dataclass(frozen=True)
class ManySeries:
    """Series on one grid of times, to be fitted with changes at the same dates.

    Attributes
    ----------
    t : ndarray of shape (n,)
    y, roots : ndarray of shape (n_series, n)
        The root of the weight is 0 where a value is missing.
    step : float
        The usual step of a series, to which a correlation refers.
    """

    t: Floats
    y: Floats
    roots: Floats
    step: float

    def losses(self, changes: Ints, is_flat: bool, rhos: Floats) -> Floats:
        """Return each series' least sum of squared innovations at each of some correlations."""
        points, losses = np.empty((len(self.t), 4)), np.empty((len(self.y), len(rhos)))
        given = self.t, self.y, self.roots, rhos, self.step, changes, is_flat
        _chosen(many_losses, self.y.size)(*given, points, losses)
        return losses

    def scan(
        self,
        rhos: Floats,
        precisions: Floats,
        changes: Ints,
        is_flat: bool,
        size: int,
        candidates: Ints,
        is_bound: bool = False,
    ) -> Floats:
        """Return how much each candidate raises the loss; `many_scans` explains the arguments."""
        n, costs = len(self.t), np.zeros(len(candidates))
        given = self.t, self.y, self.roots, rhos, self.step, precisions, changes, is_flat
        scratch = np.empty((n, 4)), np.empty((4, n + 1, SQUARES_WIDTH))
        _chosen(many_scans, self.y.size)(*given, size, candidates, is_bound, *scratch, costs)
        return costs


def _chosen(kernel: Callable[..., Any], n_values: int) -> Callable[..., Any]:
    """Return a kernel, or its plain Python where that is over sooner."""
    if kernel not in _COMPILED:
        chosen = interpreted_if_small(kernel, _SECONDS_PER_TIME * n_values, _ALLOWANCE)
        if chosen is not kernel:
            return chosen
        _COMPILED.add(kernel)
    return kernel
