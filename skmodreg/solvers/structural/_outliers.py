"""Values that lie far off the trend, and do not stay there long enough to be a segment."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d
from scipy.special import stdtrit

from ..._typing import Bools, Floats, Ints

#: The chance that a series with normal errors has a value set aside.
_LEVEL = 0.01
#: A value is also judged by the noise among this many neighbours on each side.
_NEIGHBOURS = 12


def suspects(y: Floats, w: Floats, min_segment: int, least_scale: float) -> Bools:
    """Flag what stands out from a running median, so that the first fit does not chase it."""
    steps = np.diff(y)
    usual = np.median(steps)
    level = y - usual * np.arange(len(y))
    deviations = (level - _running_median(level, min_segment, "reflect")) * np.sqrt(w)
    return _far(deviations, (steps - usual) / np.sqrt(1 / w[1:] + 1 / w[:-1]), least_scale)


def outliers(errors: Floats, min_segment: int, least_scale: float) -> Bools:
    """Flag standardised residuals that are far from the trend, and from their neighbours too.

    Beyond the ends the neighbours count as lying on the trend.
    """
    far = _far(errors, errors, least_scale)
    if far.any():
        far &= (
            np.abs(errors - _running_median(errors, min_segment, "constant")) > np.abs(errors) / 2
        )
    return far


def excursions(errors: Floats, min_segment: int, least_scale: float) -> list[tuple[int, int]]:
    """Return the start and stop of each run of large residuals as long as a segment."""
    bound = 0.6 * _threshold(len(errors)) * max(_scale(errors), least_scale)
    side = np.sign(errors) * (np.abs(errors) > bound)
    edges = np.flatnonzero(np.diff(side, prepend=0.0, append=0.0)).tolist()
    return [(a, b) for a, b in pairwise(edges) if side[a] and b - a >= min_segment]


def jumps(errors: Floats, min_segment: int) -> Ints:
    """Return the places after which correlated residuals step abruptly and stay, largest first."""
    steps, smooth = np.diff(errors), _running_median(errors, min_segment, "edge")
    lasts = np.abs(np.diff(smooth)) > np.abs(steps) / 2
    places = np.flatnonzero(_far(steps / 1.5, steps, 0.0) & lasts)
    return places[np.argsort(-np.abs(steps[places]))]


def abrupt_steps(y: Floats, w: Floats, width: int) -> Ints:
    """Return the places after which a series steps, and stays for `width` times; largest first."""
    if len(y) < 6 * width:
        return np.empty(0, dtype=np.int64)
    steps = np.diff(y) - np.median(np.diff(y))
    deviations = np.sqrt(1 / w[1:] + 1 / w[:-1])
    deviations *= _scale(steps / deviations)
    means = sliding_window_view(np.append(0.0, np.cumsum(steps)), width).mean(axis=1)
    lasting = np.pad(np.abs(means[width:] - means[:-width]), width - 1)
    is_peak = lasting == maximum_filter1d(lasting, 2 * width - 1)
    is_large = (np.abs(steps) > 2 * deviations) & (lasting > 4 * deviations / np.sqrt(width))
    places = np.flatnonzero(is_peak & is_large)
    return places[np.argsort(-lasting[places], kind="stable")]


def _far(deviations: Floats, noise: Floats, least_scale: float) -> Bools:
    """Flag deviations that are too large for the noise, both overall and nearby."""
    threshold, sizes = _threshold(len(deviations)), np.abs(deviations)
    far = sizes > threshold * max(_scale(noise), least_scale)
    for i in np.flatnonzero(far):
        nearby = np.abs(noise[max(i - _NEIGHBOURS, 0) : i + _NEIGHBOURS])
        far[i] = sizes[i] > threshold * np.median(nearby) / 0.6745
    return far


def _threshold(n: int) -> float:
    """Return Bonferroni's bound. A robust scale is worth about half the degrees of freedom."""
    return float(-stdtrit(n / 2, _LEVEL / (2 * n)))


def _scale(noise: Floats) -> float:
    """Estimate a normal deviation by the upper quartile of the sizes, which ties disturb less."""
    return float(np.partition(np.abs(noise), k := 3 * len(noise) // 4)[k] / 1.1503)


def _running_median(values: Floats, min_segment: int, mode: str) -> Floats:
    """Smooth so that a run shorter than a segment vanishes, while a step stays sharp."""
    half = max(min_segment - 1, 1)
    padded = np.pad(values, half, mode)  # type: ignore[call-overload]
    return np.partition(sliding_window_view(padded, 2 * half + 1), half, axis=1)[:, half]
