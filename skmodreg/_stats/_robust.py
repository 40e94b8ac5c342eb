"""Measures of spread that outliers do not disturb."""

import numpy as np

from .._typing import Floats


def robust_scale(values: Floats) -> float:
    """Return the median absolute deviation, scaled to estimate a normal standard deviation."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def winsorize(values: Floats, deviations: float) -> Floats:
    """Clip the values at some robust standard deviations from their median."""
    center, bound = np.median(values), deviations * robust_scale(values)
    return np.clip(values, center - bound, center + bound) if bound > 1e-9 else values
