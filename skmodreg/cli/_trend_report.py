"""The answer of ``skmodreg trend``: in words, as JSON and as a table."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ._console import in_flags
from ._trend_fit import Findings
from ._words import Bounds, bracket, counted, describe_series, number, percent, time_unit

if TYPE_CHECKING:
    import pandas as pd


def answer(found: Findings) -> dict[str, Any]:
    """Return the object that --json prints. Every model has every key."""
    model, resampling = found.model, found.resampling or {}
    segments = getattr(model, "segments_", [])
    if found.settings.log:
        segments = model.segments_.assign(
            percent_change=model.segments_["slope"].map(_as_percent(found))
        )
    return {
        "model": found.settings.model,
        "time": found.y.index.name,
        "value": found.y.name,
        "n_samples": len(found.y),
        "time_unit": model.time_unit_,
        "log": found.settings.log,
        "loss": getattr(model, "loss", "squared_error"),
        "breakpoints": getattr(model, "breakpoints_", []),
        "segments": segments,
        "curve": getattr(model, "curve_", None),
        "params": getattr(model, "params_", None),
        "objective": model.objective_,
        "lower_bound": getattr(model, "lower_bound_", None),
        "optimal": getattr(model, "optimal_", None),
        "equation": model.equation(),
        "coverage": resampling.get("coverage"),
        "n_resamples": resampling.get("n_resamples", 0),
        "intervals": None if found.intervals is None else found.intervals.to_dict("index"),
        "percent_change_per": _percent_unit(found) if found.settings.log else None,
        "average_percent_change": None if found.average is None else found.average.to_dict(),
    }


def fitted_values(found: Findings) -> "pd.DataFrame":
    """Return the data beside the trend, both in the units of the file."""
    import numpy as np
    import pandas as pd

    trend, values = found.model.predict(found.X), found.y.to_numpy()
    trend = np.exp(trend) if found.settings.log else trend
    columns = [found.y.name, "trend", "residual"]
    return pd.DataFrame(np.column_stack([values, trend, values - trend]), found.y.index, columns)


def describe(found: Findings) -> Iterator[str]:
    """Say in words what the trend does."""
    yield describe_series(found.y) + ", on the log scale" * found.settings.log
    yield from _growth(found) if found.settings.model == "growth" else _breaks(found)
    if found.resampling is not None:
        coverage, count = found.resampling["coverage"], found.resampling["n_resamples"]
        yield f"In brackets: {percent(coverage)} intervals, from {count:,} resamples."


def _breaks(found: Findings) -> Iterator[str]:
    from .._core import describe_proof

    model, when = found.model, _time_writer(found)
    n_breaks = len(model.breakpoints_)
    yield f"The trend has {counted(n_breaks, 'break')}:" if n_breaks else "The trend has no break."
    for count, time in enumerate(model.breakpoints_, 1):
        line = f"  {when(time)}{bracket(_bounds(found, f'breakpoint_{count}'), when)}"
        if found.settings.model == "switching":
            before, after = model.segments_.iloc[count - 1], model.segments_.iloc[count]
            jump, bounds = after.start_value - before.end_value, _bounds(found, f"jump_{count}")
            scale = _as_percent(found, per_year=False)
            line += f", where it {_change(jump, bounds, scale, ('jumps', 'drops'))}"
        yield line
    yield "Its segments:" if n_breaks else "Its one segment:"
    for count, row in enumerate(model.segments_.itertuples(), 1):
        yield f"  {when(row.start)} to {when(row.end)}: {_segment(found, row, count)}"
    if (average := found.average) is not None:
        bounds, per = (average["lower"], average["upper"]), f"% per {_percent_unit(found)}"
        yield f"On average it {_change(average['estimate'], bounds, unit=per)}."
    yield describe_proof(model.objective_, model.lower_bound_, model.optimal_)
    yield from map(in_flags, getattr(model, "_notes", []))


def _segment(found: Findings, row: Any, count: int) -> str:
    if abs(row.end_value - row.start_value) <= 1e-10 * found.model._scaling.y_scale:
        level = math.exp if found.settings.log else float
        bounds = _bounds(found, f"intercept_{count}") if found.settings.level_shifts else None
        spread = found.y.std()

        def write(value: float) -> str:
            return number(level(value), beside=spread)

        return f"stays at {write(row.start_value)}{bracket(bounds, write)}"
    unit = _percent_unit(found) if found.settings.log else time_unit(found.model)
    bounds = _bounds(found, f"slope_{count}")
    return _change(row.slope, bounds, _as_percent(found), unit=f" per {unit}")


def _growth(found: Findings) -> Iterator[str]:
    model, when = found.model, _time_writer(found)
    spread = found.y.std()

    def level(value: float) -> str:
        return number(value, beside=spread)

    yield f"The trend follows the {model.curve_} curve:"
    writers: dict[str, Callable[[Any], str]] = {"baseline": level, "limit": level}
    writers |= {"inflection": when, "center": when}
    for name, value in model.params_.items():
        write = writers.get(name, number)
        unit = f" per {time_unit(model)}" * (name == "rate")
        text = write(value) + unit if value == value else "not determined by the data"
        bounds = _bounds(found, name)
        is_fixed = bounds == (value, value)
        yield f"  {name}: {text}{'' if is_fixed else bracket(bounds, write)}"


def _change(
    value: float,
    bounds: Bounds,
    as_percent: Callable[[float], float] | None = None,
    verbs: tuple[str, str] = ("rises", "falls"),
    unit: str = "",
) -> str:
    """Write "falls by 3 per year (2 to 4)", with signs only where the direction is in doubt."""
    scale = as_percent or float
    low, high = map(scale, bounds or (value, value))

    def write(size: float) -> str:
        return number(size, beside=high - low)

    text = f"{verbs[int(value < 0)]} by {write(abs(scale(value)))}{'%' * bool(as_percent)}{unit}"
    if bounds is None:
        return text
    if low < 0 < high:
        return f"{text} ({write(low)} to +{write(high)})"
    return text + bracket((min(abs(low), abs(high)), max(abs(low), abs(high))), write)


def _as_percent(found: Findings, per_year: bool = True) -> Callable[[float], float] | None:
    """With --log, return what turns a change of the logarithm into a percentage."""
    from .._core import SECONDS_PER

    if not found.settings.log:
        return None
    units = 1.0
    if per_year and found.is_annual:
        units = SECONDS_PER["year"] / SECONDS_PER[found.model.time_unit_]
    return lambda change: 100 * math.expm1(change * units) if change * units < 700 else math.inf


def _percent_unit(found: Findings) -> str:
    return "year" if found.is_annual else time_unit(found.model)


def _bounds(found: Findings, name: str) -> Bounds:
    if found.intervals is None or name not in found.intervals.index:
        return None
    return found.intervals.at[name, "lower"], found.intervals.at[name, "upper"]


def _time_writer(found: Findings) -> Callable[[Any], str]:
    """Return what writes a time as the file does: for quarters or months, the nearest."""
    import pandas as pd

    times = found.y.index
    if not isinstance(times, pd.PeriodIndex):
        return found.model._scaling.axis.format
    half = (times[0].end_time - times[0].start_time) / 2
    return lambda time: str((time + half).to_period(times.freq))
