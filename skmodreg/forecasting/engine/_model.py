"""What a forecaster has to offer to work on arrays, and to be backtested in one pass."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from ..._core import FormerTuple, Holidays
from ..._typing import Floats, Ints
from ._batch import Batch
from ._envelope import cap_offsets, confine, envelope
from ._gaps import repeat_previous
from ._quantiles import error_quantiles, n_steps_tested, nested, rescale
from ._widths import relative_widths

# The backtest behind the intervals starts from at most this many of the latest origins.
_INTERVAL_ORIGINS = 1000
_INTERVAL_ORIGINS_IF_REFITTED = 40
# To have this many origins, it may start before the model has warmed up.
_INTERVAL_ORIGINS_WANTED = 20
_INTERVAL_FITS = 3


@dataclass(frozen=True)
class Needs(FormerTuple):
    """What a model asks of its data and of its caller."""

    min_history: int = 1  # the fewest observations that it can work with
    warmup: int = 1  # the fewest that it works well with
    estimates: bool = False  # whether `fit` learns anything
    exogenous: bool = False
    per_series: bool = False  # whether it keeps an object, which may fail, for each series
    refits: bool = False  # whether each origin costs a fit
    may_diverge: bool = False  # whether its forecasts can grow without bound
    season: int = 1  # its longest seasonal period, which missing values should keep to

    def __or__(self, other: "Needs") -> "Needs":
        """Return what two models need together: the greater of each demand."""
        return Needs(*map(max, _demands(self), _demands(other)))


_demands = attrgetter(*(field.name for field in fields(Needs)))


@dataclass(frozen=True)
class FreeParameters:
    """The estimated parameters of a model, as a search sees them: a row a series.

    `steps` are the sizes of the first moves to try, and `bounds` hold for all of them.
    """

    names: list[str]
    values: Floats
    steps: Floats
    bounds: tuple[float, float] = (-np.inf, np.inf)


def dense(array: Floats) -> Floats:
    """Return an array of the one layout that the kernels are compiled for."""
    return (
        array
        if array.flags.carray and array.dtype == np.float64
        else np.array(array, float, order="C")
    )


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

    An origin is the number of observations known. Origins increase, and except in `one_step` none
    comes before the end of the data that the state was fitted to. A forecast may read `y` only
    before its origin.
    """

    @property
    def needs(self) -> Needs:
        """What the model asks of its data and of its caller."""
        return Needs()

    def fit(self, batch: Batch, horizon: int) -> Any:
        """Estimate the parameters. Forecasts may later go further than `horizon`."""
        return None

    def free_parameters(self, state: Any, batch: Batch) -> FreeParameters | None:
        """Return the estimates that may be tuned to another loss, if there are any."""
        return None

    def with_parameters(self, state: Any, values: Floats) -> Any:
        """Return the state with other values of the `free_parameters`."""
        raise NotImplementedError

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
        return _uncorrected(self.predict(state, batch, horizon))

    def safe_components(self, state: Any, batch: Batch, horizon: int) -> tuple[Floats, np.ndarray]:
        """Return `components` whose sum stays in the `envelope`, and the rows that were held back.

        A forecast that uses X is left alone, since new values of X can take y anywhere.
        """
        parts = self.components(state, batch, horizon)
        if not self.needs.may_diverge or (self.needs.exogenous and batch.X is not None):
            return parts, np.zeros(len(parts), dtype=bool)
        total = parts[:, :, 0] + parts[:, :, 1]
        kept = confine(batch.y, total)
        is_held = (kept < total) | (kept > total)
        if is_held.any():
            base = confine(batch.y, parts[:, :, 0])
            parts = np.where(is_held[:, :, None], np.stack([base, kept - base], axis=-1), parts)
        return parts, np.asarray(is_held.any(axis=1))

    def one_step(self, state: Any, batch: Batch) -> Floats:
        """Return the components of each value's forecast from those before; NaN if too few."""
        values, first = np.full(batch.y.shape, np.nan), self.first_origin(state)
        if first < batch.n_times:
            origins = np.arange(first, batch.n_times)
            values[:, first:] = self.forecast(state, batch, origins, 1)[..., 0]
        return _uncorrected(values)

    def first_origin(self, state: Any) -> int:
        """Return the fewest observations from which the fitted model can forecast."""
        return self.needs.min_history

    def in_sample(self, state: Any, batch: Batch) -> Floats:
        """Return `one_step` without gaps, of shape (rows, times, 2).

        The first values have no past, and are forecast from those after them. A value that is out
        of reach from both ends of a short series stands for itself.
        """
        parts = self.one_step(state, batch)
        backwards = batch.reversed()
        backcasts = self.one_step(self.fit(backwards, 1), backwards)[:, ::-1]
        for fallback in (backcasts, _uncorrected(batch.y)):
            parts = np.where(np.isnan(parts).any(axis=2, keepdims=True), fallback, parts)
        return parts

    def backtest(self, batch: Batch, origins: Ints, horizon: int, n_fits: int = 1) -> Floats:
        """Forecast from each origin, with parameters fitted at the first of each run of origins."""
        n_runs = min(n_fits, len(origins)) if self.needs.estimates else 1
        runs = np.array_split(origins, n_runs) if n_runs > 1 else [origins]
        parts = [
            self.forecast(self.fit(batch.window(0, run[0]), horizon), batch, run, horizon)
            for run in runs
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

        if batch.is_filled is not None:
            # Gaps must not leave the backtest without observations to test on.
            n_later = (~batch.is_filled[:, ::-1]).cumsum(axis=1).min(axis=0)
            first = max(min(first, n - 1 - int(np.searchsorted(n_later, 5))), needs.min_history)

        def errors_from(start: int) -> Floats:
            origins = np.arange(start, n)
            n_steps = n_steps_tested(len(origins), horizon)
            errors = np.full((len(batch.y), len(origins), horizon), np.nan)
            forecasts = self.backtest(batch, origins, n_steps, n_fits)
            errors[:, :, :n_steps] = batch.actuals(origins, n_steps) - forecasts
            return errors

        return with_enough_history(errors_from, first, n - 2 if needs.per_series else first)

    def error_quantiles(self, state: Any, batch: Batch, horizon: int, alpha: Floats) -> Floats:
        """Return quantiles of the errors from the end, of shape (rows, steps, levels)."""
        return self._quantiles_of(self.past_errors(batch, horizon), batch, alpha)

    def _quantiles_of(self, errors: Floats, batch: Batch, alpha: Floats) -> Floats:
        horizon = errors.shape[2]
        if batch.is_filled is not None:
            # An error whose target was not observed repeats the one before it.
            steps = np.moveaxis(errors, 2, 0)
            errors = np.nan_to_num(np.stack([repeat_previous(step) for step in steps], axis=2))
        if not self.needs.may_diverge:
            return error_quantiles(rescale(errors, batch.y, self.needs.season), alpha)
        low, high = envelope(batch.y, horizon)
        errors = np.clip(errors, (low - high)[:, None] / 2, (high - low)[:, None] / 2)
        offsets = error_quantiles(rescale(errors, batch.y, self.needs.season), alpha)
        return cap_offsets(offsets, ndtri(alpha.clip(1e-9, 1 - 1e-9)), low, high)

    def calendar_offsets(
        self, batch: Batch, horizon: int, alpha: Floats, holidays: Holidays, sizes: Any = 1.0
    ) -> Floats:
        """Return `nested` quantiles of the errors, widened and narrowed by the calendar.

        `sizes` are factors of the width that are known already, for each time and each step ahead.
        """
        errors = self.past_errors(batch, horizon)
        n_origins = errors.shape[1]

        def by_target(widths: Floats) -> Floats:
            return sliding_window_view(widths, horizon, axis=1)[:, :n_origins]

        widths = np.broadcast_to(sizes, (len(errors), batch.n_times + horizon))
        widths = widths[:, batch.n_times - n_origins :]
        if (learnt := relative_widths(errors / by_target(widths), batch, holidays)) is not None:
            widths = widths * learnt
        errors /= by_target(widths)
        return nested(self._quantiles_of(errors, batch, alpha), alpha) * widths[:, n_origins:, None]

    def offsets(self, state: Any, batch: Batch, horizon: int, alpha: Floats) -> Floats:
        """Return how far the quantiles lie from the forecast, of shape (rows, steps, levels)."""
        return nested(self.error_quantiles(state, batch, horizon, alpha), alpha)

    def floors(self, batch: Batch, origins: Ints) -> Floats:
        """Return 0 where a series has reached zero by an origin but never passed it, else -inf.

        The shape is (rows, origins, 1), to compare with forecasts.
        """
        return np.where(batch.least(origins) == 0, 0.0, -np.inf)

    def quantiles(
        self, state: Any, batch: Batch, point: Floats, steps: Ints, alpha: Floats
    ) -> Floats:
        """Return quantiles about forecasts (rows, times) whose `steps` ahead count from 0."""
        offsets = self.offsets(state, batch, int(steps.max()) + 1, alpha)
        floor, point = self.floors(batch, np.array([batch.n_times])), point[:, :, None]
        # Raising the quantiles about a negative forecast would put it outside its own interval.
        return np.maximum(point + offsets[:, steps], np.minimum(floor, point))


def _uncorrected(forecasts: Floats) -> Floats:
    parts = np.zeros((*forecasts.shape, 2))
    parts[..., 0] = forecasts
    return parts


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

    def one_step(self, state: _LastFit, batch: Batch) -> Floats:
        is_fitted = state.history.n_times == batch.n_times == batch.n_shared(state.history)
        return self.model.one_step(state.state if is_fitted else self.model.fit(batch, 1), batch)
