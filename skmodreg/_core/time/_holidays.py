"""Holidays, from a country's code or from the user's table."""

import re
import warnings
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from .._frames import as_table
from .._messages import Parameter, ParameterError

#: A country's holidays are listed for these years, and from before the data if those are older.
#: A fit keeps the dates, so that a later release of the `holidays` package cannot change it.
_FIRST_YEAR, _LAST_YEAR = 1970, 2100
#: Each day of a window is a column, so a window of more than a year is taken for a mistake.
_MAX_WINDOW = 366
#: The endings with which the package marks a day off in lieu, or a date that is not yet official.
_ENDING = re.compile(r" \((observed|estimated|observed, estimated)\)$")


@dataclass(frozen=True)
class Holidays:
    """Named sets of days, each an ascending array of days since 1970."""

    names: tuple[str, ...] = ()
    days: tuple[Ints, ...] = ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Holidays):
            return NotImplemented
        return self.names == other.names and all(map(np.array_equal, self.days, other.days))

    def __hash__(self) -> int:
        return hash(self.names)

    @classmethod
    def read(cls, holidays: Any, first_year: int = _FIRST_YEAR) -> "Holidays":
        """Read the parameter `holidays`, for data that begin in `first_year`."""
        if holidays is None:
            return cls()
        if isinstance(holidays, str):
            return _of_country(holidays, min(first_year - 1, _FIRST_YEAR))
        if not isinstance(nw.from_native(holidays, pass_through=True), nw.DataFrame):
            raise _error(
                " must be a country's code, such as 'US' or 'DE-BY', or a table with the columns "
                f"holiday and ds, got {type(holidays).__name__}."
            )
        return _of_table(as_table(holidays)) if len(holidays) else cls()

    @classmethod
    def of(cls, days: dict[str, list[Any]]) -> "Holidays":
        """Sort the days of each name."""
        return cls(tuple(days), tuple(np.unique(each).astype(np.int64) for each in days.values()))

    def counts(self, first: Ints, end: Ints) -> Floats:
        """Count each holiday's days from `first` up to but not including `end`, a row a period."""
        counts = np.empty((len(first), len(self.days)))
        for column, days in enumerate(self.days):
            counts[:, column] = days.searchsorted(end) - days.searchsorted(first)
        return counts

    def fall_in(self, dates: Any) -> bool:
        """Tell whether any holiday lies from the first of some dates to the last."""
        days = day_numbers(pd.DatetimeIndex(dates))
        return bool(self.counts(days[:1], days[-1:] + 1).any())

    def joined(self, other: "Holidays") -> "Holidays":
        """Return these holidays and then some others."""
        return Holidays(self.names + other.names, self.days + other.days)

    def subset(self, kept: Any) -> "Holidays":
        """Keep the holidays that a mask selects."""
        indices = np.flatnonzero(kept)
        return Holidays(tuple(self.names[i] for i in indices), tuple(self.days[i] for i in indices))


def day_numbers(dates: pd.DatetimeIndex) -> Ints:
    """Return the local days since 1970."""
    return dates.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)


def listed_days(first: int) -> Ints:
    """Return every day for which holidays are listed, for data that begin on the `first`."""
    start, end = (np.datetime64(f"{year}-01-01").astype(int) for year in (_FIRST_YEAR, _LAST_YEAR))
    return np.arange(min(first, start), end)


def _error(fault: str) -> ParameterError:
    return ParameterError(Parameter("holidays"), fault)


@lru_cache(maxsize=16)
def _of_country(code: str, first_year: int) -> Holidays:
    import holidays

    country, _, region = code.strip().upper().replace("_", "-").partition("-")
    try:
        known = holidays.country_holidays(country)
    except (NotImplementedError, TypeError):
        raise _error(
            f" names no known country: {code!r}. Give a code of ISO 3166, such as US, GB or DE-BY."
        ) from None
    regions = {name.upper(): name for name in known.subdivisions}
    if region and region not in regions:
        listed = ", ".join(known.subdivisions) or "none"
        raise _error(f" names no known region: {code!r}. Those of {country} are: {listed}.")
    # Without a language, the names would depend on the user's locale.
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of years that a lunar calendar's tables do not reach.
        years = range(first_year, _LAST_YEAR + 1)
        dated = holidays.country_holidays(country, regions.get(region), years, language=language)
    days = defaultdict(list)
    for date in sorted(dated):
        for name in dated.get_list(date):
            days[_ENDING.sub("", name)].append(np.datetime64(date, "D"))
    return Holidays.of(days)


def _of_table(table: pd.DataFrame) -> Holidays:
    """Read Prophet's table. Each day of a window is a holiday of its own, such as "Easter +1"."""
    if missing := [name for name in ("holiday", "ds") if name not in table]:
        raise _error(
            f" lacks the column {missing[0]!r}. It needs holiday (a name) and ds (a date)."
        )
    if table["holiday"].isna().any():
        raise _error(" has a row without a name in the column 'holiday'.")
    windows = _window(table, "lower_window", -1), _window(table, "upper_window", 1)
    days = defaultdict(list)
    for name, day, low, high in zip(table["holiday"], _days(table["ds"]), *windows, strict=True):
        for lag in range(low, high + 1):
            days[f"{name} {lag:+d}" if lag else str(name)].append(day + lag)
    return Holidays.of(days)


def _days(column: pd.Series) -> Ints:
    dates = pd.to_datetime(column.astype(str).str[:10], format="%Y-%m-%d", errors="coerce")
    if dates.isna().any():
        raise _error(
            f" has {column[dates.isna()].iloc[0]!r} in the column 'ds', "
            "which must hold dates such as 2024-12-25."
        )
    return day_numbers(pd.DatetimeIndex(dates))


def _window(table: pd.DataFrame, name: str, sign: int) -> Ints:
    if name not in table:
        return np.zeros(len(table), dtype=np.int64)
    lags = pd.to_numeric(table[name].astype(object).where(table[name].notna(), 0), errors="coerce")
    if not ((sign * lags).between(0, _MAX_WINDOW) & (lags % 1 == 0)).all():
        raise _error(f" must have whole days from 0 to {sign * _MAX_WINDOW} in {name!r}.")
    return lags.to_numpy(dtype=np.int64)
