"""The searches that stay with the branch and bound, beside another checkout of the package.

Run it as ``python benchmarks/branch_and_bound.py OTHER_CHECKOUT``. Both work in processes of their
own, by turns, on the series in the folder `marked`. That takes a few minutes.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from _common import duration, marked_series, print_table, processor_time

# isort: split
import numpy as np

CASES = ("three layers", "six breaks, absolute loss", "five breaks, 11 seasonal columns")


def serve(time_limit: float) -> None:
    """Fit the case and series that each line of the input names."""
    from skmodreg import ModularRegression, PolygonalRegression

    warnings.simplefilter("ignore")
    models = (
        ModularRegression(3),
        PolygonalRegression(6, loss="absolute_error"),
        PolygonalRegression(5),
    )
    for line in sys.stdin:
        case, name = json.loads(line)
        y = marked_series()[name]
        t = np.arange(len(y))
        X = np.column_stack([t, *(t % 12 == month for month in range(1, 12) if case == 2)])
        model = models[case].set_params(time_limit=time_limit)
        seconds = processor_time(partial(model.fit, X, y), repeats=1)[0]
        print(json.dumps([seconds, model.objective_, model.optimal_]), flush=True)


def ask(worker: subprocess.Popen, case: int, name: str) -> list:
    print(json.dumps([case, name]), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def rows(workers: list[subprocess.Popen], names: list[str]) -> Iterator[list[object]]:
    for case, title in enumerate(CASES):
        for worker in workers:  # compile
            ask(worker, case, "gdp_argentina")
        results = np.array([[ask(worker, case, name) for worker in workers] for name in names])
        seconds, losses, proven = results.T
        both = proven.all(axis=0)
        assert np.allclose(*losses[:, both], rtol=1e-6, atol=0), "The two optima differ."
        ratios = seconds[1] / seconds[0]
        yield [
            title,
            *(duration(np.exp(np.log(row).mean())) for row in seconds),
            f"{np.exp(np.log(ratios).mean()):.1f} ({ratios.min():.1f} to {ratios.max():.1f})",
            *(f"{row.sum():.0f} of {len(names)}" for row in proven),
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--max-rows", type=int, default=1000)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        sys.exit(serve(options.time_limit))
    if not options.other:
        parser.error("Name the checkout to compare with.")
    names = [name for name, y in marked_series().items() if 30 <= len(y) <= options.max_rows]
    workers = [
        subprocess.Popen(
            [sys.executable, __file__, "--serve", f"--time-limit={options.time_limit}"],
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join([str(root), os.getenv("PYTHONPATH", "")])},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for root in (Path(__file__).resolve().parents[1], options.other)
    ]
    header = ["geometric mean", "ours", "other", "speed-up (range)", "ours proven", "other proven"]
    print_table(header, rows(workers, names))
    for worker in workers:
        worker.communicate()
