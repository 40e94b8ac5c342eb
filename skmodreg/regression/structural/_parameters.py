"""The parameters of a structural break regression, checked and put on its times."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like
from sklearn.utils import Bunch

from ..._core import (
    Parameter,
    ParameterError,
    TrainingData,
    check_count,
    check_option,
    check_time_limit,
)
from ..._stats import DEVIANCES, SAME_TIME
from ..._typing import Ints
from ...solvers.structural import BEND, SHIFT, Rules
from ._fit import KINDS

MAX_COVARIATES = 200
MAX_TIMES = 2_000_000


def check_parameters(params: Bunch) -> None:
    """Check what can be checked without the data."""
    check_count("n_breakpoints", params.n_breakpoints, auto=True)
    check_count("min_segment", params.min_segment, 1, auto=True)
    check_option("scale", params.scale, ["auto", "linear", "log"])
    check_option("outliers", params.outliers, ["auto", None])
    check_option("loss", params.loss, ["squared_error", *DEVIANCES])
    check_time_limit(params.time_limit)
    read_kinds(params.kinds)


def check_data(params: Bunch, data: TrainingData) -> None:
    """Refuse values that the loss or the scale cannot take, and sizes past the limits."""
    if data.n_times > MAX_TIMES or min(data.covariates.shape) > MAX_COVARIATES:
        raise ValueError(
            f"X has {data.n_times:,} distinct times and {data.covariates.shape[1]} columns beside "
            f"time; the limits are {MAX_TIMES:,} and {MAX_COVARIATES}. Aggregate the series, or "
            "select columns."
        )
    y, loss = data.values, Parameter("loss", params.loss)

    def first(is_wrong: Any) -> str:
        row = int(np.argmax(is_wrong))
        return f"{data.scaling.y_name} is {y[row]:g} at {data.scaling.axis.format(data.times[row])}"

    deviance = DEVIANCES.get(params.loss)
    if deviance and deviance.upper == np.inf and y.min() < 0:
        raise ParameterError(loss, f" needs counts or rates, none negative, but {first(y < 0)}.")
    if deviance and not 0 <= y.min() <= y.max() <= deviance.upper:
        fault = f" needs shares from 0 to 1, but {first((y < 0) | (y > 1))}. "
        raise ParameterError(loss, fault, "Divide the successes by the trials.")
    if not deviance and params.scale == "log" and y.min() <= 0:
        raise ParameterError(
            Parameter("scale", "log"),
            f" needs values above 0, but {first(y <= 0)}. For counts, ",
            Parameter("loss", "poisson"),
            " gives changes in percent and takes zeros.",
        )


def read_rules(params: Bunch, data: TrainingData) -> Rules:
    """Return where breaks may lie."""
    kinds, n = read_kinds(params.kinds), data.n_times
    if not isinstance(params.min_segment, str):
        min_segment = int(params.min_segment)
        if min_segment > max(n, 2):
            fault = f" cannot be met: there are only {n} distinct times. Lower it."
            raise ParameterError(Parameter("min_segment", min_segment), fault)
    else:  # 2 below 16 times, 3 below 32, 4 below 64. Bends alone cannot isolate an outlier.
        min_segment = int(np.clip(n.bit_length() - 2, 2, 3 if kinds == (BEND,) else 5))
    return Rules(kinds, min_segment, _read_events(params.events, data))


def read_kinds(kinds: Any) -> tuple[int, ...]:
    """Return the codes of one kind of break, or of a list of them."""
    names = [kinds] if isinstance(kinds, str) or not np.iterable(kinds) else list(kinds)
    if not names or not all(isinstance(name, str) and name in KINDS for name in names):
        raise ParameterError(
            Parameter("kinds"), f" must list some of {list(KINDS)}, got {kinds!r}."
        )
    return tuple(sorted({KINDS[name] for name in names}))


def _read_events(events: Any, data: TrainingData) -> Ints:
    """Return the kind of the known break after each distinct time."""
    known, name = np.zeros(data.n_times, dtype=np.int64), Parameter("events")
    if events is None:
        return known
    if not isinstance(events, Mapping):
        is_array = isinstance(events, np.ndarray)  # If it is not list-like, it has no dimension.
        dates = list(events) if is_list_like(events) else [events[()] if is_array else events]
        if any(map(is_list_like, dates)):
            fault = f" must be a list of times, or a dict from times to kinds, got {events!r}."
            raise ParameterError(name, fault)
        events = dict.fromkeys(dates, "both")
    axis, times = data.scaling.axis, data.distinct_t
    for date, kind in events.items():
        if not isinstance(kind, str) or kind not in KINDS:
            raise ParameterError(
                name, f" gives {date} the kind {kind!r}; it must be one of {list(KINDS)}."
            )
        position = axis.parse([_start_of(date)], "events")[0]
        n_before = int(times.searchsorted(position - 100 * SAME_TIME))
        if not 0 < n_before < len(times):
            first, last = map(axis.format, data.times[[0, -1]])
            raise ParameterError(
                name,
                f" holds {date}, which is not within the data, after {first} and up to {last}.",
            )
        if known[n_before - 1]:
            raise ParameterError(
                name, f" holds {date} and another date with no time of the data between them."
            )
        known[n_before - 1] = KINDS[kind]
    _check_room(known, data)
    return known


def _start_of(date: Any) -> Any:
    return date.start_time if isinstance(date, pd.Period) else date


def _check_room(known: Ints, data: TrainingData) -> None:
    """Require two times before the first event, and enough after each to tell its changes."""
    places = np.flatnonzero(known)
    for place, n_after in zip(places, np.diff(places, append=len(known) - 1), strict=True):
        needed = 1 if known[place] == SHIFT else 2
        if place == 0 or n_after < needed:
            date = data.scaling.axis.format(data.times[data.starts[place + 1]])
            raise ParameterError(
                Parameter("events"),
                f" has one from {date}, too near an end of the data or the next event. It needs 2 "
                f"times before it and {needed} from it on; a shift alone needs 1 from it on.",
            )
