"""Where an event starts and ends among the times of the data."""

from typing import Any

import numpy as np
import pandas as pd

from .._stats import SAME_TIME
from ._messages import Parameter, ParameterError
from ._training import TrainingData
from .time import TimeAxis

#: A given time this near to one of the data, as a share of their span, is that time.
_SLACK = 100 * SAME_TIME


def count_times_before(start: Any, data: TrainingData, parameter: str) -> int:
    """Count the distinct times before an event's start."""
    axis = data.scaling.axis
    if isinstance(start := _read(start, axis, parameter), pd.Period):
        start = start.start_time
    return int(data.distinct_t.searchsorted(axis.parse([start], parameter)[0] - _SLACK))


def count_times_until(end: Any, data: TrainingData, parameter: str) -> int:
    """Count the distinct times up to and including an event's end."""
    return int(data.distinct_t.searchsorted(end_position(end, data.scaling.axis, parameter)))


def end_position(end: Any, axis: TimeAxis, parameter: str) -> float:
    """Return a position just after an end. A period, such as "2020-06", is taken in whole."""
    if isinstance(end := _read(end, axis, parameter), pd.Period):
        end = end.end_time
    # Positions cannot tell the last instant of a period from the first of the next.
    is_last_instant = isinstance(end, pd.Timestamp) and end.microsecond == 999_999
    return float(axis.parse([end], parameter)[0]) + (-_SLACK if is_last_instant else _SLACK)


def _read(time: Any, axis: TimeAxis, parameter: str) -> Any:
    """Turn a text into the period that it names, unless it has a clock time or is no date."""
    if np.ndim(time):
        raise ParameterError(Parameter(parameter), f" must be one time, got {time!r}.")
    if isinstance(time, str) and axis.calendar and ":" not in time:
        try:
            return pd.Period(time)
        except ValueError:
            return time  # The axis words the error.
    return time
