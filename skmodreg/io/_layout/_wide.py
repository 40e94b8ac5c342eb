"""Tables whose times run across the columns, turned so that they run down."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import FileError, quote
from .._limits import MAX_STACKED_CELLS, check_limit
from .._parsing import (
    Kind,
    fits_format,
    holds_dates,
    holds_durations,
    holds_years,
    is_data,
    is_duration,
    kinds_of,
    part_of_year,
    plain_numbers,
    plain_years,
    split_fields,
    words,
    years_of,
)
from .._tables import Cells, Grid, Mask, Positions, Report, Strings, Table, fill_down, map_distinct
from ._header import TITLES, too_many_fields

_MAX_YEAR_STEP = 25


@dataclass(frozen=True)
class WideTable:
    """A table with a row for each series."""

    labels: Table  # The columns without a time, which say what each row is.
    times: Strings  # As written in the header.
    header_line: int
    values: Cells  # A row for each series, and a column for each time.
    lines: Positions  # The line of each series.

    @property
    def time_name(self) -> str:
        """The heading in the corner if it is that of the times, as in "Year, 2019, 2020"."""
        default, fitting = ("year", words.YEAR) if holds_years(self.times) else ("time", words.TIME)
        return next((name for name in self.labels.names if words.is_named(name, fitting)), default)

    @property
    def is_calendar(self) -> bool:
        """Whether the rows are the months or quarters of the years above them."""
        if not (len(self.labels) and 4 <= len(self.lines) <= 13 and holds_years(self.times)):
            return False
        corner = self.labels[0]
        named = words.is_named(corner.name, words.MONTH | words.QUARTERS)
        return named or len({part_of_year(cell) for cell in corner.cells.strings()} - {""}) == 12

    def transposed(self) -> Table:
        """Return the times, then a column for each series, which any of its labels finds."""
        labels = self.labels.cells.strings().T
        kinds = kinds_of(labels[:, :100])
        is_figures = (kinds >= Kind.NUMBER).any(axis=1) & (kinds != Kind.TEXT).all(axis=1)
        texts, figures = labels[~is_figures], labels[is_figures]
        # Figures, such as latitudes, name the rows only where words cannot tell them apart.
        namings = [*texts, _joined(texts), *figures]
        names = next((one for one in namings if len(set(one) - {""}) == len(one)), _joined(labels))
        cells = [Cells.of(self.times), self.values.rearranged(np.transpose)]
        return Table.build(
            [self.time_name, *(name or "value" for name in names)],
            Cells.join(cells, np.column_stack),
            np.append(self.header_line, self.lines),
            np.column_stack([np.full(len(labels), "", dtype=object), np.vstack([texts, figures])]),
        )

    def stacked(self) -> Table:
        """Return the labels, the time and the value, in a row for each cell."""
        n_series, n_times = self.values.shape
        n_cells = n_series * n_times * (len(self.labels) + 2)
        check_limit(n_cells, MAX_STACKED_CELLS, "cells, with a row for each value")
        series, times = np.divmod(np.arange(n_series * n_times), n_times)
        cells = [self.labels.cells[series], Cells.of(self.times)[times], self.values[series, times]]
        names = [*self.labels.names, self.time_name, "value"]
        return Table.build(names, Cells.join(cells, np.column_stack), self.lines[series, None])


def _joined(labels: Strings) -> list[str]:
    return [" / ".join(filter(None, row)) for row in labels.T]


def find_wide_table(grid: Grid, time_format: str | None, report: Report) -> WideTable | None:
    """Return the table if its header is a row of times."""
    found = grid.has_header is not False and _find_header(grid.head, grid.has_header, time_format)
    if not found:
        return None
    top, last, header, columns = found
    report.leave_out(TITLES, grid, slice(top))
    below = grid.take(slice(last + 1, None))
    body, lines, figures = below.cells, below.lines, is_data(below.cells)
    is_series = _series_rows(
        grid.head[top], below, columns, figures[:, columns].sum(axis=1) > 0, report
    )
    if not is_series.any():
        raise FileError("There are no data, only a header.")
    longer = is_series & figures[:, grid.widths[top : last + 1].max() :].any(axis=1)
    if grid.delimiter and longer.any():
        raise too_many_fields(grid, last + 1 + int(longer.argmax()), last)
    body, lines = body[is_series], lines[is_series]
    columns = columns[~pd.Index(header[columns]).duplicated()]
    others = np.setdiff1d(np.arange(len(header)), columns)
    names = [first or second for first, second in grid.head[[top, last]][:, others].T]
    unused = np.flatnonzero((others > columns[0]) & figures[is_series][:, others].any(axis=0))
    if len(unused):
        name = f" ({quote(names[unused[0]])})" if names[unused[0]] else ""
        report.note(
            f"Left out columns with figures but no time of their own: {len(unused):,}, starting "
            f"with column {others[unused[0]] + 1}{name}."
        )
    labels = _label_table(names, body[:, others], lines)
    return WideTable(labels, header[columns], int(grid.lines[last]), body[:, columns], lines)


def _find_header(
    head: Strings, is_first: bool | None, form: str | None
) -> tuple[int, int, Strings, Positions] | None:
    """Return the first and the last row of a header of times, its cells, and those with times."""
    if form and "%" in form and len(columns := np.flatnonzero(fits_format(head[0], form))) > 2:
        return 0, 0, head[0], columns
    counts = is_data(head).sum(axis=1)
    row = 0 if is_first else int(np.argmax(counts >= max(2, counts.max() / 2)))
    # Years may head their quarters or months, which are named on the row below.
    for top in (row - 2, row):
        if _heads_parts(head, top):
            parts = map_distinct(part_of_year, head[top + 1])
            header = plain_years(head[top, fill_down(head[top] != "")]) + " " + parts
            columns = np.flatnonzero((parts != "") & is_data(header))
            return (top, top + 1, header, columns) if len(columns) > 1 else None
    columns = _time_columns(head[row])
    if len(columns) > 1 and _is_header_of_times(head, row, columns):
        return row, row, head[row], columns
    # An instrument may count its cycles in one row, and give their times in the next.
    for top in range(row, row + (1 if is_first else 3))[: len(head) - row - 1]:
        columns = np.flatnonzero(is_data(head[top]) | [*map(is_duration, head[top])])
        if len(columns) > 2 and _heads_times(head, top, columns, bool(is_first)):
            return top, top, head[top], columns
    return None


def _heads_times(head: Strings, row: int, columns: Positions, is_header: bool) -> bool:
    """Tell whether a row has rising numbers or clocks, is named as a time, and heads labels."""
    stubs, times = head[row:, : columns[0]], head[row, columns]
    is_named = is_header or any(words.is_named(cell, words.TIME) for cell in stubs[0])
    rises = np.all(np.diff(plain_numbers(times)) > 0) or holds_durations(times)
    below = kinds_of(stubs[1:][is_data(head[row + 1 :, columns]).any(axis=1)])
    is_labelled = np.any(below == Kind.TEXT) and not np.any(below >= Kind.NUMBER)
    return bool(is_named and rises and is_labelled and not holds_durations(stubs[1:, 0]))


def _series_rows(
    header: Strings, below: Grid, columns: Positions, is_series: Mask, report: Report
) -> Mask:
    """Leave out rows with no figures, the header where it comes again, and a further table."""
    report.leave_out("with no figures", below, ~is_series)
    foreign, body = np.zeros_like(is_series), below.cells
    stubs = body[:, : columns[0]].strings()
    for row in np.flatnonzero((stubs == header[: columns[0]]).all(axis=1) & is_series):
        cells = body[row].strings()
        if (cells == header).all():
            foreign[row] = True
        elif is_series[:row].any() and _are_times(cells[columns], is_named=any(stubs[row])):
            report.end_table(below, int(row), is_most=False)
            is_series[row:] = False
            break
    # What follows the twelve months, such as December on December, is another measure.
    rows = np.flatnonzero(is_series)
    if columns[0] == 1 and len({part_of_year(cell) for cell in stubs[rows[:12], 0]} - {""}) == 12:
        foreign[rows[12:]] = True
    report.leave_out("of another header or table", below, foreign & is_series)
    return is_series & ~foreign


def _are_times(cells: Strings, is_named: bool) -> bool:
    if not holds_years(cells):
        return holds_dates(cells)
    steps = np.diff(years_of(cells[cells != ""]))
    return is_named or bool(np.all(steps == 1) or np.all(steps == -1))


def _label_table(names: list[str], cells: Cells, lines: Positions) -> Table:
    r"""Name the labels, parting those that Eurostat joins under "unit,geo\time"."""
    if names and "\\" in names[0]:
        joined = names[0].partition("\\")[0].split(",")
        parts = [cell.split(",") for cell in cells[:, 0].strings()]
        if all(len(part) == len(joined) for part in parts):
            names = [*joined, *names[1:]]
            parted = [Cells.of(column) for column in zip(*parts, strict=True)]
            cells = Cells.join([*parted, cells[:, 1:]], np.column_stack)
    return Table.build(names, cells, lines[:, None])


def _heads_parts(head: Strings, row: int) -> bool:
    if not 0 <= row < len(head) - 1 or not holds_years(head[row]):
        return False
    return sum(bool(part_of_year(cell)) for cell in head[row + 1, :100]) >= 4


def _time_columns(header: Strings) -> Positions:
    """Return the columns headed by figures, but not a "2018-2020" that sums up single years."""
    data = is_data(header)
    if data.sum() < 3:
        return np.flatnonzero(data)
    spans = split_fields(header)["last_year"] > 0
    return np.flatnonzero(data & ~spans if 2 * spans.sum() < data.sum() else data)


def _is_header_of_times(head: Strings, row: int, columns: Positions) -> bool:
    """Tell a row of times from a row of data that happens to look like one."""
    times, below = head[row, columns], head[row + 1 :, columns]
    kinds = kinds_of(times)
    if len(times) < 4 and Kind.DATE in kinds and Kind.NUMBER in kinds and not holds_years(times):
        return False
    # If the times run down the first column, this row only describes the series: "Released, ...".
    stubs, rows = head[row + 1 :, 0], is_data(below).sum(axis=1) > 0
    is_fact = (row and head[row - 1, columns].all()) or not rows[:1].all()
    runs_down = holds_dates(stubs[rows]) or (holds_dates(times) and holds_years(stubs[rows]))
    if is_fact and columns[0] and len(set(stubs[rows])) == rows.sum() and runs_down:
        return False
    if holds_dates(times):
        return len(set(times)) > 1 and Kind.DATE not in kinds_of(below)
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
