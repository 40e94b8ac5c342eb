"""The curves that the parameters of a growth trend allow, and their fits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import Parameter, ParameterError, Scaling, TrainingData, Wording
from ..._typing import Floats
from ...solvers.growth import (
    ESTIMATORS,
    REMOTE,
    S_CURVES,
    GrowthCurve,
    GrowthFit,
    Model,
    Ranked,
    Sample,
    is_flat,
    rank_models,
)
from ._preference import curves_to_try, prefer_standard

#: A scaled loss below this is rounding error: the far tail of an S-curve keeps only eight digits.
_EXACT = 1e-14


@dataclass(frozen=True)
class GrowthProblem:
    """What to fit, given the parameters of a `BoundedGrowthTrend`."""

    params: Bunch

    def models(self, data: TrainingData, curve: str) -> list[Model]:
        """List what the parameters allow for a curve or for "auto", in scaled units."""

        def scaled(level: Any) -> float | None:
            if level is None or isinstance(level, str):
                return None
            return (float(level) - data.scaling.y_center) / data.scaling.y_scale

        # A remote 0 would only lend its far tail as one more shape. Closed forms may need it.
        near_zero = abs(scaled(0.0) or 0.0) < REMOTE * np.ptp(data.y)
        try_zero = near_zero or (
            curve == "gompertz" and self.params.solver in ESTIMATORS and data.y.any()
        )
        names, models = [curve], []
        if curve == "auto":
            names = list(ESTIMATORS.get(self.params.solver) or curves_to_try(data))
        for name in names:
            baselines = [self.params.baseline]
            if (
                self.params.baseline == "auto"
                and name in S_CURVES
                and self.params.limit != 0
                and try_zero
            ):
                baselines = [0.0, "free"]
            models += [
                Model(name, scaled(baseline), scaled(self.params.limit), data.scaling.axis.origin)
                for baseline in baselines
            ]
        return models

    def _supported_models(self, data: TrainingData, n_covariates: int) -> list[Model]:
        """Keep the models that leave a residual, or else the smallest, or else other curves."""
        models = self.models(data, self.params.curve)
        if min(model.n_params for model in models) > data.n_times:
            models = self.models(data, "auto")
        smallest = min(model.n_params for model in models)
        if smallest > data.n_times:
            return models[:1]
        most = max(min(data.n_times, len(data.y) - n_covariates - 1), smallest)
        return [model for model in models if model.n_params <= most]

    def solve(
        self,
        data: TrainingData,
        models: list[Model] | None = None,
        report: Callable[[str], None] = lambda stage: None,
    ) -> list[Ranked]:
        """Fit the models, by default all that the parameters allow, and rank them."""
        if self.params.curve == "log_logistic" and data.scaling.axis.origin > 0:
            raise ParameterError(
                Parameter("curve", "log_logistic"),
                " needs doses of 0 or more",
                Wording(", counted from time_origin", ""),
                ". If these are logs of doses, use ",
                Parameter("curve", "logistic"),
                ".",
            )
        if data.w @ data.y**2 <= data.loss_floor():  # A constant, but for rounding.
            data = data.with_target(np.zeros_like(data.y))
        sample = growth_sample(data)
        models = models or self._supported_models(data, sample.covariates.shape[1])
        solver = self.params.solver if data.y.any() and data.n_times >= 3 else "least_squares"
        criterion = data.criterion(self.params.criterion)
        ranking = rank_models(sample, models, solver, criterion, report)
        if not ranking:
            raise ParameterError(
                Parameter("solver", self.params.solver),
                " finds no bounded curve in these data (",
                Parameter("curve", self.params.curve),
                ", ",
                Parameter("baseline", self.params.baseline),
                "): they are too noisy for it, or do not level off. Use ",
                Parameter("solver", "least_squares"),
                ".",
            )
        return prefer_standard(ranking, data, criterion)

    def or_constant(self, data: TrainingData, ranking: list[Ranked]) -> list[Ranked]:
        """Put a constant first if the choice is free, and the best curve only follows the noise."""
        params = self.params
        is_free = (
            params.curve == "auto" and params.limit is None and isinstance(params.baseline, str)
        )
        if not (is_free and is_flat(growth_sample(data), ranking[0].fit)):
            return ranking
        problem = GrowthProblem(Bunch(**params | {"solver": "least_squares"}))
        return [*problem.solve(data, [Model("constant")]), *ranking]

    def user_curve(self, fit: GrowthFit, scaling: Scaling) -> GrowthCurve:
        """Return a fit's curve with its levels in the user's units; known ones stay exact."""
        baseline, limit = (
            _user_level(level, fit, scaling) for level in (fit.curve.baseline, fit.curve.limit)
        )
        if fit.model.baseline is not None:
            baseline = 0.0 if isinstance(self.params.baseline, str) else float(self.params.baseline)
        if self.params.limit is not None:
            limit = float(self.params.limit)
        return replace(fit.curve, baseline=baseline, limit=limit)


def _user_level(level: float, fit: GrowthFit, scaling: Scaling) -> float:
    """Unscale a level. If an exact fit's rounding error is all that parts it from 0, it is 0."""
    level = scaling.y_center + scaling.y_scale * level
    if fit.loss > _EXACT or fit.curve.limit == fit.curve.baseline:
        return level
    return 0.0 if abs(level) < (3 * fit.loss**0.5 + _EXACT) * scaling.y_scale else level


def uncentered(covariates: Floats, scaling: Scaling) -> Floats:
    """Undo the centring, since a known level holds where the user's covariates are 0."""
    return covariates + scaling.covariate_center / scaling.covariate_scale


def growth_sample(data: TrainingData) -> Sample:
    """Return a training set as the growth solvers take it."""
    kept = data.independent_covariates(with_time=False)
    return Sample(data.t, data.y, data.w, uncentered(data.covariates, data.scaling)[:, kept])


def anchored(fit: GrowthFit, origin: float) -> GrowthCurve:
    """Take an estimated baseline at the origin, unless the curve is out of all scale there."""
    curve = fit.curve
    if curve.name in S_CURVES or not fit.model.has_free_baseline:
        return curve
    left = curve.shares(np.array([origin]))[1, 0]
    return curve.counted_from(origin) if abs(origin) <= 2 and 1e-3 < left < 1e3 else curve
