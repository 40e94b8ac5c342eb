"""Intervals, bands, tests and profiles are as in every release, given the same seed."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skmodreg import BoundedGrowthTrend as Growth
from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg import ModularRegression as Modular
from skmodreg import PolygonalRegression as Polygonal
from skmodreg import StructuralBreakRegression as Structural
from skmodreg import inference
from tests.releases.recording import ITERATIVE, RTOL, recorded_cases, result_of
from tests.releases.samples import bends, growth, jumps, line, new_rows, ramp, sample

SEEDED = {"n_resamples": 39, "random_state": 0}


def slight_bend(t):
    """A break that is in doubt, so that a p-value is not at its floor."""
    return line(t) + 0.03 * np.maximum(t - 25, 0)


MODELS = {
    "polygonal": (Polygonal(2), bends),
    "polygonal_auto": (Polygonal(max_breakpoints=3), bends),
    "polygonal_line": (Polygonal(0), line),
    "polygonal_slight": (Polygonal(1), slight_bend),
    "polygonal_weighted": (Polygonal(2), bends, "weighted"),
    "polygonal_covariate": (Polygonal(2), bends, "covariate"),
    "polygonal_correlated": (Polygonal(2), bends, "correlated"),
    "polygonal_repeated": (Polygonal(2), bends, "repeated"),
    "polygonal_unsorted": (Polygonal(2), bends, "unsorted"),
    "polygonal_monthly": (Polygonal(2), bends, "monthly"),
    "polygonal_zoned": (Polygonal(2), bends, "daily_zoned"),
    "polygonal_quantile": (Polygonal(1, loss="quantile", quantile=0.7), slight_bend),
    "polygonal_fixed": (Polygonal(breakpoints=[15, 30.5]), bends),
    "polygonal_slopes": (Polygonal(slopes=[0, None, 0]), growth),
    "polygonal_fast": (Polygonal(2, solver="fast"), bends),
    "modular": (Modular(), slight_bend),
    "modular_squared": (Modular(2, loss="squared_error"), bends),
    "switching": (Switching(2), jumps),
    "switching_slight": (Switching(1, time_domain="discrete"), slight_bend),
    "switching_monthly": (Switching(2, time_domain="discrete"), jumps, "monthly"),
    "switching_weighted": (Switching(2, time_domain="discrete", degree=0), jumps, "weighted"),
    "switching_shared": (Switching(2, shared_columns=["rain"]), jumps, "covariate"),
    "structural": (Structural(2), jumps),
    "structural_bends": (Structural(2, kinds="bend", scale="log"), bends, "weighted"),
    "structural_slight": (Structural(1, kinds="bend"), slight_bend),
    "structural_event": (Structural(1, events=[17]), jumps, "covariate"),
    "structural_poisson": (Structural(2, loss="poisson"), jumps, "weighted"),
    "structural_ramp": (Structural(), ramp),
    "growth": (Growth("logistic"), growth),
    "growth_limit": (Growth("gompertz", limit=41.0), growth, "weighted"),
    "growth_covariate": (Growth("logistic"), growth, "covariate"),
    "growth_monthly": (Growth("logistic"), growth, "monthly"),
}


@cache
def fitted(name):
    model, *data = MODELS[name]
    X, y, weights = sample(*data)
    return clone(model).fit(X, y, sample_weight=weights), X, y, weights


def run(function, name, *arguments, **keywords):
    model, X, y, weights = fitted(name)
    if function in ("confidence_band", "prediction_intervals", "prediction_quantiles"):
        arguments = (new_rows(X), *arguments)
    keywords |= {"grid_resolution": 12} if function == "loss_profile" else SEEDED
    result = getattr(inference, function)(
        model, X, y, *arguments, sample_weight=weights, **keywords
    )
    if isinstance(result, inference.BreakTestResult):
        numbers = ("statistic", "pvalue", "autocorrelation", "n_resamples")
        return {number: getattr(result, number) for number in numbers}
    return result


def cases(function, names, *arguments, label="", **keywords):
    return {
        f"{name}-{function}{label}": partial(run, function, name, *arguments, **keywords)
        for name in names
    }


KINDS = ("polygonal", "modular", "switching", "growth")
BANDED = (
    *KINDS,
    *("polygonal_weighted", "polygonal_covariate", "polygonal_correlated", "polygonal_repeated"),
    *("polygonal_zoned", "polygonal_quantile", "switching_monthly", "growth_covariate"),
)
TESTED = (
    *("polygonal", "polygonal_slight", "polygonal_weighted", "polygonal_covariate"),
    *("polygonal_correlated", "polygonal_repeated", "modular", "switching", "switching_slight"),
)
PROFILED = (
    *("polygonal", "modular", "switching"),
    *("polygonal_weighted", "polygonal_monthly", "polygonal_quantile", "polygonal_slopes"),
    *("switching_monthly", "switching_shared"),
)
# The values are read as logarithms to this base, which makes the changes a few percent.
BASE = {"log_base": 1.05}
CASES = {
    **cases("confidence_intervals", MODELS),
    **cases("confidence_intervals", KINDS, label="-independent", autocorrelation=0, coverage=0.8),
    **cases("confidence_intervals", KINDS, label="-ar1", autocorrelation=0.4),
    **cases("confidence_band", BANDED),
    **cases("prediction_intervals", BANDED, coverage=0.9),
    **cases("prediction_quantiles", ["polygonal", "structural"], [0.1, 0.5, 0.8]),
    **cases("break_test", [*TESTED, "polygonal_quantile"]),
    **cases("break_test", ["polygonal_slight"], label="-independent", autocorrelation=0),
    **cases("break_pvalues", ["structural", "structural_slight", "structural_event"]),
    **cases("confidence_band", ["structural", "structural_poisson"]),
    **cases("prediction_intervals", ["structural", "structural_poisson"], coverage=0.9),
    **cases("annual_percentage_change", ["structural_bends"], between=(5, 40)),
    **cases("loss_profile", ["structural"]),
    **cases("counterfactual_band", ["structural_event"]),
    **cases("sup_f_test", [name for name in MODELS if name.startswith("switching")]),
    **cases("sup_f_test", ["switching_slight"], label="-trim", trim=0.3, autocorrelation=0),
    **cases("chow_test", TESTED, 24.0),
    **cases("chow_test", ["switching_slight"], 24.0, label="-independent", autocorrelation=0),
    **cases("chow_test", ["switching_monthly"], pd.Timestamp("2020-05-01")),
    **cases("loss_profile", PROFILED),
    **cases("loss_profile", ["polygonal", "switching"], label="-second", breakpoint_index=1),
    **cases("annual_percentage_change", ["polygonal", "polygonal_monthly", "modular"], **BASE),
    **cases("annual_percentage_change", ["polygonal"], label="-between", between=(5, 40), **BASE),
}


@pytest.mark.parametrize(("release", "name"), recorded_cases("inference"))
def test_an_inference_is_as_recorded(release, name, as_recorded):
    rtol = ITERATIVE if name.startswith("growth") else RTOL
    as_recorded(release, "inference", name, result_of(CASES[name]), rtol)
