"""The polynomial and its derivatives, fits beyond their data, and doses."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg import BoundedGrowthTrend, PolygonalRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.decomposition import GrowthCycleDecomposition
from skmodreg.plotting import GrowthRatesDisplay, PolynomialDisplay, TrendDisplay

X, Y = load_oil_imports(return_X_y=True)


@pytest.mark.parametrize("solver", ["polynomial", "exact"])
@pytest.mark.parametrize("dated", [False, True])
def test_the_polynomial_and_its_derivatives(solver, dated):
    table = pd.DataFrame({"year": pd.date_range("1973", periods=32, freq="YS")}) if dated else X
    display = PolynomialDisplay.from_estimator(
        PolygonalRegression(solver=solver).fit(table, Y), table, Y
    )
    display.figure_.draw_without_rendering()
    expected = np.polynomial.Polynomial.fit(X["year"], Y, 5)
    for order, name in enumerate(["polynomial", "first derivative", "second derivative"]):
        ends = display.lines_[name].get_ydata()[[0, -1]]
        assert_allclose(ends, expected.deriv(order)(np.array([1973, 2004])), rtol=1e-6)
    assert [len(ax.texts) for ax in display.axes_] == [0, 2, 3]


def test_only_a_polygon_has_a_polynomial():
    with pytest.raises(TypeError, match="PolygonalRegression"):
        PolynomialDisplay.from_estimator(BoundedGrowthTrend(), X, Y)


def test_a_trend_is_drawn_beyond_its_data():
    model = PolygonalRegression(2).fit(X, Y)
    line = TrendDisplay.from_estimator(model, X, Y, coverage=None, time_range=(1960, 2020)).line_
    assert_allclose(line.get_xdata()[[0, -1]], [1960, 2020])
    assert_allclose(line.get_ydata()[-1:], model.predict(pd.DataFrame({"year": [2020]})))


def test_doses_get_a_logarithmic_axis_that_holds_zero():
    doses = np.array([0, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4])[:, None]
    y = 1 + 1 / (1 + doses[:, 0] / 3e-8)
    model = BoundedGrowthTrend().fit(doses, y)
    display = TrendDisplay.from_estimator(model, doses, y, coverage=None)
    assert display.ax_.get_xscale() == "symlog"
    assert -1e-9 < display.ax_.get_xlim()[0] < 0
    assert abs(np.diff(display.line_.get_ydata())).max() < 0.02


def test_a_technical_trend_is_solid_only_where_a_whole_period_is_averaged():
    t = np.arange(61.0)
    model = GrowthCycleDecomposition("exponential", on="rates", periods=[9])
    model.fit(t[:, None], np.exp(0.02 * t - np.exp(-t / 30) + 0.05 * np.sin(2 * np.pi * t / 9)))
    lines = GrowthRatesDisplay.from_estimator(model, n_periods=[1]).axes_[0].lines
    (solid,) = (line for line in lines if line.get_label() == "technical trend")
    assert solid.get_xdata()[[0, -1]].tolist() == [5, 55]
