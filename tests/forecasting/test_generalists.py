"""The local level and the theta method."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.seasonal import seasonal_decompose

from skmodreg.forecasting import LocalLevelForecaster, OptimizedThetaForecaster, rolling_errors
from skmodreg.solvers.recursions import local_level

T = np.arange(48)
NOISE = np.random.default_rng(0).normal(size=48)
Y = pd.Series((50 + T + NOISE.cumsum()) * np.array([1.2, 0.9, 1.1, 0.8])[T % 4])
FH = np.arange(1, 7)


@pytest.mark.parametrize("period", [1, 4])
def test_the_filter_is_the_conditional_normal_distribution(period):
    # With so few values, none can count as an outlier.
    n, shock, drift, season, change = period + 5, 0.3, 0.2, 2.0, 0.5
    t, y = np.arange(n + 3), NOISE[:n]
    common = np.minimum.outer(t, t)
    centring = (t[:, None] % period == t % period) - 1 / period
    covariance = 1e7 + shock * common + drift * np.outer(t, t) + (1 - shock) * np.eye(n + 3)
    covariance += (season + change / period * common) * centring
    weights = np.linalg.solve(covariance[:n, :n], covariance[:n, n:])
    mean = y[0] + (y - y[0]) @ weights
    variance = np.diag(covariance[n:, n:] - covariance[n:, :n] @ weights)
    innovations = np.linalg.solve(np.linalg.cholesky(covariance[:n, :n]), y - y[0])

    states, moments = np.zeros((1, 1, period + 4)), np.zeros((1, 5))
    states[..., -1] = moments[..., -1] = -np.inf
    block = np.array([[shock], [drift], [season], [change]])
    local_level(y[None].copy(), block, np.array([n]), states, moments)
    state = states[0, 0]
    assert_allclose(state[0] + np.arange(3) * state[1] + state[2 + t[n:] % period], mean, atol=1e-6)
    scale = np.average(innovations**2, weights=t[:n])
    assert_allclose(moments[0, :3], mean**2 + scale * variance, rtol=1e-5)


def test_one_pass_of_the_local_level_equals_refitting():
    y = Y.mask(T == 40, -1.0)
    each = (
        rolling_errors(LocalLevelForecaster(4), y, [1, 3], refit=refit) for refit in (False, True)
    )
    assert_allclose(*each, atol=1e-5)


@pytest.mark.parametrize("kind", [LocalLevelForecaster, OptimizedThetaForecaster])
def test_units_change_nothing_and_a_constant_stays(kind):
    forecast = kind(4).fit(Y).predict(FH)
    for unit in (1e-9, 1e12):
        assert_allclose(kind(4).fit(unit * Y).predict(FH), unit * forecast, rtol=1e-6)
    for constant in (0.0, 7.0, -3.0):
        assert_allclose(kind(4).fit(constant + 0 * Y).predict(FH), constant)


def test_the_local_level_discounts_an_outlier_but_follows_a_step():
    forecasts = [
        LocalLevelForecaster().fit(pd.Series(100 + NOISE + 30 * (start <= T))).predict([1]).item()
        for start in (47, 44)
    ]
    assert forecasts[0] < 106
    assert forecasts[1] > 126


def test_theta_by_brute_force():
    factors = seasonal_decompose(Y.to_numpy(), "multiplicative", period=4).seasonal
    z = Y.to_numpy() / factors
    trials = []
    for share, alpha in product(np.linspace(0, 1, 5), np.linspace(0.1, 1, 10)):
        drift, level, loss = share * np.polyfit(T, z, 1)[0], z[0], 0.0
        for t in T[1:]:
            error = z[t] - level - drift
            level, loss = level + drift + max(alpha, 1 / (t + 1)) * error, loss + error**2
        trials.append((loss, list((level + drift * FH) * factors[:6])))
    assert_allclose(OptimizedThetaForecaster(4).fit(Y).predict(FH), min(trials)[1])
