"""Robust ridge regression of many series on shared columns, and on some of their own."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..._typing import Floats

#: The median size of normal noise, in standard deviations.
MEDIAN_SIZE = 0.6745
#: Huber's threshold of 1.345 standard deviations, in median absolute residuals of normal errors.
HUBER = 1.345 / MEDIAN_SIZE
#: The threshold is multiplied by these in turn. An iteration moves the fit by about the threshold,
#: so wide ones at first speed up convergence.
_SLACKS = (32, 8, 4, 2, 1, 1)

#: Some columns, and the penalty of each or of all.
Block = tuple[Floats, Floats | float]


class SharedRidge:
    """Minimises ``sum(weights * huber(residuals)) + sum(huber(sqrt(penalties) * coefficients))``.

    Under a squared penalty, an effect far beyond the noise, such as that of a closed day, would be
    shrunk and its rows taken for outliers.

    Shared blocks have the shape (times, columns), and the rows' own (rows, times, columns).
    Reweighting would need a factorisation for each row. Huber's method of modified residuals moves
    outlying values instead (Huber 1981, Robust Statistics, section 7.8), so one serves all.
    """

    def __init__(self, blocks: list[Block], own_block: Block, weights: Floats) -> None:
        shared, (own, own_penalties) = np.hstack([columns for columns, _ in blocks]), own_block
        penalties = np.concatenate([np.broadcast_to(p, each.shape[1]) for each, p in blocks])
        self._cuts = np.cumsum([columns.shape[1] for columns, _ in blocks[:-1]])
        self._shared, self._own, self._weights = shared, own, weights
        self._roots = np.sqrt(penalties), np.sqrt(own_penalties)
        rooted = shared * np.sqrt(weights)[:, None]
        self._factor = cho_factor(rooted.T @ rooted + np.diag(penalties), check_finite=False)
        # The own columns are solved for through the Schur complement of the shared ones.
        cross = (own.mT * weights) @ shared
        self._own_on_shared = self._solve(cross.reshape(-1, len(penalties))).reshape(cross.shape)
        gram = (own.mT * weights) @ own + np.diag(own_penalties)
        self._schur_inverse = np.linalg.inv(gram - self._own_on_shared @ cross.mT)

    def fit(self, y: Floats, is_seen: np.ndarray) -> tuple[list[Floats], Floats, Floats]:
        """Return the coefficients of each shared block, those of the own one, and the residuals."""
        target, pulls = y, [np.zeros(1)] * 2
        for slack in _SLACKS:
            shared, own = self._least_squares(target, *pulls)
            fitted = shared @ self._shared.T + np.vecdot(self._own, own[:, None])
            residuals = (y - fitted) * is_seen
            limit = HUBER * typical_size(residuals, is_seen)
            target = fitted + residuals.clip(-slack * limit, slack * limit)
            pulls = [
                root * (root * coef - (root * coef).clip(-limit, limit))
                for coef, root in zip((shared, own), self._roots, strict=True)
            ]
        return np.split(shared, self._cuts, axis=1), own, residuals

    def _solve(self, products: Floats) -> Floats:
        if not len(products):
            return products
        return cho_solve(self._factor, products.T, check_finite=False).T

    def _least_squares(self, y: Floats, pull: Floats, own_pull: Floats) -> tuple[Floats, Floats]:
        """Solve the normal equations, with the pulls added to their right-hand side.

        A pull gives back the part of the squared penalty's gradient that Huber's does not have.
        """
        weighted = y * self._weights
        products = weighted @ self._shared + pull
        left = (weighted[:, None] @ self._own)[:, 0] + own_pull
        left -= np.vecdot(self._own_on_shared, products[:, None])
        own = np.vecdot(self._schur_inverse, left[:, None])
        return self._solve(products) - (own[:, None] @ self._own_on_shared)[:, 0], own


def typical_size(errors: Floats, is_seen: np.ndarray) -> Floats:
    """Return, as a column, the median size of the errors seen, or half their mean if greater.

    The median alone would be 0 in a series that is mostly at rest.
    """
    sizes, counts = np.abs(errors) * is_seen, is_seen.sum(axis=1, keepdims=True).clip(1)
    middle = np.take_along_axis(np.sort(sizes), sizes.shape[1] - 1 - counts // 2, axis=1)
    return np.maximum(middle, sizes.sum(axis=1, keepdims=True) / counts / 2)
