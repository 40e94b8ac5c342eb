"""The regressors fit as they did in every release."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skmodreg import BoundedGrowthTrend as Growth
from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg import ModularRegression as Modular
from skmodreg import PolygonalRegression as Polygonal
from skmodreg import StructuralBreakRegression as Structural
from skmodreg.decomposition import GrowthCycleDecomposition as GrowthCycle
from skmodreg.decomposition import HarmonicRegression as Harmonic
from tests.releases.recording import ITERATIVE, RTOL, recorded_cases, result_of
from tests.releases.samples import (
    bends,
    cycles,
    growth,
    growth_and_cycle,
    jumps,
    line,
    new_rows,
    ramp,
    sample,
)

# How a search went (selection_, history_, n_iter_, lower_bound_) is not part of its result.
RESULTS = (
    *("n_breakpoints_", "n_layers_", "n_periods_", "curve_", "time_unit_"),
    *("breakpoints_", "segments_", "objective_", "optimal_", "covariate_coef_"),
    *("hinge_coef_", "layer_coef_", "signs_", "regime_coef_", "params_", "limit_"),
    *("baseline_time_", "periods_", "amplitudes_", "phases_", "amplitude_coef_", "noise_level_"),
    *("breaks_", "scale_", "outliers_", "changes_", "spread_changes_"),
)
FORMS = (
    *("plain", "years", "weighted", "covariate", "repeated", "unsorted", "correlated"),
    *("monthly", "quarterly", "daily_zoned", "hourly_zoned"),
)
DEFAULTS = {
    "polygonal": (Polygonal(), bends),
    "modular": (Modular(), bends),
    "switching": (Switching(), jumps),
    "structural": (Structural(2), jumps),
    "growth": (Growth(), growth),
    "harmonic": (Harmonic(max_periods=2), cycles),
    "growth_cycle": (GrowthCycle("logistic"), growth_and_cycle),
}
CURVES = ("logistic", "gompertz", "softsign", "algebraic", "arctan", "richards")


def saturation(t):
    return 40 - 30 * 0.92**t


def rising_cycles(t):
    return cycles(t) + 0.2 * t


def seasonal_jumps(t):
    return jumps(t) + 2 * np.sin(2 * np.pi * t / 6)


def seasonal_bends(t):
    return bends(t) + 2 * np.sin(2 * np.pi * t / 6)


def decline(t):
    return 50 - growth(t)


FITS = {
    **{f"{kind}-{form}": (*DEFAULTS[kind], form) for kind in DEFAULTS for form in FORMS},
    "polygonal-line": (Polygonal(), line),
    "polygonal-none": (Polygonal(0), bends),
    "polygonal-three": (Polygonal(3), bends),
    "polygonal-capped": (Polygonal(max_breakpoints=1), bends),
    "polygonal-bic_ar1": (Polygonal(criterion="bic_ar1"), bends, "correlated"),
    "polygonal-bic_ar1-line": (Polygonal(criterion="bic_ar1"), line, "correlated"),
    "polygonal-bic_ar1-repeated": (Polygonal(criterion="bic_ar1"), bends, "repeated"),
    "polygonal-absolute": (Polygonal(2, loss="absolute_error"), bends, "outliers"),
    "polygonal-absolute-auto": (Polygonal(loss="absolute_error", max_breakpoints=3), bends),
    "polygonal-absolute-covariate": (Polygonal(2, loss="absolute_error"), bends, "covariate"),
    "polygonal-quantile": (Polygonal(2, loss="quantile", quantile=0.8), bends, "weighted"),
    "polygonal-fast": (Polygonal(solver="fast"), bends),
    "polygonal-fast-absolute": (Polygonal(2, solver="fast", loss="absolute_error"), bends),
    "polygonal-polynomial": (Polygonal(solver="polynomial"), bends),
    "polygonal-polynomial-terms": (Polygonal(2, solver="polynomial", terms="significant"), bends),
    "polygonal-candidates": (Polygonal(2, solver="polynomial", candidates=[9, 15, 31]), bends),
    "polygonal-observed": (Polygonal(2, knots="observed"), bends),
    "polygonal-fixed": (Polygonal(breakpoints=[15, 30.5]), bends),
    "polygonal-fixed-date": (Polygonal(breakpoints=[pd.Timestamp("2020-03")]), bends, "monthly"),
    "polygonal-slopes": (Polygonal(slopes=[0, None, 0]), growth),
    "polygonal-increasing": (Polygonal(2, shape="increasing"), bends),
    "polygonal-concave": (Polygonal(2, shape=("increasing", "concave")), saturation),
    "polygonal-min_segment": (Polygonal(2, min_segment=16), bends),
    "polygonal-unit": (Polygonal(2, time_unit="year", time_origin="2018-01-01"), bends, "monthly"),
    "polygonal-season": (Polygonal(2, periods=6), seasonal_bends),
    "modular-auto": (Modular("auto", max_layers=2), bends),
    "modular-auto-squared": (Modular("auto", loss="squared_error", max_layers=2), bends),
    "modular-bic_ar1": (
        Modular("auto", loss="squared_error", max_layers=2, criterion="bic_ar1"),
        bends,
        "correlated",
    ),
    "modular-line": (Modular("auto", max_layers=1), line),
    "modular-two": (Modular(2), bends, "outliers"),
    "modular-formula": (Modular(2, loss="squared_error", extrapolation="formula"), bends),
    "modular-quantile": (Modular(loss="quantile", quantile=0.3), bends, "weighted"),
    "modular-min_segment": (Modular(loss="squared_error", min_segment=18), bends),
    "modular-mip": (Modular(solver="mip"), saturation),
    "modular-fast": (Modular(3, solver="fast"), bends),
    "modular-table": (Modular(2, solver="fast", layer_columns="all"), bends, "covariate"),
    "switching-line": (Switching(), line),
    "switching-known": (Switching(breakpoints=[16, 33], time_domain="discrete"), jumps),
    "switching-one": (Switching(1), jumps),
    "switching-discrete": (Switching(time_domain="discrete"), jumps),
    "switching-discrete-weighted": (Switching(time_domain="discrete"), jumps, "weighted"),
    "switching-discrete-repeated": (Switching(time_domain="discrete"), jumps, "repeated"),
    "switching-discrete-monthly": (Switching(time_domain="discrete"), jumps, "monthly"),
    "switching-bic_ar1": (Switching(criterion="bic_ar1"), jumps, "correlated"),
    "switching-discrete-bic_ar1": (
        Switching(time_domain="discrete", criterion="bic_ar1"),
        jumps,
        "correlated",
    ),
    "switching-levels": (Switching(degree=0, time_domain="discrete"), jumps),
    "switching-quadratic": (Switching(1, degree=2), jumps),
    "switching-shared": (Switching(2, shared_columns=["rain"]), jumps, "covariate"),
    "switching-transition": (Switching(2, transition=2.0), jumps),
    "switching-min_duration": (Switching(2, min_duration=15.0), jumps),
    "switching-min_segment": (Switching(2, time_domain="discrete", min_segment=15), jumps),
    "switching-gradient": (Switching(2, solver="gradient"), jumps),
    "switching-gradient-init": (Switching(2, solver="gradient", init=[14, 35]), jumps),
    "structural-auto": (Structural(), jumps),
    "structural-auto-line": (Structural(), line),
    "structural-none": (Structural(0), bends),
    "structural-one": (Structural(1), jumps, "correlated"),
    "structural-four": (Structural(4), jumps),
    "structural-bends": (Structural(2, kinds="bend", scale="log"), bends, "weighted"),
    "structural-shifts": (Structural(2, kinds="shift"), jumps),
    "structural-both": (Structural(2, kinds="both", min_segment=15), jumps),
    "structural-outliers": (Structural(2), jumps, "outliers"),
    "structural-kept": (Structural(2, outliers=None), jumps, "outliers"),
    "structural-season": (Structural(2), seasonal_jumps),
    "structural-period": (Structural(2, periods=6), seasonal_jumps, "covariate"),
    "structural-events": (Structural(0, events=[17, 34]), jumps),
    "structural-event": (Structural(1, events={17: "shift"}), jumps, "covariate"),
    "structural-poisson": (Structural(2, loss="poisson"), jumps, "weighted"),
    "structural-poisson-event": (Structural(0, loss="poisson", events=[17]), jumps),
    "structural-binomial": (Structural(1, loss="binomial", outliers=None), jumps, "shares"),
    "structural-ramp": (Structural(), ramp),
    "structural-flat": (Structural(2, slope="flat"), growth),
    "structural-ar1": (Structural(2, autocorrelation=0.5), jumps, "correlated"),
    "structural-capped": (Structural(max_breakpoints=1, spread="constant"), jumps),
    "structural-wbic": (Structural(kinds="bend", scale="log", criterion="wbic"), bends),
    **{f"growth-{curve}": (Growth(curve), growth) for curve in CURVES},
    **{f"growth-{curve}": (Growth(curve), saturation) for curve in ("exponential", "hyperbolic")},
    **{
        f"growth-{solver}": (Growth("exponential", solver=solver), saturation)
        for solver in ("differential", "integral", "moments")
    },
    "growth-log_logistic": (Growth("log_logistic"), growth),
    "growth-quadratic_plateau": (Growth("quadratic_plateau"), saturation),
    "growth-decline": (Growth(), decline),
    "growth-limit": (Growth(limit=41.0), growth),
    "growth-baseline": (Growth("logistic", baseline=10.0), growth),
    "growth-free": (Growth("gompertz", baseline="free"), growth),
    "growth-aic": (Growth(criterion="aic"), growth),
    "growth-aicc": (Growth(criterion="aicc"), saturation),
    "harmonic-auto": (Harmonic(), cycles),
    "harmonic-one": (Harmonic(1), cycles),
    "harmonic-fixed": (Harmonic(periods=[11, 5]), cycles),
    "harmonic-range": (Harmonic(1, min_period=3, max_period=8), cycles),
    "harmonic-degree": (Harmonic(degree=1, max_periods=2, criterion="aicc"), rising_cycles),
    "growth_cycle-auto": (GrowthCycle(), growth_and_cycle),
    "growth_cycle-rates": (GrowthCycle("exponential", on="rates", n_periods=1), growth_and_cycle),
    "growth_cycle-technical": (GrowthCycle("logistic", trend_from="technical"), growth_and_cycle),
    "growth_cycle-fixed": (GrowthCycle("logistic", periods=[7.3], limit=40.0), growth_and_cycle),
    "growth_cycle-amplitude": (GrowthCycle("logistic", amplitude="trend"), growth_and_cycle),
}


def fit(model, trend, form="plain"):
    X, y, weights = sample(trend, form)
    model = clone(model).fit(X, y, sample_weight=weights)
    results = {name: getattr(model, name) for name in RESULTS if hasattr(model, name)}
    results["predict"] = model.predict(new_rows(X))
    if isinstance(model, GrowthCycle):
        results["predict_components"] = model.predict_components(new_rows(X))
    return results


CASES = {name: partial(fit, *arguments) for name, arguments in FITS.items()}


@pytest.mark.parametrize(("release", "name"), recorded_cases("regressors"))
def test_a_fit_is_as_recorded(release, name, as_recorded):
    descends = name.startswith(("growth", "harmonic", "switching-gradient"))
    rtol = ITERATIVE if descends else RTOL
    as_recorded(release, "regressors", name, result_of(CASES[name]), rtol)
