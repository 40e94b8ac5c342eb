"""An event's total: real deaths, effects of other shapes, ends, outliers, and its p-value."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skmodreg import StructuralBreakRegression
from skmodreg.cli import main
from skmodreg.inference import break_pvalues, confidence_intervals, counterfactual_band
from skmodreg.regression.structural import Analysis

T = np.arange(100.0)
X = T[:, None]
NOISE = np.random.default_rng(0).normal(size=100)
WAVE = 30 * np.exp(-(((T - 78) / 4) ** 2)) * (T >= 70)
QUICK = {"n_resamples": 39, "random_state": 0}


def fit(y, size="auto", X=X, **params):
    return StructuralBreakRegression(size, scale="linear", **params).fit(X, y)


def total(model, y, X=X):
    return Analysis.of(model, X, y, n_resamples=0).break_table()["cumulative_effect"].dropna().sum()


@pytest.mark.parametrize(("size", "loss"), [("auto", "squared_error"), (0, "poisson")])
@pytest.mark.parametrize(
    ("name", "event", "of_a_glm"),
    [
        ("us_weekly", "2020-03-07", 768_927),
        ("spain_weekly", "2020-03-08", 90_906),
        ("puerto_rico_daily", ("2017-09-20", "2017-12"), 1310),
    ],
)
def test_excess_deaths(data_dir, name, event, of_a_glm, size, loss):
    table = pd.read_csv(data_dir / f"{name}_deaths.csv", parse_dates=["date"])
    X, y = table[["date"]], table["deaths"]
    model = StructuralBreakRegression(size, events=[event], loss=loss, time_unit="year").fit(X, y)
    analysis = Analysis.of(model, X, y, with_pvalues=False, **QUICK)
    row = analysis.break_table().query("known").iloc[0]
    assert model.periods_.tolist() == [1]
    assert row["cumulative_effect"] == pytest.approx(of_a_glm, rel=0.15)
    assert row["cumulative_effect_lower"] > 0
    assert analysis.parts()["cumulative_effect"].iloc[-1] == pytest.approx(row["cumulative_effect"])
    assert "InterventionRegression assumes no shape" in " ".join(model.notes_)


@pytest.mark.parametrize("size", [0, "auto"])
def test_a_wave_is_measured_against_the_earlier_rows(size):
    table = pd.DataFrame({"t": T, "rain": np.random.default_rng(1).normal(size=100)})
    y = 0.1 * T + 2 * table["rain"] + WAVE + NOISE
    model = pickle.loads(pickle.dumps(fit(y, size, table, events=[70], autocorrelation=0)))
    design = sm.add_constant(table)
    forecast = sm.OLS(y[:70], design[:70]).fit().get_prediction(design[70:])
    band = Analysis.of(model, table, y, n_resamples=199, random_state=0).counterfactual_band()
    assert band[:70].isna().all(axis=None)
    assert_allclose(band["estimate"].iloc[70:], forecast.predicted_mean)
    widths = (band["upper"] - band["lower"]).iloc[70:]
    assert_allclose(widths, np.diff(forecast.conf_int()).ravel(), rtol=0.25)
    assert total(model, y, table) == pytest.approx((y[70:] - forecast.predicted_mean).sum())


def test_a_fit_that_is_specified_keeps_its_counterfactual():
    y = WAVE + NOISE
    model = fit(y, 0, events={70: "shift"}, periods=None, outliers=None)
    shift = sm.OLS(y, np.column_stack([T**0, T, T >= 70])).fit().params[2]
    assert total(model, y) == pytest.approx(30 * shift)
    assert "assumes no shape" in " ".join(model.notes_)


@pytest.mark.parametrize("n_series", [25, pytest.param(150, marks=pytest.mark.exhaustive)])
def test_the_interval_of_a_wave_covers_its_total(n_series):
    rng, hits = np.random.default_rng(0), 0
    for _ in range(n_series):
        y = WAVE + lfilter([1], [1, -0.5], rng.normal(size=100))
        model = fit(y, 0, events=[70], outliers=None)
        row = confidence_intervals(model, X, y, **QUICK | {"random_state": rng}).iloc[-1]
        hits += row["lower"] < WAVE.sum() < row["upper"]
    assert hits >= 0.88 * n_series


@pytest.mark.parametrize("kind", ["shift", "bend", "both"])
def test_the_interval_and_the_pvalue_agree(kind):
    verdicts = []
    for size in np.linspace(0, 3, 6):
        y = NOISE + size * (T >= 50) * ((T - 49) / 50 if kind == "bend" else 1)
        model = fit(y, 0, events={50: kind}, periods=None, outliers=None)
        row = confidence_intervals(model, X, y, **QUICK).loc["cumulative_effect_1"]
        verdicts.append(bool(row["lower"] * row["upper"] > 0))
        (pvalue,) = break_pvalues(model, X, y, **QUICK)
        assert (pvalue <= 0.05) == verdicts[-1] or (kind == "both" and pvalue == 0.025)
    assert set(verdicts) == {False, True}


def test_changes_that_cancel_in_the_sum_are_still_real():
    y = NOISE + (T >= 50) * (74.5 - T) / 3
    text = fit(y, 0, events=[50]).summary(n_resamples=99)
    assert "strong evidence of a real change, though its sum may be 0" in text


@pytest.mark.parametrize(("expected", "is_real"), [(0.4, False), (6, True)])
def test_a_count_of_zero_is_evidence_only_if_more_were_expected(expected, is_real):
    y = np.random.default_rng(0).poisson(expected / 2, 100) * (T < 98)
    model = StructuralBreakRegression(0, events={98: "shift"}, loss="poisson").fit(X, y)
    assert (break_pvalues(model, X, y, n_resamples=99, random_state=0)[0] < 0.05) == is_real


def test_outliers_count_and_absurd_ones_are_named():
    y = NOISE + 5 * (T >= 50) + 40 * (T == 60) + 1e12 * (T == 80)
    model = fit(y, events={50: "shift"})
    text = model.summary(n_resamples=0)
    assert model.outliers_.tolist() == [60, 80]
    assert total(model, y) == pytest.approx(49 * model.breaks_["level_change"][0] + 40, abs=3)
    assert "The outliers count too" in text
    assert "The sum leaves out 80" in text


def test_a_distant_change_is_named_but_not_counted():
    y = NOISE + 6 * (T >= 30) + 9 * (T >= 75)
    model = fit(y, events={30: "shift"})
    assert total(model, y) == pytest.approx(6 * 70, rel=0.2)
    assert "The later changes are not counted" in model.summary(n_resamples=0)


def test_a_change_that_takes_the_effect_back_is_counted():
    y = NOISE / 5 + 6 * (T >= 50) * (T < 80)
    assert total(fit(y, events={50: "shift"}), y) == pytest.approx(6 * 30, rel=0.1)


@pytest.mark.parametrize("end", ["2016-08", pd.Period("2016Q3"), pd.Timestamp("2016-08-31")])
def test_an_event_ends_with_its_period(end):
    days = pd.DataFrame({"day": pd.date_range("2016-07-01", periods=100)})
    last = pd.Timestamp("2016-09-30" if isinstance(end, pd.Period) else "2016-08-31")
    during = days["day"].between("2016-08-10", last).to_numpy()
    y = NOISE - 8 * during
    model = fit(y, X=days, events=[("2016-08-10", end)])
    assert model.breakpoints_.tolist() == [pd.Timestamp("2016-08-09"), last]
    assert total(model, y, days) == pytest.approx(-8 * during.sum(), rel=0.1)
    assert_allclose(model.counterfactual(days)[~during], model.predict(days)[~during])
    assert f"Summed up to {last.date()}" in model.summary(n_resamples=39)
    assert break_pvalues(model, days, y, **QUICK).tolist() == [0.025, 0.025]


@pytest.mark.parametrize(
    ("events", "fault"),
    [
        ([(60, 40)], "no time of the data lies in that span"),
        ([(40, 59), 60], "needs no end"),
        ([(40, 50, 60)], "a pair"),
    ],
)
def test_spans_that_cannot_be_are_refused(events, fault):
    with pytest.raises(ValueError, match=fault):
        fit(NOISE, events=events)


def test_an_end_beyond_the_data_is_none():
    assert fit(NOISE, 0, events=[(40, 500)]).breakpoints_.tolist() == [39]


def test_an_event_after_a_gap_is_told_at_its_first_time():
    t = T + 200 * (T >= 50)
    y = NOISE / 100 + (T >= 50) * (10 + 0.5 * (T - 50))
    model = fit(y, 0, t[:, None], events=[250])
    row = confidence_intervals(model, t[:, None], y, **QUICK).loc["first_change_1"]
    assert row["estimate"] == pytest.approx(10, abs=0.1)
    told = model.summary(n_resamples=0).split("the level jumps by ")[1].split()[0]
    assert float(told) == pytest.approx(10, abs=0.1)


def test_a_band_needs_events():
    with pytest.raises(TypeError, match="with events"):
        counterfactual_band(fit(NOISE, 0), X, NOISE)


def test_a_span_on_the_command_line():
    table = pd.DataFrame({"year": 1900 + T.astype(int), "y": NOISE + 9 * (T >= 40) * (T <= 49)})
    line = ["changes", "-", "--event", "1940..1949", "--resamples", "0", "--json"]
    start, end = json.loads(CliRunner().invoke(main, line, table.to_csv(index=False)).stdout)[
        "breaks"
    ]
    assert (start["kind"], start["time"], end["time"]) == ("shift", 1939, 1949)
    assert start["cumulative_effect"] == pytest.approx(90, rel=0.15)
    assert end["cumulative_effect"] is None
