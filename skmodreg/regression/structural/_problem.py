"""Choosing the scale and the season, and estimating the rest on them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import Season, TrainingData, find_season
from ..._stats import DEVIANCES, SQUARED, Deviance, independent_columns, rough_net
from ..._typing import Floats, Ints
from ...solvers.runtime import Budget
from ...solvers.structural import Estimate, Rules, Sample, estimate, trend_columns
from ._fit import Scale
from ._parameters import check_data, read_rules

#: By how much the logarithm must lower the criterion: "strong evidence" on Raftery's scale.
_LOG_MARGIN = 6.0
#: With fewer cycles than this, a step can pass for a season, so the fit without it is tried too.
_FEW_CYCLES = 3.5


@dataclass(frozen=True)
class Variant:
    """An estimate on one scale, with one season. `data` is on that scale."""

    data: TrainingData
    scale: Scale
    season: Season
    used: Ints
    estimate: Estimate

    def score(self, length: float) -> float:
        """Return the criterion in the units of y, at an effective length of the series."""
        selection, data = self.estimate.selection, self.data
        sample, criterion = selection.chain.sample, replace(selection.criterion, length=length)
        variance = max(selection.best.loss, sample.floor) / len(sample.y) * self.scale.spread**2
        jacobian = np.mean(np.log(data.values)) if self.scale.name == "log" else 0.0
        # Parameters cost more as they use up a short series, as breaks do.
        n_params = criterion.n_params * len(sample.y) / max(len(sample.y) - criterion.n_params, 1)
        n_params += 3 * (1 - self.estimate.kept.mean()) * length
        penalty = criterion.penalty(selection.best.size, selection.best.n_both)
        return length * (math.log(variance) + 2 * jacobian) + n_params * math.log(length) + penalty

    def lead_over(self, other: "Variant") -> float:
        """Return by how much this variant's criterion is the lower."""
        length = max(one.estimate.selection.criterion.length for one in (self, other))
        return other.score(length) - self.score(length)


@dataclass(frozen=True)
class StructuralProblem:
    """The parameters of a `StructuralBreakRegression`, checked against its data."""

    params: Bunch
    data: TrainingData
    rules: Rules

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

    def solve(self, budget: Budget) -> Variant:
        """Fit each scale that may suit, and choose.

        The logarithm must be clearly better. Where its residuals wander, their likelihood is a
        poor guide, so it must also need no more breaks.
        """
        params, y = self.params, self.data.values
        if params.loss in DEVIANCES:
            return self._on_scale("log" if params.loss == "poisson" else "logit", budget)
        first = self._on_scale("log" if params.scale == "log" else "linear", budget)
        linear = first.estimate.selection
        is_exact = linear.best.loss <= linear.chain.sample.floor
        if (
            params.scale != "auto"
            or y.min() <= 0
            or y.max() < 1.02 * y.min()
            or is_exact
            or budget.expired
        ):
            return first
        second = self._on_scale("log", budget, first.season)
        log = second.estimate.selection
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
        is_found = isinstance(self.params.periods, str) and self.params.loss not in DEVIANCES
        short = season.periods[season.periods * _FEW_CYCLES <= data.scaling.axis.span]
        if is_found and len(short) < len(season.periods):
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
        columns, places = (
            np.hstack([data.covariates, season.columns(data.t)]),
            np.flatnonzero(self.rules.known),
        )
        used = np.empty(0, dtype=np.int64)
        if columns.size:
            trend = trend_columns(data.t, data.distinct_t[places], self.rules.known[places])
            used = (
                independent_columns(np.hstack([trend, columns]), data.w / data.w.mean())
                - trend.shape[1]
            )
            used = used[used >= 0]
        least = None if self.params.outliers is None else self.least_noise(data, scale)
        found = estimate(self.sample(data, columns[:, used]), self.rules, self.size, least, budget)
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


def _quantum(values: Floats) -> float:
    """Return the step to which values were rounded, if their many ties show one."""
    distinct, counts = np.unique(values, return_counts=True)
    steps = np.diff(distinct[counts > 1])
    return float(steps.min()) if len(steps) and len(distinct) < len(values) / 2 else 0.0


def _as_cells(data: TrainingData) -> TrainingData:
    """Pool the rows of equal time and covariates, which changes the deviance by a constant."""
    changes = np.diff(np.column_stack([data.t, data.covariates]), axis=0).any(axis=1)
    first, weights = np.flatnonzero(np.append(True, changes)), data.w * data.weight_scale
    w = np.add.reduceat(weights, first)
    y = np.add.reduceat(weights * data.values, first) / w
    return replace(
        data.rows(first),
        y=y,
        values=y,
        w=w,
        weight_scale=1.0,
        resolution=1e-12,
        scaling=replace(data.scaling, y_center=0.0, y_scale=1.0),
    )
