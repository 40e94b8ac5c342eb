"""The cache of machine code is never in the way, and neither is a new release of numba."""

import os
import subprocess
import sys
from importlib import import_module, invalidate_caches
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numba
import pytest
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from skmodreg.solvers.runtime import (
    JIT_IS_DISABLED,
    _compile,
    _interpret,
    _plain,
    always_compiled,
    cache_folder,
    interpreted_if_small,
)

pytestmark = pytest.mark.skipif(JIT_IS_DISABLED, reason="nothing is compiled")
posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and limits")

LENDER = """
from skmodreg.solvers.runtime import portable

@portable
def scaled(x):
    return {factor} * x
"""
BORROWER = """
from lender.parts import scaled
from skmodreg.solvers.runtime import portable_kernel

@portable_kernel
def twice(x):
    return scaled(scaled(x))
"""
# Python's own files may be closed to other users, so root has numba import all it needs beforehand.
AS_ANOTHER_USER = """
import os, numba
from skmodreg.solvers.runtime import interpreted_if_small
if os.getuid() == 0:
    numba.njit(lambda x: 2 * x)(1)
    os.setgid(65534), os.setuid(65534)
from borrower.kernels import twice
assert not os.access("borrower", os.W_OK)
assert interpreted_if_small(twice, 0.0)(1) == 4 and twice.stats.cache_hits
assert twice(0.5) == 2.0 and twice.stats.cache_misses
"""
WITHOUT_INTERNALS = """
import sys, warnings, numba.extending, numba.typed
from skmodreg._stats import make_loss
for name in "caching codegen compiler cpu event serialize typed_passes cgutils".split():
    sys.modules[f"numba.core.{name}"] = None
    delattr(numba.core, name)
del numba.extending.lower_builtin
from skmodreg import ModularRegression, PolygonalRegression, StructuralBreakRegression
from skmodreg.solvers.runtime import clock
clock()
"""


@pytest.fixture
def folder():
    with TemporaryDirectory() as name:  # other users cannot get to `tmp_path`
        yield Path(name)


@pytest.fixture
def fresh_kernel(folder, monkeypatch):
    """Import, as a new process would, a kernel that borrows a subroutine from another folder."""
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    numba.config.reload_config()
    for name in ("lender", "borrower"):
        (folder / name).mkdir()
    (folder / "borrower" / "kernels.py").write_text(BORROWER)

    def load(factor=2):
        (folder / "lender" / "parts.py").write_text(LENDER.format(factor=factor))
        invalidate_caches()
        _compile._digest.cache_clear()
        monkeypatch.setattr(_interpret, "_spent", 0.0)
        for name in ("lender", "lender.parts", "borrower", "borrower.kernels"):
            sys.modules.pop(name, None)
        return import_module("borrower.kernels").twice

    with patch.dict(_compile.KERNELS, clear=True), patch.dict(_plain.SOURCES):
        yield load
    monkeypatch.undo()
    numba.config.reload_config()


def is_cached(kernel, argument=1):
    assert kernel(argument) == 4 * argument
    return not kernel.stats.cache_misses


def run(script, **options):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()


def test_each_type_is_compiled_once(fresh_kernel, folder):
    cached = [is_cached(fresh_kernel(), argument) for argument in (1, 0.5, 1, 0.5)]
    assert cached == [False, False, True, True]
    assert Path(cache_folder()) == folder / "borrower" / "__pycache__"


def test_a_kernel_notices_a_change_in_a_folder_that_it_borrows_from(fresh_kernel):
    assert [fresh_kernel(factor)(1) for factor in (2, 3)] == [4, 9]


def test_code_for_another_processor_does_not_count(fresh_kernel, monkeypatch):
    fresh_kernel()(1)
    monkeypatch.setattr(_compile, "processor", lambda _: "another")
    kernel = fresh_kernel()
    assert interpreted_if_small(kernel, 0.01) is not kernel
    assert not is_cached(kernel)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:1000] + bytes([content[1000] ^ 1]) + content[1001:],
    ],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_file_is_rebuilt(fresh_kernel, folder, damage):
    fresh_kernel()(1)
    (path,) = folder.rglob("*.code")
    path.write_bytes(damage(path.read_bytes()))
    assert [is_cached(fresh_kernel()) for _ in range(2)] == [False, True]


@posix
@pytest.mark.parametrize("is_named", [False, True])
def test_a_read_only_cache_serves_another_user(fresh_kernel, folder, monkeypatch, is_named):
    if is_named:
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "named"))
        numba.config.reload_config()
    fresh_kernel()(1)
    assert Path(cache_folder()).parent.name == ("named" if is_named else "borrower")
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o555)
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "home"))
    monkeypatch.setenv("PYTHONPATH", str(Path(_compile.__file__).parents[3]))
    run(AS_ANOTHER_USER, cwd=folder)


def test_the_users_folder_stands_in_for_the_packages(fresh_kernel, folder, monkeypatch):
    (folder / "borrower" / "__pycache__").touch()
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(folder / "home"))
    assert [is_cached(fresh_kernel()) for _ in range(2)] == [False, True]
    assert Path(cache_folder()) == folder / "home" / "skmodreg"


@posix
def test_a_failed_write_is_skipped_and_leaves_nothing(fresh_kernel, folder):
    import resource

    kernel, limits = fresh_kernel(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        result = kernel(1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result == 4
    assert list(folder.glob("borrower/__pycache__/*")) == []
    with pytest.raises(OSError, match="too large"):
        cache_folder()


def test_a_kernel_is_interpreted_only_while_that_is_quicker(fresh_kernel, monkeypatch):
    kernel = fresh_kernel()
    assert interpreted_if_small(kernel, 0.01)(1) == 4
    assert not kernel.signatures
    assert interpreted_if_small(kernel, 100.0) is kernel
    with always_compiled():
        assert interpreted_if_small(kernel, 0.01) is kernel
    monkeypatch.setattr(_interpret, "_spent", 100.0)
    assert interpreted_if_small(kernel, 0.01) is kernel
    kernel(1)
    cached = fresh_kernel()
    assert interpreted_if_small(cached, 0.01) is cached


def test_a_small_job_that_is_run_again_and_again_ends_up_compiled(fresh_kernel, monkeypatch):
    monkeypatch.setattr(_interpret, "thread_time", count(step=0.3).__next__)
    compiled = []
    for _ in range(5):
        kernel = fresh_kernel()
        assert interpreted_if_small(kernel, 0.3)(1) == 4
        compiled.append(bool(kernel.signatures))
    assert compiled == [False, False, False, True, True]


@pytest.mark.parametrize("change", ["renamed", "new argument"])
def test_numbas_own_cache_stands_in_if_its_internals_change(
    fresh_kernel, folder, monkeypatch, change
):
    with monkeypatch.context() as changed:
        if change == "renamed":
            changed.delattr(CompileResult, "_rebuild")
        else:
            changed.setattr(NullCache, "load_overload", lambda self, sig, context, new: None)
        kernels = fresh_kernel(), fresh_kernel(), fresh_kernel(3)
    assert interpreted_if_small(kernels[0], 0.01)(1) == 4
    assert [kernel(1) for kernel in kernels] == [4, 4, 9]
    assert kernels[1].stats.cache_hits
    assert list(folder.rglob("*.nbi"))


def test_the_import_needs_none_of_numbas_internals():
    run(WITHOUT_INTERNALS)
