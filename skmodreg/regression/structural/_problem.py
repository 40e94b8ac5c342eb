"""Choosing the scale and the season, and estimating the rest on them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import Season, TrainingData, calendar_periods, find_season
from ..._stats import (
    DEVIANCES,
    SQUARED,
    Complexity,
    Criterion,
    Deviance,
    TimeGroups,
    independent_columns,
    rough_net,
)
from ..._typing import Bools, Floats, Ints
from ...solvers.runtime import Budget
from ...solvers.structural import Estimate, Rules, Sample, Segments, estimate, trend_columns
from ._fit import Scale, regressors
from ._parameters import check_data, read_rules

#: By how much the logarithm must lower the criterion: "strong evidence" on Raftery's scale.
_LOG_MARGIN = 6.0
#: With fewer cycles than this, a step can pass for a season, so the fit without it is tried too.
_FEW_CYCLES = 3.5
#: Up to so many cycles, of more than so many times each, may be the steps of a staircase.
_MAX_STEPS, _MIN_STEP_TIMES = 50, 8
#: Steps that go up and down in turn are a season from this many cycles on.
_MAX_SQUARE_CYCLES = 10


@dataclass(frozen=True)
class Variant:
    """An estimate on one scale, with one season. `data` is on that scale."""

    data: TrainingData
    scale: Scale
    season: Season
    used: Ints
    estimate: Estimate

    @property
    def is_exact(self) -> bool:
        """Whether the fit leaves no more than rounding error."""
        return self.estimate.selection.best.loss <= self.estimate.selection.chain.sample.floor

    def score(self, length: float) -> float:
        """Return the shared BIC in the units of y, at an effective length of the series."""
        selection = self.estimate.selection
        sample, breaks = selection.chain.sample, replace(selection.criterion, length=length)
        n, unit = len(sample.y), self.scale.spread
        if self.scale.name == "log":  # The Jacobian: a unit of log y is the geometric mean of y.
            unit *= math.exp(np.mean(np.log(self.data.values)))
        # Parameters cost more as they use up a short series, as breaks do. An outlier costs three.
        n_params = breaks.n_params * n / max(n - breaks.n_params, 1)
        n_params += 3 * (1 - self.estimate.kept.mean()) * length
        loss = max(selection.best.loss, sample.floor) * length / n
        without_breaks = Criterion("bic", length, y_scale=unit)(loss, Complexity(n_params))
        return without_breaks + breaks.penalty(selection.best.size, selection.best.n_both)

    def lead_over(self, other: "Variant") -> float:
        """Return by how much this variant's criterion is the lower."""
        length = max(one.estimate.selection.criterion.length for one in (self, other))
        return other.score(length) - self.score(length)


@dataclass(frozen=True)
class StructuralProblem:
    """The parameters of a `StructuralBreakRegression`, checked against its data.

    `absurd` flags the times, if any, that are left out of every fit and of the scale of `data`.
    """

    params: Bunch
    data: TrainingData
    rules: Rules
    absurd: Bools | None = None

    @classmethod
    def of(cls, params: Bunch, data: TrainingData) -> "StructuralProblem":
        """Check the data, and place the events."""
        check_data(params, data)
        return cls(params, data, read_rules(params, data))

    @property
    def size(self) -> int | None:
        """The number of breaks to search for; None is to choose it."""
        return (
            None if isinstance(self.params.n_breakpoints, str) else int(self.params.n_breakpoints)
        )

    def without(self, absurd: Bools | None) -> "StructuralProblem":
        """Return the problem whose tolerances come from the other times."""
        if absurd is None:
            return self
        rows = np.repeat(absurd, np.diff(self.data.starts))
        return replace(self, data=self.data.tamed(rows), absurd=absurd)

    def solve(self, budget: Budget) -> tuple["StructuralProblem", Variant]:
        """Fit; and if that sets absurd values aside, start again without them."""
        problem, starts = self, self.data.starts
        absurd = np.zeros(self.data.n_times, dtype=bool)
        while True:
            found = problem._on_best_scale(budget)
            rows = problem.data.absurd_among(np.repeat(~found.estimate.kept, np.diff(starts)))
            further = np.logical_or.reduceat(rows, starts[:-1]) & ~absurd
            if self.params.loss in DEVIANCES or not further.any():  # Counts are never scaled.
                return problem, found
            problem = self.without(absurd := absurd | further)

    def _on_best_scale(self, budget: Budget) -> Variant:
        """Fit each scale that may suit, and choose.

        The logarithm must be clearly better. Where its residuals wander, their likelihood is a
        poor guide, so it must also need no more breaks.
        """
        params, y = self.params, self.data.values
        if params.loss in DEVIANCES:
            return self._on_scale(DEVIANCES[params.loss].link.name, budget)
        first = self._on_scale("log" if params.scale == "log" else "linear", budget)
        may_be_log = params.scale == "auto" and y.min() > 0 and y.max() >= 1.02 * y.min()
        if not may_be_log or first.is_exact or budget.expired:
            return first
        second = self._on_scale("log", budget, first.season)
        linear, log = first.estimate.selection, second.estimate.selection
        is_simple = not log.criterion.is_wandering or log.best.size <= linear.best.size
        return second if is_simple and second.lead_over(first) > _LOG_MARGIN else first

    def on_scale(self, name: str) -> tuple[TrainingData, Scale]:
        """Return the data as they are fitted on a scale."""
        data = self.data
        if self.params.loss in DEVIANCES:
            return _as_cells(data), Scale(name)
        if name == "log":
            logs = np.log(data.values)
            center = float(data.w @ logs / len(logs))
            spread = float(np.sqrt(data.w @ (logs - center) ** 2 / len(logs))) or 1.0
            error = data.resolution * data.scaling.y_scale / data.values.max() + 1e-15 * abs(center)
            scaling = replace(data.scaling, y_center=center, y_scale=spread)
            data = replace(
                data,
                y=(logs - center) / spread,
                scaling=scaling,
                resolution=1e-12 + 4 * error / spread,
            )
        return data, Scale(name, data.scaling.y_center, data.scaling.y_scale)

    def sample(self, data: TrainingData, columns: Floats) -> Sample:
        """Return data from `on_scale` as the solvers take them."""
        loss = DEVIANCES.get(self.params.loss, SQUARED)
        floor = 1e-7 if isinstance(loss, Deviance) else max(data.loss_floor(), 1e-19 * len(data.y))
        return Sample(data.t, data.y, data.w, columns, loss, floor)

    def _on_scale(self, name: str, budget: Budget, season: Season | None = None) -> Variant:
        """Fit on one scale, with a season found on another if there was one."""
        data, scale = self.on_scale(name)
        if season is None or not len(season.periods):
            season = self._season(data, self.params.periods)
        found = self._variant(data, scale, season, budget)
        if not isinstance(self.params.periods, str) or not len(season.periods):
            return found
        if found.is_exact or _may_be_steps(found):
            without = self._variant(data, scale, Season(), budget)
            if _explains_season(without, found):
                return without
        short = season.periods[season.periods * _FEW_CYCLES <= data.scaling.axis.span]
        if self.params.loss not in DEVIANCES and len(short) < len(season.periods):
            without = self._variant(data, scale, self._season(data, list(short)), budget)
            return found if found.lead_over(without) > 0 else without
        return found

    def _season(self, data: TrainingData, periods: Any) -> Season:
        y, covariates = data.y, data.covariates[:, data.independent_covariates()]
        if self.params.loss in DEVIANCES:
            y = DEVIANCES[self.params.loss].start(y, data.w)
        return find_season(
            data.t, rough_net(data.t, y, covariates), data.w, data.scaling.axis, periods
        )

    def _variant(self, data: TrainingData, scale: Scale, season: Season, budget: Budget) -> Variant:
        columns = regressors(data.covariates, season.columns(data.t))
        places = np.flatnonzero(self.rules.known)
        used = np.empty(0, dtype=np.int64)
        if columns.size:
            trend = trend_columns(data.t, data.distinct_t[places], self.rules.known[places])
            used = independent_columns(np.hstack([trend, columns]), data.w / data.w.mean())
            used = used[used >= trend.shape[1]] - trend.shape[1]
        least = None if self.params.outliers is None else self.least_noise(data, scale)
        sample = self.sample(data, columns[:, used])
        found = estimate(sample, self.rules, self.size, least, budget, self.absurd)
        return Variant(data, scale, season, used, found)

    def least_noise(self, data: TrainingData, scale: Scale) -> float:
        """Return the least deviation of the noise: that of counts, or of rounding."""
        if self.params.loss in DEVIANCES:
            return 1.0
        values = self.data.values
        rounding = _quantum(values) / 2
        if scale.name == "log":
            rounding /= float(np.median(values))
        return max(rounding / scale.spread, 10 * data.resolution, 1e-8)


def _may_be_steps(found: Variant) -> bool:
    """Tell whether a season that no calendar suggests is long enough to be evenly spaced steps."""
    axis, period, n_times = found.data.scaling.axis, found.season.periods[-1], found.data.n_times
    step, n_cycles = axis.span / (n_times - 1), axis.span / period
    is_calendar = np.isclose(calendar_periods(axis, step), period).any()
    return not is_calendar and n_cycles <= _MAX_STEPS and period > _MIN_STEP_TIMES * step


def _explains_season(without: Variant, found: Variant) -> bool:
    """Tell whether a fit without a season shows it to be rounding error, or a row of plain steps.

    A staircase is a line plus a sawtooth, which has fewer parameters, so no criterion finds it.
    """
    selection, rival = without.estimate.selection, found.estimate.selection
    best, sample = selection.best, selection.chain.sample
    if best.size == 0:
        return without.is_exact and bool(without.estimate.kept.all())
    variance = max(best.loss, sample.floor) / max(selection.criterion.degrees_of_freedom(best), 1)
    rival_variance = max(rival.best.loss, sample.floor) / max(
        rival.criterion.degrees_of_freedom(rival.best), 1
    )
    segments, weight = Segments.of(selection.chain, best), selection.chain.points[:, 2].mean()
    steps = segments.level_changes[~segments.known] * math.sqrt(weight / variance)
    n_up, n_down = np.count_nonzero(steps > 2), np.count_nonzero(steps < -2)
    n_cycles = found.data.scaling.axis.span / found.season.periods[-1]
    is_staircase = max(n_up, n_down) >= 0.75 * best.size
    is_few_steps = n_up + n_down >= 0.75 * best.size and n_cycles < _MAX_SQUARE_CYCLES
    return bool((is_staircase or is_few_steps) and variance <= 1.15 * rival_variance)


def _quantum(values: Floats) -> float:
    """Return the step to which values were rounded, if their many ties show one."""
    distinct, counts = np.unique(values, return_counts=True)
    steps = np.diff(distinct[counts > 1])
    return float(steps.min()) if len(steps) and len(distinct) < len(values) / 2 else 0.0


def _as_cells(data: TrainingData) -> TrainingData:
    """Pool the rows of equal time and covariates, which changes the deviance by a constant."""
    cells = TimeGroups.of_cells(data.t, data.covariates, data.w * data.weight_scale)
    y = cells.means(data.values)
    return replace(
        data.rows(cells.starts[:-1]),
        y=y,
        values=y,
        w=cells.totals,
        weight_scale=1.0,
        resolution=1e-12,
        scaling=replace(data.scaling, y_center=0.0, y_scale=1.0),
    )
