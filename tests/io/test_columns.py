# ruff: noqa: RUF001
"""Choosing columns, long tables and wide tables."""

import numpy as np
import pandas as pd
import pytest

from skmodreg.io import FileError, read_series

LEDGER = (
    "No,Date,From,Cargo code,Tonnes|1,2020-01-02,NA,007,5|2,2020-01-01,Омск,007,6|"
    "3,2020-01-02,NA,007,7|4,2020-01-01,NA,12,8"
)
WIDE = "Population|Country,Code,2018,2019,2020*,Total|Chad,TD,1,2,3,6|Peru,PE,4,..,6,10|* estimate"


@pytest.mark.parametrize(
    ("text", "time", "value"),
    [
        ("year,t,people,cars|2000,1,7,3|2001,2,5,4|2002,3,9,2", "year", "people"),
        ("date,day,cases|2020-01-01,1,4|2020-01-02,2,0|2020-01-03,3,9", "date", "cases"),
        ("y,time,group|0.1,141.6,a|0.3,150,a|0.2,120,b", "time", "y"),
        ("tree,age_days,size|1,118,30|1,484,58|2,118,33|2,484,69", "age_days", "size"),
        ("heat,temperature|0.6,595|0.9,605|0.7,615", "temperature", "heat"),
        ("dose,response|1,3|2,9|4,8", "dose", "response"),
        ("id,when,amount|1,1990,3|2,1992,9|3,1995,8", "when", "amount"),
        ("year,No. of cases,rate|1990,3,1.5|1991,9,1.7|1992,8,1.2", "year", "No. of cases"),
        ("step,barrels per day|1,30|2,40|4,90", "step", "barrels per day"),
        (
            "saved,period,n,OBS_VALUE|2024-01-31,2020Q1,7,3|2024-01-31,2020Q2,2,5",
            "period",
            "OBS_VALUE",
        ),
        ("month,101,102|1998-01,0,3|1998-02,1,2", "month", "101"),
        (",101,102|1998-01,0,3|1998-02,1,2", "column 1", "101"),
        ("year,a,b|1990,2000,2010|1991,2300,2400", "year", "a"),
        ("1990,2000|1991,2300|1992,2400", "column 1", "column 2"),
        ("year,decimal date,co2|1958,1958.5,315|1959,1959.5,317", "year", "co2"),
        ("date,origin,weight|2020-01-01,7,60.5|2020-01-02,3,58", "date", "weight"),
        ("t,y,y|1,5,6|2,7,9", "t", "y"),
        ("t,y|1,1|2,2|3,3", "t", "y"),
    ],
)
def test_default_columns_are_sensible_and_reported(read, text, time, value):
    reading = read(text)
    assert (reading.time, reading.value) == (time, value)
    assert reading.notes[0].startswith(f"Time is '{time}'; the values are '{value}'")
    assert reading.left_out.empty


def test_a_first_row_without_its_time_is_not_a_header(read):
    reading = read(",5|2002,6|2003,8")
    assert (reading.value, reading.left_out["line"].tolist()) == ("column 2", [1])


@pytest.mark.parametrize("name", ["Rail freight", "RAIL_FREIGHT", " rail  freight", "3", 3, "Mt"])
def test_columns_by_name_in_any_case_or_by_position(read, name):
    reading = read("Год,People,Rail freight|,(n),Mt|2000,7,3|2001,5,4", time="ГОД", value=name)
    assert reading.series.to_dict() == {2000: 3, 2001: 4}


def test_a_name_outranks_a_position(read):
    assert read("t,3,2|1,5,6|2,7,9", value="2").series.tolist() == [6, 9]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "z"}, "no column 'z'. Give `value` a position from 1 to 3 or one of 't', 'ab'"),
        ({"time": 0}, "no column '0'. Give `time`"),
        ({"by": [4]}, "`by`"),
        ({"value": "Ab"}, "could be 'ab', 'AB'"),
        ({"time": "t", "value": 1}, "'t' is given twice"),
    ],
)
def test_columns_that_cannot_be_found(read, options, message):
    with pytest.raises(FileError, match=message):
        read("t,ab,AB|1,5,6|2,7,9", **options)


def test_ledger_keeps_every_row_and_labels_as_text(read):
    reading = read(LEDGER, by=["from", 4])
    assert (reading.by, reading.time, reading.value) == (("From", "Cargo code"), "Date", "Tonnes")
    first, second = pd.date_range("2020-01-01", periods=2)
    assert list(reading.series.items()) == [
        (("NA", "007", second), 5),
        (("NA", "007", second), 7),
        (("NA", "12", first), 8),
        (("Омск", "007", first), 6),
    ]


def test_extra_columns_stay_with_their_rows(read):
    text = "site,year,se,y,n|b,2002,0.4,4,40|a,2002,0.2,2,20|a,2001,0.1,1,10|b,2001,..,3,30"
    reading = read(text, by="site", extra_columns=["N", 3, "n"])
    assert reading.series.to_dict() == {("a", 2001): 1, ("a", 2002): 2, ("b", 2002): 4}
    assert list(reading.extra) == ["n", "se", "n"]
    assert reading.extra.index.equals(reading.series.index)
    assert reading.extra.to_numpy().tolist() == [[10, 0.1, 10], [20, 0.2, 20], [40, 0.4, 40]]
    assert reading.left_out.to_numpy().tolist() == [[5, "with no number in 'se'", ".."]]


def test_a_covariate_of_text_is_read_as_categories(read):
    text = "year,y,feast,open,z|2003,3,Easter,no,5|2001,1,,yes,n/a|2002,2,,no,7|2004,4,None,yes,8"
    reading = read(text, value="y", covariates=["feast", "open", "z"])
    assert reading.extra.to_numpy().tolist() == [
        ["(blank)", 0, 7],
        ["Easter", 0, 5],
        ["None", 1, 8],
    ]
    assert reading.extra["feast"].dtype == "category"
    with pytest.raises(ValueError, match="a number in 'feast'"):
        read(text, value="y", extra_columns=["feast"])


def test_an_extra_column_is_not_chosen_as_the_values(read):
    assert read("year,n,deaths|2001,10,1|2002,20,3", extra_columns=["n"]).value == "deaths"


def test_repeated_times_suggest_by(read):
    repeats, advice = read(LEDGER).notes[-2:]
    assert repeats == "Times repeat, in 2 of 4 rows."
    assert advice.parameters == ("by",)
    assert "can take 'From'" in advice


def test_labels_that_look_alike_are_one(read):
    labels = ["Liège", "Lie\u0300ge", "Liège\0", "Liège\u200b", "\x1b[32mLiège\x1b[0m", "a\u200cb"]
    series = read("|".join(["site,y", *(f"{label},1" for label in labels)]), by=1).series
    assert series.groupby("site").size().to_dict() == {"Liège": 5, "a\u200cb": 1}


def test_empty_labels(read):
    merged = read("site,year,y|a,2001,1|,2002,2|b,2001,3|,2002,4", by="site").series
    assert merged["b"].to_dict() == {2001: 3, 2002: 4}
    gaps = read("site,year,y|a,2001,1|,2002,2|a,2003,3", by="site").series
    assert gaps["(blank)"].to_dict() == {2002: 2}


def test_rows_are_numbered_within_their_series(read):
    series = read("site,y|a,5|b,6|a,7", by="site").series
    assert series.to_dict() == {("a", 1): 5, ("a", 2): 7, ("b", 1): 6}


@pytest.mark.parametrize(
    "text",
    [
        "2018,2019,2020|1,2,3",
        "Year,2018,2019,2020|Flow,1,2,3",
        ";2020 г.;2019 г.;2018 г.|Сток;3,0;2,0;1,0",
        "Flow||,Years,Years,Years|,2018,2019,2020|North,,,|Flow,1,2,3|Source: us",
        "Name,2018 [YR2018],2019 [YR2019],2020 [YR2020],|Flow,1,2,3,",
        "Name,2018,2019,2020,2018-2020|Flow,1,2,3,6",
        WIDE,
    ],
)
def test_years_across_the_columns(read, text):
    series = read(text).series
    assert series.index.dtype == "int64"
    assert series.to_dict() == {2018: 1, 2019: 2, 2020: 3}


def test_wide_values_may_look_like_years(read):
    assert read("c,2018,2019,2020|a,2019,2020,2021").series.tolist() == [2019, 2020, 2021]


@pytest.mark.parametrize("label", ["peru", "PE"])
def test_a_wide_row_by_any_label(read, label):
    reading = read(WIDE, value=label)
    assert (reading.value, reading.series.to_dict()) == ("Peru", {2018: 4, 2020: 6})
    assert reading.left_out["line"].tolist() == [1, 4, 5]


def test_wide_by_equals_long_by(read):
    long = "Country,year,value|Chad,2018,1|Chad,2019,2|Chad,2020,3|Peru,2018,4|Peru,2020,6"
    pd.testing.assert_series_equal(read(WIDE, by="country").series, read(long, by=1).series)


@pytest.mark.parametrize(
    "text",
    [
        ",2019Q3,2019Q4,2020Q1,2020Q2|y,1,2,3,4",
        ",2019,,2020,|,Q3,Q4,Q1,Q2|y,1,2,3,4",
        ",2019,2019,2020,2020|,III,IV,I,II|y,1,2,3,4",
        "Quarter,2019,2020|1,,3|2,,4|3,1,|4,2,",
        "Year,Q1,Q2,Q3,Q4,Total|2019,,,1,2,3|2020,3,4,,,7",
    ],
)
def test_quarters_across_the_columns(read, text):
    series = read(text).series
    assert series.index.equals(pd.period_range("2019Q3", periods=4, freq="Q"))
    assert series.tolist() == [1, 2, 3, 4]


def test_a_row_a_year_and_a_column_a_month(read):
    months = pd.period_range("2019-01", periods=24, freq="M")
    values = np.arange(24.0) ** 2
    text = pd.DataFrame(values.reshape(2, 12), [2019, 2020], months[:12].strftime("%b")).to_csv()
    assert read(text).series.to_dict() == dict(zip(months, values, strict=True))
    turned = pd.DataFrame(values.reshape(2, 12).T, months[:12].strftime("%B"), [2019, 2020])
    assert read(turned.to_csv()).series.to_dict() == read(text).series.to_dict()
    assert read(text, value="feb").series.to_dict() == {2019: 1, 2020: 169}


def test_a_wide_row_with_too_many_fields(read):
    with pytest.raises(FileError, match="Line 3 has 5 fields"):
        read("c,2018,2019,2020|Chad,1,2,3|Korea, South,4,5,6")


def test_reference_files_agree_with_pandas(data_dir):
    for path in sorted(data_dir.glob("*.csv")):
        reading = read_series(path, time="row" if path.stem == "concrete" else None)  # No series.
        expected = pd.read_csv(path)[reading.value].dropna()
        assert sorted(reading.series) == pytest.approx(sorted(expected), rel=1e-14), path.name


def test_rows_with_an_empty_value_can_be_kept(read):
    text = "year,y,x\n2001,5,1\n2002,oops,2\n2003,7,3\n2004,8,4\n2005,,5\n2006,n/a,6\nSource,,\n"
    reading = read(text, covariates=["x"], dropna=False)
    assert reading.extra["x"].to_dict() == {2001: 1, 2003: 3, 2004: 4, 2005: 5, 2006: 6}
    assert reading.series.isna().tolist() == [False, False, False, True, True]
    assert reading.left_out["cell"].tolist() == ["oops", "Source"]
