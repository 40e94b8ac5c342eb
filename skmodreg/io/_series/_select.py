"""The columns that make the series: those the user names, and choices for the rest."""

from dataclasses import dataclass

from ..._core import Message
from .._errors import FileError, Option, either, listing, quote
from .._parsing import COUNTED_FORMATS, MissingValues, fits_format
from .._request import Request
from .._tables import Report, Table, fold
from ._choose import choose_time, finer_time, rank_values
from ._doubt import check_time
from ._parts import PartFinder
from ._profile import Profile, profiles_of

#: Given as the time, it numbers the rows.
ROW = "row"


@dataclass
class Selection:
    """The columns of a table by their uses."""

    time: Profile | None  # None numbers the rows.
    time_parts: dict[str, Profile]
    is_time_guessed: bool
    values: list[Profile]  # The one that was asked for, or else all that could be, the best first.
    by: list[int]
    extra: list[int]
    others: list[Profile]  # All that were neither asked for nor are part of the time.


def select_columns(table: Table, request: Request, report: Report) -> Selection:
    """Find the columns that are asked for, and choose the others."""
    missing = request.missing
    by = [table.find(name, Option("by")) for name in request.by]
    extra = [table.find(name, None) for name in request.extra]
    value = [] if request.value is None else [_find_value(table, request.value, missing)]
    time = _find_time(table, request.time)
    asked = [*by, *time, *value]
    if len(set(asked)) < len(asked):
        name = quote(table.names[max(asked, key=asked.count)])
        raise FileError(f"Column {name} is given twice, as ", either("time", "value", "by"), ".")

    profiles = profiles_of(table, asked + extra, missing)
    given = [Profile(table, position, missing) for position in time]
    main, parts = _time_and_parts(table, request, given, profiles, report)
    times = [] if main is None else [main, *parts.values()]
    others = [profile for profile in profiles if profile not in times]
    values = [Profile(table, position, missing) for position in value]
    values = values or rank_values(others, min((one.position for one in times), default=0))
    return Selection(main, parts, request.time is None, values, by, extra, others)


def describe_choice(time: str, values: list[str]) -> Message:
    """Say which time is used, if any, and that of these columns the first holds the values."""
    others = listing(values[1:6])
    choice = Message(" (", Option("value"), f" chooses others, such as {others})") if others else ""
    when = quote(time) if time else "the row number"
    return Message(f"Time is {when}; the values are {quote(values[0])}", choice, ".")


def _find_time(table: Table, wanted: str | int | None) -> list[int]:
    """Return the column of the time, those that "year + month" names, or none."""
    names = [*map(fold, table.names)]
    if wanted is None or (fold(str(wanted)) == ROW and ROW not in names):
        return []
    try:
        return [table.find(wanted, Option("time"))]
    except FileError:
        if "+" not in str(wanted):
            raise
    return [table.find(name.strip(), Option("time")) for name in str(wanted).split("+")]


def _find_value(table: Table, wanted: str | int, missing: MissingValues) -> int:
    """Find the column of values, and tell a user who named a label instead what to do."""
    try:
        return table.find(wanted, Option("value"))
    except FileError as error:
        for profile in profiles_of(table, [], missing):
            if not profile.is_numeric and len(profile.column.cells.find(str(wanted))):
                advice = f" {quote(str(wanted))} is a label: ", Option("by", profile.name)
                raise FileError(Message.of(error), *advice, " reads a series for each.") from None
        raise


def _time_and_parts(
    table: Table, request: Request, given: list[Profile], others: list[Profile], report: Report
) -> tuple[Profile | None, dict[str, Profile]]:
    """Return the time's main column, if any, and those that count months or the like within it."""
    is_guessed, is_value_named = request.time is None, request.value is not None
    main = given[0] if given else None
    if (form := request.time_format) and form not in COUNTED_FORMATS:
        main = main or max(others, key=lambda one: sum(fits_format(one.sample, form)), default=None)
        return main, {f"part {one.position}": one for one in given[1:]}
    if is_guessed:
        main = choose_time(table, others, n_values=0 if is_value_named else 1)
    parts = _time_parts(main, given[1:], others) if main else {}
    if is_guessed and not parts and not form:
        check_time(main, others, report)
    if main is None:
        return None, {}
    unused = {*others} - {main, *parts.values()}
    has_values = is_value_named or any(one.is_numeric for one in unused)
    if not (has_values or given[1:] or main.repeats):
        parts = {}  # With one row a year and nothing else, its peak week, say, is the value.
    if is_guessed and not parts:
        main = finer_time(main, others)
    return main, parts


def _time_parts(main: Profile, given: list[Profile], others: list[Profile]) -> dict[str, Profile]:
    if not given:
        return PartFinder(main, others).find()
    parts = PartFinder(main, given, insist=True).find()
    if unused := [profile.name for profile in given if profile not in parts.values()]:
        cause = f"{quote(unused[0])} does not count months, days or the like in {quote(main.name)}"
        raise FileError(f"{cause}. Give ", Option("time"), " a year or a date, and then its parts.")
    return parts
