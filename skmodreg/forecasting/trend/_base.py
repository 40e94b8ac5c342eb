"""What the forecasters that evaluate a fitted function of time share."""

import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from ..._core import TimeGrid
from ..._typing import Floats
from .._sktime import fitted_columns
from ..engine import BELOW_ZERO, CalendarForecaster

#: Dates that fill a smaller share of their steps have no next step to speak of.
_MIN_FILLED = 0.25
_MAX_STEPS = 1_000_000


class TrendForecaster(CalendarForecaster):
    """Keeps the observations, and turns a horizon into times."""

    _tags = {
        "authors": "The skmodreg developers",
        "maintainers": "The skmodreg developers",
        "y_inner_mtype": "pd.Series",
        "requires-fh-in-fit": False,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:update": True,
    }

    _history: Any = None
    _grid: TimeGrid | None = None  # The steps of dates. sktime counts other times itself.

    def _begin(self, y: pd.Series) -> None:
        """Start from these observations alone. sktime's reset spares attributes with a default."""
        self._history = self._grid = None
        self._remember(y)

    def _estimate(self) -> Self:
        """Fit the model to the observations."""
        raise NotImplementedError

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        # A fitted curve holds the rows that it has seen, so it cannot outlive them.
        goes_back = y.index[-1] < self._last_fitted_time()
        self._remember(y)
        return self._estimate() if update_params or goes_back else self

    def _last_fitted_time(self) -> Any:
        """Return the time of the last observation that the model was fitted to."""
        raise NotImplementedError

    def _remember(self, y: pd.Series) -> None:
        """Add or revise observations. Their last is the cutoff, and later ones are dropped."""
        times, history = y.index, y.dropna()
        if self._history is not None:
            earlier = self._history[self._history.index <= times[-1]]
            times = times.union(earlier.index)
            history = history.combine_first(earlier).rename(earlier.name)
        self._history, self._cutoff = history, y.index[-1:]
        if isinstance(times, pd.DatetimeIndex) and (len(times) > 1 or times.freq):
            grid = self._grid
            if grid is None or grid.positions(times).min() < 0:
                grid = TimeGrid.infer(times.unique())
            is_even = len(times) > _MIN_FILLED * grid.positions(times[-1:])[0]
            self._grid = grid if is_even or grid is self._grid else None
            if self._grid is not None:
                last = int(grid.positions(self._cutoff)[0])
                self._cutoff = grid.labels(last, last + 1)

    def _observations(self) -> pd.Series | pd.DataFrame:
        if not hasattr(self, "forecasters_"):
            return self._history
        # sktime has fitted a copy to each series of a panel, and to each column.
        tables = {
            instance: pd.concat([copy._history for copy in copies], axis=1, sort=True)
            for instance, copies in self.forecasters_.iterrows()
        }
        if list(tables) == ["forecasters"]:  # sktime's label for a single series.
            table = tables["forecasters"]
        else:
            table = pd.concat(tables, names=self.forecasters_.index.names)
        return table.set_axis(fitted_columns(self), axis=1)

    def _as_forecast(self, values: Floats, index: pd.Index) -> pd.Series:
        """Label the values, and warn if they take a positive series below zero."""
        history = self._history
        is_negative = values < 0
        if is_negative.any() and history.min() > 0 and index[is_negative][-1] > history.index[-1]:
            warnings.warn(BELOW_ZERO, stacklevel=2)
        return pd.Series(values, index=index, name=history.name)

    def _times(self, fh: ForecastingHorizon) -> pd.Index:
        steps, cutoff = fh.to_pandas(), self.cutoff
        if isinstance(cutoff, pd.DatetimeIndex) and pd.api.types.is_integer_dtype(steps):
            if self._grid is not None:
                positions = self._grid.positions(cutoff)[0] + np.asarray(steps)
                if positions[0] >= 0:
                    return self._grid.labels(0, positions[-1] + 1)[positions]
            if cutoff.freq is None:
                raise ValueError(
                    "The steps in fh have no dates, since those of y are uneven or begin later. "
                    "Give the dates themselves: ForecastingHorizon(dates, is_relative=False)."
                )
        return fh.to_absolute_index(cutoff)


def credible_range(
    envelope: Callable[[Floats, int], tuple[Floats, Floats]], past: Floats, y: Floats, t: Floats
) -> tuple[Floats, Floats]:
    """Return an envelope of the values `y`, which were seen at the times `past`, at any times."""
    step = np.median(np.diff(past)) if len(past) > 1 else 1.0
    steps = np.clip(np.ceil((t - past[-1]) / step - 0.01), 1, _MAX_STEPS).astype(np.int64)
    low, high = envelope(y[None], int(steps.max()))
    return low[0, steps - 1], high[0, steps - 1]


def hold_back(forecast: Floats, low: Floats, high: Floats, remedy: str) -> Floats:
    """Keep a forecast within bounds, with a warning that ends in `remedy` if that changes it."""
    if ((forecast < low) | (forecast > high)).any():
        warnings.warn(
            "The fitted curve runs away from anything in the history of the series, so the "
            "forecast was held back. Look for an outlier or a step among the last values, "
            + remedy,
            stacklevel=2,
        )
    return np.clip(forecast, low, high)
