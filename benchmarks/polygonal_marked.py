"""Proofs with many breaks on the real series in the folder `marked`, and on random walks.

With ``--prototype FILE.cpp``, a C++ version of the dynamic programme is timed beside ours. It must
export ``double solve(int n, double *x, double *y, int breaks, double upper_bound, double *work)``.
"""

import argparse
import ctypes
import signal
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from tempfile import TemporaryDirectory

from _common import duration, marked_series, peak_memory_mb, print_table, processor_time

# isort: split
import numpy as np

from skmodreg import PolygonalRegression
from skmodreg.solvers.runtime import always_compiled

SIZES = (8, 12, 20)


def fit(y: np.ndarray, *arguments: object, **options: object) -> tuple[float, PolygonalRegression]:
    model = PolygonalRegression(*arguments, **options)
    return processor_time(partial(model.fit, np.arange(len(y))[:, None], y))


def load_prototype(source: str) -> Callable[[np.ndarray, int], float]:
    """Compile it; return a function that gives its seconds, those of its start included."""
    with TemporaryDirectory() as folder:
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["g++", *flags, source, "-o", f"{folder}/peer.so"], check=True)
        solve = ctypes.CDLL(f"{folder}/peer.so").solve

    def seconds(y: np.ndarray, size: int) -> float:
        y = (y - y.mean()) / y.std()
        start, fast = fit(y, size, solver="fast", min_segment=1)
        x, work = np.linspace(0, 1, len(y)), np.zeros(3)
        arguments = len(y), x.ctypes, y.ctypes, size, ctypes.c_double(fast.objective_), work.ctypes
        return start + processor_time(partial(solve, *arguments))[0]

    return seconds


def marked_rows(prototype: Callable[[np.ndarray, int], float] | None) -> Iterator[list[object]]:
    ratios = []
    for name, y in marked_series().items():
        cells = []
        for size in SIZES:
            if len(y) < 2 * size + 2:
                cells.append("")
                continue
            seconds, model = fit(y, size, min_segment=1)
            cells.append(duration(seconds) + ("" if model.optimal_ else ", no proof"))
            if prototype:
                ratios.append(seconds / prototype(y, size))
        seconds, model = fit(y)
        proven = f"{model.selection_['optimal'].sum()} of {len(model.selection_)}"
        yield [name, len(y), *cells, duration(seconds), proven]
    if ratios:
        mean = np.exp(np.log(ratios).mean())
        print(f"\nOurs over the prototype: {mean:.2f} (geometric mean), {max(ratios):.2f} at most")


def pwlf_rows(cutoff: float) -> Iterator[list[object]]:
    import pwlf

    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGVTALRM, stop)
    for name in ("nile", "co2_canada", "usd_isk"):
        y = marked_series()[name]
        ours, model = fit(y, 8, min_segment=1)
        peer = pwlf.PiecewiseLinFit(np.arange(len(y)), y, seed=0)
        signal.setitimer(signal.ITIMER_VIRTUAL, cutoff)
        try:
            seconds = processor_time(partial(peer.fit, 9))[0]
            result = [
                duration(seconds),
                f"{seconds / ours:,.0f}",
                f"{peer.ssr / model.objective_ - 1:+.2%}",
            ]
        except TimeoutError:
            result = [f"stopped at {cutoff:g} s", f"over {cutoff / ours:,.0f}", ""]
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        yield [name, duration(ours), *result]


def walk_rows(time_limit: float) -> Iterator[list[object]]:
    for n in (1_000, 2_000, 5_000, 10_000):
        y = np.random.default_rng(0).normal(size=n).cumsum()
        seconds, model = fit(y, 20, time_limit=time_limit)
        gap = 1 - model.lower_bound_ / model.objective_
        proof = "proven" if model.optimal_ else f"gap {gap:.2%}"
        yield [f"{n:,}", duration(seconds), proof, f"{peak_memory_mb():.0f} MB"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["walks", "marked", "pwlf"])
    parser.add_argument("--prototype")
    parser.add_argument("--cutoff", type=float, default=60, help="seconds for pwlf")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for a walk")
    options = parser.parse_args()
    with always_compiled():
        fit(np.sin(np.arange(40.0) ** 2), 3), fit(np.sin(np.arange(40.0) ** 2), 3, solver="fast")
    if "walks" in options.tables:  # first, so that the peak memory is theirs
        title = f"random walk, 20 breaks, within {options.time_limit:g} s"
        print_table([title, "time", "result", "peak memory"], walk_rows(options.time_limit))
    if "marked" in options.tables:
        header = ["series", "n", *(f"{size} breaks" for size in SIZES), "defaults", "sizes proven"]
        print_table(header, marked_rows(options.prototype and load_prototype(options.prototype)))
    if "pwlf" in options.tables:
        print_table(["8 breaks", "ours", "pwlf", "ratio", "pwlf's loss"], pwlf_rows(options.cutoff))
