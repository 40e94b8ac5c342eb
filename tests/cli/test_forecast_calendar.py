"""``skmodreg forecast`` with holidays, covariates, excluded times and awkward calendars."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from skmodreg.cli import main

DAYS = pd.date_range("2022-09-01", "2023-12-23", name="date")


def noise(n):
    return np.random.default_rng(0).normal(size=n)


def run(table, flags=""):
    return CliRunner().invoke(main, ["forecast", "-", "--json", *flags.split()], table.to_csv())


def forecasts(table, flags=""):
    result = run(table, flags)
    assert result.exit_code == 0, result.output
    return pd.DataFrame(json.loads(result.stdout)["forecasts"]), result.stderr


def test_holidays_and_excluded_times():
    y = pd.Series(100 + noise(len(DAYS)), DAYS, name="y")
    y["2022-12-25":"2022-12-26"], y["2023-12-10":] = 20, 0
    table, _ = forecasts(y, "--holidays DE --exclude 2023-12-10.. --horizon 5")
    assert table["date"][0].startswith("2023-12-24")
    assert table["forecast"][1] < 60 < 90 < table["forecast"][4]


def test_a_covariate_goes_on_in_rows_without_a_value():
    table = pd.DataFrame({"heat": 20 + 5 * noise(80)}, DAYS[:80]).eval("y = 50 + 2 * heat")
    assert "Add a row for each step" in run(table, "--covariate heat").stderr
    ahead, _ = forecasts(table.assign(y=table["y"][:77]), "--covariate heat")
    np.testing.assert_allclose(ahead["forecast"], table["y"][77:], rtol=0.02)


def promotions():
    offers = np.random.default_rng(1).choice(["", "coupon", "sale"], 80)
    offers[-3:] = "sale", "", "coupon"
    y = 50 + 10 * (offers == "coupon") + 30 * (offers == "sale") + 0.1 * noise(80)
    return pd.DataFrame({"offer": offers, "y": y}, DAYS[:80]).assign(y=lambda t: t["y"][:77])


def test_a_covariate_of_text():
    ahead, notes = forecasts(promotions(), "--covariate offer")
    np.testing.assert_allclose(ahead["forecast"], [80, 50, 60], atol=2)
    assert "Read 77 values" in notes


def test_text_whose_effect_cannot_be_learnt_is_refused():
    table = promotions()
    assert "never changes" in run(table.assign(offer="sale"), "--covariate offer").stderr
    table.loc[DAYS[79], "offer"] = "gift"
    assert "'gift' only in rows without a value" in run(table, "--covariate offer").stderr


def test_a_local_day_is_found_in_utc():
    hours = pd.date_range("2022-10-16", "2022-11-02", freq="h", tz="Europe/Berlin", name="time")
    y = pd.Series(np.where((hours.hour > 6) & (hours.hour < 18), 100.0, 60.0), hours, name="y")
    table, notes = forecasts((y + noise(len(y)))[:-24].tz_convert("UTC"))
    np.testing.assert_allclose(table["forecast"], y[-24:], atol=5)
    assert "clocks of Europe" in notes


def test_local_midnights_in_unix_time_are_days():
    seconds = DAYS[:76].tz_localize("Europe/Berlin").as_unit("s").asi8
    table, _ = forecasts(pd.Series(400 + noise(76), pd.Index(seconds, name="time"), name="y"))
    assert table["time"][0].startswith("2022-11-16")


def test_a_month_with_a_hole_is_not_summed():
    y = pd.Series(10 + noise(456), DAYS[:456], name="y")
    table, notes = forecasts(y.drop(y["2023-11-05":"2023-11-25"].index), "--every month")
    assert table["date"][0] == "2023-12"
    assert table["forecast"][0] == pytest.approx(305, abs=15)
    assert "2023-11 had a long stretch without rows" in notes


def test_one_repeated_row_makes_no_ledger():
    y = pd.Series(100 + noise(36), pd.date_range("2015", periods=36, freq="MS", name="date"))
    rows = pd.concat({"a": pd.concat([y, y[3:4]]), "b": y[:-3]}, names=["g"]).rename("y")
    table, _ = forecasts(rows, "--by g --horizon 1")
    np.testing.assert_allclose(table["forecast"], 100, atol=5)
