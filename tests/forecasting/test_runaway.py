"""No forecast explodes, and steady growth is not mistaken for an explosion."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    LocalLevelForecaster,
    MovingAverageForecaster,
    OptimizedThetaForecaster,
    SmoothingForecaster,
    SSAForecaster,
    SuperpositionForecaster,
)

FH = range(1, 19)
LAST = MovingAverageForecaster(1)
MENDED = {
    "ssa": SSAForecaster(),
    "autoregression": AutoregressiveForecaster(6),
    "local level": LocalLevelForecaster(4),
    "theta": OptimizedThetaForecaster(4),
    "automatic": AutoSuperpositionForecaster(4, floor=None),
}
OTHERS = {
    "ssa of many components": SSAForecaster(8, 6),
    "holt-winters": SmoothingForecaster(0.9, True, 0.9, sp=4, seasonal="multiplicative"),
    "pair": SuperpositionForecaster(LAST, LAST),
    "pair with ssa": SuperpositionForecaster(SmoothingForecaster(), SSAForecaster()),
    "accumulation": SuperpositionForecaster(
        SSAForecaster(), AutoregressiveForecaster(), "accumulation"
    ),
}


def troubled(n):
    """Return series near 2,000 that end in an outlier or a step, and their logarithms."""
    rng, t = np.random.default_rng(n), np.arange(n)[:, None]
    y = 2000 + 5 * t + 60 * np.sin(t * np.pi / 2) + rng.normal(0, 30, (n, 24))
    y *= np.where(t >= n - np.tile([1, 1, 2, 4], 6), np.tile([1.3, 0.5, 2], 8), 1)
    return pd.DataFrame(np.hstack([y, np.log(y)]))


def reach(y, forecasts):
    """Return how far the forecasts leave the range of y, in widths of that range."""
    beyond = np.maximum(forecasts.max() - y.max(), y.min() - forecasts.min())
    return (beyond / (y.max() - y.min())).max()


@pytest.mark.parametrize("n", [16, 40, 120])
@pytest.mark.parametrize("name", MENDED)
def test_fits_are_stable_after_outliers_and_steps(name, n):
    y = troubled(n)
    assert reach(y, MENDED[name].clone().fit(y).predict(FH)) < 0.5 + 40 / n


@pytest.mark.filterwarnings("ignore:The forecast of .* ran away")
@pytest.mark.parametrize("n", [16, 40, 120])
@pytest.mark.parametrize("name", OTHERS)
def test_formulas_that_run_away_are_held_back(name, n):
    y = troubled(n)
    assert reach(y, OTHERS[name].clone().fit(y).predict(FH)) < 2.5 + 60 / n


def test_holding_back_is_announced_and_keeps_the_components_whole():
    pair = OTHERS["pair"].clone().fit(troubled(40)[0], fh=FH)
    with pytest.warns(UserWarning, match="1 series ran away"):
        forecast, parts, bounds = pair.predict(), pair.predict_components(), pair.predict_interval()
    assert_allclose(parts.sum(axis=1), forecast)
    assert forecast.between(bounds.iloc[:, 0], bounds.iloc[:, 1]).all()


@pytest.mark.parametrize("forecaster", [AutoregressiveForecaster(), SSAForecaster()], ids=repr)
@pytest.mark.parametrize("rate", [1.05, 2.0])
def test_steady_exponential_growth_goes_on(forecaster, rate):
    y = pd.Series(rate ** np.arange(30.0))
    assert_allclose(forecaster.clone().fit(y[:20]).predict(range(1, 11)), y[20:], rtol=1e-6)


def test_a_recent_steep_trend_goes_on():
    y = pd.Series(np.maximum(np.arange(130.0) - 100, 0))
    holt = SmoothingForecaster(1.0, True, 1.0).fit(y[:108])
    assert_allclose(holt.predict(range(1, 23)), y[108:])
