import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sktime.utils.estimator_checks import check_estimator

from skmodreg.forecasting import GrowthCycleForecaster
from skmodreg.forecasting.trend._growth_paths import _fit_walk

T = np.arange(140)
AHEAD = np.arange(1, 21)
CLEAN = (100 - 80 * np.exp(-T / 35)) * (1 + 0.05 * np.sin(2 * np.pi * T / 13))
# Whether a limit is in sight is tested with the decomposition. Here it makes no difference.
no_limit = pytest.mark.filterwarnings("ignore:trend_. limit_ is NaN")


def series(seed=0, index=None):
    return pd.Series(CLEAN + np.random.default_rng(seed).normal(0, 0.3, 140), index, name="sales")


@no_limit
@pytest.mark.exhaustive
def test_check_estimator():
    check_estimator(GrowthCycleForecaster, raise_exceptions=True, verbose=False)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(1880, 2020),
        pd.period_range("2000-01", periods=140, freq="M"),
        pd.date_range("2024-01-01", periods=140, freq="D"),
    ],
)
def test_continues_trend_and_cycle_on_any_index_and_past_gaps(index):
    y = series(index=index).mask(T % 17 == 3)
    forecast = GrowthCycleForecaster("exponential").fit(y.iloc[:120]).predict(AHEAD)
    assert forecast.index.equals(index[120:])
    assert_allclose(forecast, CLEAN[120:], atol=0.4)


@pytest.mark.parametrize("noise", [None, 3.0])
@pytest.mark.parametrize("on", ["levels", "rates"])
def test_paths_are_never_narrower_than_the_noise(on, noise):
    forecaster = GrowthCycleForecaster("exponential", on=on, noise=noise).fit(series()[:120])
    fh = np.arange(-119, 60)
    center = forecaster.predict(fh).to_numpy()
    lower, upper = forecaster.predict_interval(fh, coverage=0.9).to_numpy().T
    least = norm.ppf(0.95) * (noise or forecaster.decomposition_.noise_level_)
    assert np.all((upper - center >= least) & (center - lower >= least))
    assert upper[-1] - lower[-1] > upper[120] - lower[120]


def test_intervals_cover_about_as_often_as_they_claim():
    inside = []
    for seed in range(15):
        y = series(seed)
        forecaster = GrowthCycleForecaster("exponential", n_periods=1).fit(y[:120])
        lower, upper = forecaster.predict_interval(AHEAD, coverage=0.8).to_numpy().T
        inside.append((lower <= y[120:]) & (y[120:] <= upper))
    assert 0.72 < np.mean(inside) < 0.88


def test_intervals_of_rates_cover_a_random_walk():
    rng, inside = np.random.default_rng(0), []
    for _ in range(40):
        logs = np.cumsum(0.06 * np.exp(-T / 40) + rng.normal(0, 0.01, 140))
        y = pd.Series(np.exp(logs + rng.normal(0, 0.01, 140)))
        forecaster = GrowthCycleForecaster("exponential", on="rates", n_periods=0).fit(y[:120])
        lower, upper = forecaster.predict_interval(AHEAD, coverage=0.8).to_numpy().T
        inside.append((lower <= y[120:]) & (y[120:] <= upper))
    assert 0.72 < np.mean(inside) < 0.9


def test_the_walk_equals_dense_kriging():
    rng = np.random.default_rng(0)
    walk, columns, y = rng.uniform(0.1, 2, 11), rng.normal(size=(13, 2)), rng.normal(size=12)
    differences = np.diff(np.c_[columns[:12], y], axis=0)
    _, _, change, uncertainty = _fit_walk(differences, walk, columns[12:] - columns[11])

    reached = np.append(0, walk.cumsum())
    design = np.c_[np.ones(13), columns]
    covariance = np.minimum.outer(reached, reached) + np.eye(12)
    system = np.block([[covariance, design[:12]], [design[:12].T, np.zeros((3, 3))]])
    target = np.append(reached, design[12])
    weights = np.linalg.solve(system, target)
    assert_allclose(y[-1] + change, weights[:12] @ y)
    assert_allclose(uncertainty, reached[-1] - weights @ target)


@no_limit
def test_the_optimistic_path_allows_for_growth_that_goes_on():
    y = pd.Series(np.exp(T / 20) * np.random.default_rng(0).normal(1, 0.01, 140))
    forecaster = GrowthCycleForecaster(n_periods=0).fit(y[:100])
    lower, upper = forecaster.predict_interval([20], coverage=0.9).to_numpy()[0]
    assert lower < 0.9 * y[119] < upper


@no_limit
@pytest.mark.filterwarnings("ignore:trend_. curve='exponential' needs 3")  # That is the point.
@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("on", ["levels", "rates"])
def test_an_exact_fit_to_few_points_claims_no_certainty(on, n):
    forecaster = GrowthCycleForecaster("exponential", on=on).fit(pd.Series([1, 2.2, 2.9, 3.5][:n]))
    lower, upper = forecaster.predict_interval([1], coverage=0.9).to_numpy()[0]
    assert 0.1 < upper - lower < np.inf


def test_update_refits_or_keeps_the_formula():
    y = series()
    whole = GrowthCycleForecaster("exponential").fit(y[:120]).predict(AHEAD)
    forecaster = GrowthCycleForecaster("exponential").fit(y[:100])
    kept = forecaster.predict(AHEAD + 10)
    assert_allclose(forecaster.update(y[100:110], update_params=False).predict(AHEAD), kept)
    assert_allclose(forecaster.update(y[110:120]).predict(AHEAD), whole)


def test_a_forecast_of_rates_continues_from_the_latest_level():
    y = series()
    forecaster = GrowthCycleForecaster("exponential", on="rates").fit(y[:100])
    before = forecaster.predict([21])
    forecaster.update(1.3 * y[100:120], update_params=False)
    assert_allclose(forecaster.predict([1]), 1.3 * before, rtol=0.04)


@no_limit
@pytest.mark.filterwarnings("ignore:The fitted curve runs away")  # Most of these do.
@pytest.mark.parametrize("on", ["levels", "rates"])
def test_bounds_stay_within_reach_of_the_data(on):
    rng = np.random.default_rng(0)
    for _ in range(6):
        y = pd.Series(np.exp(rng.normal(0.05, 0.1, 14).cumsum()))
        y.iloc[-1] *= 1.6
        bounds = GrowthCycleForecaster(on=on).fit(y).predict_interval(range(1, 9), coverage=0.95)
        assert bounds.abs().max(axis=None) < 30 * y.max()
