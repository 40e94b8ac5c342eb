"""A regressor defined outside the package gets intervals, a plot and a forecaster."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from skmodreg.base import BaseTrendRegressor, FittedTrend
from skmodreg.forecasting import StructuralTrendForecaster
from skmodreg.inference import confidence_intervals
from skmodreg.plotting import TrendDisplay


class ParabolaTrend(FittedTrend):
    def __init__(self, data):
        super().__init__(data)
        self.coef = np.polyfit(data.t, data.y, 2, w=np.sqrt(data.w))

    def predict(self, t, covariates):
        return np.polyval(self.coef, t)

    def refit(self, y):
        return ParabolaTrend(self.data.with_target(y))

    def jacobian(self):
        return np.vander(self.data.t, 3)

    def parameters(self):
        scaling = self.data.scaling
        return {"curvature": self.coef[0] * scaling.y_scale / scaling.axis.span**2}


class Parabola(BaseTrendRegressor):
    def __init__(self, time_column=0, time_unit="auto", time_origin=None):
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin

    def fit(self, X, y, sample_weight=None):
        trend = ParabolaTrend(self._prepare(X, y, sample_weight))
        self._coef, self.objective_ = trend.coef, trend.loss_value * trend.loss_unit
        return self

    def _predict_scaled(self, t, covariates):
        return np.polyval(self._coef, t)

    def _fitted_trend(self, data):
        return ParabolaTrend(data)


T = np.arange(80.0)
Y = 3 + 0.01 * (T - 30) ** 2 + np.random.default_rng(0).normal(size=80)
OLS = sm.OLS(Y, np.vander(T, 3)).fit()


def test_it_gets_the_intervals_of_least_squares():
    model = Parabola().fit(T[:, None], Y)
    found = confidence_intervals(model, T[:, None], Y, autocorrelation=0, random_state=0)
    row = found.loc["curvature"]
    assert row["estimate"] == pytest.approx(OLS.params[0])
    assert_allclose(row[["lower", "upper"]], OLS.conf_int()[0], atol=0.3 * OLS.bse[0])


def test_it_gets_a_plot_with_a_band():
    model = Parabola().fit(T[:, None], Y)
    display = TrendDisplay.from_estimator(model, T[:, None], Y, n_resamples=99, random_state=0)
    assert_allclose(display.line_.get_ydata(), np.polyval(OLS.params, display.line_.get_xdata()))
    assert (display.band["upper"] > display.band["lower"]).all()
    plt.close(display.figure_)


def test_it_gets_a_forecaster_with_intervals():
    y = pd.Series(Y, pd.period_range("2015-01", periods=80, freq="M"))
    options = {"n_resamples": 99, "random_state": 0, "new_breaks": False}
    forecaster = StructuralTrendForecaster(Parabola(), **options).fit(y)
    expected = OLS.get_prediction(np.vander([80.0, 84.0], 3))
    assert_allclose(forecaster.predict([1, 5]), expected.predicted_mean)
    bounds = forecaster.predict_interval([1, 5], coverage=0.9)
    assert_allclose(bounds, expected.conf_int(obs=True, alpha=0.1), atol=0.6)
