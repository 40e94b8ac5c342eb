"""The local search of ModularRegression, against proofs, linear programs and known formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.inspection import partial_dependence
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import KFold, cross_val_score

from skmodreg import ModularRegression
from skmodreg.datasets import make_broken_trend
from skmodreg.inference import confidence_intervals, prediction_intervals
from tests.brute_force import loss_params, random_case

LOSSES = ["absolute_error", "squared_error", "quantile"]
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(300, 3)), columns=["a", "b", "c"])
TRUTH = TABLE.eval("c + abs(1 - 0.5 * c - abs(a + b))")
Y = TRUTH + RNG.normal(0, 0.05, 300)


def on_table(n_layers, **params):
    return ModularRegression(n_layers, layer_columns="all", **params)


@pytest.mark.parametrize("loss", LOSSES)
def test_it_comes_close_to_the_proven_loss(loss):
    ratios = []
    for seed, n_layers, min_segment in [(0, 1, 0), (1, 2, 0), (2, 2, 3), (3, 3, 0)]:
        X, y, w = random_case(seed, 24)
        model = ModularRegression(n_layers, **loss_params(loss, 0.2), min_segment=min_segment)
        proven = model.fit(X, y, w).objective_
        ratios.append(model.set_params(solver="fast").fit(X, y, w).objective_ / proven)
        assert not model.optimal_
        assert model.segments_["n_samples"].min() >= min_segment
    assert min(ratios) > 1 - 1e-7
    assert np.mean(ratios) < 1.05


@pytest.mark.parametrize("n", [200, 1500])
def test_no_layer_is_the_exact_quantile_regression(n):
    X, y = RNG.normal(size=(n, 3)), RNG.standard_t(2, n)
    line = QuantileRegressor(quantile=0.8, alpha=0).fit(X, y)
    model = on_table(0, loss="quantile", quantile=0.8, solver="fast").fit(X, y)
    assert model.objective_ / n == pytest.approx(mean_pinball_loss(y, line.predict(X), alpha=0.8))


def test_it_is_repeatable_and_never_worse_with_a_further_layer():
    models = [on_table(n_layers, solver="fast").fit(TABLE, Y) for n_layers in range(4)]
    assert np.all(np.diff([model.objective_ for model in models]) <= 0)
    assert_allclose(models[2].predict(TABLE), TRUTH, atol=0.08)
    assert_array_equal(on_table(2).fit(TABLE, Y).layer_coef_, models[2].layer_coef_)


def test_collinear_columns_and_a_leading_category_do_no_harm():
    X = TABLE.assign(twin=2 * TABLE["a"], near=TABLE["b"] + 1e-9 * Y, one=1.0)
    X.insert(0, "kind", np.where(np.arange(300) % 3, "p", "q"))
    model = on_table(2, loss="squared_error").fit(X, Y + (X["kind"] == "q"))
    assert_allclose(model.predict(X), TRUTH + (X["kind"] == "q"), atol=0.12)
    assert_array_equal(model.layer_coef_[:, -3:], 0)


def test_a_table_is_written_by_its_names_and_has_intervals():
    model = on_table(1, loss="squared_error").fit(
        TABLE, TABLE.eval("abs(a + b) + 2 * c") + Y - TRUTH
    )
    assert "No proof is in reach" in model.summary()
    assert model.equation(form="layers") in model.summary()
    wide, names = 3 * TABLE, dict(3 * TABLE)
    exec(model.equation(12, form="layers").replace("|z0|", "abs(z0)"), names)
    assert_allclose(names["y"], model.predict(wide), atol=1e-8)
    curve = partial_dependence(model, TABLE, ["c"], grid_resolution=3)
    assert_allclose(np.diff(curve["average"][0]) / np.diff(curve["grid_values"][0]), 2, atol=0.05)
    fit = model, TABLE, TABLE.eval("abs(a + b) + 2 * c") + Y - TRUTH
    options = {"n_resamples": 39, "random_state": 0}
    slope = confidence_intervals(*fit, **options).loc["mean_slope_c"]
    assert 1.97 < slope["lower"] < slope["upper"] < 2.03
    band = prediction_intervals(*fit, **options)
    assert 0.9 < fit[2].between(band["lower"], band["upper"]).mean() < 0.99


def test_auto_takes_it_only_where_no_proof_is_in_reach():
    X, y = make_broken_trend(200, 3, random_state=0)
    assert ModularRegression(2).fit(X, y).solver_ == "exact"
    assert ModularRegression(5).fit(X, y).solver_ == "fast"
    assert on_table("auto").fit(TABLE, Y).n_layers_ == 2


def test_concrete(data_dir):
    table = pd.read_csv(data_dir / "concrete.csv")
    folds = KFold(5, shuffle=True, random_state=0)
    model = on_table(3, loss="squared_error")
    assert cross_val_score(model, table.iloc[:, :-1], table.iloc[:, -1], cv=folds).mean() > 0.83


@pytest.mark.parametrize("loss", LOSSES)
def test_an_exact_fit_gets_no_needless_layer(loss):
    model = on_table(3, loss=loss).fit(TABLE, TABLE.eval("abs(a + 2 * b)"))
    assert (model.n_layers_, model.optimal_) == (1, True)


@pytest.mark.parametrize("seed", range(3))
def test_three_layers_on_few_points_reach_the_optimum(seed):
    X, y = np.arange(10)[:, None], np.random.default_rng(seed).normal(size=10).cumsum()
    proven = ModularRegression(3).fit(X, y).objective_
    assert ModularRegression(3, solver="fast").fit(X, y).objective_ == pytest.approx(proven)
