"""The polynomial procedure against the tables of its paper."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from skmodreg import PolygonalRegression
from skmodreg.datasets import load_oil_imports, make_broken_trend

T = np.arange(1, 33)[:, None]


def fit(**parameters):
    y = load_oil_imports()["imports"].replace(5436.982, 5036.982)
    return PolygonalRegression(solver="polynomial", **parameters).fit(T, y)


def test_table_of_degrees():
    table = fit().degrees_
    assert table["degree"].tolist() == [3, 4, 5, 6]
    assert_allclose(table["f"], [50.5511, 47.2397, 58.2148, 49.1551], atol=5e-5)
    assert_allclose(table["r"], [0.918773, 0.935402, 0.958123, 0.960134], atol=5e-7)
    assert_allclose(table["sigma"], [940.2844, 857.6131, 707.7772, 704.6103], atol=1e-4)
    assert table["chosen"].tolist() == [False, False, True, False]


def test_f_has_more_than_one_peak():
    f = fit(degrees=(2, 8)).degrees_.set_index("degree")["f"]
    assert_allclose(f[[2, 8]], [77.6, 169.8], atol=0.05)


def test_significant_terms():
    row = fit(terms="significant").degrees_.query("chosen").squeeze()
    assert row["terms"] == (1, 2, 4, 5)
    assert_allclose(row[["r", "f", "sigma"]].tolist(), [0.95727, 73.9578, 701.438], rtol=1e-6)


def test_candidates():
    roots = fit().candidates_.groupby("derivative")["time"].agg(list)
    assert_allclose(roots[1], [4.17996, 12.36942], atol=5e-6)
    assert_allclose(roots[2], [7.48834, 19.35513, 26.69020], atol=5e-6)


@pytest.mark.parametrize(
    ("breaks", "coef", "statistics"),
    [
        (
            [5, 11, 26],
            [5160.653, 708.931, -1327.971, 984.303, 28.450],
            [0.9824639, 187.412, 2.7277653, 204516.75],
        ),
        (
            [5, 11],
            [5154.710, 711.903, -1337.310, 996.202],
            [0.9823765, 257.819, 2.9466853, 198185.99],
        ),
    ],
)
def test_the_papers_polygons(breaks, coef, statistics):
    model = fit(breakpoints=breaks)
    assert_allclose(model.hinge_coef_, coef, atol=6e-4)
    row = model.variants_.squeeze()
    assert_allclose(
        row[["r", "f", "critical_f", "residual_variance"]].tolist(), statistics, rtol=2e-6
    )
    design = np.column_stack([np.ones(32), T, np.maximum(T - breaks, 0)])
    assert row["condition_number"] == pytest.approx(np.linalg.cond(design.T @ design))


@pytest.mark.parametrize("terms", ["all", "significant"])
@pytest.mark.parametrize("knots", ["free", "observed"])
def test_the_procedure_ends_at_a_pair_as_good_as_the_papers(terms, knots):
    model = fit(terms=terms, knots=knots)
    assert model.n_breakpoints_ == 2
    assert model.objective_ <= fit(breakpoints=[5, 11]).objective_ == pytest.approx(5549206, abs=3)
    assert model.variants_["chosen"].idxmax() == model.variants_["f"].idxmax()
    assert not model.optimal_


def test_the_experts_choice_of_candidates():
    model = fit(candidates=fit().candidates_["time"][[0, 2, 4]], knots="observed")
    assert model.variants_["n_breakpoints"].max() == 3
    assert model.breakpoints_.tolist() == [6, 10]
    assert model.objective_ == pytest.approx(4892304, abs=1)


@pytest.mark.parametrize("k", [0, 1, 3, 7])
def test_a_number_of_breaks_is_kept_to(k):
    assert fit(n_breakpoints=k).n_breakpoints_ == k


def test_weights_and_covariates_against_statsmodels():
    X, y = make_broken_trend(60, 1, random_state=0)
    rng = np.random.default_rng(0)
    z, w = rng.normal(size=60), rng.uniform(0.5, 2, 60)
    model = PolygonalRegression(solver="polynomial").fit(np.column_stack([X, z]), y + z, w)
    cubic = sm.WLS(y + z, np.column_stack([np.vander(X[:, 0] / 60, 4), z]), w).fit()
    assert model.degrees_["f"][0] == pytest.approx(cubic.fvalue)
    assert model.n_breakpoints_ == 1
    assert model.covariate_coef_ == pytest.approx(1, abs=0.05)


def test_auto_keeps_to_max_breakpoints():
    assert fit(max_breakpoints=1).n_breakpoints_ == 1
