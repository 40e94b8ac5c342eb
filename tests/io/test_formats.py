"""Compressed files, zip archives, JSON and Parquet."""

import bz2
import gzip
import json
import lzma
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from skmodreg.io import FileError, _limits

CSV = b"year,y\n2001,1.234\n2002,987\n"
EXPECTED = {2001: 1.234, 2002: 987}
RECORDS = [{"year": 2001, "y": 1.234}, {"year": 2002, "y": 987}]
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress]


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compressed_files(read, workbook, compress):
    for content in (CSV, json.dumps(RECORDS).encode()):
        assert read(compress(content)).series.to_dict() == EXPECTED
    with pytest.raises(FileError, match="damaged or cut short"):
        read(compress(CSV)[:-9])


def test_the_limit_is_on_the_bytes_unpacked(read, zipped, monkeypatch):
    content = CSV + b"2003,5\n" * 2000
    monkeypatch.setattr(_limits, "MAX_BYTES", 10_000)
    for packed in [*(compress(content) for compress in COMPRESSORS), zipped({"a.csv": content})]:
        with pytest.raises(FileError, match="10,000 bytes unpacked"):
            read(packed)


def test_packing_within_packing(read, zipped, workbook):
    book = workbook(Other=[[1, 2]], Data=[["year", "y"], *map(list, EXPECTED.items())])
    assert read(zipped({"a.xlsx": book}), sheet="data").series.to_dict() == EXPECTED
    twice = zipped({"a.csv.gz": gzip.compress(CSV)})
    assert read(twice).series.to_dict() == EXPECTED
    with pytest.raises(FileError, match="packed over 3 times"):
        read(gzip.compress(gzip.compress(twice)))


@pytest.mark.parametrize(
    "others",
    [
        {},
        {"__MACOSX/._data.csv": CSV * 9, "folder/": "", "report.pdf": CSV * 9},
        {"Metadata_Country.csv": CSV * 9, "README.txt": CSV * 9},
        {"units.csv": "a,1"},
    ],
)
def test_the_main_table_of_a_zip(read, zipped, others):
    assert read(zipped(others | {"data.csv": CSV})).series.to_dict() == EXPECTED


def test_a_zip_of_several_tables_asks_which(read, zipped):
    content = zipped({"in/a.csv": CSV.replace(b"987", b"654"), "in/b.csv": CSV})
    with pytest.raises(FileError, match=r"Give `table` one of 'in/a.csv', 'in/b.csv'"):
        read(content)
    for name in ("in/b.csv", "B.csv", 2):
        assert read(content, table=name).series.to_dict() == EXPECTED


@pytest.mark.parametrize(
    "document",
    [
        RECORDS,
        {"count": 2, "updated": "2024-01-31", "observations": RECORDS},
        [{"page": 1, "updated": "2024-01-31"}, RECORDS],
        {"Results": {"series": [{"id": "A", "data": RECORDS}]}},
        [{"site": {"id": "A"}, "notes": [{}], **record} for record in RECORDS],
        [{"date": "2001", "value": "1.234"}, {"date": "2002", "value": "987.0"}, {"date": "2003"}],
        [["year", "y"], [2001, 1.234], [2002, 987], [2003, None]],
        {"unit": "m", "yearly": {"year": [2001, 2002], "y": [1.234, 987]}},
    ],
)
def test_json(read, document):
    assert read(json.dumps(document, indent=1).encode()).series.to_dict() == EXPECTED


def test_json_as_pandas_writes_it(read):
    frame = pd.DataFrame({"date": pd.date_range("2020-01-30", periods=3), "y": [1.5, 2.0, 4.25]})
    for lines in (False, True):
        text = frame.to_json(orient="records", lines=lines, date_format="iso")
        assert read(text.encode()).series.to_dict() == dict(frame.to_numpy())


def test_nested_series_get_their_labels(read):
    document = {"series": [{"id": name, "unit": "m", "data": RECORDS} for name in "AB"]}
    series = read(json.dumps(document).encode(), by="id").series
    assert series["A"].to_dict() == series["B"].to_dict() == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"low": 5, "high": 7}', "JSON, but no table"),
        ('{"a": 1}\n1\n1\n', "damaged on line 2"),
        ('{"a": {"id": ["a", "b"], "size": [1, 6]}, "value": [1, 2, 3, 4, 5, 6]}', "most of it"),
        ('[{"year": 2001, "y": 5},\n{"year": 20', "JSON, but it is damaged on line 2"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(5),
)
def test_json_that_is_no_table(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text.encode())


@pytest.mark.parametrize(
    "times",
    [
        pd.Index([2001, 2002, 2003]),
        pd.period_range("2020-11", periods=3, freq="M"),
        pd.date_range("2020-01-01", periods=3, freq="90min", tz="UTC"),
        pd.to_timedelta([0, 90, 2000], "min"),
    ],
)
def test_parquet(read, times):
    frame = pd.DataFrame({"tags": [[1], [], [2]], "y": [0.1 + 0.2, np.nan, 1.234]}, times)
    for saved in (frame.rename_axis("time"), frame.reset_index(names="time")):
        assert read(saved.to_parquet()).series.to_dict() == frame["y"].dropna().to_dict()


def test_parquet_of_decimals_and_labels(read):
    frame = pd.DataFrame({"site": ["007", "007"], "year": [2001, 2002]})
    content = frame.assign(y=[Decimal("1.234"), Decimal(987)]).to_parquet()
    assert read(content, by="site").series["007"].to_dict() == EXPECTED


def test_parquet_that_is_too_large_or_lacks_its_library(read, monkeypatch):
    content = pd.DataFrame(RECORDS).to_parquet()
    monkeypatch.setattr(_limits, "MAX_CELLS", 3)
    with pytest.raises(FileError, match="limit is 3 cells"):
        read(content)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(FileError, match=r"Parquet.*skmodreg\[parquet\]"):
        read(content)
