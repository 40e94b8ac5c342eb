"""Reading one column of the user's input, with errors that name it."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from .._typing import Floats
from ._messages import Parameter, ParameterError

Times: TypeAlias = NDArray[Any] | pd.DatetimeIndex | pd.TimedeltaIndex

#: Sums of squares of values up to this size stay finite.
MAX_MAGNITUDE = 1e140


def read_numbers(column: Any, what: str) -> NDArray[Any]:
    """Return a column as finite int64 or floats. float32 stays, since it tells the precision."""
    if isinstance(column, pd.Series) and not isinstance(column.dtype, np.dtype):
        column = column.to_numpy(dtype=object, na_value=np.nan)
    values = np.asarray(column)
    if values.dtype.kind == "O":
        values = _unbox(values, what)
    kind = values.dtype.kind
    if kind == "c":
        raise ValueError(f"Complex data not supported: {what} must hold real numbers.")
    if kind in "mM":
        raise _dates_error(what)
    if kind not in "biuf":
        raise _text_error(what, values[0].item())
    if kind != "f":
        fits = kind != "u" or values.max(initial=0) < 2**63
        return values.astype(np.int64 if fits else np.float64)
    finite = np.isfinite(values)
    if not finite.all():
        row = int(np.argmin(finite))
        fault = "NaN" if np.isnan(values[row]) else "infinity"
        raise ValueError(f"{what} contains {fault}, first in row {row}. Drop or fill those rows.")
    if float(np.abs(values).max(initial=0.0)) > MAX_MAGNITUDE:
        raise ValueError(f"{what} has values beyond {MAX_MAGNITUDE:g}. Use a larger unit.")
    return values


def read_times(column: Any, what: str) -> Times:
    """Return a column as numbers, dates or durations. A period stands for its start."""
    kind = column.dtype.kind if isinstance(column.dtype, np.dtype) else "O"
    if kind in "mM" and np.datetime_data(column.dtype)[0] in ("ps", "fs", "as"):
        raise ValueError(f"{what} is finer than nanoseconds. Convert it to numbers.")
    if kind in "biufcUS":
        return read_numbers(column, what)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    content = infer_dtype(column)
    if content == "period":
        times = pd.PeriodIndex(column).to_timestamp()
    elif content in ("datetime64", "datetime", "date"):
        try:
            times = pd.DatetimeIndex(column)
        except (TypeError, ValueError):
            raise ValueError(
                f"{what} mixes time zones. Convert it with pd.to_datetime(..., utc=True)."
            ) from None
    elif content in ("timedelta64", "timedelta"):
        times = pd.TimedeltaIndex(column)
    else:
        return read_numbers(column, what)
    if times.hasnans:
        row = int(np.argmax(times.isna()))
        raise ValueError(f"{what} contains NaT, first in row {row}. Drop or fill those rows.")
    return times


def rounding_error(values: NDArray[Any]) -> float:
    """Return how far storing them may have moved these numbers. Small whole ones are exact."""
    if values.dtype.kind != "f":
        return 0.0
    precision = max(float(np.finfo(values.dtype).eps), float(np.finfo(np.float64).eps))
    error = precision * float(np.abs(values).max())
    return 0.0 if error < 1 and np.array_equal(values, np.round(values)) else error


def read_weights(sample_weight: Any, n_rows: int) -> Floats:
    """Return one weight a row, none negative and not all zero."""
    if sample_weight is None:
        return np.ones(n_rows)
    if not isinstance(sample_weight, pd.Series):
        sample_weight = np.asarray(sample_weight)
    if sample_weight.ndim == 0:
        sample_weight = np.full(n_rows, sample_weight)
    if sample_weight.shape != (n_rows,):
        raise ParameterError(
            Parameter("sample_weight"),
            f" has shape {sample_weight.shape}; give one weight for each of the {n_rows} rows.",
        )
    weights = read_numbers(sample_weight, "sample_weight").astype(np.float64)
    if weights.min() < 0:
        raise ParameterError(
            Parameter("sample_weight"),
            f" is negative in row {np.argmin(weights)}. Use 0 to leave a row out.",
        )
    if not weights.any():
        raise ParameterError(
            Parameter("sample_weight"), " is zero in every row; at least one must be non-zero."
        )
    return weights


def _unbox(values: NDArray[Any], what: str) -> NDArray[Any]:
    content = infer_dtype(values, skipna=False)
    if content in ("datetime64", "datetime", "date", "period", "timedelta64", "timedelta"):
        raise _dates_error(what)
    if content == "integer" and max(abs(int(values.min())), abs(int(values.max()))) < 2**63:
        return values.astype(np.int64)
    text = next((value for value in values if isinstance(value, str | bytes)), None)
    if text is not None:
        raise _text_error(what, text)
    if content == "complex":
        return values.astype(complex)
    try:
        return np.where(pd.isna(values), np.nan, values).astype(np.float64)
    except TypeError as error:
        raise TypeError(f"{what} must hold numbers: {error}") from None


def _text_error(what: str, value: Any) -> ValueError:
    return ValueError(
        f"{what} holds text, such as {value!r}. Convert strings with pd.to_numeric or "
        "pd.to_datetime, or encode categories with OneHotEncoder."
    )


def _dates_error(what: str) -> ValueError:
    return ValueError(
        f"{what} holds dates or durations, which only the time column may. "
        "Name it in time_column, or convert it to numbers."
    )
