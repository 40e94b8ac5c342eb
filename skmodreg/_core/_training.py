"""The one place that turns a user's X, y and weights into arrays for the solvers."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import check_array, column_or_1d

from .._stats import SAME_TIME, SQUARED, Criterion, Loss, TimeGroups, independent_columns
from .._typing import Floats, Ints
from ._columns import Times, read_numbers, read_times, read_weights, rounding_error
from .time import TimeAxis

MAX_ROWS = 20_000_000
MAX_CELLS = 200_000_000


@dataclass(frozen=True)
class Scaling:
    """How the user's columns map to the centred and scaled ones. A fitted model keeps it."""

    axis: TimeAxis
    time_index: int
    covariate_names: tuple[str, ...]
    covariate_center: Floats
    covariate_scale: Floats
    y_name: str
    y_center: float
    y_scale: float

    def transform(self, X: Any) -> tuple[Floats, Floats]:
        """Return the positions and scaled covariates of a table, in its own row order."""
        times, covariates = _read_table(X, self.time_index)
        return self.axis.positions(times), self.scale_covariates(covariates)

    def scale_covariates(self, covariates: Floats) -> Floats:
        """Centre and scale the columns other than time."""
        return (covariates - self.covariate_center) / self.covariate_scale

    def unscale_covariates(self, coef: Floats) -> tuple[Floats, float]:
        """Return scaled coefficients in the user's units, and what they add to an intercept."""
        user_coef = coef * self.y_scale / self.covariate_scale
        return user_coef, -float(user_coef @ self.covariate_center)


@dataclass(frozen=True)
class TrainingData:
    """The training set in canonical form.

    Rows of weight 0 are gone, equal rows are merged into one of their summed weight, and the
    rest are sorted. So row order, repetition and units cannot reach a solver, and ``len(y)``
    is the n that criteria use.

    Attributes
    ----------
    t : ndarray of shape (n,)
        Positions in [0, 1], ascending; they may repeat.
    y : ndarray of shape (n,)
        The target, of weighted mean 0 and variance 1 (all 0 where it is constant).
    covariates : ndarray of shape (n, n_features - 1)
        The other columns, scaled likewise.
    w : ndarray of shape (n,)
        Positive weights of mean 1.
    counts : ndarray of shape (n,)
        How many of the user's rows each row stands for.
    times : ndarray or Index of shape (n,)
        The user's time of each row.
    weight_scale : float
        The user's weights are ``w * weight_scale``.
    resolution : float
        A residual no larger than this, in units of `y`, is rounding error in the input.
    scaling : Scaling
    """

    t: Floats
    y: Floats
    covariates: Floats
    w: Floats
    counts: Ints
    times: Times
    weight_scale: float
    resolution: float
    scaling: Scaling

    @cached_property
    def groups(self) -> TimeGroups:
        """The rows of each distinct time."""
        return TimeGroups.of(self.t, self.w)

    @property
    def starts(self) -> Ints:
        """The first row of each distinct time, and then n."""
        return self.groups.starts

    @property
    def distinct_t(self) -> Floats:
        """The positions, each once."""
        return self.t[self.starts[:-1]]

    @property
    def n_times(self) -> int:
        """The number of distinct times."""
        return len(self.starts) - 1

    def with_target(self, y: Floats) -> "TrainingData":
        """Return the same rows with another target, in the same scaled units."""
        return replace(self, y=y)

    def user_times(self, positions: Floats) -> Times:
        """Return the user's times at some positions; an observed time comes back exactly."""
        after = np.minimum(np.searchsorted(self.t, positions - SAME_TIME), len(self.t) - 1)
        observed = np.abs(self.t[after] - positions) <= SAME_TIME
        computed = self.scaling.axis.times(positions)
        if isinstance(computed, np.ndarray):
            return np.where(observed, self.times[after], computed)
        exact: pd.Index = self.times[after]
        return (exact if observed.all() else computed.where(~observed, exact)).rename(None)

    def user_loss(self, value: float, loss: Loss = SQUARED) -> float:
        """Return the value of a loss in the user's units."""
        return float(value * loss.unit(self.scaling.y_scale, self.weight_scale))

    def loss_floor(self, loss: Loss = SQUARED) -> float:
        """Return the value of a loss at or below which a fit is exact."""
        return len(self.y) * self.resolution**loss.power

    def criterion(self, name: str, loss: Loss = SQUARED) -> Criterion:
        """Return an information criterion that scores scaled losses in the user's units."""
        return Criterion(name, len(self.y), loss, self.loss_floor(loss), self.scaling.y_scale)

    def independent_covariates(self, with_time: bool = True) -> Ints:
        """Return the covariates that a constant, time and the columns before them do not span.

        The others get the coefficient 0, which settles rank deficiency the same way each time.
        """
        if not self.covariates.size:
            return np.empty(0, dtype=np.int64)
        fixed = [np.ones_like(self.t), self.t] if with_time else [np.ones_like(self.t)]
        kept = independent_columns(np.column_stack([*fixed, self.covariates]), self.w)
        return kept[kept >= len(fixed)] - len(fixed)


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
    if isinstance(X, pd.DataFrame) and 0 not in X.shape:
        return X
    if isinstance(X, pd.DataFrame):
        X = np.empty(X.shape)
    elif hasattr(X, "columns") and hasattr(X, "to_dict"):
        return pd.DataFrame({name: np.asarray(X[name]) for name in X.columns})
    if isinstance(X, pd.Series | pd.Index):
        raise ValueError("X must be a table, not one column. Reshape your data with X.to_frame().")
    if type(X) is np.ndarray and X.ndim == 2 and X.size:
        return X
    return check_array(X, dtype=None, ensure_all_finite=False, input_name="X")


def find_column(X: Any, column: Any, parameter: str) -> int:
    """Return the position in a table of a column given by position or by name."""
    n_columns = X.shape[1]
    if isinstance(column, Integral) and not isinstance(column, bool):
        if not -n_columns <= int(column) < n_columns:
            raise ValueError(f"{parameter} names column {column}, but X has {n_columns} column(s).")
        return int(column) % n_columns
    if not isinstance(column, str):
        raise ValueError(f"{parameter} takes a column's position or name, got {column!r}.")
    if not isinstance(X, pd.DataFrame):
        raise ValueError(f"{parameter} names {column!r}, but X is no DataFrame. Give a position.")
    if column not in X.columns:
        raise ValueError(f"{parameter} names {column!r}, but X has the columns {list(X.columns)}.")
    return list(X.columns).index(column)


def find_covariates(X: Any, columns: Any, time_index: int, parameter: str) -> Ints:
    """Return the positions among the covariates of some columns of a table."""
    if columns is None:
        columns = []
    elif isinstance(columns, str) or not np.iterable(columns):
        columns = [columns]
    found = np.unique([find_column(X, column, parameter) for column in columns]).astype(np.int64)
    if time_index in found:
        raise ValueError(f"{parameter} includes the time column. List only other columns.")
    return found - (found > time_index)


def prepare(
    X: Any, y: Any, sample_weight: Any, time_column: Any, time_unit: Any, time_origin: Any
) -> TrainingData:
    """Check a training set, where X comes from `as_table`, and put it in canonical form."""
    time_index = find_column(X, time_column, "time_column")
    times, covariates = _read_table(X, time_index)
    target = _read_target(y, len(times))
    weights = read_weights(sample_weight, len(times))
    if not weights.all():
        kept = weights > 0
        times, covariates, target, weights = (a[kept] for a in (times, covariates, target, weights))

    names = _column_names(X, time_index)
    axis = TimeAxis.from_times(times, names.pop(time_index), time_unit, time_origin)
    time_error = rounding_error(times) / axis.span if isinstance(times, np.ndarray) else 0.0
    t = _merge_times(axis.positions(times), float(np.clip(2 * time_error, 2 * SAME_TIME, 1e-11)))
    values = target.astype(np.float64)
    order, first = _merge_rows(t, values, covariates)
    rows = order[first]
    weights = np.add.reduceat(weights[order], first)
    w = weights / weights.mean()

    y_center, y_scale = _moments(values[rows, None], w)
    scaling = Scaling(
        axis,
        time_index,
        tuple(names),
        *_moments(covariates[rows], w),
        y_name=y.name if isinstance(getattr(y, "name", None), str) else "y",
        y_center=float(y_center[0]),
        y_scale=float(y_scale[0]),
    )
    scaled = (values[rows] - scaling.y_center) / scaling.y_scale
    resolution = 1e-12 + rounding_error(target) / scaling.y_scale + np.ptp(scaled) * time_error
    return TrainingData(
        t=t[rows],
        y=scaled,
        covariates=scaling.scale_covariates(covariates[rows]),
        w=w,
        counts=np.diff(first, append=len(order)),
        times=times[rows],
        weight_scale=float(weights.mean()),
        resolution=float(resolution),
        scaling=scaling,
    )


def _column_names(X: Any, time_index: int) -> list[str]:
    labels = X.columns if isinstance(X, pd.DataFrame) else range(X.shape[1])
    return [
        label if isinstance(label, str) else "t" if index == time_index else f"x{index}"
        for index, label in enumerate(labels)
    ]


def _read_table(X: Any, time_index: int) -> tuple[Times, Floats]:
    def column(index: int) -> tuple[Any, str]:
        if isinstance(X, pd.DataFrame):
            return X.iloc[:, index], f"Column {X.columns[index]!r} of X"
        return X[:, index], f"Column {index} of X"

    times = read_times(*column(time_index))
    covariates = np.empty((X.shape[0], X.shape[1] - 1))
    for index in range(X.shape[1] - 1):
        covariates[:, index] = read_numbers(*column(index + (index >= time_index)))
    return times, covariates


def _read_target(y: Any, n_rows: int) -> NDArray[Any]:
    if y is None:
        raise ValueError("This regressor requires y to be passed, but the target y is None.")
    if not isinstance(y, pd.Series):
        y = np.asarray(y)
        if y.ndim != 1:
            y = column_or_1d(y, warn=True)
    if len(y) != n_rows:
        raise ValueError(f"X and y have inconsistent numbers of samples: {n_rows} and {len(y)}.")
    return read_numbers(y, "y")


def _merge_times(t: Floats, tolerance: float) -> Floats:
    """Make times equal that differ only by rounding, as 0.1 + 0.2 and 0.3 do."""
    if np.all(np.diff(t) > tolerance):
        return t
    distinct, index = np.unique(t, return_inverse=True)
    is_first = np.diff(distinct, prepend=-1.0) > tolerance
    merged = distinct[is_first]
    merged[-1] = distinct[-1]
    return merged[np.cumsum(is_first) - 1][index]


def _merge_rows(t: Floats, y: Floats, covariates: Floats) -> tuple[Ints, Ints]:
    """Return the order that sorts the rows, and where each run of equal rows starts in it."""
    if np.all(t[1:] > t[:-1]):
        return np.arange(len(t)), np.arange(len(t))
    order = np.lexsort([y, *covariates.T[::-1], t])
    table = np.column_stack([t, y, covariates])[order]
    return order, np.flatnonzero(np.append(True, (table[1:] != table[:-1]).any(axis=1)))


def _moments(columns: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Return each column's weighted mean and deviation; a constant column gets the scale 1."""
    if not columns.size:
        return np.empty(0), np.empty(0)
    shifted = columns - columns[0]
    size = np.abs(shifted).max(axis=0)
    varies = size > 0
    shifted /= np.where(varies, size, 1.0)
    mean = w @ shifted / len(w)
    deviation = np.sqrt(w @ (shifted - mean) ** 2 / len(w))
    return columns[0] + mean * size, np.where(varies, deviation * size, 1.0)
