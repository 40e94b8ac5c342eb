"""Values for the steps at which a series has none."""

import numpy as np

from ..._typing import Floats

#: A missing value is compared with the same season in this many other cycles.
_CYCLES = 3


def interpolate(values: Floats) -> Floats:
    """Bridge the NaN in each row by straight lines, and hold the first and the last value."""
    before, after = _neighbours(~np.isnan(values))
    low, high = (np.take_along_axis(values, side, axis=1) for side in (before, after))
    share = (np.arange(values.shape[1]) - before) / np.maximum(after - before, 1)
    return low + share * (high - low)


def repeat_previous(values: Floats) -> Floats:
    """Replace each NaN by the value before it in its row or, at the start, by the first value."""
    return np.take_along_axis(values, _neighbours(~np.isnan(values))[0], axis=1)


def fill(y: Floats, season: int) -> Floats:
    """Fill the NaN in each row, keeping to its seasonal pattern.

    What is interpolated is the difference from the same season in the cycles before. Later cycles
    serve only where there is no earlier one, or a backtest would find its answers in the gaps.
    """
    filled = interpolate(y)
    if season < 2 or y.shape[1] < 2 * season:
        return filled
    slope = np.median(filled[:, season:] - filled[:, :-season], axis=1, keepdims=True) / season
    trend = slope * np.arange(y.shape[1])
    earlier = _earlier_cycles(y - trend, season)
    later = _earlier_cycles((y - trend)[:, ::-1], season)[:, ::-1]
    usual = trend + np.where(np.isnan(earlier), later, earlier)
    seasonal = usual + interpolate(y - usual)
    # A filled value must not be the only one to reach or pass zero, which would mislead.
    least = np.nanmin(y, axis=1, keepdims=True)
    is_usable = np.isnan(y) & ~np.isnan(seasonal) & ((seasonal > 0) | (least < 0))
    return np.where(is_usable, seasonal, filled)


def _earlier_cycles(y: Floats, season: int) -> Floats:
    """Return the mean of the known values one, two, ... cycles before each time."""
    total, count = np.zeros_like(y), np.zeros_like(y)
    for lag in range(season, min(_CYCLES * season + 1, y.shape[1]), season):
        total[:, lag:] += np.nan_to_num(y[:, :-lag])
        count[:, lag:] += ~np.isnan(y[:, :-lag])
    return np.divide(total, count, out=np.full_like(y, np.nan), where=count > 0)


def _neighbours(is_known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the nearest known column on each side; the other side's where there is none."""
    n = is_known.shape[1]
    before = np.maximum.accumulate(np.where(is_known, np.arange(n), -1), axis=1)
    after = np.minimum.accumulate(np.where(is_known, np.arange(n), n)[:, ::-1], axis=1)[:, ::-1]
    before, after = np.where(before < 0, after, before), np.where(after == n, before, after)
    return before.clip(0, n - 1), after.clip(0, n - 1)
