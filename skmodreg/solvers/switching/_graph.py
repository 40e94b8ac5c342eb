"""The graphs whose shortest paths bound the loss of all switches within some cells."""

from typing import NamedTuple

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Floats, Ints
from ._signal import Fit, as_marks
from ._spacing import Spacing

#: Row j picks, as 0 or 1, the ends of a cell that make up its j-th Bezier control point.
_CONTROL_POINTS = np.tri(5, 4, -1, dtype=np.int64)


class Graph(NamedTuple):
    """Nodes in time order, from the start of the signal to its end; an edge is a regime.

    Attributes
    ----------
    times : ndarray of shape (n_nodes,)
        The switch time that each node stands for.
    starts, ends : ndarray of shape (n_nodes, 4)
        The marks at which the regime after a node starts, and the one before it ends.
    alive : ndarray of shape (n_regimes + 1, n_nodes)
        Where a path may be after each number of regimes.
    opens : ndarray of shape (n_nodes,)
        The first node that ends a regime of which any part is certain; earlier ones cost 0.
    first, clear : ndarray of shape (n_regimes, n_nodes)
        The first node that the limits allow next, and the first that they cannot rule out.
    required : ndarray of shape (n_regimes, n_nodes)
    multipliers, attained : ndarray of shape (n_nodes, 2)
        The Lagrangian term of the two limits on a regime, its duration and its number of units.
        An edge (a, b) that ends before `clear` may break them, and costs
        ``required[a] - multipliers[a] @ attained[b]`` more: the multipliers times the time and
        the units at which the regime may end, less those at which it does.
    leave, enter : ndarray of shape (q, q, n_nodes)
        Added to the last q rows and columns of the cross-products of a node's edges.
    nodes_per_cell : int
    signed : bool
        Whether cross-products may be indefinite.
    """

    times: Floats
    starts: Floats
    ends: Floats
    alive: np.ndarray
    opens: Ints
    first: Ints
    clear: Ints
    required: Floats
    multipliers: Floats
    attained: Floats
    leave: Floats
    enter: Floats
    nodes_per_cell: int
    signed: bool


def core_graph(spacing: Spacing, low: Floats, high: Floats, alive: np.ndarray) -> Graph:
    """Return the graph with one node for each cell of times from `low` to `high`.

    An edge covers only what its regime holds wherever the switches lie in their cells. Leaving
    data out cannot raise a least-squares loss, so paths are lower bounds. They are exact for
    cells that are points, and otherwise short by an amount in proportion to the cells' width.
    """
    signal = spacing.signal
    low, high = (np.concatenate([[0.0], times, [1.0]]) for times in (low, high))
    soonest, starts, ends = signal.start(low), signal.start(high), signal.end(low)
    soonest[0] = starts[0] = ends[0] = 0.0
    earliest = spacing.earliest(low, soonest, spacing.durations[:, None])
    first = np.maximum(high.searchsorted(earliest - SAME_TIME), np.arange(len(low)))
    path_alive = np.zeros((len(alive) + 2, len(low)), dtype=bool)
    path_alive[1:-1, 1:-1] = alive
    path_alive[0, 0] = path_alive[-1, -1] = True
    free, no_terms = np.zeros((len(low), 2)), np.empty((0, 0, len(low)))
    return Graph(
        times=0.5 * (low + high),
        starts=as_marks(starts),
        ends=as_marks(ends),
        alive=path_alive,
        opens=ends.searchsorted(starts, side="right"),
        first=first,
        clear=first,
        required=np.zeros(first.shape),
        multipliers=free,
        attained=free,
        leave=no_terms,
        enter=no_terms,
        nodes_per_cell=1,
        signed=False,
    )


def hull_graph(
    spacing: Spacing, low: Floats, high: Floats, alive: np.ndarray, minima: list[Fit]
) -> Graph:
    """Return the graph with five nodes for each cell, in continuous time.

    Within a step of the grid, and for fixed coefficients, the loss is a quartic in each switch
    time, and so no less than at the best of the quartic's Bezier control points. Those are linear
    in the cross-products, so each can be a node, and paths are lower bounds that are short by the
    *square* of the width. A wider cell has five copies of its node in `core_graph`.

    Two cells may hold switches both allowed and too close. Their edges get a Lagrangian term,
    which is linear in the switches and not positive where they are allowed. Any multipliers
    keep the bound true. A cell takes those of a regime that starts near it in one of some local
    `minima`, which keeps the bound of second order around them.
    """
    signal, core = spacing.signal, core_graph(spacing, low, high, alive)
    n_cells = len(low)
    cell = np.concatenate([[0], np.arange(1, n_cells + 1).repeat(5), [n_cells + 1]])
    first_node = cell.searchsorted(np.arange(n_cells + 3))
    corners = np.column_stack([low, high])

    wide = signal.grid.searchsorted(low, side="right") < signal.grid.searchsorted(high)

    def control_points(values: Floats, side_if_wide: int, last: float) -> Floats:
        values = np.where(wide[:, None], values[:, side_if_wide, None], values)
        inner = values[:, _CONTROL_POINTS].reshape(-1, 4)
        return np.ascontiguousarray(np.vstack([np.zeros(4), inner, np.full(4, last)]))

    starts, ends, n_units = signal.start(corners), signal.end(corners), signal.n_units
    durations = spacing.durations[:, None]
    latest = spacing.earliest(np.concatenate([[0.0], high, [1.0]]), core.starts[:, 0], durations)
    clear = np.concatenate([[0.0], low, [1.0]]).searchsorted(latest - SAME_TIME)
    multipliers = _multipliers_near(spacing, minima, low)[cell]
    early, late = (control_points(corners, side, 1.0).mean(axis=1) for side in (0, 1))
    needed = control_points(starts, 0, n_units).mean(axis=1) + spacing.min_units
    no_terms = np.empty((0, 0, len(cell)))
    return Graph(
        times=0.5 * (early + late),
        starts=control_points(starts, 1, n_units),
        ends=control_points(ends, 0, n_units),
        alive=core.alive.take(cell, axis=1),
        opens=first_node[core.opens[cell]],
        first=first_node[core.first.take(cell, axis=1)],
        clear=first_node[clear.take(cell, axis=1)],
        required=multipliers[:, 0] * (early + durations) + multipliers[:, 1] * needed / n_units,
        multipliers=multipliers,
        attained=np.column_stack([late, control_points(ends, 1, n_units).mean(axis=1) / n_units]),
        leave=no_terms,
        enter=no_terms,
        nodes_per_cell=5,
        signed=True,
    )


def _multipliers_near(spacing: Spacing, minima: list[Fit], times: Floats) -> Floats:
    """Return the multipliers for regimes that start at 0, at each of these times, and at 1."""
    multipliers = [spacing.multipliers(fit) for fit in minima]
    starts = np.concatenate([fit.switches for fit in minima])
    lengths = np.concatenate([np.diff(fit.switches, append=1.0) for fit in minima])
    nearest = np.abs(times[:, None] - starts).argmin(axis=1)
    near = np.abs(times - starts[nearest]) < 0.5 * lengths[nearest]
    inner = np.vstack([values[1:] for values in multipliers])[nearest] * near[:, None]
    return np.vstack([multipliers[0][0], inner, np.zeros(2)])
