"""The coefficients of given changes under given noise: generalised least squares.

For counts it is repeated on the working response, which solves the generalised estimating
equations of Liang and Zeger (1986). Under independent noise those are the likelihood's own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._stats import Deviance, TimeGroups, fit_glm, innovations, solve_normal
from ..._typing import Floats, Ints
from ..chain import END, KIND, START, WeightedSeries
from ..structural import Sample
from ._kinds import KINDS

#: The least working weight. Where a segment has no events, its fitted counts end about here.
_MIN_WEIGHT = 1e-10
#: Counts are refitted until a step promises to lower the deviance by less than this.
ROUGH, CLOSE = 1e-2, 1e-9
#: A quadratic says little of the deviance this far from where it was taken, on the link's scale.
_REACH = 3.0
#: Counts are refitted on a dense design only if it has no more values than this.
_MAX_DENSE = 5_000_000


@dataclass(frozen=True, eq=False)
class Regression:
    """A trend and the covariates' effect.

    Attributes
    ----------
    sample : Sample
    changes : ndarray of shape (k, CHANGE_WIDTH)
    is_flat : bool
        Whether the first line was given no slope.
    trend : ndarray of shape (n_times,)
    slopes : ndarray of shape (k + 1,)
        Before the first change, and after each.
    coef : ndarray of shape (p,)
    net : WeightedSeries
        What the trend was fitted to: each time's mean, less the covariates' effect.
    """

    sample: Sample
    changes: Ints
    is_flat: bool
    trend: Floats
    slopes: Floats
    coef: Floats
    net: WeightedSeries

    @cached_property
    def link(self) -> Floats:
        """The fitted value of each row, on the scale of the link."""
        trend = self.sample.groups.repeat(self.trend)
        return trend + self.sample.covariates @ self.coef if len(self.coef) else trend

    @cached_property
    def stand_in(self) -> WeightedSeries:
        """The series on which other changes are tried.

        Counts that are fitted as 0 have no working weight, and so no say. They get that of a
        small mean instead.
        """
        sample, loss = self.sample, self.sample.loss
        if not isinstance(loss, Deviance):
            return self.net
        centre, own = loss.constant(sample.y, sample.w), loss.start(sample.y, sample.w)
        low, high = np.minimum(own, centre) - _REACH, np.maximum(own, centre) + _REACH
        z, groups = working_response(sample, self.link.clip(low, high))
        net = groups.means(z - sample.covariates @ self.coef)
        return WeightedSeries(sample.times, net, np.sqrt(groups.totals))


def regress(
    sample: Sample,
    changes: Ints,
    is_flat: bool,
    noise: Floats,
    within: float = 1.0,
    near: Floats | None = None,
    tolerance: float = ROUGH,
) -> Regression:
    """Fit some changes under a `Noise.filter` and a `Noise.within`.

    For counts, a link that is `near` the result saves steps.
    """
    loss = sample.loss
    if not isinstance(loss, Deviance):
        return _least_squares(sample, sample.y, sample.groups, changes, is_flat, noise, within)
    link = own = loss.start(sample.y, sample.w)
    if near is not None:
        link = near if tolerance < ROUGH else near.clip(own - _REACH, own + _REACH)
    for _ in range(30 if tolerance >= ROUGH else 100):
        z, groups = working_response(sample, link)
        fit = _least_squares(sample, z, groups, changes, is_flat, noise, within)
        step = fit.link - link
        if groups.w @ step**2 < tolerance:
            break
        link = link + step / max(1.0, float((np.abs(step) / (_REACH + np.abs(link - own))).max()))
    else:  # The equations have no root within reach, as at a spike.
        return _safeguarded(fit)
    constant = loss.value(sample.y, loss.constant(sample.y, sample.w), sample.w)
    is_sound = loss.value(sample.y, fit.link, sample.w) <= constant * (1 + 1e-9) + tolerance
    return fit if is_sound else _safeguarded(fit)


def is_small(fit: Regression) -> bool:
    """Tell whether `maximum_likelihood` has room for its dense design."""
    return len(fit.sample.y) * (2 * len(fit.changes) + len(fit.coef)) <= _MAX_DENSE


def _safeguarded(fit: Regression) -> Regression:
    return maximum_likelihood(fit)[0] if is_small(fit) else fit


def maximum_likelihood(fit: Regression) -> tuple[Regression, bool]:
    """Refit counts as independent by a safeguarded method; tell whether that has converged."""
    sample, t, p = fit.sample, fit.sample.times, len(fit.coef)
    assert isinstance(sample.loss, Deviance)
    columns = design(t, fit.changes, fit.is_flat)
    table = np.hstack([sample.covariates, sample.groups.repeat(columns)])
    glm = fit_glm(table, sample.y, sample.w, sample.loss, fit.link)
    # The slope of a line is the trend's derivative by time, which is linear in the coefficients.
    coef, slopes = iter(glm.coef[p + 1 :]), [0.0]
    slopes[0] = 0.0 if fit.is_flat else next(coef)
    for start, end, _, kind, _ in fit.changes.tolist():
        sizes = [next(coef) for _ in KINDS[kind].columns(t[:1], t[start], t[end])]
        slopes.append(slopes[-1] + (0.0 if KINDS[kind].keeps_slope else sizes[-1]))
    parts = columns @ glm.coef[p:], np.array(slopes), glm.coef[:p]
    return Regression(sample, fit.changes, fit.is_flat, *parts, fit.net), glm.converged


def design(t: Floats, changes: Ints, is_flat: bool) -> Floats:
    """Return the trend's regressors at the distinct times."""
    columns = [np.ones(len(t))] + [t] * (not is_flat)
    for change in changes:
        columns += KINDS[change[KIND]].columns(t, t[change[START]], t[change[END]])
    return np.column_stack(columns)


def working_response(sample: Sample, link: Floats) -> tuple[Floats, TimeGroups]:
    """Return the target and the weights of a Newton step for counts."""
    loss = sample.loss
    assert isinstance(loss, Deviance)
    weights = loss.working_weights(sample.y, link, sample.w, _MIN_WEIGHT)
    residuals = loss.working_residuals(sample.y, link, sample.w, weights)
    return link + residuals, TimeGroups(weights, sample.groups.starts)


def time_errors(sample: Sample, link: Floats) -> tuple[Floats, float]:
    """Return each time's standardised error, and the loss of its rows' scatter about that.

    For counts the error is the deviance residual of the time's total.
    """
    y, w, groups, loss = sample.y, sample.w, sample.groups, sample.loss
    if not isinstance(loss, Deviance):
        means = groups.means(y - link)
        scatter = w @ (y - link - groups.repeat(means)) ** 2 if groups.has_repeats else 0.0
        return means * np.sqrt(groups.totals), float(scatter)
    if not groups.has_repeats:
        return loss.signed_roots(y, link, w), 0.0
    mean = groups.means(loss.mean(link)).clip(1e-300, loss.upper * (1 - 1e-16))
    errors = loss.signed_roots(groups.means(y), loss.link.forward(mean), groups.totals)
    return errors, max(loss.value(y, link, w) - float(errors @ errors), 0.0)


def whitened_loss(fit: Regression, noise: Floats, within: float = 1.0) -> float:
    """Return the sum of the squared innovations under a filter, and of the scatter within times."""
    errors, scatter = time_errors(fit.sample, fit.link)
    left = innovations(noise, errors)
    return float(left @ left) + scatter / within


def _least_squares(
    sample: Sample,
    z: Floats,
    groups: TimeGroups,
    changes: Ints,
    is_flat: bool,
    noise: Floats,
    within: float,
) -> Regression:
    """Take the trend out of z and of each covariate, and regress what is left (Frisch-Waugh)."""
    t, roots = sample.times, np.sqrt(groups.totals)
    if not sample.covariates.size:
        net = WeightedSeries(t, np.ascontiguousarray(groups.means(z)), roots)
        trends, slopes = net.trends(net.y[None], changes, is_flat, noise)
        return Regression(sample, changes, is_flat, trends[0], slopes[0], np.empty(0), net)
    columns = np.empty((1 + sample.covariates.shape[1], len(z)))
    columns[0], columns[1:] = z, sample.covariates.T
    means = np.ascontiguousarray(groups.means(columns.T).T)
    trends, slopes = WeightedSeries(t, means[0], roots).trends(means, changes, is_flat, noise)
    left = innovations(noise, (means - trends) * roots)
    gram = left @ left.T
    if groups.has_repeats:
        scatter = columns - groups.repeat(means.T).T
        gram += (scatter * groups.w) @ scatter.T / within
    # A covariate that the changes span is left as rounding error, and gets the coefficient 0.
    gram.flat[:: len(gram) + 1] += 1e-18 * groups.w.sum()
    mix = np.append(1.0, -solve_normal(gram[1:, 1:], gram[0, 1:]))
    net = WeightedSeries(t, mix @ means, roots)
    return Regression(sample, changes, is_flat, mix @ trends, mix @ slopes, -mix[1:], net)
