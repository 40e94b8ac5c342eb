"""Reading the series that the functions of this package take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._core import MAX_ROWS, TimeAxis, as_column, read_numbers, read_times
from .._stats import merge_times
from .._typing import Floats, Ints
from ..solvers.cycles import usual_step


@dataclass(frozen=True)
class TimeSeries:
    """A user's series: its rows as given, and their means at each distinct time.

    Attributes
    ----------
    source : array-like
        What the user gave as y.
    axis : TimeAxis
    positions, values : ndarray of shape (n_rows,)
        The rows in the user's order, with time mapped to [0, 1].
    t, y, counts : ndarray of shape (n_times,)
        The distinct positions in order, and the mean and the number of the values at each.
    place : ndarray of shape (n_rows,)
        Which of the distinct times each row has.
    """

    source: Any
    axis: TimeAxis
    positions: Floats
    values: Floats
    t: Floats
    y: Floats
    counts: Floats
    place: Ints

    @cached_property
    def step(self) -> float:
        """The median step, as a share of the span."""
        return usual_step(self.t)

    def like_source(self, result: Floats) -> Floats | pd.Series:
        """Spread a value for each distinct time over the user's rows, keeping their index."""
        if isinstance(self.source, pd.Series):
            return pd.Series(result[self.place], index=self.source.index, name=self.source.name)
        return result[self.place]


def read_series(y: Any, t: Any, time_unit: str, min_times: int) -> TimeSeries:
    """Check a series and its times, which default to an index of times, else to 0, 1, 2, ..."""
    values = read_numbers(_one_column(y, "y"), "y").astype(np.float64)
    times = _one_column(_default_times(y, len(values)) if t is None else t, "t")
    if len(times) != len(values):
        raise ValueError(f"y and t differ in length: {len(values)} and {len(times)}.")
    times = read_times(times, "The index of y" if t is None else "t")
    axis = TimeAxis.from_times(times, "t", time_unit, None)
    positions = axis.positions(times)
    merged = merge_times(positions, values, np.ones(len(values)))
    if len(merged[0]) < min_times:
        raise ValueError(
            f"y has values at {len(merged[0])} distinct time(s), but {min_times} are needed."
        )
    return TimeSeries(y, axis, positions, values, *merged)


def even_samples(t: Floats, y: Floats) -> tuple[Floats, float]:
    """Return the series at even steps of about its usual one, by interpolation, and that step."""
    n_steps = min(round(1 / usual_step(t)), 4 * len(t))
    return np.interp(np.linspace(0.0, 1.0, n_steps + 1), t, y), 1 / n_steps


def _one_column(column: Any, name: str) -> Any:
    column = as_column(column)
    if not isinstance(column, pd.Series | pd.Index):
        column = np.asarray(column)
    if column.ndim != 1 or len(column) == 0:
        raise ValueError(f"{name} must be one column of values, got shape {column.shape}.")
    if len(column) > MAX_ROWS:
        raise ValueError(f"{name} has over {MAX_ROWS:,} values. Aggregate the series first.")
    return column


def _default_times(y: Any, n_rows: int) -> Any:
    """Take numbers in an index as times only if they increase: sorting scrambles row labels."""
    if isinstance(y, pd.Series):
        index = y.index
        if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
            return index
        if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
            return index.to_numpy()
    return np.arange(n_rows)
