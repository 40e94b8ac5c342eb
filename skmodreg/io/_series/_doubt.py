"""The checks of a guessed time and of guessed values. In doubt, refuse, and name the option."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._typing import Floats
from .._errors import FileError, Option, listing, quote, refusal
from .._parsing import (
    Kind,
    Times,
    fits_format,
    holds_compact_dates,
    is_data,
    kinds_of,
    part_of_year,
    plain_numbers,
    words,
)
from .._tables import Report, spread
from ._groups import combine, has_repeats
from ._profile import Profile

#: Fewer values than this may equal their months, say, by chance.
_FEWEST_ROWS = 5
#: A column is mostly empty if it has less than this share of the figures of another candidate.
_SPARSE = 0.25
#: A counter moves by 1 in this share of its steps, of which there must be so many. The number of a
#: quarter does so in three steps of four.
_COUNTING, _FEWEST_STEPS = 0.7, 12
_ROWS = Option("time", "row")
_LIKE_A_DATE = re.compile(
    r"\D{0,4}\d{1,4}([-./]|年)\d\d?(?:\1|月)\d{1,4}(?![-./\d])|(?:19|20)\d\d[01]\d[0-3]\d\D"
    r"|\d\d?[-/ ]?[^\W\d]{3}\W?\d{2,4}\b|[0-3]\d/[0-3]\d\b"
)
_HAS_YEAR = re.compile(r".*(?<!\d)(?:19|20)\d\d(?!\d)")
_HAS_DIGIT = re.compile(r".*\d")
#: Dates in bare digits, which only the user can tell from numbers. A first zero may be lost.
_PACKED_DATES = [
    *((form, r"\d{3,4}(?:19|20)\d\d") for form in ("%d%m%Y", "%m%d%Y")),
    *((form, r"\d{5,6}") for form in ("%y%m%d", "%d%m%y", "%m%d%y")),
    ("%y%m%d%H", r"\d{8}"),
    ("%y%m%d%H%M", r"\d{10}"),
]


def check_time(time: Profile | None, profiles: list[Profile], report: Report) -> None:
    """Refuse numbers, or row numbers, as the time if the true time seems not to have been read."""
    if time and not time.is_numeric:
        return
    if time and (forms := _packed_formats(time)):
        cause = f"{time.column.cite(time.column.cells.filled.argmax())} may be a date or a number"
        raise refusal(cause, *(Option("time_format", form) for form in [*forms, "number"]))
    for other in profiles:
        if _is_unread_time(other, time):
            cell = other.column.cite((kinds_of(other.column.cells) == Kind.TEXT).argmax())
            raise refusal(f"{cell} cannot be read as a time", "time_format", "time", _ROWS)
    if time is None or _is_evident(time):
        return
    numeric = [one for one in profiles if one.is_numeric and not one.is_identifier]
    is_first = all(time.position <= one.position for one in numeric)
    if time.runs_like_time and (is_first or time.has_heading or len(numeric) <= 3):
        return
    if len(numeric) > 2:
        cause = f"No column is clearly the time; the likeliest is {quote(time.name)}"
        raise refusal(cause, Option("time", time.name), _ROWS, "header")
    report.note(f"{quote(time.name)} does not run like a time; ", _ROWS, " numbers the rows.")


def _is_evident(time: Profile) -> bool:
    return time.mentions(words.TIME) or time.holds_years or holds_compact_dates(time.sample)


def _packed_formats(time: Profile) -> list[str]:
    """Return the formats, such as that of 310321, that all numbers under a time's heading fit."""
    cells = np.unique(time.sample[time.kinds == Kind.NUMBER])
    is_meant = time.mentions(words.DATE | words.CLOCK) and len(cells) >= _FEWEST_ROWS
    if not is_meant or max(map(len, cells)) < 6 or holds_compact_dates(cells):  # 5: day numbers.
        return []
    forms = (form for form, look in _PACKED_DATES if all(re.fullmatch(look, one) for one in cells))
    return [form for form in forms if fits_format(cells, form).all()]


def _is_unread_time(text: Profile, time: Profile | None) -> bool:
    """Tell whether a column of text is more likely the time than the numbers that were chosen."""
    if text.is_numeric or text.holds_dates or text.holds_durations:
        return False
    is_named = time is not None and time.is_named(words.TIME)
    if time and is_named and (text.has_few_texts or not time.repeats):
        return False
    if text.is_named(words.DATE | words.YEAR):
        return True
    if not (text.is_full and text.varies) or text.mentions(words.GROUPS):
        return False
    cells = text.sample[text.kinds >= Kind.TEXT]

    def share(pattern: re.Pattern[str]) -> float:
        return sum(bool(pattern.match(cell)) for cell in cells) / len(cells)

    if share(_LIKE_A_DATE) > 0.5 or (text.mentions(words.TIME) and share(_HAS_YEAR)):
        return True
    if time and not is_named:
        months = {part_of_year(cell) for cell in cells if cell.strip(".").isalpha()} - {""}
        if len(months) > 3:
            return True
    # A first column that names each row by its digits, as "Week 3" does, may be the time.
    if text.position or text.repeats or text.is_identifier or (time and _is_evident(time)):
        return False
    return share(_HAS_DIGIT if time and not time.is_even else _HAS_YEAR) > 0.5


def plausible_values(
    candidates: list[Profile], others: list[Profile], times: Times, report: Report
) -> list[Profile]:
    """Drop the leading candidates for the values that are counters, labels or the like."""
    if len(others) == 1 and not others[0].mentions(words.TIME | words.COUNTER):
        return candidates  # There was nothing to guess.
    faults: list[str] = []
    for rank, profile in enumerate(candidates):
        fault = None if profile.is_named(words.VALUE) else _fault(profile, candidates, times)
        if fault is None:
            if faults:
                report.note(f"Passed over {faults[0]}.")
            return candidates[rank:]
        faults.append(f"{quote(profile.name)}, which {fault}")
    names = listing([profile.name for profile in others])
    cause = f"No column seems to hold measurements; the likeliest is {faults[0]}"
    raise FileError(f"{cause}. Give ", Option("value"), f" one of {names}.")


def _fault(profile: Profile, candidates: list[Profile], times: Times) -> str | None:
    """Say why a column is unlikely to hold the values, or return None."""
    later = candidates[candidates.index(profile) + 1 :]
    rivals = [one for one in later if not (one.is_identifier or one.mentions(words.TIME))]
    rivals = [one for one in rivals if one.varies]
    rows = spread(len(times.valid))
    numbers = plain_numbers(profile.column.cells[rows].strings())
    steps = np.diff(first := plain_numbers(profile.first_cells))
    known = times.valid[rows] & ~np.isnan(numbers)
    if known.sum() >= _FEWEST_ROWS and np.ptp(numbers[known]) > 0:
        may_be_timer = 0 <= first[0] <= steps[0] or isinstance(times.values, pd.TimedeltaIndex)
        may_be_timer &= any(not one.is_even for one in rivals)
        if fault := _follows_from_time(numbers[known], times.values[rows[known]], may_be_timer):
            return fault
    fewest = 0 if profile.is_named(words.COUNTER) else _COUNTING * max(len(steps), _FEWEST_STEPS)
    if max(np.sum(steps == 1), np.sum(steps == -1)) > fewest:
        return "is a counter"
    n_figures = [is_data(one.column.cells[rows]).sum() for one in (profile, *rivals)]
    if n_figures[0] < _SPARSE * max(n_figures):
        return "is mostly empty"
    return "only tells apart the rows of each time" if _is_label(profile, times) else None


def _follows_from_time(numbers: Floats, times: pd.Index, may_be_timer: bool) -> str | None:
    """Say how the numbers follow from their times, if all of them do."""
    copy = "is the time again"
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    is_clock = isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex)
    elapsed = np.asarray((times - times[0]).total_seconds() if is_clock else times - times[0])
    line = numbers[0] + elapsed * np.ptp(numbers) / (np.ptp(elapsed) or 1)
    # A straight line may be true values, unless it counts from 0 or is as large as a day number.
    is_suspect = may_be_timer or (is_clock and numbers[0] > 10_000)
    if is_suspect and np.abs(numbers - line).max() < min(0.01, np.ptp(numbers) / 1000):
        return copy
    if not isinstance(times, pd.DatetimeIndex):
        are_years = not is_clock and times.min() >= 1500 and times.max() <= 2200
        return copy if are_years and np.all(np.floor(numbers) == np.floor(times)) else None
    dates = times.tz_localize(None)
    year, month, day = (part.to_numpy(np.int64) for part in (dates.year, dates.month, dates.day))
    rises = np.all(np.diff(numbers[np.lexsort([numbers, dates])]) >= 0)  # Unlike a price near 2000.
    is_year = rises and np.all(np.abs(np.floor(numbers) - year) <= 1)  # A fiscal year is one off.
    if is_year or _equals_any(numbers, 100 * year + month, 10_000 * year + 100 * month + day):
        return copy
    steps, weekday = np.diff(numbers), dates.day_of_week.to_numpy()
    if not steps.min() < 0 < steps.max():  # True values may count up, but do not start again.
        return None
    fields = {
        "month": [month],
        "quarter": [dates.quarter],
        "week": [dates.isocalendar().week.to_numpy(int)],
        "day": [day, dates.day_of_year],
        "weekday": [weekday, weekday + 1, (weekday + 1) % 7, (weekday + 1) % 7 + 1],
        "length of the month": [dates.days_in_month],
        "hour": [dates.hour],
        "minute": [dates.minute],
    }
    names = (name for name, versions in fields.items() if _equals_any(numbers, *versions))
    return next((f"is the {name} of the time" for name in names), None)


def _equals_any(numbers: Floats, *others: ArrayLike) -> bool:
    return any(np.array_equal(numbers, other) for other in others)


def _is_label(profile: Profile, times: Times) -> bool:
    """Tell whether each time has the same few numbers equally often, as with age groups."""
    if not profile.has_few_texts or not has_repeats(known := times.values[times.valid]):
        return False
    time_codes, distinct_times = pd.factorize(known)
    codes, labels = profile.column.cells[times.valid].factorize()
    counts = np.bincount(combine(time_codes, [codes]))
    is_grid = len(counts) >= 0.8 * len(labels) * len(distinct_times) and len(distinct_times) > 1
    return bool(is_grid and len(labels) > 1 and np.mean(counts == counts.max()) >= 0.9)
