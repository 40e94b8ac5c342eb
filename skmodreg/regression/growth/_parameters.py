"""The parameters of a curve under the names, and in the units, that the user sees."""

import math

import numpy as np

from ..._core import Scaling
from ..._typing import Floats
from ...solvers.growth import S_CURVES, GrowthCurve, Model

TIME_PARAMETERS = ("inflection", "center", "join")
#: The parameters that say when the growth happens. They recede as the limit does.
TIMING_PARAMETERS = ("inflection", "join", "ed50")


def curve_parameters(
    curve: GrowthCurve, scaling: Scaling, like: GrowthCurve | None = None
) -> dict[str, float]:
    """Name the parameters of a curve whose levels are in the user's units; times are positions.

    A refit is given `like` the user's own fit: under its names, and with the baseline of a curve
    that has no inflection taken at the same time.
    """
    like = like or curve
    curve = curve.counted_like(like)
    rate = curve.rate * _rate_unit(like, scaling)
    named = {"baseline": curve.baseline, "limit": curve.limit, "rate": rate}
    if like.name == "log_logistic":
        named["ed50"] = _ed50(curve, scaling)
    elif like.name == "quadratic_plateau":
        named["join"] = curve.center + 1 / curve.rate
    elif like.name in S_CURVES:
        named["center" if like.declining else "inflection"] = curve.center
    if like.name == "richards":
        named["shape"] = curve.shape
    return named


def parameter_gradients(curve: GrowthCurve, scaling: Scaling) -> dict[str, Floats]:
    """Return the derivatives of those parameters by the five of a scaled curve's Jacobian."""
    baseline, limit, rate, center, shape = np.eye(5)
    gradients = {
        "baseline": scaling.y_scale * (limit if curve.name == "constant" else baseline),
        "limit": scaling.y_scale * limit,
        "rate": _rate_unit(curve, scaling) * rate,
        "inflection": center,
        "center": center,
        "ed50": _ed50(curve, scaling) * center,
        "join": -rate / (curve.rate or 1.0) ** 2,
        "shape": shape,
    }
    return {name: gradients[name] for name in curve_parameters(curve, scaling)}


def estimated_columns(model: Model) -> list[int]:
    """Return the columns of a curve's Jacobian whose parameters a model estimates."""
    is_free = [model.has_free_baseline, model.limit is None]
    levels = [column for column in (0, 1) if is_free[column]]
    return [*levels, *range(2, 2 + model.n_params - len(levels))]


def _rate_unit(curve: GrowthCurve, scaling: Scaling) -> float:
    """The rate in the log of a dose, Hill's coefficient, has no unit."""
    return 1.0 if curve.name == "log_logistic" else 1 / scaling.axis.span


def _ed50(curve: GrowthCurve, scaling: Scaling) -> float:
    return scaling.axis.span * math.exp(min(curve.center, 200.0))
