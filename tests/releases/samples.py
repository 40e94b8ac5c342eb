"""The data behind the records. No two rows are equal.

The noise comes from ``RandomState``, whose stream NumPy promises never to change.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

N = 48
STEPS = np.arange(float(N))


class Sample(NamedTuple):
    X: pd.DataFrame
    y: Any
    weights: Any = None


def noise(seed, n=N, autocorrelation=0.0):
    return lfilter([1.0], [1.0, -autocorrelation], np.random.RandomState(seed).normal(size=n))


def line(t):
    return 20 + 0.3 * t


def bends(t):
    return np.interp(t, [0, 14.4, 31.7, 47], [20, 32, 24, 30])


def jumps(t):
    return np.select([t < 16.5, t < 33.5], [20 + 0.2 * t, 30 - 0.1 * t], 18 + 0.1 * t)


def ramp(t):
    return np.interp(t, [20, 28], [30, 20])


def lifted(t):
    """A line, and an event at time 36."""
    return line(t) + 3 * (t >= 36)


def growth(t):
    return 10 + 30 / (1 + np.exp((18 - t) / 4.5))


def cycles(t):
    return 20 + 3 * np.sin(2 * np.pi * t / 11.3) + 1.5 * np.cos(2 * np.pi * t / 4.7)


def growth_and_cycle(t):
    return growth(t) + 2 * np.sin(2 * np.pi * t / 7.3)


DATES = {
    "monthly": pd.date_range("2019-01-01", periods=N, freq="MS"),
    "quarterly": pd.period_range("2014Q1", periods=N, freq="Q"),
    # Both cross the change to summer time.
    "daily_zoned": pd.date_range("2020-03-01", periods=N, freq="D", tz="Europe/Berlin"),
    "hourly_zoned": pd.date_range("2020-03-07", periods=N, freq="h", tz="America/New_York"),
}


def sample(trend, form="plain"):
    """Return a noisy trend in one of the forms that data come in."""
    t, rng = STEPS, np.random.RandomState(1)
    if form == "repeated":
        t = np.repeat(STEPS[::2], 3)
    elif form == "unsorted":
        t = rng.uniform(0, N - 1, N)
    X = pd.DataFrame({"time": DATES.get(form, t + 1970 * (form == "years"))})
    y = trend(t) + 0.5 * noise(2, len(t), 0.6 * (form == "correlated"))
    if form == "covariate":
        X["rain"] = noise(3)
        y += 1.5 * X["rain"].to_numpy()
    elif form == "outliers":
        y[[7, 25, 40]] += [8, -9, 7]
    elif form == "shares":
        return Sample(X, np.round(10 * y) / 400, np.full(N, 400.0))
    elif form not in ("plain", "repeated", "unsorted", "years", "correlated", "weighted", *DATES):
        raise ValueError(f"There is no form {form!r}.")
    return Sample(X, y, rng.uniform(0.3, 3, N) if form == "weighted" else None)


def controlled(n_controls):
    """Return a series with an event, and controls that wander with it."""
    X, y, _ = sample(lifted)
    common = noise(11, autocorrelation=0.8)
    for k in range(n_controls):
        X[f"control {k}"] = line(STEPS) + k - 2 + common + 0.5 * noise(12 + k)
    return X, y + common


def units():
    """Return the times, and a column for each of four units that jump together."""
    places = enumerate(["north", "east", "south", "west"])
    y = {place: (1 + k / 3) * jumps(STEPS) + 0.5 * noise(20 + k) for k, place in places}
    return sample(jumps).X, pd.DataFrame(y)


def new_rows(X):
    """Return some rows of X, and one beyond each end of its times."""
    X = X.sort_values("time")
    times, outside = X["time"], X.iloc[[0, -1]].copy()
    outside["time"] = pd.array(
        [
            times.iloc[0] - (times.iloc[4] - times.iloc[0]),
            times.iloc[-1] + (times.iloc[6] - times.iloc[0]),
        ],
        times.dtype,
    )
    return pd.concat([X.iloc[3::9], outside], ignore_index=True)
