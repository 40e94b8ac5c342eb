"""What a cell looks like, which is all that finding the table needs to know."""

import re
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._date_spellings import Unit, date_spelling
from ._dates import split_fields
from ._numbers import number_spelling
from ._shapes import MAX_SHAPE_LENGTH, shapes_of
from ._table import Cells, Column, Mask, spread
from ._words import MISSING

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


def kinds_of(cells: Cells) -> NDArray[np.int8]:
    """Return the `Kind` of each cell, in an array of the same shape."""
    codes, shapes, _ = shapes_of(cells.ravel())
    return np.array([_kind(shape) for shape in shapes], dtype=np.int8)[codes].reshape(cells.shape)


def is_data(cells: Cells) -> Mask:
    """Tell which cells look like numbers or times."""
    return kinds_of(cells) >= Kind.NUMBER


def sample_of(column: Column) -> Cells:
    """Return enough of a column's cells to tell what it holds, even if nearly all are missing."""
    cells = column.cells[spread(len(column.cells))]
    if np.any(kinds_of(cells) >= Kind.TEXT):
        return cells
    distinct = pd.unique(column.cells)
    return distinct[spread(len(distinct))]


def years_of(cells: Cells) -> NDArray[np.int64]:
    """Return the year that each cell of a row or column could be, and 0 if none."""
    fields = split_fields(np.array([cell.removesuffix(".0") for cell in cells], dtype=object))
    years = fields["year"]
    return np.where((fields["unit"] == Unit.YEAR) & (years >= 1500) & (years <= 2200), years, 0)


def holds_years(cells: Cells) -> bool:
    """Tell whether the data among these cells could all be years."""
    years = years_of(cells[is_data(cells)])
    return len(years) > 0 and bool(years.all())


def _kind(shape: str) -> Kind:
    return _kind_of_short(shape) if len(shape) <= MAX_SHAPE_LENGTH else Kind.TEXT


@lru_cache(maxsize=4096)
def _kind_of_short(shape: str) -> Kind:
    if not shape:
        return Kind.EMPTY
    if shape.casefold() in MISSING or _FILLER.fullmatch(shape):
        return Kind.MISSING
    if "9" not in shape:
        return Kind.TEXT
    date = date_spelling(shape)
    if (date is None or date.unit is Unit.YEAR) and number_spelling(shape):
        return Kind.NUMBER
    return Kind.DATE if date else Kind.TEXT
