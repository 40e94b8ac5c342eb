"""The nested formula of a modular regression."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ..piecewise import Fit, Polyline


@dataclass(frozen=True)
class Formula:
    """``z_k = coef[k] @ (1, t, columns) + |z_(k-1)|``; the last modulus has the sign `outer`.

    The inner signs can all be +, because ``|L - |z|| = |-L + |z||``.
    """

    coef: Floats
    outer: int

    def layers(self, inputs: Floats) -> Floats:
        """Return the value of each layer, a row a layer, on rows of (1, t, columns)."""
        z = self.coef[:, : inputs.shape[1]] @ inputs.T
        for k in range(1, len(z)):
            z[k] += np.abs(z[k - 1]) * (self.outer if k == len(z) - 1 else 1)
        return z

    def __call__(self, t: Floats, columns: Floats | None = None) -> Floats:
        """Evaluate the outermost layer; by default the other columns are 0."""
        return self.layers(layer_inputs(t, columns))[-1]

    def trend(self, times: Floats) -> Polyline:
        """Return the piecewise form on [0, 1]. A fold within rounding of a time is put on it."""
        knots = np.array([0.0, 1.0])
        for k in range(len(self.coef) - 1):
            z = self.layers(layer_inputs(knots))[k]
            at = np.flatnonzero(z[:-1] * z[1:] < 0)
            folds = knots[at] + (knots[at + 1] - knots[at]) * z[at] / (z[at] - z[at + 1])
            knots = np.insert(knots, at + 1, folds)
        if len(times) > 1:
            after = np.clip(np.searchsorted(times, knots), 1, len(times) - 1)
            nearest = times[after - (knots - times[after - 1] < times[after] - knots)]
            close = np.abs(nearest - knots) < 1e-8 * (times[after] - times[after - 1])
            knots = np.where(close, nearest, knots)
        return Polyline.through(knots, self(knots))

    def pieces(self) -> tuple[Floats, Floats]:
        """Return the folds at all real times, and the intercept and slope of each piece."""
        pieces = [(-np.inf, np.inf, self.coef[0, :2])]
        for k, own in enumerate(self.coef[1:, :2], 1):
            outer, folded = self.outer if k == len(self.coef) - 1 else 1, []
            for start, end, line in pieces:
                # The inner layer has the sign of its slope after its root, and the other before.
                root = -line[0] / line[1] if line[1] else -np.inf
                after = outer * np.sign(line[1] or line[0]) * line
                folded += [
                    (start, min(root, end), own - after),
                    (max(root, start), end, own + after),
                ]
            pieces = [piece for piece in folded if piece[1] - piece[0] > 1e-9]
        starts, _, lines = map(np.array, zip(*pieces, strict=True))
        bends = np.flatnonzero(np.abs(np.diff(lines[:, 1])) > 1e-9) + 1
        return starts[bends], lines[[0, *bends]]


@dataclass(frozen=True)
class ModularFit(Fit):
    """A fit with its formula."""

    formula: Formula


def layer_inputs(t: Floats, columns: Floats | None = None) -> Floats:
    """Stack what enters every layer: a constant, time and any further columns."""
    return np.column_stack([np.ones_like(t), t, *([] if columns is None else [columns])])
