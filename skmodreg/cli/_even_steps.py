"""From the rows of a file to series with one value at every step, as forecasters need them."""

from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd

from .._core import counted
from ._console import note

MAX_VALUES = 30_000_000

_PERIODS = {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_SEASONS = {"day": (7,), "working day": (5,), "week": (52,), "month": (12,), "quarter": (4,)}
_DAY = pd.Timedelta(days=1)
#: Where more of the steps than this have no row, the rows are taken for records of events.
_SPARSE = 0.25


class Steps(NamedTuple):
    """Evenly spaced times: `first`, and on by `step`, which is called `unit`."""

    first: Any
    step: Any
    unit: str

    def times(self, count: int) -> pd.Index:
        """Return the first `count` times."""
        if isinstance(self.first, pd.Timestamp):
            return pd.date_range(self.first, periods=count, freq=self.step)
        if isinstance(self.first, pd.Period):
            return pd.period_range(self.first, periods=count * self.step)[:: self.step]
        times = self.first + self.step * np.arange(count)
        return pd.Index(times.round(9 - int(np.log10(self.step))))

    @property
    def seasons(self) -> tuple[int, ...]:
        """The steps in the usual cycles of the calendar."""
        if isinstance(self.step, pd.Timedelta) and self.step < _DAY and not _DAY % self.step:
            return _DAY // self.step, 7 * _DAY // self.step
        return _SEASONS.get(self.unit, ())


def even_series(
    series: pd.Series, every: str | None, repeats: str, gaps: str | None
) -> tuple[pd.Series, Steps]:
    """Return the series with steps counted from 0 in place of times, and what the steps are."""
    if every is not None:
        series = _gather(series, every, whole_only=repeats == "sum")
    times = series.index.get_level_values(-1)
    positions, steps = _count_steps(times)
    labels = [series.index.get_level_values(level) for level in range(series.index.nlevels - 1)]
    cells = series.groupby([*(labels or [np.zeros(len(series))]), positions]).agg(repeats)
    if len(cells) < len(series):
        done, other = ("added up", "mean") if repeats == "sum" else ("averaged", "sum")
        note(f"Rows of the same {steps.unit} were {done}. The other way is --repeats {other}.")
    n_steps, n_series = int(positions.max()) + 1, cells.index.droplevel(-1).nunique()
    if n_steps * n_series > MAX_VALUES:
        raise click.ClickException(
            f"{counted(n_series, 'series')} of {n_steps:,} steps exceed the limit of "
            f"{MAX_VALUES:,} values. {_remedy(times)}"
        )
    table = cells.unstack().reindex(columns=range(n_steps))
    has_records = repeats == "sum" and len(cells) < len(series)
    table = _fill_gaps(table, gaps or _guess_gaps(table, has_records, steps, times), steps)
    even = table.stack(future_stack=True).dropna() if labels else table.iloc[0]
    names = [*series.index.names[:-1], times.name]
    return even.rename(series.name).rename_axis(names), steps


def _count_gaps(table: pd.DataFrame) -> tuple[int, int]:
    """Count the missing values and all steps, within each series' own ends. A row is a series."""
    known = table.notna()
    inside = (known.cummax(axis=1) & known.iloc[:, ::-1].cummax(axis=1)).to_numpy().sum()
    return int(inside - known.to_numpy().sum()), int(inside)


def _guess_gaps(table: pd.DataFrame, has_records: bool, steps: Steps, times: pd.Index) -> str:
    """Take for a ledger many series whose rows share times or leave many out; else interpolate."""
    missing, total = _count_gaps(table)
    is_sparse, unused = missing > _SPARSE * total, int(table.isna().all().sum())
    is_calendar = steps.unit not in ("step", "minute", "hour")
    is_even = unused <= _SPARSE * table.shape[1] or (is_calendar and has_records)
    if len(table) > 1 and is_even and (has_records or is_sparse):
        return "zero"
    if is_sparse:
        raise click.ClickException(
            f"The times are uneven: {missing:,} of {counted(total, steps.unit)} have no value. "
            f"{_remedy(times)} Or fill the gaps with --gaps zero or --gaps interpolate."
        )
    return "interpolate"


def _fill_gaps(table: pd.DataFrame, gaps: str, steps: Steps) -> pd.DataFrame:
    """Fill a table with a row a series. Only zeros reach beyond a series' own ends."""
    if gaps == "zero":
        if missing := int(table.isna().to_numpy().sum()):
            note(
                f"Counted {counted(missing, steps.unit)} with no row as 0. "
                "The other way is --gaps interpolate."
            )
        return table.fillna(0.0)
    if missing := _count_gaps(table)[0]:
        note(f"Interpolated {counted(missing, 'missing value')}. The other way is --gaps zero.")
        return table.interpolate(axis=1, limit_area="inside")
    return table


def _remedy(times: pd.Index) -> str:
    if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        return "Gather the rows with --every day, week or month."
    return "Give --time row to take the rows as evenly spaced."


def _gather(series: pd.Series, every: str, whole_only: bool) -> pd.Series:
    """Put each row in its period. The sum of a part of one would pass for a slump."""
    times = series.index.get_level_values(-1)
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex):
        raise click.ClickException(f"--every needs dates, but '{times.name}' holds numbers.")
    times = times.tz_localize(None)
    periods, kept = times.to_period(_PERIODS[every]), np.ones(len(times), dtype=bool)
    first, last = periods.min(), periods.max()
    pause = times.unique().sort_values().diff().to_series().quantile(0.95)
    ends = {
        first: times.min() - first.start_time >= pause,
        last: last.end_time - times.max() > pause,
    }
    for period, is_partial in ends.items():
        if whole_only and is_partial:
            note(f"Left out the {every} {period}, which the file covers only in part.")
            kept &= periods != period
    labels = [series.index.get_level_values(level) for level in range(series.index.nlevels - 1)]
    index = pd.MultiIndex.from_arrays([*labels, periods]) if labels else periods
    return series.set_axis(index)[kept]


def _count_steps(times: pd.Index) -> tuple[np.ndarray, Steps]:
    """Find the longest step on which all times lie, and the position of each."""
    codes, distinct = pd.factorize(times, sort=True)
    if len(distinct) < 2:
        raise click.ClickException("The file covers too few steps. Give a shorter --every.")
    if isinstance(distinct, pd.PeriodIndex):
        unit = next(name for name, code in _PERIODS.items() if distinct.freqstr[0] == code[0])
        counts, step = _common_step(distinct.asi8)
        steps = Steps(distinct[0], step, unit if step == 1 else "step")
    elif isinstance(distinct, pd.DatetimeIndex):
        counts, steps = _date_steps(distinct)
    else:
        counts, steps = _number_steps(distinct.to_numpy())
    return counts[codes], steps


def _common_step(whole: np.ndarray) -> tuple[np.ndarray, int]:
    step = int(np.gcd.reduce(whole - whole[0]))
    return (whole - whole[0]) // step, step


def _number_steps(times: np.ndarray) -> tuple[np.ndarray, Steps]:
    if times.dtype.kind in "iu":
        counts, whole = _common_step(times)
        return counts, Steps(int(times[0]), whole, "step")
    # Fractions such as twelfths are rounded in the file, so that their steps differ a little.
    lengths = np.diff(times)
    counts = np.append(0, np.cumsum(np.rint(lengths / np.median(lengths))))
    step = (times[-1] - times[0]) / counts[-1]
    if np.abs(times - times[0] - step * counts).max() > 0.2 * step:
        raise click.ClickException(f"The times are uneven. {_remedy(pd.Index(times))}")
    return counts.astype(np.int64), Steps(float(times[0]), float(step), "step")


def _date_steps(dates: pd.DatetimeIndex) -> tuple[np.ndarray, Steps]:
    local = dates.tz_localize(None)
    if (local - local.normalize()).nunique() == 1:
        is_month_end = local.is_month_end.all()
        if is_month_end or local.day.nunique() == 1:
            counts, months = _common_step(local.to_period("M").asi8)
            unit = {1: "month", 3: "quarter", 12: "year"}.get(months, "step")
            offset = pd.offsets.MonthEnd(months) if is_month_end else pd.DateOffset(months=months)
            return counts, Steps(dates[0], offset, unit)
        days = local.to_numpy().astype("datetime64[D]")
        counts = np.busday_count(days[0], days)
        if local.dayofweek.max() < 5 and len(days) >= max(10, 0.7 * counts[-1]):
            return counts, Steps(dates[0], pd.offsets.BusinessDay(), "working day")
    counts, ticks = _common_step(dates.asi8)
    step = pd.Timedelta(ticks, dates.unit)
    names = {pd.Timedelta(**{f"{name}s": 1}): name for name in ("minute", "hour", "day", "week")}
    return counts, Steps(dates[0], step, names.get(step, "step"))
