import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from skmodreg import PolygonalRegression
from skmodreg.datasets import load_oil_imports, make_broken_trend
from tests.brute_force import least_loss, loss_params, polygonal_optimum, random_case

LOSSES = ["squared_error", "absolute_error", "quantile"]
LEAST_SQUARES = {
    "oil": [17217530.16, 4184099.26, 3611488.71, 2737667.87, 2151849.03],
    "global_temp_noaa": [2.3881423, 1.7619161, 1.4909086, 1.3889298, 1.3260985],
    "titanium": [3.7832878, 2.1292964, 0.0692781, 0.0351668, 0.0181900],
}
RULES = [
    {},
    {"min_segment": 1},
    {"min_segment": 3},
    {"knots": "observed"},
    {"shape": "increasing"},
    {"shape": "decreasing", "min_segment": 1},
    {"shape": "convex"},
    {"shape": "concave", "knots": "observed"},
    {"shape": ("increasing", "concave")},
    {"slopes": [0, None, 0]},
    {"slopes": [None, 0.5, None], "shape": "increasing", "knots": "observed"},
    {"slopes": [-1, None, 1], "shape": "convex"},
]
pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def load(name, request):
    if name == "oil":
        return load_oil_imports(return_X_y=True)
    table = pd.read_csv(request.getfixturevalue("data_dir") / f"{name}.csv")
    return table.iloc[:, :1], table.iloc[:, -1]


def assert_obeys(model, t, rules):
    slopes, shape = model.segments_["slope"].to_numpy(), rules.get("shape", ())
    assert model.segments_["n_samples"].min() >= rules.get("min_segment", 2)
    for name, values in [("increasing", slopes), ("decreasing", -slopes)]:
        assert name not in shape or values.min() >= 0
    for name, values in [("convex", np.diff(slopes)), ("concave", -np.diff(slopes))]:
        assert name not in shape or values.min(initial=0) >= 0
    assert rules.get("knots") != "observed" or np.isin(model.breakpoints_, t).all()
    for slope in set(rules.get("slopes", [])) - {None}:
        assert np.abs(slopes - slope).min() < 1e-7


@pytest.mark.parametrize("name", LEAST_SQUARES)
def test_table_of_least_squared_errors(name, request):
    X, y = load(name, request)
    for k, expected in enumerate(LEAST_SQUARES[name], 1):
        model = PolygonalRegression(k).fit(X, y)
        assert model.optimal_
        assert model.objective_ == pytest.approx(expected, rel=5e-9, abs=5e-8)
        assert np.sum((y - model.predict(X)) ** 2) == pytest.approx(model.objective_)
        fast = PolygonalRegression(k, solver="fast").fit(X, y)
        assert model.objective_ * (1 - 1e-9) <= fast.objective_ <= 1.005 * model.objective_
        assert not fast.optimal_


def test_never_worse_than_r_segmented(data_dir):
    entries = json.loads((data_dir / "r_reference.json").read_text())["segmented"]
    assert len(entries) == 6
    for entry in entries.values():
        file, *details = entry["file"].split(", ")
        table = pd.read_csv(data_dir / file)
        if len(details) == 2:
            table = table[table["group"] == details[1].split()[-1]]
        value, time = details[0].split("~") if details else table.columns[::-1]
        model = PolygonalRegression(len(entry["breakpoints"])).fit(table[[time]], table[value])
        assert len(table) == entry["n"]
        assert model.optimal_
        assert model.objective_ <= entry["rss_or_deviance"] * (1 + 1e-9)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(("seed", "rules"), list(enumerate(RULES)), ids=str)
def test_equals_brute_force(seed, rules, loss):
    X, y, w = random_case(seed + 100 * LOSSES.index(loss), 9)
    model = PolygonalRegression(2, **loss_params(loss, 0.3), **rules).fit(X, y, w)
    best = polygonal_optimum(X[:, 0], y, 2, loss, w, X[:, 1:], 0.3, **rules)
    assert model.optimal_
    assert model.objective_ == pytest.approx(best, abs=1e-7)
    assert_obeys(model, X[:, 0], rules)


@pytest.mark.parametrize(("n_times", "k"), [(11, 3), (8, 3), (60, 1), (24, 2)])
def test_equals_brute_force_on_longer_series_and_more_breaks(n_times, k):
    X, y, w = random_case(n_times, n_times)
    best = polygonal_optimum(X[:, 0], y, k, "squared_error", w, X[:, 1:])
    assert PolygonalRegression(k).fit(X, y, w).objective_ == pytest.approx(best, rel=1e-8)


@given(st.integers(0, 10**6), st.sampled_from(LOSSES), st.sampled_from(RULES))
def test_fast_obeys_the_rules_and_never_beats_the_proof(seed, loss, rules):
    X, y, w = random_case(seed, 40)
    exact = PolygonalRegression(2, loss=loss, **rules).fit(X, y, w)
    fast = PolygonalRegression(2, loss=loss, solver="fast", **rules).fit(X, y, w)
    assert_obeys(fast, X[:, 0], rules)
    assert exact.lower_bound_ <= fast.objective_ <= 1.05 * exact.objective_


@given(st.integers(0, 10**6), st.sampled_from(LOSSES), st.sampled_from([None, "convex"]))
def test_reversing_time_changes_no_loss_even_on_clustered_times(seed, loss, shape):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.exponential(size=80) ** 3)[:, None]
    y = np.sin(5 * t[:, 0] / t.max()) + rng.normal(0, 0.1, len(t))
    model = PolygonalRegression(2, loss=loss, shape=shape)
    assert model.fit(t, y).objective_ == pytest.approx(model.fit(-t, y).objective_, rel=1e-6)


@pytest.mark.parametrize("loss", LOSSES)
def test_given_breakpoints_are_a_linear_regression(loss):
    X, y, w = random_case(3, 30)
    t, breaks = X[:, 0], [np.unique(X[:, 0])[8], 20.1]
    model = PolygonalRegression(breakpoints=breaks, **loss_params(loss, 0.8)).fit(X, y, w)
    design = np.column_stack([t * 0 + 1, t, np.maximum(t[:, None] - breaks, 0), X[:, 1:]])
    assert model.optimal_
    assert model.objective_ == pytest.approx(least_loss(design, y, w, loss, 0.8))
    assert_allclose(model.breakpoints_, breaks)
    assert_allclose(design @ np.append(model.hinge_coef_, model.covariate_coef_), model.predict(X))


def test_given_dates_and_slopes_per_unit():
    X = pd.DataFrame({"month": pd.date_range("2020-01-01", periods=36, freq="MS")})
    y = np.clip(np.arange(36.0), 12, 24)
    model = PolygonalRegression(slopes=[0, 12, 0], time_unit="year").fit(X, y)
    assert list(model.breakpoints_) == [pd.Timestamp("2021-01-01"), pd.Timestamp("2022-01-01")]
    model = PolygonalRegression(breakpoints=["2021-01-01", "2022-01-01"]).fit(X, y)
    assert model.segments_["slope"].tolist() == [0, pytest.approx(1), 0]


@pytest.mark.parametrize("k", range(4))
def test_auto_finds_the_count_and_invents_no_breaks(k):
    series = [make_broken_trend(100, k, noise=0.2, random_state=seed) for seed in range(60)]
    models = [PolygonalRegression().fit(X, y) for X, y in series]
    assert np.mean([model.n_breakpoints_ == k for model in models]) >= 0.9
    assert all(model.optimal_ for model in models)
    assert all(m.selection_["criterion"].idxmin() == m.n_breakpoints_ for m in models)


def test_auto_finds_a_step_that_one_break_would_not_show():
    t = np.arange(200.0)
    y = (np.abs(t - 100) < 4) + np.random.default_rng(0).normal(0, 0.2, len(t))
    assert np.abs(PolygonalRegression().fit(t[:, None], y).breakpoints_ - 100).max() < 8


def test_auto_can_allow_for_correlated_errors():
    series = [make_broken_trend(100, 0, autocorrelation=0.7, random_state=s) for s in range(20)]
    model = PolygonalRegression(max_breakpoints=3, criterion="bic_ar1")
    assert sum(model.fit(X, y).n_breakpoints_ > 0 for X, y in series) <= 2
    X, y = make_broken_trend(100, 2, autocorrelation=0.7, random_state=0)
    assert model.fit(X, y).n_breakpoints_ == 2
    assert "breaks may be spurious" in model.summary()
    assert "spurious" not in model.fit(*make_broken_trend(100, 2, random_state=0)).summary()


def test_auto_says_when_it_gives_up_a_proof(monkeypatch):
    monkeypatch.setattr("skmodreg.regression.polygonal._problem._AUTO_PROOF_WORK", 1e5)
    monkeypatch.setattr("skmodreg.solvers.polygonal._swept._MEDIUM_SERIES", 1000)
    t = np.linspace(0, 3, 1200)
    with pytest.warns(ConvergenceWarning, match="Pass n_breakpoints=4"):
        model = PolygonalRegression(max_breakpoints=4).fit(t[:, None], np.exp(t))
    assert not model.optimal_
    optimum = PolygonalRegression(4).fit(t[:, None], np.exp(t)).objective_
    assert model.lower_bound_ <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("programme", [True, False])
def test_a_fit_cut_off_by_time_is_still_good(monkeypatch, programme):
    X, y = make_broken_trend(300, 6, noise=0.6, random_state=0)
    optimum = PolygonalRegression(6).fit(X, y).objective_
    if not programme:
        monkeypatch.setattr("skmodreg.regression.polygonal._problem.MAX_SWEPT_TIMES", 0)
    monkeypatch.setattr("skmodreg.solvers.dynamic._runner._SLICE", 200)
    monkeypatch.setattr("skmodreg.solvers.search._tree.SLICE", 1e4)
    monkeypatch.setattr("skmodreg.solvers.runtime._budget.clock", iter(range(10**9)).__next__)
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        model = PolygonalRegression(6, time_limit=150).fit(X, y)
    assert model.lower_bound_ <= optimum <= model.objective_ * (1 + 1e-9) <= 1.01 * optimum


@pytest.mark.parametrize("loss", LOSSES[:2])
def test_fast_on_a_long_series_fits_as_well_as_the_truth(loss):
    X, y, truth = make_broken_trend(20_000, 12, random_state=0, return_truth=True)
    model = PolygonalRegression(12, solver="fast", loss=loss).fit(X, y)
    assert model.objective_ <= np.sum(np.abs(y - truth["trend"]) ** (1 + (loss == LOSSES[0])))
    assert_allclose(model.breakpoints_, truth["breakpoints"], atol=30)


@pytest.mark.parametrize("solver", ["exact", "fast"])
def test_a_noiseless_polygon_comes_back_exactly_without_spare_breaks(solver):
    X, y, truth = make_broken_trend(500, 3, noise=0, random_state=0, return_truth=True)
    model = PolygonalRegression(5, solver=solver).fit(X, y)
    assert_allclose(model.breakpoints_, truth["breakpoints"], rtol=1e-7)
    assert_allclose(model.segments_["slope"], truth["slopes"], rtol=1e-7)


def test_the_equation_is_the_fit():
    X, y, _ = random_case(3, 30)
    X = pd.DataFrame({"t": X[:, 0], "rain": np.cos(X[:, 0])})
    model = PolygonalRegression(2).fit(X, y)
    formula = model.equation(digits=12).removeprefix("y = ")
    assert_allclose(eval(formula, {"max": np.maximum, **X}), model.predict(X), atol=1e-8)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"breakpoints": [25]}, "breakpoints must lie strictly between"),
        ({"breakpoints": [5, 5]}, "holds a time twice"),
        ({"breakpoints": [5.2, 5.6]}, "segment with 0 distinct"),
        ({"breakpoints": [5.5], "knots": "observed"}, "must be times of the data"),
        ({"breakpoints": [5], "n_breakpoints": 2}, "contradictory"),
        ({"breakpoints": [5], "slopes": [0, 1, 0]}, "contradictory"),
        ({"breakpoints": ["soon"]}, "breakpoints holds text"),
        ({"slopes": [1, -1], "shape": "increasing"}, "contradicts shape"),
        ({"slopes": [1, None, 0], "shape": "convex"}, "contradicts shape"),
        ({"slopes": [0, "a"]}, "slopes must list"),
        ({"slopes": [0, None, 0], "min_segment": 7}, "cannot give each"),
        ({"shape": ("convex", "concave")}, "shape must be"),
        ({"solver": "polynomial", "shape": "convex"}, "least-squares procedure"),
        ({"candidates": [5]}, "candidates is for solver='polynomial'"),
        ({"degrees": (4, 3)}, r"degrees\[1\] must be"),
        ({"slopes": {0: 1, 1: 2}}, "slopes must list"),
        ({"n_breakpoints": 201}, "n_breakpoints must be an integer from 0 to 200"),
    ],
)
def test_bad_parameters(parameters, message):
    t = np.arange(20.0)
    with pytest.raises(ValueError, match=message):
        PolygonalRegression(**parameters).fit(t[:, None], np.sin(t))
