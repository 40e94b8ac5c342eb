"""Workbooks, and the limits of size."""

import io
import re
import sys
import tracemalloc
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pandas as pd
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from skmodreg.io import FileError, _limits, read_series

TABLE = [["year", "flow"], [2001, 1.234], [2002, 987], [2003, 2.5e-20]]
EXPECTED = {2001: 1.234, 2002: 987, 2003: 2.5e-20}
SHEET = "xl/worksheets/sheet1.xml"


def edited(content, name, edit):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for part in old.namelist():
            new.writestr(part, edit(old.read(part)) if part == name else old.read(part))
    return stream.getvalue()


@pytest.mark.parametrize("decimal", [None, "comma"])
def test_stored_numbers_are_never_ambiguous(read, workbook, decimal):
    assert read(workbook(data=TABLE), decimal=decimal).series.to_dict() == EXPECTED


def test_titles_notes_and_numbers_as_text(read, workbook):
    rows = [["Flow"], [], [None, "year", "flow"], [None, "2001", "1 250,5"], [None, 2002, 1.234]]
    reading = read(workbook(data=[*rows, [None, 2003, "#N/A"], [], ["Source: us"]]))
    assert reading.series.to_dict() == {2001: 1250.5, 2002: 1.234}
    assert reading.left_out["line"].tolist() == [1, 6, 8]


@pytest.mark.parametrize("edit", [None, lambda book: setattr(book, "epoch", MAC_EPOCH)])
def test_dates(read, workbook, edit):
    times = [datetime(2020, 3, 4), datetime(2020, 3, 4, 7, 20)]
    series = read(workbook(edit, data=[[stamp, 1] for stamp in times])).series
    assert list(series.index) == times


def test_dates_shown_as_months_are_months(read, workbook):
    def show_months(book):
        for cell in book["data"]["A"]:
            cell.number_format = "[$-409]mmm\\-yy;@"

    series = read(workbook(show_months, data=[[date(2020, 1, 1), 1], [date(2020, 2, 1), 5]])).series
    assert series.index.equals(pd.period_range("2020-01", periods=2, freq="M"))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([date(2020, 1, 31), date(2020, 2, 1)], pd.to_datetime(["2020-01-31", "2020-02-01"])),
        ([time(0, 0), time(9, 30), time(17, 5)], pd.to_timedelta([0, 570, 1025], "min")),
        ([timedelta(hours=hours) for hours in (0, 7, 30)], pd.to_timedelta([0, 7, 30], "h")),
    ],
)
def test_each_kind_of_time_in_each_kind_of_workbook(read, spreadsheets, kind, times, expected):
    rows = [["when", "y"], *([stamp, 1.234 * row] for row, stamp in enumerate(times))]
    series = read(spreadsheets[kind]([["Title"], [], *rows])).series
    assert list(series.items()) == [(stamp, 1.234 * row) for row, stamp in enumerate(expected)]


def test_dates_before_1900(read, workbook):
    days = [date(1850, 1, 1), date(1899, 6, 30), date(1950, 1, 1)]
    series = read(workbook(data=[["date", "y"], *([day, 1.5] for day in days)])).series
    assert list(series.index.date) == days


def test_a_clock_that_runs_past_24_hours(read, workbook):
    def show_clock(book):
        for cell in book["data"]["A"]:
            cell.number_format = "h:mm"

    content = workbook(show_clock, data=[["time", "y"], [0.75, 1], [1, 2], [1.25, 3]])
    assert list(read(content).series.index) == list(pd.to_timedelta([18, 24, 30], "h"))


def test_positions_and_lines_count_from_the_corner_of_the_sheet(read, workbook):
    rows = [[], [], *([None, None, *row] for row in TABLE), [None, None, 2004, "x"]]
    reading = read(workbook(data=rows), time=3, value=4)
    assert (reading.series.to_dict(), reading.left_out["line"].tolist()) == (EXPECTED, [7])


def test_a_list_of_contents_is_not_the_table(read, workbook):
    contents = [["Series", "Unit", "Start", "Count"], *[["Flow", "m3", date(2001, 1, 1), 3]] * 5]
    assert read(workbook(Index=contents, Data=TABLE)).series.to_dict() == EXPECTED
    assert read(workbook(Index=TABLE, Data=contents)).series.to_dict() == EXPECTED


def test_zeros_that_stand_in_for_results_are_no_values(read, workbook):
    content = workbook(data=[*TABLE, [2004, "=B4*2"], [2005, "=B5*2"]])
    reading = read(edited(content, SHEET, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", xml)))
    assert reading.series.to_dict() == EXPECTED
    assert "no saved result" in reading.notes[1]


def test_some_formulas_with_no_result_get_a_note(read, workbook, spreadsheets):
    reading = read(workbook(data=[*TABLE, [2004, "=B4*2"], [2005, "=B5*2"]]))
    assert reading.series.to_dict() == EXPECTED
    assert "no saved result count as empty: 2 in the sheet, the first in B5." in reading.notes[1]
    formula = b'<table:table-cell table:formula="of:=1+1"/>'
    assert "no saved result" in read(spreadsheets["ods"]([*TABLE, [2004, formula]])).notes[1]
    saved = edited(
        workbook(data=[*TABLE, [2004, "=1+1"]]),
        SHEET,
        lambda xml: xml.replace(b"<v />", b"<v>2</v>").replace(b"<v></v>", b"<v>2</v>"),
    )
    assert (read(saved).series[2004], len(read(saved).notes)) == (2, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the memory of a process")
def test_a_few_bytes_that_stand_for_millions_of_cells(read, spreadsheets, capfd):
    cell = b'<table:table-cell table:number-columns-repeated="1000" office:value-type="float"'
    content = edited(
        spreadsheets["ods"]([[cell + b' office:value="1"/>']]),
        "content.xml",
        lambda xml: xml.replace(b"-row>", b'-row table:number-rows-repeated="90000">', 1),
    )
    with pytest.raises(FileError, match="Too large"):
        read(content)
    assert capfd.readouterr() == ("", "")


def test_sheets(read, workbook):
    def hide(book):
        book["Old"].sheet_state = "hidden"

    other = [[year, 0] for year in range(1990, 1999)]
    content = workbook(hide, Cover=[["Report"], [2024]], Old=other, Data=TABLE, More=other)
    reading = read(content)
    assert reading.series.to_dict() == EXPECTED
    assert (
        "Read the sheet 'Data'; `sheet` chooses among the others: 'Cover', 'More'." in reading.notes
    )
    assert len(read(content, sheet="MORE").series) == len(read(content, sheet="2").series) == 9
    with pytest.raises(FileError, match=r"no sheet 'x'\. Give `sheet`"):
        read(content, sheet="x")


def test_false_dimensions_are_ignored(read, workbook):
    content = edited(workbook(data=TABLE), SHEET, lambda xml: xml.replace(b"A1:B4", b"A1:A1"))
    assert read(content).series.to_dict() == EXPECTED


def test_formulas_that_were_never_calculated(read, workbook):
    with pytest.raises(FileError, match="Formulas with no saved result"):
        read(workbook(data=[["year", "flow"], [2001, "=1+1"], [2002, "=2+2"]]))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda xml: xml + b" " * 3_000_000, "unpacks to over 200 times"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "aaaa">]>' + xml, "XML entities"),
        (lambda xml: xml[:-80], "damaged"),
        (lambda xml: xml.replace(b'r="B4"', b'r="XFD1048576"'), "20,000,000 cells"),
    ],
)
def test_hostile_workbooks(read, workbook, edit, message):
    with pytest.raises(FileError, match=message):
        read(edited(workbook(data=TABLE), SHEET, edit))


def test_other_archives(read, workbook):
    with pytest.raises(FileError, match="damaged"):
        read(workbook(data=TABLE)[:-100])
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("word/document.xml", "")
    with pytest.raises(FileError, match="holds no table"):
        read(stream.getvalue())


@pytest.mark.parametrize(
    ("limit", "size", "message"),
    [
        ("MAX_BYTES", 10_000, "10,000 bytes unpacked"),
        ("MAX_FORMATTING_BYTES", 100, "100 bytes of formatting"),
        ("MAX_OBJECT_CELLS", 7, "7 cells"),
    ],
)
def test_large_workbooks_are_refused_unparsed(read, workbook, monkeypatch, limit, size, message):
    content = workbook(data=TABLE)
    monkeypatch.setattr(_limits, limit, size)
    monkeypatch.delattr("subprocess.Popen")
    with pytest.raises(FileError, match=message):
        read(content)


def test_a_large_file_is_refused_unread(tmp_path):
    with open(tmp_path / "large.csv", "wb") as stream:
        stream.truncate(_limits.MAX_BYTES + 1)
    with pytest.raises(FileError, match="limit is 250,000,000 bytes"):
        read_series(tmp_path / "large.csv")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([(b"1\n", 5_000_001)], "5,000,000 rows"),
        ([(b"1;", 16_385)], "16,384 columns"),
        ([(b"1;2\n", 2000), (b"1;", 16_000)], "20,000,000 cells"),
        ([(b"1;2\n", 200), (b";", 20_000_001)], "20,000,000 cells"),
    ],
)
def test_large_tables(read, parts, message):
    with pytest.raises(FileError, match=message):
        read(b"".join(text * count for text, count in parts))


@pytest.mark.parametrize(
    "row", [b"12 " * 99 + b"12\n", b"12," * 99 + b"12\n", b'"1", ' * 99 + b"1\n"]
)
def test_too_many_cells_are_refused_before_they_take_memory(read, monkeypatch, row):
    monkeypatch.setattr("skmodreg.io._formats._fields.MAX_CELLS", 100_000)
    content = row * 30_000
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match="100,000 cells"):
            read(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 6 * len(content)


def test_the_manual_states_the_limits():
    manual = (Path(__file__).parents[2] / "docs" / "input.md").read_text(encoding="utf-8")
    for name, limit in vars(_limits).items():
        assert not name.startswith("MAX_") or f"{limit:,}" in manual, name
