"""Modular fits under fixed signs, and a local search over the signs, for the MILP's use."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lstsq
from scipy.optimize import linprog

from ..._stats import PinballLoss
from ..._typing import Floats
from ..runtime import Budget
from ._formula import Formula

_N_STARTS, _N_STEPS = 40, 25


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

    def search_locally(self, n_layers: int, outer: int, budget: Budget) -> tuple[Formula, Floats]:
        """Descend from many seeded starts by reweighted least squares, and refit the best."""
        rng, (n, width) = np.random.default_rng(0), self.inputs.shape
        best, least = np.ones((n_layers, n)), np.inf
        for _ in range(_N_STARTS):
            formula = Formula(rng.normal(size=(n_layers + 1, width)), outer)
            for k in range(n_layers):  # make each layer fold within the data
                formula.coef[k, 0] -= formula.layers(self.inputs)[k, rng.integers(n)]
            root = np.sqrt(self.w)
            for _ in range(_N_STEPS):
                design = self.linearise(self.signs(formula), outer)[0]
                theta = lstsq(design * root[:, None], self.y * root, lapack_driver="gelsy")[0]
                formula, covariate_coef = self._unpack(theta, outer)
                residuals = self.residuals(formula, covariate_coef)
                if (loss := self.loss.value(residuals, 0.0, self.w)) < least:
                    best, least = self.signs(formula), loss
                root = np.sqrt(self.loss.working_weights(residuals, 0.0, self.w, floor=1e-3))
            if budget.expired:
                break
        return self.refit(best, outer)

    def _unpack(self, theta: Floats, outer: int) -> tuple[Formula, Floats]:
        n_layer_coef = len(theta) - self.covariates.shape[1]
        coef = theta[:n_layer_coef].reshape(-1, self.inputs.shape[1])
        return Formula(coef, outer), theta[n_layer_coef:]
