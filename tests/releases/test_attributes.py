"""Fitted estimators and drawn displays keep their public attributes, and tables their columns."""

from functools import partial

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from sklearn.base import clone

from skmodreg import plotting
from tests.releases import test_effects, test_panels
from tests.releases.recording import assert_matches, read, recorded_cases, result_of
from tests.releases.samples import sample
from tests.releases.test_detection import monitored
from tests.releases.test_forecasters import FH, FORECASTERS, SERIES
from tests.releases.test_regressors import DEFAULTS, FITS

REGRESSORS = (
    *(f"{kind}-covariate" for kind in DEFAULTS),
    *("polygonal-polynomial", "modular-auto-squared", "switching-gradient"),
)
FORECASTER_NAMES = (
    *("smoothing-seasonal", "average", "kernel", "autoregressive", "croston", "histogram"),
    *("willemain", "ssa", "superposition", "auto-candidates", "structural", "growth_cycle"),
    *("local_level", "theta", "auto", "calendar"),
)


def attributes(obj):
    """Return the public attributes as keys, with the keys or columns that each has."""
    is_display = type(obj).__name__.endswith("Display")
    names = [name for name in dir(obj) if name[0] != "_" and hasattr(obj, name)]
    values = {
        name: getattr(obj, name)
        for name in names
        if name.endswith("_") or (is_display and name in vars(obj))
    }
    return {
        name: {str(key): {} for key in value} if isinstance(value, pd.DataFrame | dict) else {}
        for name, value in values.items()
    }


def regressor(name):
    model, *data = FITS[name]
    X, y, _ = sample(*data)
    return clone(model).fit(X, y), X, y


def forecaster(name):
    model, series, *_ = (*FORECASTERS[name], "seasonal")
    return model.clone().fit(SERIES[series], fh=FH), SERIES[series]


def effect(name):
    return test_effects.fit(*test_effects.EFFECTS[name])


def panel(name):
    return test_panels.fit(*test_panels.PANELS[name])


def of_estimator(fit, name):
    return attributes(fit(name)[0])


def of_display(name):
    fit, keywords = regressor("polygonal-plain"), {}
    if name == "TrendDisplay":
        keywords = {"n_resamples": 39, "random_state": 0}
    elif name == "FitComparisonDisplay":
        keywords = {"param_name": "n_breakpoints", "param_range": [1, 2]}
    elif name == "ChangesDisplay":
        fit, keywords = regressor("structural-plain"), {"coverage": None}
    elif name == "PolynomialDisplay":
        fit = regressor("polygonal-polynomial")
    elif name == "GrowthRatesDisplay":
        fit = regressor("growth_cycle-rates")[:1]
    elif name == "DecompositionDisplay":
        fit = regressor("growth_cycle-plain")[:1]
    elif name == "ForecastDisplay":
        fit = forecaster("average")
    elif name == "EffectDisplay":
        fit = effect("plain")[:1]
    elif name == "PanelDisplay":
        fit = panel("dates")[:1]
    elif name == "MonitorDisplay":
        fit = [monitored()]
    display = getattr(plotting, name).from_estimator(*fit, **keywords)
    plt.close(display.figure_)
    return attributes(display)


DISPLAYS = (
    *("DecompositionDisplay", "FitComparisonDisplay", "ForecastDisplay", "LossProfileDisplay"),
    *("ResidualDisplay", "ShiftFunctionDisplay", "TrendDisplay"),
    *("ChangesDisplay", "GrowthRatesDisplay", "PolynomialDisplay"),
    *("EffectDisplay", "MonitorDisplay", "PanelDisplay"),
)
CASES = {
    **{name: partial(of_estimator, regressor, name) for name in REGRESSORS},
    **{f"forecaster-{name}": partial(of_estimator, forecaster, name) for name in FORECASTER_NAMES},
    **{f"effect-{name}": partial(of_estimator, effect, name) for name in ("plain", "synthetic")},
    **{f"panel-{name}": partial(of_estimator, panel, name) for name in ("dates", "trend")},
    "monitor": lambda: attributes(monitored()),
    **{name: partial(of_display, name) for name in DISPLAYS},
}


@pytest.mark.parametrize(("release", "name"), recorded_cases("attributes"))
def test_no_attribute_is_lost(release, name):
    assert_matches(result_of(CASES[name]), read(release, "attributes")[name], where=name)
