"""What a forecaster has to offer to work on arrays, and to be backtested in one pass."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core import FormerTuple
from ..._typing import Floats, Ints
from ._quantiles import error_quantiles
from ._time_grid import TimeGrid

# The backtest behind the intervals starts from at most this many of the latest origins.
_INTERVAL_ORIGINS = 1000
_INTERVAL_ORIGINS_IF_REFITTED = 40
# To have this many origins, it may start before the model has warmed up.
_INTERVAL_ORIGINS_WANTED = 20
_INTERVAL_FITS = 3


@dataclass(frozen=True)
class Batch(FormerTuple):
    """Series over the same times, a row each; the variables of an instance are adjacent rows.

    `X` has the shape (rows, times, features) and may reach past `y`. `start` is the position of
    the first column on `grid`, and `instances` tells whose each row is.
    """

    y: Floats
    X: Floats | None
    start: int
    grid: TimeGrid
    instances: Ints
    variables: pd.Index
    features: pd.Index | None

    @property
    def n_times(self) -> int:
        """The length of the series."""
        return self.y.shape[1]

    def window(self, start: int, stop: int) -> "Batch":
        """Return the columns from `start` to before `stop`."""
        return self.with_values(self.y[:, start:stop], start)

    def with_values(self, y: Floats, offset: int = 0) -> "Batch":
        """Return other values for these rows, beginning `offset` steps later."""
        X = None if self.X is None else self.X[:, offset:]
        return replace(self, y=y, X=X, start=self.start + offset)

    def take(self, rows: Ints) -> "Batch":
        """Return some of the rows."""
        X = None if self.X is None else self.X[rows]
        return replace(self, y=self.y[rows], X=X, instances=self.instances[rows])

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
        """Return what followed each origin, shaped like forecasts, with NaN past the data."""
        padded = np.concatenate([self.y, np.full((len(self.y), horizon), np.nan)], axis=1)
        return padded[:, origins[:, None] + np.arange(horizon)]

    def n_shared(self, other: "Batch") -> int:
        """Return for how many times from the start the rows have the same y and X in `other`."""
        n = min(self.n_times, other.n_times) if self.start == other.start else 0
        is_same = (self.y[:, :n] == other.y[:, :n]) & (self.exog(n) == other.exog(n)).all(axis=2)
        return int(np.logical_and.accumulate(is_same.all(axis=0)).sum())

    def floors(self, origins: Ints) -> Floats:
        """Return 0 where a series has reached zero by an origin but never passed it, else -inf.

        The shape is (rows, origins, 1), to compare with forecasts.
        """
        least = np.minimum.accumulate(self.y, axis=1)[:, origins - 1, None]
        return np.where(least == 0, 0.0, -np.inf)


@dataclass(frozen=True)
class Needs(FormerTuple):
    """What a model asks of its data and of its caller."""

    min_history: int = 1  # the fewest observations that it can work with
    warmup: int = 1  # the fewest that it works well with
    estimates: bool = False  # whether `fit` learns anything
    exogenous: bool = False
    per_series: bool = False  # whether it keeps an object, which may fail, for each series
    refits: bool = False  # whether each origin costs a fit

    def __or__(self, other: "Needs") -> "Needs":
        """Return what two models need together: the greater of each demand."""
        return Needs(*map(max, astuple(self), astuple(other)))


def dense(array: Floats) -> Floats:
    """Return an array of the one layout that the kernels are compiled for."""
    return np.require(array, np.float64, ["C", "W"])


def with_enough_history(attempt: Callable[[int], Any], first: int, last: int) -> Any:
    """Return `attempt(first)`; while that fails, move `first` halfway to `last`.

    Another package's forecaster tells how much history it needs only by failing.
    """
    while first < last:
        try:
            return attempt(first)
        except (ValueError, IndexError):
            first = (first + last + 1) // 2
    return attempt(first)


class ArrayModel:
    """A forecasting method on arrays. It is immutable: what `fit` learns is returned as a state.

    An origin is the number of observations known. Origins increase, and none comes before the end
    of the data that the state was fitted to. A forecast may read `y` only before its origin.
    """

    @property
    def needs(self) -> Needs:
        """What the model asks of its data and of its caller."""
        return Needs()

    def fit(self, batch: Batch, horizon: int) -> Any:
        """Estimate the parameters. Forecasts may later go further than `horizon`."""
        return None

    def extend(self, state: Any, batch: Batch) -> Any:
        """Bring any stored work up to date with a longer history; the parameters stay."""
        return state

    def forecast(self, state: Any, batch: Batch, origins: Ints, horizon: int) -> Floats:
        """Return forecasts of shape (rows, origins, steps)."""
        raise NotImplementedError

    def feed_back(self, state: Any, batch: Batch, origins: Ints, corrections: Floats) -> Floats:
        """Return one-step forecasts, each of which joins the history with its correction added."""
        out = np.empty_like(corrections)
        for k, origin in enumerate(origins):
            path = np.concatenate([batch.y[:, :origin], corrections[:, k]], axis=1)
            for t in range(origin, path.shape[1]):
                step = self.forecast(state, batch.with_values(path[:, :t]), np.array([t]), 1)
                out[:, k, t - origin] = step[:, 0, 0]
                path[:, t] += step[:, 0, 0]
        return out

    def predict(self, state: Any, batch: Batch, horizon: int) -> Floats:
        """Return the forecasts from the end of the data, of shape (rows, steps)."""
        return self.forecast(state, batch, np.array([batch.n_times]), horizon)[:, 0]

    def components(self, state: Any, batch: Batch, horizon: int) -> Floats:
        """Return the base and the correction from the end, of shape (rows, steps, 2)."""
        base = self.predict(state, batch, horizon)
        return np.stack([base, np.zeros_like(base)], axis=-1)

    def backtest(self, batch: Batch, origins: Ints, horizon: int, n_fits: int = 1) -> Floats:
        """Forecast from each origin, with parameters fitted at the first of each run of origins."""
        n_runs = min(n_fits, len(origins)) if self.needs.estimates else 1
        parts = [
            self.forecast(self.fit(batch.window(0, run[0]), horizon), batch, run, horizon)
            for run in np.array_split(origins, n_runs)
        ]
        return np.concatenate(parts, axis=1)

    def past_errors(self, batch: Batch, horizon: int) -> Floats:
        """Return recent out-of-sample errors, of shape (rows, origins, steps)."""
        n, needs = batch.n_times, self.needs
        most = _INTERVAL_ORIGINS_IF_REFITTED if needs.refits else _INTERVAL_ORIGINS
        latest = min(needs.warmup, 3 * n // 4, n - _INTERVAL_ORIGINS_WANTED)
        first = max(needs.min_history, n // 2, latest, n - most)
        if n - first < 2:
            raise ValueError(
                f"Prediction intervals come from a backtest, which needs {first + 2} "
                f"observations; y has {n}."
            )
        n_fits = 1 if needs.refits else _INTERVAL_FITS

        def errors_from(start: int) -> Floats:
            origins = np.arange(start, n)
            return batch.actuals(origins, horizon) - self.backtest(batch, origins, horizon, n_fits)

        return with_enough_history(errors_from, first, n - 2 if needs.per_series else first)

    def quantiles(self, state: Any, batch: Batch, horizon: int, alpha: Floats) -> Floats:
        """Return quantiles from the end of the data, of shape (rows, steps, levels)."""
        spread = error_quantiles(self.past_errors(batch, horizon), alpha)
        point = self.predict(state, batch, horizon)[:, :, None]
        floor = batch.floors(np.array([batch.n_times]))
        # Raising the quantiles about a negative forecast would put it outside its own interval.
        return np.maximum(point + spread, np.minimum(floor, point))


class Recursion(ArrayModel):
    """A model whose kernel takes corrections as it goes."""

    def run(self, state: Any, batch: Batch, origins: Ints, feedback: bool, out: Floats) -> None:
        """Fill `out`, which holds the corrections or zeros."""
        raise NotImplementedError

    def forecast(self, state: Any, batch: Batch, origins: Ints, horizon: int) -> Floats:
        out = np.zeros((len(batch.y), len(origins), horizon))
        self.run(state, batch, origins, False, out)
        return out

    def feed_back(self, state: Any, batch: Batch, origins: Ints, corrections: Floats) -> Floats:
        out = corrections.copy()
        self.run(state, batch, origins, True, out)
        return out


@dataclass(frozen=True)
class _LastFit(FormerTuple):
    history: Batch
    state: Any


@dataclass(frozen=True)
class Refitted(ArrayModel):
    """Fits another model anew at every origin: the path that any forecaster can take."""

    model: ArrayModel

    @property
    def needs(self) -> Needs:
        return replace(self.model.needs, refits=True)

    def fit(self, batch: Batch, horizon: int) -> _LastFit:
        return _LastFit(batch, self.model.fit(batch, horizon))

    def forecast(self, state: _LastFit, batch: Batch, origins: Ints, horizon: int) -> Floats:
        out = np.empty((len(batch.y), len(origins), horizon))
        for k, origin in enumerate(origins):
            history = batch.window(0, origin)
            is_fitted = origin == state.history.n_times == history.n_shared(state.history)
            fitted = state.state if is_fitted else self.model.fit(history, horizon)
            out[:, k] = self.model.predict(fitted, history, horizon)
        return out
