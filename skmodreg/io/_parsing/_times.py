"""The time column, whether it holds dates, numbers, or numbers that stand for dates."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._typing import Floats
from .._errors import FileError, Option, quote
from .._tables import Cells, Column, Mask, Report, Strings, spread
from . import _words
from ._date_spellings import Unit, compact_spelling, date_spelling
from ._dates import Times, could_be_times, parse_dates, split_fields
from ._durations import holds_durations, parse_durations
from ._kinds import Kind, is_data, kinds_of, sample_of
from ._numbers import NumberReader

_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
#: The formats of times that are counted and not written out.
COUNTED_FORMATS = ("number", "excel", "unix", *_UNITS)


def parse_times(
    column: Column, numbers: NumberReader, date_order: str | None, form: str | None
) -> Times:
    """Return years and other numbers as such, quarters and months as periods, and dates."""
    if form in COUNTED_FORMATS:
        return _parse_numbers(column, numbers, form)
    if form:
        times = _parse_formatted(column.cells, form)
        return times if times.valid.any() else _parse_within(column, form, numbers.report) or times
    sample = sample_of(column)
    kinds = kinds_of(sample)
    if Kind.TEXT in kinds and holds_durations(sample):
        return parse_durations(column, numbers.report)
    compact = Kind.NUMBER in kinds and holds_compact_dates(sample)
    if compact or np.sum(kinds == Kind.DATE) >= np.sum(kinds == Kind.NUMBER):
        fields = split_fields(column.cells, compact_spelling if compact else date_spelling)
        return parse_dates(column, fields, date_order, numbers.report)
    return _parse_numbers(column, numbers, None)


def fits_format(cells: Strings, form: str) -> Mask:
    """Tell which cells are times in a format of `strptime`."""
    return _parse_formatted(Cells.of(cells), form).valid


def _parse_within(column: Column, form: str, report: Report) -> Times | None:
    """Read the part of each cell that fits the format, if distinct cells give distinct times."""
    times = _parse_formatted(column.cells, form, exact=False)
    n_texts = len(column.cells[times.valid].factorize()[1])
    if not n_texts or times.values[times.valid].nunique() < n_texts:
        return None
    row = times.valid.argmax()
    report.note(f"Read {column.cite(row)} as {times.values[row]}, the part that fits the format.")
    return times


def _parse_formatted(cells: Cells, form: str, exact: bool = True) -> Times:
    """Return the times in the shortest unit that the format has."""
    codes, texts = cells.factorize()
    letters = set(re.findall("%(.)", form))
    if re.fullmatch("(%[YymdHMS])+", form):  # A spreadsheet drops the zero of 01032021.
        length = len(form) + 2 * ("Y" in letters)
        texts = [text.zfill(length) if len(text) == length - 1 else text for text in texts]
    try:
        utc = bool(letters & {*"zZ"})
        times = pd.to_datetime(texts, format=form, errors="coerce", utc=utc, exact=exact)
    except (ValueError, re.error) as error:
        raise FileError(Option("time_format", form), f" is no format: {error}.") from None
    valid, times = times.notna()[codes], times.fillna(times.min())[codes]
    if letters <= {*"HIMSfp"}:
        times = times - times.normalize()
    elif letters <= {*"Yy"}:
        times = times.year.fillna(0).astype(np.int64)
    elif letters <= {*"YymbB"}:
        times = times.to_period("M")
    return Times(times, valid, np.zeros_like(valid))


def _parse_numbers(column: Column, numbers: NumberReader, form: str | None) -> Times:
    values = numbers.read(column, with_bounds=False)
    rest = np.flatnonzero(np.isnan(values))
    fields = split_fields(column.cells[rest])
    is_year = (fields["unit"] == Unit.YEAR) & (fields["last_year"] + fields["short_year"] == 0)
    values[rest[is_year]] = fields["year"][is_year]
    valid = ~np.isnan(values)
    nowhere = np.zeros_like(valid)
    if not valid.any():
        return Times(pd.Index(values), valid, nowhere)
    values[~valid] = values[valid.argmax()]
    whole = np.all(values == np.round(values)) and np.abs(values).max() < 2.0**63
    if form is None:
        if whole and holds_compact_dates(_digits(values[spread(len(values))])):  # 20200131.0
            fields = split_fields(np.where(valid, _digits(values), ""), compact_spelling)
            return parse_dates(column, fields, None, numbers.report)
        _drop_footnote_digits(column, values, numbers.report)
    form = form or _counted_format(column.name, values)
    if form == "unix":
        form = unix_unit(values) or "s"
    if form != "number":
        is_excel = form == "excel"
        per_day = 1 if is_excel else 86_400 * 1000 ** [*_UNITS].index(form)
        valid &= np.abs(values) < 600_000 * per_day  # Beyond that, years leave the calendar.
        values[~valid] = 0
        micros = np.round(values * (86_400e6 / per_day)).astype("M8[us]")
        dates = spreadsheet_dates(values, numbers.report.is_1904) if is_excel else micros
        meaning = "a spreadsheet's dates" if is_excel else f"{_UNITS[form]} since 1970, in UTC"
        numbers.report.note(f"Read the numbers in {quote(column.name)} as {meaning}.")
        return Times(pd.DatetimeIndex(dates), valid, nowhere)
    return Times(pd.Index(values.astype(np.int64) if whole else values), valid, nowhere)


def _digits(values: Floats) -> Strings:
    return values.astype(np.int64).astype(str).astype(object)


def _drop_footnote_digits(column: Column, values: Floats, report: Report) -> None:
    """Read 20108 among years as 2010 with the footnote 8, if that puts the years in order."""
    if not (values.min() >= 1500 and 15_000 <= values.max() < 22_000):
        return
    is_marked = (values >= 15_000) & ~column.cells.stored
    years = np.where(is_marked, values // 10, values)
    steps = np.diff(pd.unique(years))
    if years.max() <= 2200 and not is_marked.all() and abs(np.sign(steps).sum()) == len(steps):
        row = is_marked.argmax()
        report.note(f"Read {column.cite(row)} as {years[row]:.0f} and the number of a footnote.")
        values[:] = years


def holds_dates(cells: Strings) -> bool:
    """Tell whether most of these cells are dates, months or the like, and not plain numbers."""
    kinds = kinds_of(cells)
    dates = cells[kinds == Kind.DATE]
    n_real = could_be_times(split_fields(dates)).sum() if len(dates) else 0
    return bool(2 * n_real > np.sum(kinds >= Kind.TEXT))


def holds_compact_dates(cells: Strings) -> bool:
    """Tell whether the data among these cells are like 20200131, 202001 or 01.2020."""
    fields = split_fields(cells[is_data(cells)], compact_spelling)
    if "year" not in fields:
        return False
    real = could_be_times(fields) & (fields["year"] >= 1800) & (fields["year"] <= 2100)
    return len(real) > 1 and real.mean() >= 0.9


def spreadsheet_dates(days: Floats, is_1904: bool) -> NDArray[np.datetime64]:
    """Return the dates of day numbers, to the second. Excel counts a 29 February 1900."""
    days = days + (1462 if is_1904 else (days > 0) & (days < 60))
    return np.datetime64("1899-12-30", "us") + np.round(days * 86_400).astype("m8[s]")


def unix_unit(values: Floats) -> str | None:
    """Return the unit in which numbers are Unix times: from 1979 to 2096, or else round ones."""
    for power, unit in enumerate(_UNITS):
        if values.min() >= 3e8 * 1000**power and values.max() < 4e9 * 1000**power:
            return unit
    for power, unit in [*enumerate(_UNITS)][:0:-1]:
        days = values / 86_400 / 1000**power
        steps = days * (1 if np.abs(days).max() < 365 else 24 * 60)  # Whole days, or minutes.
        if 1 <= np.abs(days).max() < 100_000 and np.allclose(steps, steps.round(), 0, 1e-6):
            return unit
    return None


def _counted_format(name: str, values: Floats) -> str:
    """Take numbers for dates if both their heading and their size say so."""
    low, high = values.min(), values.max()
    is_dated = _words.mentions(name, _words.DATE | _words.MONTH | _words.QUARTERS)
    is_dated |= _words.mentions(name, _words.WEEK) and low > 21_000  # 20205 is a week of 2020.
    if is_dated and low >= 10_000 and high < 80_000:
        return "excel"
    return (_words.mentions(name, _words.DATE | _words.CLOCK) and unix_unit(values)) or "number"
