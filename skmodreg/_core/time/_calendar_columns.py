"""What a calendar explains, as columns of a regression: seasons, days of the month, holidays."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._stats import SeasonTest, least_squares, merge_times
from ..._typing import Floats, Ints
from .._messages import Parameter, ParameterError
from ._axis import TimeAxis
from ._calendar import SECONDS_PER
from ._holidays import Holidays, day_numbers
from ._month_days import first_days, follows_month, month_day_columns, months_of
from ._recurring import recurring_dates
from ._season_rules import calendar_periods
from ._seasons import Season, find_season, usual_step

#: A season is taken to follow the sun, not the clock, if that lowers the deviance by this much.
#: Kass and Raftery (1995) call 10 very strong evidence.
_STRONG_EVIDENCE = 10.0
#: Rough effects of special days come from at most this many of the last rows.
_MAX_ROUGH_ROWS = 20_000


@dataclass(frozen=True)
class CalendarColumns:
    """The harmonics of some seasons, then the days of the month, then the holidays.

    Attributes
    ----------
    season : Season
    axis : TimeAxis or None
        Gives positions their dates. A bare season needs none.
    local : bool
        Seasons of whole days follow the local clock when it is put forward or back.
    month_days : tuple of int
        Which columns of `month_day_columns` are used.
    holidays : Holidays
    row_days : tuple of int
        The days that a row covers, as a range about its own date.
    row_months : int
        If not 0, a row covers this many calendar months instead.
    """

    season: Season = field(default_factory=Season)
    axis: TimeAxis | None = None
    local: bool = False
    month_days: tuple[int, ...] = ()
    holidays: Holidays = field(default_factory=Holidays)
    row_days: tuple[int, int] = (0, 1)
    row_months: int = 0

    @property
    def n_columns(self) -> int:
        """The number of columns."""
        return len(self.season.phases) + len(self.month_days) + len(self.holidays.names)

    @property
    def holiday_names(self) -> tuple[str, ...]:
        """The name of each holiday's column."""
        return self.holidays.names

    @property
    def parts(self) -> dict[str, Ints]:
        """The columns of each component, such as "season_7", "day_of_month" or "holidays"."""
        periods = self.season.periods
        labels = [f"{period:.4g}" if period < 1e3 else f"{period:.0f}" for period in periods]
        if len(set(labels)) < len(labels):
            labels = [f"{period:.12g}" for period in periods]
        parts = {
            f"season_{label}": np.flatnonzero(self.season.owners == owner)
            for owner, label in enumerate(labels)
        }
        n_waves, n_days = len(self.season.phases), len(self.month_days)
        parts["day_of_month"] = n_waves + np.arange(n_days)
        parts["holidays"] = np.arange(n_waves + n_days, self.n_columns)
        return {name: columns for name, columns in parts.items() if len(columns)}

    def columns(self, t: Floats) -> Floats:
        """Evaluate the columns at some positions, inside or outside the training data."""
        waves = self.season.columns(t)
        if self.axis is None:
            return waves
        if self.local:
            on_clock = _in_whole_days(self.season, self.axis)[self.season.owners]
            waves[:, on_clock] = self.season.columns(_on_clock(t, self.axis))[:, on_clock]
        if self.n_columns == waves.shape[1]:
            return waves
        dates = pd.DatetimeIndex(self.axis.times(t))
        days = day_numbers(dates.fillna(dates.min()))
        month_days = month_day_columns(days)[:, list(self.month_days)]
        return np.hstack([waves, month_days, self.holidays.counts(*self.covered(days))])

    def possible_rows(self, step: float) -> list["CalendarColumns"]:
        """List what rows that are `step` days apart may cover. A week is dated by either end."""
        if not 1.5 <= step < np.inf:
            return [self]
        months = step * SECONDS_PER["day"] / SECONDS_PER["month"]
        if abs(months - round(months)) < 0.05 * round(months):
            return [replace(self, row_months=round(months))]
        length = round(step)
        return [replace(self, row_days=span) for span in ((0, length), (1 - length, 1))]

    def covered(self, days: Ints) -> tuple[Ints, Ints]:
        """Return the first day that each row covers, and the day after its last."""
        if not self.row_months:
            return days + self.row_days[0], days + self.row_days[1]
        months = months_of(days)
        # A quarter that is dated at the end of a month ends there.
        start = months - (months_of(days + 1) > months) * (self.row_months - 1)
        return first_days(start), first_days(start + self.row_months)


def find_calendar(
    t: Floats, y: Floats, w: Floats, axis: TimeAxis, periods: Any = "auto", holidays: Any = None
) -> CalendarColumns:
    """Return the seasons, the days of the month and the holidays of a series.

    Parameters
    ----------
    t, y, w, axis, periods
        As for `find_season`. In daily or finer data, "auto" also tests the day of the month, and
        takes days that stand out year after year for holidays.
    holidays : str, table or None
        A country's code, such as "US" or "DE-BY", or a table with the columns ``holiday`` and
        ``ds``, and perhaps ``lower_window`` and ``upper_window``, as Prophet takes. A holiday that
        the data never show, or cannot tell from its month, gets no column.
    """
    if axis.calendar is None:
        if holidays is not None:
            raise ParameterError(Parameter("holidays"), " needs times that are dates.")
        return CalendarColumns(find_season(t, y, w, axis, periods))
    t, y, w, _ = merge_times(t, y, w)
    finder = _Finder(t, y, w, axis, periods)
    plain = finder.with_season(finder.with_holidays(holidays))
    is_auto = isinstance(periods, str) and periods == "auto"
    if not is_auto or finder.step_days >= 1.5:
        return plain
    return finder.with_recurring_dates(finder.with_month_days(plain))


@dataclass
class _Finder:
    """A series with one value at each of its ascending times."""

    t: Floats
    y: Floats
    w: Floats
    axis: TimeAxis
    periods: Any

    @property
    def step_days(self) -> float:
        return usual_step(self.t) * self.axis.span * _days_per_unit(self.axis)

    @property
    def days(self) -> Ints:
        return day_numbers(pd.DatetimeIndex(self.axis.times(self.t)))

    def with_holidays(self, holidays: Any) -> CalendarColumns:
        """Return the columns of the holidays that the data show."""
        bare = CalendarColumns(axis=self.axis)
        if holidays is None:
            return bare
        listed = Holidays.read(holidays, self.axis.times(self.t[:1])[0].year)
        days, options = np.unique(self.days), []
        for rows in bare.possible_rows(self.step_days):
            counts = pd.DataFrame(listed.counts(*rows.covered(days)))
            # In rows of months, a holiday that never leaves its month is part of the season.
            months = months_of(days) % 12 * bool(rows.row_months)
            is_seen = (counts.groupby(months).nunique() > 1).any().to_numpy()
            options.append(replace(rows, holidays=listed.subset(is_seen)))
        return min(options, key=self._deviance) if len(options) > 1 else options[0]

    def with_season(self, special: CalendarColumns) -> CalendarColumns:
        """Add the seasons that remain beside some special days."""
        y = self._without(special)

        def found(t: Floats, local: bool) -> CalendarColumns:
            season = find_season(t, y, self.w, self.axis, self.periods)
            return replace(special, season=season, local=local)

        calendar = self.axis.calendar
        if calendar is None or calendar.zone is None or calendar.wall_clock:
            return found(self.t, False)
        clock = _on_clock(self.t, self.axis)
        if np.array_equal(clock, self.t):
            return found(self.t, True)
        by_clock, by_sun = found(np.round(clock, 13), True), found(self.t, False)
        if not _in_whole_days(by_clock.season, self.axis).any():
            return by_sun
        gain = self._deviance(replace(by_clock, local=False)) - self._deviance(by_clock)
        return by_clock if gain > -_STRONG_EVIDENCE else by_sun

    def with_month_days(self, plain: CalendarColumns) -> CalendarColumns:
        """Add the days of the month, if they matter and no other period explains them better."""
        days = self.days
        is_usual = ~plain.holidays.counts(days, days + 1).any(axis=1)
        if not follows_month(days[is_usual], self.y[is_usual]):
            return plain
        seen = np.flatnonzero(month_day_columns(np.unique(days)).any(axis=0))
        monthly = self.with_season(replace(plain, month_days=tuple(seen.tolist())))
        usual = calendar_periods(self.axis, usual_step(self.t) * self.axis.span)
        if np.isin(plain.season.periods, usual).all():
            return monthly
        return min((monthly, plain), key=self._deviance)

    def with_recurring_dates(self, known: CalendarColumns) -> CalendarColumns:
        """Add the days of the year that stand out beside the known columns, such as Christmas."""
        rows = slice(-_MAX_ROUGH_ROWS, None)
        t, y, days = self.t[rows], self.y[rows], self.days[rows]
        if days[-1] - days[0] < 2 * 365:
            return known
        design = np.column_stack([t**0, t, known.columns(t)])
        found = recurring_dates(y - design @ least_squares(design, y, self.w[rows]), days)
        return replace(known, holidays=known.holidays.joined(found))

    def _without(self, special: CalendarColumns) -> Floats:
        """Return y less rough effects of special days, which would otherwise pass for a season."""
        special = replace(special, season=Season())
        if not special.n_columns or len(self.t) < 2:
            return self.y
        columns = special.columns(self.t)
        steps = np.diff(columns[-_MAX_ROUGH_ROWS:], axis=0)
        return self.y - columns @ np.linalg.lstsq(steps, np.diff(self.y[-_MAX_ROUGH_ROWS:]))[0]

    def _deviance(self, calendar: CalendarColumns) -> float:
        """Return Akaike's criterion of some columns, less that of none."""
        if not 0 < calendar.n_columns < len(self.t) - 4:
            return 0.0
        ratios, _ = SeasonTest(self.t, self.y, self.w).likelihood_ratios(calendar.columns, 0, 0.0)
        return 2.0 * calendar.n_columns - float(ratios[-1])


def _days_per_unit(axis: TimeAxis) -> float:
    return SECONDS_PER[str(axis.unit)] / SECONDS_PER["day"]


def _in_whole_days(season: Season, axis: TimeAxis) -> Any:
    """Tell which seasons last a whole number of days. Others, such as tides, know no clock."""
    days = season.periods * _days_per_unit(axis)
    return np.isclose(days, np.maximum(np.round(days), 1), rtol=1e-6)


def _on_clock(t: Floats, axis: TimeAxis) -> Floats:
    """Move positions by as much as the clocks have been put forward since the first time."""
    dates = pd.DatetimeIndex(axis.times(np.append(0.0, t)))
    offsets = np.asarray((dates.tz_localize(None) - dates.tz_convert(None)) / pd.Timedelta(days=1))
    return t + np.nan_to_num(offsets[1:] - offsets[0]) / (_days_per_unit(axis) * axis.span)
