"""Seasons in a decomposition, the forms of its amplitude, and its growth rates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg.decomposition import (
    GrowthCycleDecomposition,
    noise_level,
    remove_trend,
    technical_trend,
)
from skmodreg.forecasting import GrowthCycleForecaster
from skmodreg.inference import confidence_intervals, prediction_intervals

T = np.arange(144)
MONTHS = pd.DataFrame({"month": pd.period_range("2010-01", periods=144, freq="M")})
NOISE = np.random.default_rng(0).normal(size=144)
TREND = 100 + 200 / (1 + np.exp(-0.07 * (T - 60)))
SPIKE = 24 * (T % 12 == 11) - 2.0
WAVE = 4 * np.sin(2 * np.pi * T / 31)


def split(X, y, **params):
    return GrowthCycleDecomposition(**{"curve": "logistic"} | params).fit(X, y)


def evaluate(model, t):
    lines = [line for line in model.equation(9).splitlines() if not line.startswith("where")]
    exec("\n".join(lines[::-1]), names := vars(np) | {"t": t})
    return names["y"]


@pytest.mark.parametrize("X", [MONTHS, T[:, None]], ids=["dates", "numbers"])
def test_a_season_is_one_part_beside_the_free_cycles(X):
    y = TREND + (SPIKE + WAVE) * TREND / TREND.mean() + NOISE
    model = split(X, y)
    assert_allclose([model.periods_, model.amplitudes_], [[12, 31], [12, 4]], rtol=0.05)
    assert model.is_season_.tolist() == [True, False]
    assert model.noise_level_ == pytest.approx(1, rel=0.15)
    assert np.std(model.components_["season"] - SPIKE * TREND / TREND.mean()) < 0.5
    assert_allclose(model.components_.sum(axis=1), y)
    assert_allclose(evaluate(model, T), model.predict(X), rtol=1e-6)
    assert "Season: period 12" in model.summary()


@pytest.mark.parametrize(
    "params",
    [
        {"periods": [12]},
        {"n_periods": 0},
        {"season": 12, "n_periods": 0},
        {"trend_from": "technical"},
    ],
)
def test_the_noise_is_measured_without_the_season_whatever_is_fitted(params):
    model = split(MONTHS, TREND + SPIKE + NOISE, **params)
    assert model.noise_level_ == pytest.approx(1, rel=0.15)
    is_fitted = "season" in params or "trend_from" in params
    assert ("season" in model.components_) == is_fitted
    assert ("season=12 adds it" in model.summary()) != is_fitted


def test_a_long_season_of_any_shape_is_found_in_plain_numbers():
    rng, t = np.random.default_rng(1), np.arange(240)
    y = 100 - 80 * np.exp(-t / 60) + rng.uniform(0, 20, 40)[t % 40] + rng.normal(size=240)
    model = split(t[:, None], y, curve="exponential", max_periods=0)
    assert_allclose(model.periods_, [40])
    assert model.noise_level_ == pytest.approx(1, rel=0.15)


def test_a_free_cycle_near_the_year_is_no_season():
    model = split(MONTHS, TREND + 8 * np.sin(2 * np.pi * T / 12.4) + NOISE, amplitude="constant")
    assert_allclose(model.periods_, [12.4], rtol=0.005)
    assert not model.is_season_.any()


def test_a_season_of_rates_is_a_factor():
    y = 50 * np.exp(0.005 * T - 2 * np.exp(-T / 40) + SPIKE / 100) + 0.1 * NOISE
    model = split(MONTHS, y, curve="exponential", on="rates")
    assert_allclose([model.periods_[0], model.amplitudes_[0]], [12, 0.12], rtol=0.05)
    assert_allclose(model.predict(MONTHS), y, rtol=0.05)
    assert_allclose(model.components_.sum(axis=1), y)
    assert model.noise_level_ == pytest.approx(0.1, rel=0.15)
    band = prediction_intervals(model, MONTHS, y, n_resamples=39, random_state=0)
    assert np.mean((band["lower"] < y) & (y < band["upper"])) > 0.85


def test_forecasts_and_intervals_follow_the_season():
    y = pd.Series(TREND + SPIKE + NOISE, MONTHS["month"])
    forecaster = GrowthCycleForecaster("logistic").fit(y[:132], fh=np.arange(1, 13))
    assert_allclose(forecaster.predict(), (TREND + SPIKE)[132:], atol=1.2)
    assert_allclose(np.ptp(forecaster.predict_interval(coverage=0.9), axis=1), 3.6, rtol=0.3)
    model = forecaster.decomposition_
    X = MONTHS[:132].set_axis(model.feature_names_in_, axis=1)
    table = confidence_intervals(model, X, y[:132], n_resamples=39, random_state=0)
    assert list(table.index) == list(model.trend_.params_)
    assert table.at["limit", "lower"] < 300 < table.at["limit", "upper"]


def test_retail_sales_have_a_year_and_less_noise_than_a_forecast_misses_by(data_dir):
    table = pd.read_csv(data_dir / "us_retail_sales.csv", parse_dates=["ds"])
    model = GrowthCycleDecomposition().fit(table[["ds"]], table["y"])
    assert_allclose(model.periods_, [12])
    assert model.noise_level_ == pytest.approx(5860, rel=0.15)  # What dummies for the months leave.


def test_a_plantation_has_a_year(data_dir):
    table = pd.read_csv(data_dir / "harvest_ndvi.csv")
    model = split(table[["t"]], table["y"])
    assert model.periods_[model.is_season_].tolist() == [1]
    assert "repeats only 2.1 times" in model.summary()


@pytest.mark.parametrize("season", ["yearly", 1, 500])
def test_a_bad_season_is_named(season):
    with pytest.raises(ValueError, match=r"^season "):
        split(MONTHS, TREND, season=season)


@pytest.mark.parametrize(
    ("amplitude", "envelope", "ratio"),
    [("proportional", TREND / 200, 0), ("time", 0.5 + T / 100, 50)],
)
def test_other_forms_of_the_amplitude(amplitude, envelope, ratio):
    y = TREND + envelope * WAVE
    model = split(T[:, None] + 0.0, y, n_periods=1, amplitude=amplitude)
    a, b = model.amplitude_coef_
    assert a / b == pytest.approx(ratio, rel=0.01)
    assert_allclose(evaluate(model, T), y, rtol=1e-3)


@pytest.mark.parametrize("trend_from", ["data", "technical"])
def test_the_rates_and_their_technical_trend_are_kept(trend_from):
    y = np.exp(0.01 * T - 2.4 * np.exp(-T / 40) + 0.07 * np.sin(2 * np.pi * T / 14))
    model = split(
        T[:, None], y, curve="exponential", on="rates", n_periods=1, trend_from=trend_from
    )
    trend, rates = 0.01 + 0.06 * np.exp(-T / 40), model.rates_
    inner, cycle = slice(14, -14), 0.01 * np.pi * np.cos(2 * np.pi * T / 14)
    assert_allclose(rates["rate"].to_numpy()[inner], (trend + cycle)[inner], atol=3e-4)
    assert_allclose(rates["technical_trend"], technical_trend(rates["rate"], model.near_period_))
    assert_allclose(rates[["technical_trend", "trend"]].T, [trend, trend], atol=1e-3)


@pytest.mark.parametrize(("order", "gain"), [(2, 6), (3, 20)])
def test_noise_from_lower_differences(order, gain):
    y = TREND + NOISE
    assert noise_level(y, order=order) ** 2 == pytest.approx(np.mean(np.diff(y, order) ** 2) / gain)


def test_the_ratio_filter():
    y = TREND + WAVE
    assert_allclose(remove_trend(y, 3, method="ratio")[3:-3], y[6:] * y[:-6] / y[3:-3] ** 2)


def test_a_season_that_slowly_changes_its_size_gives_no_cycles():
    y = TREND + (1 + 0.3 * np.cos(2 * np.pi * T / 144)) * 10 * np.sin(2 * np.pi * T / 12) + NOISE
    assert split(MONTHS, y, amplitude="constant").periods_.tolist() == [12]


def test_a_week_that_only_the_whole_fit_shows_is_a_season(data_dir):
    table = pd.read_csv(data_dir / "german_price_hourly.csv", parse_dates=[0])
    model = split(table.iloc[:, :1], table.iloc[:, 1], amplitude="constant")
    assert sorted(model.periods_[model.is_season_]) == [24, 168]


@pytest.mark.parametrize(
    ("freq", "period", "n", "height"),
    [("MS", 12, 36, 30), ("W", 52, 208, 15), (None, 52, 312, 6)],
    ids=["three years", "weeks", "faint"],
)
def test_a_spike_is_found_in_few_seasons_and_in_weak_harmonics(freq, period, n, height):
    t, noise = np.arange(n), np.random.default_rng(0).normal(size=n)
    trend = 100 + 200 / (1 + np.exp(-8 * (t / n - 0.4)))
    X = pd.DataFrame({"t": pd.date_range("2000", periods=n, freq=freq) if freq else t})
    model = split(X, trend + height * trend / 200 * (t % period == 5) + noise)
    assert_allclose(model.periods_[model.is_season_], [period])
    assert model.noise_level_ == pytest.approx(noise.std(), rel=0.15)


@pytest.mark.parametrize(("period", "n"), [(12, 72), (20, 150)])
def test_a_season_is_reported_neither_as_its_multiple_nor_beside_its_harmonic(period, n):
    rng, t, found = np.random.default_rng(0), np.arange(n), []
    for _ in range(10):
        y = t + 20 * rng.uniform(size=period)[t % period] + rng.normal(size=n)
        model = split(t[:, None], y, limit=1e3, max_periods=0, amplitude="constant")
        found += model.periods_.round(1).tolist()
    assert set(found) == {period}
    assert len(found) >= 9
