"""The theta method, with the share of the trend estimated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import check_count
from ..._stats import EXACT, first_least
from ..._typing import Floats, Ints
from ...solvers.recursions import Form, holt_winters
from ..engine import ArrayForecaster, ArrayModel, Batch, Needs, dense

_TREND_SHARES = np.linspace(0.0, 1.0, 5)
_ALPHAS = np.linspace(0.1, 1.0, 10)
_SIMPLE = Form(1, 1, False, 1.0, False, True)
#: A season is removed if its autocorrelation passes this normal quantile, that of 95%.
_SIGNIFICANT = 1.645


@dataclass(frozen=True)
class _Theta:
    """``y = (level + drift * t) * factor + effect`` for each row, where t counts from `start`."""

    start: int
    factors: Floats
    effects: Floats
    drift: Floats
    alpha: Floats


@dataclass(frozen=True)
class OptimizedTheta(ArrayModel):
    """Simple smoothing about a share of the least-squares line of the adjusted series."""

    sp: int = 1

    @property
    def needs(self) -> Needs:
        return Needs(2, 2 * self.sp + 2, estimates=True, season=self.sp)

    def fit(self, batch: Batch, horizon: int) -> _Theta:
        factors, effects = _decompose(batch.y, self.sp)
        t = np.arange(batch.n_times)
        adjusted = (batch.y - effects[:, t % self.sp]) / factors[:, t % self.sp]
        unit = np.abs(adjusted).max(axis=1, keepdims=True, initial=1e-300)
        slope = adjusted / unit @ (t - t.mean()) / t.var() / len(t)
        drifts = slope[:, None] * _TREND_SHARES
        trials = ((adjusted / unit)[:, None] - drifts[:, :, None] * t).reshape(-1, len(t))
        losses = [((trials[:, 1:] - _levels(trials, a, t[1:])) ** 2).sum(axis=1) for a in _ALPHAS]
        best = first_least(np.stack(losses, axis=1).reshape(len(slope), -1), len(t) * EXACT**2)
        share, alpha = np.divmod(best, len(_ALPHAS))
        drift = unit * (slope * _TREND_SHARES[share])[:, None]
        return _Theta(batch.start, factors, effects, drift, _ALPHAS[alpha])

    def forecast(self, state: _Theta, batch: Batch, origins: Ints, horizon: int) -> Floats:
        t = batch.start - state.start + np.arange(origins[-1] + horizon)
        factors, effects = state.factors[:, t % self.sp], state.effects[:, t % self.sp]
        offsets, known = state.drift * t * factors + effects, slice(origins[-1])
        adjusted = (batch.y[:, known] - offsets[:, known]) / factors[:, known]
        targets = origins[:, None] + np.arange(horizon)
        level = _levels(adjusted, state.alpha, origins)[:, :, None]
        return level * factors[:, targets] + offsets[:, targets]


def _levels(y: Floats, alpha: Floats | float, origins: Ints) -> Floats:
    constants, out = np.zeros((len(y), 4)), np.zeros((len(y), len(origins), 1))
    constants[:, 0] = alpha
    holt_winters(dense(y), _SIMPLE, constants, np.array(origins), False, out)
    return out[:, :, 0]


def _decompose(y: Floats, sp: int) -> tuple[Floats, Floats]:
    """Return the classical seasonal factors of positive rows, and the effects of the others."""
    factors, effects = np.ones((len(y), sp)), np.zeros((len(y), sp))
    if sp == 1 or y.shape[1] < 2 * sp:
        return factors, effects
    weights = np.ones(sp) if sp % 2 else np.convolve(np.ones(sp), [0.5, 0.5])
    trend = sliding_window_view(y, len(weights), axis=1) @ (weights / sp)
    times = sp // 2 + np.arange(trend.shape[1])
    by_season = times[:, None] % sp == np.arange(sp)
    by_season = by_season / by_season.sum(axis=0)
    is_seasonal, is_positive = _is_seasonal(y, sp), y.min(axis=1) > 0

    rows = is_seasonal & is_positive
    ratios = y[rows][:, times] / trend[rows] @ by_season
    factors[rows] = ratios / ratios.mean(axis=1, keepdims=True)
    rows = is_seasonal & ~is_positive
    differences = (y[rows][:, times] - trend[rows]) @ by_season
    effects[rows] = differences - differences.mean(axis=1, keepdims=True)
    return factors, effects


def _is_seasonal(y: Floats, sp: int) -> np.ndarray:
    """Test the autocorrelation at lag `sp`, with Bartlett's standard error."""
    centred = y - y.mean(axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True, initial=1e-300)
    products = np.array([np.vecdot(centred[:, k:], centred[:, :-k]) for k in range(1, sp + 1)])
    r = products / np.maximum(np.vecdot(centred, centred), 1e-300)
    return r[-1] > _SIGNIFICANT * np.sqrt((1 + 2 * (r[:-1] ** 2).sum(axis=0)) / y.shape[1])


class OptimizedThetaForecaster(ArrayForecaster):
    """The theta method: simple exponential smoothing with a share of the long-run trend.

    A significant season is first removed by classical decomposition. The original method adds
    half of the least-squares slope; here the share, from none to all, is fitted together with the
    smoothing constant by least squared one-step error.

    Parameters
    ----------
    sp : int, default=1
        The seasonal period.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import OptimizedThetaForecaster
    >>> y = pd.Series([10.0, 12.0, 14.0, 16.0])
    >>> OptimizedThetaForecaster().fit(y).predict([1, 2]).round(6).tolist()
    [18.0, 20.0]
    """

    def __init__(self, sp: int = 1) -> None:
        self.sp = sp
        super().__init__()

    def _build_model(self) -> ArrayModel:
        check_count("sp", self.sp, 1)
        return OptimizedTheta(int(self.sp))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"sp": 2}]
