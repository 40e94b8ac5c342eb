"""A fitted curve of bounded growth."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import FittedTrend, Narrator, Profile, TrainingData
from ..._typing import Floats
from ...solvers.growth import GrowthCurve, GrowthFit
from ._parameters import TIME_PARAMETERS, curve_parameters, estimated_columns, parameter_gradients
from ._problem import GrowthProblem, uncentered
from ._profile import LimitProfile, OpenBounds, weigh_forms
from ._text import NO_LIMIT, parameter_label, rate_unit, undetermined_parameters


class GrowthTrend(FittedTrend):
    """The fit of a `BoundedGrowthTrend`. Refits are by least squares, whatever its solver.

    Attributes
    ----------
    fit : GrowthFit
    reported : GrowthFit
        The fit that the user holds. A refit names and anchors its parameters as that one does.
    finding : str or None
        What the data do not determine, if anything: a key of `FINDINGS`.
    """

    def __init__(
        self, data: TrainingData, problem: GrowthProblem, fit: GrowthFit, finding: str | None
    ) -> None:
        super().__init__(data)
        self.problem, self.fit, self.reported, self.finding = problem, fit, fit, finding
        self._kept = data.independent_covariates(with_time=False)

    @cached_property
    def reference(self) -> Self:
        """The least-squares fit of the same curve."""
        if self.problem.params.solver == "least_squares":
            return self
        changes = {"solver": "least_squares", "curve": self.fit.curve.name}
        problem = GrowthProblem(Bunch(**self.problem.params | changes))
        fit = problem.solve(self.data)[0].fit
        return self._with(problem=problem, fit=fit)

    @property
    def curve(self) -> GrowthCurve:
        """The trend, in scaled units."""
        return self.fit.curve

    @property
    def time_parameters(self) -> list[str]:
        """The inflection, or what stands for it."""
        return [name for name in self.parameters() if name in TIME_PARAMETERS]

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model."""
        return self.fit.curve(t) + self._columns_of(covariates) @ self.fit.coef

    def refit(self, y: Floats, limit: float | None = None) -> Self:
        """Fit the same curve to another target, if asked with its limit held."""
        form = self.fit.model if limit is None else replace(self.fit.model, limit=limit)
        data = self.data.with_target(y)
        return self._with(data=data, fit=self.problem.solve(data, [form])[0].fit)

    def parameters(self) -> dict[str, float]:
        """Return the entries of ``params_``, and the coefficients of the covariates."""
        scaling = self.data.scaling
        curve, reported = (
            self.problem.user_curve(fit, scaling) for fit in (self.fit, self.reported)
        )
        coefs = zip(self._coef_names, self.fit.coef * self._coef_units, strict=False)
        return curve_parameters(curve, scaling, like=reported) | dict(coefs)

    def jacobian(self) -> Floats:
        """Differentiate by the estimated parameters of the curve, and by the covariates'."""
        by_curve = self._curve_as_reported.jacobian(self.data.t)
        estimated = by_curve[:, estimated_columns(self.fit.model)]
        return np.hstack([estimated, self._columns_of(self.data.covariates)])

    def gradients(self) -> dict[str, Floats]:
        """Return the derivatives of all parameters; those of a given one are 0."""
        scaling = self.data.scaling
        columns, n_coefs = estimated_columns(self.fit.model), len(self._kept)
        own = parameter_gradients(self._curve_as_reported, scaling)
        coefs = np.hstack([np.zeros((n_coefs, len(columns))), np.diag(self._coef_units)])
        padded = {name: np.pad(row[columns], (0, n_coefs)) for name, row in own.items()}
        return padded | dict(zip(self._coef_names, coefs, strict=False))

    def profile(self) -> Profile | None:
        """Return the profile of the limit, or if that was given only what is open."""
        if self.problem.params.limit is not None:
            return OpenBounds(self.finding, self._undetermined)
        forms = self.reference._forms
        return LimitProfile(forms, self.curve.limit, self.finding, self._undetermined)

    def alternatives(self, inflation: float) -> tuple[list[FittedTrend], Floats]:
        """Weigh the curves that "auto" tried by their criteria."""
        return weigh_forms(self._forms, inflation)

    def describe(self, narrator: Narrator) -> Iterator[str]:
        """Name the curve, and list its parameters."""
        if self.curve.name == "constant":
            level = narrator.level(self.parameters()["baseline"], "baseline")
            yield f"The trend is constant, at {level}."
            yield from narrator.seasons()
            return
        yield f"The trend follows the {self.fit.curve.name} curve:"
        for name, value in self.parameters().items():
            if name == "limit" and self.finding in NO_LIMIT and self.problem.params.limit is None:
                value = np.nan
            if name in self._undetermined:
                value = np.nan
            if name in self.time_parameters:
                text = narrator.time(value, name)
            elif name in ("baseline", "limit"):
                text = narrator.level(value, name)
            else:
                unit = rate_unit(self.curve.name, self.data.scaling.axis.unit_name())
                text = narrator.value(value, name, unit if name == "rate" else "")
            yield f"  {parameter_label(name, self.curve.name)}: {text}"
        yield from narrator.seasons()

    @property
    def _undetermined(self) -> list[str]:
        return undetermined_parameters(self.curve, self.finding, self.fit.model)

    @property
    def _forms(self) -> list[tuple[Self, float]]:
        """Each curve that was tried, with the excess of its criterion. The chosen one has none."""
        n_models = len(self.problem.models(self.data, self.problem.params.curve))
        if n_models == 1 or self.curve.name == "constant":
            return [(self, 0.0)]
        ranking = sorted(self.problem.solve(self.data), key=lambda ranked: ranked.criterion)
        return [(self, 0.0)] + [
            (self._with(fit=ranked.fit), ranked.criterion - ranking[0].criterion)
            for ranked in ranking
            if not ranked.fit.model.is_like(self.fit.model)
        ]

    def _columns_of(self, covariates: Floats) -> Floats:
        return uncentered(covariates, self.data.scaling)[:, self._kept]

    @property
    def _curve_as_reported(self) -> GrowthCurve:
        return self.curve.counted_like(self.reported.curve)

    @property
    def _coef_names(self) -> list[str]:
        """Those of the user's covariates; the season's, which follow them, get none."""
        scaling = self.data.scaling
        return [
            f"coef_{scaling.covariate_names[i]}" for i in self._kept if i < scaling.n_covariates
        ]

    @property
    def _coef_units(self) -> Floats:
        return self.data.scaling.y_scale / self.data.scaling.covariate_scale[self._kept]
