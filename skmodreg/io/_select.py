"""The columns that make the series: those the user names, and choices for the rest."""

from typing import NamedTuple

from ._choose import Chooser
from ._errors import FileError, quote
from ._report import Report
from ._table import Table, fold

#: Given as the time, it numbers the rows.
ROW = "row"


class Request(NamedTuple):
    """The columns as the user gave them."""

    time: str | int | None
    value: str | int | None
    by: list[str | int]
    extra: list[str | int]


class Selection(NamedTuple):
    """Positions of columns, from 0."""

    time: int | None  # None numbers the rows.
    time_parts: dict[str, int]
    value: int
    by: list[int]
    extra: list[int]
    numeric: list[int]  # All that hold measurements, the values among them.
    other_labels: list[int]


def select_columns(table: Table, request: Request, report: Report) -> Selection:
    """Find the columns that are asked for, choose the others, and say which they are."""
    by = [table.find(name, "--by") for name in request.by]
    value = None if request.value is None else table.find(request.value, "--value")
    by_row = fold(str(request.time)) == ROW and ROW not in map(fold, table.names)
    time = None if request.time is None or by_row else table.find(request.time, "--time")
    asked = [position for position in (*by, time, value) if position is not None]
    if len(set(asked)) < len(asked):
        twice = table.names[max(asked, key=asked.count)]
        raise FileError(f"Column {quote(twice)} is given twice among --time, --value and --by.")

    extra = [table.find(name, "each further column as") for name in request.extra]
    chooser = Chooser(table, asked + extra)
    if request.time is None:
        time = chooser.time(n_values=int(value is None))
    parts = {} if time is None else chooser.time_parts(time)
    times = [] if time is None else [time, *parts.values()]
    values = chooser.values(times) if value is None else [value]
    if request.time is None and time is not None and not parts:
        time = chooser.time_beside(time, values[0])
        times = [time]
    if request.time is None or value is None:
        when = " + ".join(table.names[position] for position in times)
        report.notes.insert(0, describe_choice(when, [table.names[one] for one in values]))
    numeric = [position for position in {*values, *chooser.numeric} if position not in times]
    return Selection(
        time, parts, values[0], by, extra, numeric, chooser.labels([*times, values[0]])
    )


def describe_choice(time: str, values: list[str]) -> str:
    """Say which time is used, if any, and that of these columns the first holds the values."""
    others = ", ".join(map(quote, values[1:6]))
    choice = f" (--value chooses others, such as {others})" if others else ""
    when = quote(time) if time else "the row number"
    return f"Time is {when}; the values are {quote(values[0])}{choice}."
