"""What the search needs of a criterion, and what those of one series and of a panel have in common.

Where one series has a correlation, a variance or a price, a panel has an array of them.
"""

from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from ..._typing import Ints
from ..chain import HOLD, KNOWN
from ._space import SearchSpace

#: Criteria that differ by less are tied, whatever rounding says.
TIE = 1e-6
#: From this correlation on, noise is persistent.
PERSISTENT = 0.5
#: The highest correlation that is tried where the noise may be a random walk.
NEARLY_ONE = 0.995
#: A smooth series has tiny innovations, so every slight turn would be significant. Under persistent
#: noise, the loss is therefore raised by this times the variance about a straight line. That is the
#: loss of a random walk with a tenth of that variance, which is n / 15 times that of its steps.
DETAIL = 0.1 * 15
#: A descent tries each sort of move at most this often.
MAX_SWEEPS = 12


@dataclass(frozen=True, eq=False)
class Scored:
    """Some changes, with the noise that suits them best.

    The first line has no slope if it `is_flat`. `variance` is that of the innovations, and `rho`
    the errors' correlation. The `penalty` includes the `strictness`.
    """

    likelihood: "Criterion[Any]"
    changes: Ints
    is_flat: bool
    rho: Any
    variance: Any
    deviance: float
    penalty: float
    strictness: float

    @property
    def criterion(self) -> float:
        """What the search minimises."""
        return self.deviance + self.penalty

    @property
    def size(self) -> int:
        """The number of changes that were searched for."""
        return int(np.count_nonzero(self.changes[:, HOLD] != KNOWN))

    @property
    def price(self) -> Any:
        """By how much the loss must fall to make up for a penalty of 1."""
        return self.variance * self.strictness


F = TypeVar("F", bound=Scored)


class Criterion(Protocol[F]):
    """Scores changes, and improves them while the noise is held."""

    @property
    def space(self) -> SearchSpace:
        """What may be searched for."""

    def fit(self, changes: Ints, is_flat: bool, near: F | None = None) -> F:
        """Score some changes. A fit that is `near` the result may save time."""

    def descend(
        self, fit: F, move: int, memory: float | None, price: Any, rules: Ints, most: int
    ) -> Ints:
        """Make any forced `move`, and then those that lower ``loss + price * penalty``.

        The noise is the fit's own, unless `memory` picks one from the first, 0, to the most
        persistent, 1. The `rules` are `SearchSpace.rules`. It gives up above `most` changes.
        """

    def may_hide(self, fit: F) -> bool:
        """Tell whether changes that a fit lacks may be passing for correlated noise."""

    def step_variances(self, line: F) -> tuple[Any, Any]:
        """Estimate the variance from the steps between times; and the least that it may be."""

    def affordable(self, fit: F, least: Any) -> float:
        """Return how many changes could beat a fit, if they left only the `least` variance."""

    def is_exact(self, fit: F) -> bool:
        """Tell whether a fit leaves no more than rounding error."""


def strictness(n: float, n_params: float, excess: float = 1.0) -> float:
    """Return the factor on the penalties: that of AICc (Hurvich and Tsai 1989), times `excess`."""
    return excess * n / max(n - n_params - 1, 1)


def best(*fits: F) -> F:
    """Return the fit with the least criterion; the first of any that are tied."""
    chosen = fits[0]
    for fit in fits[1:]:
        if fit.criterion < chosen.criterion - TIE:
            chosen = fit
    return chosen
