"""The periods of the cycles in a series."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import maximum_filter1d

from .._core import Message, Parameter, ParameterError, check_count, check_option
from .._stats import between_bins, periodogram
from .._typing import Floats
from ..solvers.cycles import mean_shifts, near_periods
from ..solvers.smoothing import MIN_TIMES
from ._harmonic import MAX_DEGREE, HarmonicRegression
from ._period_search import MAX_PERIODS, frequency_band
from ._series import even_samples, read_series

#: The shift function compares this many pairs of values at most, which takes some seconds.
MAX_PAIRS = 5_000_000_000


def shift_function(
    y: ArrayLike, t: ArrayLike | None = None, *, max_lag: Any = None, time_unit: str = "auto"
) -> pd.Series:
    """Compute how far a series is from its own shifted copy: Johnson's shift function.

    It is the mean of ``abs(y(t + lag) - y(t))`` over the range of y. Its local minima are the
    near-periods, whatever the shape of the cycle. Remove any trend first.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series. At uneven times it is first interpolated to even ones.
    t : array-like of shape (n_samples,), default=None
        The times, as in `noise_level`.
    max_lag : float or Timedelta, default=None
        The longest shift; by default half the span. Values times lags may not exceed 5e9.
    time_unit : str, default="auto"
        For dates, the unit of lags, as in `denoise`.

    Returns
    -------
    shifts : Series
        Values in [0, 1], indexed by the lag in units of time, from 0. For dates,
        ``attrs["time_unit"]`` names that unit.

    Examples
    --------
    >>> from skmodreg.decomposition import shift_function
    >>> shift_function([0, 1, 2] * 3).round(2).to_dict()
    {0.0: 0.0, 1.0: 0.62, 2.0: 0.71, 3.0: 0.0, 4.0: 0.6}
    """
    series = read_series(y, t, time_unit, 2)
    longest = 0.5 if max_lag is None else series.axis.duration(max_lag, "max_lag")
    if longest > 1 + 1e-9:
        raise ParameterError(
            Parameter("max_lag"), f" exceeds the span of the series, {series.axis.span:g}."
        )
    values, step = even_samples(series.t, series.y)
    shifts = _shifts(values, int(longest / step + 1e-6), "max_lag")
    lags = np.arange(len(shifts)) * (series.axis.span / (len(values) - 1))
    result = pd.Series(shifts, index=pd.Index(lags, name="lag"), name="shift")
    result.attrs["time_unit"] = series.axis.unit
    return result


def find_periods(
    y: ArrayLike,
    t: ArrayLike | None = None,
    *,
    n_periods: int = 1,
    method: str = "harmonic",
    min_period: Any = None,
    max_period: Any = None,
    degree: int = 1,
    time_unit: str = "auto",
) -> Floats:
    """Find the periods of the cycles in a series.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series.
    t : array-like of shape (n_samples,), default=None
        The times, as in `noise_level`.
    n_periods : int, default=1
        How many to find. Fewer come back, with a warning, if the series shows fewer.
    method : {"harmonic", "fourier", "shift"}, default="harmonic"
        "harmonic" is the fit of `HarmonicRegression`, the most accurate for sinusoids.
        "fourier" takes the highest peaks of the spectrum. "shift" takes the first clear minima
        of `shift_function`: the lags at which the whole series nearly repeats, which for a sum
        of cycles are not the periods of its parts. The last two interpolate uneven times.
    min_period, max_period : float or Timedelta, default=None
        The range searched; by default from two usual steps to half the span.
    degree : int, default=1
        The degree of the polynomial trend that is removed.
    time_unit : str, default="auto"
        For dates, the unit of periods, as in `denoise`.

    Returns
    -------
    periods : ndarray of shape (n_periods,)
        In units of time: the strongest first, or for "shift" the shortest.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.decomposition import find_periods
    >>> t = np.arange(300)
    >>> y = 0.1 * t + 2 * np.sin(2 * np.pi * t / 10.5) + np.cos(2 * np.pi * t / 37)
    >>> find_periods(y, n_periods=2).round(3)
    array([10.5, 37. ])
    """
    check_count("n_periods", n_periods, 1, MAX_PERIODS)
    check_option("method", method, ("harmonic", "fourier", "shift"))
    check_count("degree", degree, 0, MAX_DEGREE)
    series = read_series(y, t, time_unit, max(MIN_TIMES, degree + 2))
    low, high = frequency_band(series.t, series.axis, min_period, max_period)
    cycles = series.y - series.y.mean()
    cycles -= Polynomial.fit(series.t, cycles, degree)(series.t)

    if np.ptp(cycles) <= 1e-13 * np.abs(series.y).max() or low > high:
        lengths = np.empty(0)
    elif method == "harmonic":
        longest = None if max_period is None else 1 / low
        model = HarmonicRegression(
            n_periods, min_period=1 / high, max_period=longest, degree=degree
        )
        return series.axis.span * model.fit(series.t[:, None], series.y, series.counts).periods_
    elif method == "fourier":
        lengths = _spectral_peaks(*even_samples(series.t, cycles))
    else:
        lengths = shift_minima(series.t, cycles, (low, high))
    lengths = lengths[(lengths * low <= 1 + 1e-6) & (lengths * high >= 1 - 1e-6)][:n_periods]
    if len(lengths) < n_periods:
        warnings.warn(
            Message(
                Parameter("n_periods", n_periods),
                " was asked for, but ",
                Parameter("method", method),
                f" finds {len(lengths)}.",
            ),
            UserWarning,
            stacklevel=2,
        )
    return series.axis.span * lengths


def shift_minima(t: Floats, y: Floats, band: tuple[float, float]) -> Floats:
    """Return the near-periods, as shares of the span, whose frequencies lie in a band."""
    values, step = even_samples(t, y)
    n_lags = min(int(1.2 / band[0] / step) + 2, len(values) - 2)
    lags = near_periods(
        _shifts(values, n_lags, "max_period"), 1 / band[1] / step, 1 / band[0] / step
    )
    return step * lags


def _shifts(values: Floats, n_lags: int, parameter: str) -> Floats:
    if len(values) * n_lags > MAX_PAIRS:
        raise ParameterError(
            f"{n_lags:,} lags of {len(values):,} values exceed the shift function's limit of "
            f"{MAX_PAIRS:,} pairs. Lower ",
            Parameter(parameter),
            ".",
        )
    return mean_shifts(values, n_lags)


def _spectral_peaks(values: Floats, step: float) -> Floats:
    """Return the periods at the peaks of the tapered spectrum, highest first.

    A peak is the highest point within Hann's main lobe, which rules out side lobes.
    """
    size = 2 * fft.next_fast_len(4 * len(values), real=True)
    taper = np.hanning(len(values) + 2)[1:-1]
    logs = np.log(periodogram(values * taper, size) + 1e-300)
    peaks = np.flatnonzero(logs == maximum_filter1d(logs, 2 * (size * 5 // 4 // len(values)) + 1))
    peaks = peaks[peaks > 0]
    peaks = peaks[np.argsort(-logs[peaks], kind="stable")]
    return size * step / between_bins(logs, peaks)
