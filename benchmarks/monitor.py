"""BreakMonitor's false alarms, its delays, and the time of an update.

Usage: python benchmarks/monitor.py [number of series, 200] [length of the history, 100]
"""

import sys
from collections.abc import Callable, Iterator
from copy import deepcopy
from statistics import median
from time import process_time

from _common import duration, print_table  # isort: skip

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from skmodreg import StructuralBreakRegression
from skmodreg.detection import BreakMonitor

HORIZON = 60
Draw = Callable[[np.random.Generator, int], np.ndarray]


def autoregression(rho: float) -> Draw:
    """Return a source of correlated noise of variance 1."""
    return lambda rng, n: lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=n + 99))[99:]


#: Each noise, its standard deviation, and the loss that is fitted.
NOISES: dict[str, tuple[Draw, float, str]] = {
    "independent": (autoregression(0.0), 1.0, "squared_error"),
    "AR(0.5)": (autoregression(0.5), 1.0, "squared_error"),
    "AR(0.9)": (autoregression(0.9), 1.0, "squared_error"),
    "t(4)": (lambda rng, n: rng.standard_t(4, n), np.sqrt(2), "squared_error"),
    "exponential": (lambda rng, n: rng.exponential(size=n), 1.0, "squared_error"),
    "5% spikes": (
        lambda rng, n: rng.normal(size=n) + (rng.random(n) < 0.05) * rng.uniform(5, 20, n),
        1.0,
        "squared_error",
    ),
    "seasonal": (
        lambda rng, n: 3 * np.sin(np.pi * np.arange(n) / 6) + rng.normal(size=n),
        1.0,
        "squared_error",
    ),
    "Poisson(4)": (lambda rng, n: rng.poisson(4, n), 2.0, "squared_error"),
    "Poisson(4), as counts": (lambda rng, n: rng.poisson(4, n), 2.0, "poisson"),
}


def delay(monitor: BreakMonitor, values: np.ndarray) -> float:
    """Return the number of values up to the first alarm, or infinity."""
    monitor = deepcopy(monitor)
    for batch in np.split(values, [5, 20]):
        if len(alarms := monitor.update_predict(batch)):
            return float(alarms["detected"].iloc[0] - len(monitor.history_) + 1)
    return np.inf


def accuracy(count: int, n: int) -> Iterator[list[str]]:
    """Yield a row for each noise. Jumps are added to the first quarter of the series."""
    for name, (draw, deviation, loss) in NOISES.items():
        delays: dict[float, list[float]] = {0.0: [], 10.0: [], 3.0: [], 1.5: []}
        for seed in range(count):
            values = draw(np.random.default_rng([1, seed]), n + HORIZON)
            monitor = BreakMonitor(StructuralBreakRegression(loss=loss), horizon=HORIZON)
            monitor.fit(values[:n])
            for jump in delays if seed < count / 4 else [0.0]:
                delays[jump].append(delay(monitor, values[n:] + jump * deviation))
        false, *true = delays.values()
        medians = [f"{one:g}" if one < np.inf else f"over {HORIZON}" for one in map(median, true)]
        yield [name, f"{np.isfinite(false).mean():.1%}", *medians]


def speed() -> Iterator[list[str]]:
    """Yield the median processor time of an update, as an hourly series grows."""
    t = np.arange(22_000)
    values = np.sin(np.pi * t / 12) * (3 + (t % 168 < 120)) + np.random.default_rng(0).normal(
        size=len(t)
    )
    series = pd.Series(values, pd.date_range("2020-01-06", periods=len(t), freq="h"))
    monitor, end = BreakMonitor().fit(series.iloc[:1000]), 1000
    for first in (1100, 3000, 21_000):
        monitor.update(series.iloc[end:first])
        seconds, end = [], first + 300
        for row in [series.iloc[i : i + 1] for i in range(first, end)]:
            start = process_time()
            monitor.update_predict(row)
            seconds.append(process_time() - start)
        yield [f"{first - 1000:,}", duration(median(seconds))]


if __name__ == "__main__":
    count, n = (int(text) for text in [*sys.argv[1:], *["200", "100"][len(sys.argv) - 1 :]])
    print_table(["values so far", "update_predict of one more"], speed())
    if count:
        header = ["noise", "false alarms", "delay at 10 sd", "at 3 sd", "at 1.5 sd"]
        print_table(header, accuracy(count, n))
