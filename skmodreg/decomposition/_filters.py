"""Filters that need no model: they remove the cycle, remove the trend, or follow the amplitude."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import Parameter, ParameterError, check_option
from .._typing import Floats
from ..solvers.cycles import MIN_PERIODS, period_average
from ..solvers.smoothing import MIN_TIMES, smooth
from ._series import TimeSeries, read_series


def technical_trend(
    y: ArrayLike,
    period: Any,
    t: ArrayLike | None = None,
    *,
    curvature: bool = True,
    time_unit: str = "auto",
) -> Floats | pd.Series:
    """Remove a cycle by averaging over its period, without bending the trend.

    A moving average lies above a convex trend by ``f'' * period**2 / 24``. That is estimated
    from the average itself and taken off. The ends are kept: the nearest local parabola
    continues the trend there, with less accuracy.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series, spanning at least one and a half periods.
    period : float or Timedelta
        The period in units of time; it need not be a whole number of steps.
    t : array-like of shape (n_samples,), default=None
        The times, as in `noise_level`.
    curvature : bool, default=True
        False gives the moving average without the correction.
    time_unit : str, default="auto"
        For dates, the unit of `period`, as in `denoise`.

    Returns
    -------
    trend : ndarray or Series of shape (n_samples,)
        A Series with the same index if y is one.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import technical_trend
    >>> t = np.arange(60.0)
    >>> trend = technical_trend(t**2 + 50 * np.sin(2 * np.pi * t / 10.5), 10.5)
    >>> np.allclose(trend, t**2)
    True
    """
    series = read_series(y, t, time_unit, MIN_TIMES)
    return series.like_source(
        period_average(series.t, series.y, _window(series, period), curvature)
    )


def remove_trend(
    y: ArrayLike,
    lag: Any = None,
    t: ArrayLike | None = None,
    *,
    method: str = "additive",
    time_unit: str = "auto",
) -> Floats | pd.Series:
    """Cancel a linear or an exponential trend, and keep the periods of the cycles.

    The filter is ``y(t + lag) - 2 y(t) + y(t - lag)``. It multiplies a sinusoid by
    ``-4 sin(pi * lag / period)**2``, so it keeps periods near twice the lag best.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series.
    lag : float or Timedelta, default=None
        In units of time; by default the usual step. Between times, y is interpolated.
    t : array-like of shape (n_samples,), default=None
        The times, as in `noise_level`.
    method : {"additive", "logarithmic", "ratio"}, default="additive"
        "logarithmic" filters the log of a positive series, which cancels an exponential trend.
        "ratio" omits the log: ``y(t + lag) * y(t - lag) / y(t)**2``. It swings about 1.
    time_unit : str, default="auto"
        For dates, the unit of `lag`, as in `denoise`.

    Returns
    -------
    cycles : ndarray or Series of shape (n_samples,)
        NaN within `lag` of either end. A Series with the same index if y is one.

    Examples
    --------
    >>> from skmodreg.decomposition import remove_trend
    >>> remove_trend([0, 11, 20, 31, 40]).round(6)
    array([nan, -2.,  2., -2., nan])
    """
    check_option("method", method, ("additive", "logarithmic", "ratio"))
    series = read_series(y, t, time_unit, 3)
    shift = series.step if lag is None else series.axis.duration(lag, "lag")
    inside = (series.t >= shift - 1e-12) & (series.t <= 1 - shift + 1e-12)
    if shift == 0 or not inside.any():
        raise ParameterError(
            Parameter("lag"),
            f" must be positive and at most half the span of {series.axis.span:g}, got {lag!r}.",
        )
    if method != "additive" and series.values.min() <= 0:
        raise ParameterError(
            Parameter("method", method),
            " needs a positive y. Use ",
            Parameter("method", "additive"),
            ".",
        )
    values = series.y if method == "additive" else np.log(series.y)
    before, after = (np.interp(series.t + move, series.t, values) for move in (-shift, shift))
    filtered = np.where(inside, (after - values) + (before - values), np.nan)
    return series.like_source(np.exp(filtered) if method == "ratio" else filtered)


def amplitude_trend(
    y: ArrayLike,
    period: Any,
    t: ArrayLike | None = None,
    *,
    method: str = "absolute",
    smoother: str = "average",
    time_unit: str = "auto",
) -> Floats | pd.Series:
    """Follow the amplitude of an oscillation about 0, such as a series less its trend.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The oscillation, spanning at least one and a half periods.
    period : float or Timedelta
        Its period in units of time.
    t : array-like of shape (n_samples,), default=None
        The times, as in `noise_level`.
    method : {"absolute", "squared"}, default="absolute"
        Whether ``abs(y)`` or ``y**2`` is averaged. Either is scaled to a sinusoid's amplitude.
    smoother : {"average", "denoise"}, default="average"
        The moving average over a period, or `denoise` with the distance from it as the noise.
    time_unit : str, default="auto"
        For dates, the unit of `period`, as in `denoise`.

    Returns
    -------
    amplitude : ndarray or Series of shape (n_samples,)
        A Series with the same index if y is one.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import amplitude_trend
    >>> t = np.arange(200.0)
    >>> amplitude_trend((1 + t / 50) * np.sin(2 * np.pi * t / 25), 25)[[50, 100, 150]].round(1)
    array([2., 3., 4.])
    """
    check_option("method", method, ("absolute", "squared"))
    check_option("smoother", smoother, ("average", "denoise"))
    series = read_series(y, t, time_unit, MIN_TIMES)
    scale = np.abs(series.y).max() or 1.0
    size = np.abs(series.y / scale) ** (1 if method == "absolute" else 2)
    mean = period_average(series.t, size, _window(series, period), corrected=False)
    if smoother == "denoise":
        noise = float(np.sqrt(np.mean((size - mean) ** 2)))
        mean = smooth(series.t, size, np.ones_like(size), noise).derivative()
    mean = np.maximum(mean, 0.0)
    return series.like_source(
        scale * (np.pi / 2 * mean if method == "absolute" else np.sqrt(2 * mean))
    )


def _window(series: TimeSeries, period: Any) -> float:
    """Return a period as a share of the span, if the series can be averaged over it."""
    window, span = series.axis.duration(period, "period"), series.axis.span
    if not 2 * series.step * (1 - 1e-9) <= window <= (1 + 1e-9) / MIN_PERIODS:
        unit = f" {series.axis.unit}s" if series.axis.unit else ""
        raise ParameterError(
            Parameter("period"),
            f" must lie between two steps ({2 * series.step * span:g}{unit}) and two thirds "
            f"of the series ({span / MIN_PERIODS:g}{unit}), got {period!r}.",
        )
    return window
