"""Generalised linear models: the fit by Newton's method, and estimates that are infinite.

References
----------
Geyer, C. J. (2009). Likelihood inference in exponential families and directions of recession.
Electronic Journal of Statistics 3, 259-289.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Bools, Floats
from ._deviance import Deviance
from ._linalg import ColumnSpace, least_squares

#: A fit has converged when a step promises less than this, plus 1e-12 of the deviance.
_TOLERANCE = 1e-10
#: Separated rows approach their limit by a factor of e a step, so they need about 50.
_MAX_STEPS = 300
#: Of vectors of length 1, a part smaller than this is rounding error.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class GlmFit:
    """The result of `fit_glm`.

    Attributes
    ----------
    coef : ndarray of shape (p,)
        Where the true estimates are infinite (see `Separation`), finite ones that fit as well.
    link : ndarray of shape (n,)
        ``design @ coef + offset``.
    deviance : float
    converged : bool
        Whether the deviance is the least that the design allows, to about 1e-9 of it or 1e-8.
    """

    coef: Floats
    link: Floats
    deviance: float
    converged: bool


def fit_glm(
    design: Floats,
    y: Floats,
    w: Floats,
    loss: Deviance,
    start: Floats | None = None,
    offset: Floats | float = 0.0,
) -> GlmFit:
    """Minimise the deviance by Newton's method, with steps that are shortened until they gain.

    `start` is a link for each row, such as that of a similar fit. It only saves time: if the
    design spans a constant, the result is never worse than the best constant.
    """
    coef = _first_guess(design, y, w, loss, loss.start(y, w) if start is None else start, offset)
    link = design @ coef + offset
    deviance, promised = loss.value(y, link, w), np.inf
    for _ in range(_MAX_STEPS):
        weights, residuals = _working_problem(y, w, loss, link)
        step = least_squares(design, residuals, weights)
        change = design @ step
        promised = float(weights @ change**2)  # The squared Newton decrement.
        is_last = promised < _TOLERANCE + 1e-12 * deviance
        # A link may move by 8, or double: the quadratic says nothing of what lies further off.
        length = 1 / max(float((np.abs(change) / (8 + np.abs(link))).max()), 1.0)
        for _ in range(1 if is_last else 40):
            trial = loss.value(y, link + length * change, w)
            if trial < deviance or (is_last and trial < deviance * (1 + 1e-12) + _TOLERANCE):
                coef, link, deviance = coef + length * step, link + length * change, trial
                break
            length /= 2
        else:
            break
        if is_last:
            break
    link = design @ coef + offset
    deviance = loss.value(y, link, w)
    return GlmFit(coef, link, deviance, promised < 100 * _TOLERANCE + 1e-9 * deviance)


def _working_problem(y: Floats, w: Floats, loss: Deviance, link: Floats) -> tuple[Floats, Floats]:
    """Return the weights and the target of a Newton step.

    Where a mean is far too near 0 for its y, the deviance is almost straight and the step would
    be endless. Such a row gets the weight at which its target is 100 times the size of its link.
    """
    excess = loss.excess(y, link)
    variance = np.maximum(loss.variance(link), np.abs(excess) / (100 + 100 * np.abs(link)))
    return w * variance, excess / np.maximum(variance, 1e-300)


def _first_guess(
    design: Floats, y: Floats, w: Floats, loss: Deviance, start: Floats, offset: Floats | float
) -> Floats:
    """Take a step from a link that the design need not span, unless a constant is better."""
    weights, residuals = _working_problem(y, w, loss, start)
    coef = least_squares(design, start + residuals - offset, weights)
    constant, reached = loss.constant(y, w), loss.value(y, design @ coef + offset, w)
    if reached <= loss.value(y, constant, w):
        return coef
    flat = least_squares(design, np.full(len(y), constant) - offset, np.ones(len(y)))
    return coef if reached <= loss.value(y, design @ flat + offset, w) else flat


@dataclass(frozen=True)
class Separation:
    """Which estimates of a generalised linear model run off to infinity.

    A y of 0 is fitted the better the lower its link is, and a share of 1 the higher. If some
    direction of the coefficients moves only such rows, and each the right way, then the deviance
    falls along it for ever. These *directions of recession* form a cone (Geyer 2009).

    Attributes
    ----------
    rows : ndarray of shape (n,)
        Whether each row is separated: its link is infinite, and its fit equals its y.
    """

    rows: Bools
    _space: ColumnSpace
    #: The directions that move no other row, as columns; and in those, the walls of the cone.
    _free: Floats
    _walls: Floats

    @classmethod
    def of(cls, design: Floats, y: Floats, loss: Deviance) -> "Separation":
        """Find the separated rows. Neither the weights nor a fit are needed."""
        space, side = ColumnSpace.of(design, 1e-13), (y == loss.upper) - 1.0 * (y == 0)
        free = _null_space(space.basis[side == 0])
        walls = _unit_rows(side[:, None] * (space.basis @ free))
        rows = np.zeros(len(y), dtype=bool)
        while (direction := _ascent(walls[~rows], walls[~rows].sum(axis=0))) is not None:
            if not (moved := ~rows & (walls @ direction > 100 * _ROUNDING)).any():
                break
            rows |= moved
        free = _null_space(space.basis[~rows]) if rows.any() else free[:, :0]
        return cls(rows, space, free, _unit_rows(side[rows, None] * (space.basis[rows] @ free)))

    def open_ends(self, contrast: Floats) -> tuple[bool, bool]:
        """Tell whether ``contrast @ coef`` can fall without end at no loss, and whether rise.

        If it can do just one, its estimate is infinite. If both, the data say nothing of it.
        """
        whole = self._space.coordinates(contrast)
        part = whole @ self._free
        if np.linalg.norm(part) <= 100 * _ROUNDING * np.linalg.norm(whole):
            return False, False
        return _ascent(self._walls, -part) is not None, _ascent(self._walls, part) is not None


def profile_bound(
    design: Floats, y: Floats, w: Floats, loss: Deviance, contrast: Floats, rise: float
) -> float:
    """Return the least ``contrast @ coef`` whose deviance is within `rise` of the least of all.

    This is for a contrast whose estimate is plus infinity, so that its profile only falls.
    """
    from scipy.optimize import brentq

    best, pivot = fit_glm(design, y, w, loss), np.abs(contrast).argmax()
    column = design[:, pivot] / contrast[pivot]
    others = np.delete(design - np.outer(column, contrast), pivot, axis=1)

    def beyond(value: float) -> float:
        return fit_glm(others, y, w, loss, offset=value * column).deviance - best.deviance - rise

    inside, step = float(contrast @ best.coef), 1 / np.abs(column).max()
    for _ in range(60):
        if beyond(inside - step) > 0:
            is_bracketed = beyond(inside) < 0
            return brentq(beyond, inside - step, inside, rtol=1e-8) if is_bracketed else -np.inf
        inside, step = inside - step, 2 * step
    return -np.inf


def _ascent(walls: Floats, goal: Floats) -> Floats | None:
    """Return a unit direction d with ``walls @ d >= 0`` and ``goal @ d > 0``, if there is one.

    By Farkas's lemma there is none just if minus the goal is a sum of walls with weights of 0 or
    more. Otherwise, what non-negative least squares leaves over is such a direction.
    """
    from scipy.optimize import nnls

    if not walls.size or (size := np.linalg.norm(goal)) <= _ROUNDING:
        return None
    goal = goal / size
    weights, distance = nnls(walls.T, -goal, maxiter=30 * sum(walls.shape))
    is_left = distance > _ROUNDING * (100 + weights.sum())
    return (goal + weights @ walls) / distance if is_left else None


def _null_space(rows: Floats) -> Floats:
    """Return orthonormal columns that span what some rows of an orthonormal basis send to 0."""
    padded = np.vstack([rows, np.zeros((rows.shape[1],) * 2)])
    _, values, right = np.linalg.svd(padded, full_matrices=False)
    return right[values <= _ROUNDING].T


def _unit_rows(rows: Floats) -> Floats:
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(norms > _ROUNDING, norms, np.inf)
