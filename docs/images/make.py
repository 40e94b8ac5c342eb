"""Draw the manual's pictures again: ``python docs/images/make.py``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import holidays
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sktime.datasets import load_airline
from statsmodels.datasets import co2, elec_equip, fertility, macrodata, nile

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
    table = macrodata.load().data.groupby("year", as_index=False).mean()[:-1]
    X, y = table[["year", "infl"]], table["tbilrate"].rename("Treasury bill rate, %")
    model = skmodreg.ContinuousSwitchingRegression(time_domain="discrete", degree=0, min_segment=10)
    yield "switching", plotting.TrendDisplay.from_estimator(model.fit(X, y), X, y, random_state=0)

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
    table = fertility.load().data.set_index("Country Name")
    y = table.loc["Korea, Rep.", "1960":"2011"].astype(float).rename("births per woman")
    X = pd.DataFrame({"year": y.index.astype(int)})
    model = skmodreg.BoundedGrowthTrend().fit(X, y)
    options = {"time_range": (1960, 2020), "n_resamples": 199, "random_state": 0}
    yield "growth", plotting.TrendDisplay.from_estimator(model, X, y, **options)

    t, months = np.arange(168), pd.period_range("2010-01", periods=168, freq="M", name="month")
    swings = 0.15 * (months.month == 12) + 0.06 * np.sin(2 * np.pi * t / 40)
    noise = 0.02 * np.random.default_rng(0).standard_t(4, 168)
    level = 20 + 100 / (1 + np.exp(4 - t / 15))
    sales = pd.Series(level * (1 + swings + noise), months, name="sales").drop(months[90:94])
    model = GrowthCycleDecomposition().fit(sales.index.to_frame(), sales)
    yield "parts", plotting.DecompositionDisplay.from_estimator(model)

    gdp = macrodata.load().data.groupby("year")["realgdp"].mean().loc[:2008]
    model = GrowthCycleDecomposition("exponential", on="rates", trend_from="technical")
    model.fit(gdp.index.to_frame(), gdp)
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

    rng, days = np.random.default_rng(0), pd.date_range("2022-01-01", "2025-01-07", name="day")
    is_off = days.isin(pd.to_datetime(list(holidays.US(years=range(2022, 2026)))))
    usual = 100 + 40 * (days.day_of_week == 5) + 15 * np.cos(2 * np.pi * days.day_of_year / 365)
    luck = np.exp(rng.normal(0, 0.008, len(days)).cumsum() + 0.05 * rng.standard_t(3, len(days)))
    sales = pd.Series(rng.poisson(usual * luck * (1 - 0.7 * is_off)), days, float, "sales")
    past, steps = sales[:-28].drop(days[500:514]), range(1, 29)
    daily = forecasting.AutoSuperpositionForecaster(holidays="US").fit(past, fh=steps)
    yield "daily", draw(daily, sales[-84:-28], fh=steps, y_true=sales[-28:])

    oil = load_oil_imports().set_index("year")["imports"]
    trend = forecasting.StructuralTrendForecaster(damping=0.9, anchor=True, random_state=0)
    yield "trend_forecast", draw(trend.fit(oil), oil, fh=range(1, 9))


def alarms() -> Pictures:
    """Yield the picture of a monitor."""
    nights = pd.bdate_range("2024-11-01", "2025-07-31", name="night")
    noise = np.random.default_rng(1).gamma(3, 0.1, len(nights))
    seconds = pd.Series(12 + noise, nights, name="seconds")
    seconds["2025-04-25"] += 2
    seconds["2025-05-10":"2025-06-09"] += 0.6
    monitor = BreakMonitor().fit(seconds[:"2025-04-10"]).update(seconds["2025-04-11":])
    yield "monitor", plotting.MonitorDisplay.from_estimator(monitor)


if __name__ == "__main__":
    for pictures in (breaks(), panels(), growth(), forecasts(), alarms()):
        for name, display in pictures:
            display.figure_.savefig(Path(__file__).with_name(f"{name}.png"), dpi=100)
            plt.close(display.figure_)
