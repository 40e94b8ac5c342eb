"""Modular fits under fixed signs, for the MILP's use."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..._stats import PinballLoss
from ..._typing import Floats
from ._formula import Formula


@dataclass(frozen=True)
class LayeredProblem:
    """A quantile regression on nested layers of `inputs`, plus linear `covariates`."""

    inputs: Floats
    covariates: Floats
    y: Floats
    w: Floats
    loss: PinballLoss

    def residuals(self, formula: Formula, covariate_coef: Floats) -> Floats:
        """Return y less the true formula."""
        return self.y - formula.layers(self.inputs)[-1] - self.covariates @ covariate_coef

    def signs(self, formula: Formula) -> Floats:
        """Return the sign of each inner layer in each row."""
        return np.where(formula.layers(self.inputs)[:-1] < 0, -1.0, 1.0)

    def linearise(self, signs: Floats, outer: int) -> tuple[Floats, Floats]:
        """Return the design under fixed signs, and the rows that are >= 0 where those hold."""
        n, width = self.inputs.shape
        modulus = np.zeros((n, (len(signs) + 1) * width + self.covariates.shape[1]))
        moduli = [modulus[:0]]
        for k, sign in enumerate(signs):
            modulus[:, k * width : (k + 1) * width] = self.inputs
            moduli.append(modulus * sign[:, None])
            modulus = moduli[-1].copy()
        design = outer * modulus
        design[:, len(signs) * width :] = np.hstack([self.inputs, self.covariates])
        return design, np.vstack(moduli)

    def refit(self, signs: Floats, outer: int) -> tuple[Formula, Floats]:
        """Solve the linear program under fixed signs. It needs no big M."""
        design, moduli = self.linearise(signs, outer)
        (n, d), quantile = design.shape, self.loss.quantile
        result = linprog(
            np.concatenate([np.zeros(d), quantile * self.w, (1 - quantile) * self.w]),
            A_ub=sparse.hstack([sparse.csr_array(-moduli), sparse.csr_array((len(moduli), 2 * n))]),
            b_ub=np.zeros(len(moduli)),
            A_eq=sparse.hstack(
                [sparse.csr_array(design), sparse.eye_array(n), -sparse.eye_array(n)]
            ),
            b_eq=self.y,
            bounds=[(None, None)] * d + [(0, None)] * (2 * n),
        )
        return self._unpack(result.x[:d] if result.success else np.zeros(d), outer)

    def _unpack(self, theta: Floats, outer: int) -> tuple[Formula, Floats]:
        n_layer_coef = len(theta) - self.covariates.shape[1]
        coef = theta[:n_layer_coef].reshape(-1, self.inputs.shape[1])
        return Formula(coef, outer), theta[n_layer_coef:]
