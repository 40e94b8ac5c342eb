"""The information criterion, applied to the fits of one family."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._stats import Complexity, Criterion, TimeGroups
from ..._typing import Floats
from ._family import Family, Fit


class FitCriterion:
    """Scores the fits of a family.

    Under a robust loss each residual is capped first, or one outlier would hide every break.

    Parameters
    ----------
    family : Family
    criterion : Criterion
    n_params : int
        The parameters of the model of size 0.
    per_size : int
        The parameters that each break or layer adds.
    """

    def __init__(self, family: Family, criterion: Criterion, n_params: int, per_size: int) -> None:
        self._family, self._criterion = family, replace(criterion, floor=family.floor)
        self._n_params, self._per_size = n_params, per_size
        self.allows_for_correlation = criterion.allows_for_correlation

    def __call__(self, fit: Fit, size: int | None = None) -> float:
        """Return the criterion of a fit, charged for its own size or for another."""
        value = self.if_independent(fit, size)
        if not self.allows_for_correlation:
            return value
        groups = TimeGroups(self._family.series.w, self._family.series.starts)
        return value + self._criterion.correlation_term(self._capped(fit.residuals), groups)

    def if_independent(self, fit: Fit, size: int | None = None) -> float:
        """Return the criterion without any allowance for correlated errors."""
        return self.of_loss(self._capped_loss(fit), fit.size if size is None else size)

    def of_loss(self, loss: float, size: int) -> float:
        """Return the criterion of a loss at a size, for independent errors."""
        return self._criterion(loss, self._complexity(size))

    def can_estimate(self, size: int) -> bool:
        """Tell whether a size leaves degrees of freedom."""
        return self._criterion.degrees_of_freedom(self._complexity(size)) > 0

    def loss_to_beat(self, rival: Fit, size: int) -> float:
        """Return the loss below which a size is preferred to a rival, for independent errors."""
        ratio = self._criterion.break_even(self._complexity(rival.size), self._complexity(size))
        if rival.loss <= self._family.floor:
            return self._family.floor * ratio
        return rival.loss + self._capped_loss(rival) * (ratio - 1)

    def _complexity(self, size: int) -> Complexity:
        return Complexity(self._n_params, self._per_size * size, size)

    def _capped_loss(self, fit: Fit) -> float:
        family = self._family
        if not family.loss.is_robust or fit.loss <= family.floor:
            return fit.loss
        return family.loss.value(self._capped(fit.residuals), 0.0, family.series.w)

    def _capped(self, residuals: Floats) -> Floats:
        return residuals.clip(-self._cap, self._cap) if self._family.loss.is_robust else residuals

    @cached_property
    def _cap(self) -> float:
        """Ten times the residual that a line exceeds in a tenth of the rows."""
        usual = float(np.quantile(np.abs(self._family.fits[0].residuals), 0.9, method="lower"))
        return 10 * usual if usual > 1e-9 else np.inf
