"""The forms that a file takes on its way to a series: a grid of text, then named columns."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import FileError, listing, printable, quote
from ._limits import check_size

Cells: TypeAlias = NDArray[np.object_]
Positions: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


class StoredNumber(str):
    """A cell that a workbook holds as a number: its point is a decimal point in any locale."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not empty, as trimmed text.

    Attributes
    ----------
    cells : ndarray of shape (n_rows, n_columns)
        Short rows are filled with "".
    lines : ndarray of shape (n_rows,)
        Where each row starts in the file, from 1.
    widths : ndarray of shape (n_rows,)
        How many fields each row had.
    delimiter : str
        What separated the fields; "" for a workbook or a single column.
    """

    cells: Cells
    lines: Positions
    widths: Positions
    delimiter: str

    @classmethod
    def from_fields(
        cls, fields: list[str], widths: list[int], lines: Sequence[int], delimiter: str = ""
    ) -> "Grid":
        """Arrange fields, given row after row, in a rectangle."""
        counts = np.array(widths, dtype=np.intp)
        starts = np.array(lines, dtype=np.intp)[counts > 0]
        counts = counts[counts > 0]
        width = int(counts.max(initial=0))
        check_size(len(counts), width)
        cells = np.full((len(counts), width), "", dtype=object)
        cells[np.arange(width) < counts[:, None]] = np.array(fields, dtype=object)
        filled = (cells != "").any(axis=1)
        return cls(cells[filled], starts[filled], counts[filled], delimiter)


@dataclass(frozen=True)
class Column:
    """The cells under one name, and the line of each."""

    name: str
    cells: Cells
    lines: Positions

    def cite(self, row: int | np.integer) -> str:
        """Point the user to a cell."""
        return f"{quote(self.cells[row])} (line {self.lines[row]}, column {quote(self.name)})"


@dataclass(frozen=True)
class Table:
    """The body of a table, with a name for each column.

    Attributes
    ----------
    names : list of str
        Distinct, never empty.
    cells, lines : ndarray of shape (n_rows, n_columns)
        The text, and the line of each cell.
    headings : ndarray of shape (n_header_rows, n_columns)
        The header as written. Any of a column's headings finds it.
    """

    names: list[str]
    cells: Cells
    lines: Positions
    headings: Cells

    @classmethod
    def build(
        cls, names: Sequence[str], cells: Cells, lines: Positions, headings: Cells | None = None
    ) -> "Table":
        """Make a table, numbering the names that are empty or repeated."""
        distinct: dict[str, None] = {}
        for position, written in enumerate(names, start=1):
            name = printable(written) or f"column {position}"
            while name in distinct:
                name = f"{name} ({position})"
            distinct[name] = None
        if headings is None:
            headings = np.array([names], dtype=object)
        return cls(list(distinct), cells, np.broadcast_to(lines, cells.shape), headings)

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, position: int) -> Column:
        return Column(self.names[position], self.cells[:, position], self.lines[:, position])

    def find(self, wanted: str | int, flag: str) -> int:
        """Return the position of the column that the user asked for with `flag`."""
        return find_name(wanted, self.names, flag, "column", self.headings)


def find_name(
    wanted: str | int, names: list[str], flag: str, noun: str, aliases: Cells | None = None
) -> int:
    """Find a name as written, else in any case and spacing, else as a position from 1."""
    if isinstance(wanted, str):
        if wanted in names:
            return names.index(wanted)
        key = fold(wanted)
        for row in [names, *([] if aliases is None else aliases)]:
            found = [position for position, name in enumerate(row) if key and fold(name) == key]
            if len(found) == 1:
                return found[0]
            if found:
                matches = listing([names[position] for position in found])
                raise FileError(f"{flag} {quote(wanted)} could be {matches}. Give one of these.")
    text = str(wanted).strip()
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise FileError(
        f"There is no {noun} {quote(text)}. Give {flag} a position from 1 to {len(names):,} or "
        f"one of {listing(names, 12)}."
    )


def fold(name: str) -> str:
    """Return a name without its differences of case, spacing and Unicode form."""
    return printable(unicodedata.normalize("NFKC", name).casefold().replace("_", " "))


def spread(n_rows: int, size: int = 300) -> Positions:
    """Return up to `size` rows from all over a table, in order and in step with no season."""
    if n_rows <= size:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, size, replace=False))


def map_distinct(function: Callable[[str], Any], cells: Cells) -> Cells:
    """Apply a function to each cell, calling it once for each distinct text."""
    codes, distinct = pd.factorize(cells.ravel())
    results = np.array([function(cell) for cell in distinct], dtype=object)
    return results[codes].reshape(cells.shape)


def fill_down(cells: Cells) -> Cells:
    """Repeat each cell in the empty ones after it, as merged cells imply."""
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]
