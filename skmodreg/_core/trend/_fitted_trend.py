"""The interface between a model and everything that is computed from its fit."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._stats import SQUARED, Loss, Noise, winsorize
from ..._typing import Floats
from .._narrator import Narrator
from .._training import TrainingData

#: Under a robust loss, a residual beyond this many robust deviations is a gross outlier.
_GROSS = 10.0


class FittedTrend(ABC):
    """A fitted model together with its training data, in scaled units.

    Intervals, tests, plots and forecasters know a model only through this class. A subclass
    defines `predict`, `refit`, `jacobian` and `parameters`; the rest is optional.

    Parameters
    ----------
    data : TrainingData
        The rows that the model was fitted to.
    loss : Loss, default=squared error
        What it minimised.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.base import FittedTrend
    >>> class Mean(FittedTrend):
    ...     def __init__(self, data):
    ...         super().__init__(data)
    ...         self.mean = np.average(data.y, weights=data.w)
    ...     def predict(self, t, covariates):
    ...         return np.full(len(t), self.mean)
    ...     def refit(self, y):
    ...         return Mean(self.data.with_target(y))
    ...     def jacobian(self):
    ...         return np.ones((len(self.data.y), 1))
    ...     def parameters(self):
    ...         return {"mean": self.to_user(self.mean)}
    """

    #: The number of parameters that `jacobian` has no column for, such as the times of jumps.
    n_jumps = 0
    #: The model's own noise, if it has one. Resampled errors follow its gaps and changes of spread.
    noise_model: Noise | None = None
    #: The correlation of the errors, if the user gave it to the model.
    given_correlation: float | None = None

    def __init__(self, data: TrainingData, loss: Loss = SQUARED) -> None:
        self.data, self.loss = data, loss

    @abstractmethod
    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model from its coefficients, without reading ``data.y``.

        Parameters
        ----------
        t : ndarray of shape (n,)
            Positions: 0 is the first training time, and 1 the last.
        covariates : ndarray of shape (n, n_covariates)
            The other columns, scaled.

        Returns
        -------
        y : ndarray of shape (n,)
            The scaled target.
        """

    @abstractmethod
    def refit(self, y: Floats) -> Self:
        """Fit a model of the same form to another target on the same rows.

        Parameters
        ----------
        y : ndarray of shape (n_samples,)
            The target, in the scaled units of `data`.

        Returns
        -------
        trend : FittedTrend
            The new fit; this one is unchanged.
        """

    @abstractmethod
    def jacobian(self) -> Floats:
        """Return the derivatives of the fitted values by the coefficients, a column each."""

    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """Return what gets an interval, by name: times as positions, the rest in user's units."""

    def predict_without_season(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model less the season of its ``periods``.

        Parameters
        ----------
        t : ndarray of shape (n,)
            Positions, as for `predict`.
        covariates : ndarray of shape (n, n_covariates)
            The other columns, scaled.

        Returns
        -------
        y : ndarray of shape (n,)
        """
        return self.predict(t, self.data.scaling.without_season(covariates))

    def gradients(self) -> dict[str, Floats]:
        """Return the derivatives of some `parameters` by the coefficients of `jacobian`.

        Those listed get a classical standard error, and the others that of the resamples.
        """
        return {}

    def open_ends(self) -> dict[str, tuple[bool, bool]]:
        """Name the `parameters` that can run off to infinity at no loss, as under separation.

        Each comes with whether it can fall without end, and whether it can rise.
        """
        return {}

    def closed_end(self, name: str, rise: float) -> float:
        """Return the other bound of a parameter with one open end; NaN if it has none.

        Parameters
        ----------
        name : str
            One of `open_ends`.
        rise : float
            By how much the least loss at that bound lies above the least of all.

        Returns
        -------
        bound : float
        """
        return np.nan

    def estimates(self) -> dict[str, float]:
        """Return the `parameters`: infinite if one end is open, and NaN if both are."""
        limits = {(True, False): -np.inf, (False, True): np.inf, (True, True): np.nan}
        return self.parameters() | {name: limits[ends] for name, ends in self.open_ends().items()}

    def refit_at_breaks(self, y: Floats) -> Self | None:
        """Fit another target with the jumps held, if a refit that strays should give way to that.

        Parameters
        ----------
        y : ndarray of shape (n_samples,)
            The target, in the scaled units of `data`.

        Returns
        -------
        trend : FittedTrend or None
        """
        return None

    def profile(self) -> "Profile | None":
        """Return the profile of the parameters that get likelihood-ratio intervals, if any do."""
        return None

    def alternatives(self, inflation: float) -> tuple[list["FittedTrend"], Floats]:
        """List the forms that the trend may have, for bands that include the choice among them.

        Parameters
        ----------
        inflation : float
            The factor by which correlated errors weaken the evidence for one form.

        Returns
        -------
        forms : list of FittedTrend
        probabilities : ndarray
        """
        return [self], np.ones(1)

    def describe(self, narrator: Narrator) -> Iterator[str]:
        """Say in words what the trend does.

        Parameters
        ----------
        narrator : Narrator
            Writes times, numbers and their intervals.

        Yields
        ------
        line : str
        """
        for name, value in self.parameters().items():
            write = narrator.time if name in self.time_parameters else narrator.value
            yield f"  {name}: {write(value, name)}"

    def to_user(self, y: Any) -> Any:
        """Take values of the scaled target to the user's units.

        Parameters
        ----------
        y : float or ndarray
            Scaled values, such as those of `predict`.

        Returns
        -------
        y : float or ndarray
        """
        return self.data.scaling.y_center + self.data.scaling.y_scale * y

    @property
    def reference(self) -> Self:
        """The fit around which series are resampled.

        It is this fit, unless that came from a solver or a loss that is no likelihood.
        """
        return self

    @property
    def breaks(self) -> Floats:
        """The positions of the breaks."""
        return np.empty(0)

    @property
    def time_parameters(self) -> list[str]:
        """The names of the `parameters` that are times."""
        return []

    @cached_property
    def fitted(self) -> Floats:
        """The model's values at the training rows."""
        return self.predict(self.data.t, self.data.covariates)

    @property
    def loss_value(self) -> float:
        """The loss on the training rows, but no less than that of an exact fit."""
        data = self.data
        return max(self.loss.value(data.y, self.fitted, data.w), data.loss_floor(self.loss))

    @property
    def loss_unit(self) -> float:
        """The factor that takes a loss to the units of the model's ``objective_``."""
        return self.data.user_loss(1.0, self.loss)

    @property
    def objective(self) -> float:
        """The loss as the model's ``objective_`` reports it."""
        return self.loss_value * self.loss_unit

    @property
    def residuals(self) -> Floats:
        """The target less the fitted values."""
        return self.data.y - self.fitted

    @property
    def clipped_residuals(self) -> Floats:
        """The residuals; under a robust loss, with gross outliers pulled in."""
        if not self.loss.is_robust:
            return self.residuals
        root = np.sqrt(self.data.w)
        return winsorize(self.residuals * root, _GROSS) / root

    @property
    def noise(self) -> float:
        """What a rise in loss is measured against: the loss of `clipped_residuals`."""
        if not self.loss.is_robust:
            return self.loss_value
        value = self.loss.value(self.clipped_residuals, 0.0, self.data.w)
        return max(value, self.data.loss_floor(self.loss))

    def _with(self, **changes: Any) -> Self:
        """Return a copy with some attributes changed, and without the values cached from them."""
        changed = copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(changed, name)
        vars(changed).update(changes)
        return changed


class Profile(ABC):
    """The least loss as a function of each of some parameters, while the others are refitted.

    Such a parameter's interval holds every value whose loss is not significantly above the least.
    """

    @abstractmethod
    def held_losses(self, refit: Any) -> Floats:
        """Return the loss on a refit's target with each parameter in turn held at its estimate."""

    @abstractmethod
    def bound(self, table: pd.DataFrame, critical: Floats, classical: float) -> None:
        """Write the bounds into a table of intervals.

        `critical` is the relative rise in loss that is significant for each parameter, as the
        resamples tell it, and `classical` that of an F test.
        """
