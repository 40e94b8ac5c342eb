"""Any sktime forecaster as a model: in one pass where its form is known, else by refitting."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.arima import StatsModelsARIMA
from sktime.forecasting.auto_reg import AutoREG
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX

from ..._core import FormerTuple, Message, Parameter
from ..._typing import Floats, Ints
from ...solvers.recursions import autoregress
from .._sktime import statsmodels_results
from ..engine import (
    ArrayForecaster,
    ArrayModel,
    Batch,
    FreeParameters,
    Needs,
    Recursion,
    Refitted,
    dense,
    fixed_model,
)
from ._average import Average, Drift


def as_model(forecaster: Any, name: str, refit: bool = False) -> ArrayModel:
    """Return the model of a forecaster, which the parameter `name` holds."""
    if not isinstance(forecaster, BaseForecaster):
        raise TypeError(
            Message(Parameter(name), f" must be an sktime forecaster, got {forecaster!r}.")
        )
    model = _one_pass_model(forecaster)
    if model is None:
        return Refitted(Foreign(forecaster.clone()))
    return Refitted(model) if refit else model


def _one_pass_model(forecaster: Any) -> ArrayModel | None:
    kind = type(forecaster)
    if isinstance(forecaster, ArrayForecaster):
        return fixed_model(forecaster)
    # A subclass may forecast in any way, so only sktime's exact types are recognised.
    if kind is NaiveForecaster:
        return _naive_model(forecaster.strategy, forecaster.window_length, forecaster.sp or 1)
    if kind is AutoREG and forecaster.deterministic is None and not forecaster.dynamic:
        return StatsmodelsAutoregression(Foreign(forecaster.clone()))
    if kind in (SARIMAX, StatsModelsARIMA):
        has_calendar = forecaster.dates is not None or forecaster.freq is not None
        if not has_calendar and not getattr(forecaster, "simple_differencing", False):
            return StateSpace(Foreign(forecaster.clone()))
    return None


def _naive_model(strategy: str, window: Any, sp: Any) -> ArrayModel | None:
    """Return None for what is unusual or invalid, and leave that to sktime."""
    if not isinstance(sp, int) or sp < 1:
        return None
    if window is not None and not (isinstance(window, int) and window >= sp):
        return None
    if strategy in ("last", "mean"):
        return Average(sp if strategy == "last" else window, sp)
    return Drift(window) if strategy == "drift" and window != 1 else None


@dataclass(frozen=True)
class Foreign(ArrayModel):
    """An sktime forecaster for each series, which forecasts only from where it was fitted.

    A multivariate forecaster gets the variables of an instance together.
    """

    forecaster: BaseForecaster

    @property
    def needs(self) -> Needs:
        exogenous = self.forecaster.get_tag("capability:exogenous")
        return Needs(2, 2, estimates=True, exogenous=exogenous, per_series=True, may_diverge=True)

    def _width(self, batch: Batch) -> int:
        return len(batch.variables) if self.forecaster.get_tag("capability:multivariate") else 1

    def exog(self, batch: Batch, row: int, start: int, stop: int) -> pd.DataFrame | None:
        """Return a stretch of one row's X, if the forecaster takes any."""
        if batch.X is None or not self.needs.exogenous:
            return None
        times = batch.times(start, stop)
        values = batch.take(np.array([row])).exog(stop)[0, start:]
        return pd.DataFrame(values, index=times, columns=batch.features)

    def fit(self, batch: Batch, horizon: int) -> list[BaseForecaster]:
        n, width = batch.n_times, self._width(batch)
        times = batch.times(0, n)
        fitted = []
        for row in range(0, len(batch.y), width):
            if width == 1:
                y = pd.Series(batch.y[row], index=times)
            else:
                y = pd.DataFrame(batch.y[row : row + width].T, times, batch.variables)
            X = self.exog(batch, row, 0, n)
            try:
                fitted.append(self.forecaster.clone().fit(y, X=X, fh=np.arange(1, horizon + 1)))
            except Exception as error:
                error.add_note(
                    f"{type(self.forecaster).__name__} was being fitted to the {n} values up to "
                    f"{times[-1]}. A base first gets the start of y; a residual forecaster gets "
                    "the errors after it, which have either sign and number n_residuals."
                )
                raise
        return fitted

    def predict(self, state: list[BaseForecaster], batch: Batch, horizon: int) -> Floats:
        if self.forecaster.get_tag("requires-fh-in-fit") and len(state[0].fh) != horizon:
            state = self.fit(batch, horizon)
        n, width = batch.n_times, self._width(batch)
        parts = [
            fitted.predict(np.arange(1, horizon + 1), self.exog(batch, i * width, n, n + horizon))
            for i, fitted in enumerate(state)
        ]
        return np.concatenate([part.to_numpy(float).reshape(horizon, -1).T for part in parts])

    def one_step(self, state: list[BaseForecaster], batch: Batch) -> Floats:
        """Return the forecaster's own in-sample forecasts, or else refit over the later half."""
        n, width, tag = batch.n_times, self._width(batch), self.forecaster.get_tag
        parts = np.zeros((*batch.y.shape, 2))
        if tag("capability:insample") and not tag("requires-fh-in-fit"):
            for i, fitted in enumerate(state):
                values = fitted.predict(np.arange(1 - n, 1), self.exog(batch, i * width, 0, n))
                parts[i * width : (i + 1) * width, :, 0] = values.to_numpy(float).reshape(n, -1).T
            return parts
        first = max(n // 2, self.needs.min_history)
        parts[:, :first] = np.nan
        if first < n:
            parts[:, first:, 0] = Refitted(self).backtest(batch, np.arange(first, n), 1)[:, :, 0]
        return parts


@dataclass(frozen=True)
class _Estimates(FormerTuple):
    """A statsmodels model and its parameters for each row, and where their time begins."""

    start: int
    models: list[Any]
    params: list[Floats]


@dataclass(frozen=True)
class _Statsmodels(Recursion):
    """A forecaster that sktime fits with statsmodels, and that is then run on fixed parameters."""

    foreign: Foreign

    @property
    def needs(self) -> Needs:
        return self.foreign.needs

    def fit(self, batch: Batch, horizon: int) -> _Estimates:
        results = [statsmodels_results(fitted) for fitted in self.foreign.fit(batch, horizon)]
        params = [np.asarray(result.params) for result in results]
        return _Estimates(batch.start, [result.model for result in results], params)

    def free_parameters(self, state: _Estimates, batch: Batch) -> FreeParameters:
        values = np.array(state.params)
        names = getattr(state.models[0], "param_names", None) or state.models[0].exog_names
        return FreeParameters(list(names), values, 0.2 * np.maximum(np.abs(values), 0.2))

    def with_parameters(self, state: _Estimates, values: Floats) -> _Estimates:
        return replace(state, params=list(values))


class StatsmodelsAutoregression(_Statsmodels):
    """sktime's AutoREG."""

    def first_origin(self, state: _Estimates) -> int:
        return max([self.needs.min_history, *(state.models[0].ar_lags or [])])

    def run(
        self, state: _Estimates, batch: Batch, origins: Ints, feedback: bool, out: Floats
    ) -> None:
        shift = batch.start - state.start
        exog = np.pad(batch.exog(origins[-1] + out.shape[2]), ((0, 0), (shift, 0), (0, 0)))
        for row, (model, params) in enumerate(zip(state.models, state.params, strict=True)):
            lags = np.array(model.ar_lags or [], dtype=np.int64)
            # Fitted to zeros, the model returns only its trend, its seasons and the effect of X.
            blank = type(model)(
                np.zeros(exog.shape[1]),
                model.ar_lags,
                model.trend,
                model.seasonal,
                exog[row] if exog.shape[2] else None,
                period=model.period,
            )
            offset = dense(blank.predict(params)[None, shift:])
            end = len(params) - exog.shape[2]
            coef = dense(params[None, end - len(lags) : end])
            autoregress(dense(batch.y[row, None]), lags, coef, offset, origins, out[row, None])


class StateSpace(_Statsmodels):
    """sktime's SARIMAX and StatsModelsARIMA, through one run of the Kalman filter.

    The filter's gains do not depend on the data, and a corrected value is an observation whose
    innovation is the correction. So the same run serves for feedback.
    """

    def first_origin(self, state: _Estimates) -> int:
        return max(self.needs.min_history, state.models[0].loglikelihood_burn)

    def with_parameters(self, state: _Estimates, values: Floats) -> _Estimates:
        """Take the values of each row unless they are not stationary or not invertible."""
        params = []
        for model, old, new in zip(state.models, state.params, values, strict=True):
            with np.errstate(all="ignore"):
                params.append(new if np.isfinite(model.untransform_params(new)).all() else old)
        return replace(state, params=params)

    def run(
        self, state: _Estimates, batch: Batch, origins: Ints, feedback: bool, out: Floats
    ) -> None:
        horizon = out.shape[2]
        y = np.pad(batch.y[:, : origins[-1]], ((0, 0), (0, horizon)), mode="edge")
        exog = batch.exog(y.shape[1])
        for row, (model, params) in enumerate(zip(state.models, state.params, strict=True)):
            longer = model.clone(
                y[row],
                exog=exog[row] if exog.shape[2] else None,
                trend_offset=self.foreign.forecaster.trend_offset + batch.start - state.start,
                validate_specification=False,
            )
            system = longer.filter(params, return_ssm=True)
            states = system.predicted_state[:, origins]
            for step in range(horizon):
                t = origins + step
                forecast = (_at(system.design[0], t) * states).sum(axis=0)
                states = system.transition[:, :, 0] @ states + _at(system.state_intercept, t)
                states += system.kalman_gain[:, 0, t] * out[row, :, step]
                out[row, :, step] = forecast + _at(system.obs_intercept, t)[0]


def _at(matrix: Floats, times: Ints) -> Floats:
    """Return the columns of a system matrix, which has only one if it does not vary in time."""
    return matrix if matrix.shape[1] == 1 else matrix[:, times]
