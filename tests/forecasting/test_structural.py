import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sktime.forecasting.naive import NaiveForecaster
from sktime.utils.estimator_checks import check_estimator

from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)
from skmodreg.forecasting import StructuralTrendForecaster, SuperpositionForecaster

T = np.arange(66.0)
BENT = np.abs(T - 25)
NOISE = np.random.default_rng(0).normal(0, 0.1, 66)
FH = np.arange(1, 7)


@pytest.mark.exhaustive
# Some of sktime's series show a season, which the regressors tried here leave out.
@pytest.mark.filterwarnings("ignore:The series has a season")
def test_check_estimator():
    assert check_estimator(StructuralTrendForecaster, raise_exceptions=True, verbose=False)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(100, 166),
        pd.period_range("2000-01", periods=66, freq="M"),
        pd.date_range("2000-01-31", periods=66, freq="QE"),
        pd.date_range("2024-03-01", periods=66, tz="Europe/Kyiv"),
    ],
    ids=["integer", "period", "date", "zoned"],
)
@pytest.mark.parametrize(
    ("regressor", "trend"),
    [
        (None, BENT),
        (ModularRegression(), BENT),
        (ContinuousSwitchingRegression(1), BENT),
        (BoundedGrowthTrend("exponential"), 50 - 40 * np.exp(-T / 20)),
    ],
    ids=["polygonal", "modular", "switching", "growth"],
)
def test_continues_the_trend_with_exogenous_data(regressor, trend, index):
    X = pd.DataFrame({"t": np.cos(T)}, index)
    truth = trend + 3 * X["t"]
    forecaster = StructuralTrendForecaster(
        regressor, n_resamples=19, random_state=0, new_breaks=False
    )
    forecast = forecaster.fit((truth + NOISE)[:60], X[:60]).predict(FH, X[60:])
    assert forecast.index.equals(index[60:])
    assert_allclose(forecast, truth[60:], atol=0.15)
    lower, upper = forecaster.predict_interval(FH, X[60:], coverage=0.9).to_numpy().T
    assert np.all((lower < forecast) & (forecast < upper))
    assert_allclose(upper - lower, 0.35, atol=0.15)


def test_intervals_agree_with_quantiles_and_grow():
    forecaster = StructuralTrendForecaster(PolygonalRegression(1), n_resamples=39)
    bounds = forecaster.fit(pd.Series(BENT + NOISE)).predict_interval([1, 500], coverage=0.8)
    assert_allclose(bounds, forecaster.predict_quantiles([1, 500], alpha=[0.1, 0.9]))
    near, far = np.ptp(bounds.to_numpy(), axis=1)
    assert far > 2 * near


def test_update_refits_only_on_request():
    y = pd.Series(BENT).mask(T == 5)
    forecaster = StructuralTrendForecaster().fit(y[:20])
    assert_allclose(forecaster.update(y[20:40], update_params=False).predict([1]), -15)
    assert_allclose(forecaster.update(y[40:]).predict([1]), 41)


@pytest.mark.filterwarnings("ignore:The series has a season")
def test_is_the_base_of_a_superposition():
    season = np.tile([1.0, -2.0, 1.0], 22)
    y = pd.Series(BENT + season, pd.period_range("2000-01", periods=66, freq="M"))
    base = StructuralTrendForecaster(PolygonalRegression(1))
    pair = SuperpositionForecaster(base, NaiveForecaster(sp=3), n_residuals=9)
    assert_allclose(pair.fit(y[:60]).predict(FH), y[60:], atol=0.3)


def test_bad_input_is_named():
    y, X = pd.Series(BENT), pd.DataFrame({"x": np.cos(T)})
    with pytest.raises(TypeError, match="skmodreg's regressors"):
        StructuralTrendForecaster(LinearRegression()).fit(y)
    with pytest.raises(ValueError, match="n_resamples"):
        StructuralTrendForecaster(n_resamples=0).fit(y)
    with pytest.raises(ValueError, match="damping"):
        StructuralTrendForecaster(damping=1.5).fit(y)
    days = pd.Timestamp("2020") + pd.to_timedelta(T**2, "D")
    with pytest.raises(ValueError, match="Give the dates themselves"):
        StructuralTrendForecaster().fit(y.set_axis(days)).predict([1])
    with pytest.raises(ValueError, match="X has no value for 66"):
        StructuralTrendForecaster().fit(y, X).predict([1])


@pytest.mark.parametrize("index", [pd.RangeIndex(66), pd.date_range("2000", periods=66, freq="MS")])
def test_damping_shrinks_each_steps_rise_and_anchor_adds_the_last_residual(index):
    y = pd.Series(BENT + NOISE, index)
    plain = StructuralTrendForecaster(PolygonalRegression(1)).fit(y)
    last, *path = plain.predict([0, *FH])
    expected = last + np.cumsum(np.diff([last, *path]) * 0.8**FH)
    damped = plain.clone().set_params(damping=0.8).fit(y)
    assert_allclose(damped.predict(FH), expected)
    assert_allclose(damped.predict([4]), expected[3])
    anchored = damped.clone().set_params(anchor=True).fit(y[:60])
    anchored.update(y[60:] + 5, update_params=False)
    assert_allclose(anchored.predict(FH), expected - last + y.iloc[-1] + 5, atol=0.01)


def test_intervals_cover_a_trend_that_goes_on_breaking():
    rng, covered = np.random.default_rng(0), {True: [], False: []}
    for _ in range(25):
        slopes = np.cumsum(rng.normal(size=50) * (rng.random(50) < 0.1))
        y = pd.Series(slopes.cumsum() + rng.normal(0, 0.5, 50))
        forecaster = StructuralTrendForecaster(n_resamples=19, random_state=0).fit(y[:40])
        for allowed, results in covered.items():
            forecaster.new_breaks = allowed
            lower, upper = forecaster.predict_interval([5, 10], coverage=0.95).to_numpy().T
            results.extend((lower <= y[[44, 49]]) & (y[[44, 49]] <= upper))
    assert np.mean(covered[False]) < 0.8 < 0.88 <= np.mean(covered[True])


def test_damping_on_a_log_scale_slows_the_growth_and_keeps_the_season():
    season = 0.3 * np.sin(T * np.pi / 6)
    y = pd.Series(
        np.exp(0.04 * T + season + 0.1 * NOISE), pd.period_range("2000", periods=66, freq="M")
    )
    regressor = StructuralBreakRegression(0, scale="log")
    forecaster = StructuralTrendForecaster(regressor, n_resamples=19, damping=0.5, anchor=True)
    forecast = forecaster.fit(y[:60]).predict(FH)
    expected = y.iloc[59] * np.exp(0.04 * np.cumsum(0.5**FH) + season[60:] - season[59])
    assert_allclose(forecast, expected, rtol=0.02)
    lower, upper = forecaster.predict_interval(FH).to_numpy().T
    assert np.all((forecast / 1.5 < lower) & (lower < forecast) & (forecast < upper))


def test_an_outlier_set_aside_is_no_measure_of_new_breaks():
    y = pd.Series(BENT + NOISE).mask(T == 40, 500.0)
    forecaster = StructuralTrendForecaster(
        StructuralBreakRegression(1, scale="linear"), n_resamples=9, random_state=0
    )
    assert np.ptp(forecaster.fit(y).predict_interval([3], coverage=0.8).to_numpy()) < 5


@pytest.mark.parametrize("dtype", [object, "category"])
def test_x_may_hold_categories(dtype):
    shop = pd.Series(np.resize(["east", "north", "north", "west"], 66))
    y = BENT + shop.map({"east": 0.0, "north": 4.0, "west": -3.0})

    def rows(which):  # each part declares only the levels that it has
        return pd.DataFrame({"shop": shop.iloc[which].astype(dtype), "z": NOISE[which]})

    forecaster = StructuralTrendForecaster(PolygonalRegression(1), n_resamples=9)
    forecaster.fit(y[:58], rows(slice(58))).update(y[58:60], rows(slice(58, 60)))
    assert_allclose(forecaster.predict(FH, rows(slice(60, 66))), y[60:], atol=1e-6)
    # A row that X skips keeps the category before it.
    assert_allclose(forecaster.predict(FH, rows([60, 61, 63, 64, 65])), y[60:], atol=1e-6)
    with pytest.raises(ValueError, match="no value for 65"):
        forecaster.predict(FH, rows(slice(60, 65)))
