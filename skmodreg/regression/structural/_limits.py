"""The parameters of a fit to counts that are infinite, or of which the data say nothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._stats import Deviance, Separation, profile_bound
from ..._typing import Bools, Floats
from ...solvers.chain import BEND, SHIFT
from ...solvers.structural import Sample, Segments, trend_columns

#: `fit_glm` leaves a separated row a working weight far below this, so other fits have none.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Limits:
    """The separation of a fit at its breaks.

    A contrast is a vector over the columns of the segments, and then the covariates. Any
    further entries are ignored.
    """

    sample: Sample
    segments: Segments
    loss: Deviance

    @classmethod
    def of(cls, sample: Sample, segments: Segments, link: Floats) -> "Limits | None":
        """Return those of a fit; None if all its estimates are finite."""
        loss = sample.loss
        if not isinstance(loss, Deviance) or (sample.w * loss.variance(link)).min() > _NEGLIGIBLE:
            return None
        limits = cls(sample, segments, loss)
        return limits if limits.rows.any() else None

    @property
    def rows(self) -> Bools:
        """Whether each row is separated."""
        return self._separation.rows

    def open_ends(self, contrast: Floats) -> tuple[bool, bool]:
        """Tell whether a contrast has no lower bound, and whether it has no upper one."""
        return self._separation.open_ends(contrast[: self._design.shape[1]])

    def lower_bound(self, contrast: Floats, rise: float) -> float:
        """Return the value of an infinite contrast at which the deviance is higher by `rise`."""
        design, sample = self._design, self.sample
        contrast = contrast[: design.shape[1]]
        return profile_bound(design, sample.y, sample.w, self.loss, contrast, rise)

    def open_ends_of_effect(self, index: int, until: float) -> tuple[bool, bool]:
        """Do as `open_ends` for the sum of the fit less what it would be without one break."""
        breaks, kinds = self.segments.breaks, self.segments.kinds
        owners = np.concatenate([np.flatnonzero(kinds & BEND), np.flatnonzero(kinds & SHIFT)])
        later = (self.sample.t > breaks[index]) & (self.sample.t <= until)
        trend = trend_columns(self.sample.t[later], breaks, kinds)
        trend[:, 2 + np.flatnonzero(owners == index)] = 0.0
        without = np.hstack([trend @ self.segments.free, self.sample.covariates[later]])
        falls, rises = np.array([self.open_ends(row) for row in without]).T
        is_unknown = bool((falls & rises).any())
        return is_unknown or bool(rises.any() and self.loss.upper == np.inf), is_unknown

    def has_open_covariate(self, which: Bools) -> bool:
        """Tell whether any of some covariates has a coefficient that is not finite."""
        units = np.eye(self._design.shape[1])[-len(which) :]
        return any(any(self.open_ends(unit)) for unit in units[which])

    def level_of(self, segment: int) -> float | None:
        """Return the value, such as 0, of a segment whose fit is that limit throughout."""
        inside = self.segments.breaks.searchsorted(self.sample.t) == segment
        y = self.sample.y[inside]
        return float(y[0]) if self.rows[inside].all() and not np.ptp(y) else None

    @cached_property
    def _design(self) -> Floats:
        return np.hstack([self.segments.columns(self.sample.t), self.sample.covariates])

    @cached_property
    def _separation(self) -> Separation:
        return Separation.of(self._design, self.sample.y, self.loss)
