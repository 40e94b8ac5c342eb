from .regression import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PanelBreakRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)

__version__: str
__all__ = [
    "BoundedGrowthTrend",
    "ContinuousSwitchingRegression",
    "ModularRegression",
    "PanelBreakRegression",
    "PolygonalRegression",
    "StructuralBreakRegression",
]
