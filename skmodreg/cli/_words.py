"""Tables and series as the commands print them."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._core import counted


def table_lines(
    header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1
) -> Iterator[str]:
    """Lay out a table whose first `left` columns are text and whose others are numbers."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        cells = [
            cell.ljust(width) if position < left else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        yield "  " + "  ".join(cells).rstrip()


def describe_series(y: Any) -> str:
    """Say what was read: the name, the span and the length."""
    first, last = y.index[[0, -1]].astype(str)
    return f"{y.name}, {first} to {last}, {counted(len(y), 'value')}"
