"""What lets a forecaster work on dates whose frequency pandas cannot name."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.split import ExpandingWindowSplitter

from ._panel import used_times


class CalendarForecaster(BaseForecaster):
    """A forecaster that keeps its own calendar, and sets its cutoff in `_fit` and `_update`.

    sktime takes the frequency from each new piece of data, and finds none, or a wrong one, in a
    single row or in working days around a holiday. These methods do without it. sktime has no
    public hook for that, so this class, and no other, overrides two of its private methods:
    `_set_cutoff_from_y` and `_check_fh`.
    """

    _fh: ForecastingHorizon | None

    def _set_cutoff_from_y(self, y: Any) -> None:
        if self.is_fitted and not self._is_vectorized:
            return
        if isinstance(y, pd.Series) and y.index.nlevels == 1 and len(y):
            self._cutoff = y.index[-1:]
            return
        if isinstance(y, pd.DataFrame) and len(y):
            # sktime groups a whole panel to find its last time, which takes most of a large fit.
            times = used_times(y.index)[0].sort_values() if y.index.nlevels > 1 else y.index
            if isinstance(times, pd.DatetimeIndex) and times.freq is None:
                times = pd.DatetimeIndex(times, freq="infer")
            y = pd.Series(0.0, index=times)
        super()._set_cutoff_from_y(y)

    def _check_fh(self, fh: Any, pred_int: bool = False) -> Any:
        times = fh.to_pandas() if isinstance(fh, ForecastingHorizon) else fh
        if isinstance(times, pd.DatetimeIndex):
            fh = ForecastingHorizon(pd.DatetimeIndex(times, freq=None), is_relative=False)
        elif isinstance(fh, ForecastingHorizon) and fh.is_relative:
            # sktime writes the frequency into a horizon, which a splitter then uses again.
            fh = ForecastingHorizon(times, is_relative=True)
        return super()._check_fh(fh, pred_int)

    def _update_predict_single(
        self, y: Any, fh: ForecastingHorizon, X: Any = None, update_params: bool = True
    ) -> Any:
        return self._update(y, X, update_params)._predict(fh, X)

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Update with each window of `y` in turn, and forecast from its end.

        Parameters
        ----------
        y : Series or DataFrame
            The new observations.
        cv : sktime splitter, optional
            The windows and the horizon; by default one more row each time, and one step.
        X : DataFrame, optional
            Exogenous data at the times of `y` and of the forecasts.
        update_params : bool, default=True
            Whether to estimate the parameters anew each time.
        reset_forecaster : bool, default=True
            Whether to work on a copy, and leave this forecaster as it is.

        Returns
        -------
        Series or DataFrame
            The forecasts, with a column for each cutoff if the horizon has several steps.
        """
        times = getattr(y, "index", None)
        if not isinstance(times, pd.DatetimeIndex) or times.freq is not None:
            return super().update_predict(y, cv, X, update_params, reset_forecaster)
        self.check_is_fitted()
        cv = ExpandingWindowSplitter(initial_window=1) if cv is None else cv
        forecaster, forecasts = deepcopy(self) if reset_forecaster else self, {}
        for window, _ in cv.split(pd.RangeIndex(len(y))):
            rows = y.iloc[window]
            forecast = forecaster.update_predict_single(rows, cv.get_fh(), X, update_params)
            forecasts[forecaster.cutoff[0]] = forecast
        if len(cv.get_fh()) == 1:
            return pd.concat(forecasts.values())
        return pd.concat(forecasts, axis=1, sort=True)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Return some observations less their forecasts, in sample or out of it.

        Parameters
        ----------
        y : Series or DataFrame, optional
            The observations; by default those given to `fit` and `update`.
        X : DataFrame, optional
            Exogenous data, where `y` goes beyond those.

        Returns
        -------
        Series or DataFrame
            Indexed like `y`.
        """
        self.check_is_fitted()
        y = self._observations() if y is None else y
        if not isinstance(y, pd.Series | pd.DataFrame):
            return super().predict_residuals(y, X)
        times, horizon = y.index.get_level_values(-1).unique().sort_values(), self._fh
        try:
            forecast = self.predict(ForecastingHorizon(times, is_relative=False), X)
        finally:
            self._fh = horizon
        if isinstance(forecast, np.ndarray):  # As y was in fit.
            forecast = pd.DataFrame(forecast.reshape(len(times), -1), times)
        return y - forecast.reindex(y.index).to_numpy().reshape(y.shape)

    def _observations(self) -> pd.Series | pd.DataFrame | None:
        """Return all of y that the forecaster has seen."""
        raise NotImplementedError
