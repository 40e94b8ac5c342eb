"""Comment lines, which start with #, % or another mark. One of them may be the header."""

import re
from statistics import mode

import numpy as np

from .._parsing import Kind, holds_dates, holds_years, is_data, kind_of, words
from .._tables import Cells, Column, Report, as_strings
from ._fields import split_line

_MARKS = ("#", "%", "//")
#: These also start cells, so they mark comments only in a file that opens with two such lines.
_OPENING_MARK = re.compile(r"\s*(!|;|\*|--|/\*|>|')\1*(?= |\n).*\n[ \t]*\1+(?=\s)")
#: Labels and headings that start with a mark: "#12", "# of shops", "% of GDP".
_LABEL = re.compile(r'[ \t]*"?(?:#[\w,;\t"]|# of |%(?![% ]*\d))')
_SEARCHED = 1 << 18


def comment_pattern(text: str) -> re.Pattern[str] | None:
    """Return a pattern for the lines that have a comment mark, if this text can have any."""
    marks = [f"(?:{mark})+" for mark in _MARKS if mark[0] in text and mark in text]
    if opening := _OPENING_MARK.match(text, 0, _SEARCHED):
        own = rf"(?:{re.escape(opening[1])})+(?!\S)"
        rest = re.sub(rf"(?m)^[ \t]*{own}.*", "", text[:_SEARCHED])
        if rest.strip() and (opening[1] != ";" or ";" not in rest):  # Else it is the delimiter.
            marks.append(own)
    return re.compile(rf'^[ \t]*"?(?P<mark>{"|".join(marks)}).*', re.MULTILINE) if marks else None


def without_comments(
    text: str, pattern: re.Pattern[str], sample: list[str], delimiter: str, report: Report
) -> str:
    """Empty the comment lines. `sample` has the first of the other lines."""
    model = _typical_row(sample, delimiter)
    table_start = f"\n{text[:_SEARCHED]}\n".find(f"\n{sample[0]}\n")
    comments: list[str] = []
    lines, done = [1], 0

    def replace(match: re.Match[str]) -> str:
        nonlocal done
        line = match[0]
        if match.start() > table_start and _is_row(line, delimiter):
            return line
        if header := _as_header(line, match["mark"], delimiter, model):
            return header
        comments.append(line.strip())
        lines.append(lines[-1] + text.count("\n", done, match.start()))
        done = match.start()
        return ""

    bare = pattern.sub(replace, text)
    report.leave_out(
        "of comments", Column("", Cells.of(comments), np.array(lines[1:])), slice(None)
    )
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


def _as_header(line: str, mark: str, delimiter: str, model: str) -> str:
    """Return the line as a header if it has a name for each field of the model row, else ""."""
    bare = line.replace(mark, " " * len(mark), 1) if line.lstrip().startswith(mark) else line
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
    """Do as `_as_header` where spaces separate the fields. Only a time may head the first."""
    names, cells = split_line(line, "," if "," in line else " "), model.split()
    if len(names) != len(cells) or not words.is_named(names[0], words.TIME):
        return ""
    if line.find(names[0]) > model.index(cells[0]) + len(cells[0]) + 2:
        return ""
    return " ".join("_".join(name.split()) or "-" for name in names)
