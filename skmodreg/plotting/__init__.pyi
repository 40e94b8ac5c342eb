from ._comparison import FitComparisonDisplay as FitComparisonDisplay
from ._decomposition import DecompositionDisplay as DecompositionDisplay
from ._forecast import ForecastDisplay as ForecastDisplay
from ._profile import LossProfileDisplay as LossProfileDisplay
from ._rates import GrowthRatesDisplay as GrowthRatesDisplay
from ._residuals import ResidualDisplay as ResidualDisplay
from ._shift import ShiftFunctionDisplay as ShiftFunctionDisplay
from ._trend import TrendDisplay as TrendDisplay
