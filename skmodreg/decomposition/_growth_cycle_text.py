"""What `GrowthCycleDecomposition` says: its summary, its notes and its warning."""

import numpy as np
from numpy.typing import NDArray

from .._core import Message, Parameter
from .._typing import Floats
from ..regression.growth import NO_LIMIT
from ._cycle_search import FEW_REPEATS, Split
from ._formula import GrowthCycleFormula
from ._period_search import describe_cycles

RUNAWAY = Message(
    "the curve of the rates still speeds up at the end of the data, so forecasts may explode. "
    "Pass ",
    Parameter("limit"),
    ", or use ",
    Parameter("curve", "exponential"),
    ".",
)
_WANDERING = Message(
    "Not every cycle stands out from the other movements of the rates. Smoothing rates that only "
    "wander makes such cycles too."
)


def describe_formula(
    formula: GrowthCycleFormula, periods: Floats, amplitudes: Floats, is_season: NDArray[np.bool_]
) -> list[str]:
    """Describe the trend, the seasons and the cycles, a line each."""
    trend, unit = formula.growth.estimator, formula.scaling.axis.unit
    caution = None if formula.on_rates else NO_LIMIT.get(formula.growth.finding or "")
    limit = "not determined" if np.isnan(trend.limit_) else f"{trend.limit_:.6g}"
    lines = [
        f"Growth and cycles of the {'growth rates' if formula.on_rates else 'levels'}",
        f"Trend: {trend.curve_} curve, limit {limit}",
        *([f"Caution: {caution}."] if caution else []),
        *describe_cycles(periods[is_season], amplitudes[is_season], unit, "Season"),
        *(describe_cycles(periods[~is_season], amplitudes[~is_season], unit) or ["Cycles: none"]),
    ]
    if formula.amplitude_coef[1]:
        follows = "change with time" if formula.fit.amplitude == "time" else "follow the trend"
        lines.append(f"The amplitudes are averages: they {follows}.")
    return lines


def note_rare_cycles(formula: GrowthCycleFormula) -> list[str]:
    """Note each free cycle that the data hold too few times to show that it repeats."""
    axis, trend = formula.scaling.axis, formula.growth.estimator
    rare = [count for count in formula.fit.frequencies if count < FEW_REPEATS]
    has_limit = trend.limit is None and np.isfinite(trend.limit_)
    ending = ", and the limit depends on it." if has_limit else "."
    return [
        f"The cycle of {axis.length(float(f'{axis.span / count:.4g}'))} repeats only {count:.2g} "
        f"times in the data. It may be a movement of the trend that will not come again{ending}"
        for count in (rare if formula.free_periods else [])
    ]


def note_split(split: Split) -> list[Message]:
    """Note cycles that may be chance, and a sharp season that the formula lacks."""
    notes = [_WANDERING] if split.cycles.may_be_wandering(split.fit) else []
    if split.found.is_sharp and not split.cycles.found.is_sharp:
        notes.append(_season_left_out(split))
    return notes


def _season_left_out(split: Split) -> Message:
    periods = [
        round(period) if abs(period - round(period)) < 1e-9 else float(f"{period:.6g}")
        for period in split.found.whole.periods
    ]
    unit = split.cycles.data.scaling.axis.unit_name(plural=True)
    return Message(
        f"The series has a season of {' and '.join(f'{period:g}' for period in periods)} "
        f"{unit}, which a sinusoid cannot follow. ",
        Parameter("season", periods if len(periods) > 1 else periods[0]),
        " adds it to the formula.",
    )
