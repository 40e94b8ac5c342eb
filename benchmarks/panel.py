"""Changes that many series share: speed, the pump's marks, false breaks, and the comparison.

Run it with the names of some parts, or with none for all; a number sets how many panels are
simulated in each case. The first two parts need ruptures.
"""

import sys
from functools import partial
from pathlib import Path

from _common import data_dir, duration, peak_memory_mb, print_table, processor_time

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
import pandas as pd

from skmodreg import PanelBreakRegression
from skmodreg.inference import compare_trends
from tests.panels import WITHOUT_CHANGE, f1_score, noise, opposite_shifts, parallel_trends

COUNT = next((int(word) for word in sys.argv[1:] if word.isdigit()), 200)
SEEDS = range(1000, 1000 + COUNT)
T = np.arange(60)[:, None]


def speed() -> None:
    """Time large panels, and eight channels beside ruptures."""
    import ruptures

    rng, rows = np.random.default_rng(0), []
    months = pd.date_range("2010", periods=120, freq="MS").to_frame()
    PanelBreakRegression().fit(T, noise(rng, 60, 30) + opposite_shifts(60, 30))
    for n in (250, 1000, 2000):
        y = 50 + noise(rng, 120, n, 0.3) + noise(rng, 120, 1) + opposite_shifts(120, n, 2.0)
        season = np.sin(np.arange(120) * np.pi / 6)[:, None] * rng.uniform(1, 3, n)
        for name, values in {"": y, ", a season": y + season}.items():
            seconds, model = processor_time(partial(PanelBreakRegression().fit, months, values))
            memory = f"{peak_memory_mb():.0f} MB"
            rows.append([f"{n:,} units{name}", model.n_breakpoints_, duration(seconds), memory])
    print_table(["120 months", "breaks", "time", "peak memory"], rows)
    t = np.arange(1000)[:, None]
    y = noise(rng, 1000, 8) + rng.normal(size=(4, 8)).repeat(250, axis=0)
    runs = {
        "PanelBreakRegression": lambda: PanelBreakRegression().fit(t, y).breakpoints_,
        "KernelCPD, RBF": lambda: ruptures.KernelCPD("rbf").fit(y).predict(pen=7)[:-1],
        "Pelt, RBF": lambda: ruptures.Pelt("rbf").fit(y).predict(pen=7)[:-1],
    }
    timings = {name: processor_time(run) for name, run in runs.items()}
    rows = [[name, len(found), duration(seconds)] for name, (seconds, found) in timings.items()]
    print_table(["8 channels of 1,000 rows", "breaks", "time"], rows)


def sensors() -> None:
    """Score the pump's marks. ruptures gets the best of several penalties."""
    import ruptures

    runs = [pd.read_csv(path) for path in sorted((data_dir() / "sensors").glob("*.csv"))]
    marks = [np.flatnonzero(run["changepoint"]) for run in runs]
    tables = [run.iloc[:, 1:-1] for run in runs]
    ours = [PanelBreakRegression().fit(y.index.to_frame(), y).breakpoints_ + 1 for y in tables]
    rows = [["PanelBreakRegression", f"{f1_score(ours, marks):.2f}"]]
    for kernel, penalties in {"linear": (50, 100, 150, 200, 300), "rbf": (3, 7, 15, 25)}.items():
        fits = [
            ruptures.KernelCPD(kernel).fit(((y - y.mean()) / y.std()).to_numpy()) for y in tables
        ]
        found = ([fit.predict(pen=penalty)[:-1] for fit in fits] for penalty in penalties)
        rows.append([f"KernelCPD, {kernel}", f"{max(f1_score(one, marks) for one in found):.2f}"])
    print_table(["", "F1"], rows)


def breaks() -> None:
    """Count false breaks in 30 units at 60 times, and rightly dated shifts of 0.9 deviations."""

    def row(name: str) -> list[str]:
        panels = [WITHOUT_CHANGE[name](np.random.default_rng(seed), 60, 30) for seed in SEEDS]
        models = PanelBreakRegression(), PanelBreakRegression(shared="trend")
        shares = [np.mean([one.fit(T, y).n_breakpoints_ > 0 for y in panels]) for one in models]
        dates = [models[0].fit(T, y + opposite_shifts(60, 30)).breakpoints_ for y in panels]
        shares.append(np.mean([one.tolist() == [29] for one in dates]))
        return [name, *(f"{share:.0%}" for share in shares)]

    print_table(["noise", 'false, "dates"', 'false, "trend"', "dated"], map(row, WITHOUT_CHANGE))


def comparison() -> None:
    """Count the parallel trends that are rejected at 5%, and the intervals that hold 0."""
    cases = {
        "independent": {},
        "AR(0.5)": {"rho": 0.5},
        "3 groups, a shock": {"n_groups": 3, "shock": 1.0},
    }

    def row(name: str) -> list[str]:
        results = []
        for seed in SEEDS:
            y = parallel_trends(np.random.default_rng(seed), **cases[name])
            model = PanelBreakRegression(periods=None, scale="linear")
            table = compare_trends(model, T[:40], y, n_resamples=39, random_state=seed)
            low, high = table.loc["average[1]", ["slope_lower", "slope_upper"]]
            results.append([table.loc["parallel", "pvalue"] <= 0.05, low < 0 < high])
        return [name, *(f"{share:.1%}" for share in np.mean(results, axis=0))]

    print_table(["noise", "rejected", "covered"], map(row, cases))


if __name__ == "__main__":
    parts = [speed, sensors, breaks, comparison]
    for part in [one for one in parts if one.__name__ in sys.argv] or parts:
        part()
