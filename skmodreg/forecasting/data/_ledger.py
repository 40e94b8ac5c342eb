"""From a table of shipments to a panel of series."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd


def _periods(dates: pd.Series, freq: str) -> pd.PeriodIndex:
    if isinstance(dates.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(dates).asfreq(freq, how="start")
    if pd.api.types.is_numeric_dtype(dates):
        raise ValueError(f"Column {dates.name!r} holds numbers: convert it with pd.to_datetime.")
    if not pd.api.types.is_datetime64_any_dtype(dates):
        try:
            dates = pd.to_datetime(dates, format="ISO8601")
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"Column {dates.name!r} must hold dates, or text like 2007-01-31: convert it with "
                "pd.to_datetime and its format."
            ) from error
    return pd.DatetimeIndex(dates).tz_localize(None).to_period(freq)


def ledger_to_panel(
    ledger: pd.DataFrame,
    *,
    time: Hashable = "date",
    by: Hashable | Sequence[Hashable] = ("origin", "destination", "cargo"),
    value: Hashable = "weight",
    freq: str = "D",
    start: Any = None,
    end: Any = None,
) -> pd.DataFrame:
    """Add up a ledger's records into a series for each key, with zero where there are none.

    Parameters
    ----------
    ledger : DataFrame
        A row a record, in any order.
    time : label, default="date"
        The column of dates. Those with a time zone count by their local time.
    by : label or sequence of labels, default=("origin", "destination", "cargo")
        The columns that name a series. Only combinations that occur get one. With none, the
        result is the single series of totals.
    value : label, default="weight"
        The column to add up.
    freq : str, default="D"
        The pandas period to add up over, such as "h", "D", "W" or "M".
    start, end : date-like, optional
        The first and the last period of every series; by default those of the whole ledger.
        Records outside them are left out.

    Returns
    -------
    DataFrame
        An sktime panel or hierarchy: one column, indexed by the keys and then by period.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import ledger_to_panel
    >>> ledger = pd.DataFrame(
    ...     {
    ...         "date": ["2007-01-01", "2007-01-01", "2007-01-02"],
    ...         "cargo": ["ore", "ore", "peat"],
    ...         "weight": [56, 63, 246],
    ...     }
    ... )
    >>> ledger_to_panel(ledger, by="cargo")
                      weight
    cargo date
    ore   2007-01-01   119.0
          2007-01-02     0.0
    peat  2007-01-01     0.0
          2007-01-02   246.0
    """
    keys = list(by) if pd.api.types.is_list_like(by) else [by]  # type: ignore[arg-type]
    for column in (time, *keys, value):
        if column not in ledger.columns:
            raise ValueError(f"The ledger has no column {column!r}, only {list(ledger.columns)}.")
        if ledger[column].isna().any():
            raise ValueError(f"Column {column!r} has missing values: fill them or drop those rows.")
    if ledger.empty:
        raise ValueError("The ledger has no records.")
    if not pd.api.types.is_numeric_dtype(ledger[value]):
        raise ValueError(f"Column {value!r} must hold numbers, not {ledger[value].dtype}.")
    periods = _periods(ledger[time], freq)
    if periods.hasnans:
        raise ValueError(f"Column {time!r} has missing values: fill them or drop those rows.")
    first = periods.min() if start is None else pd.Period(start, freq)
    last = periods.max() if end is None else pd.Period(end, freq)
    if last < first:
        raise ValueError(f"end, {last}, comes before start, {first}.")
    times = pd.period_range(first, last, freq=freq, name=time)
    is_inside = (periods.asi8 >= first.ordinal) & (periods.asi8 < times[-1].ordinal + times.freq.n)
    cells = (periods.asi8 - first.ordinal) // times.freq.n

    index = times
    if keys:
        groups = ledger.groupby(keys, observed=True)
        names = pd.MultiIndex.from_frame(groups.size().index.to_frame())
        cells = cells + len(times) * groups.ngroup().to_numpy()
        codes = [np.repeat(level, len(times)) for level in names.codes]
        codes.append(np.tile(np.arange(len(times), dtype=np.int32), len(names)))
        levels = [pd.Index(level.to_numpy()) for level in names.levels]
        index = pd.MultiIndex([*levels, times], codes, names=[*keys, time])
    totals = np.bincount(cells[is_inside], ledger[value].to_numpy(float)[is_inside], len(index))
    return pd.DataFrame({value: totals.astype(float, copy=False)}, index=index)
