"""The habits of statistical offices and health agencies."""

import io
import re
import zipfile

import pandas as pd
import pytest

from skmodreg.io import FileError


@pytest.mark.parametrize(
    "text",
    [
        "Год;Добыча;Экспорт|1;2;3|2010;50;4|2011;70;6|2012;60;5",
        "Регион;2010;2011;2012|1;2;3;4|Омск;50;70;60",
        "Region,2010,2011,2012,2010,2011,2012|A,50,70,60,1,2,3",
        "Region,2010,2010,2011,2011,2012,2012|A,50,1,70,2,60,3",
        "Year,Released,GDP|2010,2011-03-15,50|2011,2012-03-17,70|2012,2013-03-16,60",
        "Year,GDP|Billions|2010,50|2012,60|2011,70",
    ],
)
def test_layouts_equal_the_clean_file(read, text):
    assert list(read(text).series.items()) == [(2010, 50), (2011, 70), (2012, 60)]


def test_a_row_of_data_may_be_one_two_three(read):
    assert read("t,y,z|1,2,3|2,5,7|3,4,9").series.tolist() == [2, 5, 4]


def test_raised_footnote_numbers_are_not_digits(read, workbook):
    # Spreadsheets keep text in a shared table, which openpyxl does not write.
    marked = {"@0": ("14,5", "3)"), "@1": ("2011", "2"), "@2": ("15", "1")}
    run = '<si><r><t>{}</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>{}</t></r></si>'
    runs = "".join(run.format(*texts) for texts in marked.values())
    schemas = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    plain = zipfile.ZipFile(io.BytesIO(workbook(data=[["Year", "y"], [2010, "@0"], ["@1", "@2"]])))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/sharedStrings.xml", f'<sst xmlns="{schemas}">{runs}</sst>')
        for name in plain.namelist():
            text = plain.read(name).decode().replace("</Types>", listed)
            inline = r't="inlineStr"><is><t>@(\d)</t></is>'
            archive.writestr(name, re.sub(inline, r't="s"><v>\1</v>', text))
    assert read(stream.getvalue()).series.to_dict() == {2010: 14.5, 2011: 15}


@pytest.mark.parametrize(
    "text", [",2019,,2020²⁾,|,Q3,Q4,Q1,Q2|y,1,2,3,4", "year,quarter,y|2019,3,1|,4,2|2020*,1,3|,2,4"]
)
def test_marked_years_keep_their_quarters(read, text):
    quarters = pd.period_range("2019Q3", periods=4, freq="Q")
    assert read(text).series.to_dict() == dict(zip(quarters, [1, 2, 3, 4], strict=True))


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("year_week,y|2020-02,5|2020-03,7", ["2020-01-06", "2020-01-13"]),
        ("epiweek,y|201952,5|202001,7", ["2019-12-23", "2019-12-30"]),
        ("YEAR,WEEK,y|2019,52,5|2020,1,7", ["2019-12-23", "2019-12-30"]),
        ("quarter,y|1990-4,5|1991-1,7", ["1990Q4", "1991Q1"]),
        ("quarter,y|19904,5|19911,7", ["1990Q4", "1991Q1"]),
        ("quarter,y|1990-03,5|1990-06,7", ["1990-03", "1990-06"]),
        ("date,y|1871.09,5|1871.1,7|1871.11,6", ["1871-09", "1871-10", "1871-11"]),
        (
            "year,month,day,hour,minute,y|2020,1,2,3,5,7|2020,1,2,3,35,6",
            ["2020-01-02 03:05:00", "2020-01-02 03:35:00"],
        ),
    ],
)
def test_numbered_parts_of_a_year(read, text, times):
    reading = read(text)
    assert reading.value == "y"
    assert [str(time).removesuffix(" 00:00:00") for time in reading.series.index] == times


def test_an_unknown_spelling_of_time_is_not_replaced_by_row_numbers(read):
    text = "TIME_PERIOD,OBS_VALUE|2019-X2,5|2019-X1,7"
    with pytest.raises(FileError, match=r"'2019-X2'.*time='row'"):
        read(text)
    assert read(text, time="row").series.to_dict() == {1: 5, 2: 7}


def test_one_readable_time_does_not_make_the_rest_footnotes(read):
    with pytest.raises(FileError, match=r"'Jan-Feb 2020'.*`time`"):
        read("Period,y|Jan 2020,10|Jan-Feb 2020,21|Jan-Mar 2020,33")


def test_tables_side_by_side_keep_their_own_times(read):
    text = "Year,Oil,Year,Gas|2000,5,2010,8|2001,3,2011,6"
    assert read(text).series.to_dict() == {2000: 5, 2001: 3}
    assert read(text, value="gas").series.to_dict() == {2010: 8, 2011: 6}


@pytest.mark.parametrize("corner", ["Region", ""])
def test_a_further_wide_table_does_not_take_the_years_of_the_first(read, corner):
    header = f"{corner},2010,2011"
    reading = read(f"{header}|A,5,7|{header}|B,4,6||{corner},2012,2013|A,8,9", by=1)
    assert reading.series.tolist() == [5, 7, 4, 6]
    assert reading.left_out["line"].tolist() == [3, 6, 7]


def test_what_follows_the_twelve_months_is_left_out(read):
    months = pd.period_range("2019-01", periods=12, freq="M").strftime("%B")
    rows = [f"{month},1,2" for month in months]
    reading = read("|".join([",2019,2020", *rows, "On the year before", "December,8,9"]))
    assert reading.series.tolist() == [1] * 12 + [2] * 12


def test_columns_without_a_time_are_reported(read):
    reading = read("Region,2019,2020,2021 Jan-Jun|A,5,7,3")
    assert any("column 4 ('2021 Jan-Jun')" in note for note in reading.notes)


def test_eurostat_labels_are_parted(read):
    text = "unit,geo\\TIME_PERIOD\t2019 \t2020 |PC,AT\t1.5 \t2.5 bep|PC,BE\t: c\t4.5 f"
    assert read(text, value="BE").left_out["reason"].tolist() == ["with no value"]
    assert read(text, value="BE").series.to_dict() == {2020: 4.5}
    assert read(text, by="geo").series["AT"].to_dict() == {2019: 1.5, 2020: 2.5}


def test_the_time_flag_counts_in_a_wide_table(read):
    text = "Region,2019,2020|A,5,7"
    assert read(text, time="Year").series.to_dict() == {2019: 5, 2020: 7}
    assert read(text, time="row").series.to_dict() == {1: 5, 2: 7}
    with pytest.raises(FileError, match="no column 'yaer'"):
        read(text, time="yaer")
