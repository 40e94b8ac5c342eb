"""Levenberg-Marquardt steps on many modular formulas at once.

While no layer changes its sign in any row, a formula is linear in its coefficients. So each step is
a damped least-squares fit under the current signs, and is kept if the true formula then fits
better. The quantile loss is smoothed, and replaced at each step by a parabola that touches it from
above (Hunter and Lange 2000, "Quantile regression via an MM algorithm").
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._stats import Loss, PinballLoss
from ..._typing import Bools, Floats
from ..runtime import Budget

#: Jacobians are built in blocks of about this many values, which stay in the processor's cache.
_BLOCK = 60_000
#: Any step of up to twice the way to the parabola's minimum lowers it, and longer ones gain more.
_OVERSHOOT = 1.7
#: The damping, as a share of the rows' total weight: at first, and at least.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-11


@dataclass(frozen=True)
class Candidates:
    """Some formulas with the same number of layers.

    Attributes
    ----------
    theta : ndarray of shape (n_candidates, n_coefficients)
        The coefficients of each layer, innermost first, and then those of the linear covariates.
    outer : ndarray of shape (n_candidates,)
        The sign of the last modulus.
    """

    theta: Floats
    outer: Floats

    def __getitem__(self, which: Any) -> "Candidates":
        return Candidates(self.theta[which], self.outer[which])


@dataclass(frozen=True)
class Descent:
    """The data to fit. `inputs`, which enter every layer, and `covariates` are transposed."""

    inputs: Floats
    covariates: Floats
    y: Floats
    w: Floats
    loss: Loss
    min_segment: int = 0

    def rows(self, which: Any) -> Self:
        """Return the problem on some of the rows."""
        inputs = np.ascontiguousarray(self.inputs[:, which])
        covariates = np.ascontiguousarray(self.covariates[:, which])
        return replace(self, inputs=inputs, covariates=covariates, y=self.y[which], w=self.w[which])

    def split(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients by candidate, layer and input, and those of the covariates."""
        end = theta.shape[1] - len(self.covariates)
        return theta[:, :end].reshape(len(theta), -1, len(self.inputs)), theta[:, end:]

    def layers(self, coef: Floats, outer: Floats) -> Floats:
        """Return the value of each layer, by layer, candidate and row."""
        z = coef.swapaxes(0, 1) @ self.inputs
        for k in range(1, len(z)):
            z[k] += np.abs(z[k - 1]) * outer[:, None] if k == len(z) - 1 else np.abs(z[k - 1])
        return z

    def evaluate(self, fits: Candidates) -> tuple[Floats, Bools]:
        """Return the residuals, and where each inner layer is negative."""
        coef, linear = self.split(fits.theta)
        z = self.layers(coef, fits.outer)
        residuals = self.y - z[-1]
        return residuals - linear @ self.covariates if linear.size else residuals, z[:-1] < 0

    def descend(
        self, fits: Candidates, n_steps: int, smoothing: float, budget: Budget
    ) -> Candidates:
        """Improve each candidate, and return them with the best first."""
        theta, damping = fits.theta.copy(), np.full(len(fits.theta), _FIRST_DAMPING)
        residuals, negative = self.evaluate(fits)
        losses = self._losses(residuals, negative, smoothing)
        for _ in range(n_steps):
            if budget.expired:
                break
            moved = theta + self._steps(residuals, negative, fits.outer, smoothing, damping)
            new_residuals, new_negative = self.evaluate(Candidates(moved, fits.outer))
            new_losses = self._losses(new_residuals, new_negative, smoothing)
            kept = new_losses <= losses
            is_done = np.all(kept & (new_losses > losses * (1 - 1e-10)) | (damping > 1e2))
            theta[kept], losses[kept] = moved[kept], new_losses[kept]
            residuals[kept], negative[:, kept] = new_residuals[kept], new_negative[:, kept]
            damping = np.maximum(damping * np.where(kept, 0.25, 8.0), _LEAST_DAMPING)
            if is_done:
                break
        # Single precision leaves it to the order of the candidates, not rounding, to break a tie.
        order = np.argsort(self._losses(residuals, negative, 0.0).astype("f4"), kind="stable")
        return Candidates(theta, fits.outer)[order]

    def _losses(self, residuals: Floats, negative: Bools, smoothing: float) -> Floats:
        if isinstance(self.loss, PinballLoss):
            terms = np.sqrt(residuals**2 + smoothing**2) + (2 * self.loss.quantile - 1) * residuals
        else:
            terms = residuals**2
        losses = terms @ self.w
        return np.where(self._folds_too_often(negative), np.inf, losses)

    def _folds_too_often(self, negative: Bools) -> Bools | bool:
        """Tell which candidates have fewer than `min_segment` times from a fold to the next."""
        if not self.min_segment:
            return False
        signs = negative[..., np.diff(self.inputs[1], prepend=-np.inf) > 0]
        n_folds = (signs[..., 1:] != signs[..., :-1]).sum(axis=0)
        passed = np.pad(n_folds, [(0, 0), (2, 1)], constant_values=1).cumsum(axis=1)
        return (passed[:, self.min_segment :] - passed[:, : -self.min_segment] > 1).any(axis=1)

    def _steps(
        self, residuals: Floats, negative: Bools, outer: Floats, smoothing: float, damping: Floats
    ) -> Floats:
        """Solve the damped normal equations of each candidate."""
        w, length = np.broadcast_to(self.w, residuals.shape), 1.0
        if isinstance(self.loss, PinballLoss):
            size = np.sqrt(residuals**2 + smoothing**2)
            w, residuals = w / size, residuals + (2 * self.loss.quantile - 1) * size
            length = _OVERSHOOT
        # By the chain rule, a layer's factor is the product of the signs from it outwards.
        factors = np.empty((len(negative) + 1, *w.shape))
        factors[-1] = np.sqrt(w)
        signs = 1.0 - 2.0 * negative
        signs[-1:] *= outer[:, None]
        for k in reversed(range(len(negative))):
            np.multiply(factors[k + 1], signs[k], out=factors[k])
        products = self._cross_products(factors.swapaxes(0, 1), residuals)
        gram, diagonal = products[:, :-1, :-1], np.arange(products.shape[1] - 1)
        gram[:, diagonal, diagonal] += (damping * w.sum(axis=1))[:, None]
        return length * np.linalg.solve(gram, products[:, :-1, -1:])[..., 0]

    def _cross_products(self, factors: Floats, residuals: Floats) -> Floats:
        """Multiply the weighted Jacobian, with the residuals as a last column, by itself."""
        n_fits, n_layers, n = factors.shape
        end = n_layers * len(self.inputs)
        width = end + len(self.covariates) + 1
        n_rows = min(n, max(_BLOCK // width, 1000))
        step, products = max(_BLOCK // (width * n_rows), 1), np.zeros((n_fits, width, width))
        for first in range(0, n, n_rows):
            rows = slice(first, first + n_rows)
            for start in range(0, n_fits, step):
                some = slice(start, start + step)
                factor = factors[some, :, None, rows]
                block = np.empty((len(factor), width, factor.shape[-1]))
                layers = block[:, :end].reshape(len(factor), n_layers, len(self.inputs), -1)
                np.multiply(factor, self.inputs[:, rows], out=layers)
                np.multiply(factor[:, -1], self.covariates[:, rows], out=block[:, end:-1])
                np.multiply(factor[:, -1, 0], residuals[some, rows], out=block[:, -1])
                products[some] += block @ block.mT
        return products
