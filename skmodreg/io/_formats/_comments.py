"""Comment lines, which start with #, % or //. One of them may be the header."""

import re
from statistics import mode

import numpy as np

from .._parsing import Kind, kind_of, words
from .._tables import Cells, Report
from ._fields import split_line

MARKED_LINE = re.compile(r'^[ \t]*"?(?:#|%|//).*', re.MULTILINE)
_SEARCHED = 1 << 18
_MARK = re.compile(r"^[ \t]*(?:#+|%+|//+)")


def without_comments(text: str, sample: list[str], delimiter: str, report: Report) -> str:
    """Empty the comment lines. `sample` has the first of the other lines."""
    if not any(mark in text for mark in "#%") and not ("/" in text and "//" in text):
        return text
    rows = [split_line(line, delimiter) for line in sample]
    with_figures = [number for number, row in enumerate(rows) if _count_figures(row)]
    width = mode(len(rows[number]) for number in with_figures or [0])
    model = next(sample[number] for number in with_figures or [0] if len(rows[number]) == width)
    table_start = f"\n{text[:_SEARCHED]}\n".find(f"\n{sample[0]}\n")
    comments, lines = [], [1]
    done = 0

    def replace(match: re.Match[str]) -> str:
        nonlocal done
        line = match[0]
        if match.start() > table_start and _is_row(line, delimiter):
            return line
        if header := _as_header(line, delimiter, model):
            return header
        comments.append(line.strip())
        lines.append(lines[-1] + text.count("\n", done, match.start()))
        done = match.start()
        return ""

    bare = MARKED_LINE.sub(replace, text)
    report.leave_out("of comments", np.array(lines[1:]), Cells.of(comments))
    return bare


def _count_figures(cells: list[str]) -> int:
    return sum(kind_of(cell) >= Kind.NUMBER for cell in cells)


def _is_row(line: str, delimiter: str) -> bool:
    """Tell a row whose label starts with a mark, such as "#12" or "% of GDP", from a comment."""
    if delimiter == " ":
        return False
    is_attached = _MARK.sub("", line.replace('"', ""))[:1].isalnum()
    ends_cell_above = line.count('"') % 2 == 1
    return ends_cell_above or _count_figures(split_line(line, delimiter)) >= (
        1 if is_attached else 2
    )


def _as_header(line: str, delimiter: str, model: str) -> str:
    """Return the line as a header if it has one name for each field of the model row, else ""."""
    width = len(split_line(model, delimiter))
    bare = _MARK.sub(lambda mark: " " * len(mark[0]), line)
    if delimiter != " ":
        names = split_line(line, delimiter)
        is_prose = f"{delimiter} " in line or ": " in line or (width == 1 and len(bare.split()) > 1)
        names_time = any(words.is_named(name, words.TIME) for name in names)
        fits = len(names) == width and 2 * sum(map(bool, names)) > width and bare.strip()
        if not fits or (is_prose and not names_time):
            return ""
        return bare if words.is_named(names[0], words.TIME) else line
    # Any sentence has some number of words, so the first must name a time and stand above it.
    names = split_line(bare, "," if "," in bare else " ")
    if len(names) != width or not words.is_named(names[0], words.TIME):
        return ""
    first = model.split()[0]
    if bare.find(names[0]) > model.index(first) + len(first) + 2:
        return ""
    return " ".join("_".join(name.split()) or "-" for name in names)
