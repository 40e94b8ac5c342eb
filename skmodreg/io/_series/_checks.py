"""Checks of the reader's own guesses. A guess that fails gives way to the next, or to an error."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._core import Message
from ..._typing import Floats
from .._errors import FileError, Option, listing, quote
from .._parsing import Kind, Times, kinds_of, plain_numbers, words
from .._tables import Mask, Positions, Report, spread
from ._groups import are_distinct, combine, has_repeats
from ._profile import Profile
from ._select import ROW, Selection

#: Fewer values than this may equal their months, say, by chance.
_FEWEST_ROWS = 5
#: A column with a smaller share of the figures that another has is not the table's subject.
_SPARSE = 0.25
#: The headings of counts that start again, and the numbers on which they end.
_ROUNDS = [
    (words.MONTH, {12}),
    (words.QUARTERS, {4}),
    (words.WEEK, {52, 53}),
    (words.DAY | words.DAY_OF_YEAR, {28, 29, 30, 31, 365, 366}),
]
_ROWS_A_YEAR = {12: "month", 52: "week", 53: "week", 365: "day", 366: "day"}


def plausible_values(selection: Selection, times: Times, report: Report) -> list[Profile]:
    """Return the candidates for the values, from the first against which nothing speaks."""
    candidates = selection.values
    if len(selection.others) == 1:
        return candidates  # There was nothing to guess.
    faults: list[str] = []
    for rank, profile in enumerate(candidates):
        fault = None if profile.is_named(words.VALUE) else _fault(profile, candidates, times)
        if fault is None:
            if faults:
                report.note(f"Passed over {faults[0]}.")
            return candidates[rank:]
        faults.append(f"{quote(profile.name)}, which {fault}")
    names = listing([profile.name for profile in selection.others])
    raise FileError(
        f"No column seems to hold measurements; the likeliest is {faults[0]}. Give ",
        Option("value"),
        f" one of {names}.",
    )


def _fault(profile: Profile, candidates: list[Profile], times: Times) -> str | None:
    rows = spread(len(times.valid))
    known = times.valid[rows] & ~np.isnan(profile.spread_numbers)
    numbers = profile.spread_numbers[known]
    if len(numbers) >= _FEWEST_ROWS and np.ptp(numbers) > 0:
        for fault, agrees in _copies_of_time(numbers, times.values[rows[known]]):
            if agrees.all():
                return fault
    if _count_figures(profile) < _SPARSE * max(
        map(_count_figures, _measurements(candidates, profile))
    ):
        return "is mostly empty"
    return "only tells apart the rows of each time" if _is_label(profile, times) else None


def _measurements(candidates: list[Profile], own: Profile) -> Iterator[Profile]:
    yield own
    for profile in candidates[candidates.index(own) + 1 :]:
        if not (profile.is_identifier or profile.mentions(words.TIME)) and profile.varies:
            yield profile


def _count_figures(profile: Profile) -> int:
    cells = profile.column.cells
    return int(np.sum(kinds_of(cells[spread(len(cells))]) == Kind.NUMBER))


def _copies_of_time(numbers: Floats, times: pd.Index) -> Iterator[tuple[str, Mask]]:
    """Yield each way in which numbers could follow from their times, and the rows that do."""
    copy = "is the time again"
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.TimedeltaIndex):
        seconds = times.total_seconds().to_numpy()
        for unit in (1, 60, 3600):
            yield copy, np.abs(numbers - seconds / unit) < 0.01
    elif not isinstance(times, pd.DatetimeIndex):
        yield copy, numbers == times
        if times.min() >= 1500 and times.max() <= 2200:
            yield copy, np.floor(numbers) == np.floor(times)
    else:
        yield from _copies_of_dates(numbers, times.tz_localize(None))


def _copies_of_dates(numbers: Floats, dates: pd.DatetimeIndex) -> Iterator[tuple[str, Mask]]:
    copy = "is the time again"
    year, month, day = (part.to_numpy(np.int64) for part in (dates.year, dates.month, dates.day))
    yield copy, np.abs(np.floor(numbers) - year) <= 1  # A fiscal year may be one off.
    yield copy, numbers == 100 * year + month
    yield copy, numbers == 10_000 * year + 100 * month + day
    if numbers.min() > 10_000:  # Days or seconds since some epoch.
        days = (dates - dates[0]).total_seconds().to_numpy() / 86_400
        for unit in (1, 86_400, 86_400_000):
            yield copy, np.abs((numbers - numbers[0]) / unit - days) < 0.01
    if numbers.max() <= 366 and not np.any(numbers % 1):
        weekday = dates.day_of_week.to_numpy()
        fields = {
            "month": [month],
            "quarter": [dates.quarter],
            "week": [dates.isocalendar().week.to_numpy(int)],
            "day": [day, dates.day_of_year],
            "weekday": [weekday, weekday + 1, (weekday + 1) % 7, (weekday + 1) % 7 + 1],
            "length of the month": [dates.days_in_month],
            "hour": [dates.hour],
        }
        for name, versions in fields.items():
            for version in versions:
                yield f"is the {name} of the time", numbers == version


def _is_label(profile: Profile, times: Times) -> bool:
    """Tell whether each time has the same few numbers once each, as it would have age groups."""
    if 2 * len(set(profile.sample)) > len(profile.sample) or not has_repeats(
        times.values[times.valid]
    ):
        return False
    time_codes, distinct_times = pd.factorize(times.values[times.valid])
    codes, labels = profile.column.cells[times.valid].factorize()
    is_grid = len(distinct_times) > 1 and len(labels) * len(distinct_times) <= 1.25 * len(codes)
    return is_grid and are_distinct(combine(time_codes, [codes]))


def explain_repeats(
    selection: Selection,
    value: Profile,
    usable: Mask,
    keys: Positions,
    was_guessed: bool,
    report: Report,
) -> None:
    """Say which labels could explain repeated times, or refuse a guessed time that lacks a part.

    `keys` has a code for the time and the labels of each usable row.
    """
    n_keys = len(pd.unique(keys))
    n_repeats = len(keys) - n_keys
    if not n_repeats or selection.time is None:
        return
    n_groups = {
        one: combine(keys, [one.column.cells[usable].factorize()[0]]).max() + 1
        for one in label_columns(selection, value)
    }
    labels = [one for one, count in n_groups.items() if count > n_keys]
    explaining = [one for one in labels if n_groups[one] == len(keys)]
    if was_guessed:
        _check_time_is_whole(selection, explaining, keys)
    report.note(f"Times repeat, in {n_repeats:,} of {len(keys):,} rows.")
    if names := listing([one.name for one in dict.fromkeys([*explaining, *labels])]):
        report.note("If they belong to several series, ", Option("by"), f" can take {names}.")
    elif was_guessed:
        report.note(
            "No label explains that. If they are not replicates, check ", Option("time"), "."
        )


def label_columns(selection: Selection, value: Profile) -> list[Profile]:
    """Return the unused columns that could tell several series apart."""

    def is_label(profile: Profile) -> bool:
        n_distinct = len(set(profile.sample))
        is_name = not (profile.is_numeric or profile.holds_dates) and profile.repeats
        return n_distinct > 1 and (is_name or 2 * n_distinct <= len(profile.sample))

    return [one for one in selection.others if one.position != value.position and is_label(one)]


def _check_time_is_whole(selection: Selection, explaining: list[Profile], keys: Positions) -> None:
    """Refuse times whose repeats come from a part of the time that was not recognised."""
    time = selection.time
    assert time is not None
    name = " + ".join(one.name for one in (time, *selection.time_parts.values()))
    remedy = Message(
        "Give ",
        Option("time", name),
        " to keep it so, or ",
        Option("time", ROW),
        " to number the rows.",
    )
    parts = [
        one for one in explaining if one.is_numeric and one.is_named(words.TIME | words.MINUTE)
    ]
    if len(parts) < len(explaining):
        return
    if parts:
        raise FileError(
            f"The times in {quote(name)} repeat, and {quote(parts[0].name)} seems to be a part of "
            "them that cannot be joined to them. ",
            remedy,
        )
    if selection.time_parts:
        return
    numbers = plain_numbers(time.first_cells)
    ends = set(numbers[:-1][(numbers[1:] == 1) & (numbers[:-1] > 1)].tolist())
    if any(time.is_named(names) and ends and ends <= last for names, last in _ROUNDS):
        raise FileError(
            f"The times in {quote(name)} start again at 1, and no year says which is which. ",
            remedy,
        )
    counts = np.bincount(keys)[1:-1]
    if (
        time.holds_years
        and len(steps := {_ROWS_A_YEAR.get(count) for count in counts}) == 1
        and None not in steps
    ):
        raise FileError(
            f"Each year in {quote(name)} has {counts[0]} rows, but no column says which "
            f"{steps.pop()} a row is. ",
            remedy,
        )
