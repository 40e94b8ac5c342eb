"""The formulas from which the local search descends."""

import numpy as np

from ..._typing import Floats
from ._descent import Candidates, Descent

# These were set on short yearly series, against their proven optima, and on a table.
_STARTS_PER_PARENT = 15
#: The usual size of the noise in a shaken layer, as a share of that layer's coefficients.
_SHAKE = 0.3
#: The usual size of a new innermost layer, in standard deviations of y.
_NEW_FOLD = 0.2


def shaken(rows: Descent, fits: Candidates, n_starts: int, rng: np.random.Generator) -> Candidates:
    """Return the best candidate, and copies of the good ones with noise in their coefficients."""
    copies = fits[np.arange(n_starts) % min(len(fits.outer), 1 + n_starts // _STARTS_PER_PARENT)]
    coef = rows.split(copies.theta)[0][1:]
    size = np.sqrt(np.mean(coef**2, axis=2, keepdims=True))
    coef += _SHAKE * size * np.exp(rng.normal(size=size.shape)) * rng.normal(size=coef.shape)
    return copies


def first_starts(
    rows: Descent, smaller: Candidates, n_starts: int, rng: np.random.Generator
) -> Candidates:
    """Return formulas of one layer more than `smaller`: half random, and half grown from those."""
    each = np.arange(n_starts)
    parents = smaller[each // 2 % min(len(smaller.outer), 1 + n_starts // _STARTS_PER_PARENT)]
    old, linear = rows.split(parents.theta)
    coef, outer = _random(rows, (n_starts, old.shape[1] + 1, old.shape[2]), rng)
    if old.shape[1] > 1:
        is_grown = rng.uniform(size=n_starts) < 0.5
        coef[is_grown] = _grown(rows, old, parents.outer, rng)[is_grown]
        outer[is_grown] = parents.outer[is_grown]
    return Candidates(np.hstack([coef.reshape(n_starts, -1), linear]), outer)


def _random(
    rows: Descent, shape: tuple[int, int, int], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw formulas in which every layer folds, each with the last layer that suits it best."""
    coef, ones = rng.normal(size=shape) / np.sqrt(shape[2]), np.ones(shape[0])
    coef *= np.exp(0.5 * rng.normal(size=(*shape[:2], 1)))
    for k in range(shape[1] - 1):
        z = rows.layers(coef[:, : k + 1], ones)[k]
        coef[:, k, 0] -= _quantiles(z, rng.uniform(size=shape[0]))
    modulus = np.abs(rows.layers(coef[:, :-1], ones)[-1])
    both, weighted = np.vstack([rows.y, modulus]), rows.inputs * rows.w
    lines = both @ weighted.T @ np.linalg.pinv(weighted @ rows.inputs.T, hermitian=True)
    rest = both - lines @ rows.inputs
    factor = rest[1:] @ (rows.w * rest[0]) / (rest[1:] ** 2 @ rows.w + 1e-6)
    coef *= np.abs(factor)[:, None, None]
    coef[:, -1] = lines[0] - factor[:, None] * lines[1:]
    return coef, np.where(factor < 0, -1.0, 1.0)


def _grown(rows: Descent, old: Floats, outer: Floats, rng: np.random.Generator) -> Floats:
    """Put a new layer ``u = m + |z|`` anywhere into each formula, and take m from the next layer.

    Where u is positive the fit stays as it was. The line m is drawn so that it mostly is.
    """
    n_starts, size, width = old.shape
    each, place = np.arange(n_starts), np.asarray(rng.integers(size, size=n_starts))
    below = np.abs(rows.layers(old, outer))[place - 1, each] * (place > 0)[:, None]
    scale = np.where(place > 0, below.std(axis=1), _NEW_FOLD) * np.exp(rng.normal(size=n_starts))
    line = rng.normal(size=(n_starts, width)) * scale[:, None] / np.sqrt(width)
    line[:, 0] -= _quantiles(line @ rows.inputs + below, np.square(rng.uniform(size=n_starts)))
    layers = np.arange(size + 1)
    coef = old[each[:, None], layers - (layers > place[:, None])]
    coef[each, place] = line
    # The innermost layer may change its sign, and a fold put below it then bends the other way.
    coef[:, 1] *= np.where(place == 0, rng.choice([-1.0, 1.0], n_starts), 1.0)[:, None]
    coef[each, place + 1] -= line * np.where(place == size - 1, outer, 1.0)[:, None]
    return coef


def _quantiles(values: Floats, shares: Floats) -> Floats:
    """Return one quantile of each row, which lies between two of its values."""
    ordered, each = np.sort(values, axis=1), np.arange(len(values))
    part, index = np.modf(shares * (values.shape[1] - 1))
    low, high = (ordered[each, index.astype(np.int64) + step] for step in (0, 1))
    return low + part * (high - low)
