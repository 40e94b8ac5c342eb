"""Polygonal regression under any loss and restrictions: a quick start, and the proof."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lstsq
from scipy.optimize import isotonic_regression

from ..._stats import Loss, TimeGroups
from ..._typing import Floats, Ints
from ..dynamic import Points, polygon_at
from ..piecewise import Family, Fit, Polyline, count_per_segment
from ..runtime import Budget
from ..search import Leaf, PolygonalModel, Search, Series, make_runs
from ._descent import Layout, LocalSearch, points_of
from ._leaves import feasible_signs, has_slopes, overlaps, polyline_of
from ._restrictions import Infeasible, Restrictions, Through, cut_limits

#: The work, about 20 ms, that a search gets which only serves to improve a quick fit.
_POLISHING_WORK = 1e7
_MAX_POLISHED_BREAKS = 30


def is_plain(loss: Loss, n_covariates: int, restrictions: Restrictions) -> bool:
    """Tell whether a problem is least squares without covariates or binding restrictions."""
    return not (loss.is_robust or n_covariates or restrictions.bind_the_lines)


class Polygons(Family):
    """Polygons of up to `max_breaks` breaks, proven by the branch and bound.

    Unless `prove` is set, only `start` finds fits.
    """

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
        self._search = Search(series, loss, max_breaks, keep_slope, restrictions.demand)
        super().__init__(series, loss, floor, self._search.tolerance)
        self._rules, self._max_breaks, self._prove = restrictions, max_breaks, prove
        self._started: set[int] = set()
        self.min_size = max_breaks if restrictions.fix_the_size else 0
        self._plain = is_plain(loss, series.covariates.shape[1], restrictions)

    def start(self, size: int, budget: Budget) -> None:
        """Record a good fit, once for each size."""
        if size in self._started:
            return
        self._started.add(size)
        if size == 0 and self._plain and len(self.series.times) > 1:
            self._record_detrended(0, *polygon_at(self._means, []))
            self.bounds[0] = self.fits[0].loss
            return
        if size == 0 or self._rules.breaks is not None:
            self._fit_given_breaks(np.empty(0) if size == 0 else self._rules.breaks, budget)
            if not self.fits and size == self._max_breaks:
                raise Infeasible
            return
        if not (self._rules.fix_the_size or self._plain):
            self.start(0, budget)
        if not any(fit.size < size and fit.loss <= self.floor for fit in self.fits.values()):
            self._find_start(size, budget)

    def search(self, size: int, cutoff: float, budget: Budget, max_work: float) -> float:
        """Run the branch and bound."""
        if not self._prove or size == 0 or self._rules.breaks is not None:
            self.start(size, budget)
            return self.bounds.get(size, 0.0)
        return self._run(size, cutoff, budget, max_work)

    def contains_smaller(self, size: int) -> bool:
        """A break that does not bend fits into any polygon with a segment long enough for two."""
        has_long_segment = len(self.series.times) > size * (2 * self._rules.min_segment - 1)
        return has_long_segment and not self._rules.fix_the_size

    def _find_start(self, size: int, budget: Budget) -> None:
        """Record a fit from the local search."""
        if self._plain:
            layout = self._local_search.find(size, budget)
            trend = self._local_search.polyline(layout.knots)
            self._record_detrended(size, trend.knots, trend.values)
            # Moving one break at a time is slow to reach a very close fit.
            if not self._prove and size <= _MAX_POLISHED_BREAKS:
                self._polish(size, layout.cuts, trend, budget)
        else:
            self._start_by_reweighting(size, budget)
        if not self.fits:
            self._find_any(size, budget)
        is_small = len(self.series.y) <= 2000 or self._rules.ranges is not None
        if not self._prove and size <= _MAX_POLISHED_BREAKS and is_small:
            cutoff = self.below(self.best(size).loss)
            self._run(size, cutoff, budget, _POLISHING_WORK * (1 if self._plain else 5))

    def _record_detrended(self, size: int, knots: Floats, values: Floats) -> None:
        """Record a polygon that was fitted to `_means`."""
        detrended = self._search.detrended
        values = detrended.scale * values + detrended.line[0] + detrended.line[1] * knots
        self.record(self.measure(size, Polyline.through(knots, values), np.empty(0)))

    def _run(
        self,
        size: int,
        cutoff: float,
        budget: Budget,
        max_work: float,
        runs: np.ndarray | None = None,
    ) -> float:
        """Search all polygons, or those with the labels of `runs`; return their lower bound."""
        models, bound = self._models(size, runs), np.inf
        for model in models:
            work = max_work / len(models)
            if runs is None:
                leaf, own = self._search.run(model, cutoff, budget, work, f"{size} break(s)")
            else:
                leaf, own = self._search.run_labelled(model, runs, cutoff, budget, work)
            bound = min(bound, own)
            if leaf is not None:
                fit = self.measure(size, polyline_of(leaf), leaf.covariate_coef)
                if self._is_allowed(fit, leaf):
                    self.record(fit)
                    cutoff = min(cutoff, self.below(fit.loss))
        return bound

    def _models(self, size: int, runs: np.ndarray | None) -> list[PolygonalModel]:
        """Describe the polygons: by one model, or by one for each case of the given points."""
        rules, times, detrended = self._rules, self.series.times, self._search.detrended
        model = PolygonalModel.unrestricted(size, times)._replace(
            min_segment=min(rules.min_segment, len(times)),
            observed_knots=rules.observed_knots,
            direction=rules.direction,
            curvature=rules.curvature,
        )
        if rules.slopes is not None:
            model = model._replace(slopes=rules.slopes / detrended.scale)
        if rules.ranges is None and rules.through is None:
            return [model]
        through = rules.through or Through(np.empty(0), np.empty(0), detrended.line[2:])
        values = through.beyond(detrended.line) / detrended.scale
        return [
            model.confined(
                limits, np.column_stack([segments, through.positions, values]), through.covariates
            )
            for limits, segments in rules.cases(size, times)
            if runs is None or overlaps(runs, limits)
        ]

    def _is_allowed(self, fit: Fit, leaf: Leaf) -> bool:
        """Check the fit itself: the simplex returns one even where given points cannot be met."""
        rules = self._rules
        if rules.through is None:
            return not (rules.bind_the_lines and self.fits) or self._has_shape(fit.trend)
        return (
            rules.through.is_met(fit.trend, fit.covariate_coef)
            and self._has_shape(fit.trend)
            and (rules.slopes is None or has_slopes(fit.trend, leaf, rules.slopes))
        )

    def _find_any(self, size: int, budget: Budget) -> None:
        """Search until there is a fit, where the given points have ruled out the quick ones."""
        for work in (_POLISHING_WORK, 30 * _POLISHING_WORK, np.inf):
            self._run(size, np.inf, budget, work)
            if self.fits:
                return
        raise Infeasible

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
        if len(breaks) or self._rules.bind_the_lines:
            self.bounds[len(breaks)] = self._run(len(breaks), np.inf, budget, np.inf, runs)
            return
        # If time runs out before the best line is found, the least-squares one stands in.
        line, ends = self._search.detrended.line, np.array([0.0, 1.0])
        rough = self.measure(0, Polyline.through(ends, line[0] + line[1] * ends), line[2:])
        self.bounds[0] = self._run(0, 2 * rough.loss + 1, budget, np.inf, runs)
        self.fits.setdefault(0, rough)

    def _points(self, series: Series, y: Floats, w: Floats) -> Points:
        groups, rules = TimeGroups(w, series.starts), self._rules
        return points_of(groups, series.t, y, rules.min_segment, rules.observed_knots)

    @cached_property
    def _means(self) -> Points:
        """The detrended series, with one mean for each time."""
        series = self._search.series
        return self._points(series, series.y, series.w)

    @cached_property
    def _local_search(self) -> LocalSearch:
        rough = self._prove and self._max_breaks <= 5
        return LocalSearch(self._means, self._max_breaks, rough)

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
            layout = self._within_limits(local.find(size, budget))
            self._polish(size, layout.cuts, local.polyline(layout.knots), budget)
            if not self.fits:
                break
            fit = self.best(size)
            if budget.expired or fit.loss <= self.floor:
                break
            coef = fit.covariate_coef
            if self.loss.is_robust:
                floor = 0.3 * np.abs(fit.residuals).mean()
                w = self.loss.working_weights(fit.residuals, 0.0, series.w, floor)
                w /= w.mean()

    def _within_limits(self, layout: Layout) -> Layout:
        """Move each break that lies beyond its limits to the nearest place within them."""
        rules, times = self._rules, self.series.times
        if rules.ranges is None and rules.through is None:
            return layout
        cuts, knots = layout.cuts.copy(), layout.knots.copy()
        limits = rules.limits(len(cuts) - 2, times)
        cuts[1:-1] = cuts[1:-1].clip(*cut_limits(limits, times, rules.min_segment))
        moved = cuts != layout.cuts
        knots[moved] = (times[cuts[moved] - 1] + times[cuts[moved]]) / 2
        return Layout(cuts, knots, np.inf)

    def _polish(self, size: int, cuts: Ints, guess: Polyline, budget: Budget) -> None:
        """Fit at some cuts under the real loss, then search their neighbourhood."""
        times, inner = self.series.times, cuts[1:-1]
        signs = np.where(np.diff(guess.slopes) < 0, -1, 1)
        if self._rules.slopes is not None:
            signs = feasible_signs(self._rules.slopes, self._rules.direction, signs)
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
