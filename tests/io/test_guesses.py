"""Times in several columns, subtotals, further tables, and the checks of the reader's guesses."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from skmodreg.io import FileError

MONTHS = pd.period_range("2001-01", periods=36, freq="M")
DAYS = pd.date_range("2003-11-20", periods=450)
HOURS = pd.date_range("2020-01-30", periods=100, freq="h")


def values(count):
    return np.random.default_rng(0).normal(50, 9, count).round(2).tolist()


def text_of(header, form, times):
    """Write a row for each time; in `form`, {y} is its value and {d} its decimal year."""
    rows = [
        time.strftime(form.format(y=y, d=f"{time.year + (time.day_of_year - 1) / 366:.3f}"))
        for time, y in zip(times, values(len(times)), strict=True)
    ]
    return "|".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "form", "times"),
    [
        ("", "%Y %m {d} {y} -1", MONTHS),
        ("", "%m,%Y,{y}", MONTHS),
        ("", "1234 %Y %m {y}", MONTHS),
        ("", "%Y,%m,{y}", MONTHS[:9]),
        ("", "%Y,%m,{y}", MONTHS[(MONTHS.month > 4) & (MONTHS.month < 10)]),
        ("", "%Y,%m,{y}", MONTHS[::-1]),
        ("", "%Y;%q;{y}", pd.period_range("2001Q2", periods=12, freq="Q")),
        ("", "%Y %m %d {d} {y}", DAYS),
        ("", "%d,%m,%Y,{y}", DAYS),
        ("", "%Y %j {y}", DAYS),
        ("", "%Y,%m,%d,%H,{y}", HOURS),
        ("yyyy mm tmax", "%Y %m {y}", MONTHS),
        ("YY,MM,DD,hh,wind", "%y,%m,%d,%H,{y}", HOURS),
        ("vuosi,kuukausi,arvo", "%Y,%m,{y}", MONTHS),
        ("Year,Period,Sales", "%Y,%m,{y}", MONTHS),
        ("year,doy,flow", "%Y,%j,{y}", DAYS),
        ("date,time,flow", "%Y-%m-%d,%H%M,{y}", HOURS),
        ("date,yr,mon,dow,decimal,flow", "%Y-%m-%d,%Y,%m,%w,{d},{y}", DAYS),
        ("date,stamp,flow", "%Y-%m-%d,%Y%m%d,{y}", DAYS),
        ("month,date,flow", "%Y-%m,%Y-%m-%d,{y}", DAYS),
    ],
)
def test_fields_of_the_calendar_are_time_and_not_values(read, header, form, times):
    series = read(text_of(header, form, times)).series
    assert series.to_dict() == dict(zip(times, values(len(times)), strict=True))


def test_a_decimal_year_is_the_time_where_years_repeat(read):
    reading = read(text_of("year,decimal,flow", "%Y,{d},{y}", DAYS[::20]))
    assert (reading.time, reading.value) == ("decimal", "flow")


def test_a_straight_line_is_no_field_of_the_calendar(read):
    reading = read(
        text_of("date,site,sales", "%Y-%m-%d,x,%d", pd.date_range("2020-01-01", periods=9))
    )
    assert reading.series.tolist() == [*range(1, 10)]


def test_parts_of_a_time_can_be_named(read):
    text = text_of("flow,b,site,a", "{y},%m,x,%Y", MONTHS)
    reading = read(text, time="a + b")
    assert reading.series.index.equals(MONTHS)
    assert read(text, time=reading.time).series.equals(reading.series)
    with pytest.raises(FileError, match="'flow' does not count months"):
        read(text, time="a+flow")


@pytest.mark.parametrize("label", ["sex", "region", "age"])
def test_numbered_groups_are_neither_time_nor_values(read, label):
    rows = [f"{2001 + row // 4},{row % 4 + 1},{y}" for row, y in enumerate(values(20))]
    reading = read("|".join([f"year,{label},rate", *rows]))
    assert (reading.time, reading.value) == ("year", "rate")
    assert f"can take '{label}'" in reading.notes[-1]


@pytest.mark.parametrize(
    ("header", "form", "message", "remedy"),
    [
        ("date,mon,note", "%Y-%m,%m,low", "'mon', which is the month.*`value`", {"value": "mon"}),
        ("year,flow", "%Y,{y}", "12 rows each, but no column says which month", {"time": "year"}),
        ("month,flow", "%m,{y}", "start again at 1.*time='row'", {"time": "row", "value": 2}),
    ],
)
def test_a_guess_that_fails_names_the_remedy(read, header, form, message, remedy):
    text = text_of(header, form, MONTHS)
    with pytest.raises(FileError, match=message):
        read(text)
    assert len(read(text, **remedy).series) == len(MONTHS)


def test_a_part_of_the_time_that_cannot_be_joined(read):
    text = "month,week,y|2020-01,1,5|2020-01,2,6|2020-02,1,7|2020-02,2,4"
    with pytest.raises(FileError, match=r"'week' seems to be a part.*time='month'"):
        read(text)
    assert len(read(text, by="week").series) == 4


def test_replicates_are_kept_with_a_note(read):
    reading = read("dose,y|1,5|1,6|2,7|2,9|4,12|4,11")
    assert len(reading.series) == 6
    assert reading.notes[-1].parameters == ("time",)


def test_most_values_without_a_time(read):
    rows = [f"{'' if row % 9 else 2001 + row // 9},{y}" for row, y in enumerate(values(36))]
    with pytest.raises(FileError, match=r"Most values have no time.*time='year'"):
        read("|".join(["year,y", *rows]))
    assert len(read("|".join(["year,y", *rows]), time="year").series) == 4


def test_a_time_that_is_written_once_for_several_labels(read):
    series = read("year,sex,y|2001,M,1|,F,2|2002,M,3|,F,4", by="sex").series
    assert series["F"].to_dict() == {2001: 2, 2002: 4}


def test_a_column_that_is_mostly_empty_is_passed_over(read):
    rows = [f"{2001 + row},{'' if row % 10 else row},{y}" for row, y in enumerate(values(20))]
    reading = read("|".join(["year,census,estimate", *rows]))
    assert reading.value == "estimate"
    assert "Passed over 'census', which is mostly empty." in reading.notes


@pytest.mark.parametrize(
    ("name", "cells", "is_chosen"),
    [
        *(
            (name, "31 12 25", True)
            for name in ["NO2", "NO", "No_Smoothing", "Key rate", "no. of X"]
        ),
        *((name, "31 12 25", False) for name in ["site_no", "State Code", "ID", "Lat"]),
        ("No.", "1 2 4", False),
    ],
)
def test_identifiers(read, name, cells, is_chosen):
    rows = [f"{2001 + row},{cell},{row * row}.5" for row, cell in enumerate(cells.split())]
    assert read("|".join([f"year,{name},other", *rows])).value == (name if is_chosen else "other")


@pytest.mark.parametrize(
    ("header", "extra"),
    [
        ("", ""),
        ("", ",{mean}"),
        ("2001,2003", ""),
        ("Means by year|Year," + ",".join(map(str, range(1, 13))), ""),
    ],
)
def test_a_year_and_twelve_figures_are_months(read, header, extra):
    rows = [
        f"{year}," + ",".join(map(str, months)) + extra.format(mean=f"{months.mean():.1f}")
        for year, months in enumerate(np.reshape(values(36), (3, 12)), start=2001)
    ]
    for delimiter in ", ":
        series = read("|".join([header, *rows, "-99.99", "A note"]).replace(",", delimiter)).series
        assert series.to_dict() == dict(zip(MONTHS, values(36), strict=True))


@pytest.mark.parametrize("total", ["Total", "Both sexes", "T", "EU total"])
def test_subtotals_are_left_out_unless_they_are_a_series(read, total):
    rows = [
        f"{year},{label},{value}"
        for year in (2001, 2002, 2003)
        for label, value in [("F", year), (total, 2 * year + 7), ("M", year + 7)]
    ]
    text = "|".join(["year,sex,deaths", *rows])
    reading = read(text)
    assert reading.series.tolist() == [2001, 2008, 2002, 2009, 2003, 2010]
    assert set(reading.left_out["cell"]) == {total}
    assert read(text, by="sex").series[total].tolist() == [4009, 4011, 4013]


def test_the_largest_group_is_no_subtotal(read):
    rows = [
        f"{2001 + row // 3},{'abc'[row % 3]},{(90, 50, 30)[row % 3] + row}" for row in range(12)
    ]
    assert read("|".join(["year,site,y", *rows])).left_out.empty


def test_a_total_that_has_no_parts_stays(read):
    text = "year,sex,y|2001,Total,9|2002,F,4|2002,M,6|2002,Total,10"
    assert read(text).series.tolist() == [9, 4, 6]


@pytest.mark.parametrize("between", ["year,y", "Standardised|year,y", "# Second", "year,level"])
def test_a_further_table_is_left_out_and_can_be_chosen(read, between):
    text = f"year,y|2001,1|2002,2|2003,3|{between}|2001,7|2002,8|2003,9"
    reading = read(text)
    assert reading.series.tolist() == [1, 2, 3]
    assert reading.notes[-1].endswith("table=2 reads the next table.")
    assert read(text, table=2).series.tolist() == [7, 8, 9]
    with pytest.raises(FileError, match="last table is number 2"):
        read(text, table=3)


def test_a_further_table_may_start_earlier(read):
    text = "year,y|2002,1|2003,2|2004,3|2005,4|Other|year,y|2001,6|2002,7|2003,8|2004,9"
    assert read(text).series.tolist() == [1, 2, 3, 4]
    assert read(text, table=2).series.tolist() == [6, 7, 8, 9]


def test_ages_are_no_values_beside_another_label(read):
    rows = [
        f"{2001 + row // 6},{'FM'[row % 2]},{row % 3 * 20},{y}" for row, y in enumerate(values(24))
    ]
    assert read("|".join(["year,sex,age,rate", *rows]), by="sex").value == "rate"


def test_a_further_wide_table_can_be_chosen(read):
    text = "Region,2010,2011|A,5,7|Region,2012,2013|A,8,9"
    assert read(text, table=2).series.to_dict() == {2012: 8, 2013: 9}


def test_joined_files_with_labels_are_one_table(read):
    block = "site,year,y|{0},2001,1|{0},2002,2|{0},2003,3|"
    assert len(read(block.format("a") + block.format("b")).series) == 6


def test_most_figures_in_further_tables(read):
    text = "year,y|2001,1|2002,2|year,y (revised)|2003,3|2004,4|2005,5"
    with pytest.raises(FileError, match=r"further table starts on line 4.*table=1.*table=2"):
        read(text)
    assert read(text, table=1).series.tolist() == [1, 2]


@pytest.mark.parametrize(
    "facts",
    [
        "Title,Flow|Unit,m3|Source,us|Series ID,A1",
        ",Flow|Unit,m3|Series ID,A1",
        "Libellé,Flow|idBank,A1|Mise à jour,05/04/2024|Période,",
    ],
)
def test_series_under_a_block_of_facts_are_named_by_their_titles(read, facts):
    text = f"{facts}|2001,5|2002,7"
    assert read(text).value == read(text, value="A1").value == "Flow"


def test_every_name_that_is_offered_can_be_typed_back(read):
    names = [
        "Côte d'Ivoire",
        "x" * 90 + " first " + "y" * 90 + "1",
        "x" * 90 + " " + "y" * 90 + "2",
    ]
    for offered in names:
        text = f"name,2001,2002,2003|a,0,0,0|{offered},1,2,4"
        [typed] = shlex.split(re.search(r"such as (.*)\)", read(text).notes[0])[1])
        assert read(text, value=typed).series.tolist() == [1, 2, 4]


def test_a_label_given_as_the_value_points_to_by(read):
    with pytest.raises(FileError, match="'Peru' is a label: by='country'"):
        read("country,year,y|Chad,2001,1|Peru,2001,2", value="Peru")


def test_extra_columns_of_a_wide_table_are_rows(read):
    reading = read("item,2001,2002,2003|people,10,20,30|deaths,1,2,4", extra_columns=["people"])
    assert (reading.value, reading.extra["people"].tolist()) == ("deaths", [10, 20, 30])
