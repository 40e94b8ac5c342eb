"""The effect of a known event."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skmodreg import InterventionRegression
from skmodreg.inference import confidence_intervals, placebo_test
from tests.event_series import MONTHS, N_BEFORE, SETTINGS, simulate

T = np.arange(60)
NOISE = np.random.default_rng(3).normal(size=(8, 60))
Y = 50 + 0.2 * T + NOISE[0] + 5 * (T >= 50)


def fit(y=Y, X=None, w=None, start=50, n_checks=0, **params):
    model = InterventionRegression(start, n_checks=n_checks, **params)
    return model.fit(T[:, None] if X is None else X, y, w)


def is_clear(total):
    return (total["lower"] > 0) | (total["upper"] < 0)


@pytest.fixture(scope="module")
def plain():
    return fit(n_checks=3)


@pytest.fixture
def states(data_dir):
    table = pd.read_csv(data_dir / "cigarette_sales.csv")
    return table.pivot(index="year", columns="state", values="packs")


def test_the_tables_agree_with_each_other_and_with_least_squares(plain):
    effects, total = plain.effects_, plain.total_
    assert list(effects.index) == list(T[50:])
    assert_allclose(effects["expected"], plain.predict(T[50:, None]))
    assert_allclose(effects["effect"], Y[50:] - effects["expected"])
    assert_allclose(effects["effect_lower"], Y[50:] - effects["expected_upper"])
    assert_allclose(effects.iloc[-1, -3:], total[["estimate", "lower", "upper"]])
    assert total["percent"] == pytest.approx(100 * (Y[50:].sum() / effects["expected"].sum() - 1))
    line = np.polyval(np.polyfit(T[:50], Y[:50], 1), T[50:])
    assert total["estimate"] == pytest.approx((Y[50:] - line).sum(), abs=3)
    assert 0 < total["lower"] < 50 < total["upper"]
    assert pickle.loads(pickle.dumps(plain)).summary() == plain.summary()


def test_nothing_after_the_start_reaches_the_baseline_or_is_dropped(plain):
    model = fit(Y + 1e6 * (T == 55))
    assert_allclose(model.effects_["expected"], plain.effects_["expected"])
    assert model.total_["estimate"] - plain.total_["estimate"] == pytest.approx(1e6)


@settings(max_examples=15)
@given(
    st.floats(-2, 2), st.sampled_from([0.8, 0.95]), st.sampled_from(["squared_error", "poisson"])
)
def test_the_interval_never_contradicts_the_pvalue(shift, coverage, loss):
    y = np.round(5 + NOISE[1, :12] + 2 * shift * (T[:12] >= 5)).clip(0)
    total = fit(y, T[:12, None], start=5, coverage=coverage, loss=loss).total_
    assert is_clear(total) == (total["pvalue"] < 1 - coverage)
    assert total["lower"] <= total["estimate"] <= total["upper"]


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e12, 0), (1, 1e9)])
def test_units_and_the_order_of_rows_change_nothing(plain, factor, offset):
    times, order = 16 * 10**17 + 10**9 * T, np.argsort(NOISE[2])
    model = fit((Y * factor + offset)[order], times[order, None], start=times[50], scale="linear")
    assert_allclose(model.total_.iloc[:3] / factor, plain.total_.iloc[:3], rtol=1e-3)


@pytest.mark.parametrize(
    ("times", "start", "end", "count"),
    [
        (pd.period_range("2015-01", periods=60, freq="M"), pd.Period("2018-03"), "2018", 10),
        (pd.date_range("2015-01", periods=60, freq="ME"), "2019-03", "2019-05", 3),
        (
            pd.date_range("2020", periods=60, freq="h", tz="Asia/Tokyo"),
            "2020-01-02",
            "2020-01-02",
            24,
        ),
        (pd.date_range("2020-01-01", periods=60), "2020-02-20", pd.Timestamp("2020-02-20"), 1),
        (pd.date_range("2015-01", periods=60, freq="MS"), "2019Q1", "2019Q2", 6),
        (pd.to_timedelta(T, unit="D"), "50 days", "52 days", 3),
    ],
)
def test_an_end_takes_in_its_whole_period(times, start, end, count):
    assert len(fit(X=pd.DataFrame({"when": times}), start=start, end=end).effects_) == count


@pytest.mark.parametrize("y", [np.full(60, 0.7), np.zeros(60), 3 + 0.1 * T])
def test_an_exact_baseline_has_no_effect_but_the_true_one(y):
    assert not is_clear(fit(y).total_)
    model = fit(y + (T >= 50), n_checks=3)
    assert_allclose(model.total_.iloc[:3], 10, rtol=1e-5)
    assert not model.checks_["failed"].any()


def test_an_absurd_value_before_the_event_is_set_aside(plain):
    model = fit(np.where(T == 20, 1e12, Y))
    assert list(model.outliers_) == [20]
    assert "outliers: 20." in model.summary()
    assert "move start" not in model.summary()
    assert_allclose(model.total_.iloc[:3], plain.total_.iloc[:3], atol=2)


@pytest.mark.parametrize("times", [2015 + T / 12, pd.period_range("2015-01", periods=60, freq="M")])
def test_an_outlier_just_before_the_event_questions_its_start(times):
    model = fit(Y + 30 * (T >= 49), pd.DataFrame({"when": times}), start=times[50])
    assert "If the effect had begun, move start." in model.summary()


def test_an_absurd_value_does_not_decide_the_synthetic_weights():
    X, y = np.c_[T, NOISE[1:].T], NOISE[1:3].mean(axis=0) + NOISE[0] / 10
    model = fit(np.where(T == 20, 1e12, y), X, controls="synthetic")
    without = fit(y[T != 20], X[T != 20], controls="synthetic")
    assert list(model.outliers_) == [20]
    assert_allclose(model.total_, without.total_, rtol=1e-6)


def test_the_error_of_synthetic_weights_is_told_in_counts():
    X, y = np.c_[T, 0.1 + 0 * T], 0.1 + 0.003 * (-1) ** T
    model = fit(y, X, np.full(60, 1000), controls="synthetic", loss="poisson")
    assert "root mean square error over those times is 3." in model.summary()


def test_a_band_below_zero_points_to_a_scale_that_has_none(plain):
    y = 0.1 + 2 * (NOISE[0] > 0) + np.abs(NOISE[1])
    assert "If y cannot, try scale='log'" in fit(y, scale="linear").summary()
    assert "try loss='binomial'" in fit(1 * (NOISE[0] > 0)).summary()
    for model in (plain, fit(y, scale="log"), fit(NOISE[0])):
        assert "below 0" not in model.summary()


def test_an_unclear_effect_says_what_widens_its_interval(plain):
    unclear = fit(NOISE[0]).summary()
    assert "so it may be 0" in unclear
    assert "cannot rule out that the level wanders" in unclear
    assert "wanders" not in plain.summary()
    assert "well beyond" not in unclear


def test_an_early_effect_that_the_total_hides_is_told():
    model = fit(NOISE[0] + 10 * (T == 50) - 10 * (T == 53))
    assert not is_clear(model.total_)
    assert "the sum up to 52 is well beyond it" in model.summary()


@pytest.mark.parametrize(("step", "n_before", "n_after"), [("W", 104, 13), ("D", 730, 90)])
def test_two_calendar_years_give_a_yearly_season(step, n_before, n_after):
    times = pd.date_range("2021", periods=n_before + n_after, freq=step)
    noise = np.random.default_rng(0).normal(size=len(times))
    y = 100 + 10 * np.sin(2 * np.pi * times.day_of_year / 365) + noise
    model = fit(y, times.to_frame(), start=times[n_before])
    assert np.abs(model.effects_["expected"] - (y - noise)[n_before:]).max() < 1


def test_the_interval_follows_the_latest_spread():
    t = np.arange(210)
    y = np.random.default_rng(0).normal(size=210) * np.where(t < 100, 10, 1)
    first = fit(y, t[:, None], start=200).effects_.iloc[0]
    assert first["expected_upper"] - first["expected_lower"] == pytest.approx(2 * 1.96, rel=0.2)


def test_a_lasting_jump_is_learnt(plain):
    model = fit(Y + 20 * (T >= 25))
    assert "a jump at 25" in model.summary()
    assert_allclose(model.total_.iloc[:3], plain.total_.iloc[:3], atol=8)


def test_a_trend_that_turned_is_followed():
    total = fit(100 - np.abs(T - 25) + 0.3 * NOISE[0]).total_
    assert abs(total["estimate"]) < 15  # One line through the history misses by 190.


def test_the_log_scale_expects_the_mean_and_not_the_median():
    t = np.arange(1500)
    y = np.exp(np.random.default_rng(0).normal(size=1500))
    model = fit(y, t[:, None], start=1400, scale="log", periods=None)
    assert model.effects_["expected"].mean() == pytest.approx(np.exp(0.5), rel=0.15)


def test_a_baseline_that_finds_an_effect_before_the_event_warns():
    with pytest.warns(UserWarning, match=r"fails its check: from 40 to 49.* move start"):
        model = fit(Y + 4 * ((T >= 40) & (T < 50)), n_checks=3)
    assert list(model.checks_["failed"]) == [False, True]


@pytest.mark.parametrize("loss", ["poisson", "binomial"])
def test_counts_with_exposures_match_a_glm(loss):
    rng = np.random.default_rng(0)
    size = rng.integers(2000, 6000, 60)
    counts = rng.binomial(size, 0.02 * np.exp(0.01 * T) * np.where(T >= 50, 0.7, 1))
    model = fit(counts / size, w=size, loss=loss)
    family = sm.families.Poisson() if loss == "poisson" else sm.families.Binomial()
    design = sm.add_constant(T)
    glm = sm.GLM((counts / size)[:50], design[:50], family, var_weights=size[:50]).fit()
    assert list(model.effects_["observed"]) == list(counts[50:])
    assert_allclose(model.effects_["expected"], (size * glm.predict(design))[50:], rtol=0.03)
    assert model.total_["upper"] < 0


def test_rare_events_get_a_finite_interval():
    counts = np.random.default_rng(0).poisson(np.where(T >= 50, 3, 0.3 * (T % 6 > 1)))
    total = fit(counts, loss="poisson", periods=6).total_
    assert 0 < total["lower"] < total["estimate"] < total["upper"] <= counts[50:].sum()


def test_a_holiday_after_the_event_is_no_effect():
    days = pd.date_range("2021-06-01", "2023-12-31")
    y = np.random.default_rng(0).normal(100, 1, len(days)) - 40 * (days.strftime("%m%d") == "1225")
    holidays = pd.DataFrame({"holiday": "christmas", "ds": days[y < 80]})
    model = fit(y, days.to_frame(), start="2023-12-20", holidays=holidays)
    assert abs(model.effects_.loc["2023-12-25", "effect"]) < 4


def test_a_control_removes_a_shared_shock_and_a_collinear_one_is_named():
    shared = 5 * NOISE[1].cumsum()
    X = pd.DataFrame({"t": T, "a": shared, "twice": 2 * shared, "flat": 1.0})
    model = fit(Y + 3 * shared, X, scale="linear")
    assert_allclose(model.weights_, [3, 0, 0], atol=0.05)
    assert 0 < model.total_["lower"] < 50 < model.total_["upper"]
    assert not is_clear(fit(Y + 3 * shared).total_)
    assert "collinear before the event: twice and flat." in model.summary()


def test_a_control_of_counts_acts_in_proportion():
    control = 200 * np.exp(NOISE[1])
    counts = np.random.default_rng(0).poisson(2 * control)
    model = fit(counts, pd.DataFrame({"t": T, "other": control}), loss="poisson")
    assert model.weights_["other"] == pytest.approx(1, abs=0.03)
    assert "log(other)" in model.summary()
    with pytest.raises(ValueError, match="enters as its logarithm"):
        model.predict(pd.DataFrame({"t": [61], "other": [0.0]}))


def test_rows_that_share_a_time_are_summed():
    model = fit(np.append(Y, Y + NOISE[1]), np.tile(T, 2)[:, None])
    assert_allclose(model.effects_["observed"], (2 * Y + NOISE[1])[50:])
    assert model.total_["lower"] < 100 < model.total_["upper"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": 60}, "start must lie within the data, 0 to 59"),
        ({"start": 0}, "start must lie within the data"),
        ({"start": 2}, "needs 3 times or more, but the data have 2 samples"),
        ({"start": [3, 4]}, "start must be one time"),
        ({"start": "soon"}, "start must be a number, as the time column 't' holds numbers"),
        ({"X": pd.DataFrame({"a": Y}, MONTHS[:60]), "start": MONTHS[50]}, "pass X.reset_index"),
        ({"start": 3}, "needs 4 samples or more, but the data have 3 samples"),
        ({"end": 40}, "no time from 50 to 40. Give a later end"),
        ({"start": None, "end": 40}, "end needs start"),
        ({"controls": "synthetic"}, "needs controls"),
        ({"controls": "all"}, "controls must be one of"),
        ({"n_checks": -1}, "n_checks must be an integer"),
        ({"coverage": 0.99999}, "coverage must be at most"),
        ({"y": np.where(T == 55, -1, Y), "loss": "poisson"}, "y is -1 at 55"),
        ({"y": 1 * (T > 52), "loss": "poisson"}, "y is 0 at every time before start"),
        ({"X": pd.DataFrame({"t": T, "a": np.where(T == 9, np.nan, T)})}, "'a'.* NaN.* row 9"),
        ({"X": np.c_[T, NOISE.T], "start": 9, "controls": "regression"}, "Give fewer controls"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(**arguments)


def test_limits_are_explained():
    assert "The data stop before end, so the total is to 59." in fit(end=70).summary()
    short = fit(start=4, n_checks=3).summary()
    assert "Too few times" in short
    assert "longer than the history" in short
    weeks = pd.date_range("2020", periods=60, freq="W")
    assert "no yearly season" in fit(X=weeks.to_frame(), start=weeks[50]).summary()
    assert "no effect is measured" in fit(start=None).summary()
    with pytest.warns(UserWarning, match="periods is ignored with synthetic weights"):
        far = fit(X=np.c_[T, NOISE.T], controls="synthetic", periods=4)
    assert "outside the range of the controls" in far.summary()


def test_other_inference_points_to_the_tables(plain):
    with pytest.raises(TypeError, match="intervals in effects_"):
        confidence_intervals(plain, T[:, None], Y)


def test_a_placebo_is_the_same_analysis_of_a_control_without_the_treated_series():
    X = pd.DataFrame(
        {"t": T} | {name: NOISE[1].cumsum() + NOISE[i] for i, name in enumerate("abc", 2)}
    )
    y = NOISE[1].cumsum() + NOISE[5] + 10 * (T >= 50)
    table = placebo_test(make_pipeline(InterventionRegression(50)), X, y)
    assert table.loc["y", ["treated", "rank", "pvalue"]].tolist() == [True, 1, 0.25]
    own = fit(X["b"], X.drop(columns="b")).total_.iloc[:3]
    assert_allclose(table.loc["b", own.index].astype(float), own, rtol=1e-6)
    with pytest.raises(ValueError, match="needs controls"):
        placebo_test(InterventionRegression(50), X[["t"]], y)
    with pytest.raises(TypeError, match="with a start"):
        placebo_test(InterventionRegression(), X, y)


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
@pytest.mark.parametrize(
    ("name", "start", "end", "of_glm"),
    [
        ("us_weekly", "2020-03-07", None, 768_927),
        ("spain_weekly", "2020-03-08", None, 90_906),
        ("puerto_rico_daily", "2017-09-20", "2017", 1310),
    ],
)
def test_excess_deaths_match_a_glm_with_two_harmonics(data_dir, name, start, end, of_glm, loss):
    table = pd.read_csv(data_dir / f"{name}_deaths.csv", parse_dates=["date"])
    total = fit(table["deaths"], table[["date"]], start=start, end=end, loss=loss).total_
    assert total["estimate"] == pytest.approx(of_glm, rel=0.15)
    assert total["lower"] > 0


def test_californias_tobacco_tax(states):
    X, y = states.drop(columns="California").reset_index(), states["California"]
    model = fit(y, X, start=1989)
    assert model.controls_ == "synthetic"
    assert model.effects_["effect"].mean() == pytest.approx(-19.51, abs=0.01)
    assert model.effects_.loc[2000, "effect"] == pytest.approx(-26.60, abs=0.01)
    placebos = placebo_test(model, X, y)
    assert placebos.loc["California", "before"] == pytest.approx(1.656, abs=0.001)
    assert (placebos.loc["California", "rank"], len(placebos)) == (3, 39)
    assert is_clear(placebos.iloc[1:]).sum() <= 5


def test_few_other_states_differ_from_the_mean_of_the_rest(states):
    others = states.drop(columns="California")
    rests = {name: others.drop(columns=name).mean(axis=1).rename("rest") for name in others}
    totals = [fit(others[name], rests[name].reset_index(), start=1989).total_ for name in others]
    assert sum(map(is_clear, totals)) <= 5


@pytest.mark.parametrize(
    "shares", [[0.7], pytest.param([0.5, 0.6, 0.7, 0.8, 0.9], marks=pytest.mark.exhaustive)]
)
def test_false_dates_in_changeless_series_seldom_show_an_effect(data_dir, shares):
    labels, found = json.loads((data_dir / "documented" / "labels.json").read_text("utf-8")), []
    for name in (name for name, label in labels.items() if label["group"] == "none"):
        table = pd.read_csv(data_dir / "documented" / f"{name}.csv")
        if table["time"].dtype.kind not in "if":
            table["time"] = pd.to_datetime(table["time"])
        starts = [table["time"][int(share * len(table))] for share in shares]
        found += [is_clear(fit(table["value"], table[["time"]], start=s).total_) for s in starts]
    assert len(found) == 11 * len(shares)
    assert np.mean(found) <= 0.15


def covers(setting, seed):
    y, gain = simulate(setting, seed, 0.1)
    loss = "poisson" if SETTINGS[setting][2] else "squared_error"
    total = fit(y, MONTHS.to_frame(), start=MONTHS[N_BEFORE], loss=loss).total_
    return total["lower"] <= gain <= total["upper"]


def test_intervals_cover_in_a_small_simulation():
    assert sum(covers(setting, seed) for setting in SETTINGS for seed in range(4)) >= 17


@pytest.mark.exhaustive
@pytest.mark.parametrize("setting", SETTINGS)
def test_intervals_cover_92_to_99_percent(setting):
    assert 0.92 <= np.mean([covers(setting, seed) for seed in range(150)]) <= 0.99
