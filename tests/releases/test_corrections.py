"""A correction holds for its own release and case, and excuses nothing else."""

import json

import pytest

from tests.releases import corrections
from tests.releases.corrections import compare

CASE = ("0.1.0", "subject", "name")
OLD, NEW = {"slope": 1.0, "level": 5.0}, {"slope": 2.0, "level": 5.0}


@pytest.fixture(autouse=True)
def _one_correction(tmp_path, monkeypatch):
    monkeypatch.setattr(corrections, "FILE", tmp_path / "corrections.jsonl")
    compare(CASE, NEW, OLD, 1e-7, because="It was wrong.")
    monkeypatch.setattr(corrections, "LINES", [json.loads(corrections.FILE.read_text())])


def test_only_what_changed_is_noted():
    (line,) = corrections.LINES
    assert line == {"case": list(CASE), "because": "It was wrong.", "now": {"slope": 2.0}}
    compare(CASE, NEW, OLD, 1e-7)


@pytest.mark.parametrize(
    ("case", "actual", "because"),
    [
        (CASE, OLD, None),
        (CASE, NEW | {"level": 5.1}, None),
        (("0.2.0", "subject", "name"), NEW, None),
        (CASE, {"slope": 2.0}, "The level is gone."),
    ],
)
def test_any_other_change_fails(case, actual, because):
    with pytest.raises(AssertionError, match="result"):
        compare(case, actual, OLD, 1e-7, because)
