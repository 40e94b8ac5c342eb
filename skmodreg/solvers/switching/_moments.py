"""Cross-products of the columns over any stretch of a signal, and least squares from them.

The columns are ``1, t, ..., t**degree``, the other switching regressors, the shared ones, and y.
A signal is a row of *units*: its times in discrete time, the gaps between them in continuous time.

Differences of running sums lose all their digits on a short regime of a long series. So each
matrix is kept about an *anchor*, a sample inside its stretch from which time and every column are
counted, and is moved to another anchor only when it joins a longer stretch. Only upper triangles
are filled.

A place in a signal is a *mark*: four numbers, counted in units. Four equal numbers are a point.
Within a unit the running integral is a quartic, and unequal numbers are the arguments of its polar
form: ``(a, a, a, a), (a, a, a, b), ..., (b, b, b, b)`` are its Bezier control points on [a, b].
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import in_place, in_place_kernel, kernel

#: A column is dropped from a regime where the earlier ones leave less of its sum of squares.
COLLINEAR = 1e-11
#: Stands for the minimum of an indefinite form; infinity would turn sums into NaN.
UNBOUNDED = -1e100


class SegmentTree(NamedTuple):
    """A segment tree of cross-products.

    Attributes
    ----------
    sums : ndarray of shape (2 * n_units, d, d)
        Node i covers nodes 2i and 2i + 1, about its first unit; the units come last.
    parts : ndarray of shape (n_units, 4, d, d)
        The Bernstein coefficients of the integrand on each unit. Empty in discrete time.
    knots : ndarray of shape (n_units + 1, d)
        Each anchor's values; the columns of powers all hold its time.
    moves : ndarray of shape (n_moves, 2)
        The steps ``column[j] += offset[j] * column[i]``, as rows (j, i), that change the anchor.
    """

    sums: Floats
    parts: Floats
    knots: Floats
    moves: Ints


@in_place
def _add_moved(total: Floats, gram: Floats, knots: Floats, moves: Ints, old: int, new: int) -> None:
    """Move `gram`, in place, from the anchor `old` to `new`, and add it to `total`."""
    d = len(gram)
    for move in range(len(moves) if old != new else 0):
        j, i = moves[move, 0], moves[move, 1]
        offset = knots[old, j] - knots[new, j]
        gram[j, j] += offset * (2.0 * gram[i, j] + offset * gram[i, i])
        for c in range(d):
            if c != j:
                gram[min(c, j), max(c, j)] += offset * gram[min(c, i), max(c, i)]
    for r in range(d):
        for c in range(r, d):
            total[r, c] += gram[r, c]


@in_place
def _add_node(total: Floats, tree: SegmentTree, node: int, anchor: int, scratch: Floats) -> None:
    n_units = len(tree.sums) // 2
    for r in range(len(total)):
        for c in range(r, len(total)):
            scratch[r, c] = tree.sums[node, r, c]
    while node < n_units:
        node *= 2
    _add_moved(total, scratch, tree.knots, tree.moves, node - n_units, anchor)


@in_place
def _add_part(
    total: Floats, tree: SegmentTree, mark: Floats, sign: float, anchor: int, scratch: Floats
) -> int:
    """Add the integral from the start of a mark's unit to the mark, and return the unit."""
    unit = int(0.25 * ((mark[0] + mark[1]) + (mark[2] + mark[3])))
    # The weight of coefficient i is a quarter of the chance that more than i of four coins,
    # whose biases are the mark's fractions, come up heads.
    w0 = w1 = w2 = w3 = 0.0
    for coin in range(4):
        u = mark[coin] - unit
        w3 += u * (w2 - w3)
        w2 += u * (w1 - w2)
        w1 += u * (w0 - w1)
        w0 += u * (1.0 - w0)
    if w0 > 0.0:
        part = tree.parts[unit]
        for r in range(len(total)):
            for c in range(r, len(total)):
                low = w0 * part[0, r, c] + w1 * part[1, r, c]
                scratch[r, c] = 0.25 * sign * (low + w2 * part[2, r, c] + w3 * part[3, r, c])
        _add_moved(total, scratch, tree.knots, tree.moves, unit, anchor)
    return unit


@in_place
def stretch(
    total: Floats, tree: SegmentTree, start: Floats, end: Floats, anchor: int, scratch: Floats
) -> None:
    """Set `total` to the cross-products between two marks."""
    total.fill(0.0)
    n_units = len(tree.sums) // 2
    left = n_units + _add_part(total, tree, start, -1.0, anchor, scratch)
    right = n_units + _add_part(total, tree, end, 1.0, anchor, scratch)
    while left < right:
        if left % 2:
            _add_node(total, tree, left, anchor, scratch)
        if right % 2:
            _add_node(total, tree, right - 1, anchor, scratch)
        left, right = (left + 1) // 2, right // 2


@kernel
def fill_tree(tree: SegmentTree) -> None:
    """Sum the inner nodes of a tree whose units are in place."""
    n_units, d = len(tree.sums) // 2, tree.knots.shape[1]
    scratch = np.empty((d, d))
    for node in range(n_units - 1, 0, -1):
        first = node
        while first < n_units:
            first *= 2
        for child in range(2 * node, 2 * node + 2):
            _add_node(tree.sums[node], tree, child, first - n_units, scratch)


@kernel
def cross_products(tree: SegmentTree, starts: Floats, ends: Floats, anchors: Ints) -> Floats:
    """Return the symmetric cross-products between pairs of marks, of shape (d, d, n_pairs)."""
    d = tree.knots.shape[1]
    grams, total, scratch = np.empty((d, d, len(starts))), np.empty((d, d)), np.empty((d, d))
    for pair in range(len(starts)):
        stretch(total, tree, starts[pair], ends[pair], anchors[pair], scratch)
        for r in range(d):
            for c in range(r, d):
                grams[r, c, pair] = grams[c, r, pair] = total[r, c]
    return grams


@in_place_kernel
def eliminate(
    grams: Floats, sizes: Floats, n_columns: int, count: int, signed: bool | np.bool_
) -> None:
    """Regress the first columns out of the first `count` matrices of a stack, in place.

    The last diagonal entry ends as the residual sum of squares, and each pivot as its inverse.
    A column whose pivot is negligible beside its entry in `sizes` is dropped: its inverse is 0.
    `signed` matrices may be indefinite; those that are get the loss `UNBOUNDED`.
    """
    d = len(grams)
    for j in range(n_columns):
        pivot, size = grams[j, j], sizes[j]
        for m in range(count if signed else 0):
            limit = COLLINEAR * size[m]
            if pivot[m] <= limit:
                indefinite = pivot[m] < -limit
                for c in range(j + 1, d):
                    indefinite |= grams[j, c, m] ** 2 > 4.0 * limit * sizes[c, m]
                if indefinite:
                    grams[d - 1, d - 1, m] = UNBOUNDED
        for m in range(count):
            pivot[m] = 1.0 / pivot[m] if pivot[m] > COLLINEAR * size[m] else 0.0
        for r in range(j + 1, d):
            for c in range(r, d):
                entry, left, right = grams[r, c], grams[j, r], grams[j, c]
                for m in range(count):
                    entry[m] -= left[m] * pivot[m] * right[m]


@in_place
def _substitute(factors: Floats, n_columns: int, contrast: Floats) -> None:
    """Solve for the first entries of `contrast`, given the others and `eliminate`'s result."""
    for j in range(n_columns - 1, -1, -1):
        contrast[j] = 0.0
        for c in range(j + 1, len(contrast)):
            contrast[j] -= factors[j, j] * factors[j, c] * contrast[c]


@kernel
def solve_regimes(grams: Floats, n_switching: int) -> tuple[float, Floats]:
    """Fit regimes that share all but their first columns, overwriting their cross-products.

    Returns the loss and, for each regime, the vector that turns its columns into its residual.
    """
    d, n_regimes = len(grams), grams.shape[2]
    n_pooled = d - n_switching
    sizes, pooled_sizes = np.empty((d, n_regimes)), np.zeros((n_pooled, 1))
    for j in range(d):
        for m in range(n_regimes):
            sizes[j, m] = grams[j, j, m]
    eliminate(grams, sizes, n_switching, n_regimes, np.bool_(False))
    pooled = np.zeros((n_pooled, n_pooled, 1))
    for m in range(n_regimes):
        for r in range(n_pooled):
            pooled_sizes[r, 0] += sizes[n_switching + r, m]
            for c in range(r, n_pooled):
                pooled[r, c, 0] += grams[n_switching + r, n_switching + c, m]
    eliminate(pooled, pooled_sizes, n_pooled - 1, pooled.shape[2], np.bool_(False))
    contrasts = np.empty((n_regimes, d))
    for m in range(n_regimes):
        contrasts[m, d - 1] = 1.0
        _substitute(pooled[:, :, 0], n_pooled - 1, contrasts[m, n_switching:])
        _substitute(grams[:, :, m], n_switching, contrasts[m])
    return pooled[n_pooled - 1, n_pooled - 1, 0], contrasts
