"""PanelBreakRegression: against regressions written out, on references, and on simulations."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from skmodreg import PanelBreakRegression as Panel
from skmodreg import PolygonalRegression, StructuralBreakRegression
from skmodreg._stats import Noise
from skmodreg.inference import break_pvalues, confidence_band, confidence_intervals
from skmodreg.solvers.chain import ManySeries
from skmodreg.solvers.panel import design
from tests.panels import WITHOUT_CHANGE, f1_score, noise, opposite_shifts, ragged

SHARED = ["dates", "trend", "all"]
T = np.arange(60.0)[:, None]


def shifted(seed=0, sizes=(4, 4, 0, 5, 0, 3)):
    y = noise(np.random.default_rng(seed), 60, len(sizes)) + (T >= 30) * np.array(sizes)
    return pd.DataFrame(y, columns=list("abcdefgh"[: len(sizes)]))


def long(y):
    table = y.rename_axis("t").reset_index().melt("t", var_name="unit").dropna()
    return table[["t", "unit"]], table["value"]


@parametrize_with_checks([Panel()])
def test_scikit_learn(estimator, check):
    check(estimator)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans(), st.integers(0, 2))
def test_the_scan_is_the_sum_of_generalised_least_squares(seed, is_flat, size):
    rng, t = np.random.default_rng(seed), np.arange(30.0)
    y, roots, rhos = rng.normal(size=(3, 30)), rng.uniform(0.5, 2, (3, 30)), np.array([0, 0.4, 0.9])
    roots[1, :7] = roots[2, [2, 3, 27]] = roots[0, rng.random(30) < 0.3] = 0
    old = np.array([[9, 10, 1, 1, 0], [20, 20, 0, 0, 0]])
    new = np.array([[5, 6, 0, 2, 0], [5, 8, 1, 3, 0], [-1, -1, 0, 0, 0]])

    def loss(changes):
        rows, total = design(t, t[changes[:, :2]], changes[:, 3], is_flat), 0.0
        for values, root, rho in zip(y, roots, rhos, strict=True):
            seen = root > 0
            white = Noise(rho).whiten(t[seen], (np.vstack([values, rows]) * root)[:, seen])
            total += np.sum((white[0] - np.linalg.lstsq(white[1:].T, white[0])[0] @ white[1:]) ** 2)
        return total

    series, given = ManySeries(t, y, roots, 1.0), (rhos, np.ones(3), old, is_flat, size, new)
    expected = [loss(np.vstack([one, old[size:]])[int(one[0] < 0) :]) for one in new]
    assert_allclose(loss(old) + series.scan(*given), expected, rtol=1e-6)
    assert np.all(series.scan(*given, is_bound=True) <= series.scan(*given) + 1e-9)


@pytest.mark.parametrize("shared", SHARED)
@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_a_given_size_is_the_regression_written_out(shared, loss):
    rng = np.random.default_rng(1)
    X, y = long(pd.DataFrame(ragged(rng, shifted(sizes=(5, 4, 6)).to_numpy())))
    X, w = X.assign(x=rng.normal(size=len(X))), rng.uniform(1, 3, len(X))
    y = y + X["x"] if loss != "poisson" else rng.poisson(w * np.exp(2 + y / 5 + X["x"] / 9)) / w
    options = {"kinds": "shift", "periods": None, "loss": loss}
    model = Panel(1, group_column="unit", shared=shared, **options).fit(X, y, w)
    assert model.breakpoints_.tolist() == [29]
    own, trend = pd.get_dummies(X["unit"]).to_numpy(float), [X["t"], X["t"] > 29]
    columns = {
        "dates": [own, *(own * one.to_numpy()[:, None] for one in trend)],
        "trend": [own, *trend],
        "all": [np.ones(len(X)), *trend],
    }[shared]
    family = sm.families.Poisson() if loss == "poisson" else None
    fit = sm.GLM(np.asarray(y), np.column_stack([*columns, X["x"]]), family, var_weights=w).fit()
    assert_allclose(model.predict(X), fit.fittedvalues, rtol=1e-5, atol=1e-8)
    assert_allclose(
        [model.objective_, *model.covariate_coef_], [fit.deviance, fit.params[-1]], 1e-5
    )


def test_growth_slows_after_1973(data_dir):
    table = pd.read_csv(data_dir / "growth_by_country.csv")
    model = Panel(1, group_column="country", kinds="shift", slope="flat")
    model.fit(table[["year", "country"]], table["growth"])
    assert model.breakpoints_.tolist() == [1973]
    assert model.objective_ == pytest.approx(5857.52, abs=0.005)
    assert_allclose(model.segments_["start_value"], [3.89, 2.10], atol=0.005)


@pytest.mark.parametrize("shared", SHARED)
def test_a_treatment_is_judged_by_its_trees_not_by_its_rows(data_dir, shared):
    table = pd.read_csv(data_dir / "sitka.csv")
    model = Panel(1, group_column="tree", shared=shared, kinds="bend")
    model.fit(table[["tree", "day", "treat"]], table["size"])
    effect = model.confidence_intervals().loc["coef_treat[ozone]", ["estimate", "lower", "upper"]]
    assert effect["estimate"] == pytest.approx(-0.211, abs=5e-4)
    assert_allclose(effect[["lower", "upper"]], [-0.512, 0.080], atol=0.03)  # R's lme.
    assert model.breakpoints_[0] == pytest.approx(201 if shared == "dates" else 218.8, abs=0.05)


def test_the_marks_of_a_pump_are_found_as_well_as_by_a_linear_kernel(data_dir):
    runs = [pd.read_csv(path) for path in sorted((data_dir / "sensors").glob("*.csv"))]
    found = [Panel().fit(run.index.to_frame(), run.iloc[:, 1:-1]).breakpoints_ + 1 for run in runs]
    assert f1_score(found, [np.flatnonzero(run["changepoint"]) for run in runs]) >= 0.56


def fits(make, n_panels, shared="dates"):
    return (Panel(shared=shared).fit(T, make(np.random.default_rng(i))) for i in range(n_panels))


@pytest.mark.parametrize("n_panels", [10, pytest.param(60, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("name", WITHOUT_CHANGE)
def test_few_false_breaks(name, n_panels):
    found = fits(lambda rng: WITHOUT_CHANGE[name](rng, 60, 30), n_panels)
    assert np.mean([model.n_breakpoints_ > 0 for model in found]) <= 0.1


@pytest.mark.parametrize("name", ["independent", "common shock"])
def test_small_shifts_that_cancel_in_the_mean_are_dated(name):
    found = fits(lambda rng: WITHOUT_CHANGE[name](rng, 60, 30) + opposite_shifts(60, 30), 30)
    assert np.mean([model.breakpoints_.tolist() == [29] for model in found]) >= 0.9


def test_a_small_shift_of_many_units_shows_in_their_mean():
    y = noise(np.random.default_rng(0), 60, 400) + 0.2 * (T >= 30)
    assert Panel().fit(T, y).breakpoints_.tolist() == [29]


@pytest.mark.parametrize("shared", SHARED)
@pytest.mark.parametrize("size", [2, 30])
def test_a_crash_that_passes_is_no_change(shared, size):
    y = noise(np.random.default_rng(0), 60, 30) - size * np.isin(T, [40, 41])
    assert Panel(shared=shared).fit(T, y).n_breakpoints_ == 0


def test_a_slow_drift_under_fast_noise_is_hardly_traced():
    rng, t = np.random.default_rng(0), np.arange(1000)[:, None]
    y = noise(rng, 1000, 4) + 0.15 * noise(rng, 1000, 4).cumsum(axis=0) * [1, 1, 0, 0]
    breaks = Panel().fit(t, y + (t > 600) * [0, 0, 2, -2]).breakpoints_
    assert 600 in breaks
    assert len(breaks) <= 2  # The AR(1) likelihood alone puts many more into the drift.


def test_the_units_that_moved_are_named():
    model = Panel().fit(T, shifted())
    assert model.unit_changes_.query("moved")["unit"].tolist() == list("abdf")
    assert_allclose(model.unit_changes_["level_change"], [4, 4, 0, 5, 0, 3], atol=0.7)
    assert model.changes_["level_change"][0] == pytest.approx(
        model.unit_changes_["level_change"].mean()
    )
    text = model.summary(n_resamples=39)
    assert "After 29, the average level jumps by" in text
    assert "4 of 6 units clearly moved" in text


@pytest.mark.parametrize("shared", SHARED)
def test_long_and_wide_tables_agree_in_any_order(shared):
    y = shifted().mask(np.random.default_rng(0).random((60, 6)) < 0.2)
    wide, (X, values) = Panel(shared=shared).fit(T, y), long(y)
    model = Panel(group_column="unit", shared=shared).fit(X.iloc[::-1, ::-1], values[::-1])
    pd.testing.assert_frame_equal(model.changes_, wide.changes_, check_dtype=False)
    assert_allclose(model.predict(X.iloc[:, ::-1]), wide.predict(T).T[y.notna().T])


def test_each_unit_may_have_its_own_unit_of_measure():
    y, factors = shifted(), np.array([1e-9, 1, 1e12, 1, 5, 1])
    plain, scaled = Panel().fit(T, y), Panel().fit(T * 1e9, y * factors + [0, 1e9, 0, 0, 0, 0])
    assert_allclose(scaled.breakpoints_, 1e9 * plain.breakpoints_)
    sizes = plain.unit_changes_["level_change"] * factors
    assert_allclose(scaled.unit_changes_["level_change"], sizes, rtol=1e-5)


def test_one_loud_unit_does_not_hide_a_common_trend():
    y = noise(np.random.default_rng(0), 60, 8) * [1, 1, 1, 1, 1, 1, 1, 100] + 1.5 * (T >= 30)
    assert_allclose(Panel(shared="trend").fit(T, y).breakpoints_, [29], atol=1)


def test_units_that_enter_at_another_level_move_no_trend():
    y = noise(np.random.default_rng(0), 60, 8) + np.repeat([0, 20], 4)
    y[:30, 4:] = np.nan
    assert [29 in Panel(shared=one).fit(T, y).breakpoints_ for one in SHARED] == [
        False,
        False,
        True,
    ]


@pytest.mark.parametrize("shared", ["dates", "trend"])
def test_dates_a_season_and_percentages(shared):
    rng, X = np.random.default_rng(0), pd.date_range("2015", periods=60, freq="MS").to_frame()
    y = np.exp(0.02 * noise(rng, 60, 9) + 0.3 * np.sin(T * np.pi / 6) + 0.02 * T - 0.2 * (T > 40))
    model = Panel(shared=shared).fit(X, y * np.geomspace(1, 1000, 9))
    assert (model.scale_, model.periods_.tolist()) == ("log", [12])
    assert model.breakpoints_.tolist() == [pd.Timestamp("2018-05")]
    lower, upper = model.confidence_intervals().loc["level_change_1", ["lower", "upper"]]
    assert -0.22 < lower < -0.2 < upper < -0.18
    assert pickle.loads(pickle.dumps(model)).summary(n_resamples=9) == model.summary(n_resamples=9)


@pytest.mark.parametrize("shared", ["dates", "trend"])
def test_counts_with_zeros(shared):
    rates = np.array([0, 0.2, 1, 3, 8, 20]) * np.where(T >= 30, [1, 0, 0.5, 0.5, 0.5, 0.5], 1)
    model = Panel(shared=shared, loss="poisson").fit(T, np.random.default_rng(0).poisson(rates))
    assert_allclose(model.breakpoints_, [29], atol=1)
    assert_allclose(model.unit_changes_["level_change"][4:], np.log(0.5), atol=0.25)
    assert np.isfinite(model.predict(T)).all()


@pytest.mark.parametrize("shared", ["dates", "trend"])
def test_bad_units_get_a_note_and_stop_nothing(shared):
    y = shifted().assign(empty=np.nan, once=[1.0] + [np.nan] * 59, stuck=7.0)
    y.loc[10, "a"] = 1e12
    model = Panel(shared=shared).fit(np.vstack([T, T[:1]]), pd.concat([y, y[:1]]))
    assert model.breakpoints_.tolist() == [29]
    assert model.unit_changes_.query("moved")["unit"].tolist() == list("abdf")
    text = model.summary(n_resamples=9)
    for note in ("left out: empty", "times: once", "throughout: stuck", "averaged", "a at 10"):
        assert note in text


def test_a_new_unit_is_the_average_one():
    model = Panel(group_column="unit").fit(*long(shifted()))
    known = model.predict(pd.DataFrame({"t": 50, "unit": list("abcdef")}))
    assert model.predict(pd.DataFrame({"t": [50], "unit": "new"})) == pytest.approx(known.mean())


@pytest.mark.parametrize("n_panels", [20, pytest.param(100, marks=pytest.mark.exhaustive)])
def test_intervals_allow_for_shocks_and_for_units_that_differ(n_panels):
    def make(rng):
        sizes = 4 + rng.normal(size=15)
        return noise(rng, 60, 15, 0.3) + noise(rng, 60, 1, 0.3) + sizes * (T >= 30)

    rows = [
        model.confidence_intervals().loc["level_change_1"]
        for model in fits(make, n_panels)
        if "level_change_1" in model.confidence_intervals().index
    ]
    assert np.mean([row["lower"] < 4 < row["upper"] for row in rows]) >= 0.85
    assert np.median([row["upper"] - row["lower"] for row in rows]) < 3


def test_a_forced_break_in_common_shocks_is_not_significant():
    panels = (WITHOUT_CHANGE["common shock"](np.random.default_rng(i), 60, 20) for i in range(15))
    pvalues = [Panel(1).fit(T, y).break_pvalues(39, 0)[0] for y in panels]
    assert np.mean(np.less_equal(pvalues, 0.05)) <= 0.2
    assert Panel(1).fit(T, shifted()).break_pvalues(39, 0).tolist() == [1 / 40]


def test_bad_input_is_refused_with_its_cause():
    y = shifted()
    X, values = long(y)
    for model, data, cause in [
        (Panel(shared="some"), (T, y), "shared"),
        (Panel(group_column="shop"), (X, values), "names 'shop'"),
        (Panel(group_column="t", time_column="t"), (X, values), "is the time column"),
        (Panel(group_column="unit"), (X[:60], y), "long table"),
        (
            Panel(group_column="unit"),
            (X.assign(unit=X["unit"].shift()), values),
            "no unit in row 0",
        ),
        (Panel(), (T[1:], y), "inconsistent"),
        (Panel(), (T, y.assign(c="text")), "Column 'c' of y"),
        (Panel(), (T, y * np.nan), "only NaN"),
        (Panel(), (T, y.set_axis(list("aabcde"), axis=1)), "two columns named 'a'"),
        (Panel(loss="poisson"), (T, y), "none negative"),
        (Panel(group_column=1), (np.arange(6000).reshape(-1, 2), np.ones(3000)), "Round the times"),
    ]:
        with pytest.raises(ValueError, match=cause):
            model.fit(*data)
    with pytest.raises(TypeError, match="the model of one series"):
        confidence_band(Panel().fit(T, y), T, y)


@pytest.mark.parametrize("is_long", [False, True])
def test_the_functions_of_inference_take_a_panel_and_only_its_own_data(is_long):
    wide = shifted() + 20 * np.clip((T - 5) / 10, 0, 1)
    X, y = long(wide) if is_long else (T, wide)
    panel = Panel(group_column="unit" if is_long else None, scale="linear")
    model = make_pipeline(FunctionTransformer(), panel).fit(X, y)
    table = confidence_intervals(model, X[::-1], y[::-1], coverage=0.8)
    pd.testing.assert_frame_equal(table, panel.confidence_intervals(0.8))
    assert panel.changes_["kind"].tolist() == ["ramp", "shift"]
    pvalues = break_pvalues(model, X, y, n_resamples=19, random_state=0)
    assert pvalues.tolist() == panel.break_pvalues(19, 0)[[0, 0, 1]].tolist()
    for data, weights in [((X, y[::-1]), None), ((X[1:], y[1:]), None), ((X, y), range(len(y)))]:
        for function in (confidence_intervals, break_pvalues):
            with pytest.raises(ValueError, match="those that the model was fitted to"):
                function(model, *data, sample_weight=weights)
    with pytest.raises(ValueError, match="autocorrelation"):
        confidence_intervals(model, X, y, autocorrelation=0)


def test_the_pvalue_of_opposite_moves_is_not_given_to_their_average():
    lines = Panel().fit(T, shifted(sizes=(6, -4, 5, -3))).summary(n_resamples=39).splitlines()
    assert lines[2] == "After 29, the levels of some units change; p <= 0.025."
    assert lines[3].startswith("  The direction is not clear overall: the average level")


def test_limits_are_warned_of():
    with pytest.warns(UserWarning, match="support at most"):
        Panel(9).fit(T[:8], shifted()[:8])
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        Panel(time_limit=1e-9).fit(T, shifted())


def test_a_staircase_is_no_drift():
    rng = np.random.default_rng(0)
    y = noise(rng, 1000, 3) + 3 * rng.normal(size=(20, 3)).repeat(50, axis=0)
    assert_allclose(
        Panel().fit(np.arange(1000)[:, None], y).breakpoints_, range(49, 950, 50), atol=3
    )


def test_exact_steps_against_a_slope_are_no_outliers():
    y = (T > 30) * [1, 2, -1] + T * [0, 1, 2]
    model = Panel().fit(T, y)
    assert (model.breakpoints_.tolist(), len(model.outliers_)) == ([30], 0)
    assert_allclose(model.predict(T), y, atol=1e-8)


def test_units_with_times_of_their_own():
    rng = np.random.default_rng(0)
    t, unit = rng.uniform(0, 10, 600), np.arange(600) % 30
    y = rng.normal(size=600) + 2 * (t > 5) * (-1) ** unit + unit
    model = Panel(group_column=1).fit(np.column_stack([t, unit]), y)
    assert_allclose(model.breakpoints_, [5], atol=0.1)
    assert model.break_pvalues(19, 0).tolist() == [0.05]


@pytest.mark.parametrize("model", [StructuralBreakRegression(0), PolygonalRegression(0)], ids=repr)
def test_other_models_warn_of_repeated_measures(model):
    rng = np.random.default_rng(0)
    t, unit, y = np.tile(np.arange(6.0), 20), np.arange(20).repeat(6), rng.normal(size=120)
    by_time, repeated = np.argsort(t, kind="stable"), y + 3 * rng.normal(size=20)[unit]
    for order in (slice(None), by_time):
        with pytest.warns(UserWarning, match="repeated measures"):
            model.fit(t[order, None], repeated[order])
    with warnings.catch_warnings(action="error"):
        model.fit(t[:, None], y)
        model.fit(t[by_time, None], y[np.lexsort([y, t])])
        model.fit(np.column_stack([t, unit % 2]), y + 9 * (unit % 2))


def test_trends_pass_through_the_data_under_drifting_weights(data_dir):
    table = pd.read_csv(data_dir / "joinpoint_sample.csv")
    X = table[["year", "sex"]]
    model = Panel(group_column="sex", scale="linear").fit(X, table["rate"], table["se"] ** -2)
    assert (table["rate"] - model.predict(X)).groupby(table["sex"]).mean().abs().max() < 1


@pytest.mark.parametrize("shared", ["dates", "trend"])
@pytest.mark.parametrize("seed", range(3))
def test_a_large_ramp_is_significant(shared, seed):
    y = noise(np.random.default_rng(seed), 60, 4) + 20 * np.clip((T - 25) / 10, 0, 1)
    assert Panel(shared=shared).fit(T, y).break_pvalues(39, 0).tolist() == [0.025]


def test_the_average_unit_counts_all_alike():
    exposures = np.tile([1e5, 1e5, 1e7], (60, 1))
    rates = np.random.default_rng(0).poisson(
        exposures * np.where(T < 30, 0.01, [0.02, 0.02, 0.005])
    )
    model = Panel(loss="poisson").fit(T, rates / exposures, exposures)
    assert_allclose(np.exp(model.segments_["start_value"]), [0.01, 0.01 * 2 ** (1 / 3)], 0.01)


def test_the_interval_of_the_average_feels_a_loud_unit():
    covered = []
    for seed in range(30):
        y = noise(np.random.default_rng(seed), 60, 6) * [1, 1, 1, 1, 1, 20] + 5 * (T >= 30)
        row = Panel(kinds="shift", slope="flat").fit(T, y).confidence_intervals().iloc[-1]
        covered.append(row["lower"] < 5 < row["upper"])
    assert np.mean(covered) >= 0.85


def test_the_score_leaves_out_missing_values():
    y = shifted().mask(np.eye(60, 6, dtype=bool))
    model = Panel().fit(T, y)
    shares = ((y - model.predict(T)) ** 2).mean() / y.var(ddof=0)
    assert model.score(T, y) == pytest.approx(1 - shares.mean())


def test_five_times_can_show_no_small_pvalue():
    y = np.abs(T[:5] - 2) + noise(np.random.default_rng(0), 5, 20) / 100
    assert Panel(1, shared="trend", kinds="bend").fit(T[:5], y).break_pvalues(99, 0) >= 1 / 16


def test_a_forced_shift_in_a_correlated_shock_is_seldom_significant():
    model, shock = Panel(1, kinds="shift", periods=None), WITHOUT_CHANGE["common AR(0.5) shock"]
    panels = (shock(np.random.default_rng(seed), 60, 4) for seed in range(100, 150))
    assert np.mean([model.fit(T, y).break_pvalues(19, 0) <= 0.2 for y in panels]) <= 0.33


def sloping_segments(seed):
    trend = np.select([T < 20, T < 40], [0.3 * T, 17 - 0.15 * T], 0.2 * T - 5)
    return trend * np.linspace(1, 2, 4) + 0.5 * noise(np.random.default_rng(seed), 60, 4)


def test_clear_slopes_between_large_jumps_are_not_taken_for_wandering():
    models = [Panel().fit(T, sloping_segments(seed)) for seed in range(10)]
    assert sum(one.changes_["kind"].tolist() == ["both", "both"] for one in models) >= 8


def test_a_change_of_a_growth_rate_is_told_in_percentage_points():
    y = np.exp(
        0.1 * T - 0.3 * np.maximum(T - 30, 0) + 1e-4 * noise(np.random.default_rng(0), 60, 4)
    )
    text = Panel(n_breakpoints=1, kinds="bend", scale="log").fit(T, y).summary(n_resamples=0)
    # From +10.52% a step to -18.13%.
    assert "slope falls by 28.6" in text
    assert "percentage points per" in text
