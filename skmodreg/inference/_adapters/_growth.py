"""Curves of bounded growth."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import softmax

from ..._typing import Floats
from ...regression.growth import MISFITS
from ...solvers.growth import S_CURVES, GrowthFit
from ._base import Adapter, Training, refit


class GrowthAdapter(Adapter):
    """Adapts `BoundedGrowthTrend`. Refits are by least squares, whatever the model's solver."""

    def __init__(self, model: Any, training: Training) -> None:
        super().__init__(model, training)
        self._refitter = copy(model)
        if model.solver != "least_squares":
            self._refitter = refit(model, training, solver="least_squares", curve=model.curve_)
        self._refitter.verbose = False
        self.reported: GrowthFit = model._fit
        self.center: GrowthFit = self._anchored(self._refitter._fit)
        self._check_objective()
        self.limit_given = model.limit is not None
        self.limit_determined = not np.isnan(model.limit_)
        self.suits_data = model._doubt not in MISFITS.values()

    def solve(self, y: Floats, limit: float | None = None) -> GrowthFit:
        """Fit the same curve to another target, if asked with its limit held."""
        form = self.center.model if limit is None else replace(self.center.model, limit=limit)
        return self._anchored(self._refitter._solve(self.data.with_target(y), [form])[0].fit)

    def predict(self, solution: GrowthFit, t: Floats, covariates: Floats) -> Floats:
        """Evaluate a solution."""
        model = copy(self._refitter)
        model._fit = solution
        return model._predict_scaled(t, covariates)

    def parameters(self, solution: GrowthFit) -> dict[str, float]:
        """Return the entries of ``params_``, and the coefficients of the covariates."""
        curve = solution.curve
        scaled = [curve.baseline, curve.limit, curve.rate, curve.center, curve.shape]
        values = np.append(scaled, solution.coef) * self._units
        values[:2] += self.data.scaling.y_center
        for index, name in enumerate(["baseline", "limit"]):
            if not self._free[index]:
                values[index] = self._refitter.params_[name]
        return {name: values[index] for name, index in self._columns.items()}

    def linearize(self) -> tuple[Floats, dict[str, Floats]]:
        """Differentiate by the curve's parameters and the coefficients of the covariates."""
        data, scaling = self.data, self.data.scaling
        covariates = data.covariates + scaling.covariate_center / scaling.covariate_scale
        columns = [self.center.curve.jacobian(data.t), covariates[:, self._refitter._kept]]
        gradients = np.diag(self._units * self._free)
        jacobian = np.column_stack(columns) * self._free
        return jacobian, {name: gradients[index] for name, index in self._columns.items()}

    def rivals(self, correlation: float) -> tuple[list[Adapter], Floats]:
        """Weigh the curves that "auto" tried by their criteria.

        Correlated errors tell curves apart less well, by ``(1 + rho) / (1 - rho)``.
        """
        forms, excess = zip(*self.forms, strict=True)
        inflation = max((1 + correlation) / (1 - correlation), 1.0)
        return list(forms), softmax(-0.5 * np.array(excess) / inflation)

    @cached_property
    def forms(self) -> list[tuple["GrowthAdapter", float]]:
        """Each curve that was tried, best first, with the excess of its criterion."""
        if len(self._refitter.selection_) == 1:
            return [(self, 0.0)]
        ranking, forms = self._refitter._solve(self.data), [(self, 0.0)]
        for fit, criterion in ranking[1:]:
            rival = copy(self)
            rival.center = fit
            vars(rival).pop("fitted", None)
            forms.append((rival, criterion - ranking[0].criterion))
        return forms

    def _anchored(self, fit: GrowthFit) -> GrowthFit:
        """Take an estimated baseline at the time at which the user's fit has it."""
        same = fit.curve.name == self.reported.curve.name
        if not same or fit.curve.name in S_CURVES or fit.model.baseline is not None:
            return fit
        center = self.reported.curve.center
        if fit.curve.shares(np.array([center]))[1, 0] > 1e9:  # beyond a pole, or as good as
            return fit
        return replace(fit, curve=fit.curve.counted_from(center))

    @cached_property
    def _columns(self) -> dict[str, int]:
        """The place of each reported parameter among baseline, limit, rate, center, shape, ..."""
        places = {"baseline": 0, "limit": 1, "rate": 2, "inflection": 3, "center": 3, "shape": 4}
        names = [f"coef_{self.data.scaling.covariate_names[i]}" for i in self._refitter._kept]
        own = {name: places[name] for name in self.model.params_}
        return own | {name: index for index, name in enumerate(names, 5)}

    @cached_property
    def _free(self) -> Any:
        form = self.center.model
        free = np.isin(np.arange(len(self._units)), list(self._columns.values()))
        free[:2] = form.baseline is None, form.limit is None
        return free

    @cached_property
    def _units(self) -> Floats:
        scaling = self.data.scaling
        by_covariate = scaling.y_scale / scaling.covariate_scale[self._refitter._kept]
        return np.append([scaling.y_scale] * 2 + [1 / scaling.axis.span, 1.0, 1.0], by_covariate)
