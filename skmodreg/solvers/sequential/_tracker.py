"""A regression with AR(1) errors that goes on learning: an extended Kalman filter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..._stats import Deviance, Noise, innovations, robust_scale
from ..._typing import Floats

#: Misses are taken as Student's t with these degrees of freedom, the usual choice for a robust fit
#: (Lange, Little and Taylor 1989). It costs normal noise about 1% of its information.
_TAILS = 4
#: The size and the correlation of the noise are estimated from about this many recent values.
MEMORY = 200
#: After a change, the old estimate of that size has the weight of only this many values.
_MEMORY_KEPT = 8
#: Noise that has grown by this factor is estimated anew. The usual updates follow smaller growth.
_GROWN = 2
#: Rounding errors are below this share of the level.
_ROUNDING = 1e-10
#: Just short of a random walk, whose level would be undefined.
MAX_CORRELATION = 0.995
#: Counts are given the variance of at least half an event, as rounded values are.
LEAST_VARIANCE = 0.25


def normal_score(miss: Any) -> Any:
    """Map Student's t of variance 1 to a standard normal, by Wallace's (1959) approximation."""
    factor = (8 * _TAILS + 1) / (8 * _TAILS + 3)
    size = np.minimum(np.abs(miss), 1e100)
    return np.sign(miss) * factor * np.sqrt(_TAILS * np.log1p(size**2 / (_TAILS - 2)))


def fit_scale(misses: Floats, n_free: float, least: float) -> float:
    """Return the scale at which the squares of the scores sum to `n_free`."""
    scale = max(float(np.sqrt(misses @ misses / n_free)), least)
    for _ in range(20):
        scale = max(scale * np.linalg.norm(normal_score(misses / scale)) / np.sqrt(n_free), least)
    return float(scale)


def working(loss: Deviance | None, y: Any, link: Any) -> tuple[Any, Any]:
    """Return the Pearson residuals, and by how much each falls as the link rises by 1."""
    if loss is None:
        return y - link, np.ones_like(link)
    deviation = np.sqrt(np.maximum(loss.variance(link), LEAST_VARIANCE))
    return loss.excess(y, link) / deviation, deviation


@dataclass(frozen=True)
class Row:
    """A time in usual steps, its value, and the calendar's columns there."""

    t: float
    y: float
    calendar: Floats


@dataclass(frozen=True)
class Miss:
    """How a row differs from its prediction.

    Attributes
    ----------
    size : float
        In standard errors of the prediction.
    link : float
        The trend plus the season.
    center, deviation : float
        The prediction, which is `link` plus the part of the last error that carries over, and its
        standard error.
    weights : ndarray of shape (2,)
        The derivatives of ``size * scale`` by the last value and by this one, on the link's scale.
    gradient : ndarray
        Its derivatives by the coefficients, negated.
    """

    size: float
    link: float
    center: float
    deviation: float
    weights: Floats
    gradient: Floats


@dataclass
class Tracker:
    """The state of the filter after the values so far.

    Attributes
    ----------
    loss : Deviance or None
        The loss, if the values are counts.
    coef : ndarray
        The level at `origin`, the slope, the calendar's coefficients, and last the correlation.
    covariance : ndarray
        That of `coef`, where all but the correlation are in units of `scale`.
    scale, least_scale : float
        The deviation of an innovation, and a floor for it.
    n_seen : float
        The number of values behind `scale`.
    last : Row
    origin : float
    """

    loss: Deviance | None
    coef: Floats
    covariance: Floats
    scale: float
    least_scale: float
    n_seen: float
    last: Row
    origin: float

    @property
    def rho(self) -> float:
        """The correlation of the noise over one step."""
        return float(self.coef[-1])

    def design(self, rows: list[Row]) -> Floats:
        """Return the regressors of some rows."""
        return np.array([[1.0, row.t - self.origin, *row.calendar] for row in rows])

    def miss(self, row: Row) -> Miss:
        """Compare a later row with its prediction."""
        design = self.design([self.last, row])
        link = design @ self.coef[:-1]
        errors, slopes = working(self.loss, np.array([self.last.y, row.y]), link)
        carried, precision = Noise(self.rho).filter(np.array([self.last.t, row.t]))[1]
        whiten = np.array([-carried, 1.0]) * np.sqrt(precision)
        by_correlation = errors[0] / self.scale if row.t - self.last.t < 1.5 else 0.0
        gradient = np.append(whiten * slopes @ design, by_correlation)
        spread = np.sqrt(1 + max(gradient @ self.covariance @ gradient, 0.0))
        weights = whiten * slopes / spread
        return Miss(
            float(whiten @ errors / spread / self.scale),
            float(link[1]),
            float(link[1] + carried * errors[0] / slopes[1]),
            float(self.scale / weights[1]),
            weights,
            gradient / spread,
        )

    def learn(self, row: Row, miss: Miss) -> Floats:
        """Update the state with a row's score, and return the Kalman gain per unit of its miss."""
        gain, score = self.covariance @ miss.gradient, normal_score(miss.size)
        self.covariance = self.covariance - np.outer(gain, gain)
        if self.covariance[-1, -1]:  # The correlation may drift, unless the user has given it.
            self.covariance[-1, -1] += 1 / MEMORY**2
        self.coef = self.coef + gain * score * np.append(np.full(len(gain) - 1, self.scale), 1.0)
        self.coef[-1] = min(max(self.coef[-1], 0.0), MAX_CORRELATION)
        self.n_seen, self.last = min(self.n_seen + 1, MEMORY), row
        self._set_scale(self.scale * np.sqrt(1 + (score**2 - 1) / self.n_seen))
        return gain * (score / miss.size if miss.size else 1.0)

    def relearn_scale(self, rows: list[Row]) -> bool:
        """Take the size of the noise from some rows, if it has clearly grown. Tell whether it has.

        Successive differences show that size whatever the level and the slope. Their median size
        decides, so a spike or another jump is not taken for noise.
        """
        y, link = np.array([row.y for row in rows]), self.design(rows) @ self.coef[:-1]
        steps = np.diff(working(self.loss, y, link)[0]) * np.sqrt((1 + self.rho) / 2)
        if has_grown := bool(robust_scale(steps) > _GROWN * self.scale):
            self.scale = fit_scale(steps - np.median(steps), len(steps) - 1, self.scale)
        return has_grown

    def fit_change(
        self, rows: list[Row], columns: Floats, precisions: list[float]
    ) -> tuple[Floats, Floats]:
        """Fit further columns to some rows, with the filter's level and slope as a prior.

        The first row serves only as the lag of the second. The new coefficients have priors at 0,
        with these `precisions`.
        Return the moves of the level and the slope, the new coefficients, and their covariance.
        """
        t, y = np.array([(row.t, row.y) for row in rows]).T
        table, known = Noise(self.rho).filter(t), self.design(rows)
        offset, columns = known @ self.coef[:-1], np.hstack([known[:, :2], columns])
        sizes, axes = np.linalg.eigh(self.covariance[:2, :2])
        root = block_diag(axes * np.sqrt(sizes.clip(0)), np.eye(len(precisions)))
        link = y if self.loss is None else self.loss.start(y, np.ones(len(y)))
        for _ in range(4):  # Iteratively reweighted least squares.
            errors, slopes = working(self.loss, y, link)
            design = innovations(table, (columns @ root).T * slopes)[:, 1:]
            target = innovations(table, errors + (link - offset) * slopes)[1:]
            inverse = np.linalg.inv(design @ design.T + np.diag([1.0, 1.0, *precisions]))
            coef = root @ inverse @ design @ target
            link = offset + columns @ coef
        return coef, root @ inverse @ root.T

    def restart(self, rows: list[Row], likely_turn: float) -> float:
        """Learn a new line from the rows since a change, and return its level at the last.

        `likely_turn` is the deviation of a prior for the change of slope.
        """
        since = np.array([row.t for row in rows]) - rows[-1].t
        line = np.column_stack([np.ones(len(rows)), since])
        line[0] = 0.0
        precision = (self.scale / max(likely_turn, 1e-6 * self.scale)) ** 2
        moves, covariance = self.fit_change(rows, line, [0.0, precision])
        to_last = np.array([[1.0, rows[-1].t - self.origin, 1.0, 0.0], [0.0, 1.0, 0.0, 1.0]])
        moves[:2] += self.coef[:2]
        self.coef = np.append(to_last @ moves, self.coef[2:])
        self.covariance = block_diag(to_last @ covariance @ to_last.T, self.covariance[2:, 2:])
        self.origin, self.n_seen = rows[-1].t, min(self.n_seen, _MEMORY_KEPT)
        self._set_scale(self.scale)
        return float(self.coef[0])

    def _set_scale(self, scale: float) -> None:
        self.scale = max(scale, self.least_scale, _ROUNDING * abs(self.coef[0]))
