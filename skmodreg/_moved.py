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

#: Old and present paths, both below ``skmodreg``.
MOVED = {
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
