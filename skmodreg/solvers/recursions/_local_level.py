"""The Kalman filter of a local level with a drift and seasons, averaged over its variances.

The state is the level, the drift, and an effect for each season:

    y[t] = level[t] + season[t, t % period] + noise
    level[t + 1] = level[t] + drift + shock

The drift is constant but unknown, and the seasonal effects are random walks that sum to zero. A
point of the grid is a column of four variances, relative to that of noise and shock together: the
shock's, the prior ones of the drift and of a seasonal effect, and that of an effect's change in a
cycle. The common scale is estimated, and each point is weighted by its likelihood so far.

The arrays follow the conventions of `_members`. No forecast depends on anything after its origin.
"""

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import in_place, kernel

_LEVEL, _DRIFT, _SEASONS = 0, 1, 2
_UNKNOWN = 1e7  # The prior variance of the level.
_LEAST_SQUARES = 1e-24
#: A lone error beyond this many standard deviations counts as one of that size (Huber's rule).
_OUTLIER = 2.75
#: No error is called an outlier before a cycle and this many further values have been seen.
_SETTLING = 4
#: A point of the grid is skipped where its log likelihood trails the best by more.
_NEGLIGIBLE = 12.0


@in_place
def _gains(variances: Floats, covariance: Floats, gains: Floats, spreads: Floats) -> None:
    """Fill in the Kalman gain and the variance of the error at each time, which need no data.

    `covariance` is left as that of the state after the last time. The last axis of each array runs
    over a block of the grid, so that the innermost loops vectorise.
    """
    size, _, width = covariance.shape
    period = size - _SEASONS
    for i in range(size):
        for j in range(size):
            centring = (i == j) - 1 / period if min(i, j) >= _SEASONS else 0.0
            for g in range(width):
                covariance[i, j, g] = variances[2, g] * centring
    for g in range(width):
        covariance[_LEVEL, _LEVEL, g], covariance[_DRIFT, _DRIFT, g] = _UNKNOWN, variances[1, g]
    for t in range(len(gains)):
        _observe(variances, covariance, _SEASONS + t % period, gains[t], spreads[t])
        for i in range(size):
            for g in range(width):
                covariance[_LEVEL, i, g] += covariance[_DRIFT, i, g]
        for i in range(size):
            for g in range(width):
                covariance[i, _LEVEL, g] += covariance[i, _DRIFT, g]
        for g in range(width):
            covariance[_LEVEL, _LEVEL, g] += variances[0, g]


@in_place
def _observe(
    variances: Floats, covariance: Floats, season: int, gain: Floats, spread: Floats
) -> None:
    """Condition the covariance on one observation, and add a step's change of the seasons."""
    size, _, width = covariance.shape
    period = size - _SEASONS
    for i in range(size):
        for g in range(width):
            gain[i, g] = covariance[_LEVEL, i, g] + covariance[season, i, g]
    for g in range(width):
        spread[g] = gain[_LEVEL, g] + gain[season, g] + 1 - variances[0, g]
    for i in range(size):
        for g in range(width):
            gain[i, g] /= spread[g]
    for i in range(size):
        for j in range(size):
            centring = ((i == j) - 1 / period) / period if min(i, j) >= _SEASONS else 0.0
            for g in range(width):
                known = gain[i, g] * gain[j, g] * spread[g]
                covariance[i, j, g] += variances[3, g] * centring - known


@in_place
def _variance_ahead(variances: Floats, covariance: Floats, origin: int, step: int) -> float:
    """Return the relative variance of the error at a step that counts from 0."""
    period = len(covariance) - _SEASONS
    season = _SEASONS + (origin + step) % period
    of_state = (
        covariance[_LEVEL, _LEVEL]
        + covariance[season, season]
        + 2 * covariance[_LEVEL, season]
        + 2 * step * (covariance[_DRIFT, _LEVEL] + covariance[_DRIFT, season])
        + step**2 * covariance[_DRIFT, _DRIFT]
    )
    shocks = variances[0] + variances[3] / period * (1 - 1 / period)
    return of_state + step * shocks + 1 - variances[0]


@in_place
def _filter(
    y: Floats, gains: Floats, spreads: Floats, origins: Ints, states: Floats, scores: Floats
) -> float:
    """Fill in the state and the log of the sum of squares at each origin; return the last scale.

    An error is weighted by its time, so that the recent past says more about the variances.
    """
    size = states.shape[1]
    period, state = size - _SEASONS, states[-1]
    for i in range(size):
        state[i] = 0.0
    state[_LEVEL] = y[0]
    squares, unclipped, total, last_excess, k, phase = _LEAST_SQUARES, 0.0, 0.0, 0.0, 0, 0
    for t in range(origins[-1]):
        error = y[t] - state[_LEVEL] - state[_SEASONS + phase]
        square, excess = error * error / spreads[t], 0.0
        unclipped += t * square
        if t > period + _SETTLING and square * total > _OUTLIER**2 * squares:
            excess = error
            # A second large error on the same side is no outlier but a new level.
            if excess * last_excess <= 0:
                share = _OUTLIER * np.sqrt(squares / total / square)
                error, square = error * share, square * share * (2 - share)
        squares, total, last_excess = squares + t * square, total + t, excess
        for i in range(size):
            state[i] += gains[t, i] * error
        state[_LEVEL] += state[_DRIFT]
        phase = phase + 1 if phase + 1 < period else 0
        if t + 1 == origins[k]:
            for i in range(size):
                states[k, i] = state[i]
            scores[k] = np.log(squares / max(total, 1.0))
            k += 1
    return unclipped / max(total, 1.0)


@in_place
def _accumulate(sums: Floats, terms: Floats, log_weight: float) -> None:
    """Add weighted terms to `sums`, whose last two entries are the weight and its log unit."""
    if log_weight < sums[-1] - _NEGLIGIBLE:
        return
    if log_weight > sums[-1]:
        shrink = np.exp(sums[-1] - log_weight)
        for i in range(len(sums) - 1):
            sums[i] *= shrink
        sums[-1] = log_weight
    weight = np.exp(log_weight - sums[-1])
    for i in range(len(terms)):
        sums[i] += weight * terms[i]
    sums[-2] += weight


@kernel
def local_level(
    y: Floats, block: Floats, origins: Ints, state_sums: Floats, moment_sums: Floats
) -> None:
    """Add the filters of a block of the grid to sums that began as zeros, ending in -inf.

    `state_sums` has the shape (series, origins, state + 2). `moment_sums` has the shape
    (series, steps + 2), and is for the mean square of y at each step from the last origin.
    """
    size, horizon, n = state_sums.shape[2] - 2, moment_sums.shape[1] - 2, origins[-1]
    width = block.shape[1]
    covariance, gains = np.empty((size, size, width)), np.empty((n, size, width))
    spreads, determinants, moments = np.empty((n, width)), np.empty(n), np.empty(horizon)
    states, scores = np.empty((len(origins), size)), np.empty(len(origins))
    _gains(block, covariance, gains, spreads)
    for g in range(width):
        total = 0.0
        for t in range(n):
            total += t * np.log(spreads[t, g])
            determinants[t] = total / (t + 1)
        for row in range(len(y)):
            scale = _filter(y[row], gains[:, :, g], spreads[:, g], origins, states, scores)
            log_weight, state = 0.0, states[-1]
            for k in range(len(origins)):
                last = origins[k] - 1
                log_weight = -0.5 * (determinants[last] + last / 2 * scores[k])
                _accumulate(state_sums[row, k], states[k], log_weight)
            for step in range(horizon):
                season = state[_SEASONS + (n + step) % (size - _SEASONS)]
                mean = state[_LEVEL] + step * state[_DRIFT] + season
                variance = _variance_ahead(block[:, g], covariance[:, :, g], n, step)
                moments[step] = mean**2 + scale * variance
            _accumulate(moment_sums[row], moments, log_weight)
