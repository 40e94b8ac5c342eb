"""Cutting text into fields.

Most files are cut by NumPy, which only has to find the delimiters. Where quotation marks do
anything but enclose whole fields, Python's `csv` module reads the file row by row.
"""

import csv
import io
from array import array
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import FileError
from .._limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit
from .._tables import Cells, Grid, Mask, Positions

#: Stands for the delimiter of a single column; decoding leaves none in the text.
NO_DELIMITER = "\r"

_NEWLINE, _QUOTE, _SPACE = b'\n" '
_IS_SPACE = np.array([code < 128 and chr(code).isspace() for code in range(256)])
_CHUNK = 1 << 20
#: How the other spaces of Unicode start in UTF-8.
_WIDE_SPACES = (
    b"\xc2\x85",
    b"\xc2\xa0",
    b"\xe1\x9a\x80",
    b"\xe2\x80",
    b"\xe2\x81\x9f",
    b"\xe3\x80\x80",
)

_Split = tuple[Cells, Positions, Positions]  # The fields, and each row's width and line.


def split_text(text: str, delimiter: str) -> Grid:
    """Return the trimmed fields of each row. The limits are checked before they take memory."""
    buffer = text.encode(errors="replace")
    if not buffer.endswith(b"\n"):
        buffer += b"\n"
    if delimiter == " ":
        split = None if b'"' in buffer else _split_at_spaces(buffer)
    else:
        split = _split_at_delimiter(buffer, delimiter) if delimiter.isascii() else None
    fields, widths, lines = split or _split_with_csv(buffer, delimiter)
    check_limit(widths.max(initial=0), MAX_COLUMNS, "columns")
    return Grid.from_fields(trimmed(fields), widths, lines, delimiter.replace(NO_DELIMITER, ""))


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the trimmed fields of one line, or none if it is not whole."""
    if '"' not in line:
        return line.split() if delimiter == " " else [*map(str.strip, line.split(delimiter))]
    try:
        return [*map(str.strip, next(_reader([line], delimiter), []))]
    except csv.Error:
        return []  # Reading the whole file will name the line.


def _field_ends(codes: NDArray[np.uint8], delimiter: int) -> NDArray[np.int32]:
    """Find the delimiters and the line ends, and stop as soon as they are too many."""
    found, count = [], 0
    for start in range(0, len(codes), _CHUNK):
        part = codes[start : start + _CHUNK]
        found.append(
            np.flatnonzero((part == delimiter) | (part == _NEWLINE)).astype(np.int32) + start
        )
        count += len(found[-1])
        check_limit(count, MAX_CELLS, "cells")
    return np.concatenate(found)


def _split_at_delimiter(buffer: bytes, delimiter: str) -> _Split | None:
    codes = np.frombuffer(buffer, np.uint8)
    stops = _field_ends(codes, ord(delimiter))
    ends_row = codes.take(stops) == _NEWLINE
    check_limit(np.count_nonzero(ends_row), MAX_ROWS, "rows")
    lines = np.arange(1, np.count_nonzero(ends_row) + 1)
    has_quotes = b'"' in buffer
    if has_quotes:
        outside = _outside_quotes(codes, stops, ord(delimiter))
        if outside is None:
            return None
        lines = np.append(1, lines[outside[ends_row]][:-1] + 1)
        stops, ends_row = stops[outside], ends_row[outside]
    starts = np.zeros_like(stops)
    np.add(stops[:-1], 1, out=starts[1:])
    if has_quotes:
        quoted = codes.take(starts) == _QUOTE
        starts, stops = starts + quoted, stops - quoted
    return (
        Cells.in_text(buffer, starts, stops),
        np.diff(np.flatnonzero(ends_row), prepend=-1),
        lines,
    )


def _outside_quotes(
    codes: NDArray[np.uint8], marks: NDArray[np.int32], delimiter: int
) -> Mask | None:
    """Tell which marks are not quoted, or return None unless all quotes enclose whole fields."""
    if np.count_nonzero(codes == _QUOTE) > 2 * len(marks):
        return None
    quotes = np.flatnonzero(codes == _QUOTE).astype(np.int32)
    opening, closing = quotes[::2], quotes[1::2]
    around = np.concatenate([codes[opening - 1], codes[closing + 1]])  # The last byte is a newline.
    if len(quotes) % 2 or not np.all((around == delimiter) | (around == _NEWLINE)):
        return None
    return np.searchsorted(quotes, marks) % 2 == 0


def _split_at_spaces(buffer: bytes) -> _Split:
    codes = np.frombuffer(buffer, np.uint8)
    check_limit(buffer.count(b"\n"), MAX_ROWS, "rows")
    check_limit(_count_words(codes), MAX_CELLS, "cells")
    is_space = codes <= _SPACE
    before = np.roll(is_space, 1)  # The last byte is a newline.
    starts = np.flatnonzero(before > is_space).astype(np.int32)
    stops = np.flatnonzero(before < is_space).astype(np.int32)
    newlines = np.flatnonzero(codes == _NEWLINE).astype(np.int32)
    widths = np.diff(np.searchsorted(starts, newlines), prepend=0)
    return Cells.in_text(buffer, starts, stops), widths, np.arange(1, len(widths) + 1)


def _count_words(codes: NDArray[np.uint8]) -> int:
    parts = (codes[start : start + _CHUNK + 1] <= _SPACE for start in range(0, len(codes), _CHUNK))
    return sum(int(np.count_nonzero(is_space[1:] > is_space[:-1])) for is_space in parts)


def _split_with_csv(buffer: bytes, delimiter: str) -> _Split:
    check_limit(buffer.count(b"\n"), MAX_ROWS, "rows")
    pending: list[str] = []  # The lines of the row that is being read.

    def source() -> Iterator[str]:
        for line in map(bytes.decode, io.BytesIO(buffer)):
            if len(line) > _CHUNK:
                check_limit(line.count(delimiter), MAX_COLUMNS, "columns")
            pending.append(line[:-1])
            yield pending[-1]

    fields, widths, lines = io.BytesIO(), array("q"), array("q")
    line, n_fields = 1, 0
    try:
        for row in _reader(source(), delimiter):
            if len(pending) > 1:
                # The lenient reader lets a stray quote swallow the rows after it; this one fails.
                list(_reader(pending, delimiter, strict=True))
            fields.write("\0".join([*row, ""]).encode())
            widths.append(len(row))
            lines.append(line)
            line, n_fields = line + len(pending), n_fields + len(row)
            check_limit(n_fields, MAX_CELLS, "cells")
            pending.clear()
    except csv.Error:
        raise FileError(
            f"Line {line} has a quotation mark that is not closed, or a cell of over "
            f"{csv.field_size_limit():,} characters."
        ) from None
    return Cells.from_bytes(fields.getvalue()), np.array(widths), np.array(lines)


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(
        (line + "\n" for line in lines),
        delimiter="\0" if delimiter == NO_DELIMITER else delimiter,
        skipinitialspace=True,
        strict=strict,
    )


def trimmed(fields: Cells) -> Cells:
    """Move the ends of the fields past any white space."""
    codes = np.frombuffer(fields.buffer, np.uint8)
    starts, stops = fields.starts, fields.stops
    is_wide = not fields.buffer.isascii() and any(lead in fields.buffer for lead in _WIDE_SPACES)
    for first in range(0, len(starts), _CHUNK):
        start, stop = starts[first : first + _CHUNK], stops[first : first + _CHUNK]
        padded = _peel(codes, start, stop, 1) | _peel(codes, stop, start, -1)
        if is_wide:
            padded |= (codes.take(start) > 127) | (codes.take(stop - 1) > 127)
        for row in np.flatnonzero(padded).tolist():
            text = fields.buffer[start[row] : stop[row]].decode()
            stop[row] = start[row] + len(text.rstrip().encode())
            start[row] = stop[row] - len(text.strip().encode())
    return fields


def _peel(codes: NDArray[np.uint8], ends: NDArray[Any], others: NDArray[Any], step: int) -> Mask:
    """Move one end of each field inwards past ASCII spaces; return those with too many for that."""
    inner = min(step, 0)  # A field's last byte lies before its stop.
    rows = np.flatnonzero(codes.take(ends + inner) <= _SPACE)
    for _ in range(32):
        rows = rows[(ends[rows] != others[rows]) & _IS_SPACE[codes.take(ends[rows] + inner)]]
        if not len(rows):
            break
        ends[rows] += step
    unfinished = np.zeros(len(ends), dtype=bool)
    unfinished[rows] = True
    return unfinished
