"""Seasons in the regressors that fit them as covariates."""

import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)
from skmodreg.forecasting import StructuralTrendForecaster
from skmodreg.inference import break_test, chow_test, confidence_band, confidence_intervals
from skmodreg.plotting import TrendDisplay

MODELS = [
    PolygonalRegression(1),
    PolygonalRegression(1, loss="absolute_error"),
    ModularRegression(1, loss="squared_error"),
    BoundedGrowthTrend("exponential"),
    ContinuousSwitchingRegression(1),
    ContinuousSwitchingRegression(1, time_domain="discrete"),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
PATTERN = np.array([3.0, -1.0, 0.5, -2.5])
FEW = {"n_resamples": 39, "random_state": 0}


def quarters(n=84):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"t": np.arange(n) + 3.0, "price": rng.normal(5, 1, n)})
    trend = 20 * (1 - np.exp(-X["t"] / 15))
    return X, trend + PATTERN[np.arange(n) % 4] + 2 * X["price"] + rng.normal(0, 0.3, n)


def seasonal(model, periods=4):
    return clone(model).set_params(periods=periods)


def with_dummies(model, X):
    """Return a model and X with the quarters as columns that sum to 0 over a year."""
    dummies = pd.get_dummies(X["t"] % 4, prefix="q", dtype=float)
    dummies = dummies.iloc[:, 1:].sub(dummies.iloc[:, 0], axis=0)
    model = clone(model)
    if "shared_columns" in model.get_params():
        model.set_params(shared_columns=[*(model.shared_columns or []), *dummies])
    return model, X.join(dummies)


@each_model
def test_a_season_fits_as_dummy_columns_do(model):
    X, y = quarters()
    fit, (explicit, wide) = seasonal(model).fit(X, y), with_dummies(model, X)
    explicit.fit(wide, y)
    assert fit.objective_ == pytest.approx(explicit.objective_, rel=1e-6)
    assert fit.periods_.tolist() == [4]
    assert not len(explicit.periods_)
    assert fit.n_features_in_ == 2
    assert getattr(fit, "optimal_", True)
    assert_allclose(fit.covariate_coef_, explicit.covariate_coef_[:-3], atol=1e-4)
    assert_allclose(getattr(fit, "regime_coef_", 0), getattr(explicit, "regime_coef_", 0), 1e-3)
    if hasattr(fit, "segments_"):
        pd.testing.assert_frame_equal(fit.segments_, explicit.segments_, atol=1e-3)
    else:
        assert fit.limit_ == pytest.approx(explicit.limit_)
    later = X + np.array([81, 0])
    assert_allclose(fit.predict(later), explicit.predict(with_dummies(model, later)[1]), atol=1e-3)
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(later), fit.predict(later))


@each_model
def test_auto_finds_the_season_and_the_words_name_it(model):
    X, y = quarters()
    fit = seasonal(model, "auto").fit(X, y)
    assert "Season: 4 units of t" in fit.summary()
    parts = fit.components(X)
    assert_allclose(parts.sum(axis=1), fit.predict(X))
    assert_allclose(parts["season"][:4], PATTERN, atol=0.4)
    assert "Season: none found" in fit.fit(X, y - np.tile(PATTERN, 21)).summary()


@each_model
def test_the_equation_evaluates_to_the_prediction(model):
    X, y = quarters()
    fit = seasonal(model).set_params(time_origin=1).fit(X, y)
    names = {**vars(np), "max": np.maximum, "t": X["t"] - 1, "price": X["price"]}
    for line in fit.equation(12).splitlines()[:-1]:
        formula, _, condition = line.removeprefix("y = ").partition("  for ")
        holds = [eval(condition or "True", {"t": t}) for t in names["t"]]
        values = eval(re.sub(r"\|(.*)\|", r"abs(\1)", formula), names)
        assert any(holds)
        assert_allclose(values[holds], fit.predict(X)[holds], rtol=1e-7)


@each_model
def test_intervals_are_those_with_dummies_and_speak_of_the_users_columns(model):
    X, y = quarters()
    fit, (explicit, wide) = seasonal(model).fit(X, y), with_dummies(model, X)
    table = confidence_intervals(fit, X, y, **FEW)
    expected = confidence_intervals(explicit.fit(wide, y), wide, y, **FEW)
    expected = expected[~expected.index.str.startswith("coef_q")]
    pd.testing.assert_frame_equal(table, expected, atol=0.02, rtol=0.02)
    band = confidence_band(fit, X, y, with_season=False, **FEW)
    at_zero = wide.assign(**dict.fromkeys(wide.columns[2:], 0.0))
    assert_allclose(band, confidence_band(explicit, wide, y, at_zero, **FEW), atol=0.05)


@pytest.mark.parametrize("model", [MODELS[0], MODELS[-1]], ids=["polygonal", "switching"])
def test_tests_of_a_break_allow_for_the_season(model):
    X, y = quarters()
    explicit, wide = with_dummies(model, X)
    explicit.fit(wide, y)
    for test, more in [(break_test, {}), (chow_test, {"breakpoint": 30})]:
        result = test(seasonal(model).fit(X, y), X, y, **more, **FEW)
        assert result.statistic == pytest.approx(test(explicit, wide, y, **more, **FEW).statistic)


@each_model
def test_the_display_shows_the_trend_and_the_data_without_the_season(model):
    X, y = quarters()
    display = TrendDisplay.from_estimator(seasonal(model).fit(X, y), X, y, **FEW)
    plt.close(display.figure_)
    assert "seasonally adjusted" in display.observed.name
    assert np.diff(display.observed).std() < 0.7
    assert np.abs(np.diff(display.trend)).sum() < 1.3 * np.ptp(display.trend)
    assert_allclose(display.band["estimate"], display.trend)


@each_model
def test_forecasts_repeat_the_season_and_damp_only_the_trend(model):
    X, y = quarters()
    y = (y - 2 * X["price"]).set_axis(pd.period_range("2000Q1", periods=84, freq="Q"))
    forecaster = StructuralTrendForecaster(seasonal(model, "auto"), damping=0.5, n_resamples=19)
    forecast = forecaster.fit(y).predict(np.arange(1, 13))
    assert_allclose(forecast[-4:] - forecast[-4:].mean(), PATTERN, atol=0.4)
    lower, upper = forecaster.predict_interval(np.arange(1, 13)).to_numpy().T
    assert np.all((lower < forecast) & (forecast < upper))


@pytest.mark.parametrize("periods", [1, 500, "yearly", [4, -1], True, pd.Timedelta(days=7)])
def test_an_impossible_period_is_refused(periods):
    with pytest.raises(ValueError, match="periods"):
        PolygonalRegression(periods=periods).fit(*quarters())


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_structural_band_without_the_season_holds_the_true_trend(scale):
    t, rng = np.arange(96.0), np.random.default_rng(0)
    trend, x = 5 + 0.01 * t + 0.5 * (t > 50), rng.normal(size=96)
    z = trend + 0.2 * x + 0.4 * np.sin(2 * np.pi * t / 12) + rng.normal(0, 0.02, 96)
    X, restore = np.column_stack([t, x]), np.exp if scale == "log" else np.asarray
    model = StructuralBreakRegression(periods=12, scale=scale).fit(X, restore(z))
    band = confidence_band(model, X, restore(z), with_season=False, **FEW)
    for side in band:
        assert_allclose(
            band[side], restore(trend + 0.2 * x), rtol=0.03 if scale == "log" else 0.006
        )
