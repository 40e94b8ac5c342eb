"""A series, a panel or a hierarchy as one array, and the way back to pandas."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._core import MAX_ABSENT, FormerTuple, TimeGrid
from ..._typing import Floats, Ints
from ._batch import Batch
from ._gaps import fill, interpolate
from ._tables import Encodings, find_categories, with_indicators

Flags = NDArray[np.bool_]

# The frequency is inferred from this many of the longest series.
_SAMPLES = 5
_UNEVEN = (
    "The times of y are not evenly spaced. Gather them, or say what the gaps mean, with "
    "skmodreg.forecasting.regularize; or number the observations with reset_index(drop=True)."
)


@dataclass(frozen=True)
class _Rows:
    """The index of a long frame: row `i` is `keys[instance[i]]` at `times[time[i]]`."""

    keys: pd.Index | None
    instance: Ints
    times: pd.Index
    time: Ints


def _read_index(index: pd.Index) -> _Rows:
    if not isinstance(index, pd.MultiIndex):
        return _Rows(None, np.zeros(len(index), np.int64), index, np.arange(len(index)))
    # Only the first row of each run of equal keys is looked up, which keeps huge panels cheap.
    is_head = np.zeros(len(index), dtype=bool)
    is_head[0] = True
    for codes in index.codes[:-1]:
        is_head[1:] |= codes[1:] != codes[:-1]
    heads = np.flatnonzero(is_head)
    labels = index[heads].droplevel(-1)
    keys = labels.unique()
    runs = keys.get_indexer(labels).astype(np.int32)
    instance = np.repeat(runs, np.diff(heads, append=len(index)))
    return _Rows(keys, instance, *used_times(index))


def used_times(index: pd.MultiIndex) -> tuple[pd.Index, Ints]:
    """Return the distinct times that occur in a panel's index, and which of them each row has."""
    times, time = index.levels[-1], index.codes[-1]
    if time.min() < 0:
        raise ValueError("The index has a missing time.")
    used = np.zeros(len(times), dtype=bool)
    used[time[: len(times)]] = True  # As a rule the first instance has them all.
    if not used.all():
        used[time] = True
    return (times, time) if used.all() else (times[used], (np.cumsum(used) - 1)[time])


def _widen(values: Floats, n_instances: int, n_times: int) -> Floats:
    """Copy an array of shape (instances, columns, times) into one at least this large."""
    wide = np.full((n_instances, values.shape[1], max(n_times, values.shape[2])), np.nan)
    wide[: len(values), :, : values.shape[2]] = values
    return wide


def _place(values: Floats, instance: Ints, time: Ints, numbers: Floats) -> tuple[Flags, Flags]:
    """Write rows of `numbers` into an array of shape (instances, columns, times).

    Returns which times of each instance were given, and which instances had a time twice.
    """
    n_instances, _, n_times = values.shape
    shape = n_instances, n_times
    if (
        len(time) == n_instances * n_times
        and (time.reshape(shape) == np.arange(n_times, dtype=time.dtype)).all()
        and (instance.reshape(shape) == np.arange(n_instances, dtype=instance.dtype)[:, None]).all()
    ):
        # A complete, sorted panel is copied several times faster than it is indexed.
        values[:] = numbers.reshape(*shape, -1).swapaxes(1, 2)
        return np.ones(shape, dtype=bool), np.zeros(n_instances, dtype=bool)
    given = np.zeros(shape, dtype=bool)
    values[instance, :, time], given[instance, time] = numbers, True
    return given, given.sum(axis=1) != np.bincount(instance, minlength=n_instances)


def _numbers(frame: pd.DataFrame, columns: pd.Index, name: str) -> Floats:
    if not frame.columns.equals(columns) and (name == "X" or frame.shape[1] + len(columns) > 2):
        if not columns.isin(frame.columns).all():
            raise ValueError(f"{name} must have the columns seen in fit, {list(columns)}.")
        frame = frame[columns]
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


@dataclass(frozen=True)
class Panel(FormerTuple):
    """Instances on one time grid; a single series is one instance with no `keys`.

    `y` and `X` have the shape (instances, columns, times), and NaN where nothing is known. An
    instance ends before position `stop`. It is `irregular` if it has times twice or off the grid,
    and `absent` counts its steps that had no row at all. `categories` are the columns of `X` that
    became indicators.
    """

    keys: pd.Index | None
    grid: TimeGrid
    variables: pd.Index
    y: Floats
    stop: Ints
    irregular: Flags
    features: pd.Index | None = None
    X: Floats | None = None
    absent: Ints | None = None
    categories: Encodings = ()

    @classmethod
    def from_pandas(cls, y: pd.Series | pd.DataFrame, X: pd.DataFrame | None = None) -> "Panel":
        """Read sktime's pandas formats."""
        y = y.to_frame() if isinstance(y, pd.Series) else y
        if y.empty:
            raise ValueError("y is empty.")
        rows = _read_index(y.index)
        longest = np.argsort(-np.bincount(rows.instance), kind="stable")[:_SAMPLES]
        times = rows.times if rows.times.is_unique else rows.times.unique()
        times = times if times.is_monotonic_increasing else times.sort_values()
        grid = TimeGrid.infer(times, (rows.times[rows.time[rows.instance == i]] for i in longest))
        keys = None if rows.keys is None else rows.keys[:0]
        nothing = np.empty((0, y.shape[1], 0))
        panel = cls(keys, grid, y.columns, nothing, np.empty(0, np.int64), np.empty(0, bool))
        if X is not None:
            categories = find_categories(X)
            features = with_indicators(X[:0], categories).columns
            nothing = np.empty((0, len(features), 0))
            panel = replace(panel, features=features, X=nothing, categories=categories)
        return panel._write(y, rows).with_features(X)

    def with_observations(self, y: pd.Series | pd.DataFrame) -> "Panel":
        """Add or revise observations. Each instance in `y` then ends where it ends in `y`."""
        return self._write(y.to_frame() if isinstance(y, pd.Series) else y, _read_index(y.index))

    def with_features(self, X: pd.DataFrame | None) -> "Panel":
        """Add or revise exogenous values, if the panel has any."""
        if self.X is None:
            return self
        if X is None:
            return replace(self, X=_widen(self.X, len(self.y), self.y.shape[2]))
        rows, X = _read_index(X.index), with_indicators(X, self.categories)
        instance, time = self._locate(rows, self.keys)
        known = (instance >= 0) & (time >= 0)
        values = _widen(self.X, len(self.y), max(time.max() + 1, self.y.shape[2]))
        values[instance[known], :, time[known]] = _numbers(X, self.features, "X")[known]
        return replace(self, X=values)

    def _locate(self, rows: _Rows, keys: pd.Index | None) -> tuple[np.ndarray, np.ndarray]:
        if getattr(rows.keys, "nlevels", 0) != getattr(keys, "nlevels", 0):
            raise ValueError("The index must have the same levels as that of y in fit.")
        time = self.grid.positions(rows.times).astype(np.int32)[rows.time]
        if keys is None:
            return rows.instance, time
        return keys.get_indexer(rows.keys).astype(np.int32)[rows.instance], time

    def _write(self, y: pd.DataFrame, rows: _Rows) -> "Panel":
        keys = self.keys
        if keys is not None and getattr(rows.keys, "nlevels", 0) == keys.nlevels:
            keys = keys.append(rows.keys).unique() if len(keys) else rows.keys
        n_instances = 1 if keys is None else len(keys)
        instance, time = self._locate(rows, keys)
        numbers = _numbers(y, self.variables, "y")
        is_off_grid = np.zeros(n_instances, dtype=bool)
        if time.min() < 0:
            is_off_grid[instance[time < 0]] = True
            instance, numbers, time = instance[time >= 0], numbers[time >= 0], time[time >= 0]
        if time.max(initial=0) > 100 * (self.y.shape[2] + len(time)) + 10_000:
            raise ValueError(_UNEVEN)
        values = _widen(self.y, n_instances, time.max(initial=0) + 1)
        given, has_repeats = _place(values, instance, time, numbers)

        n_new = n_instances - len(self.y)
        ends = given.shape[1] - given[:, ::-1].argmax(axis=1)
        stop = np.where(given.any(axis=1), ends, np.pad(self.stop, (0, n_new), constant_values=1))
        irregular = np.pad(self.irregular, (0, n_new)) | is_off_grid | has_repeats
        np.copyto(values, np.nan, where=np.arange(values.shape[2]) >= stop[:, None, None])
        absent = self._count_absent(given, stop)
        return replace(self, keys=keys, y=values, stop=stop, irregular=irregular, absent=absent)

    def _count_absent(self, given: Flags, stop: Ints) -> Ints:
        """Return `absent`, plus the steps after each instance's old end that are not `given`."""
        n_old, begin = len(self.y), given.argmax(axis=1)
        begin[:n_old] = self.stop
        n_rows = np.count_nonzero(given, axis=1)
        n_rows[:n_old] = (given[:n_old] & (np.arange(given.shape[1]) >= self.stop[:, None])).sum(1)
        absent = np.maximum(stop - begin - n_rows, 0)
        absent[:n_old] += 0 if self.absent is None else self.absent
        return absent

    @cached_property
    def starts(self) -> Ints:
        """Where each instance begins: at the first time with a value of every variable."""
        return (~np.isnan(self.y).any(axis=1)).argmax(axis=1)

    @cached_property
    def ends(self) -> Ints:
        """The position after the last value of each instance, from which it is forecast."""
        ends = self.stop.copy()
        late = np.flatnonzero(np.isnan(self.y[np.arange(len(ends)), :, ends - 1]).all(axis=1))
        is_known: Any = ~np.isnan(self.y[late]).all(axis=1)
        after_last = is_known.shape[1] - is_known[:, ::-1].argmax(axis=1)
        ends[late] = np.where(is_known.any(axis=1), after_last, ends[late])
        return ends

    @property
    def lengths(self) -> Ints:
        """The steps from the first value of each instance to its last."""
        return self.ends - self.starts

    def last_time(self) -> pd.Index:
        """Return the latest time of any instance, as an index that knows its frequency."""
        stop = int(self.stop.max())
        return self.grid.labels(stop - 1, stop)

    def faults(self, min_history: int) -> dict[int, str]:
        """Say, for each instance that cannot be forecast, why."""
        is_empty = np.isnan(self.y[np.arange(len(self.y)), :, self.starts]).any(axis=1)
        length = np.where(is_empty, 0, self.lengths)
        found = {
            int(i): f"y has {length[i]} observations, but the forecaster needs {min_history}."
            for i in np.flatnonzero(length < min_history)
        }
        if self.X is not None:
            is_past = np.arange(self.X.shape[2]) < self.ends[:, None, None]
            is_known = np.asarray((is_past & ~np.isnan(self.X)).any(axis=2))
            is_blank = ~is_known.all(axis=1)
            found |= dict.fromkeys(np.flatnonzero(is_blank).tolist(), "X has an empty column.")
            found |= self._name_first("X is infinite", (np.isinf(self.X) & is_past).any(axis=1))
        found |= self._name_first("y is infinite", np.isinf(self.y).any(axis=1))
        if self.absent is not None:
            is_sparse = self.absent > MAX_ABSENT * (self.stop - self.starts)
            found |= dict.fromkeys(np.flatnonzero(is_sparse).tolist(), _UNEVEN)
        for i in np.flatnonzero(self.irregular):
            found[int(i)] = "y has a time twice, off its frequency or before the start of the fit."
        return found

    def missing_features(self, targets: Ints, X: pd.DataFrame | None) -> dict[int, str]:
        """Describe, for each instance, the first of its future `targets` at which X is unknown.

        A time that `X` skips, such as a holiday, is no fault: it is interpolated.
        """
        if self.X is None:
            return {}
        is_bad = ~np.isfinite(_widen(self.X, len(self.y), targets.max() + 1)).all(axis=1)
        is_needed = np.zeros_like(is_bad)
        np.put_along_axis(is_needed, targets, targets >= self.stop[:, None], axis=1)
        is_bad &= is_needed
        if X is not None and is_bad.any():
            instance, time = self._locate(_read_index(X.index), self.keys)
            known = (instance >= 0) & (time >= 0)
            has_row = np.zeros_like(is_bad)
            has_row[instance[known], time[known]] = True
            has_later_row = np.logical_or.accumulate(has_row[:, ::-1], axis=1)[:, ::-1]
            is_bad &= has_row | ~has_later_row
        return self._name_first("X is missing or infinite", is_bad)

    def _name_first(self, fault: str, is_bad: Any) -> dict[int, str]:
        faulty = np.flatnonzero(is_bad.any(axis=1))
        if not len(faulty):
            return {}
        times = self.grid.labels(0, is_bad.shape[1])[is_bad[faulty].argmax(axis=1)]
        return {
            int(i): f"{fault} at {time}. Supply or correct the value."
            for i, time in zip(faulty, times, strict=True)
        }

    def batch(self, instances: Ints, start: int, stop: int, season: int = 1) -> Batch:
        """Return a stretch of some instances, a row for each variable, with its gaps filled."""
        width = len(self.variables)
        y, is_filled = self.y[instances, :, start:stop].reshape(-1, stop - start), None
        if (is_missing := np.isnan(y)).any():
            rows = is_missing.any(axis=1)
            y[rows], is_filled = fill(y[rows], season), is_missing
        X = None
        if self.X is not None:
            X = self.X[instances, :, start:]
            if np.isnan(X).any():
                X = interpolate(X.reshape(-1, X.shape[2])).reshape(X.shape)
            X = np.repeat(X.transpose(0, 2, 1), width, axis=0)
        owners = np.repeat(instances, width)
        return Batch(y, X, start, self.grid, owners, self.variables, self.features, is_filled)

    def to_frame(self, values: Floats) -> pd.DataFrame:
        """Return an array shaped like `y` as a long frame, without the rows that are all NaN."""
        instances, positions = np.nonzero(~np.isnan(values).all(axis=1))
        index = self.row_labels(instances, positions)
        return pd.DataFrame(values[instances, :, positions], index, self.variables)

    def row_labels(self, instances: Ints, positions: Ints) -> pd.Index:
        """Return the pandas index of rows given by their instance and position."""
        times = self.grid.labels(0, int(positions.max(initial=0)) + 1)
        if self.keys is None:
            return times[positions]
        keys = self.keys
        if not isinstance(keys, pd.MultiIndex):
            keys = pd.MultiIndex.from_arrays([keys])
        first = positions.min(initial=len(times))
        return pd.MultiIndex(
            levels=[*keys.levels, times[first:]],
            codes=[*(codes[instances] for codes in keys.codes), positions - first],
            names=[*keys.names, times.name],
        )
