"""What all the regressors share."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._stats import SAME_TIME, Trial
from .._typing import Floats, Ints
from ._training import TrainingData, as_table, prepare


class BaseTrendRegressor(RegressorMixin, BaseEstimator, ABC):
    """A regressor on one time column and any covariates, fitted and evaluated in scaled form.

    A subclass's `fit` starts with `_prepare`; it then only has to evaluate its scaled model.
    """

    time_column: int | str
    time_unit: str
    time_origin: Any

    def predict(self, X: ArrayLike) -> Floats:
        """Evaluate the fitted model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The trend plus the effect of the covariates.
        """
        scaled = self._predict_scaled(*self._transform(X))
        return self._scaling.y_center + self._scaling.y_scale * scaled

    @abstractmethod
    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        """Return the scaled target at positions `t`, given the scaled covariates."""

    def _prepare(self, X: Any, y: Any, sample_weight: Any) -> TrainingData:
        """Forget any earlier fit, check the input, and record its columns and units."""
        table = as_table(X)
        data = prepare(table, y, sample_weight, self.time_column, self.time_unit, self.time_origin)
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        self.n_features_in_ = table.shape[1]
        if isinstance(table, pd.DataFrame):
            validate_data(self, table, skip_check_array=True)
        self._scaling = data.scaling
        self.time_unit_ = data.scaling.axis.unit
        return data

    def _transform(self, X: Any) -> tuple[Floats, Floats]:
        """Return the positions and scaled covariates of new rows."""
        check_is_fitted(self)
        table = as_table(X)
        validate_data(self, table, skip_check_array=True, reset=False)
        return self._scaling.transform(table)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "objective_")


def segment_table(
    data: TrainingData,
    edges: Floats,
    start_values: Floats,
    end_values: Floats,
    slopes: Floats,
    stops: Ints | None = None,
) -> pd.DataFrame:
    """Build ``segments_``.

    Parameters
    ----------
    data : TrainingData
    edges : ndarray of shape (n_segments + 1,)
        The positions of the first time, the breaks and the last time.
    start_values, end_values, slopes : ndarray of shape (n_segments,)
        The trend of each segment in the user's units, with all covariates at 0.
    stops : ndarray of shape (n_segments,), optional
        The row after each segment. By default a time on a break counts for the earlier one.
    """
    axis = data.scaling.axis
    times = data.user_times(edges)
    if stops is None:
        stops = np.searchsorted(data.t, edges[1:] + SAME_TIME, side="right")
    return pd.DataFrame(
        {
            "start": times[:-1].copy(),
            "end": times[1:],
            "start_value": start_values.copy(),
            "end_value": end_values,
            "slope": slopes,
            "intercept": start_values - slopes * (edges[:-1] - axis.origin) * axis.span,
            "n_samples": np.diff(np.append(0, np.cumsum(data.counts))[stops], prepend=0),
        },
        copy=False,
    )


def selection_table(size_name: str, trials: Iterable[Trial[Any]], unit: float) -> pd.DataFrame:
    """Build ``selection_``; `unit` takes the losses to the user's units."""
    rows = [
        (trial.size, trial.loss * unit, trial.criterion, trial.lower_bound * unit, trial.optimal)
        for trial in trials
    ]
    return pd.DataFrame(
        rows, columns=[size_name, "objective", "criterion", "lower_bound", "optimal"]
    )


def warn_too_few(parameter: str, asked: int, supported: int, data: TrainingData) -> None:
    """Warn, from `fit`, that the data support only a smaller model."""
    warnings.warn(
        f"{parameter}={asked} was asked for, but {len(data.y)} distinct sample(s) at "
        f"{data.n_times} time(s) support at most {supported}, which is fitted instead.",
        UserWarning,
        stacklevel=3,
    )


def describe_shortfall(objective: float, lower_bound: float, cause: str, remedy: str) -> str:
    """Word the warning that the best fit found comes back without a proof."""
    return (
        f"{cause}, so the fit is not proven optimal: its loss is {objective:.6g}, and no fit "
        f"can have less than {lower_bound:.6g}. {remedy}"
    )
