import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import check_estimator

from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg.datasets import make_switching_signal
from skmodreg.regression.switching import _selection as _switching_selection
from skmodreg.solvers.runtime._budget import Budget

pytestmark = pytest.mark.filterwarnings("error")
domains = pytest.mark.parametrize("time_domain", ["continuous", "discrete"])
PAPER = {"n_breakpoints": 3, "transition": 0.2, "min_duration": 3}


def two_jumps(n=90, noise=0.3, seed=0):
    t = np.arange(float(n))
    mean = np.select([t < n / 3, t < 2 * n / 3], [0.05 * t, 6 - 0.02 * t], -1 + 0.01 * t)
    return t[:, None], mean + noise * np.random.default_rng(seed).normal(size=n)


def test_global_search_beats_the_papers_answer():
    model = Switching(**PAPER).fit(*make_switching_signal(20_001))
    assert model.optimal_
    assert model.objective_ * (1 - 1.001e-6) <= model.lower_bound_ <= model.objective_ <= 9.537
    assert_allclose(model.breakpoints_, [5.469, 9.793, 14.826], atol=1e-3)


def test_gradient_method_follows_the_paper():
    model = Switching(**PAPER, solver="gradient", init=[3, 12, 17], step_size=1)
    history = model.fit(*make_switching_signal(20_001)).history_
    switches, gradients = history.filter(like="breakpoint"), history.filter(like="gradient")
    assert_allclose(switches.iloc[:2], [[3, 12, 17], [5.643, 10.252, 15.106]], atol=2e-3)
    assert_allclose(-gradients.iloc[0], [2.643, -1.748, -1.894], atol=2e-3)
    assert_allclose(history["objective"].iloc[:2], [21.656, 10.261], atol=5e-3)
    assert history["n_halvings"].iloc[1:3].tolist() == [0, 2]
    assert history["objective"].is_monotonic_decreasing
    assert_allclose(switches.iloc[-1], model.breakpoints_)
    assert model.objective_ <= 9.543
    assert (model.optimal_, model.lower_bound_) == (False, 0)


def test_default_step_is_free_of_units_and_starts_may_be_several():
    X, y = make_switching_signal(501)
    starts = np.array([[8, 12, 17], [3, 12, 17]])
    model = Switching(**PAPER, solver="gradient", init=starts, restart=None).fit(X, y)
    scaled = Switching(transition=200, min_duration=3000, solver="gradient", init=1000 * starts)
    scaled.set_params(restart=None).fit(1000 * X, 1e-6 * y)
    assert_allclose(scaled.breakpoints_, 1000 * model.breakpoints_)
    assert model.history_["breakpoint_1"].iloc[0] == pytest.approx(3)


@pytest.mark.parametrize(
    ("name", "file", "target", "covariates", "degree"),
    [
        ("Nile", "nile.csv", "flow", [], 0),
        ("RealInt", "realint.csv", "rate", [], 0),
        ("UKDriverDeaths", "uk_driver_deaths_regression.csv", "y", ["ylag1", "ylag12"], 0),
        ("us_durable_1947_2016", "us_durable_goods_va.csv", "value_added_musd", [], 1),
    ],
)
def test_equals_strucchange(data_dir, name, file, target, covariates, degree):
    reference = json.loads((data_dir / "r_reference.json").read_text())["strucchange"][name]
    table = pd.read_csv(data_dir / file).head(reference["n"])
    X = table.assign(row=np.arange(1, len(table) + 1))[["row", *covariates]]
    model = Switching(time_domain="discrete", degree=degree, min_segment=reference["h"])
    assert [expected["m"] for expected in reference["models"]] == list(range(6))
    for expected in reference["models"]:
        model.set_params(n_breakpoints=expected["m"]).fit(X, table[target])
        assert model.optimal_
        assert_array_equal(model.breakpoints_, expected["breaks"])
        assert model.objective_ == pytest.approx(expected["rss"], rel=1e-10)
        assert_allclose(model.regime_coef_, expected["coefficients"], rtol=1e-8)


@pytest.mark.parametrize(("n", "degree"), [(40, 0), (40, 1), (300, 1)])
def test_noiseless_step_is_found_at_every_index(n, degree):
    t = np.arange(n)
    for last in range(1, n - 2, 1 + n // 50):
        for size in (1, "auto"):
            model = Switching(size, time_domain="discrete", degree=degree).fit(t[:, None], t > last)
            assert (model.breakpoints_.tolist(), model.optimal_) == ([last], True)
            assert model.objective_ < 1e-20


def test_switch_between_samples_is_a_real_number():
    t = np.arange(50.0)
    model = Switching().fit(t[:, None], 1.0 * (t > 20))
    assert model.n_breakpoints_ == 1
    assert 20 < model.breakpoints_[0] < 21
    model = Switching(1, transition=1).fit(t[:, None], 1.0 * (t > 20))
    assert model.breakpoints_ == pytest.approx([20])
    assert_allclose(model.predict([[19.5], [20.25], [21.5]]), [0, 0.25, 1], atol=1e-9)


@domains
def test_switches_that_change_nothing_are_dropped(time_domain):
    t = np.arange(60.0)
    for y in (np.full(60, 3.0), 1e9 + 0.5 * t):
        model = Switching(2, time_domain=time_domain).fit(t[:, None], y)
        assert (model.n_breakpoints_, model.optimal_) == (0, True)
    model = Switching(4, time_domain=time_domain).fit(t[:, None], 1.0 * (t > 20))
    assert model.optimal_
    assert_allclose(model.breakpoints_, [20] if time_domain == "discrete" else [19.5, 21.5])


@domains
def test_coefficients_are_in_the_users_units(time_domain):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"z": 7 + rng.normal(size=60), "year": 1990 + np.arange(60)})
    X["x"] = 100 * rng.normal(size=60)
    t, late = X["year"] - 2000, X["year"] > 2020
    y = np.where(late, 9 - t + 0.02 * t**2 - 0.5 * X["x"], 2 + 3 * t + X["x"]) + 4 * X["z"]
    model = Switching(
        1,
        time_domain=time_domain,
        degree=2,
        transition=1,
        shared_columns=["z"],
        time_column="year",
        time_origin=2000,
    ).fit(X, y.rename("y"))
    assert_allclose(model.breakpoints_, [2020])
    assert_allclose(model.regime_coef_, [[2, 3, 0, 1], [9, -1, 0.02, -0.5]], atol=1e-7)
    assert_allclose(model.covariate_coef_, [4])
    assert_allclose(model.predict(X), y, atol=1e-7)
    assert_allclose(model.segments_["end_value"], [62, 9 - 49 + 0.02 * 49**2])
    assert_allclose(model.segments_["slope"], [3, -1 + 0.02 * (20 + 49)])
    assert model.segments_["n_samples"].tolist() == [31, 29]
    assert model.equation().splitlines() == [
        "y = 2 + 3*t + 4*z + 1*x  for t <= 20",
        "y = 9 - 1*t + 0.02*t^2 + 4*z - 0.5*x  for 21 <= t",
        "where t = year - 2000",
    ]
    assert "proven optimal" in model.summary()


def test_objective_is_the_weighted_integral_on_uneven_times():
    rng = np.random.default_rng(1)
    t, w = np.sort(rng.uniform(100, 130, 40)), rng.uniform(1, 5, 40)
    y = 10 * rng.normal(size=40) + 50 * (t > 112)
    model = Switching(2, transition=0.7).fit(t[:, None], y, sample_weight=w)
    fine = np.linspace(t[0], t[-1], 400_001)
    kept = ~np.any([(fine > b) & (fine < b + 0.7) for b in model.breakpoints_], axis=0)
    squares = np.interp(fine, t, w) * (np.interp(fine, t, y) - model.predict(fine[:, None])) ** 2
    assert model.objective_ == pytest.approx(np.trapezoid(kept * squares, fine), rel=1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"time_domain": "discrete"}, {"solver": "gradient", "n_init": 2}]
)
def test_limits_hold_on_uneven_times(options):
    rng = np.random.default_rng(2)
    t = np.cumsum(rng.exponential(size=70))
    y = rng.normal(size=70) + 8 * ((t > t[30]) & (t < t[34]))
    model = Switching(3, min_segment=9, **options).fit(t[:, None], y)
    assert model.segments_["n_samples"].min() >= 9
    model = Switching(min_duration=[20, 3, 12], **options).fit(t[:, None], y)
    assert np.all(np.diff([t[0], *model.breakpoints_, t[-1]]) >= np.array([20, 3, 12]) - 1e-9)


@domains
def test_collinear_regime_is_fitted(time_domain):
    X, y = two_jumps()
    t, x = X[:, 0], np.random.default_rng(3).normal(size=len(y))
    x[:35] = 2.5
    design = np.column_stack([t, x, 2 * x, 3 * t])
    model = Switching(2, time_domain=time_domain).fit(design, y + x)
    assert model.optimal_
    assert_allclose(model.breakpoints_, [29, 59], atol=1)
    assert_array_equal(model.regime_coef_[:, 3:], 0)
    assert_allclose(model.regime_coef_[:, 2], [0, 1, 1], atol=0.2)


@domains
def test_units_order_and_repetition_change_nothing(time_domain):
    X, y = two_jumps()
    w = np.random.default_rng(4).integers(0, 3, len(y))
    model = Switching(2, time_domain=time_domain).fit(X, y, sample_weight=w)
    rows = np.random.default_rng(5).permutation(np.repeat(np.arange(len(y)), w))
    other = Switching(2, time_domain=time_domain).fit(1.6e9 + 3600 * X[rows], 1e-9 * y[rows])
    assert_allclose((other.breakpoints_ - 1.6e9) / 3600, model.breakpoints_, rtol=1e-7)
    per_step = 3600 if time_domain == "continuous" else 1
    assert other.objective_ == pytest.approx(1e-18 * per_step * model.objective_, rel=1e-9, abs=0)


@domains
def test_steep_trend_does_not_drown_the_jumps(time_domain):
    X, y = two_jumps()
    plain, steep = (Switching(time_domain=time_domain).fit(X, y + b * X[:, 0]) for b in (0, 1e7))
    assert_allclose(steep.breakpoints_, plain.breakpoints_, atol=1e-4)
    assert_allclose(steep.regime_coef_ - [0, 1e7], plain.regime_coef_, atol=1e-4)


@pytest.mark.parametrize("n", [90, 900])
@pytest.mark.parametrize("jump", [1e7, 1e9])
def test_huge_jump_does_not_hide_the_others(n, jump):
    X, y = two_jumps(n)
    model = Switching(3, time_domain="discrete")
    expected = model.fit(X, y + 1e3 * (X[:, 0] > 10)).objective_
    model.fit(X, y + jump * (X[:, 0] > 10))
    assert model.breakpoints_.tolist() == [10, n / 3 - 1, 2 * n / 3 - 1]
    assert model.optimal_
    assert model.objective_ == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("jump", [1e5, 1e6, 1e7])
def test_bound_stays_true_where_rounding_matters(jump):
    X, y = two_jumps()
    after, limits = X[:, 0] > 10, {"transition": 1, "min_duration": 5}
    with pytest.warns(ConvergenceWarning, match="Rounding error"):
        model = Switching(3, **limits).fit(X, y + jump * after)
    # With the first switch at 10 the jump costs nothing, so this loss can be reached.
    line = Switching(0).fit(X[~after], y[~after])
    rest = Switching(2, **limits).fit(X[after], y[after])
    assert model.lower_bound_ <= line.objective_ + rest.objective_


def test_dates_and_durations():
    X, y = two_jumps()
    first, day = pd.Timestamp("2021-01-01", tz="UTC"), pd.Timedelta(days=1)
    dates = pd.DataFrame({"day": pd.date_range(first, periods=len(y))})
    options = {"solver": "gradient", "init": ["2021-01-25", "2021-03-05"], "max_step": 2 * day}
    plain = Switching(2, transition=1.5, min_duration=10).fit(X, y)
    for extra in ({}, options):
        model = Switching(2, transition=1.5 * day, min_duration=10 * day, **extra).fit(dates, y)
        assert_allclose((model.breakpoints_ - first) / day, plain.breakpoints_, atol=1e-2)
    assert model.history_["breakpoint_1"].iloc[0] == first + 24 * day
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(dates), model.predict(dates))


@domains
@pytest.mark.parametrize("noise", [0.3, 1e-5])
def test_auto_finds_the_size(time_domain, noise):
    model = Switching(time_domain=time_domain, max_breakpoints=4).fit(*two_jumps(noise=noise))
    table = model.selection_
    assert list(table)[:5] == ["n_breakpoints", "objective", "criterion", "lower_bound", "optimal"]
    assert table["chosen"].tolist() == (table.index == 2).tolist()
    assert model.n_breakpoints_ == table["criterion"].idxmin() == 2
    assert table["objective"][2] == pytest.approx(model.objective_)
    assert table["optimal"].all()


@pytest.mark.parametrize("options", [{}, {"time_domain": "discrete"}, {"transition": 8}])
def test_auto_invents_no_breaks(options):
    rng, X = np.random.default_rng(6), np.arange(80)[:, None]
    model = Switching(max_breakpoints=2, **options)
    assert sum(model.fit(X, rng.normal(size=80)).n_breakpoints_ > 0 for _ in range(20)) <= 1


def test_ar1_criterion_is_not_misled_by_autocorrelation():
    X, found = np.arange(200)[:, None], {"bic": 0, "bic_ar1": 0}
    errors = lfilter([1], [1, -0.7], np.random.default_rng(7).normal(size=(20, 200)))
    for criterion in found:
        model = Switching(time_domain="discrete", criterion=criterion)
        found[criterion] = sum(model.fit(X, y).n_breakpoints_ > 0 for y in errors)
    assert found["bic_ar1"] <= 2 < 10 <= found["bic"]
    assert model.fit(X, errors[0] + 10 * (X[:, 0] > 120)).breakpoints_.tolist() == [120]


@domains
@pytest.mark.parametrize("size", [3, "auto"])
def test_time_limit_returns_the_best_so_far(time_domain, size):
    X, y = two_jumps(2000)
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        model = Switching(size, time_domain=time_domain, time_limit=1e-9).fit(X, y)
    assert not model.optimal_
    assert model.lower_bound_ <= model.objective_
    assert model.score(X, y) > 0.5


def test_warning_tells_when_only_the_choice_of_size_was_cut_short():
    X, y = two_jumps()
    model = Switching(time_domain="discrete", time_limit=1e-9)
    with pytest.warns(ConvergenceWarning, match="another number may be better"):
        model.fit(X, y)
    assert not model.optimal_
    assert model.selection_["optimal"].tolist() == [True, True]


def test_search_for_a_simpler_exact_fit_keeps_to_the_time_limit(monkeypatch):
    sizes, search = [], _switching_selection.search

    def search_then_run_out(spacing, budget, cutoff):
        sizes.append(spacing.n_switches)
        solution = search(spacing, budget, cutoff)
        monkeypatch.setattr(Budget, "expired", True)
        return solution

    monkeypatch.setattr(_switching_selection, "search", search_then_run_out)
    t = np.arange(100)
    model = Switching(12, time_domain="discrete", degree=0).fit(t[:, None], t // 10)
    assert sizes == [12, 0]
    assert (model.breakpoints_.tolist(), model.optimal_) == (list(range(9, 99, 10)), True)


def test_other_warnings():
    X, y = two_jumps(7)
    with pytest.warns(UserWarning, match="n_breakpoints=5 .* at most 2"):
        assert Switching(5).fit(X, y).n_breakpoints_ == 2
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        Switching(2, solver="gradient", max_iter=1).fit(*two_jumps())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_breakpoints": 3, "min_duration": 30}, "min_duration=30 do not fit"),
        ({"min_duration": 100}, "min_duration=100 do not fit"),
        ({"n_breakpoints": 3, "min_segment": 30}, "min_segment=30 do not fit into the 89 sampling"),
        ({"n_breakpoints": 2, "transition": 50}, "transition=50 do not fit"),
        ({"n_breakpoints": 1, "min_duration": [5, 5, 5]}, "min_duration has 3 values"),
        ({"transition": 2, "min_duration": 1}, "shorter than transition"),
        ({"transition": -1}, "transition must be"),
        ({"degree": 6}, "degree must be"),
        ({"fit_intercept": False, "degree": 0}, "leaves nothing that switches"),
        ({"fit_intercept": "no"}, "fit_intercept must be"),
        ({"solver": "gradient", "time_domain": "discrete"}, "needs time_domain='continuous'"),
        ({"solver": "gradient", "n_breakpoints": 2, "init": [30]}, "init has 1 time"),
        ({"solver": "gradient", "init": [30, 30.5]}, "init leaves a regime shorter"),
        ({"solver": "gradient", "init": [200]}, "outside the data"),
        ({"solver": "gradient", "init": [[30], [20, 40]]}, "differ in length"),
        ({"solver": "gradient", "max_step": 0}, "max_step must be"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        Switching(**options).fit(*two_jumps())


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(ValueError, match="limits are 200 columns"):
        Switching().fit(np.ones((5, 300)), np.ones(5))
    with pytest.raises(ValueError, match="the limit is 500"):
        Switching(600).fit(*two_jumps(2000))


@pytest.mark.parametrize(
    "model",
    [Switching(), Switching(2, time_domain="discrete"), Switching(1, solver="gradient", n_init=1)],
)
def test_scikit_learn_checks(model):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "n_breakpoints=. was asked for")
        warnings.filterwarnings("ignore", "Column 0 of X is taken as the time")
        check_estimator(model, on_skip=None)
