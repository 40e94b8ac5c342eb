"""The log-logistic curve is the logistic one in the log of the dose, and is fitted as such."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._typing import Floats
from ._curves import log_dose
from ._problem import GrowthFit, Sample

#: A dose of 0 lies this far before the others, where every S-curve is at its baseline.
_NO_DOSE = -1e15


@dataclass(frozen=True)
class LogDoseAxis:
    """Maps the logs of the positive doses to [0, 1]. A dose is a position less `origin`."""

    origin: float
    low: float
    width: float

    @classmethod
    def of(cls, t: Floats, origin: float) -> Self:
        """Lay the axis over sorted positions."""
        logs = log_dose(t[t > origin], origin) if t[-1] > origin else np.zeros(1)
        return cls(origin, float(logs[0]), float(logs[-1] - logs[0]) or 1.0)

    def sample(self, sample: Sample) -> Sample:
        """Return the same rows on this axis."""
        t = (log_dose(sample.t, self.origin) - self.low) / self.width
        return replace(sample, t=np.maximum(t, _NO_DOSE))

    def as_logistic(self, fit: GrowthFit) -> GrowthFit:
        """Return a log-logistic fit as the logistic one on this axis."""
        rate, center = fit.curve.rate * self.width, (fit.curve.center - self.low) / self.width
        curve = replace(fit.curve, name="logistic", rate=rate, center=center)
        return replace(fit, model=replace(fit.model, name="logistic"), curve=curve)

    def as_log_logistic(self, fit: GrowthFit) -> GrowthFit:
        """Invert `as_logistic`."""
        rate, center = fit.curve.rate / self.width, self.low + fit.curve.center * self.width
        curve = replace(
            fit.curve, name="log_logistic", rate=rate, center=center, origin=self.origin
        )
        return replace(fit, model=replace(fit.model, name="log_logistic"), curve=curve)
