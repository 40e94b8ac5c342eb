"""Polygonal regression under any loss and restrictions: a quick start, and the proof."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lstsq
from scipy.optimize import isotonic_regression

from ..._stats import Loss, TimeGroups
from ..._typing import Floats, Ints
from ..piecewise import Family, Polyline, count_per_segment
from ..runtime import Budget
from ..search import Leaf, PolygonalModel, Search, Series, make_runs
from ._chain import Points
from ._descent import LocalSearch, points_of

#: The work, about 20 ms, that a search gets which only serves to improve a quick fit.
_POLISHING_WORK = 1e7
_MAX_POLISHED_BREAKS = 30


@dataclass(frozen=True)
class Restrictions:
    """What a polygon must satisfy, in scaled units.

    Attributes
    ----------
    min_segment : int
        At least 1.
    direction, curvature : int
        1 for increasing or convex, -1 for decreasing or concave, 0 for free.
    slopes : ndarray or None
        One for each segment, NaN where it is free.
    breaks : ndarray or None
        Given positions of the breaks.
    """

    min_segment: int = 2
    observed_knots: bool = False
    direction: int = 0
    curvature: int = 0
    slopes: Floats | None = None
    breaks: Floats | None = None


class Polygons(Family):
    """Polygons of up to `max_breaks` breaks. Unless `prove` is set, only `start` finds fits."""

    def __init__(
        self,
        series: Series,
        loss: Loss,
        floor: float,
        max_breaks: int,
        restrictions: Restrictions,
        prove: bool,
    ) -> None:
        keep_slope = restrictions.slopes is not None or restrictions.direction != 0
        self._search = Search(series, loss, max_breaks, keep_slope)
        super().__init__(series, loss, floor, self._search.tolerance)
        self._rules, self._max_breaks, self._prove = restrictions, max_breaks, prove
        self._started: set[int] = set()
        self._fixed_size = restrictions.slopes is not None or restrictions.breaks is not None
        self.min_size = max_breaks if self._fixed_size else 0
        self._restricted = self._fixed_size or bool(
            restrictions.direction or restrictions.curvature
        )
        self._plain = not (self._restricted or loss.is_robust or series.covariates.size)

    def start(self, size: int, budget: Budget) -> None:
        """Record a fit from the local search."""
        if size in self._started:
            return
        self._started.add(size)
        if size == 0 or self._rules.breaks is not None:
            self._fit_given_breaks(np.empty(0) if size == 0 else self._rules.breaks, budget)
            return
        if not (self._fixed_size or self._plain):
            self.start(0, budget)
        if any(fit.size < size and fit.loss <= self.floor for fit in self.fits.values()):
            return
        if self._plain:
            layout, detrended = self._local_search.find(size, budget), self._search.detrended
            values = detrended.scale * self._local_search.polyline(layout.knots).values
            trend = Polyline(
                layout.knots, values + detrended.line[0] + detrended.line[1] * layout.knots
            )
            fit = self.measure(size, Polyline.through(trend.knots, trend.values), np.empty(0))
            self.record(fit)
            # Moving one break at a time is slow to shorter a very close fit.
            if not self._prove and size <= _MAX_POLISHED_BREAKS:
                self._polish(size, layout.cuts, trend, budget)
        else:
            self._start_by_reweighting(size, budget)
        if not self._prove and size <= _MAX_POLISHED_BREAKS and len(self.series.y) <= 2000:
            cutoff = self.below(self.best(size).loss)
            self._run(size, cutoff, budget, _POLISHING_WORK * (1 if self._plain else 5))

    def search(self, size: int, cutoff: float, budget: Budget, max_work: float) -> float:
        """Run the branch and bound."""
        if self._prove and size > 0 and self._rules.breaks is None:
            return self._run(size, cutoff, budget, max_work)
        self.start(size, budget)
        return self.bounds.get(size, 0.0)

    def contains_smaller(self, size: int) -> bool:
        """A break that does not bend fits into any polygon with a segment long enough for two."""
        has_long_segment = len(self.series.times) > size * (2 * self._rules.min_segment - 1)
        return has_long_segment and not self._fixed_size

    def _run(
        self,
        size: int,
        cutoff: float,
        budget: Budget,
        max_work: float,
        runs: np.ndarray | None = None,
    ) -> float:
        """Search all polygons, or those with the labels of `runs`; return their lower bound."""
        rules, times = self._rules, self.series.times
        model = PolygonalModel(
            size,
            min(rules.min_segment, len(times)),
            rules.observed_knots,
            rules.direction,
            rules.curvature,
            np.full(size + 1, np.nan)
            if rules.slopes is None
            else rules.slopes / self._search.detrended.scale,
            times,
            np.zeros(size + 1, dtype=np.int64),
        )
        if runs is None:
            leaf, bound = self._search.run(model, cutoff, budget, max_work, f"{size} break(s)")
        else:
            leaf, bound = self._search.run_labelled(model, runs, cutoff, budget, max_work)
        if leaf is not None:
            fit = self.measure(size, _polyline_of(leaf), leaf.covariate_coef)
            if not (self._restricted and self.fits) or self._has_shape(fit.trend):
                self.record(fit)
        return bound

    def _has_shape(self, trend: Polyline) -> bool:
        """Check the shape on the polygon itself, in case rounding has defeated the solver."""
        shorter = np.minimum(np.diff(trend.knots)[:-1], np.diff(trend.knots)[1:])
        rises = self._rules.direction * np.diff(trend.values)
        bends = self._rules.curvature * np.diff(trend.slopes) * shorter
        return bool(np.concatenate([rises, bends]).min() > -1e-7)

    def _fit_given_breaks(self, breaks: Floats | None, budget: Budget) -> None:
        assert breaks is not None
        times = self.series.times
        cuts = np.cumsum(count_per_segment(times, breaks, self._rules.min_segment))[:-1]
        runs = make_runs(times, cuts - 1, cuts)
        runs["end"][:-1] = runs["begin"][1:] = breaks
        self.bounds[len(breaks)] = self._run(len(breaks), np.inf, budget, np.inf, runs)

    def _points(self, series: Series, y: Floats, w: Floats) -> Points:
        groups, rules = TimeGroups(w, series.starts), self._rules
        return points_of(groups, series.t, y, rules.min_segment, rules.observed_knots)

    @cached_property
    def _local_search(self) -> LocalSearch:
        series = self._search.series
        points = self._points(series, series.y, series.w)
        return LocalSearch(points, self._max_breaks, rough=self._prove and self._max_breaks <= 5)

    def _start_by_reweighting(self, size: int, budget: Budget) -> None:
        """Place the breaks by least squares on a stand-in for y, then polish under the real loss.

        The stand-in is y less the effect of the covariates, made monotone if the fit must be.
        For a robust loss it is first freed of outliers, and later reweighted by the residuals.
        """
        series, rules = self.series, self._rules
        coef, w = np.zeros(series.covariates.shape[1]), series.w
        if series.covariates.size:  # neighbouring rows differ by little but the covariates
            steps = np.diff(series.covariates, axis=0)
            coef = lstsq(steps, np.diff(series.y), cond=1e-6)[0]
        for attempt in range(2 if self.loss.is_robust or len(coef) else 1):
            y = series.y - series.covariates @ coef
            if self.loss.is_robust and attempt == 0 and len(y) > 10 * size:
                y = np.median(sliding_window_view(np.pad(y, 2, mode="reflect"), 5), axis=1)
            if rules.direction:
                y = isotonic_regression(y, weights=w, increasing=rules.direction > 0).x
            local = LocalSearch(self._points(series, y, w), size)
            layout = local.find(size, budget)
            self._polish(size, layout.cuts, local.polyline(layout.knots), budget)
            fit = self.best(size)
            if budget.expired or fit.loss <= self.floor:
                break
            coef = fit.covariate_coef
            if self.loss.is_robust:
                floor = 0.3 * np.abs(fit.residuals).mean()
                w = self.loss.working_weights(fit.residuals, 0.0, series.w, floor)
                w /= w.mean()

    def _polish(self, size: int, cuts: Ints, guess: Polyline, budget: Budget) -> None:
        """Fit at some cuts under the real loss, then search their neighbourhood."""
        times, inner = self.series.times, cuts[1:-1]
        signs = np.where(np.diff(guess.slopes) < 0, -1, 1)
        if self._rules.slopes is not None:
            signs = _feasible_signs(self._rules, signs)
        lengths = np.diff(cuts)
        excess = np.maximum(lengths - self._rules.min_segment, 0)
        for share in (0.0, 0.4) if size <= _MAX_POLISHED_BREAKS else (0.0,):
            margin = (excess * share).astype(np.int64)
            runs = make_runs(times, inner - 1 - margin[:-1], inner + margin[1:])
            runs["sign"][:-1] = signs
            if size not in self.fits:
                self._run(size, np.inf, budget, np.inf, runs)
            elif share or not self._plain:
                work = _POLISHING_WORK + 300.0 * len(self.series.y) * (
                    20 if self.loss.is_robust else 1
                )
                self._run(size, self.below(self.fits[size].loss), budget, work, runs)


def _feasible_signs(rules: Restrictions, wanted: Ints) -> Ints:
    """Return the signs of the bends nearest to those wanted that the fixed slopes allow."""
    assert rules.slopes is not None
    slopes = rules.slopes.copy()
    known = np.flatnonzero(~np.isnan(slopes))
    if not len(known):
        return wanted
    for j in [*range(known[0] + 1, len(slopes)), *range(known[0] - 1, -1, -1)]:
        if np.isnan(slopes[j]):
            slope = slopes[j - 1] + wanted[j - 1] if j > known[0] else slopes[j + 1] - wanted[j]
            slopes[j] = 0.0 if slope * rules.direction < 0 else slope
    return np.where(np.diff(slopes) == 0, wanted, np.sign(np.diff(slopes))).astype(np.int64)


def _polyline_of(leaf: Leaf) -> Polyline:
    """Join a leaf's lines where they cross. One that nearly crosses at a time does so exactly."""
    begin, end, levels, slopes = leaf.runs["begin"], leaf.runs["end"], leaf.levels, leaf.slopes
    low, high = end[:-1], begin[1:]
    at_low = levels[:-1] + slopes[:-1] * (low - begin[:-1])
    jump_low = levels[1:] + slopes[1:] * (low - high) - at_low
    jump_high = levels[1:] - at_low - slopes[:-1] * (high - low)
    total = np.maximum(np.abs(jump_low) + np.abs(jump_high), 1e-300)
    share = np.abs(jump_low) / total
    on_low, on_high = share < 1e-9, share > 1 - 1e-9
    breaks = np.where(on_low, low, np.where(on_high, high, low + share * (high - low)))
    from_left = (np.abs(slopes[:-1]) <= np.abs(slopes[1:])) & ~on_high | on_low
    values = np.where(
        from_left, at_low + slopes[:-1] * (breaks - low), levels[1:] + slopes[1:] * (breaks - high)
    )
    last = levels[-1] + slopes[-1] * (1.0 - begin[-1])
    return Polyline.through(
        np.concatenate([[0.0], breaks, [1.0]]), np.concatenate([levels[:1], values, [last]])
    )
