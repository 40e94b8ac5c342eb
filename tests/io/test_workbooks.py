"""xlsx files, and the limits of size."""

import io
import zipfile
from datetime import date, datetime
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
    series = read(workbook(edit, data=[[time, 1] for time in times])).series
    assert list(series.index) == times


def test_dates_shown_as_months_are_months(read, workbook):
    def show_months(book):
        for cell in book["data"]["A"]:
            cell.number_format = "[$-409]mmm\\-yy;@"

    series = read(workbook(show_months, data=[[date(2020, 1, 1), 1], [date(2020, 2, 1), 5]])).series
    assert series.index.equals(pd.period_range("2020-01", periods=2, freq="M"))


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
        ("MAX_FITTING_BYTES", 100, "100 bytes of formatting"),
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


def test_the_manual_states_the_limits():
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    for name, limit in vars(_limits).items():
        assert not name.startswith("MAX_") or f"{limit:,}" in manual, name
