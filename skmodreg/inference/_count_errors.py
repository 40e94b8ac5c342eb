"""New counts like those that a Poisson or binomial fit has seen."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from .._core import FittedTrend
from .._stats import AR1, Deviance
from .._typing import Floats
from ._errors import ErrorProcess, spreads_at

#: From this expected count on, in units of the dispersion, a count is taken as normal.
_LARGE = 200


@dataclass(frozen=True)
class CountErrors:
    """Counts with the fit's means, overdispersed and correlated as its residuals are.

    Normal AR(1) noise is turned into counts through their quantile function (a Gaussian copula).
    Each draw takes its own correlation and dispersion from their posterior. The dispersion is
    never below 1.

    Attributes
    ----------
    pearson : ErrorProcess
        The process of the Pearson residuals. Its data hold the working weights.
    dispersion : float
    loss : Deviance
    w : ndarray
        The exposures or trials.
    wanders : bool
        Whether the noise may be a random walk, which has no variance but that of the series drawn.
    """

    pearson: ErrorProcess
    dispersion: float
    loss: Deviance
    w: Floats
    wanders: bool = False

    @classmethod
    def of(cls, trend: FittedTrend, autocorrelation: float | str) -> Self:
        """Learn from the residuals of a fit."""
        data, loss, link = trend.data, trend.loss, trend.fitted
        assert isinstance(loss, Deviance)
        weights = loss.working_weights(data.y, link, data.w, 1e-10)
        residuals = loss.working_residuals(data.y, link, data.w, weights)
        pearson = ErrorProcess.estimate(
            replace(data, w=weights),
            residuals,
            trend.jacobian(),
            autocorrelation,
            n_jumps=trend.n_jumps,
            model=trend.noise_model,
        )
        variance = pearson.innovations.var() * AR1(pearson.correlation).variance
        return cls(pearson, float(variance), loss, data.w)

    @property
    def correlation(self) -> float:
        """The posterior mean of the AR(1) coefficient."""
        return self.pearson.correlation

    @property
    def degrees_of_freedom(self) -> int:
        """Those of the residuals."""
        return self.pearson.degrees_of_freedom

    def correlated_as(self, other: Any) -> Self:
        """Return these errors with the correlation of others."""
        return replace(self, pearson=self.pearson.correlated_as(other.pearson))

    def as_persistent_as(self, other: Any) -> Self:
        """Return these errors or the others, whichever scatter more, and let them wander.

        If the counts scatter no more than independent events would, their noise cannot wander.
        """
        if self.dispersion < 1 + 2 * np.sqrt(2 / self.degrees_of_freedom):
            independent = replace(self.pearson, correlations=0 * self.pearson.correlations)
            return replace(self, pearson=independent)
        source = other if other.dispersion > self.dispersion else self
        return replace(
            source, pearson=source.pearson.as_persistent_as(source.pearson), wanders=True
        )

    def weights_and_variance(self, trend: FittedTrend) -> tuple[Floats, float]:
        """Return the working weights and Pearson's dispersion, for classical standard errors."""
        weights, data = self.pearson.data.w, trend.data
        residuals = self.loss.working_residuals(data.y, trend.fitted, data.w, weights)
        return weights, float(weights @ residuals**2) / (self.degrees_of_freedom + trend.n_jumps)

    def resample(self, trend: FittedTrend, rng: np.random.Generator) -> Floats:
        """Return the rates or shares that a trend gives with new counts."""
        which, scale = self.pearson.draw_process(rng)
        process = AR1(self.pearson.correlations[which])
        noise = process.correlate(rng.standard_normal(len(self.w)), self.pearson.data.groups)
        if self.wanders:
            normal, dispersion = (noise - noise.mean()) / noise.std(), self.dispersion
        else:
            normal = noise / np.sqrt(process.variance)
            dispersion = (
                self.dispersion * scale**2 * process.variance / AR1(self.correlation).variance
            )
        return self._counts(trend.fitted, self.w, normal, dispersion, self.pearson.data.t)

    def observe(self, link: Floats, t: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Draw `size` new observations of the mean weight about each row of a table of links."""
        link = np.repeat(link, size, axis=0)
        return self._counts(
            link,
            np.full(link.shape, self.w.mean()),
            rng.standard_normal(link.shape),
            self.dispersion,
            t,
        )

    def _counts(
        self, link: Floats, w: Floats, normal: Floats, dispersion: float, t: Floats
    ) -> Floats:
        """Return the quantiles of y at standard normal values. Each column is of one time."""
        mean, variance = self.loss.mean(link), self.loss.variance(link)
        dispersions = np.maximum(dispersion * spreads_at(self.pearson.model, t) ** 2, 1.0)
        y = np.clip(mean + normal * np.sqrt(dispersions * variance / w), 0.0, self.loss.upper)
        for own in np.unique(dispersions).tolist():
            if (small := (w * variance < _LARGE * own) & (dispersions == own)).any():
                chance = ndtr(normal[small].clip(-7, 7))
                y[small] = self.loss.quantiles(chance, mean[small], w[small], own)
        return y


Errors = ErrorProcess | CountErrors


def errors_of(trend: FittedTrend, autocorrelation: float | str, **options: bool) -> Errors:
    """Return the process that resamples a fit's target.

    The `options` of `ErrorProcess.of` shape its pool of innovations. Counts are drawn from their
    distribution and not from a pool, so they need none.
    """
    if isinstance(autocorrelation, str) and trend.given_correlation is not None:
        autocorrelation = trend.given_correlation
    if isinstance(trend.loss, Deviance):
        return CountErrors.of(trend, autocorrelation)
    return ErrorProcess.of(trend, autocorrelation, **options)
