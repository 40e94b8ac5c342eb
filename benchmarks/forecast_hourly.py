"""Hourly load and prices beside statsforecast's MSTL: error, time and coverage.

Each of the last 28 midnights gets a 24-hour forecast from the 8 weeks before it. A time is that of
one fit and forecast, the choice of members included.
"""

from time import perf_counter

from _common import data_dir, duration, print_table

# isort: split
import numpy as np
import pandas as pd
from statsforecast.models import MSTL

from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    MovingAverageForecaster,
    SmoothingForecaster,
    SuperpositionForecaster,
)

HISTORY, DAYS, STEPS = 8 * 168, 28, np.arange(1, 25)
LAGS = [1, 2, 24, 25, 168, 169]


def backtest(y: pd.Series, forecaster: object) -> tuple[float, float, float, float]:
    """Return the mean absolute error, the seconds a fit, the coverage and the base's error."""
    errors, seconds, covered, base_errors = [], [], [], []
    for origin in range(len(y) - 24 * DAYS, len(y), 24):
        history, actual = y.iloc[origin - HISTORY : origin], y.to_numpy()[origin : origin + 24]
        start = perf_counter()
        if isinstance(forecaster, MSTL):
            forecast = forecaster.forecast(history.to_numpy(), 24)["mean"]
        else:
            forecast = forecaster.fit(history, fh=STEPS).predict().to_numpy()
        seconds.append(perf_counter() - start)
        errors.append(np.abs(actual - forecast))
        if not isinstance(forecaster, MSTL):
            lower, upper = forecaster.predict_interval(coverage=0.9).to_numpy().T
            covered.append((lower <= actual) & (actual <= upper))
            base_errors.append(np.abs(actual - base_alone(forecaster, history)))
    extras = (np.mean(each) if each else np.nan for each in (covered, base_errors))
    return np.mean(errors), np.mean(seconds[1:]), *extras


def base_alone(forecaster: object, history: pd.Series) -> np.ndarray:
    """Forecast with the corrections left out altogether."""
    members = [forecaster]
    if isinstance(forecaster, AutoSuperpositionForecaster):
        members = forecaster.leaderboard_.query("weight > 0")["forecaster"]
    bases = [getattr(member, "base_forecaster", member).clone() for member in members]
    return np.mean([base.fit(history).predict(STEPS) for base in bases], axis=0)


def rows(y: pd.Series) -> object:
    smoothing = SmoothingForecaster(0.05, sp=(24, 168), gamma=(0.1, 0.2), initial="mean")
    forecasters = {
        "MSTL(24, 168)": MSTL([24, 168]),
        "automatic": AutoSuperpositionForecaster(sp=(24, 168)),
        "mean of 3 weeks + autoregression": SuperpositionForecaster(
            MovingAverageForecaster(504, 168), AutoregressiveForecaster(LAGS)
        ),
        "seasonal smoothing + robust autoregression": SuperpositionForecaster(
            smoothing, AutoregressiveForecaster(LAGS, fit_intercept=False, loss="huber")
        ),
    }
    peer = None
    for name, forecaster in forecasters.items():
        error, seconds, coverage, base = backtest(y, forecaster)
        peer = peer or (error, seconds)
        own = [f"{base:.4g}", f"{1 - error / base:.1%}", f"{coverage:.1%}"]
        yield [
            name,
            f"{error:.4g}",
            f"{error / peer[0]:.3f}",
            duration(seconds),
            f"{peer[1] / seconds:.1f}",
            *([""] * 3 if np.isnan(base) else own),
        ]


def main() -> None:
    for name in ("poland_load_hourly", "german_price_hourly"):
        y = pd.read_csv(data_dir() / f"{name}.csv", index_col=0, parse_dates=True).iloc[:, 0]
        header = [name, "MAE", "MAE / MSTL's", "time", "times faster than MSTL"]
        print_table([*header, "MAE of the base alone", "gain", "90% intervals cover"], rows(y))


if __name__ == "__main__":
    main()
