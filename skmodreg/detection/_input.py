"""The series that a monitor is given, as times and values."""

from typing import Any

import numpy as np
import pandas as pd

from .._core import read_numbers, read_times
from .._typing import Floats


def read_series(X: Any, first: int = 0) -> tuple[pd.Index, Floats, Any]:
    """Return the times, the values with NaN where one is missing, and the name.

    Values that have no index are numbered from `first`.
    """
    if not isinstance(X, pd.Series | pd.DataFrame):
        values = np.atleast_1d(X)
        if values.ndim > 2:
            raise ValueError(f"X must be one series, but has the shape {values.shape}.")
        X = pd.DataFrame(values, pd.RangeIndex(first, first + len(values)))
    if X.index.nlevels > 1 or (X.ndim == 2 and X.shape[1] != 1):
        raise ValueError(
            "X must be one series, with its times in the index. Use a monitor for each column, "
            "and for each instance of a panel."
        )
    series = X if X.ndim == 1 else X.iloc[:, 0]
    is_present, values = ~pd.isna(series.array), np.full(len(series), np.nan)
    if is_present.all():
        values[:] = read_numbers(series, "X")
    elif is_present.any():
        values[is_present] = read_numbers(series[is_present], "X")
    times = series.index
    if times.dtype.kind == "O" and not isinstance(times, pd.PeriodIndex) and len(times):
        times = pd.Index(read_times(times, "The index"), name=times.name)
    return times, values, series.name
