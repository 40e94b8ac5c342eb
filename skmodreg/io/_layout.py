"""Finding the table in a grid: its header, its body, and the titles above it."""

import re

import numpy as np

from . import _words
from ._errors import FileError, quote
from ._kinds import Kind, holds_years, is_data, kinds_of
from ._report import Report
from ._table import Cells, Grid, Mask, Table, spread

#: The table starts within this many rows that are not empty.
HEAD_ROWS = 200
_MAX_HEADER_ROWS = 3
_UNIT = re.compile(r"[(\[].*[)\]]|%")


def find_table(grid: Grid, report: Report) -> Table:
    """Return the table whose times run down a column. Notes below it are still among its rows."""
    start = _first_data_row(grid)
    body = grid.cells[start:]
    used = (body[spread(len(body))] != "").any(axis=0)
    header_rows = _header_rows(grid, start, used)
    leave_out_titles(grid, [row for row in range(start) if row not in header_rows[:1]], report)
    headings = grid.cells[header_rows]
    if header_rows:
        headings = _align(grid, header_rows[0], start, headings)
    names = [next(filter(None, column), "") for column in headings.T]
    return Table.build(names, body, grid.lines[start:, None], headings)


def without_column_numbers(grid: Grid, report: Report) -> Grid:
    """Leave out the row "1, 2, 3, ..." that official tables print below their header."""
    head = grid.cells[:HEAD_ROWS]
    for row in range(1, len(head) - 1):
        columns = np.flatnonzero((head[row] != "") | (head[row + 1] != ""))
        if len(columns) < 3 or list(head[row, columns]) != [*map(str, range(1, len(columns) + 1))]:
            continue
        # It is no row of data if its number heads a column of labels, dates or years.
        below = head[row + 1 :, columns[:2]].T
        if any(_holds_no_figures(cells) for cells in below):
            report.leave_out("of column numbers", grid.lines[[row]], first_filled(head[[row]]))
            keep = np.arange(len(grid.cells)) != row
            return Grid(grid.cells[keep], grid.lines[keep], grid.widths[keep], grid.delimiter)
        break
    return grid


def _holds_no_figures(cells: Cells) -> bool:
    kinds = kinds_of(cells)
    numbers = cells[kinds == Kind.NUMBER]
    return holds_years(numbers) if len(numbers) else bool(np.any(kinds >= Kind.TEXT))


def leave_out_titles(grid: Grid, rows: list[int], report: Report) -> None:
    """Record the rows above the table."""
    report.leave_out("above the table", grid.lines[rows], first_filled(grid.cells[rows]))


def first_filled(rows: Cells) -> Cells:
    """Return the first cell of each row that is not empty."""
    return rows[np.arange(len(rows)), (rows != "").argmax(axis=1)]


def _first_data_row(grid: Grid) -> int:
    head = kinds_of(grid.cells[:HEAD_ROWS])
    data = head >= Kind.NUMBER
    if not data.any():
        raise FileError(
            f"There are no numbers in the first {len(head)} rows, which start with "
            f"{quote(first_filled(grid.cells[:1])[0])}. If the columns are run together, give "
            "--delimiter."
            if len(head) > 1
            else "There are no data, only a header."
        )
    # The rows that are richest in data show which columns hold it.
    counts = data.sum(axis=1)
    typical = np.sort(counts[counts > 0])[np.count_nonzero(counts) // 2]
    rich = counts >= typical
    columns = np.flatnonzero(data[rich].sum(axis=0) > (head[rich] == Kind.TEXT).sum(axis=0))
    if not len(columns):
        return int(rich.argmax())
    # One column, the time if it is evident, tells a header with numbers for names from a row.
    cells = grid.cells[:HEAD_ROWS][rich]
    dated = (head[rich][:, columns] == Kind.DATE).mean(axis=0) > 0.5
    timed = (column for column in columns[:20] if holds_years(cells[:, column]))
    key = columns[dated.argmax()] if dated.any() else next(timed, columns[0])
    text = head[:, columns] == Kind.TEXT
    filled = (head[:, columns] == Kind.MISSING).all(axis=1) | data[:, columns].any(axis=1)
    named = np.array([_words.is_named(cell, _words.TIME) for cell in grid.cells[:HEAD_ROWS, key]])
    start = int((data[:, key] & (counts >= min(typical, 2))).argmax())
    # Rows with a spoilt cell belong to the body too, if a full header stands above them.
    below_header = _run_start(data[:, key] | (filled & ~named), start)
    if below_header and text[below_header - 1].all():
        return below_header
    start = _run_start(data[:, key] | (data[:, columns].any(axis=1) & ~text.any(axis=1)), start)
    # A first row with an empty corner holds the names of numbered series.
    if start == 0 and not grid.cells[0, key] and len(columns) > 2:
        return 1
    return start


def _run_start(belongs: Mask, row: int) -> int:
    """Go up from a row for as long as the rows belong."""
    while row and belongs[row - 1]:
        row -= 1
    return row


def _header_rows(grid: Grid, start: int, used: Mask) -> list[int]:
    """Return the rows that head the columns, the one with their names first."""
    ranks = {}
    for row in range(max(0, start - _MAX_HEADER_ROWS), start):
        cells = grid.cells[row][used]
        filled = cells != ""
        is_title = len(cells) > 1 and not filled[1:].any()
        names_time = any(_words.is_named(cell, _words.TIME) for cell in cells[:20])
        kinds = kinds_of(cells)
        if not filled.any() or ((is_title or Kind.DATE in kinds) and not names_time):
            continue
        named = kinds >= Kind.TEXT
        n_names = len({cell for cell in cells[named] if not _UNIT.fullmatch(cell)})
        is_remark = cells[0].startswith("#") or cells[0].endswith(":")
        ranks[row] = (not is_remark, names_time and 2 * n_names >= len(cells), n_names, row)
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


def _align(grid: Grid, header: int, start: int, headings: Cells) -> Cells:
    """Check that no row has figures beyond the header, for its cells would be misplaced."""
    if not grid.delimiter:
        return headings
    width = grid.widths[header]
    beyond = start + np.flatnonzero(grid.widths[start:] > width)
    longer = beyond[is_data(grid.cells[beyond, width:]).any(axis=1)]
    # Notes below the table have commas too, but fewer figures than a row.
    longer = longer[is_data(grid.cells[longer]).sum(axis=1) >= is_data(grid.cells[start]).sum()]
    if not len(longer):
        return headings
    if grid.delimiter != "," and np.all(grid.widths[start:] == width + 1):
        if grid.delimiter == " " and any(":" in cell for cell in grid.cells[start]):
            raise FileError("Spaces separate both the columns and the parts of a time. Use commas.")
        return np.roll(headings, 1, axis=1)  # R writes no heading above its row names.
    row = longer[0]
    raise FileError(
        f"Line {grid.lines[row]} has {grid.widths[row]} fields, but the header has {width}. "
        f"Put quotes around cells that contain {grid.delimiter!r}, or give --delimiter."
    )
