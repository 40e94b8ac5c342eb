"""A fitted nest of absolute values."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import BreakLosses, Scaling, TrainingData
from ..._typing import Floats, Ints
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

    def parameters(self) -> dict[str, float]:
        """Return those of a polygon; for a table, the mean slope in each column."""
        if not self.problem.is_table:
            return super().parameters()
        data, scaling, layered = self.data, self.data.scaling, self.problem.layered
        factors = _factors(self.formula, layer_inputs(data.t, data.covariates[:, layered]), -1)
        slopes = (factors @ data.w / data.w.sum() @ self.formula.coef)[1:] * scaling.y_scale
        slopes /= np.append(scaling.axis.span, scaling.covariate_scale[layered])
        names = input_names(scaling, layered, True)
        return {f"mean_slope_{name}": slope for name, slope in zip(names, slopes, strict=True)}

    @property
    def time_parameters(self) -> list[str]:
        """The breaks, of which a table has none."""
        return [] if self.problem.is_table else super().time_parameters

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

    def _evaluate(self, t: Floats, covariates: Floats) -> Floats:
        columns, linear = covariates[:, self.problem.layered], covariates @ self.covariate_coef
        as_formula = follows_formula(self.problem.params.extrapolation, self.problem.is_table)
        return evaluate(self.formula, self.line, t, columns, as_formula) + linear

    @property
    def _bends(self) -> Floats | None:
        return None if len(self.problem.layered) else self.breaks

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


@dataclass(frozen=True)
class PredictionError:
    """The error of a table's predictions, as in a linear regression under the fitted signs.

    Attributes
    ----------
    variance : float
        That of the noise, in a row of average weight.
    root : ndarray
        ``root @ root.T`` is the pseudo-inverse of the Jacobian's weighted cross-products.
    """

    variance: float
    root: Floats

    @classmethod
    def of(cls, formula: Formula, data: TrainingData, residuals: Floats) -> Self:
        """Estimate it from the training rows. With none to spare, the variance is NaN."""
        jacobian = _differentiate(formula, layer_inputs(data.t, data.covariates), -1)
        jacobian *= np.sqrt(data.w)[:, None]
        sizes, vectors = np.linalg.eigh(jacobian.T @ jacobian)
        kept = sizes > 1e-10 * sizes[-1]
        n_spare = len(residuals) - int(kept.sum())
        variance = data.w @ residuals**2 / n_spare if n_spare > 0 else np.nan
        return cls(float(variance), vectors[:, kept] / np.sqrt(sizes[kept]))

    def std(self, formula: Formula, t: Floats, columns: Floats) -> Floats:
        """Return the standard deviation of a new value about its prediction."""
        leverage = np.square(_differentiate(formula, layer_inputs(t, columns), -1) @ self.root)
        return np.sqrt(self.variance * (1 + leverage.sum(axis=1)))


def follows_formula(extrapolation: str, is_table: bool) -> bool:
    """Tell whether the nested formula holds beyond the training times too."""
    return extrapolation == "formula" or (is_table and extrapolation == "auto")


def evaluate(
    formula: Formula, line: Polyline, t: Floats, columns: Floats, as_formula: bool
) -> Floats:
    """Evaluate a formula, whose piecewise form is `line`, given the columns of its layers."""
    if as_formula:
        return formula(t, columns)
    if not columns.shape[1]:
        return line(t)
    # Each row has folds of its own: continue the slope that it has just inside the data.
    edge = np.clip(t, 0.0, 1.0)
    step = np.where(t < 0, -1.0, 1.0) / 2**16
    value, before = (formula(edge - k * step, columns) for k in (1, 2))
    return formula(edge, columns) + (value - before) / step * (t - edge)


def input_names(scaling: Scaling, layered: Ints, is_table: bool) -> list[str]:
    """Name the time column, and the other columns of the layers."""
    name = scaling.axis.name
    first = "t" if not is_table else f"x{scaling.time_index}" if name == "t" else name
    return [first, *(scaling.covariate_names[index] for index in layered)]


def _factors(formula: Formula, inputs: Floats, layer: int) -> Floats:
    """Return the derivatives of one layer by each layer's own line, a row a layer."""
    signs = np.where(formula.layers(inputs) < 0, -1.0, 1.0)
    signs[-2:-1] *= formula.outer
    factors = np.zeros_like(signs)
    factors[layer] = 1.0
    for inner in reversed(range(layer % len(signs))):
        factors[inner] = factors[inner + 1] * signs[inner]
    return factors


def _differentiate(formula: Formula, inputs: Floats, layer: int) -> Floats:
    """Return the derivatives of one layer by all coefficients, a row for each row of inputs."""
    factors = _factors(formula, inputs, layer)
    return (factors.T[:, :, None] * inputs[:, None, :]).reshape(len(inputs), -1)
