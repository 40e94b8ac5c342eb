"""CSV, TSV and their relatives as a grid."""

import re
from itertools import islice

from .._limits import MAX_COLUMNS, check_limit
from .._tables import Grid, Report
from ._comments import comment_pattern, without_comments
from ._delimiters import find_delimiter
from ._fields import split_line, split_text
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
        delimiter = delimiter or find_delimiter(sample, decimal)
        check_limit(len(split_line(max(sample, key=len), delimiter)), MAX_COLUMNS, "columns")
        if comment:
            text = without_comments(text, comment, sample, delimiter, report)
    if delimiter == " ":
        return line_up(split_text(part_negative_numbers(text), delimiter))
    return split_text(text, delimiter or ",")
