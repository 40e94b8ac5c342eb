"""Times that repeat: which labels could explain them, and whether the time lacks a part."""

import numpy as np
import pandas as pd

from .._errors import FileError, Option, listing, quote, refusal
from .._parsing import plain_numbers, words
from .._tables import Mask, Positions, Report
from ._groups import combine
from ._profile import Profile
from ._select import ROW, Selection

#: The headings of counts that start again, and the numbers on which they end.
_ROUNDS = [
    (words.MONTH, {12}),
    (words.QUARTERS, {4}),
    (words.WEEK, {52, 53}),
    (words.DAY | words.DAY_OF_YEAR, {28, 29, 30, 31, 365, 366}),
]
_ROWS_A_YEAR = {"month": {12}, "week": {52, 53}, "day": {365, 366}}


def explain_repeats(
    selection: Selection, value: Profile, usable: Mask, keys: Positions, report: Report
) -> None:
    """Say which labels could explain repeated times, or refuse a guessed time that lacks a part.

    `keys` has a code for the time and the labels of each usable row.
    """
    n_keys = len(pd.unique(keys))
    if n_keys == len(keys) or selection.time is None:
        return
    n_groups = {
        one: combine(keys, [one.column.cells[usable].factorize()[0]]).max() + 1
        for one in label_columns(selection, value)
    }
    explaining = [one for one, count in n_groups.items() if count == len(keys)]
    partly = [one for one, count in n_groups.items() if n_keys < count < len(keys)]
    if selection.is_time_guessed and (cause := _missing_part(selection.time, explaining, keys)):
        raise _lacks_part(selection, cause)
    report.note(f"Times repeat, in {len(keys) - n_keys:,} of {len(keys):,} rows.")
    if names := listing([one.name for one in explaining + partly]):
        report.note("If they belong to several series, ", Option("by"), f" can take {names}.")
    elif selection.is_time_guessed:
        report.note("No label explains it. Unless they are replicates, check ", Option("time"), ".")


def check_one_round(selection: Selection, times: pd.Index) -> None:
    """Refuse guessed times that pass from December to January with no new year to say so.

    Sorting them would put the end of a fiscal year, or of a flu season, before its start.
    """
    time = selection.time
    if not (time and selection.is_time_guessed) or selection.by or times.is_monotonic_increasing:
        return
    if selection.time_parts and isinstance(times, pd.PeriodIndex | pd.DatetimeIndex):
        dates = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
        days_back = (dates[:-1] - dates[1:]).days
        wraps = bool(np.any((days_back >= 270) & (days_back <= 366)))
    else:
        wraps = _starts_again(time)
    if wraps and np.mean(np.diff(times.argsort().argsort()) == 1) >= 0.5:
        raise _lacks_part(selection, "start again with no new year, as in a fiscal year")


def _lacks_part(selection: Selection, cause: str) -> FileError:
    name = " + ".join(one.name for one in (selection.time, *selection.time_parts.values()) if one)
    return refusal(f"The times in {quote(name)} {cause}", Option("time", name), Option("time", ROW))


def _starts_again(time: Profile) -> bool:
    numbers = plain_numbers(time.first_cells)
    ends = set(numbers[:-1][(numbers[1:] == 1) & (numbers[:-1] > 1)].tolist())
    return bool(ends) and any(time.is_named(names) and ends <= last for names, last in _ROUNDS)


def label_columns(selection: Selection, value: Profile) -> list[Profile]:
    """Return the unused columns that could tell several series apart."""

    def is_label(profile: Profile) -> bool:
        if profile.has_few_texts or len(profile.sample) < 2:
            return len(set(profile.sample)) > 1
        if profile.is_numeric:
            return profile.is_named(words.TIME)
        return profile.repeats and not profile.holds_dates

    return [one for one in selection.others if one.position != value.position and is_label(one)]


def _is_part(profile: Profile, time: Profile) -> bool:
    """Tell a part of the time, such as months in a language that is not known, from labels."""
    if profile.is_numeric:
        return profile.is_named(words.TIME | words.MINUTE)
    has_twelve = not profile.has_heading and time.has_heading and len(set(profile.sample)) == 12
    return time.holds_years and (has_twelve or profile.is_named(words.MONTH | words.QUARTERS))


def _missing_part(time: Profile, explaining: list[Profile], keys: Positions) -> str | None:
    """Describe the sign, if there is one, that the repeats come from a lost part of the time."""
    parts = [one for one in explaining if _is_part(one, time)]
    if any(one not in parts and (one.is_identifier or not one.is_numeric) for one in explaining):
        return None
    if parts:
        return f"repeat, and {quote(parts[0].name)} seems to be a part of them that cannot be read"
    if explaining:
        return None
    if _starts_again(time):
        return "start again at 1, and no year says which is which"
    counts = np.unique(keys, return_counts=True)[1][1:-1]  # The first and last may be cut short.
    for unit, lengths in _ROWS_A_YEAR.items():
        if time.holds_years and len(counts) and set(counts.tolist()) <= lengths:
            return f"have {counts[0]} rows each, but no column says which {unit} a row is"
    return None
