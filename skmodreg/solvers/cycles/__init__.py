"""Sinusoids with free frequencies, and averages over one period."""

from ._harmonics import (
    COST_OF_FREE_HARMONIC,
    SEPARATION,
    HarmonicProblem,
    Harmonics,
    usual_step,
    waves,
)
from ._moving_average import MIN_PERIODS, mean_shifts, near_periods, period_average

__all__ = [
    "COST_OF_FREE_HARMONIC",
    "MIN_PERIODS",
    "SEPARATION",
    "HarmonicProblem",
    "Harmonics",
    "mean_shifts",
    "near_periods",
    "period_average",
    "usual_step",
    "waves",
]
