import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
)
from skmodreg.inference import confidence_intervals
from skmodreg.plotting import FitComparisonDisplay, LossProfileDisplay, TrendDisplay

T = np.arange(40)
NOISE = np.random.default_rng(0).normal(size=40)
Y = pd.Series(10 + np.minimum(T, 17.3) + 0.3 * NOISE, name="cost, $ or $")
X = pd.DataFrame({"year": 1980 + T})
TIMES = {
    "numbers": 1980 + T,
    "periods": pd.period_range("2001Q1", periods=40, freq="Q"),
    "zoned": pd.date_range("2021-03-27", periods=40, freq="h", tz="Europe/Berlin"),
    "durations": pd.to_timedelta(T, unit="min"),
}
BREAK_MODELS = [PolygonalRegression(1), ModularRegression(1), ContinuousSwitchingRegression(1)]
FEW = {"n_resamples": 39, "random_state": 0}


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("model", [*BREAK_MODELS, BoundedGrowthTrend("logistic")], ids=repr)
def test_every_model_on_every_kind_of_time(model, kind):
    table = pd.DataFrame({"when": TIMES[kind]})
    model = clone(model).fit(table, Y)
    display = TrendDisplay.from_estimator(model, table, Y, **FEW)
    display.figure_.draw_without_rendering()
    points, line = display.points_.get_xydata(), display.line_.get_xydata()
    assert_allclose(points[:, 1], Y)
    assert_allclose(np.interp(points[:, 0], *line.T), model.predict(table), atol=0.02)
    assert (display.band["lower"] <= display.trend).all()
    assert (display.band["upper"] >= display.trend).all()
    assert display.ax_.get_xlabel().startswith("when")
    assert display.ax_.get_ylabel() == r"cost, \$ or \$"
    n_breaks = len(getattr(model, "breakpoints_", []))
    assert len(display.break_lines_) == len(display.interval_lines_) == n_breaks
    for at, bar in zip(display.break_lines_, display.interval_lines_, strict=True):
        lower, upper = bar.get_xydata()[:, 0]
        assert points[0, 0] < lower <= at.get_xydata()[0, 0] <= upper < points[-1, 0]
    assert (display.limit_line_ is None) == bool(n_breaks)


def test_the_line_passes_through_a_break_between_observations():
    model = PolygonalRegression(1).fit(X.to_numpy(), 5 - np.abs(T - 17.3))
    display = TrendDisplay.from_estimator(model, X.to_numpy(), 5 - np.abs(T - 17.3), coverage=None)
    line = display.line_.get_xydata()
    assert_allclose(line[line[:, 1].argmax()], [1997.3, 5], atol=1e-9)
    assert display.band_ is None


def test_a_jump_is_drawn_upright():
    y = np.where(T > 17, 3.0, 1.0)
    model = ContinuousSwitchingRegression(1, degree=0, time_domain="discrete").fit(X, y)
    line = TrendDisplay.from_estimator(model, X, y, coverage=None).line_.get_xydata()
    assert_allclose(np.interp([1996.99, 1997.01], *line.T), [1, 3])


def test_bars_are_the_confidence_intervals_and_an_open_end_reaches_the_edge():
    table = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=40)})
    model = PolygonalRegression(1).fit(table, Y)
    intervals = confidence_intervals(model, table, Y, **FEW)
    ends = date2num(list(intervals.loc["breakpoint_1", ["lower", "upper"]]))
    (bar,) = TrendDisplay.from_estimator(model, table, Y, **FEW).interval_lines_
    assert_allclose(bar.get_xydata()[:, 0], ends, rtol=1e-12)
    intervals.loc["breakpoint_1", "upper"] = pd.NaT
    (bar,) = TrendDisplay.from_estimator(
        model, table, Y, intervals=intervals, **FEW
    ).interval_lines_
    assert_allclose(bar.get_xydata()[:, 0], [ends[0], date2num(table["day"].max())], rtol=1e-12)


def test_covariates_are_held_at_their_means():
    table, trend = pd.DataFrame({"price": NOISE + 3, "year": 1980 + T}), np.abs(T - 17.3)
    y = trend + 10 * table["price"].to_numpy()
    model = PolygonalRegression(1, time_column="year").fit(table, y)
    display = TrendDisplay.from_estimator(model, table, y, **FEW)
    assert_allclose(display.points_.get_ydata(), trend + 10 * table["price"].mean())


def test_a_log_fit_is_shown_in_the_datas_units_on_the_users_axes():
    ax, model = plt.subplots()[1], PolygonalRegression(1).fit(X, np.log(Y))
    display = TrendDisplay.from_estimator(
        model, X, np.log(Y), coverage=None, log=True, ax=ax, line_kw={"c": "red", "lw": 5}
    )
    assert_allclose(display.points_.get_ydata(), Y)
    assert (display.ax_, ax.get_yscale(), display.line_.get_color()) == (ax, "log", "red")


def test_sizes_side_by_side():
    model = ModularRegression(5)
    display = FitComparisonDisplay.from_estimator(model, X, Y)
    assert [len(panel.break_lines_) for panel in display.panels][:2] == [0, 1]
    loss = ModularRegression(1).fit(X, Y).objective_
    assert display.axes_[1].get_title() == f"n_layers=1: loss {loss:.4g}"
    assert not hasattr(model, "objective_")
    display = FitComparisonDisplay.from_estimator(PolygonalRegression(), X, Y, param_range=range(5))
    assert len(display.figure_.axes) == 5
    with pytest.raises(ValueError, match="needs 5 axes"):
        display.plot(plt.subplots(1, 2)[1])


@pytest.mark.parametrize("kind", ["numbers", "periods"])
@pytest.mark.parametrize("model", BREAK_MODELS, ids=repr)
def test_the_loss_is_least_at_the_marked_break(model, kind):
    table = pd.DataFrame({"when": TIMES[kind]})
    model = clone(model).fit(table, Y)
    display = LossProfileDisplay.from_estimator(model, table, Y, grid_resolution=20)
    line = display.line_.get_xydata()
    lowest = [display.break_line_.get_xydata()[0, 0], model.objective_]
    assert_allclose(line[line[:, 1].argmin()], lowest, rtol=1e-6)


def test_bad_arguments():
    with pytest.raises(NotFittedError):
        TrendDisplay.from_estimator(PolygonalRegression(), X, Y)
    with pytest.raises(TypeError, match="got StandardScaler"):
        TrendDisplay.from_estimator(make_pipeline(StandardScaler()).fit(X, Y), X, Y)
    with pytest.raises(ValueError, match="differ in length"):
        TrendDisplay.from_estimator(PolygonalRegression().fit(X, Y), X, Y[1:])
