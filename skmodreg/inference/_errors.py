"""What the residuals tell of the errors, and new errors like them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.signal import lfilter
from scipy.special import gammaln, softmax

from .._core import FittedTrend, TrainingData
from .._stats import AR1, SQUARED, ColumnSpace, Loss, Noise, robust_scale, winsorize
from .._typing import Floats, Ints

#: The AR(1) coefficients considered, and the prior probability that the errors are independent.
_CORRELATIONS = np.arange(-45, 50) / 50
_PRIOR_INDEPENDENT = 0.25
#: The same where over a tenth of the rows repeat a time, as in an experiment but not in a series.
_PRIOR_INDEPENDENT_REPLICATED = 0.9
#: The share of the coefficient's posterior variance that draws keep. In short series all of it
#: makes intervals for independent errors too wide, and none makes those for others too narrow.
_VARIANCE_KEPT = 0.5
#: Under a robust loss, the correlation sees residuals clipped at this many robust deviations, and
#: ignores those beyond twice as many.
_CLIP = 3.0
#: The degrees of freedom of Student's t that are considered. With fewer than 3, the variance
#: would be infinite, and a row of real jumps would pass for noise.
_TAILS = np.array([3.0, 3.5, 4.0, 5.0, 7.0, 12.0, 30.0, 200.0])


@dataclass(frozen=True)
class ErrorProcess:
    """AR(1) errors with resampled innovations, whose coefficient and scale are uncertain.

    Each draw takes its own coefficient and scale from their posterior, as Student's t does for
    the scale alone. The process runs through the mean errors of consecutive times, and errors
    are counted in units of ``1 / sqrt(weight)``.

    Attributes
    ----------
    innovations : ndarray
        The centred pool to draw from.
    correlations, probabilities, scales : ndarray
        The possible coefficients, the posterior of each, and what it multiplies the pool by.
    degrees_of_freedom : int
        The residual degrees of freedom.
    loss : Loss
        The errors are centred as this loss centres them: on their mean, or on a quantile.
    model : Noise or None
        If given, the errors follow its gaps and its changes of spread.
    tails : float or None
        If given, innovations are Student's t with these degrees of freedom, not the pool's.
    """

    data: TrainingData
    innovations: Floats
    correlations: Floats
    probabilities: Floats
    scales: Floats
    degrees_of_freedom: int
    loss: Loss
    model: Noise | None = None
    tails: float | None = None

    @classmethod
    def estimate(
        cls,
        data: TrainingData,
        residuals: Floats,
        jacobian: Floats,
        autocorrelation: float | str,
        loss: Loss = SQUARED,
        n_jumps: int = 0,
        after_breaks: Ints | None = None,
        model: Noise | None = None,
    ) -> Self:
        """Learn from a fit with this Jacobian, and `n_jumps` further parameters that have none.

        A jump that is fitted to a gradual change leaves a huge innovation, which is no noise. So
        those of the rows `after_breaks` are clipped to the size of the largest other one.
        """
        spreads = spreads_at(model, data.t)
        root = np.sqrt(data.w) / spreads
        basis = ColumnSpace.of(jacobian * root[:, None]).basis
        degrees_of_freedom = len(root) - basis.shape[1] - n_jumps
        if degrees_of_freedom < 1:
            raise ValueError(
                f"The model has {len(root) - degrees_of_freedom} parameters for {len(root)} "
                "sample(s), which leaves nothing to estimate the noise from. Fit a smaller model."
            )
        errors, one = residuals * root, np.ones(1)
        if errors @ errors <= data.loss_floor():
            return cls(data, 0 * one, 0 * one, one, one, degrees_of_freedom, loss)

        correlations, prior = _prior(autocorrelation, data)
        clipped = errors
        if loss.is_robust:
            ordinary = winsorize(errors, 2 * _CLIP) == errors
            clipped = np.where(ordinary, winsorize(errors, _CLIP), np.median(errors))
        squares, likelihood = _restricted_likelihood(data, basis, clipped, correlations)
        probabilities = softmax(likelihood + np.log(prior))
        likeliest = float(probabilities @ correlations)
        typical = np.interp(likeliest, correlations, squares)

        if model is None:
            pool = AR1(likeliest).whiten(errors, data.groups)
        else:
            pooled = data.groups.pool(errors * spreads)
            white = model.with_rho(likeliest).whiten(data.distinct_t, pooled)
            pool = errors + data.groups.spread(white - data.groups.pool(errors))
        if after_breaks is not None:
            largest = np.abs(np.delete(pool, after_breaks)).max()
            pool = pool.clip(-largest, largest)
        if not loss.is_robust:
            leverage = np.einsum("ij,ij->i", basis, basis)
            pool = pool[leverage < 1 - 1e-6] / np.sqrt(1 - leverage[leverage < 1 - 1e-6])
            pool -= pool.mean()
            pool *= np.sqrt(typical / degrees_of_freedom) / (pool.std() or 1.0)
        else:  # such a fit passes through as many points as it has parameters
            pool = pool[
                np.sort(np.argsort(np.abs(errors).round(9), kind="stable")[-degrees_of_freedom:])
            ]
            pool -= np.median(pool)
        narrowed = likeliest + (correlations - likeliest) * np.sqrt(_VARIANCE_KEPT)
        scales = np.sqrt(np.interp(narrowed, correlations, squares) / typical)
        return cls(data, pool, narrowed, probabilities, scales, degrees_of_freedom, loss, model)

    @classmethod
    def of(
        cls,
        trend: FittedTrend,
        autocorrelation: float | str,
        keep_outliers: bool = False,
        clip_at_breaks: bool = False,
    ) -> Self:
        """Learn from the residuals of a fit.

        A gross outlier that a robust fit has ignored would, if resampled, now and then land at an
        end of the series and capture a break there. Only a test has to allow for that.
        """
        residuals = trend.residuals if keep_outliers else trend.clipped_residuals
        rows = trend.data.t.searchsorted(trend.breaks, "right") if clip_at_breaks else None
        return cls.estimate(
            trend.data,
            residuals,
            trend.jacobian(),
            autocorrelation,
            trend.loss,
            trend.n_jumps,
            rows,
            trend.noise_model,
        )

    @property
    def correlation(self) -> float:
        """The posterior mean of the AR(1) coefficient."""
        return float(self.probabilities @ self.correlations)

    def correlated_as(self, other: Any) -> Self:
        """Return these innovations with the coefficient held at another estimate's."""
        held = np.array([other.correlation])
        scales = np.interp(held, self.correlations, self.scales)
        return replace(self, correlations=held, probabilities=np.ones(1), scales=scales)

    def as_persistent_as(self, other: Any) -> Self:
        """Return these innovations with the coefficients of another estimate, if that is higher.

        The highest coefficients become that of a random walk, which a finite series understates.
        The tails are the heaviest that the other's innovations allow. A pool could hold no step
        larger than the ones that were seen, and so would make the largest of those significant.
        """
        source = other if other.correlation > self.correlation else self
        n = self.data.n_times
        persistent = np.where(
            source.correlations > max(1 - 12 / n, 0.7), 1 - 0.1 / n, source.correlations
        )
        return replace(
            self,
            correlations=persistent,
            probabilities=source.probabilities,
            scales=np.ones(len(persistent)),
            tails=_heaviest_tails(other.innovations),
        )

    def weights_and_variance(self, trend: FittedTrend) -> tuple[Floats, float]:
        """Return the weights and the residual variance, for classical standard errors."""
        return self.data.w, trend.loss_value / (self.degrees_of_freedom + trend.n_jumps)

    def draw_process(self, rng: np.random.Generator) -> tuple[int, float]:
        """Draw the index of a coefficient, and a factor on the innovations."""
        which = min(int(self._cumulative.searchsorted(rng.random())), len(self.scales) - 1)
        df = self.degrees_of_freedom
        return which, float(self.scales[which] * np.sqrt(df / rng.chisquare(df)))

    def draw(self, rng: np.random.Generator) -> Floats:
        """Return an error for each row, as it would be at weight 1."""
        which, scale = self.draw_process(rng)
        innovations = self._sample(rng, len(self.data.y))
        groups, rho = self.data.groups, self.correlations[which]
        if self.model is None:
            errors = AR1(rho).correlate(innovations, groups)
        else:
            model, pooled = replace(self.model, rho=rho, variance=1.0), groups.pool(innovations)
            errors = groups.spread(model.simulate(self.data.distinct_t, pooled))
            if groups.has_repeats:
                errors += (innovations - groups.spread(pooled)) * spreads_at(model, self.data.t)
        return scale * (errors - self._offsets[which])

    def resample(self, trend: FittedTrend, rng: np.random.Generator) -> Floats:
        """Return the target that a trend gives with new errors."""
        return trend.fitted + self.draw(rng) / np.sqrt(self.data.w)

    def _sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw from the pool, blurred so that it has no ties and its tails do not end abruptly."""
        if (df := self.tails) is not None:
            return rng.standard_t(df, size) * np.sqrt(1 - 2 / df) * self.innovations.std()
        blur, shrink = self._smoothing
        picked = self.innovations[rng.integers(len(self.innovations), size=size)]
        return shrink * (picked + blur * rng.standard_normal(size))

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.probabilities)

    @cached_property
    def _smoothing(self) -> tuple[float, float]:
        """The bandwidth, and the factor that restores the variance."""
        scale = min(robust_scale(self.innovations), self.innovations.std())
        blur = 0.8 * scale * len(self.innovations) ** -0.2
        return blur, (1 + blur**2 / (self.innovations.var() or 1.0)) ** -0.5

    @cached_property
    def _offsets(self) -> Floats:
        """For each coefficient, the quantile that the fit estimates, from one long series."""
        if not self.loss.is_robust:
            return np.zeros(len(self.correlations))
        long = self._sample(np.random.default_rng(0), 10_000)
        paths = (lfilter([1.0], [1.0, -rho], long) for rho in self.correlations)
        return np.array([self.loss.center(path) for path in paths])


def spreads_at(model: Noise | None, t: Floats) -> Any:
    """Return what a model's changes of spread multiply the deviation of the noise by."""
    factors = 1.0 if model is None else model.factors_at(t)
    return 1.0 if np.all(factors == 1) else np.sqrt(factors)


def _heaviest_tails(innovations: Floats) -> float | None:
    """Return the least of `_TAILS` whose log likelihood is within 1 of the highest."""
    squares, df = (innovations - np.median(innovations)) ** 2, _TAILS[:, None]
    if not squares.any():
        return None
    variance = np.full_like(df, squares.mean())
    for _ in range(12):  # The EM algorithm. The floor serves where most innovations are 0.
        variance = np.mean((df + 1) * squares / (df + squares / variance), axis=1, keepdims=True)
        variance = np.maximum(variance, 1e-6 * squares.mean())
    density = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * variance) / 2
    fits = np.sum(density - (df + 1) / 2 * np.log1p(squares / (df * variance)), axis=1)
    return float(_TAILS[np.argmax(fits >= fits.max() - 1)])


def _prior(autocorrelation: float | str, data: TrainingData) -> tuple[Floats, Floats]:
    if not isinstance(autocorrelation, str):
        return np.array([float(autocorrelation)]), np.ones(1)
    if data.n_times < 3:
        return np.zeros(1), np.ones(1)
    replicated = data.n_times < 0.9 * len(data.y)
    spike = _PRIOR_INDEPENDENT_REPLICATED if replicated else _PRIOR_INDEPENDENT
    slab = (1 - spike) / (len(_CORRELATIONS) - 1)
    return _CORRELATIONS, np.where(_CORRELATIONS == 0, spike, slab)


def _restricted_likelihood(
    data: TrainingData, basis: Floats, errors: Floats, correlations: Floats
) -> tuple[Floats, Floats]:
    """Return each coefficient's generalised sum of squares, and its restricted log likelihood.

    The restricted likelihood is that of the residuals rather than of the errors, so it is free of
    the bias towards 0 and below that fitting a trend gives the residuals' own correlation.
    """
    size = np.linalg.norm(errors)
    process = AR1(correlations)
    pivots = process.whitened_pivots(np.column_stack([basis, errors / size]), data.groups)
    likelihood = -0.5 * process.log_determinant - np.log(pivots[:, :-1]).sum(axis=1)
    likelihood -= (len(errors) - basis.shape[1]) * np.log(pivots[:, -1])
    return (size * pivots[:, -1]) ** 2, likelihood
