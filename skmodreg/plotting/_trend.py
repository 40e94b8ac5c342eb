"""The fit with its breaks, their intervals and its band."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import inference
from .._core import unwrap
from . import _fitted, _style
from ._labels import label_breaks, label_segments
from ._style import BLUE, GREEN, VERMILION, Style

_MAX_LABELS = 16


@dataclass(kw_only=True, eq=False, repr=False)
class TrendDisplay:
    """A fitted trend over its data, with its breaks or its limit, and how sure they are.

    Use `from_estimator` to make one. All parameters are kept as attributes.

    Parameters
    ----------
    observed : Series
        The data, indexed by time. Its name and that of its index label the axes.
    trend : Series
        The fit, at times that include its corners.
    breakpoints : sequence of times, default=()
        Where the trend breaks.
    break_labels : sequence of str, default=()
        What to write beside each break.
    break_intervals : DataFrame, default=None
        The ``lower`` and ``upper`` time of each break. An open end runs to the end of the data.
    band : DataFrame, default=None
        The ``lower`` and ``upper`` bound of the trend, indexed by time.
    coverage : float, default=None
        That of the intervals and the band, for the legend.
    limit : float, default=None
        The ceiling or floor of a growth curve. It is drawn if it lies near the data.
    log : bool, default=False
        Whether the vertical axis is logarithmic.
    doses : bool, default=False
        Whether the times are doses, to be shown on a logarithmic axis that also holds 0.
    percent_changes : sequence of float, default=()
        The percentage change of each segment, to write beside it.
    percent_unit : str, default=None
        What those are per, for the legend.

    Attributes
    ----------
    points_, line_ : Line2D
        The data and the trend.
    break_lines_ : list of Line2D
        A vertical line at each break.
    interval_lines_ : list of Line2D
        A horizontal bar over each break's interval.
    band_ : PolyCollection or None
        The band.
    limit_line_ : Line2D or None
        The limit.
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.plotting import TrendDisplay
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> display = TrendDisplay.from_estimator(PolygonalRegression().fit(X, y), X, y, coverage=None)
    >>> display.ax_.get_xlabel(), display.ax_.get_ylabel(), display.break_labels
    ('year', 'imports', ['1978.42', '1982.22'])
    """

    observed: pd.Series
    trend: pd.Series
    breakpoints: Any = ()
    break_labels: Sequence[str] = ()
    break_intervals: pd.DataFrame | None = None
    band: pd.DataFrame | None = None
    coverage: float | None = None
    limit: float | None = None
    log: bool = False
    doses: bool = False
    percent_changes: Sequence[float] = ()
    percent_unit: str | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        *,
        coverage: float | None = 0.95,
        intervals: pd.DataFrame | None = None,
        log: bool = False,
        time_range: Any = None,
        ax: Axes | None = None,
        points_kw: Style = None,
        line_kw: Style = None,
        **resampling: Any,
    ) -> Self:
        """Draw a fitted regressor over its data.

        With covariates, both the trend and the data are shown as they would be with every
        covariate at its mean. A season that `periods` added is taken out of both.
        A structural model on the log scale gets a logarithmic axis, unless y holds a 0.

        Parameters
        ----------
        estimator : regressor
            Any regressor of this package, fitted; or a `Pipeline` or search that ends in one.
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.
        y : array-like of shape (n_samples,)
            The target given to `fit`.
        coverage : float or None, default=0.95
            That of the band and of the breaks' intervals. None draws neither, which is quicker.
        intervals : DataFrame, default=None
            The result of `confidence_intervals` at this coverage, if it is at hand.
        log : bool, default=False
            Say that y is a natural logarithm, to show ``exp(y)`` on a logarithmic axis.
        time_range : pair of times, default=None
            Draw the trend over these times too, beyond the data.
        ax : Axes, default=None
            Where to draw; by default in a new figure.
        points_kw, line_kw : dict, default=None
            Options of `matplotlib.axes.Axes.plot` for the data and for the trend.
        **resampling
            Passed to `skmodreg.inference.confidence_intervals` and `confidence_band`:
            `sample_weight`, `n_resamples`, `random_state`, `n_jobs` and so on.

        Returns
        -------
        display : TrendDisplay
            The display, drawn.
        """
        display = cls.compute(estimator, X, y, coverage, intervals, log, time_range, **resampling)
        return display.plot(ax, points_kw=points_kw, line_kw=line_kw)

    @classmethod
    def compute(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        coverage: float | None = None,
        intervals: pd.DataFrame | None = None,
        log: bool = False,
        time_range: Any = None,
        **resampling: Any,
    ) -> Self:
        """Make the display without drawing it.

        Parameters
        ----------
        estimator, X, y, coverage, intervals, log, time_range, **resampling
            As in `from_estimator`; but by default there are no intervals.

        Returns
        -------
        display : TrendDisplay
            The display; its `plot` draws it.
        """
        estimator, X = unwrap(estimator, X)
        observed = _fitted.partial_residuals(estimator, X, y)
        times = _fitted.drawing_times(estimator, observed.index, time_range)
        breakpoints = getattr(estimator, "breakpoints_", ())
        band, trend = None, _fitted.trend_at(estimator, times)
        if coverage is not None:
            resampling["coverage"] = coverage
            grid = _fitted.at_times(estimator, times)
            with_season = not _fitted.has_season(estimator, X)
            band = inference.confidence_band(
                estimator, X, y, grid, with_season=with_season, **resampling
            ).set_axis(times)
            if intervals is None and len(breakpoints):
                intervals = inference.confidence_intervals(estimator, X, y, **resampling)
        if intervals is not None:
            intervals = intervals.filter(regex=r"^breakpoint_\d+$", axis=0)
        shown: Any = np.exp if log else lambda values: values
        limit = getattr(estimator, "limit_", np.nan)
        if np.isfinite(limit):
            coef = estimator.covariate_coef_
            limit += coef @ estimator.scaling_.covariate_center[: len(coef)]
        with np.errstate(over="ignore"):
            return cls(
                observed=shown(observed),
                trend=shown(trend),
                breakpoints=breakpoints,
                break_labels=[estimator.scaling_.axis.format(time) for time in breakpoints],
                break_intervals=intervals,
                band=None if band is None else shown(band),
                coverage=coverage,
                limit=float(shown(limit)) if np.isfinite(limit) else None,
                log=log or (getattr(estimator, "scale_", None) == "log" and observed.min() > 0),
                doses=getattr(estimator, "curve_", None) == "log_logistic"
                and estimator.time_unit_ is None,
                **_fitted.percent_changes(estimator, log),
            )

    def plot(
        self,
        ax: Axes | None = None,
        *,
        points_kw: Style = None,
        line_kw: Style = None,
        legend: bool = True,
    ) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw; by default in a new figure.
        points_kw, line_kw : dict, default=None
            Options of `matplotlib.axes.Axes.plot` for the data and for the trend.
        legend : bool, default=True
            Whether to add a legend.

        Returns
        -------
        display : TrendDisplay
            This display.
        """
        self.ax_ = ax = _style.one_axes(ax)
        self.figure_ = ax.figure
        if self.log:
            _style.use_log_scale(ax, self.observed)
        self.points_ = _style.draw_points(ax, self.observed, points_kw, label="data")
        label = "trend" if self.percent_unit is None else f"trend, % per {self.percent_unit}"
        self.line_ = _style.draw_line(
            ax, self.trend, line_kw, color=BLUE, linewidth=2, label=_style.literal(label), zorder=3
        )
        self.band_ = None
        if self.band is not None:
            self.band_ = _style.draw_band(ax, self.band, f"{_style.percent(self.coverage)}band")
        self._draw_limit(ax, with_value=legend)
        self._draw_breaks(ax)
        self._draw_intervals(ax)
        _style.label_time_axes([ax], self.observed.index)
        if self.doses:
            _style.use_dose_scale(ax, self.observed.index)
        ax.set_ylabel(_style.literal(self.observed.name or "y"))
        if legend:
            _style.add_legend(ax)
        return self

    def _draw_limit(self, ax: Axes, with_value: bool) -> None:
        self.limit_line_ = None
        low, high = self.observed.min(), self.observed.max()
        # A remote limit would squeeze the data into a corner.
        if self.limit is not None and 2 * low - high <= self.limit <= 2 * high - low:
            label = f"limit {self.limit:.4g}" if with_value else "limit"
            self.limit_line_ = ax.axhline(self.limit, color=GREEN, linestyle="--", label=label)

    def _draw_breaks(self, ax: Axes) -> None:
        times = _style.coordinates(self.breakpoints)
        self.break_lines_ = [
            ax.axvline(time, color=VERMILION, linestyle="--", linewidth=1) for time in times
        ]
        if self.break_lines_:
            self.break_lines_[0].set_label("break")
        if 0 < len(times) <= _MAX_LABELS:
            label_breaks(ax, self.trend, times, self.break_labels[: len(times)])
        if len(self.percent_changes):
            label_segments(ax, self.trend, times, self.percent_changes)

    def _draw_intervals(self, ax: Axes) -> None:
        self.interval_lines_ = []
        if self.break_intervals is None or not len(self.break_intervals):
            return
        first, last = _style.coordinates(self.trend.index[[0, -1]])
        lower = np.fmax(_style.coordinates(list(self.break_intervals["lower"])), first)
        upper = np.fmin(_style.coordinates(list(self.break_intervals["upper"])), last)
        for position, ends in enumerate(zip(lower, upper, strict=True)):
            # Neighbours take turns among three heights, so that overlapping intervals stay apart.
            height = 0.02 + 0.02 * (position % 3)
            self.interval_lines_ += ax.plot(
                ends,
                [height, height],
                transform=ax.get_xaxis_transform(),
                color=VERMILION,
                linewidth=2,
                marker="|",
            )
        self.interval_lines_[0].set_label(f"{_style.percent(self.coverage)}interval of a break")
