"""Quantiles of the next errors, from a sample of past ones."""

import numpy as np
from scipy.special import softmax, stdtrit

from ..._stats import AR1
from ..._typing import Floats

_MIN_ERRORS = 5
_MIN_RECENT_ERRORS = 50
#: With this many independent errors, their own quantiles count as much as those of Student's t.
_ERRORS_FOR_SHAPE = 15
#: The size of errors may be constant, or grow like the root of the level, or like the level.
_POWERS = np.array([0.0, 0.5, 1.0])
_LOG_PRIORS = np.log([[1.0], [1.0], [3.0]])


def error_quantiles(errors: Floats, alpha: Floats) -> Floats:
    """Turn errors (rows, consecutive origins up to the end, steps) into (rows, steps, levels).

    Each later step has one error fewer. Beyond the last step that has enough, the quantiles widen
    as they have so far: at least like a random walk's, and at most in proportion to the step.
    """
    n_rows, n_origins, horizon = errors.shape
    n_known = n_steps_tested(n_origins, horizon)
    samples = [errors[:, : n_origins - step, step] for step in range(n_known)]
    out = np.empty((n_rows, horizon, len(alpha)))
    for step, sample in enumerate(samples):
        out[:, step] = _sample_quantiles(sample, alpha)
    first, last = (np.abs(sample).mean(axis=1) for sample in (samples[0], samples[-1]))
    ratio = np.divide(last, first, out=np.ones(n_rows), where=(first > 0) & (last > first))
    power = np.clip(np.log(ratio) / np.log(max(n_known, 2)), 0.5, 1.0)[:, None]
    growth = (np.arange(n_known + 1, horizon + 1) / n_known) ** power
    out[:, n_known:] = out[:, n_known - 1, None] * growth[:, :, None]
    return out


def n_steps_tested(n_origins: int, horizon: int) -> int:
    """Return how many steps have enough errors, given consecutive origins up to the end."""
    return min(horizon, max(1, n_origins - max(_MIN_ERRORS, n_origins // 3) + 1))


def around(point: Floats | float, quantiles: Floats, alpha: Floats) -> Floats:
    """Move quantiles, with their levels on the last axis, until every interval holds the point."""
    lower, upper = np.minimum(quantiles, point), np.maximum(quantiles, point)
    return np.where(alpha < 0.5, lower, np.where(alpha > 0.5, upper, quantiles))


def nested(offsets: Floats, alpha: Floats) -> Floats:
    """Move quantiles of the error outwards until they hold 0 and never narrow with the step."""
    offsets = around(0.0, offsets, alpha)
    lower, upper = (each.accumulate(offsets, axis=1) for each in (np.minimum, np.maximum))
    return np.where(alpha < 0.5, lower, np.where(alpha > 0.5, upper, offsets))


def rescale(errors: Floats, y: Floats, season: int) -> Floats:
    """Bring the errors of positive series to the size that they would have at the latest level.

    The level is the mean of the last cycle. How the size depends on it is read from the one-step
    errors: each of `_POWERS` is weighted by its posterior probability.
    """
    rows = np.flatnonzero(y.min(axis=1) > 0)
    stops = np.arange(y.shape[1] - errors.shape[1], y.shape[1] + 1)
    starts = np.maximum(stops - max(season, 4), 0)
    sums = np.pad(y[rows].cumsum(axis=1), ((0, 0), (1, 0)))
    levels = np.log(np.maximum(sums[:, stops] - sums[:, starts], 1e-300) / (stops - starts))
    rises = levels[:, -1:] - levels[:, :-1]

    centred = rises - rises.mean(axis=1, keepdims=True)
    sizes = (np.abs(errors[rows, :, 0]) * np.exp(_POWERS[:, None, None] * centred)).mean(axis=2)
    weights = softmax(_LOG_PRIORS - errors.shape[1] * np.log(np.maximum(sizes, 1e-300)), axis=0)
    rescaled = errors.copy()
    rescaled[rows] *= np.exp((_POWERS @ weights)[:, None] * rises)[:, :, None]
    return rescaled


def _sample_quantiles(sample: Floats, alpha: Floats) -> Floats:
    """Return quantiles of a new error like those in each row.

    Correlated errors count as fewer independent ones. With few, the quantiles are Student's t
    about zero, scaled by the root mean square. The more there are, the more their shape counts.
    """
    n_effective = np.maximum(_effective_size(sample), _MIN_ERRORS)
    largest = np.abs(sample).max(axis=1, keepdims=True, initial=1e-300)
    size = largest * np.sqrt(np.mean((sample / largest) ** 2, axis=1, keepdims=True))
    student = size * stdtrit(n_effective, np.clip(alpha, 1e-9, 1 - 1e-9))
    share = n_effective / (n_effective + _ERRORS_FOR_SHAPE)
    quantiles = share * _empirical_quantiles(sample, alpha, n_effective) + (1 - share) * student
    return quantiles * _volatility_rise(sample)


def _empirical_quantiles(sample: Floats, alpha: Floats, n_effective: Floats) -> Floats:
    """Return quantiles for a new draw, which is below the k-th of n with probability k / (n + 1).

    Two things move them away from the median, each by as much as it would for normal errors: a
    level past the extremes of the sample, and correlation.
    """
    n = sample.shape[1]
    # Weibull's positions. np.quantile has them too, but takes longer to set up than to sort.
    places, ordered = np.clip(np.append(alpha, 0.5) * (n + 1) - 1, 0, n - 1), np.sort(sample)
    low, high = ordered[:, places.astype(np.int64)], ordered[:, np.ceil(places).astype(np.int64)]
    quantiles = low + places % 1 * (high - low)
    inner, median = quantiles[:, :-1], quantiles[:, -1:]
    tail = np.clip(np.minimum(alpha, 1 - alpha), 1e-9, 0.499)
    seen = _normal_bound(np.clip(1 / (n + 1), tail, 0.499), max(n, _MIN_ERRORS))
    return median + (inner - median) * _normal_bound(tail, n_effective) / seen


def _volatility_rise(sample: Floats) -> Floats | float:
    """Return by how much the last third of each row is larger than all of it, if it is."""
    n_recent = sample.shape[1] // 3
    if n_recent < _MIN_RECENT_ERRORS:
        return 1.0
    recent = np.abs(sample[:, -n_recent:]).mean(axis=1, keepdims=True)
    usual = np.abs(sample).mean(axis=1, keepdims=True)
    return np.divide(recent, usual, out=np.ones_like(usual), where=recent > usual)


def _normal_bound(tail: Floats, n: Floats | int) -> Floats:
    """Return the end of a prediction interval from n normal draws, in standard deviations."""
    return stdtrit(n - 1, tail) * np.sqrt(1 + 1 / n)


def _effective_size(sample: Floats) -> Floats:
    """Return how many independent draws each row is worth, were it a first-order autoregression."""
    process = AR1.estimate(sample - sample.mean(axis=1, keepdims=True)).clipped()
    return sample.shape[1] / process.inflation[:, None]
