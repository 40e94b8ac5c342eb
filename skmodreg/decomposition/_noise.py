"""The noise in a series, and the series without it."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import Parameter, ParameterError, check_count, check_number
from .._typing import Floats
from ..solvers.smoothing import MIN_TIMES, difference_noise, smooth
from ._series import TimeSeries, read_series


def noise_level(y: ArrayLike, t: ArrayLike | None = None, *, order: int = 4) -> float:
    """Estimate the standard deviation of the independent noise in a smooth series.

    Differences all but cancel a smooth series and leave its noise. Whatever else changes within
    a few steps counts as noise too, as a sharp season does. For such a series, take
    ``noise_level_`` from `GrowthCycleDecomposition`.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series, at five or more distinct times.
    t : array-like of shape (n_samples,), default=None
        Its times: numbers or dates, in any order and at any steps. By default the index of a
        Series, if it holds dates or increasing numbers, and otherwise 0, 1, 2, ...
    order : {1, 2, 3, 4}, default=4
        The order of the differences, which need one time more than that. A lower order gives a
        steadier estimate, but lets more of the trend through.

    Returns
    -------
    noise : float
        In the units of y.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import noise_level
    >>> y = 100 * np.sin(np.arange(5000) / 50) + np.random.default_rng(0).normal(0, 2, 5000)
    >>> round(noise_level(y), 1)
    2.0
    """
    check_count("order", order, 1, 4)
    return _noise_level(read_series(y, t, "auto", order + 1), order)


def denoise(
    y: ArrayLike,
    t: ArrayLike | None = None,
    *,
    derivative: int = 0,
    noise: float | None = None,
    time_unit: str = "auto",
) -> Floats | pd.Series:
    """Return the smoothest series that lies within the noise level of y, or its derivative.

    It has the least fourth differences among all series whose root mean square distance from
    y is at most `noise`. Where a cubic is that close, it is the least-squares cubic. Time and
    memory grow linearly with the length.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series, at five or more distinct times.
    t : array-like of shape (n_samples,), default=None
        Its times, as in `noise_level`.
    derivative : {0, 1, 2, 3}, default=0
        The order of the derivative with respect to time.
    noise : float, default=None
        The standard deviation of the noise; by default ``noise_level(y, t)``.
    time_unit : str, default="auto"
        For dates, what derivatives are per: "year", "month", "day", "hour" and so on. "auto"
        takes the longest of these that the usual step fills.

    Returns
    -------
    denoised : ndarray or Series of shape (n_samples,)
        A Series with the same index if y is one.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import denoise
    >>> t = np.linspace(0, 10, 400)
    >>> y = np.sin(t) + np.random.default_rng(0).normal(0, 0.01, 400)
    >>> slope = denoise(y, t, derivative=1)
    >>> print(np.median(np.abs(slope - np.cos(t))) < 0.02)
    True
    """
    check_count("derivative", derivative, 0, 3)
    check_noise(noise)
    series = read_series(y, t, time_unit, MIN_TIMES)
    level = _noise_level(series) if noise is None else float(noise)
    result = smooth(series.t, series.y, series.counts, level).derivative(derivative)
    return series.like_source(result / series.axis.span**derivative)


def check_noise(noise: float | None) -> None:
    """Require None, or a finite number that is not negative."""
    if noise is not None:
        check_number("noise", noise)
        if noise < 0:
            raise ParameterError(
                Parameter("noise"), f" is a standard deviation and cannot be negative: {noise!r}."
            )


def _noise_level(series: TimeSeries, order: int = 4) -> float:
    return difference_noise(series.positions, series.values, np.ones(len(series.values)), order)
