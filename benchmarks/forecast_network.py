"""A whole network: a year of days for up to 100,000 routes, with one fixed pair.

Each size runs in a process of its own. Its peak memory includes the ledger and the panel.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from _common import duration, peak_memory_mb, print_table, timed

# isort: split
from skmodreg.datasets import make_shipment_ledger
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    MovingAverageForecaster,
    SuperpositionForecaster,
    ledger_to_panel,
)


def measure(n_routes: int) -> list[str]:
    forecaster = SuperpositionForecaster(
        MovingAverageForecaster(window_length=56, sp=7), AutoregressiveForecaster([1, 2, 7])
    )
    forecaster.fit(ledger_to_panel(make_shipment_ledger(3, random_state=0))).predict([1])
    ledger = make_shipment_ledger(n_routes, random_state=0)
    tabulating, y = timed(lambda: ledger_to_panel(ledger), repeats=1)
    seconds, forecast = timed(lambda: forecaster.fit(y).predict(range(1, 15)), repeats=1)
    assert len(forecast) == 14 * n_routes
    assert forecast["weight"].notna().all()
    return [
        f"{n_routes:,}",
        duration(tabulating),
        duration(seconds),
        f"{seconds / n_routes * 1e6:.0f} µs",
        f"{peak_memory_mb() / 1024:.2f} GB",
    ]


def main() -> None:
    header = ["series", "ledger to panel", "fit and 14-day forecast", "a series", "peak memory"]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        print_table(header, pool.map(measure, [10_000, 30_000, 100_000]))


if __name__ == "__main__":
    main()
