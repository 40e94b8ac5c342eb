"""Regression whose coefficients jump."""

from ._estimator import ContinuousSwitchingRegression
from ._problem import check_parameters
from ._regimes import Regimes

__all__ = ["ContinuousSwitchingRegression", "Regimes", "check_parameters"]
