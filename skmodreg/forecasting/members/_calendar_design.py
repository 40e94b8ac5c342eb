"""The columns of the calendar regression, and the ridge penalty of each.

A penalty is the variance of the noise over the prior variance of the coefficient. Those here are
round numbers that suit daily series of sales, traffic and demand.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core import (
    SECONDS_PER,
    CalendarColumns,
    Holidays,
    Season,
    TimeAxis,
    day_numbers,
    is_weekend,
    season_rules,
)
from ..._typing import Floats, Ints
from ..engine import Batch
from ._ridge import Block

YEAR = SECONDS_PER["year"] / SECONDS_PER["day"]
#: A season is fitted if the data hold this many cycles. The overlap tells it from a trend.
_MIN_CYCLES = 1.05
#: Enough for every hour of a week, and for every fortnight of a year.
_MAX_HARMONICS, _MAX_SMOOTH_HARMONICS = 84, 26
#: A season of more steps than this, other than the day and the week, is expected to be smooth.
_MAX_FREE_PERIOD = 31
#: The penalties of a harmonic: of a short season; of a smooth one; and of the yearly variation of
#: the day and the weekend. The last two are multiplied by the square of the harmonic's number.
_FREE, _SMOOTH, _MODULATED = 0.1, 0.05, 2.0
#: The day and the weekend vary over the year by this many of its harmonics.
_N_MODULATED = 4
#: The penalties of the effect of a holiday, and of that of a day near it.
_HOLIDAY, _NEIGHBOUR = 0.3, 1.0
#: A holiday also moves this many days on either side, unless there are too many to learn that.
_REACH, _MAX_WITH_NEIGHBOURS = 3, 40


@dataclass(frozen=True)
class Design:
    """Seasons and holidays, at any times of a batch.

    `step` is the mean step in days, or 1 where the times are no dates.
    """

    calendar: CalendarColumns
    axis: TimeAxis
    step: float
    holidays: Holidays

    @classmethod
    def of(cls, batch: Batch, periods: tuple[float, ...] | None, holidays: Holidays) -> "Design":
        """Lay out the periods, which count steps. None takes those of the calendar."""
        times = _times(batch, 0, max(batch.n_times, 2))
        axis = TimeAxis.from_times(times, "t", "day", None)
        step, t, season = axis.span / (len(times) - 1), axis.positions(times), Season()
        # A sample of the times is enough to find the harmonics that are 0 at all times.
        sample = np.append(t[:50], t[:: len(t) // 50 + 1])
        for length in _lengths(batch, periods, step, axis.calendar is not None):
            if season_rules.can_show(length, step, axis.span, _MIN_CYCLES):
                most = _MAX_SMOOTH_HARMONICS if _is_smooth(length, step) else _MAX_HARMONICS
                count = min(season_rules.most_harmonics(length, np.diff(t).min() * axis.span), most)
                season = season.extended(length, count, sample, axis.span)
        is_zoned = getattr(times, "tz", None) is not None and step < 0.9
        return cls(CalendarColumns(season, axis, is_zoned), axis, step, holidays)

    @property
    def steps_per_day(self) -> float:
        """The rows in a day. Their errors are correlated, so the penalties count them as one."""
        return max(1 / self.step, 1.0)

    def blocks(self, batch: Batch, start: int, stop: int) -> list[Block]:
        """Return the columns at some times of a batch, in blocks of a kind, with penalties."""
        times = _times(batch, start, stop)
        waves, season = self.calendar.columns(self.axis.positions(times)), self.calendar.season
        lengths = season.periods[season.owners]
        harmonics = np.rint(season.frequencies * lengths / self.axis.span)
        smooth = _SMOOTH * harmonics**2 * self.steps_per_day
        penalties = np.where(_is_smooth(lengths, self.step), smooth, _FREE)
        # The harmonics 1 to 3 of a season form a block, then those to 15, and then the rest.
        cuts = np.flatnonzero(np.diff([np.log2(harmonics) // 2, season.owners]).any(axis=0)) + 1
        blocks: list[Block] = [
            *zip(np.split(waves, cuts, axis=1), np.split(penalties, cuts), strict=True)
        ]
        if isinstance(times, pd.DatetimeIndex) and self.step < 1.5:
            days, is_low = day_numbers(times), harmonics <= _N_MODULATED
            hours, of_year = waves[:, is_low & (lengths == 1)], is_low & (lengths == YEAR)
            penalties = _MODULATED * harmonics[of_year] ** 2 * self.steps_per_day
            for factor in (is_weekend(days), *hours.T):
                blocks.append((waves[:, of_year] * factor[:, None], penalties))
            blocks += self._holidays_by_day(days, hours)
        elif isinstance(times, pd.DatetimeIndex) and self.holidays.names:
            for rows in self.calendar.possible_rows(self.step):
                blocks.append((self.holidays.counts(*rows.covered(day_numbers(times))), _NEIGHBOUR))
        return blocks

    def _holidays_by_day(self, days: Ints, hours: Floats) -> list[Block]:
        """Give each holiday an effect, a further one on working days, and one on those nearby.

        All holidays also share an effect, which is the forecast for one that has not been seen.
        """
        if not self.holidays.names:
            return []
        span = np.arange(days[0] - _REACH, days[-1] + _REACH + 1)
        marks, rows = self.holidays.counts(span, span + 1), days - span[0]
        is_working = ~is_weekend(days)[:, None]
        shared = marks.max(axis=1)[rows, None]
        blocks = [
            (np.hstack([shared, shared * is_working, shared * is_working * hours]), _FREE),
            (np.hstack([marks[rows], marks[rows] * is_working]), _HOLIDAY),
        ]
        if len(self.holidays.names) <= _MAX_WITH_NEIGHBOURS:
            lags = [lag for lag in range(-_REACH, _REACH + 1) if lag]
            nearby = np.hstack([marks[rows + lag] for lag in lags])
            blocks.append((nearby * (is_working * (1 - shared)), _NEIGHBOUR))
        return [(columns, penalty * self.steps_per_day) for columns, penalty in blocks]


def _times(batch: Batch, start: int, stop: int) -> pd.DatetimeIndex | Floats:
    dates = batch.dates(start, stop)
    return (
        np.arange(batch.start + start, batch.start + stop, dtype=float) if dates is None else dates
    )


def _lengths(
    batch: Batch, periods: tuple[float, ...] | None, step: float, has_dates: bool
) -> list[float]:
    """Return the periods in days. One that is nearly a year, such as 52 weeks, becomes a year."""
    if periods is None:
        return [1.0, 7.0, YEAR] if has_dates else []
    if not has_dates:
        return list(periods)
    cycles = batch.grid.seasons if step < 1.5 else ()
    named = dict(zip(cycles[::-1], (7.0, 1.0), strict=False))
    lengths = (named.get(period, period * step) for period in periods)  # type: ignore[call-overload]
    return sorted({YEAR if abs(length / YEAR - 1) < 0.01 else length for length in lengths})


def _is_smooth(length: Floats | float, step: float) -> np.ndarray:
    return np.asarray((length > _MAX_FREE_PERIOD * step) & (length != 1) & (length != 7))
