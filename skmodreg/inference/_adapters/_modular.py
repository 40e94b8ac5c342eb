"""Nested absolute values."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..._typing import Floats
from ...regression import PolygonalRegression
from ...solvers.modular import layer_inputs
from ._base import Layouts, refit
from ._polygonal import Polygon, PolygonalAdapter

_SHARED_PARAMETERS = (
    "loss",
    "quantile",
    "min_segment",
    "time_limit",
    "time_column",
    "time_unit",
    "time_origin",
)


class ModularAdapter(PolygonalAdapter):
    """Adapts `ModularRegression`. Up to one layer in time alone, it is a free broken line."""

    size_name = "n_layers"

    @property
    def _is_polygon(self) -> bool:
        return self.model.n_layers_ <= 1 and not len(self.model._layered)

    def predict(self, solution: Polygon, t: Floats, covariates: Floats) -> Floats:
        """Evaluate a solution, beyond the data as the model's `extrapolation` says."""
        model = copy(self.model)
        model._trend, model._covariate_coef, model._formula = solution
        return model._predict_scaled(t, covariates)

    def linearize(self) -> tuple[Floats, dict[str, Floats]]:
        """With nested folds, no break or slope is a smooth function of the coefficients."""
        return super().linearize() if self._is_polygon else (self._jacobian(self.center), {})

    def layouts(self) -> Layouts | None:
        """Return the loss at any break, if there is only the one."""
        if not self._is_polygon:
            return None
        shared = {name: getattr(self.model, name) for name in _SHARED_PARAMETERS}
        polygon = refit(PolygonalRegression(1, **shared), self.training)
        return PolygonalAdapter(polygon, self.training, 1).layouts()

    def fold_profile(self, index: int, positions: Floats) -> Floats:
        """Return the loss as one fold is moved out from its place, and the rest descends."""
        at = self.breaks(self.center)[index]
        heights = self.center.formula.layers(layer_inputs(np.array([at])))[:-1, 0]
        layer, split = int(np.argmin(np.abs(heights))), int(positions.searchsorted(at))
        losses = np.empty(len(positions))
        for side in (range(split, len(positions)), range(split - 1, -1, -1)):
            solution = self.center
            for i in side:
                solution, losses[i] = self._descend(solution, layer, positions[i])
        return losses

    def _inputs(self) -> Floats:
        return layer_inputs(self.data.t, self.data.covariates[:, self.model._layered])

    def _jacobian(self, solution: Polygon) -> Floats:
        by_layers = _differentiate(solution.formula, self._inputs(), len(solution.formula.coef) - 1)
        return np.column_stack([by_layers, self.data.covariates[:, self._linear]])

    def _descend(self, start: Polygon, layer: int, at: float) -> tuple[Polygon, float]:
        """Take Gauss-Newton steps, reweighted for a linear loss, with a layer held to 0 at `at`."""
        data, shape = self.data, start.formula.coef.shape
        point = np.zeros((1, shape[1]))
        point[0, :2] = 1.0, at
        pivot = layer * shape[1]

        def moved(solution: Polygon, step: Floats) -> tuple[Polygon, float]:
            coef, linear = solution.formula.coef.copy(), solution.covariate_coef.copy()
            coef += step[: coef.size].reshape(shape)
            linear[self._linear] += step[coef.size :]
            formula = replace(solution.formula, coef=coef)
            coef[layer, 0] -= formula.layers(point)[layer, 0]
            result = Polygon(formula.trend(data.t), linear, formula)
            return result, self.loss(result, data.y)

        best, least = moved(start, np.zeros(shape[0] * shape[1] + len(self._linear)))
        for _ in range(30):
            residuals, w = data.y - self.predict(best, data.t, data.covariates), data.w
            if self.quantile is not None:
                side = np.where(residuals > 0, self.quantile, 1 - self.quantile)
                w = w * side / np.maximum(np.abs(residuals), 1e-2 * least / len(w))
            jacobian, held = self._jacobian(best), _differentiate(best.formula, point, layer)
            jacobian[:, : held.size] -= jacobian[:, [pivot]] * held
            step = np.linalg.lstsq(jacobian * np.sqrt(w)[:, None], residuals * np.sqrt(w))[0]
            trials = (moved(best, step * share) for share in (1.0, 0.3, 0.1))
            better = next((trial for trial in trials if trial[1] < least * (1 - 1e-5)), None)
            if better is None:
                break
            best, least = better
        return best, least


def _differentiate(formula: Any, inputs: Floats, layer: int) -> Floats:
    """Return the derivatives of one layer by all coefficients, a row for each row of inputs."""
    signs = np.where(formula.layers(inputs) < 0, -1.0, 1.0)
    signs[-2:-1] *= formula.outer
    factors = np.zeros_like(signs)
    factors[layer] = 1.0
    for inner in reversed(range(layer)):
        factors[inner] = factors[inner + 1] * signs[inner]
    return (factors.T[:, :, None] * inputs[:, None, :]).reshape(len(inputs), -1)
