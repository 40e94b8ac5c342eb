"""False breaks, found breaks, p-values and coverage of `StructuralBreakRegression`, by simulation.

The arguments are the studies to run, by default all (false, found, spread, pvalues, coverage,
ramps, counts and effects), and the number of series for each figure.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from _common import print_table
from scipy.signal import lfilter

from skmodreg import StructuralBreakRegression
from skmodreg.inference import break_pvalues, confidence_intervals

RNG = np.random.default_rng(2024)
N_SERIES = next((int(word) for word in sys.argv[1:] if word.isdigit()), 300)
Row = tuple[Any, ...]


def ar(n: int, rho: float) -> np.ndarray:
    """Return AR(1) noise of variance 1."""
    return lfilter([1], [1, -rho], RNG.normal(size=n + 100))[100:] * np.sqrt(1 - rho**2)


def months(n: int) -> pd.DataFrame:
    return pd.DataFrame({"month": pd.date_range("2000-01", periods=n, freq="MS")})


def rows(n: int) -> np.ndarray:
    return np.arange(float(n))[:, None]


def share(count: float) -> str:
    return f"{100 * count / N_SERIES:.1f}%"


def spikes(n: int) -> np.ndarray:
    return ar(n, 0) + (RNG.random(n) < 0.03) * RNG.choice([-1, 1], n) * RNG.uniform(5, 12, n)


def season(n: int) -> np.ndarray:
    t = np.arange(n)
    return 3 * np.sin(np.pi * t / 6 + RNG.uniform(0, 7)) + np.resize(RNG.normal(size=12), n)


def false() -> Iterator[Row]:
    """The share of series without a break that get one."""
    noises: dict[str, Callable[[int], np.ndarray]] = {
        "independent": lambda n: ar(n, 0),
        "AR(0.5)": lambda n: ar(n, 0.5),
        "AR(0.8)": lambda n: ar(n, 0.8),
        "t(3)": lambda n: RNG.standard_t(3, n),
        "spikes": spikes,
        "season": lambda n: season(n) + ar(n, 0),
        "growth and season": lambda n: np.exp(2 * np.arange(n) / n + 0.04 * (season(n) + ar(n, 0))),
    }
    yield "noise", "150 months", "150 rows", "40 months", "40 rows"
    for name, noise in noises.items():
        tables = [make(n) for n in (150, 40) for make in (months, rows)]
        fits = (
            (StructuralBreakRegression().fit(X, 50 * noise(len(X))) for _ in range(N_SERIES))
            for X in tables
        )
        yield name, *(share(sum(model.n_breakpoints_ > 0 for model in some)) for some in fits)


def clear_breaks() -> dict[str, tuple[str, float, float, float, float]]:
    """Return each case's kind, first slope, level change, slope change and autocorrelation."""
    return {
        "shift": ("shift", 0.0, 4.0, 0.0, 0.0),
        "bend": ("bend", 0.0, 0.0, 0.2, 0.0),
        "both": ("both", 0.05, 5.0, -0.15, 0.0),
        "shift, steep trend": ("shift", 100.0, 4.0, 0.0, 0.0),
        "shift, AR(0.5)": ("shift", 0.02, 5.0, 0.0, 0.5),
        "bend, AR(0.5)": ("bend", 0.0, 0.0, 0.3, 0.5),
    }


def broken(slope: float, level: float, bend: float, rho: float) -> tuple[int, np.ndarray]:
    t, at = np.arange(150), int(RNG.integers(40, 110))
    return at, 100 + slope * t + (level + bend * (t - at)) * (t > at) + ar(150, rho)


def found() -> Iterator[Row]:
    """The share of series in which one clear break gets its kind, and its date within 5 rows."""
    yield "break", "found"
    for name, (kind, *sizes) in clear_breaks().items():
        hits = 0
        for at, y in (broken(*sizes) for _ in range(N_SERIES)):
            breaks = StructuralBreakRegression().fit(rows(150), y).breaks_
            hits += breaks["kind"].tolist() == [kind] and abs(breaks["time"][0] - at) <= 5
        yield name, share(hits)
    hits = 0
    for at in RNG.integers(40, 110, N_SERIES):
        y = (RNG.normal(size=150) + 8 * (np.arange(150) == at + 1)).cumsum()
        breaks = StructuralBreakRegression().fit(rows(150), y).breaks_
        hits += any(abs(breaks["time"] - at) <= 2)
    yield "a jump of 8 steps in a random walk, within 2 rows", share(hits)


def spread() -> Iterator[Row]:
    """The share of series without a break that get a change of spread, and that get a break."""
    noises = {
        "normal": lambda: ar(150, 0),
        "t(5)": lambda: RNG.standard_t(5, 150),
        "4 times as wide for 35 rows": lambda: ar(150, 0) * (1 + 3 * (abs(t - 90) < 18)),
    }
    t = np.arange(150)
    yield "noise", "has a change of spread", "has a break"
    for name, noise in noises.items():
        fits = [StructuralBreakRegression().fit(rows(150), noise()) for _ in range(N_SERIES)]
        counts = np.sum([(len(one.spread_changes_) > 0, one.n_breakpoints_ > 0) for one in fits], 0)
        yield name, *map(share, counts)


def pvalues() -> Iterator[Row]:
    """The share of series that get any p-value under 0.05: without a change, and then with one."""
    t = np.arange(100)
    noises = {
        "random walk, 150": lambda: RNG.normal(size=150).cumsum(),
        "random walk, 40": lambda: RNG.normal(size=40).cumsum(),
        "AR(0.8), 150": lambda: ar(150, 0.8),
        "random walk of t(3) steps, 100": lambda: RNG.standard_t(3, 100).cumsum(),
        "a bend in AR(0.3), 100": lambda: ar(100, 0.3) + 0.2 * np.maximum(t - 50, 0),
        "a shift over 6 steps in AR(0.5), 100": lambda: ar(100, 0.5) + 9 * np.clip(t / 6 - 8, 0, 1),
    }
    yield "series", "has a break", "has p < 0.05"
    for name, noise in noises.items():
        counts = np.zeros(2)
        for seed, y in enumerate(noise() for _ in range(N_SERIES)):
            model = StructuralBreakRegression().fit(X := rows(len(y)), y)
            found = break_pvalues(model, X, y, n_resamples=99, random_state=seed)
            counts += len(found) > 0, np.any(found < 0.05)
        yield name, *map(share, counts)


def covers(model: Any, X: Any, y: Any, truth: dict[str, float], w: Any = None) -> np.ndarray:
    table = confidence_intervals(model, X, y, sample_weight=w, n_resamples=79, random_state=RNG)
    bounds = table.reindex(truth)[["lower", "upper"]].astype(float).to_numpy()
    return (bounds[:, 0] <= list(truth.values())) & (list(truth.values()) <= bounds[:, 1])


def coverage() -> Iterator[Row]:
    """The coverage of 95% intervals, after everything was chosen. A missed break covers nothing.

    A slope's interval is that of the mean slope over the span that is reported. Where the break is
    told as a ramp, the ramp's size and the slopes on either side of it are judged.
    """
    yield "break", "date", "level change", "slope before", "slope after"
    for name, (_, slope, level, bend, rho) in clear_breaks().items():
        hits = np.zeros(4)
        for at, y in (broken(slope, level, bend, rho) for _ in range(N_SERIES)):
            model = StructuralBreakRegression(scale="linear").fit(rows(150), y)
            if not model.n_breakpoints_:
                continue
            near, first, after = breaks_of_nearest_change(model, at)
            edges = np.concatenate([[0], model.breakpoints_, [149]])
            slopes = slope + bend * np.diff(np.maximum(edges, at)) / np.diff(edges)
            size = f"{'ramp_' * (after > first + 1)}level_change_{first}"
            truth = {f"breakpoint_{near}": at, size: level}
            truth |= {f"slope_{i}": slopes[i - 1] for i in (first, after)}
            hits += covers(model, rows(150), y, truth)
        yield name, *map(share, hits)


def breaks_of_nearest_change(model: Any, at: int) -> tuple[int, int, int]:
    """Number the nearest break, and the segments before and after the change that it is part of."""
    near = 1 + int(np.argmin(np.abs(model.breakpoints_ - at)))
    starts = np.cumsum([1, *(1 + (model.changes_["kind"] == "ramp"))])
    change = starts.searchsorted(near, "right") - 1
    return near, int(starts[change]), int(starts[change + 1])


def ramps() -> Iterator[Row]:
    """The share of ramps that are found as one, and among those the coverage of 95% intervals."""
    yield "ramp", "found", "start", "end", "size"
    for size, length, rho in (10, 15, 0.0), (12, 25, 0.5):
        hits, n_found = np.zeros(3), 0
        for at in RNG.integers(40, 90, N_SERIES):
            y = 100 + size * np.clip((np.arange(150) - at) / length, 0, 1) + ar(150, rho)
            model = StructuralBreakRegression(scale="linear").fit(rows(150), y)
            if model.changes_["kind"].tolist() == ["ramp"]:
                truth = {"breakpoint_1": at, "breakpoint_2": at + length, "ramp_move_1": size}
                hits, n_found = hits + covers(model, rows(150), y, truth), n_found + 1
        name = f"{size} deviations over {length} rows, AR({rho})"
        yield name, share(n_found), *map(share, hits * N_SERIES / max(n_found, 1))


def counts() -> Iterator[Row]:
    """The share of constant series of counts that get a break."""
    draws = {
        f"Poisson({mean:g})": lambda n, mean=mean: RNG.poisson(mean, n)
        for mean in (0.05, 0.5, 5, 1000)
    }
    for mean, size in ((2, 0.5), (20, 3), (1000, 5)):
        chance = size / (size + mean)
        draws[f"negative binomial, mean {mean}, size {size}"] = lambda n, p=(size, chance): (
            RNG.negative_binomial(*p, n)
        )
    draws |= {f"0/1, chance {p}": lambda n, p=p: RNG.binomial(1, p, n) for p in (0.05, 0.5)}
    yield "counts", "150 times", "40 times"
    for name, draw in draws.items():
        model = StructuralBreakRegression(loss="binomial" if name.startswith("0/1") else "poisson")
        yield (
            name,
            *(
                share(sum(model.fit(rows(n), draw(n)).n_breakpoints_ > 0 for _ in range(N_SERIES)))
                for n in (150, 40)
            ),
        )


def effects() -> Iterator[Row]:
    """The coverage for a known event's effect, and for the average change of a bent trend."""
    t, years = np.arange(96), np.arange(40)
    event = np.log(200) + 0.002 * t + (-0.15 - 0.003 * (t - 59)) * (t >= 60)
    bent = np.log(400) + 0.02 * years - 0.05 * np.maximum(years - 20, 0)
    yield "counts", "event: level change", "event: slope change", "average change"
    for name, spread, rho in (
        ("Poisson", 0, 0),
        ("overdispersed", 0.1, 0),
        ("and AR(0.5)", 0.1, 0.5),
    ):
        hits = np.zeros(3)
        for _ in range(N_SERIES):
            y = RNG.poisson(np.exp(event + spread * ar(96, rho)))
            model = StructuralBreakRegression(0, events=[60], loss="poisson").fit(rows(96), y)
            hits[:2] += covers(
                model, rows(96), y, {"level_change_1": -0.15, "slope_change_1": -0.003}
            )
            y = RNG.poisson(np.exp(bent + spread * ar(40, rho)))
            model = StructuralBreakRegression(kinds="bend", loss="poisson").fit(rows(40), y)
            hits[2:] += covers(model, rows(40), y, {"average_slope": (bent[-1] - bent[0]) / 39})
        yield name, *map(share, hits)


if __name__ == "__main__":
    studies = [false, found, spread, pvalues, coverage, ramps, counts, effects]
    for study in [one for one in studies if one.__name__ in sys.argv] or studies:
        table = study()
        print_table(next(table), table)
