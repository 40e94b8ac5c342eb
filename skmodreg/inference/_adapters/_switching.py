"""Regimes with unrelated coefficients."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import TrainingData, as_table, find_covariates
from ..._stats import SAME_TIME
from ..._typing import Floats
from ...regression.switching import Regimes, check_parameters
from ...solvers.runtime import Budget
from ._base import BreakAdapter, Layouts, Training, numbered


class SwitchingAdapter(BreakAdapter):
    """Adapts `ContinuousSwitchingRegression`.

    Refits are always in discrete time. The integral is no likelihood: it reads a jump between two
    samples as a ramp, which biases the regimes on both sides, and resampling would double that.
    """

    def __init__(self, model: Any, training: Training, size: int | None = None) -> None:
        super().__init__(model, training, size)
        self._refitter = self._at_fixed_size()
        self._problem = self._refitter._problem
        self.reported, self.center = model._regimes, self._refitter._regimes
        self.n_jumps = len(self.center.switches)
        self.continuous = model._problem.continuous
        if not self.continuous:
            self._check_objective()

    @classmethod
    def _size_changes(cls, model: Any, size: int) -> dict[str, Any]:
        changes = {"n_breakpoints": size, "time_domain": "discrete", "solver": "exact"}
        if np.ndim(model.min_duration) and len(model.min_duration) != size + 1:
            changes["min_duration"] = min(model.min_duration)
        return changes

    @classmethod
    def chow_designs(
        cls, model: Any, training: Training, data: TrainingData, at: float
    ) -> tuple[Floats, Floats]:
        """Return the regressors without a switch, and with one after a position."""
        check_parameters(model)
        table, time_index = as_table(training.X), data.scaling.time_index
        shared = find_covariates(table, model.shared_columns, time_index, "shared_columns")
        powers = np.vander(data.t - at, model.degree + 1)
        switching = np.column_stack([powers, np.delete(data.covariates, shared, axis=1)])
        pooled = np.column_stack([powers, data.covariates])
        return pooled, np.column_stack([pooled, switching * (data.t[:, None] > at + SAME_TIME)])

    def solve(self, y: Floats) -> Regimes:
        """Fit a model of the same size to another target."""
        budget = Budget(self.model.time_limit)
        return self._refitter._solve(self.data.with_target(y), budget).regimes

    def solve_in_place(self, y: Floats) -> Regimes:
        """Fit the regimes to another target, with the switches held at those of `center`."""
        signal = self._problem.signal(self.data.with_target(y), False)
        fit = signal.fit(self.center.switches)
        return Regimes.from_fit(signal, fit, self._problem.columns, self.data.covariates.shape[1])

    def predict(self, solution: Regimes, t: Floats, covariates: Floats) -> Floats:
        """Evaluate a solution."""
        return solution.predict(t, covariates)

    def loss(self, solution: Regimes, y: Floats) -> float:
        """Return the sum of squares outside the transitions."""
        squares = self.data.w * (y - solution.predict(self.data.t, self.data.covariates)) ** 2
        squares[solution.in_transition(self.data.t)] = 0.0
        return max(float(squares.sum()), self.floor)

    def breaks(self, solution: Regimes) -> Floats:
        """Return the positions of the switches."""
        return solution.switches

    def slopes(self, solution: Regimes) -> Floats:
        """Return the slope of each regime's chord."""
        start, end, lengths = self._ends(solution)
        if self._problem.degree == 1:
            start, end, lengths = 0 * start, solution.trend[:, 1], np.ones_like(lengths)
        scaling = self.data.scaling
        return (end - start) / np.maximum(lengths, 1e-12) * scaling.y_scale / scaling.axis.span

    def parameters(self, solution: Regimes) -> dict[str, float]:
        """Return the switches, the slopes, the jumps, and the coefficients of each regime."""
        scaling, problem = self.data.scaling, self._problem
        regimes = self.matching_segments(solution)
        trend, coef = (values[regimes] for values in solution.user_coef(scaling))
        start, end = (values[regimes] for values in self._ends(solution)[:2])
        named = self.break_parameters(solution, with_slopes=problem.degree > 0)
        named |= numbered("jump", (start[1:] - end[:-1]) * scaling.y_scale)
        named |= numbered("intercept", trend[:, 0])
        for power in range(1, problem.degree + 1) if problem.degree > 1 else ():
            named |= numbered(f"coef_t^{power}", trend[:, power])
        for place, i in enumerate(problem.columns):
            name = f"coef_{scaling.covariate_names[i]}"
            switches = place < len(problem.columns) - problem.n_shared
            named |= numbered(name, coef[:, i]) if switches else {name: coef[0, i]}
        return named

    def linearize(self) -> tuple[Floats, dict[str, Floats]]:
        """Differentiate by the coefficients, in which the fit and the parameters are linear."""
        center, data, problem = self.center, self.data, self._problem
        width, n_regimes = problem.degree + 1, len(center.trend)
        shared = problem.columns[len(problem.columns) - problem.n_shared :]
        own = [*range(width), *(width + np.setdiff1d(problem.columns, shared))]
        cells: list[Any] = [(regime, column) for regime in range(n_regimes) for column in own]
        cells += [(slice(None), width + column) for column in shared]

        def with_ones(cell: Any) -> Regimes:
            coef = np.zeros((n_regimes, width + data.covariates.shape[1]))
            coef[cell] = 1.0
            return replace(center, trend=coef[:, :width], covariate_coef=coef[:, width:])

        units, zero = list(map(with_ones, cells)), self.parameters(with_ones(slice(0)))
        jacobian = np.column_stack([unit.predict(data.t, data.covariates) for unit in units])
        values = list(map(self.parameters, units))
        return jacobian, {
            name: np.array([value[name] - zero[name] for value in values])
            for name in zero
            if not name.startswith("breakpoint_")
        }

    def layouts(self, integral: bool = False) -> Layouts:
        """Return the loss at any switches: a sum, or on request the model's own integral."""
        problem = self.model._problem if integral else self._problem

        def losses(y: Floats, breaks: Floats) -> Floats:
            signal = problem.signal(self.data.with_target(y), integral)
            spacing = problem.spacing(signal, breaks.shape[1])
            return np.array(
                [signal.fit(row).loss if spacing.allows(row) else np.inf for row in breaks]
            )

        return Layouts(losses, snaps=not integral)

    def _ends(self, solution: Regimes) -> tuple[Floats, Floats, Floats]:
        """Return each regime's first and last value, with the covariates at 0, and its length."""
        edges = np.concatenate([[0.0], solution.switches, [1.0]])
        zeros = self.data.scaling.scale_covariates(np.zeros_like(solution.covariate_coef))
        regime = np.arange(len(zeros))
        start, end = (solution.value(regime, t, zeros) for t in (edges[:-1], edges[1:]))
        return start, end, np.diff(edges)
