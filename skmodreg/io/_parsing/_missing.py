"""The words and the numbers that stand in place of a value."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Floats
from .._errors import Option, quote
from .._tables import Cells, Column, Mask, Report, Strings, fold, map_distinct
from ._kinds import Kind, kind_of
from ._numbers import NumberReader
from ._words import WITHHELD

_FLAG = re.compile(r"[(\[] ?[a-z]{1,3} ?[)\]]|[†‡§~]+")  # Such as (D) or [c].
_NINES = re.compile(r"-9\.99+|-99+(?:\.9+)?|999+(?:\.9+)?|99\.99+")
_OTHER_CODES = {-7777.0, -8888.0, -32767.0, -32768.0, -999999999.0}
_FILL_VALUE = 1e20  # From here on a number far from all others is the filler of a binary format.
#: With a code this far out, in ranges of the other values, a true value is hard to believe.
_FAR = 3.0


@dataclass(frozen=True)
class MissingValues:
    """Knows which cells hold no value.

    Attributes
    ----------
    codes : sequence of str, or None
        What the user named as missing. With None, numbers such as -999 are looked for.
    """

    codes: Sequence[str] | None = None

    def are_written(self, cells: Cells | Strings) -> Mask:
        """Tell which cells have text that is no sign or word for a missing value."""
        return map_distinct(self._is_written, cells).astype(bool)

    def read(self, column: Column, numbers: NumberReader) -> tuple[Floats, Mask]:
        """Return the numbers of a column, and the cells that are NaN for holding a code."""
        coded = np.zeros(len(column.cells), dtype=bool)
        for code in self.codes or ():
            coded[column.cells.find(code)] = True
        if coded.any():
            stops = np.where(coded, column.cells.starts, column.cells.stops)
            column = replace(column, cells=replace(column.cells, stops=stops))
        values = numbers.read(column)
        if self.codes is None:
            coded = _find_codes(column, values, numbers.report)
        else:
            coded |= np.isin(values, [_as_number(code) for code in self.codes])
            if self.codes and not coded.any():
                numbers.report.note(
                    f"No cell of {quote(column.name)} holds what ", Option("missing"), " names."
                )
        values[coded] = np.nan
        return values, coded

    def _is_written(self, cell: str) -> bool:
        if kind_of(cell) < Kind.TEXT or cell in (self.codes or ()):
            return False
        word = fold(cell)
        return not (word.strip("*()[] ") in WITHHELD or _FLAG.fullmatch(word))


def _as_number(code: str) -> float:
    try:
        return float(code.replace(",", "."))
    except ValueError:
        return math.nan


def _find_codes(column: Column, values: Floats, report: Report) -> Mask:
    """Find codes such as -99.99 that lie far from the other values, and point out nearer ones."""
    suspects: list[float] = []
    others = values
    while ends := [end for end in _extremes(others) if _looks_like_code(end)]:
        suspects += ends
        others = others[~np.isin(others, ends)]
    coded = np.zeros(len(values), dtype=bool)
    if not suspects or not _extremes(others):
        return coded
    others = others[~np.isnan(others)]
    low, high = others.min(), others.max()
    for code in suspects:
        cells = values == code
        if code == -1:  # It is a code only among large counts.
            is_apart = low >= 0 and np.median(others) >= 10
            is_code = is_apart and cells.sum() > 1
        elif code < 0:
            is_code = is_apart = low > code / 2 and (low >= 0 or low - code > (high - low) / 2)
        else:
            is_apart = high < code / 2
            is_far = code - high > _FAR * (high - low)
            is_code = is_apart and (is_far or (code >= 999 and cells.sum() > 2))
        if is_code:
            coded |= cells
        elif is_apart:
            report.note(
                f"Read {column.cite(cells.argmax())} as a number; if it stands for a missing "
                "value, give ",
                Option("missing", column.cells.text(cells.argmax())),
                ".",
            )
    return coded


def _extremes(values: Floats) -> set[float]:
    ends = (float(end.reduce(values, initial=np.nan)) for end in (np.fmin, np.fmax))
    return {end for end in ends if not math.isnan(end)}


def _looks_like_code(number: float) -> bool:
    if number == -1 or number in _OTHER_CODES or _NINES.fullmatch(f"{number:.12g}"):
        return True
    return abs(number) >= _FILL_VALUE and f"{abs(number):.2e}"[:4] in ("1.00", "9.97", "3.40")
