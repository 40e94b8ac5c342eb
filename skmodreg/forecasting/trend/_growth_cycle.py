"""Forecasts from a bounded trend and its cycles."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import stats
from sktime.forecasting.base import ForecastingHorizon

from ..._typing import Floats
from ...decomposition import GrowthCycleDecomposition
from ..engine import envelope, growth_envelope
from ._base import TrendForecaster, credible_range, hold_back
from ._growth_paths import level_paths, log_paths


class GrowthCycleForecaster(TrendForecaster):
    """Extrapolate a `GrowthCycleDecomposition`, with optimistic and pessimistic paths.

    The paths are the bounds of `predict_interval`. They allow for what the formula leaves
    unexplained, for the error of its parameters, which grows as the timing of the cycles is
    lost, and on levels for other curves that fit about as well. They are never narrower than
    the noise alone makes them, nor wider than the range and the slopes of the series support.
    A forecast that runs far beyond those is held back, with a warning.

    Parameters
    ----------
    curve : str, default="auto"
        The bounded curve.
    on : {"levels", "rates"}, default="levels"
        What is modelled. A forecast of rates continues from the series' latest level.
    trend_from : {"data", "technical"}, default="data"
        What the curve is fitted to.
    n_periods : int or "auto", default="auto"
        The number of sinusoids.
    periods : list of float or Timedelta, default=None
        Known periods.
    min_period, max_period : float or Timedelta, default=None
        The range of periods searched.
    max_periods : int, default=3
        The most sinusoids that "auto" tries.
    amplitude : {"auto", "constant", "trend", "proportional", "time"}, default="auto"
        What the amplitude follows.
    baseline : float, "free" or "auto", default="auto"
        The curve's starting level.
    limit : float, default=None
        The curve's limit, if known.
    noise : float, default=None
        The standard deviation of the noise, if known.
    criterion : {"bic", "aic", "aicc"}, default="bic"
        What makes the automatic choices.
    time_unit : str, default="auto"
        For dates, the unit of periods and rates.
    season : "auto", None, float, Timedelta or a list of them, default="auto"
        The periods of patterns that repeat exactly.

    Attributes
    ----------
    decomposition_ : GrowthCycleDecomposition
        The fitted model, whose documentation explains the parameters in full.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skmodreg.forecasting import GrowthCycleForecaster
    >>> t = np.arange(100)
    >>> y = 100 - 80 * np.exp(-t / 30) + 5 * np.sin(2 * np.pi * t / 12)
    >>> y = pd.Series(y + np.random.default_rng(0).normal(0, 0.2, 100))
    >>> forecaster = GrowthCycleForecaster().fit(y)
    >>> forecaster.predict(fh=[1, 6, 12]).round().tolist()
    [102.0, 93.0, 103.0]
    >>> forecaster.predict_interval(fh=[12], coverage=0.9).round(1).to_numpy()
    array([[102.7, 103.4]])
    """

    _tags = {
        "capability:exogenous": False,
    }

    season: Any = "auto"  # For forecasters that were stored before it existed.

    def __init__(
        self,
        curve: str = "auto",
        on: str = "levels",
        trend_from: str = "data",
        n_periods: int | str = "auto",
        periods: Any = None,
        min_period: Any = None,
        max_period: Any = None,
        max_periods: int = 3,
        amplitude: str = "auto",
        baseline: float | str = "auto",
        limit: float | None = None,
        noise: float | None = None,
        criterion: str = "bic",
        time_unit: str = "auto",
        season: Any = "auto",
    ) -> None:
        self.curve = curve
        self.on = on
        self.trend_from = trend_from
        self.n_periods = n_periods
        self.periods = periods
        self.min_period = min_period
        self.max_period = max_period
        self.max_periods = max_periods
        self.amplitude = amplitude
        self.baseline = baseline
        self.limit = limit
        self.noise = noise
        self.criterion = criterion
        self.time_unit = time_unit
        self.season = season
        super().__init__()

    def _fit(self, y: pd.Series, X: Any = None, fh: Any = None) -> Self:
        self._begin(y)
        return self._estimate()

    def _estimate(self) -> Self:
        self._n_fitted = len(self._history)
        model = GrowthCycleDecomposition(**self.get_params())
        self.decomposition_ = model.fit(_table(self._history.index), self._history)
        return self

    def _last_fitted_time(self) -> Any:
        return self._history.index[self._n_fitted - 1]

    def _predict(self, fh: ForecastingHorizon, X: Any = None) -> pd.Series:
        index = self._times(fh)
        if self.on == "rates":
            values = self._paths(index, np.array([0.5]))[:, 0]
        else:
            values = self._levels(index)
        return self._as_forecast(values, index)

    def _positions(self, index: pd.Index) -> Floats:
        return self.decomposition_.scaling_.transform(_table(index))[0]

    def _levels(self, index: pd.Index) -> Floats:
        """Return the formula of a model of levels, as far as it is credible."""
        past, t = self._positions(self._history.index), self._positions(index)
        bounds = credible_range(growth_envelope, past, self._history.to_numpy(float), t)
        formula = self.decomposition_.predict(_table(index))
        return hold_back(formula, *bounds, "or give the limit.")

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        index = self._times(fh)
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(self._paths(index, np.array(alpha)), index=index, columns=columns)

    def _paths(self, index: pd.Index, alpha: Floats) -> Floats:
        """Return the quantiles, a column each."""
        model, history = self.decomposition_, self._history
        past, t = self._positions(history.index), self._positions(index)
        fitted, values = model.predict(_table(history.index)), history.to_numpy(dtype=float)
        low, high = credible_range(envelope, past, values, t)
        least = model.noise_level_ * stats.t.ppf(alpha, len(past))
        if self.on == "levels":
            center, used = self._levels(index), slice(self._n_fitted)
            moves = level_paths(model, past[used], (values - fitted)[used], t, alpha)
        else:
            tiny = np.finfo(float).tiny
            errors = np.log(np.maximum(values, tiny)) - np.log(np.maximum(fitted, tiny))
            shift, paths = log_paths(model, past, errors, t, alpha)
            formula = model.predict(_table(index)) * np.exp(shift)
            center = hold_back(formula, low, high, "or try on='levels'.")
            moves = center[:, None] * np.expm1(np.clip(paths, -200.0, 200.0))
        # A parameter that the data do not determine has a linearised error of any size.
        most = ((high - low) / 2)[:, None]
        moves = np.clip(moves, -most, most)
        return center[:, None] + np.where(abs(moves) > abs(least), moves, least)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        return [
            {"curve": "exponential", "n_periods": 0},
            {"curve": "hyperbolic", "trend_from": "technical", "max_periods": 1},
        ]


def _table(index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({"t": index})
