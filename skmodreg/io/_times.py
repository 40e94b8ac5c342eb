"""The time column, whether it holds dates, numbers, or numbers that stand for dates."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _words
from ._date_spellings import Unit
from ._dates import Times, could_be_times, read_dates, split_fields
from ._errors import quote
from ._kinds import Kind, is_data, kinds_of, sample_of
from ._numbers import FOOTNOTE, NumberReader
from ._report import Report
from ._table import Cells, Column, Table, fill_down, map_distinct

_SPREADSHEET_DAYS_TO_1970 = 25_569
#: Not FY2020 or 2019/20, whose quarters and months are not those of the calendar's year.
_MARKED_YEAR = re.compile(rf"\d{{4}}(?:\.0|{_words.YEAR_SUFFIX}(?:{FOOTNOTE}| ?\d\)))")
#: For the words of a heading: the cells that they explain, and how to write these plainly.
_NUMBERED_PARTS = [
    (_words.WEEK, re.compile(r"((?:19|20)\d\d)(?:[-/_: ]|(?=\d\d))([0-4]?\d|5[0-3])"), "W"),
    (_words.QUARTERS, re.compile(r"((?:1[89]|20)\d\d)[-/_:. ]?0?([1-4])"), "Q"),
]


def read_times(column: Column, numbers: NumberReader, date_order: str | None) -> Times:
    """Return years and other numbers as such, quarters and months as periods, and dates."""
    sample = sample_of(column)
    kinds = kinds_of(sample)
    compact = holds_compact_dates(sample)
    if compact or np.sum(kinds == Kind.DATE) >= np.sum(kinds == Kind.NUMBER):
        return read_dates(column, split_fields(column.cells, compact), date_order, numbers.report)

    values = numbers.read(column)
    rest = np.flatnonzero(np.isnan(values))
    fields = split_fields(column.cells[rest])
    is_year = (fields["unit"] == Unit.YEAR) & (fields["last_year"] == 0)
    values[rest[is_year]] = fields["year"][is_year]
    valid = ~np.isnan(values)
    nowhere = np.zeros_like(valid)
    if not valid.any():
        return Times(pd.Index(values), valid, nowhere)
    values[~valid] = values[valid][0]
    if counted := _counted_dates(column.name, values):
        dates, meaning = counted
        numbers.report.note(f"Read the numbers in {quote(column.name)} as {meaning}.")
        return Times(dates, valid, nowhere)
    whole = np.all(values == np.round(values)) and np.abs(values).max() < 2.0**63
    return Times(pd.Index(values.astype(np.int64) if whole else values), valid, nowhere)


def spell_out_parts(table: Table, report: Report) -> Table:
    """Write 2020-03 as a week or a quarter where the heading says so, lest it pass for March."""
    for vocabulary, pattern, letter in _NUMBERED_PARTS:
        for position, name in enumerate(table.names):
            if not _words.mentions(name, vocabulary):
                continue
            sample = sample_of(table[position])
            written = sample[is_data(sample)]
            if len(written) and all(map(pattern.fullmatch, written)):
                cells = table.cells.copy()
                respell = partial(_respell, pattern, letter)
                cells[:, position] = map_distinct(respell, cells[:, position])
                table = replace(table, cells=cells)
                report.note(f"Read {quote(written[0])} in {quote(name)} as {respell(written[0])}.")
    return table


def _respell(pattern: re.Pattern[str], letter: str, cell: str) -> str:
    match = pattern.fullmatch(cell)
    return f"{match[1]}-{letter}{match[2]}" if match else cell


def plain_years(cells: Cells) -> Cells:
    """Take the marks off years such as 2020*, so that a quarter or a month can follow."""
    return map_distinct(lambda cell: cell[:4] if _MARKED_YEAR.fullmatch(cell) else cell, cells)


def holds_dates(cells: Cells) -> bool:
    """Tell whether most of these cells are dates, months or the like, and not plain numbers."""
    kinds = kinds_of(cells)
    dates = (kinds == Kind.DATE) & could_be_times(split_fields(cells))
    return 2 * dates.sum() > np.sum(kinds >= Kind.TEXT)


def holds_compact_dates(cells: Cells) -> bool:
    """Tell whether the data among these cells are like 20200131, 202001 or 01.2020."""
    fields = split_fields(cells[is_data(cells)], compact=True)
    real = could_be_times(fields) & (fields["year"] >= 1800) & (fields["year"] <= 2100)
    return len(real) > 1 and real.mean() >= 0.9


def part_of_year(cell: str) -> str:
    """Return "Q2" or "M4" for a cell that names a quarter or a month but no year, else ""."""
    if len(cell) > 20 or not re.search(r"[^\W\d]", cell):
        return ""
    fields = split_fields(np.array([f"2000 {cell}"], dtype=object))
    if fields["unit"][0] == Unit.QUARTER:
        return f"Q{fields['quarter'][0]}"
    return f"M{fields['month'][0]}" if fields["unit"][0] == Unit.MONTH else ""


def join_time_parts(main: Column, parts: dict[str, Column]) -> Column:
    """Write a time that is spread over columns, such as year and quarter, in one column."""
    if not parts:
        return main
    text = {role: map_distinct(_whole, part.cells) for role, part in parts.items()}
    # A year or a date is often written only on the first of its rows.
    cells = np.where(next(iter(text.values())) == "", main.cells, fill_down(main.cells))
    if "quarter" in text or "month" in text or "week" in text:
        cells = plain_years(cells)
    if "week" in text:
        cells = cells + "-W" + text["week"]
    if "quarter" in text:
        cells = cells + " " + map_distinct(lambda cell: _part(cell, "Q"), text["quarter"])
    if "month" in text:
        cells = cells + "-" + map_distinct(lambda cell: _part(cell, "M"), text["month"])
    if "day" in text:
        cells = map_distinct(lambda cell: cell.replace("-M", "-"), cells) + "-" + text["day"]
    if "hour" in text:
        cells = cells + " " + text["hour"] + ":"
        cells += (
            map_distinct(lambda cell: cell.zfill(2), text["minute"]) if "minute" in text else "00"
        )
    if "clock" in text:
        cells = cells + " " + text["clock"]
    cells = np.where(is_data(cells) | is_data(main.cells), cells, main.cells)
    name = " + ".join(column.name for column in (main, *parts.values()))
    return replace(main, name=name, cells=map_distinct(lambda cell: cell.strip(" -"), cells))


def _whole(cell: str) -> str:
    return cell.removesuffix(".0")


def _part(cell: str, letter: str) -> str:
    return letter + cell if cell.isdecimal() else part_of_year(cell) or cell


def _counted_dates(name: str, values: NDArray[np.float64]) -> tuple[pd.Index, str] | None:
    """Read numbers as dates if both their heading and their size say so."""
    low, high = values.min(), values.max()
    if _words.mentions(name, _words.DATE | _words.MONTH | _words.QUARTERS) and (
        low >= 10_000 and high < 80_000
    ):
        seconds = np.round((values - _SPREADSHEET_DAYS_TO_1970) * 86_400)
        return pd.DatetimeIndex((seconds * 1e6).astype("M8[us]")), "a spreadsheet's dates"
    if _words.mentions(name, _words.DATE | _words.CLOCK):
        for power, prefix in enumerate(["", "milli", "micro", "nano"]):
            if low >= 3e8 * 1000**power and high < 4e9 * 1000**power:
                micros = np.round(values * 1e6 / 1000**power).astype("M8[us]")
                return pd.DatetimeIndex(micros), f"{prefix}seconds since 1970, in UTC"
    return None
