"""CSV, TSV and their relatives as a grid, and what separates their fields."""

import re
from collections.abc import Iterable
from functools import cache, partial
from itertools import islice

import numpy as np

from .._errors import FileError, Option, quote_cell
from .._limits import MAX_COLUMNS, check_limit
from .._parsing import Kind, holds_years, is_data, is_duration, kinds_of
from .._tables import Grid, Report, as_strings
from ._comments import comment_pattern, without_comments
from ._fields import NO_DELIMITER, split_line, split_text
from ._fixed_width import line_up, part_negative_numbers

_DECLARATION = re.compile(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_LINE = re.compile(r"[^\n]+")
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1 << 18


def read_delimited(text: str, delimiter: str | None, decimal: str | None, report: Report) -> Grid:
    """Split text into cells, at the delimiter that is given, declared or evident."""
    if declared := _DECLARATION.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    lines = (line[0] for line in _LINE.finditer(text, 0, _SAMPLE_CHARACTERS))
    comment = comment_pattern(text)
    lines = (line for line in lines if not (line.isspace() or (comment and comment.match(line))))
    sample = list(islice(lines, _SAMPLE_LINES))
    if sample:
        delimiter = delimiter or _find_delimiter(sample, decimal)
        check_limit(len(split_line(max(sample, key=len), delimiter)), MAX_COLUMNS, "columns")
        if comment:
            text = without_comments(text, comment, sample, delimiter, report)
    if delimiter == " ":
        return line_up(split_text(part_negative_numbers(text), delimiter))
    return split_text(text, delimiter or ",")


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Choose the delimiter that leaves the most text in cells that are numbers or times."""
    text = "".join(lines)
    present = [mark for mark in "\t;|," if mark in text]
    score = cache(partial(_data_length, lines))
    best = max(present, key=score) if len(present) > 1 else "".join(present) or NO_DELIMITER
    # Splitting at spaces also finds the numbers in remarks, so it must win by a wide margin.
    numeric = [line for line in lines if line.lstrip()[0] in "0123456789-"] or lines
    length = len("".join("".join(numeric).split()))
    is_spaced = 2 * sum(" " in line.strip() for line in numeric) > len(numeric)
    if is_spaced:
        rival = 2 * score(best) if present else 0
        if len(text) > rival and score(" ") > max(rival, 0.6 * length):
            best = " "
    if best in ", " and _is_one_column(lines, best, decimal):
        return NO_DELIMITER
    return best


def _data_length(lines: list[str], delimiter: str) -> int:
    """Count the characters in the cells that are numbers or times, if split at this delimiter."""
    if delimiter == " ":
        lines = [*map(part_negative_numbers, lines)]
    else:
        lines = [line for line in lines if delimiter in line]
    cells = as_strings(cell for line in lines for cell in split_line(line, delimiter))
    data = is_data(cells)
    clocks = (cell for cell in cells[~data] if ":" in cell and is_duration(cell))
    return sum(map(len, cells[data])) + sum(map(len, clocks))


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
    split = [line for line in above if len(split_line(line, delimiter)) > 1]
    heading = above[-1] if first else ""
    if _starts_with_times(numbers, delimiter):
        return False
    if delimiter == "," and any(", " not in line for line in split):
        return False
    if n_bare or (heading not in split and (heading or delimiter == " ")):
        return True
    two = Option("delimiter", "comma" if delimiter == "," else "space")
    may_be_decimal = delimiter == "," and "." not in numbers[0]
    one = Option("decimal", "comma") if may_be_decimal else Option("delimiter", "tab")
    cause = f"{quote_cell(numbers[0])} may be one number or two."
    raise FileError(cause, " Give ", one, " for one, or ", two, " for two.")


def _starts_with_times(lines: Iterable[str], delimiter: str) -> bool:
    """Tell whether the first fields run like times: in even steps, or through years."""
    firsts = [line.partition(delimiter)[0] for line in lines]
    times = np.array([int(first) for first in firsts if re.fullmatch(r"-?\d{1,18}", first)])
    steps = np.diff(times)
    if not steps.any():
        return False
    years = holds_years(np.array(firsts, dtype=object))
    return bool(np.ptp(steps) == 0 or (years and (steps.min() >= 0 or steps.max() <= 0)))
