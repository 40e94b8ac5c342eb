"""CSV, TSV and their relatives as a grid."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ._errors import FileError, quote
from ._kinds import Kind, holds_years, is_data, kinds_of
from ._limits import MAX_CELLS, MAX_ROWS, check_limit
from ._table import Grid

#: Stands for the delimiter of a single column; decoding leaves none in the text.
_NO_DELIMITER = "\r"
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1 << 18


def read_delimited(text: str, delimiter: str | None, decimal: str | None) -> Grid:
    """Split text into cells, at the delimiter that is given, declared or evident."""
    check_limit(text.count("\n"), MAX_ROWS, "rows")
    if declared := _DECLARATION.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = delimiter or _find_delimiter(text, decimal)
    if delimiter != " ":
        check_limit(text.count(delimiter), MAX_CELLS, "cells")
    source = text.split("\n")
    fields: list[str] = []
    widths, starts = [], []
    reader, done = _reader(source, delimiter), 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                # The lenient reader lets a stray quote swallow the rows after it; this one fails.
                list(_reader(source[done : reader.line_num], delimiter, strict=True))
            fields += row
            widths.append(len(row))
            starts.append(done + 1)
            done = reader.line_num
            if len(fields) > MAX_CELLS:
                check_limit(len(fields), MAX_CELLS, "cells")
    except csv.Error:
        raise FileError(
            f"Line {done + 1} has a quotation mark that is not closed, or a cell of over "
            f"{csv.field_size_limit():,} characters."
        ) from None
    fields = list(map(str.strip, fields))
    return Grid.from_fields(fields, widths, starts, delimiter.replace(_NO_DELIMITER, ""))


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(
        (line + "\n" for line in lines),
        delimiter="\0" if delimiter == _NO_DELIMITER else delimiter,
        skipinitialspace=True,
        strict=strict,
    )


def _find_delimiter(text: str, decimal: str | None) -> str:
    """Choose the delimiter that leaves the most text in cells that are numbers or dates."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    lines = lines[:_SAMPLE_LINES]
    present = [mark for mark in "\t;|," if any(mark in line for line in lines)]
    scores = {mark: _data_length(lines, mark) for mark in [*present, " "]}
    best = max(present, key=scores.__getitem__, default=_NO_DELIMITER)
    # Spaces also cut numbers out of remarks, so they must explain most of the text.
    numeric = [line for line in lines if line.lstrip()[0] in "0123456789-"] or lines
    length = sum(len("".join(line.split())) for line in numeric)
    spaced = 2 * sum(" " in line.strip() for line in numeric) > len(numeric)
    if spaced and scores[" "] > max(2 * scores.get(best, 0), 0.6 * length):
        best = " "
    if best in ", " and _is_one_column(lines, best, decimal):
        return _NO_DELIMITER
    return best


def _sample_cells(lines: list[str], delimiter: str) -> Iterator[str]:
    for line in lines:
        try:
            yield from map(str.strip, next(_reader([line], delimiter), []))
        except csv.Error:
            continue  # Reading the whole file will name the line.


def _data_length(lines: list[str], delimiter: str) -> int:
    cells = np.array(list(_sample_cells(lines, delimiter)), dtype=object)
    return sum(map(len, cells[is_data(cells)]))


def _is_one_column(lines: list[str], delimiter: str, decimal: str | None) -> bool:
    """Tell whether lines like "12,5" are one number each, and not two."""
    whole = np.array([line.strip() for line in lines], dtype=object)
    is_number = kinds_of(whole) == Kind.NUMBER
    first = int(is_number.argmax())
    numbers = whole[is_number]
    if len(numbers) < 0.8 * sum(line[0] in "0123456789-" for line in whole) or not len(numbers):
        return False
    n_bare = sum(delimiter not in line for line in numbers)
    if delimiter == decimal or 2 * n_bare > len(numbers):
        return True
    above = whole[max(0, first - 3) : first]  # A line of units may stand below the header.
    split = [line for line in above if len(list(_sample_cells([line], delimiter))) > 1]
    heading = above[-1] if first else ""
    if _starts_with_times(numbers, delimiter):
        return False
    if delimiter == "," and any(", " not in line for line in split):
        return False
    if n_bare or (heading not in split and (heading or delimiter == " ")):
        return True
    two = "--delimiter comma" if delimiter == "," else "--delimiter space"
    one = "--decimal comma" if delimiter == "," and "." not in numbers[0] else "--delimiter tab"
    raise FileError(
        f"{quote(numbers[0])} may be one number or two. Give {one} for one, or {two} for two."
    )


def _starts_with_times(lines: Iterable[str], delimiter: str) -> bool:
    """Tell whether the first fields run like times: in even steps, or through years."""
    firsts = [line.partition(delimiter)[0] for line in lines]
    times = np.array([int(first) for first in firsts if re.fullmatch(r"-?\d{1,18}", first)])
    steps = np.diff(times)
    if not steps.any():
        return False
    years = holds_years(np.array(firsts, dtype=object))
    return bool(np.ptp(steps) == 0 or (years and (steps.min() >= 0 or steps.max() <= 0)))
