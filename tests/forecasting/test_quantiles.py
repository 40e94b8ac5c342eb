import numpy as np
import pandas as pd
import pytest

from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    CrostonForecaster,
    LocalLevelForecaster,
    MovingAverageForecaster,
    SmoothingForecaster,
    SuperpositionForecaster,
    WillemainForecaster,
)


@pytest.mark.parametrize("method", ["parallel", "accumulation"])
@pytest.mark.parametrize("n", [30, 200])
def test_intervals_cover_new_values(method, n):
    y = pd.DataFrame(np.random.default_rng(0).gamma(2.0, size=(n + 5, 600)))
    pair = SuperpositionForecaster(MovingAverageForecaster(5), AutoregressiveForecaster(), method)
    bounds = pair.fit(y[:n]).predict_interval(range(1, 6), coverage=0.9).to_numpy()
    assert 0.87 < ((bounds[:, ::2] <= y[n:]) & (y[n:] <= bounds[:, 1::2])).mean(axis=None) < 0.95


def test_intervals_are_as_skewed_as_the_errors():
    y = pd.Series(np.random.default_rng(0).exponential(size=2000))
    quantiles = MovingAverageForecaster().fit(y).predict_quantiles([1], alpha=[0.05, 0.5, 0.95])
    np.testing.assert_allclose(quantiles.iloc[0], -np.log([0.95, 0.5, 0.05]), rtol=0.1, atol=0.05)


def test_intervals_widen_past_the_backtest_and_never_cross():
    y = pd.Series(np.random.default_rng(0).normal(size=20).cumsum())
    levels = [0.001, 0.01, 0.2, 0.5, 0.8, 0.99, 0.999]
    table = MovingAverageForecaster(1).fit(y).predict_quantiles([10, 40], alpha=levels).to_numpy()
    assert (np.diff(table, axis=1) > 0).all()
    assert 2 - 1e-9 <= np.ptp(table[1]) / np.ptp(table[0]) <= 4


def test_intervals_follow_a_rise_in_volatility():
    noise = np.random.default_rng(0).normal(size=900)
    burst = np.where(np.arange(900) >= 750, 3.0, 1.0)

    def width(y):
        return np.ptp(MovingAverageForecaster().fit(pd.Series(y)).predict_interval([1]).to_numpy())

    assert width(noise * burst) > 2.5 * width(noise)


def test_intervals_when_the_errors_take_the_whole_series():
    y = pd.Series(np.random.default_rng(0).normal(size=30))
    members = MovingAverageForecaster(1), MovingAverageForecaster()
    most, everything = (SuperpositionForecaster(*members, n_residuals=n).fit(y) for n in (29, None))
    pd.testing.assert_frame_equal(most.predict_interval([1]), everything.predict_interval([1]))


def test_intervals_stop_at_zero_only_if_the_series_does():
    demand = np.random.default_rng(0).poisson(0.7, 60).astype(float)
    y = pd.DataFrame({"demand": demand, "below": demand - 1e-9, "above": demand + 1e-9})
    bounds = CrostonForecaster().fit(y).predict_interval([1], coverage=0.99).iloc[0]
    assert bounds["demand", 0.99, "lower"] == 0
    assert bounds["below", 0.99, "lower"] < 0
    assert bounds["above", 0.99, "lower"] < 0
    assert bounds["demand", 0.99, "upper"] > 2


def test_the_automatic_forecast_stops_at_zero_and_a_fixed_pair_keeps_its_formula():
    y = pd.Series(np.arange(20.0)[::-1])
    pair = SuperpositionForecaster(MovingAverageForecaster(1), MovingAverageForecaster())
    assert pair.fit(y).predict([1, 2]).tolist() == [-1, -2]
    assert pair.predict_interval([2]).iloc[0].tolist() == [-2, -2]
    auto = AutoSuperpositionForecaster(candidates=[pair]).fit(y, fh=[1, 2])
    for table in (auto.predict(), auto.predict_components(), auto.predict_interval()):
        np.testing.assert_array_equal(table, 0)
    assert auto.fit(y - 1, fh=[1, 2]).predict().tolist() == [-2, -3]


def test_too_short_for_intervals():
    with pytest.raises(ValueError, match="needs 3 observations; y has 2"):
        MovingAverageForecaster().fit(pd.Series([1.0, 2.0])).predict_interval([1])


@pytest.mark.parametrize(
    "forecaster",
    [
        AutoSuperpositionForecaster(floor=None),
        LocalLevelForecaster(12),
        MovingAverageForecaster(),
        SmoothingForecaster(trend=True, sp=12),
        SuperpositionForecaster(MovingAverageForecaster(12, 12), AutoregressiveForecaster()),
    ],
    ids=lambda forecaster: type(forecaster).__name__,
)
def test_intervals_of_short_series_hold_their_forecast_and_never_narrow(forecaster):
    rng, t = np.random.default_rng(0), np.arange(30)[:, None]
    values = (
        100 + t * rng.uniform(0, 3, 60) + 10 * np.sin(t * np.pi / 6) + rng.normal(size=(30, 60))
    )
    y = pd.DataFrame(values, pd.period_range("2020-01", periods=30, freq="M"))
    fitted = forecaster.clone().fit(y, fh=range(1, 19))
    point, bounds = fitted.predict().to_numpy(), fitted.predict_interval().to_numpy()
    for margin in (point - bounds[:, ::2], bounds[:, 1::2] - point):
        assert margin.min() >= 0
        assert np.diff(margin, axis=0).min() > -1e-9
    assert (bounds[0, 1::2] - bounds[0, ::2]).min() > 1


def test_the_quantiles_of_a_rare_demand_are_zero_although_its_mean_is_not():
    forecaster = WillemainForecaster(random_state=0).fit(pd.Series([0.0] * 20 + [9.0] + [0.0] * 20))
    upper = forecaster.predict_interval([1], coverage=0.8).iloc[0, 1]
    assert upper == 0 < forecaster.predict([1]).item()


@pytest.mark.parametrize(
    "forecaster", [MovingAverageForecaster(1), LocalLevelForecaster()], ids=repr
)
def test_intervals_follow_a_growing_scale(forecaster):
    noise = np.random.default_rng(0).normal(0, 0.1, (81, 400))
    y = pd.DataFrame(np.exp(0.04 * np.arange(81)[:, None] + noise))
    bounds = forecaster.clone().fit(y[:80]).predict_interval([1], coverage=0.9).to_numpy()[0]
    assert 0.85 < np.mean((bounds[::2] <= y.iloc[80]) & (y.iloc[80] <= bounds[1::2])) < 0.97
