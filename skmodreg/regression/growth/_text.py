"""What `BoundedGrowthTrend` says: its formula, its summary and its warnings."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core import Message, Parameter, Scaling, Wording, digits_for, elapsed, format_sum, number
from ...solvers.growth import REMOTE, S_CURVES, GrowthCurve, GrowthFit, Model
from ._parameters import TIME_PARAMETERS, TIMING_PARAMETERS, curve_parameters
from ._preference import STRONG_EVIDENCE

_OPEN = "the data do not determine the limit"
UNDETERMINED = {
    "growing": f"{_OPEN}: the trend is still exponential, or has slowed too little to show it",
    "flat": f"{_OPEN}: they show no growth beyond their noise",
    "few": f"{_OPEN}: they have no more points than the curve has parameters",
}
MISFITS = {
    "peak": "the data show a rise, then a fall, and no curve suits them: "
    "no growth curve rises and falls",
    "trough": "the data show a fall, then a rise, and no curve suits them: "
    "no growth curve falls and rises",
    "other": "the fit misses most of the movement in the data, and no curve suits them as set up",
}
#: The findings under which the limit is withheld.
NO_LIMIT = UNDETERMINED | MISFITS
#: Those under which no parameter of the curve says anything of the data.
NO_COURSE = (*MISFITS, "flat")
FINDINGS = NO_LIMIT | {
    "abrupt": "the data do not determine the rate: a sudden step fits them as well",
}

#: Limits that differ by less than this share of the deviation of y agree.
_NEGLIGIBLE = 0.01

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
    "quadratic_plateau": "(1 - maximum(1 - {z}, 0)**2)",
}
_LEFT = {
    "exponential": "exp(-{z})",
    "hyperbolic": "1/(1 + {z})",
    "logistic": "1/(1 + exp({z}))",
    "log_logistic": "1/(1 + (t/{ed50})**{rate})",
    "quadratic_plateau": "maximum(1 - {z}, 0)**2",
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
    if curve.name == "constant":
        return format_sum([(curve.limit, "")], digits)
    done, left = curve.shares(np.array([0.0, 1.0]))[:2]
    rise = curve.limit - curve.baseline
    if curve.name == "log_logistic":
        from_limit = True  # The other form divides by a dose of 0.
    elif curve.name in S_CURVES:
        from_limit = left[0] < 0.01 and curve.name in _LEFT
    else:
        from_limit = curve.baseline != 0 and done[1] > 0.01
    level, factor, shares = (
        (curve.limit, -rise, _LEFT) if from_limit else (curve.baseline, rise, _DONE)
    )
    # A value far down the curve is small, and needs a digit more to be as exact as the others.
    time = elapsed(curve.center, scaling, digits, 10 * curve.rate)
    z = f"{curve.rate / scaling.axis.span:.{digits}g}*{time}"
    template = "exp(exp(-{z}))" if curve.declining else shares[curve.name]
    if template == _DONE["exponential"] and np.abs(done).max() < 1e-6:
        factor, template = -factor, "expm1(-{z})"
    named = {
        name: f"{value:.{digits}g}" for name, value in curve_parameters(curve, scaling).items()
    }
    share = template.format(z=z, **named)
    # Terms far larger than the data's spread cancel, and need that many more digits.
    size = max(abs(level), abs(factor) * float((left if from_limit else done).max()))
    digits = digits_for(digits, size / scaling.y_scale)
    return format_sum([(level, ""), (factor, share)], digits).replace("*1/(", "/(")


def formula_comment(undetermined: list[str], curve: str) -> str:
    """Name the parameters whose numbers in a formula are arbitrary. A constant has none."""
    if not undetermined or curve == "constant":
        return ""
    return "  # not determined: " + ", ".join(parameter_label(name, curve) for name in undetermined)


def rate_unit(curve: str, time_unit: str | None) -> str:
    """Say what a curve's rate is per. Hill's coefficient has no unit."""
    return f" per {time_unit}" if time_unit and curve != "log_logistic" else ""


def parameter_label(name: str, curve: str) -> str:
    """Name a parameter in words."""
    if curve == "log_logistic":
        return {"rate": "rate (Hill's coefficient)", "ed50": "ED50"}.get(name, name)
    return name


def _bends_later(curve: GrowthCurve) -> bool:
    """Tell whether the inflection, the ED50 or the join lies after the data."""
    if curve.name == "quadratic_plateau":
        return curve.center + 1 / curve.rate > 1
    return bool(curve.center > (np.log(1 - curve.origin) if curve.name == "log_logistic" else 1))


def _begins_late(curve: GrowthCurve) -> bool:
    """Tell whether an S-curve's baseline lies too far from the data to mean anything."""
    start, end = curve.shares(np.array([0.0, 1.0]))[0]
    return bool(curve.name in S_CURVES and start > REMOTE * (end - start))


def undetermined_parameters(curve: GrowthCurve, finding: str | None, model: Model) -> list[str]:
    """List the parameters, other than the limit, whose estimates mean nothing.

    A bend that is yet to come recedes with a limit that the data do not determine, and so does
    the rate of a curve that is all but straight. A bend long past recedes with the baseline.
    """
    if curve.name == "constant":
        return []
    baseline = ["baseline"] if model.has_free_baseline else []
    course = ["rate", "shape", "center", *TIMING_PARAMETERS]
    if finding in NO_COURSE:
        return baseline + course
    if curve.limit == curve.baseline:
        return course
    names = ["rate", "shape"] if finding == "abrupt" else []
    if baseline and _begins_late(curve):
        names += [*baseline, *TIMING_PARAMETERS]
    if finding in UNDETERMINED and _bends_later(curve):
        names += TIMING_PARAMETERS
    if finding == "growing" and curve.rate < 1 / REMOTE:
        names.append("rate")
    return names


def describe_parameters(
    params: dict[str, Any], fit: GrowthFit, scaling: Scaling, finding: str | None
) -> list[str]:
    """List the parameters other than the limit, a line each."""
    endings = {
        "baseline": "" if fit.model.baseline is None else " (fixed)",
        "rate": rate_unit(fit.curve.name, scaling.axis.unit),
    }
    if fit.curve.name == "constant":
        return [f"Level: {params['baseline']:.6g}"]
    lines = []
    for name, value in params.items():
        label = parameter_label(name, fit.curve.name)
        label = label[0].upper() + label[1:]
        if name in undetermined_parameters(fit.curve, finding, fit.model):
            is_late = name == "baseline" and finding not in NO_LIMIT
            reason = ": the data begin long after the inflection" if is_late else ""
            lines.append(f"{label}: not determined{reason}")
        elif name in TIME_PARAMETERS:
            lines.append(f"{label}: {scaling.axis.format(value)}")
        elif name != "limit":
            lines.append(f"{label}: {value:.6g}{endings.get(name, '')}")
    return lines


def rival_limits(selection: pd.DataFrame) -> pd.Series:
    """Return the limit of the chosen curve, and of each that the data do not clearly reject."""
    close = selection[selection["criterion"] < selection["criterion"].iloc[0] + STRONG_EVIDENCE]
    return close.drop_duplicates("curve").set_index("curve")["limit"]


def note_rivals(limits: pd.Series, spread: float) -> list[str]:
    """Say, in a line or none, how far the limit depends on the choice of the curve."""
    if len(limits) < 2 or np.isnan(limits.iloc[0]):
        return []
    findings, open_ended = [], limits.index[limits.isna()]
    if limits.max() - limits.min() > _NEGLIGIBLE * spread:
        rounded = (limits / spread).round(4)  # Of curves that agree, the better one is named.
        low, high = (
            f"{number(limits[name], beside=spread)} ({name})"
            for name in (rounded.idxmin(), rounded.idxmax())
        )
        findings.append(f"it runs from {low} to {high}")
    if len(open_ended):
        findings.append(f"it is not determined under {', '.join(open_ended)}")
    if not findings:
        return []
    opening = "The limit depends on the choice of the curve. Among those that fit about as well,"
    return [f"{opening} {', and '.join(findings)}."]
