"""From a file to a series."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._core import Message, Parameter
from . import _words
from ._dates import DATE_ORDERS, Times
from ._encoding import restore_utf8
from ._errors import FileError, listing, quote
from ._layout import find_table, without_column_numbers
from ._load import Source, load_grid
from ._numbers import NumberReader
from ._report import Report
from ._rows import note_missing_code, read_labels, usable_rows
from ._select import ROW, Request, Selection, describe_choice, select_columns
from ._table import Grid, Table, spread
from ._times import join_time_parts, read_times, spell_out_parts
from ._wide import find_wide_table, stack_calendar

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_DECIMALS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True, eq=False)
class Reading:
    r"""What `read_series` found in a file.

    Attributes
    ----------
    series : Series
        Finite floats, named after their column. The index is the time: integers for years and
        other whole numbers, floats, periods for quarters and months, or timestamps. With `by`,
        it is a MultiIndex of the labels, as text, and then the time. It is sorted; rows that
        share a time are all kept, in the order of the file.
    notes : tuple of str
        Sentences for the user: the columns chosen, anything assumed, and the rows left out.
    left_out : DataFrame
        The `line`, the `reason` and the `cell` at fault of each row that is not used, the header
        and empty rows aside. Where times run across the columns, an unused cell counts as a row.
    extra : DataFrame
        The `extra_columns` as finite floats, in the order given and named as in the file. It has
        the index of `series`, row for row.

    Examples
    --------
    >>> from io import BytesIO
    >>> from skmodreg.io import read_series
    >>> reading = read_series(BytesIO(b"year,flow\n2001,5\n2002,n/a\n2003,7\n"))
    >>> reading.time, reading.value, reading.by
    ('year', 'flow', ())
    >>> reading.left_out
       line         reason cell
    0     3  with no value  n/a
    """

    series: pd.Series
    notes: tuple[str, ...]
    left_out: pd.DataFrame
    extra: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def time(self) -> str:
        """The name of the time column; "row" if the rows were numbered."""
        return self.series.index.names[-1]

    @property
    def value(self) -> str:
        """The name of the column of values."""
        return self.series.name

    @property
    def by(self) -> tuple[str, ...]:
        """The names of the columns of labels."""
        return tuple(self.series.index.names[:-1])


def read_series(
    source: Source,
    *,
    time: str | int | None = None,
    value: str | int | None = None,
    by: str | int | Sequence[str | int] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    extra_columns: Sequence[str | int] = (),
) -> Reading:
    r"""Read one series, or many, from a CSV, TSV or xlsx file.

    Whatever is not given is worked out from the file. Each keyword is the command-line flag of
    the same name, and messages call it by the flag.

    Parameters
    ----------
    source : path or binary file
        The file. Its content decides the format, not its name.
    time, value : str or int, optional
        A column's name, in any case, or its position from 1. ``time="row"`` numbers the rows
        from 1. Where times run across the columns, `value` is the label of a row.
    by : str, int or a sequence of them, optional
        The columns whose labels tell the series apart.
    sheet : str or int, optional
        A sheet's name, or its position from 1. By default the first that holds a table.
    encoding : str, optional
        Any of Python's encodings. A byte-order mark outranks it.
    delimiter : str, optional
        A character, or "comma", "semicolon", "tab", "space" or "pipe".
    decimal : {"point", "comma", ".", ","}, optional
        The decimal mark. The other of the two may separate thousands.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read 03/04/20. Dates that start with a full year or name the month need none.
    extra_columns : sequence of str or int, optional
        Further columns of numbers to read beside the values, such as weights or covariates. They
        are returned in `Reading.extra`. A row that lacks one of them is left out, with a note.

    Returns
    -------
    Reading
        The series, with notes on what was chosen and what was left out.

    Raises
    ------
    FileError
        If the file is unreadable, too large or ambiguous, or an option does not fit it.

    Examples
    --------
    >>> from io import BytesIO
    >>> from skmodreg.io import read_series
    >>> reading = read_series(BytesIO(b"Quarter;Sales\nQ1 2024;1.204,5\nQ2 2024;1.310,0\n"))
    >>> reading.series
    Quarter
    2024Q1    1204.5
    2024Q2    1310.0
    Freq: Q-DEC, Name: Sales, dtype: float64
    """
    delimiter, decimal, date_order = _check_options(delimiter, decimal, date_order)
    labels = [] if by is None else [by] if isinstance(by, str | int) else list(by)
    time, value, sheet, *labels = map(_as_typed, [time, value, sheet, *labels])
    extra = list(map(_as_typed, extra_columns))
    report = Report()
    try:
        grid = load_grid(
            source, report, sheet=sheet, encoding=encoding, delimiter=delimiter, decimal=decimal
        )
        table, request = _arrange(grid, Request(time, value, labels, extra), report)
        selection = select_columns(table, request, report)
        # Dates and codes may have points in them that say nothing about the decimal mark.
        context = table.cells[spread(len(table.cells))][:, selection.numeric].ravel()
        numbers = NumberReader(decimal, grid.delimiter, context, report)
        frame = _extract(table, selection, numbers, date_order)
    except FileError as error:
        name = f"{os.fspath(source)}:" if isinstance(source, str | os.PathLike) else ""
        raise FileError(" ".join([name, str(error), *report.assumptions])) from error.__cause__
    return Reading(frame.iloc[:, 0], tuple(report.notes), report.left_out(), frame.iloc[:, 1:])


def _as_typed(name: Any) -> Any:
    return restore_utf8(name) if isinstance(name, str) else name


def _check_options(
    delimiter: str | None, decimal: str | None, date_order: str | None
) -> tuple[str | None, str | None, str | None]:
    if delimiter is not None:
        delimiter = _DELIMITERS.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0':
            raise FileError(
                "--delimiter must be one character, or comma, semicolon, tab, space or pipe, "
                f"not {quote(delimiter)}."
            )
    if decimal is not None and decimal.lower() not in _DECIMALS:
        raise FileError(f"--decimal must be point or comma, not {quote(decimal)}.")
    if date_order is not None and date_order.lower() not in DATE_ORDERS:
        raise FileError(f"--date-order must be dmy, mdy or ymd, not {quote(date_order)}.")
    return delimiter, decimal and _DECIMALS[decimal.lower()], date_order and date_order.lower()


def _arrange(grid: Grid, request: Request, report: Report) -> tuple[Table, Request]:
    """Return the table with its times running down, and the request in terms of that table."""
    if not len(grid.cells):
        raise FileError("The file is empty.")
    grid = without_column_numbers(grid, report)
    wide = find_wide_table(grid, report)
    if wide is None:
        table = spell_out_parts(find_table(grid, report), report)
        stacked = stack_calendar(table) if request.value is None else None
        if stacked is None:
            return table, request
        return stacked, request._replace(value=len(stacked))
    report.note(f"The times run across the columns, on line {wide.header_line}.")
    stack = request.by or (wide.is_calendar and request.value is None)
    table = wide.stacked() if stack else wide.transposed()
    time, value = (len(table) - 1, len(table)) if stack else (1, 2)
    # The times have no heading, so any word for them will do.
    if request.time is None or _words.mentions(str(request.time), _words.TIME):
        request = request._replace(time=time)
    if request.value is None:
        request = request._replace(value=value)
        if not stack:
            report.notes.insert(0, describe_choice(table.names[0], table.names[1:]))
    return table, request


def _extract(
    table: Table, selection: Selection, numbers: NumberReader, date_order: str | None
) -> pd.DataFrame:
    """Read the selected columns, and keep the rows that have a time and a value."""
    report = numbers.report
    labels = [table[position] for position in selection.by]
    if selection.time is None:
        time = None
        everywhere = np.ones(len(table.cells), dtype=bool)
        keys = [label.cells for label in labels] or [everywhere]
        counts = pd.Series(everywhere).groupby(keys).cumcount() + 1
        times = Times(pd.Index(counts), everywhere, ~everywhere)
    else:
        parts = {role: table[position] for role, position in selection.time_parts.items()}
        time = join_time_parts(table[selection.time], parts)
        times = read_times(time, numbers, date_order)
    value = table[selection.value]
    values = numbers.read(value)
    usable = usable_rows(table, time, times, value, ~np.isnan(values), report)
    note_missing_code(value, np.where(usable, values, np.nan), report)
    columns, names = [values], [value.name]
    for column in (table[position] for position in selection.extra):
        columns.append(numbers.read(column))
        names.append(column.name)
        lacking = usable & np.isnan(columns[-1])
        usable = usable & ~lacking
        if not usable.any():
            raise FileError(f"No row has both a value and a number in {quote(column.name)}.")
        reason = f"with no number in {quote(column.name)}"
        report.leave_out(reason, column.lines[lacking], column.cells[lacking])

    numbered = f"{ROW} number" if ROW in table.names else ROW
    index = times.values[usable].rename(numbered if time is None else time.name)
    if labels:
        levels = [pd.Index(read_labels(one, usable, report), name=one.name) for one in labels]
        index = pd.MultiIndex.from_arrays([*levels, index])
    if index.has_duplicates:
        report.note(f"Times repeat, in {index.duplicated().sum():,} of {len(index):,} rows.")
        if groups := listing([table.names[position] for position in selection.other_labels]):
            advice = "If they belong to several series, ", Parameter("by"), f" can take {groups}."
            report.note(Message(*advice))
    return pd.DataFrame(np.column_stack(columns)[usable], index, names).sort_index(kind="stable")
