"""Numbers in any locale's spelling."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import FileError
from ._report import Report
from ._shapes import group_by_shape
from ._table import Cells, Column, Positions, StoredNumber

#: The marks that statistical offices put after a figure: 12*, 12², 12 (p), 12 [3], 12 1), 12 e.
FOOTNOTE = (
    r"(?: ?(?:[*†‡]+|[⁰¹²³⁴-⁹⁽⁾][⁰¹²³⁴-⁹⁽⁾,; ]*\)?|\[\w{1,8}\]"
    r"|\((?:\w{1,4}|(?i:prov|prelim|estim|revis|оцен|предв)\w*)\.?\))"
    r"| 9\)|(?: [bdefprsu]{1,3}| ?[eprEPR])\b)?"
)
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₽₴₹₩]|USD|EUR|GBP|CHF)"
_NUMBER = re.compile(
    rf"'?(?P<before>[-+(]? ?(?:{_CURRENCY} ?)?[-(]?)"
    r"(?P<digits>[.,]?9(?:[9.,' ]*9)?\.?)(?P<exponent>[eE][-+]?9{1,3})?"
    rf"(?P<after>(?: ?(?:{_CURRENCY}|%))?[-)]?){FOOTNOTE}"
    r"(?: ?(?P<unit>°?[^\W\d_](?:[^\W\d_]|[./]){0,9}))?"
)
_DIGITS = {  # Plain, in thousands, or as India's 12,34,567; then the fraction.
    ".": re.compile(r"(?:9*|9{1,3}([,' ])999(?:\1(?:999))*|99?(?:,99)+,999)(?:\.9*)?"),
    ",": re.compile(r"(?:9*|9{1,3}([.' ])999(?:\1(?:999))*)(?:,9*)?"),
}
_MARK_NAMES = {".": "point", ",": "comma"}


class NumberSpelling(NamedTuple):
    """How the numbers of one shape are written."""

    digits: slice  # With the exponent.
    sign: int
    marks: str  # The decimal marks under which this is a number: "", ".", "," or, if either, ".,".
    unit: str


class _Group(NamedTuple):
    spelling: NumberSpelling
    rows: Positions
    digits: list[str]


@lru_cache(maxsize=4096)
def number_spelling(shape: str) -> NumberSpelling | None:
    """Work out a shape, or return None if it is not that of a number."""
    match = _NUMBER.fullmatch(shape)
    if not match:
        return None
    signs = re.sub(r"[^-()]", "", match["before"] + match["after"])
    marks = "".join(mark for mark, form in _DIGITS.items() if form.fullmatch(match["digits"]))
    if signs not in ("", "-", "()") or not marks:
        return None
    if not re.search("[.,]", match["digits"]):
        marks = ""
    elif match["exponent"] and len(marks) == 2:
        marks = "." if "." in match["digits"] else ","
    digits = slice(match.start("digits"), match.start("after"))
    return NumberSpelling(digits, -1 if signs else 1, marks, match["unit"] or "")


@dataclass(frozen=True)
class NumberReader:
    """Reads the numbers of one file, deciding whether its 1,234 is about one or a thousand.

    Attributes
    ----------
    decimal : str or None
        The decimal mark, if the user gave it.
    delimiter : str
        That of the file.
    context : ndarray of str
        A sample of all columns of numbers.
    report : Report
        Takes the decisions.
    """

    decimal: str | None
    delimiter: str
    context: Cells
    report: Report

    def read(self, column: Column) -> NDArray[np.float64]:
        """Return the column's numbers, and NaN for every other cell."""
        values = np.full(len(column.cells), np.nan)
        stored = _stored(column.cells)
        values[stored] = column.cells[stored].astype(np.float64)
        groups = _in_usual_unit(_groups(np.where(stored, "", column.cells)))
        decimal = self.decimal or self._infer_decimal(column, groups)
        for spelling, rows, digits in groups:
            mark = spelling.marks if len(spelling.marks) == 1 else decimal
            if self.decimal in (None, mark):
                values[rows] = spelling.sign * _to_floats(digits, mark)
        values[np.isinf(values)] = np.nan
        return values

    def _infer_decimal(self, column: Column, groups: list[_Group]) -> str:
        doubtful = next((group for group in groups if len(group.spelling.marks) == 2), None)
        if doubtful is None:
            return "."
        proven = _proven_marks(groups)
        if not proven:
            others = _groups(self.context[~_stored(self.context)])
            proven = _proven_marks(group for group in others if not group.spelling.unit)
        if len(proven) == 1:
            return proven.pop()
        written = "." if "." in doubtful.digits[0] else ","
        cell, role = column.cite(doubtful.rows[0]), _MARK_NAMES[written]
        if not proven and written == ".":
            if self.delimiter == ",":
                return "."
            # 987 beside 1.234 suggests thousands; so do semicolons, the mark of comma locales.
            hundreds = any(not one.spelling.marks and len(one.digits[0]) == 3 for one in groups)
            if self.delimiter != ";" and not hundreds:
                self.report.note(
                    f"Read {cell} with a decimal point; if that is wrong, give --decimal comma."
                )
                return "."
        raise FileError(
            f"The {role} in {cell} may be a decimal {role} or separate thousands. "
            "Name the decimal mark with --decimal point or --decimal comma."
        )


def count_numbers(cells: Cells) -> int:
    """Count the cells that are numbers, in the usual unit if they have one."""
    return sum(len(group.rows) for group in _in_usual_unit(_groups(cells)))


def _stored(cells: Cells) -> NDArray[np.bool_]:
    return np.array([type(cell) is StoredNumber for cell in cells.tolist()], dtype=bool)


def _groups(cells: Cells) -> list[_Group]:
    groups = []
    for shape, rows, plain in group_by_shape(cells):
        spelling = number_spelling(shape)
        if spelling is None:
            continue
        digits = np.array([cell[spelling.digits] for cell in plain.tolist()], dtype=object)
        if len(spelling.marks) == 2:
            # No group of thousands starts with 0, so 0,125 is not in doubt.
            small = digits < "1"
            certain = spelling._replace(marks="." if "." in digits[0] else ",")
            groups.append(_Group(certain, rows[small], digits[small].tolist()))
            rows, digits = rows[~small], digits[~small]
        groups.append(_Group(spelling, rows, digits.tolist()))
    return [group for group in groups if group.digits]


def _in_usual_unit(groups: list[_Group]) -> list[_Group]:
    """Keep the commonest unit alone: "2 t" among kilograms, or "3k", is not 2 or 3."""
    units: Counter[str] = Counter()
    for group in groups:
        units[group.spelling.unit] += len(group.rows)
    usual = max(units, key=units.__getitem__, default="")
    return [group for group in groups if group.spelling.unit == usual]


def _proven_marks(groups: Iterable[_Group]) -> set[str]:
    return {group.spelling.marks for group in groups if len(group.spelling.marks) == 1}


def _to_floats(digits: list[str], decimal: str) -> NDArray[np.float64]:
    text = "\0".join(digits)
    for separator in (" ", "'", "," if decimal == "." else "."):
        text = text.replace(separator, "")
    return np.array(list(map(float, text.replace(",", ".").split("\0"))))
