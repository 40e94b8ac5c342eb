"""The checks of a guessed time and of guessed values. In doubt, refuse, and name the option."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._typing import Floats
from .._errors import FileError, Option, listing, quote, refusal
from .._parsing import Kind, Times, kinds_of, part_of_year, plain_numbers, words
from .._tables import Mask, Report, spread
from ._groups import combine, has_repeats
from ._profile import Profile

#: Fewer values than this may equal their months, say, by chance.
_FEWEST_ROWS = 5
#: A column with a smaller share of the figures that another has is not the table's subject.
_SPARSE = 0.25
#: A counter goes up by 1 in this share of at least so many steps. Quarters do in three of four.
_COUNTING, _FEWEST_STEPS = 0.7, 12
_ROWS = Option("time", "row")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_LIKE_A_DATE = re.compile(
    r"\D{0,4}\d{1,4}([-./]|年)\d\d?(?:\1|月)\d{1,4}(?![-./\d])|(?:19|20)\d\d[01]\d[0-3]\d\D"
    r"|\d\d?[-/ ]?[^\W\d]{3}\W?\d{2,4}\b"
)


def check_time(time: Profile | None, profiles: list[Profile]) -> None:
    """Refuse to let numbers, or those of the rows, stand in for a time that was not understood."""
    is_named = time is not None and time.is_named(words.TIME)
    if time and (not time.is_numeric or (is_named and not time.repeats)):
        return
    for one in profiles:
        if one is time or one.is_numeric or one.holds_dates or one.holds_durations:
            continue
        is_label = is_named and one.has_few_texts
        if _looks_like_time(one, time is not None and not is_named) and not is_label:
            cell = one.column.cite((kinds_of(one.column.cells) == Kind.TEXT).argmax())
            raise refusal(f"{cell} cannot be read as a time", "time_format", "time", _ROWS)
    if time is None or time.mentions(words.TIME) or time.holds_years or time.runs_like_time:
        return
    if sum(one.is_numeric and not one.is_identifier for one in profiles) > 2:
        cause = f"No column runs like a time; the likeliest is {quote(time.name)}"
        raise refusal(cause, Option("time", time.name), _ROWS, "header")


def _looks_like_time(profile: Profile, with_months: bool) -> bool:
    if profile.is_named(words.DATE | words.YEAR):
        return True
    cells = profile.sample[profile.kinds >= Kind.TEXT]
    if not (profile.is_full and profile.varies) or profile.mentions(words.GROUPS):
        return False
    months = {part_of_year(cell) for cell in cells if cell.strip(".").isalpha()} - {""}
    is_dated = profile.mentions(words.TIME) and any(map(_YEAR.search, cells))
    n_dates = sum(bool(_LIKE_A_DATE.match(cell)) for cell in cells)
    return is_dated or 2 * n_dates > len(cells) or (with_months and len(months) > 3)


def plausible_values(
    candidates: list[Profile], others: list[Profile], times: Times, report: Report
) -> list[Profile]:
    """Return the candidates for the values, from the first against which nothing speaks."""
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
    rows = spread(len(times.valid))
    known = times.valid[rows] & ~np.isnan(profile.spread_numbers)
    numbers = profile.spread_numbers[known]
    if len(numbers) >= _FEWEST_ROWS and np.ptp(numbers) > 0:
        for fault, agrees in _copies_of_time(numbers, times.values[rows[known]]):
            if agrees.all():
                return fault
    steps = np.diff(plain_numbers(profile.first_cells))
    n_counted = max(np.sum(steps == 1), np.sum(steps == -1))
    fewest = 0 if profile.is_named(words.COUNTER) else _COUNTING * max(len(steps), _FEWEST_STEPS)
    if n_counted > fewest:
        return "is a counter"
    later = candidates[candidates.index(profile) + 1 :]
    rivals = (one for one in later if not (one.is_identifier or one.mentions(words.TIME)))
    n_figures = _count_figures(profile)
    if any(one.varies and n_figures < _SPARSE * _count_figures(one) for one in rivals):
        return "is mostly empty"
    return "only tells apart the rows of each time" if _is_label(profile, times) else None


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
        if times.min() >= 1500 and times.max() <= 2200:
            yield copy, np.floor(numbers) == np.floor(times)
    else:
        yield from _copies_of_dates(numbers, times.tz_localize(None))


def _copies_of_dates(numbers: Floats, dates: pd.DatetimeIndex) -> Iterator[tuple[str, Mask]]:
    copy = "is the time again"
    year, month, day = (part.to_numpy(np.int64) for part in (dates.year, dates.month, dates.day))
    if np.all(np.diff(numbers[np.lexsort([numbers, dates])]) >= 0):  # Unlike a price near 2,000.
        yield copy, np.abs(np.floor(numbers) - year) <= 1  # A fiscal year may be one off.
    yield copy, numbers == 100 * year + month
    yield copy, numbers == 10_000 * year + 100 * month + day
    if numbers.min() > 10_000:  # Days or seconds since some epoch.
        days = (dates - dates[0]).total_seconds().to_numpy() / 86_400
        for unit in (1, 86_400, 86_400_000):
            yield copy, np.abs((numbers - numbers[0]) / unit - days) < 0.01
    # A count that never starts again may be a straight line of true values.
    steps = np.diff(numbers)
    if numbers.max() <= 366 and not np.any(numbers % 1) and steps.min() < 0 < steps.max():
        weekday = dates.day_of_week.to_numpy()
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
        for name, versions in fields.items():
            yield from ((f"is the {name} of the time", numbers == one) for one in versions)


def _is_label(profile: Profile, times: Times) -> bool:
    """Tell whether each time has the same few numbers equally often, as with age groups."""
    if not profile.has_few_texts or not has_repeats(known := times.values[times.valid]):
        return False
    time_codes, distinct_times = pd.factorize(known)
    codes, labels = profile.column.cells[times.valid].factorize()
    counts = np.bincount(combine(time_codes, [codes]))
    is_grid = len(counts) >= 0.8 * len(labels) * len(distinct_times) and len(distinct_times) > 1
    return bool(is_grid and len(labels) > 1 and np.mean(counts == counts.max()) >= 0.9)
