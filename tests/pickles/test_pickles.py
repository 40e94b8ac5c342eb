"""Models that were stored with any release open, whole, in this one, and can be put to use."""

import json
import pickle
import pickletools
from difflib import ndiff
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmodreg import decomposition, plotting
from tests.pickles.make import FH, answers, data_of, fit, uses
from tests.releases.corrections import corrected
from tests.releases.recording import ITERATIVE, plain, recorded_cases

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

STORED = sorted(Path(__file__).parent.glob("*/*.pickle"))
REGRESSORS = ("polygonal", "modular", "switching", "growth", "harmonic", "breaks")
# The displays of the models that keep their data.
OWN_DISPLAYS = {"effect": "EffectDisplay", "units": "PanelDisplay", "monitor": "MonitorDisplay"}
# ForecastDisplay shows the forecast of one variable, which these do not give.
NOT_DRAWN = ("denoiser", "autoregressive_columns", "detector", *OWN_DISPLAYS)


def for_each(paths):
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: f"{path.parent.name}-{path.stem}"
    )


def is_regressor(path):
    return path.stem.startswith(REGRESSORS) and not path.stem.endswith("forecaster")


def load(path):
    if path.stem == "lstm":
        pytest.importorskip("torch")
    model = pickle.loads(path.read_bytes())
    return model, data_of(path.stem, model)


def recorded(path):
    return json.loads(path.with_suffix(".json").read_text())


def refit_tolerance(path):
    # The network trains in single precision, and another processor rounds differently.
    return 0.05 if path.stem == "lstm" else 10 * ITERATIVE


def globals_in(path):
    """Yield the module and the name of each class or function that a pickle names, in order."""
    memo, pushed = [], [None]
    for opcode, argument, _ in pickletools.genops(path.read_bytes()):
        if opcode.name == "STACK_GLOBAL":
            yield tuple(pushed[-2:])
        if opcode.name == "MEMOIZE":
            memo.append(pushed[-1])
        elif opcode.name in ("BINGET", "LONG_BINGET"):
            pushed.append(memo[argument])
        elif opcode.name != "FRAME":
            pushed.append(argument)


def resolve(module, name):
    """Find a class as pickle does."""
    return pickle.loads(pickle.PROTO + b"\x05" + pickle.GLOBAL + f"{module}\n{name}\n.".encode())


@for_each(STORED)
def test_a_stored_model_answers_as_it_did(path):
    (model, data), record = load(path), recorded(path)
    rtol = 1e-5 if path.stem == "lstm" else 1e-9
    assert_allclose(answers(model, data), record["answers"], rtol=rtol)
    assert [name for name in record["attributes"] if not hasattr(model, name)] == []
    assert repr(model).startswith(type(model).__name__)


@for_each(STORED)
def test_intervals_equations_and_updates_are_as_they_were(path, as_recorded):
    record = json.loads(path.with_name("uses.json").read_text())[path.stem]
    as_recorded(
        path.parent.name, "uses", path.stem, uses(*load(path)), refit_tolerance(path), record
    )


@for_each(STORED)
def test_a_stored_model_can_be_stored_again(path):
    model, data = load(path)
    assert answers(pickle.loads(pickle.dumps(model)), data) == answers(model, data)


# The mixed-integer program takes a minute to fit.
@for_each([path for path in STORED if path.stem != "modular_mip"])
def test_a_clone_fits_and_describes_itself_as_the_stored_model_does(path, as_recorded):
    model, data = load(path)
    fresh = fit(model, data)
    actual = {
        "answers": plain(answers(fresh, data)),
        "other_words": other_words(path, model, fresh),
    }
    record = {"answers": recorded(path)["answers"], "other_words": []}
    as_recorded(path.parent.name, "refit", path.stem, actual, refit_tolerance(path), record)


def other_words(path, model, fresh):
    """Return the lines in which the summaries of a stored model and of a new fit differ."""
    if not is_regressor(path):
        return []
    if path.stem.startswith("breaks"):
        old, new = (each.summary(n_resamples=0).splitlines() for each in (model, fresh))
    elif path.parent.name != "0.1.0":
        old, new = (each.summary().splitlines() for each in (model, fresh))
    else:
        # The wording may change, but an old model must then use the new words too. Only the notes
        # on its residuals stay as that release stored them, since it has no data to make them anew.
        old, new = without_notes(model), without_notes(fresh)
        assert all(note.encode() in path.read_bytes() for note in {*model.notes_} - {*fresh.notes_})
        assert ("autocorrelated" in model.summary()) == (b"autocorrelated" in path.read_bytes())
    return [line for line in ndiff(old, new) if line[0] in "+-"]


def without_notes(model):
    lines, n_notes = model.summary().splitlines(), len(model.notes_)
    assert lines[len(lines) - n_notes :] == model.notes_
    return lines[: len(lines) - n_notes]


@for_each([path for path in STORED if is_regressor(path)])
def test_a_stored_regressor_is_drawn(path):
    model, data = load(path)
    X, y, _ = data.rows(0, data.n)
    fitted = np.array(recorded(path)["answers"][: data.n])
    if isinstance(model, decomposition.GrowthCycleDecomposition):
        display = plotting.DecompositionDisplay.from_estimator(model)
        assert_allclose(display.lines_["cycle"].get_ydata(), model.components_["cycle"])
    elif isinstance(model, decomposition.HarmonicRegression):
        display = plotting.ResidualDisplay.from_estimator(model, X, y)
        assert_allclose(display.residuals, y - fitted, atol=1e-7)
    elif path.stem.startswith("breaks"):
        weights = data.rows(0, data.n)[2]
        draw = plotting.ChangesDisplay.from_estimator
        display = draw(model, X, y, sample_weight=weights, coverage=None)
        assert_allclose(display.parts["fitted"], fitted)
    else:
        display = plotting.TrendDisplay.from_estimator(model, X, y, coverage=None)
        assert len(display.break_lines_) == len(getattr(model, "breakpoints_", ()))
        assert (display.limit_line_ is None) == np.isnan(getattr(model, "limit_", np.nan))
        # The stored growth_misfit is a step, whose shape between two rows rounding chose.
        is_comparable = path.stem not in ("modular_mip", "growth_misfit")
        if is_comparable and not corrected(path.parent.name, "refit", path.stem):
            fresh = plotting.TrendDisplay.from_estimator(fit(model, data), X, y, coverage=None)
            assert_allclose(display.trend, fresh.trend, rtol=refit_tolerance(path))
            assert list(display.break_labels) == list(fresh.break_labels)


@for_each([path for path in STORED if path.stem.startswith(tuple(OWN_DISPLAYS))])
def test_a_stored_model_with_its_own_data_is_drawn_and_told_as_a_new_fit_is(path):
    model, data = load(path)
    draw = getattr(plotting, OWN_DISPLAYS[path.stem.partition("_")[0]]).from_estimator
    pair = model, fit(model, data)
    old, new = (draw(each).figure_.axes[0].get_ylim() for each in pair)
    assert_allclose(old, new, rtol=1e-3)
    old, new = (each.summary().splitlines()[0] for each in pair)
    assert old == new


@for_each([path for path in STORED if not (is_regressor(path) or path.stem.startswith(NOT_DRAWN))])
def test_a_stored_forecaster_is_drawn(path):
    model, data = load(path)
    y, X = data.rows(0, 48)[1], data.rows(48, 54)[0]
    expected, keywords = np.array(recorded(path)["answers"]), {}
    if y.index.nlevels > 1:
        expected, keywords = expected[: len(FH)], {"instance": "north"}
    display = plotting.ForecastDisplay.from_estimator(
        model, y, fh=FH, X=X, coverage=None, **keywords
    )
    assert_allclose(display.forecast["forecast"], expected, rtol=1e-5)


@for_each(STORED)
def test_every_class_in_a_pickle_is_found(path):
    names = set(globals_in(path))
    assert any(module.startswith("skmodreg.") for module, _ in names)
    for module, name in names:
        if not module.startswith("torch") or find_spec("torch"):
            found = resolve(module, name)
            assert callable(found) or found is Ellipsis, (module, name)


def test_every_released_estimator_is_stored():
    # A pickle names its outermost class first.
    stored = {resolve(*next(globals_in(path))) for path in STORED}
    # A newer estimator is stored with its first release, which also records its interface.
    released = {resolve(*path.rsplit(".", 1)) for _, path in recorded_cases("interface")}
    estimators = {obj for obj in released if hasattr(obj, "fit")}
    assert len(estimators) > 15
    assert estimators <= stored
