"""From a fit to the history, to a `Tracker` that stands at its end."""

import numpy as np
from scipy.linalg import block_diag

from ..._stats import AR1, Deviance, Noise, innovations
from ..._typing import Floats
from ..chain import BEND
from ..structural import Sample, Solution
from ._spikes import Spikes
from ._tracker import MAX_CORRELATION, Row, Tracker, fit_scale, normal_score, working

#: The steps of Newton's method. It starts from the least-squares fit, which is near.
_N_STEPS = 8
#: A slope or a date that was chosen because it fits well costs about this many degrees of freedom
#: (Ninomiya 2005).
_CHOSEN = 3


def learn_history(
    sample: Sample, solution: Solution, least_scale: float, rho: float | None, may_slope: bool
) -> Tracker:
    """Refit the history by M-estimation, so that its scores have mean 0 and variance 1.

    `sample` has distinct times, and no outliers. A given `rho` is held.
    """
    loss = sample.loss if isinstance(sample.loss, Deviance) else None
    segments, noise, n = solution.segments, solution.noise, len(sample.t)
    design, coef, ending = _design(sample, solution)
    link = segments(sample.t) + sample.covariates @ solution.coef
    n_params = design.shape[1] + len(segments.breaks)
    n_trend = 1 + _CHOSEN * (segments.n_coef - 1 + len(segments.breaks))
    is_recent = sample.t > noise.edges.max(initial=-np.inf)
    n_free = max(is_recent.sum() * (1 - n_params / n), 2.0)
    scale, factors = least_scale, noise.factors / noise.factors[-1]
    prior, moved = np.zeros((2, design.shape[1]))
    for step in range(_N_STEPS):
        errors, slopes = working(loss, sample.y, link + design @ moved)
        even = errors / np.sqrt(noise.factors_at(sample.t) / noise.factors[-1])
        measured = AR1.estimate(even, floor=n * (least_scale / 2) ** 2).rho
        correlation = _unbiased(measured, n_trend, n) if rho is None else rho
        table = Noise(correlation, noise.step, 1.0, noise.edges, factors).filter(sample.t)
        misses, columns = innovations(table, errors), innovations(table, design.T * slopes)
        scale = fit_scale(misses[is_recent], n_free, least_scale)
        gram, pull = columns @ columns.T, columns @ normal_score(misses / scale)
        if step == 0 and segments.is_flat:
            # A slope may have gone undetected. Give it a prior as wide as its own estimate.
            seen = may_slope * (np.linalg.pinv(gram, hermitian=True) @ pull)[-1]
            prior[-1] = 1 / max(seen**2, 1e-12 / gram[-1, -1])
        covariance = _inverse(gram + np.diag(prior))
        moved += covariance @ (scale * pull - prior * moved)
    rho_variance = (1 - min(measured, correlation) ** 2) / n_free if rho is None else 0.0
    last = Row(sample.t[-1] / noise.step, sample.y[-1], sample.covariates[-1])
    coef, covariance = np.append(coef + ending @ moved, correlation), ending @ covariance @ ending.T
    final = sample.t > segments.breaks.max(initial=-np.inf)
    if loss is not None and not np.ptp(sample.y[final]):  # A rate of 0 has no finite logarithm.
        coef[:-1] = np.eye(len(coef) - 1)[0] * loss.constant(sample.y[final], sample.w[final])
    covariance = block_diag(covariance, rho_variance)
    return Tracker(loss, coef, covariance, scale, least_scale, n_free, last, last.t)


def past_spikes(rows: list[Row], solution: Solution, tracker: Tracker) -> Spikes:
    """Return the spikes among all rows of the history."""
    noise = solution.noise
    t, y = np.array([(row.t * noise.step, row.y) for row in rows]).T
    link = solution.segments(t) + np.array([row.calendar for row in rows]) @ solution.coef
    scales = tracker.scale * np.sqrt(noise.factors_at(t) / noise.factors[-1])
    return Spikes(working(tracker.loss, y, link)[0] / scales)


def _design(sample: Sample, solution: Solution) -> tuple[Floats, Floats, Floats]:
    """Return the history's regressors, a `Tracker`'s coefficients, and a matrix that links them.

    The matrix turns a change of the regressors' coefficients into one of the tracker's.
    Every break may move the level, which allows for the uncertainty of its date. If the trend
    starts flat, the last regressor is the slope that it lacks.
    """
    segments, n_calendar = solution.segments, len(solution.coef)
    t = np.append(sample.t, sample.t[-1] + solution.noise.step)
    steps = t[:, None] > segments.breaks[segments.kinds == BEND]
    trend = np.hstack([segments.columns(t), steps, t[:, None][:, : segments.is_flat]])
    line = np.array([trend[-2], trend[-1] - trend[-2]])
    ending = np.roll(block_diag(np.eye(n_calendar), line), 2, axis=0)
    level, after = segments(t[-2:])
    coef = np.array([level, after - level, *solution.coef])
    return np.hstack([sample.covariates, trend[:-1]]), coef, ending


def _unbiased(rho: float, n_trend: int, n: int) -> float:
    """Correct the bias that fitting `n_trend` parameters leaves (Marriott and Pope 1954)."""
    return float(np.clip(rho + (n_trend + (n_trend + 2) * rho) / n, 0, MAX_CORRELATION))


def _inverse(gram: Floats) -> Floats:
    """Invert a matrix of cross-products, whose columns may differ in size or repeat each other."""
    sizes = np.sqrt(np.outer(gram.diagonal(), gram.diagonal()))
    return np.linalg.pinv(gram / sizes, 1e-10, hermitian=True) / sizes
