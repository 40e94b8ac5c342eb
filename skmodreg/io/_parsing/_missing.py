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

_FLAG = re.compile(r"[(\[] ?[a-z]{1,3} ?[)\]]|[†‡§¶~^/]+")  # Such as (D) or [c].
#: Numbers that are far more often codes than values: nines, and the fillers of binary formats.
_USUAL_CODE = re.compile(
    r"-9\.99+|-99+\.9+|-?999+(?:\.9+)?|99\.99+|-(?:7777|8888|3276[78]|214748364[78])"
    r"|-?(?:1|9\.9[679]\d*|3\.40\d*)e\+[2-9]\d"
)
#: Numbers that are codes in some files, and ordinary values in many.
_RARE_CODE = re.compile(r"-[19]|-?99|99\.9|-?([678])\1(?:\.?\1)+|-?99+[678]|32767|65535")
#: A number is far from the other values if the gap between them is this many times their range.
_FAR = 3.0
#: Among this many values that are not negative, even a single -99 or the like is taken for a code.
_MANY = 10


@dataclass(frozen=True)
class MissingValues:
    """Knows which cells hold no value."""

    codes: Sequence[str] | None = None  # As the user named them. With None, -999 is looked for.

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
    for code in suspects:
        cells = values == code
        judge = _judge_low if code < 0 else _judge_high
        is_apart, is_code = judge(code, int(cells.sum()), others)
        if is_code:
            coded |= cells
        elif is_apart:
            row = cells.argmax()
            doubt = f"Read {column.cite(row)} as a number; if it stands for a missing value, give "
            report.note(doubt, Option("missing", column.cells.text(row)), ".")
    return coded


def _judge_low(code: float, count: int, others: Floats) -> tuple[bool, bool]:
    """Tell whether a negative number stands apart from the others, and whether it is a code."""
    low, spread = others.min(), np.ptp(others)
    is_far = low - code > _FAR * spread
    if code in (-1, -9):  # They are codes only among large numbers that are never negative.
        is_apart = bool(low >= 0 and np.median(others) >= 10)
        fewest = 2 if low >= 10 or np.median(others) >= 50 else 5
        return is_apart, is_apart and (is_far or count >= fewest)
    is_usual = _USUAL_CODE.fullmatch(_spelt(code)) is not None
    if low >= 0:
        return True, is_usual or is_far or count > 1 or len(others) >= _MANY
    is_apart = low > code / 2
    return is_apart or is_usual, is_apart and (is_far or (is_usual and low - code > spread / 2))


def _judge_high(code: float, count: int, others: Floats) -> tuple[bool, bool]:
    """Tell whether a positive number stands apart from the others, and whether it is a code."""
    high = others.max()
    second = others[others < high].max(initial=0)
    is_growth = second > 0 and code / high <= (high / second) ** 2 and count == 1
    is_price = all(_spelt(number).endswith("9") for number in others[:100]) and code < 10 * high
    if high >= code / 2 or is_price:
        return False, False
    is_far = code - high > _FAR * np.ptp(others) and not is_growth
    if _USUAL_CODE.fullmatch(_spelt(code)):
        return True, is_far or (code >= 999 and count > 2)
    return is_far, is_far and count > 1


def _extremes(values: Floats) -> set[float]:
    ends = (float(end.reduce(values, initial=np.nan)) for end in (np.fmin, np.fmax))
    return {end for end in ends if not math.isnan(end)}


def _looks_like_code(number: float) -> bool:
    return any(codes.fullmatch(_spelt(number)) for codes in (_USUAL_CODE, _RARE_CODE))


def _spelt(number: float) -> str:
    return f"{number:.12g}" if abs(number) < 1e12 else f"{number:.3g}"
