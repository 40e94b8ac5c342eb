"""``skmodreg compile``, and running without a compiler."""

import json
import os
import pkgutil
import subprocess
import sys
from importlib import import_module

from numpy.testing import assert_allclose

from skmodreg import solvers
from skmodreg.cli._compile import warm_ups
from skmodreg.solvers.runtime._compile import KERNELS

RUN_ALL = """
import json
from skmodreg.cli._compile import warm_ups
print(json.dumps({title: run().tolist() for title, run in warm_ups().items()}))
"""


def in_new_process(*arguments, **variables):
    line = [sys.executable, "-W", "error::RuntimeWarning", *arguments]
    return subprocess.run(
        line, env=os.environ | variables, capture_output=True, text=True, check=False
    )


def test_compile_leaves_no_kernel_out(shell):
    assert "The machine code is under" in shell("compile").stdout
    for package in pkgutil.iter_modules(solvers.__path__):
        import_module(f"{solvers.__name__}.{package.name}")
    ours = [kernel for kernel in KERNELS if kernel.__module__.startswith("skmodreg.")]
    assert len(ours) > 15
    assert [kernel.__qualname__ for kernel in ours if not kernel.signatures] == []


def test_compile_says_when_it_cannot_keep_its_work(shell, monkeypatch):
    def fail():
        raise OSError("No space left on device")

    monkeypatch.setattr("skmodreg.solvers.runtime.cache_folder", fail)
    assert "No space left on device). Name a folder in NUMBA_CACHE_DIR" in shell.error("compile")
    monkeypatch.setattr("skmodreg.solvers.runtime.JIT_IS_DISABLED", True)
    assert "NUMBA_DISABLE_JIT" in shell.error("compile")


def test_every_kernel_gives_the_same_without_the_compiler():
    done = in_new_process("-c", RUN_ALL, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0, done.stderr
    interpreted = json.loads(done.stdout)
    for title, run in warm_ups().items():
        assert_allclose(interpreted[title], run(), rtol=1e-5, err_msg=title)


def test_the_demo_does_not_wait_for_the_compiler(tmp_path):
    done = in_new_process(
        *["-m", "skmodreg", "demo", "--plot", str(tmp_path / "oil.png")],
        NUMBA_CACHE_DIR=str(tmp_path),
    )
    assert "1978.4 and 1982.2" in done.stdout
    assert "Compiling" not in done.stderr
    assert not list(tmp_path.rglob("*.code"))
