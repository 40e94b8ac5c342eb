import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from sktime.exceptions import NotFittedError
from sktime.utils.estimator_checks import check_estimator

from skmodreg import PolygonalRegression, StructuralBreakRegression
from skmodreg.detection import BreakMonitor

T = np.arange(160)
NOISES = {
    "independent": lambda rng: rng.normal(size=160),
    "correlated": lambda rng: lfilter([1], [1, -0.5], rng.normal(size=200))[40:],
    "heavy": lambda rng: rng.standard_t(4, 160),
    "seasonal": lambda rng: 3 * np.sin(np.pi * T / 6) + rng.normal(size=160),
    "counts": lambda rng: rng.poisson(4, 160).astype(float),
}
POISSON = StructuralBreakRegression(loss="poisson")
CALM = NOISES["independent"](np.random.default_rng(0))
PULSE = CALM + 10 * ((T >= 110) & (T < 135))


def watched(values, regressor=None, index=None, **params):
    series = pd.Series(values, index)
    return BreakMonitor(regressor, **params).fit(series.iloc[:100]).update(series.iloc[100:])


def drawn(noise, count):
    return (NOISES[noise](np.random.default_rng([7, seed])) for seed in range(count))


def first_delay(values, regressor=None):
    detected = watched(values, regressor, horizon=60).alarms_["detected"]
    return detected.iloc[0] - 99 if len(detected) else np.inf


@cache
def _stored():
    return pickle.dumps(BreakMonitor().fit(pd.Series(CALM[:100])))


@pytest.fixture
def monitor():
    return pickle.loads(_stored())


def test_check_estimator():
    check_estimator(BreakMonitor, raise_exceptions=True, verbose=False)


@pytest.mark.parametrize("count", [5, pytest.param(120, marks=pytest.mark.exhaustive)])
def test_false_alarms_are_at_most_one_and_a_half_times_alpha(count):
    cases = [(noise, None) for noise in NOISES] + [("counts", POISSON)]
    raised = [
        [first_delay(values, regressor) <= 60 for values in drawn(noise, count)]
        for noise, regressor in cases
    ]
    assert np.max(np.mean(raised, axis=1 if count > 100 else None)) <= 0.075


@pytest.mark.parametrize(
    ("noise", "jump", "most"),
    [
        ("independent", 1.5, 15),
        ("independent", -10, 3),
        ("correlated", 10 / np.sqrt(0.75), 3),
        ("heavy", 10 * np.sqrt(2), 3),
        ("seasonal", 10, 3),
        ("counts", 20, 3),
    ],
)
def test_a_jump_is_told_soon(noise, jump, most):
    series = drawn(noise, 21 if most > 3 else 5)
    assert np.median([first_delay(values + jump * (T >= 100)) for values in series]) <= most


def test_a_lower_alpha_or_a_longer_horizon_takes_more_evidence():
    values = CALM + 2 * (T >= 100)
    settings = [{"alpha": 0.3}, {}, {"horizon": 10_000}, {"alpha": 1e-4, "horizon": 10_000}]
    assert np.all(np.diff([watched(values, **one).alarms_["detected"][0] for one in settings]) > 0)


def test_a_jump_and_its_return_are_each_told_once():
    alarms = watched(PULSE).alarms_
    assert alarms.columns.tolist() == ["detected", "start", "kind", "size"]
    assert alarms.iloc[:, :3].to_numpy().tolist() == [[111, 109, "shift"], [136, 134, "shift"]]
    assert_allclose(alarms["size"], [10, -10], atol=1.5)


@pytest.mark.parametrize(
    "change",
    [
        3.0 * (T >= 110),
        1e6 * (T >= 110),
        0.3 * np.maximum(T - 109, 0),
        5.0 * np.maximum(T - 109, 0),
        (T >= 110) * (8 + 0.3 * (T - 110)),
        5.0 * np.clip(T - 109, 0, 4),
    ],
    ids=["shift", "huge", "bend", "steep", "both", "ramp"],
)
def test_a_change_is_told_once(change):
    counts = [len(watched(values + change).alarms_) for values in drawn("independent", 8)]
    assert min(counts) == 1
    assert sum(counts) <= 9


@pytest.mark.parametrize(("before", "after"), [(0, 30), (3, 300)])
def test_a_change_that_brings_larger_noise_is_told_once(before, after):
    draws = (
        np.random.default_rng(seed).poisson(np.where(T < 110, before, after)) for seed in T[:4]
    )
    assert [len(watched(values).alarms_) for values in draws] == [1] * 4


def test_a_far_greater_jump_just_after_an_alarm_is_told():
    assert watched(CALM + 6 * (T >= 110) + 500 * (T >= 115)).alarms_["start"].tolist() == [109, 114]


def test_a_short_history_does_not_pass_for_a_random_walk_for_ever():
    values = np.random.default_rng(5).normal(size=160) + 8 * (T >= 130)
    assert BreakMonitor().fit(values[:10]).update_predict(values[10:])["start"].tolist() == [129]


@pytest.mark.parametrize("first", [20, 101], ids=["in the history", "since"])
def test_where_spikes_are_common_two_in_a_row_are_no_alarm(first):
    pair, spikes = 12 * np.isin(T, [150, 151]), 12 * np.isin(T - first, [0, 7, 18, 23, 39])
    assert not watched(CALM + pair).alarms_.empty
    assert watched(CALM + pair + spikes).alarms_.empty
    assert watched(CALM + 12 * (T >= 150) + spikes).alarms_["start"].tolist() == [149]


def test_a_bend_has_its_slope_in_the_unit_of_time():
    values = 0.1 * CALM + 0.1 * np.maximum(T - 109, 0)
    (alarm,) = watched(values, index=5 * T).alarms_.itertuples()
    assert (alarm.kind, alarm.size) == ("bend", pytest.approx(0.02, rel=0.5))


@pytest.mark.parametrize("size", [8, -50, 1e12])
@pytest.mark.parametrize("noise", ["independent", "correlated"])
def test_a_spike_is_no_alarm_and_acts_as_a_missing_value(noise, size):
    values = next(drawn(noise, 1))
    spiked, holed = watched(values + size * (T == 120)), watched(np.where(T == 120, np.nan, values))
    assert spiked.alarms_.empty
    assert_frame_equal(spiked.record_.drop(120), holed.record_)


def test_a_history_that_wanders_gets_a_note():
    assert any("slow change" in note for note in watched(CALM.cumsum()).notes_)
    assert watched(CALM).notes_ == []


def test_a_last_value_far_off_gets_a_note(monitor):
    assert "spike" in monitor.update(20.0).notes_[-1]
    assert monitor.update(0.0).notes_ == ["Set aside 1 spike among the new values."]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 60), max_size=8), st.booleans())
def test_batches_and_pickling_change_nothing(cuts, as_arrays):
    new = pd.Series(PULSE + 30 * (T == 104)).mask(T == 120).iloc[100:]
    whole, parts, told = pickle.loads(_stored()).update(new), pickle.loads(_stored()), []
    for rows in np.split(np.arange(60), sorted(cuts)):
        batch = new.iloc[rows]
        told.append(parts.update_predict(batch.to_numpy() if as_arrays else batch))
        parts = pickle.loads(pickle.dumps(parts))
    assert_frame_equal(pd.concat(told), whole.alarms_)
    assert_frame_equal(parts.record_, whole.record_)
    assert parts.summary() == whole.summary()


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(1900.5 + T / 4),
        pd.Index(1_700_000_000_000_000_000 + 1000 * T),
        pd.period_range("2010-01", periods=160, freq="M"),
        pd.date_range("2020-01-01", periods=160, tz="Europe/Paris"),
        pd.bdate_range("2020-01-01", periods=160),
        pd.to_timedelta(T, unit="h"),
    ],
    ids=lambda index: str(index.dtype),
)
def test_alarms_have_the_users_times(index):
    monitor = watched(PULSE, index=index)
    assert monitor.alarms_["detected"].tolist() == index[[111, 136]].tolist()
    assert monitor.record_.index.equals(index[100:])
    assert monitor.summary().startswith("2 alarms in 60 new values")


def test_an_array_continues_the_years():
    monitor = BreakMonitor().fit(pd.Series(PULSE[:100], 1700 + 2 * T[:100]))
    monitor.update(PULSE[100:105]).update(np.nan).update(PULSE[106:])
    assert monitor.alarms_["detected"].tolist() == [1922, 1972]


def test_plain_dates_are_times():
    days = pd.date_range("2020-01-01", periods=160)
    assert "2020-04-21: after 2020-04-19" in watched(PULSE, index=days.date).summary()


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e12, 0), (1, 1e9)])
def test_units_change_nothing(factor, offset):
    scores = watched(factor * PULSE + offset).record_["score"]
    assert_allclose(scores, watched(PULSE).record_["score"], atol=1e-3)


def test_the_season_and_the_trend_are_expected():
    true = 100 * np.exp(0.01 * T + 0.3 * np.sin(np.pi * T / 6))
    months = pd.period_range("2010-01", periods=160, freq="M")
    monitor = watched(true * np.exp(0.02 * CALM - 0.2 * (T >= 140)), index=months)
    record = monitor.record_.iloc[:40]
    assert_allclose(record["expected"], true[100:140], rtol=0.03)
    assert record["observed"].between(record["lower"], record["upper"]).mean() >= 0.85
    assert monitor.alarms_["size"].tolist() == [pytest.approx(-0.2, abs=0.04)]
    assert "2021-10: after 2021-08, the trend shifts down by 1" in monitor.summary()


def test_an_outage_is_an_alarm_on_the_log_scale():
    values = np.exp(CALM / 5) * ((T < 120) | (T >= 135))
    monitor = watched(values, StructuralBreakRegression(scale="log"))
    assert monitor.alarms_["start"].tolist() == [119, 134]
    assert "119, the values fall to 0" in monitor.summary()
    assert "134, the values rise from 0" in monitor.summary()


@pytest.mark.parametrize(("before", "after"), [(5, 15), (3, 300), (20, 0), (0, 4)])
def test_counts_change_by_a_ratio(before, after):
    values = np.random.default_rng(1).poisson(np.where(T < 120, before, after))
    monitor = watched(values, POISSON)
    (alarm,) = monitor.alarms_.itertuples()
    assert 119 < alarm.detected < 126
    assert np.sign(alarm.size) == np.sign(after - before)
    assert abs(alarm.size) < 8
    if before and after:
        assert alarm.size == pytest.approx(np.log(after / before), abs=0.4)
    assert (monitor.record_["lower"] >= 0).all()


def test_failures_become_more_frequent():
    values = np.random.default_rng(0).random(160) < np.where(T < 110, 0.1, 0.8)
    alarms = watched(values, StructuralBreakRegression(loss="binomial")).alarms_
    assert alarms["detected"].between(110, 130).tolist() == [True]


def test_monitoring_starts_from_the_last_level_of_the_history():
    assert watched(CALM + 10 * (T >= 70)).alarms_.empty


def test_a_change_in_the_last_value_of_the_history_is_told():
    assert watched(CALM + 20 * (T >= 99)).alarms_["start"].tolist() == [98]


def test_predict_and_the_scores_change_nothing(monitor):
    series = pd.Series(PULSE)
    scores = monitor.predict_scores(series)["score"]
    assert monitor.predict(series.iloc[100:])["ilocs"].tolist() == [11, 36]
    assert monitor.record_.empty
    assert scores[:100].isna().all()
    assert_allclose(scores[100:], monitor.update(series[100:]).record_["score"])
    assert np.flatnonzero(monitor.transform(series)["labels"]).tolist() == [111, 136]


def test_late_repeated_and_missing_rows_are_skipped_and_noted(monitor):
    series = pd.Series(PULSE).mask(T == 102)
    monitor.update(series[100:105].iloc[::-1])
    with pytest.warns(UserWarning, match="3 rows whose time was late or repeated, first 50"):
        monitor.update(pd.concat([series[[50, 104, 105]], series[105:]]))
    assert_frame_equal(monitor.record_, watched(series).record_)
    assert monitor.notes_ == [
        "Skipped 1 row without a value.",
        "Skipped 3 rows whose time was late or repeated.",
    ]


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ([1.0, np.inf], "infinity"),
        (["a"], "text"),
        (np.ones((3, 2)), "one series"),
        (pd.Series([1.0], pd.to_datetime(["2020-01-01"])), "must hold numbers"),
    ],
)
def test_bad_values_are_refused_and_nothing_is_lost(monitor, new, message):
    with pytest.raises(ValueError, match=message):
        monitor.update(new)
    assert monitor.update([0.0]).record_.index.tolist() == [100]


@pytest.mark.parametrize(
    ("params", "history", "message"),
    [
        ({}, [1, 2, np.nan] * 4, "8 values, and a monitor needs at least 10"),
        ({}, pd.Series(CALM, T // 2), "repeats the time 0"),
        ({"alpha": 1}, CALM, "alpha"),
        ({"horizon": 0}, CALM, "horizon"),
        ({"regressor": PolygonalRegression()}, CALM, "regressor"),
    ],
)
def test_what_cannot_be_learnt_is_refused(params, history, message):
    with pytest.raises(ValueError, match=message):
        BreakMonitor(**params).fit(history)


def test_it_must_be_fitted_first():
    with pytest.raises(NotFittedError):
        BreakMonitor().update_predict([1.0])


@pytest.mark.parametrize("line", [np.full(160, 7.0), 0 * T, 0.1 * T])
def test_any_lasting_departure_from_an_exact_history_is_an_alarm(line):
    monitor = watched(line + (T == 110) + 0.5 * (T >= 130))
    assert monitor.alarms_[["start", "size"]].round(6).to_numpy().tolist() == [[129, 0.5]]
    assert any("constant" in note for note in monitor.notes_) == (np.ptp(line) == 0)


@pytest.mark.parametrize(("before", "after"), [(7e-9, 8e-9), (0, 1e-9), (0, 1e12 / 3)])
def test_a_constant_history_may_have_any_unit(before, after):
    alarms = watched(np.where(T < 110, before, after)).alarms_
    assert alarms["size"].tolist() == [pytest.approx(after - before, rel=1e-6, abs=0)]


@pytest.mark.parametrize(
    "name", ["caniapiscau_dam", "us_airmiles_911", "ny_childcare_covid", "vix_covid", "la_rainfall"]
)
def test_documented_changes(data_dir, name):
    folder = data_dir / "documented"
    must = json.loads((folder / "labels.json").read_text())[name]["must"]
    series = pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=bool(must))["value"]
    split = series.index.searchsorted(must[0]["from"]) - 10 if must else len(series) // 2
    alarms = BreakMonitor().fit(series.iloc[:split]).update_predict(series.iloc[split:])
    assert len(alarms) == bool(must)
    assert all(10 <= series.index.get_loc(time) - split <= 20 for time in alarms["detected"])
