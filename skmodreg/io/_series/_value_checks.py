"""Checks of the guessed values. A column that fails gives way to the next, or to an error."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._typing import Floats
from .._errors import FileError, Option, listing, quote
from .._parsing import Kind, Times, kinds_of, words
from .._tables import Mask, Report, spread
from ._groups import combine, has_repeats
from ._profile import Profile
from ._select import Selection

#: Fewer values than this may equal their months, say, by chance.
_FEWEST_ROWS = 5
#: A column with a smaller share of the figures that another has is not the table's subject.
_SPARSE = 0.25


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
    rivals = (
        one
        for one in candidates[candidates.index(profile) + 1 :]
        if one.varies and not (one.is_identifier or one.mentions(words.TIME))
    )
    n_figures = _count_figures(profile)
    if any(n_figures < _SPARSE * _count_figures(one) for one in rivals):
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
        }
        for name, versions in fields.items():
            for version in versions:
                yield f"is the {name} of the time", numbers == version


def _is_label(profile: Profile, times: Times) -> bool:
    """Tell whether each time has the same few numbers equally often, as with age groups."""
    if not profile.has_few_texts or not has_repeats(known := times.values[times.valid]):
        return False
    time_codes, distinct_times = pd.factorize(known)
    codes, labels = profile.column.cells[times.valid].factorize()
    counts = np.bincount(combine(time_codes, [codes]))
    is_grid = len(counts) >= 0.8 * len(labels) * len(distinct_times) and len(distinct_times) > 1
    return bool(is_grid and len(labels) > 1 and np.mean(counts == counts.max()) >= 0.9)
