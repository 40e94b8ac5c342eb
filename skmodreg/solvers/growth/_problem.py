"""What is fitted, to what, and what comes back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._stats import TimeGroups, merge_times, regress
from ..._typing import Floats
from ..smoothing import SmoothSeries, difference_noise, smooth
from ._curves import S_CURVES, GrowthCurve, n_nonlinear

#: Starting values are sought on at most about this many points.
COARSE_SIZE = 400


@dataclass(frozen=True)
class Model:
    """A curve and what is known of it; None marks a level to estimate.

    `origin` is the time at which a curve without an inflection has its known baseline, and at
    which the dose of the log-logistic curve is 0.
    `declining` is as in `GrowthCurve`; `rank_models` sets it from the data.
    """

    name: str
    baseline: float | None = None
    limit: float | None = None
    origin: float = 0.0
    declining: bool = False

    @property
    def n_params(self) -> int:
        """How many parameters are estimated."""
        return n_nonlinear(self.name) + self.has_free_baseline + (self.limit is None)

    @property
    def has_free_baseline(self) -> bool:
        """Whether the baseline is a parameter of its own. That of a constant is its limit."""
        return self.baseline is None and self.name != "constant"

    def is_like(self, other: "Model") -> bool:
        """Tell whether two models have the same curve, and both or neither a free baseline."""
        return (self.name, self.baseline is None) == (other.name, other.baseline is None)

    @property
    def anchor(self) -> float:
        """The time from which a curve without an inflection is counted."""
        return 0.0 if self.baseline is None or self.name in S_CURVES else self.origin


@dataclass(frozen=True)
class GrowthFit:
    """A fitted model: its curve, the covariates' coefficients and the weighted squared error."""

    model: Model
    curve: GrowthCurve
    coef: Floats
    loss: float


@dataclass(frozen=True)
class Sample:
    """Rows sorted by time, which runs over [0, 1].

    The covariates are independent of each other and of a constant. The curve's levels are
    those where all covariates are 0.
    """

    t: Floats
    y: Floats
    w: Floats
    covariates: Floats

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal rows that span the weighted covariates."""
        return self._orthonormal(self.covariates)

    @cached_property
    def basis_with_constant(self) -> Floats:
        """Orthonormal rows that span a weighted constant, then the covariates."""
        return self._orthonormal(np.column_stack([np.ones_like(self.t), self.covariates]))

    @cached_property
    def net_y(self) -> Floats:
        """The target less the covariates' effect, estimated beside a polynomial in time."""
        n_covariates = self.covariates.shape[1]
        if n_covariates == 0:
            return self.y
        n_points = 1 + np.diff(np.column_stack([self.t, self.covariates]), axis=0).any(axis=1).sum()
        degree = int(np.clip((n_points - n_covariates) // 3, 0, 12))
        polynomial = np.polynomial.legendre.legvander(2 * self.t - 1, degree)
        center = self.covariates.mean(axis=0)
        coef = regress([*(self.covariates - center).T, *polynomial.T], self.y, self.w)
        return self.y - self.covariates @ coef[:n_covariates]

    @cached_property
    def series(self) -> "Sample":
        """One row a distinct time, without covariates."""
        return plain_sample(*merge_times(self.t, self.net_y, self.w)[:3])

    @cached_property
    def coarse(self) -> "Sample":
        """The sample itself or, if it is long, means of `net_y` over short runs of it."""
        return self if len(self.t) <= COARSE_SIZE else self.averaged(self._short_runs)

    @cached_property
    def coarse_with_covariates(self) -> "Sample":
        """As `coarse`, but with the means of the covariates, unless they are too many.

        `net_y` cannot tell a slowly changing covariate from the trend, and would mislead a search.
        """
        if len(self.t) <= COARSE_SIZE or not 0 < self.covariates.shape[1] < COARSE_SIZE // 8:
            return self.coarse
        runs = TimeGroups.of(self._short_runs, self.w)
        return Sample(
            runs.means(self.t), runs.means(self.y), runs.totals, runs.means(self.covariates)
        )

    @cached_property
    def denoised(self) -> SmoothSeries:
        """The smooth series and its derivatives; the times must be distinct."""
        return smooth(self.t, self.y, self.w, difference_noise(self.t, self.y, self.w))

    def averaged(self, labels: Floats) -> "Sample":
        """Return the mean of each run of rows with the same label, without covariates."""
        runs = TimeGroups.of(labels, self.w)
        return plain_sample(runs.means(self.t), runs.means(self.net_y), runs.totals)

    @property
    def _short_runs(self) -> Floats:
        """Label runs that are short both in rows and in time."""
        by_count = np.arange(len(self.t)) * (COARSE_SIZE // 2) // len(self.t)
        return np.floor(self.t * (COARSE_SIZE // 2 - 1)) + by_count.astype(np.float64)

    def _orthonormal(self, columns: Floats) -> Floats:
        if not columns.size:
            return np.empty((0, len(self.t)))
        return np.ascontiguousarray(np.linalg.qr(columns * np.sqrt(self.w)[:, None])[0].T)


def plain_sample(t: Floats, y: Floats, w: Floats) -> Sample:
    """Return a sample without covariates."""
    return Sample(t, y, w, np.empty((len(t), 0)))
