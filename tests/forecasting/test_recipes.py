"""Users' data as they come, and sktime's usual recipes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.reconcile import ReconcilerForecaster
from sktime.forecasting.sarimax import SARIMAX
from sktime.forecasting.trend import PolynomialTrendForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.series.detrend import Detrender

from skmodreg import PolygonalRegression
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    GrowthCycleForecaster,
    MovingAverageForecaster,
    SmoothingForecaster,
    SSAForecaster,
    StructuralTrendForecaster,
    SuperpositionForecaster,
    rolling_errors,
)

T = np.arange(60)
NOISE = np.random.default_rng(0).normal(size=60)
MONTHS = pd.period_range("2020-01", periods=60, freq="M")
SEASONAL = pd.Series(100 + 0.5 * T + 20 * (T % 12 == 11) + 8 * np.sin(T * np.pi / 6), MONTHS)
DAYS = pd.date_range("2021-03-01", periods=90)
HOURS = pd.date_range("2021-03-01", periods=24 * 12, freq="h")
CALENDARS = {
    "no freq": pd.DatetimeIndex(DAYS[:60].to_numpy()),
    "working days": pd.bdate_range("2021-03-01", periods=60),
    "holidays": pd.bdate_range("2021-03-01", periods=62).delete([7, 33]),
    "closed on Sundays": DAYS[DAYS.day_of_week < 6][:60],
    "opening hours": HOURS[(HOURS.hour >= 9) & (HOURS.hour < 14)],
}
FORECASTERS = {
    "pair": SuperpositionForecaster(MovingAverageForecaster(1), MovingAverageForecaster()),
    "trend": StructuralTrendForecaster(PolygonalRegression(0), anchor=True),
    "growth": GrowthCycleForecaster("exponential", n_periods=0, limit=1000.0),
}


@pytest.mark.parametrize("gaps", [[20], [35, 36, 47], [57, 58, 59], [0, 1, 30, 59]], ids=str)
def test_missing_values_keep_to_the_season(gaps):
    whole, holed = (
        AutoSuperpositionForecaster().fit(y, fh=range(1, 13))
        for y in (SEASONAL + 0.1 * NOISE, (SEASONAL + 0.1 * NOISE).mask(np.isin(T, gaps)))
    )
    assert holed.predict().index.equals(whole.predict().index)
    assert_allclose(holed.predict(), whole.predict(), atol=1.0)
    assert holed.predict_interval().notna().all(axis=None)


def test_missing_values_at_the_end_lengthen_the_horizon_until_they_come():
    y, forecaster = SEASONAL + NOISE, SmoothingForecaster(0.5, True, 0.1)
    late = forecaster.clone().fit(y.mask(T > 57))
    early = forecaster.clone().fit(y[:58])
    pd.testing.assert_frame_equal(late.predict_interval([1]), early.predict_interval([3]))
    late.update(y[58:], update_params=False)
    assert_allclose(late.predict([1]), forecaster.clone().fit(y).predict([1]))


def test_an_absent_row_is_a_missing_value_and_neither_is_an_error_of_a_backtest():
    y, last = SEASONAL + NOISE, MovingAverageForecaster(1)
    errors = rolling_errors(last, y.drop(MONTHS[50]))[1]
    assert_allclose(errors, y.mask(T == 50).diff()[30:])


# The values rise by the row, so on the clock the nights and weekends make a sawtooth.
@pytest.mark.filterwarnings("ignore:The series has a season of")
@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("name", FORECASTERS)
def test_dates_as_read_csv_gives_them(name, calendar):
    times, forecaster = CALENDARS[calendar], FORECASTERS[name]
    y = pd.Series(100 + T + 0.1 * NOISE, times)
    fitted = forecaster.clone().fit(y[:52], fh=[1, 2, 3])
    assert list(fitted.predict().index) == list(times[52:55])
    assert list(fitted.predict_residuals(y).index) == list(times)
    table = fitted.update_predict(y[52:58], ExpandingWindowSplitter([1, 2], 1), update_params=False)
    assert list(table.index) == list(times[53:58])
    for i in (52, 53, 54):
        fitted.update(pd.Series([y.iloc[i]], [times[i]]), update_params=i == 53)
    assert list(fitted.predict().index) == list(times[55:58])
    cv = ExpandingWindowSplitter([1, 2, 3], 52, 4)
    assert evaluate(forecaster, cv, y, error_score="raise").iloc[:, 0].max() < 0.2


def test_evaluate_with_X_and_a_gapped_horizon():
    X = pd.DataFrame({"price": NOISE}, MONTHS)
    forecaster = SuperpositionForecaster(AutoregressiveForecaster(0), SmoothingForecaster())
    cv, scoring = ExpandingWindowSplitter([3], 50, 3), MeanAbsoluteError()
    table = evaluate(forecaster, cv, 5 + 3 * X["price"], X, scoring=scoring, error_score="raise")
    assert table["test_MeanAbsoluteError"].max() < 1e-6


def test_in_sample_forecasts_are_one_step_ahead_and_the_first_look_back():
    y = SEASONAL + NOISE
    fitted = MovingAverageForecaster(12, 12).fit(y)
    assert_allclose(fitted.predict_residuals(), y.diff(12).fillna(y.diff(-12)))
    assert_allclose(fitted.predict([-1, 0, 1]), y[46:49])
    bounds = fitted.predict_interval([-1, 1]).to_numpy()
    assert_allclose(*np.diff(bounds))
    with pytest.raises(ValueError, match="none before its start"):
        fitted.predict([-60])


def test_in_sample_forecasts_of_a_pair_are_its_backtest():
    y = SEASONAL + NOISE
    pair = SuperpositionForecaster(MovingAverageForecaster(3), SmoothingForecaster(0.5))
    assert_allclose(pair.clone().fit(y).predict_residuals()[30:], rolling_errors(pair, y)[1])


def test_in_sample_forecasts_of_an_arima_base_are_its_own():
    y = pd.Series(NOISE.cumsum(), MONTHS)
    pair = SuperpositionForecaster(SARIMAX((1, 1, 0)), MovingAverageForecaster(), n_residuals=5)
    fh = ForecastingHorizon(MONTHS[5:50], is_relative=False)
    expected = SARIMAX((1, 1, 0)).fit(y).predict(fh)
    assert_allclose(pair.fit(y).predict_components(fh)["base"], expected)


@pytest.mark.parametrize("forecaster", [AutoSuperpositionForecaster(), SSAForecaster()], ids=repr)
def test_detrender_and_reconciler(forecaster):
    y = SEASONAL + NOISE
    detrended = Detrender(forecaster).fit_transform(y)
    assert detrended.notna().all()
    assert detrended.std() < y.std() / 2
    assert (Detrender(forecaster) * NaiveForecaster()).fit(y).predict([1]).notna().all()

    parts = {"a": y, "b": 2 * SEASONAL + NOISE[::-1]}
    panel = pd.concat(parts, names=["shop", "month"]).to_frame("y")
    with pytest.warns(UserWarning, match="__total"):
        forecast = ReconcilerForecaster(forecaster).fit(panel, fh=[1, 2]).predict()["y"]
    assert_allclose(forecast["__total"], forecast["a"] + forecast["b"])


@pytest.mark.parametrize("name", FORECASTERS)
def test_a_second_fit_forgets_the_first(name):
    y, forecaster = pd.Series(100 + T + 0.1 * NOISE, CALENDARS["holidays"]), FORECASTERS[name]
    again = forecaster.clone().fit(pd.Series(300 + 2 * T + NOISE, DAYS[:60])).fit(y[:40])
    pd.testing.assert_series_equal(again.predict([1]), forecaster.clone().fit(y[:40]).predict([1]))


@pytest.mark.parametrize("calendar", ["closed on Sundays", "opening hours"])
def test_sktimes_members_work_on_opening_hours(calendar):
    y, X = pd.Series(NOISE.cumsum()), pd.DataFrame({"x": np.cos(T)})
    pair = SuperpositionForecaster(SARIMAX((1, 1, 0)), PolynomialTrendForecaster())
    expected = pair.clone().fit(y[:57], X[:57]).predict([1, 2, 3], X[57:])
    y, X = (each.set_axis(CALENDARS[calendar]) for each in (y, X))
    assert_allclose(pair.fit(y[:57], X[:57]).predict([1, 2, 3], X[57:]), expected)


@pytest.mark.parametrize(
    "forecaster",
    [AutoregressiveForecaster(0), StructuralTrendForecaster(PolygonalRegression(0))],
    ids=["member", "trend"],
)
def test_X_needs_no_row_for_a_holiday_within_the_horizon(forecaster):
    X = pd.DataFrame({"price": NOISE}, CALENDARS["holidays"])
    y = 5 + 3 * X["price"]
    fitted = forecaster.clone().fit(y[:31], X[:31], fh=[1, 2, 3])
    assert_allclose(fitted.predict(X=X[31:33]), [y.iloc[31], y[31:33].mean(), y.iloc[32]])
    with pytest.raises(ValueError, match="2021-04-15"):
        fitted.predict(X=X[31:32])


def test_residuals_of_an_array():
    residuals = MovingAverageForecaster(1).fit(NOISE).predict_residuals()
    assert_allclose(np.ravel(residuals)[1:], np.diff(NOISE))


def test_zeros_before_a_launch_do_not_hide_the_season():
    y = (SEASONAL + NOISE).mask(T < 20, 0.0)
    assert AutoSuperpositionForecaster().fit(y).sp_ == (12,)


def test_a_floor_above_the_data_is_questioned():
    with pytest.warns(UserWarning, match="floor=500 is above most"):
        AutoSuperpositionForecaster(floor=500).fit(SEASONAL)
