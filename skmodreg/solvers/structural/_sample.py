"""What is fitted, and where breaks may lie."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._stats import Deviance, Loss, TimeGroups
from ..._typing import Bools, Floats, Ints
from ..chain import BEND, BOTH, SHIFT


@dataclass(frozen=True)
class Sample:
    """Rows in order of time, which runs over [0, 1].

    Attributes
    ----------
    t, y, w : ndarray of shape (n,)
    covariates : ndarray of shape (n, p)
        Further regressors, those of any season among them.
    loss : Loss
        The squared loss or a deviance.
    floor : float
        A loss no greater than this is an exact fit.
    """

    t: Floats
    y: Floats
    w: Floats
    covariates: Floats
    loss: Loss
    floor: float

    @cached_property
    def groups(self) -> TimeGroups:
        """The rows of each distinct time."""
        return TimeGroups.of(self.t, self.w)

    @cached_property
    def times(self) -> Floats:
        """The distinct times."""
        return self.t[self.groups.starts[:-1]]

    @property
    def is_count(self) -> bool:
        """Whether the loss is a deviance."""
        return isinstance(self.loss, Deviance)

    def below(self, loss: float) -> float:
        """Return what another loss must be below to be lower by more than rounding error."""
        return loss * (1 - 1e-9) - self.floor

    def pooled(self) -> "Sample":
        """Merge the rows of equal time and covariates, which changes the loss by a constant.

        A weight of 2 then chooses the kinds of the breaks as a repeated row does.
        """
        cells = TimeGroups.of_cells(self.t, self.covariates, self.w)
        if not cells.has_repeats:
            return self
        first = cells.starts[:-1]
        return replace(
            self,
            t=self.t[first],
            y=cells.means(self.y),
            w=cells.totals,
            covariates=self.covariates[first],
        )

    def with_target(self, y: Floats) -> "Sample":
        """Return the same rows with another target."""
        other = replace(self, y=y)
        vars(other).update(groups=self.groups, times=self.times)
        return other

    def at_times(self, kept: Bools) -> "Sample":
        """Return the rows of some of the distinct times."""
        if kept.all():
            return self
        rows = np.repeat(kept, np.diff(self.groups.starts))
        return replace(
            self, t=self.t[rows], y=self.y[rows], w=self.w[rows], covariates=self.covariates[rows]
        )


@dataclass(frozen=True)
class Rules:
    """Where breaks may lie.

    Attributes
    ----------
    kinds : tuple of int
        The kinds that may be searched for.
    min_segment : int
        The fewest times between a break that is searched for and any other, or an end.
    known : ndarray of shape (n_times,)
        The kind of the known break after each time, or `NONE`.
    last_segment : int or None
        The fewest times after the last break, if that is below `min_segment`.
    """

    kinds: tuple[int, ...]
    min_segment: int
    known: Ints
    last_segment: int | None = None

    @property
    def at_end(self) -> int:
        """The fewest times after the last break."""
        return self.last_segment or self.min_segment

    def penalties(self, both_penalty: float) -> Floats:
        """Return what each kind adds to the loss: infinity if it is not allowed."""
        penalties = np.full(4, np.inf)
        penalties[list(self.kinds)] = 0.0
        penalties[BOTH] += both_penalty
        return penalties

    def vacancies(self, marks: Ints) -> Bools:
        """Tell after which times there is room for another break."""
        vacant = np.ones(len(marks), dtype=bool)
        vacant[: self.min_segment - 1] = vacant[-self.at_end :] = False
        for place in np.flatnonzero(marks).tolist():
            vacant[max(place - self.min_segment + 1, 0) : place + self.min_segment] = False
        return vacant


@dataclass(frozen=True)
class Layout:
    """The breaks that were searched for, and how well the model with them fits.

    Attributes
    ----------
    places, kinds : ndarray of shape (n_breaks,)
        Each break follows the distinct time at its place.
    loss : float
    rss : float
        The weighted sum of squares of each time's mean residual; for counts, Pearson's statistic.
    rho : float
        The lag-1 autocorrelation of those residuals.
    coef : ndarray of shape (p,)
        The coefficients of the covariates.
    converged : bool
        Whether `loss` is the least that these breaks allow.
    trend_coef : ndarray or None
        For counts, those of `trend_columns`. Under separation a second fit would find others.
    """

    places: Ints
    kinds: Ints
    loss: float
    rss: float
    rho: float
    coef: Floats
    converged: bool = True
    trend_coef: Floats | None = None

    @property
    def size(self) -> int:
        """The number of breaks."""
        return len(self.places)

    @cached_property
    def n_both(self) -> int:
        """The number of breaks that change both the level and the slope."""
        return int(np.count_nonzero(self.kinds == BOTH))

    def cost(self, both_penalty: float) -> float:
        """Return the loss, plus a penalty for each break of both kinds."""
        return self.loss + both_penalty * self.n_both

    def marks(self, rules: Rules) -> Ints:
        """Return the kind of the break after each time, the known ones included."""
        marks = rules.known.copy()
        marks[self.places] = self.kinds
        return marks

    def has_breaks_of(self, other: "Layout") -> bool:
        """Tell whether another layout has the same breaks."""
        return np.array_equal(self.places, other.places) and np.array_equal(self.kinds, other.kinds)


def trend_columns(t: Floats, breaks: Floats, kinds: Ints) -> Floats:
    """Return a constant, time, and the hinges and then the steps of some breaks."""
    hinges, steps = breaks[kinds & BEND > 0], breaks[kinds & SHIFT > 0]
    columns = np.empty((2 + len(hinges) + len(steps), len(t)))
    columns[0], columns[1] = 1.0, t
    np.maximum(t - hinges[:, None], 0.0, out=columns[2 : 2 + len(hinges)])
    columns[2 + len(hinges) :] = t > steps[:, None]
    return columns.T
