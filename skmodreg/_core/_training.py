"""The one place that turns a user's X, y and weights into arrays for the solvers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._stats import SAME_TIME, SQUARED, Criterion, Loss, TimeGroups, independent_columns
from .._typing import Bools, Floats, Ints
from ._categories import Categories
from ._columns import Times, read_weights, rounding_error
from ._frames import as_column, column_labels, find_categories, find_column, read_table, read_target
from ._messages import Parameter, ParameterError
from ._scaling import Scaling
from .time import TimeAxis

#: A value this many times the range of the others away costs them 8 digits of a sum of squares.
_ABSURD = 1e4


@dataclass(frozen=True)
class TrainingData:
    """The training set in canonical form.

    Rows of weight 0 are gone, and the rest are sorted, so neither row order nor units can reach
    a solver. Every row is an observation, also where rows are equal.

    Attributes
    ----------
    t : ndarray of shape (n,)
        Positions in [0, 1], ascending; they may repeat.
    y : ndarray of shape (n,)
        The target, of weighted mean 0 and variance 1 (all 0 where it is constant).
    values : ndarray of shape (n,)
        The target as the user gave it.
    covariates : ndarray of shape (n, n_features - 1)
        The other columns, scaled likewise; then those of any season in `scaling`.
    w : ndarray of shape (n,)
        Positive weights of mean 1.
    times : ndarray or Index of shape (n,)
        The user's time of each row.
    weight_scale : float
        The user's weights are ``w * weight_scale``.
    resolution : float
        A residual no larger than this, in units of `y`, is rounding error in the input.
    scaling : Scaling
    labels : list
        The labels of the columns of X.
    dtype : dtype
        That in which the user stored the target.
    time_error : float
        The rounding error of a position.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> PolygonalRegression()._prepare(X, y, None).t[[0, -1]]
    array([0., 1.])
    """

    t: Floats
    y: Floats
    values: Floats
    covariates: Floats
    w: Floats
    times: Times
    weight_scale: float
    resolution: float
    scaling: Scaling
    labels: list[Any]
    dtype: Any = np.float64
    time_error: float = 0.0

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

    @cached_property
    def n_points(self) -> int:
        """The number of distinct rows of X, which is the most coefficients that they determine."""
        return len(TimeGroups.of_cells(self.t, self.covariates, self.w).starts) - 1

    def with_target(self, y: Floats) -> "TrainingData":
        """Return the same rows with another target, in the same scaled units."""
        return replace(self, y=y)

    def rows(self, which: Any) -> "TrainingData":
        """Return some of the rows, in the same scaled units."""
        names = ("t", "y", "values", "covariates", "w", "times")
        return replace(self, **{name: getattr(self, name)[which] for name in names})

    def absurd_among(self, aside: Bools) -> Bools:
        """Tell which of some rows lie so far from all others that they blunt the tolerances."""
        others = self.values[~aside]
        return aside & (np.abs(self.values - np.median(others)) > _ABSURD * _width(others))

    def tamed(self, absurd: Bools) -> "TrainingData":
        """Take the scale and the resolution from the other rows, and move these next to them.

        They stay on their side of the others, and positive if those are. A fit must leave them out.
        """
        others, w = self.values[~absurd], self.w[~absurd]
        center, scale = (float(one[0]) for one in _moments(others[:, None], w / w.mean()))
        low, high, width = others.min(), others.max(), _width(others)
        values = self.values.clip(
            max(low - width, low / 2) if low > 0 else low - width, high + width
        )
        return replace(
            self,
            y=(values - center) / scale,
            values=values,
            resolution=_resolution(others.astype(self.dtype), scale, self.time_error),
            scaling=replace(self.scaling, y_center=center, y_scale=scale),
        )

    def user_times(self, positions: Floats) -> Times:
        """Return the user's times at some positions; an observed time comes back exactly."""
        after = np.minimum(np.searchsorted(self.t, positions - SAME_TIME), len(self.t) - 1)
        observed = np.abs(self.t[after] - positions) <= SAME_TIME
        if observed.all() and isinstance(self.times, pd.Index):
            return self.times[after].rename(None)
        computed = self.scaling.axis.times(positions)
        if isinstance(computed, np.ndarray):
            return np.where(observed, self.times[after], computed)
        exact: pd.Index = self.times[after]
        return computed.where(~observed, exact).rename(None)

    def user_time(self, position: float) -> Any:
        """Return the user's time at one position; NaT if it lies beyond all dates."""
        if self.scaling.axis.unit is None:
            return float(self.user_times(np.array([position]))[0])
        try:
            return self.user_times(np.array([position]))[0] if abs(position) < 1e6 else pd.NaT
        except (OverflowError, ValueError):
            return pd.NaT

    def inner_positions(self, times: Any, parameter: str) -> Floats:
        """Return the sorted positions of a parameter's times, which must lie within the data."""
        positions = np.sort(self.scaling.axis.parse(times, parameter))
        if len(positions) and not 0 < positions[0] <= positions[-1] < self.t[-1]:
            first, last = map(self.scaling.axis.format, self.times[[0, -1]])
            raise ParameterError(
                Parameter(parameter),
                f" must lie strictly between the ends of the data, {first} and {last}.",
            )
        return positions

    def find_columns(self, columns: Any, parameter: str) -> Ints:
        """Return the positions in X of the columns that a parameter lists."""
        if columns is None:
            columns = []
        elif isinstance(columns, str) or not np.iterable(columns):
            columns = [columns]
        found = [find_column(self.labels, column, parameter) for column in columns]
        return np.unique(found).astype(np.int64)

    def find_covariates(self, columns: Any, parameter: str) -> Ints:
        """Return their positions among the covariates; time may not be one of them."""
        found = self.find_columns(columns, parameter)
        if self.scaling.time_index in found:
            raise ParameterError(
                Parameter(parameter), " includes the time column. List only other columns."
            )
        return np.flatnonzero(np.isin(self.scaling.sources, found))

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


def prepare(
    X: Any, y: Any, sample_weight: Any, time_column: Any, time_unit: Any, time_origin: Any
) -> TrainingData:
    """Check a training set, where X comes from `as_table`, and put it in canonical form."""
    labels = column_labels(X)
    time_index = find_column(labels, time_column, "time_column")
    categories = find_categories(X, time_index)
    times, covariates = read_table(X, time_index, categories)
    y = as_column(y)
    target = read_target(y, len(times))
    weights = read_weights(sample_weight, len(times))
    if not weights.all():
        kept = weights > 0
        times, covariates, target, weights = (a[kept] for a in (times, covariates, target, weights))

    time_name, names = _names(labels, time_index, categories)
    axis = TimeAxis.from_times(times, time_name, time_unit, time_origin)
    time_error = rounding_error(times) / axis.span if isinstance(times, np.ndarray) else 0.0
    t = _merge_times(axis.positions(times), float(np.clip(2 * time_error, 2 * SAME_TIME, 1e-11)))
    values = target.astype(np.float64)
    rows = _row_order(t, values, covariates, weights)
    weights, covariates = weights[rows], covariates[rows]
    w = weights / weights.mean()

    y_center, y_scale = _moments(values[rows, None], w)
    scaling = Scaling(
        axis,
        time_index,
        names,
        *_moments(covariates, w),
        y_name=y.name if isinstance(getattr(y, "name", None), str) else "y",
        y_center=float(y_center[0]),
        y_scale=float(y_scale[0]),
        categories=categories,
    )
    scaled = (values[rows] - scaling.y_center) / scaling.y_scale
    return TrainingData(
        t=t[rows],
        y=scaled,
        values=values[rows],
        covariates=scaling.scale_covariates(covariates),
        w=w,
        times=times[rows],
        weight_scale=float(weights.mean()),
        resolution=_resolution(target, scaling.y_scale, time_error),
        scaling=scaling,
        labels=labels,
        dtype=target.dtype,
        time_error=time_error,
    )


def _names(
    labels: list[Any], time_index: int, categories: tuple[Categories, ...]
) -> tuple[str, tuple[str, ...]]:
    """Name the time and each covariate."""
    names = [[label if isinstance(label, str) else f"x{i}"] for i, label in enumerate(labels)]
    for one in categories:
        names[one.index] = one.names(names[one.index][0])
    del names[time_index]
    time = labels[time_index]
    return time if isinstance(time, str) else "t", tuple(name for some in names for name in some)


def _width(values: Floats) -> float:
    return float(np.ptp(values) or np.abs(values).max() or 1.0)


def _resolution(target: Any, y_scale: float, time_error: float) -> float:
    extent = np.ptp(target.astype(np.float64) / y_scale)
    return float(1e-12 + rounding_error(target) / y_scale + extent * time_error)


def _merge_times(t: Floats, tolerance: float) -> Floats:
    """Make times equal that differ only by rounding, as 0.1 + 0.2 and 0.3 do."""
    if np.all(np.diff(t) > tolerance):
        return t
    distinct, index = np.unique(t, return_inverse=True)
    is_first = np.diff(distinct, prepend=-1.0) > tolerance
    merged = distinct[is_first]
    merged[-1] = distinct[-1]
    return merged[np.cumsum(is_first) - 1][index]


def _row_order(t: Floats, y: Floats, covariates: Floats, weights: Floats) -> Ints:
    """Sort by time, and the rows of one time in an order that does not depend on the input's."""
    if np.all(t[1:] > t[:-1]):
        return np.arange(len(t))
    return np.lexsort([weights, y, *covariates.T[::-1], t])


def _moments(columns: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Return each column's weighted mean and deviation; a constant column gets the scale 1."""
    if not columns.size:
        return np.empty(0), np.empty(0)
    shifted = columns - columns[0]
    size = np.maximum(shifted.max(axis=0), -shifted.min(axis=0))
    varies = size > 0
    shifted /= np.where(varies, size, 1.0)
    mean = w @ shifted / len(w)
    shifted -= mean  # In place: with many columns, copies take most of the time.
    deviation = np.sqrt(w @ np.square(shifted, out=shifted) / len(w))
    return columns[0] + mean * size, np.where(varies, deviation * size, 1.0)
