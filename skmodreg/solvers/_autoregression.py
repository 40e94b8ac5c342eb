"""Residuals read as an AR(1) process, for criteria that allow for it."""

import numpy as np

from ._compile import Floats, Ints


def whiten(residuals: Floats, w: Floats, starts: Ints) -> tuple[float, float]:
    """Return the sum of squared innovations, and the log determinant, of AR(1) errors.

    The process runs through the mean residuals of consecutive times, whose rows begin at
    `starts`.
    """
    first = starts[:-1]
    e = np.add.reduceat(w * residuals, first) / np.sqrt(np.add.reduceat(w, first))
    between = float(e @ e)
    rho = float(e[1:] @ e[:-1]) / between if between > 0 else 0.0
    innovations = (1 - rho**2) * e[0] ** 2 + np.sum((e[1:] - rho * e[:-1]) ** 2)
    within = max(float(w @ residuals**2) - between, 0.0)
    return float(within + innovations), -float(np.log1p(-(rho**2)))
