import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
)
from skmodreg.inference import confidence_band, prediction_intervals

QUICK = {"n_resamples": 79, "random_state": 0}


def width(table):
    return (table["upper"] - table["lower"]).to_numpy()


@pytest.mark.parametrize("function", [confidence_band, prediction_intervals])
def test_line_gets_the_textbook_intervals(function):
    t, new = np.arange(80.0), np.array([0.0, 40.0, 200.0])
    y = 3 * t + np.random.default_rng(0).normal(size=80)
    model = PolygonalRegression(0).fit(t[:, None], y)
    found = function(model, t[:, None], y, new[:, None], autocorrelation=0, random_state=0)
    expected = sm.OLS(y, sm.add_constant(t)).fit().get_prediction(sm.add_constant(new))
    bounds = expected.conf_int(obs=function is prediction_intervals)
    assert_allclose(found["estimate"], expected.predicted_mean)
    assert_allclose(width(found), np.ptp(bounds, axis=1), rtol=0.1)


def test_band_includes_the_uncertainty_of_the_break(bent):
    free = PolygonalRegression(2).fit(*bent)
    given = PolygonalRegression(breakpoints=free.breakpoints_).fit(*bent)
    beside = pd.DataFrame({"year": free.breakpoints_ + np.array([-2, 2])})
    options = {"n_resamples": 199, "random_state": 0, "autocorrelation": 0}
    wide, narrow = (width(confidence_band(m, *bent, beside, **options)) for m in (free, given))
    assert np.all(wide > 1.1 * narrow)


@pytest.mark.parametrize(
    "model",
    [
        PolygonalRegression(1),
        ModularRegression(),
        ContinuousSwitchingRegression(1),
        BoundedGrowthTrend(),
    ],
    ids=repr,
)
def test_new_observations_fall_inside(model):
    rng, t = np.random.default_rng(0), np.arange(150.0)
    X = pd.DataFrame({"x": rng.normal(size=150), "date": pd.date_range("2020", periods=150)}, t + 5)
    curved = isinstance(model, BoundedGrowthTrend)
    trend = (30 / (1 + np.exp(5 - t / 15)) if curved else 0.3 * np.abs(t - 60)) + 2 * X["x"]
    y = trend + rng.normal(size=150)
    model.set_params(time_column="date").fit(X, y)
    band, found = confidence_band(model, X, y, **QUICK), prediction_intervals(model, X, y, **QUICK)
    assert found.index.equals(X.index)
    assert_allclose(found["estimate"], model.predict(X))
    assert np.all(width(found) > width(band))
    new = trend.to_numpy() + rng.normal(0, np.std(y - trend), (50, 150))
    inside = (found["lower"].to_numpy() < new) & (new < found["upper"].to_numpy())
    assert 0.92 < inside.mean() < 0.98
    assert_frame_equal(prediction_intervals(model, X, y, X[::-7], n_jobs=2, **QUICK), found[::-7])


def test_intervals_of_a_quantile_fit_are_lopsided(bent):
    model = PolygonalRegression(2, loss="quantile", quantile=0.9).fit(*bent)
    found = prediction_intervals(model, *bent, **QUICK).mean()
    assert found["estimate"] - found["lower"] > 2 * (found["upper"] - found["estimate"]) > 0


@pytest.mark.parametrize(
    "model", [PolygonalRegression(1), BoundedGrowthTrend("logistic")], ids=repr
)
def test_a_band_covers_the_trend_as_often_as_it_says(model):
    rng, t = np.random.default_rng(0), np.arange(60.0)[:, None]
    curved = isinstance(model, BoundedGrowthTrend)
    trend = 30 / (1 + np.exp(5 - t[:, 0] / 6)) if curved else 0.5 * np.abs(t[:, 0] - 25)
    covered = []
    for seed in range(25):
        y = trend + rng.normal(size=60)
        band = confidence_band(model.fit(t, y), t, y, n_resamples=39, random_state=seed)
        covered.append(np.mean((band["lower"] <= trend) & (trend <= band["upper"])))
    assert 0.9 < np.mean(covered) < 0.995
