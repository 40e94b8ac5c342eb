"""The calendar regression, alone and in the automatic choice."""

import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import huber

from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    CalendarRegressionForecaster,
    MovingAverageForecaster,
    SuperpositionForecaster,
)
from skmodreg.forecasting.members import _ridge

DAYS = pd.date_range("2020-01-01", "2023-12-31")
CUT = DAYS.get_loc("2023-07-01")


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def shop(days=DAYS):
    """A week times a year, with a peak on each first and a quiet Thanksgiving and Christmas."""
    year = 1 + 0.3 * np.sin(2 * np.pi * days.day_of_year / 365.25)
    thanksgiving = (days.month == 11) & (days.day_of_week == 3) & ((days.day - 1) // 7 == 3)
    is_quiet = thanksgiving | ((days.month == 12) & (days.day == 25))
    special = np.where(is_quiet, 0.3, 1) * np.where(days.day == 1, 1.5, 1)
    return pd.Series(200 * year * np.where(days.day_of_week > 4, 0.7, 1) * special, days)


def noisy(truth, size=0.02, seed=0):
    return truth * np.exp(size * noise(len(truth), seed))


def test_the_shared_ridge_minimises_hubers_loss(monkeypatch):
    monkeypatch.setattr(_ridge, "_SLACKS", [1] * 300)
    rng = np.random.default_rng(0)
    shared, own, weights = rng.normal(size=(60, 3)), rng.normal(size=(2, 60, 2)), rng.random(60)
    y, is_seen = rng.standard_t(2, (2, 60)), rng.random((2, 60)) > 0.1
    y += 9 * shared[:, 0] + 9 * own[:, :, 0]
    ridge = _ridge.SharedRidge([(shared, 2.0)], (own, np.full(2, 2.0)), weights)
    (first,), second, residuals = ridge.fit(y, is_seen)
    limit = _ridge.HUBER * _ridge.typical_size(residuals, is_seen)[1]

    def loss(coef):
        errors = y[1] - np.hstack([shared, own[1]]) @ coef
        return (weights * is_seen[1]) @ huber(limit, errors) + huber(limit, 2**0.5 * coef).sum()

    np.testing.assert_allclose([*first[1], *second[1]], minimize(loss, np.zeros(5)).x, atol=1e-4)


def test_the_year_the_month_and_recurring_days_are_learnt_without_a_country():
    truth = shop()
    forecaster = AutoSuperpositionForecaster().fit(noisy(truth)[:CUT], fh=range(1, 185))
    np.testing.assert_allclose(forecaster.predict(), truth[CUT:], atol=20)
    summary = forecaster.summary()
    assert "the week, the year, days of the month and dates that recur" in summary
    assert "%  calendar regression" in summary


def test_a_holiday_that_moves_needs_a_country_or_a_table():
    fridays = pd.to_datetime(["2020-04-10", "2021-04-02", "2022-04-15", "2023-04-07"])
    y = noisy(pd.Series(np.where(DAYS.isin(fridays), 30.0, 100.0), DAYS))[:"2023-04-05"]
    for given, friday in [
        (None, 100),
        ("DE", 30),
        (pd.DataFrame({"holiday": "fair", "ds": fridays}), 30),
    ]:
        forecast = CalendarRegressionForecaster(holidays=given).fit(y).predict([1, 2])
        np.testing.assert_allclose(forecast, [100, friday], atol=8)


def test_noise_gets_no_calendar():
    forecaster = CalendarRegressionForecaster(holidays="US").fit(pd.Series(noise(800), DAYS[:800]))
    assert np.sqrt(np.mean(forecaster.predict(range(1, 366)) ** 2)) < 0.25


def test_periods_may_be_real_and_three():
    t = np.arange(560)
    y = pd.Series(sum(np.sin(2 * np.pi * t / period) for period in (5, 12.5, 91.3)))
    forecaster = AutoSuperpositionForecaster((5, 12.5, 91.3)).fit(y[:500] + 0.05 * noise(500))
    assert forecaster.sp_ == (5, 12.5, 91.3)
    np.testing.assert_allclose(forecaster.predict(range(1, 61)), y[500:], atol=0.2)


def test_the_day_follows_the_local_clock_into_the_horizon():
    hours = pd.date_range("2022-10-01", "2022-11-01", freq="h", tz="Europe/Berlin")
    y = pd.Series(np.where((hours.hour >= 7) & (hours.hour < 18), 100.0, 50.0), hours)
    forecaster = AutoSuperpositionForecaster().fit(noisy(y)[:-96], fh=range(1, 97))
    np.testing.assert_allclose(forecaster.predict(), y[-96:], atol=10)


def test_a_covariate_may_bend_and_a_category_may_be_text():
    rng, days = np.random.default_rng(0), DAYS[:303]
    X = pd.DataFrame(
        {"heat": rng.uniform(0, 40, 303), "day": rng.choice(["a", "b", "c"], 303)}, days
    )
    X.iloc[-3:] = [[2.0, "a"], [16.0, "a"], [38.0, "c"]]
    y = 100 + 3 * (X["heat"] - 16).abs() + 20 * (X["day"] == "c")
    forecaster = AutoSuperpositionForecaster().fit(noisy(y, 0.01)[:300], X[:300], fh=[1, 2, 3])
    np.testing.assert_allclose(forecaster.predict(X=X[300:]), y[300:], atol=10)
    with pytest.raises(ValueError, match=r"level 'd' .* its effect is unknown"):
        forecaster.predict(X=X[300:].assign(day="d"))


def test_what_has_no_effect_gets_a_warning():
    y = noisy(shop())[:60]
    forecaster = AutoSuperpositionForecaster(candidates=[MovingAverageForecaster()])
    with pytest.warns(UserWarning, match="No leader of the backtest uses X"):
        forecaster.fit(y, y.to_frame("x"))
    with pytest.warns(UserWarning, match="holidays has no effect"):
        forecaster.set_params(holidays="US").fit(y)


@pytest.mark.parametrize("kind", [AutoSuperpositionForecaster, CalendarRegressionForecaster])
def test_bad_input_is_refused(kind):
    y = noisy(shop())[:60]
    with pytest.raises(ValueError, match="holidays needs times that are dates"):
        kind(holidays="US").fit(y.reset_index(drop=True))
    with pytest.raises(TypeError, match=r"y.set_index\(\['id', 'date'\]\)"):
        kind().fit(pd.DataFrame({"date": y.index, "id": "a", "value": y.array}))


@pytest.mark.parametrize("method", ["parallel", "accumulation"])
def test_a_pair_forecasts_a_series_in_a_panel_as_it_does_alone(method):
    own = {"a": noisy(shop())[:500], "b": pd.Series(noise(500), DAYS[:500])}
    own["a"].iloc[100:110] = np.nan
    base = CalendarRegressionForecaster(holidays="US")
    pair = SuperpositionForecaster(base, AutoregressiveForecaster(), method)
    together = pair.fit(pd.concat(own).to_frame("y")).predict([1, 5])["y"]
    for name, y in own.items():
        np.testing.assert_allclose(together[name], pair.fit(y).predict([1, 5]), rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_units_change_nothing(unit):
    y, forecaster = noisy(shop())[:500], CalendarRegressionForecaster()
    expected = forecaster.fit(y).predict([1, 30])
    np.testing.assert_allclose(
        forecaster.fit(y * unit).predict([1, 30]) / unit, expected, rtol=1e-6
    )


def test_intervals_follow_the_weekday_and_the_holidays():
    is_holiday = DAYS.isin(pd.to_datetime(list(holidays.US(years=range(2020, 2024)))))
    spread = np.where(DAYS.day_of_week == 5, 8, 2) + 10 * is_holiday
    y = pd.Series(200 + spread * noise(len(DAYS)), DAYS)
    forecaster = AutoSuperpositionForecaster(holidays="US").fit(y[:CUT], fh=range(1, 8))
    widths = forecaster.predict_interval().diff(axis=1).iloc[:, 1]
    assert widths["2023-07-01"] > 2.5 * widths["2023-07-06"]
    assert widths["2023-07-04"] > 1.5 * widths["2023-07-06"]


def test_intervals_follow_the_hour():
    hours = pd.date_range("2022-01-03", periods=480, freq="h")
    y = pd.Series(50 + np.where(hours.hour >= 12, 6, 1) * noise(480), hours)
    bounds = AutoSuperpositionForecaster().fit(y).predict_interval(range(1, 25))
    widths = bounds.diff(axis=1).iloc[:, 1]
    assert widths[12:].mean() > 2.5 * widths[:12].mean()


@pytest.mark.parametrize(("sunday", "multiplies"), [(330, True), (390, False)])
def test_effects_multiply_or_add_as_the_data_do(sunday, multiplies):
    days = pd.date_range("2022-01-01", "2023-09-30")
    usual, is_first = np.where(days.day_of_week > 4, 150, 200), days.day == 1
    noise = np.random.default_rng(0).normal(0, 0.04, len(days))
    y = (
        usual * (1 + 1.2 * is_first) * (1 + noise)
        if multiplies
        else usual + 240 * is_first + 200 * noise
    )
    forecaster = AutoSuperpositionForecaster().fit(pd.Series(y, days))
    assert forecaster.predict([1]).item() == pytest.approx(sunday, rel=0.04)
    assert "the year and days of the month." in forecaster.summary()
    assert forecaster.leaderboard_["name"].str.startswith("[CalendarRegression").any()


def test_a_date_that_matters_only_on_working_days_is_learnt():
    days = pd.date_range("2010-01-01", "2014-12-23")  # Christmas: Sat, Sun, Tue, Wed, then Thu
    is_off = (days.day_of_week > 4) | ((days.month == 12) & (days.day == 25))
    y = pd.Series(np.where(is_off, 60, 100) + np.random.default_rng(0).normal(size=len(days)), days)
    forecast = CalendarRegressionForecaster().fit(y).predict([1, 2])
    assert forecast.tolist() == pytest.approx([100, 60], abs=4)


def test_holidays_that_the_data_never_show_get_a_warning():
    y = pd.Series(
        np.random.default_rng(0).normal(size=140), pd.date_range("2023-01-02", periods=140)
    )
    table = pd.DataFrame({"holiday": ["fair"], "ds": ["2023-06-01"]})
    with pytest.warns(UserWarning, match="none falls within the data"):
        forecaster = AutoSuperpositionForecaster(holidays=table).fit(y)
    assert "holidays" not in forecaster.summary()


def test_intervals_follow_a_covariate_that_multiplies():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"promotion": np.append(rng.random(200) < 0.2, [0, 1])})
    y = 100 * 10 ** X["promotion"][:200] * rng.lognormal(0, 0.1, 200)
    bounds = AutoSuperpositionForecaster().fit(y, X[:200]).predict_interval([1, 2], X, 0.9)
    assert bounds.to_numpy().ravel() == pytest.approx([85, 118, 850, 1180], rel=0.08)


def test_a_fit_keeps_little_more_than_the_data():
    days = pd.date_range("2021-01-01", "2023-12-31")
    index = pd.MultiIndex.from_product([range(50), days])
    y = pd.DataFrame(np.random.default_rng(0).poisson(100, len(index)).astype(float), index)
    assert len(pickle.dumps(CalendarRegressionForecaster().fit(y))) < 1.5 * y.to_numpy().nbytes
