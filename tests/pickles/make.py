"""Store this release's fitted estimators with their answers: ``python -m tests.pickles.make``.

Run it once for each release, in an environment with the lowest supported dependencies, so that
every supported environment can read the result. Never replace the files of an earlier release.
"""

import json
import pickle
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import skmodreg
from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    decomposition,
    forecasting,
)

STEPS = np.arange(54.0)
TABLE = pd.DataFrame(
    {"month": pd.date_range("2020-01-01", periods=54, freq="MS"), "rain": np.cos(STEPS**2)}
)
VALUES = 10 + 20 / (1 + np.exp((20 - STEPS) / 5)) + np.sin(STEPS) + 0.3 * np.sin(STEPS**3)
SERIES = pd.Series(VALUES, pd.period_range("2020-01", periods=54, freq="M"))[:48]


def estimators():
    smoothing = forecasting.SmoothingForecaster()
    found = {
        "modular": ModularRegression(2, extrapolation="formula"),
        "modular_mip": ModularRegression(layer_columns=["rain"]),
        "polygonal": PolygonalRegression(),
        "polygonal_restricted": PolygonalRegression(slopes=[0, None, 0], loss="quantile"),
        "polygonal_polynomial": PolygonalRegression(solver="polynomial"),
        "switching": ContinuousSwitchingRegression(1, shared_columns=["rain"], transition=1),
        "switching_discrete": ContinuousSwitchingRegression(time_domain="discrete"),
        "switching_gradient": ContinuousSwitchingRegression(1, solver="gradient"),
        "growth": BoundedGrowthTrend(),
        "harmonic": decomposition.HarmonicRegression(),
        "growth_cycle": decomposition.GrowthCycleDecomposition(),
        "denoiser": forecasting.DenoisingTransformer(),
        "auto_superposition": forecasting.AutoSuperpositionForecaster(sp=6),
        "superposition": forecasting.SuperpositionForecaster(
            smoothing, forecasting.SSAForecaster()
        ),
        "autoregressive": forecasting.AutoregressiveForecaster(),
        "croston": forecasting.CrostonForecaster(),
        "growth_cycle_forecaster": forecasting.GrowthCycleForecaster(),
        "histogram": forecasting.HistogramForecaster(),
        "kernel": forecasting.KernelForecaster(),
        "moving_average": forecasting.MovingAverageForecaster(),
        "smoothing": smoothing,
        "ssa": forecasting.SSAForecaster(),
        "structural": forecasting.StructuralTrendForecaster(PolygonalRegression(2)),
        "willemain": forecasting.WillemainForecaster(random_state=0),
    }
    if find_spec("torch"):
        found["lstm"] = forecasting.LSTMForecaster(random_state=0)
    return found


def answers(model):
    """Return what a fitted estimator predicts."""
    if isinstance(model, forecasting.DenoisingTransformer):
        return np.ravel(model.transform(SERIES)).tolist()
    return np.ravel(model.predict([1, 2, 6] if hasattr(model, "cutoff") else TABLE)).tolist()


if __name__ == "__main__":
    folder = Path(__file__).parent / skmodreg.__version__
    folder.mkdir()
    for name, model in estimators().items():
        model.fit(SERIES) if hasattr(model, "get_tags") else model.fit(TABLE[:48], VALUES[:48])
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model, protocol=5))
        attributes = sorted(key for key in vars(model) if key.endswith("_") and key[0] != "_")
        record = {"attributes": attributes, "answers": answers(model)}
        (folder / f"{name}.json").write_text(json.dumps(record) + "\n")
