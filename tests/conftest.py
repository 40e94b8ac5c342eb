import pytest

from tests.releases.corrections import compare
from tests.releases.recording import RTOL, read


def pytest_addoption(parser):
    parser.addoption(
        "--correct",
        metavar="REASON",
        help="Note results that differ from a release's in tests/releases/corrections.jsonl.",
    )


@pytest.fixture
def as_recorded(request):
    """Compare a result with that of a release; see `tests.releases.corrections`."""

    def check(release, subject, name, actual, rtol=RTOL, recorded=None):
        recorded = read(release, subject)[name] if recorded is None else recorded
        because = request.config.getoption("--correct", None)
        compare((release, subject, name), actual, recorded, rtol, because)

    return check
