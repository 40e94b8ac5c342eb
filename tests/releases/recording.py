"""Turn results into JSON, and compare them with those that a release gave."""

import json
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

FOLDER = Path(__file__).parent
RTOL = 1e-7
#: For results of a descent, which stops near the optimum at a point that depends on rounding.
ITERATIVE = 1e-6


def plain(value):
    """Return a result as dicts, lists, numbers and strings."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        if value.index.inferred_type == "string":
            return plain(value.to_dict("index"))
        columns = {name: column.array for name, column in value.items()}
        return plain({"index": value.index, **columns})
    if isinstance(value, pd.Series):
        return plain({"index": value.index, "values": value.array})
    if isinstance(value, pd.Timestamp):
        # An estimated date needs a tolerance, so it is a number. The tests' dates are near 2020.
        days = (value - pd.Timestamp("2020-01-01", tz=value.tz and "UTC")) / pd.Timedelta(days=1)
        return [plain(days), str(value.tz)]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.11g}") if np.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if value is pd.NaT or isinstance(value, pd.Period):
        return str(value)
    return [plain(item) for item in value]


@cache
def result_of(case):
    """Run a case once, however many releases have recorded it."""
    return plain(case())


def assert_matches(actual, recorded, rtol=RTOL, where="result"):
    """Compare two results of `plain`. The actual one may have keys that the recorded one lacks."""
    if isinstance(recorded, dict):
        assert isinstance(actual, dict), f"{where} is {actual!r}"
        for key, item in recorded.items():
            assert key in actual, f"{where} has lost {key!r}"
            assert_matches(actual[key], item, rtol, f"{where}[{key!r}]")
    elif isinstance(recorded, list):
        assert isinstance(actual, list), f"{where} is {actual!r}"
        assert len(actual) == len(recorded), f"{where} is {actual}, and was {recorded}"
        for position, (one, other) in enumerate(zip(actual, recorded, strict=True)):
            assert_matches(one, other, rtol, f"{where}[{position}]")
    elif isinstance(recorded, float) and isinstance(actual, float | int):
        # The data are of order 1 or more, so far smaller numbers are differences of larger ones.
        assert_allclose(actual, recorded, rtol=rtol, atol=rtol / 10, err_msg=where)
    else:
        assert actual == recorded, f"{where} is {actual!r}, and was {recorded!r}"


def write(path, records):
    """Write a dict as JSON with one entry a line, so that a diff names what has changed."""
    lines = (
        f"{json.dumps(name)}:{json.dumps(record, separators=(',', ':'), allow_nan=False)}"
        for name, record in records.items()
    )
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


@cache
def read(release, subject):
    """Return the records of one release on one subject, by name."""
    return json.loads((FOLDER / release / f"{subject}.json").read_text("utf-8"))


def recorded_cases(subject):
    """Return the release and the name of every record on a subject, in the order of names."""
    releases = [path.parent.name for path in sorted(FOLDER.glob(f"*/{subject}.json"))]
    cases = [(release, name) for release in releases for name in read(release, subject)]
    return sorted(cases, key=lambda case: case[1])
