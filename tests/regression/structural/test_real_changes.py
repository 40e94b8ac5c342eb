"""The changes that really happened, on documented series and on series in the shape of reports."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg import StructuralBreakRegression
from skmodreg.inference import break_pvalues, confidence_intervals

CASES = Path(__file__).with_name("cases")


def read(path):
    table = pd.read_csv(path)
    X = table.iloc[:, [0]]
    return X if X.dtypes.iloc[0].kind in "if" else X.apply(pd.to_datetime), table.iloc[:, 1]


def fit(path, **params):
    return StructuralBreakRegression(**params).fit(*read(path))


def test_plateaus_get_all_their_steps():
    model, y = fit(CASES / "plateaus.csv"), read(CASES / "plateaus.csv")[1]
    assert model.changes_["kind"].tolist() == ["shift"] * 23
    assert_allclose(model.changes_["level_change"], y.diff()[y.diff().abs() > 500], atol=40)
    assert len(model.periods_) == len(model.outliers_) == 0


def test_a_policy_rate_is_followed():
    (X, y), model = read(CASES / "policy_rate.csv"), fit(CASES / "policy_rate.csv")
    assert np.abs(model.predict(X) - y).mean() < 0.15 < 0.2 * y.std()


def test_a_ramp_is_one_change_and_two_bends():
    (X, y), model = read(CASES / "ramp.csv"), fit(CASES / "ramp.csv")
    (change,) = model.changes_.itertuples()
    assert change.kind == "ramp"
    assert f"{change.start:%Y-%m}" in ("2020-08", "2020-09")
    assert 270 < (change.end - change.start).days < 370
    assert model.breaks_["kind"].tolist() == ["bend", "bend"]
    assert (model.n_breakpoints_, len(model.segments_)) == (2, 3)
    assert len(set(break_pvalues(model, X, y, n_resamples=39, random_state=0))) == 1
    text = model.summary(n_resamples=39)
    assert "1 change:\n  From 2020-0" in text
    assert "the level rises by" in text


def test_an_early_drop_is_a_jump():
    (change,) = fit(CASES / "early_drop.csv").changes_.itertuples()
    assert (change.start, change.end, change.level_change) == (2, 3, pytest.approx(-44, abs=3))


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
@pytest.mark.parametrize("direction", [1, -1])
def test_driver_deaths_fall_in_the_winter_of_1973_and_with_the_belt_law(data_dir, loss, direction):
    X, y = read(data_dir / "uk_driver_deaths.csv")
    model = StructuralBreakRegression(loss=loss).fit(X, y.to_numpy()[::direction])
    rows = X.to_numpy()[:, 0].searchsorted(model.changes_[["start", "end"]].to_numpy())
    rows = rows if direction == 1 else len(y) - 1 - rows[::-1, ::-1]
    falls = direction * model.changes_["level_change"].to_numpy()[::direction] < 0
    assert model.periods_.tolist() == [12]
    assert (rows[-1].tolist(), falls[-1]) == ([168, 169], True)  # January and February 1983.
    assert 55 <= rows[0, 0] < rows[0, 1] <= 62
    assert falls[0]


def test_construction_slides_for_five_years(data_dir):
    (change,) = fit(data_dir / "marked/construction.csv").changes_.itertuples()
    assert (change.kind, change.start.year, change.level_change < 0) == ("ramp", 2006, True)
    assert change.end.year in (2010, 2011)


def test_post_offices_peak_and_never_jump(data_dir):
    model, (X, _) = fit(path := data_dir / "documented/us_post_offices.csv"), read(path)
    assert X["time"][model.predict(X).argmax()] == pytest.approx(1901, abs=2)
    assert np.abs(np.diff(model.predict(X))).max() < 4226


def test_a_strike_is_one_change_that_passes(data_dir):
    text = fit(data_dir / "documented/ansett_pilots_strike.csv").summary(n_resamples=99)
    assert "is lower for seven weeks, from 1989-08-21" in text
    assert "evidence of a real change" in text.splitlines()[4]


def test_german_unemployment_has_two_ramps(data_dir):
    changes = fit(data_dir / "documented/german_unemployment.csv").changes_
    ramps = changes.nlargest(2, "level_change").sort_index()
    assert ramps["kind"].tolist() == ["ramp", "ramp"]
    assert ramps["start"].dt.year.tolist() in ([1973, 1980], [1974, 1980])


def test_the_great_moderation_is_a_change_of_spread(data_dir):
    model = fit(data_dir / "documented/us_gdp_great_moderation.csv")
    (change,) = model.spread_changes_.itertuples()
    assert (model.n_breakpoints_, change.time.year) == (0, 1984)
    assert (change.before, change.after) == pytest.approx((4.3, 2.0), abs=0.1)
    assert "spread of the noise falls" in model.summary(n_resamples=0)


def test_a_price_that_wanders_keeps_its_own_scale(data_dir):
    assert fit(data_dir / "marked/brent_spot.csv").scale_ == "linear"


@pytest.mark.parametrize(
    ("params", "atol"),
    [({"n_breakpoints": 2}, 1e-3), ({"spread": "constant", "kinds": "shift"}, 1e-3), ({}, 0.1)],
    ids=["given", "constant spread", "weighted by its spread"],
)
def test_the_real_interest_rate_has_the_levels_of_strucchange(data_dir, params, atol):
    y = pd.read_csv(data_dir / "realint.csv")["rate"]
    model = StructuralBreakRegression(slope="flat", **params).fit(np.arange(1, 104)[:, None], y)
    assert model.breakpoints_.tolist() == [47, 79]
    assert_allclose(model.segments_["start_value"], [1.355, -1.796, 5.643], atol=atol)


def test_the_interval_of_a_slope_is_that_over_its_span(data_dir):
    X, y = (part[-54:] for part in read(data_dir / "global_temp_noaa.csv"))
    model = StructuralBreakRegression(1, kinds="bend", periods=None).fit(X, y)
    row = confidence_intervals(model, X, y, n_resamples=199, random_state=0).loc["slope_1"]
    assert (row["lower"], row["upper"]) == pytest.approx((0.0145, 0.0192), abs=0.003)  # segmented's
