"""Quantiles of the next error, from a sample of past ones."""

import numpy as np
from scipy.special import stdtrit

from ..._stats import AR1
from ..._typing import Floats

_MIN_ERRORS = 5
_MIN_RECENT_ERRORS = 50


def error_quantiles(errors: Floats, alpha: Floats) -> Floats:
    """Turn errors (rows, consecutive origins up to the end, steps) into (rows, steps, levels).

    Each later step has one error fewer. A step with too few takes those of the last step that has
    enough, widened about their median as a random walk's would be.
    """
    n_rows, n_origins, horizon = errors.shape
    n_known = min(horizon, max(1, n_origins - max(_MIN_ERRORS, n_origins // 3) + 1))
    out = np.empty((n_rows, horizon, len(alpha)))
    for step in range(n_known):
        sample = errors[:, : n_origins - step, step]
        out[:, step] = _sample_quantiles(sample, alpha)
    median = np.median(sample, axis=1)[:, None, None]
    growth = np.sqrt(np.arange(n_known + 1, horizon + 1) / n_known)[:, None]
    out[:, n_known:] = median + (out[:, n_known - 1, None] - median) * growth
    return out


def _sample_quantiles(sample: Floats, alpha: Floats) -> Floats:
    """Return quantiles for a new draw, which is below the k-th of n with probability k / (n + 1).

    Two things move them away from the median, each by as much as it would for normal errors: a
    level past the extremes of the sample, and correlation, which makes n errors count as fewer.
    So does a recent rise in the size of the errors.
    """
    n = sample.shape[1]
    quantiles = np.quantile(sample, np.append(alpha, 0.5), axis=1, method="weibull").T
    inner, median = quantiles[:, :-1], quantiles[:, -1:]
    tail = np.clip(np.minimum(alpha, 1 - alpha), 1e-9, 0.499)
    seen = _normal_reach(np.maximum(tail, 1 / (n + 1)), n)
    widening = _normal_reach(tail, _effective_size(sample)) / seen * _unrest(sample - median)
    return median + (inner - median) * widening


def _unrest(deviations: Floats) -> Floats | float:
    """Return by how much the last third of each row is more spread than all of it, if it is."""
    n_recent = deviations.shape[1] // 3
    if n_recent < _MIN_RECENT_ERRORS:
        return 1.0
    recent = np.abs(deviations[:, -n_recent:]).mean(axis=1, keepdims=True)
    usual = np.abs(deviations).mean(axis=1, keepdims=True)
    return np.divide(recent, usual, out=np.ones_like(usual), where=recent > usual)


def _normal_reach(tail: Floats, n: Floats | int) -> Floats:
    """Return the end of a prediction interval from n normal draws, in standard deviations."""
    n = np.maximum(n, _MIN_ERRORS)
    return stdtrit(n - 1, tail) * np.sqrt(1 + 1 / n)


def _effective_size(sample: Floats) -> Floats:
    """Return how many independent draws each row is worth, were it a first-order autoregression."""
    process = AR1.estimate(sample - sample.mean(axis=1, keepdims=True)).clipped()
    return sample.shape[1] / process.inflation[:, None]
