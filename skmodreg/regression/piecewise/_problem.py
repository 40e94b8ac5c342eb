"""What a continuous break model has to fit, apart from the target."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from sklearn.utils import Bunch

from ..._core import Ends, Parameter, ParameterError, Part, TrainingData
from ..._stats import Loss, make_loss
from ..._typing import Floats, Ints
from ...solvers.piecewise import Family, Fit, FitCriterion, Outcome
from ...solvers.runtime import Budget
from ...solvers.search import Series

#: The most rows of an exact search, beyond which one of its steps could outlast a second.
MAX_EXACT_ROWS = {"squared_error": 5_000_000, "absolute_error": 500_000, "quantile": 500_000}
MAX_COVARIATES = 200


@dataclass(frozen=True)
class PiecewiseProblem(ABC):
    """An estimator's parameters, checked against its rows. It serves refits to other targets.

    Attributes
    ----------
    params : Bunch
        The estimator's parameters.
    linear : ndarray
        The covariates that get a linear coefficient; the others get 0.
    size : int
        The most breaks or layers.
    chooses : bool
        Whether the criterion chooses among the sizes up to `size`.
    """

    params: Bunch
    linear: Ints
    size: int
    chooses: bool

    @property
    def loss(self) -> Loss:
        """What is minimised."""
        return make_loss(self.params.loss, self.params.quantile)

    @abstractmethod
    def solve(self, data: TrainingData, budget: Budget) -> Outcome:
        """Fit the target of `data`."""

    def ends(self, data: TrainingData) -> Ends:
        """Return what ``extrapolation="auto"`` goes by."""
        return Ends.of(data)

    def all_coef(self, fit: Fit, data: TrainingData) -> Floats:
        """Return a fit's coefficient for every covariate, with 0 for those left out."""
        coef = np.zeros(data.covariates.shape[1])
        coef[self.linear] = fit.covariate_coef
        return coef

    def _series(self, data: TrainingData) -> Series:
        return Series.of(data.t, data.y, data.w, data.covariates[:, self.linear])

    def _criterion(self, data: TrainingData, family: Family, per_size: int) -> FitCriterion:
        """Score models whose smallest, like each further break or layer, has `per_size` terms."""
        criterion = data.criterion(self.params.criterion, self.loss)
        return FitCriterion(family, criterion, per_size + len(self.linear), per_size)


def check_limits(data: TrainingData, min_segment: int, max_rows: float, *remedy: Part) -> None:
    """Refuse data that are too short for `min_segment`, or too large for the solver."""
    if min_segment > max(data.n_times, 2):
        raise ParameterError(
            Parameter("min_segment", min_segment),
            f" cannot be met: there are only {data.n_times} distinct times. Lower it.",
        )
    if len(data.y) > max_rows:
        raise ParameterError(
            f"This solver and loss take at most {max_rows:,} rows, got {len(data.y):,}. ", *remedy
        )
    if min(data.covariates.shape[1], len(data.y)) > MAX_COVARIATES:
        raise ValueError(
            f"X has {data.covariates.shape[1]} columns beside time; the limit is "
            f"{MAX_COVARIATES}. Select some, or reduce them with PCA."
        )
