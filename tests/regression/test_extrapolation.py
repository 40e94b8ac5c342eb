"""Beyond the data, no slope is continued that too few points support."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skmodreg import (
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)
from skmodreg.forecasting import StructuralTrendForecaster
from skmodreg.inference import confidence_band

T = np.arange(20.0)
X, AHEAD = T[:, None], np.array([[20.0], [25.0]])
SPIKE = 2 * T + 12 * (T == 19)  # the last four steps rise by 5 on average
CONTINUOUS = [ModularRegression(1), PolygonalRegression(1, min_segment=1, knots="observed")]


@pytest.mark.parametrize("model", CONTINUOUS, ids=repr)
def test_a_short_end_gives_way_to_the_mean_slope_of_four_steps(model):
    auto, linear = (clone(model).set_params(extrapolation=how) for how in ("auto", "linear"))
    assert_allclose(auto.fit(X, SPIKE).predict(AHEAD), [55, 80], rtol=1e-6)
    assert linear.fit(X, SPIKE).predict(AHEAD)[0] >= 64 - 1e-6
    assert_allclose(auto.predict(X), linear.predict(X))
    assert "mean slope of the last few steps, 5." in auto.summary()
    assert "mean slope" not in linear.summary()
    assert "min_segment=3" in auto.summary()
    assert_allclose(auto.fit(-X, SPIKE).predict(-AHEAD), [55, 80], rtol=1e-6)


@pytest.mark.parametrize("model", CONTINUOUS, ids=repr)
def test_a_segment_with_enough_steps_or_replicates_goes_on(model):
    assert_allclose(clone(model).fit(X, np.abs(T - 15)).predict(AHEAD), [5, 10])
    t, spread = np.repeat(T, 3), np.tile([-0.1, 0.0, 0.1], 20)
    assert_allclose(clone(model).fit(t[:, None], np.abs(t - 17) + spread).predict(AHEAD), [3, 8])


@pytest.mark.parametrize(("degree", "y", "expected"), [(0, 0, [50, 50]), (1, 2, [90, 100])])
def test_a_jump_is_no_slope(degree, y, expected):
    model = ContinuousSwitchingRegression(1, time_domain="discrete", degree=degree)
    assert_allclose(model.fit(X, y * T + 50 * (T > 17)).predict(AHEAD), expected, rtol=1e-6)


def test_a_short_regime_shares_its_slope_with_the_one_before():
    y = np.where(T > 17, 10 * T, 2 * T)
    model = ContinuousSwitchingRegression(1, time_domain="discrete").fit(X, y)
    assert_allclose(model.predict(AHEAD), [196, 226], rtol=1e-6)


@pytest.mark.parametrize("rule", [{"slopes": [None, 14]}, {"through": (25, 134)}], ids=str)
def test_a_restriction_holds_beyond_the_data(rule):
    model = PolygonalRegression(1, min_segment=1, **rule).fit(X, SPIKE)
    assert_allclose(model.predict(AHEAD), [64, 134], rtol=1e-6)


def test_bands_and_forecasters_follow():
    y = SPIKE + np.random.default_rng(0).normal(0, 0.1, len(T))
    model = clone(CONTINUOUS[1]).fit(X, y)
    band = confidence_band(model, X, y, AHEAD, n_resamples=99, random_state=0)
    assert_allclose(band, [[55] * 3, [80] * 3], atol=2)
    forecast = StructuralTrendForecaster(model).fit(pd.Series(y)).predict([1, 6])
    assert_allclose(forecast, band["estimate"])


@pytest.mark.parametrize(("sign", "verb"), [(1, "peaks"), (-1, "bottoms out")])
def test_a_summary_tells_of_a_turn_between_two_times(sign, verb):
    y = sign * np.array([0, 1, 2, 3, 4, 4, 3, 2, 1, 0])
    assert verb not in ModularRegression().fit(X[:10], y).summary()
    summary = (
        ModularRegression().fit([[0], [1], [2], [3], [17], [18], [19], [20]], y[1:9]).summary()
    )
    assert f"{verb} at 10, between two times" in summary
    assert "min_segment" in summary


def test_damping_beside_a_season_takes_away_the_slope_that_is_forecast():
    model = clone(CONTINUOUS[1]).set_params(periods=4)
    y = pd.Series(SPIKE + np.sin(np.pi * T / 2))
    forecast = StructuralTrendForecaster(model, damping=0.0).fit(y).predict([4, 8])
    assert_allclose(forecast, y.iloc[-1], rtol=1e-6)


def test_the_structural_model_follows_in_all_its_parts():
    y = 2 * T + 8 * np.maximum(T - 17, 0) + 30 * (T > 17)
    model = StructuralBreakRegression(0, events=[18], scale="linear", outliers=None).fit(X, y)
    assert_allclose(model.predict(AHEAD), [90, 120], rtol=1e-6)
    assert_allclose(model.components(AHEAD)["trend"], [90, 120], rtol=1e-6)
    assert_allclose(model.counterfactual(AHEAD), [40, 50], rtol=1e-6)
    band = confidence_band(model, X, y, AHEAD, n_resamples=39, random_state=0)
    assert_allclose(band, [[90] * 3, [120] * 3], rtol=1e-4)
    assert_allclose(model.set_params(extrapolation="linear").predict(AHEAD), [94, 144])
