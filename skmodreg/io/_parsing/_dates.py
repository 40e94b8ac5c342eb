"""A column of written years, quarters, months or dates as a pandas index."""

from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta, timezone
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import FileError, Option, quote, refusal
from .._tables import Cells, Column, Mask, Report, Strings
from ._date_spellings import Unit, date_spelling
from ._shapes import group_by_shape

DATE_ORDERS = ("dmy", "mdy", "ymd")
#: A two-digit year that ends a series is this year at the latest.
_LATEST_SHORT_YEAR = 2045
MICROSECONDS_A_DAY = 86_400 * 10**6
_MONTH_STARTS = np.arange("0000-01", "10010-01", dtype="M8[M]").astype("M8[D]").astype(np.int32)
_ISO, _MMWR = "ISO weeks", "epidemiological (MMWR) weeks, from Sunday"
#: The day on which a week starts, from 0 for Monday, and a day of January that is in week 1.
_WEEK_CALENDARS = {
    _ISO: (0, 4),
    _MMWR: (6, 4),
    "weeks from Monday, with week 0 before the first": (0, 7),
    "weeks from Sunday, with week 0 before the first": (6, 7),
    "weeks from Sunday, with 1 January in week 1": (6, 1),
}

Ints: TypeAlias = NDArray[Any]
#: For each of "year", "month" and so on, its value in every cell; 0 where it is not written.
Fields: TypeAlias = defaultdict[str, Ints]


class Times(NamedTuple):
    """The times of a column."""

    values: pd.Index  # Arbitrary where not valid.
    valid: Mask
    other_unit: Mask  # A time of another length, such as a year's total among its quarters.


def split_fields(cells: Cells | Strings, spell: Callable[[str], Any] = date_spelling) -> Fields:
    """Take each cell apart, without asking yet whether there is such a date."""
    packed = cells if isinstance(cells, Cells) else Cells.of(cells)
    fields: Fields = defaultdict(lambda: np.zeros(len(cells), dtype=np.int32))
    for spelling, group in group_by_shape(packed, spell):
        rows = slice(None) if len(group.rows) == len(cells) else group.rows
        fields["unit"][rows] = spelling.unit
        for name, span in spelling.spans.items():
            fields[name][rows] = group.number(*span)
        for name, value in spelling.constants.items():
            if value:
                fields[name][rows] = value
        if "month_tens" in spelling.spans:
            fields["month"][rows] = 10 * fields["month_tens"][rows]
        if "day_of_year" in spelling.spans:
            fields["month"][rows], fields["day"][rows] = 1, fields["day_of_year"][rows]
    return fields


def could_be_times(fields: Fields) -> Mask:
    """Tell which cells are real times, in some order of day and month."""
    unit = fields["unit"]
    orders = DATE_ORDERS if "one" in fields else DATE_ORDERS[:1]
    dates = np.any([_days(fields, order)[1] for order in orders], axis=0)
    dates &= (fields["hour"] <= 24) & (fields["minute"] < 60)
    months = _within(fields["month"], 1, 12) | is_fiscal_year(fields)
    return np.where(unit == Unit.DATE, dates, np.where(unit == Unit.MONTH, months, unit != 0))


def parse_dates(column: Column, fields: Fields, order: str | None, report: Report) -> Times:
    """Return the column's times in the unit that most of them have."""
    units = fields["unit"]
    is_month = units == int(Unit.MONTH)
    if is_month.sum() > 1 and np.array_equal(is_fiscal_year(fields), is_month):  # All as 2019/20.
        report.note(f"Read {column.cite(is_month.argmax())} as the year in which it starts.")
        units[is_month] = Unit.YEAR
    unit = max(filter(None, Unit), key=lambda unit: np.count_nonzero(units == int(unit)))
    valid = units == unit
    if unit is Unit.DATE:
        values, real = _timestamps(column, fields, order, report)
    elif unit is Unit.YEAR:
        values, real = pd.Index(_full_years(fields["year"], fields), dtype=np.int64), valid
    elif unit is Unit.WEEK:
        values, real = _weeks(column, fields, report)
    elif unit is Unit.HALF:
        year, half = _full_years(fields["year"], fields), fields["half_year"]
        values, real = _as_dates(_first_day(year, 6 * half - 5)), _within(half, 1, 2) & (year > 0)
        report.note(f"Read {column.cite(valid.argmax())} as a half-year, dated by its first day.")
    else:
        values, real = _periods(column, fields, unit)
    if "fiscal" in fields and unit is Unit.QUARTER:
        report.note(f"The quarters in {quote(column.name)} keep the numbers of the fiscal year.")
    if "short_year" in fields and (short := valid & real & (fields["short_year"] == 1)).any():
        time = values[short.argmax()]
        meaning = f"the year {time}" if unit is Unit.YEAR else f"a time in {time.year}"
        report.note(f"Read {column.cite(short.argmax())} as {meaning}.")
    return Times(values, valid & real, ~valid & (units != Unit.NONE))


def _within(values: Ints, low: int, high: int) -> Mask:
    return (low <= values) & (values <= high)


def is_fiscal_year(fields: Fields) -> Mask:
    """Tell which cells are like 2019/20."""
    return (fields["unit"] == Unit.MONTH) & (fields["month"] == (fields["year"] + 1) % 100)


def _full_years(years: Ints, fields: Fields) -> Ints:
    """Complete those of the years that were written with two digits."""
    return with_centuries(years, fields["short_year"] == 1) if "short_year" in fields else years


def with_centuries(years: Ints, short: Mask) -> Ints:
    """Give two-digit years the centuries that keep them closest together."""
    if not short.any():
        return years
    seen = np.unique(years[short])
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    full_last = _LATEST_SHORT_YEAR - (_LATEST_SHORT_YEAR - last) % 100
    return np.where(short, full_last - (last - years) % 100, years)


def _periods(column: Column, fields: Fields, unit: Unit) -> tuple[pd.Index, Mask]:
    name, per_year, freq = ("quarter", 4, "Q") if unit is Unit.QUARTER else ("month", 12, "M")
    short = fields["short_year"] == 1
    year = _full_years(fields["year"], fields)
    ordinals = (year - 1970) * per_year + fields[name] - 1
    steps = np.abs(np.diff(pd.unique(ordinals[short])))
    if unit is Unit.MONTH and len(steps) and np.median(steps) >= 12:
        cause = f"{column.cite(short.argmax())} seems to be a day without a year"
        raise refusal(cause, "time_format", Option("time", "row"))
    real = _within(fields[name], 1, per_year) & (year > 0)
    return pd.PeriodIndex.from_ordinals((ordinals * real).astype(np.int64), freq=freq), real


def _first_day(year: Ints, month: Ints | int) -> Ints:
    """Count the days from 1970 to the start of a month; month 13 is the next January."""
    return _MONTH_STARTS.take(year * 12 + (month - 1), mode="clip")


def _as_dates(days: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("M8[D]").astype("M8[us]"))


def _weeks(column: Column, fields: Fields, report: Report) -> tuple[pd.Index, Mask]:
    """Return the first days of the weeks, in the calendar of weeks that fits best.

    The calendars differ in which years have a week 53. Under a wrong one, a week of the file does
    not exist, or there is a gap at a new year.
    """
    is_week = (fields["unit"] == Unit.WEEK) & (fields["year"] > 0)

    def count_faults(name: str) -> tuple[int, int]:
        days, real = _week_starts(fields, *_WEEK_CALENDARS[name])
        n_lost = len(np.unique(days[is_week & ~real]))
        return n_lost, int(np.sum(np.diff(np.unique(days[is_week & real])) == 14))

    name = min([_ISO, _MMWR], key=lambda name: sum(count_faults(name)))
    if "mmwr" in column.name.lower():
        name = _MMWR
    elif count_faults(name)[0]:
        name = min(_WEEK_CALENDARS, key=count_faults)
    if name != _ISO:
        report.note(f"Read {quote(column.name)} as {name}.")
    days, real = _week_starts(fields, *_WEEK_CALENDARS[name])
    return _as_dates(days), real & is_week


def _week_starts(fields: Fields, first_weekday: int, day: int) -> tuple[Ints, Mask]:
    """Return the days on which the weeks start, and which exist. Week 1 holds this `day`."""
    start, end = _first_day(fields["year"], 1), _first_day(fields["year"], 13)
    weekday = start + day + 2  # Counted from a Monday: 1970 began on a Thursday.
    days = start + day - 1 - (weekday - first_weekday) % 7 + 7 * (fields["week"] - 1)
    # A week belongs to the year that has four of its days, or else to each year that has one.
    fewest = 4 if day == 4 else 1
    return days, (days + 7 - fewest >= start) & (days + fewest <= end)


def _days(fields: Fields, order: str) -> tuple[Ints, Mask]:
    """Return the days since 1970, with 03/04/20 read in this order, and which dates exist."""
    year, month, day = fields["year"], fields["month"], fields["day"]
    if "one" in fields:
        written = dict(zip(order, (fields["one"], fields["two"], year), strict=True))
        year, month, day = (
            np.where(fields["unordered"], written[name[0]], fields[name])
            for name in ("year", "month", "day")
        )
    year = _full_years(year, fields)
    days = _first_day(year, month) + (day - 1)
    next_month = np.where(fields.get("day_of_year", 0), 13, month + 1)
    real = _within(month, 1, 12) & (day >= 1) & (days < _first_day(year, next_month))
    return days, real & (year > 0) & (fields["unit"] == int(Unit.DATE))


def _timestamps(
    column: Column, fields: Fields, order: str | None, report: Report
) -> tuple[pd.Index, Mask]:
    order = order or _infer_order(column, fields, report)
    if "one" in fields:
        report.date_order = order
    days, real = _days(fields, order)
    stamps = days * np.int64(MICROSECONDS_A_DAY)
    if "hour" in fields:
        micros, exists = time_of_day(fields)
        real &= exists & (fields["hour"] <= 24)
        stamps += micros
    stamps[~real] = 0
    local = pd.DatetimeIndex(stamps.view("M8[us]"), copy=False)
    return _with_zones(column, fields, local, real, report)


def time_of_day(fields: Fields) -> tuple[Ints, Mask]:
    """Return the microseconds since midnight, and which cells a clock or a stopwatch could show."""
    hour, exists = fields["hour"], (fields["minute"] < 60) & (fields["second"] <= 60)
    if "half_day" in fields:
        half = fields["half_day"]
        exists &= (hour <= 12) | (half == 0)
        hour = np.where(half, hour % 12 + 12 * (half - 1), hour)
    micros = ((hour * 60 + fields["minute"]) * 60 + fields["second"]) * np.int64(10**6)
    if "fraction" in fields:
        micros += fields["fraction"] * np.int64(10**6) // 10 ** fields["fraction_digits"]
    return micros, exists


def _with_zones(
    column: Column, fields: Fields, local: pd.DatetimeIndex, real: Mask, report: Report
) -> tuple[pd.Index, Mask]:
    stamps, zoned = local.asi8, real & (fields.get("zone_sign", 0) != 0)
    if not zoned.any() or not np.any(stamps[real] % MICROSECONDS_A_DAY):
        return local, real  # Midnights stand for their days, whatever the zone.
    if (real & ~zoned).any():
        raise FileError(
            f"{column.cite(zoned.argmax())} has a time zone, but "
            f"{column.cite((real & ~zoned).argmax())} has none. Write them alike."
        )
    real &= (fields["zone_hour"] < 24) & (fields["zone_minute"] < 60)
    minutes = fields["zone_sign"] * (fields["zone_hour"] * 60 + fields["zone_minute"])
    offsets = np.unique(minutes[real])
    if len(offsets) == 1:
        return local.tz_localize(timezone(timedelta(minutes=int(offsets[0])))), real
    report.note(f"The times in {quote(column.name)} have several offsets, and are given in UTC.")
    return (local - minutes.astype("m8[m]")).tz_localize("UTC"), real


def _infer_order(column: Column, fields: Fields, report: Report) -> str:
    """Tell the order of 03/04/2020 from the rest of the column, or ask the user."""
    if "one" not in fields:
        return "dmy"
    unordered = fields["unordered"] == 1
    days, real = {}, {}
    for order in DATE_ORDERS:
        days[order], exists = _days(fields, order)
        real[order] = exists & unordered
    most = max(mask.sum() for mask in real.values())
    orders = [order for order in DATE_ORDERS if real[order].sum() == most]
    best = orders[0]
    if not most:
        return best
    only_dmy, only_mdy = real["dmy"] & ~real["mdy"], real["mdy"] & ~real["dmy"]
    if best != "ymd" and only_dmy.any() and only_mdy.any():
        first, second = column.cite(only_dmy.argmax()), column.cite(only_mdy.argmax())
        cause = f"{first} has the day first, but {second} the month"
        raise refusal(cause, Option("date_order", "dmy"), Option("date_order", "mdy"))
    rows = real[best]
    # Most dates like 31/01/24 can also be read year first, but then scatter over decades.
    if best != "ymd" and "ymd" in orders and np.ptp(days["ymd"][rows]) >= np.ptp(days[best][rows]):
        orders.remove("ymd")
    differs = rows & np.any([days[order] != days[best] for order in orders], axis=0)
    if not differs.any():
        return best
    cell = column.cite(differs.argmax())
    if "ymd" not in orders and fields["dotted"][rows].all():
        # No country writes the month first with points.
        other = Option("date_order", "mdy")
        report.note(f"Read {cell} with the day first; if that is wrong, give ", other, ".")
        return "dmy"
    choices = (Option("date_order", order) for order in orders)
    raise refusal(f"The order of day and month in {cell} is ambiguous", *choices)
