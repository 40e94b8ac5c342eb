"""The series as the kernels see it: what a line leaves of it, at a size of about 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ._node import Series

#: Takes `Detrended.line`, and returns how far a model's restrictions force a fit away from it.
Demand = Callable[[Floats], float]


@dataclass(frozen=True)
class Detrended:
    """A series whose original y is ``line + scale * series.y``.

    Every model contains the line and the covariates' effects, so taking them out changes no
    fit. It makes the kernels' tolerances relative to what is left to explain, however steep the
    trend, and dividing the weights by their median does the same for a few heavy rows.

    Attributes
    ----------
    line : ndarray
        The intercept, the slope, and the covariates' coefficients.
    unit : float
        A loss of 1 on `series`, as a loss on the original.
    """

    series: Series
    line: Floats
    scale: float
    unit: float

    @classmethod
    def of(
        cls, series: Series, power: int, keep_slope: bool, demand: Demand | None = None
    ) -> "Detrended":
        """Take out the least-squares line or, where slopes are restricted, only its level."""
        slope = np.zeros_like(series.t) if keep_slope else series.t
        columns = np.array([np.ones_like(slope), slope, *series.covariates.T])
        weighted = columns * series.w
        line = np.linalg.lstsq(weighted @ columns.T, weighted @ series.y, rcond=1e-10)[0]
        residuals = series.y - line @ columns
        scale = max(float(np.abs(residuals).mean()), 1e-9)
        if demand is not None:  # far larger constraints would defeat the kernels' tolerances
            scale = max(scale, 0.01 * demand(line.astype(np.float64)))
        weight = float(np.partition(series.w, len(residuals) // 2)[len(residuals) // 2])
        scaled = series._replace(y=residuals / scale, w=series.w / weight)
        return cls(scaled, line.astype(np.float64), scale, scale**power * weight)
