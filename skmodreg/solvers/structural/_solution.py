"""What a search for changes returns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..._stats import Noise
from ..._typing import Bools, Floats
from ..runtime import Budget
from ._segments import Segments

#: What a proof may take as given. It is the caller who knows a season from other covariates.
COVARIATES, OUTLIERS = "the covariates' effects", "the outliers"


@dataclass(frozen=True)
class Solution:
    """A trend with the coefficients and the noise about it, in scaled units, and what is proven.

    Attributes
    ----------
    segments : Segments
    coef : ndarray of shape (p,)
        Those of the covariates.
    kept : ndarray of shape (n_times,)
        False for each distinct time that was set aside.
    noise : Noise
        The noise that the fit assumed. Least squares takes it as independent.
    autocorrelation : float
        That of `noise`; after least squares, that of the residuals.
    given : tuple of str, or None
        None if the breaks are not proven optimal. Otherwise what the proof takes as given.
    lower_bound : float
        On the loss of the rows that were kept, with as many breaks and no more of both kinds.
    trials : ndarray of shape (n_sizes, 3)
        Each number of breaks that was met, with the loss and the criterion of its best fit.
    """

    segments: Segments
    coef: Floats
    kept: Bools
    noise: Noise = field(default_factory=Noise)
    autocorrelation: float = 0.0
    given: tuple[str, ...] | None = None
    lower_bound: float = 0.0
    trials: Floats = field(default_factory=lambda: np.empty((0, 3)))


class Draft(ABC):
    """A fit that is good enough to choose a scale and a season by. Only the winner is finished.

    Attributes
    ----------
    segments : Segments
    coef : ndarray of shape (p,)
    kept : ndarray of shape (n_times,)
    variance : float
        That of the errors, estimated without bias.
    is_exact : bool
        Whether the fit leaves no more than rounding error.
    """

    segments: Segments
    coef: Floats
    kept: Bools
    variance: float
    is_exact: bool

    @abstractmethod
    def lead_over(self, other: Self, unit: float | None = None) -> float:
        """Return by how much this criterion is the lower.

        For a fit on another scale, `unit` is this one's unit of y divided by the other's.
        """

    @abstractmethod
    def finish(self, budget: Budget) -> Solution:
        """Refine the fit, and prove what can be proven."""
