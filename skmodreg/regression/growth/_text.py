"""What `BoundedGrowthTrend` says: its formula, its summary and its warnings."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core import Message, Parameter, Scaling, Wording, elapsed, format_sum
from ...solvers.growth import REMOTE, S_CURVES, GrowthCurve, GrowthFit

_NO_LIMIT = "the data do not determine the limit"
UNDETERMINED = {
    "growing": f"{_NO_LIMIT}: growth is still exponential, or has slowed too little to show it",
    "flat": f"{_NO_LIMIT}: they show no growth beyond their noise",
    "few": f"{_NO_LIMIT}: they have no more points than the curve has parameters",
}
MISFITS = {
    "peak": "the data show a rise, then a fall, and no curve suits them",
    "trough": "the data show a fall, then a rise, and no curve suits them",
    "other": "the fit misses most of the movement in the data, and no curve suits them as set up",
}
FINDINGS = UNDETERMINED | MISFITS

# Each share of the growth done, and of the growth left, in terms of z = rate * (t - center).
_DONE = {
    "exponential": "(1 - exp(-{z}))",
    "hyperbolic": "{z}/(1 + {z})",
    "logistic": "1/(1 + exp(-{z}))",
    "gompertz": "exp(-exp(-{z}))",
    "softsign": "(1 + {z}/(1 + abs({z})))/2",
    "algebraic": "(1 + {z}/sqrt(1 + ({z})**2))/2",
    "arctan": "(0.5 + arctan({z})/pi)",
    "richards": "(1 + {shape}*exp(-{z}))**(-1/{shape})",
}
_LEFT = {
    "exponential": "exp(-{z})",
    "hyperbolic": "1/(1 + {z})",
    "logistic": "1/(1 + exp({z}))",
}


def complaint(finding: str, limit_known: bool) -> Message:
    """Write the warning about one of the findings above."""
    if finding in UNDETERMINED:
        remedy = Message(
            "Pass ", Parameter("limit"), " if it is known, and do not forecast far ahead."
        )
    else:
        remedy = Message(
            Wording(
                "Check curve, baseline and limit, or try PolygonalRegression.",
                "Check --curve and --limit, or try skmodreg trend --model polygonal.",
            )
        )
    no_limit = Wording("limit_ is NaN", "No limit is given")
    return Message(
        "The fit is poor" if limit_known else no_limit, f", because {FINDINGS[finding]}. ", remedy
    )


def curve_formula(curve: GrowthCurve, scaling: Scaling, digits: int) -> str:
    """Write a curve whose levels are in the user's units, from the level nearer the data."""
    done, left = curve.shares(np.array([0.0, 1.0]))[:2]
    rise = curve.limit - curve.baseline
    if curve.name in S_CURVES:
        from_limit = left[0] < 0.01 and curve.name in _LEFT
    else:
        from_limit = curve.baseline != 0 and done[1] > 0.01
    level, factor, shares = (
        (curve.limit, -rise, _LEFT) if from_limit else (curve.baseline, rise, _DONE)
    )
    z = f"{curve.rate / scaling.axis.span:.{digits}g}*{elapsed(curve.center, scaling, digits)}"
    template = "exp(exp(-{z}))" if curve.declining else shares[curve.name]
    if template == _DONE["exponential"] and np.abs(done).max() < 1e-6:
        factor, template = -factor, "expm1(-{z})"
    share = template.format(z=z, shape=f"{curve.shape:.{digits}g}")
    # Terms far larger than the data's spread cancel, and need that many more digits.
    size = max(abs(level), abs(factor) * float((left if from_limit else done).max()))
    digits = min(digits + int(np.log10(max(size / scaling.y_scale / 10, 1.0))), 17)
    return format_sum([(level, ""), (factor, share)], digits).replace("*1/(", "/(")


def baseline_note(fit: GrowthFit) -> str:
    """Say if the baseline was given, or lies too far from the data to mean anything."""
    if fit.model.baseline is not None:
        return " (fixed)"
    start, end = fit.curve.shares(np.array([0.0, 1.0]))[0]
    remote = fit.curve.name in S_CURVES and start > REMOTE * (end - start)
    return " (not determined: the data begin long after the inflection)" if remote else ""


def describe_parameters(params: dict[str, Any], note: str, scaling: Scaling) -> list[str]:
    """List the parameters other than the limit, a line each; `note` follows the baseline."""
    lines = []
    for name, value in params.items():
        if name in ("inflection", "center"):
            lines.append(f"{name.capitalize()}: {scaling.axis.format(value)}")
        elif name != "limit":
            unit = f" per {scaling.axis.unit}" if name == "rate" and scaling.axis.unit else ""
            ending = note if name == "baseline" else unit
            lines.append(f"{name.capitalize()}: {value:.6g}{ending}")
    return lines


def describe_rivals(selection: pd.DataFrame) -> list[str]:
    """Name the other curves that fit about as well, since their limits may differ widely."""
    close = selection[selection["criterion"] < selection["criterion"].iloc[0] + 2.0]
    rivals = [
        f"{row.curve} (limit {'not determined' if np.isnan(row.limit) else f'{row.limit:.6g}'})"
        for row in close.drop_duplicates("curve").iloc[1:].itertuples()
    ]
    return [f"About as good: {', '.join(rivals)}"] if rivals else []
