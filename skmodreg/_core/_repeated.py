"""Whether rows look like repeated measures: the same units, seen at one time after another."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from ._frames import as_column, read_table, read_target
from ._training import TrainingData

#: With fewer rows a time, the units are a few series, which a user can see for what they are.
_FEWEST_UNITS = 3
#: The correlation within a unit must be this high, and this many of its standard errors.
_CORRELATION, _CLEAR = 0.5, 4.0


def looks_repeated(table: Any, y: Any, data: TrainingData) -> bool:
    """Tell whether a row's departure from the mean of its time returns in the next row of its unit.

    Units are guessed from the order of the rows. What the covariates explain does not count.
    """
    if data.n_times < 3 or len(data.y) < _FEWEST_UNITS * data.n_times:
        return False
    times, covariates = read_table(table, data.scaling.time_index, data.scaling.categories)
    places = pd.factorize(times, sort=True)[0]
    values = read_target(as_column(y), len(places)).astype(np.float64) / data.scaling.y_scale
    earlier, later = _neighbours(places, values)
    if len(earlier) <= _CLEAR**2:
        return False
    left = _about_means(values, places)
    if covariates.size and _is_correlated(left[earlier], left[later]):
        columns = data.scaling.scale_covariates(covariates).T
        design = np.column_stack([_about_means(one, places) for one in columns])
        left -= design @ np.linalg.lstsq(design, left)[0]
    return _is_correlated(left[earlier], left[later])


def _neighbours(places: Ints, values: Floats) -> tuple[Ints, Ints]:
    """Pair rows of one unit. They come unit after unit, or in the same order at every time."""
    order, steps = np.arange(len(places)), np.diff(places)
    if np.mean(steps == 0) > 0.5:
        moves = np.diff(values)[steps == 0]
        if np.all(moves >= 0) or np.all(moves <= 0):  # Sorted by value, any rows would pair up.
            return order[:0], order[:0]
        order = np.lexsort([places, pd.Series(places).groupby(places).cumcount()])
    is_next = np.abs(np.diff(places[order])) == 1
    return order[:-1][is_next], order[1:][is_next]


def _about_means(values: Floats, places: Ints) -> Floats:
    return values - (np.bincount(places, values) / np.bincount(places))[places]


def _is_correlated(first: Floats, second: Floats) -> bool:
    size = np.sqrt((first @ first) * (second @ second))
    least = max(_CORRELATION, _CLEAR / np.sqrt(len(first)))
    return bool(size > 1e-12 * len(first) and first @ second > least * size)
