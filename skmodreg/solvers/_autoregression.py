"""Residuals read as an AR(1) process, through the mean residuals of consecutive times.

In both functions the rows of each time begin at `starts`.
"""

import numpy as np

from ._compile import Floats, Ints


def autocorrelation(residuals: Floats, w: Floats, starts: Ints) -> float:
    """Return the correlation between the residuals of neighbouring times."""
    return _lag_one(_by_time(residuals, w, starts))


def whiten(residuals: Floats, w: Floats, starts: Ints) -> tuple[float, float]:
    """Return the sum of squared innovations, and the log determinant, of AR(1) errors."""
    e = _by_time(residuals, w, starts)
    rho = _lag_one(e)
    innovations = (1 - rho**2) * e[0] ** 2 + np.sum((e[1:] - rho * e[:-1]) ** 2)
    within = max(float(w @ residuals**2 - e @ e), 0.0)
    return float(within + innovations), -float(np.log1p(-(rho**2)))


def _by_time(residuals: Floats, w: Floats, starts: Ints) -> Floats:
    return np.add.reduceat(w * residuals, starts[:-1]) / np.sqrt(np.add.reduceat(w, starts[:-1]))


def _lag_one(e: Floats) -> float:
    return float(e[1:] @ e[:-1] / (e @ e)) if e @ e > 0 else 0.0
