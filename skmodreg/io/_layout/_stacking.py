"""Tables that are folded to fit a page: a column for each month, or blocks side by side."""

import numpy as np

from .._parsing import (
    is_data,
    part_of_year,
    plain_numbers,
    sample_of,
    starts_with_years,
    words,
    years_of,
)
from .._tables import Cells, Report, Table

_PARTS = {"month": ("M", 12), "quarter": ("Q", 4), "half": ("H", 2)}
_MAX_COLUMNS = 30
_SAMPLE_ROWS = 50


def stack_calendar(table: Table, report: Report) -> Table | None:
    """Give each month or quarter a row, or return None if the columns are no calendar."""
    if not 2 < len(table) <= _MAX_COLUMNS:
        return None
    found = _named_parts(table) or _unnamed_months(table)
    if found is None:
        return None
    name, columns, parts = found
    years = (one for one in range(columns[0]) if starts_with_years(sample_of(table[one])))
    if (year := next(years, None)) is None:
        return None
    if not any(map(part_of_year, table.names)):
        report.note(f"Read columns {columns[0] + 1} to {columns[-1] + 1} as January to December.")
    has_year = years_of(table.cells[:, year].strings()) > 0
    has_year[0] &= not _starts_with_span(table, year)
    # Rows with no year but many figures stay, for the checks of the time to see.
    kept = has_year | (is_data(table.cells[:, columns]).sum(axis=1) > len(columns) / 2)
    report.leave_out("with no year's figures", table, ~kept)

    rows, places = np.nonzero(np.outer(kept, np.ones(len(parts), dtype=bool)))
    values = table.cells[rows, np.array(columns)[places]]
    stacked = [table.cells[rows, : columns[0]], Cells.of(parts)[places], values]
    names = [*table.names[: columns[0]], name, "value"]
    if not table.headings[:, year].any():
        names[year] = "year"
    return Table.build(names, Cells.join(stacked, np.column_stack), table.lines[rows, :1])


def _named_parts(table: Table) -> tuple[str, list[int], list[str]] | None:
    written = [part_of_year(name) for name in table.names]
    if [name.lstrip("0") for name in table.names[1:13]] == [*map(str, range(1, 13))]:
        is_last = len(table) == 13 or not table.names[13].isdecimal()
        written[1:13] = [f"M{month}" if is_last else "" for month in range(1, 13)]
    initials = [heading.upper() for heading in table.headings[:1, 1:13].ravel()]
    if initials == list("JFMAMJJASOND"):
        written[1:13] = [f"M{month}" for month in range(1, 13)]
    for name, (letter, count) in _PARTS.items():
        columns = [position for position, part in enumerate(written) if part.startswith(letter)]
        parts = [written[column] for column in columns]
        if sorted(parts) == sorted(f"{letter}{number + 1}" for number in range(count)):
            return name, columns, parts
    return None


def _unnamed_months(table: Table) -> tuple[str, list[int], list[str]] | None:
    """Recognise a year and twelve figures with no headings, perhaps with their sum or mean."""
    if table.headings[:, 1:].any():
        return None
    rows = table.cells[:_SAMPLE_ROWS].strings()
    rows = rows[years_of(rows[:, 0]) > 0]
    widths = (rows != "").sum(axis=1)
    width = int(np.median(widths)) if len(rows) > 1 else 0
    full = rows[widths == width, :width]
    if width not in (13, 14) or 2 * len(set(full[:, 0])) <= len(full):
        return None
    if width == 14:
        figures = plain_numbers(full[:, 1:].ravel()).reshape(len(full), 13)
        months, last = figures[:, :12], figures[:, 12]
        slack = 0.05 * np.ptp(months, axis=1)
        fits = np.minimum(abs(months.mean(axis=1) - last), abs(months.sum(axis=1) - last)) <= slack
        if fits.mean() <= 0.5:
            return None
    return "month", list(range(1, 13)), [f"M{month}" for month in range(1, 13)]


def _starts_with_span(table: Table, year: int) -> bool:
    """Tell whether the first row only gives the first and the last year, as "1948 2023" does."""
    first = table.cells[0].strings()
    span = years_of(first[first != ""])
    is_repeated = len(table.cells) > 1 and table.cells.text((1, year)) == first[year]
    return is_repeated and len(span) == 2 and bool(span.all())


def stack_blocks(table: Table, report: Report) -> Table:
    """Put the blocks one below another, if they have the same headings and share no time."""
    if not len(table.headings) or not words.is_named(table.names[0], words.TIME):
        return table
    used = np.flatnonzero(table.headings[0] != "")
    headings = table.headings[:, used]
    n_blocks = np.count_nonzero(headings[0] == headings[0, 0])
    width = len(used) // n_blocks
    if n_blocks < 2 or not np.array_equal(headings, np.tile(headings[:, :width], n_blocks)):
        return table
    columns = used.reshape(n_blocks, width)
    times = table.cells[:, columns[:, 0]]
    times = times[is_data(times)]
    if len(times.factorize()[1]) < len(times):
        return table
    blocks, rows = np.nonzero(table.cells[:, columns].filled.any(axis=2).T)
    report.note(f"Read {n_blocks} blocks of columns, side by side, as one table.")
    cells = table.cells[rows[:, None], columns[blocks]]
    names = [table.names[column] for column in columns[0]]
    return Table.build(names, cells, table.lines[rows, :1], headings[:, :width])
