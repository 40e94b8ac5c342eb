"""``skmodreg effect``."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skmodreg import InterventionRegression

RNG = np.random.default_rng(1)
MONTHS = pd.period_range("2020-01", periods=30, freq="M", name="month")
SHARED = 100 + 5 * RNG.normal(size=30).cumsum()
WIDE = pd.DataFrame({name: SHARED + RNG.normal(size=30) for name in ("north", "south", "west")})
WIDE = WIDE.set_axis(MONTHS).round()
WIDE["north"] += 20 * (MONTHS >= "2022-01")
LONG = WIDE.melt(ignore_index=False, var_name="shop", value_name="sales")
NORTH = "effect wide.csv --value north --start 2022-01"
SHOPS = "effect long.csv --by shop --start 2022-01"


@pytest.fixture(autouse=True)
def files(shell):
    WIDE.assign(people=1000).to_csv("wide.csv")
    LONG.to_csv("long.csv")


def test_the_answer_is_the_librarys_and_every_file_is_saved(shell):
    saving = "--output rows.csv --table total.csv --plot p.png --report r.html"
    answer = shell.json(f"{NORTH} --end 2022-03 --control south --control west {saving}")
    X = WIDE[["south", "west"]].reset_index()
    model = InterventionRegression("2022-01", "2022-03").fit(X, WIDE["north"])
    assert answer["total"] == pytest.approx(model.total_.to_dict())
    assert answer["summary"][1].startswith("From 2022-01 to 2022-03, north summed to")
    assert list(pd.read_csv("rows.csv")["month"]) == list(MONTHS[:27].astype(str))
    assert pd.read_csv("total.csv")["upper"][0] == pytest.approx(model.total_["upper"])
    assert Path("p.png").stat().st_size
    assert ">south<" in Path("r.html").read_text("utf-8")


def test_a_long_table_gives_the_controls_and_the_placebos(shell):
    answer = shell.json(f"{SHOPS} --treated north --method synthetic --report r.html")
    assert sum(answer["weights"].values()) == pytest.approx(1)
    assert answer["total"]["lower"] < 120 < answer["total"]["upper"]
    assert [row["rank"] for row in answer["placebos"] if row["treated"]] == [1]
    assert "sales of north summed to" in answer["summary"][1]
    assert "north ranks 1 of 3" in Path("r.html").read_text("utf-8")
    chosen = shell.json(f"{SHOPS} --treated north --control west --no-placebo")
    assert (list(chosen["weights"]), chosen["placebos"]) == (["west"], None)


def test_by_alone_analyses_each_series(shell):
    shell(f"{SHOPS} --table totals.csv --plot p.png")
    assert list(pd.read_csv("totals.csv")["shop"]) == ["north", "south", "west"]


def test_an_exposure_gives_counts(shell):
    answer = shell.json(f"{NORTH} --exposure people --exclude 2022-02")
    kept = WIDE["north"].iloc[[24, 26, 27, 28, 29]]
    assert [row["observed"] for row in answer["effects"]] == list(kept)


def test_placebos_of_rates_say_whose_exposure_they_have(shell):
    LONG.assign(people=1000).to_csv("long.csv")
    shell(f"{SHOPS} --value sales --treated north --exposure people --report r.html")
    assert "effect, at the treated series" in Path("r.html").read_text("utf-8")


def test_outcomes_of_0_or_1_are_binomial(shell):
    (WIDE % 2).to_csv("wide.csv")
    answer = shell.json(f"{NORTH} --binary")
    assert answer["scale"] == "logit"
    assert all(0 < row["expected"] < 1 for row in answer["effects"])


def test_a_control_with_gaps_is_left_out_and_named(shell):
    LONG.iloc[:-1].to_csv("long.csv")
    said = shell(f"{SHOPS} --treated north --no-placebo").stderr
    assert "1 control with gaps: 'west' has no value at 2022-06" in said
    assert "Every control has gaps" in shell.error(f"{SHOPS} --treated north --control west")
    early = shell.json(f"{SHOPS} --end 2022-05 --treated north --no-placebo")
    assert list(early["weights"]) == ["south", "west"]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"{SHOPS} --treated nort", 1, "--treated nort is not in 'shop'. The nearest are 'north'"),
        (f"{SHOPS} --treated north --control east", 1, "--control east is not in 'shop'"),
        (f"{SHOPS} --treated north --control north", 1, "which is the treated series"),
        (f"{NORTH} --treated north", 2, "--treated needs one --by"),
        (f"{NORTH} --placebo", 2, "--placebo needs --control"),
        (f"{NORTH} --control north", 1, "--control names 'north', which holds the values"),
        (f"{NORTH} --counts --weights people", 2, "--counts does not go with --weights"),
        (f"{NORTH} --binary --exposure people", 2, "--exposure does not go with --binary"),
        (f"{NORTH} --method synthetic", 1, "--method synthetic needs controls"),
        (f"{NORTH} --end 2021", 1, "no time from 2022-01-01 to 2021-12-31. Give a later --end"),
        ("effect wide.csv --value north --start 2030", 1, "--start must lie within the data"),
        (
            "effect wide.csv --value north --start 2020-03",
            1,
            "the data have 2 samples before --start",
        ),
    ],
)
def test_mistakes_are_named(shell, line, status, message):
    assert message in shell.error(line, status)
