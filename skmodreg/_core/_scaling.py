"""The map between the user's units and those in which models are fitted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from ._categories import AVERAGE, Categories
from ._frames import covariate_sources, read_table
from .time import Season, TimeAxis

_NO_SEASON = Season()


@dataclass(frozen=True)
class Scaling:
    """How the user's columns map to the centred and scaled ones. A fitted model keeps it.

    Attributes
    ----------
    axis : TimeAxis
        Maps times to positions, 0 for the first and 1 for the last. Its ``span`` is the length of
        the data in the user's unit.
    time_index : int
        The position of the time column in X.
    covariate_names : tuple of str
        A column of categories gives one for each level but the first, such as ``day[Sunday]``.
    covariate_center, covariate_scale : ndarray
        The weighted mean and standard deviation of each other column.
    y_name : str
    y_center, y_scale : float
        Those of the target.
    season : Season
        That of the parameter `periods`. Its columns count as covariates after the user's
        `n_covariates`, with the centre 0 and the scale 1.
    categories : tuple
        The ``index`` in X and the ``levels`` of each column of categories.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> PolygonalRegression(0).fit(X, y).scaling_.axis.span
    31.0
    """

    axis: TimeAxis
    time_index: int
    covariate_names: tuple[str, ...]
    covariate_center: Floats
    covariate_scale: Floats
    y_name: str
    y_center: float
    y_scale: float
    season: Season = _NO_SEASON
    categories: tuple[Categories, ...] = ()

    @property
    def n_covariates(self) -> int:
        """The number of covariates that come from the columns of X."""
        return len(self.covariate_names) - len(self.season.frequencies)

    @property
    def _n_columns(self) -> int:
        return 1 + self.n_covariates - sum(len(one.levels) - 2 for one in self.categories)

    @property
    def sources(self) -> Ints:
        """The column of X from which each of those comes."""
        return covariate_sources(self._n_columns, self.time_index, self.categories)

    @property
    def slope_unit(self) -> float:
        """The factor that takes a scaled slope to the user's units."""
        return self.y_scale / self.axis.span

    def transform(self, X: Any) -> tuple[Floats, Floats]:
        """Return the positions and scaled covariates of a table, in its own row order."""
        times, covariates = read_table(X, self.time_index, self.categories)
        if self.categories:
            means = self.covariate_center[: self.n_covariates]
            covariates = np.where(np.isnan(covariates), means, covariates)
        t = self.axis.positions(times)
        if len(self.season.frequencies):
            covariates = np.hstack([covariates, self.season.columns(t)])
        return t, self.scale_covariates(covariates)

    def at_means(self, times: Any) -> pd.DataFrame:
        """Return a table with these times, and every other column at its mean."""
        columns: dict[int, Any] = dict(zip(self.sources, self.covariate_center, strict=False))
        columns |= {one.index: AVERAGE for one in self.categories} | {self.time_index: times}
        return pd.DataFrame({index: columns[index] for index in range(self._n_columns)})

    def with_season(self, season: Season) -> "Scaling":
        """Add the columns of a season to the covariates."""
        names = season.names(self.axis)
        return replace(
            self,
            covariate_names=(*self.covariate_names, *names),
            covariate_center=np.append(self.covariate_center, np.zeros(len(names))),
            covariate_scale=np.append(self.covariate_scale, np.ones(len(names))),
            season=season,
        )

    def without_season(self, scaled: Floats) -> Floats:
        """Return scaled covariates with those of the season at 0."""
        return np.where(np.arange(scaled.shape[1]) < self.n_covariates, scaled, 0.0)

    def scale_covariates(self, covariates: Floats) -> Floats:
        """Centre and scale the columns other than time."""
        centred = covariates - self.covariate_center
        return np.divide(centred, self.covariate_scale, out=centred)

    def user_covariates(self, scaled: Floats) -> Floats:
        """Invert `scale_covariates`."""
        return scaled * self.covariate_scale + self.covariate_center

    def unscale_covariates(self, coef: Floats) -> tuple[Floats, float]:
        """Return scaled coefficients in the user's units, and what they add to an intercept."""
        user_coef = coef * self.y_scale / self.covariate_scale
        return user_coef, -float(user_coef @ self.covariate_center)

    def matches(self, other: "Scaling") -> bool:
        """Tell whether another scaling may have come from the same data."""
        stretches = [self.axis.span / other.axis.span, self.y_scale / other.y_scale]
        shift = (self.y_center - other.y_center) / other.y_scale
        return self.axis.first == other.axis.first and bool(np.allclose([*stretches, 1 + shift], 1))
