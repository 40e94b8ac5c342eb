"""The value with the least expected loss over a histogram of the past."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from ..._core import check_count, check_number, check_option
from ..._stats import LOSS_NAMES, make_loss
from ..._typing import Floats, Ints
from ..engine import ArrayForecaster, ArrayModel, Batch, Needs, check_fraction
from ..metrics import elementwise_loss

_GRID = np.linspace(-1.0, 1.0, 17)
_ZOOMS = 4


@dataclass(frozen=True)
class Histogram(ArrayModel):
    """`loss` is "squared_error", the level of a quantile, or a metric or function."""

    loss: Any
    n_bins: int
    decay: float
    window_length: int | None

    @property
    def needs(self) -> Needs:
        return Needs(1, self.window_length or 1)

    def forecast(self, state: None, batch: Batch, origins: Ints, horizon: int) -> Floats:
        out = np.empty((len(batch.y), len(origins), horizon))
        for k, origin in enumerate(origins):
            start = max(origin - (self.window_length or origin), 0)
            out[:, k] = self._minimise(*self._bins(batch.y[:, start:origin]))[:, None]
        return out

    def table(self, y: Floats) -> Floats:
        """Return the two edges, the value and the weight of each bin: (rows, bins, 4)."""
        y = y[:, -(self.window_length or y.shape[1]) :]
        edges = np.linspace(y.min(axis=1), y.max(axis=1), self.n_bins + 1, axis=1)
        values, shares = self._bins(y)
        values = np.where(shares > 0, values, np.nan)
        return np.stack([edges[:, :-1], edges[:, 1:], values, shares], axis=2)

    def _bins(self, y: Floats) -> tuple[Floats, np.ndarray]:
        """Return each bin's mean and share. An empty bin takes the value of a full neighbour."""
        low, span = y.min(axis=1, keepdims=True), np.ptp(y, axis=1, keepdims=True)
        place = np.nan_to_num((y - low) / np.where(span > 0, span, 1.0)) * self.n_bins
        bins = np.minimum(place.astype(np.int64), self.n_bins - 1)
        bins += self.n_bins * np.arange(len(y))[:, None]
        weights = self.decay ** np.arange(y.shape[1] - 1.0, -1.0, -1.0)
        weights = np.broadcast_to(weights / weights.sum(), y.shape)
        shares, sums = (
            np.bincount(bins.ravel(), each.ravel(), len(y) * self.n_bins).reshape(len(y), -1)
            for each in (weights, weights * (y - low))
        )
        means = np.divide(sums, shares, out=np.zeros_like(sums), where=shares > 0)
        return low + np.maximum.accumulate(means, axis=1), shares

    def _minimise(self, values: Floats, shares: Floats) -> Floats:
        if self.loss == "squared_error":
            return (values * shares).sum(axis=1)
        rows = np.arange(len(values))
        if isinstance(self.loss, float):
            return values[rows, (shares.cumsum(axis=1) >= self.loss - 1e-12).argmax(axis=1)]
        loss = elementwise_loss(self.loss)

        def best_of(trials: Floats) -> Floats:
            losses = loss(*np.broadcast_arrays(values[:, None, :], trials[:, :, None]))
            expected = (np.where(shares[:, None] > 0, losses, 0.0) * shares[:, None]).sum(axis=2)
            return trials[rows, np.where(np.isnan(expected), np.inf, expected).argmin(axis=1), None]

        low, high = values[:, :1], values[:, -1:]
        even = low + (high - low) * np.linspace(0, 1, self.n_bins + 1)
        best, width = best_of(np.hstack([values, even])), (high - low) / self.n_bins
        for _ in range(_ZOOMS):
            best = best_of(np.hstack([best, np.clip(best + width * _GRID, low, high)]))
            width = width / 8
        return best[:, 0]


class HistogramForecaster(ArrayForecaster):
    """Forecast the value with the least expected loss over a recency-weighted histogram.

    The range of the history is cut into equal bins. A bin stands for the weighted mean of its
    observations, with their total weight. The forecast is the same for all steps.

    Parameters
    ----------
    loss : str, sktime metric or callable, default="absolute_error"
        "absolute_error", "squared_error" or "quantile"; or a metric that has a value for each
        time; or a function ``loss(y_true, y_pred)`` that works element by element on arrays.
        The last two are minimised over the range of the history, on a grid that is then refined.
    quantile : float, default=0.5
        The level of the "quantile" loss.
    n_bins : int, default=50
        The number of bins.
    decay : float, default=0.99
        The factor by which an observation's weight falls with each step of age.
    window_length : int, optional
        How many of the latest observations count; by default all.

    Attributes
    ----------
    histogram_ : DataFrame
        A row for each bin of each series: its ``lower`` and ``upper`` edge, its ``value`` and its
        ``weight``. The weights of a series add up to 1.
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    Where a shortage costs nine times as much as a surplus, it pays to forecast high.

    >>> import pandas as pd
    >>> from skmodreg.forecasting import HistogramForecaster, PiecewiseLinearLoss
    >>> y = pd.Series([0.0, 0.0, 7.0, 0.0, 2.0] * 4)
    >>> HistogramForecaster().fit(y).predict([1]).tolist()
    [0.0]
    >>> loss = PiecewiseLinearLoss(slopes=(-1, 9))
    >>> HistogramForecaster(loss).fit(y).predict([1]).round(6).tolist()
    [7.0]
    """

    def __init__(
        self,
        loss: str | Callable[..., Any] = "absolute_error",
        quantile: float = 0.5,
        n_bins: int = 50,
        decay: float = 0.99,
        window_length: int | None = None,
    ) -> None:
        self.loss = loss
        self.quantile = quantile
        self.n_bins = n_bins
        self.decay = decay
        self.window_length = window_length
        super().__init__()

    def _build_model(self) -> Histogram:
        loss: Any = self.loss
        if not callable(loss):
            check_option("loss", loss, LOSS_NAMES)
            check_number("quantile", self.quantile, 0.0, 1.0)
            loss = getattr(make_loss(loss, self.quantile), "quantile", loss)
        check_count("n_bins", self.n_bins, 1)
        if self.window_length is not None:
            check_count("window_length", self.window_length, 1)
        return Histogram(loss, self.n_bins, check_fraction("decay", self.decay), self.window_length)

    @property
    def histogram_(self) -> pd.DataFrame:
        """The bins behind the forecast."""
        self.check_is_fitted()
        panel, model = self._panel, self._build_model()
        values = np.full((*panel.y.shape[:2], self.n_bins, 4), np.nan)
        for chunk, _ in self._chunks:
            table = model.table(self._batch(chunk).y)
            values[chunk.instances] = table.reshape(-1, *values.shape[1:])
        levels = [] if panel.keys is None else [panel.keys.to_frame(index=False)]
        if len(panel.variables) > 1:
            levels.append(pd.DataFrame({"variable": panel.variables}))
        levels.append(pd.DataFrame({"bin": range(self.n_bins)}))
        labels = reduce(partial(pd.merge, how="cross"), levels)
        index = labels.set_index(list(labels)).index
        return pd.DataFrame(values.reshape(-1, 4), index, ["lower", "upper", "value", "weight"])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"loss": "squared_error", "n_bins": 4, "window_length": 5}]
