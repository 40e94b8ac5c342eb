"""What modular and polygonal fits share: their form, their loss, and the choice of their size."""

from ._criterion import FitCriterion
from ._family import Family, Fit, ProofFailure
from ._polyline import Polyline, count_per_segment
from ._sizes import Outcome, fit_best_size, fit_size

__all__ = [
    "Family",
    "Fit",
    "FitCriterion",
    "Outcome",
    "Polyline",
    "ProofFailure",
    "count_per_segment",
    "fit_best_size",
    "fit_size",
]
