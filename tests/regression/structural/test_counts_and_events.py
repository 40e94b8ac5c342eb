"""Counts, rates and known dates, against published and statsmodels' answers."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skmodreg import StructuralBreakRegression
from skmodreg.inference import (
    annual_percentage_change,
    break_pvalues,
    break_test,
    confidence_band,
    confidence_intervals,
    loss_profile,
    prediction_intervals,
)

T = np.arange(100.0)
X = T[:, None]


def sicily(data_dir):
    table = pd.read_csv(data_dir / "sicily_coronary.csv")
    X = pd.to_datetime(table[["year", "month"]].assign(day=1)).to_frame("date")
    return X, table["aces"] / table["stdpop"], table["stdpop"]


@pytest.mark.parametrize(
    ("n_harmonics", "ratios"), [(0, [0.894, 0.839, 0.953]), (2, [0.885, 0.839, 0.933])]
)
def test_the_smoking_ban_in_sicily(data_dir, n_harmonics, ratios):
    X, y, w = sicily(data_dir)
    params = {"events": {"2005-01": "shift"}, "loss": "poisson", "periods": None}
    for k in range(1, n_harmonics + 1):
        angle = np.pi * k * X["date"].dt.month / 6
        X[f"sin{k}"], X[f"cos{k}"] = np.sin(angle), np.cos(angle)
    model = StructuralBreakRegression(0, **params).fit(X, y, w)
    table = confidence_intervals(
        model, X, y, sample_weight=w, autocorrelation=0, n_resamples=399, random_state=0
    )
    row = table.loc["level_change_1"].astype(float)
    assert model.breakpoints_.tolist() == [pd.Timestamp("2004-12-01")]
    assert np.exp(row["estimate"]) == pytest.approx(ratios[0], abs=0.0005)
    assert_allclose(
        np.exp(row["estimate"] + np.array([-1.96, 1.96]) * row["standard_error"]),
        ratios[1:],
        atol=0.001,
    )
    assert_allclose(np.exp(row[["lower", "upper"]]), ratios[1:], atol=0.012)
    averted = w @ (model.predict(X) - model.counterfactual(X))
    assert table.loc["cumulative_effect_1", "estimate"] == pytest.approx(averted)


@pytest.mark.parametrize("size", [3, "auto"])
def test_the_joinpoint_sample(data_dir, size):
    table = pd.read_csv(data_dir / "joinpoint_sample.csv").query("sex == 0")
    X, y, w = table[["year"]], table["rate"], (table["rate"] / table["se"]) ** 2
    model = StructuralBreakRegression(size, kinds="bend", scale="log").fit(X, y, w)
    assert (model.breakpoints_.tolist(), model.optimal_) == ([1985, 1995, 1998], True)
    changes = annual_percentage_change(model, X, y, sample_weight=w, n_resamples=39, random_state=0)
    assert changes.loc["average", "estimate"] == pytest.approx(-0.978, abs=0.0005)


def test_counts_with_a_zero_get_the_percentage_of_a_glm():
    years, cases = (
        np.arange(2005, 2021),
        np.array([1, 0, 2, 1, 3, 2, 4, 5, 4, 8, 9, 11, 15, 17, 22, 27]),
    )
    model = StructuralBreakRegression(loss="poisson").fit(years[:, None], cases)
    slope = sm.GLM(cases, sm.add_constant(years - 2005), sm.families.Poisson()).fit().params[1]
    assert model.segments_["slope"].tolist() == pytest.approx([slope])
    assert f"rises by {100 * np.expm1(slope):.4g}% per year" in model.summary(n_resamples=0)


@pytest.mark.parametrize(
    ("loss", "draw"),
    [
        ("poisson", lambda rng: rng.poisson(0.05, 100)),
        ("poisson", lambda rng: rng.poisson(1000, 100)),
        ("poisson", lambda rng: rng.negative_binomial(2, 0.1, 100)),
        ("binomial", lambda rng: rng.binomial(1, 0.3, 100)),
    ],
)
def test_constant_counts_seldom_get_a_break(loss, draw):
    rng, model = np.random.default_rng(0), StructuralBreakRegression(loss=loss)
    assert sum(model.fit(X, draw(rng)).n_breakpoints_ > 0 for _ in range(20)) <= 2


def test_outcomes_equal_their_shares_and_show_their_bend():
    rng, age = np.random.default_rng(0), np.repeat(np.arange(20.0, 61.0), 100)
    y = 1.0 * (rng.random(len(age)) < 1 / (1 + np.exp(2 - 0.2 * np.maximum(age - 40, 0))))
    rows = StructuralBreakRegression(loss="binomial").fit(age[:, None], y)
    ages, shares = np.unique(age)[:, None], y.reshape(-1, 100).mean(axis=1)
    pooled = StructuralBreakRegression(loss="binomial").fit(ages, shares, np.full(41, 100))
    assert rows.breaks_["time"].tolist() == pytest.approx([40], abs=2)
    assert_allclose(rows.predict(ages), pooled.predict(ages))
    assert rows.objective_ == pytest.approx(
        -2 * np.log(np.abs(1 - y - rows.predict(age[:, None]))).sum()
    )
    assert break_pvalues(rows, age[:, None], y, n_resamples=39, random_state=0) < 0.05
    profile = loss_profile(rows, age[:, None], y)
    assert profile["objective"].min() == pytest.approx(rows.objective_)


@pytest.mark.parametrize(("y", "loss"), [(T % 3 == 0, "binomial"), (T**2 % 7 // 2, "poisson")])
def test_small_counts_get_a_pointer_to_their_loss(y, loss):
    assert f"loss='{loss}'" in StructuralBreakRegression().fit(X, 1.0 * y).summary(n_resamples=0)


@pytest.mark.parametrize("zeros", [T < 40, T > 60, T >= 0])
def test_a_segment_of_zeros_is_finite_and_explained(zeros):
    y = np.where(zeros, 0, np.random.default_rng(0).poisson(20, 100))
    model = StructuralBreakRegression(loss="poisson").fit(X, y)
    assert np.isfinite(model.breaks_[["level_change", "slope_change"]]).all(axis=None)
    assert model.predict(X)[zeros].max() < 1e-3
    assert_allclose(model.predict(X)[~zeros], 20, atol=3)
    assert "every value is 0" in model.summary(n_resamples=39)


def test_an_event_beside_a_break_that_is_searched_for():
    y = (
        0.1 * T
        + 6 * (T >= 30)
        + 0.4 * np.maximum(T - 70, 0)
        + np.random.default_rng(0).normal(size=100)
    )
    model = StructuralBreakRegression(events={30: "shift"}).fit(X, y)
    assert model.breaks_[["kind", "known"]].to_numpy().tolist() == [
        ["shift", True],
        ["bend", False],
    ]
    assert (model.breakpoints_[0], model.n_breakpoints_) == (29, 1)
    effect = model.predict(X) - model.counterfactual(X)
    assert_allclose(effect, model.breaks_["level_change"][0] * (T >= 30), atol=1e-9)
    assert (break_pvalues(model, X, y, n_resamples=99, random_state=0) < 0.05).all()


def test_the_interval_of_an_event_is_that_of_least_squares():
    y = 0.1 * T + 2 * (T >= 50) + np.random.default_rng(0).normal(size=100)
    ols = sm.OLS(y, np.column_stack([T**0, T, T >= 50, np.maximum(T - 49, 0)])).fit()
    model = StructuralBreakRegression(0, events=[50]).fit(X, y)
    table = confidence_intervals(model, X, y, autocorrelation=0, random_state=0)
    rows = table.loc[["level_change_1", "slope_change_1"]]
    assert_allclose(rows["standard_error"], ols.bse[2:])
    assert_allclose(
        (rows[["lower", "upper"]] - ols.conf_int()[2:]).abs().max(axis=1) / ols.bse[2:], 0, atol=0.3
    )


def test_intervals_cover_an_event_under_overdispersion_and_correlation():
    rng, hits = np.random.default_rng(0), 0
    for _ in range(30):
        latent = lfilter([0.1], [1, -0.5], rng.normal(size=100))
        y = rng.poisson(300 * np.exp(latent - 0.2 * (T >= 60)))
        model = StructuralBreakRegression(0, events={60: "shift"}, loss="poisson").fit(X, y)
        row = confidence_intervals(model, X, y, n_resamples=39, random_state=rng).loc[
            "level_change_1"
        ]
        hits += row["lower"] <= -0.2 <= row["upper"]
    assert hits >= 26


def test_bands_of_counts_are_counts():
    y = np.random.default_rng(0).poisson(4, 100)
    model = StructuralBreakRegression(loss="poisson").fit(X, y)
    band = confidence_band(model, X, y, n_resamples=99, random_state=0)
    new = prediction_intervals(model, X, y, n_resamples=99, random_state=0)
    assert (band["lower"] < 4).mean() > 0.9 < (band["upper"] > 4).mean()
    assert new[["lower", "upper"]].median().tolist() == pytest.approx([1, 8], abs=1)


def test_random_walks_seldom_get_a_small_pvalue():
    rng, n_breaks, n_small = np.random.default_rng(0), 0, 0
    for seed in range(20):
        y = rng.normal(size=100).cumsum()
        found = break_pvalues(
            StructuralBreakRegression().fit(X, y), X, y, n_resamples=39, random_state=seed
        )
        n_breaks, n_small = n_breaks + (len(found) > 0), n_small + np.any(found < 0.05)
    assert n_breaks >= 5
    assert n_small <= 3


def test_the_steps_of_a_staircase_do_not_hide_each_other():
    y = 4.0 * (T // 20 % 2) + np.random.default_rng(0).normal(size=100)
    model = StructuralBreakRegression(periods=None).fit(X, y)
    assert model.breakpoints_.tolist() == [19, 39, 59, 79]
    assert (break_pvalues(model, X, y, n_resamples=99, random_state=0) < 0.05).all()


def test_the_belt_law_is_significant(data_dir):
    table = pd.read_csv(data_dir / "uk_driver_deaths.csv", parse_dates=["month"])
    data = table[["month"]], table["deaths"]
    assert (
        break_pvalues(
            StructuralBreakRegression().fit(*data), *data, n_resamples=99, random_state=0
        )[-1]
        < 0.05
    )


def test_in_sicily_the_season_is_found_and_no_other_break(data_dir):
    model = StructuralBreakRegression(events={"2005-01": "shift"}, loss="poisson").fit(
        *sicily(data_dir)
    )
    assert (model.periods_.tolist(), model.n_breakpoints_) == ([12], 0)
    assert np.exp(model.breaks_["level_change"][0]) == pytest.approx(0.885, abs=0.005)


@pytest.mark.parametrize(
    ("n", "loss"), [(50, "poisson"), (50, "squared_error"), (120, "squared_error")]
)
def test_a_zigzag_gets_all_its_bends(n, loss):
    knots = np.linspace(0, n - 1, 7).round()
    link = np.interp(np.arange(n), knots, 6 + 0.5 * (np.arange(7) % 2))
    y = np.random.default_rng(0).poisson(np.exp(link))
    model = StructuralBreakRegression(kinds="bend", loss=loss).fit(np.arange(n)[:, None], y)
    assert_allclose(model.breakpoints_, knots[1:-1], atol=1)
    assert model.optimal_


def test_break_test_leaves_outliers_out_and_percentages_need_the_log_scale():
    y = 50 + 5 * (T > 60) + 30 * (T == 30) + np.random.default_rng(0).normal(size=100)
    model = StructuralBreakRegression(scale="linear").fit(X, y)
    assert model.outliers_.tolist() == [30]
    assert break_test(model, X, y, n_resamples=39, random_state=0).pvalue == 0.025
    with pytest.raises(ValueError, match="scale='log'"):
        annual_percentage_change(model, X, y)


def test_the_proof_does_not_take_back_decisive_bends(data_dir):
    table = pd.read_csv(data_dir / "joinpoint_sample.csv").query("sex == 2")
    model = StructuralBreakRegression(kinds="bend", scale="log", outliers=None)
    model.fit(table[["year"]], table["rate"], (table["rate"] / table["se"]) ** 2)
    assert model.n_breakpoints_ == 3
