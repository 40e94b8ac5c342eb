"""A local level with a drift and seasons, averaged over its variances and over two scales."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit, stdtrit

from ..._core import check_count
from ..._typing import Floats, Ints
from ...solvers.recursions import local_level
from ..engine import ArrayForecaster, ArrayModel, Batch, Needs, cap_offsets, dense, growth_envelope

#: The filter's work grows with the square of the period.
MAX_PERIOD = 366
# The prior: equally likely values, in units of the standard deviation of noise and shock together.
_SHOCK_VARIANCES = (0.02, 0.1, 0.3, 0.6, 0.9, 1.0)
_DRIFTS = (0.0, 0.1, 0.4, 2.0)
#: Most series without a season are yearly, and a year brings more drift than a month does.
_DRIFTS_WITHOUT_SEASON = (0.1, 0.4, 0.8, 2.0)
_SEASONS_AND_CHANGES = ((0.4, 0.1), (1.2, 0.2), (3.0, 0.15), (3.0, 0.6), (8.0, 1.2), (30.0, 0.3))
#: Real series stray further than the model says. Its interval at step h is widened by this power
#: of 1 + h, which gives about the nominal coverage on the M1 and Tourism competitions.
_WIDENING = 0.07
#: Two forecasts gain from being averaged, but only one scale is right for the size of the errors.
#: So for intervals, the odds between the scales are raised to this power.
_SHARPENING = 4
#: Growth that compounds, and leaves the tangent behind, lies this many standard deviations up.
_COMPOUNDING_SCORE = 1.645
_MAX_LOG_RISE = 20.0


@cache
def _blocks(is_seasonal: bool) -> list[Floats]:
    """Return the grid of variances, a block for each kind of season."""
    seasons = [(0.0, 0.0), *_SEASONS_AND_CHANGES] if is_seasonal else [(0.0, 0.0)]
    others = list(product(_SHOCK_VARIANCES, _DRIFTS if is_seasonal else _DRIFTS_WITHOUT_SEASON))
    return [dense(np.array([(w, d**2, a**2, b**2) for w, d in others]).T) for a, b in seasons]


@dataclass(frozen=True)
class _Filtered:
    """The posterior means on one scale, by row, origin and step.

    `level` is that of the last observation, and `rise` what the drift adds to it. `spread` is the
    standard deviation of the error from the last origin. `log_variance` is that of a one-step
    error, as the likelihood implies it.
    """

    level: Floats
    rise: Floats
    season: Floats
    spread: Floats
    log_variance: Floats

    def take(self, rows: slice) -> "_Filtered":
        return _Filtered(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class LocalLevel(ArrayModel):
    """The mean of the forecasts of y and of log y, weighted by their one-step precisions."""

    sp: int = 1

    @property
    def needs(self) -> Needs:
        return Needs(1, self.sp + 2, season=self.sp)

    def forecast(self, state: None, batch: Batch, origins: Ints, horizon: int) -> Floats:
        linear, logs, log_odds = self._both_scales(batch, origins, horizon)
        additive = linear.level + linear.rise + linear.season
        multiplicative = _undo_log(logs) * np.exp(logs.season)
        return additive + expit(log_odds) * (multiplicative - additive)

    def error_quantiles(self, state: None, batch: Batch, horizon: int, alpha: Floats) -> Floats:
        n = batch.n_times
        if n < 3:
            raise ValueError(f"A prediction interval needs 3 observations; y has {n}.")
        linear, logs, log_odds = self._both_scales(batch, np.array([n]), horizon)
        widening = np.arange(2, horizon + 2)[:, None] ** _WIDENING
        if batch.is_filled is not None:
            # Interpolated values are easier to forecast than real ones.
            widening = widening / np.sqrt(1 - batch.is_filled.mean(axis=1))[:, None, None]
        scores = widening * stdtrit(max(n / 2, 2), np.clip(alpha, 1e-9, 1 - 1e-9))
        additive = linear.spread[:, :, None] * scores
        # Beyond a factor of e, the exponential is continued by its tangent.
        factors = logs.spread[:, :, None] * scores
        factors = np.expm1(np.minimum(factors, 1.0)) + np.e * np.maximum(factors - 1, 0.0)
        multiplicative = _undo_log(logs)[:, 0, :, None] * factors
        multiplicative += (
            _compounding(logs)[:, 0, :, None] * np.maximum(scores, 0.0) / _COMPOUNDING_SCORE
        )
        offsets = additive + expit(_SHARPENING * log_odds) * (multiplicative - additive)
        return cap_offsets(offsets, scores, *growth_envelope(batch.y, horizon))

    def _both_scales(
        self, batch: Batch, origins: Ints, horizon: int
    ) -> tuple[_Filtered, _Filtered, Floats]:
        """Filter y and its log, and return also the log odds for the log at each origin."""
        y = batch.y[:, : origins[-1]]
        logs = np.log(np.where(y > 0, y, 1.0))
        both = self._filter(np.concatenate([y, logs]), origins, horizon)
        linear, in_logs = both.take(slice(len(y))), both.take(slice(len(y), None))
        # Errors in the log are compared with those in y through the geometric mean of y.
        times = np.arange(y.shape[1])
        log_mean = ((logs * times).cumsum(axis=1) / np.maximum(times.cumsum(), 1))[:, origins - 1]
        log_odds = (linear.log_variance - in_logs.log_variance - 2 * log_mean)[:, :, None]
        return linear, in_logs, np.where(batch.least(origins) > 0, log_odds, -np.inf)

    def _filter(self, y: Floats, origins: Ints, horizon: int) -> _Filtered:
        center = y[:, :1]
        unit = np.abs(y - center).max(axis=1, keepdims=True, initial=1e-300)
        states, moments = (
            np.zeros((len(y), len(origins), self.sp + 4)),
            np.zeros((len(y), horizon + 2)),
        )
        states[:, :, -1] = moments[:, -1] = -np.inf
        standard = dense((y - center) / unit)
        for block in _blocks(self.sp > 1):
            local_level(standard, block, origins, states, moments)
        log_likelihood = states[:, :, -1] + np.log(states[:, :, -2])
        states, moments = (sums[..., :-2] / sums[..., -2:-1] for sums in (states, moments))

        drift = states[:, :, 1:2]
        level, rise = states[:, :, :1] - drift, drift * np.arange(1, horizon + 1)
        phases = (origins[:, None] + np.arange(horizon)) % self.sp
        season = np.take_along_axis(states[:, :, 2:], phases[None], axis=2)
        variance = np.maximum(moments - (level + rise + season)[:, -1] ** 2, 0.0)
        log_variance = 2 * np.log(unit) - 4 * log_likelihood / np.maximum(origins - 1, 1)
        level, rise, season = (part * unit[:, :, None] for part in (level, rise, season))
        return _Filtered(
            level + center[:, :, None], rise, season, unit * variance**0.5, log_variance
        )


def _undo_log(logs: _Filtered) -> Floats:
    """Return the trend in y's units. Growth is continued along its tangent, so cannot explode."""
    factor = np.where(logs.rise > 0, 1 + logs.rise, np.exp(np.minimum(logs.rise, 0.0)))
    return np.exp(logs.level) * factor


def _compounding(logs: _Filtered) -> Floats:
    """Return how far above `_undo_log` the trend will be if its growth does compound."""
    rise = np.clip(logs.rise, 0.0, _MAX_LOG_RISE)
    return np.exp(logs.level) * (np.expm1(rise) - rise)


class LocalLevelForecaster(ArrayForecaster):
    """A wandering level with a drift and slowly changing seasons, by Bayesian model averaging.

    Kalman filters with a range of variances, some without drift or season, are weighted by their
    likelihood, in which recent values count more. So a faint drift or season is shrunk towards
    none. A lone outlier is pulled in. A positive series is also modelled by its logarithm, and the
    two forecasts are averaged. The intervals come from the model, and need no backtest.

    Parameters
    ----------
    sp : int, default=1
        The seasonal period, at most 366.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skmodreg.forecasting import LocalLevelForecaster
    >>> LocalLevelForecaster(sp=12).fit(load_airline()).predict([1, 7]).round(-1).tolist()
    [450.0, 660.0]
    """

    def __init__(self, sp: int = 1) -> None:
        self.sp = sp
        super().__init__()

    def _build_model(self) -> ArrayModel:
        check_count("sp", self.sp, 1, MAX_PERIOD)
        return LocalLevel(int(self.sp))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"sp": 2}]
