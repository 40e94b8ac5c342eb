"""Draw the manual's pictures again: ``python docs/images/make.py``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import holidays
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sktime.datasets import load_airline
from statsmodels.datasets import co2, elec_equip, fertility, nile

import skmodreg
from skmodreg import forecasting, plotting
from skmodreg.datasets import load_oil_imports
from skmodreg.decomposition import GrowthCycleDecomposition
from skmodreg.detection import BreakMonitor

Pictures = Iterator[tuple[str, Any]]


def breaks() -> Pictures:
    """Yield the pictures of the break models."""
    table = nile.load().data
    X, y = table[["year"]], table["volume"]
    model = skmodreg.StructuralBreakRegression().fit(X, y)
    yield "nile", plotting.ChangesDisplay.from_estimator(model, X, y, random_state=0)
    yield "residuals", plotting.ResidualDisplay.from_estimator(model, X, y)
    model = skmodreg.ContinuousSwitchingRegression(1, time_domain="discrete").fit(X, y)
    yield "switching", plotting.TrendDisplay.from_estimator(model, X, y, random_state=0)

    y = co2.load().data["co2"].resample("MS").mean().dropna().rename("CO2, ppm")
    X = y.index.to_frame(name="month")
    model = skmodreg.StructuralBreakRegression().fit(X, y)
    yield "structural", plotting.ChangesDisplay.from_estimator(model, X, y, random_state=0)

    y = elec_equip.load().data.iloc[:, 0].rename("turnover")
    model = skmodreg.InterventionRegression("2008-10", "2009")
    yield (
        "effect",
        plotting.EffectDisplay.from_estimator(model.fit(y.index.to_frame(name="month"), y)),
    )

    X, y = load_oil_imports(return_X_y=True)
    model = skmodreg.PolygonalRegression().fit(X, y)
    yield "oil", plotting.TrendDisplay.from_estimator(model, X, y, random_state=0)
    yield "profile", plotting.LossProfileDisplay.from_estimator(model, X, y)
    compare = plotting.FitComparisonDisplay.from_estimator
    yield "sizes", compare(model, X, y, param_range=[1, 2, 3])
    yield "modular", compare(skmodreg.ModularRegression(), X, y, param_range=[0, 1, 2])
    model = skmodreg.PolygonalRegression(solver="polynomial").fit(X, y)
    yield "polynomial", plotting.PolynomialDisplay.from_estimator(model, X, y)


def panels() -> Pictures:
    """Yield the picture of several series together."""
    east = ["Bulgaria", "Estonia", "Latvia", "Romania"]
    west = ["Austria", "France", "Netherlands", "Switzerland"]
    table = fertility.load().data.set_index("Country Name")
    y = table.loc[east + west, "1980":"2011"].T.rename(index=int)
    model = skmodreg.PanelBreakRegression(periods=None).fit(y.index.to_frame(name="year"), y)
    display = plotting.PanelDisplay.from_estimator(model, change=0)
    display.axes_[0].set_ylabel("births per woman")
    yield "panel", display


def growth() -> Pictures:
    """Yield the pictures of growth curves and decompositions."""
    X = pd.DataFrame({"day": np.arange(30)})
    noise = np.random.default_rng(0).normal(0, 3, 30)
    y = (100 / (1 + np.exp(0.3 * (15 - X["day"]))) + noise).rename("height")
    model = skmodreg.BoundedGrowthTrend().fit(X, y)
    options = {"time_range": (0, 40), "n_resamples": 199, "random_state": 0}
    yield "growth", plotting.TrendDisplay.from_estimator(model, X, y, **options)

    t, months = np.arange(96), pd.period_range("2015-01", periods=96, freq="M", name="month")
    level, noise = 20 + 100 / (1 + np.exp(4 - t / 10)), np.random.default_rng(0).normal(0, 2, 96)
    sales = pd.Series(level + 8 * np.sin(np.pi * t / 6) + noise, months, name="sales")
    model = GrowthCycleDecomposition().fit(months.to_frame(), sales)
    yield "parts", plotting.DecompositionDisplay.from_estimator(model)

    years = np.arange(1950, 2020)
    rate = 0.02 + 0.07 * np.exp(-(years - 1950) / 30) + 0.03 * np.sin(2 * np.pi * years / 10.5)
    output = np.exp(np.cumsum(rate + np.random.default_rng(0).normal(0, 0.01, 70)))
    model = GrowthCycleDecomposition("exponential", on="rates", trend_from="technical")
    model.fit(pd.DataFrame({"year": years}), output)
    yield "rates", plotting.GrowthRatesDisplay.from_estimator(model)


def forecasts() -> Pictures:
    """Yield the pictures of the forecasters."""
    draw, y = plotting.ForecastDisplay.from_estimator, load_airline().rename("passengers")
    past, future = y[:-12], y[-12:]
    base, corrector = (
        forecasting.MovingAverageForecaster(12),
        forecasting.SmoothingForecaster(0.3, sp=12),
    )
    pair = forecasting.SuperpositionForecaster(base, corrector).fit(past)
    yield "forecast", draw(pair, past, fh=range(1, 13), y_true=future)

    days = pd.date_range("2022-01-01", "2025-01-07", name="day")
    is_off = days.isin(pd.to_datetime(list(holidays.US(years=range(2022, 2026)))))
    usual = 100 + 40 * (days.day_of_week == 5) + 15 * np.cos(2 * np.pi * days.day_of_year / 365)
    counts = np.random.default_rng(0).poisson(usual * (1 - 0.7 * is_off))
    sales, steps = pd.Series(counts, days, float, "sales"), range(1, 29)
    daily = forecasting.AutoSuperpositionForecaster(holidays="US").fit(sales[:-28], fh=steps)
    yield "daily", draw(daily, sales[-84:-28], fh=steps, y_true=sales[-28:])

    oil = load_oil_imports().set_index("year")["imports"]
    trend = forecasting.StructuralTrendForecaster(damping=0.9, anchor=True, random_state=0)
    yield "trend_forecast", draw(trend.fit(oil), oil, fh=range(1, 9))


def alarms() -> Pictures:
    """Yield the picture of a monitor."""
    nights = pd.date_range("2025-01-01", periods=180, name="night")
    seconds = pd.Series(np.random.default_rng(1).normal(12, 0.2, 180), nights, name="seconds")
    seconds["2025-04-25"] += 2
    seconds["2025-05-10":"2025-06-09"] += 0.6
    monitor = BreakMonitor().fit(seconds[:100]).update(seconds[100:])
    yield "monitor", plotting.MonitorDisplay.from_estimator(monitor)


if __name__ == "__main__":
    for pictures in (breaks(), panels(), growth(), forecasts(), alarms()):
        for name, display in pictures:
            display.figure_.savefig(Path(__file__).with_name(f"{name}.png"), dpi=100)
            plt.close(display.figure_)
