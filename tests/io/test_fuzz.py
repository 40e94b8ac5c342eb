# ruff: noqa: RUF001
"""Seeded fuzzing: a right answer or one clear line, whatever the file.

Set SKMODREG_FUZZ to multiply the number of files.
"""

import bz2
import csv
import gzip
import io
import json
import lzma
import os
import random
import re
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from skmodreg.io import FileError

pytestmark = pytest.mark.filterwarnings("error")

SCALE = int(os.environ.get("SKMODREG_FUZZ", "1"))
TIMES = [
    (pd.Index(range(1985, 2025)), ["{}", "{}*", "{} г.", "FY{}"]),
    (pd.period_range("1998Q3", periods=40, freq="Q"), ["%YQ%q", "Q%q %Y", "%Y-Q%q"]),
    (pd.period_range("1998-11", periods=40, freq="M"), ["%Y-%m", "%b-%y", "%m/%Y", "%YM%m"]),
    (pd.date_range("2020-02-13", periods=40), ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%b %d, %Y"]),
    (pd.date_range("2020-02-28", periods=40, freq="5h"), ["%Y-%m-%dT%H:%M", "%d/%m/%Y %I:%M %p"]),
]
TOKENS = [
    *'",;\t\n\r\0|-+.:/()% \u00a0\ufeffİſ²٣',
    *["", "1e999", "9" * 30, "0000", "9999", "2020", "Q5", "IV", "Jan", "NA", "Total", "year"],
    *["31/02/2020", "00/00/00", "0000-00", "9999-12-31 24:00", "2020-W60", "1,234", "+99:99"],
    *["month", "day", "date", "row", "10:30", "2020-01-01T01:00Z", "sep=", "2020Q1", "202001"],
    *["#", "# year", "<1", "5K", "-999", "2020-S3", "FY11", "M13", "2020-400", "Suppressed", "1"],
]
KEYS = [["year", "y", "", "z"], ["columns", "data", "index"], ["2001", "2002", "0"], ["key", "t"]]
OPTIONS = [
    *[{}] * 6,
    *[{"by": 1}, {"time": 2}, {"value": 1}, {"time": "row"}, {"by": 3, "value": 2}],
    *[{"decimal": ","}, {"date_order": "ymd"}, {"delimiter": "space"}, {"encoding": "utf-16"}],
    *[{"table": 2}, {"missing": ["NA", 0]}, {"time": "1+2"}, {"extra_columns": [2]}],
    *[{"header": 1}, {"header": 3}, {"header": "none"}, {"header": 2, "rows": "4:9"}],
    *[{"rows": "2:"}, {"rows": "3:3"}, {"cells": "B1:C9"}, {"cells": "B:B", "header": 1}],
    *({"time_format": form} for form in ["%Y", "%d/%m/%y", "%H:%M%z", "%Q", "excel", "unix", "ns"]),
    {"time": "1+2", "time_format": "%Y %m"},
]


def messy_table(rng):
    """Return rows as someone might lay them out, and the series that they hold."""
    times, forms = rng.choice(TIMES)
    times, form = times[: rng.randint(4, 40)], rng.choice(forms)
    values = [round(rng.uniform(-1, 2) * 10 ** rng.randint(0, 7), 2) for _ in times]
    decimal, thousands = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0")])
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [
        [
            form.format(time) if "{" in form else time.strftime(form),
            f"{value:,.2f}".translate(marks),
        ]
        for time, value in zip(times, values, strict=True)
    ]
    if rng.random() < 0.3:
        rows.reverse()
    header = rng.choice([None, ["Period", "Flow, m3"], ["КОГДА", "Сток"], ["", "flow"]])
    rows = [header, *rows] if header else rows
    if rng.random() < 0.25:
        rows = [list(row) for row in zip(*rows, strict=True)]
    elif rng.random() < 0.3:
        rows = [[*row, rng.choice(["ok", "see p. 4; or ask", 'the "new" gauge'])] for row in rows]
    rows.insert(rng.randint(0, len(rows)), [])
    above = rng.sample([["Table 3. Flow, 1985-2024"], [], ["Отчёт"], ["As of 1 May 2024"]], 2)
    below = rng.sample([["Source: the office, 2024"], [], ["1) provisional; revised"]], 2)
    return above * rng.randint(0, 1) + rows + below, dict(zip(times, values, strict=True))


def as_csv(rows, rng):
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=rng.choice(",;\t"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    )
    width = max(map(len, rows)) * rng.randint(0, 1)
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1251"])
    return text.getvalue().encode(encoding, errors="replace")


def damage(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 6)):
        start = rng.randrange(len(content) + 1)
        insert = rng.choice([rng.randbytes(1), rng.choice(TOKENS).encode(), content[:start][-30:]])
        content[start : start + rng.choice([0, 1, 1, 10, 1000])] = insert
    return bytes(content)


def check_answer_or_error(read, content, options):
    try:
        reading = read(content, **options)
    except FileError as error:
        lines = [str(error)]
    else:
        assert len(reading.series) > 0
        assert np.isfinite(reading.series).all()
        assert reading.series.index.is_monotonic_increasing
        assert not reading.series.index.to_frame().isna().any(axis=None)
        lines = reading.notes
    assert not re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", "".join(lines))
    assert all(len(line) < 800 for line in lines)


def seeds(count):
    return (random.Random(seed) for seed in range(count * SCALE))


def test_every_layout_gives_the_series(read, workbook):
    for rng in seeds(200):
        rows, expected = messy_table(rng)
        content = workbook(data=rows) if rng.random() < 0.05 else as_csv(rows, rng)
        assert read(content).series.to_dict() == expected, content


def test_the_flags_find_a_table_in_any_surroundings(read, workbook):
    forms = ["%d%b%Y", "day %j of %Y", "%y%m%d", "%m/%d/%y", "%Y_%d_%m"]
    for rng in seeds(60):
        days, form = pd.date_range("2020-02-03", periods=rng.randint(3, 30)), rng.choice(forms)
        expected = {day: rng.randint(100, 900) / 4 for day in days}
        table = [["when", "y"], *([day.strftime(form), str(y)] for day, y in expected.items())]
        above, below = (messy_table(rng)[0] for _ in range(2))
        rows = [*above, *([rng.choice(["7", "x"]), *row, "2001"] for row in table), *below]
        content = workbook(data=rows) if rng.random() < 0.05 else as_csv(rows, rng)
        first, last = len(above) + 1, len(above) + len(table)
        for options in (
            {"cells": f"B{first}:C{last}", "header": first},
            {"rows": f"{first + 1}:{last}", "header": "none", "time": 2, "value": 3},
        ):
            assert read(content, time_format=form, **options).series.to_dict() == expected, content


def test_damaged_text(read):
    for rng in seeds(300):
        content = damage(as_csv(messy_table(rng)[0], rng), rng)
        check_answer_or_error(read, content, rng.choice(OPTIONS))


def test_tables_of_odd_cells(read):
    for rng in seeds(500):
        pools = [rng.sample(TOKENS, 3) for _ in range(rng.randint(1, 4))]
        rows = [[rng.choice(TOKENS) for _ in pools]]
        rows += [[rng.choice(pool) for pool in pools] for _ in range(rng.randint(0, 6))]
        text = "\n".join(map(rng.choice(",;").join, rows))
        check_answer_or_error(read, text.encode(), rng.choice(OPTIONS))


@pytest.fixture(scope="module")
def formats(spreadsheets, zipped):
    """For each format but plain text, a function that saves a header and rows."""

    def text(rows):
        stream = io.StringIO()
        csv.writer(stream).writerows(rows)
        return stream.getvalue().encode()

    def records(rows):
        return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]

    return spreadsheets | {
        "gz": lambda rows: gzip.compress(text(rows), mtime=0),
        "bz2": lambda rows: bz2.compress(text(rows)),
        "xz": lambda rows: lzma.compress(text(rows), preset=0),
        "zip": lambda rows: zipped({"README.txt": "Words", "data/flow.csv": text(rows)}),
        "json": lambda rows: json.dumps({"count": 1, "data": records(rows)}).encode(),
        "jsonl": lambda rows: "\n".join(map(json.dumps, records(rows))).encode(),
        "parquet": lambda rows: pd.DataFrame(records(rows)).to_parquet(),
    }


FORMATS = ["xlsx", "xls", "ods", "gz", "bz2", "xz", "zip", "json", "jsonl", "parquet"]


def tidy_table(rng):
    times, forms = rng.choice(TIMES[1:3])
    times, form = times[: rng.randint(4, 40)], rng.choice(forms)
    values = [rng.uniform(-1, 2) * 10 ** rng.randint(-9, 9) for _ in times]
    values = [float(f"{value:.{rng.randint(2, 15)}g}") for value in values]
    rows = [[time.strftime(form), "a, b", value] for time, value in zip(times, values, strict=True)]
    return [["Period", "Site", "Сток"], *rows], dict(zip(times, values, strict=True))


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_series(read, formats, name):
    for rng in seeds(4):
        rows, expected = tidy_table(rng)
        assert read(formats[name](rows)).series.to_dict() == expected


@pytest.mark.parametrize("name", FORMATS)
def test_damaged_formats(read, formats, name, capfd):
    for rng in seeds(15):
        rows, expected = tidy_table(rng)
        content = formats[name](rows)
        check_answer_or_error(read, damage(content, rng), rng.choice(OPTIONS))
        if name in ("gz", "bz2", "xz", "zip"):  # A checksum leaves no room for a wrong answer.
            flipped = bytearray(content)
            flipped[rng.randrange(12, len(content))] ^= 1 << rng.randrange(8)
            with suppress(FileError):
                assert read(bytes(flipped)).series.to_dict() == expected
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["xlsx", "ods"])
def test_damaged_parts_of_workbooks(read, formats, zipped, name, capfd):
    for rng in seeds(20):
        with zipfile.ZipFile(io.BytesIO(formats[name](tidy_table(rng)[0]))) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        victim = rng.choice([*parts, *[max(parts, key=lambda name: parts[name].count(b"row"))] * 8])
        check_answer_or_error(read, zipped(parts | {victim: damage(parts[victim], rng)}), {})
    assert capfd.readouterr() == ("", "")


def test_odd_json(read):
    def node(rng, depth):
        kind = rng.randrange(4) if depth else 0
        if kind == 0:
            return rng.choice(
                [None, True, 1.5, 1_600_000_000_000, 2001, 2002, "2020-01", rng.choice(TOKENS)]
            )
        children = [node(rng, depth - 1) for _ in range(rng.randint(0, 4))]
        return children if kind == 1 else dict(zip(rng.choice(KEYS), children, strict=False))

    for rng in seeds(150):
        document = [node(rng, rng.randint(1, 3)) for _ in range(rng.randint(1, 4))]
        check_answer_or_error(read, json.dumps(document).encode(), rng.choice(OPTIONS))
