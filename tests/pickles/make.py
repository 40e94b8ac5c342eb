"""Store this release's fitted estimators with their answers: ``python -m tests.pickles.make``.

Run it once for each release, in an environment with the lowest supported dependencies, so that
every supported environment can read the result. It adds the files that are missing and replaces
none. Keep the data of a stored model unchanged, since the tests use the model with them.
"""

import json
import pickle
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from sklearn.base import clone
from sktime.forecasting.auto_reg import AutoREG
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX
from sktime.forecasting.trend import PolynomialTrendForecaster

import skmodreg
from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    InterventionRegression,
    ModularRegression,
    PanelBreakRegression,
    PolygonalRegression,
    StructuralBreakRegression,
    decomposition,
    forecasting,
    inference,
)
from skmodreg.detection import BreakMonitor, StructuralBreakDetector
from tests.releases.recording import plain, write

STEPS = np.arange(54.0)
TABLE = pd.DataFrame(
    {"month": pd.date_range("2020-01-01", periods=54, freq="MS"), "rain": np.cos(STEPS**2)}
)
VALUES = 10 + 20 / (1 + np.exp((20 - STEPS) / 5)) + np.sin(STEPS) + 0.3 * np.sin(STEPS**3)
MONTHS = pd.period_range("2020-01", periods=54, freq="M")
SERIES = pd.Series(VALUES, MONTHS)[:48]
# By name, pandas 2 would use pytz, which pandas 3 does not install.
ZONED = pd.date_range("2020-03-01", periods=54, freq="D", tz=ZoneInfo("Europe/Berlin"))
NOISE = 0.3 * np.sin(STEPS**3)
HILL = 10 * np.exp(-(((STEPS - 24) / 9) ** 2))
SHIFTED = 20 + 0.1 * STEPS - 6 * (STEPS > 29) + 2 * np.sin(np.pi * STEPS / 3) + NOISE
PANEL = pd.DataFrame(
    {"y": np.r_[VALUES, 40 - VALUES + HILL]},
    pd.MultiIndex.from_product([["north", "south"], MONTHS], names=["place", "month"]),
)
UNITS = pd.DataFrame({f"unit {k}": k * SHIFTED + np.sin((STEPS + k) ** 3) for k in (1, 2, 3)})
CONTROLS = TABLE[["month"]].assign(
    **{f"control {k}": VALUES + k * np.cos(STEPS**k) for k in (2, 3)}
)
SEEDED = {"n_resamples": 39, "random_state": 0}
FH = [1, 2, 6]


class Data(NamedTuple):
    """The rows of a model, which is fitted to the first `n` times."""

    X: Any
    y: Any
    weights: Any = None
    n: int = 48

    def rows(self, start, stop):
        """Return X, y and the weights at these times."""
        if isinstance(getattr(self.y, "index", None), pd.MultiIndex):
            return None, self.y[self.y.index.isin(MONTHS[start:stop], level=-1)], None
        return tuple(None if part is None else part[start:stop] for part in self[:3])


def on_steps(y, n=48):
    return Data(STEPS[:, None], y, n=n)


# The data of the models that are not fitted to TABLE and VALUES, or to SERIES.
DATA = {
    "polygonal_array": on_steps(VALUES),
    "polygonal_weighted": Data(TABLE, VALUES, 1.5 + np.cos(STEPS)),
    "polygonal_repeated": Data(STEPS[:, None] // 2, VALUES),
    "polygonal_zoned": Data(pd.DataFrame({"day": ZONED}), VALUES),
    "polygonal_periods": Data(pd.DataFrame({"month": MONTHS}), VALUES),
    "polygonal_time_last": Data(TABLE[["rain", "month"]], VALUES),
    "modular_quantile": on_steps(VALUES),
    "switching_zoned": Data(pd.DataFrame({"day": ZONED}), VALUES),
    "switching_levels": on_steps(VALUES),
    # Each reason for which a limit is withheld.
    "growth_growing": on_steps(np.exp(STEPS / 15) + NOISE),
    "growth_flat": on_steps(10 + 0.003 * STEPS + NOISE),
    "growth_few": on_steps(20 - 10 * 0.6**STEPS, n=3),
    "growth_peak": on_steps(10 + HILL + NOISE),
    "growth_trough": on_steps(20 - HILL + NOISE),
    "growth_misfit": on_steps(10 + 3 * np.sin(STEPS / 1.5) + NOISE),
    "growth_limit_misfit": on_steps(10 + HILL + NOISE),
    "growth_declining": on_steps(40 - VALUES),
    "growth_cycle_rates": on_steps(VALUES),
    "growth_cycle_growing": on_steps(5 + np.exp(STEPS / 15) + np.sin(STEPS) + NOISE),
    "superposition_autoreg": Data(TABLE[["rain"]].set_axis(MONTHS), pd.Series(VALUES, MONTHS)),
    "superposition_panel": Data(None, PANEL),
    "auto_superposition_panel": Data(None, PANEL),
    "smoothing_zoned": Data(None, pd.Series(VALUES, ZONED)),
    "autoregressive_columns": Data(None, pd.DataFrame({"a": VALUES, "b": HILL + NOISE})),
    "structural_covariate": Data(TABLE[["rain"]].set_axis(MONTHS), pd.Series(VALUES, MONTHS)),
    "structural_panel": Data(None, PANEL),
    "breaks": Data(TABLE, SHIFTED + 9 * (STEPS == 12)),
    "breaks_log": on_steps(np.exp(SHIFTED / 10), n=54),
    "breaks_counts": Data(
        TABLE[["month"]], np.round(8 * SHIFTED) / (2 + STEPS / 50), 2 + STEPS / 50
    ),
    "breaks_shares": Data(STEPS[:, None], np.round(SHIFTED) / 40, np.full(54, 40.0)),
    "detector": Data(None, pd.Series(SHIFTED, MONTHS)),
    "polygonal_seasonal": on_steps(SHIFTED),
    "switching_known": on_steps(SHIFTED),
    "growth_log_logistic": on_steps(20 - 15 / (1 + (STEPS / 9) ** 2) + NOISE),
    "growth_plateau": on_steps(20 - np.minimum(STEPS - 30, 0) ** 2 / 60 + NOISE),
    "breaks_ramp": on_steps(np.interp(STEPS, [20, 28], [30, 20]) + NOISE),
    "effect": Data(TABLE, SHIFTED),
    "effect_counts": Data(TABLE[["month"]], np.round(8 * SHIFTED)),
    "effect_synthetic": Data(CONTROLS, VALUES + 4 * (STEPS > 35)),
    "units": Data(TABLE[["month"]], UNITS),
    "units_trend": Data(TABLE[["month"]], UNITS),
    "monitor": Data(None, pd.Series(20 + NOISE + 4 * (STEPS > 48), MONTHS)),
    "calendar": Data(None, pd.Series(VALUES, ZONED)),
}


def is_sktime(model):
    return hasattr(model, "get_tags")


def data_of(name, model):
    usual = Data(None, pd.Series(VALUES, MONTHS)) if is_sktime(model) else Data(TABLE, VALUES)
    return DATA.get(name, usual)


def estimators():
    smoothing = forecasting.SmoothingForecaster()
    superposition, fixed = forecasting.SuperpositionForecaster, forecasting.SmoothingForecaster(0.4)
    structural = forecasting.StructuralTrendForecaster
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
        "local_level": forecasting.LocalLevelForecaster(6),
        "theta": forecasting.OptimizedThetaForecaster(6),
        "willemain": forecasting.WillemainForecaster(random_state=0),
        "polygonal_array": PolygonalRegression(2),
        "polygonal_weighted": PolygonalRegression(2, loss="quantile", quantile=0.8),
        "polygonal_repeated": PolygonalRegression(criterion="bic_ar1", max_breakpoints=3),
        "polygonal_zoned": PolygonalRegression(2, shape="increasing", knots="observed"),
        "polygonal_periods": PolygonalRegression(2, solver="fast"),
        "polygonal_time_last": PolygonalRegression(
            breakpoints=["2021-01-01", "2022-07-01"], time_column="month", time_origin="2019-01-01"
        ),
        "modular_quantile": ModularRegression("auto", loss="quantile", quantile=0.3, max_layers=1),
        "switching_zoned": ContinuousSwitchingRegression(2, min_duration=pd.Timedelta(days=8)),
        "switching_levels": ContinuousSwitchingRegression(2, degree=0, time_domain="discrete"),
        "growth_growing": BoundedGrowthTrend("logistic"),
        "growth_flat": BoundedGrowthTrend("logistic"),
        "growth_few": BoundedGrowthTrend("exponential"),
        "growth_peak": BoundedGrowthTrend("logistic"),
        "growth_trough": BoundedGrowthTrend("logistic"),
        "growth_misfit": BoundedGrowthTrend("logistic"),
        "growth_limit_misfit": BoundedGrowthTrend("logistic", limit=20.0),
        "growth_limit": BoundedGrowthTrend("richards", limit=31.0, baseline=10.0),
        "growth_declining": BoundedGrowthTrend("gompertz"),
        "harmonic_fixed": decomposition.HarmonicRegression(periods=[6.3], degree=2),
        "growth_cycle_rates": decomposition.GrowthCycleDecomposition(
            "exponential", on="rates", n_periods=1
        ),
        "growth_cycle_growing": decomposition.GrowthCycleDecomposition("logistic", n_periods=1),
        "superposition_foreign": superposition(PolynomialTrendForecaster(), fixed, n_residuals=4),
        "superposition_sarimax": superposition(SARIMAX(order=(1, 1, 0)), fixed),
        "superposition_autoreg": superposition(AutoREG(lags=2), fixed),
        "superposition_drift": superposition(
            NaiveForecaster("drift"), fixed, method="accumulation", residual_horizon="target"
        ),
        "superposition_refit": superposition(
            forecasting.AutoregressiveForecaster(2), fixed, n_residuals=6, refit=True
        ),
        "superposition_panel": superposition(fixed, forecasting.MovingAverageForecaster(sp=6)),
        "auto_superposition_panel": forecasting.AutoSuperpositionForecaster(
            sp=6, candidates=[fixed, (NaiveForecaster("drift"), fixed)]
        ),
        "smoothing_zoned": forecasting.SmoothingForecaster(trend=True, sp=6),
        "autoregressive_columns": forecasting.AutoregressiveForecaster([1, 6], loss="huber"),
        "structural_covariate": structural(ContinuousSwitchingRegression(1), **SEEDED),
        "structural_panel": structural(PolygonalRegression(2), **SEEDED),
        "breaks": StructuralBreakRegression(),
        "breaks_log": StructuralBreakRegression(1, scale="log", periods=6),
        "breaks_counts": StructuralBreakRegression(events={"2022-07-01": "shift"}, loss="poisson"),
        "breaks_shares": StructuralBreakRegression(1, loss="binomial"),
        "detector": StructuralBreakDetector(),
        "structural_breaks": structural(
            StructuralBreakRegression(), damping=0.9, anchor=True, **SEEDED
        ),
        "polygonal_seasonal": PolygonalRegression(2, periods=6),
        "switching_known": ContinuousSwitchingRegression(breakpoints=[29], time_domain="discrete"),
        "growth_log_logistic": BoundedGrowthTrend("log_logistic"),
        "growth_plateau": BoundedGrowthTrend("quadratic_plateau"),
        "modular_table": ModularRegression(2, layer_columns="all", solver="fast"),
        "breaks_ramp": StructuralBreakRegression(),
        "effect": InterventionRegression("2022-07", periods=6),
        "effect_counts": InterventionRegression("2022-07", "2022-12", loss="poisson"),
        "effect_synthetic": InterventionRegression("2023-01", controls="synthetic"),
        "units": PanelBreakRegression(),
        "units_trend": PanelBreakRegression(1, shared="trend"),
        "monitor": BreakMonitor(),
        "calendar": forecasting.CalendarRegressionForecaster(holidays="DE"),
    }
    if find_spec("torch"):
        found["lstm"] = forecasting.LSTMForecaster(random_state=0)
    return found


def fit(model, data):
    """Fit a copy of the model."""
    X, y, weights = data.rows(0, data.n)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(trend_: )?limit_ is NaN|The fit is poor", UserWarning)
        if is_sktime(model):
            return model.clone().fit(y, X)
        return clone(model).fit(X, y, sample_weight=weights)


def answers(model, data):
    """Return what a fitted estimator predicts."""
    if isinstance(model, forecasting.DenoisingTransformer):
        return np.ravel(model.transform(SERIES)).tolist()
    if isinstance(model, StructuralBreakDetector):
        return model.predict(data.y)["ilocs"].tolist()
    if isinstance(model, BreakMonitor):
        return np.ravel(model.predict_scores(data.rows(48, 54)[1])).tolist()
    if is_sktime(model):
        return np.ravel(model.predict(FH, data.rows(48, 54)[0])).tolist()
    return np.ravel(model.predict(data.X)).tolist()


def use_regressor(model, data):
    X, y, weights = data.rows(0, data.n)
    if isinstance(model, StructuralBreakRegression):
        pvalues = inference.break_pvalues(model, X, y, sample_weight=weights, **SEEDED)
        results = {"pvalues": pvalues, "components": model.components(data.X[::13]).to_numpy()}
    else:
        results = {"equation": model.equation()}
    if isinstance(model, decomposition.GrowthCycleDecomposition):
        return results | {"predict_components": model.predict_components(data.X[::13]).to_numpy()}
    # Each resample of a model with layer columns is a mixed-integer program, which takes too long.
    if isinstance(model, decomposition.HarmonicRegression) or getattr(model, "layer_columns", None):
        return results
    if data.n <= 3:  # Nothing is left to estimate the noise from.
        return results
    arguments, weighted = (model, X, y), {"sample_weight": weights}
    results["intervals"] = inference.confidence_intervals(*arguments, **weighted, **SEEDED)
    band = inference.confidence_band(*arguments, data.X[::13], **weighted, **SEEDED)
    results["band"] = band.to_numpy()
    if isinstance(model, BoundedGrowthTrend):
        return results
    results["profile"] = inference.loss_profile(*arguments, grid_resolution=5, **weighted)
    if not (getattr(model, "breakpoints", None) or getattr(model, "slopes", None)):
        test = inference.break_test(*arguments, n_resamples=1, random_state=0, **weighted)
        results["break_test"] = test.statistic
    return results


def use_forecaster(model, data):
    results, future = {}, data.rows(48, 54)[0]
    if isinstance(model, forecasting.StructuralTrendForecaster):
        # set_params would discard the fit.
        model.n_resamples, model.random_state = SEEDED["n_resamples"], SEEDED["random_state"]
    results["predict_interval"] = model.predict_interval(FH, future).to_numpy()
    if hasattr(model, "predict_components"):
        results["predict_components"] = model.predict_components(FH, future).to_numpy()
    if hasattr(model, "residuals_"):
        results["residuals_"] = np.ravel(model.residuals_)[-4:]
    for name, start in (("update", 48), ("update_params", 50)):
        X, y, _ = data.rows(start, start + 2)
        model.update(y, X, update_params=name == "update_params")
        results[name] = model.predict([1, 2], data.rows(start + 2, start + 4)[0])
    return results


def uses(model, data):
    """Return the results of everything else that reads the fitted state. This updates the model."""
    if isinstance(model, forecasting.DenoisingTransformer):
        return plain({"transform": model.transform(data.y)[::13]})
    if isinstance(model, StructuralBreakDetector):
        return plain({"transform": np.ravel(model.transform(data.y))})
    if isinstance(model, BreakMonitor):
        return plain({"update_predict": model.update_predict(data.rows(48, 54)[1])})
    if isinstance(model, InterventionRegression):
        return plain({"total_": model.total_, "effects_": model.effects_.iloc[::5]})
    if isinstance(model, PanelBreakRegression):
        pvalues = model.break_pvalues(**SEEDED)
        return plain({"intervals": model.confidence_intervals(), "pvalues": pvalues})
    return plain((use_forecaster if is_sktime(model) else use_regressor)(model, data))


def store(path, model):
    data = data_of(path.stem, model)
    model = fit(model, data)
    path.write_bytes(pickle.dumps(model, protocol=5))
    attributes = sorted(key for key in vars(model) if key.endswith("_") and key[0] != "_")
    record = {"attributes": attributes, "answers": answers(model, data)}
    path.with_suffix(".json").write_text(json.dumps(record) + "\n")


if __name__ == "__main__":
    folder = Path(__file__).parent / skmodreg.__version__
    folder.mkdir(exist_ok=True)
    for name, model in estimators().items():
        if not (folder / f"{name}.pickle").exists():
            store(folder / f"{name}.pickle", model)
    path = folder / "uses.json"
    records = json.loads(path.read_text()) if path.exists() else {}
    for stored in sorted(folder.glob("*.pickle")):
        if stored.stem not in records:
            model = pickle.loads(stored.read_bytes())
            records[stored.stem] = uses(model, data_of(stored.stem, model))
    write(path, records)
