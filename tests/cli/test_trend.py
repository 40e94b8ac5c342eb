import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skmodreg import ContinuousSwitchingRegression, ModularRegression, PolygonalRegression
from skmodreg.cli import _trend_fit
from skmodreg.datasets import load_oil_imports
from skmodreg.inference import annual_percentage_change, confidence_intervals

X, Y = load_oil_imports(return_X_y=True)
NOISE = np.random.default_rng(0).normal(size=60)


def test_a_file_name_is_enough(shell):
    result = shell("trend oil.csv")
    assert "Time is 'year'" in result.stderr
    assert "The trend has 2 breaks:\n  1978.4 (197" in result.stdout
    assert "1978.4 to 1982.22: falls by 1,060 per year (" in result.stdout
    assert "95% intervals, from 399 resamples" in result.stdout


def test_json_holds_the_librarys_fit_and_intervals(shell):
    answer = shell.json("trend oil.csv --resamples 39 --seed 7 --coverage 0.9 --jobs 2")
    model = PolygonalRegression().fit(X, Y)
    table = confidence_intervals(model, X, Y, coverage=0.9, n_resamples=39, random_state=7)
    assert answer["objective"] == pytest.approx(4184099.26)
    assert answer["breakpoints"] == pytest.approx(model.breakpoints_)
    pd.testing.assert_frame_equal(pd.DataFrame(answer["segments"]), model.segments_)
    np.testing.assert_allclose(pd.DataFrame(answer["intervals"]).T, table)
    assert answer["optimal"] is True
    assert answer["notes"] == ["Time is 'year'; the values are 'imports'."]


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("--layers 2", ModularRegression(2)),
        ("--layers 1 --loss squared", ModularRegression(1, loss="squared_error")),
        ("--breaks 1 --quantile 0.9", PolygonalRegression(1, loss="quantile", quantile=0.9)),
        ("--max-breaks 1 --loss absolute", PolygonalRegression(1, loss="absolute_error")),
        ("--breaks 2 --min-segment 8", PolygonalRegression(2, min_segment=8)),
        ("--model switching --breaks 1", ContinuousSwitchingRegression(1)),
        (
            "--level-shifts --discrete --breaks 2",
            ContinuousSwitchingRegression(2, degree=0, time_domain="discrete"),
        ),
    ],
)
def test_flags_reach_the_model(shell, flags, model):
    answer = shell.json(f"trend oil.csv {flags} --resamples 0")
    assert answer["objective"] == pytest.approx(model.fit(X, Y).objective_)
    assert answer["intervals"] is None


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--breaks 2 --layers 2", "--layers is for --model modular, and does not go with --breaks"),
        ("--model growth --breaks 0", "does not go with --model growth"),
        ("--model switching --loss absolute", "--loss is for"),
        ("--loss absolute --quantile 0.2", "not both"),
        ("--breaks two", "neither auto nor a count"),
        ("--resamples 10", "needs --resamples 39"),
        ("--time-limit 0", "above 0"),
    ],
)
def test_flags_that_cannot_be_followed(shell, flags, words):
    assert words in shell.error(f"trend oil.csv {flags}", 2)


def test_a_spreadsheets_spelling_on_standard_input(shell):
    text = load_oil_imports().to_csv(sep=";", decimal=",", index=False, header=["Год", "Импорт"])
    content = f"Таблица 1\n\n{text}2005;..\n".encode("cp1251")
    result = shell("trend - --resamples 0", input=content)
    assert "1978.42" in result.stdout
    assert "Left out 1 row with no value" in result.stderr


def test_percentages_a_year(shell):
    months = pd.period_range("2010-01", periods=60, freq="M")
    logs = np.log(1.2) / 12 * np.minimum(np.arange(60), 30) + 1e-4 * NOISE
    shell.save("a.csv", month=months, cases=100 * np.exp(logs))
    flags = "trend a.csv --log --breaks 1 --resamples 39"
    text = shell(f"{flags} --output fit.csv --plot fit.svg").stdout
    rise = re.search(r"2010-01 to 2012-07: rises by (.*)% per year", text)[1]
    assert float(rise) == pytest.approx(20, abs=0.02)
    assert pd.read_csv("fit.csv")["trend"].iloc[-1] == pytest.approx(100 * 1.2**2.5, rel=1e-3)
    assert b"<svg" in Path("fit.svg").read_bytes()

    answer, table = shell.json(flags), pd.DataFrame({"month": months})
    model = PolygonalRegression(1).fit(table, logs)
    changes = annual_percentage_change(model, table, logs, n_resamples=39)["estimate"]
    ours = [segment["percent_change"] for segment in answer["segments"]]
    assert [*ours, answer["average_percent_change"]["estimate"]] == pytest.approx(list(changes))
    assert answer["breakpoints"][0][:7] in ("2012-06", "2012-07")


def test_percentages_of_an_outbreak_are_a_day(shell):
    shell.save("a.csv", date=pd.date_range("2020-03-01", periods=30), n=1.1 ** np.arange(30))
    assert "rises by 10% per day" in shell("trend a.csv --log --resamples 0").stdout
    shell.save("a.csv", year=[2001, 2002, 2003], n=[4, 0, 2])
    assert "'n' is 0 at 2002" in shell.error("trend a.csv --log")


def test_a_jump(shell):
    shell.save("a.csv", year=range(1950, 2010), y=np.repeat([10, 4], 30) + 1e-6 * NOISE)
    text = shell("trend a.csv --level-shifts --discrete --resamples 0").stdout
    assert "1979, where it drops by 6\n" in text
    assert "1979 to 2009: stays at 4\n" in text


def test_growth_with_and_without_a_limit(shell):
    t = np.arange(60)
    shell.save("a.csv", t=t, y=80 / (1 + np.exp(-0.2 * (t - 30))) + 0.01 * NOISE)
    assert "limit: 80.00" in shell("trend a.csv --curve logistic --resamples 39").stdout
    shell.save("a.csv", t=t, y=np.exp(t / 20) + 0.1 * NOISE)
    answer = shell.json("trend a.csv --curve logistic --resamples 39")
    assert answer["params"]["limit"] is answer["intervals"]["limit"]["upper"] is None
    assert (answer["breakpoints"], answer["segments"]) == ([], [])
    assert "Pass --limit" in answer["notes"][-1]


def test_json_has_no_number_for_a_curve_that_does_not_suit(shell):
    t = np.arange(60)
    shell.save("a.csv", t=t, y=20 + 5 * t * np.exp(-t / 12) + 0.1 * NOISE)
    answer = shell.json("trend a.csv --curve logistic --resamples 39")
    assert answer["params"] == dict.fromkeys(["baseline", "limit", "rate", "inflection"])
    assert answer["intervals"]["rate"]["estimate"] is None
    assert shell.json("decompose a.csv --curve logistic")["params"]["rate"] is None


def test_long_files_are_fitted_fast_and_without_intervals(shell, monkeypatch):
    monkeypatch.setattr(_trend_fit, "MAX_EXACT_ROWS", 30)
    monkeypatch.setattr("skmodreg._core.MAX_RESAMPLED_ROWS", 30)
    answer = shell.json("trend oil.csv")
    assert (answer["optimal"], answer["intervals"], len(answer["breakpoints"])) == (False, None, 2)
    assert "--solver exact" in answer["notes"][1]
    assert "--resamples 199" in answer["notes"][2]
    answer = shell.json("trend oil.csv --solver exact --resamples 39")
    assert (answer["optimal"], answer["n_resamples"]) == (True, 39)


def test_the_time_limit_covers_the_intervals(shell):
    shell.save("a.csv", t=range(60), y=NOISE)
    result = shell("trend a.csv --breaks 12 --time-limit 0.001")
    assert "not proven optimal" in result.stdout
    assert "Warning: --time-limit 0.001 was reached" in result.stderr
    assert "they would outlast --time-limit" in result.stderr


def test_many_series_of_which_one_is_too_short(shell):
    t = np.arange(20)
    shell.save(
        "a.csv",
        region=["north"] * 20 + ["south"] * 20 + ["west"],
        year=2000 + np.r_[t, t, 0],
        rate=np.r_[abs(t - 5), abs(t - 12), 1],
    )
    answer = shell.json("trend a.csv --by region --resamples 0 --output fit.csv")
    found = {one["labels"]["region"]: one["breakpoints"] for one in answer["series"]}
    assert found == {"north": pytest.approx([2005]), "south": pytest.approx([2012])}
    assert answer["notes"][1].startswith("west: Left out.")
    assert list(pd.read_csv("fit.csv")) == ["region", "year", "rate", "trend", "residual"]


def test_labels_that_look_alike_are_pointed_out(shell):
    shell.save("a.csv", region=["North"] * 30 + ["north."] * 30, t=range(60), y=NOISE)
    assert (
        "'North' and 'north.' in 'region'" in shell("trend a.csv --by region --resamples 0").stderr
    )


def test_a_covariate_switches_or_is_shared(shell):
    t = np.arange(60)
    a, b = np.cos(t**2), np.sin(t**3)
    shell.save("two.csv", t=t, y=np.where(t < 30, 1 + 2 * a, 9 - 3 * a) + 4 * b, a=a, b=b)
    line = "trend two.csv --value y --switching a --covariate b --discrete --breaks 1 --resamples 0"
    answer = shell.json(f"{line} --table t.csv --output o.csv")
    assert answer["covariates"] == {"b": pytest.approx(4)}
    assert answer["switching_covariates"] == {"a": pytest.approx([2, -3])}
    assert pd.read_csv("t.csv")["coef_a"].tolist() == pytest.approx([2, -3])
    at_means = np.where(t < 30, 1 + 2 * a.mean(), 9 - 3 * a.mean()) + 4 * b.mean()
    assert pd.read_csv("o.csv")["trend"].tolist() == pytest.approx(at_means)
    assert "    With each unit of a, the level falls by 3.\n" in shell(line).stdout
    assert "is for --model switching" in shell.error(f"{line} --model polygonal", 2)
