"""Least-squares polygons without covariates or restrictions, proven by the dynamic programme."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._stats import AR1, SQUARED, TimeGroups
from ..._typing import Floats
from ..dynamic import Optimum, Programme
from ..piecewise import Fit
from ..runtime import Budget
from ..search import Series
from ._family import Polygons
from ._restrictions import Restrictions

#: The most times that the programme takes.
MAX_SWEPT_TIMES = 50_000
#: Up to this many times, the programme does everything, so that nothing else need be compiled.
_SHORT_SERIES = 800
#: Up to this many times, optimising every size costs little more than ruling sizes out.
_TINY_SERIES = 128
#: Up to this many times, the comparison of the sizes needs no limit on its work.
_MEDIUM_SERIES = 1_600
#: Beyond this many times, bounding all sizes takes longer than the rest of a fit of clear breaks.
_MAX_SURVEYED_TIMES = 5_000
#: The autocorrelation up to which residuals count as noise.
_MAX_RHO = 0.2
#: With more breaks than this the branch and bound does not compete with the programme.
_MAX_BRANCHED_BREAKS = 15


class SweptPolygons(Polygons):
    """Polygons of up to `max_breaks` free breaks, for a problem that `is_plain`.

    On a long series the branch and bound has the first turn, since it is far quicker there if the
    breaks are clear.
    """

    def __init__(
        self, series: Series, floor: float, max_breaks: int, restrictions: Restrictions
    ) -> None:
        super().__init__(series, SQUARED, floor, max_breaks, restrictions, prove=True)
        self.compares_all_sizes = len(series.times) <= _MAX_SURVEYED_TIMES
        self._is_short = len(series.times) <= _SHORT_SERIES
        if self._is_short:  # the programme keeps more digits than the branch and bound
            self.tolerance = min(self.tolerance, 1e-20 * len(series.y) * series.w.min())

    def search(self, size: int, cutoff: float, budget: Budget, max_work: float) -> float:
        """Run the branch and bound, the dynamic programme, or one after the other."""
        if size == 0:
            return super().search(size, cutoff, budget, max_work)
        if not self._is_short and size <= _MAX_BRANCHED_BREAKS:
            # About what the programme takes where breaks are unclear.
            work = min(max_work, 5.0 * size * len(self.series.times) ** 2)
            bound, max_work = self._run(size, cutoff, budget, work), max_work - work
            self.bounds[size] = max(self.bounds.get(size, 0.0), bound)
        if size in self.fits:
            cutoff = min(cutoff, self.below(self.fits[size].loss))
        if self.bounds.get(size, 0.0) < self.below(cutoff) and max_work > 0:
            self.compares_all_sizes = True  # the bounds of all sizes come with the programme
            self._sweep_below(np.full(size + 1, cutoff), budget, max_work)
        return self.bounds.get(size, 0.0)

    def survey(self, max_size: int, score: Callable[[float, int], float], budget: Budget) -> None:
        """Bound every size by unconnected lines, and on a short series find a fit of each."""
        self.start(0, budget)
        if max_size == 0 or self.fits[0].loss <= self.floor or not self.compares_all_sizes:
            return
        self._keep([Optimum(bound) for bound in self._programme.bounds[: max_size + 1]])
        if not self._is_short:
            return
        clear = self._clear_fit(max_size, score, budget)
        if clear is not None:
            self._record_all(self._programme.rough_polygons(max_size, clear.trend.breaks, budget))
        if clear is not None or self._optimise(max_size, 0, budget):
            self._started.update(range(max_size + 1))

    def search_all(self, cutoffs: Callable[[], Floats], budget: Budget, max_work: float) -> None:
        """Search the sizes that are still open in one sweep.

        A quick sweep goes first. It finds the spikes and pulses that the local search misses, and
        each better fit lowers the cutoffs.
        """
        if len(self.series.times) <= _MEDIUM_SERIES:
            max_work = np.inf
        if len(wanted := self._of_open_sizes(cutoffs())):
            found = self._programme.quick_polygons(self._on_means(wanted), budget, max_work / 4)
            self._record_all(found)
            wanted = self._of_open_sizes(cutoffs())
        if len(wanted):
            self._sweep_below(wanted, budget, max_work)

    def _of_open_sizes(self, cutoffs: Floats) -> Floats:
        """Return the cutoffs up to the largest open size, with 0 for the sizes that are settled."""
        sizes = self.open_sizes(cutoffs)
        wanted = np.zeros(sizes[-1] + 1 if sizes else 0)
        wanted[sizes] = cutoffs[sizes]
        return wanted

    def _record_all(self, polygons: dict[int, tuple[Floats, Floats]]) -> None:
        for size, vertices in polygons.items():
            self._record_detrended(size, *vertices)

    def _clear_fit(
        self, max_size: int, score: Callable[[float, int], float], budget: Budget
    ) -> Fit | None:
        """Return a fit whose breaks are clear, or None if every size should be optimised.

        They are clear if the fit beats the largest size's bound and leaves uncorrelated residuals.
        It tries the two sizes whose bounds score best: a jump is one break to unconnected lines,
        and two to a polygon.
        """
        if len(self.series.times) <= _TINY_SERIES:
            return None
        scores = [score(self.bounds[size], size) for size in range(max_size + 1)]
        for size in np.argsort(scores)[:2].tolist():
            if size == max_size:
                break
            self.start(size, budget)
            if score((fit := self.best(size)).loss, fit.size) <= scores[-1]:
                errors = fit.residuals * np.sqrt(self.series.w)
                groups = TimeGroups(self.series.w, self.series.starts)
                is_noise = fit.loss <= self.floor or AR1.estimate(errors, groups).rho < _MAX_RHO
                return fit if is_noise else None
        return None

    def _find_start(self, size: int, budget: Budget) -> None:
        """On a short series, the best fit is as quickly found as a good one."""
        if not (self._is_short and self._optimise(size, size, budget)):
            super()._find_start(size, budget)

    def _optimise(self, size: int, least_size: int, budget: Budget) -> bool:
        """Optimise the sizes from `least_size` to `size`; tell whether that gave any fit."""
        return not budget.expired and self._keep(self._programme.optimise(size, least_size, budget))

    def _sweep_below(self, cutoffs: Floats, budget: Budget, max_work: float) -> None:
        """Search each size from 0 up for a fit below its cutoff."""
        if budget.expired:
            return
        known = self._known_losses(len(cutoffs) - 1)
        # Where a known fit ties with a cutoff the sweep must find it, which checks its rounding.
        ties = [self.is_proven(*pair) for pair in zip(known, cutoffs, strict=True)]
        cutoffs = np.where(ties & np.isfinite(known), np.maximum(known, cutoffs), cutoffs)
        optima = self._programme.solve(
            self._on_means(cutoffs), self._on_means(known), budget, max_work
        )
        self._keep(optima)

    def _keep(self, optima: list[Optimum]) -> bool:
        """Record what the programme has found for each size, and tell whether that is any fit."""
        unit = self._search.detrended.unit
        for size, optimum in enumerate(optima):
            bound = (optimum.bound + self._scatter) * unit
            self.bounds[size] = max(self.bounds.get(size, 0.0), bound)
            if optimum.vertices is not None:
                self._record_detrended(size, *optimum.vertices)
        return any(optimum.vertices is not None for optimum in optima)

    def _known_losses(self, max_size: int) -> Floats:
        """Return for each size the least loss of the fits with up to so many breaks."""
        losses = [self.fits[k].loss if k in self.fits else np.inf for k in range(max_size + 1)]
        return np.minimum.accumulate(losses)

    def _on_means(self, losses: Floats) -> Floats:
        """Convert losses to those on `_means`."""
        return np.maximum(losses / self._search.detrended.unit - self._scatter, 0.0)

    @cached_property
    def _programme(self) -> Programme:
        return Programme(self._means, self._max_breaks)

    @cached_property
    def _scatter(self) -> float:
        """The loss of the detrended rows about `_means`, which no polygon changes."""
        series = self._search.series
        if len(series.y) == len(series.times):
            return 0.0
        means = TimeGroups(series.w, series.starts).repeat(self._means.y)
        return self.loss.value(series.y, means, series.w)
