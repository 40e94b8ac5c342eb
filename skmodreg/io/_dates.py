"""A column of written years, quarters, months or dates as a pandas index."""

from collections import defaultdict
from datetime import timedelta, timezone
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._date_spellings import Unit, date_spelling
from ._errors import FileError, quote
from ._report import Report
from ._shapes import group_by_shape
from ._table import Cells, Column, Mask

DATE_ORDERS = ("dmy", "mdy", "ymd")
#: A two-digit year that ends a series is this year at the latest.
_LATEST_SHORT_YEAR = 2045

Ints: TypeAlias = NDArray[np.int64]
#: For each of "year", "month" and so on, its value in every cell; 0 where it is not written.
Fields: TypeAlias = defaultdict[str, Ints]


class Times(NamedTuple):
    """The times of a column."""

    values: pd.Index  # Arbitrary where not valid.
    valid: Mask
    other_unit: Mask  # A time of another length, such as a year's total among its quarters.


def split_fields(cells: Cells, compact: bool = False) -> Fields:
    """Take each cell apart, without asking yet whether there is such a date."""
    fields: Fields = defaultdict(lambda: np.zeros(len(cells), dtype=np.int64))
    for shape, rows, plain in group_by_shape(cells):
        spelling = date_spelling(shape, compact)
        if spelling is None:
            continue
        characters = plain.astype(f"U{len(shape)}").view(np.uint32).reshape(len(rows), -1)
        fields["unit"][rows] = spelling.unit
        for name, (start, stop) in spelling.spans.items():
            digits = characters[:, start:stop].astype(np.int64) - ord("0")
            fields[name][rows] = digits @ 10 ** np.arange(stop - start)[::-1]
        for name, value in spelling.constants.items():
            if value:
                fields[name][rows] = value
        if "month_tens" in spelling.spans:
            fields["month"][rows] = 10 * fields["month_tens"][rows]
    return fields


def could_be_times(fields: Fields) -> Mask:
    """Tell which cells are real times, in some order of day and month."""
    unit = fields["unit"]
    dates = np.any([_days(fields, order)[1] for order in DATE_ORDERS], axis=0)
    months = _within(fields["month"], 1, 12) | _is_fiscal_year(fields)
    return np.select([unit == Unit.DATE, unit == Unit.MONTH], [dates, months], unit != Unit.NONE)


def read_dates(column: Column, fields: Fields, order: str | None, report: Report) -> Times:
    """Return the column's times in the unit that most of them have."""
    units = fields["unit"]
    fiscal = _is_fiscal_year(fields)
    if fiscal.sum() > 1 and np.array_equal(fiscal, units == Unit.MONTH):
        report.note(f"Read {column.cite(fiscal.argmax())} as the year in which it starts.")
        units[fiscal] = Unit.YEAR
    unit = Unit(int(np.bincount(units, minlength=2)[1:].argmax()) + 1)
    valid = units == unit
    if unit is Unit.DATE:
        values, real = _timestamps(column, fields, order, report)
    elif unit is Unit.YEAR:
        values, real = pd.Index(fields["year"]), valid
    elif unit is Unit.WEEK:
        values, real = _mondays(fields)
    else:
        values, real = _periods(column, fields, unit)
    short = valid & real & (fields["short_year"] == 1)
    if short.any():
        row = short.argmax()
        report.note(f"Read {column.cite(row)} as a time in {values[row].year}.")
    return Times(values, valid & real, ~valid & (units != Unit.NONE))


def _within(values: Ints, low: int, high: int) -> Mask:
    return (low <= values) & (values <= high)


def _is_fiscal_year(fields: Fields) -> Mask:
    """Tell which cells are like 2019/20."""
    return (fields["unit"] == Unit.MONTH) & (fields["month"] == (fields["year"] + 1) % 100)


def _full_years(years: Ints, short: Mask) -> Ints:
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
    year = _full_years(fields["year"], short)
    ordinals = (year - 1970) * per_year + fields[name] - 1
    steps = np.abs(np.diff(pd.unique(ordinals[short])))
    if unit is Unit.MONTH and len(steps) and np.median(steps) >= 12:
        raise FileError(
            f"{column.cite(short.argmax())} seems to be a day without a year. Write the years in "
            "full, or number the rows with --time row."
        )
    real = _within(fields[name], 1, per_year) & (year > 0)
    return pd.PeriodIndex.from_ordinals(np.where(real, ordinals, 0), freq=freq), real


def _first_day(year: Ints, month: Ints | int) -> Ints:
    """Count the days from 1970 to the start of a month."""
    return ((year - 1970) * 12 + month - 1).astype("M8[M]").astype("M8[D]").astype(np.int64)


def _mondays(fields: Fields) -> tuple[pd.Index, Mask]:
    """Return the days on which ISO weeks start; 4 January is always in week 1."""
    fourth = _first_day(fields["year"], 1) + 3
    days = fourth - (fourth + 3) % 7 + 7 * (fields["week"] - 1)
    real = (fields["week"] >= 1) & (days + 3 < _first_day(fields["year"] + 1, 1))
    return pd.DatetimeIndex(days.astype("M8[D]").astype("M8[us]")), real & (fields["year"] > 0)


def _days(fields: Fields, order: str) -> tuple[Ints, Mask]:
    """Return the days since 1970, with 03/04/20 read in this order, and which dates exist."""
    unordered, short = fields["unordered"] == 1, fields["short_year"] == 1
    written = dict(zip(order, (fields["one"], fields["two"], fields["year"]), strict=True))
    year, month, day = (
        np.where(unordered, written[name[0]], fields[name]) for name in ("year", "month", "day")
    )
    year = _full_years(year, short)
    days = _first_day(year, month) + day - 1
    real = _within(month, 1, 12) & (day >= 1) & (days < _first_day(year, month + 1))
    return days, real & (year > 0) & (fields["unit"] == Unit.DATE)


def _timestamps(
    column: Column, fields: Fields, order: str | None, report: Report
) -> tuple[pd.Index, Mask]:
    days, real = _days(fields, order or _infer_order(column, fields, report))
    hour, half = fields["hour"], fields["half"]
    real &= (hour <= np.where(half, 12, 24)) & (fields["minute"] < 60) & (fields["second"] <= 60)
    hour = np.where(half, hour % 12 + 12 * (half - 1), hour)
    seconds = (hour * 60 + fields["minute"]) * 60 + fields["second"]
    micros = fields["fraction"] * 10**6 // 10 ** fields["fraction_digits"]
    stamps = np.where(real, (days * 86_400 + seconds) * 10**6 + micros, 0)
    local = pd.DatetimeIndex(stamps.astype("M8[us]"))

    zoned = real & (fields["zone_sign"] != 0)
    if not zoned.any() or not (seconds + micros)[real].any():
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
    return pd.DatetimeIndex((stamps - minutes * 60 * 10**6).astype("M8[us]"), tz="UTC"), real


def _infer_order(column: Column, fields: Fields, report: Report) -> str:
    """Tell the order of 03/04/2020 from the rest of the column, or ask the user."""
    unordered = fields["unordered"] == 1
    if not unordered.any():
        return "dmy"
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
        raise FileError(
            f"{column.cite(only_dmy.argmax())} has the day first, but "
            f"{column.cite(only_mdy.argmax())} the month. Correct them, or choose with "
            "--date-order dmy or --date-order mdy."
        )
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
        report.note(f"Read {cell} with the day first; if that is wrong, give --date-order mdy.")
        return "dmy"
    flags = " or ".join(f"--date-order {order}" for order in orders)
    raise FileError(f"The order of day and month in {cell} is ambiguous. Give {flags}.")
