"""The criterion: minus twice the log likelihood of the trend and the noise, plus a penalty.

With n values whose squared innovations sum to S, it is

    n log(S / n) + log det(R) + p log(n) + (penalties - log(m!)) n / (n - k - 1).

R is the covariance of the errors at an innovation variance of 1, and p counts the coefficients
whose place is not searched for. The m changes can be listed in m! orders, which are all one model.
The last factor is the `strictness`, since a short series is easily overfitted; k counts every
coefficient, and a half for each date.

For counts, S is that of the deviance residuals, and S / n is the dispersion, taken as at least 1.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._stats import Deviance, Noise, innovations, robust_scale
from ..._typing import Bools, Floats, Ints
from ..chain import BOTH, END, KIND, KNOWN, PENALTY, START, WeightedSeries
from ..structural import Sample
from ._criterion import MAX_SWEEPS, Scored, strictness
from ._regression import Regression, regress, time_errors
from ._space import SearchSpace

#: In units of log n, as for the kinds of change: a date costs 2, and a size or a value 1.
DATE_PENALTY = 2.0
#: The charge for a correlation, which is that of a one-sided test at 5%. The BIC's would favour
#: taking correlated noise for changes.
_NOISE_PENALTY = 2.71
#: A step this large on the scale of the link, a factor of 50, is a jump whatever draws it.
_LEAP = 4.0
#: Fits are remembered until they hold about this many values.
_MAX_REMEMBERED = 2_000_000


@dataclass(frozen=True, eq=False)
class Fit(Scored):
    """The changes of one series, on the times that were kept, with their `regression`.

    `noise_index` says which of the likelihood's noises it has, and `within` is as in `Noise`.
    """

    likelihood: "Likelihood"
    variance: float
    regression: Regression
    noise_index: int
    within: float

    @property
    def noise(self) -> Noise:
        """The noise about the fit."""
        noise = self.likelihood.noises[self.noise_index]
        return replace(noise, variance=self.variance, within=self.within)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Scores changes, given the outliers and the changes of spread.

    Attributes
    ----------
    whole : Sample
        All the rows.
    whole_space : SearchSpace
    kept : ndarray of shape (n_times,)
        False for an outlier. It counts as a value with a parameter of its own, and no innovation.
    noises : tuple of Noise
        Those to choose from. They share their changes of spread.
    detail : float
        What is added to each squared innovation.
    """

    whole: Sample
    whole_space: SearchSpace
    kept: Bools
    noises: tuple[Noise, ...]
    detail: float = 0.0
    _fits: dict[Any, Fit] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def sample(self) -> Sample:
        """The rows that are kept."""
        return self.whole.at_times(self.kept)

    @cached_property
    def space(self) -> SearchSpace:
        """The search space on those."""
        return self.whole_space.at_times(self.kept)

    @cached_property
    def filters(self) -> Floats:
        """The `Noise.filter` of each noise."""
        return np.array([noise.filter(self.sample.times) for noise in self.noises])

    @cached_property
    def log_n(self) -> float:
        """The unit of the penalties."""
        return math.log(max(len(self.whole.y), 2))

    @cached_property
    def kinds(self) -> Floats:
        """The kernels' table of the kinds."""
        return self.space.kind_table(self.log_n)

    @cached_property
    def variance_range(self) -> tuple[float, float]:
        """The least and the greatest variance. Single trials cannot be overdispersed."""
        sample, loss = self.whole, self.whole.loss
        if not isinstance(loss, Deviance):
            return sample.floor / len(sample.y), math.inf
        return 1.0, 1.0 if loss.upper == 1 and sample.w.max() <= 1 else math.inf

    @property
    def fits(self) -> list[Fit]:
        """Those that were scored lately."""
        return list(self._fits.values())

    def with_noises(self, *noises: Noise) -> Self:
        """Return the likelihood that chooses among other noises."""
        return replace(self, noises=noises)

    def fit(self, changes: Ints, is_flat: bool, near: Fit | None = None) -> Fit:
        """Score some changes. A similar fit of this likelihood saves time."""
        key = changes[:, :3].tobytes(), is_flat
        if key not in self._fits:
            if len(self._fits) * self.whole.covariates.shape[0] > _MAX_REMEMBERED:
                self._fits.clear()
            self._fits[key] = self._fit(changes, is_flat, near)
        return self._fits[key]

    def descend(
        self, fit: Fit, move: int, memory: float | None, price: float, rules: Ints, most: int
    ) -> Ints:
        """Run the kernels' local search, as `Criterion.descend` describes."""
        index = fit.noise_index if memory is None else int(memory * (len(self.noises) - 1))
        kinds, series, table = self.kinds.copy(), fit.regression.stand_in, self.filters[index]
        kinds[:, PENALTY] -= np.log(max(fit.size, 1))  # The derivative of log(m!).
        return series.revised(table, fit.changes, kinds, rules, price, move, MAX_SWEEPS, most)

    def may_hide(self, fit: Fit) -> bool:
        """Tell whether the noise is in doubt. It gets a `detail` once it has proved persistent."""
        return not self.detail

    def step_variances(self, line: Fit) -> tuple[float, float]:
        """Estimate the variance from the steps; and from their differences, if that gives less."""
        series = line.regression.stand_in
        steps = np.diff(series.y - line.regression.trend) * np.sqrt(self.filters[0, 1:, 1])
        steps /= np.hypot(1 / series.roots[1:], 1 / series.roots[:-1])
        variances = []
        for one in (steps, np.diff(steps) / 3**0.5):
            scale = max(robust_scale(one), float(np.abs(one).mean()) / 2)  # Most may be 0.
            variances.append(max(scale**2 + self.detail, self.variance_range[0]))
        return variances[0], min(variances)

    def affordable(self, fit: Fit, least: float) -> float:
        """Return how many changes could beat a fit, if they left only the `least` variance."""
        gain = fit.penalty + len(self.whole.y) * np.log(fit.variance / least)
        return gain / self.kinds[:, PENALTY].min()

    def is_exact(self, fit: Fit) -> bool:
        """Tell whether a fit leaves no more than rounding error."""
        return fit.variance <= self.variance_range[0] * (not self.sample.is_count)

    def deviances(self, losses: Floats, scatter: float) -> tuple[Floats, Floats, Floats]:
        """Return, for each noise, minus twice the log likelihood, the variance and `Noise.within`.

        `losses` are the sums of the squared innovations. The `scatter` of rows about the mean of
        their time gets a smaller variance of its own if that is worth a parameter.
        """
        (offsets, details), n, n_times = self._constants, len(self.whole.y), len(self.kept)
        losses = losses + details
        if n == n_times:
            deviance, variance = self._deviance(losses, n)
            return deviance + offsets, variance, np.ones(len(losses))
        scatter *= (n - n_times) / max(len(self.sample.y) - len(self.sample.times), 1)
        pooled, variance = self._deviance(losses + scatter, n)
        between, outer = self._deviance(losses, n_times)
        inside, inner = self._deviance(scatter, n - n_times)
        apart = between + inside + self.log_n
        is_shared = (outer > inner) & (apart < pooled)
        return (
            np.where(is_shared, apart, pooled) + offsets,
            np.where(is_shared, outer, variance),
            np.where(is_shared, np.maximum(inner / outer, 1e-6), 1.0),
        )

    def penalty(self, changes: Ints, is_flat: bool, excess: float = 1.0) -> tuple[float, float]:
        """Return the penalty, infinite if too few rows are left; and the factor on it.

        For counts, `excess` is the factor by which the deviance understates Pearson's dispersion.
        """
        (n_coef, searched), charges = self._given, self.kinds[:, PENALTY].tolist()
        n_plain, n_dates, size = 1 + (not is_flat) + self.whole.covariates.shape[1], 0, 0
        for start, end, resumes, kind, hold in changes.tolist():
            own = (end > start) + (not resumes)
            if hold == KNOWN:
                n_plain += own
            else:
                n_coef, n_dates, size = n_coef + own, n_dates + 1 + (end > start + 1), size + 1
                searched += charges[kind] + math.log(max(end - start, 1))
        n = len(self.whole.y)
        factor = strictness(n, n_plain + n_coef + n_dates / 2, excess)
        if size and n - n_plain - n_coef - n_dates < (2 if self.space.size is None else 0):
            return math.inf, factor
        return n_plain * self.log_n + factor * (searched - math.lgamma(size + 1)), factor

    def _fit(self, changes: Ints, is_flat: bool, near: Fit | None) -> Fit:
        """Estimate the coefficients and the noise, each in turn given the other."""
        sample, index, within, link = self.sample, 0, 1.0, None
        if near is not None and near.likelihood is self:
            index, within = near.noise_index, near.within
            link = near.regression.link if sample.is_count else None
        if not (sample.is_count or sample.covariates.size):
            series, scatter = self._plain
            scores = self.deviances(series.losses(changes, is_flat, self.filters), scatter)
            index = int(scores[0].argmin())
            regression = regress(sample, changes, is_flat, self.filters[index])
        else:
            for is_last in (False, False, True):
                regression = regress(sample, changes, is_flat, self.filters[index], within, link)
                scores, link = self._score(regression, index), regression.link
                best = int(scores[0].argmin())
                if is_last or (best == index and abs(scores[2][best] - within) < 0.2 * within):
                    break
                index, within = best, scores[2][best]
        deviance, variance, within = (float(values[index]) for values in scores)
        penalty = self.penalty(_as_charged(regression, self.space), is_flat, _excess(regression))
        scored = changes, is_flat, self.noises[index].rho, variance, deviance, *penalty
        return Fit(self, *scored, regression, index, within)

    def _score(self, regression: Regression, index: int) -> tuple[Floats, Floats, Floats]:
        """Return `deviances`: exact for the noise of a regression, and rough for the others."""
        losses = regression.net.losses(regression.changes, regression.is_flat, self.filters)
        if not (self.sample.is_count or self.sample.groups.has_repeats):
            return self.deviances(losses, 0.0)
        errors, scatter = time_errors(self.sample, regression.link)
        if self.sample.is_count:
            own = innovations(self.filters[index], errors)
            losses = (losses + 1e-12) / (losses[index] + 1e-12) * (own @ own)
        return self.deviances(np.nan_to_num(losses, nan=1e300), scatter)

    def _deviance(self, loss: Any, n: int) -> tuple[Any, Any]:
        least, most = self.variance_range
        variance = np.minimum(np.maximum(loss / n, least), most)
        return n * (np.log(variance) - 1) + loss / variance, variance

    @cached_property
    def _plain(self) -> tuple[WeightedSeries, float]:
        """The mean of each time, and the scatter of the rows about those."""
        sample, groups = self.sample, self.sample.groups
        means = np.ascontiguousarray(groups.means(sample.y))
        scatter = float(sample.w @ (sample.y - groups.repeat(means)) ** 2)
        return WeightedSeries(sample.times, means, np.sqrt(groups.totals)), scatter

    @cached_property
    def _constants(self) -> tuple[Floats, Floats]:
        """For each noise, its determinant and penalty; and what `detail` adds to its loss."""
        precisions = self.filters[:, :, 1]
        n_params = np.array([noise.n_params for noise in self.noises])
        offsets = _NOISE_PENALTY * n_params - np.log(precisions).sum(axis=1)
        return offsets, self.detail * precisions.sum(axis=1)

    @cached_property
    def _given(self) -> tuple[int, float]:
        """The number of outliers, and the penalty for them and for the changes of spread."""
        n_outliers, n_edges = int(np.count_nonzero(~self.kept)), len(self.noises[0].edges)
        n_runs = int(np.count_nonzero(np.diff(self.kept, prepend=True) & ~self.kept))
        return n_outliers, (n_outliers + n_edges + DATE_PENALTY * (n_runs + n_edges)) * self.log_n


def _as_charged(fit: Regression, space: SearchSpace) -> Ints:
    """Return the changes, with a bend that takes counts to 0 in one step as the jump that it is."""
    changes = fit.changes
    if not (fit.sample.is_count and "shift" in space.kinds and len(changes)):
        return changes
    leaps = np.abs(np.diff(fit.trend, prepend=fit.trend[0], append=fit.trend[-1])) > _LEAP
    starts, changes = changes[:, START], changes.copy()
    changes[(changes[:, END] == starts) & (leaps[starts] | leaps[starts + 1]), KIND] = BOTH - 1
    return changes


def _excess(fit: Regression) -> float:
    """Return by what factor Pearson's dispersion passes the deviance's, as it does at a spike."""
    y, w, loss = fit.sample.y, fit.sample.w, fit.sample.loss
    if not isinstance(loss, Deviance):
        return 1.0
    pearson = w @ (loss.excess(y, fit.link) ** 2 / np.maximum(loss.variance(fit.link), 1e-100))
    return max(float(pearson) / max(loss.value(y, fit.link, w), len(y)), 1.0)
