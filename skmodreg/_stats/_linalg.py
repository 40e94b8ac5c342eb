"""Least squares on columns of very different sizes, some of which may be redundant."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf

from .._typing import Floats, Ints

#: Normal equations lose twice the digits of their least Cholesky pivot, so this leaves about 10.
_LEAST_PIVOT = 1e-3


@dataclass(frozen=True)
class ColumnSpace:
    """What some columns span, from the SVD of those columns scaled to length 1.

    Attributes
    ----------
    basis : ndarray of shape (n_rows, rank)
        Orthonormal columns with the same span.
    """

    basis: Floats
    _norms: Floats
    _singular_values: Floats
    _right_vectors: Floats

    @classmethod
    def of(cls, columns: Floats, tolerance: float = 1e-9) -> "ColumnSpace":
        """Decompose some columns. A direction below `tolerance` of their length is redundant."""
        norms = np.linalg.norm(columns, axis=0)
        norms[norms == 0] = 1.0
        left, values, right = np.linalg.svd(columns / norms, full_matrices=False)
        kept = values > tolerance
        return cls(left[:, kept], norms, values[kept], right[kept])

    @property
    def rank(self) -> int:
        """The number of independent columns."""
        return self.basis.shape[1]

    def residuals(self, values: Floats) -> Floats:
        """Return what least squares on the columns leaves of a vector, or of each column."""
        return values - self.basis @ (self.basis.T @ values)

    def coordinates(self, rows: Floats) -> Floats:
        """Express further rows of the columns as rows of `basis`."""
        return rows / self._norms @ self._right_vectors.T / self._singular_values

    def standard_error(self, gradient: Floats) -> float:
        """Return that of ``gradient @ coefficients`` under unit noise; inf if not identified."""
        scaled = gradient / self._norms
        seen = self._right_vectors @ scaled
        if seen @ seen < (1 - 1e-8) * (scaled @ scaled):
            return np.inf
        return float(np.linalg.norm(seen / self._singular_values))


def independent_columns(columns: Floats, w: Floats, tolerance: float = 1e-6) -> Ints:
    """Return the columns that the earlier ones do not span, to a root mean square of `tolerance`.

    Going by their order settles rank deficiency the same way each time.
    """
    columns = columns * np.sqrt(w / len(w))[:, None]
    if len(columns) > 2 * columns.shape[1]:
        columns = _condensed(columns)
    basis, kept = np.empty((min(columns.shape), len(columns))), list[int]()
    for index, remainder in enumerate(columns.T):
        earlier = basis[: len(kept)]
        for _ in range(2):  # Gram-Schmidt needs a second pass to keep its digits.
            remainder = remainder - (earlier @ remainder) @ earlier
        if (norm := np.linalg.norm(remainder)) > tolerance and len(kept) < len(basis):
            basis[len(kept)] = remainder / norm
            kept.append(index)
    return np.array(kept, dtype=np.int64)


def _condensed(columns: Floats) -> Floats:
    """Return a square matrix whose columns have the same lengths and angles."""
    gram = columns.T @ columns
    norms = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    factor, failed = dpotrf(gram / norms / norms[:, None])
    if failed or factor.diagonal().min(initial=1.0) < _LEAST_PIVOT:
        return np.asarray(np.linalg.qr(columns, mode="r"))
    return factor * norms


def least_squares(design: Floats, target: Floats, w: Floats) -> Floats:
    """Return weighted least-squares coefficients: quickly if the columns allow, else accurately."""
    weighted = design.T * w
    coef = solve_if_conditioned(weighted @ design, weighted @ target)
    if coef is not None:
        return coef
    root = np.sqrt(w)
    columns = design * root[:, None]
    norms = np.linalg.norm(columns, axis=0)
    norms[norms == 0] = 1.0  # A tiny norm would blow up the rounding error of an empty column.
    return np.linalg.lstsq(columns / norms, target * root, rcond=1e-14)[0] / norms


def solve_if_conditioned(gram: Floats, products: Floats) -> Floats | None:
    """Solve normal equations; None if the columns are too alike for that to be accurate."""
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-200))
    factor, solution, failed = dposv(gram * scale * scale[:, None], products * scale)
    return None if failed or factor.diagonal().min() < _LEAST_PIVOT else solution * scale


def regress(columns: list[Floats], target: Floats, w: Floats) -> Floats:
    """Return weighted least-squares coefficients, or NaN if a value is not finite."""
    root = np.sqrt(w)
    design = np.array(columns) * root
    norms = np.sqrt(np.einsum("ij,ij->i", design, design))
    if not np.isfinite(norms.sum() + target.sum()):
        return np.full(len(columns), np.nan)
    norms[norms == 0] = 1.0
    return np.linalg.lstsq(design.T / norms, target * root)[0] / norms


def solve_normal(gram: Floats, products: Floats) -> Floats:
    """Solve normal equations. Where columns are redundant, the solution of least norm is taken."""
    scale = 1 / np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
    gram, products = gram * scale * scale[:, None], products * scale
    factor, solution, failed = dposv(gram, products)
    if failed or factor.diagonal().min() < 1e-6:
        solution = np.linalg.lstsq(gram, products, rcond=1e-14)[0]
    return solution * scale


def rough_net(t: Floats, y: Floats, covariates: Floats) -> Floats:
    """Take out the covariates' effect as the differences show it, which a trend hardly disturbs."""
    if not covariates.size or len(y) < 3:
        return y
    design, steps = np.empty((len(y) - 1, covariates.shape[1] + 1)), np.diff(y)
    np.subtract(covariates[1:], covariates[:-1], out=design[:, :-1])
    design[:, -1] = np.diff(t)
    gram = design.T @ design
    coef = solve_normal(gram, steps @ design)
    residuals = steps - design @ coef
    bound = 3 * np.quantile(np.abs(residuals), 0.75)
    coef += solve_normal(gram, residuals.clip(-bound, bound) @ design)
    return y - covariates @ coef[:-1]
