"""A package uses another only through what that one's ``__init__`` offers."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import skmodreg

ROOT = Path(skmodreg.__file__).parent
FOLDERS = sorted({path.parent for path in ROOT.rglob("*.py")})


def package_of(folder):
    return ".".join(folder.relative_to(ROOT.parent).parts)


def nodes_in(paths):
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            yield path, node


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def private_imports(package, nodes):
    """A name with an underscore may only be imported from within the package that holds it."""
    for path, node in nodes:
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            targets = [f"{module}.{alias.name}" for alias in node.names]
        else:
            targets = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for parts in (target.split(".") for target in targets if target.startswith("skmodreg.")):
            holders = [parts[:i] for i, part in enumerate(parts) if is_private(part)]
            if any(package.split(".")[: len(holder)] != holder for holder in holders):
                yield f"{path.name}:{node.lineno} imports {'.'.join(parts)}"


def is_own(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def defined_names(nodes):
    for _, node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            if isinstance(node, ast.Name):
                yield node.id
            elif isinstance(node, ast.Attribute) and is_own(node.value):
                yield node.attr


def private_reads(nodes, allowed):
    for path, node in nodes:
        is_foreign = isinstance(node, ast.Attribute) and not is_own(node.value)
        if is_foreign and is_private(node.attr) and node.attr not in allowed:
            yield f"{path.name}:{node.lineno} reads {ast.unparse(node)}"


@pytest.mark.parametrize("folder", FOLDERS, ids=package_of)
def test_no_private_module_of_another_package_is_imported(folder):
    assert list(private_imports(package_of(folder), nodes_in(folder.glob("*.py*")))) == []


@pytest.mark.parametrize("folder", FOLDERS, ids=package_of)
def test_no_private_attribute_of_another_package_is_read(folder):
    nodes = list(nodes_in(folder.glob("*.py")))
    others = {"_replace", "_asdict", "_fields", "_make", "_exit"}  # The standard library's.
    others.add("_fitted_forecaster")  # sktime has no public way to statsmodels' fitted model.
    others.add("_y_metadata")  # Nor to the names of the columns that it was given.
    others |= {"_reduce", "_rebuild", "_cache"} if folder.name == "runtime" else set()  # numba's.
    assert list(private_reads(nodes, others | set(defined_names(nodes)))) == []


def test_the_checks_notice_offences():
    source = "from ..regression._x import A\nfrom .._core import B\nmodel._fit, self._own"
    nodes = [(Path("f.py"), node) for node in ast.walk(ast.parse(source))]
    assert list(private_imports("skmodreg.inference", nodes)) == [
        "f.py:1 imports skmodreg.regression._x.A"
    ]
    assert list(private_reads(nodes, set())) == ["f.py:3 reads model._fit"]
