"""What a detector is given, as a table with its times in the last level of its index."""

from typing import Any

import numpy as np
import pandas as pd

from .._core import read_numbers, read_times
from .._typing import Floats


def read_table(X: Any, before: pd.Index | None = None) -> pd.DataFrame:
    """Read a series, a frame or any of sktime's panels. An array follows the times `before`."""
    if isinstance(X, pd.Series | pd.DataFrame):
        return pd.DataFrame(X)
    if isinstance(X, list) and X and isinstance(X[0], pd.Series | pd.DataFrame):
        return pd.concat(dict(enumerate(map(pd.DataFrame, X))))
    if (values := np.atleast_1d(X)).ndim == 3:  # Its axes are instance, column and time.
        return read_table([read_table(instance.T, before) for instance in values])
    return pd.DataFrame(values, None if before is None else _following(before, len(values)))


def _following(before: pd.Index, count: int) -> pd.Index:
    """Continue an index of whole numbers by `count` more, at its shortest step."""
    if before.dtype.kind not in "iu":
        raise ValueError(
            "X has no index, and only an index of whole numbers can be continued. Give a Series "
            "or a DataFrame, with times like those given to fit."
        )
    step = min(np.diff(np.unique(before)), default=1)
    return pd.Index(before.max() + step * np.arange(1, count + 1), name=before.name)


def as_times(index: pd.Index) -> pd.Index:
    """Return an index as numbers, dates, periods or durations; refuse any other."""
    if index.dtype.kind != "O" or isinstance(index, pd.PeriodIndex) or index.empty:
        return index
    return pd.Index(read_times(index, "The index"), name=index.name)


def read_series(X: Any, before: pd.Index | None = None) -> tuple[pd.Index, Floats, Any]:
    """Return the times of one series, its values with NaN where one is missing, and its name."""
    series = X
    if not isinstance(X, pd.Series):
        table = read_table(X, before)
        series = table.iloc[:, 0] if table.shape[1] == 1 else table
    if series.ndim > 1 or series.index.nlevels > 1:
        raise ValueError(
            "X must be one series, with its times in the index. Use a monitor for each column, "
            "and for each instance of a panel."
        )
    is_present, values = ~pd.isna(series.array), np.full(len(series), np.nan)
    if is_present.any():
        values[is_present] = read_numbers(series if is_present.all() else series[is_present], "X")
    return as_times(series.index), values, series.name
