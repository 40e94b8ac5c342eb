"""Sums of squares and products over any range of rows, in logarithmic time.

The columns are 1, time, the covariates and y. Differences of running sums lose all their
digits on a short range of a long series. So blocks of rows are kept in a tree, each with time
counted from its own first row, and are only ever added.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats
from ..runtime import in_place, in_place_kernel
from ._node import Series


class Moments(NamedTuple):
    """A segment tree whose leaves are blocks of rows. Only upper triangles are used."""

    block: int
    tree: Floats  # (node, column, column); the leaves are the second half
    origins: Floats
    total: Floats  # the sums over the current range
    factor: Floats

    @classmethod
    def of(cls, series: Series) -> "Moments":
        """Sum the blocks. They grow with the columns, which keeps the tree as small as the data."""
        width = series.covariates.shape[1] + 3
        block = width - 1 if len(series.y) < 10_000 else 2 * width
        n_nodes = 2 * (len(series.y) // block)
        tree, work = np.zeros((n_nodes, width, width)), np.zeros((2, width, width))
        moments = cls(block, tree, np.zeros(n_nodes), *work)
        _build(moments, series)
        return moments


@in_place_kernel
def _build(moments: Moments, series: Series) -> None:
    tree, origins, n_leaves = moments.tree, moments.origins, len(moments.tree) // 2
    for leaf in range(n_leaves):
        start = leaf * moments.block
        origins[n_leaves + leaf] = series.t[start]
        _add_rows(tree[n_leaves + leaf], series, start, start + moments.block, series.t[start])
    for node in range(n_leaves - 1, 0, -1):
        origins[node] = origins[2 * node]
        for child in range(2 * node, 2 * node + 2):
            _add_shifted(tree[node], tree, child, origins[child] - origins[node])


@in_place
def clear_total(moments: Moments) -> None:
    """Start a new range."""
    for j in range(len(moments.total)):
        for k in range(len(moments.total)):
            moments.total[j, k] = 0.0


@in_place
def add_range(moments: Moments, series: Series, start: int, stop: int, origin: float) -> None:
    """Add the rows start:stop to `total`, with time counted from `origin`."""
    total, tree, block = moments.total, moments.tree, moments.block
    if stop - start <= block:
        _add_rows(total, series, start, stop, origin)
        return
    low, high = (start + block - 1) // block, stop // block
    _add_rows(total, series, start, low * block, origin)
    _add_rows(total, series, high * block, stop, origin)
    low, high = low + len(tree) // 2, high + len(tree) // 2
    while low < high:
        if low & 1:
            _add_shifted(total, tree, low, moments.origins[low] - origin)
        if high & 1:
            _add_shifted(total, tree, high - 1, moments.origins[high - 1] - origin)
        low, high = (low + 1) >> 1, high >> 1


@in_place
def factorise(moments: Moments) -> None:
    """Write `total` as ``U' D U`` into `factor`: D on the diagonal, the unit triangle U above it.

    Row j of U with the weight D[j] stands in for all the rows, and the last weight is their
    least squared error. A column that the earlier ones span gets the weight 0.
    """
    total, factor, width = moments.total, moments.factor, len(moments.total)
    for j in range(width):
        for k in range(j, width):
            remainder = total[j, k]
            for i in range(j):
                remainder -= factor[i, j] * factor[i, k] * factor[i, i]
            if k == j:
                rounding = 1e-13 * total[j, j] if j < width - 1 else 0.0  # y's is the loss
                factor[j, j] = remainder if remainder > rounding else 0.0
            else:
                factor[j, k] = remainder / factor[j, j] if factor[j, j] > 0 else 0.0


@in_place
def _add_rows(total: Floats, series: Series, start: int, stop: int, origin: float) -> None:
    z, last = series.covariates, len(total) - 1
    for i in range(start, stop):
        w, t, y = series.w[i], series.t[i] - origin, series.y[i]
        total[0, 0] += w
        total[0, 1] += w * t
        total[1, 1] += w * t * t
        total[0, last] += w * y
        total[1, last] += w * t * y
        total[last, last] += w * y * y
        for j in range(2, last):
            weighted = w * z[i, j - 2]
            total[0, j] += weighted
            total[1, j] += weighted * t
            total[j, last] += weighted * y
            for k in range(j, last):
                total[j, k] += weighted * z[i, k - 2]


@in_place
def _add_shifted(total: Floats, tree: Floats, node: int, shift: float) -> None:
    weight, time = tree[node, 0, 0], tree[node, 0, 1]
    total[0, 0] += weight
    total[0, 1] += time + shift * weight
    total[1, 1] += tree[node, 1, 1] + shift * (2 * time + shift * weight)
    for j in range(2, len(total)):
        total[0, j] += tree[node, 0, j]
        total[1, j] += tree[node, 1, j] + shift * tree[node, 0, j]
        for k in range(j, len(total)):
            total[j, k] += tree[node, j, k]
