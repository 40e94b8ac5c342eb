"""What a series would have done without an event: by a regression that wanders, or by weights."""

from ._wandering import N_DRAWS, Forecast, Posterior, Rows
from ._weights import held_out_gaps, simplex_weights

__all__ = ["N_DRAWS", "Forecast", "Posterior", "Rows", "held_out_gaps", "simplex_weights"]
