"""From what a user passes as ``(model, X, y)`` to a `FittedTrend`."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._typing import Floats
from ._base import BaseBreakRegressor, BasePanelRegressor, BaseTrendRegressor
from ._training import TrainingData
from .trend import BreakTrend, FittedTrend

_OTHER_DATA = (
    "X, y and sample_weight must be those that the model was fitted to. "
    "Pass the same ones, or fit the model to these first."
)


def unwrap(model: Any, X: Any = None, y: Any = None) -> tuple[Any, Any]:
    """Return the regressor inside any pipelines and searches, and X as that regressor sees it.

    Given y, a pipeline that has not been fitted gets its transformers fitted, on a copy.
    """
    while not isinstance(model, BaseTrendRegressor):
        if isinstance(model, Pipeline):
            X, model = _transformed(model[:-1], X, y), model[-1]
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        elif hasattr(model, "refit") and hasattr(model, "estimator"):
            raise NotFittedError("The search has no best_estimator_. Fit it, with refit=True.")
        else:
            raise TypeError(
                "model must be one of skmodreg's regressors, alone or in a Pipeline or a search "
                f"such as GridSearchCV; got {type(model).__name__}."
            )
    return model, X


def fitted_panel(model: Any, X: Any, y: Any, sample_weight: Any) -> Any:
    """Return the regressor if it is a panel's, which does its own inference; or else None."""
    if not isinstance(regressor := unwrap(model)[0], BasePanelRegressor):
        return None
    check_is_fitted(regressor)
    if not regressor._is_fitted_to(unwrap(model, X)[1], y, sample_weight):
        raise ValueError(_OTHER_DATA)
    return regressor


def _transformed(steps: Pipeline, X: Any, y: Any) -> Any:
    if X is None or not len(steps):
        return X
    try:
        return steps.transform(X)
    except NotFittedError:
        if y is None:
            raise
        return clone(steps).fit_transform(X, y)


@dataclass(frozen=True)
class BoundModel:
    """A user's model, and the data that it was, or is to be, fitted to.

    Attributes
    ----------
    model : estimator
        What the user passed: a regressor, or a pipeline or search that ends in one.
    regressor : BaseTrendRegressor
    data : TrainingData
    """

    model: Any
    regressor: BaseTrendRegressor
    data: TrainingData

    @classmethod
    def of(cls, model: Any, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Check the data and bind them to a model, which need not be fitted."""
        regressor, X = unwrap(model, X, y)
        if regressor.__sklearn_is_fitted__():
            regressor._transform(X)  # The columns must be those of the fit.
        return cls(model, regressor, regressor._read(X, y, sample_weight))

    @property
    def break_regressor(self) -> BaseBreakRegressor:
        """The regressor, which must be one with breaks."""
        if not isinstance(self.regressor, BaseBreakRegressor):
            raise TypeError(
                "model must be a regressor with breaks, such as PolygonalRegression; got "
                f"{type(self.regressor).__name__}."
            )
        return self.regressor

    def trend(self) -> FittedTrend:
        """Return the model's fit; refuse data other than those that it was fitted to."""
        check_is_fitted(self.regressor)
        if not self.data.scaling.matches(self.regressor.scaling_):
            raise ValueError(_OTHER_DATA)
        trend = self.regressor._fitted_trend(self.data)
        slack = 1e-6 * len(self.data.y) * trend.loss_unit
        if not np.isclose(trend.objective, self.regressor.objective_, rtol=1e-3, atol=slack):
            raise ValueError(_OTHER_DATA)
        return trend

    def break_trend(self) -> BreakTrend:
        """Return the fit of a model with breaks."""
        assert self.break_regressor is self.regressor
        trend = self.trend()
        assert isinstance(trend, BreakTrend)
        return trend

    def trend_of_size(self, size: int) -> BreakTrend:
        """Fit the model's settings with a given number of breaks or layers."""
        return self.break_regressor._trend_of_size(self.data, size)

    @property
    def linear_target(self) -> Floats:
        """The target that the regressors of `designs_around` explain."""
        return self.break_regressor._linear_target(self.data)

    def designs_around(self, position: float) -> tuple[Floats, Floats]:
        """Return the model's regressors without a break, and with one at a position."""
        return self.break_regressor._designs_around(self.data, position)

    def locate(self, X: Any) -> tuple[Floats, Floats]:
        """Return the positions and scaled covariates of any rows."""
        return self.regressor._transform(unwrap(self.model, X)[1])
