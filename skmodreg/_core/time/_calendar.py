"""Dates as numbers and back."""

from dataclasses import dataclass
from datetime import timedelta, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints

_DAY = 86_400
_YEAR = 365.2425 * _DAY
SECONDS_PER = {
    "year": _YEAR,
    "quarter": _YEAR / 4,
    "month": _YEAR / 12,
    "week": 7.0 * _DAY,
    "day": float(_DAY),
    "hour": 3600.0,
    "minute": 60.0,
    "second": 1.0,
    "millisecond": 1e-3,
    "microsecond": 1e-6,
    "nanosecond": 1e-9,
}
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True)
class Calendar:
    """Counts dates in a unit, from the first date of the training data.

    Elapsed time would make yearly, monthly and (across daylight saving) daily series unevenly
    spaced, and so bend a straight line. Such series are counted as their users count them.

    Attributes
    ----------
    first : Timestamp
        The date that counts as 0.
    unit : str
        A key of `SECONDS_PER`.
    wall_clock : bool
        Count local time: all dates share a time of day.
    month_offset : int or None
        Count calendar months: all dates lie this many seconds from the start of a month.
    """

    first: pd.Timestamp
    unit: str
    wall_clock: bool
    month_offset: int | None

    @classmethod
    def from_dates(cls, dates: pd.DatetimeIndex, unit: str) -> "Calendar":
        """Choose how to count these dates; ``unit="auto"`` goes by their usual step."""
        dates = dates.unique().sort_values()
        seconds, fraction = _split(dates.tz_localize(None))
        daily = np.ptp(seconds % _DAY) == 0 and np.ptp(fraction) == 0
        if unit == "auto":
            unit = usual_unit(np.diff(seconds) + np.diff(fraction))
        wall_clock = bool(daily and SECONDS_PER[unit] >= _DAY)
        month_offset = None
        if wall_clock and SECONDS_PER[unit] >= SECONDS_PER["month"]:
            months = _month_of(seconds)
            for offsets in (seconds - _start_of(months + 1), seconds - _start_of(months)):
                if np.ptp(offsets) == 0:
                    month_offset = int(offsets[0])
                    break
        return cls(dates[0], unit, wall_clock, month_offset)

    @property
    def zone(self) -> tzinfo | None:
        """The time zone of the training data."""
        return self.first.tz

    def count(self, dates: pd.DatetimeIndex) -> Floats:
        """Return the units from `first` to each date. Naive dates are read as local ones."""
        if self.zone is None and dates.tz is not None:
            raise ValueError(
                "These dates have a time zone, but the dates in fit had none. "
                "Remove it with tz_localize(None)."
            )
        if self.zone is not None and dates.tz is None:
            dates = self._localize(dates)
        seconds, fraction = self._read(dates)
        first_seconds, first_fraction = self._read_first()
        if self.month_offset is None:
            elapsed = (seconds - first_seconds) + (fraction - first_fraction)
            return elapsed / SECONDS_PER[self.unit]
        seconds = seconds - self.month_offset
        months = _month_of(seconds)
        start, end = _start_of(months), _start_of(months + 1)
        whole = months - _month_of(first_seconds - self.month_offset)
        part = (seconds - start + fraction - first_fraction) / (end - start)
        return (whole + part) / self._months_per_unit

    def dates(self, counts: Floats) -> pd.DatetimeIndex:
        """Invert `count`. A count that is not finite, or beyond all dates, gives NaT."""
        first_seconds, first_fraction = self._read_first()
        valid = np.abs(counts) * SECONDS_PER[self.unit] < 2e5 * _YEAR
        counts = np.where(valid, counts, 0.0)
        if self.month_offset is None:
            base, elapsed = first_seconds, counts * SECONDS_PER[self.unit]
        else:
            whole, part = np.divmod(counts * self._months_per_unit, 1.0)
            months = _month_of(first_seconds - self.month_offset) + whole.astype(np.int64)
            base = _start_of(months) + self.month_offset
            elapsed = part * (_start_of(months + 1) - _start_of(months))
        # Digits far below the unit are rounding error; keep a millionth of it.
        digits = int(np.clip(np.ceil(6 - np.log10(SECONDS_PER[self.unit])), 0, 9))
        resolution = "ns" if digits > 6 and np.all(np.abs(base + elapsed) < 9e9) else "us"
        ticks = _TICKS_PER_SECOND[resolution]
        offset = np.round((np.round(elapsed, digits) + first_fraction) * ticks).astype(np.int64)
        stamps = (base * ticks + offset).astype(f"datetime64[{resolution}]")
        stamps[~valid] = np.datetime64("NaT")
        dates = pd.DatetimeIndex(stamps)
        if self.zone is None:
            return dates
        if self.wall_clock:
            return self._localize(dates)
        return dates.tz_localize("UTC").tz_convert(self.zone)

    @property
    def _months_per_unit(self) -> int:
        return round(SECONDS_PER[self.unit] / SECONDS_PER["month"])

    def _localize(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        summer = np.ones(len(dates), dtype=bool)
        return dates.tz_localize(self.zone, ambiguous=summer, nonexistent="shift_forward")

    def _read_first(self) -> tuple[Ints, Floats]:
        # From a list, pandas 2 would make nanoseconds, which reach back only to 1677.
        first = pd.DatetimeIndex(np.array([self.first.asm8]))
        return self._read(first if self.zone is None else first.tz_localize("UTC"))

    def _read(self, dates: pd.DatetimeIndex) -> tuple[Ints, Floats]:
        if self.zone is not None:
            dates = dates.tz_convert(self.zone if self.wall_clock else "UTC").tz_localize(None)
        return _split(dates)


def usual_unit(steps: Floats) -> str:
    """Return the longest unit that the usual step, given in seconds, about fills."""
    step = np.median(np.abs(steps)) if len(steps) else _DAY
    return next((unit for unit, size in SECONDS_PER.items() if step >= 0.9 * size), "nanosecond")


def is_duration(value: Any) -> bool:
    """Tell whether a value is a length of time, such as a `pandas.Timedelta`."""
    return isinstance(value, timedelta | np.timedelta64)


def _split(dates: pd.DatetimeIndex) -> tuple[Ints, Floats]:
    """Return whole seconds and their fractions apart: one float cannot hold both."""
    ticks = _TICKS_PER_SECOND[dates.unit]
    seconds, remainder = np.divmod(dates.to_numpy().view(np.int64), ticks)
    return seconds, remainder / ticks


def _month_of(seconds: Ints) -> Ints:
    return seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def _start_of(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
