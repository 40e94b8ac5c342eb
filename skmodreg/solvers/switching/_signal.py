"""The loss of a switching regression as a function of its switch times."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._stats import SAME_TIME, TimeGroups
from ..._typing import Floats, Ints
from ._moments import SegmentTree, cross_products, fill_tree, solve_regimes

#: The share of a regime's sum of squares that rounding may leave in its loss.
ROUNDING = 1e-14
#: Large arrays are filled this many values at a time, so that Ctrl-C is heard in between.
_BATCH_VALUES = 1_000_000


class Fit(NamedTuple):
    """The least-squares fit for given switch times.

    Attributes
    ----------
    switches : ndarray of shape (k,)
    loss : float
    rounding : float
        How far rounding may have moved `loss`.
    anchors : ndarray of shape (k + 1,)
        The time, as an index, from whose values each regime counts its columns.
    contrasts : ndarray of shape (k + 1, d)
        Minus each regime's coefficients, then 1: times its columns, this is its residual.
    """

    switches: Floats
    loss: float
    rounding: float
    anchors: Ints
    contrasts: Floats


class Solution(NamedTuple):
    """A fit, a lower bound on the loss of all fits of its size, and whether the two meet.

    It is `imprecise` if rounding may have decided it, and then never `optimal`.
    """

    fit: Fit
    lower_bound: float
    optimal: bool
    n_iter: int
    imprecise: bool = False


def as_marks(places: Floats) -> Floats:
    """Return the marks of some points."""
    return places.repeat(4).reshape(-1, 4)


class Signal:
    """Samples of the regressors and the target, ready to be fitted between any switch times.

    In continuous time the weights and all columns are linear between samples. The rows of one
    time act through their total weight, their mean, and their scatter about it.

    Parameters
    ----------
    t : ndarray of shape (n,)
        Ascending times from 0 to 1; they may repeat. Continuous time needs two distinct ones.
    columns : ndarray of shape (n, n_columns)
        The switching regressors other than powers of time, the shared regressors, and y.
    w : ndarray of shape (n,)
        Positive weights.
    degree : int
        The highest power of time that switches.
    n_shared : int
    transition : float
        The time left out after each switch.
    continuous : bool
        Whether the loss is an integral or a sum.
    floor : float
        A loss this small is rounding error in the input.
    """

    def __init__(
        self,
        t: Floats,
        columns: Floats,
        w: Floats,
        *,
        degree: int = 1,
        n_shared: int = 0,
        transition: float = 0.0,
        continuous: bool = True,
        floor: float = 0.0,
    ) -> None:
        self.degree, self.n_shared, self.transition = degree, n_shared, transition
        self.continuous, self.floor = continuous, floor
        self.n_switching = degree + columns.shape[1] - n_shared
        self._slopes, columns = _remove_dominant_fit(t * (degree > 0), columns)
        self.times, self._weights, means, self._scatter = pool_times(t, columns, w)
        self.rows = t, columns, w
        self.n_units = len(self.times) - continuous
        self._indices = np.arange(len(self.times), dtype=np.float64)
        knots = np.column_stack([np.ones_like(self.times), *[self.times] * degree, means])
        self.knots = knots if continuous else np.vstack([knots, knots[-1]])

    @cached_property
    def tree(self) -> SegmentTree:
        """The cross-products of all stretches."""
        n, d, first = self.n_units, self.knots.shape[1], self.degree + 1
        taylor = [(j, j - 1) for i in range(1, first) for j in range(self.degree, i - 1, -1)]
        moves = np.array(taylor + [(j, 0) for j in range(first, d)], dtype=np.int64)
        sums = np.zeros((2 * n, d, d))
        parts = np.empty((n * self.continuous, 4, d, d))
        if self.continuous:
            for units in np.array_split(np.arange(n), min(n, 1 + parts.size // _BATCH_VALUES)):
                parts[units] = batch = self._integrands(units)
                sums[n + units] = 0.25 * batch.sum(axis=1)
        else:
            sums[n:, 0, 0] = self._weights
            if self._scatter is not None:
                sums[n:, first:, first:] = self._scatter
        tree = SegmentTree(sums, parts, np.ascontiguousarray(self.knots), moves)
        fill_tree(tree)
        return tree

    @cached_property
    def grid(self) -> Floats:
        """The possible switches; in continuous time, those between which the loss is smooth."""
        if not self.continuous or self.transition == 0:
            return self.times
        earlier = self.times[self.times > self.transition] - self.transition
        return np.union1d(self.times, earlier[self.end(earlier) % 1 != 0])

    def end(self, switches: Floats) -> Floats:
        """Return how many units lie before these switches."""
        if not self.continuous:
            return self.times.searchsorted(switches + SAME_TIME).astype(np.float64)
        places = np.interp(switches, self.times, self._indices)
        nearest = np.rint(places)
        on_sample = np.abs(self.times[nearest.astype(np.int64)] - switches) < 1e-15
        return np.where(on_sample, nearest, places)

    def start(self, switches: Floats) -> Floats:
        """Return how many units lie before the regimes that follow these switches."""
        if self.continuous:
            return self.end(switches + self.transition)
        resumes = switches + max(self.transition - SAME_TIME, SAME_TIME)
        return self.times.searchsorted(resumes).astype(np.float64)

    def time_at(self, places: Floats) -> Floats:
        """Invert `end`, in continuous time."""
        return np.interp(places, self._indices, self.times)

    def step_at(self, places: Floats) -> Floats:
        """Return the length of the unit at each place, in continuous time."""
        units = np.minimum(places.astype(np.int64), self.n_units - 1)
        return self.times[units + 1] - self.times[units]

    def regimes(self, switches: Floats) -> tuple[Floats, Floats]:
        """Return where each regime starts and ends, in units."""
        starts = np.concatenate([[0.0], self.start(switches)])
        return starts, np.maximum(starts, np.concatenate([self.end(switches), [self.n_units]]))

    def cross_products(self, starts: Floats, ends: Floats, anchors: Ints) -> Floats:
        """Return the cross-products between pairs of places, of shape (d, d, n_pairs)."""
        return cross_products(self.tree, as_marks(starts), as_marks(ends), anchors)

    def fit(self, switches: Floats) -> Fit:
        """Fit all coefficients: equation (20) of the paper."""
        starts, ends = self.regimes(switches)
        anchors = starts.astype(np.int64)
        grams = self.cross_products(starts, ends, anchors)
        rounding = ROUNDING * float(grams[-1, -1].sum())
        loss, contrasts = solve_regimes(grams, self.n_switching)
        return Fit(switches, max(loss, 0.0), rounding, anchors, contrasts)

    def coefficients(self, fit: Fit) -> tuple[Floats, Floats, Floats]:
        """Return each regime's origin, its polynomial in the time since, and its other slopes."""
        first, anchors = self.degree + 1, self.knots[fit.anchors]
        origins = self.times[np.minimum(fit.anchors, len(self.times) - 1)]
        trend, slopes = -fit.contrasts[:, :first], -fit.contrasts[:, first:-1]
        trend[:, 0] += (anchors[:, first:] * fit.contrasts[:, first:]).sum(axis=1)
        trend[:, 0] += self._slopes[0] * origins
        trend[:, 1:2] += self._slopes[0]
        return origins, trend, slopes + self._slopes[1:]

    def is_exact(self, fit: Fit) -> bool:
        """Tell whether a fit leaves nothing but rounding error."""
        return fit.loss <= self.floor + fit.rounding

    def moved_loss(self, fit: Fit, switches: Floats) -> float:
        """Return the loss of a fit's coefficients between other switches."""
        grams = self.cross_products(*self.regimes(switches), fit.anchors)
        return float(np.einsum("mi,ijm,mj->", fit.contrasts, grams, fit.contrasts))

    def gradient(self, fit: Fit) -> Floats:
        """Differentiate the loss by the switch times: equation (23) of the paper."""
        k = len(fit.switches)
        places = self.end(np.concatenate([fit.switches, fit.switches + self.transition]))
        regime = np.concatenate([np.arange(k), np.arange(1, k + 1)])
        # A quartic's derivative at u is 4 times the rise of its polar form at (u, u, u, .).
        before, after = as_marks(places), as_marks(places)
        before[:, 0] = np.minimum(np.floor(places), self.n_units - 1)
        after[:, 0] = before[:, 0] + 1
        grams = cross_products(self.tree, before, after, fit.anchors[regime])
        contrasts = fit.contrasts[regime]
        squares = 4 * np.einsum("mi,ijm,mj->m", contrasts, grams, contrasts) / self.step_at(places)
        return squares[:k] - squares[k:]

    def residual_loss(self, fit: Fit) -> float:
        """Return a fit's loss from its residuals, which keeps the digits of a small one."""
        loss = 0.0
        for start, end, anchor, contrast in zip(
            *self.regimes(fit.switches), fit.anchors, fit.contrasts, strict=True
        ):
            rows = np.arange(int(start), int(np.ceil(end)) + self.continuous)
            residuals, w = self._about(rows, anchor) @ contrast, self._weights[rows]
            tail = contrast[self.degree + 1 :]
            scatter = 0.0 * w if self._scatter is None else self._scatter[rows] @ tail @ tail
            if not self.continuous:
                loss += w @ residuals**2 + scatter.sum()
                continue
            edges = np.clip(rows, start, end)
            lengths = np.diff(edges) * np.diff(self.times[rows])
            for node in (0.5 - 12**-0.5, 0.5 + 12**-0.5):  # Gauss's rule is exact for a cubic.
                at = edges[:-1] + node * np.diff(edges)
                r, weight, within = (
                    np.interp(at, rows, value) for value in (residuals, w, scatter)
                )
                loss += 0.5 * float(lengths @ (weight * r**2 + within))
        return max(float(loss), 0.0)

    def _about(self, rows: Ints, anchors: Ints) -> Floats:
        """Return the columns at some times, counted from their anchors."""
        columns = self.knots[rows] - self.knots[anchors]
        columns[:, 0] = 1.0
        for power in range(2, self.degree + 1):
            columns[:, power] **= power
        return columns

    def _integrands(self, units: Ints) -> Floats:
        """Expand ``w(u) z(u) z(u)' + scatter(u)`` on some units in the cubic Bernstein basis."""
        first, z1 = self.degree + 1, self._about(units + 1, units)
        steps = self.times[units + 1] - self.times[units]
        w0, w1 = self._weights[units] * steps, self._weights[units + 1] * steps
        square = z1[:, :, None] * z1[:, None, :]
        parts = np.zeros((len(units), 4, *square.shape[1:]))
        parts[:, 2], parts[:, 3] = square * (w0 / 3)[:, None, None], square * w1[:, None, None]
        # About its own start a unit begins at z0 = (1, 0, ..., 0).
        for index, weight in ((1, w0), (2, w1)):
            cross = z1 * (weight / 3)[:, None]
            parts[:, index, 0] += cross
            parts[:, index, :, 0] += cross
        parts[:, 0, 0, 0] += w0
        parts[:, 1, 0, 0] += w1 / 3
        if self._scatter is not None:
            for index in range(4):
                mixed = (3 - index) * self._scatter[units] + index * self._scatter[units + 1]
                parts[:, index, first:, first:] += mixed * (steps / 3)[:, None, None]
        return parts


def _remove_dominant_fit(t: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Take a linear fit out of y if it is so close that the residuals would drown in rounding.

    Every regime can express it, so no loss changes. Returns its slopes and the new columns.
    """
    regressors, y = np.column_stack([t, columns[:, :-1]]), columns[:, -1]
    centred = regressors - regressors.mean(axis=0)
    slopes = np.linalg.lstsq(centred, y - y.mean(), rcond=1e-6)[0]
    residuals = y - regressors @ slopes
    if len(y) <= len(slopes) + 1 or residuals.var() >= 1e-4 * y.var():
        return np.zeros_like(slopes), columns
    return slopes, np.column_stack([columns[:, :-1], residuals])


def pool_times(
    t: Floats, columns: Floats, w: Floats
) -> tuple[Floats, Floats, Floats, Floats | None]:
    """Return the distinct times with their weights, means and (if any repeats) scatter."""
    groups = TimeGroups(w, np.flatnonzero(np.diff(t, prepend=-1.0, append=2.0) > 4 * SAME_TIME))
    if not groups.has_repeats:
        return t, w, columns, None
    first, means = groups.starts[:-1], groups.means(columns)
    centred = columns - groups.repeat(means)
    scatter = [np.add.reduceat(centred * (w * column)[:, None], first) for column in centred.T]
    return t[first], groups.totals, means, np.stack(scatter, axis=1)
