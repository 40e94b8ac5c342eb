"""The effects of known events are as in every release."""

from functools import partial

import pytest
from sklearn.base import clone

from skmodreg import InterventionRegression as Intervention
from skmodreg.inference import placebo_test
from tests.releases.recording import ITERATIVE, recorded_cases, result_of
from tests.releases.samples import STEPS, controlled, lifted, sample

EFFECTS = {
    "plain": (Intervention(36), *sample(lifted)),
    "ending": (Intervention("2022-01", "2022-06", scale="log"), *sample(lifted, "monthly")),
    "weighted": (Intervention(36, periods=6, coverage=0.8), *sample(lifted, "weighted")),
    "binomial": (Intervention(36, loss="binomial"), *sample(lifted, "shares")),
    "poisson": (Intervention(36, loss="poisson"), STEPS[:, None], (5 * sample(lifted).y).round()),
    "regression": (Intervention(36, controls="regression"), *controlled(2)),
    "synthetic": (Intervention(36, controls="synthetic"), *controlled(6)),
}


def fit(model, X, y, weights=None):
    return clone(model).fit(X, y, sample_weight=weights), X, y


def effect(*arguments):
    model, X, _ = fit(*arguments)
    return {
        "total_": model.total_,
        "effects_": model.effects_[::4],
        "predict": model.predict(X)[::9],
    }


CASES = {
    **{name: partial(effect, *arguments) for name, arguments in EFFECTS.items()},
    "placebo_test": lambda: placebo_test(*fit(*EFFECTS["synthetic"])),
}


@pytest.mark.parametrize(("release", "name"), recorded_cases("effects"))
def test_an_effect_is_as_recorded(release, name, as_recorded):
    as_recorded(release, "effects", name, result_of(CASES[name]), ITERATIVE)
