"""The parameters of a modular regression, checked against its data and scaled."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import Ends, Parameter, ParameterError, TrainingData
from ..._stats import PinballLoss
from ..._typing import Ints
from ...solvers.modular import ExactModular, FastModular, MilpModular, ShortModular
from ...solvers.piecewise import Family, Outcome, fit_best_size, fit_size
from ...solvers.runtime import Budget
from ..piecewise import MAX_EXACT_ROWS, PiecewiseProblem, check_limits

MAX_MIP_ROWS = 5_000
#: What "auto" expects to prove within the default time limit. For the exact search, the most times
#: at four layers and at more; for the MILP, the most rows times layers times columns in them.
_EXACT_REACH, _MIP_REACH, _USUAL_SECONDS = (100, 20), 150, 60


@dataclass(frozen=True)
class ModularProblem(PiecewiseProblem):
    """A modular model to fit. `layered` are the covariates that enter every layer.

    `solver` is never "auto". In a table, the time column is a column like any other.
    """

    layered: Ints
    solver: str
    is_table: bool

    @classmethod
    def of(cls, params: Bunch, data: TrainingData, size: int | None = None) -> Self:
        """Settle the columns, the solver and the size; `size` replaces `n_layers`."""
        is_table = False
        if takes_all_columns(params.layer_columns, data.labels):
            layered = np.arange(data.scaling.n_covariates)
            is_table = len(layered) > 0 and data.scaling.axis.unit is None
        else:
            layered = data.find_covariates(params.layer_columns, "layer_columns")
        _check_solver(params, len(layered) > 0)
        is_auto = isinstance(params.n_layers, str)
        asked = params.max_layers if is_auto else params.n_layers
        # Each layer has parameters of its own, and adds at least one piece.
        n_points = data.n_points if len(layered) else data.n_times
        supported = max(n_points // max(2 + len(layered), params.min_segment) - 1, 0)
        solver = params.solver
        if solver == "auto":
            solver = _choose_solver(params, data, len(layered), min(asked, supported))
        max_rows = {"exact": MAX_EXACT_ROWS[params.loss], "mip": MAX_MIP_ROWS, "fast": np.inf}
        remedy = "Aggregate the series, or use ", Parameter("solver", "fast"), "."
        check_limits(data, params.min_segment, max_rows[solver], *remedy)
        linear = np.setdiff1d(data.independent_covariates(), layered)
        chooses, size = is_auto and size is None, asked if size is None else size
        return cls(params, linear, int(min(size, supported)), chooses, layered, solver, is_table)

    def ends(self, data: TrainingData) -> Ends:
        """A table has no ends in time."""
        return Ends() if self.is_table else Ends.of(data)

    def solve(self, data: TrainingData, budget: Budget) -> Outcome:
        """Fit the target of `data`."""
        family = self._family(data)
        if not self.chooses:
            return fit_size(family, self.size, budget)
        criterion = self._criterion(data, family, 2 + len(self.layered))
        return fit_best_size(family, self.size, criterion, budget)

    def _family(self, data: TrainingData) -> Family:
        series, loss, min_segment = self._series(data), self.loss, int(self.params.min_segment)
        floor, columns = data.loss_floor(loss), data.covariates[:, self.layered]
        if self.solver == "exact":
            return ExactModular(series, loss, floor, self.size, min_segment)
        if self.solver == "fast":
            is_short = len(data.y) <= ShortModular.max_rows and not len(self.layered)
            return (ShortModular if is_short else FastModular)(
                series, loss, floor, columns, min_segment
            )
        assert isinstance(loss, PinballLoss)
        big_m = None if self.params.big_m is None else self.params.big_m / data.scaling.y_scale
        return MilpModular(series, loss, floor, columns, min_segment, big_m)


def takes_all_columns(layer_columns: object, labels: Iterable[object]) -> bool:
    """Tell whether `layer_columns` is the keyword "all", and not the name of a column."""
    return isinstance(layer_columns, str) and layer_columns == "all" and "all" not in labels


def _choose_solver(params: Bunch, data: TrainingData, n_layered: int, size: int) -> str:
    """Take a solver that proves its fit, if a proof is in reach or the user will wait for one."""
    will_wait = params.time_limit is None or params.time_limit > _USUAL_SECONDS
    if n_layered:
        is_possible = params.loss != "squared_error" and len(data.y) <= MAX_MIP_ROWS
        in_reach = data.n_points * size * (1 + n_layered) <= _MIP_REACH or params.big_m is not None
        # No limit of time would see the proof for a whole table.
        will_wait &= not takes_all_columns(params.layer_columns, data.labels)
        return "mip" if is_possible and (in_reach or will_wait) else "fast"
    is_possible = len(data.y) <= MAX_EXACT_ROWS[params.loss]
    in_reach = size < 4 or data.n_times <= _EXACT_REACH[size > 4]
    return "exact" if is_possible and (in_reach or will_wait) else "fast"


def _check_solver(params: Bunch, has_layer_columns: bool) -> None:
    if has_layer_columns and params.solver == "exact":
        raise ParameterError(
            Parameter("layer_columns"),
            " needs solver='mip', 'fast' or 'auto': the exact search works in time alone.",
        )
    if has_layer_columns and params.min_segment:
        raise ParameterError(
            "With layer_columns the folds differ from row to row, so ",
            Parameter("min_segment"),
            " must be 0.",
        )
    if params.solver == "mip" and params.loss == "squared_error":
        raise ParameterError(
            Parameter("solver", "mip"),
            " cannot minimise loss='squared_error': its program is linear. "
            "Use loss='absolute_error' or 'quantile', or solver='auto'.",
        )
