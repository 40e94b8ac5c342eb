"""Columns that are lined up with spaces, where an empty cell leaves no trace but a gap."""

from dataclasses import replace

import numpy as np

from .._parsing import Kind, kinds_of
from .._tables import Grid, spread


def align_short_rows(grid: Grid) -> Grid:
    """Move each field of a short row of figures to the column under which it stands."""
    if not len(grid.cells):
        return grid
    sample = spread(len(grid.cells))
    kinds = kinds_of(grid.cells[sample].strings())
    figures = sample[(kinds != Kind.TEXT).all(axis=1) & (kinds[:, 0] >= Kind.NUMBER)]
    width = grid.widths[figures].max(initial=0)
    short = np.flatnonzero(grid.widths < width)
    short = short[kinds_of(grid.cells[short, 0]) >= Kind.NUMBER]
    newlines = np.flatnonzero(np.frombuffer(grid.cells.buffer, np.uint8) == ord("\n"))
    if not len(short) or len(newlines) < grid.lines[-1]:  # With quotes, the places are lost.
        return grid

    margins = np.append(0, newlines + 1)[grid.lines - 1, None]
    full = figures[grid.widths[figures] == width]
    lefts = (grid.cells.starts[full, :width] - margins[full]).min(axis=0)
    rights = (grid.cells.stops[full, :width] - margins[full]).max(axis=0)
    if np.any(lefts[1:] <= rights[:-1]):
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
