"""How kernels are compiled and run."""

import gc
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import numba
from numba.core import event

from skmodreg.solvers.runtime import clock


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
