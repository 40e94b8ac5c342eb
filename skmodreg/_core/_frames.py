"""Reading X and y, whatever kind of table or array holds them."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import check_array, column_or_1d

from .._typing import Floats, Ints
from ._categories import Categories, holds_categories
from ._columns import Times, read_numbers, read_times
from ._messages import Parameter, ParameterError

MAX_ROWS = 20_000_000
MAX_CELLS = 200_000_000


def as_table(X: Any) -> Any:
    """Return X as a DataFrame or a 2-D array within the size limits, converting no value."""
    shape = getattr(X, "shape", None)
    if (
        shape is not None
        and len(shape) == 2
        and (shape[0] > MAX_ROWS or np.prod(shape) > MAX_CELLS)
    ):
        raise ValueError(
            f"X has shape {tuple(shape)}; the limits are {MAX_ROWS:,} rows and {MAX_CELLS:,} "
            "values. Aggregate the series first."
        )
    if sparse.issparse(X):
        X = X.toarray()
    if isinstance(X, pd.DataFrame) and 0 not in X.shape:
        return X
    if isinstance(X, pd.DataFrame):
        X = np.empty(X.shape)
    elif isinstance(frame := nw.from_native(X, pass_through=True), nw.DataFrame):
        return as_table(pd.DataFrame({name: _to_pandas(frame[name]) for name in frame.columns}))
    elif isinstance(frame, nw.LazyFrame):
        raise ValueError("X is a lazy frame. Collect it first.")
    if isinstance(as_column(X), pd.Series | pd.Index):
        raise ValueError("X must be a table, not one column. Reshape your data with X.to_frame().")
    if type(X) is np.ndarray and X.ndim == 2 and X.size:
        return X
    return check_array(X, dtype=None, ensure_all_finite=False, input_name="X")


def as_column(values: Any) -> Any:
    """Return a column of any dataframe library as a pandas Series; leave the rest as it is."""
    if isinstance(values, np.ndarray | pd.Series | pd.Index):
        return values
    series = nw.from_native(values, allow_series=True, pass_through=True)
    return _to_pandas(series) if isinstance(series, nw.Series) else values


def _to_pandas(series: nw.Series[Any]) -> pd.Series:
    """Convert through NumPy, since polars needs pyarrow to go straight to pandas."""
    zone, name = getattr(series.dtype, "time_zone", None), series.name or None
    if zone is None:
        return pd.Series(series.to_numpy(), name=name)
    utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
    return pd.Series(utc, name=name).dt.tz_localize("UTC").dt.tz_convert(zone)


def column_labels(X: Any) -> list[Any]:
    """Return the labels of a table's columns; those of an array are its positions."""
    return list(X.columns if isinstance(X, pd.DataFrame) else range(X.shape[1]))


def find_column(labels: list[Any], column: Any, parameter: str) -> int:
    """Return the position of a column that a parameter gives by position or by name."""
    if isinstance(column, Integral) and not isinstance(column, bool):
        if -len(labels) <= int(column) < len(labels):
            return int(column) % len(labels)
        fault = f" names column {column}, but X has {len(labels)} column(s)."
    elif not isinstance(column, str):
        fault = f" takes a column's position or name, got {column!r}."
    elif column in labels:
        return labels.index(column)
    elif labels == list(range(len(labels))):
        fault = f" names {column!r}, but X is no DataFrame with named columns. Give a position."
    else:
        fault = f" names {column!r}, but X has the columns {labels}."
    raise ParameterError(Parameter(parameter), fault)


def column_of(X: Any, index: int) -> tuple[Any, str]:
    """Return a column of a table, and what an error calls it."""
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, index], f"Column {X.columns[index]!r} of X"
    return X[:, index], f"Column {index} of X"


def find_categories(X: Any, time_index: int) -> tuple[Categories, ...]:
    """Return the levels of each covariate that holds categories."""
    columns = ((i, *column_of(X, i)) for i in range(X.shape[1]) if i != time_index)
    return tuple(Categories.of(one, i, what) for i, one, what in columns if holds_categories(one))


def covariate_sources(n_columns: int, time_index: int, categories: Sequence[Categories]) -> Ints:
    """Return the column of X from which each covariate comes."""
    widths = np.ones(n_columns, dtype=np.int64)
    widths[time_index] = 0
    for one in categories:
        widths[one.index] = len(one.levels) - 1
    return np.repeat(np.arange(n_columns), widths)


def read_table(
    X: Any, time_index: int, categories: Sequence[Categories] = ()
) -> tuple[Times, Floats]:
    """Return the time column and the other columns, with any categories encoded."""
    times, encoders = read_times(*column_of(X, time_index)), {one.index: one for one in categories}
    sources = covariate_sources(X.shape[1], time_index, categories)
    if len(X) * len(sources) > MAX_CELLS:
        raise ValueError(
            f"With a column for each level, X would pass the limit of {MAX_CELLS:,} values. "
            "Merge levels, or aggregate the series."
        )
    covariates = np.empty((len(X), len(sources)))
    for index in range(X.shape[1]):
        if index in encoders:
            covariates[:, sources == index] = encoders[index].encode(*column_of(X, index))
        elif index != time_index:
            covariates[:, sources.searchsorted(index)] = read_numbers(*column_of(X, index))
    return times, covariates


def read_target(y: Any, n_rows: int) -> NDArray[Any]:
    """Return y as numbers, one for each row."""
    if y is None:
        raise ValueError("This regressor requires y to be passed, but the target y is None.")
    if not isinstance(y, pd.Series):
        y = np.asarray(y)
        if y.ndim != 1:
            y = column_or_1d(y, warn=True)
    if len(y) != n_rows:
        raise ValueError(f"X and y have inconsistent numbers of samples: {n_rows} and {len(y)}.")
    return read_numbers(y, "y")
