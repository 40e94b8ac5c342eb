"""Shortest paths whose regimes are fitted by Givens rotations, which lose half as many digits.

It is far slower than working on cross-products, and takes discrete time without shared columns.
"""

from collections.abc import Callable

import numpy as np

from ..._typing import Floats, Ints
from ._graph import core_graph
from ._paths import Paths
from ._spacing import Spacing

#: Shares of a column's sum of squares. Below the first, what the earlier columns leave of it is
#: rounding error. Below the second it is too uncertain to use, and the regime's bound is 0.
_COLLINEAR, _UNCERTAIN = 1e-28, 1e-20


class PrecisePaths(Paths):
    """The paths through all times of a signal."""

    def __init__(self, spacing: Spacing, tie: float, spend: Callable[[int], None]) -> None:
        self._signal, times = spacing.signal, spacing.signal.times
        alive = np.ones((spacing.n_switches, len(times)), dtype=bool)
        super().__init__(self._signal.tree, core_graph(spacing, times, times, alive), tie, spend)

    def edge_costs(self, begin: int, stop: int, targets: Ints) -> Floats:
        """Fit the regimes from all nodes of a block side by side, adding one row at a time."""
        (t, columns, w), degree = self._signal.rows, self._signal.degree
        first_rows = np.append(t.searchsorted(self._signal.times), len(t))
        starts = first_rows[self.graph.starts[begin:stop, 0].astype(np.int64)]
        anchors = np.minimum(starts, len(t) - 1)
        d, powers = degree + 1 + columns.shape[1], np.arange(degree + 1)[:, None]
        triangles, sizes = np.zeros((d, d, len(starts))), np.zeros((d, len(starts)))
        losses = np.zeros((len(t) + 1, len(starts)))
        for i in range(starts.min(), len(t)):
            row = np.vstack([(t[i] - t[anchors]) ** powers, (columns[i] - columns[anchors]).T])
            weights = w[i] * (i >= starts)
            sizes += weights * row**2
            # At a new time, a power of time is never collinear with the lower ones.
            noise = _COLLINEAR * sizes
            noise[: degree + 1] *= i > 0 and t[i] == t[i - 1]
            _rotate_in(triangles, row, weights, noise)
            pivots = np.einsum("iim->im", triangles)[:-1]
            uncertain = ((pivots > 0) & (pivots < _UNCERTAIN * sizes[:-1])).any(axis=0)
            losses[i + 1] = np.where(uncertain, 0.0, triangles[-1, -1])
        return losses[first_rows[self.graph.ends[targets, 0].astype(np.int64)]]


def _rotate_in(triangles: Floats, row: Floats, weights: Floats, noise: Floats) -> None:
    """Add a weighted row to each ``U' D U`` of a stack, without square roots (Gentleman)."""
    for j in range(len(row) - 1):
        old, later = triangles[j, j], triangles[j, j + 1 :]
        entry = np.where((old == 0) & (weights * row[j] ** 2 <= noise[j]), 0.0, row[j])
        new = old + weights * entry**2
        divisor = np.where(new > 0, new, 1.0)
        keep, take = np.where(new > 0, old / divisor, 1.0), weights * entry / divisor
        row[j + 1 :], later[:] = row[j + 1 :] - entry * later, keep * later + take * row[j + 1 :]
        triangles[j, j], weights = new, weights * keep
    triangles[-1, -1] += weights * row[-1] ** 2
