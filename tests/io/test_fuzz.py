# ruff: noqa: RUF001
"""Seeded fuzzing: a right answer or one clear line, whatever the file.

Set SKMODREG_FUZZ to multiply the number of files.
"""

import csv
import io
import os
import random
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from skmodreg.io import FileError

pytestmark = pytest.mark.filterwarnings("error")

SCALE = int(os.environ.get("SKMODREG_FUZZ", "1"))
TIMES = [
    (pd.Index(range(1985, 2025)), ["{}", "{}*", "{} г."]),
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
]
OPTIONS = [
    *[{}] * 6,
    *[{"by": 1}, {"time": 2}, {"value": 1}, {"time": "row"}, {"by": 3, "value": 2}],
    *[{"decimal": ","}, {"date_order": "ymd"}, {"delimiter": "space"}, {"encoding": "utf-16"}],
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
    for rng in seeds(300):
        rows, expected = messy_table(rng)
        content = workbook(data=rows) if rng.random() < 0.05 else as_csv(rows, rng)
        assert read(content).series.to_dict() == expected, content


def test_damaged_text(read):
    for rng in seeds(400):
        content = damage(as_csv(messy_table(rng)[0], rng), rng)
        check_answer_or_error(read, content, rng.choice(OPTIONS))


def test_tables_of_odd_cells(read):
    for rng in seeds(500):
        pools = [rng.sample(TOKENS, 3) for _ in range(rng.randint(1, 4))]
        rows = [[rng.choice(TOKENS) for _ in pools]]
        rows += [[rng.choice(pool) for pool in pools] for _ in range(rng.randint(0, 6))]
        text = "\n".join(map(rng.choice(",;").join, rows))
        check_answer_or_error(read, text.encode(), rng.choice(OPTIONS))


def test_damaged_workbooks(read, workbook):
    content = workbook(data=[["date", "y"], *([day, day.day / 8] for day in TIMES[3][0][:5])])
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for rng in seeds(60):
        check_answer_or_error(read, damage(content, rng), {})
        victim = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 8])
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, damage(part, rng) if name == victim else part)
        check_answer_or_error(read, stream.getvalue(), {})
