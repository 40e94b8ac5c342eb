"""The parameter `events`, checked and put on the times of the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from ..._core import Parameter, ParameterError, TrainingData, count_times_before, count_times_until
from ..._typing import Ints
from ...solvers.chain import BOTH, SHIFT
from ._fit import KIND_CODES, Event

_NAME = Parameter("events")


def read_events(events: Any, data: TrainingData) -> tuple[Ints, tuple[Event, ...]]:
    """Return the kind of the known break after each distinct time, and the span of each event.

    An event that ends has a second break there, after which the series may lie anywhere.
    """
    times, known = data.distinct_t, np.zeros(data.n_times, dtype=np.int64)
    spans: list[Event] = []
    for when, kind in _with_kinds(events):
        start, end = when if isinstance(when, tuple) else (when, None)
        place, last = _place_before(start, data), _last_place(start, end, data)
        has_end = last < len(times) - 1
        marks = {place: KIND_CODES[kind]}
        if has_end:
            marks[last] = SHIFT if kind == "shift" or last == len(times) - 2 else BOTH
        if known[list(marks)].any():
            fault = f" holds {start} and another date with no time of the data between them."
            remedy = " An event that the next one follows at once needs no end." * (
                has_end or any(one.until == times[place] for one in spans)
            )
            raise ParameterError(_NAME, fault, remedy)
        known[list(marks)] = list(marks.values())
        spans.append(Event(float(times[place]), float(times[last]) if has_end else np.inf))
    _check_room(known, data)
    return known, tuple(sorted(spans, key=lambda one: one.after))


def _with_kinds(events: Any) -> list[tuple[Any, str]]:
    """List each date, or pair of dates, with its kind."""
    if isinstance(events, Mapping):
        pairs = list(events.items())
    elif is_list_like(events):
        dates = [tuple(one) if is_list_like(one) else one for one in events]
        pairs = [(one, "shift" if isinstance(one, tuple) else "both") for one in dates]
    else:  # An array that is not list-like has no dimension.
        date = events[()] if isinstance(events, np.ndarray) else events
        pairs = [] if events is None else [(date, "both")]
    for when, kind in pairs:
        if isinstance(when, tuple) and (len(when) != 2 or str(when[1]) in KIND_CODES):
            fault = f" must be a list of times, or a dict from times to kinds, got {events!r}."
            raise ParameterError(_NAME, fault, " An event that ends is a pair (start, end).")
        if not isinstance(kind, str) or kind not in KIND_CODES:
            fault = f" gives {when} the kind {kind!r}; it must be one of {list(KIND_CODES)}."
            raise ParameterError(_NAME, fault)
    return pairs


def _place_before(date: Any, data: TrainingData) -> int:
    n_before = count_times_before(date, data, "events")
    if not 0 < n_before < data.n_times:
        first, last = map(data.scaling.axis.format, data.times[[0, -1]])
        fault = f" holds {date}, which is not within the data, after {first} and up to {last}."
        raise ParameterError(_NAME, fault)
    return n_before - 1


def _last_place(start: Any, end: Any, data: TrainingData) -> int:
    """Return the last time that an event affects. A text such as "2020-06" ends with its period."""
    if end is None:
        return data.n_times - 1
    place = count_times_until(end, data, "events") - 1
    if place <= _place_before(start, data):
        fault = f" runs from {start} to {end}, and no time of the data lies in that span."
        raise ParameterError(_NAME, fault)
    return place


def _check_room(known: Ints, data: TrainingData) -> None:
    """Require two times before the first event, and enough after each to tell its changes."""
    places = np.flatnonzero(known)
    for place, n_after in zip(places, np.diff(places, append=len(known) - 1), strict=True):
        needed = 1 if known[place] == SHIFT else 2
        if place == 0 or n_after < needed:
            date = data.scaling.axis.format(data.times[data.starts[place + 1]])
            raise ParameterError(
                _NAME,
                f" holds {date}, which is too near an end of the data or the next event. It needs "
                f"2 times before it and {needed} from it on; a shift alone needs 1 from it on.",
            )
