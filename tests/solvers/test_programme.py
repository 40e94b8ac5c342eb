"""The dynamic programme, against the branch and bound and against known optima."""

from functools import partial
from itertools import count

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from skmodreg import PolygonalRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.solvers.dynamic import Points, Programme, _bounds, _programme, _runner, _subsets
from skmodreg.solvers.piecewise import count_per_segment
from skmodreg.solvers.polygonal import _swept
from skmodreg.solvers.runtime import Budget
from skmodreg.solvers.runtime._plain import run_plainly
from tests.hostile_series import by_programme, disagreement, hostile_problem

# From an independent implementation, with the row number as time and min_segment=1.
MARKED_OPTIMA = {
    "nile": (1040787.2, 816275.61, 531489.29),
    "co2_canada": (48.402322, 27.805376, 12.785131),
    "usd_isk": (6.5940494e-05, 3.1785915e-05, 1.4792962e-05),
    "brent_spot": (19568.91, 12609.618, 7629.3103),
}
OPTIMA_UP_TO_FIVE = {
    "us_oil_imports": (17217530.16, 4184099.26, 3611488.71, 2737667.87, 2151849.03),
    "global_temp_noaa": (2.3881423, 1.7619161, 1.4909086, 1.3889298, 1.3260985),
    "titanium": (3.7832878, 2.1292964, 0.0692781, 0.0351668, 0.0181900),
}


def walk(n, seed=0):
    return np.arange(n)[:, None], np.random.default_rng(seed).normal(size=n).cumsum()


def points_of_walk(n):
    y = walk(n)[1]
    return Points(np.linspace(0, 1, n), (y - y.mean()) / y.std(), np.ones(n), 2, False)


@pytest.mark.parametrize(("seeds", "max_times"), [(range(2000), 14), (range(2000, 2100), 60)])
def test_it_agrees_with_the_branch_and_bound_on_hostile_series(seeds, max_times):
    faults = {seed: disagreement(*hostile_problem(seed, max_times)) for seed in seeds}
    assert {seed: fault for seed, fault in faults.items() if fault} == {}


def test_its_polygons_keep_the_restrictions():
    for seed in range(300):
        series, size, rules = hostile_problem(seed, 30)
        breaks = by_programme(series, size, rules).fit.trend.breaks
        assert len(breaks) <= size
        assert count_per_segment(series.times, breaks, rules.min_segment).min() >= rules.min_segment
        assert not rules.observed_knots or np.isin(breaks, series.times).all()


@pytest.mark.parametrize("name", MARKED_OPTIMA)
def test_known_optima_with_many_breaks(data_dir, name):
    y = pd.read_csv(data_dir / "marked" / f"{name}.csv")["value"]
    for size, optimum in zip((8, 12, 20), MARKED_OPTIMA[name], strict=True):
        model = PolygonalRegression(size, min_segment=1).fit(np.arange(len(y))[:, None], y)
        assert model.optimal_
        assert model.objective_ == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("name", OPTIMA_UP_TO_FIVE)
def test_auto_proves_the_known_optimum_of_every_size(request, name):
    if name == "us_oil_imports":
        X, y = load_oil_imports(return_X_y=True)
    else:
        table = pd.read_csv(request.getfixturevalue("data_dir") / f"{name}.csv")
        X, y = table.iloc[:, :1], table.iloc[:, 1]
    selection = PolygonalRegression(min_segment=1).fit(X, y).selection_
    assert selection["n_breakpoints"].tolist() == list(range(9))
    assert selection["optimal"].all()
    np.testing.assert_allclose(selection["objective"][1:6], OPTIMA_UP_TO_FIVE[name], rtol=5e-6)


def test_more_breaks_than_the_branch_and_bound_takes():
    model = PolygonalRegression(60).fit(*walk(150))
    assert (model.n_breakpoints_, model.optimal_) == (60, True)
    with pytest.raises(ValueError, match="60 breaks are too many"):
        PolygonalRegression(60, loss="absolute_error").fit(*walk(150))


@pytest.mark.parametrize("n_breakpoints", [7, "auto"])
def test_it_takes_over_from_the_branch_and_bound_on_a_long_series(monkeypatch, n_breakpoints):
    short = PolygonalRegression(n_breakpoints).fit(*walk(300))
    monkeypatch.setattr(_swept, "_SHORT_SERIES", 100)
    long = PolygonalRegression(n_breakpoints).fit(*walk(300))
    assert long.optimal_
    np.testing.assert_allclose(long.breakpoints_, short.breakpoints_, atol=1e-3)


@pytest.mark.parametrize("noise", [0.0, 1e-8])
def test_nearly_exact_data_keep_their_digits(noise):
    t, knots = np.arange(400.0), [0, 57.3, 130, 131.9, 290.5, 399]
    y = np.interp(t, knots, [0, 3, -2, 4, 4, 1])
    errors = noise * np.random.default_rng(0).normal(size=len(t))
    model = PolygonalRegression().fit(t[:, None], y + errors)
    assert model.optimal_
    assert model.objective_ <= errors @ errors + 1e-20
    assert model.n_breakpoints_ == 4


def force_subsets(monkeypatch, count):
    """Make every exact sweep take its bounds from so many subsets, even of a short series."""
    monkeypatch.setattr(_programme, "_EASY_UPDATES", 0)
    monkeypatch.setattr(_subsets, "_has_quick_fit", lambda *_: False)
    monkeypatch.setattr(_subsets, "_most_subsets", lambda n, _: min(count, n // 2))


@pytest.mark.parametrize("bound", ["points", "blocks", "subsets"])
def test_a_sweep_that_is_stopped_anywhere_has_true_bounds(monkeypatch, bound):
    points, unknown = points_of_walk(300), np.full(5, np.inf)
    programme = Programme(points, 4)
    optima = np.array([optimum.bound for optimum in programme.optimise(4, 0, Budget())])
    cutoffs = 1.1 * optima
    if bound == "blocks":
        monkeypatch.setattr(_bounds, "_MAX_STEPS", 1e5)
        programme = Programme(points, 4)
    elif bound == "subsets":
        force_subsets(monkeypatch, 3)
    works = np.geomspace(1e4, 1e9, 40)
    stopped = [programme.solve(cutoffs, unknown, Budget(), work) for work in works]
    bounds = np.array([[optimum.bound for optimum in sizes] for sizes in stopped])
    assert (bounds <= optima * (1 + 1e-12)).all()
    assert (bounds[0] > 0.3 * optima).all()
    assert len(np.unique(bounds[:, 4])) > 4
    np.testing.assert_allclose(bounds[-1], optima, rtol=1e-10)


@pytest.mark.parametrize("count", [2, 5])
def test_bounds_from_subsets_change_no_optimum(monkeypatch, count):
    problems = [hostile_problem(seed, 50) for seed in range(200)]
    optima = [by_programme(*problem).fit.loss for problem in problems]
    force_subsets(monkeypatch, count)
    outcomes = [by_programme(*problem) for problem in problems]
    assert all(outcome.optimal for outcome in outcomes)
    np.testing.assert_allclose([one.fit.loss for one in outcomes], optima, rtol=1e-7, atol=1e-18)


def test_subsets_close_most_of_the_gap_on_a_random_walk():
    points = points_of_walk(1000)
    optimum = PolygonalRegression(12).fit(points.t[:, None], points.y).objective_
    weak = _bounds.unconnected_bounds(points, 12)
    close, _ = _subsets.subset_bounds(points, np.full(13, optimum), weak, Budget(), np.inf)
    assert weak[0, 12] < 0.9 * optimum < 0.98 * optimum < close[0, 12] <= optimum


def features(seed, n=160):
    """Noise and a bend; then a jump, a pulse, a spike or a wander, near the edge of showing."""
    rng, t = np.random.default_rng(seed), np.arange(n)
    at = rng.integers(10, n - 20)
    extra = [t > at, (t > at) & (t < at + 12), 3.0 * (t == at), rng.normal(size=n).cumsum() / 9]
    y = rng.normal(size=n) + 0.1 * np.abs(t - n / 3) + rng.uniform(1, 4) * extra[seed % 4]
    return t[:, None], y


@pytest.mark.parametrize("criterion", ["bic", "bic_ar1"])
@pytest.mark.parametrize("short_series", [800, 0])
def test_ruling_sizes_out_chooses_as_optimising_all_does(monkeypatch, criterion, short_series):
    model, ruled_out = PolygonalRegression(criterion=criterion), 0
    for seed in range(16):
        with monkeypatch.context() as patch:
            patch.setattr(_swept, "_TINY_SERIES", 800)
            proven = model.fit(*features(seed)).selection_
            size, objective = model.n_breakpoints_, model.objective_
        assert proven["optimal"].all()
        with monkeypatch.context() as patch:
            patch.setattr(_swept, "_SHORT_SERIES", short_series)
            table = model.fit(*features(seed)).selection_
        assert (model.n_breakpoints_, model.optimal_) == (size, True)
        assert model.objective_ == pytest.approx(objective, rel=1e-7)
        assert (table["lower_bound"] <= proven["objective"] * (1 + 1e-7)).all()
        is_optimum = np.isclose(table["objective"], proven["objective"], rtol=2e-7, atol=0)
        assert is_optimum[table["optimal"]].all()
        ruled_out += not table["optimal"].all()
    assert ruled_out > 4


@pytest.mark.parametrize("updates", [500, 10**6])  # between two slices, or by starting again
def test_tables_that_are_too_small_are_enlarged(monkeypatch, updates):
    optimum = PolygonalRegression(5).fit(*walk(200)).objective_
    monkeypatch.setattr(_runner, "_SLICE", updates)
    monkeypatch.setattr(_runner, "_CANDIDATES_PER_TIME", 0)
    model = PolygonalRegression(5).fit(*walk(200))
    assert model.optimal_
    assert model.objective_ == pytest.approx(optimum, rel=1e-12)


@pytest.mark.parametrize("reserve", [3, 1000])  # one table is full, or all together hold too much
def test_at_the_cap_on_memory_the_proof_is_withheld(monkeypatch, reserve):
    optimum = PolygonalRegression(5).fit(*walk(200)).objective_
    monkeypatch.setattr(_runner, "MAX_BYTES", 25_000)
    monkeypatch.setattr(_runner, "_RESERVE", reserve)
    monkeypatch.setattr(_runner, "_SLICE", 500)
    with pytest.warns(ConvergenceWarning, match="lack of memory"):
        model = PolygonalRegression(5).fit(*walk(200))
    assert 0 < model.lower_bound_ < optimum <= model.objective_ * (1 + 1e-9)
    assert not model.optimal_


def test_auto_keeps_its_quick_fits_when_time_runs_out_in_the_proof(monkeypatch):
    optimum, solve = PolygonalRegression().fit(*walk(300)).objective_, Programme.solve

    def solve_too_late(*arguments):
        monkeypatch.setattr("skmodreg.solvers.runtime._budget.clock", lambda: np.inf)
        return solve(*arguments)

    monkeypatch.setattr(Programme, "solve", solve_too_late)
    with pytest.warns(ConvergenceWarning, match="before all sizes were compared"):
        model = PolygonalRegression().fit(*walk(300))
    assert 0 < model.lower_bound_ < optimum <= model.objective_ < 1.05 * optimum


def test_progress_is_shown_and_ctrl_c_is_heard_between_slices(monkeypatch, capsys):
    monkeypatch.setattr(_runner, "_SLICE", 2000)
    PolygonalRegression(5, verbose=True).fit(*walk(200))
    assert "% of the series: gap" in capsys.readouterr().err

    def clock(calls=count()):  # noqa: B008
        if next(calls) == 10:
            raise KeyboardInterrupt
        return 0.0

    monkeypatch.setattr("skmodreg.solvers.runtime._budget.clock", clock)
    with pytest.raises(KeyboardInterrupt) as caught:
        PolygonalRegression(5).fit(*walk(200))
    assert "_runner.py" in [entry.path.name for entry in caught.traceback]


def test_the_interpreter_gives_the_digits_of_the_machine_code(monkeypatch):
    def losses(choose):
        monkeypatch.setattr(_runner, "interpreted_if_small", choose)
        monkeypatch.setattr(_bounds, "interpreted_if_small", choose)
        fits = [by_programme(*hostile_problem(seed, 12)) for seed in range(40)]
        return [(fit.lower_bound, *fit.fit.trend.knots) for fit in fits]

    compiled = losses(lambda kernel, _: kernel)
    assert losses(lambda kernel, _: partial(run_plainly, kernel.py_func)) == compiled
