"""From a file to a series."""

import os
from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import pandas as pd

from .._core import Message
from ._errors import FileError, Option, listing, quote, refusal
from ._formats import Region, Source, load_grid, restore_utf8
from ._layout import (
    WideTable,
    find_table,
    find_wide_table,
    stack_blocks,
    stack_calendar,
    without_column_numbers,
)
from ._parsing import MissingValues, span_of, spell_out_parts, words
from ._request import Request
from ._series import Extraction, describe_choice
from ._tables import Grid, Report, Table, fold


@dataclass(frozen=True, eq=False)
class Reading:
    r"""What `read_series` found in a file.

    Attributes
    ----------
    series : Series
        Floats, named after their column, and finite unless ``dropna=False``. The index is the
        time: integers for years and other whole numbers, floats, periods for quarters and months,
        timestamps, or durations.
        With `by`, it is a MultiIndex of the labels, as text, and then the time. It is sorted;
        rows that share a time are all kept, in the order of the file.
    notes : tuple of str
        Sentences for the user: the columns chosen, anything assumed, and the rows left out.
    left_out : DataFrame
        The `line`, the `reason` and the `cell` at fault of each row that is not used, the header
        and empty rows aside. Where times run across the columns, an unused cell counts as a row.
    extra : DataFrame
        The `extra_columns` and then the `covariates`, in the order given and named as in the file:
        finite floats, or categories. It has the index of `series`, row for row.
    date_order : str or None
        The order in which dates like 03/04/20 are read, if it was given or the file shows it.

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
    date_order: str | None = None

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

    def span_of(self, text: str) -> tuple[Any, Any]:
        """Read a time that a user typed, as the file's own were read.

        Parameters
        ----------
        text : str
            A time in any form that a file may have. Among dates it may be a longer period than
            theirs, such as a year among months.

        Returns
        -------
        first, last : Timestamp, Timedelta or float
            Its first and its last instant. For numbers and durations the two are equal.

        Raises
        ------
        FileError
            If the text is no time, or none of the file's kind.
        """
        return span_of(_as_typed(text), self.series.index.get_level_values(-1), self.date_order)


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
    missing: str | float | Sequence[str | float] | None = None,
    table: str | int | None = None,
    extra_columns: Sequence[str | int] = (),
    covariates: Sequence[str | int] = (),
    header: int | str | None = None,
    rows: str | None = None,
    cells: str | None = None,
    time_format: str | None = None,
    dropna: bool = True,
) -> Reading:
    r"""Read one series, or many, from a text file, a workbook, JSON or Parquet.

    Whatever is not given is worked out from the file. The keywords are the command line's flags.

    Parameters
    ----------
    source : path or binary file
        The file, which may be compressed or zipped. Its content decides the format, not its name.
    time, value : str or int, optional
        A column's name, in any case, or its position from 1. ``time="row"`` numbers the rows
        from 1, and ``time="year + month"`` joins columns. Where times run across the columns,
        `value` is the label of a row.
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
    missing : str, float or a sequence of them, optional
        The cells that stand for a missing value, such as -99.99 or "<5". By default these are
        codes like -999 that lie far from the other values; "none" keeps all numbers.
    table : str or int, optional
        The name or the position of a file in a zip archive, or of a table in JSON; or, of tables
        that stand one below another, the position of one, from 1.
    extra_columns : sequence of str or int, optional
        Further columns of numbers to read beside the values, such as weights. They are returned
        in `Reading.extra`. A row that lacks one of them is left out, with a note.
    covariates : sequence of str or int, optional
        Like `extra_columns`, but a column of text is read as categories. Its empty cells are one.
    header : int or "none", optional
        The line that has the names of the columns, from 1. All above it is left out.
    rows, cells : str, optional
        The only lines to read, as "5:40" or "5:", or the only cells, as "B5:D40".
    time_format : str, optional
        A format of `datetime.strptime`, such as "%d%b%Y"; or "excel" for day numbers, "unix", "s",
        "ms", "us" or "ns" for the time since 1970, or "number" to keep numbers as they are.
    dropna : bool, default=True
        False keeps the rows whose value is empty, as NaN. They may hold future covariates.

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
    labels = [] if by is None else [by] if isinstance(by, str | int) else list(by)
    request = Request(
        time=_as_typed(time),
        value=_as_typed(value),
        by=_as_typed(labels),
        extra=_as_typed([*extra_columns, *covariates]),
        n_covariates=len(covariates),
        missing=_missing_values(missing),
        dropna=dropna,
        time_format=_as_typed(time_format),
        sheet=_as_typed(sheet),
        encoding=_as_typed(encoding),
        delimiter=_as_typed(delimiter),
        decimal=_as_typed(decimal),
        date_order=_as_typed(date_order),
    )
    report = Report(wanted_table=_as_typed(table))
    try:
        grid = load_grid(source, request, Region.of(header, rows, cells), report)
        series, extra = _extract(_skip_to_table(grid, request, report), request, report)
    except FileError as error:
        name = f"{os.fspath(source)}: " if isinstance(source, str | os.PathLike) else ""
        assumptions = (Message(" ", text) for text in report.assumptions)
        raise FileError(name, Message.of(error), *assumptions) from error.__cause__
    order = request.date_order or report.date_order
    return Reading(series, tuple(report.notes), report.left_out(), extra, order)


def _as_typed(name: Any) -> Any:
    """Restore the text of an argument, or of a list of them, in any locale."""
    if isinstance(name, list):
        return [*map(_as_typed, name)]
    return restore_utf8(name) if isinstance(name, str) else name


def _missing_values(missing: Any) -> MissingValues:
    if missing is None:
        return MissingValues()
    codes = [missing] if isinstance(missing, str | Real) else missing
    return MissingValues([_as_typed(str(code).strip()) for code in codes if code != "none"])


def _skip_to_table(grid: Grid, request: Request, report: Report) -> Grid:
    """Cut off the tables above the one that is asked for. Reading each shows where it ends."""
    position = str(1 if report.wanted_table is None else report.wanted_table)
    if not position.isdecimal() or len(position) > 6 or not int(position):
        raise FileError(Option("table"), f" must be a position from 1 here, not {quote(position)}.")
    rest, request = grid, replace(request, time=None, value=None, by=(), extra=())
    while report.table < int(position):
        trial = deepcopy(report)
        with suppress(FileError):
            _extract(rest, request, trial)
        if trial.next_table is None:
            raise refusal(
                f"The last table is number {report.table}, as far as it shows", "header", "rows"
            )
        rest = replace(rest.take(rest.lines >= trial.next_table), has_header=None)
        report.table += 1
    report.leave_out("of earlier tables", grid, slice(len(grid.lines) - len(rest.lines)))
    return rest


def _extract(grid: Grid, request: Request, report: Report) -> tuple[pd.Series, pd.DataFrame]:
    return Extraction(*_arrange(grid, request, report), grid.delimiter, report).run()


def _arrange(grid: Grid, request: Request, report: Report) -> tuple[Table, Request]:
    """Return the table with its times running down, and the request in terms of that table."""
    if not len(grid.cells):
        raise FileError("The file is empty.")
    grid = without_column_numbers(grid, report)
    if wide := find_wide_table(grid, request.time_format, report):
        return _turn(wide, request, report)
    table = find_table(grid, report)
    asked = {request.time, request.value, *request.by, *request.extra} - {None}
    if {fold(str(name)) for name in asked} <= {*map(fold, table.headings[:1].ravel())}:
        table = stack_blocks(table, report)  # Not if a column is given by its position.
    table = table if request.time_format else spell_out_parts(table, report)
    if _means_all_values(request, table.names) and (stacked := stack_calendar(table, report)):
        return stacked, replace(request, value=len(stacked))
    return table, request


def _means_all_values(request: Request, names: list[str]) -> bool:
    """Tell whether all months of a calendar are wanted. Their one column is named "value"."""
    return request.value is None or (request.value == "value" and "value" not in map(fold, names))


def _turn(wide: WideTable, request: Request, report: Report) -> tuple[Table, Request]:
    report.note(f"The times run across the columns, on line {wide.header_line}.")
    # The times have no heading, so any word for them will do.
    means_times = request.time is None or words.mentions(str(request.time), words.TIME)
    if request.by or (wide.is_calendar and _means_all_values(request, [])):
        table = wide.stacked()
        time = len(table) - 1 if means_times else request.time
        return table, replace(request, time=time, value=request.value or len(table))
    table = wide.transposed()
    if request.value is None:
        extra = {table.find(name, None) for name in request.extra}
        names = [name for row, name in enumerate(table.names) if row and row not in extra]
        names = words.first_measured(names)
        request = replace(request, value=(names or table.names[1:])[0])
        report.notes.insert(0, describe_choice(table.names[0], names or table.names[1:]))
    elif isinstance(request.value, str):
        _note_namesakes(table, request.value, report)
    return table, replace(request, time=1) if means_times else request


def _note_namesakes(table: Table, label: str, report: Report) -> None:
    """Say so if the chosen row shares its label with others, as a country may with its islands."""
    chosen = table.find(label, Option("value"))
    shares = (table.headings == table.names[chosen]).any(axis=0)
    shares[chosen] = False
    if shares.any():
        others = listing([name for name, shared in zip(table.names, shares, strict=True) if shared])
        name = quote(table.names[chosen])
        report.note(f"Other rows have the label {name} too, and are not added: {others}.")
