"""The formula and the summary of a `GrowthCycleDecomposition`."""

from typing import TYPE_CHECKING

import numpy as np

from .._core import format_sum
from ._period_search import describe_cycles, harmonic_terms

if TYPE_CHECKING:
    from ._growth_cycle import GrowthCycleDecomposition

RUNAWAY = (
    "the curve of the rates still speeds up at the end of the data, so forecasts may explode. "
    "Pass limit=, or use curve='exponential' or 'auto'."
)


def formula(model: "GrowthCycleDecomposition", digits: int) -> str:
    """Write y in terms of the trend U and the cycle C, and then those two."""
    scaling, (a, b) = model._scaling, model.amplitude_coef_
    terms, lines = [(1.0, "")], [f"U = {model.trend_._trend_formula(digits)}"]
    terms += zip(model.covariate_coef_, scaling.covariate_names, strict=True)
    z = "U"
    if model.n_periods_:
        more = digits + int(np.log10(max(abs(a), 1.0)))
        z += f" + maximum({format_sum([(a, ''), (b, 'U')], more)}, 0)*C" if b else " + C"
        cycle = harmonic_terms(model._fit.harmonics, 1.0, scaling, digits)
        lines.append(f"C = {format_sum(cycle, digits)}")
    z += format_sum(terms, digits)[1:]
    if model._on_rates:
        start = 0.0 - scaling.axis.origin * scaling.axis.span
        z = f"{np.exp(model._log_starts[1]):.{digits}g}*exp(integral of {z} from {start:.15g} to t)"
    return "\n".join([f"{scaling.y_name} = {z}", *lines])


def summarize(model: "GrowthCycleDecomposition") -> str:
    """Say what the trend and the cycles are, and how near the formula comes to the noise."""
    trend = model.trend_
    limit = "not determined" if np.isnan(trend.limit_) else f"{trend.limit_:.6g}"
    lines = [
        f"Growth and cycles of the {'growth rates' if model._on_rates else 'levels'}",
        f"Trend: {trend.curve_} curve, limit {limit}",
        *([f"Caution: {trend._doubt}."] if trend._doubt and not model._on_rates else []),
        *describe_cycles(model.periods_, model.amplitudes_, model.time_unit_),
    ]
    if model.amplitude_coef_[1]:
        lines.append("The amplitudes are averages: they follow the trend.")
    lines += [
        f"Noise level: {model.noise_level_:.6g}, the limit of attainable accuracy",
        f"Root mean square error of the formula: {model._error:.6g}",
    ]
    return "\n".join([*lines, model.equation()])
