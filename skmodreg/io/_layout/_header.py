"""Finding the table in a grid: its header, its body, and the titles above it."""

import re

import numpy as np

from .._errors import FileError, Option, quote_cell, refusal
from .._parsing import Kind, holds_booleans, holds_years, is_data, kinds_of, words
from .._tables import HEAD_ROWS, Grid, Mask, Report, Strings, Table, fold, spread

TITLES = "above the table"
_MAX_HEADER_ROWS = 3
#: With fewer rows of figures, a block is taken to describe the table below it.
_FEWEST_ROWS = 3
_UNIT = re.compile(r"[(\[].*[)\]]|%")
_CONTINUED = re.compile(r" ?\((?:cont|forts|suite|продолж)[^)]*\)$")


def find_table(grid: Grid, report: Report) -> Table:
    """Return the table whose times run down a column. Notes below it are still among its rows."""
    if grid.has_header is None:
        start = _first_data_row(grid, is_body=False)
        facts = _rows_of_facts(grid, start)
        header_rows = facts or _header_rows(grid, start)
    else:
        facts, header_rows = [], [0] if grid.has_header and len(grid.cells) > 1 else []
        start = len(header_rows) + _first_data_row(grid.take(slice(len(header_rows), None)), True)
    further, n_rows, n_further = _further_header(grid, start)
    if n_rows < _FEWEST_ROWS <= n_further and grid.has_header is None:
        report.leave_out(TITLES, grid, slice(further))
        return find_table(grid.take(slice(further, None)), report)
    if further:
        report.end_table(grid, further, is_most=n_further > n_rows)
        grid = grid.take(slice(further))
    report.leave_out(TITLES, grid, [row for row in range(start) if row not in header_rows[:1]])
    headings = grid.head[header_rows]
    if header_rows:
        grid = _without_repeated_header(grid, header_rows[0], start, report)
        headings = _align(grid, header_rows[0], start, headings)
    names = [next(filter(None, column), "") for column in headings.T]
    if facts and is_data(grid.head[start, :1]).all():  # The corner says "Title" or the like.
        stubs = grid.head[:start, 0]
        names[0] = next((stub for stub in stubs if words.is_named(stub, words.TIME)), "time")
    return Table.build(names, grid.cells[start:], grid.lines[start:, None], headings)


def _further_header(grid: Grid, start: int) -> tuple[int, int, int]:
    """Find a further table with other columns below this one.

    Return the row of its header and the numbers of rows of figures above and below that, or zeros.
    """
    is_apart = (np.diff(grid.lines[start:]) > 1) | (np.diff(grid.widths[start:]) != 0)
    if not is_apart.any() or start >= min(HEAD_ROWS, len(grid.cells)):
        return 0, 0, 0
    kinds = kinds_of(grid.cells[start:])
    is_row = kinds.max(axis=1) >= Kind.NUMBER
    ends = kinds.shape[1] - (kinds[:, ::-1] > Kind.EMPTY).argmax(axis=1)
    widths = np.maximum.accumulate(ends).clip(np.count_nonzero(grid.head[:start][-1:]))
    key, above = (kinds[0] >= Kind.NUMBER).argmax(), {*map(tuple, grid.head[:start])}
    for row in np.flatnonzero(is_apart[:-1] | ~is_row[:-2]) + 1:
        if is_row[row] or not is_row[row + 1] or np.sum(kinds[row] == Kind.TEXT) < 2:
            continue
        differs = ends[row] != widths[row - 1] or kinds[row + 1, key] == Kind.TEXT
        is_new = tuple(grid.cells[start + row].strings()) not in above
        if differs and is_new and ends[row + 1] == ends[row]:
            return start + int(row), is_row[:row].sum(), is_row[row:].sum()
    return 0, 0, 0


def without_column_numbers(grid: Grid, report: Report) -> Grid:
    """Leave out the row "1, 2, 3, ..." that official tables print below their header."""
    head = grid.head
    for row in np.flatnonzero((head[1:-1] == "1").any(axis=1)) + 1:
        columns = np.flatnonzero((head[row] != "") | (head[row + 1] != ""))
        if len(columns) < 3 or list(head[row, columns]) != [*map(str, range(1, len(columns) + 1))]:
            continue
        # It is no row of data if its number heads a column of labels, dates or years.
        below = head[row + 1 :, columns[:2]].T
        if any(_holds_no_figures(cells) for cells in below):
            report.leave_out("of column numbers", grid, [row])
            return grid.take(np.arange(len(grid.cells)) != row)
        break
    return grid


def _without_repeated_header(grid: Grid, header: int, start: int, report: Report) -> Grid:
    """Leave out the header where it is printed again, as on each page of a listing."""
    names = grid.head[header]
    key = int((names != "").argmax())
    rows = grid.cells[start:, key].find(names[key]) + start
    rows = rows[~is_data(grid.cells[rows]).any(axis=1) | is_data(names).any()]
    folded = [*map(fold, names)]
    again = ([_CONTINUED.sub("", fold(cell)) for cell in grid.cells[row].strings()] for row in rows)
    rows = rows[[cells == folded for cells in again]]
    report.leave_out("with the header again", grid, rows)
    return grid.take(~np.isin(np.arange(len(grid.cells)), rows)) if len(rows) else grid


def _holds_no_figures(cells: Strings) -> bool:
    kinds = kinds_of(cells)
    numbers = cells[kinds == Kind.NUMBER]
    return holds_years(numbers) if len(numbers) else bool(np.any(kinds >= Kind.TEXT))


def _first_data_row(grid: Grid, is_body: bool) -> int:
    """Return where the figures start. `is_body` says that the header has been taken off."""
    head = kinds_of(grid.head)
    data = head >= Kind.NUMBER
    if not data.any() and holds_booleans(grid.head[1:, -1]):
        return int(not holds_booleans(grid.head[:, -1]))
    if not data.any() and len(head) == 1:
        raise FileError("There are no data, only a header.")
    if not data.any():
        cause = (
            f"There are no numbers in the {len(head)} rows from {quote_cell(max(grid.head[0]))} on"
        )
        raise refusal(cause, "delimiter", "header")
    if is_body:
        first = int(data.any(axis=1).argmax())
        return _run_start((head[:, data[first]] != Kind.TEXT).all(axis=1), first)
    # The rows that are richest in data show which columns hold it.
    counts = data.sum(axis=1)
    typical = np.sort(counts[counts > 0])[np.count_nonzero(counts) // 2]
    rich = counts >= typical
    columns = np.flatnonzero(data[rich].sum(axis=0) > (head[rich] == Kind.TEXT).sum(axis=0))
    if not len(columns):
        return int(rich.argmax())
    # A header may have numbers for names. One column, if possible the time, tells it from data.
    cells = grid.head[rich]
    dated = (head[rich][:, columns] == Kind.DATE).mean(axis=0) > 0.5
    timed = (column for column in columns[:20] if holds_years(cells[:, column]))
    key = columns[dated.argmax()] if dated.any() else next(timed, columns[0])
    text = head[:, columns] == Kind.TEXT
    filled = (head[:, columns] == Kind.MISSING).all(axis=1) | data[:, columns].any(axis=1)
    start = int((data[:, key] & (counts >= min(typical, 2))).argmax())
    filled[[row for row in range(start) if words.is_named(grid.head[row, key], words.TIME)]] = False
    # Rows with a spoilt cell belong to the body too, if a full header stands above them.
    below_header = _run_start(data[:, key] | filled, start)
    if below_header and text[below_header - 1].all():
        return below_header
    start = _run_start(data[:, key] | (data[:, columns].any(axis=1) & ~text.any(axis=1)), start)
    # A first row with an empty corner holds the names of numbered series.
    if start == 0 and not grid.head[0, key] and len(columns) > 2:
        return 1
    # Headings such as "1 year" look like numbers, but not beside one such as "date".
    names = set(grid.head[start]) - set(grid.head[start + 1 : start + 2].ravel())
    is_header = any(words.is_named(name, words.DATE | words.YEAR) for name in names)
    return start + (is_header and len(head) > start + 1)


def _run_start(belongs: Mask, row: int) -> int:
    """Go up from a row for as long as the rows belong."""
    while row and belongs[row - 1]:
        row -= 1
    return row


def _header_rows(grid: Grid, start: int) -> list[int]:
    """Return the rows that head the columns, the one with their names first."""
    used = grid.cells[start + spread(len(grid.cells) - start)].filled.sum(axis=0) > 0
    ranks = {}
    for row in range(max(0, start - _MAX_HEADER_ROWS), start):
        cells = grid.head[row][used]
        filled = cells != ""
        is_title = len(cells) > 1 and not filled[1:].any()
        names_time = any(words.is_named(cell, words.TIME) for cell in cells[:20])
        kinds = kinds_of(cells)
        if not filled.any() or ((is_title or Kind.DATE in kinds) and not names_time):
            continue
        is_sentence = grid.delimiter == " " and not _has_word_a_column(grid, row, start)
        if is_sentence and not words.is_named(cells[0], words.TIME):
            continue
        named = kinds >= Kind.TEXT
        n_names = len({cell for cell in cells[named] if not _UNIT.fullmatch(cell)})
        is_remark = cells[0].startswith("#") or cells[0].endswith(":")
        ranks[row] = (not is_remark, names_time and 2 * n_names >= len(cells), n_names, row)
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


def _has_word_a_column(grid: Grid, row: int, start: int) -> bool:
    """Tell a header from a title, which spaces cut into some other number of words."""
    n_figures = is_data(grid.head[start:]).sum(axis=1)
    widths = grid.widths[start : len(grid.head)][2 * n_figures >= n_figures[0]]
    word = grid.head[row, 0]
    if word == word.upper() and np.count_nonzero(grid.head[:start, 0] == word) > 1:
        return False  # A word that starts several lines, such as REM, marks comments.
    firsts = grid.head[start:, 0]
    lacking = (0, 1) if len(set(firsts)) == len(firsts) else (0,)  # R's row names have none.
    return bool(np.isin(widths - grid.widths[row], lacking).any())


def _rows_of_facts(grid: Grid, start: int) -> list[int]:
    """Return rows such as "Title, GDP" and "Unit, m" that describe the series, its title first."""
    head = grid.head
    rows = [row for row in range(start) if any(head[row, 1:])]
    names_time = any(words.is_named(cell, words.TIME) for cell in head[rows, 0])
    if len(rows) < 2 or names_time or grid.delimiter == " ":
        return []
    # A true header stands right above the figures, and has more names than a title above it.
    ends_with_fact = words.is_named(head[rows[-1], 0], words.FACT) or rows[-1] < start - 1
    titles = [row for row in rows if words.is_named(head[row, 0], words.TITLE)]
    titles += [row for row in rows[:1] if not head[row, 0] and head[rows[-1], 0]]
    n_names = np.count_nonzero(head[:start, 1:] != "", axis=1)
    if not ends_with_fact or not titles or n_names[titles[0]] < n_names.max():
        return []
    return [titles[0], *(row for row in rows if row != titles[0])]


def _align(grid: Grid, header: int, start: int, headings: Strings) -> Strings:
    """Check that no row has figures beyond the header, for its cells would be misplaced."""
    if not grid.delimiter:
        return headings
    width = grid.widths[header]
    beyond = start + np.flatnonzero(grid.widths[start:] > width)
    longer = beyond[is_data(grid.cells[beyond, width:]).any(axis=1)]
    # Notes below the table have commas too, but fewer figures than a row.
    longer = longer[is_data(grid.cells[longer]).sum(axis=1) >= is_data(grid.head[start]).sum()]
    if not len(longer):
        return headings
    if grid.delimiter != "," and np.all(grid.widths[start:] == width + 1):
        if grid.delimiter == " " and any(":" in cell for cell in grid.head[start]):
            raise FileError("Spaces separate both the columns and the parts of a time. Use commas.")
        return np.roll(headings, 1, axis=1)  # R writes no heading above its row names.
    raise too_many_fields(grid, longer[0], header)


def too_many_fields(grid: Grid, row: int, header: int) -> FileError:
    """Return the error for a row with figures beyond its header."""
    line, rows = grid.lines[row], f"{grid.lines[header]}:{grid.lines[row - 1]}"
    cause = f"Line {line} has {grid.widths[row]} fields, but the header has {grid.widths[header]}. "
    cause += f"A cell with {grid.delimiter!r} needs quotes, or another table starts there"
    return refusal(cause, "delimiter", Option("header", int(line)), Option("rows", rows))
