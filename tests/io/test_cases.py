"""Made-up files in the shapes that agencies publish, each of which was once misread or refused."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from skmodreg.cli import main
from skmodreg.io import read_series

CASES = Path(__file__).with_name("cases")


def months(start, count):
    return pd.period_range(start, periods=count, freq="M")


def noted(reading, words):
    return any(words in note for note in reading.notes)


@pytest.mark.parametrize(
    ("name", "options", "times", "first", "last"),
    [
        ("noaa_comment_header.txt", {}, months("2001-01", 48), 350, 355.55),
        ("percent_comments.txt", {}, months("2001-01", 48), 0.111, 0.527),
        ("headerless_year_month.csv", {}, months("2001-01", 48), 50, 55.6),
        ("giss_repeated_header.txt", {}, months("1990-01", 144), 4, 7),
        ("no_prefix_value.txt", {}, range(2000, 2015), 0.11, 0.12),
        (
            "k_suffix.csv",
            {"value": "Vol."},
            pd.date_range("2024-01-10", periods=20),
            850_500,
            945_500,
        ),
        ("sentinel.csv", {}, [2000, 2001, *range(2003, 2015)], 370.23, 398.92),
        (
            "trends_less_than_one.csv",
            {},
            pd.date_range("2022-01-02", periods=30, freq="7D"),
            0.5,
            67,
        ),
        ("wonder_unreliable.txt", {"value": "Crude Rate"}, range(2004, 2016), 4, 8.4),
        ("bls_m13.txt", {"by": "series_id"}, months("2010-01", 48), 100.08, 104),
        ("half_years.csv", {}, pd.date_range("2010-01-01", periods=12, freq="6MS"), 2, 8),
        ("fy_two_digits.csv", {}, range(2011, 2022), 7, 10),
        ("day_of_year.dat", {}, pd.date_range("2001-01-01", periods=730), 24.999, 25),
        ("mmwr_week53.csv", {}, pd.date_range("2014-10-26", periods=17, freq="7D"), 7, 5),
        ("eurostat_jan_label.tsv", {"by": "geo"}, [*range(2008, 2020)] * 3, 8008, 23426),
        ("jhu_wide.csv", {"value": "Borduria"}, pd.date_range("2020-01-13", periods=18), 0, 1156),
        ("ons_title.csv", {}, pd.period_range("2000Q1", periods=24, freq="Q"), 103, 111),
        ("wonder_subtotals.txt", {}, np.repeat(range(2005, 2017), 2), 101, 234),
        ("wonder_subtotals.txt", {"by": "Sex"}, [*range(2005, 2017)] * 2, 101, 234),
    ],
)
def test_times_and_values(name, options, times, first, last):
    series = read_series(CASES / name, **options).series
    assert list(series.index.get_level_values(-1)) == list(times)
    assert (series.iloc[0], series.iloc[-1]) == (first, last)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("headerless_year_month.csv", "column 4"),
        ("no_prefix_value.txt", "No_Smoothing"),
        ("ons_title.csv", "GDP"),
        ("percent_comments.txt", "Anomaly"),
    ],
)
def test_names(name, value):
    assert read_series(CASES / name).value == value


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("wonder_subtotals.txt", {}, "Left out 12 rows of totals"),
        ("k_suffix.csv", {"value": "Vol."}, "as 850,500"),
        ("sentinel.csv", {}, "code for a missing value: line 4 ('-99.99')"),
        ("trends_less_than_one.csv", {}, "as 0.5"),
        ("wonder_unreliable.txt", {"value": "Crude Rate"}, "Left out 4 rows with no value"),
        ("bls_m13.txt", {"by": "series_id"}, "Left out 16 rows for another length of time"),
        ("jhu_wide.csv", {"value": "Borduria"}, "'Isle / Borduria'"),
    ],
)
def test_notes(name, options, words):
    assert noted(read_series(CASES / name, **options), words)


def test_the_rows_offered_are_names_that_can_be_typed_back():
    path = CASES / "jhu_wide.csv"
    offered = read_series(path).notes[0].partition("such as ")[2].split("'")[1::2]
    assert [read_series(path, value=name).series.iloc[-1] for name in offered] == [578, 867, 1156]


@pytest.mark.parametrize("path", sorted(CASES.glob("*.[cdt]*")), ids=lambda path: path.name)
def test_the_columns_that_were_chosen_can_be_typed_back(path):
    chosen = read_series(path)
    assert read_series(path, time=chosen.time, value=chosen.value).series.equals(chosen.series)


def test_a_flat_array_is_one_series():
    path = CASES / "flat_array.json"
    assert read_series(path).series.tolist() == json.loads(path.read_text())


def run(command, name, *flags):
    result = CliRunner().invoke(main, [command, str(CASES / name), "--json", *flags])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("flags", "slope"),
    [([], 2), (["--missing", "-99.99"], 2), (["--missing", "none"], 10.5)],
)
def test_the_missing_flag(flags, slope):
    answer = run("trend", "sentinel.csv", "--breaks", "0", "--resamples", "0", *flags)
    assert answer["segments"][0]["slope"] == pytest.approx(slope, abs=0.1)


def test_a_forecast_does_not_add_totals_to_their_parts():
    answer = run("forecast", "wonder_subtotals.txt", "--horizon", "1")
    assert answer["forecasts"][0]["forecast"] == pytest.approx(362, abs=5)


def test_standard_input_is_not_overwritten(tmp_path):
    copy = shutil.copy(CASES / "stdin_overwrite.csv", tmp_path)
    with open(copy, "rb") as stream:
        result = CliRunner().invoke(main, ["trend", "-", "--output", copy], input=stream)
    assert (result.exit_code, "it is the input" in result.stderr) == (1, True)
    assert Path(copy).read_bytes() == (CASES / "stdin_overwrite.csv").read_bytes()
