"""The map between the user's times and the solvers' interval [0, 1]."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from .._columns import Times, read_times
from .._frames import as_column
from .._messages import Parameter, ParameterError
from .._words import digits_for
from ._calendar import SECONDS_PER, Calendar, is_duration, usual_unit


@dataclass(frozen=True)
class TimeAxis:
    """Maps times to positions: 0 at the first training time and 1 at the last.

    Attributes
    ----------
    name : str
        The time column's name, or "t".
    unit : str or None
        What slopes are per. None where times are plain numbers.
    calendar : Calendar or None
        How dates are counted.
    first : int or float
        The first time; an integer stays one, so that epoch nanoseconds lose no digit.
    span : float
        The length of the training data in the user's unit.
    origin : float
        The position from which equations count time.
    """

    name: str
    unit: str | None
    calendar: Calendar | None
    first: int | float
    span: float
    origin: float

    @classmethod
    def from_times(cls, times: Times, name: str, unit: str, origin: Any) -> "TimeAxis":
        """Lay an axis over the training times."""
        if not isinstance(unit, str) or (unit != "auto" and unit not in SECONDS_PER):
            raise ParameterError(
                Parameter("time_unit"), f" must be 'auto' or one of {list(SECONDS_PER)}: {unit!r}."
            )
        calendar, chosen = None, None
        if isinstance(times, pd.DatetimeIndex):
            calendar = Calendar.from_dates(times, unit)
            chosen, numbers = calendar.unit, calendar.count(times)
        elif isinstance(times, pd.TimedeltaIndex):
            steps = np.diff(np.unique(times / pd.Timedelta(seconds=1)))
            chosen = usual_unit(steps) if unit == "auto" else unit
            numbers = _count_durations(times, chosen)
        else:
            numbers = times
        first = numbers.min().item()
        span = float(numbers.max().item() - first) or 1.0
        axis = cls(name, chosen, calendar, first, span, origin=-first / span)
        if origin is None:
            return axis
        if np.ndim(origin) != 0:
            raise ParameterError(Parameter("time_origin"), f" must be one time, got {origin!r}.")
        position = float(axis.parse([origin], "time_origin")[0])
        return cls(name, chosen, calendar, first, span, position)

    def positions(self, times: Times, what: str = "The time column") -> Floats:
        """Return the position of each time."""
        kind = "dates" if self.calendar else "durations" if self.unit else "numbers"
        if self.calendar is not None and isinstance(times, pd.DatetimeIndex):
            return self.calendar.count(times) / self.span
        if kind == "durations" and isinstance(times, pd.TimedeltaIndex):
            return (_count_durations(times, str(self.unit)) - self.first) / self.span
        if kind != "numbers" or not isinstance(times, np.ndarray):
            raise ValueError(f"{what} must hold {kind}, as the time column did in fit.")
        if times.dtype.kind == "i" and isinstance(self.first, int):
            # Halving first keeps the exact difference of two int64 within int64.
            halves = (times // 2 - self.first // 2).astype(np.float64)
            return (2.0 * halves + (times % 2 - self.first % 2)) / self.span
        return (times.astype(np.float64) - self.first) / self.span

    def parse(self, values: Any, parameter: str) -> Floats:
        """Return the positions of times given in a parameter, where dates may be strings."""
        values = as_column(values)
        if np.ndim(values) != 1:
            raise ParameterError(Parameter(parameter), f" must be a list of times, got {values!r}.")
        if len(values) == 0:
            return np.empty(0)
        if self.unit is not None and any(isinstance(value, str) for value in values):
            convert = pd.Timestamp if self.calendar else pd.Timedelta
            try:
                values = [convert(value) for value in values]
            except ValueError as error:
                raise ParameterError(
                    Parameter(parameter), f" must hold times like those of X: {error}"
                ) from None
        return self.positions(read_times(pd.Series(values), parameter), parameter)

    def times(self, positions: Floats) -> Times:
        """Invert `positions`."""
        counts = np.asarray(positions, dtype=np.float64) * self.span
        if self.calendar is not None:
            return self.calendar.dates(counts)
        if self.unit is not None:
            return pd.to_timedelta((self.first + counts) * SECONDS_PER[self.unit], unit="s")
        return self.first + counts

    def duration(self, value: Any, parameter: str) -> float:
        """Return a length of time, a number of units or a `Timedelta`, as a share of the span."""
        if is_duration(value):
            if self.unit is None:
                raise ParameterError(
                    Parameter(parameter),
                    " is a Timedelta, but the time column holds numbers. "
                    "Give it as a number in the same unit.",
                )
            value = pd.Timedelta(value) / pd.Timedelta(seconds=1) / SECONDS_PER[self.unit]
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < np.inf:
            raise ParameterError(
                Parameter(parameter), f" must be a finite length of time >= 0, got {value!r}."
            )
        return float(value) / self.span

    @property
    def units_per_year(self) -> float:
        """How many of `unit` make a year. Plain numbers are read as years."""
        return 1.0 if self.unit is None else SECONDS_PER["year"] / SECONDS_PER[self.unit]

    @property
    def holds_years(self) -> bool:
        """Whether the times are plain numbers that look like calendar years."""
        return self.unit is None and 1500 <= self.first <= 2200 - self.span

    def unit_name(self, plural: bool = False) -> str:
        """Name what slopes are per. For plain numbers, the column's name may tell."""
        unit, ending = self.unit or self.name.lower().removesuffix("s"), "s" if plural else ""
        if unit in ("t", "time", "date") and self.holds_years:
            unit = "year"
        if self.unit or unit in ("year", "quarter", "month", "week", "day", "hour", "row"):
            return unit + ending
        return f"unit{ending} of {self.name}"

    def length(self, value: float) -> str:
        """Write a length of time, such as "12 months"."""
        return f"{value:.5g} {self.unit_name(plural=value != 1)}"

    def describe(self) -> str:
        """Say what ``t`` stands for in an equation."""
        origin = self.times(np.array([self.origin]))[0]
        if self.calendar is not None:
            return f"t = {self.unit}s since {self.format(origin)}"
        if self.origin == -self.first / self.span:
            return f"t = {self.name}" + (f" in {self.unit}s" if self.unit else "")
        return f"t = {self.name} - {self.format(origin)}" + (
            f" in {self.unit}s" if self.unit else ""
        )

    def digits(self, digits: int, position: float = 0.0, rate: float = 1.0) -> int:
        """Return the digits that an equation needs, where its terms cancel far from the origin.

        The terms are taken at `position`, and change the model over ``1 / rate`` of the span.
        """
        return digits_for(digits, (position - self.origin) * max(rate, 1.0))

    def format(self, time: Any) -> str:
        """Write a time with the digits that mean something on this axis."""
        if isinstance(time, pd.Timestamp):
            size = SECONDS_PER[str(self.unit)]
            if size >= SECONDS_PER["day"]:
                return str(time.date())
            return str(time.replace(microsecond=0, nanosecond=0) if size >= 60 else time)
        if isinstance(time, pd.Timedelta) or time is pd.NaT:
            return str(time)
        decimals = max(0, 4 - int(np.floor(np.log10(self.span) + 1e-9)) - 1)
        return np.format_float_positional(round(float(time), decimals) + 0.0, trim="-")


def _count_durations(durations: pd.TimedeltaIndex, unit: str) -> Floats:
    return np.asarray(durations / pd.Timedelta(seconds=1)) / SECONDS_PER[unit]
