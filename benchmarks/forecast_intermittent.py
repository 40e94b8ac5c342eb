"""The complete car-part series, last 6 months held out, beside statsforecast and sktime."""

from functools import partial

from _common import data_dir, duration, print_table, timed

# isort: split
import numpy as np
import pandas as pd
from sktime.forecasting.croston import Croston
from statsforecast import StatsForecast
from statsforecast.models import IMAPA, CrostonClassic, SimpleExponentialSmoothing

from skmodreg.forecasting import AutoSuperpositionForecaster, CrostonForecaster

HORIZON = 6


def main() -> None:
    wide = pd.read_csv(data_dir() / "carparts_wide.csv", index_col=0).dropna(axis=1)
    wide = wide.set_axis(pd.PeriodIndex(wide.index, freq="M")).sort_index(axis=1).astype(float)
    y, actual = wide[:-HORIZON].T.stack().to_frame("y"), wide[-HORIZON:].T.to_numpy().ravel()
    long = y.rename_axis(["unique_id", "ds"]).reset_index()
    long["ds"] = long["ds"].dt.to_timestamp()

    def with_sktime(forecaster: object) -> np.ndarray:
        return forecaster.fit(y, fh=range(1, HORIZON + 1)).predict()["y"].to_numpy()

    def with_statsforecast(model: object) -> np.ndarray:
        return StatsForecast([model], "MS").forecast(df=long, h=HORIZON).iloc[:, -1].to_numpy()

    runs = {
        "sktime Croston": partial(with_sktime, Croston()),
        "CrostonForecaster": partial(with_sktime, CrostonForecaster()),
        "AutoSuperpositionForecaster()": partial(with_sktime, AutoSuperpositionForecaster()),
        "AutoSuperpositionForecaster(sp=12)": partial(with_sktime, AutoSuperpositionForecaster(12)),
        "statsforecast Croston": partial(with_statsforecast, CrostonClassic()),
        "statsforecast smoothing at 0.1": partial(
            with_statsforecast, SimpleExponentialSmoothing(0.1)
        ),
        "statsforecast IMAPA": partial(with_statsforecast, IMAPA()),
    }
    AutoSuperpositionForecaster().fit(y.loc[wide.columns[:3]])
    results = {name: timed(run) for name, run in runs.items()}
    peer = results["sktime Croston"][0]
    print_table(
        [f"{wide.shape[1]} series", "RMSE", "time", "times faster than sktime's Croston"],
        (
            [name, f"{np.sqrt(np.mean((actual - f) ** 2)):.4f}", duration(t), f"{peer / t:.1f}"]
            for name, (t, f) in results.items()
        ),
    )


if __name__ == "__main__":
    main()
