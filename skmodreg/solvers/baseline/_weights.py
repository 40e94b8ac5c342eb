"""Synthetic control: a weighted mean of other series that follows the treated one.

References
----------
Abadie, A., Diamond, A. and Hainmueller, J. (2010). Synthetic control methods for comparative case
studies. Journal of the American Statistical Association 105, 493-505.
"""

import numpy as np
from scipy.optimize import nnls

from ..._typing import Floats

#: Among weights that fit equally well, a ridge of this relative size picks the most even.
_RIDGE = 1e-5
_N_FOLDS = 4


def simplex_weights(controls: Floats, y: Floats, w: Floats) -> Floats:
    """Return the least-squares weights of the columns, which are not negative and sum to 1.

    The loss is ``|G v| ** 2``, where G holds the gaps between each control and y. It is the same
    in shape along each ray from 0, so the best v of any sum, rescaled, is the best of sum 1.
    """
    gaps, count = (controls - y[:, None]) * np.sqrt(w / w.sum())[:, None], controls.shape[1]
    lengths = np.linalg.norm(gaps, axis=0)
    gaps /= lengths[lengths > 0].min() if lengths.any() else 1.0
    system = np.vstack([gaps, _RIDGE * np.eye(count), np.ones(count)])
    weights = nnls(system, np.append(np.zeros(len(system) - 1), 1.0), maxiter=50 * count)[0]
    return weights / weights.sum()


def held_out_gaps(controls: Floats, y: Floats, w: Floats) -> Floats:
    """Return y less its synthetic control, each stretch by weights that were fitted without it.

    With many controls, the gaps of the fit itself are far smaller than those that follow it.
    """
    gaps, rows = np.empty(len(y)), np.arange(len(y))
    for held in np.array_split(rows, min(_N_FOLDS, len(y))):
        rest = np.delete(rows, held)
        gaps[held] = y[held] - controls[held] @ simplex_weights(controls[rest], y[rest], w[rest])
    return gaps
