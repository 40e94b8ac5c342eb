"""Tables whose times run across the columns, turned so that they run down."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from . import _words
from ._dates import split_fields
from ._errors import FileError, quote
from ._kinds import Kind, holds_years, is_data, kinds_of, sample_of, years_of
from ._layout import HEAD_ROWS, first_filled, leave_out_titles
from ._report import Report
from ._table import Cells, Grid, Mask, Positions, Table, fill_down, map_distinct
from ._times import holds_dates, part_of_year, plain_years

_MAX_YEAR_STEP = 25


@dataclass(frozen=True)
class WideTable:
    """A table with a row for each series.

    Attributes
    ----------
    labels : Table
        The columns without a time, which say what each row is.
    times : ndarray of shape (n_times,)
        As written in the header.
    header_line : int
        The line of the header.
    values : ndarray of shape (n_series, n_times)
        As written.
    lines : ndarray of shape (n_series,)
        The line of each series.
    """

    labels: Table
    times: Cells
    header_line: int
    values: Cells
    lines: Positions

    @property
    def time_name(self) -> str:
        """The heading in the corner if it is that of the times, as in "Year, 2019, 2020"."""
        default, fitting = (
            ("year", _words.YEAR) if holds_years(self.times) else ("time", _words.TIME)
        )
        corner = self.labels.names[0] if len(self.labels) else ""
        return corner if _words.is_named(corner, fitting) else default

    @property
    def is_calendar(self) -> bool:
        """Whether the rows are the months or quarters of the years above them."""
        if not (len(self.labels) and 4 <= len(self.lines) <= 13 and holds_years(self.times)):
            return False
        corner = self.labels[0]
        named = _words.is_named(corner.name, _words.MONTH | _words.QUARTERS)
        return named or len({part_of_year(cell) for cell in corner.cells} - {""}) == 12

    def transposed(self) -> Table:
        """Return the times, then a column for each series, which any of its labels finds."""
        labels = self.labels.cells.T
        labels = labels[np.argsort(is_data(labels[:, :100]).all(axis=1), kind="stable")]
        names = next(
            (column for column in labels if len(set(column) - {""}) == len(column)),
            [" / ".join(filter(None, row)) or "value" for row in labels.T],
        )
        return Table.build(
            [self.time_name, *names],
            np.column_stack([self.times, self.values.T]),
            np.append(self.header_line, self.lines),
            np.column_stack([np.full(len(labels), "", dtype=object), labels]),
        )

    def stacked(self) -> Table:
        """Return the labels, the time and the value, in a row for each cell."""
        n_series, n_times = self.values.shape
        cells = [
            np.repeat(self.labels.cells, n_times, axis=0),
            np.tile(self.times, n_series),
            self.values.ravel(),
        ]
        names = [*self.labels.names, self.time_name, "value"]
        return Table.build(names, np.column_stack(cells), np.repeat(self.lines, n_times)[:, None])


def find_wide_table(grid: Grid, report: Report) -> WideTable | None:
    """Return the table if its header is a row of times."""
    head = grid.cells[:HEAD_ROWS]
    counts = is_data(head).sum(axis=1)
    row = int(np.argmax(counts >= max(2, counts.max() / 2)))
    if counts[row] < 2:
        return None
    # Years may head their quarters or months, which are named on the row below.
    above = next((above for above in (row - 2, row) if _heads_parts(head, above)), None)
    if above is None:
        top, last, header = row, row, head[row]
        columns = _time_columns(header)
        if len(columns) < 2 or not _is_header_of_times(head, row, columns):
            return None
    else:
        top, last = above, above + 1
        parts = map_distinct(part_of_year, head[last])
        header = plain_years(fill_down(head[top])) + " " + parts
        columns = np.flatnonzero((parts != "") & is_data(header))
    if len(columns) < 2:
        return None

    leave_out_titles(grid, list(range(top)), report)
    body, lines = grid.cells[last + 1 :], grid.lines[last + 1 :]
    is_series = np.count_nonzero(is_data(body[:, columns]), axis=1) > 0
    report.leave_out("with no figures", lines[~is_series], first_filled(body[~is_series]))
    foreign = _foreign_rows(head[top], body, columns, is_series)
    report.leave_out("of another header or table", lines[foreign], first_filled(body[foreign]))
    is_series &= ~foreign
    if not is_series.any():
        raise FileError("There are no data, only a header.")
    if grid.delimiter:
        longer = is_series & is_data(body[:, grid.widths[top : last + 1].max() :]).any(axis=1)
        if longer.any():
            raise FileError(
                f"Line {lines[longer.argmax()]} has more fields than the header. Put quotes "
                f"around cells that contain {grid.delimiter!r}, or give --delimiter."
            )
    body, lines = body[is_series], lines[is_series]
    columns = columns[~pd.Index(header[columns]).duplicated()]
    others = np.setdiff1d(np.arange(len(header)), columns)
    names = [first or second for first, second in head[[top, last]][:, others].T]
    unused = np.flatnonzero((others > columns[0]) & is_data(body[:, others]).any(axis=0))
    if len(unused):
        name = f" ({quote(names[unused[0]])})" if names[unused[0]] else ""
        report.note(
            f"Left out columns with figures but no time of their own: {len(unused):,}, starting "
            f"with column {others[unused[0]] + 1}{name}."
        )
    labels = _label_table(names, body[:, others], lines)
    return WideTable(labels, header[columns], int(grid.lines[last]), body[:, columns], lines)


def _foreign_rows(header: Cells, body: Cells, columns: Positions, is_series: Mask) -> Mask:
    """Find the header where it is printed again, and the rows of a further table."""
    foreign = (body == header).all(axis=1)
    stubs = body[:, : columns[0]]
    for row in np.flatnonzero((stubs == header[: columns[0]]).all(axis=1) & is_series & ~foreign):
        cells = body[row, columns]
        steps = np.diff(years_of(cells[cells != ""]))
        in_order = holds_years(cells) and (np.all(steps == 1) or np.all(steps == -1))
        named = any(stubs[row]) and holds_years(cells)
        if is_series[:row].any() and (in_order or named or holds_dates(cells)):
            foreign[row:] = True
            break
    # What follows the twelve months, such as December on December, is another measure.
    rows = np.flatnonzero(is_series)
    if columns[0] == 1 and len({part_of_year(cell) for cell in body[rows[:12], 0]} - {""}) == 12:
        foreign[rows[12:]] = True
    return foreign & is_series


def _label_table(names: list[str], cells: Cells, lines: Positions) -> Table:
    r"""Name the labels, parting those that Eurostat joins under "unit,geo\time"."""
    if names and "\\" in names[0]:
        joined = names[0].partition("\\")[0].split(",")
        parts = [cell.split(",") for cell in cells[:, 0]]
        if all(len(part) == len(joined) for part in parts):
            names = [*joined, *names[1:]]
            cells = np.column_stack([np.array(parts, dtype=object), cells[:, 1:]])
    return Table.build(names, cells, lines[:, None])


def stack_calendar(table: Table) -> Table | None:
    """Turn a row a year with a column a month or quarter into a row a value, if it is that."""
    if len(table) > 30:
        return None
    parts = [part_of_year(name) for name in table.names]
    for letter, count, name in (("M", 12, "month"), ("Q", 4, "quarter")):
        columns = [position for position, part in enumerate(parts) if part.startswith(letter)]
        if len(columns) != count or len({parts[column] for column in columns}) != count:
            continue
        if not any(holds_years(sample_of(table[column])) for column in range(columns[0])):
            continue
        body = table.cells[:, : columns[0]]
        cells = [
            np.repeat(body, count, axis=0),
            np.tile(np.array(parts, dtype=object)[columns], len(body)),
            table.cells[:, columns].ravel(),
        ]
        names = [*table.names[: columns[0]], name, "value"]
        lines = np.repeat(table.lines[:, 0], count)[:, None]
        return Table.build(names, np.column_stack(cells), lines)
    return None


def _heads_parts(head: Cells, row: int) -> bool:
    if not 0 <= row < len(head) - 1 or not holds_years(head[row]):
        return False
    return sum(bool(part_of_year(cell)) for cell in head[row + 1, :100]) >= 4


def _time_columns(header: Cells) -> Positions:
    """Return the columns headed by figures, but not a "2018-2020" that sums up single years."""
    data, spans = is_data(header), split_fields(header)["last_year"] > 0
    return np.flatnonzero(data & ~spans if 2 * spans.sum() < data.sum() else data)


def _is_header_of_times(head: Cells, row: int, columns: Positions) -> bool:
    """Tell a row of times from a row of data that happens to look like one."""
    times, below = head[row, columns], head[row + 1 :, columns]
    if holds_dates(times):
        dated = (kinds_of(below) == Kind.DATE).any()
        return not dated and not (len(times) < 4 and (kinds_of(times) == Kind.NUMBER).any())
    years = pd.unique(years_of(times))  # They come again for each further measure.
    steps = np.diff(years)
    if not years.all() or not len(steps) or abs(np.sign(steps).sum()) != len(steps):
        return False
    above = head[row - 1, columns] if row else np.array([""], dtype=object)
    if len(set(above)) == len(columns) and np.all(kinds_of(above) == Kind.TEXT):
        return False  # The columns have names already.
    is_even = len(years) >= 3 and np.ptp(steps) == 0 and abs(steps[0]) <= 10
    if is_even or len(years) >= 6:
        return True
    runs_down = any(
        holds_years(column) and np.abs(np.diff(years_of(column[is_data(column)]))).max() <= 10
        for column in head[row:, columns].T
        if is_data(column).sum() > 1
    )
    return not runs_down and np.abs(steps).max() <= _MAX_YEAR_STEP
