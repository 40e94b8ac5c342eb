"""The curves for doses and trials, what "auto" prefers, and sudden rises."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

from skmodreg import BoundedGrowthTrend
from skmodreg.base import ParameterError
from skmodreg.inference import confidence_intervals
from skmodreg.solvers.growth import _diagnosis

DOSES = np.repeat([0, 0.1, 0.3, 1, 3, 10, 30, 100], 3)
AMOUNTS = np.repeat(np.arange(0.0, 281, 40), 3)
NOISE = np.random.default_rng(0).normal(size=24)
SUDDEN = [0.0] * 15 + [1.3, 2.06, 1.93, 2.32, 2.05, 1.73, 2.18, 2.65, 2.47, 1.65, 1.37, 1.69]


def log_logistic(dose, baseline, limit, rate, ed50):
    return limit + (baseline - limit) / (1 + (dose / ed50) ** rate)


def plateau(amount, baseline, limit, join):
    return limit + (baseline - limit) * np.maximum(1 - amount / join, 0) ** 2


CASES = {
    "log_logistic": (DOSES, log_logistic, {"baseline": 9, "limit": 2, "rate": 1.3, "ed50": 2.5}),
    "quadratic_plateau": (AMOUNTS, plateau, {"baseline": 4, "limit": 12, "join": 170}),
}


@pytest.mark.parametrize("unit", [1, 1e-9, 1e12])
@pytest.mark.parametrize("curve", CASES)
def test_auto_recovers_the_curves_of_experiments_in_any_unit(curve, unit):
    x, formula, truth = CASES[curve]
    model = BoundedGrowthTrend().fit(unit * x[:, None], formula(x, **truth))
    assert model.curve_ == curve
    for name, value in truth.items():
        scale = unit if name in ("ed50", "join") else 1
        assert model.params_[name] == pytest.approx(scale * value, rel=1e-6)
    exec(model.equation(), names := vars(np) | {"t": unit * x})
    assert_allclose(names["y"], formula(x, **truth), rtol=1e-5)


@pytest.mark.parametrize("curve", CASES)
def test_estimates_and_standard_errors_are_those_of_curve_fit(curve):
    x, formula, truth = CASES[curve]
    y = formula(x, **truth) + 0.2 * NOISE
    expected, covariance = curve_fit(formula, x, y, list(truth.values()))
    model = BoundedGrowthTrend(curve).fit(x[:, None], y)
    table = confidence_intervals(model, x[:, None], y, n_resamples=99, random_state=0)
    table, errors = table.loc[list(truth)], np.sqrt(np.diag(covariance))
    assert_allclose(table["estimate"], expected, rtol=1e-5)
    assert_allclose(table["standard_error"], errors, rtol=1e-3)
    assert_allclose(table["upper"] - table["lower"], 2 * 2.09 * errors, rtol=0.35)


@pytest.mark.filterwarnings("ignore:limit_ is NaN")
@given(st.integers(0, 10**6))
def test_no_join_on_a_fine_grid_fits_better(seed):
    rng = np.random.default_rng(seed)
    x = np.append(0, rng.uniform(0, 300, 14))
    y = plateau(x, 4, 12, rng.uniform(20, 400)) + rng.normal(0, 1, 15)
    left = np.maximum(1 - x / np.linspace(5, 900, 600)[:, None], 0) ** 2
    left -= left.mean(axis=1, keepdims=True)
    least = 15 * y.var() - np.max((left @ y) ** 2 / np.sum(left**2, axis=1))
    assert BoundedGrowthTrend("quadratic_plateau").fit(x[:, None], y).objective_ <= least + 1e-9


def test_a_hill_coefficient_of_one_still_gets_an_ed50():
    y = log_logistic(DOSES, 9, 2, 1.0, 2.5) + 0.1 * NOISE
    assert BoundedGrowthTrend().fit(DOSES[:, None], y).params_["ed50"] == pytest.approx(
        2.5, rel=0.1
    )


def test_spinach(data_dir):
    table = pd.read_csv(data_dir / "spinach_dose.csv")
    model = BoundedGrowthTrend().fit(table[["DOSE"]], table["SLOPE"])
    found = [model.params_["ed50"], model.limit_, model.objective_]
    assert_allclose(found, [1.795, -0.017, 0.104], atol=5e-4)
    assert "ED50: 1.795" in model.summary()


def test_a_join_is_a_time_like_those_in_x():
    days = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=40)})
    model = BoundedGrowthTrend("quadratic_plateau").fit(days, plateau(np.arange(40), 4, 12, 25))

    assert abs(model.params_["join"] - pd.Timestamp("2024-01-26")) < pd.Timedelta(seconds=1)


def test_an_effect_that_has_not_levelled_off_leaves_the_ed50_open():
    y = 1 + DOSES**0.5 + 0.1 * NOISE
    with pytest.warns(UserWarning, match="do not determine the limit"):
        model = BoundedGrowthTrend("log_logistic").fit(DOSES[:, None], y)
    table = confidence_intervals(model, DOSES[:, None], y, n_resamples=39, random_state=0)
    assert table.loc[["limit", "ed50"], "upper"].tolist() == [np.inf, np.inf]


def test_negative_doses_are_refused():
    with pytest.raises(ParameterError, match=r"needs doses of 0 or more.*curve='logistic'"):
        BoundedGrowthTrend("log_logistic").fit(DOSES[:, None] - 1, NOISE)


@pytest.mark.parametrize(
    ("x", "tried"),
    [
        (DOSES, {"log_logistic", "quadratic_plateau"}),
        (DOSES[3:], {"log_logistic"}),
        (AMOUNTS, {"quadratic_plateau"}),
        (DOSES - 1, set()),
        (np.arange(50.0), set()),
        (np.arange(1990, 2000), set()),
        (pd.date_range("2024", periods=8), set()),
    ],
)
def test_auto_tries_the_curves_of_experiments_only_on_their_designs(x, tried):
    y = np.tanh(6 * np.linspace(-0.5, 0.5, len(x)))
    model = BoundedGrowthTrend(limit=1).fit(pd.DataFrame({"x": x}), y)
    assert set(model.selection_["curve"]) & set(CASES) == tried


@pytest.mark.filterwarnings("ignore:limit_ is NaN")
def test_a_noisy_logistic_is_named():
    t, noises = np.arange(1.0, 21), np.random.default_rng(0).normal(0, 5, (30, 20))
    y = 100 / (1 + np.exp(-0.5 * (t - 10)))
    names = [BoundedGrowthTrend().fit(t[:, None], y + noise).curve_ for noise in noises]
    assert names.count("logistic") >= 24


def test_clear_evidence_still_names_another_curve():
    t = np.linspace(-10, 10, 100)
    y = 50 + 30 * np.arctan(t) + np.random.default_rng(0).normal(0, 0.5, 100)
    assert BoundedGrowthTrend().fit(t[:, None], y).curve_ == "arctan"


def test_orange_trees_are_logistic_and_their_limits_depend_on_that(data_dir):
    for _, tree in pd.read_csv(data_dir / "orange.csv").groupby("tree"):
        model = BoundedGrowthTrend().fit(tree[["age_days"]], tree["circumference_mm"])
        assert (model.curve_, model.params_["baseline"]) == ("logistic", 0)
        limits = model.rival_limits_
        assert limits["logistic"] == model.limit_
        assert f"to {limits.max():.4g} ({limits.idxmax()})" in model.summary()
        scores = model.selection_["criterion"] + model.selection_["handicap"]
        assert scores.idxmin() == 0


def test_a_negative_baseline_of_positive_data_needs_strong_evidence():
    t, verdicts = np.arange(24.0), set()
    for start in np.arange(-20, 0, 0.5):
        y = start + 130 / (1 + np.exp(-0.4 * (t - 4))) + 0.3 * NOISE
        model = BoundedGrowthTrend("logistic").fit(t[:, None], y)
        criteria = model.selection_.set_index("free_baseline")["criterion"]
        verdicts.add((criteria[True] < criteria[False], model.params_["baseline"] < 0))
    assert verdicts >= {(True, True), (True, False)}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sudden_plateau_has_a_limit_but_no_rate(sign):
    X, y = np.arange(27)[:, None], sign * np.array(SUDDEN)
    model = BoundedGrowthTrend().fit(X, y)
    assert model.limit_ == pytest.approx(2 * sign, abs=0.05)
    assert model.notes_ == ["The data do not determine the rate: a sudden step fits them as well."]
    table = confidence_intervals(model, X, y, n_resamples=39, random_state=0)
    assert table.at["rate", "upper"] == np.inf
    assert 0.1 < table.at["limit", "upper"] - table.at["limit", "lower"] < 1


def test_a_gradual_rise_has_no_note_on_its_rate():
    t = np.arange(24.0)
    y = 100 / (1 + np.exp(-0.8 * (t - 10))) + NOISE
    assert BoundedGrowthTrend("logistic").fit(t[:, None], y).notes_ == []


def test_moments_with_a_known_limit_match_the_pure_exponential():
    t = np.linspace(0, 10, 2001)
    y = 3 + 5 * np.exp(-0.4 * t) + 0.2 * np.sin(t)
    rate = BoundedGrowthTrend("exponential", solver="moments", limit=3).fit(t[:, None], y)
    decay = np.exp(-rate.params_["rate"] * t)
    mean_times = [np.trapezoid(t * u, t) / np.trapezoid(u, t) for u in (y - 3, decay)]
    assert mean_times[0] == pytest.approx(mean_times[1], rel=1e-5)


@pytest.mark.parametrize(
    ("curve", "label"),
    [("quadratic_plateau", "Join"), ("log_logistic", "ED50"), ("logistic", "Inflection")],
)
def test_a_bend_that_recedes_with_the_limit_is_not_given_a_value(curve, label):
    x = np.arange(20.0)
    with pytest.warns(UserWarning, match="limit_ is NaN"):
        model = BoundedGrowthTrend(curve).fit(x[:, None], np.exp(x / 8) + 0.01 * np.sin(9 * x))
    assert f"{label}: not determined\n" in model.summary()


def test_the_bound_that_spares_rival_fits_changes_no_verdict(monkeypatch):
    rng, t = np.random.default_rng(0), np.arange(30.0)
    series = [
        rng.choice([-9, 9]) / (1 + np.exp(-rng.uniform(0.1, 1) * (t - rng.uniform(-5, 25))))
        + rng.normal(0, 10 ** rng.uniform(-2, 0.3), 30)
        for _ in range(12)
    ]

    def limits():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "limit_ is NaN")
            return [BoundedGrowthTrend().fit(t[:, None], y).selection_["limit"] for y in series]

    quick = limits()
    monkeypatch.setattr(_diagnosis, "_loss_without_slowing", lambda sample, curve: 0.0)
    np.testing.assert_array_equal(np.concatenate(quick), np.concatenate(limits()))
