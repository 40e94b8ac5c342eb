"""Notes that point to a better model, and their silence on data that suit the one fitted."""

import pickle

import numpy as np
import pandas as pd
import pytest

from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
)

T = np.arange(96.0)
X = T[:, None]
NOISE = np.random.default_rng(0).normal(size=len(T))
MODELS = [
    PolygonalRegression,
    ModularRegression,
    ContinuousSwitchingRegression,
    BoundedGrowthTrend,
]


def only_note(model):
    (note,) = (note for note in model.notes_ if "StructuralBreakRegression" in note)
    assert note in model.summary()
    assert "skmodreg changes" in note.for_shell(str)
    assert "bic_ar1" not in model.summary()
    return note


@pytest.mark.parametrize("model", MODELS)
def test_a_season_is_named_until_it_is_fitted(model):
    y = 100 * (1 - np.exp(-T / 50)) + 3 * np.sin(2 * np.pi * T / 6) + NOISE
    fit = model().fit(X, y)
    assert "a season of 6 units" in only_note(fit)
    assert pickle.loads(pickle.dumps(fit)).notes_ == fit.notes_
    assert not any("season" in note for note in fit.set_params(periods="auto").fit(X, y).notes_)


def test_the_season_of_a_long_series_is_named_without_keeping_the_series():
    hours = pd.DataFrame({"hour": pd.date_range("2020", periods=5000, freq="h")})
    y = np.random.default_rng(0).normal(size=5000) + (np.arange(5000) % 24 > 8)
    fit = PolygonalRegression(0).fit(hours, y)
    assert "a season of 24 hours" in only_note(fit)
    assert len(pickle.dumps(fit)) < 10_000
    assert pickle.loads(pickle.dumps(fit)).notes_ == fit.notes_


def test_two_close_breaks_are_said_to_trace_a_jump_but_not_a_spike_or_a_ramp():
    step, ramp = 8.0 * (T > 40), np.clip(T - 30, 0, 30)
    assert "trace a jump" in only_note(PolygonalRegression().fit(X, step + NOISE))
    assert PolygonalRegression(2).fit(X, ramp + NOISE).notes_ == []
    assert "jump" not in PolygonalRegression(3).fit(X, 20.0 * (T == 40) + NOISE).summary()


@pytest.mark.parametrize("count", [1, 2])
def test_a_change_in_the_last_values_is_too_early_to_tell(count):
    y = NOISE - 20 * np.maximum(T - 95.2 + count, 0)
    note = only_note(PolygonalRegression().fit(X, y))
    assert "last value or two" in note
    assert "too early to tell" in note


def test_continuous_time_says_that_it_reads_a_jump_as_a_ramp():
    y = np.where(T < 60, 500.0, 1100.0)
    assert "read as a ramp" in only_note(ContinuousSwitchingRegression(1).fit(X, y))
    assert ContinuousSwitchingRegression(time_domain="discrete").fit(X, y).notes_ == []
    assert ContinuousSwitchingRegression(1).fit(X, y + 150 * NOISE).notes_ == []


@pytest.mark.parametrize(("top", "loss"), [(1, "binomial"), (9, "poisson")])
def test_small_counts_and_outcomes_get_a_pointer_to_their_loss(top, loss):
    y = np.minimum(np.random.default_rng(1).poisson(1.0, len(T)), top)
    assert f"loss='{loss}'" in only_note(PolygonalRegression().fit(X, y))


def test_correlated_residuals_point_to_the_model_that_allows_for_them():
    assert "autocorrelated" in only_note(PolygonalRegression(2).fit(X, NOISE.cumsum()))


def test_a_bend_under_plain_noise_seldom_gets_a_note():
    noises = np.random.default_rng(2).normal(size=(60, len(T)))
    fits = (PolygonalRegression().fit(X, 0.2 * np.abs(T - 40) + noise) for noise in noises)
    assert sum(bool(fit.notes_) for fit in fits) <= 3


@pytest.mark.parametrize("name", ["airline.csv", "uk_driver_deaths.csv"])
def test_real_monthly_series(data_dir, name):
    table = pd.read_csv(data_dir / name, parse_dates=[0], date_format="ISO8601")
    dates, y = table.iloc[:, :1], np.log(table.iloc[:, 1])
    assert "a season of 12 months" in only_note(PolygonalRegression().fit(dates, y))
    fit = PolygonalRegression(periods="auto").fit(dates, y)
    assert fit.periods_.tolist() == [12]
    assert fit.optimal_
    if name == "airline.csv":
        assert fit.segments_["slope"].iloc[-1] > 0
    else:
        assert "1983-02-01 trace a jump" in fit.summary()
