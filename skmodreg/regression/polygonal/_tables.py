"""The tables in which the polynomial procedure shows its stages, in the user's units."""

import numpy as np
import pandas as pd

from ..._core import TrainingData
from ..._typing import Floats
from ...solvers.piecewise import Fit
from ...solvers.polygonal import Procedure


def hinge_form(fit: Fit, data: TrainingData, covariate_coef: Floats) -> Floats:
    """Return b0, b1 and each c of ``b0 + b1*t + sum(c * (t - a)+)``."""
    scaling, trend = data.scaling, fit.trend
    level = scaling.y_scale * (trend.values[0] + trend.slopes[0] * scaling.axis.origin)
    intercept = scaling.y_center + scaling.unscale_covariates(covariate_coef)[1] + level
    return np.append(
        intercept, np.diff(trend.slopes, prepend=0.0) * scaling.y_scale / scaling.axis.span
    )


def degree_table(procedure: Procedure, data: TrainingData) -> pd.DataFrame:
    """List the polynomials."""
    unit = data.user_loss(1.0)
    rows = [
        (
            max(terms, default=0),
            terms,
            r,
            f,
            critical,
            np.sqrt(variance * unit),
            i == procedure.best_polynomial,
        )
        for i, (terms, _, (r, f, critical, variance)) in enumerate(procedure.polynomials)
    ]
    return pd.DataFrame(
        rows, columns=["degree", "terms", "r", "f", "critical_f", "sigma", "chosen"]
    )


def candidate_table(procedure: Procedure, data: TrainingData) -> pd.DataFrame:
    """List the roots of the derivatives."""
    return pd.DataFrame({"time": data.user_times(procedure.roots), "derivative": procedure.orders})


def variant_table(procedure: Procedure, data: TrainingData, linear: np.ndarray) -> pd.DataFrame:
    """List the polygons."""
    rows = []
    for i, (fit, (r, f, critical, variance)) in enumerate(procedure.variants):
        covariate_coef = np.zeros(data.covariates.shape[1])
        covariate_coef[linear] = fit.covariate_coef
        rows.append(
            {
                "n_breakpoints": len(fit.trend.breaks),
                "breakpoints": tuple(data.user_times(fit.trend.breaks).tolist()),
                "hinge_coef": tuple(hinge_form(fit, data, covariate_coef).tolist()),
                "objective": data.user_loss(fit.loss),
                "r": r,
                "f": f,
                "critical_f": critical,
                "residual_variance": data.user_loss(variance),
                "condition_number": _condition_number(fit, data),
                "chosen": i == procedure.best_variant,
            }
        )
    return pd.DataFrame(rows)


def _condition_number(fit: Fit, data: TrainingData) -> float:
    """Return that of the normal equations of the hinge form, with t as in the equation."""
    axis = data.scaling.axis
    hinges = np.maximum(data.t[:, None] - fit.trend.breaks, 0.0)
    design = np.column_stack(
        [np.ones_like(data.t), (data.t - axis.origin) * axis.span, hinges * axis.span]
    )
    with np.errstate(over="ignore"):
        return float(np.linalg.cond(design * np.sqrt(data.w)[:, None]) ** 2)
