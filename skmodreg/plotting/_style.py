"""The look that the displays share: colours, figures, and axes of numbers or dates."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from numpy.typing import NDArray

# From Okabe and Ito's palette, whose colours stay apart under every common colour blindness.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
SKY, GREY = "#56B4E9", "#555555"

Style = Mapping[str, Any] | None


def one_axes(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new figure."""
    return axes_grid(None, 1, 1, (8.0, 4.5))[0] if ax is None else ax


def axes_grid(
    axes: Any, count: int, n_columns: int, size: tuple[float, float], **layout: Any
) -> NDArray[Any]:
    """Return `count` axes in a flat array: the user's, or a new grid with cells of this size."""
    if axes is not None:
        given = np.ravel(np.asarray(axes, dtype=object))
        if len(given) != count:
            raise ValueError(f"This display needs {count} axes in ax, got {len(given)}.")
        return given
    n_rows = -(-count // n_columns)
    figure = plt.figure(figsize=(size[0] * n_columns, size[1] * n_rows), layout="constrained")
    grid = np.ravel(figure.subplots(n_rows, n_columns, squeeze=False, **layout))
    for position in range(count, len(grid)):
        grid[position].remove()
    for ax in grid[:count]:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color="0.92")
        ax.set_axisbelow(True)
    return grid[:count]


def coordinates(times: Any) -> NDArray[Any]:
    """Return times as matplotlib draws them: numbers, dates in UTC, or durations in hours."""
    times = pd.Index(times)
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.TimedeltaIndex):
        return np.asarray(times / pd.Timedelta(hours=1))
    if isinstance(times, pd.DatetimeIndex):
        return (times if times.tz is None else times.tz_convert(None)).to_numpy()
    return times.to_numpy(dtype=np.float64)


def label_time_axes(axes: Any, times: pd.Index) -> None:
    """Give a column of axes ticks that suit these times, and name the lowest."""
    name = "time" if times.name is None else times.name
    unit = " (hours)" if isinstance(times, pd.TimedeltaIndex) else ""
    axes[-1].set_xlabel(literal(name) + unit)
    for axis in (ax.xaxis for ax in axes):
        if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
            zone = getattr(times, "tz", None)
            locator = dates.AutoDateLocator(zone, minticks=3, maxticks=8)
            axis.set_major_locator(locator)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
        elif np.ptp(coordinates(times)) >= 4:
            axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
            if np.abs(coordinates(times)).max() < 1e7:
                axis.set_major_formatter(ticker.StrMethodFormatter("{x:.0f}"))


def use_log_scale(ax: Axes, values: pd.Series) -> None:
    """Make the vertical axis logarithmic, with round numbers for ticks however short its range."""
    ax.set_yscale("log")
    ratio = values.max() / values.min()
    if ratio < 1e4:
        locator = ticker.AutoLocator() if ratio < 8 else ticker.LogLocator(subs=(1, 2, 5))
        ax.yaxis.set_major_locator(locator)
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.9g}"))
        ax.yaxis.set_minor_locator(ticker.NullLocator())


def use_dose_scale(ax: Axes, doses: pd.Index) -> None:
    """Make the horizontal axis logarithmic, but linear from 0 to the least positive dose."""
    least = 10 ** np.floor(np.log10(doses[doses > 0].min()))
    ax.set_xscale("symlog", linthresh=least, linscale=0.5)
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.set_xlim(doses.min() / 1.3 or -0.15 * least, 1.3 * ax.dataLim.x1)


def literal(name: Any) -> str:
    """Keep a user's dollar signs from being read as mathematics."""
    return str(name).replace("$", r"\$")


def draw_line(ax: Axes, series: pd.Series, style: Style = None, **defaults: Any) -> Line2D:
    """Draw a series against its index. The user's `style` outranks the `defaults`."""
    options = {**defaults, **normalize_kwargs(dict(style or {}), Line2D)}
    return ax.plot(coordinates(series.index), series.to_numpy(dtype=np.float64), **options)[0]


def draw_points(ax: Axes, series: pd.Series, style: Style = None, **defaults: Any) -> Line2D:
    """Draw observations as dots, the smaller and paler the more there are."""
    crowding, is_dense = max(len(series) / 100, 1.0), len(series) > 5_000
    dots = {
        "linestyle": "none",
        "marker": "o",
        "markersize": max(4.5 / crowding**0.25, 1.0),
        "markeredgewidth": 0,
        "color": "0.6" if is_dense else GREY,
        "alpha": max(0.8 / crowding**0.2, 0.3),
        "rasterized": is_dense,
    }
    return draw_line(ax, series, style, **dots | defaults)


def draw_band(ax: Axes, band: pd.DataFrame, label: str, color: str = BLUE) -> Any:
    """Shade from the column ``lower`` to the column ``upper``."""
    lower, upper = (band[side].to_numpy(dtype=np.float64) for side in ("lower", "upper"))
    return ax.fill_between(
        coordinates(band.index), lower, upper, color=color, alpha=0.2, linewidth=0, label=label
    )


def annotate(ax: Axes, text: str, place: Any, offset: tuple[float, float], **style: Any) -> None:
    """Write a small label, `offset` points away from a time and a value."""
    style = {"color": VERMILION, "fontsize": "small", "ha": "center"} | style
    time, value = place
    ax.annotate(text, (ax.convert_xunits(time), value), offset, textcoords="offset points", **style)


def add_legend(ax: Axes) -> None:
    """Put the legend in one row above the axes, where it hides no data."""
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=6,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.2,
    )


def percent(coverage: float | None) -> str:
    """Write a coverage as the start of a label, such as "95% "."""
    return "" if coverage is None else f"{100 * coverage:g}% "
