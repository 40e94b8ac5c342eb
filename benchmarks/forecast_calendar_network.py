"""Three years of days for 10,000 series, with holidays and one fixed pair; here and on Dask.

Each way runs in a process of its own, whose peak memory includes the panel and Dask's workers.
"""

from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context

from _common import duration, peak_memory_mb, print_table, timed

# isort: split
import joblib
import numpy as np
import pandas as pd

from skmodreg.forecasting import (
    AutoregressiveForecaster,
    CalendarRegressionForecaster,
    SuperpositionForecaster,
)

N_SERIES, DAYS = 10_000, pd.date_range("2021-01-01", "2023-12-31")


def make_panel() -> pd.DataFrame:
    year = 1 + 0.3 * np.sin(2 * np.pi * DAYS.day_of_year / 365)
    usual = np.asarray(100 * year * np.where(DAYS.day_of_week > 4, 0.6, 1))
    values = np.random.default_rng(0).poisson(usual, (N_SERIES, len(DAYS))).astype(float)
    return pd.DataFrame({"y": values.ravel()}, pd.MultiIndex.from_product([range(N_SERIES), DAYS]))


def measure(way: str) -> list[str]:
    y = make_panel()
    forecaster = SuperpositionForecaster(
        CalendarRegressionForecaster(holidays="US"), AutoregressiveForecaster([1, 2, 7])
    )
    forecaster.fit(y[: len(DAYS)]).predict([1])
    with ExitStack() as stack:
        if "Dask" in way:
            from dask.distributed import Client, LocalCluster

            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
            cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local)
            stack.enter_context(Client(stack.enter_context(cluster)))
            stack.enter_context(joblib.parallel_config(backend="dask", n_jobs=-1))
        seconds, forecast = timed(lambda: forecaster.fit(y).predict(range(1, 29)), repeats=1)
    assert forecast["y"].count() == 28 * N_SERIES
    return [way, duration(seconds), f"{peak_memory_mb() / 1024:.2f} GB"]


def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = pool.map(measure, ["one core", "two Dask workers"])
        print_table(["10,000 series on", "fit and 28-day forecast", "peak memory"], rows)


if __name__ == "__main__":
    main()
