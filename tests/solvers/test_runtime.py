"""How kernels are compiled and run."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module, invalidate_caches
from itertools import cycle
from time import perf_counter

import numba
import numpy as np
import pytest
from numba.core import event
from numpy.testing import assert_allclose

from skmodreg import ModularRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.solvers.runtime import (
    _compile,
    _interpret,
    _pipeline,
    always_compiled,
    clock,
    in_place,
    interpreted_if_small,
)
from skmodreg.solvers.runtime._plain import run_plainly
from skmodreg.solvers.search import _tree


def compile_something():
    """Return the seconds that a compilation takes by the wall, and by `clock`."""
    wall, own = perf_counter(), clock()
    numba.njit(lambda x: x + 1)(1)
    return perf_counter() - wall, clock() - own


def test_the_clock_stands_still_in_each_thread_that_compiles():
    lag = perf_counter() - clock()
    with ThreadPoolExecutor(3) as pool:
        futures = [pool.submit(compile_something) for _ in range(6)]
    walls, clocks = zip(*(future.result() for future in futures), strict=True)
    assert min(clocks) >= 0
    assert sum(clocks) < sum(walls)
    assert abs(perf_counter() - clock() - lag) < 0.5 * sum(walls)


def test_compiling_leaves_the_garbage_collector_alone():
    seen = []

    class Watcher(event.Listener):
        def on_start(self, _):
            seen.append(gc.isenabled())

        on_end = on_start

    with event.install_listener("numba:compile", Watcher()):
        compile_something()
    assert seen
    assert all(seen)


LENDER = """
from skmodreg import ModularRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.solvers.runtime._plain import run_plainly
from skmodreg.solvers.search import _tree
from skmodreg.solvers.runtime import portable

@portable
def scaled(x):
    return {factor} * x
"""
BORROWER = """
from lender.parts import scaled
from skmodreg import ModularRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.solvers.runtime._plain import run_plainly
from skmodreg.solvers.search import _tree
from skmodreg.solvers.runtime import portable_kernel

@portable_kernel
def twice(x):
    return scaled(scaled(x))
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Import, as a new process would, a kernel that borrows a subroutine from another folder."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(_interpret, "_spent", 0.0)
    for folder in ("lender", "borrower"):
        (tmp_path / folder).mkdir()
    (tmp_path / "borrower" / "kernels.py").write_text(BORROWER)

    def load(factor=2):
        (tmp_path / "lender" / "parts.py").write_text(LENDER.format(factor=factor))
        invalidate_caches()
        _compile._digest.cache_clear()
        for name in ("lender", "lender.parts", "borrower", "borrower.kernels"):
            sys.modules.pop(name, None)
        return import_module("borrower.kernels").twice

    return load


def test_a_cached_kernel_notices_a_change_in_a_folder_that_it_borrows_from(fresh_kernel):
    assert [fresh_kernel(factor)(1) for factor in (2, 3)] == [4, 9]


def test_a_kernel_is_interpreted_only_while_that_is_quicker(fresh_kernel, monkeypatch):
    kernel = fresh_kernel()
    assert interpreted_if_small(kernel, 0.01)(1) == 4
    assert not kernel.signatures
    assert interpreted_if_small(kernel, 100.0) is kernel
    with always_compiled():
        assert interpreted_if_small(kernel, 0.01) is kernel
    with monkeypatch.context() as patch:
        patch.setattr(_interpret, "_spent", 100.0)
        assert interpreted_if_small(kernel, 0.01) is kernel
    kernel(1)
    cached = fresh_kernel()
    assert interpreted_if_small(cached, 0.01) is cached


@pytest.mark.parametrize("loss", ["absolute_error", "squared_error"])
def test_the_branch_and_bound_may_change_to_machine_code_midway(monkeypatch, loss):
    X, y = load_oil_imports(return_X_y=True)
    model = ModularRegression(2, loss=loss)
    with always_compiled():
        compiled = model.fit(X[:14], y[:14]).layer_coef_
    turns = cycle([True, True, False])

    def by_turns(kernel, *_):
        return partial(run_plainly, kernel.py_func) if next(turns) else kernel

    monkeypatch.setattr(_tree, "interpreted_if_small", by_turns)
    monkeypatch.setattr(_tree, "SLICE", 2e4)
    monkeypatch.setattr(_tree, "_INTERPRETED_SLICE", 2e4)
    assert model.fit(X[:14], y[:14]).optimal_
    assert_allclose(model.layer_coef_, compiled, rtol=1e-7)


def test_a_subroutine_runs_within_its_kernel_and_compiling_leaves_the_collector_as_it_was():
    @in_place
    def square(values, i):
        return values[i] ** 2

    def sum_of_squares(values):
        return square(values, 0) + square(values, 1)

    thresholds = gc.get_threshold()
    assert numba.njit(sum_of_squares, **_pipeline.FOR_KERNELS)(np.array([3.0, 4.0])) == 25.0
    assert gc.get_threshold() == thresholds
