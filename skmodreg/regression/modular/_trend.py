"""A fitted nest of absolute values."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import BreakLosses, TrainingData
from ..._typing import Floats
from ...solvers.modular import Formula, layer_inputs
from ...solvers.piecewise import Polyline
from ..piecewise import PiecewiseTrend
from ..polygonal import PolygonalProblem, PolygonalRegression, PolygonalTrend
from ._problem import ModularProblem


class ModularTrend(PiecewiseTrend):
    """The fit of a `ModularRegression`. Up to one layer in time alone, it is a free polygon."""

    problem: ModularProblem

    def __init__(
        self,
        data: TrainingData,
        problem: ModularProblem,
        line: Polyline,
        covariate_coef: Floats,
        formula: Formula,
    ) -> None:
        super().__init__(data, problem, line, covariate_coef)
        self.formula = formula

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model, beyond the data as its `extrapolation` says."""
        columns, how = covariates[:, self.problem.layered], self.problem.params.extrapolation
        return evaluate(self.formula, self.line, how, t, columns) + covariates @ self.covariate_coef

    def jacobian(self) -> Floats:
        """Differentiate by the coefficients of the polygon, or else of the layers."""
        return super().jacobian() if self._is_polygon else self._formula_jacobian()

    def gradients(self) -> dict[str, Floats]:
        """With nested folds, no break or slope is a smooth function of the coefficients."""
        return super().gradients() if self._is_polygon else {}

    def break_losses(self) -> BreakLosses | None:
        """Return the loss at any break, if there is only the one."""
        if not self._is_polygon:
            return None
        shared = {name: self.problem.params[name] for name in ("loss", "quantile", "min_segment")}
        params = Bunch(**PolygonalRegression(1, **shared).get_params())
        polygon = PolygonalProblem.of(params, self.data)
        return PolygonalTrend(self.data, polygon, self.line, self.covariate_coef).break_losses()

    def loss_profile(self, index: int, positions: Floats) -> tuple[Floats, Floats]:
        """Move one fold outwards from its place, and let the coefficients descend at each stop."""
        if self._is_polygon:
            return super().loss_profile(index, positions)
        at = self.breaks[index]
        heights = self.formula.layers(layer_inputs(np.array([at])))[:-1, 0]
        layer, split = int(np.argmin(np.abs(heights))), int(positions.searchsorted(at))
        losses = np.empty(len(positions))
        for side in (range(split, len(positions)), range(split - 1, -1, -1)):
            trend = self
            for i in side:
                trend = trend._descend(layer, positions[i])
                losses[i] = trend.loss_value
        return positions, losses

    @property
    def _is_polygon(self) -> bool:
        return len(self.formula.coef) <= 2 and not len(self.problem.layered)

    def _state_of(self, fit: Any) -> dict[str, Any]:
        return super()._state_of(fit) | {"formula": fit.formula}

    def _formula_jacobian(self) -> Floats:
        data, problem = self.data, self.problem
        inputs = layer_inputs(data.t, data.covariates[:, problem.layered])
        by_layers = _differentiate(self.formula, inputs, len(self.formula.coef) - 1)
        return np.column_stack([by_layers, data.covariates[:, problem.linear]])

    def _descend(self, layer: int, at: float) -> Self:
        """Take reweighted Gauss-Newton steps, with the fold of one layer held at a position."""
        data, width = self.data, self.formula.coef.shape[1]
        fold = np.zeros((1, width))
        fold[0, :2] = 1.0, at
        best = self._moved(np.zeros(self.formula.coef.size + len(self.problem.linear)), layer, fold)
        for _ in range(30):
            floor = 0.01 * best.loss_value / len(data.y)
            root = np.sqrt(self.loss.working_weights(data.y, best.fitted, data.w, floor))
            # The layer's intercept follows the other coefficients, so that its fold stays put.
            jacobian, held = best._formula_jacobian(), _differentiate(best.formula, fold, layer)
            jacobian[:, : held.size] -= jacobian[:, [layer * width]] * held
            step = np.linalg.lstsq(jacobian * root[:, None], best.residuals * root)[0]
            trials = (best._moved(step * share, layer, fold) for share in (1.0, 0.3, 0.1))
            needed = best.loss_value * (1 - 1e-5)
            if (better := next((t for t in trials if t.loss_value < needed), None)) is None:
                break
            best = better
        return best

    def _moved(self, step: Floats, layer: int, fold: Floats) -> Self:
        """Add a step to the coefficients, and then make a layer 0 at the inputs `fold`."""
        coef, linear = self.formula.coef.copy(), self.covariate_coef.copy()
        coef += step[: coef.size].reshape(coef.shape)
        linear[self.problem.linear] += step[coef.size :]
        formula = replace(self.formula, coef=coef)
        coef[layer, 0] -= formula.layers(fold)[layer, 0]
        return self._with(formula=formula, line=formula.trend(self.data.t), covariate_coef=linear)


def evaluate(
    formula: Formula, line: Polyline, extrapolation: str, t: Floats, columns: Floats
) -> Floats:
    """Evaluate a formula, whose piecewise form is `line`, given the columns of its layers."""
    if extrapolation == "formula":
        return formula(t, columns)
    if not columns.shape[1]:
        return line(t)
    # Each row has folds of its own: continue the slope that it has just inside the data.
    edge = np.clip(t, 0.0, 1.0)
    step = np.where(t < 0, -1.0, 1.0) / 2**16
    value, before = (formula(edge - k * step, columns) for k in (1, 2))
    return formula(edge, columns) + (value - before) / step * (t - edge)


def _differentiate(formula: Formula, inputs: Floats, layer: int) -> Floats:
    """Return the derivatives of one layer by all coefficients, a row for each row of inputs."""
    signs = np.where(formula.layers(inputs) < 0, -1.0, 1.0)
    signs[-2:-1] *= formula.outer
    factors = np.zeros_like(signs)
    factors[layer] = 1.0
    for inner in reversed(range(layer)):
        factors[inner] = factors[inner + 1] * signs[inner]
    return (factors.T[:, :, None] * inputs[:, None, :]).reshape(len(inputs), -1)
