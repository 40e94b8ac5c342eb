"""Where the classes in the pickles of earlier releases live now.

A pickle names each class by its module and name. When either changes, add a line to `MOVED`:
the old module then imports as a stand-in that hands out the present class. A stand-in only
serves a module that no longer exists, so a class that is renamed also changes its module.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _together(old: str, new: str, names: str) -> dict[str, str]:
    """Return the paths of classes that have moved from one module to another."""
    return {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


#: Old and present paths, both below ``skmodreg``.
MOVED = {
    **_together(
        "forecasting._adapters",
        "forecasting.members._adapters",
        "Foreign _Estimates StatsmodelsAutoregression StateSpace",
    ),
    **_together(
        "forecasting._auto", "forecasting.composition._auto", "AutoSuperpositionForecaster"
    ),
    **_together(
        "forecasting._autoregression",
        "forecasting.members._autoregression",
        "Autoregression AutoregressiveForecaster",
    ),
    **_together(
        "forecasting._average",
        "forecasting.members._average",
        "Average Epanechnikov Drift MovingAverageForecaster KernelForecaster",
    ),
    **_together(
        "forecasting._croston", "forecasting.members._croston", "Croston CrostonForecaster"
    ),
    **_together("forecasting._denoiser", "forecasting.data._denoiser", "DenoisingTransformer"),
    **_together(
        "forecasting._diagnostics", "forecasting.evaluation._diagnostics", "ResidualReport"
    ),
    **_together(
        "forecasting._growth_cycle", "forecasting.trend._growth_cycle", "GrowthCycleForecaster"
    ),
    **_together(
        "forecasting._histogram", "forecasting.members._histogram", "Histogram HistogramForecaster"
    ),
    **_together("forecasting._lstm", "forecasting.members._lstm", "_Networks LSTM LSTMForecaster"),
    **_together(
        "forecasting._metrics",
        "forecasting.metrics._metrics",
        "MeanAsymmetricPercentageError PiecewiseLinearLoss SkillScore",
    ),
    **_together("forecasting._model", "forecasting.engine._model", "Needs _LastFit Refitted"),
    **_together("forecasting._pair", "forecasting.composition._pair", "_Memo PairState Pair"),
    **_together("forecasting._panel", "forecasting.engine._panel", "Panel"),
    **_together("forecasting._selection", "forecasting.composition._leaders", "_Share Leaders"),
    **_together(
        "forecasting._smoothing", "forecasting.members._smoothing", "Smoothing SmoothingForecaster"
    ),
    **_together(
        "forecasting._ssa", "forecasting.members._ssa", "_Subspace RecurrentSSA SSAForecaster"
    ),
    **_together(
        "forecasting._structural", "forecasting.trend._structural", "StructuralTrendForecaster"
    ),
    **_together(
        "forecasting._superposition",
        "forecasting.composition._superposition",
        "SuperpositionForecaster",
    ),
    **_together("forecasting._tasks", "forecasting.engine._tasks", "SeriesFailedWarning Chunk"),
    **_together("forecasting._time_grid", "_core.time", "TimeGrid"),
    **_together(
        "forecasting._willemain", "forecasting.members._willemain", "Willemain WillemainForecaster"
    ),
    "forecasting._model.Batch": "forecasting.engine.Batch",
    "regression._calendar.Calendar": "_core.time.Calendar",
    "regression._growth.BoundedGrowthTrend": "regression.BoundedGrowthTrend",
    "regression._input.Scaling": "_core.Scaling",
    "regression._modular.ModularRegression": "regression.ModularRegression",
    "regression._polygonal.PolygonalRegression": "regression.PolygonalRegression",
    "regression._switching.ContinuousSwitchingRegression": (
        "regression.ContinuousSwitchingRegression"
    ),
    "regression._switching_problem.Problem": "regression.switching._problem.Problem",
    "regression._switching_regimes.Regimes": "regression.switching._regimes.Regimes",
    "regression._time_axis.TimeAxis": "_core.time.TimeAxis",
    "solvers._harmonics.Harmonics": "solvers.cycles.Harmonics",
    "solvers._holt_winters.Form": "solvers.recursions.Form",
}

_OLD_MODULES = {f"skmodreg.{path.rpartition('.')[0]}" for path in MOVED}


class _StandInImporter:
    """Imports the modules that `MOVED` lists as old."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _OLD_MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def present_class(name: str) -> Any:
            path = MOVED.get(f"{module.__name__.removeprefix('skmodreg.')}.{name}")
            if path is None:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            module_name, _, class_name = path.rpartition(".")
            return getattr(import_module(f"skmodreg.{module_name}"), class_name)

        vars(module)["__getattr__"] = present_class


def install() -> None:
    """Make the old modules importable."""
    sys.meta_path.append(_StandInImporter())
