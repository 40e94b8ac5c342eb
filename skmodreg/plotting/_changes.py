"""What changed in a series: its trend, breaks, outliers, season, and the effect of events."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..regression.structural import Analysis
from . import _fitted, _style
from ._grid import side_by_side
from ._style import BLUE, GREEN, GREY, SKY, VERMILION
from ._trend import TrendDisplay

#: A season that repeats more often than this would be a blur, so only its start is drawn.
_MAX_CYCLES = 40
_SEASON_LABELS = {"linear": "season", "log": "season, %", "logit": "season, % of odds"}


class ChangesDisplay:
    """All that a `StructuralBreakRegression` found, over its data.

    The upper axes hold the data, the trend, the breaks and the outliers. Below come the season and
    the cumulative effect of the events, if the model has them. Use `from_estimator` to make one.
    All parameters are kept as attributes.

    Parameters
    ----------
    parts : DataFrame
        Indexed by time, in order, with the columns ``observed``, ``fitted``, ``weight`` and
        ``outlier``; and perhaps ``season``, ``covariates``, ``counterfactual_trend`` and
        ``cumulative_effect``.
    trend : Series
        The trend, at times that include its corners, with NaN where it jumps.
    name : str, default="y"
        What the data are.
    scale : {"linear", "log", "logit"}, default="linear"
        That of the fit. Unless it is linear, ``season`` is a factor.
    log : bool, default=False
        Whether the vertical axis is logarithmic.
    breakpoints : sequence of times, default=()
        The last time before each break.
    break_labels : sequence of str, default=()
        What to write beside each break.
    break_intervals : DataFrame, default=None
        The ``lower`` and ``upper`` time of each break that was searched for.
    effect_interval : pair of float, default=None
        The bounds of the cumulative effect at the end of the data.
    coverage : float, default=None
        That of the intervals, for the legend.
    season_end : time, default=None
        Up to when the season is drawn; by default throughout.
    spread_changes : sequence of times, default=()
        The last time before each change in the size of the noise.

    Attributes
    ----------
    lines_ : dict of Line2D
        What was drawn, of "data", "trend", "fit", "outlier", "left out", "counterfactual",
        "season", "change of spread" and "cumulative effect".
    break_lines_, interval_lines_ : list of Line2D
        A vertical line at each break, and a horizontal bar over each interval.
    axes_ : ndarray of Axes
        One to three, from the top.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import StructuralBreakRegression
    >>> from skmodreg.plotting import ChangesDisplay
    >>> table = nile.load().data
    >>> X, y = table[["year"]], table["volume"]
    >>> model = StructuralBreakRegression().fit(X, y)
    >>> ChangesDisplay.from_estimator(model, X, y, coverage=None).break_labels
    ['after 1898']
    """

    spread_changes: Any = ()  # For displays that were stored without it.

    def __init__(
        self,
        *,
        parts: pd.DataFrame,
        trend: pd.Series,
        name: str = "y",
        scale: str = "linear",
        log: bool = False,
        breakpoints: Any = (),
        break_labels: Sequence[str] = (),
        break_intervals: pd.DataFrame | None = None,
        effect_interval: tuple[float, float] | None = None,
        coverage: float | None = None,
        season_end: Any = None,
        spread_changes: Any = (),
    ) -> None:
        self.parts = parts
        self.trend = trend
        self.name = name
        self.scale = scale
        self.log = log
        self.breakpoints = breakpoints
        self.break_labels = break_labels
        self.break_intervals = break_intervals
        self.effect_interval = effect_interval
        self.coverage = coverage
        self.season_end = season_end
        self.spread_changes = spread_changes

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        *,
        sample_weight: ArrayLike | None = None,
        coverage: float | None = 0.95,
        ax: Any = None,
        **resampling: Any,
    ) -> Self:
        """Draw a fitted `StructuralBreakRegression` over its data.

        The trend is shown with every covariate at its mean. Counts that share a time are pooled.

        Parameters
        ----------
        estimator : StructuralBreakRegression
            Fitted; or a `Pipeline` or search that ends in one.
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.
        y : array-like of shape (n_samples,)
            The target given to `fit`.
        sample_weight : array-like of shape (n_samples,), default=None
            The weights given to `fit`. Rows of weight 0 are drawn as left out.
        coverage : float or None, default=0.95
            That of the intervals. None draws none, which is quicker.
        ax : Axes or array-like of Axes, default=None
            One for the data alone, or one for each panel; by default in a new figure.
        **resampling
            Passed to `skmodreg.inference.confidence_intervals`: `n_resamples`, `random_state`,
            `n_jobs` and so on.

        Returns
        -------
        display : ChangesDisplay
            The display, drawn.
        """
        resampling |= {"n_resamples": 0} if coverage is None else {"coverage": coverage}
        analysis = Analysis.of(estimator, X, y, sample_weight, with_pvalues=False, **resampling)
        return cls.from_analysis(analysis).plot(ax)

    @classmethod
    def from_analysis(cls, analysis: Analysis) -> Self:
        """Make the display of a fit that has been resampled already, without drawing it.

        Parameters
        ----------
        analysis : skmodreg.regression.structural.Analysis
            The fit with its intervals.

        Returns
        -------
        display : ChangesDisplay
            The display; its `plot` draws it.
        """
        model, parts = analysis.model, analysis.parts().sort_index(kind="stable")
        if model.loss != "squared_error" and parts.index.has_duplicates:
            parts = _pooled(parts)
        known, intervals, effect = model.breaks_["known"].to_numpy(), None, None
        if analysis.intervals is not None:
            intervals = analysis.intervals.loc[
                [f"breakpoint_{i + 1}" for i in np.flatnonzero(~known)]
            ]
            if known.sum() == 1:
                effect = analysis.narrator.bounds(f"cumulative_effect_{known.argmax() + 1}")
        observed = parts["observed"]
        return cls(
            parts=parts,
            trend=_broken_trend(model, parts.index[(parts["weight"] > 0) & ~parts["outlier"]]),
            name=model.scaling_.y_name,
            scale=model.scale_,
            log=model.scale_ == "log" and bool(observed.max() > 2 * observed.min() > 0),
            breakpoints=model.breakpoints_,
            break_labels=[analysis.when(i) for i in range(len(known))],
            break_intervals=intervals,
            effect_interval=effect,
            coverage=analysis.coverage,
            season_end=_season_end(model),
            spread_changes=model.spread_changes_["time"],
        )

    @staticmethod
    def side_by_side(displays: Mapping[str, "ChangesDisplay"]) -> Figure:
        """Draw the data and the trends of several series in one new figure.

        Parameters
        ----------
        displays : dict from str to ChangesDisplay
            The displays, by their titles.

        Returns
        -------
        figure : Figure
        """
        return side_by_side(displays)

    def plot(self, ax: Any = None, *, legend: bool = True) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes or array-like of Axes, default=None
            One for the data alone, or one for each panel; by default in a new figure.
        legend : bool, default=True
            Whether to add a legend.

        Returns
        -------
        display : ChangesDisplay
            This display.
        """
        lower = {"season": self._draw_season, "cumulative_effect": self._draw_effect}
        panels = [self._draw_data, *(draw for name, draw in lower.items() if name in self.parts)]
        panels = panels[:1] if isinstance(ax, Axes) else panels
        heights = [4.5, 1.6, 1.6][: len(panels)]
        size = (9.0, sum(heights) / len(panels))
        self.axes_ = _style.axes_grid(ax, len(panels), 1, size, height_ratios=heights)
        self.figure_ = self.axes_[0].figure
        self.lines_: dict[str, Any] = {}
        for draw, axes in zip(panels, self.axes_, strict=True):
            draw(axes)
            axes.set_xlabel("")
        _style.label_time_axes(self.axes_, self.parts.index)
        if legend:
            _style.add_legend(self.axes_[0])
        return self

    def _draw_data(self, ax: Axes) -> None:
        parts, observed = self.parts, self.parts["observed"].rename(self.name)
        is_left_out = parts["weight"] == 0
        # These come first, so that the breaks' labels are placed within the final limits.
        if is_left_out.any():
            hollow = {"markerfacecolor": "none", "markeredgewidth": 0.8, "markeredgecolor": GREY}
            self._add("left out", _style.draw_points(ax, observed[is_left_out], hollow))
        if parts["outlier"].any():
            cross = {"marker": "x", "ms": 6, "mew": 1.5, "color": VERMILION, "alpha": 1}
            self._add("outlier", _style.draw_points(ax, observed[parts["outlier"]], cross))
        if "season" in parts or "covariates" in parts:
            fitted = parts["fitted"].mask(is_left_out)
            self._add("fit", _style.draw_line(ax, fitted, color=SKY, linewidth=1, zorder=1.5))
        if "counterfactual_trend" in parts:
            self._draw_counterfactual(ax)
        for i, time in enumerate(_style.coordinates(pd.Index(self.spread_changes))):
            line = ax.axvline(time, color=GREY, linestyle=":", linewidth=1.5)
            if i == 0:
                self._add("change of spread", line)
        main = TrendDisplay(
            observed=observed[~is_left_out & ~parts["outlier"]],
            trend=self.trend,
            breakpoints=self.breakpoints,
            break_labels=self.break_labels,
            break_intervals=self.break_intervals,
            coverage=self.coverage,
            log=self.log,
        ).plot(ax, legend=False)
        if self.log:
            _style.use_log_scale(ax, observed)
        self.lines_ |= {"data": main.points_, "trend": main.line_}
        self.break_lines_, self.interval_lines_ = main.break_lines_, main.interval_lines_

    def _draw_counterfactual(self, ax: Axes) -> None:
        is_affected = (self.parts["counterfactual_trend"] != self.parts["trend"]).to_numpy()
        course = self.parts["counterfactual_trend"].iloc[max(is_affected.argmax() - 1, 0) :]
        line = _style.draw_line(ax, course, color=GREEN, linestyle="--", linewidth=2)
        self._add("counterfactual", line)

    def _draw_season(self, ax: Axes) -> None:
        season = self.parts["season"].loc[: self.season_end]
        season = season if self.scale == "linear" else 100 * (season - 1)
        ax.axhline(0, color="0.7", linewidth=0.8)
        self._add("season", _style.draw_line(ax, season, color=SKY, linewidth=1.2))
        ax.set_ylabel(_SEASON_LABELS[self.scale])
        if self.season_end is None:
            ax.set_xlim(self.axes_[0].get_xlim())
        else:
            ax.set_title("the first cycles", fontsize="small", loc="right")

    def _draw_effect(self, ax: Axes) -> None:
        effect = self.parts["cumulative_effect"]
        ax.axhline(0, color="0.7", linewidth=0.8)
        self._add("cumulative effect", _style.draw_line(ax, effect, color=GREEN, linewidth=2))
        if self.effect_interval is not None:
            end = _style.coordinates(effect.index[[-1, -1]])
            label = f"{_style.percent(self.coverage)}interval"
            bar = ax.plot(end, self.effect_interval, color=BLUE, marker="_", label=label)
            ax.legend(handles=bar, frameon=False, fontsize="small", loc="center left")
        ax.yaxis.set_major_locator(ticker.MaxNLocator(4))
        ax.set(ylabel="cumulative\neffect", xlim=self.axes_[0].get_xlim())

    def _add(self, label: str, line: Any) -> None:
        line.set_label(label)
        self.lines_[label] = line


def _broken_trend(model: Any, times: pd.Index) -> pd.Series:
    """Return the trend with a gap from the last time before each jump to the first after it."""
    jumps = pd.Index(model.breaks_.query("kind != 'bend'")["time"])
    axis, grid = model.scaling_.axis, _fitted.drawing_times(model, times)
    if not len(jumps):
        return _fitted.trend_at(model, grid)
    firsts = times[times.searchsorted(jumps, "right")]
    trend = _fitted.trend_at(model, grid.append([jumps, firsts]).sort_values())
    positions, is_gap = axis.parse(trend.index, "X"), np.zeros(len(trend), dtype=bool)
    for last, first in zip(axis.parse(jumps, "X"), axis.parse(firsts, "X"), strict=True):
        is_gap |= (positions > last + 1e-10) & (positions < first - 1e-10)
    return trend.mask(is_gap)


def _season_end(model: Any) -> Any:
    """Return the time up to which the seasons can be told apart, unless that is throughout."""
    axis, periods = model.scaling_.axis, model.periods_
    if not len(periods) or axis.span <= max(_MAX_CYCLES * periods[0], 2 * periods[-1]):
        return None
    return axis.times(np.array([max(4 * periods[0], 2 * periods[-1]) / axis.span]))[0]


def _pooled(parts: pd.DataFrame) -> pd.DataFrame:
    """Average the rows of each time by their exposures or trials."""
    weights = parts["weight"] + 1e-300  # A time that is left out keeps its plain mean.
    pooled = parts.mul(weights, axis=0).groupby(level=0).sum()
    pooled = pooled.div(weights.groupby(level=0).sum(), axis=0)
    return pooled.assign(
        weight=parts["weight"].groupby(level=0).sum(),
        outlier=parts["outlier"].groupby(level=0).any(),
    )
