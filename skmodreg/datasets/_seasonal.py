"""Daily and hourly series with known cycles and stable noise."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import levy_stable

from .._core import Parameter, ParameterError, check_count, check_number, check_option

# Each cycle's period in steps, and its share of the amplitude.
_CYCLES = {"D": {7: 1.0}, "h": {24: 1.0, 168: 0.5}}


def make_seasonal_series(
    n_samples: int = 364,
    *,
    freq: str = "D",
    level: float = 100.0,
    slope: float = 0.0,
    amplitude: float = 10.0,
    noise: float = 1.0,
    alpha: float = 1.8,
    beta: float = 0.0,
    autocorrelation: float = 0.0,
    start: Any = "2007-01-01",
    random_state: Any = None,
) -> pd.Series:
    """Generate a daily series with a weekly cycle, or an hourly one with a daily cycle too.

    Each cycle is a wave and its first overtone. The noise is a first-order autoregression whose
    shocks follow a stable distribution, in scipy's default form: their mean is zero if `alpha`
    exceeds 1.

    Parameters
    ----------
    n_samples : int, default=364
        The length of the series.
    freq : {"D", "h"}, default="D"
        Days, with period 7; or hours, with periods 24 and 168.
    level, slope : float, default=100 and 0
        The first value of the linear trend, and its change per step.
    amplitude : float, default=10
        That of the main wave of the shorter cycle; the weekly wave of hours has half of it.
    noise : float, default=1
        The scale of the shocks. With 0, the result is the signal alone.
    alpha : float, default=1.8
        The stability, in (0, 2]. Lower values give heavier tails; 2 is the normal
        distribution, with the standard deviation ``noise * sqrt(2)``.
    beta : float, default=0
        The skewness, from -1 to 1.
    autocorrelation : float, default=0
        The share of the noise that carries over to the next step, between -1 and 1.
    start : date-like, default="2007-01-01"
        The first time.
    random_state : int or Generator, optional
        The source of the noise.

    Returns
    -------
    Series
        Named ``y``, with a ``DatetimeIndex``.

    Examples
    --------
    >>> from skmodreg.datasets import make_seasonal_series
    >>> y = make_seasonal_series(336, freq="h", alpha=1.5, beta=1.0, random_state=0)
    >>> y.index[-1]
    Timestamp('2007-01-14 23:00:00')
    """
    check_count("n_samples", n_samples, 1)
    check_option("freq", freq, list(_CYCLES))
    check_number("autocorrelation", autocorrelation, -1.0, 1.0)
    for name, number in {"level": level, "slope": slope, "amplitude": amplitude}.items():
        check_number(name, number)
    for name, value, is_valid, bounds in [
        ("alpha", alpha, 0 < alpha <= 2, "in (0, 2]"),
        ("beta", beta, -1 <= beta <= 1, "in [-1, 1]"),
        ("noise", noise, 0 <= noise < np.inf, "at least 0"),
    ]:
        if not is_valid:
            raise ParameterError(Parameter(name), f" must be {bounds}, got {value!r}.")
    t = np.arange(n_samples)
    signal = level + slope * t.astype(float)
    for period, share in _CYCLES[freq].items():
        angle = 2 * np.pi * (t % period) / period
        signal += amplitude * share * (np.sin(angle) + 0.4 * np.cos(2 * angle))
    rng = np.random.default_rng(random_state)
    shocks = noise * levy_stable.rvs(alpha, beta, size=n_samples, random_state=rng)
    index = pd.date_range(start, periods=n_samples, freq=freq, name="time")
    return pd.Series(signal + lfilter([1.0], [1.0, -autocorrelation], shocks), index, name="y")
