"""The same kinds of file in other agencies' styles, and clean files that only look like them."""

import gzip
import io
import sys
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from skmodreg.io import FileError, _limits, check_output, read_series

MONTHS = pd.period_range("2001-01", periods=24, freq="M")
YEARS = range(2001, 2013)
LEVELS = [50.6, 52.1, 53.9, 54.2, 56.7, 57.3, 59.8, 60.1, 62.5, 63.8, 65.2, 66.4]
COUNTS = [201, 214, 209, 222, 231, 228, 240, 252, 249, 261, 270, 268]


def lines(header, *columns):
    return "|".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def yearly(cells, header="year,y"):
    return lines(header, range(2001, 2001 + len(cells)), cells)


@pytest.mark.parametrize("mark", ["!", ";", "*", "--", "/*", ">", "'", "C", "REM"])
def test_other_comment_marks(read, mark):
    comments = ["Monthly means since 1958", "   decimal monthly de-season #days", "  date mean"]
    rows = [
        f"{one.year} {one.month} {one.year + one.month / 12.5:.3f} {y} 9.5 {20 + one.month % 5}"
        for one, y in zip(MONTHS, LEVELS * 2, strict=True)
    ]
    series = read("|".join([*(f"{mark} {text}" for text in comments), *rows])).series
    assert series.to_dict() == dict(zip(MONTHS, LEVELS * 2, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "; licence, version 2|" * 250 + "year,y|2001,5|2002,7",
        "> a|> b|year,y|2001,5|> 2001,9|2002,7",
        "year,y|2001,5 # checked|2002,7 # checked",
        "; 2001; 2002|; 5; 7",
        "site,year,y|!a,2001,5|!a,2002,7",
        "Year,Level|2001,5|Year,Level (cont.)|2002,7",
        "year,y|<2001,9|2001,5|2002,7",
    ],
    ids=lambda text: text[-30:],
)
def test_comments_and_what_looks_like_them(read, text):
    assert read(text).series.to_dict() == {2001: 5, 2002: 7}


@pytest.mark.parametrize(
    "code",
    [
        *("-9", "-888", "-88.8", "-666666666", "-9998", "-9.99e33", "-2147483648", "32767", "8888"),
        *("Masked", "Rate not shown", "keine Angabe", "..C", "^"),
    ],
)
def test_other_codes(read, code):
    assert read(yearly([code] * 3 + LEVELS + [code])).series.tolist() == LEVELS


@pytest.mark.parametrize(
    "values",
    [
        [5, -20, 30, 12, -99, 40, -35, 44, -41],
        [120, 140, 90, 60, 10, -99, 30, 80, 150],
        [30, 22, 15, 12, 3, -1, -1, 4, 12, 18],
        [1, 2, 4, 9, 20, 45, 100, 220, 999],
        [1e14, 1e16, 1e18, 1e20],
        [399, 399, 449, 449, 999, 999, 999],
        [19.99, 24.99, 29.99, 99.99, 99.99],
        [100, 120, 90, 888, 130],
    ],
)
def test_true_values_that_look_like_codes(read, values):
    assert read(yearly(values)).series.tolist() == values


@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("y", ["5k€", "2M€"], [5e3, 2e6]),
        ("y", ["5 millions", "2 billions"], [5e6, 2e9]),
        ("y", ["5 lakh", "2 crore"], [5e5, 2e7]),
        ("y", ["Less than 5", "7"], [2.5, 7]),
        ("y", ["5 mM", "2 mM"], [5, 2]),
        ("y", ["5 MN", "2 MN"], [5, 2]),
        ("temperature", ["290K", "293K"], [290, 293]),
    ],
)
def test_magnitudes_and_units(read, name, cells, values):
    assert read(yearly(cells, f"year,{name}")).series.tolist() == values


def test_labels_that_look_like_magnitudes_are_not_the_values(read):
    assert read(lines("year,race,result", YEARS, ["5k", "10k", "5k"] * 4, LEVELS)).value == "result"


def groups(multiples):
    rows = [
        f"{year},{label},{round(count * multiple)}"
        for year, count in zip(YEARS, COUNTS, strict=True)
        for label, multiple in multiples.items()
    ]
    return "|".join(["year,group,n", *rows])


@pytest.mark.parametrize(
    ("parts", "totals"),
    [
        ({1: 1, 2: 2}, {0: 3}),
        ({"a": 1, "b": 2}, {"All counties": 3.1}),
        ({"a": 1, "b": 2}, {"England": 3.01}),
        ({"a": 1, "b": 2, "c": 4}, {"North total": 3, "South total": 4, "Total": 7}),
        ({"Shell": 5, "Total": 2, "BP": 1}, {}),
        ({"AML": 5, "ALL": 1, "CLL": 2}, {}),
        ({"All Saints": 3, "Bath": 1, "Hull": 1}, {}),
    ],
)
def test_totals_are_told_from_names(read, parts, totals):
    expected = np.outer(COUNTS, list(parts.values())).ravel().tolist()
    assert read(groups(parts | totals)).series.tolist() == expected


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        ("CY2019 CY2020", [2019, 2020]),
        ("SFY19 SFY20", [2019, 2020]),
        ("SY2019-20 SY2020-21", [2019, 2020]),
        ("99/00 00/01 01/02", [1999, 2000, 2001]),
        ("2019-B2 2020-B1", pd.to_datetime(["2019-07", "2020-01"])),
        ("2019-Jul-Dec 2020-Jan-Jun", pd.to_datetime(["2019-07", "2020-01"])),
        ("2019-2 2020-1 2020-2 2021-1", pd.date_range("2019-07", periods=4, freq="6MS")),
        (
            "2019.4 2020.1 2020.2 2020.3 2020.4 2021.1",
            pd.period_range("2019Q4", periods=6, freq="Q"),
        ),
        ("Oct-Dec-2019 Jan-Mar-2020", pd.period_range("2019Q4", periods=2, freq="Q")),
        ("2019:4 2020:1", pd.period_range("2019Q4", periods=2, freq="Q")),
        ("Q4-FY19 Q1-FY20", pd.period_range("2019Q4", periods=2, freq="Q")),
        ("2001:01 2001:02", MONTHS[:2]),
        ("2001/365 2002/001", pd.date_range("2001-12-31", periods=2)),
        ("2014-EW53 2015-EW01", pd.to_datetime(["2014-12-28", "2015-01-04"])),
        ("2015U53 2016U01", pd.to_datetime(["2015-12-28", "2016-01-04"])),
        ("2021-W52 2022-W00 2022-W01", pd.to_datetime(["2021-12-27", "2021-12-27", "2022-01-03"])),
    ],
)
def test_other_period_codes(read, cells, times):
    series = read(lines("period,y", cells.split(), LEVELS[: len(times)])).series
    assert list(series.index) == list(times)


@pytest.mark.parametrize("header", ["yr,day_of_year,y", "year,n,y"])
def test_days_of_the_year_under_other_headings(read, header):
    days = pd.date_range("2001-12-25", periods=12)
    assert list(read(lines(header, days.year, days.day_of_year, LEVELS)).series.index) == list(days)


@pytest.mark.parametrize(
    ("header", "cells", "value"),
    [
        ("year,days,rain", [40 + count % 30 for count in COUNTS], "rain"),
        ("year,doy,rain", [90 + count % 30 for count in COUNTS], "doy"),
        ("year,country,rain", ["MAR", "SEP", "JAN"] * 4, "rain"),
        ("year,batch,rain", [f"SY{count % 50 + 10}" for count in COUNTS], "rain"),
        ("year,Elevation,rain", COUNTS, "Elevation"),
        ("year,Zip sales,rain", LEVELS, "Zip sales"),
    ],
)
def test_measurements_and_labels_under_misleading_headings(read, header, cells, value):
    reading = read(lines(header, YEARS, cells, LEVELS))
    assert (reading.time, reading.value) == ("year", value)


def test_the_only_figure_of_each_year_is_its_value(read):
    assert read(yearly([7, 3, 9], "year,week")).series.tolist() == [7, 3, 9]


def test_twelve_numbered_groups_are_no_months(read):
    reading = read(lines("year,firm,rain", MONTHS.year, MONTHS.month, LEVELS + COUNTS))
    assert (reading.time, reading.value) == ("year", "rain")


def test_a_measured_duration_is_no_part_of_the_time(read):
    days, clocks = ["2020-01-13"] * 6 + ["2020-01-14"] * 6, [f"0:{n % 50 + 10}" for n in COUNTS]
    assert read(lines("date,y,call_duration", days, LEVELS, clocks)).time == "date"
    assert read(lines("lap,speed,time", range(12), LEVELS, clocks)).time == "lap"


def test_a_price_near_the_year_is_no_copy_of_it(read):
    days = pd.date_range("2020-01-01", periods=12)
    gold = [2019.5, 2021.5, 2020.5] * 4
    assert read(lines("date,gold,silver", days, gold, LEVELS)).value == "gold"


def test_unnamed_decimal_years_are_the_time(read):
    years = [round(1993 + step * 0.027, 3) for step in range(12)]
    assert read(lines("", range(11, 23), years, LEVELS)).series.index.tolist() == years


@pytest.mark.parametrize("header", ["fiscal year,month,y", "season,month,y"])
def test_a_fiscal_year_is_not_sorted_from_january(read, header):
    year = "2020" if "year" in header else "first"
    text = lines(header, [year] * 12, [*range(7, 13), *range(1, 7)], LEVELS)
    with pytest.raises(FileError, match=r"start again with no new year.*time='row'"):
        read(text)
    assert read(text, time="row", value="y").series.tolist() == LEVELS


def test_months_headed_by_their_initials(read):
    header = ",".join(["Year", *"JFMAMJJASOND"])
    series = read(lines(header, [2001, 2002], *([y, y] for y in LEVELS))).series
    assert series.to_dict() == dict(zip(MONTHS, LEVELS * 2, strict=True))


def test_a_table_that_goes_on_in_a_second_block(read):
    text = "Year,y,,Year,y|2001,5,,2004,8|2002,6,,2005,9|2003,7,,,"
    assert read(text).series.to_dict() == {2001: 5, 2002: 6, 2003: 7, 2004: 8, 2005: 9}
    assert read(text, time=4, value=5).series.tolist() == [8, 9]


def test_a_series_is_not_named_after_its_multiplier(read):
    text = ",Prices|unit,index|unit multiplier,one|last update,2024-01-05|2001-01,5|2001-02,7"
    assert read(text).value == "Prices"


def test_a_frozen_program_is_not_started_again(read, spreadsheets, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr("subprocess.Popen", None)
    for save in spreadsheets.values():
        content = save([["year", " y "], [2001, 5], [2002, 7.5]])
        assert read(content).series.to_dict() == {2001: 5, 2002: 7.5}
        with pytest.raises(FileError, match="damaged"):
            read(content[: len(content) // 2])


def test_a_stream_that_gives_a_little_at_a_time():
    class Trickle(io.RawIOBase):
        content = io.BytesIO(yearly(LEVELS).replace("|", "\n").encode())

        def read(self, _size):
            return self.content.read(30)

    assert read_series(Trickle()).series.tolist() == LEVELS


def test_repeated_text_counts_towards_the_size_of_parquet(read, monkeypatch):
    pytest.importorskip("pyarrow")
    content = pd.DataFrame({"t": range(200), "y": 1.5, "note": "x" * 1000}).to_parquet()
    monkeypatch.setattr(_limits, "MAX_BYTES", 50_000)
    with pytest.raises(FileError, match="bytes unpacked"):
        read(content)


@pytest.mark.parametrize(
    ("content", "is_refused"),
    [
        (b"year,a,y\n2001,1,5\n2002,2,7\n", True),
        (b"year;y\n2001;5\n2002;7\n", True),
        (gzip.compress(b"year,y\n2001,5\n2002,7\n", mtime=0), True),
        (b"year,y\n2001,5\n2002,8\n", False),
        (b"year,y,fitted\r\n2001,5,5.1\r\n2002,7,6.9\r\n", False),
    ],
)
def test_input_that_was_filtered_on_its_way_through_a_pipe(tmp_path, content, is_refused):
    path = tmp_path / "data"
    path.write_bytes(content)
    with pytest.raises(FileError, match="it is the input") if is_refused else nullcontext():
        check_output(path, source=io.BytesIO(b"year,y\n2001,5\n2002,7\n"))
