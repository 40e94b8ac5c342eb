"""What the modular and the polygonal regression share."""

from ._estimator import MAX_EXACT_ROWS, PiecewiseTrendRegressor

__all__ = ["MAX_EXACT_ROWS", "PiecewiseTrendRegressor"]
