"""Comment lines, which start with #, % or //. One of them may be the header."""

import re
from statistics import mode

import numpy as np

from .._parsing import Kind, holds_dates, holds_years, is_data, kind_of, words
from .._tables import Cells, Report, as_strings
from ._fields import split_line

MARKED_LINE = re.compile(r'^[ \t]*"?(?:#|%|//).*', re.MULTILINE)
_MARK = re.compile(r"^[ \t]*(?:#+|%+|//+)")
#: Labels and headings that start with a mark: "#12", "# of shops", "% of GDP".
_LABEL = re.compile(r'[ \t]*"?(?:#[\w,;\t"]|# of |%(?![% ]*\d))')
_SEARCHED = 1 << 18


def without_comments(text: str, sample: list[str], delimiter: str, report: Report) -> str:
    """Empty the comment lines. `sample` has the first of the other lines."""
    if "#" not in text and "%" not in text and not ("/" in text and "//" in text):
        return text
    model = _typical_row(sample, delimiter)
    table_start = f"\n{text[:_SEARCHED]}\n".find(f"\n{sample[0]}\n")
    comments: list[str] = []
    lines, done = [1], 0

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


def _typical_row(lines: list[str], delimiter: str) -> str:
    """Return a line of figures that has the usual number of fields."""
    lines = [line for line in lines if _has_figure(line, delimiter)] or lines
    widths = [len(split_line(line, delimiter)) for line in lines]
    return lines[widths.index(mode(widths))]


def _has_figure(line: str, delimiter: str) -> bool:
    return any(kind_of(cell) >= Kind.NUMBER for cell in split_line(line, delimiter))


def _is_row(line: str, delimiter: str) -> bool:
    """Tell a row whose label starts with a mark, or the end of a quoted cell, from a comment."""
    if delimiter == " ":
        return False
    return line.count('"') % 2 == 1 or bool(_LABEL.match(line) and _has_figure(line, delimiter))


def _as_header(line: str, delimiter: str, model: str) -> str:
    """Return the line as a header if it has a name for each field of the model row, else ""."""
    bare = _MARK.sub(lambda mark: " " * len(mark[0]), line)
    if delimiter == " ":
        return _as_spaced_header(bare, model)
    names = as_strings(split_line(bare, delimiter))
    width = len(split_line(model, delimiter))
    if len(names) != width or 2 * np.count_nonzero(names != "") <= width:
        return ""
    figures = names[is_data(names)]
    if len(figures) and not (len(figures) > 1 and (holds_years(figures) or holds_dates(figures))):
        return ""  # A row that is commented out.
    has_phrases = any(" " in name for name in names)
    is_prose = has_phrases and width < 4 and (f"{delimiter} " in line or ": " in line or width == 1)
    if is_prose and not any(words.is_named(name, words.TIME) for name in names):
        return ""
    return line if _LABEL.match(line) and not words.is_named(names[0], words.TIME) else bare


def _as_spaced_header(line: str, model: str) -> str:
    """Any sentence has some number of words, so the first must name a time and stand above it."""
    names, cells = split_line(line, "," if "," in line else " "), model.split()
    if len(names) != len(cells) or not words.is_named(names[0], words.TIME):
        return ""
    if line.find(names[0]) > model.index(cells[0]) + len(cells[0]) + 2:
        return ""
    return " ".join("_".join(name.split()) or "-" for name in names)
