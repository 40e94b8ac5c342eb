"""Fitting a trend's changes again, to a resampled series or with one of them held."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._stats import AR1, Noise, innovations
from ..._typing import Floats, Ints
from ..chain import END, FREE, HOLD, KEPT, KIND, KNOWN, PENALTY, START
from ..structural import Sample
from ._regression import CLOSE, Regression, regress, time_errors, whitened_loss
from ._space import SearchSpace


@dataclass(frozen=True)
class Refitter:
    """The local search at the noise of one fit. It adds no change and drops none.

    A change may move, and come to change both the level and the slope if that is worth the penalty.

    Attributes
    ----------
    space : SearchSpace
    kinds : ndarray
        The kernels' table of the kinds.
    noise : Noise
    table : ndarray of shape (n_times, 2)
        Its filter.
    price : float
        By how much the loss must fall to make up for a penalty of 1.
    """

    space: SearchSpace
    kinds: Floats
    noise: Noise
    table: Floats
    price: float

    @classmethod
    def around(cls, sample: Sample, link: Floats, space: SearchSpace, noise: Noise) -> Self:
        """Take the price from a fit's long-run variance, which least squares may have ignored."""
        table, (errors, scatter) = noise.filter(sample.times), time_errors(sample, link)
        left, n = innovations(table, errors), len(sample.y)
        variance = max(left @ left + scatter, n if sample.is_count else sample.floor) / n
        inflation = AR1.estimate(left, floor=sample.floor).clipped(0.0, 0.9).inflation
        kinds = space.kind_table(float(np.log(max(n, 2))))
        return cls(space, kinds, noise, table, float(variance * inflation))

    def at(self, sample: Sample, changes: Ints, is_flat: bool, near: Floats | None) -> Regression:
        """Fit some changes where they are, from any link that is `near` the result."""
        return regress(sample, changes, is_flat, self.table, self.noise.within, near, CLOSE)

    def refit(self, start: Regression) -> Regression:
        """Move the changes of a fit, if that proves better."""
        moved = self.moved(start, start.changes)
        return moved if moved is start or self.cost(moved) < self.cost(start) else start

    def moved(self, fit: Regression, changes: Ints) -> Regression:
        """Fit the same series from other changes, moved as far as their `HOLD` allows."""
        is_known, changes = fit.changes[:, HOLD] == KNOWN, changes.copy()
        changes[changes[:, HOLD] == FREE, HOLD] = KEPT
        rules = self.space.rules(fit.is_flat, False)
        changes = fit.stand_in.revised(self.table, changes, self.kinds, rules, self.price)
        changes[:, HOLD] = np.where(is_known, KNOWN, FREE)
        if np.array_equal(changes, fit.changes):
            return fit
        return self.at(fit.sample, changes, fit.is_flat, fit.link)

    def loss(self, fit: Regression) -> float:
        """Return the sum of the squared innovations, and of the scatter within times."""
        return whitened_loss(fit, self.table, self.noise.within)

    def cost(self, fit: Regression) -> float:
        """Return the loss plus the price of the changes' penalties."""
        spans = np.maximum(fit.changes[:, END] - fit.changes[:, START], 1)
        penalties = self.kinds[fit.changes[:, KIND], PENALTY] + np.log(spans)
        return self.loss(fit) + self.price * float(penalties.sum())
