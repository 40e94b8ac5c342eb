"""The statistic by which a change is tested: how far it lowers the criterion.

The correlation is estimated anew for every fit, and may be that of a random walk. So a change that
only follows a wandering series gains little, since it hardly lowers the innovations. Those
may follow Student's t, so that under heavy tails one large step of a walk gains little too.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._stats import SQUARED, Noise
from ..._typing import Floats, Ints
from ..chain import ADD, END, HOLD, KNOWN, START, WeightedSeries
from ..structural import Sample
from ._criterion import NEARLY_ONE
from ._estimate import correlations
from ._likelihood import Likelihood
from ._regression import Regression, regress, time_errors, working_response
from ._space import NO_LIMIT, SearchSpace


@dataclass(frozen=True)
class Scorer:
    """Scores changes on one series, whose covariates' effect is held."""

    likelihood: Likelihood
    series: WeightedSeries
    scatter: float

    def __call__(self, changes: Ints) -> float:
        """Return the criterion."""
        return self._scored(changes)[0]

    def forward_selection(self, null: Ints, most: int) -> list[tuple[Ints, float]]:
        """Add changes one by one; return each table of changes, and what it gains over `null`.

        It adds up to `most` under independent noise, which shows slow changes best, and again
        under the most persistent, which shows abrupt ones.
        """
        likelihood, (base, losses), found = self.likelihood, self._scored(null), []
        rules, last = likelihood.space.rules(self._is_flat, False), len(losses) - 1
        scores: dict[bytes, tuple[float, Floats]] = {}
        for index in sorted({0, last}):
            changes, loss = null, losses[index]
            for added in range(most):
                price = max(loss / len(self.series.t), likelihood.variance_range[0])
                given = likelihood.filters[index], changes, likelihood.kinds, rules, price
                changes = self.series.revised(*given, ADD, int(added > 0 and index == 0))
                if (key := changes.tobytes()) not in scores:
                    scores[key] = self._scored(changes)
                score, own = scores[key]
                found.append((changes, base - score if len(changes) > len(null) else -np.inf))
                loss = own[index]
        return found

    @property
    def _is_flat(self) -> bool:
        """A line must have its chance to explain the series, unless the user ruled that out."""
        return self.likelihood.space.slope == "flat"

    def _scored(self, changes: Ints) -> tuple[float, Floats]:
        likelihood = self.likelihood
        losses = self.series.losses(changes, self._is_flat, likelihood.filters)
        deviances, variances, _ = likelihood.deviances(losses, self.scatter)
        index = int(deviances.argmin())
        score = float(deviances[index]) + likelihood.penalty(changes, self._is_flat)[0]
        if not likelihood.whole.is_count and variances[index] > likelihood.variance_range[0]:
            score -= self.series.heavy_tail_gain(changes, self._is_flat, likelihood.filters[index])
        return score, losses


@dataclass(frozen=True)
class Examiner:
    """Makes the `Scorer` of the observed series, or of a simulated one, in the same way.

    Attributes
    ----------
    likelihood : Likelihood
    changes : ndarray
        Those of the fit. The covariates' effect is estimated beside all of them.
    noise : Noise
    """

    likelihood: Likelihood
    changes: Ints
    noise: Noise

    @classmethod
    def of(cls, sample: Sample, changes: Ints, space: SearchSpace, noise: Noise) -> Self:
        """Keep a fit's changes of spread, and any correlation that was given.

        Where jumps are allowed, so are ramps: least squares may have drawn one for a steep fall.
        """
        n = len(sample.times)
        rhos = correlations(n, NEARLY_ONE) if space.rho is None else [space.rho]
        kinds = space.kinds if space.kinds == ("bend",) else (*space.kinds, "ramp")
        space = replace(space, kinds=kinds, max_breaks=NO_LIMIT)
        likelihood = Likelihood(sample, space, np.ones(n, bool), tuple(map(noise.with_rho, rhos)))
        return cls(likelihood, changes, noise)

    def scorer(self, y: Floats, null: Regression) -> Scorer:
        """Take counts as their working response at the null fit, which makes this a score test."""
        sample = self.likelihood.sample.with_target(y)
        if sample.is_count:
            z, groups = working_response(sample, null.link)
            sample = replace(sample, y=z, w=groups.w, loss=SQUARED)
        groups = sample.groups
        if not (sample.covariates.size or groups.has_repeats):
            series = WeightedSeries(sample.times, np.ascontiguousarray(sample.y), np.sqrt(sample.w))
            return Scorer(self.likelihood, series, 0.0)
        fit = regress(sample, self.changes, False, self._table, self.noise.within)
        scatter = time_errors(sample, fit.link)[1] if groups.has_repeats else 0.0
        return Scorer(self.likelihood, fit.net, scatter)

    def overlaps(self, changes: Ints, own: Ints) -> bool:
        """Tell whether any change that was searched for lies within a segment's length of one."""
        found, reach = changes[changes[:, HOLD] != KNOWN], self.likelihood.space.min_segment
        is_near = (found[:, START] < own[END] + reach) & (found[:, END] > own[START] - reach)
        return bool(is_near.any())

    @cached_property
    def _table(self) -> Floats:
        return self.noise.filter(self.likelihood.sample.times)
