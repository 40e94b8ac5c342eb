# ruff: noqa: RUF001
"""Encodings, delimiters and what surrounds a table."""

import csv
import io

import pandas as pd
import pytest

from skmodreg.io import FileError, read_series

ROWS = "2001,1250.5|2002,-3.25|2003,7|2004,12000.75"
CLEAN = f"year,flow|{ROWS}|"
EXPECTED = pd.Series([1250.5, -3.25, 7, 12000.75], pd.Index([2001, 2002, 2003, 2004], name="year"))


def assert_clean(reading, named=True):
    expected = EXPECTED.rename("flow")
    pd.testing.assert_series_equal(reading.series, expected, check_names=named, check_exact=True)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN[:-1],
        CLEAN.replace("|", "\r\n"),
        CLEAN.replace("|", "\r"),
        CLEAN.replace("|", "|| |"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("|", ",,|") + ",,,|",
        "," + CLEAN.replace("|", "|,"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        '"' + CLEAN.replace(",", '","').replace("|", '"|"') + '"',
        "sep=;|" + CLEAN.replace(",", ";"),
        f"```csv|{CLEAN}```|",
        f"River flow, 2001-2004||{CLEAN}|Source: the office, 2005|* provisional",
        f"2005||{CLEAN}",
        f"# Exported: 2017-07-11|# Rows: 4|{CLEAN}",
        f'# "Flow, 2001|#|% 5, 6|// year, or so, flow|{CLEAN}# The end, 2005',
        f"# A river|# year,flow|{ROWS}",
        f"% A river in 2005|% year, flow|{ROWS}".replace("1,", "1 ")
        .replace("2,", "2 ")
        .replace("3,", "3 ")
        .replace("4,", "4 "),
        "# Note|" * 300 + CLEAN,
        CLEAN.replace("|2003", "|# 2002,5|# A new gauge, 3 m, 5 km upstream|2003"),
        CLEAN.replace(",", " ").replace("|2003", "|# 2002 5 was wrong|2003"),
        f"Exported,2017-07-11|Rows,4|{CLEAN}",
        f"When,How much|{CLEAN}",
        f"year,flow|,(m3/s)|{ROWS}",
        f"year,flow|yr,m3/s|{ROWS}".replace("yr", "-"),
        f"year,|,flow|{ROWS}",
        f"{CLEAN}Total,13255|",
        f"{CLEAN}2001-2004,13255|",
        f"{CLEAN}|1,provisional|2,revised|3,estimated",
        f"{CLEAN}|year,level|2001,3|2002,4",
        CLEAN.replace("|2003", "|year,flow|2003"),
        f"{CLEAN}\x1a",
        'year,flow,note|2001,1250.5,"two|lines"|2002,-3.25,a;b|2003,7,5" pipe|2004,12000.75,',
        "flow,year|1250.5,2001|-3.25,2002|7,2003|12000.75,2004",
        "year,flow|2004,12000.75|2002,-3.25|2003,7|2001,1250.5",
        ",year,flow|0,2001,1250.5|1,2002,-3.25|2,2003,7|3,2004,12000.75",
        '"year" "flow"|"1" 2001 1250.5|"2" 2002 -3.25|"3" 2003 7|"4" 2004 12000.75',
        "year;flow|2001 г.;1 250,5|2002¹;−3,25|2003 1);7*|2004 (p);12\u00a0000,75",
    ],
)
def test_each_form_gives_the_clean_series(read, text):
    assert_clean(read(text))


def test_a_mark_in_a_title_is_not_the_delimiter(read):
    assert read("Flow; yearly|year,y|2001,1|2002,3|2003,4").series.tolist() == [1, 3, 4]


@pytest.mark.parametrize(
    "comment", ["# mean by year", "#        date  mean  trend", "# Two words", "# a b c d"]
)
def test_the_words_of_a_comment_are_no_headings(read, comment):
    reading = read(f"{comment}|2001  5.5  5.0|2002  6.5  6.0")
    assert (reading.time, reading.value) == ("column 1", "column 2")


def test_labels_and_headings_may_start_like_comments(read):
    wide = "Item,2001,2002,2003|# of shops,5,6,7|% of sales,1,2,4"
    assert read(wide, value="% of sales").series.tolist() == [1, 2, 4]
    assert read("#,year,y|#1,2001,5|#2,2002,7").series.to_dict() == {2001: 5, 2002: 7}
    assert read("% change,year|5,2001|7,2002").value == "% change"
    assert read("# year,y|2001,5|2002,7", time="# year").time == "year"
    assert read("# STN,YYYYMMDD,  TG|260,20000101, 61|260,20000102, 73").value == "TG"


@pytest.mark.parametrize("mark", ["#", "# ", "% ", "// "])
def test_a_row_that_is_commented_out_stays_out(read, mark):
    assert read(f"{mark}2000,1|2001,5|{mark}2002,6|2003,7").series.to_dict() == {2001: 5, 2003: 7}


def test_columns_lined_up_with_spaces(read):
    lines = [
        "Year  Mean temp   Rain fall",
        "2001       10.5        80.5",
        "2002                   70.5",
        "2003       13.5",
        "2004       12.5        60.5",
    ]
    text = "|".join(lines)
    assert read(text).series.to_dict() == {2001: 10.5, 2003: 13.5, 2004: 12.5}
    assert read(text, value="rain fall").series.to_dict() == {2001: 80.5, 2002: 70.5, 2004: 60.5}
    touching = "t a b|1   0.5   1.5|2   0.2-999.9|3  -0.1   2.5|4-999.9  -3.5"
    assert read(touching).series.to_dict() == {1: 0.5, 2: 0.2, 3: -0.1}


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
@pytest.mark.parametrize("odd", ["", 'a "b"'])
def test_many_labels_are_those_that_the_csv_module_wrote(read, quoting, odd):
    names = [
        "a",
        "a,b",
        "two\nlines",
        "Омск",
        " padded\u00a0",
        "x" * 70,
        "x" * 69 + "y",
        "abcdefghi",
    ]
    names += ["abcdefghj", odd or "plain"]
    rows = [[names[row % 10], row // 10, row + 0.5] for row in range(3000)]
    text = io.StringIO()
    csv.writer(text, quoting=quoting).writerows([["site", "t", "y"], *rows, ["a", 300, "NA"]])
    reading = read(text.getvalue().encode(), by="site")
    assert reading.series.to_dict() == {(" ".join(site.split()), t): y for site, t, y in rows}
    assert reading.left_out["line"].tolist() == [3302]


def test_markdown_table(read):
    rows = [row.replace(",", " | ") for row in ["year,flow", "---,---:", *ROWS.split("|")]]
    assert_clean(read("".join(f"| {row} |\n" for row in rows).encode()))


@pytest.mark.parametrize(
    "text", [ROWS, f"River flow|{ROWS}", f"Released,1 May 2024|{ROWS}", ROWS.replace(",", "\t")]
)
def test_no_header(read, text):
    reading = read(text)
    assert_clean(reading, named=False)
    assert (reading.time, reading.value) == ("column 1", "column 2")


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("ГОД,Сток", name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]]
    + [("Год,Сток", "utf-32"), ("Год,Сток", "cp1251"), ("Рік,Стік", "cp1251"), ("年,流量", "utf-8")]
    + [("Année,Débit à Genève", "cp1252"), ("Jahr,Größe in €", "cp1252"), ("year,€", "cp1252")]
    + [("date,temp °C", "cp1252"), ("t,µg/m³", "cp1252"), ("Año,Población", "cp1252")]
    + [
        ("日付,来客数", "cp932"),
        ("日期,销售额", "gbk"),
        ("日期,銷售額", "big5"),
        ("연도,인구", "cp949"),
    ]
    + [("Rok,Sprzedaż ogółem", "cp1250"), ("έτος,ροή", "cp1253"), ("ГОД,СТОК", "cp1251")],
)
def test_encodings(read, header, encoding):
    reading = read(f"{header}|{ROWS}".replace("|", "\r\n").encode(encoding))
    assert_clean(reading, named=False)
    assert f"{reading.time},{reading.value}" == header
    assert any("`encoding`" in note for note in reading.notes) != encoding.startswith("utf")


def test_encoding_option(read):
    content = f"έτος,ροή|{ROWS}".replace("|", "\n").encode("cp1253")
    assert read(content, encoding="cp1253").value == "ροή"
    with pytest.raises(FileError, match=r"Line 1 is not valid utf-8.*`encoding`"):
        read(content, encoding="utf-8")


def test_a_stray_byte_does_not_change_the_encoding(read):
    reading = read(f"Год,Сток|{ROWS}|".replace("|", "\n").encode() + b"note \xe9\n")
    assert reading.value == "Сток"
    assert any("not UTF-8, first on line 6" in note for note in reading.notes)
    assert reading.left_out["cell"].tolist() == ["note é"]


def test_an_error_mentions_a_guessed_encoding(read):
    with pytest.raises(FileError, match=r"no column 'Сток'.*`encoding`"):
        read("Год,Сток\n2001,5".encode("iso8859-5"), value="Сток")


def test_a_name_typed_in_an_ascii_locale(read):
    typed = "сток".encode().decode("ascii", "surrogateescape")
    assert read(f"Год,Сток|{ROWS}", value=typed).value == "Сток"


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("flow|5.5|4|9", {}, [5.5, 4, 9]),
        ("5.5|4|9", {}, [5.5, 4, 9]),
        ("flow|1999|2005|1987", {}, [1999, 2005, 1987]),
        ("x|3|4|5", {}, [3, 4, 5]),
        ("flow|5,5|4,25|9,1", {}, [5.5, 4.25, 9.1]),
        ("flow|1,5|2,25|3,1", {"decimal": "comma"}, [1.5, 2.25, 3.1]),
        ("5,5|4|9,1", {}, [5.5, 4, 9.1]),
        ("5,5|4,2|9,1", {"decimal": ","}, [5.5, 4.2, 9.1]),
        ("flow, m3|5,5|4|9,1", {}, [5.5, 4, 9.1]),
        ("flow|1,5|2,25|7,1", {}, [1.5, 2.25, 7.1]),
        ("flow|1,250.5|1,100.5|1,900.5", {}, [1250.5, 1100.5, 1900.5]),
        ("river flow|1 250|1 100|980", {}, [1250, 1100, 980]),
        ("site,flow|a,5|b,4|c,9|Total,18", {}, [5, 4, 9]),
        ("year,flow|2001,5|2002,4|2003,9", {"time": "row", "value": "flow"}, [5, 4, 9]),
    ],
)
def test_values_alone_are_numbered(read, text, options, values):
    reading = read(text, **options)
    assert reading.time == "row"
    assert reading.series.to_dict() == dict(enumerate(values, start=1))


def test_a_column_that_is_nearly_all_missing(read):
    rows = (f"{time},{time if time in (7, 4321) else 'NA'}" for time in range(5000))
    assert read("|".join(["t,y", *rows])).series.to_dict() == {7: 7, 4321: 4321}


def test_a_missing_value_keeps_its_number(read):
    assert read("flow|NA|4|#DIV/0!|9").series.to_dict() == {2: 4, 4: 9}


def test_rows_left_out_are_counted_with_their_lines(read):
    rows = [f"{year},1" for year in range(2006, 2016)]
    text = ["Flow", "", "year,flow", "2001,about 5", "2002,", "2003,..", ",4", "2oo5,1", *rows]
    reading = read("|".join([*text, "Total,15", "Source: us"]))
    assert list(reading.series.index) == list(range(2006, 2016))
    assert reading.left_out.to_numpy().tolist() == [
        [1, "above the table", "Flow"],
        [4, "whose value is not a number", "about 5"],
        [5, "with no value", ""],
        [6, "with no value", ".."],
        [7, "with no time", ""],
        [8, "whose time cannot be read", "2oo5"],
        [19, "below the table", "Total"],
        [20, "below the table", "Source: us"],
    ]
    assert "Left out 2 rows with no value, the first on line 5." in reading.notes


def test_lines_count_those_inside_quotes(read):
    reading = read('year,flow,note|2001,1,"a|b|c"|2002,,|2003,2,')
    assert reading.left_out["line"].tolist() == [5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (" |,,|", "empty"),
        ("year,flow|", "only a header"),
        ("some|plain|words", "no numbers"),
        ("year,flow|2001,|2002,", "no values"),
        ("x,y|1,|2,|4,", "no values"),
        ("t,y|1,low|2,high", "No column of numbers.*'low'"),
        ("date,y|soon,1|later,2", r"'soon' \(line 2, column 'date'\) cannot be read as a time"),
        ("t,y|1,1|2,a|3,b|4,2|5,3", "'a' .* cannot be read as a number, nor can 1 more"),
        ("year,y|2001,1|2002,2|" + "later,3|" * 11, "'later' .* cannot be read as a time"),
        ("year,flow|2001,5,5|2002,6,25", "Line 2 has 3 fields, but the header has 2"),
        ("year,flow|2001,900|2002,1,250|2003,800", "Line 3 has 3 fields"),
        ('year,flow|2001,1|2002,"2|2003,3|2004,4', "Line 3 has a quotation mark"),
        ('year,flow|2001,1|2002,"2|2003,3|2004,"4|2005,5', "Line 3 has a quotation mark"),
        ("5,5|4,2|9,1", "one number or two.*decimal='comma'.*delimiter='comma'"),
        ("flow, m3|5,5|4,25|9,1", "one number or two"),
        ("t y|1 120|2 135|5 190", "one number or two.*delimiter='space'"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "workbook is damaged"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><table>", "HTML"),
        (b'{"year": 2001}', "JSON"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_bad_files(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"delimiter": ";;"},
        {"decimal": "x"},
        {"date_order": "dym"},
        {"sheet": 1},
    ],
)
def test_bad_options_are_named(read, options):
    with pytest.raises(FileError, match=f"`{next(iter(options))}`"):
        read(CLEAN, **options)


def test_delimiter_option(read):
    assert_clean(read(CLEAN.replace(",", "~"), delimiter="~"))
    assert_clean(read(CLEAN.replace(",", "\t"), delimiter="TAB"))


def test_paths(tmp_path):
    path = tmp_path / "сток (2).XLSX"
    with pytest.raises(FileError, match=r"сток \(2\).XLSX: No such file"):
        read_series(path)
    with pytest.raises(FileError, match=tmp_path.name):
        read_series(tmp_path)
    path.write_text(CLEAN.replace("|", "\n"))
    assert_clean(read_series(str(path)))


def test_messages_cannot_steer_a_terminal(read):
    with pytest.raises(FileError) as error:
        read('t,"y|\x1b[2J"|1,' + "z" * 5000)
    assert str(error.value).isprintable()
    assert len(str(error.value)) < 200
