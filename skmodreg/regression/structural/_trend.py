"""A fitted trend with bends, jumps and ramps, as inference sees it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import BreakTrend, Ends, KnownEffect, NestedTest, Profile, numbered
from ..._stats import Deviance, Noise, innovations
from ..._typing import Floats, Ints
from ...solvers.chain import BEND, BOTH, HOLD, KNOWN, SHIFT, START
from ...solvers.changes import (
    Examiner,
    Refitter,
    Regression,
    changes_in,
    segments_of,
    time_errors,
)
from ...solvers.runtime import Budget
from ...solvers.structural import Solution, trend_columns
from ._effects import Effect
from ._evidence import nested_tests
from ._fit import StructuralFit, independent_of
from ._limits import Limits
from ._problem import StructuralProblem
from ._profile import DateProfile

#: From this many usual steps on, the next time follows a gap and not a long month or a weekend.
_GAP = 3.5


class StructuralTrend(BreakTrend):
    """The fit of a `StructuralBreakRegression`, on its scale and without its outliers.

    A refit keeps the scale, the calendar's columns, the outliers and the noise. Its changes move,
    and may come to change both the level and the slope. None is dropped: an interval tells how
    large a change is, and its p-value whether it is there.
    """

    def __init__(self, problem: StructuralProblem, fit: StructuralFit) -> None:
        data, solution = problem.on_scale(fit.scale.name)[0], fit.solution
        is_kept = np.repeat(solution.kept, np.diff(data.starts))
        is_plausible = True if fit.absurd is None else ~np.repeat(fit.absurd, np.diff(data.starts))
        #: The rows that an event's total counts, and those of them that were set aside.
        self.plausible = data if fit.absurd is None else data.rows(is_plausible)
        self.outliers, data = data.rows(~is_kept & is_plausible), data.rows(is_kept)
        self.sample = problem.sample(data, fit.columns(data.t, data.covariates))
        super().__init__(data, self.sample.loss)
        self.problem, self.fit, self.space = problem, fit, problem.space.at_times(solution.kept)
        self.noise_model, self.given_correlation = solution.noise, self.space.rho
        self.reported_breaks, segments = fit.segments.breaks, fit.segments
        self.n_jumps = int(np.count_nonzero(~segments.known & (segments.kinds & SHIFT > 0)))
        self._refitter = Refitter.around(self.sample, self.fitted, self.space, solution.noise)
        #: The totals that rest on a baseline, and so are the same in every refit.
        self._totals: dict[str, float] = {}

    @property
    def breaks(self) -> Floats:
        """The positions of the breaks."""
        return self.fit.segments.breaks

    @property
    def edges(self) -> Floats:
        """The positions of the first row, the breaks and the last row."""
        return self._with_ends(self.breaks)

    @property
    def slopes(self) -> Floats:
        """The slope of each segment, on the scale of the fit."""
        return self.fit.segments.slopes * self.data.scaling.slope_unit

    @property
    def span_slopes(self) -> Floats:
        """The mean slope over each segment of the user's fit, jumps aside."""
        if np.array_equal(self.breaks, self.reported_breaks):
            return self.slopes
        own, reported = self.edges, self._with_ends(self.reported_breaks)
        rises = np.append(0.0, np.cumsum(self.slopes * np.diff(own)))
        lengths = np.diff(reported)
        means = np.diff(np.interp(reported, own, rises)) / np.where(lengths > 0, lengths, 1.0)
        return np.where(lengths > 0, means, self.slopes)

    @cached_property
    def firsts(self) -> list[int]:
        """The first break of each change. A ramp has a second."""
        closing = {i + 1 for i, _ in self.fit.segments.ramps}
        return [i for i in range(len(self.breaks)) if i not in closing]

    @cached_property
    def changes(self) -> Ints:
        """The table of the changes, on the rows of the distinct times."""
        return changes_in(self.fit.segments, self.sample.times)

    @cached_property
    def regression(self) -> Regression:
        """The fit as the solvers hold it."""
        return self._at(self.changes, self.fit.segments.is_flat)

    @cached_property
    def reference(self) -> Self:
        """The fit with a free first slope, unless the user ruled that out.

        That the data show no slope does not prove that there is none.
        """
        is_chosen = self.fit.segments.is_flat and self.space.slope == "auto"
        if not is_chosen or self.degrees_of_freedom < 2:
            return self
        return self._with_regression(self._at(self.changes, False))

    @cached_property
    def fitted(self) -> Floats:
        """The model's values at the rows."""
        return self.fit.segments(self.data.t) + self.sample.covariates @ self.fit.solution.coef

    @property
    def deviations(self) -> Floats:
        """The standard deviation of the noise in each stretch, at a weight of 1.

        For counts it is in units of their own deviation.
        """
        noise, times = self.fit.solution.noise, self.sample.times
        squares = noise.whiten(times, time_errors(self.sample, self.fitted)[0]) ** 2
        stretches = noise.edges.searchsorted(times)
        variances = np.bincount(stretches, squares) / np.bincount(stretches) * noise.factors
        return np.sqrt(self.loss_unit * variances / (1 - noise.rho**2))

    @property
    def loss_value(self) -> float:
        """The loss on the rows kept, but no less than that of an exact fit."""
        return max(self.loss.value(self.data.y, self.fitted, self.data.w), self.sample.floor)

    @property
    def objective(self) -> float:
        """The loss in the user's units; for counts, of the rows as they were given."""
        if self.space.rho and not self.sample.is_count:
            errors, scatter = time_errors(self.sample, self.fitted)
            left = innovations(self._refitter.table, errors)
            return self.data.user_loss(float(left @ left) + scatter)
        if not isinstance(self.loss, Deviance):
            return self.data.user_loss(self.loss.value(self.data.y, self.fitted, self.data.w))
        whole = self.problem.data
        rows = whole.rows(np.repeat(self.fit.solution.kept, np.diff(whole.starts)))
        return self.loss.value(
            rows.values, self.fit(rows.t, rows.covariates), rows.w * rows.weight_scale
        )

    @property
    def noise(self) -> float:
        """What a rise in loss is measured against; for counts, no less than its expectation."""
        return max(self.loss_value, len(self.data.y)) if self.sample.is_count else self.loss_value

    @property
    def degrees_of_freedom(self) -> int:
        """The number of rows less that of the coefficients and of the dates searched for."""
        segments = self.fit.segments
        n_coef = segments.n_coef + len(self.fit.solution.coef)
        return int(len(self.data.y) - n_coef - np.count_nonzero(~segments.known))

    @property
    def dispersion(self) -> float:
        """The variance of the noise at a weight of 1; for counts, Pearson's dispersion."""
        data, link, left = self.data, self.fitted, max(self.degrees_of_freedom, 1)
        if not isinstance(self.loss, Deviance):
            return data.user_loss(self.loss.value(data.y, link, data.w)) / left
        weights = self.loss.working_weights(data.y, link, data.w, 1e-10)
        return float(
            weights @ self.loss.working_residuals(data.y, link, data.w, weights) ** 2 / left
        )

    def of_size(self, size: int) -> Self:
        """Return the fit with a given number of searched breaks, without a proof."""
        params = Bunch(**self.problem.params | {"n_breakpoints": size})
        problem = StructuralProblem.of(params, self.problem.data)
        kept = self.fit.solution.kept
        found = problem.draft(self.sample, problem.space.at_times(kept), Budget(params.time_limit))
        solution = replace(found.finish(Budget(0.0)), kept=kept)
        return type(self)(problem, replace(self.fit, solution=solution))

    def before(self, position: float) -> Self | None:
        """Fit the rows up to a break anew, as independent; None if they cannot tell the model.

        The earlier changes stay where they are. Columns that are constant there are left out.
        """
        fit, solution, times = self.fit, self.fit.solution, self.sample.times
        changes = self.changes[times[self.changes[:, START]] < position]
        changes[:, HOLD], is_before = KNOWN, self.data.t <= position
        segments, is_flat = fit.segments, self.space.slope == "flat"
        own = segments.breaks < position
        trend = trend_columns(self.data.t[is_before], segments.breaks[own], segments.kinds[own])
        used = independent_of(trend, self.sample.covariates[is_before], self.data.w[is_before])
        is_short = position * self.data.scaling.axis.span < fit.season.periods.max(initial=0.0)
        if is_short or np.count_nonzero(times <= position) <= trend.shape[1] + len(used):
            return None
        edges = solution.noise.edges[solution.noise.edges < position]
        noise = Noise(
            0.0, solution.noise.step, 1.0, edges, solution.noise.factors[: len(edges) + 1]
        )
        kept = solution.kept & (self.problem.data.distinct_t <= position)
        events = tuple(one for one in fit.events if one.after < position)
        solution = Solution(segments, solution.coef[used], kept, noise)
        start = self.with_baseline(
            replace(fit, used=fit.used[used], solution=solution, events=events)
        )
        found = start._with_regression(start._at(changes, is_flat, from_data=True))
        return self.with_baseline(found.fit) if found.limits is None else None

    def with_baseline(self, fit: StructuralFit) -> Self:
        """Return the trend of a fit from `before`."""
        return type(self)(self.problem, fit)

    def with_judged_events(self) -> Self:
        """Tell of each event whether its effect has its shape; see `Effect.judged`."""
        trend = self
        for index in range(len(self.fit.events)):  # A baseline holds the earlier events.
            trend = trend._with_judged(index)
        return trend

    def _with_judged(self, index: int) -> Self:
        events = list(self.fit.events)
        events[index] = Effect(self, events[index]).judged()
        return self._with(fit=replace(self.fit, events=tuple(events)))

    @property
    def effects(self) -> list[Effect]:
        """Those of the events."""
        return [Effect(self, event) for event in self.fit.events]

    def known_effects(self) -> list[KnownEffect]:
        """Return the events whose total is finite; last the earliest that has a baseline."""
        ends = self.open_ends() if self.fit.events else {}
        finite = [one for one in reversed(self.effects) if one.name not in ends]
        return [*sorted(finite, key=lambda one: one.event.baseline is not None)]

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model on its scale."""
        return self.fit(t, covariates) + self._beyond(t)

    def predict_without_season(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the trend and the covariates' effect."""
        effect = covariates @ self.fit.split_coef(covariates.shape[1])[0]
        return self.fit.segments(t) + self._beyond(t) + effect

    def _beyond(self, t: Floats) -> Floats | float:
        if self.problem.params.extrapolation != "auto" or np.all((t >= 0) & (t <= 1)):
            return 0.0
        return self.fit.beyond(Ends.of(self.data), t)

    def to_user(self, y: Any) -> Any:
        """Take values of the model to the units of y."""
        return self.fit.scale.to_user(y)

    def refit(self, y: Floats) -> Self:
        """Fit another target, starting from these changes."""
        start = self._at(self.changes, self.fit.segments.is_flat, y)
        return self._with_regression(self._refitter.refit(start))

    def refit_at_breaks(self, y: Floats) -> Self | None:
        """Fit another target with the breaks held, if any is a jump that was searched for."""
        if not self.n_jumps:
            return None
        return self._with_regression(self._at(self.changes, self.fit.segments.is_flat, y))

    def parameters(self) -> dict[str, float]:
        """Return the breaks, their changes, the slopes, and the covariates' and events' effects."""
        segments, scaling = self.fit.segments, self.data.scaling
        slope_changes = segments.slope_changes * scaling.slope_unit
        named = numbered("breakpoint", self.breaks) | numbered("slope", self.span_slopes)
        named |= numbered("slope_change", slope_changes)
        named |= numbered("level_change", segments.level_changes * scaling.y_scale)
        named |= self._of_ramps(self.slopes, slope_changes)
        named["average_slope"] = float(self.slopes @ self._shares)
        named |= self._after_gaps(named)
        for one in self.effects:
            named[one.name] = self._totals[one.name] if one.name in self._totals else one.total()
            if one.event.baseline is not None:
                self._totals[one.name] = named[one.name]
        if n_covariates := len(scaling.covariate_names):
            coef = scaling.unscale_covariates(self.fit.split_coef(n_covariates)[0])[0]
            used = self.fit.used[self.fit.used < n_covariates]
            named |= {f"coef_{scaling.covariate_names[i]}": coef[i] for i in used}
        return named

    def jacobian(self) -> Floats:
        """Differentiate by the trend's coefficients, the covariates', and the times of bends."""
        segments, t = self.fit.segments, self.data.t
        return np.hstack([segments.columns(t), self.sample.covariates, t[:, None] > self._moving])

    def gradients(self) -> dict[str, Floats]:
        """Return the derivatives of the slopes, the changes and the covariates' coefficients."""
        segments, scaling = self.fit.segments, self.data.scaling
        bends, shifts = segments.kinds & BEND > 0, segments.kinds & SHIFT > 0
        unit = np.eye(segments.n_coef + len(self.fit.used) + len(self._moving))
        trend = segments.free @ unit[: segments.n_coef]
        slope_changes, level_changes = np.zeros((2, len(bends), len(unit)))
        slope_changes[bends] = trend[2 : 2 + bends.sum()] * scaling.slope_unit
        level_changes[shifts] = trend[2 + bends.sum() :] * scaling.y_scale
        slopes = np.cumsum(np.vstack([trend[1] * scaling.slope_unit, slope_changes]), axis=0)
        named = numbered("slope", slopes) | numbered("slope_change", slope_changes)
        named |= numbered("level_change", level_changes)
        for row, i in zip(unit[segments.n_coef :], self.fit.used, strict=False):
            if i < len(scaling.covariate_names):
                factor = scaling.y_scale / scaling.covariate_scale[i]
                named[f"coef_{scaling.covariate_names[i]}"] = row * factor
        return named

    @cached_property
    def limits(self) -> Limits | None:
        """What runs off to infinity, if the counts are separated."""
        return Limits.of(self.sample, self.fit.segments, self.fitted)

    def open_ends(self) -> dict[str, tuple[bool, bool]]:
        """Name the parameters that separated counts leave without a lower or an upper bound."""
        if (limits := self.limits) is None:
            return {}
        ends = {name: limits.open_ends(row) for name, row in self._contrasts().items()}
        for one in self.effects:
            if one.event.baseline is None:
                ends[one.name] = limits.open_ends_of_effect(one.index, one.event.until)
        return {name: pair for name, pair in ends.items() if any(pair)}

    def closed_end(self, name: str, rise: float) -> float:
        """Return the profile-likelihood bound of an infinite estimate, with the breaks held."""
        if self.limits is None or (contrast := self._contrasts().get(name)) is None:
            return np.nan
        sign = 1.0 if self.limits.open_ends(contrast)[1] else -1.0
        return sign * self.limits.lower_bound(sign * contrast, rise)

    def profile(self) -> Profile | None:
        """Return the profile of the dates that were searched for."""
        if self.fit.segments.known.all():
            return None
        return DateProfile(self._refitter, self.reference.regression)

    def break_losses(self) -> None:
        """Return nothing: `profile` and `loss_profile` move the breaks themselves."""

    def loss_profile(self, index: int, positions: Floats) -> tuple[Floats, Floats]:
        """Return the times nearest to some positions, and the least loss with a break there."""
        times = self.data.distinct_t
        places = np.unique(((times[1:] + times[:-1]) / 2).searchsorted(positions))
        profile = DateProfile(self._refitter, self.regression)
        rises = np.array([profile.rise_at(index, place) for place in places])
        return times[places], self.objective / self.loss_unit + rises

    def nested_tests(self) -> Iterator[NestedTest]:
        """Yield a test of each change."""
        examiner = Examiner.of(self.sample, self.changes, self.space, self.fit.solution.noise)
        is_flat, stops = self.space.slope == "flat", [*self.firsts[1:], len(self.breaks)]
        tests = nested_tests(examiner, lambda changes: self._at(changes, is_flat, from_data=True))
        for j, null, observed, statistic in tests:
            breaks = slice(self.firsts[j], stops[j])
            is_known = bool(self.fit.segments.known[breaks.start])
            yield NestedTest(breaks, self._with_regression(null), observed, statistic, is_known)

    def _at(
        self, changes: Ints, is_flat: bool, y: Floats | None = None, from_data: bool = False
    ) -> Regression:
        """Fit some changes where they are. Counts start from this fit, unless it is far off."""
        sample = self.sample if y is None else self.sample.with_target(y)
        return self._refitter.at(sample, changes, is_flat, None if from_data else self.fitted)

    def _with_regression(self, regression: Regression) -> Self:
        sample, coef = regression.sample, regression.coef
        solution = replace(self.fit.solution, segments=segments_of(regression), coef=coef)
        data, fit = self.data.with_target(sample.y), replace(self.fit, solution=solution)
        cached = {
            "regression": regression,
            "changes": regression.changes,
            "fitted": regression.link,
        }
        return self._with(data=data, sample=sample, fit=fit, **cached)

    def _of_ramps(self, slopes: Any, slope_changes: Any) -> dict[str, Any]:
        """Name how far the trend moves over each ramp, and how far beyond its earlier slope."""
        named = {}
        for i, _ in self.fit.segments.ramps:
            length = (self.breaks[i + 1] - self.breaks[i]) * self.data.scaling.axis.span
            named[f"ramp_move_{i + 1}"] = slopes[i + 1] * length
            named[f"ramp_level_change_{i + 1}"] = slope_changes[i] * length
        return named

    def _after_gaps(self, named: dict[str, Any]) -> dict[str, Any]:
        """Name the change at the first time of each event of both kinds that follows a gap.

        Its ``level_change`` is that at the start of the gap, where the later line has no data.
        """
        segments, times, found = self.fit.segments, self.sample.times, {}
        for i in np.flatnonzero(segments.known & (segments.kinds == BOTH)).tolist():
            gap = times[times.searchsorted(segments.breaks[i], "right")] - segments.breaks[i]
            if gap > _GAP * np.median(np.diff(times)):
                turn = named[f"slope_change_{i + 1}"] * gap * self.data.scaling.axis.span
                found[f"first_change_{i + 1}"] = named[f"level_change_{i + 1}"] + turn
        return found

    def _contrasts(self) -> dict[str, Floats]:
        """Return the `gradients`, with those of the ramps and of the average slope."""
        rows, count = self.gradients(), len(self.breaks)
        slopes = np.array([rows[f"slope_{i + 1}"] for i in range(count + 1)])
        rows |= self._of_ramps(slopes, np.diff(slopes, axis=0))
        return rows | self._after_gaps(rows) | {"average_slope": self._shares @ slopes}

    def _with_ends(self, breaks: Floats) -> Floats:
        return np.concatenate([self.data.t[:1], breaks, self.data.t[-1:]])

    @property
    def _shares(self) -> Floats:
        """Each segment's share of the time."""
        edges = self.edges
        return np.diff(edges) / (edges[-1] - edges[0] or 1.0)

    @property
    def _moving(self) -> Floats:
        """The bends whose time was searched for."""
        segments = self.fit.segments
        return segments.breaks[(segments.kinds == BEND) & ~segments.known]
