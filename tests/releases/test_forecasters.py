"""The forecasters forecast as in every release, after a fit and after an update."""

from copy import deepcopy
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.auto_reg import AutoREG
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX
from sktime.forecasting.trend import PolynomialTrendForecaster

from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
    forecasting,
)
from skmodreg.forecasting import AutoregressiveForecaster as Autoregressive
from skmodreg.forecasting import AutoSuperpositionForecaster as Auto
from skmodreg.forecasting import CrostonForecaster as Croston
from skmodreg.forecasting import GrowthCycleForecaster as GrowthCycle
from skmodreg.forecasting import HistogramForecaster as Histogram
from skmodreg.forecasting import MovingAverageForecaster as MovingAverage
from skmodreg.forecasting import SmoothingForecaster as Smoothing
from skmodreg.forecasting import SSAForecaster as SSA
from skmodreg.forecasting import SuperpositionForecaster as Superposition
from skmodreg.forecasting import WillemainForecaster as Willemain
from tests.releases.recording import ITERATIVE, RTOL, recorded_cases, result_of
from tests.releases.samples import DATES, STEPS, N, bends, growth_and_cycle, jumps, line, noise

FH = [1, 2, 6]
MONTHS = DATES["monthly"].to_period()
SEASONAL = line(STEPS) + 3 * np.sin(2 * np.pi * STEPS / 6) + noise(4, autocorrelation=0.4)
DEMAND = np.where(noise(5) > 0.3, np.exp(1 + 0.5 * noise(6)), 0.0)
SERIES = {
    "seasonal": pd.Series(SEASONAL, MONTHS),
    "integers": pd.Series(SEASONAL),
    "zoned": pd.Series(SEASONAL, DATES["daily_zoned"]),
    "demand": pd.Series(DEMAND, MONTHS),
    "bends": pd.Series(bends(STEPS) + 0.5 * noise(7), MONTHS),
    "jumps": pd.Series(jumps(STEPS) + 0.5 * noise(7)),
    "growth": pd.Series(growth_and_cycle(STEPS) + 0.5 * noise(7), MONTHS),
    "columns": pd.DataFrame({"a": SEASONAL, "b": bends(STEPS) + noise(8)}, MONTHS),
    "panel": pd.DataFrame(
        {"y": np.r_[SEASONAL, bends(STEPS) + noise(8)]},
        pd.MultiIndex.from_product([["north", "south"], MONTHS], names=["place", "month"]),
    ),
}
RAIN = pd.DataFrame({"rain": noise(9, N + 6)}, pd.period_range(MONTHS[0], periods=N + 6))
BASE = Smoothing(0.4, sp=1)


def structural(regressor=None, **options):
    # Intervals that allow for no new break covered 65% in place of 95%, and are now an option.
    options = {"n_resamples": 39, "random_state": 0, "new_breaks": False, **options}
    return forecasting.StructuralTrendForecaster(regressor, **options)


# Those whose parameters are found by a descent.
DESCENDING = {
    "smoothing": (Smoothing(sp=1),),
    "smoothing-trend": (Smoothing(trend=True, damping=0.9, sp=1), "bends"),
    "smoothing-seasonal": (Smoothing(trend=True, sp=6),),
    "smoothing-multiplicative": (Smoothing(sp=6, seasonal="multiplicative", initial="mean"),),
    "smoothing-panel": (Smoothing(sp=6), "panel"),
    "autoregressive-huber": (Autoregressive(2, loss="huber"),),
    "superposition-sarimax": (Superposition(SARIMAX(order=(1, 1, 0)), MovingAverage(4, sp=1)),),
    "local_level": (forecasting.LocalLevelForecaster(6),),
    "theta": (forecasting.OptimizedThetaForecaster(6),),
    "auto-season": (Auto(),),
    "auto": (Auto(sp=6),),
    "auto-demand": (Auto(sp=1), "demand"),
    "auto-panel": (Auto(sp=6), "panel"),
    "calendar": (forecasting.CalendarRegressionForecaster(holidays="DE"), "zoned"),
    "calendar-covariate": (forecasting.CalendarRegressionForecaster(sp=6), "seasonal", RAIN),
    "structural-growth": (structural(BoundedGrowthTrend("logistic")), "growth"),
    "growth_cycle": (GrowthCycle("logistic"), "growth"),
    "growth_cycle-rates": (GrowthCycle("exponential", on="rates", n_periods=1), "growth"),
}
FORECASTERS = {
    **DESCENDING,
    "smoothing-fixed": (Smoothing(0.3, trend=True, beta=0.1, sp=6, gamma=0.2), "zoned"),
    "smoothing-two_seasons": (Smoothing(0.3, sp=(3, 6), gamma=(0.1, 0.2)), "integers"),
    "average": (MovingAverage(sp=1),),
    "average-seasonal": (MovingAverage(18, sp=6), "columns"),
    "average-median": (MovingAverage(7, sp=1, statistic="median"),),
    "kernel": (forecasting.KernelForecaster(5),),
    "autoregressive": (Autoregressive(3),),
    "autoregressive-lags": (Autoregressive([1, 6], fit_intercept=False), "panel"),
    "croston": (Croston(), "demand"),
    "croston-sba": (Croston(0.2, method="sba"), "demand"),
    "histogram": (Histogram(), "demand"),
    "histogram-quantile": (Histogram("quantile", quantile=0.8, window_length=20),),
    "willemain": (Willemain(200, random_state=0), "demand"),
    "ssa": (SSA(),),
    "ssa-fixed": (SSA(12, n_components=4), "columns"),
    "superposition": (Superposition(BASE, Autoregressive(2)),),
    "superposition-accumulation": (Superposition(BASE, Autoregressive(), method="accumulation"),),
    "superposition-target": (
        Superposition(BASE, Histogram(), method="accumulation", residual_horizon="target"),
    ),
    "superposition-refit": (Superposition(Autoregressive(2), BASE, n_residuals=8, refit=True),),
    "superposition-panel": (Superposition(BASE, MovingAverage(sp=6)), "panel"),
    "superposition-drift": (Superposition(NaiveForecaster("drift"), NaiveForecaster(sp=6)),),
    "superposition-autoreg": (Superposition(AutoREG(lags=2), BASE), "seasonal", RAIN),
    "superposition-foreign": (Superposition(PolynomialTrendForecaster(), BASE, n_residuals=5),),
    "auto-candidates": (Auto(sp=6, candidates=[BASE, (BASE, MovingAverage(sp=6)), SSA()]),),
    "structural": (structural(), "bends"),
    "structural-new_breaks": (structural(PolygonalRegression(2), new_breaks=True), "bends"),
    "structural-breaks": (
        structural(StructuralBreakRegression(2), new_breaks=True, damping=0.9, anchor=True),
        "jumps",
    ),
    "structural-covariate": (structural(PolygonalRegression(2)), "bends", RAIN),
    "structural-modular": (structural(ModularRegression(loss="squared_error")), "zoned"),
    "structural-switching": (structural(ContinuousSwitchingRegression(2)), "jumps"),
}


def forecast(forecaster, series="seasonal", X=None):
    y = SERIES[series]
    times = y.index.get_level_values(-1)
    is_early = times < times.unique()[-4]

    def rows(start, stop):
        return None if X is None else X[start:stop]

    forecaster = forecaster.clone().fit(y[is_early], X=rows(0, N - 4), fh=FH)
    future = rows(N - 4, N + 2)
    results = {"predict": forecaster.predict(X=future)}
    if forecaster.get_tag("capability:pred_int"):
        results["predict_interval"] = forecaster.predict_interval(X=future).to_numpy()
    if hasattr(forecaster, "predict_components"):
        results["predict_components"] = forecaster.predict_components(X=future).to_numpy()
    for name, refit in (("update", False), ("update_params", True)):
        updated = deepcopy(forecaster).update(y[~is_early], X=rows(N - 4, N), update_params=refit)
        results[name] = updated.predict(X=rows(N, N + 6)).to_numpy()
    return results


def lstm():
    pytest.importorskip("torch")
    return forecast(forecasting.LSTMForecaster(6, hidden_size=4, max_iter=10, random_state=0))


def rolling(**keywords):
    errors = forecasting.rolling_errors(
        Autoregressive(2), SERIES["seasonal"], [1, 2, 3], initial_window=40, **keywords
    )
    return {"errors": errors, "horizon": forecasting.reliable_horizon(errors, 3.0)}


def metrics():
    actual, predicted = SERIES["seasonal"][-12:], SERIES["bends"][-12:]
    return [
        forecasting.MeanAsymmetricPercentageError(under_weight=2.0)(actual, predicted),
        forecasting.PiecewiseLinearLoss(slopes=(-2, 0, 1), breakpoints=(-1, 1))(actual, predicted),
        forecasting.SkillScore()(actual, predicted, y_train=SERIES["seasonal"][:-12]),
    ]


def denoised(**keywords):
    return forecasting.DenoisingTransformer(**keywords).fit_transform(SERIES["growth"])[::6]


def ledger():
    rows = pd.DataFrame(
        {
            "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(STEPS**2 % 31, "D"),
            "origin": np.where(STEPS % 3, "north", "south"),
            "weight": SEASONAL,
        }
    )
    return forecasting.ledger_to_panel(rows, by=["origin"], freq="W")


CASES = {
    **{name: partial(forecast, *arguments) for name, arguments in FORECASTERS.items()},
    "lstm": lstm,
    "rolling_errors": rolling,
    "rolling_errors-refit": partial(rolling, refit=True, step_length=2),
    "metrics": metrics,
    "denoiser": denoised,
    "denoiser-derivative": partial(denoised, derivative=1),
    "ledger_to_panel": ledger,
    "residual_report": lambda: forecasting.residual_report(noise(10, 60) ** 3),
}
# The network computes in single precision.
TOLERANCES = {"lstm": 1e-3, "residual_report": 1e-3, **dict.fromkeys(DESCENDING, ITERATIVE)}


@pytest.mark.parametrize(("release", "name"), recorded_cases("forecasters"))
def test_a_forecast_is_as_recorded(release, name, as_recorded):
    as_recorded(release, "forecasters", name, result_of(CASES[name]), TOLERANCES.get(name, RTOL))
