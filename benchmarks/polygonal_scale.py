"""PolygonalRegression on long series, and with its default settings on 1,000 points."""

from functools import partial

from _common import duration, peak_memory_mb, print_table, timed

# isort: split
import warnings
from collections.abc import Iterator

import numpy as np

from skmodreg import PolygonalRegression
from skmodreg.datasets import make_broken_trend


def default_rows(n: int = 1_000) -> Iterator[list[object]]:
    t = np.linspace(0, 1, n)
    kinds = {
        "pure noise": lambda rng: rng.normal(size=n),
        **{
            f"{k} break(s)": lambda rng, k=k: make_broken_trend(n, k, noise=0.3, random_state=rng)[
                1
            ]
            for k in (1, 3, 5, 8)
        },
        "sine": lambda rng: np.sin(12 * t) + rng.normal(0, 0.2, n),
        "random walk": lambda rng: rng.normal(size=n).cumsum(),
        "line with AR(1) noise of 0.8": lambda rng: make_broken_trend(
            n, 0, autocorrelation=0.8, random_state=rng
        )[1],
    }
    for name, draw in kinds.items():
        series = [draw(np.random.default_rng(seed)) for seed in range(5)]
        runs = [timed(partial(PolygonalRegression().fit, t[:, None], y), repeats=1) for y in series]
        sizes = sorted({model.n_breakpoints_ for _, model in runs})
        proven = sum(model.optimal_ for _, model in runs)
        yield [
            name,
            duration(max(seconds for seconds, _ in runs)),
            ", ".join(map(str, sizes)),
            f"{proven} of 5",
        ]


def long_rows() -> Iterator[list[object]]:
    cases = [("exact", 3, 10**5), ("fast", 20, 10**5), ("fast", 20, 10**6), ("exact", 3, 10**6)]
    for solver, k, n in cases:
        X, y, truth = make_broken_trend(n, k, noise=0.3, random_state=0, return_truth=True)
        seconds, model = timed(partial(PolygonalRegression(k, solver=solver).fit, X, y), repeats=3)
        ratio = model.objective_ / np.sum((y - truth["trend"]) ** 2)
        yield [
            solver,
            k,
            f"{n:,}",
            duration(seconds),
            model.optimal_,
            f"{ratio:.5f}",
            f"{peak_memory_mb():.0f} MB",
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    PolygonalRegression().fit(*make_broken_trend(random_state=0))
    header = [
        "solver",
        "breaks",
        "n",
        "time",
        "proven",
        "loss over the true trend's",
        "peak memory so far",
    ]
    print_table(header, long_rows())
    print_table(
        ["1,000 points, defaults", "slowest of 5", "breaks chosen", "proven"], default_rows()
    )
