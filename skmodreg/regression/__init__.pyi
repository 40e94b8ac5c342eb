from ._growth import BoundedGrowthTrend as BoundedGrowthTrend
from ._modular import ModularRegression as ModularRegression
from ._polygonal import PolygonalRegression as PolygonalRegression
from ._switching import ContinuousSwitchingRegression as ContinuousSwitchingRegression
