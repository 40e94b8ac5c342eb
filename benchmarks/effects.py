"""Coverage, power and speed of `InterventionRegression`, beside a CausalImpact for Python.

The arguments are the studies to run, by default all (coverage, speed and peer), and the number of
series for each figure. "peer" needs bsts-causalimpact, and not skmodreg, so it can run in an
environment of its own.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from _common import duration, print_table, processor_time

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
import pandas as pd

from tests.event_series import MONTHS, N_BEFORE, SETTINGS, simulate

N_SERIES = next((int(word) for word in sys.argv[1:] if word.isdigit()), 200)
LIFT = 0.1
Bounds = tuple[float, float]


def ours(table: pd.DataFrame, n_before: int, is_count: bool = False) -> Bounds:
    """Return the interval of the total effect on the first column. The others are controls."""
    from skmodreg import InterventionRegression

    loss = "poisson" if is_count else "squared_error"
    model = InterventionRegression(table.index[n_before], loss=loss)
    total = model.fit(table.iloc[:, 1:].reset_index(), table.iloc[:, 0]).total_
    return total["lower"], total["upper"]


def theirs(table: pd.DataFrame, n_before: int, _: bool = False) -> Bounds:
    """Do as `ours`, with the peer's defaults. It is told the season, and time is a control."""
    from causal_impact import CausalImpact

    times, season = table.index, {"nseasons": 12 if len(table) == len(MONTHS) else 7}
    table = table.assign(line=np.arange(len(table))).astype(float)
    periods = [times[0], times[n_before - 1]], [times[n_before], times[-1]]
    last = CausalImpact(table, *periods, model_args=season).inferences.iloc[-1]
    return last["cumulative_effect_lower"], last["cumulative_effect_upper"]


def coverage(interval: Callable[..., Bounds]) -> Iterator[tuple[Any, ...]]:
    for setting, (*_, is_count) in SETTINGS.items():
        found = []
        for seed in range(1000, 1000 + N_SERIES):
            y, gain = simulate(setting, seed, LIFT)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                lower, upper = interval(y.to_frame(), N_BEFORE, is_count)
            found.append((lower <= gain <= upper, lower > 0, bool(caught)))
        yield setting, *(f"{share:.1%}" for share in np.mean(found, axis=0))


def panel(times: pd.Index, count: int) -> pd.DataFrame:
    """Return series that share a week and a wandering level, each with noise of its own."""
    rng, n = np.random.default_rng(0), len(times)
    shared = 100 + 5 * np.sin(2 * np.pi * np.arange(n) / 7) + rng.normal(size=n).cumsum() / 2
    values = shared[:, None] * rng.uniform(0.8, 1.2, count) + rng.normal(0, 3, (n, count))
    return pd.DataFrame(values, times).rename(columns="series_{}".format)


def five_years(interval: Callable[..., Bounds]) -> tuple[str, str]:
    table = panel(pd.date_range("2019-01-01", "2023-12-31", name="day"), 11)
    interval(table[-200:], 150)  # Loads what is compiled.
    seconds = processor_time(lambda: interval(table, len(table) - 365))[0]
    return "five years of days, the last affected; 10 controls", duration(seconds)


def placebos(n_times: int) -> tuple[str, str]:
    from skmodreg import InterventionRegression
    from skmodreg.inference import placebo_test

    table = panel(pd.RangeIndex(n_times, name="time"), 41)
    X, y = table.iloc[:, 1:].reset_index(), table.iloc[:, 0]
    model = InterventionRegression(4 * n_times // 5)
    seconds = processor_time(lambda: placebo_test(model, X, y))[0]
    return f"40 placebos of {n_times} times", duration(seconds)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The baseline fails its check")
    studies = [word for word in sys.argv[1:] if not word.isdigit()] or ["coverage", "speed", "peer"]
    header = ["covers", f"finds a lift of {LIFT:.0%}", "warns"]
    if "coverage" in studies:
        print_table(["skmodreg", *header], coverage(ours))
    if "speed" in studies:
        print_table(["skmodreg", "processor time"], [five_years(ours), *map(placebos, [30, 1826])])
    if "peer" in studies and find_spec("causal_impact"):
        print_table(["CausalImpact", *header], coverage(theirs))
        print_table(["CausalImpact", "processor time"], [five_years(theirs)])
    elif "peer" in studies:
        print("Skipped the peer: bsts-causalimpact is not installed.")
