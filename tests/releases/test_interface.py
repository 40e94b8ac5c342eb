"""Every call that a release accepted is still accepted. Additions are free."""

import inspect
from functools import partial
from importlib import import_module

import pytest

from tests.releases.recording import read, recorded_cases

PACKAGES = (
    "datasets",
    "decomposition",
    "detection",
    "forecasting",
    "inference",
    "io",
    "papers",
    "plotting",
    "regression",
)
# The base classes by which the frameworks, and except clauses, recognise ours.
BASES = (
    *("BaseEstimator", "RegressorMixin", "BaseForecaster", "BaseTransformer"),
    *("BaseForecastingErrorMetric", "ValueError", "UserWarning", "tuple"),
)
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")

#: Defaults that were changed on purpose, as
#: ``("release", "skmodreg.package.Name", "parameter"): (repr of the new default, the reason)``.
#: A method is ``"skmodreg.package.Name.method"``. A regressor is ``"skmodreg.Name"``.
CHANGED_DEFAULTS = {
    ("0.1.0", "skmodreg.forecasting.AutoSuperpositionForecaster", "sp"): (
        "'auto'",
        "seasons were ignored",
    ),
    **{
        (release, "skmodreg.ModularRegression", "extrapolation"): (
            "'auto'",
            "the slope of a single point was forecast",
        )
        for release in ("0.1.0", "0.2.0")
    },
    **{
        ("0.2.0", f"skmodreg.{name}", "kinds"): (
            "('bend', 'shift', 'both', 'ramp')",
            "gradual changes were told as jumps",
        )
        for name in ("StructuralBreakRegression", "detection.StructuralBreakDetector")
    },
}


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def signature(function):
    """Return the kind and the default of each parameter, in order; None stands for no default."""
    return {
        name: [each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
        if name != "self"
    }


def describe(path):
    obj = find(path)
    if not inspect.isclass(obj):
        return {"parameters": signature(obj)}
    own = [base for base in obj.__mro__ if base.__module__.startswith("skmodreg")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    # scikit-learn adds the methods that end in _request.
    names = sorted(name for name in names if name[0] != "_" and not name.endswith("_request"))
    methods = [name for name in names if inspect.isroutine(getattr(obj, name, None))]
    fields = getattr(obj, "__dataclass_fields__", getattr(obj, "_fields", ()))
    properties = [name for name in names if hasattr(type(getattr(obj, name, None)), "__get__")]
    return {
        "parameters": signature(obj.__init__) if inspect.isfunction(obj.__init__) else {},
        "bases": sorted({base.__name__ for base in obj.__mro__}.intersection(BASES)),
        "methods": {name: signature(getattr(obj, name)) for name in methods},
        "attributes": sorted({*fields, *properties} - {*methods}),
    }


def incompatibilities(release, path, old, new):
    """Say how a call that suits the old signature could fail, or mean something else, now."""
    for position, (name, (kind, default)) in enumerate(old.items()):
        if name not in new:
            yield f"{name} is gone"
            continue
        new_kind, new_default = new[name]
        if new_kind != kind and (new_kind != "POSITIONAL_OR_KEYWORD" or kind.startswith("VAR")):
            yield f"{name} has become {new_kind}"
        elif kind in POSITIONAL and list(new).index(name) != position:
            yield f"{name} has moved"
        default, _ = CHANGED_DEFAULTS.get((release, path, name), (default, None))
        if default is not None and new_default != default:
            yield f"the default of {name} is {new_default}, not {default}"
    for name, (kind, default) in new.items():
        if name not in old and default is None and not kind.startswith("VAR"):
            yield f"{name} is new and has no default"


CASES = {
    f"{module}.{name}": partial(describe, f"{module}.{name}")
    for module in ("skmodreg", *(f"skmodreg.{package}" for package in PACKAGES))
    for name in import_module(module).__all__
}


@pytest.mark.parametrize(("release", "path"), recorded_cases("interface"))
def test_a_public_name_is_called_as_before(release, path):
    module, _, name = path.rpartition(".")
    assert name in import_module(module).__all__
    old, obj = read(release, "interface")[path], find(path)
    new, path = describe(path), path.replace("skmodreg.regression.", "skmodreg.")
    assert list(incompatibilities(release, path, old["parameters"], new["parameters"])) == []
    for method, parameters in old.get("methods", {}).items():
        now = signature(getattr(obj, method))
        assert list(incompatibilities(release, f"{path}.{method}", parameters, now)) == [], method
    assert set(old.get("bases", ())) <= set(new.get("bases", ()))
    assert set(old.get("attributes", ())) <= set(new.get("attributes", ()))


@pytest.mark.parametrize(
    ("function", "found"),
    [
        (lambda a, b=1, *, c=2: None, []),
        (lambda a=0, b=1, c=2, d=3, **more: None, []),
        (lambda a, b=1: None, ["c is gone"]),
        (lambda a, d=0, b=1, *, c=2: None, ["b has moved"]),
        (lambda a, *, b=1, c=2: None, ["b has become KEYWORD_ONLY"]),
        (lambda a, b=1, *, c=3: None, ["the default of c is 3, not 2"]),
        (lambda a, b=1, *, c=2, d: None, ["d is new and has no default"]),
    ],
)
def test_only_changes_that_break_a_call_are_reported(function, found):
    old = signature(lambda a, b=1, *, c=2: None)
    assert list(incompatibilities("0.1.0", "f", old, signature(function))) == found
