"""The automatic choice in words."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ..._core import counted, listed, number, percent
from ..engine import Panel
from ._breaks import Breaks

#: Kinds of leader with less weight than this share one line.
_LEAST_LISTED = 0.025
_NAMES = {
    "AutoregressiveForecaster": "autoregression",
    "CalendarRegressionForecaster": "calendar regression",
    "CrostonForecaster": "Croston's method",
    "HistogramForecaster": "histogram",
    "KernelForecaster": "kernel mean",
    "LocalLevelForecaster": "local level",
    "OptimizedThetaForecaster": "theta method",
    "WillemainForecaster": "Willemain's bootstrap",
}


def short_name(forecaster: Any) -> str:
    """Name the kind of a forecaster, without its constants."""
    kind = type(forecaster).__name__
    if kind == "SuperpositionForecaster":
        members = forecaster.base_forecaster, forecaster.residual_forecaster
        return " + ".join(map(short_name, members))
    if kind == "SmoothingForecaster":
        trend = " with a trend" if forecaster.trend else ""
        return f"{'seasonal ' if forecaster.sp != 1 else ''}smoothing{trend}"
    if kind == "MovingAverageForecaster":
        if forecaster.window_length == forecaster.sp:
            return "last value" if forecaster.sp == 1 else "last cycle"
        prefix = "seasonal " if forecaster.sp != 1 else "moving " * bool(forecaster.window_length)
        return prefix + forecaster.statistic
    if kind == "AutoregressiveForecaster" and forecaster.lags == 0:
        return "regression"
    return _NAMES.get(kind, kind.removesuffix("Forecaster"))


def describe_seasons(periods: tuple[float, ...], calendar_parts: list[str]) -> str:
    """Name the seasons, and what else the calendar regression knows."""
    seasons = f"Seasons: {listed(periods)} steps." if periods else "Seasons: none."
    if not calendar_parts:
        return seasons
    return f"{seasons} The calendar regression allows for {listed(calendar_parts)}."


def describe_leaders(leaderboard: pd.DataFrame) -> list[str]:
    """List the kinds of leader, the heaviest first."""
    used, weights = leaderboard.query("weight > 0"), defaultdict(list)
    for forecaster, weight in zip(used["forecaster"], used["weight"], strict=True):
        weights[short_name(forecaster)].append(weight)
    tried = counted(len(leaderboard), "forecaster")
    lines = [f"After a backtest of {tried}, the forecast is made of:"]
    ranked = sorted(weights.items(), key=lambda item: -sum(item[1]))
    if len(slight := [own for _, own in ranked if sum(own) < _LEAST_LISTED]) > 1:
        ranked[-len(slight) :] = [(f"{len(slight)} other kinds", [sum(map(sum, slight))])]
    for name, own in ranked:
        variants = f" ({len(own)} variants)" if len(own) > 1 else ""
        share = percent(round(sum(own), 2)) if sum(own) >= 0.005 else "<1%"
        lines.append(f"  {share:>4}  {name}{variants}")
    return lines


def note_shifts(breaks: Breaks, panel: Panel) -> list[str]:
    """Tell of the series whose level has shifted."""
    if not breaks.shift.any():
        return []
    cell, where = _first(breaks.shift[:, :, -1], panel)
    times = [panel.grid.labels(t, t + 1).astype(str)[0] for t in breaks.shift[cell] if t]
    return [
        f"{where} level shifted at {listed(times)}. The values before are brought to the new "
        "level, so the forecast and its interval assume no further shift."
    ]


def note_odd_ends(breaks: Breaks, panel: Panel) -> list[str]:
    """Tell of the series whose last values may be outliers, or a new level."""
    if not breaks.excess.any():
        return []
    cell, where = _first(breaks.excess[:, :, -1], panel)
    count = np.count_nonzero(breaks.excess[cell])
    excess = float(breaks.excess[cell].sum() / count)
    values = "value is" if count == 1 else f"{count} values are"
    choice = "The forecast leaves it out, and the" if count == 1 else "The"
    return [
        f"{where} last {values} about {number(abs(excess), digits=2)} "
        f"{'above' if excess > 0 else 'below'} what was expected. It is too early to tell whether "
        f"that will last. {choice} interval allows for both cases."
    ]


def _first(marks: Any, panel: Panel) -> tuple[tuple[int, int], str]:
    """Return the first marked series, and the start of a sentence about it."""
    cells = np.argwhere(marks)
    instance, variable = map(int, cells[0])
    labels = [] if panel.keys is None else [panel.keys[instance]]
    labels += [panel.variables[variable]] * (len(panel.variables) > 1)
    others = f" (one of {len(cells):,} such series)" if len(cells) > 1 else ""
    where = f"In {', '.join(map(str, labels))}{others}, the" if labels else "The"
    return (instance, variable), where
