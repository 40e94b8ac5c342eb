"""PolygonalRegression against pwlf, piecewise-regression and, if it is installed, R's segmented.

Every fit is a whole fit with the peer's defaults, on one core. pwlf may put a single time in a
segment, so ours is run with ``min_segment=1``. A peer's loss is recomputed from its breaks.
"""

from functools import partial

from _common import data_dir, duration, print_table, timed

# isort: split
import shutil
import subprocess
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import piecewise_regression
import pwlf

from skmodreg import PolygonalRegression
from skmodreg.datasets import load_oil_imports, make_broken_trend

Fitted = tuple[float, np.ndarray | None]  # seconds, and the breaks unless the peer failed
R_SCRIPT = """
suppressMessages(library(segmented)); set.seed(0)
d <- read.table(file("stdin"), col.names = c("x", "y"))
fit <- function() try(suppressWarnings(segmented(lm(y ~ x, d), npsi = {k})), silent = TRUE)
invisible(capture.output(fit()))
invisible(capture.output(seconds <- system.time(model <- fit())[["elapsed"]]))
cat(seconds, if (inherits(model, "segmented")) format(model$psi[, 2], digits = 15))
"""


def suite() -> Iterator[tuple[str, np.ndarray, np.ndarray, int]]:
    tables = {"oil": load_oil_imports()}
    for name, file in [
        ("temperature", "global_temp_noaa"),
        ("titanium", "titanium"),
        ("Nile", "nile"),
    ]:
        tables[name] = pd.read_csv(data_dir() / f"{file}.csv")
    for name, table in tables.items():
        for k in range(1, 5):
            yield name, table.iloc[:, 0].to_numpy(float), table.iloc[:, -1].to_numpy(float), k
    for n in (200, 1_000, 10_000):
        for k in (3, 5):
            X, y = make_broken_trend(n, k, noise=0.3, random_state=k)
            yield f"generated, n = {n:,}", X[:, 0], y, k


def with_pwlf(t: np.ndarray, y: np.ndarray, k: int) -> Fitted:
    return timed(lambda: pwlf.PiecewiseLinFit(t, y, seed=0).fit(k + 1)[1:-1], repeats=1)


def with_piecewise_regression(t: np.ndarray, y: np.ndarray, k: int) -> Fitted:
    np.random.seed(0)  # noqa: NPY002 - it draws from the global generator
    seconds, fit = timed(partial(piecewise_regression.Fit, t, y, n_breakpoints=k), repeats=1)
    return seconds, fit.best_muggeo.best_fit.next_breakpoints if fit.best_muggeo else None


def with_segmented(t: np.ndarray, y: np.ndarray, k: int) -> Fitted:
    rows = "".join(f"{a:.17g} {b:.17g}\n" for a, b in zip(t, y, strict=True))
    command = ["Rscript", "-e", R_SCRIPT.format(k=k).strip().replace("\n", "; ")]
    seconds, *breaks = map(float, subprocess.check_output(command, input=rows, text=True).split())
    return seconds, np.array(breaks) if breaks else None


def has_segmented() -> bool:
    command = ["Rscript", "-e", "library(segmented)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def loss_at(t: np.ndarray, y: np.ndarray, breaks: np.ndarray | None) -> float:
    if breaks is None:
        return np.inf
    design = np.column_stack([np.ones(len(t)), np.maximum(t[:, None] - [t.min(), *breaks], 0)])
    return float(np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2))


def main() -> None:
    warnings.simplefilter("ignore")
    peers: dict[str, Callable[..., Fitted]] = {
        "pwlf": with_pwlf,
        "piecewise-regression": with_piecewise_regression,
    }
    if has_segmented():
        peers["segmented"] = with_segmented
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in [*peers, 'solver="fast"']}

    def rows() -> Iterator[list[object]]:
        for name, t, y, k in suite():
            model = PolygonalRegression(k, min_segment=1).fit(t[:, None], y)
            ours, _ = timed(partial(model.fit, t[:, None], y))
            row = [name, k, duration(ours), model.optimal_]
            fits = {peer: fit(t, y, k) for peer, fit in peers.items()}
            fast = PolygonalRegression(k, min_segment=1, solver="fast")
            fits['solver="fast"'] = timed(partial(fast.fit, t[:, None], y))[0], fast.breakpoints_
            for peer, (seconds, breaks) in fits.items():
                excess = loss_at(t, y, breaks) / model.objective_ - 1
                results[peer].append((seconds / ours, excess))
                miss = "failed" if excess == np.inf else f"loss {excess:+.2%}"
                row.append(f"{seconds / ours:,.1f}x" + (f", {miss}" if abs(excess) > 1e-4 else ""))
            yield row

    print_table(["series", "breaks", "ours", "proven", *results], rows())
    summary = []
    for peer, pairs in results.items():
        ratios, excess = np.array(pairs).T
        summary.append(
            [
                peer,
                f"{np.exp(np.log(ratios).mean()):,.1f}",
                f"{ratios.min():.1f}",
                f"{np.sum(excess > 1e-4)} of {len(excess)}",
                f"{excess[np.isfinite(excess)].max():.2%}",
                np.sum(excess < -1e-8),
            ]
        )
    header = [
        "time over ours, geometric mean",
        "least",
        "misses by over 0.01%",
        "worst miss",
        "beats ours",
    ]
    print_table(["peer", *header], summary)


if __name__ == "__main__":
    main()
