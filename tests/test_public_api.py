"""Every public name is in the API reference, with a docstring that matches its signature."""

import importlib
import inspect
import re
from pathlib import Path

import pytest

import skmodreg

PACKAGE = Path(skmodreg.__file__).parent
REFERENCE = Path(__file__).parents[1] / "docs" / "api.md"
# A package with public names lists them in a stub. The regressors are documented at the top level.
MODULES = [
    skmodreg,
    importlib.import_module("skmodreg.base"),
    *(
        importlib.import_module(f"skmodreg.{stub.parent.name}")
        for stub in sorted(PACKAGE.glob("*/__init__.pyi"))
        if stub.parent.name not in ("regression", "_core")
    ),
]
OBJECTS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
}
METHODS = {
    f"{path}.{name}": method
    for path, cls in OBJECTS.items()
    # Of the records that a new regressor is handed, only the attributes are public.
    if inspect.isclass(cls) and cls.__name__ not in ("Scaling", "TrainingData")
    for name, method in inspect.getmembers(cls, inspect.isroutine)
    if not name.startswith("_")
    and name != "get_test_params"
    and str(getattr(method, "__module__", "")).startswith("skmodreg")
}


def parse(obj):
    """Return the sections of an object's own docstring; an inherited one does not count."""
    docscrape = pytest.importorskip("numpydoc.docscrape")
    return docscrape.NumpyDocString(inspect.cleandoc(obj.__doc__ or ""))


def names_in(section):
    return [name.strip().lstrip("*") for entry in section for name in entry.name.split(",")]


def arguments_of(obj):
    if inspect.isclass(obj) and not inspect.isfunction(obj.__init__):
        return []
    return [name for name in inspect.signature(obj).parameters if name != "self"]


def test_the_reference_lists_each_public_name_once():
    blocks = re.findall(r"currentmodule:: (\S+)(.*?)```", REFERENCE.read_text("utf-8"), re.DOTALL)
    listed = [
        f"{module}.{name}"
        for module, body in blocks
        for name in re.findall(r"^ +(\w+)$", body, re.MULTILINE)
    ]
    assert sorted(listed) == sorted(OBJECTS)


def test_the_top_level_exports_every_regressor():
    regression = importlib.import_module("skmodreg.regression")
    assert sorted(skmodreg.__all__) == sorted(regression.__all__)


def test_only_the_command_line_and_the_solvers_have_no_public_names():
    packages = [path.parent for path in PACKAGE.glob("*/__init__.py")]
    without_stub = {path.name for path in packages if not (path / "__init__.pyi").exists()}
    assert without_stub == {"cli", "solvers", "_stats"}


@pytest.mark.parametrize("path", OBJECTS)
def test_has_an_example(path):
    assert any(line.startswith(">>> ") for line in parse(OBJECTS[path])["Examples"])


@pytest.mark.parametrize("path", OBJECTS | METHODS)
def test_parameters_match_the_signature(path):
    obj = (OBJECTS | METHODS)[path]
    doc, arguments = parse(obj), arguments_of(obj)
    assert doc["Summary"]
    documented = names_in(doc["Parameters"] + doc["Other Parameters"])
    if not documented and hasattr(obj, "__dataclass_fields__"):
        # Results are read, not built, so their fields are listed as attributes, in any order.
        assert set(arguments) <= set(names_in(doc["Attributes"]))
    else:
        assert documented == arguments
