"""Estimates and their intervals in plain words."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._training import TrainingData
from ._words import Bounds, bracket, number
from .time import SECONDS_PER

_OPEN = "not determined by the data"
_HOW_FAR = ", but the data cannot tell how far"


@dataclass(frozen=True)
class Narrator:
    """Writes the numbers of one fit. Given a parameter's name, it adds that one's interval.

    Attributes
    ----------
    data : TrainingData
    intervals : DataFrame or None
        The result of `confidence_intervals`.
    log : bool
        Whether the fit is to natural logarithms, so that changes are written in percent.
    freq : str, DateOffset or None
        If given, a date is written as the nearest period of this frequency, such as 2020Q1.
    """

    data: TrainingData
    intervals: pd.DataFrame | None = None
    log: bool = False
    freq: Any = None

    @property
    def is_annual(self) -> bool:
        """Whether percentages are a year's: not for plain numbers, nor dates within two years."""
        axis = self.data.scaling.axis
        return (
            axis.unit is not None and axis.span * SECONDS_PER[axis.unit] >= 730 * SECONDS_PER["day"]
        )

    @property
    def percent_unit(self) -> str:
        """What a percentage change is per."""
        return "year" if self.is_annual else self.data.scaling.axis.unit_name()

    def slope_in_percent(self, slope: float) -> float:
        """Turn a slope of the logarithm into a percentage change for each `percent_unit`."""
        return in_percent(slope * (self.data.scaling.axis.units_per_year if self.is_annual else 1))

    def time(self, position: float, name: str | None = None) -> str:
        """Write the time at a position."""
        text = _OPEN if math.isnan(position) else self.date(self.data.user_time(position))
        return text + bracket(self.bounds(name), self.date)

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

    def value(self, value: float, name: str | None = None, unit: str = "") -> str:
        """Write any number."""
        return self._estimate(value, name, number, unit)

    def level(self, value: float, name: str | None = None) -> str:
        """Write a value of the series, with enough digits to show its movements."""
        scaling = self.data.scaling
        restore: Any = np.exp if self.log else float
        spread = (
            np.std(np.exp(scaling.y_center + scaling.y_scale * self.data.y))
            if self.log
            else scaling.y_scale
        )
        return self._estimate(
            value, name, lambda level: number(restore(level), beside=float(spread))
        )

    def ratio(self, value: float, name: str | None = None) -> str:
        """Write a change of the logarithm as a ratio."""
        return self._estimate(value, name, lambda change: number(as_ratio(change), 3))

    def slope(self, value: float, name: str | None = None) -> str:
        """Write "falls by 3 per year (2 to 4)"."""
        if self.log:
            return self.change(
                value, self.bounds(name), f"% per {self.percent_unit}", self.slope_in_percent
            )
        return self.change(value, self.bounds(name), f" per {self.data.scaling.axis.unit_name()}")

    def jump(
        self, value: float, name: str | None = None, verbs: tuple[str, str] = ("jumps", "drops")
    ) -> str:
        """Write "drops by 12% (8 to 15)"."""
        unit, convert = ("%", in_percent) if self.log else ("", float)
        return self.change(value, self.bounds(name), unit, convert, verbs)

    def change(
        self,
        value: float,
        bounds: Bounds,
        unit: str,
        convert: Callable[[float], float] = float,
        verbs: tuple[str, str] = ("rises", "falls"),
    ) -> str:
        """Write a change by its direction and size. An interval has signs only if it holds 0."""
        if math.isnan(value):
            return "changes by an amount that the data cannot tell"
        low, high = map(convert, bounds or (value, value))

        def write(size: float) -> str:
            return number(size, beside=high - low)

        size = f" by {write(abs(convert(value)))}{unit}"
        text = verbs[int(value < 0)] + (size if math.isfinite(value) else _HOW_FAR)
        if bounds is None:
            return text
        unit = "" if math.isfinite(value) else unit
        if low < 0 < high:
            if np.isinf(bounds).all():
                return f"{text} (unbounded)"
            if math.isinf(high):
                return f"{text} (from {write(low)}{unit}, with no upper bound)"
            if math.isinf(low):
                return f"{text} (up to +{write(high)}{unit}, with no lower bound)"
            return f"{text} ({write(low)}{unit} to +{write(high)}{unit})"
        least, most = sorted([abs(low), abs(high)])
        most = most if math.isfinite(value) else math.inf
        return text + bracket((least, most), lambda end: write(end) + unit)

    def covariate(self, index: int, coef: float) -> str:
        """Say what a covariate does to the level; a category is compared with the first."""
        scaling = self.data.scaling
        name, source = scaling.covariate_names[index], scaling.sources[index]
        first = {one.index: one.levels[0] for one in scaling.categories}
        cause = f"{name}, against {first[source]}" if source in first else f"each unit of {name}"
        return f"With {cause}, the level {self.jump(coef, f'coef_{name}', ('rises', 'falls'))}."

    def seasons(self) -> list[str]:
        """Name the seasons that were fitted as covariates, in a line or none."""
        scaling = self.data.scaling
        lengths = " and ".join(map(scaling.axis.length, scaling.season.periods))
        return [f"A season of {lengths} is fitted beside the trend."] if lengths else []

    def bounds(self, name: str | None) -> Bounds:
        """Return a parameter's interval, if it has one."""
        if self.intervals is None or name not in self.intervals.index:
            return None
        return self.intervals.at[name, "lower"], self.intervals.at[name, "upper"]

    def _estimate(
        self, value: float, name: str | None, write: Callable[[float], str], unit: str = ""
    ) -> str:
        text = _OPEN if math.isnan(value) else write(value) + unit
        bounds = self.bounds(name)
        return text if bounds == (value, value) else text + bracket(bounds, write)


def in_percent(change: float) -> float:
    """Turn a change of the natural logarithm into a percentage."""
    return math.inf if change >= 700 else 100 * math.expm1(change)


def as_ratio(change: float) -> float:
    """Turn a change of the natural logarithm into a ratio."""
    return math.inf if change >= 700 else math.exp(change)
