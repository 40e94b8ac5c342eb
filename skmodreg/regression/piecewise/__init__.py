"""What the modular and the polygonal regression share."""

from ._estimator import PiecewiseTrendRegressor
from ._problem import MAX_EXACT_ROWS, PiecewiseProblem, check_limits
from ._trend import PiecewiseTrend, ramps

__all__ = [
    "MAX_EXACT_ROWS",
    "PiecewiseProblem",
    "PiecewiseTrend",
    "PiecewiseTrendRegressor",
    "check_limits",
    "ramps",
]
