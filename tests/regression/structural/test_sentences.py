"""What the structural model says of its fit is true, and says something."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import nile

from skmodreg import StructuralBreakRegression
from skmodreg.regression.structural import Analysis, written_tables

T = np.arange(60.0)
X = T[:, None]
NOISE = np.random.default_rng(0).normal(size=60)


def test_only_a_date_in_doubt_has_a_bracket():
    y = 30.0 * (T > 19) + np.maximum(T - 40, 0) / 2 + NOISE
    model = StructuralBreakRegression(2, periods=None, scale="linear").fit(X, y)
    analysis = Analysis.of(model, X, y, n_resamples=39, random_state=0)
    jump, bend = (line for line in analysis.lines() if line.startswith("  After"))
    assert jump.startswith("  After 19, the level jumps")
    assert bend.split(",")[0].endswith(")")
    assert analysis.when(0, with_interval=True) == "after 19"


@pytest.mark.parametrize("level", [7.3, 79.1, 1234.5])
def test_a_level_of_zero_is_not_told_as_its_rounding_error(level):
    y = level * (1 + NOISE / 30) * ((T < 25) | (T > 31))
    assert "24 to 31: stays at 0\n" in StructuralBreakRegression().fit(X, y).summary(n_resamples=0)


def test_a_slope_beyond_the_level_is_a_plain_percentage():
    model = StructuralBreakRegression(0, scale="linear").fit(X[:6] / 60, 1 + T[:6])
    assert "which is 1,714% of its level" in model.summary(n_resamples=0)


def test_a_wave_of_counts_with_zeros_is_no_staircase():
    months = pd.DataFrame({"month": pd.date_range("2000-01", periods=60, freq="MS")})
    for seed in range(8):
        y = np.random.default_rng(seed).poisson(6 + 6 * np.sin(2 * np.pi * T / 12))
        model = StructuralBreakRegression(loss="poisson").fit(months, y)
        assert model.periods_.tolist() == [12]
        assert "fit alike" not in " ".join(model.notes_)


def test_holidays_are_no_season_in_a_proof():
    days = pd.DataFrame({"day": pd.date_range("2021-11-15", periods=60)})
    model = StructuralBreakRegression(holidays="DE", slope="free").fit(days, 9 * (T > 19) + NOISE)
    assert "given the calendar's effects" in model.notes_[-1]


def test_a_proof_counts_the_breaks_beside_the_events():
    model = StructuralBreakRegression(1, events=[40]).fit(X, 9 * (T > 19) + NOISE)
    assert model.notes_[-1] == "The fit is proven optimal for 1 further break."


@pytest.mark.parametrize(("kinds", "is_proven"), [(["shift"], True), (["shift", "ramp"], False)])
def test_no_proof_leaves_out_ramps_that_are_rivals(kinds, is_proven):
    model = StructuralBreakRegression(kinds=kinds, slope="flat", autocorrelation=0, periods=None)
    model.fit(X, 9.0 * (T > 19) - 20.0 * (T > 44) + NOISE)
    assert model.changes_["kind"].tolist() == ["shift", "shift"]
    assert model.optimal_ == is_proven


@pytest.mark.parametrize("size", [0, "auto"])
@pytest.mark.parametrize("loss", ["squared_error", "binomial"])
def test_the_bound_of_an_optimum_includes_the_scatter_within_times(loss, size):
    model = StructuralBreakRegression(size, loss=loss, slope="free")
    model.fit(np.repeat(X[:8], 2, axis=0), np.tile([0, 1], 8))
    assert model.optimal_
    assert model.lower_bound_ == pytest.approx(model.objective_)


def test_an_infinite_effect_leaves_the_level_untold():
    is_closed = np.isin(T, [4, 11, 17])
    y = np.random.default_rng(0).poisson(3, 60) * ~is_closed
    table = pd.DataFrame({"t": T, "closed": is_closed * 1.0})
    text = StructuralBreakRegression(loss="poisson").fit(table, y).summary(n_resamples=0)
    assert "0 to 59: stays level" in text
    assert "At 4, at 11 and at 17 every value is 0" in text
    assert "the size of the effects" in text


def test_no_change_leads_to_a_series_of_zeros():
    text = StructuralBreakRegression(loss="poisson").fit(X, 0 * T).summary(n_resamples=0)
    assert "From 0 to 59 every value is 0, and so is the fit.\n" in text


def test_months_show_only_the_holidays_that_move_between_them():
    months = pd.DataFrame({"month": pd.date_range("2000-01", periods=60, freq="MS")})
    fairs = [f"{year}-0{3 + year % 2}-20" for year in range(2000, 2005)]
    days = pd.to_datetime([*fairs, *(f"{year}-07-04" for year in range(2000, 2005))])
    holidays = pd.DataFrame({"holiday": ["fair"] * 5 + ["fourth"] * 5, "ds": days})
    text = StructuralBreakRegression(holidays=holidays).fit(months, NOISE).summary(n_resamples=0)
    assert "fair" in text
    assert "fourth" not in text


def test_dates_before_those_that_nanoseconds_can_hold():
    years = pd.DataFrame({"year": np.arange("1600", "1660", dtype="M8[Y]").astype("M8[s]")})
    model = StructuralBreakRegression().fit(years, 9.0 * (T > 29) + NOISE)
    assert "After 1629, the level jumps" in model.summary(n_resamples=0)


@pytest.mark.parametrize(
    ("y", "scale"), [(0.1 + 0.3 * (T > 30), "linear"), (1e9 + T / 10, "linear"), (1.01**T, "log")]
)
def test_rounding_error_is_no_slope_season_or_effect(y, scale):
    model = StructuralBreakRegression(events=[15], periods=12, scale=scale).fit(X, y)
    text = model.summary(n_resamples=0)
    assert "the level does not change and the slope does not change" in text
    assert "is no higher than it would have been" in text
    assert "the data show none" in text


@pytest.mark.parametrize("size", [1, "auto"])
@pytest.mark.parametrize("at", [4, 9])
def test_an_absurd_value_does_not_hide_the_noise_of_a_short_series(at, size):
    y = 5 + NOISE[:10] + 1e12 * (T[:10] == at)
    table = np.column_stack([T[:10], NOISE[10:20]])
    model = StructuralBreakRegression(size, scale="linear").fit(table, y)
    assert "leaves no noise" not in model.summary(n_resamples=0)
    assert model.outliers_.tolist() == [at] or (size == 1 and model.objective_ > 1e20)


def test_a_spike_at_an_event_has_no_correlation_and_no_absurd_percentage():
    y = np.array([7, 6, 14, 1000, 14, 9, 7, 8, 10, 7, 6, 12])
    model = StructuralBreakRegression(0, events={3: "shift"}, loss="poisson").fit(X[:12], y)
    text = model.summary(n_resamples=0)
    assert "is multiplied by 2,783" in text
    assert "shows no correlation" in text


def test_a_slope_that_cannot_last_a_year_is_told_by_the_week():
    weeks = pd.DataFrame({"week": pd.date_range("2018", periods=120, freq="W")})
    y = 100 * 1.2 ** np.maximum(np.arange(120) - 110, 0)
    text = StructuralBreakRegression(1, kinds="bend", scale="log").fit(weeks, y).summary()
    assert "rises by 20% per week" in text
    assert "20 percentage points per week" in text


def test_a_short_fall_in_years_of_days_is_told_by_the_day():
    days, t = pd.DataFrame({"day": pd.date_range("2018", periods=800)}), np.arange(800)
    y = 100 * 0.97 ** np.maximum(t - 779, 0) * 1.1 ** (np.minimum(t, 779) / 365.2425)
    model = StructuralBreakRegression(1, kinds="bend", scale="log", periods=None).fit(days, y)
    text = model.summary(n_resamples=0)
    assert "rises by 10% per year" in text
    assert "falls by 3% per day" in text
    segments = written_tables(Analysis.of(model, days, y, n_resamples=0))["Segments"]
    assert segments["slope"].tolist() == ["+10% per year", "-3% per day"]


def test_a_slope_that_goes_on_across_jumps_is_told_once():
    y = 2 * T + 40 * (T > 19) + 40 * (T > 39) + NOISE
    model = StructuralBreakRegression(2, kinds="shift", scale="linear", periods=None).fit(X, y)
    lines = model.summary(n_resamples=39).splitlines()
    (line,) = (line for line in lines if "per unit" in line)
    assert line.startswith("  0 to 59: rises by ")
    assert line.endswith(", jumps aside")


def test_flat_segments_share_the_slopes_that_they_may_have():
    table = nile.load().data
    text = StructuralBreakRegression().fit(table[["year"]], table["volume"]).summary()
    assert text.count("stays at") == 2
    assert text.count("per year") == text.count("would fit these too") == 1


def test_the_count_is_always_of_breaks():
    model = StructuralBreakRegression(periods=None).fit(X, 4 * np.clip(T - 25, 0, 8) + NOISE)
    assert "The trend has 2 breaks, which make 1 change:" in model.summary(n_resamples=0)
