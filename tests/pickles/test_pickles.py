"""Models that were stored with any release open, whole, in this one."""

import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import skmodreg
from skmodreg import decomposition, forecasting
from tests.pickles.make import answers

STORED = sorted(Path(__file__).parent.glob("*/*.pickle"))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_model_answers_as_it_did(path):
    if path.stem == "lstm":
        pytest.importorskip("torch")
    model, record = (
        pickle.loads(path.read_bytes()),
        json.loads(path.with_suffix(".json").read_text()),
    )
    assert_allclose(answers(model), record["answers"], rtol=1e-5 if path.stem == "lstm" else 1e-9)
    assert [name for name in record["attributes"] if not hasattr(model, name)] == []
    assert repr(model).startswith(type(model).__name__)
    if hasattr(model, "summary"):
        assert model.summary()


def test_every_estimator_is_stored():
    stored = b"".join(path.read_bytes() for path in STORED)
    for module in (skmodreg, decomposition, forecasting):
        for name in module.__all__:
            if hasattr(getattr(module, name), "fit"):
                assert name.encode() in stored, name
