"""What the labels of a modular node say of the formula's coefficients, as rows of `_dual_simplex`.

A labelled time gives its exact loss, and the sign of each layer there. At a time in a gap, the
trend lies between two linear functions of the coefficients, its *envelope*. How far an observation
lies beyond one of them is a part of its loss: a *cut*.

The envelope is built from the inside out. Let ``low <= z <= high`` for a layer z that may fold in
the gap, and let its chord across the gap lie between those two as well. Then ``|z|`` is at least
``low``, and at least ``-high``. It is at most its own chord plus ``high - low``.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._typing import Floats
from ..runtime import in_place, portable, portable_inline
from ._dual_simplex import CAPACITY, TARGET, WIDTH, add_row, dual_of, remove_row, residual
from ._lanes import LANES, Lanes, lane_numbers, load, padded, put, where, zeros
from ._modular import ModularModel, count_folds, sign_of
from ._node import Node, Series

#: The price of breaking a constraint. Any price gives a valid bound.
_PENALTY = 1e6
_BELOW, _ABOVE = 0, 1  # where an observation lies, as seen from the trend

#: For each observation, the rows of its cuts on both sides, or -1.
Cuts = NDArray[np.int16]


class Observed(NamedTuple):
    """The series as parts of rows."""

    rows: Floats  # the covariates and the target, with 0 for the formula's coefficients
    prices: Floats  # the loss of a unit of error, on each side
    envelope: Floats  # scratch space: the side's end of the envelope

    @classmethod
    def of(cls, series: Series, n_coefficients: int, quantile: float) -> "Observed":
        """Lay out a series. At the quantile 0.5 the loss is ``|residual|``."""
        rows, end = padded(len(series.y), WIDTH), n_coefficients + series.covariates.shape[1]
        rows[:, n_coefficients:end], rows[:, TARGET] = series.covariates, series.y
        return cls(rows, np.outer(2 * series.w, [1 - quantile, quantile]), padded(2, WIDTH))


@portable_inline
def _line(layer: int, t: float, j: int) -> Lanes:
    """Return a layer's own line, as factors of the coefficients from j on."""
    lanes = lane_numbers() + (j - 2 * layer)
    return where(lanes == 0.0, 1.0, where(lanes == 1.0, t, 0.0))


@portable_inline
def _modulus(label: int, layer: int, n_layers: int, t: float, j: int) -> Lanes:
    """Return the modulus of a layer under a label, likewise."""
    z = zeros()
    for k in range(layer + 1):
        z = (z + _line(k, t, j)) * sign_of(label, k, n_layers)
    return z


@in_place
def add_signs(state: Any, rows: Any, n_layers: int, label: int, t: float, first: int) -> None:
    """Constrain the layers from `first` on to the signs of a label."""
    for layer in range(first, n_layers):
        for j in range(0, WIDTH, LANES):
            put(rows.new, j, _modulus(label, layer, n_layers, t, j))
        add_row(state, rows, 0.0, _PENALTY, 0.0)


@in_place
def add_loss(
    state: Any,
    rows: Any,
    cuts: Cuts,
    observed: Observed,
    i: int,
    piece: tuple[int, int, int, float],
) -> None:
    """Add the loss of observation i in place of its cuts. `piece` is (layers, outer, label, t).

    A cut is the exact row plus a constraint that every fit meets. Those two take over its dual.
    """
    p, outer, label, t = piece
    for j in range(0, WIDTH, LANES):
        trend = _line(p, t, j) + outer * _modulus(label, p - 1, p, t, j)
        put(rows.new, j, trend + load(observed.rows[i], j))
    exact = add_row(state, rows, -observed.prices[i, _BELOW], observed.prices[i, _ABOVE], 0.0)
    for side in range(2):
        cut, sign = int(cuts[i, side]), 2 * side - 1
        if cut < 0:
            continue
        dual = dual_of(state, cut)
        remove_row(state, cut)
        if dual > 0:
            state.up[exact] -= sign * dual
            state.down[exact] += sign * dual
            for j in range(0, WIDTH, LANES):
                own = load(rows.by_row, WIDTH * exact + j)
                put(rows.new, j, load(rows.by_row, WIDTH * cut + j) - sign * own)
            add_row(state, rows, 0.0, _PENALTY, dual)


@in_place
def add_cuts(
    state: Any,
    rows: Any,
    cuts: Cuts,
    observed: Observed,
    model: ModularModel,
    series: Series,
    node: Node,
    least_gain: float,
) -> None:
    """Add the cuts that the current coefficients miss by `least_gain` more than the known ones."""
    p, outer = model.n_layers, node.head.outer
    limit = CAPACITY - rows_needed(p, len(series.y))
    for r in range(node.head.n_runs - 1):
        run, after = node.runs[r], node.runs[r + 1]
        folding = count_folds(model, run, after, outer)[1] if after.first > run.last + 1 else 0
        for i in range(series.starts[run.last + 1], series.starts[after.first]):
            _set_envelope(
                observed.envelope, state.theta, p, outer, run, after, folding, series.t[i]
            )
            rows.work += 100
            for side in range(2 if state.n_rows < limit else 0):
                _try_cut(state, rows, cuts, observed, i, side, least_gain)


@portable
def rows_needed(n_layers: int, n_observations: int) -> int:
    """Return the most rows that `add_signs` and `add_loss` add on the way to a leaf."""
    return (n_layers + 3) * n_observations + 2


@portable_inline
def _set_envelope(
    envelope: Floats,
    theta: Floats,
    p: int,
    outer: int,
    run: Any,
    after: Any,
    folding: int,
    t: float,
) -> None:
    """Bound the trend at a time in a gap, in which the layers with a bit in `folding` may fold.

    Of the two lower bounds on a modulus, this takes the one that suits its sign under `theta`.
    """
    share = (t - run.end) / (after.begin - run.end)
    for j in range(0, WIDTH, LANES):
        z, low, high, left, right = 0.0, zeros(), zeros(), zeros(), zeros()
        for k in range(p):
            z = theta[2 * k] + theta[2 * k + 1] * t + abs(z)
            left = (left + _line(k, run.end, j)) * sign_of(run.label, k, p)
            right = (right + _line(k, after.begin, j)) * sign_of(after.label, k, p)
            low, high = low + _line(k, t, j), high + _line(k, t, j)
            if folding >> k & 1:
                chord = left + share * (right - left)
                low, high = low if z > -1e-9 else 0.0 - high, chord + high - low
            elif sign_of(run.label, k, p) < 0:
                low, high = 0.0 - high, 0.0 - low
        put(envelope[_BELOW], j, _line(p, t, j) + (low if outer > 0 else 0.0 - high))
        put(envelope[_ABOVE], j, _line(p, t, j) + (high if outer > 0 else 0.0 - low))


@portable_inline
def _try_cut(
    state: Any, rows: Any, cuts: Cuts, observed: Observed, i: int, side: int, least_gain: float
) -> None:
    """Replace a cut by a better one, unless the bound rests on it."""
    for j in range(0, WIDTH, LANES):
        row = load(observed.envelope[side], j) + load(observed.rows[i], j)
        put(rows.new, j, (2 * side - 1) * row)
    old, price = int(cuts[i, side]), observed.prices[i, side]
    gain = price * residual(state, rows.new, 0) - least_gain
    if gain > 0 and old >= 0:
        if gain < price * residual(state, rows.by_row, WIDTH * old) or dual_of(state, old) > 0:
            return
        remove_row(state, old)
    if gain > 0:
        cuts[i, side] = add_row(state, rows, 0.0, price, 0.0)
