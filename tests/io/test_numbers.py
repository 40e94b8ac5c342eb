import pytest

from skmodreg.io import FileError


def table(cells, delimiter=";"):
    rows = [f'{year}{delimiter}"{cell}"' for year, cell in enumerate(cells, start=2001)]
    return "|".join([f"year{delimiter}y", *rows])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1,5", "1,234"], [1.5, 1.234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1234,567", "1,234"], [1234.567, 1.234]),
        (["1 001,125", "1,234"], [1001.125, 1.234]),
        (["1\u00a0234", "5\u202f678,5", "1'234"], [1234, 5678.5, 1234]),
        (["12,34,567", "1.5"], [1234567, 1.5]),
        (["1.5", "2,5"], [1.5, 2.5]),
        (["\u22125", "(6.5)", "7-", "+8", "\u20139"], [-5, -6.5, -7, 8, -9]),
        (["1.234e3", "1,5E-2", ".5", "5."], [1234, 0.015, 0.5, 5]),
        (["$5.50", "-$6", "($7)", "8 €", "$-9"], [5.5, -6, -7, 8, -9]),
        (["5%", "6,5 %"], [5, 6.5]),
        (["5 kg", "6.5kg"], [5, 6.5]),
        (["5 bep", "6 f", "7r", "8 E", "9 (revised)", "4¹⁾,²⁾"], [5, 6, 7, 8, 9, 4]),
        (["5*", "6²", "7 (p)", "8 [2]", "9 e"], [5, 6, 7, 8, 9]),
        (["\uff11\uff12\uff0e\uff15", "\u0661\u0662"], [12.5, 12]),
        (["0.1", "0.30000000000000004"], [0.1, 0.1 + 0.2]),
    ],
)
def test_spellings(read, cells, values):
    assert read(table(cells)).series.tolist() == values


@pytest.mark.parametrize(
    "cell", ["3m", "2 t", "1e999", "inf", "1.2.3", "12 34", "5+", "5-6", "--5", "1_000", "1\x002"]
)
def test_what_is_not_a_number_is_left_out(read, cell):
    reading = read(table(["1", "2", cell, "4"]))
    assert reading.series.tolist() == [1, 2, 4]
    assert reading.left_out["line"].tolist() == [4]


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["1,234", "2,500"], ";"),
        (["1,234", "2,500"], ","),
        (["1,234", "2,500"], "\t"),
        (["1,234", "987"], ";"),
        (["1,234", "987"], ","),
        (["1.234", "2.500"], ";"),
        (["1.234", "987"], "\t"),
        (["1,234", "1.5", "2,5"], ";"),
    ],
)
def test_ambiguous_marks_name_the_flag(read, cells, delimiter):
    text = table(cells, delimiter)
    with pytest.raises(FileError, match=rf"'{cells[0]}' \(line 2, column 'y'\).*decimal"):
        read(text)
    mark, other = cells[0][1], ".,".replace(cells[0][1], "")
    assert read(text, decimal=mark).series[2001] == 1.234
    assert read(text, decimal=other).series[2001] == 1234


def test_other_columns_settle_the_mark(read):
    assert read("year;y;z|2001;1,234;0,5|2002;2,500;1,5").series.tolist() == [1.234, 2.5]
    assert read("year;y;z|2001;1,234;0.5|2002;2,500;1.5").series.tolist() == [1234, 2500]


def test_dates_with_points_do_not_settle_the_mark(read):
    with pytest.raises(FileError, match="decimal"):
        read("month;y|01.2020;1,234|02.2020;2,500")


def test_likely_marks_are_taken_with_a_note(read):
    assert read(table(["1.234", "2.500"], ",")).series.tolist() == [1.234, 2.5]
    reading = read(table(["1.234", "2.500"], "\t"))
    assert reading.series[2001] == 1.234
    assert "decimal='comma'" in reading.notes[-1]


def test_a_wrong_flag_is_an_error_and_not_another_number(read):
    with pytest.raises(FileError, match=r"'0,125'.*decimal"):
        read(table(["0,125", "1,5"]), decimal="point")
