"""The parameters of a modular regression, checked against its data and scaled."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import Parameter, ParameterError, TrainingData, Wording
from ..._stats import PinballLoss
from ..._typing import Ints
from ...solvers.modular import ExactModular, MilpModular
from ...solvers.piecewise import Family, Outcome, fit_best_size, fit_size
from ...solvers.runtime import Budget
from ..piecewise import MAX_EXACT_ROWS, PiecewiseProblem, check_limits

MAX_MIP_ROWS = 5_000


@dataclass(frozen=True)
class ModularProblem(PiecewiseProblem):
    """A modular model to fit. `layered` are the covariates that enter every layer."""

    layered: Ints
    uses_mip: bool

    @classmethod
    def of(cls, params: Bunch, data: TrainingData, size: int | None = None) -> Self:
        """Settle the columns, the solver and the size; `size` replaces `n_layers`."""
        layered = data.find_covariates(params.layer_columns, "layer_columns")
        uses_mip = params.solver == "mip" or len(layered) > 0
        _check_solver(params, len(layered) > 0, uses_mip)
        check_limits(
            data,
            params.min_segment,
            MAX_MIP_ROWS if uses_mip else MAX_EXACT_ROWS[params.loss],
            "Aggregate the series, or use ",
            Wording("PolygonalRegression(solver='fast').", "--model polygonal --solver fast."),
        )
        chooses = size is None and isinstance(params.n_layers, str)
        if size is None:
            size = params.max_layers if chooses else params.n_layers
        # Each layer has parameters of its own, and adds at least one piece.
        n_points = data.n_points if len(layered) else data.n_times
        supported = n_points // max(2 + len(layered), params.min_segment) - 1
        linear = np.setdiff1d(data.independent_covariates(), layered)
        return cls(params, linear, int(max(0, min(size, supported))), chooses, layered, uses_mip)

    def solve(self, data: TrainingData, budget: Budget) -> Outcome:
        """Fit the target of `data`."""
        family = self._family(data)
        if not self.chooses:
            return fit_size(family, self.size, budget)
        criterion = self._criterion(data, family, 2 + len(self.layered))
        return fit_best_size(family, self.size, criterion, budget)

    def _family(self, data: TrainingData) -> Family:
        series, loss, min_segment = self._series(data), self.loss, int(self.params.min_segment)
        if not self.uses_mip:
            return ExactModular(series, loss, data.loss_floor(loss), self.size, min_segment)
        assert isinstance(loss, PinballLoss)
        big_m = None if self.params.big_m is None else self.params.big_m / data.scaling.y_scale
        columns = data.covariates[:, self.layered]
        return MilpModular(series, loss, data.loss_floor(loss), columns, min_segment, big_m)


def _check_solver(params: Bunch, has_layer_columns: bool, uses_mip: bool) -> None:
    if has_layer_columns and params.solver == "exact":
        raise ParameterError(
            Parameter("layer_columns"),
            " needs solver='mip' or 'auto': the exact search works in time alone.",
        )
    if has_layer_columns and params.min_segment:
        raise ParameterError(
            "With layer_columns the folds differ from row to row, so ",
            Parameter("min_segment"),
            " must be 0.",
        )
    if uses_mip and params.loss == "squared_error":
        raise ParameterError(
            Parameter("solver", "mip"),
            ", which layer_columns also uses, cannot minimise loss='squared_error': its program "
            "is linear. Use loss='absolute_error' or 'quantile', or solver='exact'.",
        )
