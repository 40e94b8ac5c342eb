"""Errors that the rows of one time have in common, as the shops of a chain share a bad week."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import fdtrc

from .._core import FittedTrend
from .._stats import SQUARED, ColumnSpace
from .._typing import Floats
from ._count_errors import Errors, errors_of
from ._errors import ErrorProcess

#: The level of the F test that must reject independent rows.
_LEVEL = 0.05


def errors_for_intervals(
    trend: FittedTrend, autocorrelation: float | str, **options: bool
) -> "Errors | SharedErrors":
    """Return the process that resamples a fit; with a given correlation, row by row."""
    is_open = isinstance(autocorrelation, str) and trend.given_correlation is None
    if is_open and has_shared_errors(trend):
        return SharedErrors.of(trend, autocorrelation, **options)
    return errors_of(trend, autocorrelation, **options)


def has_shared_errors(trend: FittedTrend) -> bool:
    """Tell whether the times' mean residuals vary more than the scatter of their rows explains.

    Only least-squares fits are tested, since `SharedErrors` resamples means.
    """
    data, groups = trend.data, trend.data.groups
    if not groups.has_repeats or trend.loss != SQUARED:
        return False
    n_params = ColumnSpace.of(groups.means(trend.jacobian())).basis.shape[1] + trend.n_jumps
    df_between, df_within = data.n_times - n_params, len(data.y) - data.n_times
    between = groups.totals @ groups.means(trend.residuals) ** 2
    if df_between < 1 or between <= data.loss_floor():
        return False
    within = max(float(data.w @ _scatter(trend) ** 2), data.loss_floor())
    return bool(fdtrc(df_between, df_within, between / df_between / (within / df_within)) < _LEVEL)


@dataclass(frozen=True)
class SharedErrors:
    """New errors for the mean of each time.

    Its rows scatter about that as they did, or as the mirror image (a wild cluster bootstrap).

    Attributes
    ----------
    of_means : ErrorProcess
        The process of the mean residuals. Its data have one row for each time.
    scatter : ndarray
        Each residual less the mean of its time.
    """

    of_means: ErrorProcess
    scatter: Floats

    @classmethod
    def of(
        cls, trend: FittedTrend, autocorrelation: float | str, clip_at_breaks: bool = False
    ) -> Self:
        """Learn from the residuals of a least-squares fit, as `ErrorProcess.of` does."""
        groups = trend.data.groups
        times = replace(trend.data.rows(groups.starts[:-1]), w=groups.totals)
        of_means = ErrorProcess.estimate(
            times,
            groups.means(trend.clipped_residuals),
            groups.means(trend.jacobian()),
            autocorrelation,
            n_jumps=trend.n_jumps,
            after_breaks=times.t.searchsorted(trend.breaks, "right") if clip_at_breaks else None,
            model=trend.noise_model,
        )
        return cls(of_means, _scatter(trend))

    @property
    def correlation(self) -> float:
        """The AR(1) coefficient of the means."""
        return self.of_means.correlation

    @property
    def degrees_of_freedom(self) -> int:
        """Those of all the rows' residuals."""
        return self.of_means.degrees_of_freedom + len(self.scatter) - self.of_means.data.n_times

    def weights_and_variance(self, trend: FittedTrend) -> tuple[Floats, float]:
        """Return the weights and the variance for classical standard errors."""
        w = trend.data.w
        rank = ColumnSpace.of(trend.jacobian() * np.sqrt(w)[:, None]).basis.shape[1]
        return w, trend.loss_value / (len(w) - rank)

    def as_persistent_as(self, other: Self) -> Self:
        """Return these errors with the correlation of others, if that is higher."""
        return replace(self, of_means=self.of_means.as_persistent_as(other.of_means))

    def resample(self, trend: FittedTrend, rng: np.random.Generator) -> Floats:
        """Return the target that a trend gives with new errors."""
        means = self.of_means.draw(rng) / np.sqrt(self.of_means.data.w)
        repeat, signs = trend.data.groups.repeat, rng.choice([-1.0, 1.0], len(means))
        return trend.fitted + repeat(means) + repeat(signs) * self.scatter


def _scatter(trend: FittedTrend) -> Floats:
    groups = trend.data.groups
    return trend.residuals - groups.repeat(groups.means(trend.residuals))
