"""Models written piece by piece, and the polynomial behind a polygon."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmodreg import ModularRegression, PolygonalRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.solvers.modular import Formula

X, Y = load_oil_imports(return_X_y=True)
PRICE = np.random.default_rng(0).normal(5, 1, 32)


def evaluate(equation, t, **columns):
    """Evaluate each line where its condition holds, which must be exactly one."""
    lines = re.findall(r"^\w+ = (.*)  for (.*)$", equation, re.MULTILINE)
    (value,) = (
        eval(formula, {"t": t, **columns}) for formula, when in lines if eval(when, {"t": t})
    )
    return value


@pytest.mark.parametrize(
    "model",
    [ModularRegression(2), ModularRegression(2, extrapolation="formula"), PolygonalRegression(2)],
)
def test_the_pieces_are_what_predict_evaluates(model):
    equation = model.fit(X.assign(price=PRICE), Y + 300 * PRICE).equation(9, form="piecewise")
    new = pd.DataFrame({"year": np.linspace(1900, 2100, 401), "price": 2.0})
    found = [evaluate(equation, t, price=2.0) for t in new["year"]]
    assert_allclose(found, model.predict(new), rtol=1e-6, atol=0.01)


@given(st.integers(0, 10**6), st.integers(0, 4), st.sampled_from([1, -1]))
def test_a_formula_equals_its_pieces_at_all_times(seed, n_layers, outer):
    coef = np.random.default_rng(seed).integers(-3, 4, (n_layers + 1, 2)).astype(float)
    formula, t = Formula(coef, outer), np.linspace(-30, 30, 601)
    folds, lines = formula.pieces()
    intercepts, slopes = lines[folds.searchsorted(t)].T
    assert_allclose(intercepts + slopes * t, formula(t), atol=1e-9)
    assert np.all(np.diff(lines[:, 1]) != 0)


def test_a_line_is_one_piece_and_a_bad_form_is_refused():
    model = ModularRegression(0).fit(X, Y)
    assert model.equation(form="piecewise") == model.equation()
    with pytest.raises(ValueError, match="form must be one of"):
        model.equation(form="hinge")


def test_the_polynomial_is_that_of_least_squares():
    w = np.linspace(1, 3, 32)
    model = PolygonalRegression(solver="polynomial", time_origin=1972).fit(X, Y, w)
    t = X["year"] - 1972
    expected = np.polyfit(t, Y, model.polynomial_.degree(), w=w**0.5)[::-1]
    assert_allclose(model.polynomial_.convert().coef, expected)
    for time, order in model.candidates_.itertuples(index=False):
        assert model.polynomial_.deriv(order)(time - 1972) == pytest.approx(0, abs=1e-6)
    assert model.orthogonal_coef_[0] == pytest.approx(np.average(Y, weights=w))


def test_the_statistics_are_those_of_a_regression_on_hinges():
    w = np.linspace(1, 3, 32)
    model = PolygonalRegression(2).fit(X.assign(price=PRICE), Y, w)
    hinges = np.maximum(X.to_numpy() - model.breakpoints_, 0)
    fit = sm.WLS(Y, np.column_stack([np.ones(32), X, hinges, PRICE]), w).fit()
    found = model.statistics_[["r2", "f", "residual_variance", "model_df", "residual_df"]]
    assert_allclose(found, [fit.rsquared, fit.fvalue, fit.scale, fit.df_model, fit.df_resid])
    assert not hasattr(PolygonalRegression(1, loss="absolute_error").fit(X, Y), "statistics_")
