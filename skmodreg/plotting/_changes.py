"""What changed in a series: its trend, breaks, outliers, season, and the effect of events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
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
#: Beyond this many the fit itself would be a solid block, so each cycle's mean is drawn.
_MAX_FITTED_CYCLES = 60
_SEASON_UNITS = {"linear": "", "log": ", %", "logit": ", % of odds"}


@dataclass(kw_only=True, eq=False, repr=False)
class ChangesDisplay:
    """All that a `StructuralBreakRegression` found, over its data.

    The upper axes hold the data, the trend, the breaks and the outliers. Below come the season and
    the cumulative effect of the events, if the model has them. Use `from_estimator` to make one.
    All parameters are kept as attributes.

    Parameters
    ----------
    parts : DataFrame
        Indexed by time, in order, with the columns ``observed``, ``fitted``, ``weight`` and
        ``outlier``; and perhaps ``season``, ``covariates``, ``counterfactual`` with its
        ``lower`` and ``upper`` bound, ``counterfactual_trend`` and ``cumulative_effect``. Given
        the number of each row's ``cycle``, the fit is drawn by its mean in each.
    trend : Series
        The trend, at times that include its corners, with NaN where it jumps.
    name : str, default="y"
        What the data are.
    scale : {"linear", "log", "logit"}, default="linear"
        That of the fit. Unless it is linear, ``season`` is a factor.
    log : bool, default=False
        Whether the vertical axis is logarithmic.
    breakpoints : sequence of times, default=()
        The last time before each break, or the first time of an event.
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
    seasons : dict from str to Series, default=None
        The seasons that make up ``season``, by their titles. A new figure has a panel for each.
    percent_changes, percent_unit : optional
        As in `TrendDisplay`.

    Attributes
    ----------
    lines_ : dict of Line2D
        What was drawn, of "data", "trend", "fit", "outlier", "left out", "counterfactual",
        "season", "change of spread" and "cumulative effect".
    break_lines_, interval_lines_ : list of Line2D
        A vertical line at each break, and a horizontal bar over each interval.
    axes_ : ndarray of Axes
        The panels, from the top.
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

    parts: pd.DataFrame
    trend: pd.Series
    name: str = "y"
    scale: str = "linear"
    log: bool = False
    breakpoints: Any = ()
    break_labels: Sequence[str] = ()
    break_intervals: pd.DataFrame | None = None
    effect_interval: tuple[float, float] | None = None
    coverage: float | None = None
    season_end: Any = None
    spread_changes: Any = ()
    seasons: Mapping[str, pd.Series] | None = None
    percent_changes: Sequence[float] = ()
    percent_unit: str | None = None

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
        model, parts = analysis.model, analysis.parts()
        if "counterfactual" in parts and analysis.n_resamples:
            bounds = analysis.counterfactual_band()[["lower", "upper"]]
            parts[["lower", "upper"]] = bounds.to_numpy()
        parts = parts.sort_index(kind="stable")
        if model.loss != "squared_error" and parts.index.has_duplicates:
            parts = _pooled(parts)
        known, intervals, effect = model.breaks_["known"].to_numpy(), None, None
        if analysis.intervals is not None:
            searched = [f"breakpoint_{i + 1}" for i in np.flatnonzero(~known)]
            intervals = analysis.intervals.loc[searched]
            totals = analysis.intervals.filter(regex=r"^cumulative_effect_\d+$", axis=0).index
            effect = analysis.narrator.bounds(totals[0]) if len(totals) == 1 else None
        observed, labels = parts["observed"], [analysis.when(i) for i in range(len(known))]
        starts = known & np.array([label.startswith("from") for label in labels], dtype=bool)
        breaks = analysis.break_table()
        return cls(
            parts=_with_cycles(model, parts),
            trend=_broken_trend(model, parts.index[(parts["weight"] > 0) & ~parts["outlier"]]),
            name=model.scaling_.y_name,
            scale=model.scale_,
            log=model.scale_ == "log" and bool(observed.max() > 2 * observed.min() > 0),
            breakpoints=pd.Index(breaks["time"].mask(starts, breaks["first_affected"])),
            break_labels=labels,
            break_intervals=intervals,
            effect_interval=effect,
            coverage=analysis.coverage,
            season_end=_season_end(model, model.periods_),
            spread_changes=model.spread_changes_["time"],
            seasons=_seasons(model, parts.index.unique()),
            **_fitted.percent_changes(model),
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
        panels: list[Callable[[Axes], None]] = [self._draw_data]
        if "season" in self.parts:
            whole = {"season": self.parts["season"].loc[: self.season_end]}
            seasons = self.seasons if self.seasons and ax is None else whole
            panels += [partial(self._draw_season, *one) for one in seasons.items()]
        if "cumulative_effect" in self.parts:
            panels.append(self._draw_effect)
        panels = panels[:1] if isinstance(ax, Axes) else panels
        heights = [4.5] + [1.6] * (len(panels) - 1)
        size = (9.0, sum(heights) / len(panels))
        self.axes_ = _style.axes_grid(ax, len(panels), 1, size, height_ratios=heights)
        self.figure_ = self.axes_[0].figure
        self.lines_: dict[str, Any] = {}
        for draw, axes in zip(panels, self.axes_, strict=True):
            draw(axes)
            axes.set_xlabel("")
        _style.label_time_axes(self.axes_, self.parts.index)
        for axes in self.axes_[1:]:
            _name_weekdays(axes, self.parts.index)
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
            fitted = self._by_cycle(parts[["fitted"]].mask(is_left_out, axis=0))["fitted"]
            self._add("fit", _style.draw_line(ax, fitted, color=SKY, linewidth=1, zorder=1.5))
            self.lines_["fit"].set_label("fit, mean of a cycle" if "cycle" in parts else "fit")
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
            percent_changes=self.percent_changes,
            percent_unit=self.percent_unit,
        ).plot(ax, legend=False)
        if self.log:
            _style.use_log_scale(ax, observed)
        self.lines_ |= {"data": main.points_, "trend": main.line_}
        self.break_lines_, self.interval_lines_ = main.break_lines_, main.interval_lines_

    def _by_cycle(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the mean of each whole cycle, at its middle, if the parts number the cycles."""
        if "cycle" not in self.parts:
            return table
        cycles = self.parts["cycle"].to_numpy()
        _, firsts, counts = np.unique(cycles, return_index=True, return_counts=True)
        means = table.groupby(cycles).mean().set_axis(table.index[firsts + counts // 2])
        return means.where(table.groupby(cycles).count().to_numpy() >= np.median(counts))

    def _draw_counterfactual(self, ax: Axes) -> None:
        parts = self.parts
        name = "counterfactual" if "counterfactual" in parts else "counterfactual_trend"
        actual = parts["fitted" if name == "counterfactual" else "trend"]
        is_affected = ~np.isclose(parts[name], actual, rtol=1e-12, atol=0)
        is_shown = is_affected | np.append(is_affected[1:], False)  # It branches off the fit.
        course = self._by_cycle(
            parts.filter([name, "lower", "upper"]).where(pd.Series(is_shown, parts.index), axis=0)
        )
        line = _style.draw_line(ax, course[name], color=GREEN, linestyle="--", linewidth=1.5)
        self._add("counterfactual", line)
        if "lower" in course and course["lower"].notna().any():
            _style.draw_band(ax, course, f"its {_style.percent(self.coverage)}band", GREEN)

    def _draw_season(self, title: str, season: pd.Series, ax: Axes) -> None:
        season = season if self.scale == "linear" else 100 * (season - 1)
        ax.axhline(0, color="0.7", linewidth=0.8)
        self._add(title, _style.draw_line(ax, season, color=SKY, linewidth=1.2))
        self.lines_.setdefault("season", self.lines_[title])
        ax.set_ylabel(_style.literal(title) + _SEASON_UNITS[self.scale])
        if season.index[-1] == self.parts.index[-1]:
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


def _season_end(model: Any, periods: Sequence[float]) -> Any:
    """Return where to stop drawing seasons whose cycles are too many to see; else None."""
    axis, shortest, longest = model.scaling_.axis, min(periods, default=np.inf), max([0, *periods])
    if axis.span <= max(_MAX_CYCLES * shortest, 2 * longest):
        return None
    return axis.times(np.array([max(4 * shortest, 2 * longest) / axis.span]))[0]


def _seasons(model: Any, times: pd.Index) -> dict[str, pd.Series] | None:
    """Return each season alone, where there are several or they come with other patterns."""
    parts = model.components(_fitted.at_times(model, times)).set_axis(times).iloc[:, 3:]
    parts = parts if model.scale_ == "linear" else np.exp(parts)
    seasons = {}
    for period, column in zip(model.periods_, parts.filter(like="season_"), strict=False):
        title = f"season of\n{model.scaling_.axis.length(period)}"
        seasons[title] = parts[column].loc[: _season_end(model, [period])]
    if "day_of_month" in parts:
        seasons["day of the\nmonth"] = parts["day_of_month"].loc[: times[0] + pd.Timedelta(days=91)]
    if "holidays" in parts:
        seasons["holidays"] = parts["holidays"]
    return seasons or None


def _with_cycles(model: Any, parts: pd.DataFrame) -> pd.DataFrame:
    """Number the cycles of the longest season that repeats too often to be seen."""
    axis = model.scaling_.axis
    if not (short := [one for one in model.periods_ if axis.span > _MAX_FITTED_CYCLES * one]):
        return parts
    return parts.assign(cycle=np.floor(axis.parse(parts.index, "X") * axis.span / short[-1] + 1e-6))


def _name_weekdays(ax: Axes, times: pd.Index) -> None:
    """Name the days in a panel that shows only the first few weeks."""
    is_cut_short, n_days = bool(ax.get_title("right")), np.ptp(ax.get_xlim())
    if isinstance(times, pd.DatetimeIndex) and is_cut_short and 13 < n_days < 35:
        weekdays = dates.MO, dates.WE, dates.SA
        ax.xaxis.set_major_locator(dates.WeekdayLocator(weekdays, tz=times.tz))
        ax.xaxis.set_major_formatter(dates.DateFormatter("%a", times.tz))


def _pooled(parts: pd.DataFrame) -> pd.DataFrame:
    """Average the rows of each time by their exposures or trials."""
    weights = parts["weight"] + 1e-300  # A time that is left out keeps its plain mean.
    pooled = parts.mul(weights, axis=0).groupby(level=0).sum(min_count=1)
    pooled = pooled.div(weights.groupby(level=0).sum(), axis=0)
    return pooled.assign(
        weight=parts["weight"].groupby(level=0).sum(),
        outlier=parts["outlier"].groupby(level=0).any(),
    )
