"""Whether a season is one, or a row of steps."""

from dataclasses import dataclass

import numpy as np

from ..._stats import robust_scale
from ..._typing import Floats

#: A cycle of fewer times than this is too short for a step to be told from a swing.
_FEWEST_TIMES = 4
#: A step stands out from this many deviations of the noise on.
_CLEAR = 2.0


@dataclass(frozen=True)
class Steps:
    """Evenly spaced steps that fit a series as well as a season does.

    A staircase is a line plus a sawtooth, and steps up and down in turn are a square wave.

    Attributes
    ----------
    period : float
        In the user's unit of time.
    per_cycle : {1, 2}
    """

    period: float
    per_cycle: int


def steps_per_cycle(cycles: Floats, values: Floats, residuals: Floats, n_columns: int) -> int:
    """Return 1 or 2 if so many equal steps a cycle fit as well as a season does, and otherwise 0.

    `cycles` counts the season's cycles at each distinct time. The `values` are those of the season
    plus its `residuals`, and the steps are compared with its `n_columns` by the AIC.
    """
    n, n_phases = len(cycles), round(1 / np.median(np.diff(cycles)))
    if n_phases < _FEWEST_TIMES:
        return 0
    phases = np.rint(cycles * n_phases).astype(np.int64)
    later = phases[1:] % n_phases
    counts = np.bincount(later, minlength=n_phases)
    moves = np.bincount(later, np.diff(values), n_phases) / np.maximum(counts, 1)
    noise, columns = residuals @ residuals + 1e-12 * (values @ values), [np.ones(n), cycles]
    for count, phase in enumerate(np.argsort(-np.abs(moves).round(9), kind="stable")[:2], 1):
        columns.append((phases - phase) // n_phases)
        table = np.column_stack(columns)
        coef = np.linalg.lstsq(table, values)[0]
        loss = np.sum((values - table @ coef) ** 2)
        is_clear = np.abs(coef[2:]).min() > _CLEAR * np.sqrt(noise / n)
        if is_clear and loss <= noise * np.exp(2 * max(n_columns, 4) / n):
            return count
    return 0


def is_smooth_without(values: Floats, variance: float) -> bool:
    """Tell whether most steps of a series are no more than noise, so that it may need no season."""
    return robust_scale(np.diff(values)) ** 2 <= 2 * _CLEAR * variance
