"""Choosing the columns of time and of values when the user has not."""

import re
from itertools import pairwise

import numpy as np

from .._errors import FileError, refusal
from .._parsing import holds_booleans, holds_compact_dates, plain_numbers, words, years_of
from .._tables import Table
from ._parts import PartFinder
from ._profile import Profile

_CODE = re.compile(r"[A-Z]{2,3}\d+|\d+-?[BHSUV]\d+|")


def choose_time(table: Table, profiles: list[Profile], n_values: int) -> Profile | None:
    """Return the time column, or None to number the rows; `n_values` are still to be chosen."""
    numeric = [profile for profile in profiles if profile.is_numeric]
    has_numbers_to_spare = len(numeric) > n_values
    return (
        _dated(profiles, has_numbers_to_spare)
        or _named_as_time(table, numeric)
        or _year_with_parts(numeric, n_values)
        or next(filter(_runs_as_a_clock, profiles), None)
        or (_likeliest_number(numeric, n_values) if has_numbers_to_spare else None)
    )


def finer_time(time: Profile, profiles: list[Profile]) -> Profile:
    """Return a column that divides the years in `time`, such as 1958.21, or else `time`."""
    if not (time.holds_years and time.repeats):
        return time
    years = years_of(time.first_cells)
    for profile in profiles:
        if profile is not time and profile.is_numeric and not profile.holds_years:
            starts = [cell[:4] for cell in profile.first_cells[years > 0]]
            is_time = holds_compact_dates(profile.sample) or np.all(profile.numbers < 2200)
            if is_time and starts == [*map(str, years[years > 0])]:
                return profile
    return time


def time_beside(table: Table, time: int, value: int) -> int:
    """Return the values' own time, where tables side by side have one each."""
    headings = table.headings
    if not len(headings) or not headings[0, time]:
        return time
    twins = headings[0, :value] == headings[0, time]
    return int(max(np.flatnonzero(twins), default=time))


def rank_values(profiles: list[Profile], first_time: int) -> list[Profile]:
    """Return the columns that could be the values, the likeliest first."""
    numeric = [profile for profile in profiles if profile.is_numeric]
    if all(profile.is_identifier for profile in numeric):
        numeric += [profile for profile in profiles if holds_booleans(profile.sample)]
    if not numeric:
        raise _no_values(profiles)
    measured = words.first_measured([profile.name for profile in numeric])

    def rank(profile: Profile) -> tuple[bool, ...]:
        numbers = profile.numbers
        counts = len(numbers) > 2 and np.array_equal(numbers - numbers[0], range(len(numbers)))
        are_labels = profile.has_few_texts and all(one[-1:].isalpha() for one in profile.sample)
        return (
            profile.is_named(words.TIME | words.MINUTE) or profile.is_identifier,
            profile.mentions(words.DATE),
            not profile.is_named(words.VALUE) or (profile.name == "Y" and not profile.varies),
            not profile.is_named(words.AMOUNT),
            counts or not profile.varies or are_labels,  # Such as the races 5k and 10k.
            profile.position < first_time,
            profile.name not in measured,
        )

    return sorted(numeric, key=rank)


def _dated(profiles: list[Profile], has_numbers_to_spare: bool) -> Profile | None:
    """Return the best column of dates, or one of years if that tells more rows apart."""
    dated = [one for one in profiles if one.holds_dates and not _holds_codes(one)]
    varied = [profile for profile in dated if profile.varies]  # Not a date of export.
    named = [profile for profile in varied if profile.is_named(words.TIME)]
    year = next((one for one in profiles if one.is_numeric and one.is_named(words.YEAR)), None)
    if dated and year and year.varies:
        n_years = len(set(year.sample))
        is_finer = any(one.is_full and len(set(one.sample)) > n_years for one in dated)
        if all(len(set(one.sample)) < n_years for one in named) and not (year.repeats and is_finer):
            return year
    if len(named) > 1:
        return min(named, key=lambda profile: profile.repeats)
    clocked = {one.position - 1 for one in profiles if one.holds_durations and one.varies}
    if varied or (dated and (dated[0].position in clocked or not has_numbers_to_spare)):
        return (named or varied or dated)[0]
    return None


def _holds_codes(profile: Profile) -> bool:
    """Tell whether "dates" are labels such as SY10 or 2001-B1, under a heading like "batch"."""
    return profile.is_named(words.GROUPS) and all(map(_CODE.fullmatch, profile.sample))


def _named_as_time(table: Table, numeric: list[Profile]) -> Profile | None:
    vocabularies = [words.YEAR, words.DATE]
    if np.count_nonzero((table.headings != "").any(axis=0)) > 1:
        vocabularies.append(words.TIME)  # A lone column named "time" or "x" holds values.
    named = (one for vocabulary in vocabularies for one in numeric if one.is_named(vocabulary))
    return next(named, None)


def _year_with_parts(numeric: list[Profile], n_values: int) -> Profile | None:
    """Return a year beside its months or days, even if the file covers only that one."""
    for profile in numeric[:3]:
        if not profile.has_heading and profile.holds_years and profile.repeats:
            n_parts = len(PartFinder(profile, numeric).find())
            return profile if 0 < n_parts < len(numeric) - n_values else None
    return None


def _runs_as_a_clock(profile: Profile) -> bool:
    """Tell the time of each row from a duration that was measured, such as that of a lap."""
    if not (profile.holds_durations and profile.varies):
        return False
    keys = [(len(cell), cell) for cell in profile.first_cells if cell]
    rises = np.mean([earlier <= later for earlier, later in pairwise(keys)] or [True])
    return profile.position == 0 or (profile.mentions(words.ELAPSED) and not 0.25 < rises < 0.75)


def _likeliest_number(numeric: list[Profile], n_values: int) -> Profile:
    """Return the best column, or else pandas' index where that is more than a count."""
    best, index = max(numeric, key=lambda one: _rank_as_time(one, numeric)), numeric[0]
    if index.is_index and index.is_ordered:
        has_gaps = np.any(np.diff(plain_numbers(index.first_cells)) != 1) or index.numbers[0] > 1
        if len(numeric) == n_values + 1 or (has_gaps and not best.runs_like_time):
            return index
    return best


def _rank_as_time(profile: Profile, numeric: list[Profile]) -> tuple[bool, ...]:
    steps = np.diff(profile.numbers)
    is_mentioned = profile.mentions(words.TIME)
    is_calendar = profile.holds_years or holds_compact_dates(profile.sample)
    is_calendar |= not profile.has_heading and _holds_decimal_years(profile)
    return (
        profile.varies and not profile.is_named(words.VALUE),
        is_calendar and (is_mentioned or profile.is_ordered or profile is numeric[0]),
        not profile.is_identifier,
        is_mentioned and profile.is_ordered,
        profile.is_ordered and np.allclose(steps, steps[0]),
        is_mentioned and profile is not numeric[-1],
    )


def _holds_decimal_years(profile: Profile) -> bool:
    years = plain_numbers(profile.first_cells)
    steps = np.diff(years)
    if len(steps) < 5 or not np.all((years > 1800) & (years < 2200)):
        return False
    return bool(0 < np.median(steps) < 1 and np.median(abs(steps / np.median(steps) - 1)) < 0.1)


def _no_values(others: list[Profile]) -> FileError:
    if not others:
        return FileError("There are no values: all but the time is empty.")
    column = others[-1].column
    last = column.cite(column.cells.filled.argmax())
    cause = f"No column of numbers is left for the values; the last holds {last}"
    return refusal(cause, "time", "value", "delimiter", "header")
