"""The classes from which to build a regressor that gets intervals, plots and a forecaster."""

from ._core import BaseTrendRegressor, FittedTrend, ParameterError, Scaling, TrainingData

__all__ = ["BaseTrendRegressor", "FittedTrend", "ParameterError", "Scaling", "TrainingData"]
