"""Columns that are lined up with spaces, where an empty cell leaves no trace but a gap."""

import re
from dataclasses import replace

import numpy as np

from .._parsing import Kind, kinds_of
from .._tables import HEAD_ROWS, Grid, Positions, spread

_TOUCHING_MINUS = re.compile(
    r"-(?:(?<=\.\d-)|(?<=\.\d\d-)|(?<=\.\d{3}-)|(?<=\d-)(?=99+\.9))(?=\d+\.\d+(?![\d.]))"
)


def part_negative_numbers(text: str) -> str:
    """Put a space into "0.2-999.9", where a number has filled its column."""
    return _TOUCHING_MINUS.sub(" -", text)


def line_up(grid: Grid) -> Grid:
    """Use the places of the fields in their lines, where splitting at each space misleads."""
    newlines = np.flatnonzero(np.frombuffer(grid.cells.buffer, np.uint8) == ord("\n"))
    if not len(grid.cells) or len(newlines) < grid.lines[-1]:  # With quotes, the places are lost.
        return grid
    sample = spread(len(grid.cells))
    kinds = kinds_of(grid.cells[sample].strings())
    figures = sample[(kinds != Kind.TEXT).all(axis=1) & (kinds[:, 0] >= Kind.NUMBER)]
    if not len(figures):
        return grid
    full = figures[grid.widths[figures] == grid.widths[figures].max()]
    margins = np.append(0, newlines + 1)[grid.lines - 1, None]
    return _join_phrases(_align_short_rows(grid, full, margins), int(grid.widths[full[0]]))


def _join_phrases(grid: Grid, width: int) -> Grid:
    """Keep headings such as "Mean temp" whole, if the wider gaps give one to each column."""
    rows = np.flatnonzero(grid.widths[:HEAD_ROWS] > width)
    rows = rows[kinds_of(grid.cells[rows, 0]) == Kind.TEXT]
    if not len(rows):
        return grid
    starts, stops, widths = grid.cells.starts.copy(), grid.cells.stops.copy(), grid.widths.copy()
    for row in rows:
        own = grid.cells[row, : widths[row]]
        gaps = own.starts[1:] - own.stops[:-1] > 1
        if gaps.sum() == width - 1:
            starts[row], stops[row], widths[row] = 0, 0, width
            starts[row, :width] = own.starts[np.append(True, gaps)]
            stops[row, :width] = own.stops[np.append(gaps, True)]
    return replace(grid, cells=replace(grid.cells, starts=starts, stops=stops), widths=widths)


def _align_short_rows(grid: Grid, full: Positions, margins: Positions) -> Grid:
    """Move each field of a short row of figures to the column under which it stands.

    The `full` rows have all their fields, and `margins` are the offsets at which the lines start.
    """
    width = grid.widths[full[0]]
    short = np.flatnonzero(grid.widths < width)
    short = short[kinds_of(grid.cells[short, 0]) >= Kind.NUMBER]
    lefts = (grid.cells.starts[full, :width] - margins[full]).min(axis=0)
    rights = (grid.cells.stops[full, :width] - margins[full]).max(axis=0)
    if not len(short) or np.any(lefts[1:] <= rights[:-1]):
        return grid
    fields = grid.cells[short, :width]
    starts, stops = fields.starts - margins[short], fields.stops - margins[short]
    columns = np.searchsorted(rights, starts, side="right").clip(max=width - 1)
    fits = (stops > lefts[columns]) & (np.diff(columns, axis=1, prepend=-1) > 0)
    moved = fields.filled & (fits | ~fields.filled).all(axis=1, keepdims=True)
    rows = short[np.nonzero(moved)[0]]

    def realign(offsets: np.ndarray) -> np.ndarray:
        result = offsets.copy()
        result[rows] = 0
        result[rows, columns[moved]] = offsets[short, :width][moved]
        return result

    return replace(grid, cells=grid.cells.rearranged(realign))
