"""How well GrowthCycleForecaster recovers planted cycles, and how often its intervals cover."""

import warnings
from collections.abc import Callable

from _common import print_table

# isort: split
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from skmodreg.forecasting import GrowthCycleForecaster

N, HORIZON, SERIES = 120, 20, 60
T = np.arange(N + HORIZON)
Generator = np.random.Generator


def levels(rng: Generator, cycle: np.ndarray, memory: float = 0.0) -> np.ndarray:
    trend = 20 + 100 / (1 + np.exp(-rng.uniform(0.06, 0.15) * (T - rng.uniform(40, 80))))
    return trend + 5 * cycle + lfilter([1], [1, -memory], rng.normal(size=len(T)))


def rates(rng: Generator, cycle: np.ndarray, walk: float = 0.0) -> np.ndarray:
    rate = 0.005 + 0.06 * np.exp(-T / rng.uniform(25, 60)) + 0.03 * cycle
    rate += walk * rng.normal(size=len(T))
    return 10 * np.exp(np.cumsum(rate) + 0.01 * rng.normal(size=len(T)))


def measure(make: Callable[[Generator, np.ndarray], np.ndarray], **params: str) -> list[str]:
    rng, rows = np.random.default_rng(0), []
    for _ in range(SERIES):
        period = rng.uniform(8, 20)
        y = pd.Series(make(rng, np.sin(2 * np.pi * (T / period + rng.random()))))
        forecaster = GrowthCycleForecaster(**params).fit(y[:N], fh=np.arange(1, HORIZON + 1))
        lower, upper = forecaster.predict_interval(coverage=0.9).to_numpy().T
        inside = ((lower <= y[N:]) & (y[N:] <= upper)).to_numpy()
        found = forecaster.decomposition_.periods_
        recovered = np.any(np.abs(found / period - 1) < 0.01)
        rows.append([recovered, len(found) == 1, inside[:5].mean(), inside[-5:].mean()])
    return [f"{share:.0%}" for share in np.mean(rows, axis=0)]


def main() -> None:
    warnings.simplefilter("ignore")
    on_rates = {"on": "rates", "curve": "exponential"}
    cases = [
        ("levels, independent noise", levels, {}),
        ("levels, AR(1) noise of 0.5", lambda rng, cycle: levels(rng, cycle, 0.5), {}),
        ("levels, by the technical trend", levels, {"trend_from": "technical"}),
        ("rates, noise in the level", rates, on_rates),
        ("rates, noise in the rate too", lambda rng, cycle: rates(rng, cycle, 0.01), on_rates),
    ]
    print(f"{SERIES} series a case, of {N} points with one cycle; nominal 90% intervals")
    print_table(
        ["case", "period within 1%", "one cycle found", "covered, steps 1-5", "steps 16-20"],
        ([name, *measure(make, **params)] for name, make, params in cases),
    )


if __name__ == "__main__":
    main()
