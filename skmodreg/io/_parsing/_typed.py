"""A time that the user typed, read as the file's own times were."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._errors import FileError, Option, quote
from .._tables import Cells, Column, Report
from ._date_spellings import Unit, compact_spelling, date_spelling
from ._dates import is_fiscal_year, parse_dates, split_fields
from ._durations import parse_durations

_INSTANT = pd.Timedelta(microseconds=1)
_MONTHS = {Unit.MONTH: 1, Unit.QUARTER: 3, Unit.HALF: 6, Unit.YEAR: 12}
_LENGTHS = {unit: pd.DateOffset(months=count) for unit, count in _MONTHS.items()}
_LENGTHS |= {Unit.DATE: pd.DateOffset(days=1), Unit.WEEK: pd.DateOffset(weeks=1)}
_SUNDAY = 6


def span_of(text: str, times: pd.Index, order: str | None) -> tuple[Any, Any]:
    """Return the first and the last instant of a typed time, as one of these times."""
    text = text.strip()
    if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        span = _date_span(text, times, order)
    else:
        time = _duration(text) if isinstance(times, pd.TimedeltaIndex) else _number(text)
        span = None if time is None else (time, time)
    if span is None:
        example = times[-1:].astype(str)[0]
        raise FileError(f"{quote(text)} is not a time like those of the file, such as {example}.")
    return span


def _column(text: str, name: str = "time") -> Column:
    return Column(name, Cells.of([text]), np.ones(1, dtype=np.int64))


def _number(text: str) -> float | None:
    """Read a number, or a year that is written like FY2011 or 2011/12."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        fields = split_fields(Cells.of([text]))
        if is_fiscal_year(fields)[0]:
            return int(fields["year"][0])
        if fields["unit"][0] != Unit.YEAR:
            return None
        return int(parse_dates(_column(text), fields, None, Report()).values[0])
    if not math.isfinite(value):
        return None
    return int(text) if text.isdecimal() else value


def _duration(text: str) -> pd.Timedelta | None:
    parsed = parse_durations(_column(text), Report())
    if parsed.valid[0]:
        return parsed.values[0]
    try:
        duration = pd.Timedelta(text)
    except ValueError:
        return None
    return None if pd.isna(duration) or text.isdecimal() else duration


def _date_span(text: str, times: pd.Index, order: str | None) -> tuple[Any, Any] | None:
    if len(text) == 4 and text.isdecimal() and int(text):
        first, length = pd.Timestamp(int(text), 1, 1), _LENGTHS[Unit.YEAR]
    elif found := _date(text, times, order):
        first, length = found
    else:
        return None
    last = first if length is None else first + length - _INSTANT
    zone = getattr(times, "tz", None)
    return _in_zone(first, zone), _in_zone(last, zone)


def _date(text: str, times: pd.Index, order: str | None) -> tuple[pd.Timestamp, Any] | None:
    """Return the start of a date and its length; a time of day has none."""
    spell = compact_spelling if text.replace(".", "").isdecimal() else date_spelling
    fields = split_fields(Cells.of([text]), spell)
    unit = Unit(fields["unit"][0])
    if unit is Unit.NONE:
        return None
    # If the times are all Sundays, a typed week is an epidemiological one, which starts on Sunday.
    is_mmwr = isinstance(times, pd.DatetimeIndex) and (times.day_of_week == _SUNDAY).all()
    try:
        parsed = parse_dates(_column(text, "mmwr" if is_mmwr else "time"), fields, order, Report())
    except FileError:
        cause = f"The order of day and month in {quote(text)} is ambiguous. Write the year first"
        raise FileError(f"{cause}, or give ", Option("date_order"), ".") from None
    if not parsed.valid[0]:
        return None
    start = parsed.values[0]
    if unit is Unit.YEAR:
        start = pd.Timestamp(int(start), 1, 1)
    elif isinstance(start, pd.Period):
        is_fiscal = unit is Unit.QUARTER and str(times.dtype).startswith("period[Q")
        start = (pd.Period(str(start), times.freq) if is_fiscal else start).start_time
    return start, None if "hour" in fields else _LENGTHS[unit]


def _in_zone(time: pd.Timestamp, zone: Any) -> pd.Timestamp:
    """Take a time without a zone as a local one."""
    if time.tz is not None and zone is not None:
        return time.tz_convert(zone)
    return time.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
