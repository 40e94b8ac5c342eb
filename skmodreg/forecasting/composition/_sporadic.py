"""Series that are mostly 0, at times that no season foretells."""

import numpy as np

from ..._core import season_rules
from ..._typing import Floats

#: The weight of a value halves in this many steps, and it is forgotten after ten times as many.
_HALF_LIFE = 30
#: Zeros are sporadic if they are this share of the values, and the season explains less than this
#: share of the variance of where they fall.
_ZEROS, _EXPLAINED = 0.4, 0.5


def is_sporadic(y: Floats, season: int) -> np.ndarray:
    """Tell for each row whether it is never negative and, since it began, often 0 by chance."""
    recent = since_launch(y, 4 * season)[:, -max(6 * _HALF_LIFE, 4 * season) :]
    zeros = np.where(np.isnan(recent), np.nan, recent == 0)
    counts, sums = season_rules.phase_totals(zeros, season)
    share = sums.sum(axis=1) / counts.sum(axis=1).clip(1)
    # The chance that two values of the same season differ in being 0, and that any two do.
    within = (sums * (counts - sums)).sum(axis=1) / (counts * (counts - 1)).sum(axis=1).clip(1)
    is_chance = within >= (1 - _EXPLAINED) * share * (1 - share)
    return (share >= _ZEROS) & is_chance & ~(y < 0).any(axis=1)


def since_launch(y: Floats, least: int) -> Floats:
    """Blank the zeros before a row's first other value, if at least `least` values follow."""
    has_begun = np.logical_or.accumulate(np.abs(y) > 0, axis=1)
    is_young = (has_begun & ~np.isnan(y)).sum(axis=1, keepdims=True) < least
    return np.where(has_begun | is_young, y, np.nan)


def recent_quantiles(y: Floats, alpha: Floats) -> Floats:
    """Return quantiles of each row's own values, the latest counting most: (rows, levels)."""
    y = y[:, -10 * _HALF_LIFE :]
    order = np.argsort(y, axis=1, kind="stable")
    values = np.take_along_axis(y, order, axis=1)
    shares = (0.5 ** ((y.shape[1] - order) / _HALF_LIFE) * ~np.isnan(values)).cumsum(axis=1)
    ranks = [(shares < level * shares[:, -1:]).sum(axis=1) for level in alpha]
    return np.take_along_axis(values, np.transpose(ranks), axis=1)
