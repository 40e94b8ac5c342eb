"""Results that differ from a release's on purpose.

A record is never edited. A line of ``corrections.jsonl`` says that this case of this release was
corrected, to these values, and why. To add one, run the test that fails with the reason::

    pytest tests/releases tests/pickles -k growth-correlated --correct "The noise passed for ..."

Read the new lines before you commit them, and tell users in ``docs/upgrading.md``.
"""

import json

from tests.releases.recording import FOLDER, assert_matches

FILE = FOLDER / "corrections.jsonl"
LINES = [json.loads(line) for line in FILE.read_text("utf-8").splitlines()]


def corrected(release, subject, name):
    """Return the parts of a result that were corrected, as they are now. A later line wins."""
    lines = [line for line in LINES if line["case"] == [release, subject, name]]
    return {key: value for line in lines for key, value in line["now"].items()}


def differences(actual, expected, rtol):
    """Return the parts of a result that do not match. The loss of a part is never a correction."""
    found = {}
    for key, value in expected.items():
        assert key in actual, f"The result has lost {key!r}."
        try:
            assert_matches(actual[key], value, rtol)
        except AssertionError:
            found[key] = actual[key]
    return found


def compare(case, actual, recorded, rtol, because=None):
    """Require the recorded result with its corrections. Given a reason, add a correction first."""
    if not isinstance(recorded, dict):
        actual, recorded = {"value": actual}, {"value": recorded}
    expected = recorded | corrected(*case)
    if because and (now := differences(actual, expected, rtol)):
        with FILE.open("a", encoding="utf-8") as file:
            print(json.dumps({"case": case, "because": because, "now": now}), file=file)
        expected |= now
    assert_matches(actual, expected, rtol)
