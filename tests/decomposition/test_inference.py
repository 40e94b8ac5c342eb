"""Intervals, bands and plots of the two regressors with cycles."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

from skmodreg import PolygonalRegression
from skmodreg.decomposition import GrowthCycleDecomposition, HarmonicRegression
from skmodreg.forecasting import StructuralTrendForecaster
from skmodreg.inference import confidence_band, confidence_intervals, prediction_intervals

T = np.arange(80.0)
X = T[:, None]
NOISE = np.random.default_rng(0).normal(size=80)
TREND = 20 + 100 / (1 + np.exp(-0.15 * (T - 35)))
WAVE = 4 * np.sin(2 * np.pi * T / 10.5)
QUICK = {"n_resamples": 39, "random_state": 0}


def holds(table, truth):
    return [
        table.at[name, "lower"] < value < table.at[name, "upper"] for name, value in truth.items()
    ]


def test_known_periods_get_the_intervals_of_least_squares():
    price = np.random.default_rng(1).normal(size=80)
    table, y = pd.DataFrame({"t": T, "price": price}), WAVE + 0.1 * T + 2 * price + NOISE
    model = HarmonicRegression(periods=[10.5], degree=1).fit(table, y)
    found = confidence_intervals(model, table, y, autocorrelation=0.0, random_state=0)
    angle = 2 * np.pi * T / 10.5
    expected = sm.OLS(y, np.c_[T, price, np.sin(angle), np.cos(angle), T**0]).fit().conf_int()
    rows = found.loc[["slope_1", "coef_price"], ["lower", "upper"]].to_numpy()
    assert_allclose(rows.mean(axis=1), expected[:2].mean(axis=1), rtol=0.02)
    assert_allclose(np.ptp(rows, axis=1), np.ptp(expected[:2], axis=1), rtol=0.12)


def test_intervals_of_a_free_period_cover():
    hits = []
    for noise in np.random.default_rng(0).normal(size=(30, 80)):
        model = HarmonicRegression(1).fit(X, WAVE + noise)
        table = confidence_intervals(model, X, WAVE + noise, coverage=0.8, **QUICK)
        hits.append(holds(table, {"period_1": 10.5, "amplitude_1": 4}))
    assert 0.68 <= np.mean(hits) <= 0.93


def test_the_error_of_a_decomposition_is_that_of_repeated_series():
    model = GrowthCycleDecomposition("logistic", n_periods=1, amplitude="constant", baseline="free")
    fits = []
    for noise in np.random.default_rng(1).normal(size=(25, 80)):
        model.fit(X, TREND + WAVE + noise)
        fits.append([model.trend_.limit_, model.periods_[0], model.amplitudes_[0]])
    y, truth = TREND + WAVE + NOISE, {"limit": 120, "period_1": 10.5, "amplitude_1": 4}
    table = confidence_intervals(model.fit(X, y), X, y, autocorrelation=0.0, **QUICK)
    assert_allclose(table.loc[list(truth), "standard_error"], np.std(fits, axis=0), rtol=0.35)
    assert all(holds(table, truth))
    assert table.at["limit", "estimate"] == model.trend_.limit_


def test_a_withheld_limit_of_a_decomposition_is_open():
    y = np.exp(T / 20) + WAVE + NOISE
    with pytest.warns(UserWarning, match="still exponential"):
        model = GrowthCycleDecomposition("logistic", periods=[10.5]).fit(X, y)
    limit = confidence_intervals(model, X, y, **QUICK).loc["limit"]
    assert (np.isnan(limit["estimate"]), limit["upper"]) == (True, np.inf)


@pytest.mark.parametrize(
    "params",
    [{"curve": "gompertz", "trend_from": "technical"}, {"curve": "exponential", "on": "rates"}],
)
def test_bands_of_a_decomposition_hold_the_truth(params):
    trend = 50 * np.exp(2 - 2 * np.exp(-T / 20))
    truth = trend * np.exp(WAVE / 100) if "on" in params else trend + WAVE
    model = GrowthCycleDecomposition(n_periods=1, amplitude="constant", **params)
    model.fit(X, y := truth + 0.3 * NOISE)
    band, new = (f(model, X, y, **QUICK) for f in (confidence_band, prediction_intervals))
    assert np.mean((band["lower"] <= truth) & (truth <= band["upper"])) > 0.8
    assert np.mean((new["lower"] <= y) & (y <= new["upper"])) > 0.9
    assert np.median((new["upper"] - new["lower"]) / truth) < 0.1


def test_a_forecaster_of_cycles_has_intervals():
    y = pd.Series(WAVE + 0.5 * NOISE)
    forecaster = StructuralTrendForecaster(HarmonicRegression(), new_breaks=False, **QUICK)
    forecaster.fit(y[:70])
    lower, upper = forecaster.predict_interval(np.arange(1, 11), coverage=0.9).to_numpy().T
    assert np.all((lower < WAVE[70:]) & (WAVE[70:] < upper))
    assert_allclose(upper - lower, 2 * 1.645 * 0.5, rtol=0.35)


def test_a_line_scores_as_in_the_break_models():
    y, weights = 1e3 * (T + NOISE), np.linspace(1, 5, 80)
    scores = [
        model.fit(X, y, weights).selection_["criterion"].iloc[0]
        for model in (HarmonicRegression(0, degree=1), PolygonalRegression(max_breakpoints=0))
    ]
    assert scores[0] == pytest.approx(scores[1])


@pytest.mark.parametrize("estimator", [HarmonicRegression, GrowthCycleDecomposition])
def test_sizes_without_effect_and_the_largest_size_are_pointed_out(estimator):
    y = WAVE + 0.1 * NOISE + (0 if estimator is HarmonicRegression else TREND)
    with pytest.warns(UserWarning, match="n_periods is ignored beside periods"):
        estimator(n_periods=2, periods=[10.5]).fit(X, y)
    assert "reached max_periods" in estimator(max_periods=1).fit(X, y).summary()
    assert "reached max_periods" not in estimator(max_periods=2).fit(X, y).summary()


def test_a_limit_has_the_standard_error_of_least_squares():
    def formula(t, baseline, limit, rate, center, sine, cosine):
        angle = 2 * np.pi * t / 10.5
        trend = baseline + (limit - baseline) / (1 + np.exp(-rate * (t - center)))
        return trend + sine * np.sin(angle) + cosine * np.cos(angle)

    y = TREND + WAVE + NOISE
    model = GrowthCycleDecomposition("logistic", periods=[10.5], amplitude="constant").fit(X, y)
    table = confidence_intervals(model, X, y, **QUICK)
    covariance = curve_fit(formula, T, y, [20, 120, 0.15, 35, 4, 0])[1]
    assert_allclose(table["standard_error"][:4], np.sqrt(np.diag(covariance))[:4], rtol=1e-3)
