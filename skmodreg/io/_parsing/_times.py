"""The time column, whether it holds dates, numbers, or numbers that stand for dates."""

import numpy as np
import pandas as pd

from ..._typing import Floats
from .._errors import quote
from .._tables import Column, Report, Strings
from . import _words
from ._date_spellings import Unit
from ._dates import Times, could_be_times, parse_dates, split_fields
from ._durations import holds_durations, parse_durations
from ._kinds import Kind, is_data, kinds_of, sample_of
from ._numbers import NumberReader

_SPREADSHEET_DAYS_TO_1970 = 25_569


def parse_times(column: Column, numbers: NumberReader, date_order: str | None) -> Times:
    """Return years and other numbers as such, quarters and months as periods, and dates."""
    sample = sample_of(column)
    kinds = kinds_of(sample)
    if Kind.TEXT in kinds and holds_durations(sample):
        return parse_durations(column, numbers.report)
    compact = Kind.NUMBER in kinds and holds_compact_dates(sample)
    if compact or np.sum(kinds == Kind.DATE) >= np.sum(kinds == Kind.NUMBER):
        return parse_dates(column, split_fields(column.cells, compact), date_order, numbers.report)
    return _parse_numbers(column, numbers)


def _parse_numbers(column: Column, numbers: NumberReader) -> Times:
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
    _drop_footnote_digits(column, values, numbers.report)
    if counted := _counted_dates(column.name, values):
        dates, meaning = counted
        numbers.report.note(f"Read the numbers in {quote(column.name)} as {meaning}.")
        return Times(dates, valid, nowhere)
    whole = np.all(values == np.round(values)) and np.abs(values).max() < 2.0**63
    return Times(pd.Index(values.astype(np.int64) if whole else values), valid, nowhere)


def _drop_footnote_digits(column: Column, values: Floats, report: Report) -> None:
    """Turn 20108 among years into 2010, if that puts them in order. Its 8 was once raised."""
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
    fields = split_fields(cells[is_data(cells)], compact=True)
    if "year" not in fields:
        return False
    real = could_be_times(fields) & (fields["year"] >= 1800) & (fields["year"] <= 2100)
    return len(real) > 1 and real.mean() >= 0.9


def _counted_dates(name: str, values: Floats) -> tuple[pd.Index, str] | None:
    """Read numbers as dates if both their heading and their size say so."""
    low, high = values.min(), values.max()
    is_dated = _words.mentions(name, _words.DATE | _words.MONTH | _words.QUARTERS)
    is_dated |= _words.mentions(name, _words.WEEK) and low > 21_000  # 20205 is a week of 2020.
    if is_dated and low >= 10_000 and high < 80_000:
        seconds = np.round((values - _SPREADSHEET_DAYS_TO_1970) * 86_400)
        return pd.DatetimeIndex((seconds * 1e6).astype("M8[us]")), "a spreadsheet's dates"
    if _words.mentions(name, _words.DATE | _words.CLOCK):
        for power, prefix in enumerate(["", "milli", "micro", "nano"]):
            if low >= 3e8 * 1000**power and high < 4e9 * 1000**power:
                micros = np.round(values * 1e6 / 1000**power).astype("M8[us]")
                return pd.DatetimeIndex(micros), f"{prefix}seconds since 1970, in UTC"
    return None
