"""Patterns that follow the day of the month, such as pay days and billing runs."""

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints

#: Days 1 to 27 are counted from a month's start, and its last three from its end. That leaves
#: the 28th of a long month as the day with which the others are compared.
_N_COLUMNS, _FROM_START = 30, 27
#: No test is tried on fewer days: five months of working days.
_FEWEST_DAYS = 105
#: Noise passes this many standard errors in one of 60 tests about 2% of the time.
_CRITICAL = 3.6
#: The same for Student's t over the twelve months, at about 5%.
_AGREEMENT = 4.5


def months_of(days: Ints) -> Ints:
    """Return the month of each day. Both are counted from the start of 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Ints) -> Ints:
    """Return the first day of each month, counted as in `months_of`."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def month_day_columns(days: Ints) -> Floats:
    """Return an indicator for each day of the month, given days since 1970."""
    return (month_day_slots(days)[:, None] == np.arange(_N_COLUMNS)).astype(np.float64)


def follows_month(days: Ints, y: Floats) -> bool:
    """Tell whether some day of the month is high or low in month after month.

    The test is on ranks, so a few breaks, outliers or yearly holidays cannot decide it. Months are
    nearly independent even if days are not, so it also holds under correlated noise.
    """
    daily = pd.Series(y).groupby(days).mean()
    if len(daily) < _FEWEST_DAYS:
        return False
    days = daily.index.to_numpy()
    weekdays, slots = days % 7, month_day_slots(days)
    months = months_of(days) % 12
    # The first contrast finds a slow swing within the month. The second finds a single day, also
    # in a series that wanders.
    for contrast in (daily - daily.rolling(29, center=True).mean(), daily.diff()):
        # Ranks within each weekday leave the week out. Rounding lets an exact pattern tie.
        by_weekday = (contrast / (np.ptp(y) or 1.0)).round(9).groupby(weekdays)
        ranks = (by_weekday.rank() - 0.5) / by_weekday.transform("count") - 0.5
        by_slot = ranks.groupby(slots)
        is_odd = by_slot.sum().abs() > _CRITICAL * np.sqrt(by_slot.count() / 12)
        # What happens every December repeats too, so the twelve months must also agree.
        by_month = ranks.groupby([slots, months]).mean().groupby(level=0)
        if (is_odd & (by_month.mean().abs() > _AGREEMENT * by_month.sem())).any():
            return True
    return False


def month_day_slots(days: Ints) -> Ints:
    """Return each day's column, or `_N_COLUMNS` for the day that has none."""
    months = months_of(days)
    start, end = first_days(months), first_days(months + 1)
    from_start = np.where(days - start < _FROM_START, days - start, _N_COLUMNS)
    return np.where(end - days <= _N_COLUMNS - _FROM_START, _N_COLUMNS + days - end, from_start)
