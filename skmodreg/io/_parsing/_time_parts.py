"""Times that are written in pieces, such as a year in one column and its month in another."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from operator import methodcaller

import numpy as np

from .._errors import quote
from .._tables import Cells, Column, Report, Strings, Table, fill_down, map_distinct
from . import _words
from ._date_spellings import Unit
from ._dates import split_fields, with_centuries
from ._kinds import is_data, sample_of
from ._number_spellings import FOOTNOTE
from ._shapes import shape_of

#: Not FY2020 or 2019/20, whose quarters and months are not those of the calendar's year.
_MARKED_YEAR = re.compile(rf"\d{{4}}(?:\.0|{_words.YEAR_SUFFIX}(?:{FOOTNOTE}| ?\d\)))")
_YEAR = r"(?P<year>(?:1[89]|20)\d\d)"
_WEEK = r"(?P<part>[0-4]?\d|5[0-3])"
#: The words of a heading, the cells under it, and the letter to put in: 2020-03 becomes 2020-W03.
_NUMBERED_PARTS = [
    (_words.WEEK, re.compile(rf"{_YEAR}(?:[-/_: ]|(?=\d\d)){_WEEK}"), "W"),
    (_words.WEEK, re.compile(rf"{_WEEK}[-/. ]{_YEAR}"), "W"),
    (_words.QUARTERS, re.compile(rf"{_YEAR}[-/_:. ]?0?(?P<part>[1-4])"), "Q"),
    (_words.HALVES, re.compile(rf"{_YEAR}[-/_:. ]?0?(?P<part>[12])"), "H"),
    (_words.DATE | _words.DAY_OF_YEAR, re.compile(rf"{_YEAR}(?P<part>[0-3]\d\d)"), "D"),
]
#: Under a heading such as "period", parts 1 to 2 are half-years, and parts 1 to 4 are quarters.
_COUNTED_PART = re.compile(rf"{_YEAR}[-/:. ](?P<part>[1-4]|I{{1,3}}|IV)")
_SEASON = frozenset({"season", "fy"})
_NUMBERED_MONTH = re.compile(rf"{_YEAR}[:_](?P<part>0[1-9]|1[0-2])")
_SPAN_OF_YEARS = re.compile(r"(\d\d)[-/](\d\d)")
_SPAN_OF_MONTHS = re.compile(r"(\d{4})?[- ]?([^\W\d]{3,10}) ?- ?([^\W\d]{3,10})[- ]?(\d{4})?")
#: How a part of the year is written in a time, and the field that holds it.
_LETTERS = {"half": "H", "quarter": "Q", "month": "M", "week": "W", "day of the year": "D"}
_FIELDS = {"H": "half_year", "Q": "quarter", "M": "month", "W": "week"}


def spell_out_parts(table: Table, report: Report) -> Table:
    """Write 2020-03 as a week or a quarter where the heading says so: it would read as March."""
    for position, name in enumerate(table.names):
        if not _words.mentions(name, _words.TIME | _words.HALVES | _words.DAY_OF_YEAR | _SEASON):
            continue
        sample = sample_of(table[position])
        written = sample[is_data(sample) | (map_distinct(_plain_span, sample) != sample)]
        if len(written) and (respell := _respelling(name, written)):
            cells = Cells.of(map_distinct(respell, table.cells[:, position]))
            table = table.with_column(position, cells)
            report.note(f"Read {quote(written[0])} in {quote(name)} as {respell(written[0])}.")
    return table


def _respelling(name: str, written: Strings) -> Callable[[str], str] | None:
    for vocabulary, pattern, letter in _NUMBERED_PARTS:
        if all(map(pattern.fullmatch, written)) and _words.mentions(name, vocabulary):
            return partial(_respell, pattern, letter)
    # Spans of several lengths, such as Jan-Mar and Jan-Jun, are running totals.
    spans = {_plain_span(cell) for cell in written}
    if len(spans) > 1 and spans.isdisjoint(written) and len({*map(shape_of, spans)}) == 1:
        return _plain_span
    if _words.mentions(name, _words.MONTH | _words.DAY | _words.WEEK | _words.HOUR):
        return None
    matches = [match for match in map(_COUNTED_PART.fullmatch, written) if match]
    if len(matches) < len(written) or len({match["year"] for match in matches}) < 3:
        return None
    parts = "".join(sorted({_part_number(match) for match in matches}))
    letter = {"12": "H", "1234": "Q"}.get(parts, "")
    return partial(_respell, _COUNTED_PART, letter) if letter else None


def _plain_span(cell: str) -> str:
    """Write 19/20 as FY19, Apr-Jun 2020 as 2020-Q2 and 2020:03 as 2020-M03, but no other cell."""
    if years := _SPAN_OF_YEARS.fullmatch(cell):
        return f"FY{years[1]}" if (int(years[1]) + 1) % 100 == int(years[2]) else cell
    if (months := _SPAN_OF_MONTHS.fullmatch(cell)) and (year := months[1] or months[4]):
        first, last = map(_words.month_number, months.group(2, 3))
        for letter, length in {"Q": 3, "H": 6}.items():
            if last - first == length - 1 and last % length == 0:
                return f"{year}-{letter}{last // length}"
    return _respell(_NUMBERED_MONTH, "M", cell)


def plain_years(cells: Cells | Strings) -> Strings:
    """Take the marks off years such as 2020*, so that a quarter or a month can follow."""
    return map_distinct(lambda cell: cell[:4] if _MARKED_YEAR.fullmatch(cell) else cell, cells)


@lru_cache(maxsize=1024)
def part_of_year(cell: str) -> str:
    """Return "H1", "Q2", "M4" or "W9" for a cell that names such a part but no year, else ""."""
    has_letter = len(cell) <= 20 and re.search(r"[^\W\d]", cell)
    if not has_letter or _words.is_named(cell, _words.WHOLE_YEAR):
        return ""
    fields = split_fields(Cells.of([f"2000 {cell}"]))
    letter = Unit(fields["unit"][0]).name[0]
    return f"{letter}{fields[_FIELDS[letter]][0]}" if letter in _FIELDS else ""


def join_time_parts(main: Column, parts: dict[str, Column]) -> Column:
    """Write a time that is spread over columns in one column. `parts` has each by its role."""
    whole = methodcaller("removesuffix", ".0")
    text = {role: map_distinct(whole, part.cells) for role, part in parts.items()}
    # A year or a date is often written only on the first of its rows.
    has_part = next(iter(parts.values())).cells.filled
    starts = main.cells[np.where(has_part, fill_down(main.cells.filled), np.arange(len(has_part)))]
    role = next((role for role in parts if role in _LETTERS), None)
    if role is None:
        cells = map_distinct(str, starts)
    else:
        cells = _four_digit_years(plain_years(starts))
        cells += map_distinct(partial(_suffix, _LETTERS[role], "day" in text), text[role])
    for name in (name for name in text if name.startswith("part ")):
        cells += " " + text[name]  # The user's format says what these are.
    if "day" in text:
        cells += "-" + text["day"]
    if "hour" in text:
        minutes = map_distinct(lambda one: one.zfill(2), text.get("minute", np.array(["0"])))
        cells += " " + text["hour"] + ":" + minutes
    if "clock" in text:
        cells += " " + map_distinct(_with_colon, text["clock"])
    joined = Cells.of([cell.strip(" -") for cell in cells.tolist()])
    is_text = ~is_data(joined) & ~is_data(main.cells)  # A title or a note stays as it is.
    if is_text.any() and not next(iter(parts)).startswith("part "):
        joined = Cells.join([joined, main.cells], np.column_stack)
        joined = joined[np.arange(len(is_text)), is_text.astype(int)]
    name = " + ".join(column.name for column in (main, *parts.values()))
    return replace(main, name=name, cells=joined)


def _respell(pattern: re.Pattern[str], letter: str, cell: str) -> str:
    match = pattern.fullmatch(cell)
    return f"{match['year']}-{letter}{_part_number(match)}" if match else cell


def _part_number(match: re.Match[str]) -> str:
    return str(_words.ROMAN_NUMERALS.get(match["part"].lower(), match["part"]))


def _with_colon(clock: str) -> str:
    """Write 930 as 9:30."""
    return f"{clock[:-2] or 0}:{clock[-2:].zfill(2)}" if clock.isdecimal() else clock


def _four_digit_years(years: Strings) -> Strings:
    short = map_distinct(lambda cell: len(cell) <= 2 and cell.isdecimal(), years).astype(bool)
    if 2 * short.sum() > len(short):
        full = with_centuries(years[short].astype(int), short[short])
        years[short] = full.astype(str).astype(object)
    return years


def _suffix(letter: str, has_day: bool, cell: str) -> str:
    """Write a part of the year as it follows the year. A row for the whole year has none."""
    part = letter + cell if cell.isdecimal() else part_of_year(cell) or cell
    if not part or _words.is_named(part, _words.WHOLE_YEAR):
        return ""
    return "-" + (part.removeprefix("M") if has_day else part)
