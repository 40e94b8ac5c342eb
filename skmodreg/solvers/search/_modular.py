"""Nested moduli for the search: a label holds the signs of z0 ... z(p-1), z0's in its top bit.

Without loss of generality ``z_k = a_k + b_k t + |z_(k-1)|`` in all inner layers, and z0 rises
through 0 within the data. The times that share the signs of the layers below k form one
*cell*, on which z_k is a line. Cells are numbered like a heap: cell 1 is all times, and the
cells 2c and 2c + 1 are the parts of cell c where its line is negative and positive.

The constraints are not strict, so a fit in which two folds coincide is the limit of fits in
which none do. It is therefore enough to search the labellings of the latter.

Many formulas give the same trend. From three layers on, two kinds are not searched:

- Those with a layer that does not fold within the data. Their trends have fewer layers.
- Those whose z1 rises through 0 before z0 does. Then ``|z1|`` is a line plus two convex bends. So
  it is if z0 takes the first bend, and z1 falls through 0 at the second; z2 makes up for the line.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._stats import SAME_TIME
from ..._typing import Ints
from ..runtime import in_place
from ._branching import allows_min_segment
from ._interface import (
    admit,
    choose_shape,
    completion,
    describe,
    implements,
    is_settled,
    label_ends,
    label_range,
)
from ._node import N_KINDS, Node, Program, add_constraint, start_program

# Where the outermost inner layer is positive at both ends of a gap with one inner fold, it may dip
# below 0 around that fold. That makes three folds of one. The field `dip` tells what is known.
_UNKNOWN, _NO_DIP, _DIP = 0, 1, 2
#: With fewer layers the search is short anyway, and keeps to the order that decides among ties.
_MANY_LAYERS = 3


class ModularModel(NamedTuple):
    """Modular trends of `n_layers` layers; the unknowns are a0, b0, ..., ap, bp."""

    n_layers: int
    min_segment: int
    max_runs: int
    n_roots: int
    crosses: Ints  # scratch space: whether a cell holds labelled times of both signs
    direction: Ints  # scratch space: the sign of the slope in a cell, 0 if unknown
    n_between: Ints  # scratch space
    observed_knots: bool = False
    completes: bool = True

    @classmethod
    def of(cls, n_layers: int, min_segment: int, n_times: int) -> "ModularModel":
        """Describe the model, for one or more layers."""
        n_labels = 2**n_layers
        scratch = np.zeros((3, n_labels), dtype=np.int64)
        return cls(n_layers, min_segment, min(n_labels, n_times), n_labels**2 // 2, *scratch)

    @property
    def n_breaks(self) -> int:
        """The most folds."""
        return 2**self.n_layers - 1

    @property
    def connecting_ratio(self) -> float:
        """See `GapTable.next_due`. Polygons are far freer than folds, and a loose bound."""
        return 60.0

    @property
    def n_unknowns(self) -> int:
        """The unknowns that `describe` uses."""
        return 2 * self.n_layers + 2

    @property
    def n_constraints(self) -> int:
        """The most constraints that `describe` adds."""
        return 2 * min(self.n_breaks, self.max_runs * (self.n_layers + 2)) + 2 * self.max_runs


@in_place
def sign_of(label: int, layer: int, n_layers: int) -> int:
    """Return the sign that a label gives a layer."""
    return 2 * ((label >> (n_layers - 1 - layer)) & 1) - 1


@in_place
def _cell(label: int, layer: int, n_layers: int) -> int:
    return (label + (1 << n_layers)) >> (n_layers - layer)


@in_place
def first_difference(left: int, right: int, n_layers: int) -> int:
    """Return the innermost layer to which two labels give different signs."""
    layer = n_layers
    while left != right:
        left, right, layer = left >> 1, right >> 1, layer - 1
    return layer


@implements(label_range, ModularModel)
def _label_range(model: ModularModel, left: int, right: int) -> tuple[int, int]:
    n_free = model.n_layers - first_difference(left, right, model.n_layers)
    low = (left >> n_free) << n_free
    return low, low + (1 << n_free)


@implements(label_ends, ModularModel)
def _label_ends(model: ModularModel, node: Node, option: int) -> None:
    half = 1 << (model.n_layers - 1)
    node.head.outer = 1 - 2 * (option & 1)
    node.runs[0].label = (option >> 1) & (half - 1)
    node.runs[1].label = half + (option >> model.n_layers)


@implements(choose_shape, ModularModel)
def _choose_shape(model: ModularModel, node: Node, r: int, option: int) -> None:
    node.runs[r].dip = _DIP if option else _NO_DIP


@implements(admit, ModularModel)
def _admit(model: ModularModel, node: Node) -> bool:
    p, runs, folding = model.n_layers, node.runs, 0
    for r in range(node.head.n_runs - 1):
        if runs[r].dip != _UNKNOWN and not _may_dip(runs[r], runs[r + 1]):
            if runs[r].dip == _NO_DIP:  # and yet a time in the dip has been labelled
                return False
            runs[r].dip = _UNKNOWN
    if not _find_directions(model, node):
        return False
    for r in range(node.head.n_runs - 1):
        least_folds, layers = count_folds(model, runs[r], runs[r + 1], node.head.outer)
        if least_folds > runs[r].n_breaks:
            return False
        model.n_between[r], folding = least_folds - 1, folding | layers
    if p >= _MANY_LAYERS and (folding + 1 < 1 << p or model.crosses[2] * model.direction[2] > 0):
        return False
    return allows_min_segment(node, model.min_segment, model.n_between)


@in_place
def _may_dip(run: Any, after: Any) -> bool:
    return run.label ^ after.label == 2 and run.label & 1 == 1


@in_place
def count_folds(model: ModularModel, run: Any, after: Any, outer: int) -> tuple[int, int]:
    """Describe a gap. Return its fewest folds, and a bit for each layer that may fold in it."""
    # The innermost layer whose sign differs is a line in the gap, and folds exactly once.
    p = model.n_layers
    first = first_difference(run.label, after.label, p)
    least_folds, most_folds, bend, layers = 3 if run.dip == _DIP else 1, 1, outer, 1 << first
    for layer in range(first + 1, p):
        left, right = sign_of(run.label, layer, p), sign_of(after.label, layer, p)
        # The folds so far cut the gap into cells, each with at most one zero of this layer.
        # The cell at an end of the gap has none if its line enters the gap away from 0.
        n_zeros = most_folds + 1
        n_zeros -= model.direction[_cell(run.label, layer, p)] == left
        n_zeros -= model.direction[_cell(after.label, layer, p)] == -right
        if layer == first + 1 and left < 0 and right < 0:
            n_zeros = 0  # it is convex, so negative all the way
        n_changes = 0 if left == right else 1
        n_zeros = 0 if run.dip == _NO_DIP else _with_parity_of(n_changes, n_zeros)
        if n_zeros < 0:
            return run.n_breaks + 1, 0
        least_folds, most_folds = least_folds + n_changes, most_folds + n_zeros
        layers |= (n_zeros > 0) << layer
        bend *= left  # the modulus of a negative layer turns a bend upside down
    width = after.first - run.last - 1
    if model.min_segment > 0:
        most_folds = min(most_folds, _with_parity_of(least_folds, width // model.min_segment + 1))
    run.n_breaks, run.joint = most_folds, _cell(run.label, first, p)
    run.sign = bend if most_folds == 1 else 0
    is_undecided = most_folds > least_folds and _may_dip(run, after)
    run.needs_shape = is_undecided and width > 0 and p >= _MANY_LAYERS
    return least_folds, layers


@in_place
def _with_parity_of(least: int, most: int) -> int:
    """Round `most` down so that it exceeds `least` by an even number.

    The signs at the ends of a gap demand some zeros in it. Any others come in pairs.
    """
    return most - (most - least) % 2


@in_place
def _find_directions(model: ModularModel, node: Node) -> bool:
    """Work out which way each cell's line goes; False if the labels contradict themselves.

    A line crosses 0 once. And z_k has the slope b_k plus that of ``|z_(k-1)|``: if it rises
    anywhere that the modulus falls then b_k > 0, so it rises wherever the modulus rises.
    """
    p, crosses, direction = model.n_layers, model.crosses, model.direction
    for cell in range(1 << p):
        crosses[cell], direction[cell] = 0, 0
    for r in range(node.head.n_runs - 1):
        run, after = node.runs[r], node.runs[r + 1]
        label = run.label
        for fold in range(3 if run.dip == _DIP else 1):
            before, label = label, label ^ (1 + fold % 2) if run.dip == _DIP else after.label
            layer = first_difference(before, label, p)
            cell = _cell(label, layer, p)
            if crosses[cell]:
                return False
            crosses[cell], direction[cell] = 1, sign_of(label, layer, p)
    for layer in range(1, p):
        b = 0
        for cell in range(1 << layer, 2 << layer):
            if direction[cell] * direction[cell >> 1] * (2 * (cell & 1) - 1) < 0:
                if b == -direction[cell]:
                    return False
                b = direction[cell]
        for cell in range(1 << layer, 2 << layer):
            if b * direction[cell >> 1] * (2 * (cell & 1) - 1) > 0:
                direction[cell] = b
    return True


@implements(describe, ModularModel)
def _describe(model: ModularModel, node: Node, program: Program, n_extra: int) -> None:
    """Constrain each layer's sign at the ends of its cells, unless that is implied."""
    _find_directions(model, node)
    p, runs, n_runs = model.n_layers, node.runs, node.head.n_runs
    start_program(program, n_runs, 2 * p + 2 + n_extra)
    for r in range(n_runs):
        label, factor = runs[r].label, 1.0 * node.head.outer
        program.pieces[r].origin = 0.0
        program.levels[r, 2 * p], program.slopes[r, 2 * p + 1] = 1.0, 1.0
        for layer in range(p - 1, -1, -1):
            factor *= sign_of(label, layer, p)
            program.levels[r, 2 * layer], program.slopes[r, 2 * layer + 1] = factor, factor
        for side in range(2):
            gap, top = r - 1 + side, -1
            if 0 <= gap < n_runs - 1:
                top = first_difference(runs[gap].label, runs[gap + 1].label, p)
            for layer in range(max(top, 0), p):
                # At a single fold, the constraints on the bend say the same.
                implied = runs[gap].sign if layer == top else model.crosses[_cell(label, layer, p)]
                if not implied:
                    position = runs[r].end if side else runs[r].begin
                    _add_sign_constraint(program, label, layer, p, side, position)
            if top >= 0 and runs[gap].dip == _DIP:  # the run's own cell crosses 0 in that gap
                for own in range(2):
                    at_end = side == own
                    position = runs[gap].end if at_end else runs[gap + 1].begin
                    _add_sign_constraint(program, label - 1 + own, p - 1, p, int(at_end), position)


@in_place
def _add_sign_constraint(
    program: Program, label: int, layer: int, n_layers: int, side: int, position: float
) -> None:
    # It has the name of the constraint on the bend that may come to replace it.
    name = N_KINDS * _cell(label, layer, n_layers) + side
    c, factor = add_constraint(program, name, 0.0), 1.0
    for k in range(layer, -1, -1):
        factor *= sign_of(label, k, n_layers)
        program.rows[c, 2 * k], program.rows[c, 2 * k + 1] = factor, factor * position


@implements(completion, ModularModel)
def _completion(model: ModularModel, node: Node, program: Program, t: float) -> float:
    z = 0.0
    for layer in range(model.n_layers + 1):
        modulus = abs(z) * (node.head.outer if layer == model.n_layers else 1)
        z = program.theta[2 * layer] + program.theta[2 * layer + 1] * t + modulus
    return z


@implements(is_settled, ModularModel)
def _is_settled(model: ModularModel, node: Node, program: Program, r: int) -> bool:
    """With `min_segment`, no outer layer may dip through 0 unseen between two times."""
    p, theta, run, after = model.n_layers, program.theta, node.runs[r], node.runs[r + 1]
    if model.min_segment == 0 or after.begin - run.end < SAME_TIME:
        return True
    top = first_difference(run.label, after.label, p)
    level, slope, fold = 0.0, 0.0, run.end
    for layer in range(p):
        level, slope = level + theta[2 * layer], slope + theta[2 * layer + 1]
        level, slope = level * sign_of(run.label, layer, p), slope * sign_of(run.label, layer, p)
        if layer == top and slope != 0:
            fold = min(max(-level / slope, run.end), after.begin)
        if layer > top and level + slope * fold < -1e-10:
            return False
    return True
