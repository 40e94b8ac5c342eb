"""Which rows go into the series, and why the others do not."""

import numpy as np
from numpy.typing import NDArray

from . import _words
from ._dates import Times
from ._errors import FileError, printable, quote
from ._kinds import Kind, is_data, kinds_of
from ._layout import first_filled
from ._report import Report
from ._table import Cells, Column, Mask, Table, fill_down, fold, map_distinct
from ._write import unguard

BLANK_LABEL = "(blank)"
#: With a larger share of unreadable cells, the fault is in how the column is read.
_MAX_UNREADABLE = 0.2
_MAX_NOTES = 10
_TIME_FLAGS = "--time and --date-order, or number the rows with --time row"
_MISSING_CODES = (-99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999)


def usable_rows(
    table: Table, time: Column | None, times: Times, value: Column, has_value: Mask, report: Report
) -> Mask:
    """Return the rows that have a time and a value, and report the rest."""
    if not has_value.any():
        raise _unreadable(value, value.cells != "", "a number", "--value and --decimal")
    if time is not None and not times.valid.any():
        raise _unreadable(time, time.cells != "", "a time", _TIME_FLAGS)
    usable = times.valid & has_value
    if time is None:
        usable &= ~_is_total(table)
    else:
        usable[_next_table(time, value, ~times.valid & ~has_value) :] = False
    if not usable.any():
        raise FileError(f"No row has both a time and a number in {quote(value.name)}.")

    end = np.flatnonzero(usable)[-1] + 1
    if time is not None:
        # The table goes on while rows follow without a gap and start like the others.
        follows = (np.diff(value.lines[end - 1 :]) <= 1) & is_data(time.cells[end:])
        end += np.append(follows, False).argmin()
    inside = np.arange(len(usable)) < end
    timed = times.valid | times.other_unit
    bad_value = _is_written(value, inside & times.valid & ~has_value)
    _check_share(value, bad_value, has_value, "a number", "--value and --decimal")
    reasons = []
    if time is not None:
        no_time = inside & ~timed
        bad_time = _is_written(time, no_time)
        # A few figures below the table are its totals or notes; many are rows that were not read.
        below = _is_written(time, ~inside & ~timed & has_value)
        many = below.sum() > min(_MAX_NOTES, timed.sum())
        suspect = (bad_time & has_value) | (below & many)
        suspect[suspect] = ~map_distinct(_names_total, time.cells[suspect]).astype(bool)
        _check_share(time, suspect, timed, "a time", _TIME_FLAGS)
        reasons += [
            ("with no time", no_time & ~bad_time, time),
            ("whose time cannot be read", bad_time, time),
            ("for another length of time than the rest", inside & times.other_unit, time),
        ]
    reasons += [
        ("with no value", inside & times.valid & ~has_value & ~bad_value, value),
        ("whose value is not a number", bad_value, value),
    ]
    for reason, rows, column in reasons:
        report.leave_out(reason, column.lines[rows], column.cells[rows])
    report.leave_out("below the table", value.lines[~inside], first_filled(table.cells[~inside]))
    return usable


def note_missing_code(column: Column, values: NDArray[np.float64], report: Report) -> None:
    """Point out a -999 far below the other values. It is kept, for it may be a true one."""
    lowest = np.nanmin(values)
    others = values[values > lowest]
    if lowest in _MISSING_CODES and len(others) and others.min() > lowest / 2:
        report.note(
            f"Read {column.cite(np.nanargmin(values))} as a number; if it stands for a missing "
            "value, empty such cells."
        )


def read_labels(column: Column, usable: Mask, report: Report) -> Cells:
    """Return the labels of the usable rows as text, so that 007 and NA stay what they are."""
    cells = column.cells
    blank = (cells == "") & usable
    if blank.any():
        written = cells[cells != ""]
        if cells[0] and len(set(written)) == len(written):
            report.note(f"Empty cells in {quote(column.name)} take the label above them.")
            cells = fill_down(cells)
        else:
            report.note(f"Empty cells in {quote(column.name)} are labelled {BLANK_LABEL}.")
    return map_distinct(lambda cell: printable(unguard(cell)) or BLANK_LABEL, cells[usable])


def _next_table(time: Column, value: Column, candidates: Mask) -> int:
    """Return the row of a second header that names other values, or else the number of rows."""
    rows = np.flatnonzero(candidates)
    named = map_distinct(lambda cell: _words.is_named(cell, _words.TIME), time.cells[rows])
    others = (row for row in rows[named.astype(bool)] if fold(value.cells[row]) != fold(value.name))
    return int(next(others, len(candidates)))


def _names_total(cell: str) -> bool:
    return _words.mentions(cell, _words.TOTAL)


def _is_total(table: Table) -> Mask:
    """Find a last row of totals in a table that has no time to give it away."""
    totals = np.zeros(len(table.cells), dtype=bool)
    totals[-1] = any(_words.is_named(cell, _words.TOTAL) for cell in table.cells[-1, :20])
    return totals


def _is_written(column: Column, rows: Mask) -> Mask:
    """Keep those of the rows whose cell is neither empty nor a sign for a missing value."""
    written = rows.copy()
    written[rows] = kinds_of(column.cells[rows]) >= Kind.TEXT
    return written


def _check_share(column: Column, bad: Mask, good: Mask, what: str, flags: str) -> None:
    if bad.sum() > max(1, _MAX_UNREADABLE * (bad.sum() + good.sum())):
        raise _unreadable(column, bad, what, flags)


def _unreadable(column: Column, bad: Mask, what: str, flags: str) -> FileError:
    if not bad.any():
        return FileError(f"Column {quote(column.name)} is empty.")
    more = f", nor can {bad.sum() - 1:,} more" if bad.sum() > 1 else ""
    return FileError(f"{column.cite(bad.argmax())} cannot be read as {what}{more}. Check {flags}.")
