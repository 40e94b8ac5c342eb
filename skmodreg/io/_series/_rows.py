"""Which rows go into the series, and why the others do not."""

from dataclasses import dataclass

import numpy as np

from ..._core import Message
from .._errors import FileError, Option, either, quote
from .._parsing import MissingValues, Times, is_data, words
from .._tables import Cells, Column, Mask, Report, Table, first_filled, map_distinct

#: With a larger share of unreadable cells, the fault is in how the column is read.
_MAX_UNREADABLE = 0.2
_MAX_NOTES = 10
_REMEDIES = {
    "a number": either("value", "decimal", "missing", "rows"),
    "a time": Message(
        either("time", "time_format", "date_order", "rows"),
        *(", or number the rows with ", Option("time", "row")),
    ),
}


@dataclass(frozen=True)
class Rows:
    """The time and the value of each row of a table, as far as they could be read."""

    table: Table
    time: Column | None  # None if the rows are numbered.
    times: Times
    value: Column
    has_value: Mask
    is_coded: Mask  # The value is a code for a missing one.
    missing: MissingValues

    def usable(self, n_rows: int, report: Report) -> Mask:
        """Return those of the first rows that have a time and a value, and report the others."""
        time, value, valid = self.time, self.value, self.times.valid
        if not self.has_value.any():
            raise _unreadable(value, value.cells.filled, "a number")
        if time is not None and not valid.any():
            raise _unreadable(time, time.cells.filled, "a time")
        usable = valid & self.has_value
        usable[n_rows:] = False
        if time is None:  # No time gives away a last row of totals.
            usable[-1] &= not _names_total(self.table.cells[-1:])[0]
        if usable.all():
            return usable
        if not usable.any():
            raise FileError(f"No row has both a time and a number in {quote(value.name)}.")

        end = min(self._end_of_body(usable), n_rows)
        inside = np.arange(len(usable)) < end
        no_value = inside & valid & ~self.has_value & ~self.is_coded
        bad_value = self._is_written(value, no_value)
        withheld = _stock_words(value, bad_value)
        withheld &= withheld.sum() <= self.has_value.sum()
        _check_share(value, bad_value & ~withheld, self.has_value, "a number")
        if time is not None:
            self._leave_out_untimed(time, inside, n_rows, report)
        _leave_out("with no value", value, no_value & ~bad_value, report)
        _leave_out("whose value is not a number", value, bad_value, report)
        advice = Message(" ", Option("missing", "none"), " keeps such numbers.")
        advice = advice if self.missing.codes is None else Message()
        _leave_out(
            "with a code for a missing value", value, inside & valid & self.is_coded, report, advice
        )
        below = first_filled(self.table.cells[end:n_rows])
        report.leave_out("below the table", value.lines[end:n_rows], below)
        return usable

    def _end_of_body(self, usable: Mask) -> int:
        end = int(np.flatnonzero(usable)[-1]) + 1
        if self.time is None:
            return end
        # The table goes on while rows follow without a gap and start like the others.
        follows = (np.diff(self.value.lines[end - 1 :]) <= 1) & is_data(self.time.cells[end:])
        return end + int(np.append(follows, False).argmin())

    def _leave_out_untimed(self, time: Column, inside: Mask, n_rows: int, report: Report) -> None:
        timed = self.times.valid | self.times.other_unit
        no_time = inside & ~timed
        bad_time = self._is_written(time, no_time)
        # A few figures below the table are its totals or notes; many are rows that were not read.
        below = self._is_written(time, ~inside & ~timed & self.has_value)
        below[n_rows:] = False
        is_many = below.sum() > min(_MAX_NOTES, timed.sum())
        suspect = (bad_time & self.has_value) | (below & is_many)
        is_total = map_distinct(lambda cell: words.mentions(cell, words.TOTAL), time.cells[suspect])
        suspect[suspect] = ~is_total.astype(bool)
        _check_share(time, suspect, timed, "a time")
        _leave_out("with no time", time, no_time & ~bad_time, report)
        _leave_out("whose time cannot be read", time, bad_time, report)
        other_unit = inside & self.times.other_unit
        _leave_out("for another length of time than the rest", time, other_unit, report)

    def check_most_have_times(self) -> None:
        """Refuse a guessed time that most of the values lack."""
        if self.time is None or self.times.valid.all():
            return
        lacking = ~self.time.cells.filled
        lacking[lacking] = self.has_value[lacking] | (
            is_data(self.table.cells[lacking]).sum(axis=1) > 1
        )
        lacking[lacking] = ~_names_total(self.table.cells[lacking])
        if lacking.sum() > max(_MAX_NOTES, np.sum(self.times.valid & self.has_value)):
            raise FileError(
                f"Most values have no time in {quote(self.time.name)}, the first on line "
                f"{self.time.lines[lacking.argmax()]}. Give ",
                *(Option("time", self.time.name), " to leave them out, or else "),
                *(either("time", "header", "cells"), "."),
            )

    def _is_written(self, column: Column, rows: Mask) -> Mask:
        written = rows.copy()
        written[rows] = self.missing.are_written(column.cells[rows])
        return written


def _leave_out(reason: str, column: Column, rows: Mask, report: Report, advice: str = "") -> None:
    if rows.any():
        report.leave_out(reason, column.lines[rows], column.cells[rows], advice)


def _stock_words(column: Column, rows: Mask) -> Mask:
    """Tell which of these cells have no digit and come again, as "Not shown" does."""
    codes, texts = column.cells[rows].factorize()
    is_word = np.array([not any(map(str.isdigit, text)) for text in texts], dtype=bool)
    found = rows.copy()
    found[rows] = (is_word & (np.bincount(codes) > 1))[codes]
    return found


def _names_total(rows: Cells) -> Mask:
    """Tell which rows have a cell such as "Total"."""
    cells = rows[:, :20]
    named = map_distinct(lambda cell: words.is_named(cell, words.TOTAL), cells.rearranged(np.ravel))
    return np.count_nonzero(named.astype(bool).reshape(cells.shape), axis=1) > 0


def _check_share(column: Column, bad: Mask, good: Mask, what: str) -> None:
    if bad.sum() > max(1, _MAX_UNREADABLE * (bad.sum() + good.sum())):
        raise _unreadable(column, bad, what)


def _unreadable(column: Column, bad: Mask, what: str) -> FileError:
    if not bad.any():
        return FileError(f"Column {quote(column.name)} is empty.")
    more = f", nor can {bad.sum() - 1:,} more" if bad.sum() > 1 else ""
    cause = f"{column.cite(bad.argmax())} cannot be read as {what}{more}."
    return FileError(cause, " Check ", _REMEDIES[what], ".")
