"""What inference asks of a regressor."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from ..._core import TrainingData, as_table, prepare
from ..._stats import SQUARED, AbsoluteLoss, Loss, PinballLoss
from ..._typing import Floats
from .._errors import ErrorProcess, winsorize

#: Under a linear loss, a residual beyond this many robust deviations is a gross outlier.
_GROSS = 10.0
OTHER_DATA = (
    "X, y and sample_weight must be those that the model was fitted to. "
    "Pass the same ones, or fit the model to these first."
)


class Training(NamedTuple):
    """The arguments of `fit`."""

    X: Any
    y: Any
    sample_weight: Any

    def prepared_for(self, model: Any) -> TrainingData:
        """Return them as a model's solver takes them."""
        time = model.time_column, model.time_unit, model.time_origin
        return prepare(as_table(self.X), self.y, self.sample_weight, *time)


def refit(model: Any, training: Training, **changes: Any) -> Any:
    """Fit a changed copy of a model. The user has had its warnings from the original."""
    with warnings.catch_warnings(action="ignore"):
        return clone(model).set_params(verbose=False, **changes).fit(*training)


@dataclass(frozen=True)
class Layouts:
    """The loss of a break model as a function of all its breaks.

    Attributes
    ----------
    losses : callable
        Takes a target and breaks of shape (m, k); returns m losses, infinite where not allowed.
    snaps : bool
        Whether breaks lie only at observed times.
    """

    losses: Callable[[Floats, Floats], Floats]
    snaps: bool


class Adapter(ABC):
    """A fitted regressor that can be refitted to other targets. All is in scaled units.

    A *solution* is the solver's own record of a fit, which only the adapter reads.

    Attributes
    ----------
    reported : solution
        The fit that the user holds.
    center : solution
        The fit that resamples are built around. It differs from `reported` where the user's
        solver or loss is no likelihood.
    quantile : float or None
        The quantile that the loss estimates; None for the squared loss.
    """

    reported: Any
    center: Any
    quantile: float | None = None
    #: Parameters that the Jacobian has no column for.
    n_jumps = 0

    def __init__(self, model: Any, training: Training) -> None:
        self.model, self.training = model, training
        self.locate(training.X)
        self.data = training.prepared_for(model)
        given, seen = self.data.scaling, model._scaling
        stretches = [given.axis.span / seen.axis.span, given.y_scale / seen.y_scale]
        shift = (given.y_center - seen.y_center) / seen.y_scale
        if given.axis.first != seen.axis.first or not np.allclose([*stretches, 1 + shift], 1):
            raise ValueError(OTHER_DATA)

    @abstractmethod
    def solve(self, y: Floats) -> Any:
        """Fit a model of the same size to another target."""

    @abstractmethod
    def predict(self, solution: Any, t: Floats, covariates: Floats) -> Floats:
        """Evaluate a solution."""

    @abstractmethod
    def parameters(self, solution: Any) -> dict[str, float]:
        """Return the parameters by name: times as positions, the rest in the user's units."""

    @abstractmethod
    def linearize(self) -> tuple[Floats, dict[str, Floats]]:
        """Return the Jacobian of the fit at `center`, and the gradients of smooth parameters."""

    def locate(self, X: Any) -> tuple[Floats, Floats]:
        """Return the positions and scaled covariates of any rows."""
        return self.model._transform(X)

    @cached_property
    def fitted(self) -> Floats:
        """The values of `center` at the training rows."""
        return self.predict(self.center, self.data.t, self.data.covariates)

    def loss(self, solution: Any, y: Floats) -> float:
        """Return a solution's loss on a target, but no less than that of an exact fit."""
        residuals = y - self.predict(solution, self.data.t, self.data.covariates)
        return max(loss_of(residuals, self.data.w, self.quantile), self.floor)

    @property
    def floor(self) -> float:
        """The loss of an exact fit."""
        return self.data.loss_floor(_loss(self.quantile))

    @property
    def loss_unit(self) -> float:
        """What turns a loss into the units of ``objective_``."""
        halved = getattr(self.model, "loss", None) == "quantile"
        return self.data.user_loss(
            0.5 if halved else 1.0, SQUARED if self.quantile is None else AbsoluteLoss()
        )

    def _check_objective(self) -> None:
        """Refuse data with the right moments on which the fit has another loss."""
        found, seen = self.loss(self.reported, self.data.y), self.model.objective_ / self.loss_unit
        if not np.isclose(found, seen, rtol=1e-3, atol=1e-6 * len(self.data.y)):
            raise ValueError(OTHER_DATA)

    def noise(self, solution: Any, y: Floats) -> float:
        """Return what a rise in loss is measured against: the loss, with gross outliers tamed."""
        if self.quantile is None:
            return self.loss(solution, y)
        return max(
            loss_of(self.tamed_residuals(solution, y), self.data.w, self.quantile), self.floor
        )

    def tamed_residuals(self, solution: Any, y: Floats) -> Floats:
        """Return the residuals; under a linear loss, with gross outliers pulled in."""
        residuals = y - self.predict(solution, self.data.t, self.data.covariates)
        root = np.sqrt(self.data.w)
        return residuals if self.quantile is None else winsorize(residuals * root, _GROSS) / root

    def errors(self, autocorrelation: float | str, keep_outliers: bool = False) -> ErrorProcess:
        """Estimate the process of the errors about `center`.

        A gross outlier that a robust fit has ignored would, if resampled, now and then land at an
        end of the series and capture a break there. Only a test has to allow for that.
        """
        residuals, jacobian = self.data.y - self.fitted, self.linearize()[0]
        if not keep_outliers:
            residuals = self.tamed_residuals(self.center, self.data.y)
        return ErrorProcess.estimate(
            self.data, residuals, jacobian, autocorrelation, self.quantile, self.n_jumps
        )

    def perturbed(self, errors: Floats) -> Floats:
        """Return the target that `center` would give with these errors."""
        return self.fitted + errors / np.sqrt(self.data.w)

    def rivals(self, correlation: float) -> tuple[list["Adapter"], Floats]:
        """Return the forms that the trend may have, and the probability of each."""
        return [self], np.ones(1)


class BreakAdapter(Adapter):
    """A regressor with breaks."""

    #: The parameter that counts breaks or layers.
    size_name = "n_breakpoints"
    #: Whether the user gave the breaks.
    breaks_given = False

    @abstractmethod
    def breaks(self, solution: Any) -> Floats:
        """Return the positions of the breaks."""

    @abstractmethod
    def slopes(self, solution: Any) -> Floats:
        """Return the slope of each of a solution's own segments, in the user's units."""

    @abstractmethod
    def layouts(self) -> Layouts | None:
        """Return the loss at any breaks, or None if they cannot move one by one."""

    @classmethod
    def chow_designs(
        cls, model: Any, training: Training, data: TrainingData, at: float
    ) -> tuple[Floats, Floats]:
        """Return the regressors without a break, and with one at a position."""
        line = np.column_stack([np.ones_like(data.t), data.t, data.covariates])
        return line, np.column_stack([line, np.maximum(data.t - at, 0.0)])

    @classmethod
    def of_size(cls, model: Any, training: Training, size: int) -> "BreakAdapter":
        """Fit a model's settings at another size, at which it is then always refitted."""
        return cls(refit(model, training, **cls._size_changes(model, size)), training, size)

    @classmethod
    def _size_changes(cls, model: Any, size: int) -> dict[str, Any]:
        return {cls.size_name: size}

    def __init__(self, model: Any, training: Training, size: int | None = None) -> None:
        super().__init__(model, training)
        self.size = getattr(model, self.size_name + "_") if size is None else size

    def _at_fixed_size(self) -> Any:
        """Return a fitted regressor that is set up to fit `size`, and not to choose it."""
        changes = self._size_changes(self.model, self.size)
        old = {name: np.asarray(getattr(self.model, name)).tolist() for name in changes}
        if old == {name: np.asarray(new).tolist() for name, new in changes.items()}:
            return self.model
        return refit(self.model, self.training, **changes)

    def break_parameters(self, solution: Any, with_slopes: bool = True) -> dict[str, float]:
        """Name the breaks, the slopes and their changes.

        If a refit has another number of breaks than the user's fit, each break is matched with
        the nearest, and each segment with the one at its middle.
        """
        breaks, slopes, wanted = self.breaks(solution), self.slopes(solution), self._wanted
        segments = self.matching_segments(solution)
        if len(breaks) != len(wanted):
            pool = breaks if len(breaks) else np.array([0.0, 1.0])
            breaks = pool[np.abs(pool - wanted[:, None]).argmin(axis=1)]
        named = numbered("breakpoint", breaks)
        if with_slopes:
            named |= numbered("slope", slopes[segments])
            named |= numbered("slope_change", np.diff(slopes[segments]))
        return named

    def matching_segments(self, solution: Any) -> Any:
        """Return the segment of a solution that stands for each segment of the user's fit."""
        breaks = self.breaks(solution)
        if len(breaks) == len(self._wanted):
            return np.arange(len(breaks) + 1)
        edges = np.concatenate([[0.0], self._wanted, [1.0]])
        return breaks.searchsorted((edges[:-1] + edges[1:]) / 2)

    @cached_property
    def _wanted(self) -> Floats:
        return self.breaks(self.reported)


def numbered(name: str, values: Any) -> dict[str, Any]:
    """Label some values from 1."""
    return {f"{name}_{number}": value for number, value in enumerate(values, 1)}


def _loss(quantile: float | None) -> Loss:
    return SQUARED if quantile is None else PinballLoss(quantile)


def loss_of(residuals: Floats, w: Floats, quantile: float | None) -> float:
    """Return the loss of some residuals."""
    return _loss(quantile).value(residuals, 0.0, w)
