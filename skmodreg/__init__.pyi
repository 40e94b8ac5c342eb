from .regression import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)

__version__: str
__all__ = [
    "BoundedGrowthTrend",
    "ContinuousSwitchingRegression",
    "ModularRegression",
    "PolygonalRegression",
    "StructuralBreakRegression",
]
