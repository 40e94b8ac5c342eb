"""The part of a file that the user names: its header's line, and a range of rows or cells."""

import re
from dataclasses import dataclass, replace

import numpy as np

from .._errors import FileError, Option, either, quote
from .._limits import MAX_COLUMNS, MAX_ROWS, check_limit
from .._tables import Cells, Column, Grid, Mask, Positions, Report

_RANGE = re.compile(r"([A-Z]{0,3})([0-9]{0,9})(?::|\.\.|-)([A-Z]{0,3})([0-9]{0,9})")
_OUTSIDE = "outside the range that was asked for"


@dataclass(frozen=True)
class Region:
    """Lines and columns, counted from 1, and the header's line: 0 for none, None if not given."""

    header: int | None = None
    lines: range = range(10**9)
    columns: range = range(1, MAX_COLUMNS + 1)

    @classmethod
    def of(cls, header: int | str | None, rows: str | None, cells: str | None) -> "Region":
        """Check and read the options."""
        line = str(header).lower().replace("none", "0")
        if not re.fullmatch(r"[0-9]{1,9}", line):
            raise FileError(Option("header"), f" must be a line from 1 or none, not {quote(line)}.")
        if rows is not None and cells is not None:
            raise FileError("Give ", either("rows", "cells"), ", not both.")
        region = cls(None if header is None else int(line))
        if (text := cells if rows is None else rows) is None:
            return region
        if match := _RANGE.fullmatch(re.sub(r"[$ ]", "", str(text).upper())):
            left, top, right, bottom = match.groups()
            lines = range(int(top or 0), int(bottom or 10**9) + 1)
            columns = range(column_number(left or "A"), column_number(right or "XFD") + 1)
            if lines and columns:
                return replace(region, lines=lines, columns=columns)
        name, example = ("cells", "B5:D40") if rows is None else ("rows", "5:40 or 5:")
        raise FileError(Option(name), f" must be like {example}, not {quote(str(text))}.")

    def crop_text(self, text: str, report: Report) -> str:
        """Empty the lines outside the region, which could mislead the search for a delimiter."""
        if not self.header and self.lines == Region.lines:
            return text
        check_limit(text.count("\n"), MAX_ROWS, "rows")
        texts = np.array(text.split("\n"), dtype=object)
        lines = np.arange(1, len(texts) + 1)
        outside = ~self._holds(lines) & (texts != "")
        report.leave_out(_OUTSIDE, Column("", Cells.of(texts), lines), outside)
        texts[outside] = ""
        if self.header and self.header <= len(texts):  # It may be written as a comment.
            mark = re.compile(r"^ *(?:#+|%+|//)(?= *[^\W\d])")
            texts[self.header - 1] = mark.sub(lambda one: " " * one.end(), texts[self.header - 1])
        return "\n".join(texts)

    def crop(self, grid: Grid, report: Report) -> Grid:
        """Return the cells within the region, with the header as their first row."""
        if self == Region():
            return grid
        inside = self._holds(grid.lines) | ((grid.lines == 0) & (self.header is None))
        report.leave_out(_OUTSIDE, grid, ~inside)
        start, stop = self.columns.start - 1, self.columns.stop - 1
        widths = grid.widths.clip(start, stop) - start
        grid = replace(grid, cells=grid.cells[:, start:stop], widths=widths)
        grid = grid.take(inside & grid.cells.filled.any(axis=1))
        if self.header and self.header not in grid.lines[:1]:
            raise FileError(f"Line {self.header} is empty. Give another ", Option("header"), ".")
        if not len(grid.cells):
            raise FileError("The range is empty. Check ", either("rows", "cells"), ".")
        return grid if self.header is None else replace(grid, has_header=self.header > 0)

    def _holds(self, lines: Positions) -> Mask:
        first = max(self.lines.start, self.header or 0)
        return ((first <= lines) & (lines < self.lines.stop)) | (lines == (self.header or -1))


def column_number(letters: str) -> int:
    """Return the position of a spreadsheet's column, from 1 for A."""
    return sum((ord(one) - ord("@")) * 26**power for power, one in enumerate(letters[::-1]))
