"""A fitted continuous broken line."""

from typing import Any, Self

import numpy as np

from ..._core import BreakTrend, TrainingData, numbered
from ..._typing import Floats, Ints
from ...solvers.piecewise import Fit, Polyline
from ...solvers.runtime import Budget
from ._problem import PiecewiseProblem


class PiecewiseTrend(BreakTrend):
    """A broken line plus linear covariates. Its `problem` has a fixed size.

    Attributes
    ----------
    line : Polyline
    covariate_coef : ndarray
        The coefficients of all covariates.
    """

    def __init__(
        self, data: TrainingData, problem: PiecewiseProblem, line: Polyline, covariate_coef: Floats
    ) -> None:
        super().__init__(data, problem.loss)
        self.problem, self.line, self.covariate_coef = problem, line, covariate_coef
        self.reported_breaks = line.breaks

    @property
    def breaks(self) -> Floats:
        """The positions of the breaks."""
        return self.line.breaks

    @property
    def slopes(self) -> Floats:
        """The slope of each segment, in the user's units."""
        return self.line.slopes * self.data.scaling.slope_unit

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model, beyond the data as its `extrapolation` says."""
        if self.problem.params.extrapolation != "auto" or t is self.data.t:
            return self._evaluate(t, covariates)
        return self.problem.ends(self.data).extend(self._evaluate, t, covariates, self._bends)

    def refit(self, y: Floats) -> Self:
        """Fit a model of the same size to another target."""
        data = self.data.with_target(y)
        fit = self.problem.solve(data, Budget(self.problem.params.time_limit)).fit
        return self._with(data=data, **self._state_of(fit))

    def parameters(self) -> dict[str, float]:
        """Return the breaks, the slopes, their changes and the coefficients of the covariates."""
        scaling = self.data.scaling
        coef = scaling.unscale_covariates(self.covariate_coef)[0]
        named = {f"coef_{scaling.covariate_names[i]}": coef[i] for i in self._reported_columns}
        return self._break_parameters() | named

    def jacobian(self) -> Floats:
        """Differentiate by the slopes, the breaks, the covariates' coefficients and the level."""
        return self._derivatives(self.data.t, self.data.covariates[:, self.problem.linear])

    def gradients(self) -> dict[str, Floats]:
        """Return the derivatives of all parameters; those of a given one are 0."""
        k, scaling, linear = len(self.breaks), self.data.scaling, self.problem.linear
        slopes, breaks, others = np.split(np.eye(2 * k + len(linear) + 2), [k + 1, 2 * k + 1])
        slopes *= scaling.slope_unit * np.isnan(self._known_slopes)[:, None]
        gradients = numbered("slope", slopes) | numbered("slope_change", np.diff(slopes, axis=0))
        gradients |= numbered("breakpoint", breaks * self._free_breaks[:, None])
        for row, i in zip(others, self._reported_columns, strict=False):
            name = f"coef_{scaling.covariate_names[i]}"
            gradients[name] = row * scaling.y_scale / scaling.covariate_scale[i]
        return gradients

    def _evaluate(self, t: Floats, covariates: Floats) -> Floats:
        return self.line(t) + covariates @ self.covariate_coef

    @property
    def _bends(self) -> Floats | None:
        """The breaks; None if they differ from row to row."""
        return self.breaks

    def _derivatives(self, t: Floats, covariates: Floats) -> Floats:
        """Return the rows of the Jacobian at any positions, also beyond the data."""
        by_slope = ramps(t, self.breaks[None])[0].T
        by_slope[:, 0] += np.minimum(t, 0.0)
        by_slope[:, -1] += np.maximum(t - 1.0, 0.0)
        by_slope *= np.isnan(self._known_slopes)
        by_break = (t[:, None] > self.breaks) * -np.diff(self.line.slopes) * self._free_breaks
        return np.column_stack([by_slope, by_break, covariates, np.ones_like(t)])

    @property
    def _free_breaks(self) -> Floats:
        """1 for each break that was estimated, and 0 for one that was given."""
        return np.full(len(self.breaks), 0.0 if self.breaks_are_given else 1.0)

    @property
    def _reported_columns(self) -> Ints:
        """The user's covariates that have a coefficient."""
        return self.problem.linear[self.problem.linear < self.data.scaling.n_covariates]

    @property
    def _known_slopes(self) -> Floats:
        """The slope that each segment must have; NaN where it is free."""
        return np.full(len(self.breaks) + 1, np.nan)

    def _state_of(self, fit: Fit) -> dict[str, Any]:
        return {"line": fit.trend, "covariate_coef": self.problem.all_coef(fit, self.data)}


def ramps(t: Floats, breaks: Floats) -> Floats:
    """Return how far into each segment each time is, of shape (m, k + 1, n)."""
    edges = np.zeros((len(breaks), breaks.shape[1] + 2, 1))
    edges[:, 1:-1, 0], edges[:, -1] = breaks, 1.0
    return np.minimum(np.maximum(t, edges[:, :-1]), edges[:, 1:]) - edges[:, :-1]
