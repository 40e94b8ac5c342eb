import numpy as np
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
        (["850.50K", "1.2M", "3", "2.07B"], [850_500, 1_200_000, 3, 2_070_000_000]),
        (["1,1 Mio.", "900 Tsd.", "2 bn"], [1_100_000, 900_000, 2e9]),
        (["$5m", "($1.5m)"], [5e6, -1.5e6]),
        (["900k", "1.1m"], [900_000, 1_100_000]),
        (["5m", "6.5 m"], [5, 6.5]),
        (["273.15 K", "280 K"], [273.15, 280]),
        (["<1", "< 0.5", "≤4", ">100", "7"], [0.5, 0.25, 2, 100, 7]),
        (["4.0 (Unreliable)", "36.5#"], [4, 36.5]),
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


@pytest.mark.parametrize("form", ["{!r}", "{:.17e}", "{:.12f}", "{:.3f}", "{:.0f}"])
def test_numbers_are_the_floats_that_python_reads(read, form):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=3000) * 10.0 ** rng.integers(-30, 30, 3000) ** rng.integers(
        0, 2, 3000
    )
    cells = [form.format(number) for number in numbers.tolist()]
    cells += ["9007199254740993", "9007199254740993.01", "4503599627370496.50", "1e-400"]  # Ties.
    text = "|".join(["t,y", *(f"{time},{cell}" for time, cell in enumerate(cells))])
    assert read(text, missing="none").series.tolist() == [*map(float, cells)]


@pytest.mark.parametrize(
    "cells",
    [
        *(["5", code, "7", "6"] for code in ["-99", "-99.99", "-9.99", "-9999", "999.9", "1e20"]),
        *(["5", word, "7", "6"] for word in ["Suppressed", "not available", "(D)", "[c]", "***"]),
        ["5", "-999", "7", "6", "-99.9", "9999"],
        ["5", "Unreliable", "7", "6", "Unreliable", "Unreliable", "Missing", "Missing"],
    ],
)
def test_codes_for_missing_values(read, cells):
    reading = read(table(cells))
    assert reading.series.tolist() == [5, 7, 6]
    assert reading.left_out["cell"][0] == cells[1]


@pytest.mark.parametrize(
    "cells",
    [
        ["-950", "-999", "7"],
        ["-60", "-99", "80"],
        ["700", "999", "850"],
        ["3", "99", "5"],
        ["9.99", "99.99", "59.99"],
        ["0", "-1", "2", "-1"],
    ],
)
def test_a_code_among_its_like_is_a_value(read, cells):
    assert read(table(cells)).series.tolist() == [*map(float, cells)]


def test_minus_one_among_large_counts(read):
    assert read(table(["0", "-1", "80", "-1", "120"])).series.tolist() == [0, 80, 120]
    once = read(table(["0", "-1", "80", "120"]))
    assert len(once.series) == 4
    assert "give missing='-1'" in once.notes[-1]


@pytest.mark.parametrize(
    ("missing", "values"),
    [
        (None, [5, 0, 2.5, 7]),
        ("none", [5, -999, 0, 2.5, 7]),
        (0, [5, -999, 2.5, 7]),
        ([-999.0, "<5"], [5, 0, 7]),
    ],
)
def test_the_missing_option(read, missing, values):
    assert read(table(["5", "-999", "0,0", "<5", "7"]), missing=missing).series.tolist() == values


def test_words_can_be_named_as_missing(read):
    text = table(["5", "tbc", "tbc", "tbc", "7"])
    with pytest.raises(FileError, match=r"'tbc'.*`missing`"):
        read(text, value="y")
    assert read(text, missing="tbc").series.tolist() == [5, 7]
    assert "No cell of 'y' holds" in read(table(["5", "7"]), missing=-99).notes[-1]


@pytest.mark.parametrize("form", ["{!r}", "{:.17e}", "{:.25f}"])
def test_many_numbers_of_one_shape_are_exact_too(read, form):
    cells = [
        form.format(number) for number in np.random.default_rng(0).uniform(1, 9, 3000).tolist()
    ]
    assert read("|".join(["y", *cells])).series.tolist() == [*map(float, cells)]
