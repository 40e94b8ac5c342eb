"""Days that stand out again and again: in each month, or in each year."""

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from ..._typing import Floats, Ints
from ._holidays import Holidays, listed_days
from ._month_days import first_days, month_day_slots, months_of

#: The keys of `day_keys` are below this.
N_KEYS = 2 * 12 * 35
#: A day's effect is shrunk to 0 within this many standard errors: noise passes 3 in 0.3% of days.
_THRESHOLD = 3.0
#: Among 365 days of noise, one usually passes that. So a kind of key is used only if one of its
#: days passes this many standard errors, as noise does in 1% of series.
_GATE = 4.2
#: A day is compared with the median of the days about it, so that a slow swing is no special day.
_WINDOW = 15


def day_keys(days: Ints) -> Ints:
    """Label each day in four ways, a row each. Each is fitted to what the earlier ones leave.

    The labels, or keys, are the day of the month; the date; the date on working days and at
    weekends, since a day off changes little on a Sunday; and days such as the fourth Thursday of
    November.
    """
    months = months_of(days)
    day, month = days - first_days(months), 35 * (months % 12)
    date, weekday = month + day, month + day // 7 * 7 + days % 7
    return np.array([month_day_slots(days), date, 2 * date + is_weekend(days), weekday])


def is_weekend(days: Ints) -> np.ndarray:
    """Tell Saturdays and Sundays. Day 0 was a Thursday."""
    return (days + 3) % 7 >= 5


def recurring_effects(residuals: Floats, days: Ints, is_seen: np.ndarray) -> Floats:
    """Return the effects of the `day_keys`, of shape (rows, kinds of key, `N_KEYS`).

    An effect is the median over its days, so it must show in most of them, and at least twice.
    """
    distinct, daily, noise = _by_day(residuals, days, is_seen)
    kinds = day_keys(distinct)
    effects = np.zeros((len(daily), len(kinds), N_KEYS))
    for kind, keys in enumerate(kinds):
        medians, sizes = _cautious_medians(daily, keys)
        # A median has the variance of a mean times pi / 2.
        variances = noise**2 * np.where(sizes > 2, np.pi / 2, 1) / np.maximum(sizes, 1)
        squares, bounds = medians**2 * (sizes > 1), _THRESHOLD**2 * variances + 1e-300
        is_used = (squares > _GATE**2 * variances).any(axis=1, keepdims=True)
        kept = 1 - (bounds / np.maximum(squares, bounds)) ** 2
        effects[:, kind, : medians.shape[1]] = medians * kept * is_used
        daily -= effects[:, kind, keys]
    return effects


def recurring_dates(residuals: Floats, days: Ints) -> Holidays:
    """Return the days of the year on which one series stands out, named such as "25 December"."""
    given = residuals[None], days, np.ones((1, len(days)), dtype=bool)
    if not _has_clear_day(*_by_day(*given)):
        return Holidays()
    effects = recurring_effects(*given)[0]
    every = listed_days(int(days[0]))
    keys = day_keys(every)
    # A date is fitted apart on working days and at weekends, whichever of its keys showed it.
    is_date = (effects[1, keys[1]] != 0) | (effects[2, keys[2]] != 0)
    found = {}
    for kind, is_found in [(2, is_date), (3, effects[3, keys[3]] != 0)]:
        for key in np.intersect1d(keys[kind, is_found], day_keys(days)[kind]):
            own = every[keys[kind] == key]
            found[_name(int(own[0]), by_weekday=kind == 3)] = list(own)
    return Holidays.of(found)


def _by_day(residuals: Floats, days: Ints, is_seen: np.ndarray) -> tuple[Ints, Floats, Floats]:
    """Return the distinct days, how far each stands out in each row, and each row's noise."""
    distinct, starts = np.unique(days, return_index=True)
    counts = np.add.reduceat(is_seen, starts, axis=1, dtype=float)
    daily = np.add.reduceat(residuals * is_seen, starts, axis=1) / np.maximum(counts, 1)
    daily -= np.array([median_filter(row, _WINDOW, mode="reflect") for row in daily])
    # For normal noise, 80% of the sizes are within 1.28 standard deviations.
    noise = np.quantile(np.abs(daily), 0.8, axis=1, keepdims=True) / 1.28
    daily[counts == 0] = np.nan
    return distinct, daily, noise


def _has_clear_day(days: Ints, daily: Floats, noise: Floats) -> bool:
    """Tell whether some day stands out in each of three or more years.

    Heavy tails often make a day stand out twice, which a summary must not call a holiday.
    """
    sides = pd.Series(np.sign(daily[0]) * (np.abs(daily[0]) > _THRESHOLD * noise[0] + 1e-9))
    years = (sides.groupby(keys) for keys in day_keys(days)[1:])
    return any(((one.size() >= 3) & (one.sum().abs() == one.size())).any() for one in years)


def _name(day: int, by_weekday: bool) -> str:
    date = pd.Timestamp(np.datetime64(day, "D"))
    if not by_weekday:
        return f"{date.day} {date.month_name()}" + " at a weekend" * (date.day_of_week >= 5)
    ordinal = ("first", "second", "third", "fourth", "fifth")[(date.day - 1) // 7]
    return f"the {ordinal} {date.day_name()} of {date.month_name()}"


def _cautious_medians(values: Floats, keys: Ints) -> tuple[Floats, Ints]:
    """Return each key's median and count. Of two middle values, the one nearer to 0 is taken."""
    order, counts = np.argsort(keys, kind="stable"), np.bincount(keys)
    ranks = np.arange(len(keys)) - (counts.cumsum() - counts)[keys[order]]
    table = np.full((len(values), len(counts), counts.max()), np.nan)
    table[:, keys[order], ranks] = values[:, order]
    table.sort(axis=2)
    sizes = np.count_nonzero(~np.isnan(table), axis=2, keepdims=True)
    low, high = (np.take_along_axis(table, k, axis=2) for k in ((sizes - 1) // 2, sizes // 2))
    return np.nan_to_num(np.clip(0.0, low, high))[:, :, 0], sizes[:, :, 0]
