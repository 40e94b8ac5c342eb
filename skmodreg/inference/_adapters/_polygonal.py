"""Broken lines."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Floats
from ...solvers.piecewise import Polyline
from ...solvers.runtime import Budget
from ._base import BreakAdapter, Layouts, Training, numbered

#: Designs are built in batches of about this many values.
_BATCH_VALUES = 200_000


class Polygon(NamedTuple):
    """A trend, the coefficients of all covariates and, if it is modular, its formula."""

    trend: Polyline
    covariate_coef: Floats
    formula: Any


class PolygonalAdapter(BreakAdapter):
    """Adapts `PolygonalRegression`."""

    def __init__(self, model: Any, training: Training, size: int | None = None) -> None:
        super().__init__(model, training, size)
        self.quantile = {"squared_error": None, "absolute_error": 0.5}.get(
            model.loss, model.quantile
        )
        self.breaks_given = getattr(model, "breakpoints", None) is not None
        formula = getattr(model, "_formula", None)
        self.reported = self.center = Polygon(model._trend, model._covariate_coef, formula)
        self._check_objective()
        self._refitter = self._at_fixed_size()
        self._slope_unit = self.data.scaling.y_scale / self.data.scaling.axis.span
        self._linear = model._linear

    @classmethod
    def _size_changes(cls, model: Any, size: int) -> dict[str, Any]:
        listed = any(getattr(model, name, None) is not None for name in ("breakpoints", "slopes"))
        return {} if listed else {cls.size_name: size}

    def solve(self, y: Floats) -> Polygon:
        """Fit a model of the same size to another target."""
        fit = self._refitter._solve(self.data.with_target(y), Budget(self.model.time_limit)).fit
        coef = np.zeros(self.data.covariates.shape[1])
        coef[self._linear] = fit.covariate_coef
        return Polygon(fit.trend, coef, getattr(fit, "formula", None))

    def predict(self, solution: Polygon, t: Floats, covariates: Floats) -> Floats:
        """Evaluate a solution."""
        return solution.trend(t) + covariates @ solution.covariate_coef

    def breaks(self, solution: Polygon) -> Floats:
        """Return the positions of the breaks."""
        return solution.trend.breaks

    def slopes(self, solution: Polygon) -> Floats:
        """Return the slope of each segment."""
        return solution.trend.slopes * self._slope_unit

    def parameters(self, solution: Polygon) -> dict[str, float]:
        """Return the breaks, the slopes, their changes and the coefficients of the covariates."""
        scaling = self.data.scaling
        coef = scaling.unscale_covariates(solution.covariate_coef)[0]
        named = {f"coef_{scaling.covariate_names[i]}": coef[i] for i in self._linear}
        return self.break_parameters(solution) | named

    def linearize(self) -> tuple[Floats, dict[str, Floats]]:
        """Differentiate by the level, the slopes, the breaks and the covariates' coefficients."""
        data, trend, scaling = self.data, self.center.trend, self.data.scaling
        k = len(trend.breaks)
        by_slope = _ramps(data.t, trend.breaks[None])[0].T * np.isnan(self._known_slopes)
        by_break = (data.t[:, None] > trend.breaks) * -np.diff(trend.slopes)
        covariates = data.covariates[:, self._linear]
        jacobian = np.column_stack([by_slope, by_break, covariates, np.ones_like(data.t)])
        unit = np.eye(jacobian.shape[1])
        slopes = unit[: k + 1] * self._slope_unit * np.isnan(self._known_slopes)[:, None]
        gradients = numbered("slope", slopes) | numbered("slope_change", np.diff(slopes, axis=0))
        gradients |= numbered("breakpoint", unit[k + 1 : 2 * k + 1] * (not self.breaks_given))
        for row, i in zip(unit[2 * k + 1 :], self._linear, strict=False):
            name = f"coef_{scaling.covariate_names[i]}"
            gradients[name] = row * scaling.y_scale / scaling.covariate_scale[i]
        jacobian[:, k + 1 : 2 * k + 1] *= not self.breaks_given
        return jacobian, gradients

    def layouts(self) -> Layouts | None:
        """Return the loss at any breaks; None if one that `slopes` asks for does not bend."""
        rules = self._refitter._restrictions
        if rules.slopes is not None and len(rules.slopes) != len(self._known_slopes):
            return None
        plain = self.quantile is None and not (rules.direction or rules.curvature)
        evaluate = self._least_squares if plain else self._by_solver

        def losses(y: Floats, breaks: Floats) -> Floats:
            result, allowed = np.full(len(breaks), np.inf), self._allows(breaks, rules.min_segment)
            if allowed.any():
                result[allowed] = evaluate(y, breaks[allowed])
            return result

        return Layouts(losses, rules.observed_knots)

    @cached_property
    def _known_slopes(self) -> Floats:
        """The slope that each segment must have; NaN where it is free."""
        n_segments = len(self.center.trend.slopes)
        rules = getattr(self._refitter, "_restrictions", None)
        if rules is None or rules.slopes is None or len(rules.slopes) != n_segments:
            return np.full(n_segments, np.nan)
        return rules.slopes

    def _allows(self, breaks: Floats, min_segment: int) -> Any:
        """Tell where each segment gets its times; one on a break may count for either side."""
        times = self.data.t[self.data.starts[:-1]]
        allowed = (np.diff(breaks, prepend=0.0, append=1.0) > 1e-12).all(axis=1)
        used = np.zeros(len(breaks), dtype=np.int64)
        for column in breaks.T:
            used = np.maximum(used + min_segment, times.searchsorted(column - SAME_TIME))
            allowed &= used <= times.searchsorted(column + SAME_TIME)
        return allowed & (used + min_segment <= len(times))

    def _least_squares(self, y: Floats, breaks: Floats) -> Floats:
        data, free = self.data, np.isnan(self._known_slopes)
        root = np.sqrt(data.w)
        fixed = np.vstack([root, data.covariates[:, self._linear].T * root])
        step = max(_BATCH_VALUES // (len(y) * (len(free) + len(fixed))), 1)
        losses = []
        for start in range(0, len(breaks), step):
            ramps = _ramps(data.t, breaks[start : start + step]) * root
            target = (y * root - self._known_slopes[~free] @ ramps[:, ~free])[..., None]
            shared = np.broadcast_to(fixed, (len(ramps), *fixed.shape))
            design = np.concatenate([ramps[:, free], shared], axis=1)
            gram = design @ design.mT
            # The nudge keeps a design solvable where segments are too short to tell apart.
            gram += 1e-13 * gram * np.eye(gram.shape[1])
            residuals = target - design.mT @ np.linalg.solve(gram, design @ target)
            losses.append(np.einsum("mij,mij->m", residuals, residuals))
        return np.concatenate(losses)

    def _by_solver(self, y: Floats, breaks: Floats) -> Floats:
        pinned, data = copy(self._refitter), self.data.with_target(y)
        pinned.solver, losses = "exact", []
        for row in breaks:
            pinned._restrictions = replace(self._refitter._restrictions, breaks=row)
            losses.append(pinned._solve(data, Budget()).fit.loss)
        return np.array(losses)


def _ramps(t: Floats, breaks: Floats) -> Floats:
    """Return how far into each segment each time is, of shape (m, k + 1, n)."""
    edges = np.zeros((len(breaks), breaks.shape[1] + 2, 1))
    edges[:, 1:-1, 0], edges[:, -1] = breaks, 1.0
    return np.minimum(np.maximum(t, edges[:, :-1]), edges[:, 1:]) - edges[:, :-1]
