"""The Kalman filter of a local level with a drift and seasons, averaged over its variances.

The state is the level, the drift, and an effect for each season:

    y[t] = level[t] + season[t, t % period] + noise
    level[t + 1] = level[t] + drift + shock

The drift is constant but unknown, and the seasonal effects are random walks that sum to zero. The
variances are unknown too, so the filter runs for each point of a grid. A point is a column of four:

0. the variance of the shock;
1. the prior variance of the drift;
2. the prior variance of a seasonal effect;
3. the variance of the change of a seasonal effect over one cycle.

All four are relative to the scale, which is the variance of noise plus shock and is estimated from
the one-step errors. Each point is weighted by its likelihood so far.

The arrays follow the conventions of `_members`. No forecast depends on anything after its origin.
"""

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import in_place, kernel

_LEVEL, _DRIFT, _SEASONS = 0, 1, 2
_DIFFUSE = 1e7  # The prior variance of the level.
_TINY = 1e-24  # Keeps the logarithm of a sum of squares finite.
#: A lone error beyond this many standard deviations counts as one of that size (Huber's rule).
_OUTLIER = 2.75
#: No error is called an outlier before a cycle and this many further values have been seen.
_BURN_IN = 4
#: A point of the grid is skipped where its log likelihood trails the best by more.
_NEGLIGIBLE = 12.0


@in_place
def _gains(variances: Floats, covariance: Floats, gains: Floats, error_variances: Floats) -> None:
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
        covariance[_LEVEL, _LEVEL, g], covariance[_DRIFT, _DRIFT, g] = _DIFFUSE, variances[1, g]
    for t in range(len(gains)):
        _observe(variances, covariance, _SEASONS + t % period, gains[t], error_variances[t])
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
    variances: Floats, covariance: Floats, season: int, gain: Floats, error_variance: Floats
) -> None:
    """Condition the covariance on one observation, and add a step's change of the seasons."""
    size, _, width = covariance.shape
    period = size - _SEASONS
    for i in range(size):
        for g in range(width):
            gain[i, g] = covariance[_LEVEL, i, g] + covariance[season, i, g]
    for g in range(width):
        error_variance[g] = gain[_LEVEL, g] + gain[season, g] + 1 - variances[0, g]
    for i in range(size):
        for g in range(width):
            gain[i, g] /= error_variance[g]
    for i in range(size):
        for j in range(size):
            centring = ((i == j) - 1 / period) / period if min(i, j) >= _SEASONS else 0.0
            for g in range(width):
                known = gain[i, g] * gain[j, g] * error_variance[g]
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
    y: Floats,
    gains: Floats,
    error_variances: Floats,
    origins: Ints,
    states: Floats,
    log_scales: Floats,
) -> float:
    """Fill in the state and the log of the estimated scale at each origin.

    An error is weighted by its time, so that the recent past says more about the variances. The
    value returned is the scale at the last origin, estimated with outliers at their full size.
    """
    size = states.shape[1]
    period, state = size - _SEASONS, states[-1]
    for i in range(size):
        state[i] = 0.0
    state[_LEVEL] = y[0]
    squares, unclipped, total, last_excess, k, phase = _TINY, 0.0, 0.0, 0.0, 0, 0
    for t in range(origins[-1]):
        error = y[t] - state[_LEVEL] - state[_SEASONS + phase]
        square, excess = error * error / error_variances[t], 0.0
        unclipped += t * square
        if t > period + _BURN_IN and square * total > _OUTLIER**2 * squares:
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
            log_scales[k] = np.log(squares / max(total, 1.0))
            k += 1
    return unclipped / max(total, 1.0)


@in_place
def _accumulate(sums: Floats, terms: Floats, log_weight: float) -> None:
    """Add `terms` to a weighted sum, without overflow in the weights.

    The last entry of `sums` is the largest log weight so far, and all weights are taken relative
    to it. The entry before it is the sum of the weights.
    """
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
    """Run the filter for a block of the grid, and add the results to two weighted sums.

    `state_sums` has the shape (series, origins, state + 2). `moment_sums` has the shape
    (series, steps + 2), and is for the mean square of y at each step from the last origin. Before
    the first block, both hold zeros and a last entry of -inf, as `_accumulate` needs.
    """
    size, horizon, n = state_sums.shape[2] - 2, moment_sums.shape[1] - 2, origins[-1]
    width = block.shape[1]
    covariance, gains = np.empty((size, size, width)), np.empty((n, size, width))
    error_variances, log_determinants, moments = (
        np.empty((n, width)),
        np.empty(n),
        np.empty(horizon),
    )
    states, log_scales = np.empty((len(origins), size)), np.empty(len(origins))
    _gains(block, covariance, gains, error_variances)
    for g in range(width):
        total = 0.0
        for t in range(n):
            total += t * np.log(error_variances[t, g])
            log_determinants[t] = total / (t + 1)
        for row in range(len(y)):
            scale = _filter(
                y[row], gains[:, :, g], error_variances[:, g], origins, states, log_scales
            )
            log_weight, state = 0.0, states[-1]
            for k in range(len(origins)):
                last = origins[k] - 1
                log_weight = -0.5 * (log_determinants[last] + last / 2 * log_scales[k])
                _accumulate(state_sums[row, k], states[k], log_weight)
            for step in range(horizon):
                season = state[_SEASONS + (n + step) % (size - _SEASONS)]
                mean = state[_LEVEL] + step * state[_DRIFT] + season
                variance = _variance_ahead(block[:, g], covariance[:, :, g], n, step)
                moments[step] = mean**2 + scale * variance
            _accumulate(moment_sums[row], moments, log_weight)
