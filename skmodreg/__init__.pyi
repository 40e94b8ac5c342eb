from .regression import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    InterventionRegression,
    ModularRegression,
    PanelBreakRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)

__version__: str
__all__ = [
    "BoundedGrowthTrend",
    "ContinuousSwitchingRegression",
    "InterventionRegression",
    "ModularRegression",
    "PanelBreakRegression",
    "PolygonalRegression",
    "StructuralBreakRegression",
]
