"""Curves of bounded growth: closed-form estimates, least squares, and checks of the fit."""

from ._closed_forms import ESTIMATORS
from ._curves import CURVES, S_CURVES, GrowthCurve
from ._diagnosis import (
    REMOTE,
    determines_limit,
    determines_rate,
    is_flat,
    why_undetermined,
)
from ._least_squares import refit_curve
from ._misfit import find_misfit, lack_of_fit, variance_inflation
from ._problem import GrowthFit, Model, Sample
from ._selection import CRITERIA, Ranked, past_their_bend, rank_models

__all__ = [
    "CRITERIA",
    "CURVES",
    "ESTIMATORS",
    "REMOTE",
    "S_CURVES",
    "GrowthCurve",
    "GrowthFit",
    "Model",
    "Ranked",
    "Sample",
    "determines_limit",
    "determines_rate",
    "find_misfit",
    "is_flat",
    "lack_of_fit",
    "past_their_bend",
    "rank_models",
    "refit_curve",
    "variance_inflation",
    "why_undetermined",
]
