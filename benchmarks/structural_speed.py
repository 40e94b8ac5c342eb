"""The speed of `StructuralBreakRegression` on long series, many series and counts."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from _common import duration, peak_memory_mb, print_table, timed  # isort: skip

import numpy as np
import pandas as pd

from skmodreg import StructuralBreakRegression
from skmodreg.inference import confidence_intervals
from skmodreg.solvers.runtime import always_compiled

RNG = np.random.default_rng(0)
SEGMENTED = """
suppressMessages(library(segmented)); d <- read.csv(commandArgs(TRUE)[1]); set.seed(1)
m <- glm(y ~ t, family = commandArgs(TRUE)[2], data = d); k <- as.integer(commandArgs(TRUE)[3])
s <- system.time(f <- try(suppressWarnings(segmented(m, seg.Z = ~t, npsi = k)), silent = TRUE))
cat("\\n", s[["elapsed"]], if (inherits(f, "segmented")) deviance(f) else NA)
"""


def long_series() -> Iterator[tuple[object, ...]]:
    for name in ("5 breaks", "5 breaks, two seasons", "random walk"):
        for n in (10_000, 30_000, 100_000):
            t = np.arange(n)
            y = 50 + 3.0 * (t * 6 // n % 2) + 4 * t / n + RNG.normal(size=n)
            if "seasons" in name:
                y += 2 * np.sin(np.pi * t / 12) + np.cos(np.pi * t / 84)
            y = RNG.normal(size=n).cumsum() if name == "random walk" else y
            seconds, model = timed(partial(StructuralBreakRegression().fit, t[:, None], y), 1)
            yield (
                name,
                f"{n:,}",
                model.n_breakpoints_,
                duration(seconds),
                f"{peak_memory_mb():.0f} MB",
            )


def many_series(count: int = 1000) -> float:
    t, X = np.arange(120), pd.DataFrame({"month": pd.date_range("2000", periods=120, freq="MS")})
    table = 100 + 0.2 * t + 5 * np.sin(np.pi * t / 6) + 2 * RNG.normal(size=(count, 120))
    table += 8 * (t > RNG.integers(20, 100, (count, 1)))
    return timed(lambda: [StructuralBreakRegression().fit(X, y) for y in table], 1)[0]


def segmented(t: np.ndarray, y: np.ndarray, family: str, size: int) -> tuple[str, str]:
    """Return the time and the deviance of R's segmented, which is told the number of bends."""
    if not shutil.which("Rscript") or not size:
        return "not run", ""
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"t": t, "y": y}).to_csv(path := Path(folder, "series.csv"), index=False)
        command = [
            "Rscript",
            "-e",
            SEGMENTED.replace("\n", ";").strip(";"),
            path,
            family,
            str(size),
        ]
        words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return duration(float(words[-2])), words[-1]


def counts() -> Iterator[tuple[object, ...]]:
    years, cases = np.arange(50.0), []
    for size in range(6):
        knots = np.linspace(0, 49, size + 2).round()
        link = np.interp(years, knots, 6 + 0.5 * (np.arange(size + 2) % 2))
        cases.append((f"50 years, {size} bends", years, RNG.poisson(np.exp(link)), "poisson"))
    age = np.repeat(np.arange(100.0), 1000)
    chance = 1 / (1 + np.exp(2 - 0.04 * np.maximum(age - 40, 0)))
    cases.append(("100,000 outcomes", age, RNG.binomial(1, chance), "binomial"))
    for name, t, y, loss in cases:
        model = StructuralBreakRegression(kinds="bend", loss=loss).fit(t[:, None], y)  # compile
        seconds = timed(partial(model.fit, t[:, None], y), 3)[0]
        resampled = timed(partial(confidence_intervals, model, t[:, None], y, random_state=0), 1)[0]
        ours = model.n_breakpoints_, model.optimal_, duration(seconds), duration(resampled)
        yield name, *ours, f"{model.objective_:.6g}", *segmented(t, y, loss, model.n_breakpoints_)


if __name__ == "__main__":
    with always_compiled():
        many_series(1)
        print_table(["series", "points", "breaks", "time", "peak memory so far"], long_series())
        print(f"\n1,000 series of 120 months: {duration(many_series())}")
        ours = ["counts", "bends", "proven", "fit", "999 resamples", "deviance"]
        print_table([*ours, "segmented", "its deviance"], counts())
