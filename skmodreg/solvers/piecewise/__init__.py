"""What modular and polygonal fits share: their form, their loss, and the choice of their size."""

from ._criterion import Criterion
from ._family import Family, Fit, loss_of
from ._polyline import Polyline, count_per_segment
from ._sizes import Outcome, Trial, choose_size, fit_size

__all__ = [
    "Criterion",
    "Family",
    "Fit",
    "Outcome",
    "Polyline",
    "Trial",
    "choose_size",
    "count_per_segment",
    "fit_size",
    "loss_of",
]
