"""The noise about a trend: its correlation, its size, and where that size changes."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from .._typing import Floats


@dataclass(frozen=True)
class Noise:
    """A first-order autoregression in continuous time, whose innovations may change in size.

    Each error is a share of the previous one plus an independent *innovation*. Over a gap of g
    usual steps that share is ``rho ** g``, and the innovation is the larger for it. A shorter step
    counts as a usual one, so two close times are not forced to have the same error.

    Errors are those of distinct times, each multiplied by the root of its weight.

    Another noise model is a subclass in `NOISES`. It overrides `factors_at` or `filter`, counts
    its parameters in `n_params`, and has a `trait`.

    Attributes
    ----------
    rho : float
        The correlation over one usual step.
    step : float
        The usual step.
    variance : float
        That of an innovation over a usual step, where `factors` is 1. For counts, the dispersion.
    edges : ndarray of shape (k,)
        The last time of each stretch of constant spread, except for the last stretch.
    factors : ndarray of shape (k + 1,)
        What the variance is multiplied by in each stretch.
    within : float
        The variance of the rows of one time about their mean, as a share of `variance`. It is
        below 1 where those rows share an error.
    """

    #: What sets a subclass apart, in words that can follow "noise".
    trait: ClassVar[str] = ""

    rho: float = 0.0
    step: float = 1.0
    variance: float = 1.0
    edges: Floats = field(default_factory=lambda: np.empty(0))
    factors: Floats = field(default_factory=lambda: np.ones(1))
    within: float = 1.0

    @classmethod
    def independent(cls, t: Floats) -> Self:
        """Return independent noise of variance 1 on some distinct times."""
        return cls(step=float(np.median(np.diff(t))) if len(t) > 1 else 1.0)

    @property
    def n_params(self) -> int:
        """The number of parameters beside the variance and the changes of spread."""
        return int(self.rho != 0)

    @property
    def is_plain(self) -> bool:
        """Whether it is independent and of one size, so that least squares suits it."""
        return not (self.n_params or len(self.edges))

    @property
    def deviations(self) -> Floats:
        """The standard deviation of the errors in each stretch."""
        return np.sqrt(self.variance * self.factors / (1 - self.rho**2))

    def with_rho(self, rho: float) -> Self:
        """Return this noise with another correlation."""
        return replace(self, rho=float(rho))

    def factors_at(self, t: Floats) -> Floats:
        """Return what the variance is multiplied by at some times."""
        return self.factors[self.edges.searchsorted(t)]

    def filter(self, t: Floats) -> Floats:
        """Return a row for each time: the share carried over, and the innovation's precision.

        That precision is in units of ``1 / variance``. Nothing is carried to the first time.
        """
        table = np.zeros((len(t), 2))
        if self.rho:
            table[1:, 0], steps = self.rho, (t[1:] - t[:-1]) / self.step
            if len(gaps := np.flatnonzero(steps > 1 + 1e-6)):
                table[gaps + 1, 0] *= abs(self.rho) ** (steps[gaps] - 1)
        table[:, 1] = (1 - self.rho**2) / (1 - table[:, 0] ** 2) / self.factors_at(t)
        return table

    def whiten(self, t: Floats, errors: Floats) -> Floats:
        """Turn errors, or each row of a table of them, into innovations of equal variance."""
        return innovations(self.filter(t), errors)

    def log_likelihood(self, t: Floats, errors: Floats) -> float:
        """Return the normal log likelihood of some errors."""
        table = self.filter(t)
        squares = innovations(table, errors) ** 2 / self.variance
        return -0.5 * float(np.sum(squares + np.log(2 * np.pi * self.variance / table[:, 1])))

    def simulate(self, t: Floats, shocks: Floats) -> Floats:
        """Return the errors that independent shocks of variance 1 give; a row for each row."""
        from scipy.linalg.lapack import dtbtrs

        carried, precision = self.filter(t).T
        band = np.array([np.ones(len(t)), np.append(-carried[1:], 0.0)])
        scaled = np.atleast_2d(shocks * np.sqrt(self.variance / precision))
        return dtbtrs(band, scaled.T, uplo="L", diag="U")[0].T.reshape(np.shape(shocks))

    def forecast(self, last: float, error: float, t: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance of later errors, given the one at the `last` time."""
        carried = abs(self.rho) ** np.maximum((t - last) / self.step, 1.0)
        signs = np.sign(self.rho) ** np.maximum(np.rint((t - last) / self.step), 1.0)
        variance = self.variance * self.factors_at(t) / (1 - self.rho**2)
        return signs * carried * error, variance * (1 - carried**2)


#: The noise models among which the criterion chooses, the simplest first.
NOISES: list[type[Noise]] = [Noise]


def innovations(table: Floats, errors: Floats) -> Floats:
    """Whiten errors, or each row of a table of them, by a `Noise.filter`."""
    left = errors.copy()
    left[..., 1:] -= table[1:, 0] * errors[..., :-1]
    return left * np.sqrt(table[:, 1])
