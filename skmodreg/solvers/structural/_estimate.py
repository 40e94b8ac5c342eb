"""The whole estimate on one scale: the breaks and the outliers, each in turn given the other."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._stats import Deviance, TimeGroups, rough_net
from ..._typing import Bools, Floats, Ints
from ..runtime import Budget
from ._chain import BOTH, NONE, SHIFT
from ._counts import CountChain
from ._covariates import CovariateChain
from ._local import Chain
from ._outliers import excursions, outliers, suspects
from ._sample import Rules, Sample
from ._segments import Segments
from ._selection import Selection

_MAX_ROUNDS = 4
#: With fewer times than this beyond the parameters, no value can be told to be an outlier.
_MIN_RESIDUAL_TIMES = 8
#: A run of outliers is never longer than this, however long a segment must be.
_MAX_RUN = 5
#: In a longer series, the rounds after the first only refine the breaks that it found.
_MAX_TIMES_SEARCHED_ANEW = 5000


def make_chain(sample: Sample, rules: Rules) -> Chain:
    """Return the local search that suits a sample."""
    if sample.is_count:
        return CountChain(sample, rules)
    return (CovariateChain if sample.covariates.size else Chain)(sample, rules)


@dataclass(frozen=True)
class Estimate:
    """A choice of breaks on the times that were kept.

    Attributes
    ----------
    sample : Sample
        All the rows.
    kept : ndarray of shape (n_times,)
    selection : Selection
    """

    sample: Sample
    kept: Bools
    selection: Selection

    @cached_property
    def errors(self) -> Floats:
        """The standardised residual of every time; for counts, the deviance residual.

        A time that was set aside just after a break is judged by the segment that suits it better.
        """
        sample, best, times = self.sample, self.selection.best, self.sample.times
        segments, kept = Segments.of(self.selection.chain, best), np.flatnonzero(self.kept)
        previous = times[kept[np.maximum(kept.searchsorted(np.arange(len(times)), "right") - 1, 0)]]
        effect = sample.covariates @ best.coef
        own, other = (
            _standardised(sample, sample.groups.repeat(segments(times, at)) + effect)
            for at in (times, previous)
        )
        return np.where(np.abs(other) < np.abs(own), other, own)

    def off_trend(self, least_scale: float) -> Bools:
        """Flag the times that are outliers of this fit."""
        run = min(self.selection.chain.rules.min_segment, _MAX_RUN)
        return outliers(self.errors, run, least_scale)


def estimate(
    sample: Sample,
    rules: Rules,
    size: int | None,
    least_scale: float | None,
    budget: Budget,
    absurd: Bools | None = None,
) -> Estimate:
    """Choose the breaks and, given the `least_scale` of the noise, set outliers aside.

    The times that are `absurd` are set aside whatever their values.
    """
    kept = usable = np.ones(len(sample.times), dtype=bool) if absurd is None else ~absurd
    n_residual = len(sample.times) - sample.covariates.shape[1]
    if least_scale is None or n_residual < _MIN_RESIDUAL_TIMES + 2:
        return _select(sample if size is None else sample.pooled(), kept, rules, size, budget)
    run = min(rules.min_segment, _MAX_RUN)
    kept = usable & ~_apart_from_events(suspects(*_net_means(sample), run, least_scale), rules)
    # A change near an end is best told from a real break by letting it be one, at first.
    found = _select(sample, kept, replace(rules, open_ends=True), None, budget)
    at_ends = _apart_from_events(_beyond_short_ends(found, run), rules)
    if _has_short_end(found):
        found = _select(sample, kept & ~at_ends, rules, None, budget)
    for round_ in range(_MAX_ROUNDS):
        kept = usable & ~_apart_from_events(found.off_trend(least_scale) | at_ends, rules)
        seeds = _pulses(found, least_scale) if round_ == 0 else []
        if (np.array_equal(kept, found.kept) and not seeds) or budget.expired:
            break
        found = _select(sample, kept, rules, None, budget, [_marks_of(found), *seeds])
    if size is not None:
        return _select(sample.pooled(), found.kept, rules, size, budget)
    found.selection.close_ends()
    return found


def _select(
    sample: Sample,
    kept: Bools,
    rules: Rules,
    size: int | None,
    budget: Budget,
    seeds: list[Ints] | None = None,
) -> Estimate:
    """Choose breaks on some times. Each seed holds a kind for every time, kept or not."""
    rules = replace(rules, known=rules.known[kept])
    selection = Selection(make_chain(sample.at_times(kept), rules), budget, size)
    starts = [_allowed(seed, kept, rules) for seed in seeds or []]
    if size != 0:
        is_costly = bool(seeds) and len(kept) > _MAX_TIMES_SEARCHED_ANEW
        search = selection.refine if is_costly else selection.search
        search(starts)
    return Estimate(sample, kept, selection)


def _marks_of(found: Estimate) -> Ints:
    marks, best = np.zeros(len(found.kept), dtype=np.int64), found.selection.best
    marks[np.flatnonzero(found.kept)[best.places]] = best.kinds
    return marks


def _allowed(seed: Ints, kept: Bools, rules: Rules) -> Ints:
    """Put each break of a seed after the last kept time before it, if there is room."""
    marks, last_kept = rules.known.copy(), np.cumsum(kept) - 1
    for place in np.flatnonzero(seed):
        if rules.vacancies(marks)[last_kept[place]]:
            marks[last_kept[place]] = seed[place]
    return marks


def _pulses(found: Estimate, least_scale: float) -> list[Ints]:
    """Propose a pair of shifts around each brief excursion. No single break would gain from one."""
    rules, marks = found.selection.chain.rules, _marks_of(found)
    kind = SHIFT if SHIFT in rules.kinds else BOTH if BOTH in rules.kinds else NONE
    runs = excursions(found.errors, rules.min_segment, least_scale)
    if not (kind and runs) or found.selection.criterion.is_wandering:
        return []
    for start, stop in runs:
        marks[[max(start - 1, 0), stop - 1]] = kind
    return [marks]


def _has_short_end(found: Estimate) -> bool:
    best, rules = found.selection.best, found.selection.chain.rules
    return not replace(rules, open_ends=False).vacancies(0 * rules.known)[best.places].all()


def _beyond_short_ends(found: Estimate, run: int) -> Bools:
    """Flag the times of a first or last segment that has fewer than `run` of them."""
    kept, flagged = np.flatnonzero(found.kept), np.zeros(len(found.kept), dtype=bool)
    for place in found.selection.best.places:
        if kept[place] + 1 < run:
            flagged[: kept[place] + 1] = True
        if len(flagged) - kept[place + 1] < run:
            flagged[kept[place + 1] :] = True
    return flagged


def _apart_from_events(flagged: Bools, rules: Rules) -> Bools:
    """Clear the flags of the times that a known break needs, or that may show its effect.

    Those are the times on either side of it, a run of flags that starts with it, and a segment
    that would have too few times left.
    """
    flagged, places = flagged.copy(), np.flatnonzero(rules.known)
    if not len(places):
        return flagged
    for place in places:
        n_running = np.append(flagged[place + 1 :], False).argmin()
        flagged[place : place + 1 + n_running] = False
    for segment in np.split(flagged, places + 1):
        if np.count_nonzero(~segment) <= min(rules.min_segment, _MAX_RUN):
            segment[:] = False
    return flagged


def _net_means(sample: Sample) -> tuple[Floats, Floats]:
    """Return each time's value less the covariates' effect, and its weight."""
    y, w = sample.y, sample.w
    if isinstance(sample.loss, Deviance):
        y = sample.loss.start(y, w)
        w = sample.loss.working_weights(sample.y, y, w, 0.0)
    groups = TimeGroups(w, sample.groups.starts)
    return groups.means(rough_net(sample.t, y, sample.covariates)), groups.totals


def _standardised(sample: Sample, fitted: Floats) -> Floats:
    groups = sample.groups
    if not isinstance(sample.loss, Deviance):
        return groups.means(sample.y - fitted) * np.sqrt(groups.totals)
    if groups.has_repeats:
        weights = sample.loss.working_weights(sample.y, fitted, sample.w, 1e-10)
        misses = groups.means(sample.y - sample.loss.mean(fitted)) * groups.totals
        return misses / np.sqrt(TimeGroups(weights, groups.starts).totals + 0.25)
    return sample.loss.signed_roots(sample.y, fitted, sample.w)
