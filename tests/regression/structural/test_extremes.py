"""Spikes, separated counts and absurd values."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner
from numpy.testing import assert_allclose

from skmodreg import StructuralBreakRegression
from skmodreg._stats import _glm
from skmodreg.cli import main
from skmodreg.inference import annual_percentage_change, confidence_intervals

CASES = Path(__file__).with_name("cases")
T = np.arange(60.0)
X = T[:, None]
QUICK = {"n_resamples": 39, "random_state": 0}


def changes(name, flags="", resamples=39):
    line = ["changes", str(CASES / f"{name}.csv"), *flags.split(), f"--resamples={resamples}"]
    result = CliRunner().invoke(main, [*line, "--json"], catch_exceptions=False)
    assert result.exit_code == 0
    assert "Warning" not in result.stderr
    answer = json.loads(result.stdout, parse_constant=pytest.fail)
    assert "e+" not in " ".join(line for line in answer["summary"] if "Assumed" not in line)
    return answer


def test_a_spike_at_an_event_gets_the_answer_of_a_glm():
    answer = changes("spike", "--counts --event 2013:shift")
    assert answer["breaks"][0]["ratio"] == pytest.approx(2783, abs=1)
    assert (round(answer["objective"]), answer["optimal"]) == (712, True)


def test_a_spike_is_no_joinpoint():
    (segment,) = changes("spike2", "--counts --joinpoint")["segments"]
    assert segment["percent_change"] == pytest.approx(6.9, abs=0.05)


@pytest.mark.parametrize(
    ("name", "flags", "parameter", "side"),
    [
        ("strike", "--covariate strike", "coef_strike", "lower"),
        ("rare_event", "--event 2023-01", "level_change_1", "lower"),
        ("last", "", "slope_1", "upper"),
    ],
)
def test_separated_counts_have_an_open_bound(name, flags, parameter, side):
    answer = changes(name, f"--counts {flags}")
    row = answer["intervals"][parameter]
    assert [key for key in row if row[key] is None] == ["estimate", side, "standard_error"]
    assert abs(row["upper" if side == "lower" else "lower"]) < 3
    assert "the data cannot tell how far" in " ".join(answer["summary"])


def test_a_bound_is_open_if_enough_resamples_are_separated():
    (event,) = changes("early_event", "--counts --event 1992:bend", 399)["breaks"]
    assert event["cumulative_effect_lower"] is None
    assert event["cumulative_effect"] < event["cumulative_effect_upper"] < 100


def test_separation_leaves_the_other_estimates_as_they_are_without_those_rows():
    y, is_closed = np.random.default_rng(0).poisson(20 + T / 3), T % 13 == 5
    data = np.column_stack([T, is_closed]), np.where(is_closed, 0, y)
    model = StructuralBreakRegression(0, loss="poisson", periods=None, outliers=None).fit(*data)
    table = confidence_intervals(model, *data, **QUICK)
    glm = sm.GLM(y[~is_closed], sm.add_constant(T[~is_closed]), sm.families.Poisson()).fit()
    assert table.loc["slope_1", "estimate"] == pytest.approx(glm.params[1])
    assert np.isfinite(table.loc["slope_1"]).all()
    assert table.loc["coef_x1", "estimate"] == table.loc["coef_x1", "lower"] == -np.inf
    assert -5 < table.loc["coef_x1", "upper"] < -2


def test_outcomes_that_time_separates_have_an_infinite_percentage():
    y = 1.0 * (T > 25)
    model = StructuralBreakRegression(0, loss="binomial", periods=None).fit(X, y)
    for between in [None, (10, 20)]:
        average = annual_percentage_change(model, X, y, between=between, **QUICK).loc["average"]
        assert average["estimate"] == average["upper"] == np.inf
    assert "rises, but the data cannot tell how far" in model.summary(n_resamples=0)


def test_a_day_without_events_leaves_the_size_of_the_season_open():
    y = np.random.default_rng(0).poisson(30, 60) * (T % 7 != 6)
    model = StructuralBreakRegression(0, loss="poisson", periods=7, outliers=None).fit(X, y)
    assert "cannot tell the ratio of peak to trough" in model.summary(n_resamples=0)


def test_a_fit_that_has_not_converged_is_not_proven(monkeypatch):
    monkeypatch.setattr(_glm, "_MAX_STEPS", 1)
    y = np.where(T == 9, 1000, 7)
    model = StructuralBreakRegression(0, loss="poisson", outliers=None).fit(X, y)
    assert (model.optimal_, model.lower_bound_) == (False, 0.0)


def test_a_huge_outlier_hides_no_shift():
    answer = changes("huge_outlier")
    assert (answer["outliers"], answer["breakpoints"]) == ([13], [40])
    assert answer["breaks"][0]["level_change"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("size", ["auto", 1])
@pytest.mark.parametrize(
    "absurd", [[3.7e12], [-1e9], [1e130], [np.float32(9.97e36)], [1e30, -1e12]], ids=str
)
def test_absurd_values_change_nothing_else(absurd, size):
    table = pd.read_csv(CASES / "huge_outlier.csv")
    X = np.column_stack([T, np.cos(T**2)])
    y = (table["error"] + 0.3 * X[:, 1]).to_numpy().astype(np.array(absurd).dtype)
    y[rows := [12, 50][: len(absurd)]] = absurd
    model = StructuralBreakRegression(size).fit(X, y)
    without = StructuralBreakRegression(size).fit(np.delete(X, rows, 0), np.delete(y, rows))
    assert model.outliers_.tolist() == rows
    assert_allclose(model.predict(X), without.predict(X), rtol=1e-9)
    assert model.objective_ == pytest.approx(without.objective_)
    assert "strong evidence" in model.summary(n_resamples=99)
