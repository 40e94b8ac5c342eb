"""The time of ordinary fits, beside another checkout of the package.

Run it as ``python benchmarks/against_checkout.py OTHER_CHECKOUT [structural]``. Both work in
processes of their own, by turns, and each figure is the least processor time of several runs.
"""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time

from _common import data_dir, duration, print_table

# isort: split
import numpy as np

IS_STRUCTURAL = "structural" in sys.argv
ROUNDS = 3 if IS_STRUCTURAL else 21


def cases() -> dict[str, Callable[[], object]]:
    import skmodreg as sm
    from skmodreg.datasets import load_oil_imports
    from skmodreg.inference import confidence_intervals

    oil, rng = load_oil_imports(return_X_y=True), np.random.default_rng(0)

    def bent(n: int) -> tuple[np.ndarray, np.ndarray]:
        t = np.linspace(0, 1, n)
        return t[:, None], np.interp(t, [0, 0.3, 0.6, 1], [0, 9, 2, 12]) + rng.normal(size=n)

    t = np.arange(60.0)
    curve = t[:, None], 30 / (1 + np.exp(5 - t / 6)) + rng.normal(size=60)
    fits = {
        "polygonal, auto, 32 points": (sm.PolygonalRegression(), oil),
        "polygonal, 1 break, 32 points": (sm.PolygonalRegression(1), oil),
        "polygonal, 2 breaks, 32 points": (sm.PolygonalRegression(2), oil),
        **{
            f"polygonal, auto, {n:,} points": (sm.PolygonalRegression(), bent(n))
            for n in (100, 200, 500, 1_000, 5_000, 20_000)
        },
        "polygonal, 2 breaks, 100,000 points": (sm.PolygonalRegression(2), bent(100_000)),
        "modular, 1 layer, 32 points": (sm.ModularRegression(1), oil),
        "modular, 2 layers, 32 points": (sm.ModularRegression(2), oil),
        "switching, auto, 200 points": (sm.ContinuousSwitchingRegression(), bent(200)),
        "growth, logistic, 60 points": (sm.BoundedGrowthTrend("logistic"), curve),
        "growth, auto, 60 points": (sm.BoundedGrowthTrend(), curve),
    }
    found = {name: partial(model.fit, *data) for name, (model, data) in fits.items()}
    fitted = sm.PolygonalRegression(2).fit(*oil)
    options = {"n_resamples": 99, "random_state": 0}
    return found | {
        "intervals, 99 resamples": partial(confidence_intervals, fitted, *oil, **options)
    }


def structural_cases() -> dict[str, Callable[[], object]]:
    """Return default fits of the real series, and the summaries of some."""
    import pandas as pd

    from skmodreg import StructuralBreakRegression

    fits, summaries = {}, {}
    for path in sorted([*data_dir().glob("marked/*.csv"), *data_dir().glob("documented/*.csv")]):
        table = pd.read_csv(path)
        X = table[["time"]]
        X = X if X["time"].dtype.kind in "if" else X.apply(pd.to_datetime)
        fits[f"fit, {path.stem}"] = partial(StructuralBreakRegression().fit, X, table["value"])
        if path.stem in ("seatbelts", "nile", "construction", "rail_lines"):
            model = StructuralBreakRegression().fit(X, table["value"])
            summaries[f"summary, {path.stem}"] = model.summary
    return fits | summaries


def serve() -> None:
    """Name the cases, and then time the one that each line of the input names."""
    warnings.simplefilter("ignore")
    runs = structural_cases() if IS_STRUCTURAL else cases()
    *_, last = runs.values()
    for run in [last] * 3 + list(runs.values()) * (2 - IS_STRUCTURAL):  # compile
        run()
    print(*runs, sep="|", flush=True)
    for line in sys.stdin:
        start = process_time()
        runs[line.strip()]()
        print(process_time() - start, flush=True)


def rows(workers: list[subprocess.Popen]) -> Iterator[tuple[str, ...]]:
    def ask(worker: subprocess.Popen, name: str) -> float:
        print(name, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    names, _ = (worker.stdout.readline().strip().split("|") for worker in workers)
    ratios = []
    for name in names:
        ours, theirs = np.min([[ask(one, name) for one in workers] for _ in range(ROUNDS)], axis=0)
        yield name, duration(ours), duration(theirs), f"{ours / theirs:.2f}"
        ratios += [ours / theirs] * name.startswith("fit, ")
    if ratios:
        yield "geometric mean of the fits", "", "", f"{np.exp(np.mean(np.log(ratios))):.2f}"


def start(checkout: Path | str) -> subprocess.Popen:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    paths = os.pathsep.join([str(checkout), os.environ.get("PYTHONPATH", "")])
    return subprocess.Popen(
        [sys.executable, __file__, "--serve", *sys.argv[2:]],
        env=os.environ | {"PYTHONPATH": paths},
        **pipes,
    )


if __name__ == "__main__" and "--serve" in sys.argv:
    serve()
elif __name__ == "__main__":
    with start(Path(__file__).parents[1]) as here, start(sys.argv[1]) as there:
        print_table(["fit", "this checkout", "the other", "ratio"], rows([here, there]))
