"""Settings and fixtures for the tests and the doctests."""

import os
import sys
from pathlib import Path

# The suite runs in several processes; threads of the linear algebra would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _folder_of_the_tutorial(request):
    """Run the tutorial where its reader is: in a folder that holds the Nile's series."""
    if request.path.name == "tutorial.md":
        from statsmodels.datasets import nile

        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
        nile.load().data.to_csv("nile.csv", index=False)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of reference series, which are not ours to distribute."""
    folder = os.environ.get("SKMODREG_DATA")
    if not folder:
        pytest.skip("SKMODREG_DATA does not name the folder of reference series")
    return Path(folder).resolve()
