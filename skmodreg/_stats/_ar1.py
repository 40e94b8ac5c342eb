"""Errors that follow a first-order autoregression."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Floats
from ._times import TimeGroups


@dataclass(frozen=True)
class AR1:
    """The process ``e[i] = rho * e[i - 1] + innovation[i]``, in its stationary state.

    Errors are standardised: each residual has been multiplied by the root of its weight. Where
    times repeat, the process runs through the pooled errors of consecutive times, and the
    scatter within a time is independent.

    Attributes
    ----------
    rho : float or ndarray
        The correlation at lag 1; an array holds one for each of several series.
    """

    rho: Any

    @classmethod
    def estimate(
        cls, errors: Floats, groups: TimeGroups | None = None, floor: float = 0.0
    ) -> "AR1":
        """Estimate the correlation of one series of errors, or of each row of a table.

        Errors whose sum of squares is below `floor` are rounding noise, and tend to give 0.
        """
        errors = errors if groups is None else groups.pool(errors)
        squares = np.maximum(np.vecdot(errors, errors), floor)
        rho = np.vecdot(errors[..., 1:], errors[..., :-1]) / np.where(squares > 0, squares, 1.0)
        return cls(rho if rho.ndim else float(rho))

    def clipped(self, low: float = 0.0, high: float = 1.0) -> "AR1":
        """Return the process with its correlation kept within a range."""
        return AR1(np.clip(self.rho, low, high))

    @property
    def inflation(self) -> Any:
        """The factor by which the correlation multiplies the variance of a long mean."""
        return (1 + self.rho) / (1 - self.rho)

    @property
    def variance(self) -> Any:
        """That of the errors, where the innovations have variance 1."""
        return 1 / (1 - self.rho**2)

    @property
    def log_determinant(self) -> Any:
        """That of the covariance of the errors, where the innovations have variance 1."""
        return -np.log1p(-(self.rho**2))

    def whiten(self, errors: Floats, groups: TimeGroups | None = None) -> Floats:
        """Turn errors, or each column of a table, into independent innovations."""
        pooled = errors if groups is None else groups.pool(errors)
        first = pooled[:1] * np.sqrt(1 - self.rho**2)
        innovations = np.concatenate([first, pooled[1:] - self.rho * pooled[:-1]])
        return _with_pooled(errors, pooled, innovations, groups)

    def whitened_pivots(self, columns: Floats, groups: TimeGroups | None = None) -> Floats:
        """Whiten columns of about unit norm, at each of several correlations; a row for each.

        Return the norm of what each column leaves after a regression on those before it. So the
        last entry is the root of a generalised least-squares loss.
        """
        pooled = columns if groups is None else groups.pool(columns)
        lagged, inner = pooled[1:].T @ pooled[:-1], pooled[1:-1].T @ pooled[1:-1]
        rho = self.rho[:, None, None]
        grams = columns.T @ columns - rho * (lagged + lagged.T) + rho**2 * inner
        return np.linalg.cholesky(grams + 1e-12 * np.eye(len(lagged))).diagonal(axis1=1, axis2=2)

    def correlate(self, innovations: Floats, groups: TimeGroups | None = None) -> Floats:
        """Turn independent innovations into errors; `whiten` undoes it."""
        if self.rho == 0:
            return innovations.copy()
        from scipy.signal import lfilter  # Slow to import, and no fit needs it.

        pooled = innovations if groups is None else groups.pool(innovations)
        first = pooled[:1] / np.sqrt(1 - self.rho**2)
        errors = lfilter([1.0], [1.0, -self.rho], np.concatenate([first, pooled[1:]]), axis=0)
        return _with_pooled(innovations, pooled, errors, groups)


def _with_pooled(rows: Floats, old: Floats, new: Floats, groups: TimeGroups | None) -> Floats:
    """Replace the pooled value of each time, and keep the scatter of its rows."""
    return rows + groups.spread(new - old) if groups is not None and groups.has_repeats else new
