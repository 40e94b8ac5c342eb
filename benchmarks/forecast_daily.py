"""Daily and weekly series beside Prophet and statsforecast's MSTL: error, intervals and time.

`daily/cases.json` gives each series its horizon, its origins and its country. All methods have
their defaults. Prophet and skmodreg get the country and any covariates. A time is the median
processor time of one fit with its forecast and 80% interval, with that of Prophet's Stan program.
"""

import json
import logging
import os
import warnings
from collections.abc import Callable
from time import process_time
from typing import Any

from _common import data_dir, duration, print_table

# isort: split
import numpy as np
import pandas as pd
from prophet import Prophet
from statsforecast.models import MSTL

from skmodreg.forecasting import AutoSuperpositionForecaster


def ours(past: pd.DataFrame, future: pd.DataFrame, country: str | None) -> Any:
    X, X_future = (past[future.columns], future) if future.shape[1] else (None, None)
    forecaster = AutoSuperpositionForecaster(holidays=country)
    forecaster.fit(past["value"], X, fh=range(1, len(future) + 1))
    bounds = forecaster.predict_interval(X=X_future, coverage=0.8)
    return np.vstack([forecaster.predict(X=X_future), bounds.T])


def prophet(past: pd.DataFrame, future: pd.DataFrame, country: str | None) -> Any:
    model = Prophet()
    if country:
        model.add_country_holidays(country)
    for name in future:
        model.add_regressor(name)
    model.fit(past.rename(columns={"value": "y"}).reset_index(names="ds"))
    table = model.predict(future.reset_index(names="ds"))
    return table[["yhat", "yhat_lower", "yhat_upper"]].to_numpy().T


def mstl(past: pd.DataFrame, future: pd.DataFrame, country: str | None) -> Any:
    is_daily = (past.index[1] - past.index[0]).days == 1
    periods = [period for period in ([7, 365] if is_daily else [52]) if 2 * period < len(past)]
    result = MSTL(periods).forecast(past["value"].to_numpy(), len(future), level=[80])
    return [result[key] for key in ("mean", "lo-80", "hi-80")]


def seconds_used() -> float:
    times = os.times()
    return process_time() + times.children_user + times.children_system


def measure(method: Callable[..., Any], name: str, case: dict[str, Any]) -> list[float]:
    """Return the mean absolute error, the interval score, the coverage and the seconds."""
    table = pd.read_csv(data_dir() / "daily" / f"{name}.csv", index_col=0, parse_dates=True)
    figures, seconds = [], []
    for origin in case["origins"]:
        past, future = table[:origin].astype(float), table[origin : origin + case["horizon"]]
        actual, start = future["value"].to_numpy(), seconds_used()
        forecast, lower, upper = method(past, future.drop(columns="value"), case["country"])
        seconds.append(seconds_used() - start)
        miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
        figures.append(np.mean([abs(actual - forecast), upper - lower + 10 * miss, miss == 0], 1))
    return [*np.mean(figures, axis=0), float(np.median(seconds))]


def main() -> None:
    logging.disable(logging.INFO)
    warnings.simplefilter("ignore")
    cases = json.loads((data_dir() / "daily" / "cases.json").read_text())
    methods = {"Prophet": prophet, "MSTL": mstl, "skmodreg": ours}
    results = np.array(
        [[measure(method, *case) for method in methods.values()] for case in cases.items()]
    )
    ratios = results / results[:, :1]
    header = ["error / Prophet's", "interval score / Prophet's", "coverage", "time / Prophet's"]

    def cells(ratio: Any, coverage: float) -> list[str]:
        return [f"{ratio[0]:.2f}", f"{ratio[1]:.2f}", f"{coverage:.0%}", f"{ratio[3]:.2f}"]

    print_table(
        ["skmodreg on", *header, "time"],
        (
            [name, *cells(ratio[-1], own[-1, 2]), duration(own[-1, 3])]
            for name, ratio, own in zip(cases, ratios, results, strict=True)
        ),
    )
    means = zip(methods, np.exp(np.log(ratios).mean(axis=0)), results.mean(axis=0), strict=True)
    print_table(["geometric means", *header], ([n, *cells(r, own[2])] for n, r, own in means))


if __name__ == "__main__":
    main()
