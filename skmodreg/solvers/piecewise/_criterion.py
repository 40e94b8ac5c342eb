"""The criterion by which "auto" compares sizes."""

from functools import cached_property
from statistics import NormalDist

import numpy as np

from ..._stats import AR1, TimeGroups
from ..._typing import Floats
from ._family import Family, Fit, loss_of


class Criterion:
    """The Bayesian information criterion, made strict enough not to invent breaks.

    A break or layer has two parameters and is charged for three, because its position is the
    best of many; the charge grows as the degrees of freedom run out. The logarithm of a linear
    loss is weighted so that a needless parameter gains as much, under normal noise, as it does
    with the squared loss. Each row's linear loss is capped, or one outlier would hide every gain.
    """

    def __init__(self, family: Family, n_fixed: int, per_size: int, autoregressive: bool) -> None:
        self.family, self.autoregressive = family, autoregressive
        self._n_fixed, self._per_size = n_fixed + autoregressive, per_size
        self._n = self._weight = float(len(family.series.y))
        if (quantile := family.quantile) is not None:
            density = NormalDist().pdf(NormalDist().inv_cdf(quantile))
            self._weight *= 2 * density**2 / (quantile * (1 - quantile))

    def freedom(self, size: int) -> float:
        """Return the degrees of freedom that a size leaves, less one."""
        return self._n - self._n_fixed - self._per_size * size - 1

    def penalty(self, size: int) -> float:
        """Return the charge for a size."""
        charged = (self._per_size + 1) * size
        return float(charged * np.log(self._n) * self._n / max(self.freedom(size), 1.0))

    def plain(self, fit: Fit) -> float:
        """Return the criterion for independent errors."""
        loss = max(self._capped_loss(fit), self.family.floor)
        return float(self._weight * np.log(loss / self._n)) + self.penalty(fit.size)

    def __call__(self, fit: Fit) -> float:
        """Return the criterion that was asked for."""
        if not self.autoregressive or fit.loss <= self.family.floor:
            return self.plain(fit)
        w, residuals = self.family.series.w, self._capped(fit.residuals)
        centred = residuals - w @ residuals / w.sum()
        errors, groups = centred * np.sqrt(w), TimeGroups(w, self.family.series.starts)
        process = AR1.estimate(errors, groups)
        innovations = np.sum(process.whiten(errors, groups) ** 2)
        log_determinant = process.log_determinant
        share = max(innovations / (w @ centred**2), 1e-300) if centred.any() else 1.0
        power = 1.0 if self.family.quantile is None else 0.5
        return self.plain(fit) + power * self._weight * float(np.log(share)) + log_determinant

    def loss_to_beat(self, rival: Fit, size: int) -> float:
        """Return the loss below which a size is preferred to a rival, for independent errors."""
        advantage = self.penalty(rival.size) - self.penalty(size)
        change = np.expm1(min(advantage / self._weight, 500.0))
        return float(rival.loss + self._capped_loss(rival) * change)

    def _capped_loss(self, fit: Fit) -> float:
        family = self.family
        if family.quantile is None or fit.loss <= family.floor:
            return fit.loss
        return loss_of(self._capped(fit.residuals), family.series.w, family.quantile)

    def _capped(self, residuals: Floats) -> Floats:
        return residuals if self.family.quantile is None else residuals.clip(-self._cap, self._cap)

    @cached_property
    def _cap(self) -> float:
        """Ten times the residual that a line exceeds in a tenth of the rows."""
        usual = float(np.quantile(np.abs(self.family.fits[0].residuals), 0.9, method="lower"))
        return 10 * usual if usual > 1e-9 else np.inf
