"""A fitted curve of bounded growth."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import softmax
from sklearn.utils import Bunch

from ..._core import FittedTrend, Narrator, Profile, TrainingData
from ..._typing import Floats
from ...solvers.growth import S_CURVES, GrowthFit
from ._problem import GrowthProblem, anchored, uncentered
from ._profile import LimitProfile
from ._text import MISFITS

#: The column of each parameter in a curve's Jacobian. Those of the covariates follow.
JACOBIAN_COLUMN = {"baseline": 0, "limit": 1, "rate": 2, "inflection": 3, "center": 3, "shape": 4}


class GrowthTrend(FittedTrend):
    """The fit of a `BoundedGrowthTrend`. Refits are by least squares, whatever its solver.

    Attributes
    ----------
    fit : GrowthFit
    reported : GrowthFit
        The fit that the user holds. A refit names and anchors its parameters as that one does.
    finding : str or None
        Why the limit was withheld, if it was.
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
        fit = replace(fit, curve=anchored(fit, self.data.scaling.axis.origin))
        return self._with(problem=problem, fit=self._anchored(fit))

    @property
    def time_parameters(self) -> list[str]:
        """The inflection, or what stands for it."""
        return [name for name in self._columns if name in ("inflection", "center")]

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model."""
        return self.fit.curve(t) + self._columns_of(covariates) @ self.fit.coef

    def refit(self, y: Floats, limit: float | None = None) -> Self:
        """Fit the same curve to another target, if asked with its limit held."""
        form = self.fit.model if limit is None else replace(self.fit.model, limit=limit)
        data = self.data.with_target(y)
        return self._with(data=data, fit=self._anchored(self.problem.solve(data, [form])[0].fit))

    def parameters(self) -> dict[str, float]:
        """Return the entries of ``params_``, and the coefficients of the covariates."""
        curve = self.problem.user_curve(self.fit, self.data.scaling)
        values = np.append([0.0, 0.0, curve.rate, curve.center, curve.shape], self.fit.coef)
        values *= self._units
        values[:2] = curve.baseline, curve.limit
        return {name: values[index] for name, index in self._columns.items()}

    def jacobian(self) -> Floats:
        """Differentiate by the curve's parameters and the coefficients of the covariates."""
        columns = [self.fit.curve.jacobian(self.data.t), self._columns_of(self.data.covariates)]
        return np.column_stack(columns) * self._free

    def gradients(self) -> dict[str, Floats]:
        """Return the derivatives of all parameters; those of a given one are 0."""
        gradients = np.diag(self._units * self._free)
        return {name: gradients[index] for name, index in self._columns.items()}

    def profile(self) -> Profile | None:
        """Return the profile of the limit, unless that was given."""
        if self.problem.params.limit is not None:
            return None
        return LimitProfile(
            self.reference._forms,
            self.fit.curve.limit,
            is_determined=self.finding is None,
            suits_data=self.finding not in MISFITS,
        )

    def alternatives(self, inflation: float) -> tuple[list[FittedTrend], Floats]:
        """Weigh the curves that "auto" tried by their criteria."""
        forms, excess = zip(*self._forms, strict=True)
        return list(forms), softmax(-0.5 * np.array(excess) / max(inflation, 1.0))

    def describe(self, narrator: Narrator) -> Iterator[str]:
        """Name the curve, and list its parameters."""
        yield f"The trend follows the {self.fit.curve.name} curve:"
        for name, value in self.parameters().items():
            if name == "limit" and self.finding and self.problem.params.limit is None:
                value = np.nan
            if name in self.time_parameters:
                text = narrator.time(value, name)
            elif name in ("baseline", "limit"):
                text = narrator.level(value, name)
            else:
                unit = f" per {self.data.scaling.axis.unit_name()}" if name == "rate" else ""
                text = narrator.value(value, name, unit)
            yield f"  {name}: {text}"

    @property
    def _forms(self) -> list[tuple[Self, float]]:
        """Each curve that was tried, best first, with the excess of its criterion."""
        if len(self.problem.models(self.data, self.problem.params.curve)) == 1:
            return [(self, 0.0)]
        best, *others = self.problem.solve(self.data)
        rivals = [(self._with(fit=fit), value - best.criterion) for fit, value in others]
        return [(self, 0.0), *rivals]

    def _columns_of(self, covariates: Floats) -> Floats:
        return uncentered(covariates, self.data.scaling)[:, self._kept]

    def _anchored(self, fit: GrowthFit) -> GrowthFit:
        """Take an estimated baseline at the time at which the user's fit has it."""
        same = fit.curve.name == self.reported.curve.name
        if not same or fit.curve.name in S_CURVES or fit.model.baseline is not None:
            return fit
        center = self.reported.curve.center
        if fit.curve.shares(np.array([center]))[1, 0] > 1e9:  # beyond a pole, or as good as
            return fit
        return replace(fit, curve=fit.curve.counted_from(center))

    @property
    def _columns(self) -> dict[str, int]:
        """The column of each reported parameter in the Jacobian."""
        curve, names = self.reported.curve, ["baseline", "limit", "rate"]
        if curve.name in S_CURVES:
            names.append("center" if curve.declining else "inflection")
        if curve.name == "richards":
            names.append("shape")
        covariates = [f"coef_{self.data.scaling.covariate_names[i]}" for i in self._kept]
        own = {name: JACOBIAN_COLUMN[name] for name in names}
        return own | {name: index for index, name in enumerate(covariates, 5)}

    @property
    def _free(self) -> Floats:
        """1 for each column of the Jacobian whose parameter was estimated, and else 0."""
        free = np.zeros(len(self._units))
        free[list(self._columns.values())] = 1.0
        free[:2] = self.fit.model.baseline is None, self.fit.model.limit is None
        return free

    @property
    def _units(self) -> Floats:
        scaling = self.data.scaling
        by_covariate = scaling.y_scale / scaling.covariate_scale[self._kept]
        return np.append([scaling.y_scale] * 2 + [1 / scaling.axis.span, 1.0, 1.0], by_covariate)
