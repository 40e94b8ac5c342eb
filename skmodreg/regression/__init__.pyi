from .growth import BoundedGrowthTrend as BoundedGrowthTrend
from .modular import ModularRegression as ModularRegression
from .polygonal import PolygonalRegression as PolygonalRegression
from .switching import ContinuousSwitchingRegression as ContinuousSwitchingRegression
