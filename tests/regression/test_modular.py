import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skmodreg import ModularRegression, PolygonalRegression
from skmodreg.datasets import load_oil_imports, make_broken_trend
from skmodreg.solvers.search._tree import Tree
from tests.brute_force import loss_params, modular_optimum, random_case

LOSSES = ["absolute_error", "squared_error", "quantile"]
DEPTH_FIRST = "skmodreg.solvers.search._depth_first"
IRKUTSK = {
    "population": [489.11667, 92.22, 52.14881, 27.49032],
    "freight": [106.4, 34.22381, 26.25238, 22.21667],
    "passengers": [48701, 29264, 11558.12727, 8572.98485],
}
pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


@pytest.fixture
def irkutsk(data_dir):
    table = pd.read_csv(data_dir / "irkutsk.csv")
    return lambda name: (table[["t"]], table.filter(like=name).squeeze())


def evaluate(model, t, columns=()):
    """The nested formula, from the public coefficients alone."""
    inputs = np.column_stack([np.ones(len(t)), t, *columns])
    z = inputs @ model.layer_coef_[0]
    for coef, sign in zip(model.layer_coef_[1:], model.signs_, strict=True):
        z = inputs @ coef + sign * np.abs(z)
    return z


@pytest.mark.parametrize("n_layers", range(4))
@pytest.mark.parametrize("name", IRKUTSK)
def test_irkutsk_table(irkutsk, name, n_layers):
    X, y = irkutsk(name)
    model = ModularRegression(n_layers).fit(X, y)
    assert model.optimal_
    assert model.objective_ == pytest.approx(IRKUTSK[name][n_layers], abs=1e-5)
    assert np.abs(y - evaluate(model, X["t"])).sum() == pytest.approx(model.objective_)
    assert model.lower_bound_ == pytest.approx(model.objective_, rel=1e-7)


def test_the_papers_passenger_model_and_its_fold_at_the_last_time(irkutsk):
    X, y = irkutsk("passengers")
    model = ModularRegression(2).fit(X, y)
    assert_allclose(model.breakpoints_, [8.531, 11.903], atol=1e-3)
    assert_allclose(model.segments_["slope"], [947.33333, -3844.27271, -648.2], atol=1e-3)
    assert_allclose(model.segments_["intercept"], [21185.66666, 62061, 24017.4], atol=1e-2)
    future = pd.DataFrame({"t": [23, 24]})
    assert np.diff(model.predict(future)) == pytest.approx(-648.2)
    model.set_params(extrapolation="formula")
    assert np.diff(model.predict(future)) == pytest.approx(-2248.73939)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    ("seed", "n_layers", "min_segment"),
    [(0, 1, 0), (1, 1, 0), (2, 1, 3), (3, 1, 0), (4, 2, 0), (5, 2, 0), (6, 2, 1), (7, 2, 2)],
)
def test_equals_brute_force(seed, n_layers, min_segment, loss):
    X, y, w = random_case(seed, 9 if n_layers == 1 else 6 + (min_segment > 0))
    model = ModularRegression(n_layers, **loss_params(loss, 0.3), min_segment=min_segment)
    model.fit(X, y, w)
    best = modular_optimum(X[:, 0], y, n_layers, loss, w, X[:, 1:], 0.3, min_segment)
    assert model.optimal_
    assert model.objective_ == pytest.approx(best, abs=1e-7)
    assert model.lower_bound_ <= best + 1e-9
    assert_allclose(
        evaluate(model, X[:, 0]) + X[:, 1:] @ model.covariate_coef_, model.predict(X), atol=1e-7
    )


@pytest.mark.parametrize("loss", LOSSES[:2])
def test_three_layers_fit_any_formula_of_three_layers_exactly(loss):
    """The search skips formulas whose trend another one gives. No trend may be lost by that."""
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 24)
    for _ in range(40):
        z = np.zeros_like(t)
        for _ in range(3):
            z = rng.normal() * rng.choice([0.2, 2]) * t + np.abs(z)
            z -= np.quantile(z, rng.uniform()) + (rng.uniform() < 0.1)  # some layers do not fold
        y = rng.choice([-1, 1]) * np.abs(z) / np.abs(z).max() + t
        model = ModularRegression(3, loss=loss).fit(t[:, None], y)
        assert_allclose(evaluate(model, t), y, atol=1e-6)


@pytest.fixture
def depth_first(monkeypatch):
    """Fit with the depth-first search alone, from two layers on."""

    def fit(model, *data):
        with monkeypatch.context() as patch:
            patch.setattr(f"{DEPTH_FIRST}._MANY_LAYERS", 2)
            patch.setattr(f"{DEPTH_FIRST}._HEAD_START", -np.inf)
            patch.setattr("skmodreg.solvers.modular._exact._MANY_LAYERS", 99)  # no first fit
            return clone(model).fit(*data)

    return fit


@pytest.mark.parametrize(("seed", "min_segment"), [(4, 0), (5, 0), (6, 1), (7, 2)])
def test_depth_first_equals_brute_force(depth_first, seed, min_segment):
    X, y, w = random_case(seed, 6 + (min_segment > 0))
    model = ModularRegression(2, loss="quantile", quantile=0.3, min_segment=min_segment)
    best = modular_optimum(X[:, 0], y, 2, "quantile", w, X[:, 1:], 0.3, min_segment)
    assert depth_first(model, X, y, w).objective_ == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(i, marks=pytest.mark.exhaustive) for i in range(12, 100))]
)
def test_depth_first_equals_best_first(depth_first, seed):
    X, y, w = random_case(seed, 10 + seed % 9)
    model = ModularRegression(3, loss="quantile", quantile=[0.5, 0.2][seed % 2])
    fit = depth_first(model.set_params(min_segment=seed % 3), X, y, w)
    assert fit.optimal_
    assert fit.objective_ == pytest.approx(model.fit(X, y, w).objective_, rel=1e-7, abs=1e-9)


def test_a_bound_that_fails_its_check_is_handed_over(depth_first, monkeypatch):
    """Heavy rows leave rounding errors in the duals that are large beside the loss."""
    X, y = make_broken_trend(14, 3, noise=0.5, random_state=2)
    w, handed, start = np.where(np.arange(14) % 4, 1.0, 1e6), [], Tree.start
    optimum = ModularRegression(3).fit(X, y, w).objective_

    def spy(tree, runs, *others):
        handed.append(runs is not None and (runs["first"][1:] - runs["last"][:-1] > 1).any())
        start(tree, runs, *others)

    monkeypatch.setattr(Tree, "start", spy)
    assert depth_first(ModularRegression(3), X, y, w).objective_ == pytest.approx(optimum)
    assert any(handed)


@pytest.mark.parametrize(("name", "optimum"), [("population", 14.73), ("passengers", 5993.75)])
def test_four_layers_reach_the_optimum_of_the_best_first_search(irkutsk, name, optimum):
    model = ModularRegression(4, time_limit=None).fit(*irkutsk(name))
    assert model.optimal_
    assert model.objective_ == pytest.approx(optimum, rel=1e-9)


@pytest.fixture(params=["CBC", "HiGHS"])
def mip_solver(request, monkeypatch):
    if request.param == "CBC":
        pytest.importorskip("mip")
    else:
        monkeypatch.setitem(sys.modules, "mip", None)  # as if it were not installed
    return request.param


def test_highs_stands_in_for_a_cbc_that_fails_to_load(tmp_path):
    script = """
import os
from skmodreg import ModularRegression
folder = os.getcwd()
model = ModularRegression(solver="mip").fit([[t] for t in range(7)], [3, 2, 1, 0, 1, 2, 4])
print(model.optimal_, "HiGHS" in model.summary(), os.getcwd() == folder)"""
    variables = os.environ | {"PMIP_CBC_LIBRARY": str(tmp_path / "absent.so")}
    done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
    assert (done.stdout.split(), done.stderr) == ([b"True"] * 3, b"")


@pytest.mark.parametrize("loss", ["absolute_error", "quantile"])
@pytest.mark.parametrize(
    ("seed", "n_layers", "min_segment"),
    [(10, 0, 0), (11, 1, 0), (12, 1, 3), (13, 2, 0), (14, 2, 2)],
)
def test_mip_equals_exact_and_prints_nothing(
    seed, n_layers, min_segment, loss, capfd, monkeypatch, mip_solver
):
    X, y, w = random_case(seed, 9)
    exact = ModularRegression(n_layers, **loss_params(loss, 0.7), min_segment=min_segment)
    expected = exact.fit(X, y, w).objective_
    monkeypatch.delattr("skmodreg.solvers.search.Search.run")
    model = exact.set_params(solver="mip").fit(X, y, w)
    assert model.optimal_
    assert model.objective_ == pytest.approx(expected, rel=1e-6)
    assert "big M" in model.summary()
    assert f"The bound is {mip_solver}'s" in model.summary()
    assert capfd.readouterr() == ("", "")


@pytest.mark.usefixtures("mip_solver")
def test_mip_finds_the_optimum_without_its_local_search(monkeypatch):
    monkeypatch.setattr("skmodreg.solvers.modular.FastModular.find", lambda *_: None)
    X, y, w = random_case(15, 10)
    model = ModularRegression(2, solver="mip").fit(X, y, w)
    assert model.objective_ == pytest.approx(ModularRegression(2).fit(X, y, w).objective_)


@pytest.mark.usefixtures("mip_solver")
def test_mip_where_cbc_with_preprocessing_fails(irkutsk):
    model = ModularRegression(1, solver="mip").fit(*irkutsk("population"))
    assert model.optimal_
    assert model.objective_ == pytest.approx(92.22)


@pytest.mark.usefixtures("mip_solver")
def test_a_binding_big_m_is_enlarged_or_else_reported():
    X, y = make_broken_trend(12, 1, random_state=0)
    model = ModularRegression(solver="mip", big_m=0.05).fit(X, y)
    assert model.optimal_
    assert model.objective_ == pytest.approx(ModularRegression().fit(X, y).objective_)
    with pytest.warns(ConvergenceWarning, match="big M binds"):
        model.set_params(big_m=1e-6).fit(X, y)
    assert not model.optimal_
    assert model.lower_bound_ <= model.objective_


@pytest.mark.usefixtures("mip_solver")
@pytest.mark.parametrize("big_m", [1e11, 1e20])
def test_a_big_m_beyond_the_solvers_precision_proves_nothing(big_m):
    X, y = make_broken_trend(12, 1, random_state=0)
    with pytest.warns(ConvergenceWarning, match="too large .* Try a smaller big_m"):
        model = ModularRegression(solver="mip", big_m=big_m).fit(X, y)
    assert not model.optimal_
    assert model.lower_bound_ == 0


@pytest.mark.usefixtures("mip_solver")
def test_layer_columns_recover_a_fold_in_two_variables():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"t": np.arange(16.0), "a": rng.normal(size=16), "b": rng.normal(size=16)})
    y = 1 + 0.5 * X.t - np.abs(X.t - 8 + 3 * X.b) + 2 * X.a
    y[3] += 5
    model = ModularRegression(layer_columns=["b"]).fit(X, y)
    assert model.optimal_
    assert model.objective_ == pytest.approx(5)
    assert_allclose(np.abs(model.layer_coef_), [[8, 1, 3], [1, 0.5, 0]], atol=1e-6)
    assert_allclose(model.covariate_coef_, [2])
    assert_allclose(evaluate(model, X.t, [X.b]) + 2 * X.a, model.predict(X), atol=1e-8)
    future = pd.DataFrame({"t": [16, 40], "a": 0, "b": -4})  # folds at t = 20, beyond the data
    assert_allclose(model.predict(future), [5, 41], atol=1e-6)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"solver": "mip", "loss": "squared_error"}, "cannot minimise loss='squared_error'"),
        ({"solver": "exact", "layer_columns": [1]}, "layer_columns needs solver='mip'"),
        ({"layer_columns": [0]}, "layer_columns includes the time column"),
        ({"layer_columns": [1], "min_segment": 2}, "min_segment must be 0"),
        ({"n_layers": 11}, "n_layers must be an integer from 0 to 10"),
        ({"n_layers": 1.5}, "n_layers must be"),
        ({"quantile": 1}, "quantile must be"),
        ({"min_segment": 21}, "min_segment=21 cannot be met"),
        ({"extrapolation": "flat"}, "extrapolation must be one of"),
    ],
)
def test_bad_parameters(parameters, message):
    X = np.random.default_rng(0).normal(size=(20, 2))
    with pytest.raises(ValueError, match=message):
        ModularRegression(**parameters).fit(X, X[:, 0] ** 2)


@given(st.integers(0, 10**6), st.sampled_from(LOSSES), st.integers(0, 2))
def test_more_layers_never_fit_worse(seed, loss, min_segment):
    X, y, w = random_case(seed, 12)
    models = [ModularRegression(p, loss=loss, min_segment=min_segment) for p in range(4)]
    losses = [model.fit(X, y, w).objective_ for model in models]
    assert np.all(np.diff(losses) <= 1e-9)
    assert all(model.segments_["n_samples"].min() >= min_segment for model in models)
    assert all(model.lower_bound_ <= model.objective_ and model.optimal_ for model in models)


@pytest.mark.parametrize("loss", LOSSES[:2])
def test_the_bound_is_true_whenever_time_runs_out(loss, monkeypatch):
    X, y = make_broken_trend(40, 3, noise=1.0, random_state=1)
    optimum = ModularRegression(3, loss=loss).fit(X, y).objective_
    monkeypatch.setattr("skmodreg.solvers.search._tree.SLICE", 1e5)
    gaps = []
    for limit in (1, 20, 60, 200):  # a clock that ticks whenever it is read
        monkeypatch.setattr("skmodreg.solvers.runtime._budget.clock", iter(range(10**9)).__next__)
        with pytest.warns(ConvergenceWarning, match=f"time_limit={limit} was reached"):
            model = ModularRegression(3, loss=loss, time_limit=limit).fit(X, y)
        assert not model.optimal_
        assert model.lower_bound_ <= optimum <= model.objective_ * (1 + 1e-9)
        gaps.append(model.objective_ - model.lower_bound_)
    assert gaps[-1] < gaps[0] / 2


def test_a_full_memory_costs_time_but_not_the_proof(monkeypatch):
    X, y = make_broken_trend(25, 3, noise=0.5, random_state=2)
    optimum = ModularRegression(3).fit(X, y).objective_
    monkeypatch.setattr("skmodreg.solvers.search._queue._POOL_BYTES", 400_000)
    assert ModularRegression(3).fit(X, y).objective_ == pytest.approx(optimum)


def test_a_needless_layer_is_left_out():
    t = np.arange(30.0)
    y = np.abs(t - 11.5) + (t == 20)
    assert ModularRegression(3).fit(t[:, None], np.abs(t - 11.5)).n_layers_ == 1
    model = ModularRegression(2, min_segment=3).fit(t[:, None], y)
    assert (model.n_layers_, model.objective_) == (1, pytest.approx(1))


@pytest.mark.parametrize("n_layers", range(3))
def test_auto_finds_the_number_of_layers(n_layers):
    t = np.linspace(0, 1, 60)
    trend = [t, np.abs(4 * t - 2), np.abs(np.abs(8 * t - 4) - 2)][n_layers]
    y = trend + np.random.default_rng(n_layers).normal(0, 0.1, len(t))
    model = ModularRegression("auto").fit(t[:, None], y)
    assert model.n_layers_ == n_layers == model.selection_["criterion"].idxmin()
    assert model.optimal_


def test_the_equation_is_the_fit():
    X, y = load_oil_imports(return_X_y=True)
    model = ModularRegression(2, time_origin=1972).fit(X, y)
    formula, note = model.equation(digits=12).split("\n")
    assert note == "where t = year - 1972"
    opening, closing = formula.split(" = ")[1].rstrip("|").replace("|", "abs("), ")" * 2
    assert_allclose(eval(opening + closing, {"t": X["year"] - 1972}), model.predict(X))
    assert "1983 to 2004: rises by 365.015 per year" in model.summary()


def test_verbose_shows_the_gap(capsys, monkeypatch):
    monkeypatch.setattr("skmodreg.solvers.search._tree.SLICE", 1e5)
    ModularRegression(2, verbose=True).fit(*load_oil_imports(return_X_y=True))
    out, err = capsys.readouterr()
    assert out == ""
    assert "2 layer(s): gap" in err


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_a_search_in_a_fresh_process_with_a_warm_cache():

    ModularRegression(2).fit(*make_broken_trend(20, random_state=0))
    script = (
        "import signal, numpy as np; from skmodreg import ModularRegression\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "y = np.random.default_rng(0).normal(size=300)\n"
        "ModularRegression(5, time_limit=None, verbose=True).fit(np.arange(300)[:, None], y)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        try:
            seen = b""
            while b"5 layer(s): gap" not in seen and (chunk := process.stderr.read1()):
                seen += chunk
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_auto_finds_three_clear_layers_on_a_long_series():
    t = np.arange(2000) / 2000
    y = np.abs(np.abs(np.abs(t - 0.47) - 0.25) - 0.11)
    y += np.random.default_rng(1).normal(0, 0.02, len(t))
    assert ModularRegression("auto").fit(t[:, None], y).n_layers_ == 3


@pytest.mark.parametrize("loss", LOSSES[:2])
@pytest.mark.parametrize("decades", [6, 8])
def test_one_layer_is_one_break_on_times_over_many_decades(decades, loss):
    t = np.logspace(0, decades, 30)[:, None]
    y = np.minimum(t[:, 0], 10) + np.random.default_rng(0).normal(0, 0.3, 30)
    expected = PolygonalRegression(1, loss=loss, min_segment=1).fit(t, y).objective_
    assert ModularRegression(1, loss=loss).fit(t, y).objective_ == pytest.approx(expected)


@pytest.mark.parametrize(("seed", "min_segment"), [(6, 2), (4, 1)])
def test_mip_where_unbounded_variables_or_a_small_m_mislead_cbc(seed, min_segment):
    X, y = np.arange(10)[:, None], np.random.default_rng(seed).normal(size=10)
    model = ModularRegression(2, min_segment=min_segment)
    expected = model.fit(X, y).objective_
    assert model.set_params(solver="mip").fit(X, y).objective_ == pytest.approx(expected)
