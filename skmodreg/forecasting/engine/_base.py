"""The sktime interface of every forecaster that works on arrays."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.datatypes._utilities import get_cutoff
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from ..._typing import Floats, Ints
from ._model import ArrayModel, Batch
from ._panel import Panel, used_times
from ._tasks import Chunk, Runner, Task, fault_table, plan, report, run_chunks, sort_out

FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


def _fit_chunk(model: ArrayModel, batch: Batch, n_fitted: int, horizon: int) -> Any:
    state = model.fit(batch.window(0, n_fitted), horizon)
    return state if n_fitted == batch.n_times else model.extend(state, batch)


class ArrayForecaster(BaseForecaster):
    """Fits a `ArrayModel` to a series, a panel or a hierarchy, a chunk of series at a time.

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
        "capability:categorical_in_X": False,
        "capability:non_contiguous_X": False,
        "capability:insample": False,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
        # sktime must let them through, or one series with a gap would stop a whole panel.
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

    def _set_cutoff_from_y(self, y: Any) -> None:
        # sktime groups the whole panel to find its last time, which takes most of a large fit.
        if isinstance(y.index, pd.MultiIndex) and len(y):
            y = pd.Series(0.0, index=used_times(y.index)[0].sort_values())
        self._cutoff = get_cutoff(y, self.cutoff, return_index=True, convert_input=False)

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

    def _update_predict_single(
        self, y: Any, fh: ForecastingHorizon, X: Any = None, update_params: bool = True
    ) -> Any:
        return self._update(y, X, update_params)._predict(fh, X)

    def _estimate(self) -> None:
        self._model = self._choose_model()
        self._fit_chunks(self._panel.stop, {})

    def _advance(self, old: Panel) -> None:
        """Keep the parameters of each series that has only grown; fit new and revised ones."""
        before, after = old.y, self._panel.y[: len(old.y), :, : old.y.shape[2]]
        is_same = (before == after) | (np.isnan(before) & np.isnan(after))
        is_later = np.arange(before.shape[2]) >= old.stop[:, None, None]
        has_grown = (is_same | is_later).all(axis=(1, 2))
        fitted, states = self._panel.stop.copy(), {}
        for chunk, state in self._chunks:
            fitted[chunk.instances[has_grown[chunk.instances]]] = chunk.fitted
            if has_grown[chunk.instances].all():
                states[chunk.instances.tobytes()] = state
        self._fit_chunks(fitted, states)

    def _fit_chunks(self, fitted: Ints, states: dict[bytes, Any]) -> None:
        panel, model, horizon = self._panel, self._model, self._horizon() or 1

        def task(chunk: Chunk) -> Task:
            batch = panel.batch(chunk.instances, chunk.start, chunk.stop)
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
        return max(1, int((self._targets(self._fh)[:, -1] - self._panel.stop).max()) + 1)

    def _targets(self, fh: ForecastingHorizon) -> Ints:
        """Return the positions to forecast, a row an instance; steps count from its own end."""
        panel, asked = self._panel, fh.to_pandas()
        if not fh.is_relative:
            return np.tile(panel.grid.positions(asked), (len(panel.y), 1))
        if not pd.api.types.is_integer_dtype(asked):
            asked = panel.grid.positions(asked + panel.last_time()[0]) - panel.stop.max() + 1
        return panel.stop[:, None] - 1 + np.asarray(asked, dtype=np.int64)

    def _ahead(
        self, method: Callable[..., Floats], fh: ForecastingHorizon, X: Any, columns: pd.Index
    ) -> pd.DataFrame:
        """Call `method(state, batch, horizon)` on each chunk, and collect the steps of `fh`."""
        panel, targets = self._panel.with_features(X), self._targets(fh)
        steps = targets - panel.stop[:, None]
        if steps.min() < 0:
            raise ValueError("fh must hold times after the end of y, at the frequency of y.")
        faults = dict(self._faults)
        if panel.X is not None:
            faults = panel.gaps("X", panel.X, panel.stop, targets[:, -1] + 1) | faults
            report(panel, faults, faults)
        tasks = (
            partial(
                method,
                state,
                panel.batch(chunk.instances, chunk.start, chunk.stop),
                int(steps[chunk.instances[0], -1]) + 1,
            )
            for chunk, state in self._chunks
        )
        results = self._runner().run(tasks, len(self._chunks), "Forecasting")
        values = np.full((*targets.shape, len(columns)), np.nan)
        for chunk, result in sort_out(panel, [c for c, _ in self._chunks], results, faults):
            picked = result[:, steps[chunk.instances[0]]]
            picked = picked.reshape(len(chunk.instances), len(panel.variables), steps.shape[1], -1)
            values[chunk.instances] = picked.swapaxes(1, 2).reshape(-1, *values.shape[1:])
        for i in np.flatnonzero(~np.isfinite(values).all(axis=(1, 2))):
            faults.setdefault(int(i), "The forecast is not finite.")
        values[list(faults)] = np.nan
        report(panel, faults, self._faults)
        index = panel.row_labels(
            np.repeat(np.arange(len(targets)), steps.shape[1]), targets.ravel()
        )
        return pd.DataFrame(values.reshape(len(index), -1), index=index, columns=columns)

    def _like_y(self, frame: pd.DataFrame) -> pd.Series | pd.DataFrame:
        return frame.iloc[:, 0].rename(self._series_name) if self._is_series else frame

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.Series | pd.DataFrame:
        return self._like_y(self._ahead(self._model.predict, fh, X, self._panel.variables))

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: Sequence[float]
    ) -> pd.DataFrame:
        method = partial(self._model.quantiles, alpha=np.asarray(alpha, dtype=np.float64))
        return self._ahead(method, fh, X, self._get_columns("predict_quantiles", alpha=alpha))

    def _state_table(self, names: Sequence[str], read: Callable[[Any], Floats]) -> pd.DataFrame:
        """Return numbers read from the states, a row for each variable of each instance."""
        self.check_is_fitted()
        panel = self._panel
        values = np.full((*panel.y.shape[:2], len(names)), np.nan)
        for chunk, state in self._chunks:
            values[chunk.instances] = read(state).reshape(len(chunk.instances), -1, len(names))
        if panel.keys is None:
            return pd.DataFrame(values[0], index=panel.variables, columns=names)
        if len(panel.variables) == 1:
            return pd.DataFrame(values[:, 0], index=panel.keys, columns=names)
        columns = pd.MultiIndex.from_product([panel.variables, names])
        return pd.DataFrame(values.reshape(len(values), -1), index=panel.keys, columns=columns)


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
        return self._ahead(self._model.components, self._check_fh(fh), X, columns)
