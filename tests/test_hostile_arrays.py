"""Every estimator on seeded hostile arrays: a right answer or a ValueError, and nothing else.

`.ci/run` repeats these with numba's bounds checking on.
"""

import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import skmodreg
from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
    forecasting,
)
from skmodreg.decomposition import GrowthCycleDecomposition, HarmonicRegression, denoise

PACKAGE = Path(skmodreg.__file__).parent
N_CASES = 40
# Such data earn our own warnings. One from NumPy, of an overflow or a NaN, is a fault.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def hostile_column(rng, n):
    kinds = [
        lambda: rng.normal(size=n),
        lambda: np.arange(n, dtype=float),
        lambda: np.zeros(n),
        lambda: rng.integers(0, 2, n).astype(float),
        lambda: np.where(np.arange(n) == rng.integers(n), 1e9, rng.normal(size=n)),
        lambda: np.cumsum(rng.exponential(size=n) ** 6),
        lambda: (-1.0) ** np.arange(n),
        lambda: 1 + np.arange(n) * np.finfo(float).eps,
        lambda: np.where(np.arange(n) > n / 2, 1.0, 0.0),
    ]
    return kinds[rng.integers(len(kinds))]() * rng.choice([1, 1, 1, -1, 1e-100, 1e100])


def hostile_case(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([1, 2, 3, 4, 5, 7, 12, 30])
    X = np.column_stack([hostile_column(rng, n) for _ in range(rng.choice([1, 1, 1, 2, 4]))])
    w = [np.ones(n), rng.integers(0, 3, n), 10 ** rng.uniform(-6, 6, n)][rng.integers(3)]
    return X, hostile_column(rng, n), w


def attempt(call, *arguments):
    """Return the result, or None after an error of ours that explains itself."""
    try:
        return call(*arguments)
    except ValueError as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        if not (Path(origin.filename).is_relative_to(PACKAGE) and origin.line.startswith("raise")):
            raise
        return None


@pytest.mark.parametrize(
    "model",
    [
        ModularRegression(2),
        ModularRegression("auto", loss="squared_error", min_segment=1, max_layers=2),
        PolygonalRegression(),
        PolygonalRegression(3, min_segment=1),
        PolygonalRegression(2, loss="absolute_error", knots="observed", shape="convex"),
        PolygonalRegression(2, solver="fast", shape="increasing"),
        PolygonalRegression(solver="polynomial"),
        ContinuousSwitchingRegression(2, time_domain="discrete"),
    ],
    ids=repr,
)
def test_break_models_report_their_true_loss_and_beat_the_mean(model):
    power, n_fitted = 1 + (getattr(model, "loss", "squared_error") == "squared_error"), 0
    for seed in range(N_CASES):
        X, y, w = hostile_case(seed)
        if (fit := attempt(clone(model).fit, X, y, w)) is None:
            continue
        n_fitted += 1
        X, y, w = X[w > 0], y[w > 0], w[w > 0]
        null = w @ np.abs(y - np.average(y, weights=w)) ** power
        slack = 1e-7 * null + w @ np.abs(1e-14 * y) ** power
        assert w @ np.abs(y - fit.predict(X)) ** power == pytest.approx(
            fit.objective_, abs=slack
        ), seed
        assert 0 <= fit.lower_bound_ <= fit.objective_ <= null + slack, seed
        assert fit.summary()
    assert n_fitted > N_CASES / 2


@pytest.mark.parametrize(
    "model",
    [
        ContinuousSwitchingRegression(1),
        ContinuousSwitchingRegression(1, solver="gradient"),
        BoundedGrowthTrend(),
        BoundedGrowthTrend("logistic", solver="integral"),
        HarmonicRegression(),
        GrowthCycleDecomposition(),
    ],
    ids=repr,
)
def test_other_regressors_predict_finite_values(model):
    n_fitted = 0
    for seed in range(N_CASES):
        X, y, w = hostile_case(seed)
        if (fit := attempt(clone(model).fit, X, y, w)) is not None:
            n_fitted += 1
            assert np.isfinite(fit.predict(X[w > 0])).all(), seed
    assert n_fitted > 0


def test_the_denoiser():
    results = [attempt(denoise, hostile_case(seed)[1]) for seed in range(N_CASES)]
    finite = [np.isfinite(result).all() for result in results if result is not None]
    assert finite
    assert all(finite)


@pytest.mark.parametrize(
    "forecaster",
    [
        forecasting.AutoSuperpositionForecaster(sp=2),
        forecasting.AutoregressiveForecaster(),
        forecasting.CrostonForecaster(),
        forecasting.GrowthCycleForecaster(),
        forecasting.HistogramForecaster(),
        forecasting.KernelForecaster(),
        forecasting.LocalLevelForecaster(2),
        forecasting.MovingAverageForecaster(),
        forecasting.OptimizedThetaForecaster(2),
        forecasting.SSAForecaster(),
        forecasting.SmoothingForecaster(),
        forecasting.StructuralTrendForecaster(PolygonalRegression()),
        forecasting.SuperpositionForecaster(
            forecasting.SmoothingForecaster(), forecasting.KernelForecaster()
        ),
        forecasting.WillemainForecaster(random_state=0),
    ],
    ids=lambda forecaster: type(forecaster).__name__,
)
def test_forecasters_give_finite_forecasts(forecaster):
    def forecast(y):
        return forecaster.clone().fit(pd.Series(y), fh=[1, 2, 3]).predict()

    results = {seed: attempt(forecast, hostile_case(seed)[1]) for seed in range(N_CASES)}
    finite = {seed: np.isfinite(y).all() for seed, y in results.items() if y is not None}
    assert finite
    assert [seed for seed in finite if not finite[seed]] == []


@pytest.mark.parametrize("loss", ["squared_error", "poisson", "binomial"])
@pytest.mark.parametrize("size", ["auto", 2])
def test_the_structural_model_reports_its_true_loss(loss, size):
    n_fitted = 0
    for seed in range(N_CASES):
        X, y, w = hostile_case(seed)
        if loss != "squared_error":
            y = np.abs(y) / (np.abs(y).max() or 1.0)
        if (fit := attempt(StructuralBreakRegression(size, loss=loss).fit, X, y, w)) is None:
            continue
        n_fitted += 1
        kept = (w > 0) & ~np.any(abs(X[:, :1] - fit.outliers_) <= 1e-11 * np.ptp(X[:, 0]), axis=1)
        predicted = fit.predict(X[kept])
        assert np.isfinite(predicted).all(), seed
        assert 0 <= fit.lower_bound_ <= fit.objective_ < np.inf, seed
        assert fit.summary(n_resamples=0 if seed % 4 else 39)
        if loss == "squared_error":
            scale = np.log if fit.scale_ == "log" else np.asarray
            z, w = scale(y[kept]), w[kept]
            slack = 1e-7 * (w @ (z - np.average(z, weights=w)) ** 2) + w @ (1e-14 * z) ** 2
            assert w @ (z - scale(predicted)) ** 2 == pytest.approx(fit.objective_, abs=slack), seed
    assert n_fitted > N_CASES / 2
