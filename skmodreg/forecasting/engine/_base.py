"""The sktime interface of every forecaster that works on arrays."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from ..._typing import Floats, Ints
from ._batch import Batch
from ._calendar import CalendarForecaster
from ._model import ArrayModel
from ._panel import Panel
from ._tables import refuse_long_table
from ._tasks import Chunk, Runner, Task, fault_table, plan, report, run_chunks, sort_out

FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]
_RUNAWAY = (
    "The forecast of {} series ran away from anything in its history, and was held back. Look for "
    "an outlier or a step among the last values, or use a forecaster with a damped trend or none."
)
BELOW_ZERO = (
    "The values have always been positive, but the forecast falls below 0. If they cannot be "
    "negative, forecast their logarithms, or use AutoSuperpositionForecaster, which has a floor."
)


def _fit_chunk(model: ArrayModel, batch: Batch, n_fitted: int, horizon: int) -> Any:
    state = model.fit(batch.window(0, n_fitted), horizon)
    return state if n_fitted == batch.n_times else model.extend(state, batch)


def _evaluate(
    model: ArrayModel, state: Any, batch: Batch, steps: Ints, alpha: Floats | None
) -> tuple[Floats, np.ndarray]:
    """Return the components, or the quantiles, at some steps; and the rows that were held back.

    `steps` has a row a series. Step 0 is the first after the data, and negative ones are in sample.
    """
    n_past, n_ahead = int(np.clip(-steps.min(), 0, batch.n_times)), max(int(steps.max()) + 1, 0)
    parts, is_held = [], np.zeros(len(batch.y), dtype=bool)
    if n_past:
        parts.append(model.in_sample(state, batch)[:, -n_past:])
    if n_ahead:
        ahead, is_held = model.safe_components(state, batch, n_ahead)
        parts.append(ahead)
    values = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
    if alpha is not None:
        distances = np.maximum(np.arange(-n_past, n_ahead), 0)
        values = model.quantiles(state, batch, values.sum(axis=2), distances, alpha)
    picked = values[np.arange(len(steps))[:, None], np.maximum(steps + n_past, 0)]
    picked[steps < -n_past] = np.nan
    return picked, is_held


class ArrayForecaster(CalendarForecaster):
    """Fits an `ArrayModel` to a series, a panel or a hierarchy, a chunk of series at a time.

    A subclass stores its parameters and implements `_build_model`.
    """

    _tags = {
        "authors": "The skmodreg developers",
        "maintainers": "The skmodreg developers",
        "y_inner_mtype": ["pd.Series", *FRAMES],
        "X_inner_mtype": FRAMES,
        "requires-fh-in-fit": False,
        "capability:multivariate": True,
        "capability:exogenous": False,
        "capability:categorical_in_X": True,
        "capability:non_contiguous_X": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
        "capability:missing_values": True,
    }

    def _build_model(self) -> ArrayModel:
        """Check the parameters and return the model that they describe."""
        raise NotImplementedError

    def _uses_X(self) -> bool:
        return self._build_model().needs.exogenous

    def _choose_model(self) -> ArrayModel:
        """Return the model for the data in `_panel`."""
        return self._build_model()

    def _runner(self) -> Runner:
        config = self.get_config()
        return Runner(
            config["backend:parallel"],
            config["backend:parallel:params"],
            getattr(self, "n_jobs", None),
            getattr(self, "verbose", False),
        )

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Fit to a series, a panel or a hierarchy.

        Parameters
        ----------
        y : Series, DataFrame or any other of sktime's formats
            The values, indexed by time. In a panel, earlier levels of the index name the series.
        X : DataFrame, optional
            Exogenous data, indexed like `y`. A column of text or categories counts as an
            indicator for each of its values.
        fh : int, list of int or ForecastingHorizon, optional
            The steps or the times to forecast.

        Returns
        -------
        self
            The fitted forecaster.
        """
        refuse_long_table(y)
        return super().fit(y, X, fh)

    def _fit(self, y: Any, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> Self:
        self._panel = Panel.from_pandas(y, X if X is not None and self._uses_X() else None)
        self._is_series = isinstance(y, pd.Series)
        self._series_name = y.name if self._is_series else None
        self._faults: dict[int, str] = {}
        self._estimate()
        self._cutoff = self._panel.last_time()
        return self

    def _update(self, y: Any, X: pd.DataFrame | None = None, update_params: bool = True) -> Self:
        before = dict(vars(self))
        old = self._panel
        try:
            self._panel = old.with_observations(y).with_features(X)
            if update_params:
                self._estimate()
            else:
                self._advance(old)
        except Exception:
            self.__dict__.update(before)
            raise
        finally:
            self._cutoff = self._panel.last_time()
        return self

    def _observations(self) -> pd.Series | pd.DataFrame:
        return self._like_y(self._panel.to_frame(self._panel.y))

    def _batch(self, chunk: Chunk, panel: Panel | None = None) -> Batch:
        season = self._model.needs.season
        return (panel or self._panel).batch(chunk.instances, chunk.start, chunk.stop, season)

    def _estimate(self) -> None:
        self._model = self._choose_model()
        self._fit_chunks(self._panel.ends, {})

    def _advance(self, old: Panel) -> None:
        """Keep the parameters of each series that has only grown; fit new and revised ones."""
        before, after = old.y, self._panel.y[: len(old.y), :, : old.y.shape[2]]
        is_same = (before == after) | (np.isnan(before) & np.isnan(after))
        is_later = np.arange(before.shape[2]) >= old.ends[:, None, None]
        has_grown = (is_same | is_later).all(axis=(1, 2))
        fitted, states = self._panel.ends.copy(), {}
        for chunk, state in self._chunks:
            fitted[chunk.instances[has_grown[chunk.instances]]] = chunk.fitted
            if has_grown[chunk.instances].all():
                states[chunk.instances.tobytes()] = state
        self._fit_chunks(fitted, states)

    def _fit_chunks(self, fitted: Ints, states: dict[bytes, Any]) -> None:
        panel, model, horizon = self._panel, self._model, self._horizon() or 1

        def task(chunk: Chunk) -> Task:
            batch = self._batch(chunk)
            if chunk.instances.tobytes() in states:
                return partial(model.extend, states[chunk.instances.tobytes()], batch)
            return partial(_fit_chunk, model, batch, chunk.fitted - chunk.start, horizon)

        faults = panel.faults(model.needs.min_history)
        chunks = plan(panel, faults, model.needs.per_series, fitted)
        self._chunks = run_chunks(self._runner(), task, panel, chunks, faults, "Fitting")
        report(panel, faults, self._faults)
        self._faults = faults
        self.failures_ = fault_table(panel, faults)

    def _horizon(self) -> int | None:
        """Return the furthest step that has been asked for."""
        if self._fh is None:
            return None
        return max(1, int((self._targets(self._fh)[:, -1] - self._panel.ends).max()) + 1)

    def _targets(self, fh: ForecastingHorizon) -> Ints:
        """Return the positions to forecast, a row an instance; steps count from its own end."""
        panel, asked = self._panel, fh.to_pandas()
        if not fh.is_relative:
            return np.tile(panel.grid.positions(asked), (len(panel.y), 1))
        if not pd.api.types.is_integer_dtype(asked):
            asked = panel.grid.positions(asked + panel.last_time()[0]) - panel.stop.max() + 1
        return panel.stop[:, None] - 1 + np.asarray(asked, dtype=np.int64)

    def _forecast(
        self, fh: ForecastingHorizon, X: Any, alpha: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """Return the positions of `fh`, and the components or the quantiles there.

        Their shape is (instances, times, variables, components or levels).
        """
        panel, targets = self._panel.with_features(X), self._targets(fh)
        if targets.min() < 0:
            raise ValueError("fh must hold times on the steps of y, and none before its start.")
        faults = panel.missing_features(targets, X) | self._faults
        report(panel, faults, faults)
        steps, width = targets - self._panel.ends[:, None], len(panel.variables)
        tasks = (
            partial(
                _evaluate,
                self._model,
                state,
                self._batch(chunk, panel),
                np.repeat(steps[chunk.instances], width, axis=0),
                alpha,
            )
            for chunk, state in self._chunks
        )
        results = self._runner().run(tasks, len(self._chunks), "Forecasting")
        values = np.full((*targets.shape, width, 2 if alpha is None else len(alpha)), np.nan)
        n_held = 0
        for chunk, (picked, is_held) in sort_out(
            panel, [chunk for chunk, _ in self._chunks], results, faults
        ):
            values[chunk.instances] = picked.reshape(-1, width, *picked.shape[1:]).swapaxes(1, 2)
            n_held += int(is_held.sum())
        is_due = targets >= self._panel.starts[:, None]
        for i in np.flatnonzero((is_due & ~np.isfinite(values).all(axis=(2, 3))).any(axis=1)):
            faults.setdefault(int(i), "The forecast is not finite.")
        values[list(faults)] = np.nan
        report(panel, faults, self._faults)
        if n_held:
            warnings.warn(_RUNAWAY.format(n_held), stacklevel=2)
        if alpha is None:
            self._warn_of_sign(targets, values[..., 0] + values[..., 1])
        return targets, values

    def _warn_of_sign(self, targets: Ints, forecasts: Floats) -> None:
        if self._befalls_positive_series(targets, forecasts < 0):
            warnings.warn(BELOW_ZERO, stacklevel=2)

    def _befalls_positive_series(self, targets: Ints, event: np.ndarray) -> bool:
        """Tell whether a series that has always been positive has the event at a future time.

        `event` has the shape (instances, times, variables).
        """
        if not event.any():
            return False
        is_affected = (event & (targets >= self._panel.ends[:, None])[:, :, None]).any(axis=1)
        return bool((np.nanmin(self._panel.y[is_affected], axis=1) > 0).any())

    def _table(self, targets: Ints, values: Floats, columns: pd.Index) -> pd.DataFrame:
        instances = np.repeat(np.arange(len(targets)), targets.shape[1])
        index = self._panel.row_labels(instances, targets.ravel())
        return pd.DataFrame(values.reshape(len(index), -1), index=index, columns=columns)

    def _like_y(self, frame: pd.DataFrame) -> pd.Series | pd.DataFrame:
        return frame.iloc[:, 0].rename(self._series_name) if self._is_series else frame

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.Series | pd.DataFrame:
        targets, parts = self._forecast(fh, X)
        return self._like_y(
            self._table(targets, parts[..., 0] + parts[..., 1], self._panel.variables)
        )

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: Sequence[float]
    ) -> pd.DataFrame:
        targets, values = self._forecast(fh, X, np.asarray(alpha, dtype=np.float64))
        return self._table(targets, values, self._get_columns("predict_quantiles", alpha=alpha))

    def _state_table(
        self, names: Sequence[Any], read: Callable[[Any, Batch], Floats]
    ) -> pd.DataFrame:
        """Return numbers read from each state and its data, a row a series."""
        self.check_is_fitted()
        panel = self._panel
        values = np.full((*panel.y.shape[:2], len(names)), np.nan)
        for chunk, state in self._chunks:
            numbers = read(state, self._batch(chunk))
            values[chunk.instances] = numbers.reshape(len(chunk.instances), -1, len(names))
        if panel.keys is None:
            return pd.DataFrame(values[0], index=panel.variables, columns=names)
        if len(panel.variables) == 1:
            return pd.DataFrame(values[:, 0], index=panel.keys, columns=names)
        columns = pd.MultiIndex.from_product([panel.variables, names])
        return pd.DataFrame(values.reshape(len(values), -1), index=panel.keys, columns=columns)


def fixed_model(forecaster: ArrayForecaster) -> ArrayModel | None:
    """Return the model that a forecaster's parameters describe; None if its data choose it."""
    is_fixed = type(forecaster)._choose_model is ArrayForecaster._choose_model
    return forecaster._build_model() if is_fixed else None


class ComposedForecaster(ArrayForecaster):
    """A forecaster whose forecast is a base plus a correction."""

    _tags = {"capability:exogenous": True}

    def predict_components(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Return the base and the correction, which add up to the forecast.

        By the parallel method, the base at each step has seen the corrections of earlier steps.

        Parameters
        ----------
        fh : int, list of int or ForecastingHorizon, optional
            As in `predict`.
        X : DataFrame, optional
            As in `predict`.

        Returns
        -------
        DataFrame
            Indexed like the forecast, with the columns ``base`` and ``correction``. If `y` has
            several variables, they form a first column level.
        """
        self.check_is_fitted()
        X, _ = self._check_X(X=X)
        columns = pd.Index(["base", "correction"])
        if len(self._panel.variables) > 1:
            columns = pd.MultiIndex.from_product([self._panel.variables, columns])
        return self._table(*self._forecast(self._check_fh(fh), X), columns)
