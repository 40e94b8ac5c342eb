"""Forecasts from any of the trend regressors."""

from typing import Any, Self

import pandas as pd
from sklearn.base import clone
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from ..._core import BaseTrendRegressor, check_resampling, draw_seed
from ...inference import prediction_quantiles
from ...regression import ContinuousSwitchingRegression, PolygonalRegression


class StructuralTrendForecaster(BaseForecaster):
    """Extrapolate a trend with breaks, or a growth curve, with resampled prediction intervals.

    The intervals are those of `skmodreg.inference.prediction_intervals`. They include the
    uncertainty of the breaks that have happened, and assume that no further one comes.

    Parameters
    ----------
    regressor : regressor, default=None
        Any of the regressors; by default ``PolygonalRegression()``. It is given the index
        as its first column, whatever its `time_column`, and then the columns of X.
    autocorrelation : "auto" or float, default="auto"
        The AR(1) coefficient of the errors, for the intervals. 0 assumes independent errors.
    n_resamples : int, default=999
        The number of refits behind the intervals. Point forecasts need none.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the intervals, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads for the refits.
    verbose : bool, default=False
        Show a progress bar of the refits on standard error.

    Attributes
    ----------
    regressor_ : regressor
        The fitted regressor, with its ``summary()``.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.forecasting import StructuralTrendForecaster
    >>> _, imports = load_oil_imports(return_X_y=True)
    >>> y = imports.set_axis(pd.period_range("1973", periods=32, freq="Y"))
    >>> forecaster = StructuralTrendForecaster(
    ...     PolygonalRegression(2), n_resamples=199, random_state=0
    ... )
    >>> forecaster.fit(y).predict(fh=[1, 5]).round(-2).tolist()
    [13100.0, 14500.0]
    >>> forecaster.predict_interval(fh=[5], coverage=0.9).round(-3).to_numpy()
    array([[14000., 16000.]])
    """

    _tags = {
        "authors": "The skmodreg developers",
        "maintainers": "The skmodreg developers",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:update": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    def __init__(
        self,
        regressor: BaseTrendRegressor | None = None,
        autocorrelation: float | str = "auto",
        n_resamples: int = 999,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.regressor = regressor
        self.autocorrelation = autocorrelation
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None = None, fh: Any = None) -> Self:
        regressor = PolygonalRegression() if self.regressor is None else self.regressor
        if not isinstance(regressor, BaseTrendRegressor):
            raise TypeError(
                f"regressor must be one of skmodreg's regressors, got {regressor!r}. "
                "For others, use sktime's TrendForecaster."
            )
        # One seed for the life of the fit, so that intervals and quantiles agree.
        self._seed = draw_seed(self.random_state)
        check_resampling(self.n_resamples, self.autocorrelation, self.n_jobs)
        self._history, self._exogenous = y.dropna(), X
        if X is not None:
            complete = X.reindex(self._history.index).notna().all(axis=1)
            self._history = self._history[complete]
        self._training = self._table(self._history.index), self._history
        self.regressor_ = clone(regressor).set_params(time_column=0).fit(*self._training)
        return self

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        self._history = y.dropna().combine_first(self._history).rename(self._history.name)
        self._exogenous = self._known(X)
        return self._fit(self._history, self._exogenous) if update_params else self

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None = None) -> pd.Series:
        index = fh.to_absolute_index(self.cutoff)
        values = self.regressor_.predict(self._table(index, X))
        return pd.Series(values, index=index, name=self._history.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        index = fh.to_absolute_index(self.cutoff)
        values = prediction_quantiles(
            self.regressor_,
            *self._training,
            self._table(index, X),
            alpha,
            autocorrelation=self.autocorrelation,
            n_resamples=self.n_resamples,
            random_state=self._seed,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(values.T, index=index, columns=columns)

    def _known(self, X: pd.DataFrame | None) -> pd.DataFrame | None:
        """Return the exogenous data so far, with any new rows; None if `fit` had none."""
        if self._exogenous is None or X is None:
            return self._exogenous
        if missing := [name for name in self._exogenous if name not in X]:
            raise ValueError(f"X lacks the columns {missing}, which it had in fit.")
        return X.combine_first(self._exogenous)[self._exogenous.columns]

    def _table(self, index: pd.Index, X: pd.DataFrame | None = None) -> pd.DataFrame:
        """Return the regressor's X at some times."""
        known = self._known(X)
        table = pd.DataFrame(index=index) if known is None else known.reindex(index)
        if (gaps := table.isna().any(axis=1).to_numpy()).any():
            raise ValueError(
                f"X has no value for {index[gaps][0]}. The forecaster was fitted with X, so it "
                "needs X at every time in fh."
            )
        table = table.rename(columns=str).reset_index(drop=True)
        name = self._history.index.name
        name = name if isinstance(name, str) else "t"
        while name in table:
            name += "_"
        table.insert(0, name, index)
        return table

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        switching = ContinuousSwitchingRegression(1, degree=0, time_domain="discrete")
        return [
            {"regressor": PolygonalRegression(1), "n_resamples": 2},
            {"regressor": switching, "n_resamples": 2, "autocorrelation": 0.0},
        ]
