"""Local clocks behind times that are given in UTC."""

import numpy as np
import pandas as pd

from ..._typing import Floats

#: A zone for each common rule of daylight saving, with the place that the rule is known by.
CLOCK_RULES = {
    "Europe/Berlin": "Europe",
    "America/New_York": "North America",
    "Australia/Sydney": "Australia",
    "Pacific/Auckland": "New Zealand",
}
#: A rule is believed if it lowers the deviance by this much. That is three times what Kass and
#: Raftery (1995) call very strong evidence, since errors are seldom independent.
_EVIDENCE = 30.0


def guess_clock(dates: pd.DatetimeIndex, y: Floats) -> str | None:
    """Return a zone by whose clock the pattern of the day is steadier than by UTC, if any."""
    changes, dates = np.diff(y), dates[1:]
    best, zone = -_EVIDENCE, None
    by_utc = _unexplained(dates.tz_convert(None), changes)
    for name in CLOCK_RULES if by_utc > 0 else ():
        by_clock = _unexplained(dates.tz_convert(name).tz_localize(None), changes)
        deviance = len(changes) * np.log(by_clock / by_utc + 1e-300)
        if deviance < best:
            best, zone = deviance, name
    return zone


def _unexplained(clock: pd.DatetimeIndex, changes: Floats) -> float:
    """Return the variance that the time of day leaves."""
    by_time = pd.Series(changes).groupby((clock - clock.normalize()).to_numpy())
    spare = np.isfinite(changes).sum() - by_time.ngroups
    return float(np.nansum((changes - by_time.transform("mean")) ** 2) / spare) if spare > 0 else 0


def local_days(times: pd.Index) -> pd.DatetimeIndex | None:
    """Return the days that some times stand for, if they are one local hour given in UTC.

    Across a change of the clocks, such times have two times of day, an hour apart.
    """
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 7:
        return None
    clock = times.tz_localize(None)
    hours = np.asarray((clock - clock[0]) / pd.Timedelta(hours=1))
    slips = hours - 24 * np.round(hours / 24)
    is_daily = np.diff(hours).min() >= 23 and np.isin(slips, (-1, 0, 1)).all()
    # The clocks change twice a year.
    n_changes = np.count_nonzero(np.diff(slips))
    if not is_daily or np.ptp(slips) != 1 or n_changes > 2 + hours[-1] / 24 / 180:
        return None
    # The nearest midnight is right for local midnights within twelve hours of UTC.
    days = clock[0].round("D") + pd.to_timedelta(np.round(hours / 24), "D")
    return pd.DatetimeIndex(days, name=times.name)
