"""Time and memory of ContinuousSwitchingRegression, and its speed against ruptures."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

from _common import duration, print_table, timed

# isort: split
import numpy as np
import ruptures

from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg.datasets import make_switching_signal


def series(
    n: int, n_breaks: int, jump: float = 3.0, n_columns: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return lines that jump at uneven places, plus the other columns and unit noise."""
    rng, t = np.random.default_rng(0), np.arange(float(n))
    breaks = n * (np.arange(1, n_breaks + 1) + rng.uniform(-0.2, 0.2, n_breaks)) / (n_breaks + 1)
    regime, columns = breaks.searchsorted(t), rng.normal(size=(n, n_columns))
    mean = jump * (regime % 2 + 0.5 * rng.normal(size=n_breaks + 1)[regime] * t / n)
    return np.column_stack([t, columns]), mean + columns.sum(axis=1) + rng.normal(size=n)


def against_ruptures() -> Iterator[list[object]]:
    X, y = series(1000, 3)
    signal = np.column_stack([y, np.ones(len(y)), X])
    peer = ruptures.Dynp(model="linear", jump=1, min_size=2)
    slow, ends = timed(lambda: peer.fit(signal).predict(3), repeats=1)
    fast, model = timed(lambda: Switching(3, time_domain="discrete").fit(X, y), repeats=21)
    same = (model.breakpoints_ + 1).tolist() == ends[:-1]
    yield [duration(slow), duration(fast), f"{slow / fast:,.0f}", same]


def measure(label: str, model: Switching, X: np.ndarray, y: np.ndarray) -> list[object]:
    fit = partial(model.fit, X, y)
    seconds, _ = timed(fit)
    tracemalloc.start()
    fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [label, f"{len(y):,}", duration(seconds), f"{peak / 1e6:.1f}", model.optimal_]


def sizes() -> Iterator[list[object]]:
    for domain in ("discrete", "continuous"):
        model = Switching(5, time_domain=domain)
        for n in (100, 1000, 10_000, 100_000, 1_000_000):
            yield measure(f"{domain}, 5 breaks", model, *series(n, 5))
        for n in (2500, 5000, 10_000):
            yield measure(f"{domain}, 5 breaks asked of pure noise", model, *series(n, 5, 0.0))
        model = Switching(5, time_domain=domain, shared_columns=[1, 2])
        yield measure(f"{domain}, 5 breaks, 2 shared columns", model, *series(10_000, 5, 3.0, 2))
        for n in (100, 10_000):
            yield measure(f'{domain}, "auto"', Switching(time_domain=domain), *series(n, 2))


def paper() -> Iterator[list[object]]:
    X, y = make_switching_signal(20_001)
    start = {"solver": "gradient", "init": [3, 12, 17], "step_size": 1}
    for label, options in [
        ("exact", {}),
        ("gradient from (3, 12, 17)", start),
        ('the same with restart="step"', {**start, "restart": "step"}),
    ]:
        model = Switching(3, transition=0.2, min_duration=3, **options)
        seconds, _ = timed(partial(model.fit, X, y))
        switches = ", ".join(f"{time:.3f}" for time in model.breakpoints_)
        yield [label, duration(seconds), switches, f"{model.objective_:.4f}", model.optimal_]


if __name__ == "__main__":
    Switching(1, shared_columns=[1]).fit(*series(50, 1, 3.0, 1))  # Compiles the kernels.
    print("Discrete time, n = 1,000, a level and a slope that switch, 3 breaks:")
    print_table(["ruptures Dynp", "skmodreg", "ratio", "same breaks"], against_ruptures())
    print("\nThe paper's experiment on 20,001 samples:")
    print_table(["solver", "time", "switches", "loss", "proven"], paper())
    print("\nWhole fits:")
    print_table(["case", "n", "time", "peak memory, MB", "proven"], sizes())
