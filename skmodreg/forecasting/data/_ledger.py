"""From a table of shipments to a panel of series."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from ..._core import regularize


def _dates(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.PeriodDtype) or pd.api.types.is_datetime64_any_dtype(column):
        return column
    if pd.api.types.is_numeric_dtype(column):
        raise ValueError(f"Column {column.name!r} holds numbers: convert it with pd.to_datetime.")
    try:
        return pd.to_datetime(column, format="ISO8601")
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"Column {column.name!r} must hold dates, or text like 2007-01-31: convert it with "
            "pd.to_datetime and its format."
        ) from error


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

    See Also
    --------
    regularize : Other rules for repeats and gaps.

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
    dates = _dates(ledger[time])
    if dates.hasnans:
        raise ValueError(f"Column {time!r} has missing values: fill them or drop those rows.")
    records = ledger[value].set_axis(pd.MultiIndex.from_arrays([*(ledger[k] for k in keys), dates]))
    # Naming the ends keeps the periods that the ledger covers only in part.
    first, last = dates.min() if start is None else start, dates.max() if end is None else end
    return regularize(records, freq, gaps="zero", start=first, end=last).to_frame()
