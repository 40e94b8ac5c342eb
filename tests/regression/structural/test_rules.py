"""The structural model's options, and a series for each rule that stands beside its criterion."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skmodreg import StructuralBreakRegression
from skmodreg.inference import confidence_intervals, prediction_intervals

T = np.arange(150.0)
X = T[:, None]
QUICK = {"n_resamples": 79, "random_state": 0}


def noise(seed=0, n=150, rho=0.0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=n))


def fit(y, X=None, sample_weight=None, **params):
    X = np.arange(len(y))[:, None] if X is None else X
    return StructuralBreakRegression(**{"periods": None} | params).fit(X, y, sample_weight)


def count(series, **params):
    """Count the series of 20 that get a break."""
    return sum(fit(series(seed), **params).n_breakpoints_ > 0 for seed in range(20))


def test_a_jump_of_eight_steps_in_a_walk_is_found():
    models = [fit(noise(seed, rho=1.0) + 8 * (T > 70)) for seed in range(20)]
    assert sum(np.any(np.abs(model.breakpoints_ - 70) <= 2) for model in models) >= 18


def test_a_slow_turn_is_trend_and_no_random_walk():
    assert count(lambda seed: noise(seed, rho=1.0) - 0.25 * np.abs(T - 75)) >= 14


def test_a_smooth_course_gets_no_breaks_for_trifles():
    assert fit(np.sin(T / 30) + 1e-3 * noise(), scale="linear").n_breakpoints_ <= 4


def test_a_gentle_ramp_is_two_bends():
    y = np.interp(T, [0, 60, 75, 149], [0, 120, 135, 135]) + 0.1 * noise()
    assert fit(y, scale="linear").changes_["kind"].tolist() == ["bend", "bend"]


def test_a_move_across_a_gap_is_no_jump():
    rows = np.r_[:75, 375:450]
    models = [fit(noise(seed, 450, 0.99)[rows], rows[:, None]) for seed in range(20)]
    assert sum(74 in model.breakpoints_ for model in models) <= 8


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_a_ramp_is_found_beside_a_season_a_covariate_an_event_and_gaps(loss):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"t": T, "rain": noise(1)})[(rng.random(150) < 0.9)]
    t, w = table["t"].to_numpy(), rng.uniform(0.5, 2, len(table))
    link = 6 - 0.8 * np.clip((t - 40) / 12, 0, 1) + 0.3 * (t >= 110) + 0.1 * np.sin(np.pi * t / 6)
    y = rng.poisson(w * np.exp(link + 0.05 * table["rain"])) / w
    params = {"loss": loss, "scale": "log", "periods": "auto", "events": {110: "shift"}}
    model = fit(y, table, w, **params)
    ramp, event = model.changes_.itertuples()
    assert (ramp.kind, event.known, model.periods_.tolist()) == ("ramp", True, [12])
    assert (ramp.start, ramp.end) == pytest.approx((40, 52), abs=1)
    bounds = confidence_intervals(model, table, y, sample_weight=w, **QUICK)
    truth = {"ramp_move_1": -0.8, "level_change_3": 0.3, "coef_rain": 0.05}
    assert all(
        bounds.at[name, "lower"] <= x <= bounds.at[name, "upper"] for name, x in truth.items()
    )


def test_a_noisy_stretch_is_reported_and_gets_no_breaks():
    models = [fit(noise(seed) * np.where(T < 25, 8, 1)) for seed in range(20)]
    assert sum(model.n_breakpoints_ > 0 for model in models) <= 1
    changes = pd.concat([model.spread_changes_.iloc[:1] for model in models])
    assert changes.median().tolist() == pytest.approx([24, 8, 1], rel=0.15)
    constant = [fit(noise(seed) * np.where(T < 25, 8, 1), spread="constant") for seed in range(20)]
    assert sum(model.n_breakpoints_ > 0 for model in constant) >= 10
    assert not any(len(model.spread_changes_) for model in constant)


def test_new_observations_have_the_spread_of_their_time():
    y = noise() * np.where(T < 75, 6, 1)
    table = prediction_intervals(fit(y), X, y, [[30], [160]], **QUICK)
    assert_allclose((table["upper"] - table["lower"]) / 3.92, [6, 1], rtol=0.25)


def test_overdispersion_may_change():
    rng = np.random.default_rng(0)
    model = fit(rng.poisson(100 * np.exp(0.4 * noise(1) * (T > 74))), loss="poisson")
    assert model.n_breakpoints_ == 0
    assert model.spread_changes_.iloc[0].tolist() == pytest.approx([74, 1, 4], rel=0.25)


@pytest.mark.parametrize("outliers", ["auto", None])
def test_heavy_tails_are_no_change_of_spread(outliers):
    series = (np.random.default_rng(seed).standard_t(3, 150) for seed in range(40))
    assert sum(len(fit(y, outliers=outliers).spread_changes_) > 0 for y in series) <= 4


def test_a_flat_start_is_chosen_given_or_ruled_out():
    y = 3.0 * (T > 70) + noise()
    slopes = [fit(y, slope=slope).segments_["slope"][0] for slope in ("auto", "flat", "free")]
    assert slopes[0] == slopes[1] == 0 != slopes[2]
    assert [fit(y, slope=slope).optimal_ for slope in ("auto", "flat")] == [False, True]
    assert fit(y + T / 10, slope="flat", kinds="shift").segments_["slope"].eq(0).all()


def test_only_a_chosen_flat_start_leaves_room_for_a_slope():
    y = 3.0 * (T > 70) + noise()
    chosen, given = (
        confidence_intervals(fit(y, slope=slope), X, y, **QUICK).loc["slope_1"]
        for slope in ("auto", "flat")
    )
    assert chosen["lower"] < 0 < chosen["upper"]
    assert given["lower"] == given["upper"] == 0


def test_the_correlation_is_estimated_or_given():
    y = noise(n=2000, rho=0.6)
    assert fit(y).autocorrelation_ == pytest.approx(0.6, abs=0.04)
    assert fit(y[:150], autocorrelation=0.3).autocorrelation_ == 0.3
    assert "independent noise" in fit(y[:150], autocorrelation=0).summary(n_resamples=0)
    assert "the correlation" in fit(y[:150] + 9 * (T > 70)).notes_[-1]


@pytest.mark.parametrize("most", range(5))
def test_max_breakpoints_keeps_the_largest_changes(most):
    y = 3.0 * (T > 30) + 20 * (T > 70) - 9 * (T > 110) + 0.3 * noise()
    assert fit(y, max_breakpoints=most).breakpoints_.tolist() == sorted([70, 110, 30][:most])


def test_a_given_size_takes_no_ramp_unless_that_is_the_only_kind():
    y = 9 * np.clip((T - 60) / 10, 0, 1) + 0.3 * noise()
    assert fit(y, n_breakpoints=2).changes_["kind"].tolist() == ["bend", "bend"]
    assert fit(y, n_breakpoints=1, kinds="ramp").changes_.iloc[0, :3].tolist() == [60, 70, "ramp"]
    with pytest.warns(UserWarning, match="max_breakpoints is ignored"):
        fit(y, n_breakpoints=1, max_breakpoints=1)


def test_a_change_that_passes_is_told_as_one():
    weeks = pd.DataFrame({"week": pd.date_range("2020-01-06", periods=150, freq="7D")})
    text = fit(50 - 20.0 * (abs(T - 60) <= 3) + noise(), weeks).summary(n_resamples=39)
    assert "1 change:\n  The level is lower for seven weeks, from 2021-02-08 to 2021-03-22" in text
    assert text.count("\n    p ") == 1


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("length", [9, 12])
def test_a_staircase_and_a_season_that_fit_alike_are_named(length, dated):
    months = pd.DataFrame({"month": pd.date_range("2000-01", periods=150, freq="MS")})
    stairs = fit(4 * (T // length) + noise(), months if dated else X, periods="auto")
    wave = fit(4 * np.sin(2 * np.pi * T / length) + noise(), months if dated else X, periods="auto")
    assert "a staircase, with one step in each cycle, fit alike" in " ".join(stairs.notes_)
    assert "fit alike" not in " ".join(wave.notes_)


def test_each_part_of_the_calendar_has_a_column():
    days = pd.date_range("2021-01-01", periods=800)
    effects = {"season_7": 3.0 * (days.day_of_week == 0), "day_of_month": 6.0 * (days.day == 1)}
    effects["holidays"] = -9.0 * ((days.month == 7) & (days.day == 4))
    y = sum(effects.values()) + 0.3 * noise(n=800)
    table = pd.DataFrame({"holiday": "fourth", "ds": days[effects["holidays"] < 0]})
    model = fit(y, days.to_frame(), periods="auto", holidays=table)
    parts = model.components(days.to_frame())
    assert model.n_breakpoints_ == len(model.outliers_) == 0
    assert_allclose(parts[list(effects)].sum(axis=1), parts["season"], atol=1e-9)
    assert_allclose(parts[["trend", "season"]].sum(axis=1), model.predict(days.to_frame()))
    assert all(np.ptp(parts[name] - effect) < 0.8 for name, effect in effects.items())
    assert "The largest effects: fourth (-" in model.summary(n_resamples=0)


@pytest.mark.parametrize(
    "params",
    [{"slope": "up"}, {"spread": None}, {"autocorrelation": 1}, {"max_breakpoints": -1}],
    ids=str,
)
def test_a_bad_option_is_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        fit(noise(), **params)


def test_a_panic_in_persistent_noise_is_no_noisy_stretch(data_dir):
    table = pd.read_csv(data_dir / "documented/vix_covid.csv", parse_dates=["time"])
    rises = fit(table["value"], table[["time"]]).changes_.query("level_change > 0")
    assert rises["start"].between("2020-02-20", "2020-03-12").any()


DAYS = pd.date_range("2016-01-01", "2019-12-31").to_frame(name="day")


def test_christmas_is_learnt_and_is_no_change_of_the_trend():
    dates = DAYS.index
    is_closed = (dates.month == 12) & (dates.day >= 24) & (dates.day <= 28)
    model = fit(100 + noise(n=len(dates)) - 15 * is_closed, DAYS, periods="auto")
    assert (model.n_breakpoints_, len(model.outliers_)) == (0, 0)
    assert_allclose(model.components(DAYS)["holidays"], -15 * is_closed, atol=4)
    assert "Days that stand out each year" in model.summary(n_resamples=0)


def test_heavy_tails_make_no_holidays():
    series = (np.random.default_rng(seed).standard_t(3, len(DAYS)) for seed in range(10))
    models = (fit(y, DAYS, periods="auto", n_breakpoints=0, outliers=None) for y in series)
    assert not any("holidays" in model.components(DAYS) for model in models)


def test_a_holiday_whose_days_are_all_outliers_has_no_effect():
    is_feast = (DAYS.index.month == 3) & (DAYS.index.day == 9)
    y = 100 + noise(n=len(DAYS))
    y[is_feast] += [300, -200, 90, -60]
    feasts = pd.DataFrame({"holiday": "feast", "ds": DAYS.index[is_feast]})
    model = fit(y, DAYS, periods=7, n_breakpoints=1, holidays=feasts, scale="linear")
    assert len(model.outliers_) == 4
    assert_allclose(model.predict(DAYS), 100, atol=3)


def test_rush_hours_on_working_days_alone_are_season_and_no_changes():
    hours = pd.date_range("2024-01-01", periods=4 * 168, freq="h")
    rush = sum(np.exp(-((hours.hour - peak) ** 2) / 4) for peak in (8, 17)).to_numpy()
    season = 10 * np.sin(np.pi * hours.hour / 24) + 30 * rush * (hours.day_of_week < 5)
    model = fit(season + noise(n=len(hours)), hours.to_frame(name="hour"), periods="auto")
    assert model.n_breakpoints_ == 0
    assert np.std(model.predict(hours.to_frame(name="hour")) - season) < 1
