"""Estimates and their intervals in plain words."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ._training import TrainingData
from ._words import Bounds, bracket, decimals_for, margin_of, rounding, with_interval
from .time import SECONDS_PER, TimeAxis

_OPEN = "not determined by the data"
#: Rounding error is below this share of the spread of the values, or that one of their size.
_OF_SPREAD, _OF_SIZE = 1e-10, 1e-14
#: A slope that doubles or halves the level within a year seldom lasts one. Told per year, a fall of
#: 3% a day would be one of 100%.
_STEEP = math.log(2)
_HOW_FAR = ", but the data cannot tell how far"


@dataclass(frozen=True)
class Narrator:
    """Writes the numbers of one fit. Given a parameter's name, it adds that one's interval.

    Digits follow the interval. A size has no sign after a verb that gives its direction, and nor
    have its bounds. Rounding error is written as no change.

    Attributes
    ----------
    data : TrainingData
    intervals : DataFrame or None
        The result of `confidence_intervals`.
    log : bool
        Whether the fit is to natural logarithms, so that changes are written in percent.
    freq : str, DateOffset or None
        If given, a date is written as the nearest period of this frequency, such as 2020Q1.
    by_unit : bool
        Whether percentages are per unit of time, even where the data span years.
    """

    data: TrainingData
    intervals: pd.DataFrame | None = None
    log: bool = False
    freq: Any = None
    by_unit: bool = False

    @property
    def is_annual(self) -> bool:
        """Whether percentages are a year's: not for plain numbers, nor dates within two years."""
        return _is_annual(self.data.scaling.axis) and not self.by_unit

    @property
    def percent_unit(self) -> str:
        """What a percentage change is per."""
        return percent_scale(self.data.scaling.axis, self.by_unit)[1]

    def slope_in_percent(self, slope: float) -> float:
        """Turn a slope of the logarithm into a percentage change for each `percent_unit`."""
        return in_percent(slope * percent_scale(self.data.scaling.axis, self.by_unit)[0])

    def for_slopes(self, *slopes: float) -> Self:
        """Return the narrator in whose unit of time some slopes are percentages one can grasp."""
        if not (self.log and self.is_annual):
            return self
        yearly = np.abs(slopes) * self.data.scaling.axis.units_per_year
        return replace(self, by_unit=bool((yearly[np.isfinite(yearly)] > _STEEP).any()))

    @property
    def slope_unit(self) -> str:
        """What follows the size of a slope: "% per year", or " per day"."""
        if self.log:
            return f"% per {self.percent_unit}"
        return f" per {self.data.scaling.axis.unit_name()}"

    def slope_size(self, slope: float) -> float:
        """Return a slope in `slope_unit`."""
        return self.slope_in_percent(slope) if self.log else float(slope)

    def time(self, position: float, name: str | None = None) -> str:
        """Write the time at a position."""
        text = _OPEN if math.isnan(position) else self.date(self.data.user_time(position))
        return text + bracket(self.bounds(name), self.date)

    def estimated_time(self, position: float, name: str) -> tuple[str, str]:
        """Write a time that may lie between the rows, and its interval, to the digits that suit."""
        time, bounds = self.data.user_time(position), self.bounds(name)
        if not (isinstance(time, float) and bounds and (margin := margin_of(time, bounds))):
            return self.date(time), bracket(bounds, self.date)
        decimals = max(decimals_for(margin), 0)
        time, *ends = (round(float(one), decimals) for one in (time, *bounds))
        return self.date(time), bracket((ends[0], ends[1]), self.date)

    def date(self, time: Any) -> str:
        """Write one of the user's times."""
        if self.freq is None or pd.isna(time):
            return self.data.scaling.axis.format(time)
        first = pd.Timestamp(self.data.times[0]).tz_localize(None)
        # The calendar repeats every 400 years, and the periods of pandas 2 reach back only to 1677.
        first = first.replace(year=1800 + (first.year - 1800) % 400)
        period = first.to_period(self.freq)
        to_middle = period.start_time + (period.end_time - period.start_time) / 2 - first
        return str((time.tz_localize(None) + to_middle.as_unit(time.unit)).to_period(self.freq))

    def is_rounding(self, size: float) -> bool:
        """Tell whether a change of level, on the scale of the fit, is only rounding error."""
        scaling = self.data.scaling
        if self.log:  # A change of the logarithm is a share of the level.
            return bool(abs(size) <= 100 * _OF_SIZE)
        return bool(
            abs(size) <= max(_OF_SPREAD * scaling.y_scale, _OF_SIZE * abs(scaling.y_center))
        )

    def value(self, value: float, name: str | None = None, unit: str = "") -> str:
        """Write any number."""
        return self._estimate(value, name, float, unit)

    def level(self, value: float, name: str | None = None) -> str:
        """Write a value of the series, with enough digits to show its movements."""
        scaling = self.data.scaling
        if not self.log:
            value = 0.0 if self.is_rounding(value) else value
            return self._estimate(value, name, float, beside=scaling.y_scale)
        spread = np.std(np.exp(scaling.y_center + scaling.y_scale * self.data.y))
        return self._estimate(value, name, as_ratio, beside=float(spread))

    def ratio(self, value: float, name: str | None = None) -> str:
        """Write a change of the logarithm as a ratio."""
        return self._estimate(value, name, as_ratio)

    def slope(self, value: float, name: str | None = None) -> str:
        """Write "falls by 3 per year (2 to 4)"."""
        value, bounds = self._settled(value, name, self.data.scaling.axis.span)
        say = self.for_slopes(value)
        return self.change(value, bounds, say.slope_unit, say.slope_size)

    def slope_change(self, value: float, name: str, before: float) -> str:
        """Write by how much a slope changes; on a log scale, in percentage points."""
        if not self.log or self.is_rounding(value * self.data.scaling.axis.span):
            return self.slope(value, name)
        if not math.isfinite(before):  # Percentage points need the slope that they start from.
            return self.change(value * math.inf, None, "")
        say = self.for_slopes(before, before + value)
        unit = f" percentage points per {say.percent_unit}"
        return say.change(value, say.bounds(name), unit, say.in_points(before))

    def in_points(self, before: float) -> Callable[[float], float]:
        """Return what turns a change of the logarithm's slope into percentage points."""
        before = before if math.isfinite(before) else math.nan
        return lambda change: self.slope_in_percent(before + change) - self.slope_in_percent(before)

    def signed_slope(self, value: float, name: str, in_full: bool = True) -> str:
        """Write "-3 per year (-4 to -2)", for a table. The interval sets the digits in any case."""
        value, bounds = self._settled(value, name, self.data.scaling.axis.span)
        say = self.for_slopes(value)
        size = say.slope_size(value) if math.isfinite(value) else math.nan
        ends = bounds and (say.slope_size(bounds[0]), say.slope_size(bounds[1]))
        text = with_interval(size, ends, say.slope_unit, signed=True)
        return text if in_full else text.partition(" (")[0]

    def jump(
        self,
        value: float,
        name: str | None = None,
        verbs: tuple[str, str] = ("jumps", "drops"),
        reach: float = 1.0,
    ) -> str:
        """Write "drops by 12% (8 to 15)". An effect of one unit works over `reach` units."""
        unit, convert = ("%", in_percent) if self.log else ("", float)
        return self.change(*self._settled(value, name, reach), unit, convert, verbs)

    def change(
        self,
        value: float,
        bounds: Bounds,
        unit: str,
        convert: Callable[[float], float] = float,
        verbs: tuple[str, str] = ("rises", "falls"),
    ) -> str:
        """Write a change by its direction and size. If that is in doubt, each bound has its own."""
        if math.isnan(value):
            return "changes by an amount that the data cannot tell"
        size, (low, high) = convert(value), map(convert, bounds or (value, value))
        sides = [verb.removeprefix("is ") for verb in verbs if verb.startswith("is ")]
        if value == low == high == 0:
            return f"is no {sides[0]}" if sides else "does not change"
        write, is_finite = rounding(size, (low, high)), math.isfinite(value)
        text = verbs[int(value < 0)] + (f" by {write(abs(size))}{unit}" if is_finite else _HOW_FAR)
        if bounds is None:
            return text
        unit = "%" * unit.startswith("%") if is_finite else unit
        if low < 0 < high:
            rise, fall = (
                write(abs(end)) + unit if math.isfinite(end) else "" for end in (high, low)
            )
            return f"{text} ({_either_way(rise, fall, sides)})"
        least, most = sorted([abs(low), abs(high)])
        ends = least, most if is_finite else math.inf
        return text + bracket(ends, lambda end: write(end) + unit * (not is_finite))

    def covariate(self, index: int, coef: float, regime: int | None = None) -> str:
        """Say what a covariate does to the level; a category is compared with the first.

        `regime`, from 1, is that of a covariate whose effect switches.
        """
        scaling = self.data.scaling
        name, source = scaling.covariate_names[index], scaling.sources[index]
        first = {one.index: one.levels[0] for one in scaling.categories}
        cause = f"{name}, against {first[source]}" if source in first else f"each unit of {name}"
        key = f"coef_{name}" + ("" if regime is None else f"_{regime}")
        effect = self.jump(coef, key, ("rises", "falls"), scaling.covariate_scale[index])
        return f"With {cause}, the level {effect}."

    def seasons(self, periods: Iterable[float] | None = None) -> list[str]:
        """Name some seasons, by default those that were fitted as covariates, in a line or none."""
        scaling = self.data.scaling
        periods = scaling.season.periods if periods is None else periods
        lengths = " and ".join(map(scaling.axis.length, periods))
        return [f"A season of {lengths} is fitted beside the trend."] if lengths else []

    def bounds(self, name: str | None) -> Bounds:
        """Return a parameter's interval, if it has one."""
        if self.intervals is None or name not in self.intervals.index:
            return None
        return self.intervals.at[name, "lower"], self.intervals.at[name, "upper"]

    def with_bounds(self, table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
        """Add any bounds of a column, whose rows are the parameters `name`_1, `name`_2, ..."""
        if self.intervals is None:
            return table
        ends = [self.bounds(f"{name}_{i + 1}") or (np.nan, np.nan) for i in range(len(table))]
        lower, upper = ([one[side] for one in ends] for side in (0, 1))
        return table.assign(**{f"{column}_lower": lower, f"{column}_upper": upper})

    def segment_table(self, segments: pd.DataFrame) -> pd.DataFrame:
        """Return ``segments_`` with any bounds of the slopes; on a log scale, in percent too."""
        table = self.with_bounds(segments, "slope", "slope")
        ends = [end for end in ("", "_lower", "_upper") if self.log and f"slope{end}" in table]
        slopes = {f"percent_change{end}": table[f"slope{end}"].astype(float) for end in ends}
        return table.assign(**{key: one.map(self.slope_in_percent) for key, one in slopes.items()})

    def _settled(self, value: float, name: str | None, reach: float) -> tuple[float, Bounds]:
        """Return an estimate and its bounds, with 0 for what is rounding error over its reach."""
        bounds = self.bounds(name)
        value, *ends = (0.0 if self.is_rounding(x * reach) else x for x in (value, *(bounds or ())))
        return value, bounds and (ends[0], ends[1])

    def _estimate(
        self,
        value: float,
        name: str | None,
        convert: Callable[[float], float],
        unit: str = "",
        beside: float = 0.0,
    ) -> str:
        bounds = self.bounds(name)
        ends = bounds and (convert(bounds[0]), convert(bounds[1]))
        write = rounding(convert(value), ends, beside=beside)
        text = _OPEN if math.isnan(value) else write(convert(value)) + unit
        return text + bracket(ends, write)


def _either_way(rise: str, fall: str, sides: list[str]) -> str:
    """Write an interval that holds 0 from the sizes of its ends; an open one is empty."""
    up, down = sides or ("rise", "fall")
    above, below = (
        f"{size} {side}" if sides else f"a {side} of {size}"
        for size, side in [(rise, up), (fall, down)]
    )
    if rise and fall:
        return f"between {below} and {above}"
    if rise or fall:
        return f"{above if rise else below} at most, with no bound the other way"
    return "unbounded"


def percent_scale(axis: TimeAxis, by_unit: bool = False) -> tuple[float, str]:
    """Return the length, in the axis' units, and the name of the time that a percentage is per."""
    is_annual = _is_annual(axis) and not by_unit
    return (axis.units_per_year, "year") if is_annual else (1.0, axis.unit_name())


def _is_annual(axis: TimeAxis) -> bool:
    return axis.unit is not None and axis.span * SECONDS_PER[axis.unit] >= 730 * SECONDS_PER["day"]


def in_percent(change: float) -> float:
    """Turn a change of the natural logarithm into a percentage."""
    return math.inf if change >= 700 else 100 * math.expm1(change)


def as_ratio(change: float) -> float:
    """Turn a change of the natural logarithm into a ratio."""
    return math.inf if change >= 700 else math.exp(change)
