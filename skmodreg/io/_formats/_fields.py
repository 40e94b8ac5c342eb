"""Cutting text into fields.

Python's `csv` module alone takes four times as long as pandas needs for a whole file. So where
quotation marks only enclose whole fields on one line, `str.replace` does the cutting.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._errors import refusal
from .._limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit
from .._tables import Cells, Grid, Positions

#: The delimiter of a file with one column. No carriage return is left in the decoded text.
NO_DELIMITER = "\r"
#: Whole lines of about 200,000 characters, so that few fields are strings at once.
_CHUNK = re.compile(r"(?s:.{0,200000})[^\n]*\n")

_Split = tuple[Cells, Positions, Positions]  # The fields, and each row's width and line.


def split_text(text: str, delimiter: str) -> Grid:
    """Return the trimmed fields of each row. The limits are checked before they take memory."""
    text = text if text.endswith("\n") else text + "\n"
    is_plain = delimiter.isascii() and delimiter != " "
    split = _split_at_delimiter(text, delimiter) if is_plain else None
    if split is None:
        check_limit(text.count("\n"), MAX_ROWS, "rows")
        split = _split_at_spaces(text) if delimiter == " " and '"' not in text else None
    fields, widths, lines = split or _split_with_csv(text, delimiter)
    return Grid.from_fields(fields, widths, lines, delimiter.replace(NO_DELIMITER, ""))


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the trimmed fields of one line, or none if it is not whole."""
    if '"' not in line:
        return line.split() if delimiter == " " else [*map(str.strip, line.split(delimiter))]
    try:
        return [*map(str.strip, next(_reader([line], delimiter), []))]
    except csv.Error:
        return []  # Reading the whole file will name the line.


def _split_at_delimiter(text: str, delimiter: str) -> _Split | None:
    """Split by `str.replace`, or return None if a quotation mark needs the `csv` module."""
    fields, marks = io.BytesIO(), bytearray()
    others = bytes(set(range(256)) - {ord(delimiter), ord("\n")})
    for chunk in (match[0] for match in _CHUNK.finditer(text)):
        parts = chunk.split('"', 2_000_000) if '"' in chunk else [chunk]
        outside = '"'.join(parts[::2])
        marks += outside.encode(errors="replace").translate(None, others)
        check_limit(len(marks), MAX_CELLS, "cells")
        cut = outside.replace(delimiter, "\0").replace("\n", "\0")
        if len(parts) > 1:
            n_whole = cut.startswith('"') + cut.count('\0"') + cut.count('"\0')
            if n_whole != chunk.count('"') or outside.count("\n") != chunk.count("\n"):
                return None
            parts[::2] = cut.split('"')
            cut = "".join(parts)
        fields.write(_trimmed(cut))
    check_limit(marks.count(b"\n"), MAX_ROWS, "rows")
    widths = np.diff(np.flatnonzero(np.frombuffer(marks, np.uint8) == ord("\n")), prepend=-1)
    return Cells.from_bytes(fields.getvalue()), widths, np.arange(1, len(widths) + 1)


def _trimmed(fields: str) -> bytes:
    """Take the white space off fields that each end with a NUL."""
    codes = np.frombuffer(encoded := fields.encode(errors="replace"), np.int8)
    ends = codes == 0
    odd = (codes <= ord(" ")) ^ ends  # The bytes beyond ASCII are negative.
    if odd[0] or np.any(odd[1:] & ends[:-1]) or np.any(odd[:-1] & ends[1:]):
        return "\0".join(map(str.strip, fields.split("\0"))).encode(errors="replace")
    return encoded


def _split_at_spaces(text: str) -> _Split:
    """Split at runs of spaces. The fields keep their places in the text, for `line_up`."""
    n_fields = 0
    for chunk in _CHUNK.finditer(text):
        n_fields += len(chunk[0].split(maxsplit=MAX_CELLS))
        check_limit(n_fields, MAX_CELLS, "cells")
    codes = np.frombuffer(buffer := text.encode(errors="replace"), np.uint8)
    edges = np.flatnonzero(np.diff(codes <= ord(" "), prepend=True)).astype(np.int32)
    widths = np.diff(np.searchsorted(edges[::2], np.flatnonzero(codes == ord("\n"))), prepend=0)
    fields = Cells(buffer, edges[::2], edges[1::2], np.broadcast_to(False, len(edges) // 2))
    return fields, widths, np.arange(1, len(widths) + 1)


def _split_with_csv(text: str, delimiter: str) -> _Split:
    pending: list[str] = []  # The lines of the row that is being read.

    def source() -> Iterator[str]:
        for line in re.finditer(r"(.*)\n", text):
            if line.end() - line.start() > csv.field_size_limit():
                check_limit(line[1].count(delimiter), MAX_COLUMNS, "columns")
            pending.append(line[1])
            yield line[1]

    fields, widths, lines, n_fields = io.BytesIO(), [], [1], 0
    try:
        for row in _reader(source(), delimiter):
            if len(pending) > 1:
                # The lenient reader lets a stray quote swallow the rows after it; this one fails.
                list(_reader(pending, delimiter, strict=True))
            fields.write("\0".join([*map(str.strip, row), ""]).encode(errors="replace"))
            widths.append(len(row))
            lines.append(lines[-1] + len(pending))
            check_limit(n_fields := n_fields + len(row), MAX_CELLS, "cells")
            pending.clear()
    except csv.Error:
        cause = f"Line {lines[-1]} has a quotation mark that is not closed, or a very long cell"
        raise refusal(cause, "rows") from None
    return Cells.from_bytes(fields.getvalue()), np.array(widths), np.array(lines[:-1])


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    mark, lines = delimiter.replace(NO_DELIMITER, "\0"), (line + "\n" for line in lines)
    return csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=strict)
