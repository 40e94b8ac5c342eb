from .regression import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
)

__version__: str
__all__ = [
    "BoundedGrowthTrend",
    "ContinuousSwitchingRegression",
    "ModularRegression",
    "PolygonalRegression",
]
