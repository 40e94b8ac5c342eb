"""Sums of squares and products over any range of rows, in logarithmic time.

The columns are 1, time, the covariates and y. Differences of running sums lose all their
digits on a short range of a long series. So blocks of rows are kept in a tree, each with time
counted from its own first row, and are only ever added.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import as_variable, in_place, in_place_kernel
from ._lanes import LANES, lane_numbers, load, padded, put, where
from ._node import Series
from ._runnable import runnable

#: The most numbers that `Moments.reduced` holds.
_CACHED_VALUES = 100_000


class Moments(NamedTuple):
    """A segment tree whose leaves are blocks of rows. Only upper triangles are used."""

    block: int
    tree: Floats  # (node, column, column); the leaves are the second half
    origins: Floats
    total: Floats  # the sums over the current range
    reduced: Floats  # (slot, column, column): the latest results of `reduce_range`
    ranges: Ints  # (slot, 2): their rows

    @classmethod
    def of(cls, series: Series) -> "Moments":
        """Sum the blocks. They grow with the columns, which keeps the tree as small as the data."""
        width = series.covariates.shape[1] + 3
        block = width - 1 if len(series.y) < 10_000 else 2 * width
        n_nodes = 2 * (len(series.y) // block)
        tree, total = np.zeros((n_nodes, width, width)), np.zeros((width, width))
        n_slots = min(_CACHED_VALUES // width**2, 4 * len(series.y), 1024) + 1
        reduced, ranges = padded(n_slots, width, width), np.zeros((n_slots, 2), dtype=np.int64)
        moments = cls(block, tree, np.zeros(n_nodes), total, reduced, ranges)
        runnable(_build)(moments, series)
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
def reduce_range(moments: Moments, series: Series, start: int, stop: int) -> int:
    """Sum some rows, eliminate 1 and time, and return the slot of `reduced` with the result.

    Time counts from the first row. Neighbouring nodes of the search share most of their pieces, so
    recent results are kept.
    """
    slot = (start * 7919 + stop * 31) % len(moments.ranges)
    sums, kept = moments.reduced[slot], moments.ranges[slot]
    if kept[0] != start or kept[1] != stop:
        kept[0], kept[1] = start, stop
        clear(moments.total)
        add_range(moments, series, start, stop, series.t[start])
        copy_with_sizes(moments.total, sums)
        eliminate(sums, as_variable(0), as_variable(2))
    return slot


@in_place
def clear(sums: Floats) -> None:
    """Set some sums to 0."""
    for j in range(len(sums)):
        for k in range(len(sums)):
            sums[j, k] = 0.0


@in_place
def copy_with_sizes(source: Floats, target: Floats) -> None:
    """Copy some sums, and note each column's sum of squares in the free first column."""
    for j in range(len(source)):
        for k in range(len(source)):
            target[j, k] = source[j, k]
        target[j, 0] = source[j, j]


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
def eliminate(sums: Floats, first: int, stop: int) -> None:
    """Regress some columns out of the later ones, in sums from `copy_with_sizes`.

    Each leaves a row of ``U' D U``: a weight D on the diagonal, and the unit triangle U beside it.
    Such rows stand in for the data. A column that the earlier ones span gets the weight 0. Once all
    but y are eliminated, its diagonal entry is the least squared error.
    """
    width = len(sums)
    for j in range(first, stop):
        row = sums[j]
        spanned = row[j] <= 1e-13 * row[0]
        inverse = 0.0 if spanned else 1.0 / row[j]
        for i in range(j + 1, width):
            factor = row[i] * inverse
            for k in range(i - i % LANES, width, LANES):
                change = where(lane_numbers() < i - k, 0.0, factor * load(row, k))
                put(sums[i], k, load(sums[i], k) - change)
        for k in range(j - j % LANES, width, LANES):
            put(row, k, load(row, k) * where(lane_numbers() < j + 1 - k, 1.0, inverse))
        row[j] = 0.0 if spanned else row[j]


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
            if weighted == 0:  # as most dummies are
                continue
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
