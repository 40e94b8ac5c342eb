"""No forecast explodes, and steady growth is not mistaken for an explosion."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg import BoundedGrowthTrend, PolygonalRegression, StructuralBreakRegression
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    GrowthCycleForecaster,
    LocalLevelForecaster,
    MovingAverageForecaster,
    OptimizedThetaForecaster,
    SmoothingForecaster,
    SSAForecaster,
    StructuralTrendForecaster,
    SuperpositionForecaster,
)

FH = range(1, 19)
LAST = MovingAverageForecaster(1)
MENDED = {
    "ssa": SSAForecaster(),
    "autoregression": AutoregressiveForecaster(6),
    "local level": LocalLevelForecaster(4),
    "theta": OptimizedThetaForecaster(4),
    "automatic": AutoSuperpositionForecaster(4, floor=None),
}
OTHERS = {
    "ssa of many components": SSAForecaster(8, 6),
    "holt-winters": SmoothingForecaster(0.9, True, 0.9, sp=4, seasonal="multiplicative"),
    "pair": SuperpositionForecaster(LAST, LAST),
    "pair with ssa": SuperpositionForecaster(SmoothingForecaster(), SSAForecaster()),
    "accumulation": SuperpositionForecaster(
        SSAForecaster(), AutoregressiveForecaster(), "accumulation"
    ),
}
# Some of the series end in a fall, and only the size of their forecasts is at issue.
below_zero = pytest.mark.filterwarnings("ignore:The values have always been positive")


def troubled(n):
    """Return series near 2,000 that end in an outlier or a step, and their logarithms."""
    rng, t = np.random.default_rng(n), np.arange(n)[:, None]
    y = 2000 + 5 * t + 60 * np.sin(t * np.pi / 2) + rng.normal(0, 30, (n, 24))
    y *= np.where(t >= n - np.tile([1, 1, 2, 4], 6), np.tile([1.3, 0.5, 2], 8), 1)
    return pd.DataFrame(np.hstack([y, np.log(y)]))


def reach(y, forecasts):
    """Return how far the forecasts leave the range of y, in widths of that range."""
    beyond = np.maximum(forecasts.max() - y.max(), y.min() - forecasts.min())
    return (beyond / (y.max() - y.min())).max()


@below_zero
@pytest.mark.parametrize("n", [16, 40, 120])
@pytest.mark.parametrize("name", MENDED)
def test_fits_are_stable_after_outliers_and_steps(name, n):
    y = troubled(n)
    assert reach(y, MENDED[name].clone().fit(y).predict(FH)) < 0.5 + 40 / n


@below_zero
@pytest.mark.filterwarnings("ignore:The forecast of .* ran away")  # Only some do; tested below.
@pytest.mark.parametrize("n", [16, 40, 120])
@pytest.mark.parametrize("name", OTHERS)
def test_formulas_that_run_away_are_held_back(name, n):
    y = troubled(n)
    assert reach(y, OTHERS[name].clone().fit(y).predict(FH)) < 2.5 + 60 / n


def test_holding_back_is_announced_and_keeps_the_components_whole():
    pair = OTHERS["pair"].clone().fit(troubled(40)[0], fh=FH)
    with pytest.warns(UserWarning, match="1 series ran away"):
        forecast, parts, bounds = pair.predict(), pair.predict_components(), pair.predict_interval()
    assert_allclose(parts.sum(axis=1), forecast)
    assert forecast.between(bounds.iloc[:, 0], bounds.iloc[:, 1]).all()


@pytest.mark.parametrize("forecaster", [AutoregressiveForecaster(), SSAForecaster()], ids=repr)
@pytest.mark.parametrize("rate", [1.05, 2.0])
def test_steady_exponential_growth_goes_on(forecaster, rate):
    y = pd.Series(rate ** np.arange(30.0))
    assert_allclose(forecaster.clone().fit(y[:20]).predict(range(1, 11)), y[20:], rtol=1e-6)


def test_a_recent_steep_trend_goes_on():
    y = pd.Series(np.maximum(np.arange(130.0) - 100, 0))
    holt = SmoothingForecaster(1.0, True, 1.0).fit(y[:108])
    assert_allclose(holt.predict(range(1, 23)), y[108:])


def test_a_forecast_that_ran_away_stays_near_the_data():
    y = troubled(40)[0]
    with pytest.warns(UserWarning, match="ran away"):
        assert reach(y.to_frame(), OTHERS["pair"].clone().fit(y.to_frame()).predict(FH)) < 0.5


@pytest.mark.filterwarnings("ignore:.*limit_ is NaN")  # An outlier is no sign of a limit.
@pytest.mark.parametrize(
    "forecaster",
    [
        GrowthCycleForecaster("logistic", n_periods=0, baseline="free"),
        StructuralTrendForecaster(BoundedGrowthTrend("logistic", baseline="free"), n_resamples=3),
    ],
    ids=["growth and cycles", "structural"],
)
def test_a_curve_through_an_outlier_is_held_back(forecaster):
    y = pd.Series(np.append(100 + np.random.default_rng(0).normal(size=39), [130, 1000]))
    forecaster = forecaster.clone().fit(y, fh=FH)
    with pytest.warns(UserWarning, match="held back"):
        forecast, bounds = forecaster.predict(), forecaster.predict_interval().to_numpy()
    assert forecast.between(*bounds.T).all()
    assert np.abs(bounds).max() < 10 * y.max()


def test_a_fit_in_logarithms_compounds_with_bounds_of_the_same_order():
    t = np.arange(60)
    truth = np.exp(0.05 * t)
    y = pd.Series(truth * np.random.default_rng(0).lognormal(0, 0.3, 60))
    regressor = StructuralBreakRegression(0, scale="log")
    forecaster = StructuralTrendForecaster(regressor, n_resamples=9, random_state=0).fit(y[:30])
    assert_allclose(forecaster.predict(range(1, 31)), truth[30:], rtol=0.4)

    wild = pd.Series(np.random.default_rng(0).lognormal(0, 1, 20))
    assert forecaster.fit(wild).predict_interval([40]).max(axis=None) < 30 * wild.max()


def test_the_interval_of_a_cycle_stays_of_its_size():
    t, noise = np.arange(114), np.random.default_rng(0).normal(0, 0.3, 114)
    y = pd.Series(np.exp(7 + 1.8 * np.sin(0.65 * t + 0.3 * noise.cumsum()) + noise))
    bounds = AutoSuperpositionForecaster(sp=1).fit(y, fh=FH).predict_interval(coverage=0.95)
    assert bounds.max(axis=None) < 4 * y.max()


@pytest.mark.parametrize("kind", [AutoSuperpositionForecaster, LocalLevelForecaster])
def test_the_interval_allows_for_growth_that_compounds(kind):
    y = pd.Series(1.25 ** np.arange(31) * np.random.default_rng(0).normal(1, 0.02, 31))
    bounds = kind().fit(y[:25], fh=range(1, 7)).predict_interval(coverage=0.95)
    assert y[25:].between(*bounds.to_numpy().T).all()


@pytest.mark.parametrize(
    "forecaster",
    [OptimizedThetaForecaster(), StructuralTrendForecaster(PolygonalRegression(0))],
    ids=["member", "trend"],
)
def test_a_positive_series_is_not_forecast_below_zero_without_a_word(forecaster):
    y = pd.Series(np.arange(20.0, 0, -1))
    with pytest.warns(UserWarning, match="falls below 0"):
        assert_allclose(forecaster.clone().fit(y).predict([3]), -2)
    assert_allclose(forecaster.clone().fit(y - 2).predict([3]), -4)
