"""Which rows go into the series, and why the others do not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core import Message
from .._errors import FileError, Option, quote, refusal
from .._parsing import MissingValues, Times, is_data, words
from .._tables import Cells, Column, Mask, Report, Table, fold, map_distinct
from ._groups import are_distinct, combine, has_repeats

#: With a larger share of unreadable cells, the fault is in how the column is read.
_MAX_UNREADABLE = 0.2
_MAX_NOTES = 10
_REMEDIES: dict[str, tuple[str | Option, ...]] = {
    "a number": ("value", "decimal", "missing", "rows"),
    "a time": ("time", "time_format", "date_order", "rows", Option("time", "row")),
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
        if time is None:  # A last row of totals cannot be told by its lack of a time.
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
        report.leave_out("with no value", value, no_value & ~bad_value)
        report.leave_out("whose value is not a number", value, bad_value)
        advice = Message(" ", Option("missing", "none"), " keeps such numbers.")
        advice = advice if self.missing.codes is None else Message()
        report.leave_out(
            "with a code for a missing value", value, inside & valid & self.is_coded, advice
        )
        report.leave_out("below the table", self.table, slice(end, n_rows))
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
        report.leave_out("with no time", time, no_time & ~bad_time)
        report.leave_out("whose time cannot be read", time, bad_time)
        other_unit = inside & self.times.other_unit
        report.leave_out("for another length of time than the rest", time, other_unit)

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
            name, line = self.time.name, self.time.lines[lacking.argmax()]
            cause = f"Most values have no time in {quote(name)}, the first on line {line}"
            raise refusal(cause, Option("time", name), "header", "cells")

    def _is_written(self, column: Column, rows: Mask) -> Mask:
        written = rows.copy()
        written[rows] = self.missing.are_written(column.cells[rows])
        return written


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
    return refusal(f"{column.cite(bad.argmax())} cannot be read as {what}{more}", *_REMEDIES[what])


def first_table_end(rows: Rows, time: Column, labels: list[Column], report: Report) -> int:
    """Return the row on which a further table starts, or else the number of rows."""
    # It may start with a second header, which names other values.
    value, unread = rows.value, np.flatnonzero(~rows.times.valid & ~rows.has_value)
    named = map_distinct(lambda cell: words.is_named(cell, words.TIME), time.cells[unread])
    ends = (
        row for row in unread[named.astype(bool)] if fold(value.cells.text(row)) != fold(value.name)
    )
    return _restart(time, rows.times, int(next(ends, len(rows.has_value))), labels, report)


def _restart(time: Column, times: Times, end: int, labels: list[Column], report: Report) -> int:
    """Return the row where, after a title or a header, the same times come again under no label."""
    rows = np.flatnonzero(times.valid[:end])
    is_unbroken = len(rows) < 2 or time.lines[rows[-1]] - time.lines[rows[0]] == len(rows) - 1
    if is_unbroken or not has_repeats(times.values[rows]):
        return end
    ranks = pd.factorize(times.values[rows], sort=True)[0]
    keys = combine(ranks, (label.cells[rows].factorize()[0] for label in labels))
    if are_distinct(keys):
        return end
    repeat = int(pd.Index(keys).duplicated().argmax())
    if repeat < 3:
        return end
    # The further table starts where the times last turned back, for it may reach further back.
    directions = np.sign(np.diff(ranks[: repeat + 1]))
    turns = np.flatnonzero(directions != directions[0]) + 1
    start = turns[-1] if len(turns) else repeat
    before, after = rows[start - 1 : start + 1]
    is_interrupted = after > before + 1 or report.has_left_out(*time.lines[[before, after]])
    most_come_again = np.isin(keys[repeat : repeat + start], keys[:start]).mean() > 0.5
    return int(before) + 1 if is_interrupted and most_come_again else end
