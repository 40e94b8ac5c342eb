"""The losses for counts. A fit is on the scale of the link, and y is a rate or a share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, xlogy

from .._typing import Floats
from ._loss import Loss

#: Beyond this a mean is 0 or 1 for all purposes, and its variance would underflow.
_MAX_LINK = 200.0


class Deviance(Loss):
    """The deviance of a generalised linear model with its canonical link.

    The weights are exposures or numbers of trials, so their scale matters.
    """

    power = 0

    @abstractmethod
    def mean(self, link: Floats | float) -> Floats:
        """Invert the link."""

    @abstractmethod
    def variance(self, link: Floats | float) -> Floats:
        """Return the variance of y at a weight of 1, which is also the slope of `mean`."""

    @abstractmethod
    def terms(self, y: Floats, link: Floats | float) -> Floats:
        """Return each row's deviance at a weight of 1."""

    @abstractmethod
    def start(self, y: Floats, w: Floats) -> Floats:
        """Return the link of y, moved by half a count so that it is finite."""

    def value(self, y: Floats, fitted: Floats | float, w: Floats) -> float:
        """Return the deviance."""
        return max(float(w @ self.terms(y, fitted)), 0.0)

    def working_weights(self, y: Floats, fitted: Floats | float, w: Floats, floor: float) -> Floats:
        """Return the weights of a Newton step, none of them below `floor`."""
        return np.maximum(w * self.variance(fitted), floor)

    def working_residuals(self, y: Floats, link: Floats, w: Floats, weights: Floats) -> Floats:
        """Return what a Newton step fits by least squares with the working `weights`."""
        return w * (y - self.mean(link)) / weights

    def signed_roots(self, y: Floats, link: Floats, w: Floats) -> Floats:
        """Return the deviance residuals, which are nearer to normal than Pearson's."""
        return np.sign(y - self.mean(link)) * np.sqrt(w * np.maximum(self.terms(y, link), 0.0))


@dataclass(frozen=True)
class PoissonDeviance(Deviance):
    """For rates of events, with the log link."""

    title = "Poisson deviance"

    def mean(self, link: Floats | float) -> Floats:
        """Return the rate."""
        return np.exp(np.minimum(link, _MAX_LINK))

    def variance(self, link: Floats | float) -> Floats:
        """Return the rate."""
        return self.mean(link)

    def terms(self, y: Floats, link: Floats | float) -> Floats:
        """Return each row's deviance at an exposure of 1."""
        return 2 * (xlogy(y, y) - y * link - y + self.mean(link))

    def start(self, y: Floats, w: Floats) -> Floats:
        """Return the logarithm of the rate with half an event more."""
        return np.log(y + 0.5 / w)


@dataclass(frozen=True)
class BinomialDeviance(Deviance):
    """For shares of successes, with the logit link."""

    title = "Binomial deviance"

    def mean(self, link: Floats | float) -> Floats:
        """Return the probability."""
        return expit(link)

    def variance(self, link: Floats | float) -> Floats:
        """Return ``p (1 - p)``."""
        return expit(link) * expit(-link)

    def terms(self, y: Floats, link: Floats | float) -> Floats:
        """Return each row's deviance for one trial."""
        return 2 * (xlogy(y, y) + xlogy(1 - y, 1 - y) - y * link + np.logaddexp(0.0, link))

    def start(self, y: Floats, w: Floats) -> Floats:
        """Return the logit of the share with half a success and half a failure more."""
        return logit((w * y + 0.5) / (w + 1))


DEVIANCES: dict[str, Deviance] = {"poisson": PoissonDeviance(), "binomial": BinomialDeviance()}
