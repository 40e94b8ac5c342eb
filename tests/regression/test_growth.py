import json
import pickle
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit
from scipy.signal import lfilter
from sklearn.utils.estimator_checks import check_estimator

from skmodreg import BoundedGrowthTrend
from skmodreg.inference import confidence_intervals
from skmodreg.regression.growth import GrowthComponent

SHARES = {
    "exponential": lambda z: 1 - np.exp(-z),
    "hyperbolic": lambda z: z / (1 + z),
    "logistic": lambda z: 1 / (1 + np.exp(-z)),
    "gompertz": lambda z: np.exp(-np.exp(-z)),
    "softsign": lambda z: (1 + z / (1 + abs(z))) / 2,
    "algebraic": lambda z: (1 + z / np.sqrt(1 + z**2)) / 2,
    "arctan": lambda z: 0.5 + np.arctan(z) / np.pi,
    "richards": lambda z, shape: (1 + shape * np.exp(-z)) ** (-1 / shape),
}
CLOSED_FORMS = [
    *(("differential", curve) for curve in SHARES if curve != "richards"),
    *(("integral", curve) for curve in SHARES if curve != "richards"),
    *(("moments", curve) for curve in ("exponential", "gompertz")),
]
T = np.linspace(0, 20, 60)
X = T[:, None]
NOISE = np.random.default_rng(0).normal(size=60)


def truth(curve, baseline=20.0, limit=90.0):
    params = {"baseline": baseline, "limit": limit, "rate": 0.2}
    if curve not in ("exponential", "hyperbolic"):
        params |= {"rate": 0.5, "inflection": 8.7}
    return params | ({"shape": 2.5} if curve == "richards" else {})


def formula(curve, t, baseline, limit, rate, inflection=0.0, shape=None):
    extra = [] if shape is None else [shape]
    return baseline + (limit - baseline) * SHARES[curve](rate * (t - inflection), *extra)


LOGISTIC = formula("logistic", T, **truth("logistic"))


# The checks fit random columns, which have no limit, and skip the array API.
@pytest.mark.filterwarnings("ignore:.*limit_ is NaN", "ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.filterwarnings("ignore:Column 0 of X is taken as the time")
def test_check_estimator():
    check_estimator(BoundedGrowthTrend())


@pytest.mark.parametrize("levels", [(20, 90), (90, 20), (0, -50), (50, 0)])
@pytest.mark.parametrize("curve", SHARES)
def test_auto_identifies_each_curve_rising_or_falling(curve, levels):
    params = truth(curve, *levels)
    model = BoundedGrowthTrend().fit(X, formula(curve, T, **params))
    assert model.curve_ == curve == model.selection_["curve"][0]
    assert model.params_ == pytest.approx(params, abs=1e-7)
    assert np.diff(model.selection_["criterion"]).min() > -1e-4
    assert len(model.selection_) == 14


@pytest.mark.parametrize("solver", ["least_squares", "differential", "integral", "moments"])
@pytest.mark.parametrize("a", [-0.1, -1.2])
def test_gompertz_with_a_negative_growth_rate(solver, a):
    t = np.linspace(0, 20, 1000)
    y = 30 * np.exp(-a / 0.25 * np.exp(-0.25 * t))
    model = BoundedGrowthTrend(solver=solver).fit(t[:, None], y)
    expected = {"baseline": 0, "limit": 30, "rate": 0.25, "center": 4 * np.log(-4 * a)}
    assert model.params_ == pytest.approx(expected, rel=1e-9 if solver == "least_squares" else 0.01)
    assert "gompertz curve, falling" in model.summary()
    exec(model.equation(), names := vars(np) | {"t": t})
    assert_allclose(names["y"], model.predict(t[:, None]), rtol=1e-4)


def nist_parameters(name, params):
    limit, rate = params["limit"], params["rate"]
    if name == "Rat42":
        return [limit, rate * params["inflection"], rate]
    if name == "Rat43":
        shape = params["shape"]
        return [limit, rate * params["inflection"] + np.log(shape), rate, shape]
    return [limit, rate]


@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("Rat42", "logistic"),
        ("Rat43", "richards"),
        ("Misra1a", "exponential"),
        ("BoxBOD", "exponential"),
        ("Misra1d", "hyperbolic"),
    ],
)
def test_nist(data_dir, name, curve):
    certified = json.loads((data_dir / "nist_certified.json").read_text())[name]
    table = pd.read_csv(data_dir / certified["file"])
    model = BoundedGrowthTrend(curve, baseline=0).fit(table[["x"]], table["y"])
    assert model.objective_ == pytest.approx(certified["rss"], rel=1e-9)
    assert_allclose(nist_parameters(name, model.params_), certified["parameters"], rtol=2e-7)

    errors = confidence_intervals(model, table[["x"]], table["y"], n_resamples=39)["standard_error"]
    deviations = certified["standard_deviations"]
    assert_allclose(
        errors[["limit", "rate"]], [deviations[0], deviations[1 + name.startswith("Rat")]], 1e-6
    )


def test_no_worse_than_r(data_dir):
    entries = json.loads((data_dir / "r_reference.json").read_text())["growth_nls"]
    columns = {
        "us": ("year", "population_millions"),
        "orange": ("age_days", "circumference_mm"),
        "ebola": ("day", "cumulative_confirmed"),
    }
    assert len(entries) == 9
    for name, entry in entries.items():
        file, _, tree = entry["file"].partition(", tree ")
        table = pd.read_csv(data_dir / file)
        table = table[table["tree"] == int(tree)] if tree else table
        time, value = columns[name.split("_")[0]]
        model = BoundedGrowthTrend("gompertz" if "gompertz" in name else "logistic", baseline=0)
        has_several_trees = table[time].duplicated().any()
        with pytest.warns(match="repeated measures") if has_several_trees else nullcontext():
            model.fit(table[[time]], table[value])
        assert model.objective_ <= entry["rss"] * (1 + 1e-12), name
        assert model.limit_ == pytest.approx(entry["parameters"]["Asym"], rel=1e-4), name


@pytest.mark.filterwarnings("ignore:limit_ is NaN")
@given(st.sampled_from(list(SHARES)), st.integers(0, 10**6), st.sampled_from([12, 80, 900]))
def test_no_worse_than_curve_fit_started_at_the_truth(curve, seed, n):
    rng = np.random.default_rng(seed)
    t, weights, params = rng.uniform(0, 20, n), rng.uniform(0.2, 5, n), truth(curve)
    y = formula(curve, t, **params) + rng.normal(0, 2, n)
    start, sigma = list(params.values()), weights**-0.5
    try:
        found = curve_fit(lambda t, *p: formula(curve, t, *p), t, y, start, sigma, maxfev=9999)[0]
    except RuntimeError:
        reject()
    assume(curve != "richards" or 1e-6 <= found[-1] <= 1e3)  # else it has left the family
    model = BoundedGrowthTrend(curve, baseline="free").fit(t[:, None], y, weights)
    assert model.objective_ == pytest.approx(weights @ (y - model.predict(t[:, None])) ** 2)
    assert model.objective_ <= weights @ (y - formula(curve, t, *found)) ** 2 * (1 + 1e-6)


@pytest.mark.parametrize("limit", [90.0, 5.0])
@pytest.mark.parametrize(("solver", "curve"), CLOSED_FORMS)
def test_closed_forms_converge_as_the_step_shrinks(solver, curve, limit):
    params, errors = truth(curve, limit=limit), []
    for n in (25, 100, 400):
        t = np.linspace(0, 20, n)
        model = BoundedGrowthTrend(
            curve, solver=solver, baseline=20 if curve == "gompertz" else "auto"
        )
        model.fit(t[:, None], formula(curve, t, **params))
        errors.append(max(abs(model.params_[name] / params[name] - 1) for name in params))
    assert errors[0] > errors[1] > errors[2] or max(errors) < 1e-12
    assert errors[2] < 1e-3


@pytest.mark.parametrize(("solver", "curve"), CLOSED_FORMS)
def test_closed_forms_take_noise_repeated_uneven_times_and_covariates(solver, curve):
    rng = np.random.default_rng(0)
    t, price = rng.uniform(0, 20, 150).repeat(2), rng.normal(5, 1, 300)
    y = formula(curve, t, **truth(curve, baseline=0)) + 3 * price + rng.normal(0, 0.1, 300)
    model = BoundedGrowthTrend(curve, solver=solver).fit(np.column_stack([t, price]), y)
    assert model.limit_ == pytest.approx(90, rel=0.05)
    assert model.covariate_coef_ == pytest.approx([3], rel=0.05)


@pytest.mark.parametrize("solver", ["differential", "integral", "moments"])
def test_other_pairings_are_refused(solver):
    served = {curve for name, curve in CLOSED_FORMS if name == solver}
    for curve in set(SHARES) - served:
        with pytest.raises(ValueError, match=f"no formula for curve='{curve}'"):
            BoundedGrowthTrend(curve, solver=solver).fit(X, LOGISTIC)
    model = BoundedGrowthTrend(solver=solver).fit(X, formula("gompertz", T, **truth("gompertz", 0)))
    assert model.curve_ == "gompertz"
    assert set(model.selection_["curve"]) <= served


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"curve": "cubic"}, "curve must be one of"),
        ({"baseline": "zero"}, "baseline must be a number"),
        ({"baseline": np.nan}, "baseline must be a number"),
        ({"limit": "high"}, "limit must be a number"),
        ({"limit": 1, "baseline": 1}, "limit equals baseline"),
        ({"criterion": "cv"}, "criterion must be one of"),
        ({"curve": "gompertz", "solver": "moments", "baseline": "free"}, "needs the baseline"),
        ({"curve": "exponential", "solver": "integral"}, "finds no bounded curve"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        BoundedGrowthTrend(**params).fit(X, np.exp(T / 5))


@pytest.mark.parametrize(
    ("start", "unit", "scale"), [(1990, 1, 1), (1.7e9, 86400, 1e10), (1.7e18, 1e15, 1e-9)]
)
@pytest.mark.parametrize("curve", SHARES)
def test_units_change_nothing(curve, start, unit, scale):
    y = formula(curve, T, **truth(curve)) + 0.3 * NOISE
    plain, times = BoundedGrowthTrend(curve).fit(X, y), start + unit * X
    model = BoundedGrowthTrend(curve).fit(times, scale * y)
    assert_allclose(model.predict(times), scale * plain.predict(X), rtol=1e-7)
    assert model.limit_ == pytest.approx(scale * plain.limit_, rel=1e-6)
    assert model.params_["rate"] == pytest.approx(plain.params_["rate"] / unit, rel=1e-6)
    names = vars(np) | {"t": times[:, 0]}
    exec(model.equation(), names)
    assert_allclose(names["y"], model.predict(times), rtol=1e-4)


@pytest.mark.parametrize("curve", ["auto", "logistic", "gompertz", "richards"])
def test_leading_zeros(curve):
    t = np.arange(120.0)
    cases = np.floor(500 / (1 + np.exp(-0.3 * (t - 85))))
    assert not cases[:60].any()
    assert BoundedGrowthTrend(curve).fit(t[:, None], cases).limit_ == pytest.approx(500, rel=0.02)


@pytest.mark.parametrize("curve", [curve for curve in SHARES if curve != "richards"])
def test_five_points(curve):
    t = np.linspace(1, 19, 5)
    model = BoundedGrowthTrend().fit(2000 + t[:, None], formula(curve, t, **truth(curve)))
    assert (model.curve_, model.limit_) == (curve, pytest.approx(90))


def test_too_few_times_fit_a_smaller_curve():
    with pytest.warns(UserWarning, match="'richards' needs 4 distinct times.* have 3.*exponential"):
        model = BoundedGrowthTrend("richards").fit([[0], [1], [2]], [1, 5, 7])
    assert_allclose(model.predict([[0], [1], [2], [3]]), [1, 5, 7, 8])


@pytest.mark.parametrize("curve", ["auto", "logistic"])
def test_a_constant_is_its_own_limit(curve):
    model = BoundedGrowthTrend(curve).fit(X, np.full(60, 7.0))
    assert model.limit_ == 7
    assert_allclose(model.predict([[-100], [100]]), 7)


@pytest.mark.parametrize("known", [["baseline"], ["limit"], ["baseline", "limit"]])
@pytest.mark.parametrize("curve", SHARES)
def test_known_levels_hold_where_covariates_are_zero(curve, known):
    params, price = truth(curve), 100 + NOISE
    model = BoundedGrowthTrend(curve, **{name: params[name] for name in known})
    model.fit(np.column_stack([T + 1, price]), formula(curve, T + 1, **params) - 2 * price)
    assert model.params_ == pytest.approx(params)
    assert all(model.params_[name] == params[name] for name in known)
    assert model.covariate_coef_ == pytest.approx([-2])


@pytest.mark.parametrize("origin", [1999, 2000, 2006])
@pytest.mark.parametrize("curve", ["exponential", "hyperbolic"])
def test_the_baseline_is_the_value_at_the_origin(curve, origin):
    y = formula(curve, T, **truth(curve))
    value = formula(curve, origin - 2000, **truth(curve))
    for baseline in (value, "free"):
        model = BoundedGrowthTrend(curve, baseline=baseline, time_origin=origin).fit(2000 + X, y)
        assert (model.params_["baseline"], model.baseline_time_) == pytest.approx((value, origin))
        assert_allclose(model.predict(2000 + X), y)


def test_a_remote_origin_gives_way_to_the_first_time():
    model = BoundedGrowthTrend().fit(2000 + X, formula("exponential", T, **truth("exponential")))
    assert (model.params_["baseline"], model.baseline_time_) == pytest.approx((20, 2000))
    assert model.equation() == "y = 90 - 70*exp(-0.2*(t - 2000))"


def test_dates():
    days = pd.DataFrame({"day": pd.date_range("2024-03-01", periods=60, tz="Europe/Paris")})
    y = pd.Series(formula("logistic", np.arange(60), 0, 900, 0.2, 31), name="cases")
    model = pickle.loads(pickle.dumps(BoundedGrowthTrend(time_unit="week").fit(days, y)))
    assert model.params_["rate"] == pytest.approx(1.4)
    assert model.params_["inflection"] == pd.Timestamp("2024-04-01", tz="Europe/Paris")
    assert "Rate: 1.4 per week\nInflection: 2024-04-01" in model.summary()


@pytest.mark.parametrize("curve", ["auto", *SHARES])
@pytest.mark.parametrize(
    "y", [np.exp(T / 4), np.exp(T / 4) + NOISE, np.exp(T / 4 + 0.05 * NOISE), 3 * T + NOISE]
)
def test_unbounded_growth_has_no_limit(curve, y):
    with pytest.warns(
        UserWarning, match="do not determine the limit: the trend is still exponential"
    ):
        model = BoundedGrowthTrend(curve).fit(X, y)
    assert np.isnan([model.limit_, model.params_["limit"], model.selection_["limit"][0]]).all()
    assert "Limit: not determined" in model.summary()
    assert model.score(X, y) > 0.65


@pytest.mark.filterwarnings("ignore:limit_ is NaN")
@pytest.mark.parametrize(
    "lines",
    [
        np.random.default_rng(0).poisson(20, size=(40, 60)).cumsum(axis=1),
        3 * T + lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(40, 60))),
    ],
)
def test_steady_growth_with_correlated_errors_seldom_gets_a_limit(lines):
    limits = [BoundedGrowthTrend("logistic").fit(X, y).limit_ for y in lines]
    assert np.isfinite(limits).mean() <= 0.15


@pytest.mark.filterwarnings("ignore:limit_ is NaN")
def test_exact_doubling_is_not_given_a_ceiling_by_rounding():
    model = BoundedGrowthTrend().fit(np.arange(5)[:, None], [1, 2, 4, 8, 16])
    assert model.predict([[8]]) == pytest.approx([256], rel=1e-4)


def test_a_remote_baseline_is_not_presented_as_a_finding():
    tail = BoundedGrowthTrend("logistic").fit(X, 80 * np.exp(-T / 6))
    assert "not determined: the data begin long after" in tail.summary()
    assert "Baseline: 20\n" in BoundedGrowthTrend("logistic").fit(X, LOGISTIC).summary()


def test_default_verdicts_on_real_series(data_dir):
    oxygen = pd.read_csv(data_dir / "nist_boxbod.csv")
    assert 224 < BoundedGrowthTrend().fit(oxygen[["x"]], oxygen["y"]).limit_ < 250
    # The last census has the largest increase; the epidemic went on to ten times these cases.
    people = pd.read_csv(data_dir / "us_population.csv")
    cases = pd.read_csv(data_dir / "ebola_sierra_leone.csv")[["day", "cumulative_confirmed"]]
    for table in (people, cases[:100]):
        with pytest.warns(UserWarning, match="do not determine the limit"):
            BoundedGrowthTrend().fit(table.iloc[:, :1], table.iloc[:, 1])


@pytest.mark.parametrize(
    ("y", "reason"), [(10 + NOISE, "no growth beyond their noise"), ([1, 5, 7], "no more points")]
)
def test_the_warning_gives_the_true_reason(y, reason):
    with pytest.warns(UserWarning, match=f"do not determine the limit: .*{reason}"):
        BoundedGrowthTrend().fit(X[: len(y)], y)


@pytest.mark.filterwarnings("ignore:limit_ is NaN")
def test_the_formula_of_a_straight_line_keeps_its_digits():
    model = BoundedGrowthTrend("exponential").fit(X, 3 * T + 0.01 * T**2)
    exec(model.equation(9), names := vars(np) | {"t": T})
    assert_allclose(names["y"], model.predict(X), atol=1e-6)


@pytest.mark.parametrize("curve", ["auto", "gompertz", "algebraic"])
@pytest.mark.parametrize("y", [LOGISTIC + NOISE, 90 - 70 / (1 + T / 9) ** 2 + 0.1 * NOISE])
def test_a_vast_offset_changes_nothing(curve, y):
    plain = BoundedGrowthTrend(curve, baseline="free").fit(X, y)
    model = BoundedGrowthTrend(curve).fit(X, y + 1e9)
    assert model.curve_ == plain.curve_
    assert model.selection_["free_baseline"].all()
    assert_allclose(model.predict(2 * X) - 1e9, plain.predict(2 * X), atol=1e-3)


def test_a_known_limit_settles_early_growth():
    y = formula("logistic", T, 0, 1000, 0.3, 35) * (1 + 0.01 * NOISE)
    model = BoundedGrowthTrend("logistic", limit=1000).fit(X, y)
    assert model.params_["inflection"] == pytest.approx(35, abs=0.3)


@pytest.mark.parametrize(
    ("t", "y", "params", "message"),
    [
        (T, 50 * np.exp(-((T - 12) ** 2) / 40) + NOISE, {}, "a rise, then a fall"),
        (T[:5], [1, 3, 5, 3, 1], {}, "a rise, then a fall"),
        (T, (T - 8) ** 2, {}, "a fall, then a rise"),
        (T, np.sin(T), {}, "misses most"),
        (T, 100 - LOGISTIC, {"curve": "logistic", "baseline": 0}, "misses most"),
    ],
)
def test_unsuitable_data(t, y, params, message):
    with pytest.warns(UserWarning, match=f"{message}.*no curve suits them"):
        model = BoundedGrowthTrend(**params).fit(t[:, None], y)
    assert np.isnan(model.selection_["limit"]).all()
    assert np.isnan(model.limit_)


@pytest.mark.parametrize("extra", [8 * NOISE, 6 * np.sin(2 * T), 0.08 * LOGISTIC * NOISE])
def test_noise_and_cycles_raise_no_alarm(extra):
    assert BoundedGrowthTrend().fit(X, LOGISTIC + extra).limit_ == pytest.approx(90, rel=0.1)


@pytest.mark.parametrize("curve", SHARES)
def test_jacobian_equals_finite_differences(curve):
    model = BoundedGrowthTrend(curve).fit(X, formula(curve, T, **truth(curve)))
    units = {"rate": 20, "inflection": 1 / 20}
    for column, name in zip(
        GrowthComponent(model).curve.jacobian(T / 20).T, model.params_, strict=False
    ):
        up, down = (model.params_ | {name: model.params_[name] + h} for h in (1e-6, -1e-6))
        slope = (formula(curve, T, **up) - formula(curve, T, **down)) / 2e-6
        assert_allclose(column * units.get(name, 1), slope, atol=1e-5)


def test_verbose_shows_progress_and_nothing_else_prints(capsys):
    BoundedGrowthTrend().fit(X, LOGISTIC)
    assert capsys.readouterr() == ("", "")
    BoundedGrowthTrend(verbose=True).fit(X, LOGISTIC)
    assert "fitting richards" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(4))
def test_slow_covariates_do_not_mislead_the_search_on_a_long_series(seed):
    t = np.linspace(0, 1, 1000)
    slow = np.column_stack([wave(2 * np.pi * f * t) for f in (2, 2.6) for wave in (np.sin, np.cos)])
    slow = np.hstack([slow, t[:, None] * slow])
    noise = np.random.default_rng(seed).normal(0, 1, 1000)
    y = 10 + 100 * np.exp(-np.exp(-3 * (t - 0.6))) + slow.sum(axis=1) + noise
    model = BoundedGrowthTrend("gompertz", limit=110).fit(np.column_stack([t, slow]), y)
    assert model.objective_ <= noise @ noise
