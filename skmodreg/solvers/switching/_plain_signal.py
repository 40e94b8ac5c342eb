"""A signal whose regimes have no constant of their own."""

from functools import cached_property

import numpy as np

from ..._typing import Floats, Ints
from ._moments import SegmentTree, fill_tree
from ._signal import Fit, Signal, pool_times


class PlainSignal(Signal):
    """A signal with just the columns that it is given, and no constant or power of time added.

    Counting each column from an anchor changes only a regime's constant. Without one there are
    no anchors, so short regimes keep fewer digits than in a `Signal`.
    """

    def __init__(
        self,
        t: Floats,
        columns: Floats,
        w: Floats,
        *,
        n_shared: int,
        transition: float,
        continuous: bool,
        floor: float,
    ) -> None:
        self.degree = -1  # The powers from 0 to -1 are none.
        self.n_shared, self.transition = n_shared, transition
        self.continuous, self.floor = continuous, floor
        self.n_switching = columns.shape[1] - 1 - n_shared
        self.times, self._weights, means, self._scatter = pool_times(t, columns, w)
        self.n_units = len(self.times) - continuous
        self._indices = np.arange(len(self.times), dtype=np.float64)
        self.knots = means if continuous else np.vstack([means, means[-1]])

    @cached_property
    def tree(self) -> SegmentTree:
        """The cross-products of all stretches."""
        n, d = self.n_units, self.knots.shape[1]
        sums, parts = np.zeros((2 * n, d, d)), np.empty((0, 4, d, d))
        values = self.knots[: len(self.times)]
        squares = values[:, :, None] * values[:, None, :]
        scatter = np.zeros_like(squares) if self._scatter is None else self._scatter
        w = self._weights[:, None, None]
        if self.continuous:
            # The cubic Bernstein coefficients of w z z' + scatter, where each is linear.
            cross = values[:-1, :, None] * values[1:, None, :]
            cross = cross + cross.mT
            ends = w * squares + scatter
            second = w[:-1] * cross + w[1:] * squares[:-1] + 2 * scatter[:-1] + scatter[1:]
            third = w[1:] * cross + w[:-1] * squares[1:] + scatter[:-1] + 2 * scatter[1:]
            parts = np.stack([ends[:-1], second / 3, third / 3, ends[1:]], axis=1)
            parts *= np.diff(self.times)[:, None, None, None]
            sums[n:] = parts.mean(axis=1)
        else:
            sums[n:] = w * squares + scatter
        no_moves = np.empty((0, 2), dtype=np.int64)
        tree = SegmentTree(
            sums, np.ascontiguousarray(parts), np.ascontiguousarray(self.knots), no_moves
        )
        fill_tree(tree)
        return tree

    def coefficients(self, fit: Fit) -> tuple[Floats, Floats, Floats]:
        """Return origins of 0, polynomials without terms, and the coefficients of the columns."""
        n_regimes = len(fit.contrasts)
        return np.zeros(n_regimes), np.empty((n_regimes, 0)), -fit.contrasts[:, :-1]

    def _about(self, rows: Ints, anchors: Ints) -> Floats:
        return self.knots[rows]
