"""What a fitted structural model keeps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import Season
from ..._stats import LINKS
from ..._typing import Bools, Floats, Ints
from ...solvers.structural import BEND, BOTH, SHIFT, Segments

KINDS = {"bend": BEND, "shift": SHIFT, "both": BOTH}
KIND_NAMES = {code: name for name, code in KINDS.items()}


def regressors(covariates: Floats, season: Floats, used: Ints | None = None) -> Floats:
    """Join the covariates and a season's columns, and take those used; with no needless copy."""
    columns = np.hstack([covariates, season]) if season.size else covariates
    return columns if used is None or len(used) == columns.shape[1] else columns[:, used]


@dataclass(frozen=True)
class Scale:
    """The scale of a fit. Its scaled values times `spread`, plus `center`, are on that scale.

    Attributes
    ----------
    name : {"linear", "log", "logit"}
    center, spread : float
    """

    name: str
    center: float = 0.0
    spread: float = 1.0

    def to_user(self, scaled: Any) -> Any:
        """Take scaled values to the units of y."""
        return LINKS[self.name].inverse(self.center + self.spread * scaled)


@dataclass(frozen=True)
class StructuralFit:
    """A trend, a season and covariates, in scaled units.

    Attributes
    ----------
    scale : Scale
    segments : Segments
    season : Season
    used : ndarray
        Which of the covariates, followed by the season's columns, have a coefficient.
    coef : ndarray
        Those coefficients.
    kept : ndarray of shape (n_times,)
        False for each distinct time that was set aside.
    absurd : ndarray of shape (n_times,), or None
        Those among them that had no part in the scale, if there are any.
    """

    scale: Scale
    segments: Segments
    season: Season
    used: Ints
    coef: Floats
    kept: Bools
    absurd: Bools | None = None

    def columns(self, t: Floats, covariates: Floats) -> Floats:
        """Return the regressors other than the trend."""
        return regressors(covariates, self.season.columns(t), self.used)

    def split_coef(self, n_covariates: int) -> list[Floats]:
        """Return the coefficients of all covariates, and those of all the season's columns."""
        coef = np.zeros(n_covariates + len(self.season.phases))
        coef[self.used] = self.coef
        return np.split(coef, [n_covariates])

    def __call__(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model."""
        return self.segments(t) + self.columns(t, covariates) @ self.coef
