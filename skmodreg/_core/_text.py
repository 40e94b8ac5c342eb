"""The pieces of ``summary()`` and ``equation()`` that the regressors share."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from ._scaling import Scaling


def format_sum(terms: Iterable[tuple[float, str]], digits: int = 6, start: str = "") -> str:
    """Write terms as ``1.5 - 2*t``, leaving out zeros; `start` is a first term, already written."""
    text = start
    for coefficient, name in terms:
        if coefficient != 0:
            term = f"{abs(coefficient):.{digits}g}" + (f"*{name}" if name else "")
            sign = "-" if coefficient < 0 else "+"
            text += f" {sign} {term}" if text else sign.strip("+") + term
    return text or "0"


def with_time_note(equation: str, scaling: Scaling) -> str:
    """Add a line that says what ``t`` is, unless it is simply the time column."""
    note = scaling.axis.describe()
    return equation if note == "t = t" else f"{equation}\nwhere {note}"


def describe_segments(segments: pd.DataFrame, scaling: Scaling) -> list[str]:
    """Say in plain words what the trend does in each segment."""
    axis = scaling.axis
    per = axis.unit or ("unit of time" if axis.name == "t" else axis.name)
    lines, rounding = [], 1e-10 * scaling.y_scale
    for row in segments.itertuples():
        if abs(row.slope) * axis.span <= rounding:
            level = row.start_value if abs(row.start_value) > rounding else 0.0
            change = f"stays at {level:.6g}"
        else:
            change = f"{'rises' if row.slope > 0 else 'falls'} by {abs(row.slope):.6g} per {per}"
        lines.append(f"{axis.format(row.start)} to {axis.format(row.end)}: {change}")
    return lines


def describe_breaks(breakpoints: Any, scaling: Scaling) -> str:
    """List the breaks in one line."""
    return "Breaks: " + (", ".join(scaling.axis.format(time) for time in breakpoints) or "none")


def describe_proof(objective: float, lower_bound: float, optimal: bool) -> str:
    """Say whether a fit is proven, and otherwise how far from the optimum it can be."""
    if optimal:
        return "The fit is proven optimal."
    if lower_bound <= 0 or objective <= 0:
        return "The fit is not proven optimal."
    return (
        f"The fit is not proven optimal: the least loss is at least {lower_bound:.6g}, "
        f"{1 - lower_bound / objective:.2%} below this one."
    )


def elapsed(center: float, scaling: Scaling, digits: int, rate: float = 1.0) -> str:
    """Write the time since a position, for a term that changes over ``1 / rate`` of the span."""
    axis = scaling.axis
    time = (center - axis.origin) * axis.span
    digits = axis.digits(digits, center, rate)
    return f"({format_sum([(-time, '')], digits, 't')})" if time else "t"
