"""How far a series may stray from the formula of a `GrowthCycleDecomposition`.

Times are positions: `past` those observed, in order, and `t` those to forecast.
"""

import numpy as np
from scipy import linalg, special, stats

from ..._stats import ColumnSpace
from ..._typing import Floats
from ...decomposition import GrowthCycleDecomposition
from ...solvers.growth import variance_inflation


def level_paths(
    model: GrowthCycleDecomposition, past: Floats, errors: Floats, t: Floats, alpha: Floats
) -> Floats:
    """Return the quantiles of the error at each time, a column for each of `alpha`.

    The error has three parts: a new residual, the error of the linearised fit, and the choice
    of the curve. Correlated residuals hold less information, and the fit absorbs more of them.
    """
    n, inflation = len(past), variance_inflation(errors)
    fitted, new = _orthonormal(model.formula_.jacobian(past), model.formula_.jacobian(t))
    degrees_of_freedom = max(n - fitted.shape[1], 1)
    latest = errors[-max(n // 4, 8) :]
    mean_square = max(np.mean(errors**2), np.mean(latest**2))
    variance = mean_square * n / max(n - inflation * fitted.shape[1], degrees_of_freedom / 2)
    variance = max(variance, model.noise_level_**2)

    spread = np.sqrt(variance * (1 + inflation * np.sum(new**2, axis=1)))
    scores = stats.t.ppf(alpha, degrees_of_freedom)
    rivals = _rival_offsets(model, past, errors, t, alpha, inflation * variance)
    return np.sign(scores) * np.hypot(spread[:, None] * scores, rivals)


def _rival_offsets(
    model: GrowthCycleDecomposition,
    past: Floats,
    errors: Floats,
    t: Floats,
    alpha: Floats,
    variance: float,
) -> Floats:
    """Return how far the quantiles of all the curves tried lie beyond the chosen one.

    Each curve has Akaike's weight, for errors of the given variance. Where the limit is not
    determined, a better fit owes much to the last few errors, and counts a tenth.
    """
    if variance == 0:
        return np.zeros((len(t), len(alpha)))
    curves = np.array([curve(np.append(past, t)) for curve in model.formula_.growth.curves_tried])
    before, ahead = np.split(curves - curves[0], [len(past)], axis=1)
    losses = np.sum((errors - before) ** 2, axis=1)
    losses /= 10 if np.isnan(model.trend_.limit_) else 1
    sizes = model.trend_.selection_["n_params"].to_numpy()
    weights = special.softmax(-losses / (2 * variance) - sizes)
    offsets = np.quantile(ahead, alpha, axis=0, weights=weights, method="inverted_cdf").T
    return np.maximum(np.sign(alpha - 0.5) * offsets, 0.0)


def log_paths(
    model: GrowthCycleDecomposition, past: Floats, errors: Floats, t: Floats, alpha: Floats
) -> tuple[Floats, Floats]:
    """Return the expected error in the log of the formula, and its quantiles about that.

    Errors in rates add up. So the errors in logs are taken as noise, plus a random walk, plus
    the effect of wrong parameters. Given the ratio of walk to noise, that is generalised least
    squares on their differences; the ratios are weighed by their restricted likelihood. The
    forecast starts from the level found for the latest time, and keeps the formula's slope;
    what this fit would add from there on counts as error.
    """
    n, steps, ahead = len(past), np.diff(past), t - past[-1]
    if n < 2 or np.ptp(errors) == 0:
        return np.full(len(t), errors[-1]), np.zeros((len(t), len(alpha)))
    logs = model.formula_.integral(model.formula_.jacobian, np.append(past, t))
    columns, new = _orthonormal(np.diff(logs[:n], axis=0), logs[n - 1 :] - logs[n - 1])
    columns, new = columns[:, : n - 2], new[:, : n - 2]
    degrees_of_freedom = n - 1 - columns.shape[1]
    differences = np.column_stack([columns, np.diff(errors)])

    ratios = np.geomspace(1 / n**2, 100.0, 16) / steps.mean()
    fits = [_fit_walk(differences, ratio * steps, new) for ratio in ratios]
    deviances, noises, drifts, uncertainties = map(np.array, zip(*fits, strict=True))
    variances = noises[:, None] * (
        1 + uncertainties[:, 1:] + np.outer(ratios, np.maximum(ahead, 0))
    )

    weights = special.softmax(-deviances / 2)
    drift = weights @ drifts[:, 0]
    variance = weights @ (variances + (drifts[:, 1:] - drift) ** 2)
    spread = np.sqrt(np.where(ahead > 0, variance, np.mean(errors**2)))
    return np.where(ahead > 0, errors[-1] + drift, 0.0), spread[:, None] * stats.t.ppf(
        alpha, degrees_of_freedom
    )


def _fit_walk(
    differences: Floats, walk: Floats, new: Floats
) -> tuple[float, float, Floats, Floats]:
    """Regress the last column on the others, for noise on a walk of known relative variances.

    Returns the restricted deviance and the variance of the noise; then for each row of `new`,
    the expected change from the latest value, and its variance over that of the noise.
    """
    root = linalg.cholesky_banded([2 + walk, -np.ones_like(walk)], lower=True)
    white = linalg.solve_banded((1, 0), root, differences)
    basis, triangle = np.linalg.qr(white[:, :-1])
    along, degrees_of_freedom = white[:, -1] @ basis, len(basis) - len(triangle)
    noise = np.sum((white[:, -1] - basis @ along) ** 2) / degrees_of_freedom + np.finfo(float).tiny
    determinant = np.log(root[0]).sum() + np.log(np.abs(np.diag(triangle))).sum()

    latest_noise = white[-1] / root[0, -1]
    loadings = np.linalg.solve(triangle.T, (new + latest_noise[:-1]).T)
    uncertainty = 1 - root[0, -1] ** -2 + np.sum(loadings**2, axis=0)
    return (
        degrees_of_freedom * np.log(noise) + 2 * determinant,
        noise,
        along @ loadings - latest_noise[-1],
        uncertainty,
    )


def _orthonormal(fitted: Floats, new: Floats) -> tuple[Floats, Floats]:
    """Recombine the columns of both, so that those of `fitted` are orthonormal."""
    space = ColumnSpace.of(fitted)
    return space.basis, space.coordinates(new)
