"""The moving average over one period, its correction for curvature, and the shift function."""

from collections.abc import Callable

import numpy as np
from scipy.signal import find_peaks

from ..._typing import Floats

#: A series must span this many periods for its moving average to show a curvature.
MIN_PERIODS = 1.5


def period_average(t: Floats, y: Floats, period: float, corrected: bool) -> Floats:
    """Average over one period about each of some increasing times in [0, 1].

    The exact average turns a sinusoid of the period into 0, and raises a parabola by a known
    amount. So those two are fitted and treated exactly, and only the rest is joined by
    straight lines and integrated: sampling then leaves no trace of either.
    """
    angle, x = 2 * np.pi * t / period, t - 0.5
    exact = np.column_stack([np.ones_like(t), x, x * x, np.sin(angle), np.cos(angle)])
    mean = y.mean()
    coef = np.linalg.lstsq(exact, y - mean, rcond=1e-8)[0]
    average = _moving_average(t, y - mean - exact @ coef, period)

    # The parabola that best fits the average, over a period or as much of one as there is.
    half_width = min(period, 1 - period) / 2
    middle = np.clip(t, period / 2 + half_width, 1 - period / 2 - half_width)
    slope, bend = np.zeros_like(t), np.zeros_like(t)
    for node, weight in zip(*np.polynomial.legendre.leggauss(8), strict=True):
        value = weight * average(middle + half_width * node)
        slope += value * node * 1.5 / half_width
        bend += value * (node**2 - 1 / 3) * 45 / 8 / half_width**2

    # Within half a period of the ends there is no average, and that parabola continues it.
    inside = np.clip(t, period / 2, 1 - period / 2)
    joined = average(inside) + (t - inside) * (slope + bend * (t + inside - 2 * middle))
    trend = mean + exact[:, :3] @ coef[:3] + joined
    if not corrected:
        return trend + coef[2] * period**2 / 12
    # The straight lines between points are chords, and raise a parabola a little more.
    return trend - bend * (period**2 / 12 + np.sum(np.diff(t) ** 3) / 6)


def _moving_average(t: Floats, y: Floats, period: float) -> Callable[[Floats], Floats]:
    """Return the mean over a period of the broken line through the points, as a function."""
    steps = np.diff(t)
    slopes, areas = np.diff(y) / steps, np.append(0.0, np.cumsum(steps * (y[1:] + y[:-1]) / 2))

    def integral(x: Floats) -> Floats:
        left = np.clip(np.searchsorted(t, x) - 1, 0, len(t) - 2)
        part = x - t[left]
        return areas[left] + part * (y[left] + slopes[left] * part / 2)

    return lambda x: (integral(x + period / 2) - integral(x - period / 2)) / period


def mean_shifts(y: Floats, n_lags: int) -> Floats:
    """Return the mean of ``abs(y[i + lag] - y[i])`` over the range of y, from lag 0 to `n_lags`."""
    means = [np.abs(y[lag:] - y[: len(y) - lag]).mean() for lag in range(n_lags + 1)]
    return np.array(means) / (np.ptp(y) or 1.0)


def near_periods(shifts: Floats, shortest: float, longest: float) -> Floats:
    """Return the lags of a shift function's clear minima, less the multiples of earlier ones.

    Near a minimum the function is a V, rounded by noise, so its square is a parabola.
    """
    minima, found = find_peaks(-shifts, prominence=0.0)
    allowed = (minima >= shortest - 0.5) & (minima <= longest + 0.5)
    minima, prominences = minima[allowed], found["prominences"][allowed]
    # The function starts from 0, so a dip is measured from the highest value before it.
    dips = np.maximum.accumulate(shifts)[minima] - shifts[minima]
    clear = prominences >= 0.1 * prominences.max(initial=0.0)
    lags: list[float] = []
    for lag in minima[clear & (dips >= 0.4 * dips.max(initial=0.0))]:
        before, at, after = shifts[lag - 1 : lag + 2] ** 2
        refined = lag + (before - after) / (2 * (before - 2 * at + after) or 1.0)
        if all(abs(refined / first - round(refined / first)) > 0.1 for first in lags):
            lags.append(refined)
    return np.clip(lags, shortest, longest)
