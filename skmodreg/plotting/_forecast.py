"""A forecast with its interval, its base and its correction."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from . import _style
from ._style import BLUE, GREEN, GREY, VERMILION

#: A correction is drawn if it reaches this share of the range of the history.
_VISIBLE = 0.01


@dataclass(kw_only=True, eq=False, repr=False)
class ForecastDisplay:
    """A forecast after its history, with its interval, its base and, below, its correction.

    Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    history : Series
        The past, indexed by time. Its name and that of its index label the axes.
    forecast : DataFrame
        Indexed by time, with the column ``forecast``, and optionally ``lower`` and ``upper``, and
        ``base`` and ``correction``.
    actual : Series, default=None
        What happened.
    coverage : float, default=None
        That of the interval, for the legend.
    n_history : int, default=None
        How many of the latest observations to show; by default six times the horizon, and at
        least 48.

    Attributes
    ----------
    lines_ : dict of Line2D
        Of ``history``, ``forecast``, ``base``, ``correction`` and ``actual``, those drawn.
    band_ : PolyCollection or None
        The interval.
    axes_ : ndarray of Axes
        That of the series and, if the correction is large enough to see, that of the correction.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skmodreg.datasets import make_seasonal_series
    >>> from skmodreg.forecasting import MovingAverageForecaster, SuperpositionForecaster
    >>> from skmodreg.plotting import ForecastDisplay
    >>> y = make_seasonal_series(140, random_state=0)
    >>> pair = SuperpositionForecaster(MovingAverageForecaster(7), MovingAverageForecaster(3))
    >>> display = ForecastDisplay.from_estimator(pair.fit(y), y, fh=[1, 2, 3])
    >>> list(display.forecast.columns)
    ['forecast', 'lower', 'upper', 'base', 'correction']
    """

    history: pd.Series
    forecast: pd.DataFrame
    actual: pd.Series | None = None
    coverage: float | None = None
    n_history: int | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        y: pd.Series | pd.DataFrame,
        *,
        fh: Any = None,
        X: pd.DataFrame | None = None,
        coverage: float | None = 0.95,
        y_true: pd.Series | pd.DataFrame | None = None,
        instance: Hashable | None = None,
        n_history: int | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the forecast of a fitted sktime forecaster.

        Parameters
        ----------
        estimator : sktime forecaster
            Any, fitted. A superposition also shows its base and its correction.
        y : Series or DataFrame
            The data given to `fit`, of one variable.
        fh : int, list of int or ForecastingHorizon, default=None
            As in `predict`.
        X : DataFrame, default=None
            As in `predict`.
        coverage : float or None, default=0.95
            That of the prediction interval, if the forecaster has one. None draws none.
        y_true : Series or DataFrame, default=None
            What happened, to compare.
        instance : label or tuple of labels, default=None
            Which series of a panel to show.
        n_history : int, default=None
            How many of the latest observations to show.
        ax : Axes or pair of Axes, default=None
            Where to draw; a second one takes the correction. By default in a new figure.

        Returns
        -------
        display : ForecastDisplay
            The display, drawn.
        """
        history = _one_series(y, instance)
        table = _one_series(estimator.predict(fh, X), instance).to_frame("forecast")
        if coverage is not None and estimator.get_tag("capability:pred_int"):
            bounds = _one_instance(estimator.predict_interval(fh, X, coverage), instance)
            table[["lower", "upper"]] = bounds.to_numpy()
        if hasattr(estimator, "predict_components"):
            parts = _one_instance(estimator.predict_components(fh, X), instance)
            table = table.join(parts.filter(["base", "correction"]))
        actual = None if y_true is None else _one_series(y_true, instance)
        return cls(
            history=history, forecast=table, actual=actual, coverage=coverage, n_history=n_history
        ).plot(ax)

    def plot(self, ax: Any = None, *, legend: bool = True) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes or pair of Axes, default=None
            Where to draw; a second one takes the correction. By default in a new figure.
        legend : bool, default=True
            Whether to add a legend.

        Returns
        -------
        display : ForecastDisplay
            This display.
        """
        table = self.forecast
        visible = _VISIBLE * (self.history.max() - self.history.min())
        is_corrected = "correction" in table and bool((table["correction"].abs() > visible).any())
        count = 1 + is_corrected if ax is None else 1 + hasattr(ax, "__len__")
        size = (8.0, 4.5 if count == 1 else 2.7)
        self.axes_ = _style.axes_grid(ax, count, 1, size, sharex=True, height_ratios=[3, 1][:count])
        top, self.figure_ = self.axes_[0], self.axes_[0].figure
        history = self.history.tail(self.n_history or max(6 * len(table), 48))
        dots = {"marker": "o" if len(table) <= 30 else "", "markersize": 3}

        self.lines_: dict[str, Any] = {}

        def draw(axes: Any, name: str, series: pd.Series, **style: Any) -> None:
            self.lines_[name] = _style.draw_line(axes, series, label=name, **style)

        draw(top, "history", history, color=GREY, linewidth=1)
        draw(top, "forecast", table["forecast"], color=BLUE, linewidth=2, zorder=3, **dots)
        self.band_ = None
        if "lower" in table:
            # From the last observation, so that the interval of a single step has a width to see.
            start = pd.DataFrame({"lower": history.tail(1), "upper": history.tail(1)})
            band = pd.concat([start, table[["lower", "upper"]]])
            self.band_ = _style.draw_band(top, band, f"{_style.percent(self.coverage)}interval")
        if is_corrected:
            draw(top, "base", table["base"], color=VERMILION, linestyle="--", **dots)
        if self.actual is not None:
            self.lines_["actual"] = _style.draw_points(top, self.actual, color="k", label="actual")
        top.set_ylabel(_style.literal(history.name or "y"))
        if legend:
            _style.add_legend(top)
        if count == 2 and "correction" in table:
            self.axes_[1].axhline(0, color=GREY, linewidth=0.8)
            draw(self.axes_[1], "correction", table["correction"], color=GREEN, **dots)
            self.axes_[1].set_ylabel("correction")
        _style.label_time_axes(self.axes_, history.index)
        return self


def _one_instance(data: Any, instance: Hashable | None) -> Any:
    if instance is not None:
        data = data.loc[instance]
    if data.index.nlevels > 1:
        raise ValueError(f"Name one series of the panel, as in instance={data.index[0][:-1]!r}.")
    return data


def _one_series(data: Any, instance: Hashable | None) -> pd.Series:
    data = _one_instance(data if hasattr(data, "loc") else pd.DataFrame(data), instance)
    if data.ndim == 2 and data.shape[1] != 1:
        raise ValueError(f"The display shows one variable, but y has {data.shape[1]}.")
    return data if data.ndim == 1 else data.iloc[:, 0]
