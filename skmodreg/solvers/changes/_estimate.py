"""The whole estimate on one scale: changes, outliers and noise, each in turn given the others."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar

from ..._stats import AR1, NOISES, Noise
from ..._typing import Bools, Floats
from ..chain import FREE, HOLD, START
from ..runtime import Budget
from ..structural import Draft, LeastSquaresDraft, Rules, Sample, Segments, Solution
from ._criterion import DETAIL, PERSISTENT, best
from ._kinds import KINDS
from ._likelihood import Fit, Likelihood
from ._outliers import carried_over, far_off, on_all_times, outliers, suspects, without
from ._proof import lower_bound, proven
from ._regression import CLOSE, Regression, is_small, maximum_likelihood, regress, time_errors
from ._search import polish, search, settle
from ._segments import segments_of
from ._space import NO_LIMIT, SearchSpace, as_bends, is_ramp, n_breaks
from ._spread import MIN_STRETCH, with_spread

#: Noise forgets within this share of the series, and a change of its spread lasts at least as long.
#: What lasts longer is trend: without a limit, a random walk would explain any slow change.
_MEMORY = 1 / 15
#: The factor by which another scale must shrink the innovations of persistent noise.
_SCALE_GAIN = 1.05
#: A rise in Fisher's z that is more than one step of `correlations`.
_MORE_PERSISTENT = 0.28
#: With fewer times than this beyond the covariates, no value can be told to be an outlier.
_MIN_RESIDUAL_TIMES = 10
_MAX_ROUNDS = 4


def draft(sample: Sample, space: SearchSpace, budget: Budget) -> Draft:
    """Find the changes and the outliers."""
    if len(sample.times) - sample.covariates.shape[1] < _MIN_RESIDUAL_TIMES:
        space = replace(space, least_noise=None)
    if space.size is None:
        return LikelihoodDraft(_with_outliers(sample, space, budget))
    kept = _kept_at_given_size(sample, space, budget)
    if space.slope == "free" and not space.rho and "ramp" not in space.kinds:
        codes = tuple(i + 1 for i, kind in enumerate(KINDS[:3]) if kind.name in space.kinds)
        rules = Rules(codes, space.min_segment, space.known)
        return LeastSquaresDraft(sample, kept, rules, space.size, budget)
    noise = Noise.independent(sample.times).with_rho(space.rho or 0.0)
    likelihood = Likelihood(sample, replace(space, least_noise=None), kept, (noise,))
    return LikelihoodDraft(search(likelihood, budget))


class LikelihoodDraft(Draft):
    """A fit whose noise has one size, and whose changes may still be trifles."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.kept, sample = fit, fit.likelihood.kept, fit.likelihood.sample
        self.coef = fit.regression.coef
        self.is_exact = _plain_loss(fit.regression) <= sample.floor
        self.variance = fit.variance * fit.strictness * AR1(fit.noise.rho).variance

    @cached_property
    def segments(self) -> Segments:  # type: ignore[override]
        """The trend."""
        return segments_of(self.fit.regression)

    def lead_over(self, other: Self, unit: float | None = None) -> float:
        """Compare the criteria.

        The spread of persistent noise comes in spells, and a few spells that happen to follow the
        level would pass for strong evidence. So another scale must then also gain `_SCALE_GAIN`.
        """
        lead, n = other.fit.criterion - self.fit.criterion, len(self.fit.likelihood.whole.y)
        if unit is None:  # A season can use up a short series, as changes can.
            return lead + other._of_overfitting - self._of_overfitting
        needed = _SCALE_GAIN if self.fit.noise.rho >= PERSISTENT else 1.0
        return lead - 2 * n * math.log(unit * needed)

    @property
    def _of_overfitting(self) -> float:
        return len(self.coef) * self.fit.likelihood.log_n * (self.fit.strictness - 1)

    def finish(self, budget: Budget) -> Solution:
        """Look for changes of spread, drop trifles, sharpen the correlation, and prove the rest."""
        fit = self.fit
        for _ in range(_MAX_ROUNDS):
            before = fit
            for revise in (_with_detail, _with_spread):
                if not budget.expired and (likelihood := revise(fit)) is not None:
                    fit = search(likelihood, budget, carried_over(fit, likelihood))
            fit = _as_loud_noise(fit if fit is before else _revise_outliers(fit, budget), budget)
            if fit is before:
                break
        sharpened = _sharpened(fit, budget)
        final, given = proven(_with_steep_ramps(sharpened), budget)
        regression, has_converged = _converged(final)
        trials = _trials(fit.likelihood, regression, min(sharpened.criterion, final.criterion))
        proof = (given, lower_bound(final, regression, given)) if has_converged else (None, 0.0)
        noise, kept = final.noise, final.likelihood.kept
        segments = segments_of(regression)
        return Solution(segments, regression.coef, kept, noise, noise.rho, *proof, trials)


def correlations(n_times: int, most: float | None = None) -> Floats:
    """Return those that a search tries: evenly spaced in Fisher's z, and wider apart near 1."""
    top = math.atanh(max(math.exp(-1 / (_MEMORY * n_times)), 0.3) if most is None else most)
    beyond = np.linspace(1.5, top, 2 + int(top - 1.5) if top > 1.7 else 1)[1:]
    return np.tanh([*np.linspace(0, 1.5 if len(beyond) else top, 9), *beyond])


def _with_outliers(sample: Sample, space: SearchSpace, budget: Budget) -> Fit:
    """Search without the values that stand out, try them again, and revise the better fit's."""
    t, n = sample.times, len(sample.times)
    rhos = correlations(n) if space.rho is None else [space.rho]
    noises = tuple(model.independent(t).with_rho(rho) for model in NOISES for rho in rhos)
    likelihood = without(
        Likelihood(sample, space, np.ones(n, dtype=bool), noises), np.zeros(n, bool)
    )
    other = (
        likelihood if space.least_noise is None else without(likelihood, suspects(sample, space))
    )
    fit = search(other, budget)
    if not np.array_equal(other.kept, likelihood.kept):
        fit = best(polish(settle(carried_over(fit, likelihood), budget), budget), fit)
    return _revise_outliers(fit, budget)


def _revise_outliers(fit: Fit, budget: Budget) -> Fit:
    least = fit.likelihood.space.least_noise
    for _ in range(0 if least is None else _MAX_ROUNDS):
        other = without(fit.likelihood, outliers(fit, on_all_times(fit)[1], least or 0.0))
        if np.array_equal(other.kept, fit.likelihood.kept) or budget.expired:
            break
        if best(fit, rival := polish(settle(carried_over(fit, other), budget), budget)) is fit:
            break
        fit = rival
    return fit


def _kept_at_given_size(sample: Sample, space: SearchSpace, budget: Budget) -> Bools:
    """Keep all times but the outliers of a fit of any size, so that no missing break makes any.

    Least squares is disturbed only by values that are far off beside its own residuals.
    """
    if space.least_noise is None:
        return np.ones(len(sample.times), dtype=bool) if space.aside is None else ~space.aside
    free = replace(space, size=None, max_breaks=NO_LIMIT, rho=space.rho or None)
    fit = _with_outliers(sample, free, budget.share(0.5))
    errors = on_all_times(fit)[1]
    flagged = ~fit.likelihood.kept & far_off(errors, errors, space.least_noise)
    return without(fit.likelihood, flagged).kept


def _with_detail(fit: Fit) -> Likelihood | None:
    """Return the likelihood with a floor under its innovations, if the noise now calls for one."""
    likelihood, space = fit.likelihood, fit.likelihood.space
    is_persistent = fit.noise.rho >= min(PERSISTENT, likelihood.noises[-1].rho)
    if likelihood.detail or space.rho is not None or space.size is not None or not is_persistent:
        return None
    line = likelihood.with_noises(Noise()).fit(space.known_changes, False)
    return replace(likelihood, detail=DETAIL * line.variance / len(likelihood.kept))


def _with_spread(fit: Fit) -> Likelihood | None:
    is_wanted = fit.likelihood.space.finds_spread
    return with_spread(fit, int(_MEMORY * len(fit.likelihood.kept))) if is_wanted else None


def _as_loud_noise(fit: Fit, budget: Budget) -> Fit:
    """Try a louder stretch in place of the changes that lie close together, or in or near one.

    Changes that were fitted to loud noise hide part of it, so neither step would find this alone.
    Noise that needs more correlation to stand in for them is no noise, but their own course.
    """
    likelihood, changes, t = fit.likelihood, fit.changes, fit.likelihood.sample.times
    if not (likelihood.space.finds_spread and fit.size) or budget.expired:
        return fit
    is_close = np.diff(changes[:, START]) < MIN_STRETCH
    near = (changes[:, [START]] + [-MIN_STRETCH // 2, 0, MIN_STRETCH // 2]).clip(0, len(t) - 1)
    is_doubted = (fit.noise.factors_at(t[near]) > 1).any(axis=1)
    is_doubted |= np.append(is_close, False) | np.append(False, is_close)
    is_doubted &= changes[:, HOLD] == FREE
    if not is_doubted.any():
        return fit
    rival = likelihood.fit(changes[~is_doubted], fit.is_flat, fit)
    if (
        _persistence(rival) > _persistence(fit) + _MORE_PERSISTENT
        or (louder := _with_spread(rival)) is None
    ):
        return fit
    return best(fit, settle(carried_over(rival, louder), budget))


def _persistence(fit: Fit) -> float:
    """Return Fisher's z of the errors' own correlation, which no limit on the memory caps."""
    errors = time_errors(fit.regression.sample, fit.regression.link)[0]
    errors = errors / np.sqrt(fit.noise.factors_at(fit.regression.sample.times))
    return math.atanh(AR1.estimate(errors).rho)


def _sharpened(fit: Fit, budget: Budget) -> Fit:
    """Move the correlation from its grid to the maximum of the likelihood."""
    likelihood, regression = fit.likelihood, fit.regression
    noise, grid = likelihood.noises[fit.noise_index], sorted({n.rho for n in likelihood.noises})
    if not (index := grid.index(noise.rho)) or budget.expired:
        return fit
    scatter = time_errors(regression.sample, regression.link)[1]

    def deviance(z: float) -> float:
        one = likelihood.with_noises(noise.with_rho(math.tanh(z)))
        losses = regression.net.losses(fit.changes, regression.is_flat, one.filters)
        return float(one.deviances(losses, scatter)[0][0])

    bounds = [math.atanh(grid[i]) for i in (index - 1, min(index + 1, len(grid) - 1))]
    z = round(minimize_scalar(deviance, bounds=bounds, options={"xatol": 2e-3}).x, 2)
    exact = likelihood.with_noises(noise.with_rho(math.tanh(min(max(z, 0.01), bounds[1]))))
    return best(fit, settle(carried_over(fit, exact), budget))


def _with_steep_ramps(fit: Fit) -> Fit:
    """Make two bends of a ramp that is no steeper than a line beside it: it moves no level."""
    likelihood, regression, (start, end) = fit.likelihood, fit.regression, fit.changes.T[:2]
    space, t, slopes = likelihood.space, likelihood.sample.times, np.abs(regression.slopes)
    if "bend" not in space.kinds or not is_ramp(fit.changes).any():
        return fit
    beside = np.maximum(slopes[:-1], slopes[1:]) * (t[end] - t[start])
    is_gentle = np.abs(regression.trend[end] - regression.trend[start]) <= beside
    is_gentle &= end - start >= max(space.min_segment, 2)
    bends = likelihood.fit(as_bends(fit.changes, is_gentle), fit.is_flat, fit)
    return bends if bends.criterion < math.inf else fit


def _converged(fit: Fit) -> tuple[Regression, bool]:
    """Finish the iterations for counts, and tell whether they have reached the least deviance."""
    regression, noise, sample = fit.regression, fit.noise, fit.likelihood.sample
    if not sample.is_count:
        return regression, True
    if noise.is_plain and is_small(regression):
        return maximum_likelihood(regression)
    table = fit.likelihood.filters[fit.noise_index]
    closer = regress(
        sample, fit.changes, regression.is_flat, table, fit.within, regression.link, CLOSE
    )
    has_diverged = not _plain_loss(closer) < 2 * _plain_loss(regression) + 1
    return regression if has_diverged else closer, False


def _plain_loss(regression: Regression) -> float:
    sample = regression.sample
    return sample.loss.value(sample.y, regression.link, sample.w)


def _trials(likelihood: Likelihood, chosen: Regression, criterion: float) -> Floats:
    """Tabulate the best fit that was met with each number of breaks."""
    found: dict[int, Fit] = {}
    known, slope = likelihood.space.known_changes, likelihood.space.slope
    for fit in [likelihood.fit(known, slope == "flat"), *likelihood.fits]:
        if criterion <= fit.criterion < math.inf:
            size = n_breaks(fit.changes)
            found[size] = best(found.get(size, fit), fit)
    rows = {size: (_plain_loss(fit.regression), fit.criterion) for size, fit in found.items()}
    rows[n_breaks(chosen.changes)] = _plain_loss(chosen), criterion
    return np.array([(size, *rows[size]) for size in sorted(rows)])
