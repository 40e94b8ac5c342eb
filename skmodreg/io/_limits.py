"""The largest input that is read. docs/input.md states the same figures."""

from typing import SupportsIndex

from ._errors import FileError

MAX_BYTES = 250_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
#: Where times run across the columns, a row's labels are repeated for each of its values.
MAX_STACKED_CELLS = 100_000_000
#: Each cell of a workbook or of JSON passes through a Python object.
MAX_OBJECT_CELLS = 6_000_000
MAX_JSON_TABLES = 200_000
#: A workbook's styles and other parts without data are parsed whole, so they must be small.
MAX_FORMATTING_BYTES = 20_000_000
#: Real sheets pack about tenfold; one that packs this well is a decompression bomb.
MAX_PACKING_RATIO = 200
#: For the process that opens a workbook.
MAX_WORKBOOK_MEMORY = 1_000_000_000


def too_large(limit: int, what: str) -> FileError:
    """Return the error for a limit that is passed."""
    return FileError(
        f"Too large: the limit is {limit:,} {what}. Save only the rows and columns you need."
    )


def check_limit(count: SupportsIndex, limit: int, what: str) -> None:
    """Refuse a count beyond its limit."""
    if int(count) > limit:
        raise too_large(limit, what)


def check_size(n_rows: int, n_columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check_limit(n_rows, MAX_ROWS, "rows")
    check_limit(n_columns, MAX_COLUMNS, "columns")
    check_limit(n_rows * n_columns, MAX_CELLS, "cells")
