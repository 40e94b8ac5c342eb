from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.sarimax import SARIMAX

from skmodreg.forecasting import (
    AutoSuperpositionForecaster,
    MovingAverageForecaster,
    SuperpositionForecaster,
)

SEASON = np.array([3.0, 9, 5, 1])


def test_a_season_is_taken_from_the_calendar(shell):
    shell.save("a.csv", quarter=pd.period_range("2010Q1", periods=40, freq="Q"), y=[*SEASON] * 10)
    table = pd.DataFrame(shell.json("forecast a.csv --plot a.png")["forecasts"])
    assert table["quarter"].tolist() == ["2020Q1", "2020Q2", "2020Q3", "2020Q4"]
    np.testing.assert_allclose(table["forecast"], SEASON, atol=0.01)
    assert Path("a.png").exists()
    result = shell("forecast a.csv --period 30 --horizon 2")
    assert "y, 2 quarters ahead, with 95% intervals" in result.stdout
    assert "Seasons: none." in result.stdout
    assert "--period 30 is not used" in result.stderr


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (range(1900, 2020, 10), 2020),
        (np.round(2000 + np.arange(12) / 12, 2), pytest.approx(2001, abs=0.01)),
        (pd.date_range("2019-02-28", periods=12, freq="ME"), "2020-02-29T00:00:00"),
        (pd.date_range("2017-01-01", periods=12, freq="QS"), "2020-01-01T00:00:00"),
        (pd.date_range("2020-01-02", periods=12, freq="B"), "2020-01-20T00:00:00"),
        (pd.date_range("2020-01-06", periods=12, freq="7D"), "2020-03-30T00:00:00"),
        (pd.date_range("2020-01-01", periods=12, freq="15min"), "2020-01-01T03:00:00"),
    ],
)
def test_times_go_on_as_they_went_and_a_gap_is_bridged(shell, times, expected):
    shell.save("a.csv", time=pd.Index(times).delete(4), y=np.delete(10.0 + np.arange(12), 4))
    answer = shell.json("forecast a.csv --horizon 1 --period 1")
    assert answer["forecasts"][0]["time"] == expected
    assert answer["forecasts"][0]["forecast"] == pytest.approx(22, abs=0.1)
    assert "Interpolated 1 missing value" in answer["notes"][-1]


def test_a_ledger_is_added_up_with_zeros_and_its_labels_stay_text(shell):
    days = pd.date_range("2021-03-01", periods=56)
    mondays = days[::7]
    shell.save(
        "a.csv",
        date=[*days, *days, *mondays],
        cargo=["=ore"] * 112 + ["007"] * 8,
        weight=[2.0] * 56 + [3.0] * 56 + [40.0] * 8,
    )
    result = shell("forecast a.csv --by cargo --output next.csv --plot a.png")
    assert "Counted 48 days with no row as 0" in result.stderr
    table = pd.read_csv("next.csv", index_col=["cargo", "date"])
    assert table.loc["'007"].index[0] == "2021-04-26"
    np.testing.assert_allclose(table.loc["'007", "forecast"], [40, 0, 0, 0, 0, 0, 0], atol=0.1)
    np.testing.assert_allclose(table.loc["'=ore", "forecast"], 5)
    np.testing.assert_allclose(table["base"] + table["correction"], table["forecast"], atol=1e-9)
    assert table["lower"].min() >= 0


def test_each_series_of_a_long_table_goes_on_from_its_own_end(shell):
    years = [*range(2000, 2020), *range(2005, 2018)]
    shell.save("a.csv", shop=["a"] * 20 + ["b"] * 13, year=years, y=[7] * 20 + [9] * 13)
    table = pd.DataFrame(shell.json("forecast a.csv --by shop --horizon 1")["forecasts"])
    assert table.iloc[:, :3].round(6).to_numpy().tolist() == [["a", 2020, 7], ["b", 2018, 9]]


def test_a_part_of_a_week_is_not_taken_for_a_slump(shell):
    shell.save("a.csv", date=pd.date_range("2021-03-03", "2021-06-01"), y=2)
    answer = shell.json("forecast a.csv --every week --horizon 1")
    assert answer["forecasts"][0]["date"] == "2021-05-31/2021-06-06"
    assert answer["forecasts"][0]["forecast"] == pytest.approx(14)
    assert sum("only in part" in note for note in answer["notes"]) == 2
    answer = shell.json("forecast a.csv --every week --repeats mean --horizon 1")
    assert answer["forecasts"][0]["forecast"] == pytest.approx(2)


def test_uneven_times_are_not_guessed_at(shell):
    ages = [118, 484, 664, 1004, 1231, 1372]
    shell.save("a.csv", tree=["a"] * 6 + ["b"] * 6, day=ages * 2, y=np.arange(12) + 0.5)
    assert "--time row" in shell.error("forecast a.csv --by tree")
    assert "--every needs dates" in shell.error("forecast a.csv --by tree --every week")
    seconds = np.random.default_rng(0).integers(0, 10**9, 50)
    shell.save("a.csv", time=pd.to_datetime(seconds, unit="s"), y=1.5)
    assert "--every day" in shell.error("forecast a.csv")


def test_an_interval_holds_its_forecast_even_if_all_past_errors_had_one_sign(shell):
    shell.save("a.csv", year=range(2000, 2022), y=np.arange(22.0) ** 3 + 50)
    table = pd.DataFrame(shell.json("forecast a.csv --horizon 4")["forecasts"])
    assert table["forecast"].between(table["lower"], table["upper"]).all()


def test_a_day_or_an_hour_that_is_always_closed_gets_no_forecast(shell):
    hours = pd.date_range("2021-03-01", "2021-03-28", freq="h")
    hours = hours[(hours.day_of_week < 6) & (hours.hour >= 9) & (hours.hour < 12)]
    shell.save("a.csv", time=hours, y=10.0 * hours.hour)
    answer = shell.json("forecast a.csv --horizon 4")
    times = [row["time"][5:13] for row in answer["forecasts"]]
    assert times == ["03-29T09", "03-29T10", "03-29T11", "03-30T09"]
    assert [round(row["forecast"]) for row in answer["forecasts"]] == [90, 100, 110, 90]
    assert answer["periods"] == [3, 18]


def test_the_command_agrees_with_python_around_holidays(shell):
    days = pd.bdate_range("2021-01-04", periods=65).delete([10, 30])
    y = pd.Series(100 + np.random.default_rng(0).normal(size=63).cumsum().round(2), days)
    shell.save("a.csv", day=days, y=y.to_numpy())
    table = pd.DataFrame(shell.json("forecast a.csv --horizon 3")["forecasts"])
    forecaster = AutoSuperpositionForecaster().fit(y, fh=[1, 2, 3])
    np.testing.assert_allclose(table["forecast"], forecaster.predict())
    np.testing.assert_allclose(
        table[["lower", "upper"]], forecaster.predict_interval(coverage=0.95)
    )


def test_a_decline_stops_at_zero_with_a_note_and_a_flag(shell):
    shell.save("a.csv", year=range(1990, 2020), y=610 - 20 * np.arange(30))
    answer = shell.json("forecast a.csv --horizon 8")
    assert answer["forecasts"][-1]["forecast"] == 0
    assert "Give --floor none if they can be negative, or --floor 0" in answer["notes"][-1]
    answer = shell.json("forecast a.csv --horizon 8 --floor none")
    assert answer["forecasts"][-1]["forecast"] == pytest.approx(-130)
    assert "not a number" in shell.error("forecast a.csv --floor low", status=2)


def test_the_papers_pairs_can_be_named(shell):
    y = pd.Series(100 + np.random.default_rng(0).normal(size=60).cumsum().round(2))
    shell.save("a.csv", year=range(1960, 2020), y=y)
    answer = shell.json("forecast a.csv --pair arima:1,1,0+ma:4 --method parallel")
    pair = SuperpositionForecaster(SARIMAX((1, 1, 0)), MovingAverageForecaster(4))
    forecasts = [row["forecast"] for row in answer["forecasts"]]
    np.testing.assert_allclose(forecasts, pair.fit(y).predict([1, 2, 3]))
    answer = shell.json("forecast a.csv --pair smoothing+ar:1 --scoring mape")
    assert answer["forecasters"][0]["name"].startswith("smoothing+ar:1 (")
    assert "Write it like arima:1,1,1" in shell.error("forecast a.csv --pair arima:1+ma", status=2)
    assert "no 'var'" in shell.error("forecast a.csv --pair var+ma", status=2)


def test_where_statsmodels_starts_its_search_is_not_reported(shell):
    shell.save("a.csv", year=range(2000, 2016), y=np.arange(16.0) ** 2)
    assert "starting" not in shell("forecast a.csv --pair arima:1,0,1").stderr


def test_many_series_get_a_panel_each_a_table_and_a_report(shell):
    t = np.tile(np.arange(20), 2)
    shell.save("two.csv", site=np.repeat([0, 1], 20), t=t, y=np.repeat([5.0, 50.0], 20) + t % 3)
    flags = "--time t --by site --pair mean --period 1 --plot p.svg --table t.csv --report r.html"
    answer = shell.json(f"forecast two.csv {flags}")
    weights = pd.read_csv("t.csv").query("weight > 0").set_index("name")["weight"]
    used = {one["name"]: one["weight"] for one in answer["forecasters"]}
    assert weights.to_dict() == pytest.approx(used)
    picture, page = (Path(name).read_text("utf-8") for name in ("p.svg", "r.html"))
    assert picture.index("site 1") < picture.index("site 0")
    assert page.count('data-name="forecast"') == len(answer["forecasts"]) == 6


def test_covariates_come_through_a_pipe_as_from_a_file(shell):
    z = np.cos(np.arange(42) ** 2)
    shell.save("z.csv", t=range(42), y=[*(10 + 3 * z[:40]), None, None], z=z)
    flags = "--time t --value y --covariate z --period 1 --pair calendar"
    piped = shell(f"forecast - {flags}", input=Path("z.csv").read_text()).stdout
    assert piped == shell(f"forecast z.csv {flags}").stdout
    assert piped.startswith("y, 2 steps ahead")
