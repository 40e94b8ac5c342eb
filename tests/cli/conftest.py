import json

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from click.testing import CliRunner

from skmodreg.cli import main
from skmodreg.datasets import load_oil_imports


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


class Shell:
    """Runs command lines in this process, in an empty folder that holds only oil.csv."""

    def __call__(self, line, status=0, **options):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False, **options)
        assert result.exit_code == status, result.output
        return result

    def json(self, line):
        return json.loads(self(line + " --json").stdout, parse_constant=_refuse)

    def error(self, line, status=1):
        """Return the one line of a failure, which prints no answer."""
        result = self(line, status)
        *notes, last = result.stderr.splitlines()
        assert result.stdout == ""
        assert last.startswith("Error: ")
        assert not any("Error" in note or "Traceback" in note for note in notes)
        return last

    def save(self, name, **columns):
        pd.DataFrame(columns).to_csv(name, index=False)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SKMODREG_TRACEBACK", raising=False)
    load_oil_imports().to_csv("oil.csv", index=False)
    yield Shell()
    plt.close("all")
