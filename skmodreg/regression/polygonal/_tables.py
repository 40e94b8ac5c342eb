"""The tables in which the polynomial procedure shows its stages, in the user's units."""

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial, chebyshev

from ..._core import TrainingData
from ..._typing import Floats
from ...solvers.piecewise import Fit
from ...solvers.polygonal import Procedure, Statistics


def hinge_form(fit: Fit, data: TrainingData, covariate_coef: Floats) -> Floats:
    """Return b0, b1 and each c of ``b0 + b1*t + sum(c * (t - a)+)``."""
    scaling, trend = data.scaling, fit.trend
    level = scaling.y_scale * (trend.values[0] + trend.slopes[0] * scaling.axis.origin)
    intercept = scaling.y_center + scaling.unscale_covariates(covariate_coef)[1] + level
    return np.append(
        intercept, np.diff(trend.slopes, prepend=0.0) * scaling.y_scale / scaling.axis.span
    )


def statistics_row(statistics: Statistics, unit: float) -> dict[str, float]:
    """Name the statistics of a regression; `unit` takes a loss to the user's units."""
    row = statistics._asdict()
    row["residual_variance"] *= unit
    return {"r": row.pop("r"), "r2": statistics.r**2, **row}


def degree_table(procedure: Procedure, data: TrainingData) -> pd.DataFrame:
    """List the polynomials."""
    axis, rows = data.scaling.axis, []
    for i, fit in enumerate(procedure.polynomials):
        degree = max(fit.terms, default=0)
        row = statistics_row(fit.statistics, data.user_loss(1.0))
        with np.errstate(over="ignore"):
            powers = np.vander((data.t - axis.origin) * axis.span, degree + 1)
        rows.append(
            {
                "degree": degree,
                "terms": fit.terms,
                **row,
                "sigma": np.sqrt(row["residual_variance"]),
                "chosen": i == procedure.best_polynomial,
                "condition_number": _condition_number(powers, data.w),
            }
        )
    first = ["degree", "terms", "r", "f", "critical_f", "sigma", "chosen"]
    return pd.DataFrame(rows, columns=[*first, "r2", "model_df", "residual_df", "condition_number"])


def best_polynomial(procedure: Procedure, data: TrainingData) -> tuple[Polynomial, Floats]:
    """Return the chosen polynomial in the t of the equations, and its orthogonal coefficients."""
    scaling, axis = data.scaling, data.scaling.axis
    domain = (np.array([0.0, 1.0]) - axis.origin) * axis.span
    coef: Floats = np.zeros(1)
    orthogonal: Floats = np.zeros(1)
    if procedure.best_polynomial is not None:
        best = procedure.polynomials[procedure.best_polynomial]
        coef = chebyshev.cheb2poly(best.polynomial.coef).astype(np.float64)
        orthogonal = best.orthogonal_coef
    coef, orthogonal = scaling.y_scale * coef, scaling.y_scale * orthogonal
    coef[0] += scaling.y_center
    orthogonal[0] += scaling.y_center
    return Polynomial(coef, domain, symbol="t"), orthogonal


def candidate_table(procedure: Procedure, data: TrainingData) -> pd.DataFrame:
    """List the roots of the derivatives."""
    return pd.DataFrame({"time": data.user_times(procedure.roots), "derivative": procedure.orders})


def variant_table(procedure: Procedure, data: TrainingData, linear: np.ndarray) -> pd.DataFrame:
    """List the polygons."""
    rows = []
    for i, (fit, statistics) in enumerate(procedure.variants):
        covariate_coef = np.zeros(data.covariates.shape[1])
        covariate_coef[linear] = fit.covariate_coef
        row = statistics_row(statistics, data.user_loss(1.0))
        rows.append(
            {
                "n_breakpoints": len(fit.trend.breaks),
                "breakpoints": tuple(data.user_times(fit.trend.breaks).tolist()),
                "hinge_coef": tuple(hinge_form(fit, data, covariate_coef).tolist()),
                "objective": data.user_loss(fit.loss),
                **{name: row.pop(name) for name in ("r", "f", "critical_f", "residual_variance")},
                "condition_number": _condition_number(_hinge_design(fit, data), data.w),
                "chosen": i == procedure.best_variant,
                **row,
            }
        )
    return pd.DataFrame(rows)


def _hinge_design(fit: Fit, data: TrainingData) -> Floats:
    """Return the columns of the hinge form, with t as in the equation."""
    axis = data.scaling.axis
    hinges = np.maximum(data.t[:, None] - fit.trend.breaks, 0.0)
    t = (data.t - axis.origin) * axis.span
    return np.column_stack([np.ones_like(t), t, hinges * axis.span])


def _condition_number(design: Floats, w: Floats) -> float:
    """Return that of the normal equations."""
    if not np.isfinite(design).all():
        return np.inf
    with np.errstate(over="ignore"):
        return float(np.linalg.cond(design * np.sqrt(w)[:, None]) ** 2)
