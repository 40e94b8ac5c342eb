"""``skmodreg changes`` with --unit, and with --compare."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.panels import noise


@pytest.fixture
def shops(shell):
    year = np.arange(1980, 2020)
    y = 30 + noise(np.random.default_rng(0), 40, 3) + (year > 2004)[:, None] * [6, -6, 0]
    columns = {"year": year.repeat(3), "shop": ["a", "b", "c"] * 40, "sales": y.ravel().round()}
    shell.save("shops.csv", **columns)
    return shell


def test_shared_changes_in_words_and_files(shops):
    files = "--plot p.png --report r.html --table t.csv --output o.csv"
    text = shops(f"changes shops.csv --unit shop --resamples 39 {files}").stdout
    assert "After 2004" in text
    assert "Level up: a" in text
    assert pd.read_csv("t.csv")["moved"].tolist() == [True, True, False]
    assert list(pd.read_csv("o.csv"))[:3] == ["shop", "year", "observed"]
    assert "Level down: b" in Path("r.html").read_text("utf-8")


def test_a_column_a_unit_gives_the_answer_of_the_long_table(shops):
    table = pd.read_csv("shops.csv").drop(index=[0, 4, 50])
    table.to_csv("long.csv", index=False)
    table.pivot(index="year", columns="shop", values="sales").to_csv("wide.csv")
    wide = shops.json("changes wide.csv --unit a --unit b --unit c --resamples 0")
    long = shops.json("changes long.csv --unit shop --resamples 0")
    assert wide["unit_changes"] == long["unit_changes"] != []


def test_the_flags_reach_the_model(shops):
    flags = "--shared trend --breaks 1 --kinds shift --flat --log --resamples 0"
    answer = shops.json(f"changes shops.csv --unit shop {flags}")
    assert (answer["shared"], answer["scale"], answer["units"]) == ("trend", "log", ["a", "b", "c"])
    assert [(row["kind"], row["pvalue"]) for row in answer["changes"]] == [("shift", None)]


def test_a_unit_with_impossible_counts_is_left_out(shops):
    table = pd.read_csv("shops.csv")
    table.loc[2, "sales"] = -1
    table.to_csv("shops.csv", index=False)
    result = shops("changes shops.csv --unit shop --counts --resamples 0")
    assert "c: Left out" in result.stderr
    assert "2 units at 40 times" in result.stdout


def test_compare(shops):
    line = "changes shops.csv --by shop --compare --scale linear --resamples 39"
    text = shops(f"{line} --table t.csv").stdout
    assert "The trends are not parallel on the linear scale (p <= 0.025)." in text
    table = pd.read_csv("t.csv").set_index(["shop", "segment"]).sort_index()
    assert table.at[("all", "parallel"), "pvalue"] == 0.025
    assert table.at[("b - a", "average"), "slope_lower"] < table.at[("b - a", "average"), "slope"]
    comparison = shops.json(line)["comparison"]
    assert comparison["identical"]["pvalue"] == 0.025
    assert comparison["differences"]["average[b]"]["reference"] == "a"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--shared trend", "--shared needs --unit"),
        ("--compare", "--compare needs --by"),
        ("--unit a --unit b --value sales", "drop --value"),
        ("--unit shop --by shop", "--unit does not go with --by"),
        ("--unit shop --max-breaks 0", "--unit does not go with --max-breaks"),
    ],
)
def test_flags_that_do_not_go_together(shops, flags, cause):
    assert cause in shops(f"changes shops.csv {flags}", 2).stderr
