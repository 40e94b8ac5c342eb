"""The rows before an event and during it, checked."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from ..._core import (
    Parameter,
    ParameterError,
    TrainingData,
    count_times_before,
    count_times_until,
    counted,
)
from ..._stats import DEVIANCES

#: A line needs two times, and a third to tell any noise.
_FEWEST_TIMES = 3


def split_rows(params: Bunch, data: TrainingData) -> tuple[TrainingData, TrainingData]:
    """Return the rows before `start`, and those from it to `end`."""
    first = stop = len(data.t)
    axis = data.scaling.axis

    def written(time: Any) -> str:
        return axis.format(time) if isinstance(time, pd.Timestamp) else str(time)

    if params.start is not None:
        if axis.unit is None and isinstance(params.start, str | date | np.datetime64 | pd.Period):
            fault = f" must be a number, as the time column {axis.name!r} holds numbers. If the "
            remedy = "times are the index of X, pass X.reset_index()."
            raise ParameterError(Parameter("start"), fault, remedy)
        first = data.starts[count_times_before(params.start, data, "start")]
        if not 0 < first < len(data.t):
            ends = " to ".join(map(axis.format, data.times[[0, -1]]))
            fault = f" must lie within the data, {ends}, and after their first time; got "
            raise ParameterError(Parameter("start"), fault, f"{written(params.start)}.")
    if params.end is not None:
        if params.start is None:
            raise ParameterError(Parameter("end"), " needs ", Parameter("start"), ".")
        stop = data.starts[count_times_until(params.end, data, "end")]
        if stop <= first:
            span = f"from {written(params.start)} to {written(params.end)}"
            fault = f"The data have no time {span}. Give a later "
            raise ParameterError(
                fault, Parameter("end"), " or an earlier ", Parameter("start"), "."
            )
    before = data.rows(slice(first))
    if before.n_times < _FEWEST_TIMES:
        raise too_few(before, f"A baseline needs {_FEWEST_TIMES} times or more")
    _check_counts(params, data.rows(slice(stop)), before)
    return before, data.rows(slice(first, stop))


def too_few(before: TrainingData, need: str, remedy: str = "") -> ParameterError:
    """Word the error that the history is too short."""
    have = counted(len(before.t), "sample")
    if before.n_times < len(before.t):
        have += f" at {counted(before.n_times, 'time')}"
    return ParameterError(
        f"{need}, but the data have {have} before ", Parameter("start"), ".", remedy
    )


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
