# ruff: noqa: RUF001
import pandas as pd
import pytest

from skmodreg.io import FileError


@pytest.fixture
def times(read):
    def times(cells, name="when", **options):
        rows = [f"{cell};{row}.5" for row, cell in enumerate(cells)]
        reading = read("|".join([f"{name};y", *rows]), **options)
        assert reading.left_out.empty
        return reading.series.sort_values().index

    return times


@pytest.mark.parametrize(
    "form",
    ["{}", "{}.0", "{}*", "{} г.", "FY{}", "{0} [YR{0}]", "{}年", "{} est."],
)
def test_years_are_integers(times, form):
    index = times([form.format(year) for year in (1999, 2000, 2001)])
    assert index.dtype == "int64"
    assert list(index) == [1999, 2000, 2001]


@pytest.mark.parametrize("cells", [["2010/11", "2011/12", "2012/13"], ["2010-2011", "2011-2012"]])
def test_split_years_count_by_their_start(times, cells):
    assert list(times(cells)) == [2010, 2011, 2012][: len(cells)]


@pytest.mark.parametrize(
    "cells",
    [
        ["2019Q4", "2020Q1"],
        ["2019-q4", "2020 Q1"],
        ["Q4 2019", "Q1/2020"],
        ["4Q19", "Q1-20"],
        ["4th quarter 2019", "1. Quartal 2020"],
        ["IV квартал 2019 г.", "1 кв. 2020"],
        ["2019 IV", "2020-T1"],
    ],
)
def test_quarters(times, cells):
    assert times(cells).equals(pd.period_range("2019Q4", periods=2, freq="Q"))


@pytest.mark.parametrize(
    "cells",
    [
        ["2019-12", "2020-1"],
        ["2019M12", "2020/01"],
        ["12/2019", "1-2020"],
        ["12.2019", "01.2020"],
        ["2019.12", "2020.01"],
        ["201912", "202001"],
        ["Dec 2019", "JANUARY 2020"],
        ["Dec-19", "Jan-20"],
        ["2019 DEC", "2020-Jan"],
        ["декабрь 2019 г.", "янв.20"],
        ["грудень 2019", "janv. 2020"],
        ["2019年12月", "2020年1月"],
    ],
)
def test_months(times, cells):
    assert times(cells).equals(pd.period_range("2019-12", periods=2, freq="M"))


@pytest.mark.parametrize(
    "form",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"],
        *["%d-%m-%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d %b %Y", "%d-%b-%y", "%d%b%Y"],
        *["%B %d, %Y", "%a, %d %B %Y", "%Y-%b-%d", "%Y年%m月%d日", "%Y-%m-%dT00:00:00+02:00"],
    ],
)
def test_dates(times, form):
    days = pd.date_range("2019-12-25", "2020-03-05")
    assert list(times(days.strftime(form))) == list(days)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%Y %H:%M:%S",
        "%Y%m%d%H%M",
    ],
)
def test_times_of_day(times, form):
    stamps = pd.date_range("2020-02-27", periods=150, freq="45min")
    assert list(times(stamps.strftime(form))) == list(stamps)


@pytest.mark.parametrize(
    ("cells", "name", "expected"),
    [
        (["8 марта 2020 г.", "1st May 2020"], "when", ["2020-03-08", "2020-05-01"]),
        (["2020-W53", "2021-W01"], "when", ["2020-12-28", "2021-01-04"]),
        (
            ["2020-01-01 23:00:00.25", "2020-01-01 24:00"],
            "t",
            ["2020-01-01 23:00:00.25", "2020-01-02"],
        ),
        (["43831", "43832.5"], "Order date", ["2020-01-01", "2020-01-02 12:00"]),
        (["43831", "43838"], "Week", ["2020-01-01", "2020-01-08"]),
        (["43831", "43862"], "month", ["2020-01-01", "2020-02-01"]),
        (["1577836800", "1577836860"], "time", ["2020-01-01", "2020-01-01 00:01"]),
        (["1577836800000", "1577836860000"], "timestamp", ["2020-01-01", "2020-01-01 00:01"]),
        (["1659-01-31", "2300-01-31"], "when", ["1659-01-31", "2300-01-31"]),
        (["31.12.49", "31.12.50"], "when", ["1949-12-31", "1950-12-31"]),
    ],
)
def test_other_dates(times, cells, name, expected):
    order = "dmy" if "." in cells[0][:3] else None
    assert list(times(cells, name, date_order=order)) == [pd.Timestamp(one) for one in expected]


def test_plain_numbers_stay_numbers(times):
    assert list(times(["43831", "43832"], "t")) == [43831, 43832]
    assert list(times(["2020,25", "2020,5", "2020,75"])) == [2020.25, 2020.5, 2020.75]


def test_offsets(times):
    one = times(["2020-03-29T01:00+05:30", "2020-03-29T02:00+0530"])
    assert str(one[0]) == "2020-03-29 01:00:00+05:30"
    several = times(["2020-03-29T01:00+01:00", "2020-03-29T03:00+02:00", "2020-03-29T02:00Z"])
    assert list(several) == list(pd.date_range("2020-03-29", periods=3, freq="h", tz="UTC"))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            ["03/04/2020", "05/04/2020"],
            r"'03/04/2020' \(line 2.*date_order='dmy' or date_order='mdy'",
        ),
        ([f"01/{month:02}/2020" for month in range(1, 13)], "ambiguous"),
        ([f"01/{month:02}/{year}" for year in (2020, 2021) for month in range(1, 13)], "ambiguous"),
        ([f"03/04/{year}" for year in range(2010, 2020)], "ambiguous"),
        ([f"24-01-{day}" for day in range(10, 30)], "date_order='ymd'"),
        (["13/01/2020", "01/14/2020"], "day first.*the month.*date_order"),
        (["Jan-01", "Jan-02", "Jan-03"], "without a year"),
        (["2020-01-01 10:00Z", "2020-01-01 11:00"], "has a time zone"),
    ],
)
def test_ambiguous_dates_name_the_cause(times, cells, message):
    with pytest.raises(FileError, match=message):
        times(cells)


@pytest.mark.parametrize(
    ("order", "expected"), [("dmy", "2005-04-03"), ("mdy", "2005-03-04"), ("YMD", "2003-04-05")]
)
def test_date_order(times, order, expected):
    assert times(["03/04/05", "06/04/05"], date_order=order)[0] == pd.Timestamp(expected)


def test_a_wrong_date_order_is_an_error(times):
    with pytest.raises(FileError, match=r"'13/01/2020'.*date_order"):
        times(["12/01/2020", "13/01/2020", "14/01/2020"], date_order="mdy")


def test_dates_with_points_have_the_day_first(read):
    months = pd.date_range("2020-01-01", periods=5, freq="MS")
    reading = read("|".join(f"{month:%d.%m.%Y},{month.month}" for month in months))
    assert list(reading.series.index) == list(months)
    assert "date_order" in reading.notes[-1]


def test_dates_that_do_not_exist_are_left_out(read):
    reading = read("date,y|2021-02-27,1|2021-02-28,2|2021-02-29,3")
    assert reading.series.tolist() == [1, 2]
    assert reading.left_out.to_numpy().tolist() == [[4, "whose time cannot be read", "2021-02-29"]]


def test_yearly_totals_among_quarters_are_left_out(read):
    reading = read("period,y|2019 Q3,1|2019 Q4,2|2019,10|2020 Q1,3|2020 Q2,4|2020,7")
    assert reading.series.tolist() == [1, 2, 3, 4]
    assert reading.left_out["line"].tolist() == [4, 7]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,quarter,y|2019,4,5|2020,1,7", ["2019Q4", "2020Q1"]),
        ("Year,Period,y|2019,Q3,5|,Q4,7|2020,Q1,6", ["2019Q3", "2019Q4", "2020Q1"]),
        ("год,квартал,y|2019,IV,5|2020,I,7", ["2019Q4", "2020Q1"]),
        ("month,year,y|12.0,2019.0,5|1.0,2020.0,7", ["2019-12", "2020-01"]),
        ("year,when,y|2019,December,5|2020,Jan,7", ["2019-12", "2020-01"]),
        ("year,month,day,y|2019,12,31,5|2020,1,2,7", ["2019-12-31", "2020-01-02"]),
        ("year,month,day,hour,y|2019,1,2,0,5|2019,1,2,1,7", ["2019-01-02 00", "2019-01-02 01"]),
        ("date,time,y|13/01/2020,9:00,5|13/01/2020,10:00,7", ["2020-01-13 09", "2020-01-13 10"]),
        (
            "date,hour,y|2020-01-13,23,5|2020-01-13,24,7|2020-01-14,1,6",
            ["2020-01-13 23", "2020-01-14 00", "2020-01-14 01"],
        ),
    ],
)
def test_a_time_spread_over_columns(read, text, expected):
    reading = read(text)
    assert reading.value == "y"
    assert [str(time)[: len(expected[0])] for time in reading.series.index] == expected


@pytest.mark.parametrize(
    ("cells", "name", "expected"),
    [
        (["2019-S2", "2020 H1"], "when", ["2019-07-01", "2020-01-01"]),
        (["H2 2019", "1H20"], "when", ["2019-07-01", "2020-01-01"]),
        (["2019-2", "2020-1"], "half", ["2019-07-01", "2020-01-01"]),
        (["FY99", "FY 00", "FY01/02"], "when", ["1999", "2000", "2001"]),
        (["FY2011-12", "FY2012-13"], "when", ["2011", "2012"]),
        (["2019JJ00", "2020JJ00"], "when", ["2019", "2020"]),
        (["2019KW04", "2020Q01"], "when", ["2019Q4", "2020Q1"]),
        (["Dec., 2019", "2020MM01"], "when", ["2019-12", "2020-01"]),
        (["2020-060", "2020-366"], "when", ["2020-02-29", "2020-12-31"]),
        (["2020060", "2021001"], "date", ["2020-02-29", "2021-01-01"]),
        (["2020M02D29", "2020M03D01"], "when", ["2020-02-29", "2020-03-01"]),
        (["Week 52 2019", "2020 wk 1"], "when", ["2019-12-23", "2019-12-30"]),
        (["2014-W53", "2015-W01"], "when", ["2014-12-28", "2015-01-04"]),
        (["2015-W52", "2016-W01"], "when", ["2015-12-27", "2016-01-03"]),
        (["2015-W53", "2016-W01"], "when", ["2015-12-28", "2016-01-04"]),
        (["201801", "201802"], "MMWR week", ["2017-12-31", "2018-01-07"]),
        (["1999", "20008", "20018", "2002"], "year", ["1999", "2000", "2001", "2002"]),
    ],
)
def test_further_spellings(times, cells, name, expected):
    assert list(times(cells, name).astype(str)) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["9:30", "10:00:30", "1:15 pm"], ["9h30min", "10h30s", "13h15min"]),
        (["23:00", "36:00:00", "2 days 01:00:00.5"], ["23h", "36h", "49h500ms"]),
        (["23:00", "23:40", "00:20"], ["23h", "23h40min", "24h20min"]),
        (["00:59.5", "01:00.5"], ["59500ms", "60500ms"]),
    ],
)
def test_times_of_day_and_durations(times, cells, expected):
    assert list(times(cells)) == [*map(pd.Timedelta, expected)]
