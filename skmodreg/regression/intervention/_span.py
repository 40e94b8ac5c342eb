"""The rows before an event and during it, checked."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from ..._core import Message, Parameter, ParameterError, TrainingData, counted
from ..._stats import DEVIANCES, SAME_TIME

#: A line needs two times, and a third to tell any noise.
_FEWEST_TIMES = 3


def split_rows(params: Bunch, data: TrainingData) -> tuple[TrainingData, TrainingData]:
    """Return the rows before `start`, and those from it to `end`."""
    first = stop = len(data.t)
    ends = " to ".join(map(data.scaling.axis.format, data.times[[0, -1]]))
    if params.start is not None:
        first = int(data.t.searchsorted(_position(params, "start", data) - 100 * SAME_TIME))
        if not 0 < first < len(data.t):
            fault = f" must lie within the data, {ends}, and after their first time; got "
            raise ParameterError(Parameter("start"), fault, f"{params.start}.")
    if params.end is not None:
        if params.start is None:
            raise ParameterError(Parameter("end"), " needs ", Parameter("start"), ".")
        stop = int(data.t.searchsorted(_position(params, "end", data) + 100 * SAME_TIME))
        if stop <= first:
            fault = f", and the data have no time from {params.start} to {params.end}."
            raise ParameterError(
                Parameter("end"), " must not lie before ", Parameter("start"), fault
            )
    before = data.rows(slice(first))
    if before.n_times < _FEWEST_TIMES:
        raise too_few(before, f"A baseline needs {_FEWEST_TIMES} times or more")
    _check_counts(params, data.rows(slice(stop)), before)
    return before, data.rows(slice(first, stop))


def too_few(before: TrainingData, need: str, remedy: str = "") -> ParameterError:
    """Word the error that the history is too short."""
    have = f"{len(before.t)} sample(s) at {counted(before.n_times, 'time')}"
    return ParameterError(f"{need}, but only {have} lie before ", Parameter("start"), ".", remedy)


def note_end(params: Bunch, data: TrainingData) -> list[Message]:
    """Note, in a line or none, that the data stop a step or more before `end`."""
    if params.end is None or _position(params, "end", data) < 1 + 1.01 / (data.n_times - 1):
        return []
    last = data.scaling.axis.format(data.times[-1])
    return [Message("The data stop before ", Parameter("end"), f", so the total is to {last}.")]


def _position(params: Bunch, name: str, data: TrainingData) -> float:
    """Place a time. As an end, a period such as "2017-12" is taken to its last moment."""
    time, axis = params[name], data.scaling.axis
    if np.ndim(time):
        raise ParameterError(Parameter(name), f" must be one time, got {time!r}.")
    if name == "end" and isinstance(time, str) and axis.calendar and ":" not in time:
        time = _as_period(time)
    if isinstance(time, pd.Period):
        time = time.start_time if name == "start" else time.end_time
    if isinstance(time, pd.Timestamp) and time.microsecond == 999_999:
        time = time.replace(microsecond=0, nanosecond=0)  # Positions cannot tell it from the next.
    return float(axis.parse([time], name)[0])


def _as_period(text: str) -> Any:
    try:
        return pd.Period(text)
    except ValueError:
        return text  # The axis words the error.


def _check_counts(params: Bunch, rows: TrainingData, before: TrainingData) -> None:
    if (loss := DEVIANCES.get(params.loss)) is None:
        return
    y, name, given = rows.values, rows.scaling.y_name, Parameter("loss", params.loss)
    if len(wrong := np.flatnonzero((y < 0) | (y > loss.upper))):
        wanted = "shares from 0 to 1" if loss.upper == 1 else "counts or rates, none negative"
        time = rows.scaling.axis.format(rows.times[wrong[0]])
        raise ParameterError(given, f" needs {wanted}, but {name} is {y[wrong[0]]:g} at {time}.")
    if (before.values == 0).all() or (before.values == loss.upper).all():
        fault = f" cannot learn a rate: {name} is {y[0]:g} at every time before "
        raise ParameterError(given, fault, Parameter("start"), ".")
