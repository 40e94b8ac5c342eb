"""Kinds of noise that pass for cycles, and how well each explains some errors."""

import numpy as np

from .._stats import AR1
from .._typing import Floats

#: The range of the trend is cut into this many levels, each with one deviation of the noise.
_N_LEVELS = 32


def _deviations() -> Floats:
    """Return variance functions as rows: the deviation of the noise at each level.

    From a least value, the deviation or the variance grows in proportion to the trend, as that of
    percentage errors or of counts does. Each is also reversed, for noise that shrinks.
    """
    level, least = np.linspace(0, 1, _N_LEVELS), np.array([1, 0.3, 0.1, 0.03])[:, None]
    growing = np.vstack([least + level, np.sqrt(least**2 + level)])
    return np.vstack([growing, growing[:, ::-1]])


_LOG_DEVIATIONS = np.log(_deviations())


def equivalent_losses(errors: Floats, trend: Floats) -> list[tuple[float, int]]:
    """Return the loss of some errors under other kinds of noise, and the parameters of each.

    Correlated noise wanders like a slow cycle, and noise that grows with the trend is followed by
    cycles whose amplitude does. So the errors are taken as a first-order autoregression, as having
    a deviation that follows the trend, and as both. A loss is the sum of squares that independent
    errors of one size would have at the same likelihood.
    """
    losses = [(_innovation_loss(errors), 1)]
    if np.ptp(trend) > 0:
        standardized = errors / _best_deviations(errors, trend)
        losses += [(float(standardized @ standardized), 1), (_innovation_loss(standardized), 2)]
    return losses


def _innovation_loss(errors: Floats) -> float:
    return float(errors @ errors * (1 - AR1.estimate(errors).clipped().rho ** 2))


def _best_deviations(errors: Floats, trend: Floats) -> Floats:
    """Return each row's deviation under the likeliest function, with a geometric mean of 1."""
    levels = np.rint((_N_LEVELS - 1) * (trend - trend.min()) / np.ptp(trend)).astype(np.int64)
    shares = np.bincount(levels) / len(levels)
    deviations = np.exp(_LOG_DEVIATIONS - (_LOG_DEVIATIONS @ shares)[:, None])
    return deviations[np.argmin(deviations**-2 @ np.bincount(levels, errors**2))][levels]
