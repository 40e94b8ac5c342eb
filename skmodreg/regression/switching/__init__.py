"""Regression whose coefficients jump."""

from ._estimator import ContinuousSwitchingRegression

__all__ = ["ContinuousSwitchingRegression"]
