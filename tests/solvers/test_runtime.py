"""How kernels are compiled and run."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import cycle
from time import perf_counter

import numba
import pytest
from numpy.testing import assert_allclose

from skmodreg import ModularRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.solvers.runtime import always_compiled, clock, run_plainly
from skmodreg.solvers.search import _runnable, _tree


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


@pytest.mark.parametrize("loss", ["absolute_error", "squared_error"])
def test_the_search_is_interpreted_where_numba_cannot_compile_vectors(monkeypatch, loss):
    def fail(_):
        raise TypeError("no such instruction")

    X, y = load_oil_imports(return_X_y=True)
    model = ModularRegression(1, loss=loss)
    with always_compiled():
        expected = model.fit(X[:9], y[:9]).objective_
        monkeypatch.setattr(_runnable, "_use_everything", fail)
        monkeypatch.setattr(_runnable, "_has_vectors", cache(_runnable._has_vectors.__wrapped__))
        monkeypatch.setattr(type(_tree.explore), "__call__", fail)
        with pytest.warns(RuntimeWarning, match="cannot compile the exact search"):
            model.fit(X[:9], y[:9])
    assert model.optimal_
    assert model.objective_ == pytest.approx(expected)
