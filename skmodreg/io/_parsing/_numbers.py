"""A column of numbers in any locale's spelling."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from io import BytesIO
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._typing import Floats
from .._errors import Option, quote, refusal
from .._tables import Cells, Column, Positions, Report, Strings, map_distinct
from ._kinds import Kind, kinds_of, sample_of
from ._number_spellings import NumberSpelling, number_spelling
from ._shapes import group_by_shape, shape_of
from ._words import mentions

_PLAIN = re.compile(r"-?\d{1,20}(?:[.,]\d{1,20})?(?:[eE][-+]?0?\d\d?)?")
#: Under these headings 290K is kelvins, and 0.5M moles a litre.
_UNITS_BY_HEADING = {
    "K": frozenset({"temperature", "temp", "t", "kelvin"}),
    "M": frozenset({"concentration", "conc", "molarity"}),
}
#: From 3.1 on, pandas gives the nearest float unasked.
_IS_EXACT = [*map(int, pd.__version__.split(".")[:2])] >= [3, 1]
_EXACTLY = {} if _IS_EXACT else {"float_precision": "round_trip"}
_BOOLEANS = {"true": 1, "t": 1, "yes": 1, "y": 1, "false": 0, "f": 0, "no": 0, "n": 0}
_MARK_NAMES = {".": "point", ",": "comma"}


class _Group(NamedTuple):
    spelling: NumberSpelling
    rows: Positions
    text: NDArray[np.uint8]
    places: list[int]  # Of the digits in `text`.
    is_stored: bool = False

    def take(self, chosen: NDArray[np.bool_], marks: str, is_stored: bool = False) -> "_Group":
        spelling = self.spelling._replace(marks=marks)
        return _Group(spelling, self.rows[chosen], self.text[chosen], self.places, is_stored)


@dataclass(frozen=True)
class NumberReader:
    """Reads the numbers of one file, deciding whether its 1,234 is about one or a thousand."""

    decimal: str | None  # The decimal mark, if the user gave it.
    delimiter: str
    context: Cells  # A sample of all columns of numbers.
    report: Report

    def read(self, column: Column, with_bounds: bool = True) -> Floats:
        """Return the column's numbers, with or without those like <5, and NaN for other cells."""
        if holds_booleans(sample_of(column)):
            self.report.note(f"Read {quote(column.name)} as 1 for yes or true, and else as 0.")
            truths = map_distinct(lambda cell: _BOOLEANS.get(cell.lower(), np.nan), column.cells)
            return truths.astype(float)
        values = np.full(len(column.cells), np.nan)
        groups = [one for one in _groups(column.cells) if with_bounds or not one.spelling.bound]
        unit = _usual_unit((group.spelling, len(group.rows)) for group in groups)
        for letter, quantities in _UNITS_BY_HEADING.items():
            is_only_unit = all(group.spelling.unit == letter for group in groups)
            unit = letter if is_only_unit and mentions(column.name, quantities) else unit
        groups = [group for group in groups if _has_unit(group.spelling, unit)]
        decimal = self.decimal or self._infer_decimal(column, groups)
        for group in groups:
            spelling = group.spelling
            mark = spelling.marks if len(spelling.marks) == 1 else decimal
            if self.decimal in (None, mark) or group.is_stored:
                values[group.rows] = _values_of(group, mark, spelling.magnitude * (unit is None))
        values[np.isinf(values)] = np.nan
        self._explain(column, values, groups)
        return values

    def _explain(self, column: Column, values: Floats, groups: list[_Group]) -> None:
        """Say how suffixes and bounds were read."""
        groups = [group for group in groups if not np.isnan(values[group.rows[0]])]
        if rows := [group.rows[0] for group in groups if group.spelling.unit]:
            self.report.note(f"Read {column.cite(min(rows))} as {values[min(rows)]:,.15g}.")
        for bound, meaning in {"<": "half its limit", ">": "its limit"}.items():
            if censored := [group.rows for group in groups if group.spelling.bound == bound]:
                row, count = min(rows[0] for rows in censored), sum(map(len, censored))
                others = f", and {count - 1:,} more such cells likewise" if count > 1 else ""
                self.report.note(
                    f"Read {column.cite(row)} as {values[row]:,.15g}, {meaning}{others}. ",
                    Option("missing", column.cells.text(row)),
                    " leaves it out instead.",
                )

    def _infer_decimal(self, column: Column, groups: list[_Group]) -> str:
        doubtful = [group for group in groups if len(group.spelling.marks) == 2]
        if not doubtful:
            return "."
        proven = _proven_marks(groups)
        if not proven:
            proven = _proven_marks(one for one in _groups(self.context) if not one.spelling.unit)
        if len(proven) == 1:
            return proven.pop()
        first = min(doubtful, key=lambda group: group.rows[0])
        written = "." if "." in first.spelling.digits else ","
        cell, role = column.cite(first.rows[0]), _MARK_NAMES[written]
        point, comma = Option("decimal", "point"), Option("decimal", "comma")
        if not proven and written == ".":
            if self.delimiter == ",":
                return "."
            # 987 beside 1.234 suggests thousands; so do semicolons, the mark of comma locales.
            hundreds = any(one.spelling.digits == "999" and not one.is_stored for one in groups)
            if self.delimiter != ";" and not hundreds:
                self.report.note(f"Read {cell} with a decimal point; if wrong, give ", comma, ".")
                return "."
        cause = f"The {role} in {cell} may be a decimal {role} or separate thousands"
        raise refusal(cause, point, comma)


def holds_booleans(cells: Strings) -> bool:
    """Tell whether all cells that are not missing are words such as True and False."""
    written = {cell.lower() for cell in cells[kinds_of(cells) >= Kind.TEXT]}
    return bool(written) and written <= _BOOLEANS.keys()


def count_numbers(cells: Strings) -> int:
    """Count the cells that are numbers, in the usual unit if they have one."""
    shapes = Counter(map(shape_of, cells))
    counts = [(found, count) for one, count in shapes.items() if (found := number_spelling(one))]
    unit = _usual_unit(counts)
    return sum(count for spelling, count in counts if _has_unit(spelling, unit))


def plain_numbers(cells: Strings) -> Floats:
    """Return the plainly written numbers and else NaN, which is enough to judge a column by."""
    plain = (one.replace(",", ".") if _PLAIN.fullmatch(one) else "nan" for one in cells)
    return np.fromiter(map(float, plain), float)


def _groups(cells: Cells) -> list[_Group]:
    """Group the numbers by spelling, and set apart those whose decimal mark is not in doubt."""
    groups = []
    has_stored = cells.stored.any()
    for spelling, alike in group_by_shape(cells, number_spelling):
        group = _Group(spelling, alike.rows, alike.text, alike.places)
        if has_stored:
            stored = cells.stored[group.rows]
            groups.append(group.take(stored, ".", is_stored=True))
            group = group.take(~stored, spelling.marks)
        if len(spelling.marks) == 2:
            small = group.text[:, group.places[0]] == ord("0")  # 0,125 has no thousands.
            groups.append(group.take(small, "." if "." in spelling.digits else ","))
            group = group.take(~small, spelling.marks)
        groups.append(group)
    return [group for group in groups if len(group.rows)]


def _usual_unit(counts: Iterable[tuple[NumberSpelling, int]]) -> str | None:
    """Return the commonest unit, "" for none, or None if the suffixes are magnitudes."""
    units: Counter[str] = Counter()
    spellings = []
    for spelling, count in counts:
        units[spelling.unit] += count
        spellings.append(spelling)
    usual = max(sorted(units), key=units.__getitem__, default="")
    magnitudes = {spelling.magnitude for spelling in spellings}
    has_thousands_and_millions = magnitudes >= {3, 6} or magnitudes >= {6, 9}
    is_scaled = has_thousands_and_millions or any(spelling.is_scaled for spelling in spellings)
    is_other_unit = any(one.unit == usual != "" and not one.magnitude for one in spellings)
    return None if is_scaled and not is_other_unit else usual


def _has_unit(spelling: NumberSpelling, unit: str | None) -> bool:
    """Tell whether numbers belong in their column: "2 t" among kilograms is not 2."""
    if unit is None:
        return spelling.magnitude > 0 or not spelling.unit
    return spelling.unit == unit


def _proven_marks(groups: Iterable[_Group]) -> set[str]:
    marks = {group.spelling.marks for group in groups if not group.is_stored}
    return marks & set(_MARK_NAMES)


def _values_of(group: _Group, mark: str, magnitude: int) -> Floats:
    """Return a group's numbers, each times ten to the power `magnitude`."""
    spelling = group.spelling
    # Each is written plainly, as 1234.5e-07, for pandas or NumPy to read.
    whole, _, fraction = spelling.digits.partition(mark)
    form = f"{'9' * whole.count('9')}.{fraction}{spelling.exponent}".encode()
    form += b"e%d" % magnitude if magnitude and not spelling.exponent else b""
    text = np.tile(np.frombuffer(form + b"\n", np.uint8), (len(group.rows), 1))
    n_digits = (spelling.digits + spelling.exponent).count("9")  # Not those of a footnote.
    targets = np.flatnonzero(text[0] == ord("9"))[:n_digits]
    if shape_of(group.text[0].tobytes().decode()).encode() == form and not magnitude:
        text[:, :-1] = group.text  # They are plain already.
    else:
        text[:, targets] = group.text[:, group.places[:n_digits]]
    with np.errstate(over="ignore", under="ignore"):
        if len(text) > 10_000 and spelling.exponent.count("9") < 3:  # Quicker, but not for 1e999.
            values = pd.read_csv(BytesIO(text.data), header=None, **_EXACTLY)[0].to_numpy(float)
        else:
            values = text.view(f"S{len(form) + 1}").ravel().astype(np.float64)
        values = values * (10.0**magnitude if spelling.exponent else 1)
    if spelling.sign < 0:
        return -values
    return values / 2 if spelling.bound == "<" else values
