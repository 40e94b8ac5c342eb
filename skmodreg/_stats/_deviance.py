"""The losses for counts. A fit is on the scale of the link, and y is a rate or a share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit, xlogy

from .._typing import Floats
from ._loss import Loss

#: Beyond this a rate is infinite for all purposes, and its square would soon overflow.
_MAX_LINK = 200.0


@dataclass(frozen=True)
class Link:
    """The map from the mean of y to the scale on which a trend is straight, and its inverse."""

    name: str
    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]


def _identity(values: Any) -> Any:
    return values


def _finite_exp(values: Any) -> Any:
    return np.exp(np.minimum(values, 700.0))


LOG, LOGIT = Link("log", np.log, _finite_exp), Link("logit", logit, expit)
LINKS = {link.name: link for link in (Link("linear", _identity, _identity), LOG, LOGIT)}


class Deviance(Loss):
    """The deviance of a generalised linear model with its canonical link.

    The weights are exposures or numbers of trials, so their scale matters.

    Attributes
    ----------
    link : Link
        One of `LINKS`. Its name is that of the scale of the fit.
    upper : float
        The greatest value of y. The least is 0.
    family, ratio, events : str
        What a summary calls the distribution, a ratio of two levels, and the things counted.
    """

    power = 0
    link: Link
    upper: float
    family: str
    ratio: str
    events: str

    def mean(self, link: Floats | float) -> Floats:
        """Invert the link."""
        return self.link.inverse(np.minimum(link, _MAX_LINK))

    @abstractmethod
    def variance(self, link: Floats | float) -> Floats:
        """Return the variance of y at a weight of 1, which is also the slope of `mean`."""

    @abstractmethod
    def terms(self, y: Floats, link: Floats | float) -> Floats:
        """Return each row's deviance at a weight of 1."""

    @abstractmethod
    def start(self, y: Floats, w: Floats) -> Floats:
        """Return the link of y, moved by half a count so that it is finite."""

    @abstractmethod
    def quantiles(self, chance: Floats, mean: Floats, w: Floats, dispersion: float) -> Floats:
        """Return quantiles of y, whose variance is `dispersion` times that of the family."""

    def excess(self, y: Floats, link: Floats | float) -> Floats:
        """Return y less its mean."""
        return y - self.mean(link)

    def constant(self, y: Floats, w: Floats) -> float:
        """Return the link of the best constant; where that is infinite, a finite one near it."""
        total = w.sum(keepdims=True)
        mean = (w @ y) / total
        is_inside = 0 < mean[0] < self.upper
        return float((self.link.forward(mean) if is_inside else self.start(mean, total))[0])

    def value(self, y: Floats, fitted: Floats | float, w: Floats) -> float:
        """Return the deviance."""
        return max(float(w @ self.terms(y, fitted)), 0.0)

    def working_weights(self, y: Floats, fitted: Floats | float, w: Floats, floor: float) -> Floats:
        """Return the weights of a Newton step, none of them below `floor`."""
        return np.maximum(w * self.variance(fitted), floor)

    def working_residuals(self, y: Floats, link: Floats, w: Floats, weights: Floats) -> Floats:
        """Return what a Newton step fits by least squares with the working `weights`."""
        return w * self.excess(y, link) / weights

    def signed_roots(self, y: Floats, link: Floats, w: Floats) -> Floats:
        """Return the deviance residuals, which are nearer to normal than Pearson's."""
        return np.sign(self.excess(y, link)) * np.sqrt(w * np.maximum(self.terms(y, link), 0.0))


@dataclass(frozen=True)
class PoissonDeviance(Deviance):
    """For rates of events, with the log link."""

    title = "Poisson deviance"
    link, upper = LOG, np.inf
    family, ratio, events = "Poisson", "a rate ratio", "events"

    def variance(self, link: Floats | float) -> Floats:
        """Return the rate."""
        return self.mean(link)

    def terms(self, y: Floats, link: Floats | float) -> Floats:
        """Return each row's deviance at an exposure of 1, in a form in which no digits cancel."""
        is_zero = y == 0
        miss = np.minimum(link - np.log(y + is_zero), _MAX_LINK)
        return 2 * np.where(is_zero, np.exp(miss), y * (np.expm1(miss) - miss))

    def start(self, y: Floats, w: Floats) -> Floats:
        """Return the logarithm of the rate with half an event more."""
        return np.log(y + 0.5 / w)

    def quantiles(self, chance: Floats, mean: Floats, w: Floats, dispersion: float) -> Floats:
        """Return those of Poisson counts, or of negative binomial ones, over the exposure."""
        from scipy.stats import nbinom, poisson

        expected = np.maximum(w * mean, 1e-10)
        if dispersion > 1.01:
            return nbinom.ppf(chance, expected / (dispersion - 1), 1 / dispersion) / w
        return poisson.ppf(chance, expected) / w


@dataclass(frozen=True)
class BinomialDeviance(Deviance):
    """For shares of successes, with the logit link."""

    title = "Binomial deviance"
    link, upper = LOGIT, 1.0
    family, ratio, events = "binomial", "an odds ratio", "successes"

    def variance(self, link: Floats | float) -> Floats:
        """Return ``p (1 - p)``."""
        return expit(link) * expit(-link)

    def excess(self, y: Floats, link: Floats | float) -> Floats:
        """Return ``y - p``, with as many digits near 1 as near 0."""
        return y * expit(-link) - (1 - y) * expit(link)

    def terms(self, y: Floats, link: Floats | float) -> Floats:
        """Return each row's deviance for one trial."""
        surprise = np.log1p(np.exp(-np.abs(link))) + np.where(link > 0, 1 - y, -y) * link
        return 2 * (xlogy(y, y) + xlogy(1 - y, 1 - y) + surprise)

    def start(self, y: Floats, w: Floats) -> Floats:
        """Return the logit of the share with half a success and half a failure more."""
        return np.log((w * y + 0.5) / (w * (1 - y) + 0.5))

    def quantiles(self, chance: Floats, mean: Floats, w: Floats, dispersion: float) -> Floats:
        """Return those of the share in fewer trials, which has the larger variance."""
        from scipy.stats import binom

        trials = np.maximum(np.rint(w / dispersion), 1.0)
        return binom.ppf(chance, trials, mean.clip(1e-12, 1 - 1e-12)) / trials


DEVIANCES: dict[str, Deviance] = {"poisson": PoissonDeviance(), "binomial": BinomialDeviance()}
