"""The arrays that a model works on: several series over the same times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core import FormerTuple, TimeGrid
from ..._typing import Floats, Ints


@dataclass(frozen=True)
class Batch(FormerTuple):
    """Series over the same times, a row each; the variables of an instance are adjacent rows.

    `X` has the shape (rows, times, features) and may reach past `y`. `start` is the position of
    the first column on `grid`, and `instances` tells whose each row is. `is_filled` marks
    the values of `y` that were missing and have been interpolated, if there are any.
    """

    y: Floats
    X: Floats | None
    start: int
    grid: TimeGrid
    instances: Ints
    variables: pd.Index
    features: pd.Index | None
    is_filled: np.ndarray | None = None

    @property
    def n_times(self) -> int:
        """The length of the series."""
        return self.y.shape[1]

    @property
    def is_seen(self) -> np.ndarray:
        """Which values were observed."""
        return np.ones(self.y.shape, dtype=bool) if self.is_filled is None else ~self.is_filled

    def window(self, start: int, stop: int) -> "Batch":
        """Return the columns from `start` to before `stop`."""
        is_filled = None if self.is_filled is None else self.is_filled[:, start:stop]
        return self.with_values(self.y[:, start:stop], start, is_filled)

    def with_values(self, y: Floats, offset: int = 0, is_filled: Any = None) -> "Batch":
        """Return other values for these rows, beginning `offset` steps later."""
        X = None if self.X is None else self.X[:, offset:]
        labels = self.grid, self.instances, self.variables, self.features
        return Batch(y, X, self.start + offset, *labels, is_filled)

    def take(self, rows: Ints) -> "Batch":
        """Return some of the rows."""
        X = None if self.X is None else self.X[rows]
        is_filled = None if self.is_filled is None else self.is_filled[rows]
        instances = self.instances[rows]
        return replace(self, y=self.y[rows], X=X, instances=instances, is_filled=is_filled)

    def reversed(self) -> "Batch":
        """Return the series run backwards in time."""
        X = None if self.X is None else self.exog(self.n_times)[:, ::-1]
        return replace(self, y=self.y[:, ::-1], X=X, is_filled=None)

    def times(self, start: int, stop: int) -> pd.Index:
        """Return the times of some columns, or their positions if sktime could not count them."""
        grid, start, stop = self.grid, self.start + start, self.start + stop
        if grid.is_open is None and grid.stride == 1 and type(grid.freq) is not pd.DateOffset:
            return grid.labels(start, stop)
        return pd.RangeIndex(start, stop)

    def dates(self, start: int, stop: int) -> pd.DatetimeIndex | None:
        """Return the dates of some columns, or None if the times are no dates."""
        return self.grid.dates(self.start + start, self.start + stop)

    def exog(self, n_times: int) -> Floats:
        """Return X at `n_times` times, with no features if there is none.

        A backtest asks for forecasts past the data and discards them; zeros stand in for X there.
        """
        if self.X is None:
            return np.empty((len(self.y), n_times, 0))
        missing = max(n_times - self.X.shape[1], 0)
        X = np.pad(self.X[:, :n_times], ((0, 0), (0, missing), (0, 0)))
        return np.nan_to_num(X, copy=False, posinf=0.0, neginf=0.0)

    def actuals(self, origins: Ints, horizon: int) -> Floats:
        """Return what followed each origin, shaped like forecasts, with NaN where not observed."""
        y = self.y if self.is_filled is None else np.where(self.is_filled, np.nan, self.y)
        padded = np.concatenate([y, np.full((len(self.y), horizon), np.nan)], axis=1)
        return padded[:, origins[:, None] + np.arange(horizon)]

    def n_shared(self, other: "Batch") -> int:
        """Return for how many times from the start the rows have the same y and X in `other`."""
        n = min(self.n_times, other.n_times) if self.start == other.start else 0
        is_same = (self.y[:, :n] == other.y[:, :n]) & (self.exog(n) == other.exog(n)).all(axis=2)
        return int(np.logical_and.accumulate(is_same.all(axis=0)).sum())

    def least(self, origins: Ints) -> Floats:
        """Return the least value before each origin, of shape (rows, origins, 1)."""
        return np.minimum.accumulate(self.y, axis=1)[:, origins - 1, None]
