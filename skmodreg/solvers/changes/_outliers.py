"""Values that lie far off the trend, and do not stay there long enough to be a segment."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtrit

from ..._stats import Deviance, TimeGroups, innovations, rough_net
from ..._typing import Bools, Floats, Ints
from ..chain import END, START
from ..structural import Sample
from ._likelihood import DATE_PENALTY, Fit, Likelihood
from ._regression import time_errors
from ._space import SearchSpace

#: A run of outliers is never longer than this, however long a segment must be.
_MAX_RUN = 4
#: The chance that a series of normal errors has a value that `far_off` flags.
_LEVEL = 0.01
#: A value is also judged by the noise among this many neighbours on each side.
_NEIGHBOURS = 12


def suspects(sample: Sample, space: SearchSpace) -> Bools:
    """Flag what stands out from a running median, as a start at which outliers hide nothing."""
    y, w = sample.y, sample.w
    if isinstance(sample.loss, Deviance):
        y = sample.loss.start(y, w)
        w = sample.loss.working_weights(sample.y, y, w, 0.0)
    groups = TimeGroups(w, sample.groups.starts)
    y, w = groups.means(rough_net(sample.t, y, sample.covariates)), groups.totals
    steps = np.diff(y) - np.median(np.diff(y))
    level = y - np.median(np.diff(y)) * np.arange(len(y))
    inner, outer = (min(run, (len(y) - 1) // 2) for run in _longest_runs(space))
    smooth = np.pad(np.median(sliding_window_view(level, 2 * inner + 1), axis=1), inner, "edge")
    smooth[:outer] = np.median(level[: 2 * outer + 1])
    smooth[-outer:] = np.median(level[-2 * outer - 1 :])
    noise = steps / np.sqrt(1 / w[1:] + 1 / w[:-1])
    far = far_off((level - smooth) * np.sqrt(w), noise, space.least_noise or 0.0)
    return _apart_from_events(far, space)


def outliers(fit: Fit, errors: Floats, least_noise: float) -> Bools:
    """Flag the runs of times whose removal lowers the criterion, given the errors of all times."""
    likelihood, noise, n = fit.likelihood, fit.noise, len(errors)
    t, variance = likelihood.whole.times, max(fit.variance, least_noise**2)
    table, padded = noise.filter(t), np.concatenate([[0.0], errors, [0.0]])
    # The cap keeps one absurd value from taking the digits of all later sums.
    squares = np.minimum(innovations(table, errors) ** 2 / variance, 1e9)
    sums, factors = np.append(0.0, np.cumsum(squares)), np.append(noise.factors_at(t), 1.0)
    carried = steps = np.append(table[:, 0], 0.0)
    runs, (inner, outer) = [], _longest_runs(likelihood.space)
    for length in range(1, min(outer, n - 1) + 1):
        first, carried = np.arange(n - length + 1), carried[:-1] * steps[length:]
        # The time after the run then follows from the one before it.
        bridge = (padded[first + length + 1] - carried * padded[first]) ** 2 / variance
        bridge *= (1 - noise.rho**2) / (1 - carried**2) / factors[length:]
        gains = sums[np.minimum(first + length + 1, n)] - sums[first] - np.minimum(bridge, 1e9)
        gains -= (DATE_PENALTY + length) * likelihood.log_n * fit.strictness
        gains[1:-1] *= length <= inner
        runs += [(-round(gains[i], 6), i, length) for i in np.flatnonzero(gains > 0)]
    flagged = np.zeros(n, dtype=bool)
    for _, i, length in sorted(runs):
        if not flagged[max(i - 1, 0) : i + length + 1].any():
            flagged[i : i + length] = True
    return _apart_from_events(flagged, likelihood.whole_space)


def far_off(deviations: Floats, noise: Floats, least_noise: float) -> Bools:
    """Flag deviations that pass Bonferroni's bound for some noise, both overall and nearby."""
    n, sizes, noise = len(deviations), np.abs(deviations), np.abs(noise)
    bound = -stdtrit(n / 2, _LEVEL / (2 * n))  # A robust scale has about half the efficiency.
    # The upper quartile of the sizes is disturbed less by ties than their median is.
    scale = np.partition(noise, k := 3 * len(noise) // 4)[k] / 1.1503
    far = sizes > bound * max(scale, least_noise)
    for i in np.flatnonzero(far):
        nearby = noise[max(i - _NEIGHBOURS, 0) : i + _NEIGHBOURS]
        far[i] = sizes[i] > bound * np.median(nearby) / 0.6745
    return far


def on_all_times(fit: Fit) -> tuple[Ints, Floats]:
    """Return the changes as rows of all the times, and the error of every time.

    Where outliers lie within a jump, it is put where the two lines suit them best.
    """
    whole, regression = fit.likelihood.whole, fit.regression
    t, own, slopes = whole.times, regression.sample.times, regression.slopes
    changes, effect = fit.changes.copy(), whole.covariates @ regression.coef
    changes[:, [START, END]] = np.flatnonzero(fit.likelihood.kept)[changes[:, [START, END]]]
    trend = np.interp(t, own, regression.trend)
    trend += slopes[0] * np.minimum(t - own[0], 0) + slopes[-1] * np.maximum(t - own[-1], 0)

    def errors(values: Floats) -> Floats:
        return time_errors(whole, whole.groups.repeat(values) + effect)[0]

    is_jump = fit.changes[:, END] == fit.changes[:, START] + 1
    for j in np.flatnonzero(is_jump & (changes[:, END] > changes[:, START] + 1)):
        a, b = changes[j, [START, END]]
        before, after = trend[a] + slopes[j] * (t - t[a]), trend[b] + slopes[j + 1] * (t - t[b])
        gains = (np.abs(errors(after)) - np.abs(errors(before)))[a + 1 : b]
        last = a + np.argmax(np.append(0.0, np.cumsum(gains)))
        trend[a:b] = np.where(np.arange(a, b) <= last, before[a:b], after[a:b])
        changes[j, [START, END]] = last, last + 1
    return changes, errors(trend)


def carried_over(fit: Fit, likelihood: Likelihood) -> Fit:
    """Score a fit's changes by another likelihood, which may keep other times."""
    changes = fit.changes
    if not np.array_equal(likelihood.kept, fit.likelihood.kept):
        changes, kept = on_all_times(fit)[0], np.flatnonzero(likelihood.kept)
        starts = kept.searchsorted(changes[:, START], "right") - 1
        is_bend = changes[:, END] == changes[:, START]
        changes[:, END] = np.where(is_bend, starts, kept.searchsorted(changes[:, END]))
        changes[:, START] = starts
        changes = likelihood.space.admitted(changes)
    return likelihood.fit(changes, fit.regression.is_flat)


def without(likelihood: Likelihood, flagged: Bools) -> Likelihood:
    """Return the likelihood that sets some times aside, and keeps all others."""
    aside = likelihood.whole_space.aside
    return replace(likelihood, kept=~(flagged if aside is None else flagged | aside))


def _longest_runs(space: SearchSpace) -> tuple[int, int]:
    """Return the most outliers in a row within the series, and at its ends."""
    inner, outer = (min(max(n - 1, 1), _MAX_RUN) for n in (space.min_segment, space.end_segment))
    return inner, outer


def _apart_from_events(flagged: Bools, space: SearchSpace) -> Bools:
    """Clear the flags of the times that a known break needs, or that may show its effect.

    Those are the times on either side of it, a run of flags that starts with it, and a segment
    that would have too few times left.
    """
    flagged, places = flagged.copy(), np.flatnonzero(space.known)
    for place in places:
        n_running = np.append(flagged[place + 1 :], False).argmin()
        flagged[place : place + 1 + n_running] = False
    for segment in np.split(flagged, places + 1):
        if np.count_nonzero(~segment) <= min(space.end_segment, _MAX_RUN + 1):
            segment[:] = False
    return flagged
