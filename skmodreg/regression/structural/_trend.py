"""A fitted trend with bends and shifts, as inference sees it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import BreakTrend, NestedTest, Profile, numbered
from ..._stats import Complexity, Criterion, Deviance
from ..._typing import Bools, Floats, Ints
from ...solvers.runtime import Budget
from ...solvers.structural import (
    BEND,
    SHIFT,
    Chain,
    Layout,
    Segments,
    Selection,
    make_chain,
    trend_columns,
)
from ._evidence import nested_tests
from ._fit import StructuralFit
from ._limits import Limits
from ._problem import StructuralProblem
from ._profile import DateProfile


class StructuralTrend(BreakTrend):
    """The fit of a `StructuralBreakRegression`, on its scale and without its outliers.

    A refit keeps the scale, the season's form and the outliers. Its breaks move, may come to
    change both the level and the slope, and are joined by others where the criterion asks for them.
    None is dropped: an interval tells how large a change is, and its p-value whether it is there.
    """

    def __init__(self, problem: StructuralProblem, fit: StructuralFit) -> None:
        data = problem.on_scale(fit.scale.name)[0]
        data = data.rows(np.repeat(fit.kept, np.diff(data.starts)))
        self.sample = problem.sample(data, fit.columns(data.t, data.covariates))
        super().__init__(data, self.sample.loss)
        self.problem, self.fit, self.reported = problem, fit, fit.segments
        self.rules = replace(problem.rules, known=problem.rules.known[fit.kept])
        self.reported_breaks = fit.segments.breaks
        self.n_jumps = int(np.count_nonzero(~fit.segments.known & (fit.segments.kinds & SHIFT > 0)))

    @property
    def breaks(self) -> Floats:
        """The positions of the breaks."""
        return self.fit.segments.breaks

    @property
    def slopes(self) -> Floats:
        """The slope of each segment, on the scale of the fit."""
        return self.fit.segments.slopes * self.data.scaling.slope_unit

    @property
    def marks(self) -> Ints:
        """The kind of the break after each distinct time."""
        marks = np.zeros(self.data.n_times, dtype=np.int64)
        marks[self.data.distinct_t.searchsorted(self.breaks)] = self.fit.segments.kinds
        return marks

    @property
    def fitted(self) -> Floats:
        """The model's values at the rows."""
        return self.fit.segments(self.data.t) + self.sample.covariates @ self.fit.coef

    @property
    def loss_value(self) -> float:
        """The loss on the rows kept, but no less than that of an exact fit."""
        return max(self.loss.value(self.data.y, self.fitted, self.data.w), self.sample.floor)

    @property
    def objective(self) -> float:
        """The loss in the user's units; for counts, of the rows as they were given."""
        if not isinstance(self.loss, Deviance):
            return self.data.user_loss(self.loss.value(self.data.y, self.fitted, self.data.w))
        rows = self.problem.data.rows(np.repeat(self.fit.kept, np.diff(self.problem.data.starts)))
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
        n_changes = np.count_nonzero(segments.kinds & BEND) + np.count_nonzero(
            segments.kinds & SHIFT
        )
        return int(
            len(self.data.y)
            - 2
            - len(self.fit.coef)
            - n_changes
            - np.count_nonzero(~segments.known)
        )

    @property
    def dispersion(self) -> float:
        """The variance of the noise at a weight of 1; for counts, Pearson's dispersion."""
        data, link, left = self.data, self.fitted, max(self.degrees_of_freedom, 1)
        if not isinstance(self.loss, Deviance):
            return self.objective / left
        weights = self.loss.working_weights(data.y, link, data.w, 1e-10)
        return float(
            weights @ self.loss.working_residuals(data.y, link, data.w, weights) ** 2 / left
        )

    def line_criterion(self, loss: float) -> float:
        """Return the BIC, as every model reports it, of the fit without searched breaks."""
        known, data = self.rules.known, self.data
        n_params = (
            2
            + len(self.fit.coef)
            + np.count_nonzero(known & BEND)
            + np.count_nonzero(known & SHIFT)
        )
        complexity = Complexity(int(n_params))
        if self.sample.is_count:
            return loss + Criterion("bic", len(data.y)).penalty(complexity)
        jacobian = 2 * np.log(data.values).sum() if self.fit.scale.name == "log" else 0.0
        return float(data.criterion("bic")(loss, complexity) + jacobian)

    def of_size(self, size: int) -> Self:
        """Return the fit with a given number of searched breaks, which its refits keep."""
        selection = Selection(self.chain(), Budget(self.problem.params.time_limit), size)
        trend = self.with_layout(selection.chain, selection.search() if size else selection.best)
        params = Bunch(**self.problem.params | {"n_breakpoints": size})
        return type(self)(replace(self.problem, params=params), trend.fit)

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model on its scale."""
        return self.fit(t, covariates)

    def predict_without_season(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the trend and the covariates' effect."""
        return self.fit.segments(t) + covariates @ self.fit.split_coef(covariates.shape[1])[0]

    def to_user(self, y: Any) -> Any:
        """Take values of the model to the units of y."""
        return self.fit.scale.to_user(y)

    def chain(
        self,
        y: Floats | None = None,
        known: Ints | None = None,
        kinds: tuple[int, ...] | None = None,
    ) -> Chain:
        """Return the local search on these rows; on request for another target, or other rules."""
        sample = self.sample if y is None else self.sample.with_target(y)
        known = self.rules.known if known is None else known
        return make_chain(sample, replace(self.rules, known=known, kinds=kinds or self.rules.kinds))

    def refit(self, y: Floats) -> Self:
        """Fit another target, starting from these breaks."""
        chain = make_chain(self.sample.with_target(y), replace(self.rules, keeps_kinds=True))
        return self.with_layout(
            chain, Selection(chain, Budget(), self.problem.size).extend(self.marks)
        )

    def refit_at_breaks(self, y: Floats) -> Self | None:
        """Fit another target with the breaks held, if any is a jump that was searched for."""
        if not self.n_jumps:
            return None
        chain = self.chain(y)
        return self.with_layout(chain, chain.fit(self.marks))

    def with_layout(self, chain: Chain, layout: Layout) -> Self:
        """Return the trend of some breaks on a chain's target."""
        fit = replace(self.fit, segments=Segments.of(chain, layout), coef=layout.coef)
        return self._with(data=self.data.with_target(chain.sample.y), sample=chain.sample, fit=fit)

    @property
    def matching_segments(self) -> Ints:
        """For each segment of the user's fit, the segment of this one that stands for it."""
        if self._matches_in_order:
            return np.arange(len(self.breaks) + 1)
        edges = np.concatenate([[0.0], self.reported_breaks, [1.0]])
        return self.breaks.searchsorted((edges[:-1] + edges[1:]) / 2)

    def parameters(self) -> dict[str, float]:
        """Return the breaks, their changes, the slopes, and the covariates' and events' effects."""
        segments, scaling = self.fit.segments, self.data.scaling
        own, is_there = self._matching_breaks()

        def matched(values: Floats, unit: float) -> Floats:
            return np.where(is_there, np.append(values, 0.0)[own], 0.0) * unit

        named = numbered("breakpoint", np.append(self.breaks, 1.0)[own])
        named |= numbered("slope", self.slopes[self.matching_segments])
        named |= numbered("slope_change", matched(segments.slope_changes, scaling.slope_unit))
        named |= numbered("level_change", matched(segments.level_changes, scaling.y_scale))
        named["average_slope"] = float(self.slopes @ self._shares)
        for i in np.flatnonzero(self.reported.known):
            named[f"cumulative_effect_{i + 1}"] = self._cumulative_effect(own[i])
        coef = scaling.unscale_covariates(self.fit.split_coef(len(scaling.covariate_names))[0])[0]
        return named | {
            f"coef_{scaling.covariate_names[i]}": coef[i] for i in self.fit.used if i < len(coef)
        }

    def jacobian(self) -> Floats:
        """Differentiate by the trend's coefficients, the covariates', and the times of bends."""
        segments, t = self.fit.segments, self.data.t
        moving = segments.breaks[(segments.kinds == BEND) & ~segments.known]
        trend = trend_columns(t, segments.breaks, segments.kinds)
        return np.hstack([trend, self.sample.covariates, t[:, None] > moving])

    def gradients(self) -> dict[str, Floats]:
        """Return the derivatives of the slopes, the changes and the covariates' coefficients."""
        kinds, scaling = self.fit.segments.kinds, self.data.scaling
        bends, shifts = kinds & BEND > 0, kinds & SHIFT > 0
        unit = np.eye(self.jacobian().shape[1])
        hinges, steps, others = np.split(unit[2:], np.cumsum([bends.sum(), shifts.sum()]))
        slope_changes, level_changes = np.zeros((2, len(kinds), len(unit)))
        slope_changes[bends], level_changes[shifts] = (
            hinges * scaling.slope_unit,
            steps * scaling.y_scale,
        )
        slopes = np.cumsum(np.vstack([unit[1] * scaling.slope_unit, slope_changes]), axis=0)
        named = numbered("slope", slopes) | numbered("slope_change", slope_changes)
        named |= numbered("level_change", level_changes)
        for row, i in zip(others, self.fit.used, strict=False):
            if i < len(scaling.covariate_names):
                named[f"coef_{scaling.covariate_names[i]}"] = (
                    row * scaling.y_scale / scaling.covariate_scale[i]
                )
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
        own = self._matching_breaks()[0]
        for i in np.flatnonzero(self.reported.known):
            ends[f"cumulative_effect_{i + 1}"] = limits.open_ends_of_effect(own[i])
        return {name: pair for name, pair in ends.items() if any(pair)}

    def closed_end(self, name: str, rise: float) -> float:
        """Return the profile-likelihood bound of an infinite estimate, with the breaks held."""
        if self.limits is None or (contrast := self._contrasts().get(name)) is None:
            return np.nan
        sign = 1.0 if self.limits.open_ends(contrast)[1] else -1.0
        return sign * self.limits.lower_bound(sign * contrast, rise)

    def _contrasts(self) -> dict[str, Floats]:
        """Return the `gradients` and that of the average slope, numbered as `parameters` are."""
        rows, (own, is_there) = self.gradients(), self._matching_breaks()
        slopes = np.array([rows[f"slope_{i + 1}"] for i in range(len(self.slopes))])
        named = {name: row for name, row in rows.items() if name.startswith("coef_")}
        named |= numbered("slope", slopes[self.matching_segments])
        for i, name in product(np.flatnonzero(is_there), ["slope_change", "level_change"]):
            named[f"{name}_{i + 1}"] = rows[f"{name}_{own[i] + 1}"]
        return named | {"average_slope": self._shares @ slopes}

    @property
    def _shares(self) -> Floats:
        """Each segment's share of the time."""
        edges = np.concatenate([self.data.t[:1], self.breaks, self.data.t[-1:]])
        return np.diff(edges) / (np.ptp(edges) or 1.0)

    def profile(self) -> Profile | None:
        """Return the profile of the dates that were searched for."""
        return None if self.fit.segments.known.all() else DateProfile(self.chain, self.marks)

    def break_losses(self) -> None:
        """Return nothing: `profile` and `loss_profile` move the breaks themselves."""

    def loss_profile(self, index: int, positions: Floats) -> tuple[Floats, Floats]:
        """Return the times nearest to some positions, and the least loss with a break there."""
        times = self.data.distinct_t
        places = np.unique(((times[1:] + times[:-1]) / 2).searchsorted(positions))
        profile = DateProfile(self.chain, self.marks)
        pooled = self.objective / self.loss_unit - self.loss_value
        return times[places], pooled + np.array([profile.loss_at(index, place) for place in places])

    def nested_tests(self) -> Iterator[NestedTest]:
        """Yield a test of each break."""
        for index, chain, null, observed, statistic in nested_tests(self.chain, self.marks):
            is_known = bool(self.fit.segments.known[index])
            yield NestedTest(index, self.with_layout(chain, null), observed, statistic, is_known)

    @property
    def _matches_in_order(self) -> bool:
        return np.array_equal(self.fit.segments.known, self.reported.known)

    def _matching_breaks(self) -> tuple[Ints, Bools]:
        """For each of the user's breaks, return this fit's nearest, and whether they match."""
        indices = np.arange(len(self.reported_breaks))
        if self._matches_in_order or not len(indices):
            return indices, indices >= 0
        if not len(self.breaks):
            return 0 * indices, indices < 0
        distances = np.abs(self.breaks - self.reported_breaks[:, None])
        nearest = distances.argmin(axis=1)
        return nearest, distances.argmin(axis=0)[nearest] == indices

    def _cumulative_effect(self, index: int) -> float:
        """Sum the fit less what it would be without one break; for counts, as a count."""
        fitted = self.fitted
        without = fitted - self.fit.segments.effect(self.data.t, np.array([index]))
        if isinstance(self.loss, Deviance):
            return float(self.data.w @ (self.loss.mean(fitted) - self.loss.mean(without)))
        return float(np.sum(self.to_user(fitted) - self.to_user(without)))
