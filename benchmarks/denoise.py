"""The time, memory and error of denoise, beside SciPy's smoothing spline at the same noise."""

import tracemalloc
from functools import partial

from _common import duration, print_table, timed

# isort: split
import numpy as np
from scipy.interpolate import UnivariateSpline

from skmodreg.decomposition import denoise, noise_level

NOISE = 0.1


def spline(y: np.ndarray, t: np.ndarray) -> np.ndarray:
    return UnivariateSpline(t, y, k=5, s=len(y) * noise_level(y, t) ** 2)(t)


def row(n: int, even: bool) -> list[str]:
    rng = np.random.default_rng(0)
    t = np.arange(n) if even else np.cumsum(rng.uniform(0.1, 1.9, n))
    clean = np.sin(20 * t / n)
    y = clean + rng.normal(0, NOISE, n)
    seconds, result = timed(partial(denoise, y, t), repeats=3, budget=5.0)
    tracemalloc.start()
    denoise(y, t)
    memory = tracemalloc.get_traced_memory()[1] / n
    tracemalloc.stop()
    cells = [f"{n:,}", "even" if even else "uneven", duration(seconds), f"{memory:.0f}"]
    cells.append(f"{np.std(result - clean) / NOISE:.3f}")
    if n > 100_000:
        return [*cells, "not run", "", ""]
    peer, result = timed(partial(spline, y, t), repeats=3)
    return [
        *cells,
        duration(peer),
        f"{np.std(result - clean) / NOISE:.3f}",
        f"{seconds / peer:.2g}",
    ]


def main() -> None:
    denoise(np.arange(10.0) ** 5)  # Compiles, or loads the cache.
    print("A noisy sine; errors are shares of the noise")
    print_table(
        [
            "points",
            "steps",
            "denoise",
            "peak bytes a point",
            "error",
            "spline",
            "its error",
            "time ratio",
        ],
        (row(n, even) for n in (10_000, 100_000, 1_000_000) for even in (True, False)),
    )


if __name__ == "__main__":
    main()
