"""What a cell looks like, which is all that finding the table needs to know."""

import re
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._tables import Cells, Column, Mask, Strings, as_strings, spread
from ._date_spellings import Unit, date_spelling
from ._number_spellings import number_spelling
from ._shapes import MAX_SHAPE_LENGTH, shape_of, shapes_of
from ._words import MISSING

_CELLS_AT_ONCE = 1 << 19
_FILLER = re.compile(
    r"[-.:…?*=_# ]+|: ?[a-z]{1,3}|[-+]?(?:inf|infinity|∞)|#[\w/]+[!?]", re.IGNORECASE
)


class Kind(IntEnum):
    """The kinds of cell. Those from `NUMBER` on are data."""

    EMPTY = 0
    MISSING = 1
    TEXT = 2
    NUMBER = 3
    DATE = 4


def kind_of(cell: str) -> Kind:
    """Return the `Kind` of one cell."""
    return _kind(shape_of(cell))


def kinds_of(cells: Cells | Strings) -> NDArray[np.int8]:
    """Return the `Kind` of each cell, in an array of the same shape."""
    if isinstance(cells, Cells):
        return _kinds_of_packed(cells)
    shapes = shape_of("\0".join(cells.ravel().tolist())).split("\0")
    kinds = {shape: int(_kind(shape)) for shape in set(shapes)}
    return np.fromiter(map(kinds.get, shapes), np.int8, cells.size).reshape(cells.shape)


def is_data(cells: Cells | Strings) -> Mask:
    """Tell which cells look like numbers or times."""
    return kinds_of(cells) >= Kind.NUMBER


def sample_of(column: Column) -> Strings:
    """Return enough of a column's cells to tell what it holds, even if nearly all are missing."""
    rows = spread(len(column.cells))
    sample = column.cells[rows].strings()
    if len(rows) == len(column.cells) or any(kind_of(cell) >= Kind.TEXT for cell in sample):
        return sample
    distinct = as_strings(column.cells.factorize()[1])
    return distinct[spread(len(distinct))]


def years_of(cells: Strings) -> NDArray[np.int64]:
    """Return the year that each cell of a row or column could be, and 0 if none."""
    return np.fromiter(map(_year_of, cells), np.int64)


def holds_years(cells: Strings) -> bool:
    """Tell whether the data among these cells could all be years."""
    data = (cell for cell in cells if kind_of(cell) >= Kind.NUMBER)
    return bool(_year_of(next(data, ""))) and all(map(_year_of, data))


def starts_with_years(cells: Strings) -> bool:
    """Tell whether a column holds years, a few notes with numbers at its end aside."""
    data = cells[is_data(cells)]
    return holds_years(data[: len(data) - min(len(data) // 4, 5)])


def _kinds_of_packed(cells: Cells) -> NDArray[np.int8]:
    """Judge some rows at a time, since the shapes of all cells would take much memory."""
    kinds = np.empty(cells.shape, dtype=np.int8)
    step = max(1, _CELLS_AT_ONCE // max(1, kinds[:1].size))
    for start in range(0, len(cells), step):
        part = cells[start : start + step]
        codes, shapes, _ = shapes_of(part.rearranged(np.ravel))
        found = np.fromiter(map(_kind, shapes), np.int8)[codes]
        kinds[start : start + step] = found.reshape(part.shape)
    return kinds


def _year_of(cell: str) -> int:
    shape = shape_of(cell.removesuffix(".0"))
    spelling = date_spelling(shape) if len(shape) <= MAX_SHAPE_LENGTH else None
    if spelling is None or spelling.unit is not Unit.YEAR:
        return 0
    start, stop = spelling.spans["year"]
    year = int("".join(filter(str.isdecimal, cell))[: stop - start])  # No digit comes before it.
    if stop - start == 2:
        return 2000 + year
    return year if 1500 <= year <= 2200 else 0


@lru_cache(maxsize=4096)
def _kind(shape: str) -> Kind:
    if not shape:
        return Kind.EMPTY
    if len(shape) > MAX_SHAPE_LENGTH:
        return Kind.TEXT
    if shape.casefold() in MISSING or _FILLER.fullmatch(shape):
        return Kind.MISSING
    if "9" not in shape:
        return Kind.TEXT
    date = date_spelling(shape)
    if (date is None or date.unit is Unit.YEAR) and number_spelling(shape):
        return Kind.NUMBER
    return Kind.DATE if date else Kind.TEXT
