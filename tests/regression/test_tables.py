"""Categories, sparse input, return_std and tables without a time, in every regressor."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from statsmodels.regression.linear_model import WLS

from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)
from skmodreg.plotting import TrendDisplay

RNG = np.random.default_rng(0)
X = pd.DataFrame({"shop": RNG.choice(["north", "east", "west"], 60), "t": np.arange(60.0)})
X["z"] = RNG.normal(size=60)
ENCODED = pd.get_dummies(X, drop_first=True, dtype=float).iloc[:, [0, 2, 3, 1]]
Y = 10 / (1 + np.exp(4 - X["t"] / 6)) + ENCODED @ [0, 2, -3, 1] + RNG.normal(0, 0.1, 60)
every_model = pytest.mark.parametrize(
    "model",
    [
        ModularRegression(time_column="t"),
        PolygonalRegression(2, time_column="t"),
        ContinuousSwitchingRegression(1, time_column="t", time_domain="discrete"),
        StructuralBreakRegression(2, time_column="t"),
        BoundedGrowthTrend("logistic", time_column="t"),
    ],
    ids=lambda model: type(model).__name__,
)


@every_model
def test_categories_and_sparse_dummies_fit_as_dense_dummies_do(model):
    expected = clone(model).fit(ENCODED, Y).predict(ENCODED)
    fit = clone(model).fit(X, Y)
    assert_allclose(fit.predict(X), expected, atol=1e-5)
    assert_allclose(fit.predict(X[-1:].astype({"shop": "category"})), expected[-1:], atol=1e-5)
    assert "shop[west]" in fit.summary()
    TrendDisplay.from_estimator(fit, X, Y, coverage=None).figure_.clear()
    matrix = sparse.csr_array(ENCODED)
    fit = clone(model).set_params(time_column=0).fit(matrix, Y)
    assert_allclose(fit.predict(matrix), expected, atol=1e-5)


@every_model
def test_return_std_points_to_the_intervals(model):
    with pytest.raises(ValueError, match="prediction_intervals"):
        clone(model).fit(ENCODED, Y).predict(ENCODED, return_std=True)


def test_return_std_of_a_table_without_layers_is_that_of_least_squares():
    w = np.resize([1.0, 3.0], 60)
    model = ModularRegression(0, layer_columns="all", loss="squared_error").fit(X, Y, w)
    design = np.column_stack([np.ones(60), ENCODED])
    expected = WLS(Y, design, w).fit().get_prediction(design, weights=w.mean())
    assert_allclose(model.predict(X, return_std=True), [expected.predicted, expected.se_obs])


@pytest.mark.parametrize("loss", ["absolute_error", "squared_error"])
def test_return_std_of_a_table_is_the_size_of_new_errors(loss):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(3300, 3))
    y = 5 * np.abs(np.abs(table @ [1, 1, 0]) - 1 + table[:, 2]) + rng.normal(size=3300)
    model = ModularRegression(2, layer_columns="all", loss=loss).fit(table[:300], y[:300])
    mean, std = model.predict(table[300:], return_std=True)
    assert np.std((y[300:] - mean) / std) == pytest.approx(1, abs=0.1)


def test_a_parameter_names_all_levels_of_a_column_and_the_declared_first_is_the_reference():
    ordered = X.astype({"shop": pd.CategoricalDtype(["south", "west", "north", "east"])})
    model = ContinuousSwitchingRegression(3, time_column="t", shared_columns=["shop", "z"])
    assert_allclose(model.fit(ordered, Y).covariate_coef_, [5, 3, 1], atol=0.3)


@pytest.mark.parametrize(
    ("shop", "message"),
    [
        ([None, *X["shop"][1:]], "'shop' of X contains NaN, first in row 0"),
        (["n/a", *map(str, range(59))], "holds text"),
        ([f"id{i}" for i in range(60)], "60 levels in 60 rows"),
    ],
)
def test_text_that_is_no_category_is_refused(shop, message):
    with pytest.raises(ValueError, match=message):
        PolygonalRegression(0, time_column="t").fit(X.assign(shop=shop), Y)


def test_an_unseen_level_is_named():
    model = PolygonalRegression(0, time_column="t").fit(X, Y)
    with pytest.raises(ValueError, match="level 'south' in row 0"):
        model.predict(X.assign(shop="south"))


def test_a_table_without_a_time_gets_a_warning():
    table = np.random.default_rng(1).normal(size=(60, 3))
    with pytest.warns(UserWarning, match="time_column.*layer_columns"):
        PolygonalRegression(0).fit(table, Y)
    PolygonalRegression(0, time_column=-3).fit(table, Y)
    PolygonalRegression(0).fit(ENCODED.sample(45, random_state=0).to_numpy(), Y[:45])
    ModularRegression(layer_columns="all").fit(table, Y)
