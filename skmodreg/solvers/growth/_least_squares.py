"""The least-squares fit of one model, from the closed forms and the best points of a grid."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..._stats import regress
from ..._typing import Floats
from ._closed_forms import Estimate
from ._curves import S_CURVES, GrowthCurve, code_of, n_nonlinear
from ._descent import DONE, EITHER, EXACT, LEFT, LOWER, UPPER, Projected, descend
from ._log_dose import LogDoseAxis
from ._problem import GrowthFit, Model, Sample

#: A kernel call evaluates about this many points, so that Ctrl-C is heard between calls.
_POINTS_PER_CALL = 4_000_000
#: At this distance from its center, in units of 1 / rate, a logistic is level to 13 digits.
_LEVEL = 30.0


def least_squares(
    sample: Sample, model: Model, estimates: Sequence[Estimate] = (), tolerance: float = 1e-15
) -> GrowthFit:
    """Fit a model: descend from several starts on the coarse sample, then polish the best."""
    if model.name == "constant":
        return _fit_constant(sample, model)
    if model.name == "log_logistic":
        axis = LogDoseAxis.of(sample.t, model.origin)
        logistic = replace(model, name="logistic")
        return axis.as_log_logistic(least_squares(axis.sample(sample), logistic, (), tolerance))
    coarse = sample.coarse_with_covariates
    rough, n_free = _project(coarse, model), n_nonlinear(model.name)
    thetas = np.array([*_grid_starts(rough, model), *(_theta(model, e) for e in estimates)])
    losses = descend(rough, thetas, n_free, 25, 1e-5)[0]
    best = thetas[[_first_least(losses)]]

    problem = rough if coarse is sample else _project(sample, model)
    n_steps = min(max(_POINTS_PER_CALL // len(sample.t), 8), 300)
    for _ in range(max(300 // n_steps // 4, 1)):
        if descend(problem, best, n_free, n_steps, max(tolerance, 1e-17 * len(sample.t)))[2]:
            break
    theta = _settle_step(problem, best[0]) if model.name in S_CURVES else best[0]
    return _complete(sample, model, problem, theta)


def refit_curve(sample: Sample, model: Model, start: GrowthCurve, tolerance: float) -> GrowthCurve:
    """Fit a model to a target in any units; a curve of its kind stands in for the closed forms."""
    center, scale = float(sample.y.mean()), float(sample.y.std()) or 1.0
    baseline, limit = (
        None if level is None else (level - center) / scale
        for level in (model.baseline, model.limit)
    )
    if start.name == "hyperbolic":
        start = start.counted_like(replace(start, center=0.0))
    curve = least_squares(
        replace(sample, y=(sample.y - center) / scale),
        replace(model, baseline=baseline, limit=limit),
        [Estimate(start.rate, start.center)],
        tolerance,
    ).curve
    return replace(
        curve,
        baseline=center + scale * curve.baseline if model.baseline is None else model.baseline,
        limit=center + scale * curve.limit if model.limit is None else model.limit,
    )


def fit_levels(sample: Sample, model: Model, estimate: Estimate) -> GrowthFit:
    """Keep an estimate's rate and inflection, and fit what enters linearly."""
    return _complete(sample, model, _project(sample, model), _theta(model, estimate))


def _fit_constant(sample: Sample, model: Model) -> GrowthFit:
    known = model.baseline if model.limit is None else model.limit
    columns, level = list(sample.covariates.T), known or 0.0
    if known is None:
        level, *_ = regress([np.ones_like(sample.t), *columns], sample.y, sample.w)
    coef = regress(columns, sample.y - level, sample.w) if columns else np.empty(0)
    loss = float(sample.w @ (sample.y - level - sample.covariates @ coef) ** 2)
    return GrowthFit(
        model, GrowthCurve("constant", float(level), float(level), 0.0, 0.0), coef, loss
    )


def _project(sample: Sample, model: Model) -> Projected:
    """Take a known level from the target, and the linear terms out of it."""
    amplitude, basis = np.nan, sample.basis
    if model.baseline is not None:
        side, level = DONE, model.baseline
        if model.limit is not None:
            amplitude = model.limit - model.baseline
    elif model.limit is not None:
        side, level = LEFT, model.limit
    else:
        side, level, basis = EITHER, 0.0, sample.basis_with_constant
    root_w = np.sqrt(sample.w)
    target = root_w * (sample.y - level)
    target -= (basis @ target) @ basis
    t = np.require(sample.t, requirements=["C", "W"])
    return Projected(
        code_of(model.name, model.declining), side, amplitude, t, root_w, target, basis
    )


def _theta(model: Model, estimate: Estimate) -> Floats:
    rate, center = estimate
    if model.name not in S_CURVES:
        center = model.anchor
    if model.name == "hyperbolic":
        # The estimate counts from time 0. Keep its pole, unless that lies after the anchor.
        rate /= max(1.0 + rate * center, 1e-3)
    return np.array([np.log(rate), center, 0.0]).clip(LOWER, UPPER)


def _grid_starts(problem: Projected, model: Model) -> Floats:
    """Return the best point of each part of a grid: slow, fast, abrupt, and so on."""
    if model.name in S_CURVES:
        times = np.maximum(problem.t, 0.0)  # A dose of 0 lies far below.
        times = np.concatenate([times[:1], times[1:][times[1:] > times[:-1]]])
        inside = times[np.arange(27) * (len(times) - 1) // 26]
        abrupt = np.zeros((26, 3))
        abrupt[:, 1] = (inside[1:] + inside[:-1]) / 2
        abrupt[:, 0] = np.log(3.0 / np.maximum(inside[1:] - inside[:-1], 1e-3))
        parts = [*(part.copy() for part in _s_curve_grid(model.name)), abrupt]
    elif model.name == "quadratic_plateau":
        # The loss may have a minimum in any gap between two times.
        times = np.unique(np.append(problem.t[problem.t > model.anchor], model.anchor))
        gaps = np.interp(np.linspace(0.3, len(times) - 1, 48), np.arange(len(times)), times)
        lengths = np.append(
            gaps - model.anchor, (1 - model.anchor) * 3.0 ** np.arange(0.5, 6.5, 0.5)
        )
        grid = np.zeros((60, 3))
        grid[:, 0], grid[:, 1] = -np.log(np.maximum(lengths, 1e-9)), model.anchor
        parts = np.split(grid, [4, 12, 24, 36, 48])
    else:
        rates = 10.0 ** np.arange(-2.25, 4.5, 0.25) / (1.0 - min(model.anchor, 0.0))
        if model.name == "hyperbolic":
            rates /= 1.0 + rates * max(model.anchor, 0.0)
        grid = np.column_stack([np.log(rates), np.full_like(rates, model.anchor), 0 * rates])
        parts = [grid[:12], grid[12:18], grid[18:]]
    return np.array([part[_first_least(descend(problem, part, 0, 0, 0.0)[0])] for part in parts])


@cache
def _s_curve_grid(name: str) -> list[Floats]:
    def part(rates: Sequence[float], centers: Floats, shape: float = 1.0) -> Floats:
        return np.array([(np.log(rate), c, np.log(shape)) for rate in rates for c in centers])

    parts = [
        part([1.0, 3.0, 10.0], np.array([-1.0, -0.3, -0.05])),
        part([1.0, 3.0, 10.0], np.array([1.05, 1.3, 2.0])),
        part([2.5, 7.0], np.linspace(0.1, 0.9, 5)),
        part([20.0], np.linspace(0.0, 1.0, 13)),
    ]
    if name == "richards":
        parts.append(part([3.0, 10.0], np.linspace(0.0, 1.0, 7), shape=0.1))
        parts.append(part([20.0, 80.0], np.linspace(0.1, 1.0, 7), shape=15.0))
    return parts


def _settle_step(problem: Projected, theta: Floats) -> Floats:
    """Give a curve that has become a step a rate and a center that rounding does not choose.

    A time on the way keeps its value. Without one, the step lies in the middle of its gap.
    """
    rate, center = np.exp(theta[0]), theta[1]
    on_the_way = problem.t[np.abs(rate * (problem.t - center)) < _LEVEL / 2]
    is_step = (on_the_way == on_the_way[:1]).all()  # At most one distinct time is on the way.
    if not (is_step and problem.t[0] < center < problem.t[-1]):
        return theta
    if len(on_the_way):
        time, z = on_the_way[0], rate * (on_the_way[0] - center)
    else:
        after = np.searchsorted(problem.t, center)
        time, z = (problem.t[after - 1] + problem.t[after]) / 2, 0.0
    rate = 2 * _LEVEL / np.abs(problem.t - time)[problem.t != time].min()
    thetas = np.array([[np.log(rate), time - z / rate, theta[2]], theta])
    return thetas[_first_least(descend(problem, thetas, 0, 0, 0.0)[0])]


def _first_least(losses: Floats) -> int:
    """Return the first of the losses that tie for least, so that rounding does not choose."""
    return int((losses <= np.fmin.reduce(losses) * (1 + 1e-9) + EXACT).argmax())


def _complete(sample: Sample, model: Model, problem: Projected, theta: Floats) -> GrowthFit:
    """Recover the levels and coefficients that were projected out."""
    amplitude = float(descend(problem, theta[None].copy(), 0, 0, 0.0)[1][0])
    rate, center, shape = float(np.exp(theta[0])), float(theta[1]), float(np.exp(theta[2]))
    late = problem.side == EITHER and model.name in S_CURVES and center < 0.5
    if late or problem.side == LEFT:
        limit = model.limit or 0.0
        baseline = limit + amplitude
    else:
        baseline = model.baseline or 0.0
        limit = baseline + amplitude if model.limit is None else model.limit
    curve = GrowthCurve(model.name, baseline, limit, rate, center, shape, model.declining)

    residuals, covariates = sample.y - curve(sample.t), sample.covariates
    if problem.side == EITHER:
        means = sample.w @ covariates / sample.w.sum()
        mean = sample.w @ residuals / sample.w.sum()
        residuals, covariates = residuals - mean, covariates - means
    coef = regress(list(covariates.T), residuals, sample.w) if covariates.size else np.empty(0)
    if problem.side == EITHER:
        shift = float(mean - means @ coef)
        curve = replace(curve, baseline=baseline + shift, limit=limit + shift)
    return GrowthFit(model, curve, coef, float(sample.w @ (residuals - covariates @ coef) ** 2))
