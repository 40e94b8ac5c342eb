"""What all the regressors share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Bunch, Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._typing import Floats
from ._categories import holds_categories
from ._checks import refuse_std
from ._frames import as_table, column_of
from ._scaling import Scaling
from ._training import TrainingData, prepare
from ._warnings import warn_if_repeated, warn_if_time_is_misplaced, warn_ignored
from .trend import BreakTrend, FittedTrend


class BaseTrendRegressor(RegressorMixin, BaseEstimator, ABC):
    """A regressor on one time column and any covariates, fitted and evaluated in scaled form.

    A subclass takes the parameters `time_column`, `time_unit` and `time_origin`. Its `fit` starts
    with `_prepare`, which returns the `TrainingData`, and ends by setting ``objective_`` to the
    loss in the user's units. It defines `_predict_scaled`, and `_fitted_trend` to get intervals.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.base import BaseTrendRegressor
    >>> issubclass(PolygonalRegression, BaseTrendRegressor)
    True
    """

    time_column: int | str
    time_unit: str
    time_origin: Any
    objective_: float

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats:
        """Evaluate the fitted model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times.
        return_std : bool, default=False
            True is refused. Where a break or a limit is uncertain, the error of a prediction is
            skewed, so use `skmodreg.inference.prediction_intervals` or ``confidence_band``.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The trend plus the effect of the covariates.
        """
        refuse_std(return_std)
        scaled = self._predict_scaled(*self._transform(X))
        return self._scaling.y_center + self._scaling.y_scale * scaled

    @abstractmethod
    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        """Return the scaled target at positions `t`, given the scaled covariates."""

    def _fitted_trend(self, data: TrainingData) -> FittedTrend:
        """Return this fit together with the data that it was fitted to."""
        raise TypeError(f"{type(self).__name__} has no intervals: it defines no _fitted_trend.")

    @property
    def scaling_(self) -> Scaling:
        """How the columns of the fit were centred and scaled, and how its time is counted."""
        return self._scaling

    @property
    def notes_(self) -> list[str]:
        """The cautions with which `summary` ends, a sentence or two each."""
        check_is_fitted(self)
        return list(getattr(self, "_notes", []))

    @property
    def _params(self) -> Bunch:
        return Bunch(**self.get_params(deep=False))

    def _read(self, X: Any, y: Any, sample_weight: Any) -> TrainingData:
        """Check a training set and put it in canonical form, changing nothing in `self`."""
        table, column = as_table(X), self.time_column
        if column == 0 and not self._needs_time(table):  # any column of numbers stands in
            numeric = (
                i for i in range(table.shape[1]) if not holds_categories(column_of(table, i)[0])
            )
            column = next(numeric, 0)
        return prepare(table, y, sample_weight, column, self.time_unit, self.time_origin)

    def _needs_time(self, table: Any) -> bool:
        """Tell whether the model treats one column otherwise than the rest."""
        return True

    def _prepare(self, X: Any, y: Any, sample_weight: Any) -> TrainingData:
        """Forget any earlier fit, check the input, and record its columns and units."""
        table = as_table(X)
        data = self._read(table, y, sample_weight)
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        self.n_features_in_ = table.shape[1]
        if isinstance(table, pd.DataFrame):
            self._record_names(table, data.labels)
        self._scaling = data.scaling
        self.time_unit_ = data.scaling.axis.unit
        if self.time_unit_ is None:
            warn_ignored(self, ["time_unit"], "where the time column holds numbers")
        if self.time_column == 0 and self._needs_time(table):
            warn_if_time_is_misplaced(table, data)
        if self._needs_time(table):
            warn_if_repeated(table, y, data)
        return data

    def _record_names(self, table: pd.DataFrame, labels: list[Any]) -> None:
        """Set ``feature_names_in_``. scikit-learn's slow check is left for unusual labels."""
        if all(type(label) is str for label in labels) and len(set(labels)) == len(labels):
            self.feature_names_in_ = np.array(labels, dtype=object)
        else:
            validate_data(self, table, skip_check_array=True)

    def _transform(self, X: Any) -> tuple[Floats, Floats]:
        """Return the positions and scaled covariates of new rows."""
        check_is_fitted(self)
        table = as_table(X)
        validate_data(self, table, skip_check_array=True, reset=False)
        return self._scaling.transform(table)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "objective_")


class BasePanelRegressor(BaseTrendRegressor):
    """A regressor of many series, with its own methods for intervals and p-values."""

    @abstractmethod
    def _is_fitted_to(self, X: Any, y: Any, sample_weight: Any) -> bool:
        """Tell whether these are the training data."""


class BaseBreakRegressor(BaseTrendRegressor):
    """A regressor whose trend has breaks, so that their number can be tested."""

    #: The parameter that sets the model's size, and what it counts.
    size_parameter, size_unit = "n_breakpoints", "break"
    breakpoints_: Any

    @abstractmethod
    def _trend_of_size(self, data: TrainingData, size: int) -> BreakTrend:
        """Fit these settings at a given size, changing nothing in `self`."""

    def _linear_target(self, data: TrainingData) -> Floats:
        """Return the target of `_designs_around`, which may be centred if they hold a constant."""
        return data.y

    def _designs_around(self, data: TrainingData, position: float) -> tuple[Floats, Floats]:
        """Return the regressors without a break, and with one at a position."""
        line = np.column_stack([np.ones_like(data.t), data.t, data.covariates])
        return line, np.column_stack([line, np.maximum(data.t - position, 0.0)])
