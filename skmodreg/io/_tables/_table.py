"""A grid of rows as they are in the file, and the table of named columns that it holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _limits
from .._errors import Option, printable, quote, quote_cell
from .._limits import check_limit, check_size
from ._cells import Cells, Mask, Positions, Strings
from ._names import find_name

#: The table starts within this many rows that are not empty.
HEAD_ROWS = 200
#: A column is judged by this many of its rows.
_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not empty, as trimmed text."""

    cells: Cells  # Short rows are filled with empty cells.
    lines: Positions  # Where each row starts in the file, from 1.
    widths: Positions  # How many fields each row had.
    delimiter: str  # "" for a single column, or a format that is not text.
    has_header: bool | None = None  # Whether the first row is the header; None if not known.

    @classmethod
    def from_fields(
        cls, fields: Cells, widths: Positions, lines: Positions, delimiter: str = ""
    ) -> "Grid":
        """Arrange fields, given row after row, in a rectangle."""
        filled = fields.filled
        if not (filled.all() and widths.all()):
            has_text = widths > 0
            firsts = (np.cumsum(widths) - widths)[has_text]
            has_text[has_text] = np.logical_or.reduceat(filled, firsts)
            fields = fields[np.repeat(has_text, widths)]
            widths, lines = widths[has_text], lines[has_text]
        shape = len(widths), int(widths.max(initial=0))
        check_size(*shape)

        def in_rows(values: NDArray[Any]) -> NDArray[Any]:
            if values.size == shape[0] * shape[1]:
                return values.reshape(shape)
            padded = np.zeros(shape, dtype=values.dtype)
            padded[np.arange(shape[1]) < widths[:, None]] = values
            return padded

        return cls(fields.rearranged(in_rows), lines, widths, delimiter)

    @classmethod
    def from_columns(cls, columns: Sequence[Cells], has_header: bool) -> "Grid":
        """Arrange whole columns. A record's number is its line, so a header is on line 0."""
        check_size(len(columns[0]), len(columns))
        fields = Cells.join(columns, np.column_stack).rearranged(np.ravel)
        n_bytes = np.sum(fields.stops - fields.starts, dtype=np.int64)
        check_limit(n_bytes, _limits.MAX_BYTES, "bytes unpacked")
        lines = np.arange(len(columns[0])) + (not has_header)
        grid = cls.from_fields(fields, np.full(len(lines), len(columns)), lines)
        return replace(grid, has_header=has_header or None)

    @cached_property
    def head(self) -> Strings:
        """The rows among which the table must start."""
        return self.cells[:HEAD_ROWS].strings()

    def take(self, rows: Mask | slice) -> "Grid":
        """Return some of the rows."""
        return replace(
            self, cells=self.cells[rows], lines=self.lines[rows], widths=self.widths[rows]
        )


@dataclass(frozen=True)
class Column:
    """The cells under one name, and the line of each."""

    name: str
    cells: Cells
    lines: Positions

    def cite(self, row: int | np.integer) -> str:
        """Point the user to a cell."""
        place = f"line {self.lines[row]}, column {quote(self.name)}"
        return f"{quote_cell(self.cells.text(row))} ({place})"


@dataclass(frozen=True)
class Table:
    """The body of a table, with a name for each column."""

    names: list[str]  # Distinct, never empty.
    cells: Cells
    lines: Positions  # The line of each cell.
    headings: Strings  # The rows of the header, as written. Any of a column's headings finds it.

    @classmethod
    def build(
        cls, names: Sequence[str], cells: Cells, lines: Positions, headings: Strings | None = None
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

    def find(self, wanted: str | int, option: Option | None) -> int:
        """Return the position of the column that the user gave to `option`."""
        return find_name(wanted, self.names, option, "column", self.headings)

    def with_column(self, position: int, cells: Cells) -> "Table":
        """Return the table with other cells in one column."""
        parts = [self.cells[:, :position], cells, self.cells[:, position + 1 :]]
        return replace(self, cells=Cells.join(parts, np.column_stack))


@lru_cache(maxsize=8)
def spread(n_rows: int) -> Positions:
    """Return a sample of rows, in order. It is random, since even steps could match a season."""
    if n_rows <= _SAMPLE_ROWS:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, _SAMPLE_ROWS, replace=False))


def map_distinct(function: Callable[[str], Any], cells: Cells | Strings) -> NDArray[np.object_]:
    """Apply a function to each cell of a column, calling it once for each distinct text."""
    codes, distinct = (cells if isinstance(cells, Cells) else Cells.of(cells)).factorize()
    return np.fromiter(map(function, distinct), dtype=object)[codes]


def fill_down(filled: Mask) -> Positions:
    """Return, for each row, the position of the last filled cell at or above it."""
    return np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))
