"""Switches at given times, and intercepts and slopes that are shared or absent."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg.datasets import make_switching_signal
from skmodreg.inference import break_test, chow_test, confidence_intervals

T = np.arange(3.0, 23)
#: The parameters of each model, and what they make of the intercept, time and a covariate.
MODELS = [
    ({"shared_columns": [0]}, "switch share switch"),
    ({"shared_columns": [0, 1]}, "switch share share"),
    ({"fit_intercept": "shared"}, "share switch switch"),
    ({"fit_intercept": "shared", "shared_columns": [0]}, "share share switch"),
    ({"fit_intercept": False}, "none switch switch"),
    ({"fit_intercept": False, "degree": 0}, "none none switch"),
    ({"fit_intercept": False, "shared_columns": [1]}, "none switch share"),
]


def sample(seed, t=T):
    rng = np.random.default_rng(seed)
    x = rng.normal(4, 1, len(t))
    return np.column_stack([t, x]), 5 + 0.3 * t + x * (1 + (t > 11)) + rng.normal(size=len(t))


def design(X, roles, switches, regime=None):
    regime = np.searchsorted(switches, X[:, 0]) if regime is None else regime
    columns = []
    for column, role in zip([np.ones(len(X)), *X.T], roles.split(), strict=True):
        if role == "switch":
            columns += [column * (regime == i) for i in range(len(switches) + 1)]
        elif role == "share":
            columns.append(column)
    return np.column_stack(columns)


@pytest.mark.parametrize(("params", "roles"), MODELS)
@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_the_search_agrees_with_enumeration(params, roles, seed):
    X, y = sample(seed, np.append(T, T[:5]))
    w = np.random.default_rng(seed).uniform(0.5, 2, len(y))
    pairs = [pair for pair in combinations(T[3:-4], 2) if pair[1] - pair[0] >= 4]
    designs = (design(X, roles, pair) * w[:, None] ** 0.5 for pair in pairs)
    least = min(np.linalg.lstsq(columns, y * w**0.5)[1][0] for columns in designs)
    model = Switching(2, time_domain="discrete", min_segment=4, **params).fit(X, y, w)
    assert model.optimal_
    assert_allclose([model.objective_, w @ (y - model.predict(X)) ** 2], least)
    for coef, role in zip(model.regime_coef_.T[: 1 + model.degree], roles.split(), strict=False):
        assert (np.ptp(coef) < 1e-9) == (role != "switch")
        assert (not coef.any()) == (role == "none")


@pytest.mark.parametrize(("params", "roles"), MODELS)
def test_the_integral_agrees_with_a_fine_sum_and_a_scan(params, roles):
    X, y = sample(0)
    w = np.linspace(1, 3, len(y))
    model = Switching(1, min_duration=4, **params).fit(X, y, w)
    fine = np.linspace(T[0], T[-1], 19_001)[1:] - 0.0005
    *columns, target, density = (np.interp(fine, T, column) for column in [*X.T, y, w])
    root = (0.001 * density) ** 0.5

    def loss(switch):
        rows = design(np.column_stack(columns), roles, [switch]) * root[:, None]
        return np.linalg.lstsq(rows, target * root)[1][0]

    assert model.optimal_
    assert model.objective_ == pytest.approx(loss(model.breakpoints_[0]), rel=1e-3)
    assert model.objective_ <= min(map(loss, np.arange(7, 18, 0.5))) * (1 + 1e-5)


@pytest.mark.parametrize(("params", "roles"), [({}, "switch switch switch"), *MODELS])
def test_a_given_switch_is_least_squares_on_dummies(params, roles):
    X, y = sample(1)
    model = Switching(breakpoints=[11], time_domain="discrete", **params).fit(X, y)
    expected = sm.OLS(y, design(X, roles, [11])).fit()
    assert (model.breakpoints_.tolist(), model.optimal_) == ([11], True)
    assert_allclose(model.predict(X), expected.fittedvalues)
    table = confidence_intervals(model, X, y, n_resamples=39, random_state=0)
    assert table.loc["breakpoint_1", ["lower", "upper"]].tolist() == [11, 11]
    assert table["standard_error"].iloc[-1] == pytest.approx(expected.bse[-1])
    pooled = sm.OLS(y, design(X, roles, [])).fit()
    found = chow_test(model, X, y, 11, autocorrelation=0.0)
    assert found.statistic == pytest.approx(expected.compare_f_test(pooled)[0])


def test_given_dates_and_a_shared_trend():
    months = pd.DataFrame({"month": pd.date_range("2020-01", periods=24, freq="MS")})
    y = 10 + 0.5 * np.arange(24) - 4 * (np.arange(24) > 14)
    model = Switching(breakpoints=["2021-03-01"], shared_columns=["month"], time_domain="discrete")
    assert_allclose(model.fit(months, y).regime_coef_, [[10, 0.5], [6, 0.5]])
    with pytest.raises(ValueError, match="given breakpoints"):
        break_test(model, months, y)


def test_auto_finds_one_switch_of_a_ratio():
    X, y = sample(2, np.arange(40.0) - 10)
    y -= 5 + 0.3 * X[:, 0]
    model = Switching(degree=0, fit_intercept=False, time_domain="discrete").fit(X, y)
    assert model.breakpoints_.tolist() == [11]
    assert_allclose(model.regime_coef_, [[0, 1], [0, 2]], atol=0.15)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"breakpoints": [30]}, "strictly between"),
        ({"breakpoints": [10, 10]}, "leaves a regime with fewer than 3"),
        ({"breakpoints": [10], "n_breakpoints": 2}, "breakpoints has 1 time"),
    ],
)
def test_bad_breakpoints(params, message):
    with pytest.raises(ValueError, match=message):
        Switching(**params).fit(*sample(0))


def test_a_multiplier_is_the_price_of_a_limit_that_binds():
    X, y = make_switching_signal()

    def fit(second):
        limits = {"min_duration": [3, second, 3, 3], "transition": 0.2, "tol": 1e-7}
        return Switching(solver="gradient", init=[5.2, 10.3, 14.8], **limits).fit(X, y)

    model = fit(5.0)
    price = (fit(5.001).objective_ - fit(4.999).objective_) / 0.002
    assert price > 0.1
    assert_allclose(model.multipliers_["min_duration"], [0, price, 0, 0], rtol=0.01)
