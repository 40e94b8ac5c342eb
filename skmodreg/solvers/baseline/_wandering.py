"""A regression whose level may wander, and the distribution of its future values.

    y = columns @ coef + level(t) + passing(t) + white / sqrt(w)

The *level* is constant, or a random walk, or has a slope that is one. It is drawn as a polygon
over equal cells, so it is more columns with a normal prior. The *passing* noise is AR(1). A short
history cannot tell slow noise from a slight wander, yet they differ greatly in the long run. So no
form is chosen: all those of a grid are averaged, by their restricted likelihood.

References
----------
Harvey, A. C. (1989). Forecasting, Structural Time Series Models and the Kalman Filter.
Ruppert, D., Wand, M. P. and Carroll, R. J. (2003). Semiparametric Regression, chapter 4.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky_banded, solve_triangular
from scipy.linalg.lapack import dtbtrs
from scipy.special import chdtr, logsumexp, softmax

from ..._stats import least_squares
from ..._typing import Bools, Floats

#: The bounds of a 95% interval then have an error of 2% of their distance from its middle.
N_DRAWS = 4000
#: What happens within a cell is left to the passing noise, whose memory may be longer than that.
_MAX_CELLS, _MAX_FUTURE_CELLS = 40, 400
#: As in the structural model, noise fades within this share of the span. Slower moves are level.
_LONGEST_MEMORY = 1 / 15
#: The part of the noise's variance that is passing rather than white.
_SHARES = (0.05, 0.2, 0.5, 0.8, 0.93, 0.99)
#: The variance that the level gains over the whole history, over that of the noise: from none to
#: a walk without noise. Then the same for a slope that wanders, up to a smooth curve.
_OF_LEVEL, _OF_SLOPE = np.geomspace(0.1, 3000, 8), np.geomspace(1, 1e6, 7)
_SIZES = np.concatenate([[1e-9], _OF_LEVEL, _OF_SLOPE])
_TURNS = np.arange(len(_SIZES)) > len(_OF_LEVEL)
#: The prior chances: of none, of two walks too slight to see, of the other walks, and of slopes.
#: They were set with the reference series and those of benchmarks/effects.py in view. More odds on
#: a constant level cover a wandering one too seldom; fewer let the forecast chase the last values.
_CHANCES = np.repeat([0.35, 0.05 / 2, 0.55 / 6, 0.05 / 7], [1, 2, 6, 7])
#: The prior precision of a coefficient. It charges a column 18 or more in `Posterior.deviance`,
#: which is about the structural model's price of a change.
_VAGUE = 1e-8
#: The odds of a noise below `Rows.least_white`, as where rates come without their exposure.
_UNDERDISPERSED = 1e-4


@dataclass(frozen=True)
class Rows:
    """A history in order of time, from 0 to 1.

    Attributes
    ----------
    t, y : ndarray of shape (n,)
    columns : ndarray of shape (n, p)
        Independent, and of a size near 1.
    w : ndarray of shape (n,)
        The precision of the white noise, about 1 on average.
    spread : ndarray of shape (n,)
        What all the noise of a row is multiplied by. It is 1 in the future.
    resolution : float
        The rounding error of y, above 0.
    least_white : float
        A variance that the white noise is known to reach at a weight of 1, as that of counts is.
    """

    t: Floats
    y: Floats
    columns: Floats
    w: Floats
    spread: Floats
    resolution: float
    least_white: float = 0.0


@dataclass(frozen=True)
class Forecast:
    """The mean of a `Posterior`.

    Attributes
    ----------
    coef : ndarray of shape (p,)
    levels : ndarray of shape (n_cells + 1,)
        The level at the edges of the cells.
    slope : float
        That of the level after the history.
    memories, errors, passing : ndarray of shape (n_noises,)
        For each form of the noise: the time in which it fades by a factor of e; and, times the
        form's probability, the passing error at the last time and the variance of such errors.
    white : float
        The variance of the white noise at a weight of 1.
    """

    coef: Floats
    levels: Floats
    slope: float
    memories: Floats
    errors: Floats
    passing: Floats
    white: float

    def mean(self, t: Floats, columns: Floats) -> Floats:
        """Return the regression and the level; later, with what is left of the last error."""
        level = np.interp(t, np.linspace(0, 1, len(self.levels)), self.levels)
        later = self.slope * np.maximum(t - 1, 0) + self._left(t) @ self.errors
        return columns @ self.coef + level + later

    def passing_variance(self, t: Floats) -> Floats:
        """Return the variance of the passing noise about `mean`."""
        return (1 - self._left(t) ** 2) @ self.passing

    def _left(self, t: Floats) -> Floats:
        return np.exp(-np.where(t > 1 + 1e-12, t - 1, np.inf)[:, None] / self.memories)


class Posterior:
    """The forms of the noise and of the level, each with its probability given some rows.

    Attributes
    ----------
    forecast : Forecast
    deviance : float
        Minus twice the log marginal likelihood, to compare other columns for the same rows.
    wandering : float
        The probability that the level is not constant.
    """

    def __init__(self, rows: Rows) -> None:
        n, p = rows.columns.shape
        n_steps = int(np.count_nonzero(np.diff(rows.t)))
        self._n_cells = cells = int(np.clip(n_steps, 1, _MAX_CELLS))
        self._memories, self._shares, chances = _noises(max(n_steps, 1))
        # What least squares leaves is fitted instead of y, so that no digits cancel.
        start = least_squares(rows.columns, rows.y, rows.w)
        rises = np.clip(rows.t[:, None] * cells - np.arange(cells), 0, 1)
        table = np.column_stack([rows.columns, rises, rows.y - rows.columns @ start])
        priors, self._free = _precisions(cells), n - p
        noises = zip(self._memories, self._shares, strict=True)
        grams, volumes = zip(*(_gram(rows, table, *noise) for noise in noises), strict=True)
        ridge = np.concatenate([np.full(p, _VAGUE), np.zeros(cells), [n * rows.resolution**2, 0]])
        self._grams, self._priors = np.array(grams) + np.diag(ridge), priors

        squares, volume = np.swapaxes([_evidence(gram, priors) for gram in self._grams], 0, 1)
        volume += np.array(volumes)[:, None] - 2 * np.log(np.outer(chances, _CHANCES))
        if rows.least_white:  # Weight each form by the chance that its white noise reaches this.
            reach = chdtr(self._free, squares * (1 - self._shares)[:, None] / rows.least_white)
            volume -= 2 * np.log(np.maximum(reach, _UNDERDISPERSED))
        self.deviance = float(-2 * logsumexp(-(n * np.log(squares) + volume) / 2))
        chance = softmax(-(self._free * np.log(squares) + volume) / 2)
        self.wandering, self._squares = float(chance[:, 1:].sum()), squares
        # Each form gets a share of the draws equal to its chance. One that gets none is dropped.
        picks = chance.cumsum().searchsorted((np.arange(N_DRAWS) + 0.5) / N_DRAWS)
        self._picks = np.unravel_index(picks, chance.shape)
        forms, counts = np.unique(self._picks, axis=1, return_counts=True)
        self._forms = [
            (noise, level, count, *self._given(noise, level, start))
            for noise, level, count in zip(*forms, counts, strict=True)
        ]
        self.forecast = self._mean()

    def paths(
        self, t: Floats, columns: Floats, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yield, for each of some later rows, `N_DRAWS` draws of three things.

        They are y without its white noise, the variance of that noise at a weight of 1, and the
        variance that the passing noise has gained since the history.
        """
        (noise, level), p = self._picks, columns.shape[1]
        variance = self._squares[noise, level] / rng.chisquare(self._free, N_DRAWS)
        shocks = rng.standard_normal((len(self._grams[0]) - 1, N_DRAWS)) * np.sqrt(variance)
        drawn, used = np.empty_like(shocks), 0
        for i, _, count, mean, root in self._forms:
            own, used = slice(used, used + count), used + count
            drawn[:, own] = mean[:, None] + self._deviations(i, root, shocks[:, own])
        coef, rises, error = drawn[:p], drawn[p:-1], drawn[-1]
        levels = _future_levels(rises, variance * _SIZES[level], _TURNS[level], t, rng)
        passing, rates = variance * self._shares[noise], 1 / self._memories[noise]
        white, gained = variance - passing, np.zeros(N_DRAWS)
        for step, row, value in zip(np.diff(t, prepend=1.0), columns, levels, strict=True):
            kept = np.exp(-step * rates)
            fresh = passing * (1 - kept**2)
            error = kept * error + np.sqrt(fresh) * rng.standard_normal(N_DRAWS)
            gained = kept**2 * gained + fresh
            yield row @ coef + value + error, white, gained

    def _given(self, noise: int, level: int, start: Floats) -> tuple[Floats, Floats]:
        """Return one form's posterior mean of the coefficients, the rises and the last error.

        With it comes the Cholesky factor of the precision of the first two.
        """
        gram, p = self._grams[noise], len(start)
        precision = gram[:-2, :-2].copy()
        precision[p:, p:] += self._priors[level]
        root = np.linalg.cholesky(precision)
        coef = cho_solve((root, True), gram[:-2, -2], check_finite=False)
        error = gram[-1, -2] - gram[-1, :-2] @ coef
        coef[:p] += start
        return np.append(coef, error), root

    def _deviations(self, noise: int, root: Floats, shocks: Floats) -> Floats:
        """Turn independent shocks into deviations from the mean of `_given`."""
        gram = self._grams[noise]
        coef = solve_triangular(root, shocks[:-1], lower=True, trans="T", check_finite=False)
        unknown = np.sqrt(max(self._shares[noise] - gram[-1, -1], 0.0))
        return np.vstack([coef, unknown * shocks[-1] - gram[-1, :-2] @ coef])

    def _mean(self) -> Forecast:
        noise, level, counts, means, _ = map(np.array, zip(*self._forms, strict=True))
        chance, cells, n_noises = counts / N_DRAWS, self._n_cells, len(self._shares)
        variance, mean = chance * self._squares[noise, level] / self._free, chance @ means
        return Forecast(
            coef=mean[: -cells - 1],
            levels=np.append(0.0, mean[-cells - 1 : -1].cumsum()),
            slope=float((chance * _TURNS[level]) @ means[:, -2] * cells),
            memories=self._memories,
            errors=np.bincount(noise, chance * means[:, -1], n_noises).astype(np.float64),
            passing=np.bincount(noise, variance, n_noises) * self._shares,
            white=float(variance @ (1 - self._shares[noise])),
        )


def _noises(n_steps: int) -> tuple[Floats, Floats, Floats]:
    """Return the memory, the passing share and the prior chance of each form of the noise.

    The first is white. The others start at a correlation of 0.3, and reach at least 0.7.
    """
    longest = max(_LONGEST_MEMORY * n_steps, 3.0)
    memories = np.geomspace(0.8, longest, min(int(np.log2(longest)) + 2, 7)) / n_steps
    count = len(memories) * len(_SHARES)
    return (
        np.append(memories[0], np.repeat(memories, len(_SHARES))),
        np.append(0.0, np.tile(_SHARES, len(memories))),
        np.append(0.5, np.full(count, 0.5 / count)),
    )


def _shock_variances(sizes: Floats, turns: Bools, cells: int) -> Floats:
    """Return the variance of a cell's rise or, where the slope wanders, of the change in it."""
    return sizes * np.where(turns, 3 / cells**3, 1 / cells)


def _precisions(cells: int) -> Floats:
    """Return the prior precision of the cells' rises, for each form of the level."""
    changes = np.eye(cells) - np.eye(cells, k=-1)
    shapes = np.where(_TURNS[:, None, None], changes.T @ changes, np.eye(cells))
    return shapes / _shock_variances(_SIZES, _TURNS, cells)[:, None, None]


def _gram(rows: Rows, table: Floats, memory: float, share: float) -> tuple[Floats, float]:
    """Return ``table.T @ inv(S) @ table`` and ``log det S``, where S is the noise's covariance.

    The table gets a last column: the covariance with the passing error at time 1. Taking from each
    row what AR(1) carries over from the one before leaves a covariance with three diagonals.
    """
    kept, white = np.exp(-np.diff(rows.t) / memory), (1 - share) / rows.w
    diagonal = white + np.append(share, share * (1 - kept**2) + kept**2 * white[:-1])
    root = cholesky_banded([diagonal, np.append(-kept * white[:-1], 0.0)], lower=True)
    left = np.column_stack([table / rows.spread[:, None], share * np.exp((rows.t - 1) / memory)])
    left[1:] -= kept[:, None] * left[:-1]
    whitened = dtbtrs(root, left, uplo="L")[0]
    return whitened.T @ whitened, 2 * float(np.log(root[0]).sum())


def _evidence(gram: Floats, priors: Floats) -> tuple[Floats, Floats]:
    """Return, for each prior of the level, the residual squares and the log determinants."""
    p = len(gram) - priors.shape[1] - 2
    root = np.linalg.cholesky(gram[:p, :p])
    explained = solve_triangular(root, gram[:p, p:-1], lower=True, check_finite=False)
    rest = np.tile(gram[p:-1, p:-1] - explained.T @ explained, (len(priors), 1, 1))
    rest[:, :-1, :-1] += priors
    pivots = np.linalg.cholesky(rest).diagonal(axis1=1, axis2=2) ** 2
    # The determinant of a prior is that of its shocks: its last diagonal entry, to the nth power.
    of_level = np.log(pivots[:, :-1] / priors[:, -1:, -1]).sum(axis=1)
    return pivots[:, -1], of_level + np.log(root.diagonal() ** 2 / _VAGUE).sum()


def _future_levels(
    rises: Floats, sizes: Floats, turns: Bools, t: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """Continue each draw of the level, cell by cell, and yield it at some ascending times."""
    cells = len(rises)
    ahead, deviation = (t - 1) * cells, np.sqrt(_shock_variances(sizes, turns, cells))
    width = max(ahead[-1] / _MAX_FUTURE_CELLS, 1.0)
    level, slope, edge = rises.sum(axis=0), rises[-1], 0.0
    for place in ahead:
        while place > edge + 1e-9 or not edge:
            shock = deviation * rng.standard_normal(N_DRAWS)
            slope = np.where(turns, slope + shock * np.sqrt(width), shock / np.sqrt(width))
            level, edge = level + slope * width, edge + width
        yield level - slope * (edge - place)
