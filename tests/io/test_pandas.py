"""What pandas writes comes back as it was, and JSON stays within its limits."""

import gzip
import json
import tracemalloc

import pandas as pd
import pytest

from skmodreg.io import FileError

VALUES = [12.5, 3.25, 11.75, 7.0, 9.5]
TIMES = {
    "years": pd.RangeIndex(1990, 1995),
    "gaps": pd.Index([0, 1, 3, 4, 7]),
    "days": pd.date_range("2020-01-30", periods=5),
    "early": pd.date_range("1969-11-01", periods=5, freq="MS"),
    "minutes": pd.date_range("2020-01-30", periods=5, freq="7min"),
    "early hours": pd.date_range("1975-01-01", periods=5, freq="h"),
}
RECORDS = [{"year": 2001, "y": 5}, {"year": 2002, "y": 7}]
pytestmark = pytest.mark.filterwarnings("ignore:.*epoch")  # pandas means to drop that format.


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("dates", ["epoch", "iso"])
def test_json_in_any_orient(read, times, dates):
    frame = pd.DataFrame({"sales": VALUES, "cost": VALUES[::-1]}, times)
    flat = frame.reset_index(names="date")
    orients = ["split", "index", "columns", *(["table"] if dates == "iso" else [])]
    forms = [(one, orient) for one in (frame, frame[["sales"]], flat) for orient in orients]
    forms += [(flat, "records"), (frame["sales"], "split"), (frame["sales"], "index")]
    forms += [(flat[["date", "sales"]], "values")]
    for saved, orient in forms:
        text = saved.to_json(orient=orient, date_format=dates)
        assert read(text.encode()).series.to_dict() == frame["sales"].to_dict(), text


@pytest.mark.parametrize(
    "times",
    [
        *TIMES.values(),
        *(pd.period_range("2020-01", periods=5, freq=freq) for freq in ["Q-JUN", "W", "Y-MAR"]),
        pd.date_range("2020-10-24 22:00", periods=5, freq="2h", tz="Europe/Berlin"),
    ],
)
def test_parquet_keeps_its_index(read, times):
    frame = pd.DataFrame({"sales": VALUES, "cost": VALUES[::-1]}, times)
    reading = read(frame.to_parquet())
    assert reading.series.to_dict() == frame["sales"].to_dict()
    assert getattr(reading.series.index, "tz", None) == getattr(times, "tz", None)


@pytest.mark.parametrize("start", [1990, pd.Timestamp("2020-01-01")])
def test_intervals_in_parquet_are_read_as_their_starts(read, start):
    frame = pd.DataFrame({"sales": VALUES}, pd.interval_range(start, periods=5, name="time"))
    for saved in (frame, frame.reset_index()):
        reading = read(saved.to_parquet())
        assert reading.series.to_dict() == dict(zip(frame.index.left, VALUES, strict=True))
        assert "Each interval of 'time' is read as its start." in reading.notes


def test_a_typed_quarter_is_of_the_fiscal_year(read):
    frame = pd.DataFrame({"y": VALUES}, pd.period_range("2020Q4", periods=5, freq="Q-MAR"))
    assert read(frame.to_parquet()).span_of("2021Q1")[0] == pd.Timestamp("2020-04-01")


@pytest.mark.parametrize("orient", ["split", "table", "parquet"])
def test_an_index_of_several_levels(read, orient):
    index = pd.MultiIndex.from_product([["a", "b"], TIMES["days"]], names=["site", "date"])
    frame = pd.DataFrame({"y": VALUES * 2}, index)
    saved = frame.to_parquet() if orient == "parquet" else frame.to_json(orient=orient).encode()
    assert read(saved, by=1).series.to_dict() == frame["y"].to_dict()


def test_other_tables_in_json_are_named_and_can_be_chosen(read):
    document = {"yearly": RECORDS * 2, "rain": [{"date": "2001-05-06", "mm": 3}] * 2}
    content = json.dumps(document).encode()
    assert any("left out 2 records" in note and "'rain'" in note for note in read(content).notes)
    assert read(content, table="rain").value == "mm"


def test_pairs_of_several_series_get_their_labels(read):
    pairs = [[1_700_000_000, "5"], [1_700_000_060, "7"]]
    document = {"result": [{"metric": {"job": job}, "values": pairs} for job in "ab"]}
    series = read(json.dumps(document).encode(), by="metric.job").series
    assert series["b"].to_dict() == {pd.Timestamp(time, unit="s"): int(y) for time, y in pairs}


@pytest.mark.parametrize("inner", [5, {"y": 5}, [5, 6], {"y": 5, "tags": []}])
def test_objects_keyed_by_date(read, inner):
    days = pd.date_range("1950-01-01", periods=20_000)
    document = {"unit": "m", "data": dict.fromkeys(days.strftime("%Y-%m-%d"), inner)}
    assert read(json.dumps(document).encode()).series.index.equals(days)


@pytest.mark.parametrize(
    "text",
    [
        lambda: json.dumps(RECORDS[0]) + "\n1" * 7_000_000,
        lambda: json.dumps(
            [{"k" * 100_000: {f"f{one}": 1 for one in range(17_000)}, "year": 2001}] * 2
        ),
        lambda: json.dumps([{f"f{one}": 1} for one in range(60_000)]),
    ],
    ids=["lines", "long key", "no key twice"],
)
def test_json_is_refused_before_it_takes_memory(read, text):
    content = gzip.compress(text().encode(), 1)
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match=r"Too large|damaged"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 100_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("form", ["// saved today\n{}", "```json\n{}\n```\n"])
def test_comments_around_json(read, form):
    assert read(form.format(json.dumps(RECORDS)).encode()).series.to_dict() == {2001: 5, 2002: 7}


def test_the_search_for_a_table_has_a_limit(read, monkeypatch):
    monkeypatch.setattr("skmodreg.io._formats._json.MAX_JSON_TABLES", 100)
    with pytest.raises(FileError, match="100 arrays and objects"):
        read(json.dumps([[[1]]] * 120).encode())
    assert len(read(json.dumps([RECORDS[0] | {"site": {"id": 1}}] * 120).encode()).series) == 120


@pytest.mark.parametrize("orient", ["split", "table", "parquet"])
def test_an_index_of_durations(read, orient):
    frame = pd.DataFrame({"sales": VALUES, "cost": VALUES}, pd.to_timedelta(range(5), "D"))
    is_json = orient != "parquet"
    saved = frame.to_json(orient=orient, date_format="iso") if is_json else frame.to_parquet()
    assert read(saved).series.to_dict() == frame["sales"].to_dict()


def test_names_beside_rows_are_kept(read):
    frame = pd.DataFrame({"date": TIMES["days"], "sales": VALUES})
    assert read(frame.to_json(orient="split", index=False)).value == "sales"


def test_values_that_lie_deeper_than_their_times(read):
    stamps = TIMES["days"].as_unit("s").asi8.tolist()
    document = {"timestamp": stamps, "quote": [{"close": VALUES, "open": VALUES[::-1]}]}
    series = read(json.dumps({"result": [document]})).series
    assert series.to_dict() == dict(zip(TIMES["days"], VALUES, strict=True))


def test_no_records_are_dropped_without_a_note(read):
    lists = {"a": RECORDS, "b": ["revised", *RECORDS], "c": [{"when": "spring", "z": 4}] * 3}
    reading = read(json.dumps(lists), by="key")
    assert list(reading.series.index.unique("key")) == ["a", "b"]
    assert any("left out 3 records" in note for note in reading.notes)
