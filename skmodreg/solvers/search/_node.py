"""The data of the search: the series, a node, and the convex program that bounds a node."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._stats import TimeGroups
from ..._typing import Floats, Ints
from ..runtime import in_place
from ._lanes import LANES, load, padded, put, total, zeros

Records = NDArray[Any]


def record_type(ints: str = "", floats: str = "") -> np.dtype:
    """Make a structured type from the names of its integer and its float fields."""
    fields = [(name, np.float64) for name in floats.split()]
    return np.dtype(fields + [(name, np.int64) for name in ints.split()], align=True)


class Series(NamedTuple):
    """Rows sorted by time, which lies in [0, 1]."""

    t: Floats
    y: Floats
    w: Floats
    covariates: Floats
    times: Floats  # the distinct values of t
    starts: Ints  # the first row of each distinct time, and then the number of rows

    @classmethod
    def of(cls, t: Floats, y: Floats, w: Floats, covariates: Floats) -> "Series":
        """Collect sorted rows, in the one memory layout that the kernels are compiled for."""
        starts = TimeGroups.of(t, w).starts
        arrays = (np.require(a, np.float64, ["C", "W"]) for a in (t, y, w, covariates))
        return cls(*arrays, t[starts[:-1]], starts)  # type: ignore[call-arg]

    def without_equal_rows(self) -> "Series":
        """Replace rows that are exactly equal by one with their total weight.

        No loss changes. A search gets shorter, and the simplex meets fewer ties.
        """
        if len(self.times) == len(self.t):
            return self
        order = np.lexsort((*self.covariates.T, self.y, self.t))
        rows = np.column_stack([self.t, self.y, self.covariates])[order]
        first = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
        kept, w = order[first], np.add.reduceat(self.w[order], first)
        return self.of(self.t[kept], self.y[kept], w, self.covariates[kept])


# A run has one `label` from time `first` to time `last`. Its line holds from position `begin`
# to `end`: those times, unless the break between two neighbouring times has been narrowed down.
# The other fields describe the gap after it: its row in the table of gap bounds, the most
# breaks in it, the sign of their change in slope (0 if unknown), the owner of its constraints,
# and the last time before the point where the two lines cross. A gap `needs_shape` if the model
# wants one of two shapes chosen for it: the sign of a polygon's break, or a modular model's `dip`.
RUN = record_type("label first last gap n_breaks sign joint cut needs_shape dip", "begin end")

# `bound` holds for the node. `fitted` is the value of its own program, and `own_bound` adds the
# open gaps to that. `outer` is a modular model's outermost sign. `split` is the gap to branch on,
# `time` the time in it to label, and `option` the next child to make. `excess` is how far the
# solution is from a true fit: 0 if it is one, infinite with open gaps.
HEAD = record_type(
    "n_runs n_knots n_basis outer split time option", "bound own_bound fitted excess"
)
LEAF, ROOT, GIVEN = -1, -2, -3  # values of `split` that name no gap


def make_runs(times: Floats, last: Ints, first: Ints) -> Records:
    """Make runs with the labels 0, 1, ...; gap r lies between ``last[r]`` and ``first[r]``."""
    runs = np.zeros(len(last) + 1, RUN)
    runs["label"] = np.arange(len(runs))
    runs["first"][1:], runs["last"][:-1], runs["last"][-1] = first, last, len(times) - 1
    runs["begin"], runs["end"] = times[runs["first"]], times[runs["last"]]
    return runs


class Node(NamedTuple):
    """Views of one block of memory, so that a node is stored by copying that block."""

    memory: Ints
    head: Any
    runs: Records
    knots: NDArray[np.int32]  # the times at which the curves in the gaps may bend, ascending
    basis: NDArray[np.int32]  # the rows and constraints that the last simplex left binding

    @classmethod
    def empty(cls, max_runs: int, max_knots: int, max_basis: int) -> "Node":
        """Allocate a node with no runs."""
        sizes = HEAD.itemsize, max_runs * RUN.itemsize, 4 * max_knots, 4 * max_basis
        ends = list(accumulate(sizes))
        memory = np.zeros(ends[-1] // 8 + 1, dtype=np.int64)
        raw = memory.view(np.uint8)
        return cls(
            memory,
            raw[: ends[0]].view(HEAD)[0],
            raw[ends[0] : ends[1]].view(RUN),
            raw[ends[1] : ends[2]].view(np.int32),
            raw[ends[2] : ends[3]].view(np.int32),
        )


# A piece is one line on the rows start:stop. A piece in a gap goes from time `left` to time
# `right`; `kink` is the constraint on the bend at its left end, and the next is at its right.
# The simplex keeps its first row in `slot`.
PIECE = record_type("start stop left right kink slot", "origin")

# `name` identifies a constraint from node to node. Its row was multiplied by `scale`.
CONSTRAINT = record_type("name", "floor scale multiplier")
#: A constraint's name is ``N_KINDS * owner + kind``; kinds from MODEL_KIND on are the model's.
AFTER_RUN, BEFORE_RUN, AT_KNOT, MODEL_KIND, N_KINDS = 0, 1, 2, 3, 8

# Only the rows `first_row`:`end_row` count.
SIZES = record_type("n_unknowns n_pieces n_constraints power first_row end_row", "work")


class Program(NamedTuple):
    """Minimise the loss of some lines, linear in ``theta``, subject to ``rows @ theta >= floor``.

    The fit in piece p is ``(levels[p] + (t - origin) * slopes[p]) @ theta`` plus the effect of
    the covariates, whose coefficients are the last unknowns. Piece r belongs to run r; the
    pieces of the gaps follow. Lanes beyond the last unknown hold 0.
    """

    size: Any
    pieces: Records
    levels: Floats
    slopes: Floats
    constraints: Records
    rows: Floats
    theta: Floats
    dual: Floats  # each row's dual variable: minus the loss's derivative by the row's fit

    @classmethod
    def empty(cls, n_rows: int, n_unknowns: int, n_pieces: int, n_constraints: int) -> "Program":
        """Allocate a program of at most this size."""
        by_unknown = padded(2 * n_pieces + n_constraints + 1, n_unknowns + 1)
        return cls(
            np.zeros(1, SIZES)[0],
            np.zeros(n_pieces, PIECE),
            by_unknown[:n_pieces],
            by_unknown[n_pieces : 2 * n_pieces],
            np.zeros(n_constraints, CONSTRAINT),
            by_unknown[2 * n_pieces : -1],
            by_unknown[-1],
            np.empty(n_rows + LANES),
        )


@in_place
def start_program(program: Program, n_pieces: int, n_unknowns: int) -> None:
    """Empty the program, and give it some pieces that are 0 throughout."""
    size = program.size
    size.n_unknowns, size.n_pieces, size.n_constraints = n_unknowns, n_pieces, 0
    for p in range(n_pieces):
        clear_lanes(program.levels[p], n_unknowns)
        clear_lanes(program.slopes[p], n_unknowns)


@in_place
def add_constraint(program: Program, name: int, floor: float) -> int:
    """Append a constraint and return its index; the caller fills in its row."""
    c = program.size.n_constraints
    program.size.n_constraints = c + 1
    constraint = program.constraints[c]
    constraint.name, constraint.floor = name, floor
    clear_lanes(program.rows[c], program.size.n_unknowns)
    return c


@in_place
def clear_lanes(vector: Floats, n: int) -> None:
    """Set the first n entries to 0, and the other lanes beside the last of them."""
    for j in range(0, n, LANES):
        put(vector, j, 0.0)


@in_place
def dot(matrix: Floats, i: int, vector: Floats, n: int) -> float:
    """Multiply the first n entries of row i by a vector. Both hold 0 in the lanes beyond."""
    products = zeros()
    for j in range(0, n, LANES):
        products = products + load(matrix[i], j) * load(vector, j)
    return total(products)


@in_place
def is_curve(run: Any) -> bool:
    """Tell whether the gap after a run is fitted by a curve, rather than left open."""
    return run.n_breaks == 1 and run.sign != 0


@in_place
def gap_bound(gap_bounds: Floats, gap: int, n_breaks: int) -> float:
    """Look up the least loss inside a gap. It is 0 for gap 0, and beyond the table."""
    if gap < gap_bounds.shape[0] and n_breaks < gap_bounds.shape[1]:
        return gap_bounds[gap, n_breaks]
    return 0.0


@in_place
def coarse(value: float) -> float:
    """Return a key of seven digits, so that rounding does not order values that are equal.

    The offset does the same for values that are 0. The series is scaled to a size of about 1.
    """
    return np.float64(np.float32(value + 1e-5))
