"""Fitted regimes with unrelated coefficients."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import BreakLosses, BreakTrend, Ends, TrainingData, numbered
from ..._typing import Floats
from ...solvers.runtime import Budget
from ._problem import make_problem
from ._regimes import Regimes
from ._selection import solve


class SwitchingTrend(BreakTrend):
    """The fit of a `ContinuousSwitchingRegression` with some parameters.

    Resampling is always in discrete time. The integral is no likelihood: it reads a jump between
    two samples as a ramp, which biases the regimes on both sides, and resampling would double that.
    """

    def __init__(
        self, data: TrainingData, params: Bunch, regimes: Regimes, size: int | None = None
    ) -> None:
        super().__init__(data)
        self.regimes, self.reported_breaks = regimes, regimes.switches
        self.params = _at_size(params, len(regimes.switches) if size is None else size)
        self.problem = make_problem(self.params, data)
        self.is_integral, self.breaks_are_given = (
            self.problem.continuous,
            params.breakpoints is not None,
        )
        self.n_jumps = 0 if self.breaks_are_given else len(regimes.switches)

    @classmethod
    def in_discrete_time(cls, data: TrainingData, params: Bunch, size: int) -> Self:
        """Fit some settings by least squares on the samples, with a given number of switches."""
        params = Bunch(**_at_size(params, size) | {"time_domain": "discrete"})
        outcome = solve(make_problem(params, data), data, Budget(params.time_limit))
        return cls(data, params, outcome.regimes, size)

    @cached_property
    def reference(self) -> Self:
        """The fit of the same size in discrete time."""
        if not self.is_integral:
            return self
        discrete = self.in_discrete_time(self.data, self.params, len(self.breaks))
        discrete.reported_breaks = self.breaks
        return discrete

    @property
    def breaks(self) -> Floats:
        """The positions of the switches."""
        return self.regimes.switches

    @property
    def slopes(self) -> Floats:
        """The slope of each regime's chord, in the user's units."""
        if self.params.degree == 1:
            return self.regimes.trend[:, 1] * self.data.scaling.slope_unit
        start, end, lengths = self._ends()
        return (end - start) / np.maximum(lengths, 1e-12) * self.data.scaling.slope_unit

    @property
    def loss_value(self) -> float:
        """The sum, or the integral, of the squared residuals outside the transitions."""
        if self.is_integral:
            return self.problem.signal(self.data, True).fit(self.breaks).loss
        squares = self.data.w * self.residuals**2
        squares[self.regimes.in_transition(self.data.t)] = 0.0
        return max(float(squares.sum()), self.data.loss_floor())

    @property
    def loss_unit(self) -> float:
        """The factor that takes a loss to the units of ``objective_``."""
        return self.problem.user_loss(self.data, 1.0)

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model, beyond the data as its `extrapolation` says."""
        if self.params.extrapolation != "auto" or t is self.data.t:
            return self.regimes.predict(t, covariates)
        return self.regimes.extended(Ends.of(self.data), t, covariates)

    def refit(self, y: Floats) -> Self:
        """Fit a model of the same size to another target."""
        data = self.data.with_target(y)
        outcome = solve(self.problem, data, Budget(self.params.time_limit))
        return self._with(data=data, regimes=outcome.regimes)

    def refit_at_breaks(self, y: Floats) -> Self:
        """Fit the regimes to another target, with the switches held."""
        data = self.data.with_target(y)
        signal = self.problem.signal(data, self.is_integral)
        regimes = self.problem.terms.regimes(data, signal, signal.fit(self.breaks))
        return self._with(data=data, regimes=regimes)

    def parameters(self) -> dict[str, float]:
        """Return the switches, the slopes, the jumps, and the coefficients of each regime."""
        scaling, terms, matching = self.data.scaling, self.problem.terms, self.matching_segments
        trend, coef = (values[matching] for values in self.regimes.user_coef(scaling))
        start, end = (values[matching] for values in self._ends()[:2])
        named = self._break_parameters(with_slopes=terms.degree > 0)
        named |= numbered("jump", (start[1:] - end[:-1]) * scaling.y_scale)
        named |= numbered("intercept", trend[:, 0])
        for power in range(1, terms.degree + 1) if terms.degree > 1 else ():
            named |= numbered(f"coef_t^{power}", trend[:, power])
        for term in [*terms.switching, *terms.shared]:
            if 0 <= (i := term - terms.degree - 1) < scaling.n_covariates:
                name = f"coef_{scaling.covariate_names[i]}"
                named |= {name: coef[0, i]} if term in terms.shared else numbered(name, coef[:, i])
        return named

    def jacobian(self) -> Floats:
        """Differentiate by the coefficients, in which the fit is linear."""
        return np.column_stack([self._with_ones(cell).fitted for cell in self._coefficients()])

    def gradients(self) -> dict[str, Floats]:
        """Return the derivatives of all parameters but the switches, which are linear too."""
        zero = self._with_ones(slice(0)).parameters()
        values = [self._with_ones(cell).parameters() for cell in self._coefficients()]
        return {
            name: np.array([value[name] - zero[name] for value in values])
            for name in zero
            if name not in self.time_parameters
        }

    def break_losses(self) -> BreakLosses:
        """Return the loss at any switches."""
        return BreakLosses(self._losses, on_times=not self.is_integral)

    def _losses(self, y: Floats, breaks: Floats) -> Floats:
        signal = self.problem.signal(self.data.with_target(y), self.is_integral)
        spacing = self.problem.spacing(signal, breaks.shape[1])
        return np.array([signal.fit(row).loss if spacing.allows(row) else np.inf for row in breaks])

    def _coefficients(self) -> list[Any]:
        """Index each free coefficient in the table of regimes by powers and covariates."""
        terms, regimes = self.problem.terms, range(len(self.breaks) + 1)
        cells = [(regime, term) for regime in regimes for term in terms.switching]
        return [*cells, *((slice(None), term) for term in terms.shared)]

    def _with_ones(self, cell: Any) -> Self:
        """Return the model whose coefficients are 1 in these cells of that table, and else 0."""
        width = self.params.degree + 1
        coef = np.zeros((len(self.breaks) + 1, width + self.data.covariates.shape[1]))
        coef[cell] = 1.0
        coef[:, 0] += coef[:, width:] @ self.problem.terms.covariate_offsets(self.data)
        regimes = replace(self.regimes, trend=coef[:, :width], covariate_coef=coef[:, width:])
        return self._with(regimes=regimes)

    def _ends(self) -> tuple[Floats, Floats, Floats]:
        """Return each regime's first and last value, with the covariates at 0, and its length."""
        edges = np.concatenate([[0.0], self.breaks, [1.0]])
        zeros = self.data.scaling.scale_covariates(np.zeros_like(self.regimes.covariate_coef))
        regime = np.arange(len(zeros))
        start, end = (self.regimes.value(regime, t, zeros) for t in (edges[:-1], edges[1:]))
        return start, end, np.diff(edges)


def _at_size(params: Bunch, size: int) -> Bunch:
    """Return the parameters of an exact fit with a given number of switches."""
    changes = {"n_breakpoints": size, "solver": "exact"}
    if np.ndim(params.min_duration) and len(params.min_duration) != size + 1:
        changes["min_duration"] = min(params.min_duration)
    return Bunch(**params | changes)
