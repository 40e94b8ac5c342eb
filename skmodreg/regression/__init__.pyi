from .growth import BoundedGrowthTrend as BoundedGrowthTrend
from .modular import ModularRegression as ModularRegression
from .panel import PanelBreakRegression as PanelBreakRegression
from .polygonal import PolygonalRegression as PolygonalRegression
from .structural import StructuralBreakRegression as StructuralBreakRegression
from .switching import ContinuousSwitchingRegression as ContinuousSwitchingRegression
