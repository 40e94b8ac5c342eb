import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sktime.forecasting.naive import NaiveForecaster
from statsmodels.tsa.stattools import acf

from skmodreg import PolygonalRegression
from skmodreg.decomposition import GrowthCycleDecomposition
from skmodreg.forecasting import MovingAverageForecaster, SuperpositionForecaster, residual_report
from skmodreg.plotting import (
    DecompositionDisplay,
    ForecastDisplay,
    GrowthRatesDisplay,
    ResidualDisplay,
    ShiftFunctionDisplay,
)

T = np.arange(72)
MONTHS = pd.period_range("2015-01", periods=72, freq="M", name="month")
CYCLE, NOISE = 4 * np.sin(2 * np.pi * T / 12), np.random.default_rng(0).normal(0, 0.2, 72)
Y = pd.Series(100 - 80 * np.exp(-T / 20) + CYCLE + NOISE, MONTHS, name="sales")
X = MONTHS.to_frame()


def test_decomposition_of_shuffled_rows():
    order = np.random.default_rng(0).permutation(72)
    model = GrowthCycleDecomposition("exponential").fit(X.iloc[order], Y.iloc[order])
    display = DecompositionDisplay.from_estimator(model)
    display.figure_.draw_without_rendering()
    assert_allclose(display.lines_["data"].get_ydata(), Y)
    assert_allclose(display.lines_["season"].get_ydata(), CYCLE, atol=0.3)
    assert (display.axes_[0].get_ylabel(), display.axes_[-1].get_xlabel()) == ("sales", "month")
    with pytest.raises(TypeError, match="GrowthCycleDecomposition"):
        DecompositionDisplay.from_estimator(PolygonalRegression(0).fit(X, Y))


def test_the_shift_function_of_what_a_trend_leaves():
    y = 3.0 * T + CYCLE
    display = ShiftFunctionDisplay.from_estimator(PolygonalRegression(0).fit(X, y), X, y)
    assert_allclose(display.marks_.get_xdata(), [12], atol=0.1)
    assert display.ax_.get_xlabel() == "lag (months)"
    assert len(ShiftFunctionDisplay.from_series(np.ones(20)).periods) == 0


def test_the_shift_function_behind_a_search_over_a_pipeline():
    table, y = pd.DataFrame({"unused": NOISE, "t": T}), 3.0 * T + CYCLE
    steps = make_pipeline(make_column_transformer(("passthrough", ["t"])), PolygonalRegression(0))
    search = GridSearchCV(steps, {}, cv=2).fit(table, y)
    display = ShiftFunctionDisplay.from_estimator(search, table, y)
    assert_allclose(display.marks_.get_xdata(), [12], atol=0.1)


@pytest.mark.parametrize("index", [MONTHS, MONTHS.to_timestamp(), pd.RangeIndex(72)])
def test_a_forecast_with_its_base_and_correction(index):
    y, fh = Y.set_axis(index), [1, 2, 3]
    pair = SuperpositionForecaster(MovingAverageForecaster(1), MovingAverageForecaster(3))
    display = ForecastDisplay.from_estimator(pair.fit(y[:-3]), y[:-3], fh=fh, y_true=y[-3:])
    display.figure_.draw_without_rendering()
    drawn = {name: line.get_xydata() for name, line in display.lines_.items()}
    assert_allclose(drawn["forecast"][:, 1], pair.predict(fh))
    assert_allclose(drawn["base"][:, 1] + drawn["correction"][:, 1], pair.predict(fh))
    assert_allclose(drawn["forecast"][:, 0], drawn["actual"][:, 0])
    heights = display.band_.get_paths()[0].vertices[:, 1]
    assert np.isin(pair.predict_interval(fh, coverage=0.95), heights).all()
    assert len(display.plot(plt.subplots()[1]).axes_) == 1


def test_any_forecaster_and_one_series_of_a_panel():
    display = ForecastDisplay.from_estimator(NaiveForecaster().fit(Y), Y, fh=[1], coverage=None)
    assert (list(display.lines_), display.band_) == (["history", "forecast"], None)
    panel = pd.concat({"a": Y, "b": -Y}, names=["shop"]).to_frame()
    last = MovingAverageForecaster(1).fit(panel, fh=[1])
    display = ForecastDisplay.from_estimator(last, panel, instance="b")
    assert_allclose(display.lines_["forecast"].get_ydata(), -Y.iloc[-1])
    with pytest.raises(ValueError, match="instance="):
        ForecastDisplay.from_estimator(last, panel)


def test_residuals_are_put_in_order_of_time():
    model = PolygonalRegression(0).fit(X, Y)
    display = ResidualDisplay.from_estimator(model, X[::-1], Y[::-1])
    display.figure_.draw_without_rendering()
    errors = Y - model.predict(X)
    assert_allclose(display.residuals, errors)
    assert_allclose(display.autocorrelation_, acf(errors, nlags=18)[1:])
    assert_allclose(display.axes_[3].lines[-1].get_ydata(), np.sort(errors))


def test_long_heavy_tailed_and_constant_residuals():
    errors = np.random.default_rng(0).standard_t(3, 3000)
    display = ResidualDisplay.from_residuals(errors, report=residual_report(errors[:200]))
    assert [line.get_label() for line in display.axes_[2].lines] == ["normal", "stable"]
    assert display.axes_[3].lines[-1].get_ydata()[[0, -1]].tolist() == [errors.min(), errors.max()]
    assert ResidualDisplay.from_residuals([np.nan, 0, 0, 0]).autocorrelation_.isna().all()
    with pytest.raises(ValueError, match="3 residuals or more"):
        ResidualDisplay.from_residuals([1.0, 2.0])


def test_growth_rates_are_drawn_with_their_trends_and_oscillations():
    t = np.arange(80.0)
    y = np.exp(0.02 * t - 2 * np.exp(-t / 30) + 0.05 * np.sin(2 * np.pi * t / 10.5))
    model = GrowthCycleDecomposition("exponential", on="rates", n_periods=1).fit(t[:, None], y)
    display, rates = GrowthRatesDisplay.from_estimator(model, n_periods=[1]), model.rates_
    for lines in (display.lines_, DecompositionDisplay.from_estimator(model).lines_):
        assert_allclose(lines["rate"].get_ydata(), rates["rate"])
        assert_allclose(lines["technical_trend"].get_ydata(), rates["technical_trend"])
    assert list(display.oscillations["absolute"]) == ["oscillation", "period 10.5"]
    assert_allclose(display.axes_[2].lines[0].get_ydata(), rates["rate"] / rates["trend"] - 1)
    with pytest.raises(ValueError, match="on='rates'"):
        GrowthRatesDisplay.from_estimator(model.set_params(on="levels", limit=9).fit(t[:, None], y))
