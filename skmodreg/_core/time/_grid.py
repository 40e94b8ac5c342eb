"""The evenly spaced times on which a series lies, whether or not it has a value at each."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ..._typing import Ints
from .._record import FormerTuple

#: Times count as uneven where a greater share of the steps than this has no row.
MAX_ABSENT = 0.25

_DAY, _WEEK = pd.Timedelta(days=1), pd.Timedelta(weeks=1)
_UNITS = {pd.Timedelta(**{f"{name}s": 1}): name for name in ("minute", "hour", "day", "week")}
_MONTH_UNITS = {1: "month", 3: "quarter", 12: "year"}
_MONTH_ANCHORS = (
    pd.offsets.MonthEnd,
    pd.offsets.MonthBegin,
    pd.offsets.BMonthEnd,
    pd.offsets.BMonthBegin,
)
# Opening hours are believed only of this many rows, which fill this share of the open steps.
_MIN_ROWS, _MIN_FILLED = 10, 0.7
# A fractional time, such as a twelfth rounded in a file, may miss its step by this share.
_ROUNDING = 0.2
# Days, weeks and working days are counted in blocks of this many.
_CACHED_STEPS, _CACHED_OFFSETS = 512, (pd.offsets.Day, pd.offsets.Week, pd.offsets.BusinessDay)


@dataclass(frozen=True)
class TimeGrid(FormerTuple):
    """Maps times to positions 0, 1, 2, ... and back.

    Attributes
    ----------
    first : Index
        One time, from which the steps are counted.
    freq : DateOffset or None
        The step of dates, periods and durations. None for numbers.
    stride : int or float
        The step of numbers, or that of periods as a multiple of `freq`.
    is_open : tuple of bool, optional
        For each step of the week that starts at `first`, whether it has a position. A shop that
        is closed at night or on Sundays has none then.
    """

    first: pd.Index
    freq: Any
    stride: int | float = 1
    is_open: tuple[bool, ...] | None = None

    @classmethod
    def infer(cls, times: pd.Index, samples: Iterable[pd.Index] = ()) -> "TimeGrid":
        """Find the longest step on which some sorted, distinct times lie.

        For a panel, `samples` are the times of a few of its series. Dates then get the grid that
        suits most of them, so that one bad series does not decide.
        """
        grid = cls._through(times)
        if not isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
            return grid
        samples = [each.unique().sort_values() for each in samples]
        if len(samples) < 2 or grid._filled(times) == min(map(grid._filled, samples)) == 1:
            return grid
        rivals = [cls._through(each)._back_to(times[0]) for each in samples if len(each) > 2]
        return max([grid, *rivals], key=lambda rival: sum(map(rival._filled, samples)))

    @classmethod
    def _through(cls, times: pd.Index) -> "TimeGrid":
        first = times[:1]
        if isinstance(times, pd.PeriodIndex):
            stride = _common_step(times.asi8) // times.freq.n
            return cls(first, times.freq, max(stride, 1))._without_closed(times)
        if not isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
            return cls(first, None, _number_step(times.to_numpy()))
        if freq := times.freq or type(times)(times, freq="infer").freq:
            return cls(first, freq)
        return cls(first, _date_step(times))._without_closed(times)

    def _without_closed(self, times: pd.Index) -> "TimeGrid":
        """Leave out the hours and weekdays that never have a row, if the rest are well filled."""
        step = self._duration
        if step is None or step < pd.Timedelta(minutes=1) or _DAY % step or len(times) < _MIN_ROWS:
            return self
        clock = _wall_clock(times)
        counts, remainders = np.divmod((clock - clock[0]).to_numpy(), step.to_timedelta64())
        if remainders.any() or counts[-1] < len(counts):
            return self
        is_open = _open_steps(counts, pd.date_range(clock[0], periods=_WEEK // step, freq=step))
        grid = replace(self, is_open=tuple(is_open.tolist()))
        if is_open.all() or grid._filled(times) < _MIN_FILLED:
            return self
        is_working_week = step == _DAY and is_open.sum() == 5 and clock.day_of_week.max() == 4
        if is_working_week and isinstance(times, pd.DatetimeIndex):
            return TimeGrid(self.first, pd.offsets.BusinessDay())
        return grid

    def _back_to(self, earliest: Any) -> "TimeGrid":
        """Return the same grid, begun early enough to reach `earliest`."""
        if self.is_open is None:
            return replace(self, first=replace(self, freq=-self.freq)._range(end=earliest)[-1:])
        weeks = -((earliest - self.first[0]) // _WEEK)
        return replace(self, first=self.first - pd.DateOffset(weeks=weeks))

    def _filled(self, times: pd.Index) -> float:
        """Return the share of the steps between their ends that some times fill; 0 if off them."""
        positions = self.positions(times)
        return 0.0 if positions.min() < 0 else len(positions) / (np.ptp(positions) + 1)

    @property
    def _duration(self) -> Any:
        """The `Timedelta` of a step on the clock; None unless it is always the same."""
        if isinstance(self.freq, pd.offsets.Week):
            return _WEEK * self.freq.n * self.stride
        if isinstance(self.freq, pd.offsets.Tick | pd.offsets.Day):
            return pd.Timedelta(self.freq.nanos * self.stride)
        return None

    @property
    def _n_months(self) -> int:
        """The calendar months in a step; 0 if it is no whole number of them."""
        if self.freq is None or self._duration is not None:
            return 0
        days = np.diff(_wall_clock(self.labels(0, 3))) / _DAY
        return round(days.mean() / 30.44) if days.min() > 25 else 0

    @property
    def unit(self) -> str:
        """What a step is called, such as "month" or "working day"; "step" if it has no name."""
        if type(self.freq) is pd.offsets.BusinessDay and self.freq.n == 1:
            return "working day"
        return _MONTH_UNITS.get(self._n_months) or _UNITS.get(self._duration, "step")

    @property
    def seasons(self) -> tuple[int, ...]:
        """The steps in the usual cycles of the calendar: a day and a week, or else a year."""
        if months := self._n_months:
            return (12 // months,) if months < 12 and 12 % months == 0 else ()
        step = self._duration
        if step == _WEEK:
            return (52,)
        if self.is_open is None and step is not None:
            cycles = [] if _DAY % step else [_DAY // step, _WEEK // step]
        elif self.is_open is not None or isinstance(
            self.freq, pd.offsets.BusinessDay | pd.offsets.BusinessHour
        ):
            clock = _wall_clock(self.labels(0, sum(self.is_open or [7 * 24])))
            daily = clock[clock < clock[0] + _WEEK].day_of_week.value_counts()
            cycles = [daily.max(), daily.sum()] if daily.nunique() == 1 else [daily.sum()]
        else:
            cycles = []
        return tuple(sorted({int(cycle) for cycle in cycles if cycle > 1}))

    def labels(self, start: int, stop: int) -> pd.Index:
        """Return the times at the positions from `start` to before `stop`."""
        first, name = self.first[0], self.first.name
        if self.freq is None and isinstance(self.stride, int):
            ends = (first + self.stride * position for position in (start, stop))
            return pd.RangeIndex(*ends, self.stride, name=name)
        counts = np.arange(start, stop)
        if self.freq is None:
            decimals = 9 - int(np.log10(self.stride))
            return pd.Index((first + self.stride * counts).round(decimals), name=name)
        if self.is_open is not None:
            weeks, ranks = np.divmod(counts, sum(self.is_open))
            counts = weeks * len(self.is_open) + np.flatnonzero(self.is_open)[ranks]
        if isinstance(self.first, pd.PeriodIndex):
            ordinals = first.ordinal + counts * self.stride * self.freq.n
            return pd.PeriodIndex.from_ordinals(ordinals, freq=self.freq, name=name)
        if self.is_open is None:
            return self._range(periods=stop)[start:]
        clock = pd.DatetimeIndex(first.tz_localize(None) + counts * self._duration, name=name)
        summer = np.ones(len(clock), dtype=bool)
        return clock.as_unit(self.first.unit).tz_localize(first.tz, summer, "shift_forward")

    def dates(self, start: int, stop: int) -> pd.DatetimeIndex | None:
        """Return the `labels` as dates, a period by its start; None if they are no dates."""
        if isinstance(self.first, pd.PeriodIndex):
            return self.labels(start, stop).to_timestamp()
        if not isinstance(self.first, pd.DatetimeIndex):
            return None
        if self.is_open is None and self.stride == 1 and type(self.freq) in _CACHED_OFFSETS:
            first, count = self.first[0], -(-stop // _CACHED_STEPS) * _CACHED_STEPS
            return _cached_dates(first, first.tz, self.freq, count)[start:stop]
        return self.labels(start, stop)

    def positions(self, times: pd.Index) -> Ints:
        """Return the position of each time; it is negative before the grid and off it."""
        counts = self._count_steps(times)
        if self.is_open is None:
            return counts
        is_open = np.array(self.is_open)
        weeks, places = np.divmod(counts, len(is_open))
        return np.where(is_open[places], weeks * is_open.sum() + is_open.cumsum()[places] - 1, -1)

    def _count_steps(self, times: pd.Index) -> Ints:
        """Return the steps, open or closed, from `first` to each time; -1 for one between steps."""
        first = self.first[0]
        if self.freq is None and pd.api.types.is_numeric_dtype(times):
            if isinstance(self.stride, int):
                return _whole_steps(times.to_numpy(np.int64) - int(first), self.stride)
            steps = (times.to_numpy() - first) / self.stride
            return np.where(abs(steps - steps.round()) <= _ROUNDING, steps.round(), -1).astype(int)
        if self.freq is None or not _are_alike(times, self.first):
            raise ValueError(
                f"Times of type {times.dtype} do not match those of y, {self.first.dtype}."
            )
        if isinstance(times, pd.PeriodIndex):
            return _whole_steps(times.asi8 - first.ordinal, self.stride * self.freq.n)
        if getattr(first, "tz", None) is not None:
            times = times.tz_convert(first.tz)
        step = self._duration
        if step is None:
            return self._range(end=times.max()).get_indexer(times).astype(np.int64)
        # Days and opening hours follow the local clock; other steps are elapsed time.
        if self.is_open is not None or isinstance(self.freq, pd.offsets.Day | pd.offsets.Week):
            times, first = _wall_clock(times), _wall_clock(self.first)[0]
        return _whole_steps((times - first).to_numpy(), step.to_timedelta64())

    def _range(self, **extent: Any) -> pd.Index:
        build = pd.date_range if isinstance(self.first, pd.DatetimeIndex) else pd.timedelta_range
        first = self.first
        return build(first[0], freq=self.freq, name=first.name, unit=first.unit, **extent)


@lru_cache(maxsize=16)
def _cached_dates(first: pd.Timestamp, zone: Any, freq: Any, count: int) -> pd.DatetimeIndex:
    """Keep dates that pandas counts one by one, since a backtest asks for them again and again."""
    return pd.date_range(first, periods=count, freq=freq, tz=zone)


def _are_alike(times: pd.Index, others: pd.Index) -> bool:
    if isinstance(times, pd.DatetimeIndex) and isinstance(others, pd.DatetimeIndex):
        return (times.tz is None) == (others.tz is None)
    return times.dtype == others.dtype or times.dtype.kind == others.dtype.kind == "m"


def _wall_clock(times: pd.Index) -> pd.DatetimeIndex:
    """Return times as a local clock shows them. Durations count from an arbitrary midnight."""
    if isinstance(times, pd.TimedeltaIndex):
        return pd.Timestamp(0) + times
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times.tz_localize(None)


def _whole_steps(lengths: np.ndarray, step: Any) -> Ints:
    counts, remainders = np.divmod(lengths, step)
    return np.where(remainders.astype(bool), -1, counts)


def _common_step(whole: np.ndarray) -> int:
    return int(np.gcd.reduce(whole - whole[0])) or 1


def _number_step(times: np.ndarray) -> int | float:
    if times.dtype.kind in "iu" or len(times) < 2:
        return _common_step(times.astype(np.int64))
    lengths = np.diff(times)
    return float((times[-1] - times[0]) / np.rint(lengths / np.median(lengths)).sum())


def _date_step(dates: pd.Index) -> pd.DateOffset:
    """Return the longest step, in months, days or elapsed time, on which all dates lie."""
    clock = _wall_clock(dates)
    if isinstance(dates, pd.TimedeltaIndex) or (clock - clock.normalize()).nunique() > 1:
        return to_offset(pd.Timedelta(_common_step(dates.asi8), dates.unit))
    months = np.asarray(12 * clock.year + clock.month)
    if len(months) > 1 and np.diff(months).all():
        for anchor in _MONTH_ANCHORS:
            if all(map(anchor().is_on_offset, clock)):
                return anchor(_common_step(months))
        if clock.day.nunique() == 1 and clock.day[0] <= 28:
            return pd.DateOffset(months=_common_step(months))
    return pd.offsets.Day(_common_step(np.asarray((clock - clock[0]).days)))


def _open_steps(counts: Ints, week: pd.DatetimeIndex) -> np.ndarray:
    """Tell which steps of the `week` are open, given the steps from its start that have a row.

    A step is closed if it has come round three times without a row, on its weekday or on any day.
    So is a whole weekday that has come round as often, or twice at a weekend.
    """
    places = np.arange(len(week))
    steps = pd.DataFrame(
        {
            "rows": np.bincount(counts % len(week), minlength=len(week)),
            "rounds": (counts[-1] - places) // len(week) + 1,
        }
    )
    by_time = steps.groupby(places % (len(week) // 7)).transform("sum")
    by_day = steps.groupby(week.day_of_week).transform("max")
    is_closed = (steps["rows"] == 0) & (steps["rounds"] >= 3)
    is_closed |= (by_time["rows"] == 0) & (by_time["rounds"] >= 3)
    is_closed |= (by_day["rows"] == 0) & (by_day["rounds"] >= np.where(week.day_of_week > 4, 2, 3))
    return ~is_closed.to_numpy()
