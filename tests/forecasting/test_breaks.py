"""The automatic forecast after a shift, after odd last values, and among zeros."""

import numpy as np
import pandas as pd
import pytest

from skmodreg.forecasting import AutoSuperpositionForecaster, WillemainForecaster

MONTHS = pd.period_range("2010-01", periods=96, freq="M")
SEASON = 1 + 0.3 * np.sin(2 * np.pi * np.arange(96) / 12)


def monthly(level, seed=0):
    return pd.Series(level * SEASON * np.random.default_rng(seed).normal(1, 0.02, 96), MONTHS)


def test_an_old_shift_is_no_drift_and_does_not_widen_the_interval():
    y = monthly(np.where(np.arange(96) < 60, 1000.0, 330.0))
    forecaster = AutoSuperpositionForecaster().fit(y)
    lower, upper = forecaster.predict_interval([25]).iloc[0]
    assert 280 < lower < forecaster.predict([25]).item() < upper < 380
    assert "The level shifted at 2015-01" in forecaster.notes_[0]
    # In sample, the old level is kept. The first cycles teach the season.
    assert (forecaster.predict_residuals() / y)[24:].abs().max() < 0.1


def daily(level):
    days = pd.date_range("2020-01-01", periods=len(level))
    noise = np.random.default_rng(0).normal(1, 0.04, len(days))
    return pd.Series(level * np.where(days.day_of_week > 4, 0.6, 1) * noise, days)


@pytest.mark.parametrize("levels", [(100, 200, 300), (300, 120, 300)])
def test_two_like_shifts_are_both_found(levels):
    y = daily(np.repeat(levels, [400, 450, 250]))
    forecaster = AutoSuperpositionForecaster().fit(y)
    assert "shifted at 2021-02-04 and 2022-04-30." in forecaster.notes_[0]
    lower, upper = forecaster.predict_interval([120]).iloc[0]
    assert 260 < lower < 300 < upper < 340
    assert (forecaster.predict_residuals() / y)[28:].abs().max() < 0.2


@pytest.mark.parametrize("n_days", [500, 600, 1100])
def test_a_summer_that_is_quiet_is_no_shift(n_days):
    months = pd.date_range("2020-01-01", periods=n_days).month
    y = daily(np.where(months.isin([7, 8]), 30, 100))
    assert not any("shifted" in note for note in AutoSuperpositionForecaster().fit(y).notes_)


def test_a_long_gap_makes_no_shift():
    t = np.arange(1100)
    y = daily(100 + 20 * np.sin(2 * np.pi * t / 365.25)).mask((t > 500) & (t < 900))
    assert AutoSuperpositionForecaster().fit(y).notes_ == []


@pytest.mark.parametrize("count", range(1, 10))
def test_no_day_after_a_jump_falls_between_an_odd_end_and_a_shift(count):
    y = daily(np.repeat([100, 200], [705, count]))
    forecaster = AutoSuperpositionForecaster().fit(y)
    usual = 0.6 if (y.index[-1] + pd.Timedelta(days=1)).day_of_week > 4 else 1
    lower, upper = forecaster.predict_interval([1], coverage=0.95).iloc[0] / usual
    assert len(forecaster.notes_) == 1
    assert lower < 200 < upper


@pytest.mark.parametrize("count", [1, 2, 3])
def test_odd_last_values_get_an_interval_that_holds_both_readings(count):
    y = monthly(100.0)
    y.iloc[-count:] += 60
    forecaster = AutoSuperpositionForecaster().fit(y)
    lower, upper = forecaster.predict_interval([1]).iloc[0]
    assert 85 < lower < 100 < 160 < upper < 180
    assert "too early to tell" in forecaster.summary()
    if count == 1:
        assert forecaster.predict([1]).item() == pytest.approx(100, abs=5)


def test_breaks_are_found_only_in_the_series_that_have_them():
    rng = np.random.default_rng(0)
    calm = {f"walk {k}": pd.Series(rng.normal(size=96).cumsum(), MONTHS) for k in range(40)}
    calm |= {"growth": monthly(1.04 ** np.arange(96)), "flat": pd.Series(5.0, MONTHS)}
    shifted = monthly(np.where(np.arange(96) < 60, 100.0, 300.0))
    y = pd.concat(calm | {"shifted": shifted}).to_frame("y")
    (note,) = AutoSuperpositionForecaster().fit(y).notes_
    assert note.startswith("In shifted, the level shifted at 2015-01.")


def test_quantiles_of_a_rare_demand_are_zero_but_a_closed_day_is_no_rarity():
    rng, days = np.random.default_rng(0), pd.date_range("2023-01-02", periods=98)
    rare = pd.Series(np.where(np.arange(98) % 30 == 11, 80.0, 0.0), days)
    closed = pd.Series((days.day_of_week < 4) * rng.normal(50, 2, 98), days)
    y = pd.concat({"rare": rare, "closed": closed}).to_frame("y")
    quantiles = (
        AutoSuperpositionForecaster(7).fit(y).predict_quantiles([1, 6], alpha=[0.1, 0.9, 0.99])
    )
    assert quantiles.loc["rare"].to_numpy().tolist() == [[0, 0, 80]] * 2
    assert quantiles.loc["closed"].iloc[0, 0] > 40
    assert quantiles.loc["closed"].iloc[1, 1] < 5


def test_willemains_jitter_keeps_the_mean():
    y = pd.Series(np.random.default_rng(0).choice([0.0, 60.0, 70.0, 130.0], 400))
    forecast = WillemainForecaster(4000, random_state=0).fit(y).predict(range(5, 15))
    assert forecast.mean() == pytest.approx(y.mean(), rel=0.03)
