"""Files that once gave a wrong series: each is read rightly, or refused with a flag that works."""

import re
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from openpyxl.utils.datetime import MAC_EPOCH

from skmodreg.cli import main
from skmodreg.io import FileError, read_series

CASES = Path(__file__).with_name("doubtful")
LEVELS = [50.6, 52.1, 49.9, 54.2, 56.7, 53.3, 59.8, 60.1, 52.5, 63.8, 65.2, 61.4]


def lines(header, *columns):
    return "|".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def every(freq, start, count):
    return pd.date_range(start, periods=count, freq=freq)


@pytest.mark.parametrize(
    ("name", "options", "times", "value"),
    [
        ("date_hour.csv", {}, every("h", "2023-06-05", 240), "Visits"),
        ("release_dates_differ.xlsx", {}, every("ME", "2019-01-31", 60), "Index A"),
        ("release_date_row.xlsx", {}, every("B", "2022-10-03", 100), "Rate A"),
        ("logger_record.dat", {}, every("30min", "2022-05-03 10:00", 96), "SoilT_Avg"),
        ("plate_layout.xlsx", {}, pd.to_timedelta(range(15, 1200, 30), "min"), "A1"),
        ("plate_wide.csv", {}, range(0, 28_800, 1800), "A1"),
        ("plate_wide.csv", {"header": 10}, range(1, 17), "Well"),
        ("stacked_report.csv", {"table": 1}, range(28), "Visitors"),
        ("stacked_report.csv", {"table": 2}, range(28), "Newcomers"),
        ("stacked_report.csv", {"table": 3, "time": 1, "value": "week"}, range(28), "week"),
        ("year_range.csv", {"by": 1}, [*range(2001, 2021)] * 3, "Rate"),
        ("shift_jis.csv", {}, every("D", "2023-04-01", 40), "来客数"),
        ("prometheus.json", {}, every("min", "2023-11-14 22:13:20", 60), "column 2"),
        ("dropped.json", {"by": "name"}, [*range(2000, 2008)] * 3, "value"),
        ("pages.json", {}, range(2000, 2014), "value"),
        ("split.json", {}, range(2010, 2020), "sales"),
        ("pd_split.json", {}, every("MS", "2020-01-01", 12), "sales"),
        ("pd_columns.json", {}, every("MS", "2020-01-01", 12), "sales"),
        ("filtered.parquet", {}, [*range(18), *range(19, 30)], "sales"),
        ("range_index.parquet", {}, range(1990, 1998), "y"),
        ("fiscal_quarters.parquet", {}, pd.period_range("2020Q4", periods=8, freq="Q-MAR"), "y"),
        ("from_1900.xlsx", {}, pd.period_range("1900-01", periods=48, freq="M"), "y"),
        ("days_shown_as_months.xlsx", {}, every("D", "2020-01-01", 400), "y"),
        ("bool.csv", {}, range(30), "ok"),
        ("banknotes.zip", {}, None, "sales"),
    ],
)
def test_times_and_values(name, options, times, value):
    reading = read_series(CASES / name, **options)
    assert reading.value == value
    assert times is None or list(reading.series.index.get_level_values(-1)) == list(times)


@pytest.mark.parametrize(
    ("name", "column", "value", "count"),
    [("era_dates.csv", "日付", "1年", 80), ("month_column.xlsx", "column 3", "Total", 345)],
)
def test_unreadable_dates_are_refused_and_the_flag_works(name, column, value, count):
    with pytest.raises(FileError, match=f"'{column}'.*cannot be read as a time.*time='row'"):
        read_series(CASES / name)
    series = read_series(CASES / name, time="row").series
    assert (series.name, len(series)) == (value, count)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("bool.csv", ["--binary"], "as 1 for yes or true"),
        ("era_dates.csv", [], "--time-format or --time or --time row"),
        ("plate_layout.xlsx", ["--header", "26", "--cells", "B26:E45"], "19 values"),
        ("date_hour.csv", ["--rows", ":21", "--time-format", "%Y%m%d%H"], "20 values"),
    ],
)
def test_the_command_line(name, flags, words):
    flags = [*flags, "--breaks", "0", "--resamples", "0"]
    assert words in CliRunner().invoke(main, ["changes", str(CASES / name), *flags]).output


@pytest.mark.parametrize(
    "cells",
    [
        [f"令和5年{month}月1日" for month in range(1, 13)],
        [f"201601{day}:0410" for day in range(11, 23)],
        [f"112/{month:02}/01" for month in range(1, 13)],
        [f"01-{month}-24" for month in ["sty", "lut", "kwi", "cze", "lip", "sie"] * 2],
        pd.period_range("2020-01", periods=12, freq="M").strftime("%B"),
    ],
)
def test_numbers_never_stand_in_for_a_time_that_is_not_understood(read, cells):
    text = lines("k,sales,cost", cells, LEVELS, LEVELS[::-1])
    with pytest.raises(FileError, match=r"column 'k'\) cannot be read as a time"):
        read(text)
    assert read(text, time="row").series.tolist() == LEVELS


def test_measurements_are_no_time(read):
    with pytest.raises(FileError, match=r"No column is clearly the time.*time='a'"):
        read(lines("a,b,c", LEVELS, LEVELS[::-1], np.roll(LEVELS, 3)))


@pytest.mark.parametrize("counter", [[*range(40, 46), *range(6)], range(30, 18, -1)])
def test_a_counter_is_never_the_values(read, counter):
    days = every("D", "2020-01-13", 12).date
    assert read(lines("date,n,temp", days, counter, LEVELS)).value == "temp"
    with pytest.raises(FileError, match=r"'n', which is a counter.*`value`"):
        read(lines("date,n,site", days, counter, "a" * 12))


def test_a_field_of_the_calendar_alone_is_refused(read):
    days = every("MS", "2020-07-01", 12)
    with pytest.raises(FileError, match="the month of the time"):
        read(lines("date,month", days.date, days.month))


def test_most_of_the_figures_in_a_wider_table_below(read):
    text = "year,y|2001,1|2002,2|2003,5||" + lines("year,a,b", range(2001, 2013), LEVELS, LEVELS)
    with pytest.raises(FileError, match=r"further table starts on line 6.*table=2"):
        read(text)
    for options in ({"table": 2}, {"header": 6}, {"rows": "6:"}):
        assert read(text, **options).series.tolist() == LEVELS


@pytest.mark.parametrize(
    ("form", "cells", "times"),
    [
        ("%d%b%Y:%H", ["31JAN2020:05", "01FEB2020:06"], ["2020-01-31 05:00", "2020-02-01 06:00"]),
        ("%y%m", ["9912", "0001"], ["1999-12", "2000-01"]),
        ("year %Y", ["year 1999", "year 2000"], ["1999", "2000"]),
        ("%Hh%M", ["9h30", "10h00"], ["0 days 09:30", "0 days 10:00"]),
        ("excel", [1, 61], ["1900-01-01", "1900-03-01"]),
        ("ms", [-86_400_000, 60_000], ["1969-12-31", "1970-01-01 00:01"]),
        ("unix", [1_700_000_000_000, 1_700_000_060_000], ["2023-11-14 22:13", "2023-11-14 22:14"]),
        ("number", [202001, 202002], ["202001", "202002"]),
    ],
)
def test_the_format_of_the_time(read, form, cells, times):
    for text in (lines("t,y", cells, [5, 7]), lines("y,t", [5, 7], cells)):
        index = read(text, time_format=form).series.index
        assert all(str(one).startswith(time) for one, time in zip(index, times, strict=True))


def test_the_format_of_times_that_run_across(read):
    series = read("site,d01_20,d02_20,d03_20|a,5,7,6", time_format="d%m_%y").series
    assert series.index.equals(pd.period_range("2020-01", periods=3, freq="M"))


def test_a_range_passes_what_cannot_be_read(read):
    text = 'a "title|"never closed|' + "words|" * 300 + "# t;y|1;5|2;7|3;x;y;4"
    reading = read(text, header=303, rows=":305")
    assert (reading.time, reading.series.tolist(), len(reading.left_out)) == ("t", [5, 7], 303)


@pytest.mark.parametrize(
    "options",
    [
        {"header": -1},
        {"header": 9},
        {"rows": "5:2"},
        {"rows": "9:"},
        {"cells": "B"},
        {"time_format": "dmy"},
        {"time_format": "%Q"},
    ],
)
def test_bad_options_are_named(read, options):
    with pytest.raises(FileError, match=next(iter(options))):
        read("t,y|1,5|2,7", **options)


def test_day_numbers_of_a_workbook_that_counts_from_1904(read, workbook):
    rows = [["date", "y"], [42_369, 5], [42_370, 7]]
    series = read(workbook(lambda book: setattr(book, "epoch", MAC_EPOCH), data=rows)).series
    assert series.index[0] == datetime(2020, 1, 1)


def test_months_shown_as_years_stay_apart(read, workbook):
    def show_years(book):
        for cell in book["data"]["A"]:
            cell.number_format = "yyyy"

    rows = [[date(2020, month, 1), y] for month, y in enumerate(LEVELS, start=1)]
    assert read(workbook(show_years, data=rows)).series.index.is_unique


@pytest.mark.parametrize("name", ["notes.csv", "bank_notes.csv", "licences_issued.csv"])
def test_data_that_are_named_like_documents(read, zipped, name):
    content = zipped(
        {name: lines("t,y", range(12), LEVELS).replace("|", "\n"), "a.csv": "t,y\n1,2"}
    )
    assert read(content).series.tolist() == LEVELS


def test_one_day_and_its_clock(read):
    hours = every("h", "2020-01-13", 12)
    text = lines("day,MST,a,b,c", hours.date, hours.time, LEVELS, LEVELS, LEVELS)
    assert read(text).series.index.equals(hours)


def test_a_clock_that_only_later_rows_need(read):
    times = every("D", "2010-01-01", 1100).append(every("min", "2014-01-01", 900))
    assert read(lines("date,time,y", times.date, times.time, [5] * 2000)).series.index.equals(times)


def test_minutes_are_no_values(read):
    times = every("20min", "2020-01-13", 12)
    assert (
        read(lines("date,Minute,mm,temp", times, times.minute, times.minute, LEVELS)).value
        == "temp"
    )


def test_a_fixed_coordinate_is_not_the_values(read):
    assert (
        read(lines("year,level,X,Y", range(2001, 2013), LEVELS, [4] * 12, [9] * 12)).value
        == "level"
    )


@pytest.mark.parametrize(
    "form", ["%Y년 %m월", "%a %b %d %H:%M:%S %Y", "%m/%d", "Month %m", "%b-%b %Y"]
)
def test_rising_values_do_not_replace_a_time_that_is_not_understood(read, form):
    cells = every("MS", "2020-01-01", 12).strftime(form)
    with pytest.raises(FileError, match=r"column 'when'\) cannot be read as a time"):
        read(lines("when,sales,cost", cells, sorted(LEVELS), LEVELS))


@pytest.mark.parametrize(
    ("form", "freq"), [("%d%m%Y", "D"), ("%m%d%Y", "D"), ("%y%m%d", "D"), ("%y%m%d%H%M", "h")]
)
def test_dates_in_bare_digits_ask_for_their_format(read, form, freq):
    times = every(freq, "2021-01-25", 12)
    text = lines("date,y", times.strftime(form).astype(int), LEVELS)
    with pytest.raises(FileError, match=f"may be a date or a number.*'{form}'"):
        read(text)
    assert read(text, time_format=form).series.index.equals(times)


@pytest.mark.parametrize("cell", ["{:.1f}", '"{:,}"', "{:.9e}"])
def test_dates_that_were_saved_as_numbers(read, cell):
    hours = every("h", "2023-06-05", 12)
    cells = map(cell.format, hours.strftime("%Y%m%d%H").astype(int))
    assert read(lines("date,y", cells, LEVELS)).series.index.equals(hours)


@pytest.mark.parametrize("cell", ["{0}/{0}", "{0} CET", "week of {0}"])
def test_a_format_may_fit_a_part_of_each_cell(read, cell):
    days = every("D", "2020-01-13", 12)
    text = lines("when,y", map(cell.format, days.date), LEVELS)
    assert read(text, time_format="%Y-%m-%d").series.index.equals(days)
    with pytest.raises(FileError, match="cannot be read as a time"):
        read(text, time_format="%Y-%m")  # It would merge the days.


@pytest.mark.parametrize("heading", ["", "Month"])
def test_months_in_an_unknown_language_are_no_labels(read, heading):
    months = [f"{name}kuu" for name in re.findall("..", "tahemahutokehielsylomrjo")]
    years = np.repeat([2019, 2020, 2021], 12)
    text = lines(f"Year,{heading},Total", years, months * 3, np.cumsum(LEVELS * 3).round(1))
    with pytest.raises(FileError, match="a part of them that cannot be read"):
        read(text)


def test_two_columns_out_of_order_get_a_note(read):
    assert "does not run like a time" in read(lines("a,b", LEVELS, LEVELS[::-1])).notes[1]


def test_exponents_do_not_hide_that_no_column_is_the_time(read):
    with pytest.raises(FileError, match="No column is clearly the time"):
        read(lines("a,b,c", *([f"{y:e}" for y in np.roll(LEVELS, by)] for by in range(3))))


def test_a_counter_with_any_step_is_passed_over(read):
    text = lines("date,n,temp", every("h", "2020-01-13", 24), range(0, 240, 10), LEVELS * 2)
    assert read(text).value == "temp"
    line = lines("year,sales,temp", range(2001, 2013), range(100, 220, 10), LEVELS)
    assert read(line).value == "sales"


def test_dates_of_release_above_years(read):
    text = lines(",a,b|Updated,2024-01-03,2024-01-09", range(2001, 2013), LEVELS, LEVELS[::-1])
    assert read(text).series.to_dict() == dict(enumerate(LEVELS, start=2001))


def test_years_outrank_longer_periods(read):
    spans = ["2001-2006"] * 6 + ["2007-2012"] * 6
    assert read(lines("Period,Year,Rate", spans, range(2001, 2013), LEVELS)).time == "Year"


@pytest.mark.parametrize("truths", ["FT", "NY", ("False", "True")])
def test_truths_beside_an_identifier(read, truths):
    text = lines("year,id,ok", range(2001, 2013), range(12), [*truths] * 6)
    assert read(text).series.tolist() == [0, 1] * 6


@pytest.mark.parametrize("encoding", ["koi8-r", "cp866"])
def test_older_cyrillic_encodings(read, encoding):
    assert read("Год,Продажи\n2001,5\n2002,7".encode(encoding)).value == "Продажи"
