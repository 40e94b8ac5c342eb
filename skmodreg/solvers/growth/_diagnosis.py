"""Whether the data determine a curve's limit, and whether any curve suits them."""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import fdtri

from .._compile import Floats
from .._smoother import difference_noise
from ._closed_forms import Estimate
from ._curves import S_CURVES
from ._least_squares import least_squares
from ._problem import GrowthFit, Model, Sample

#: A limit this many times the observed growth away stands for no limit at all.
REMOTE = 100.0
#: Data show the levelling itself if they bend within this share of their span, cover more than
#: this share of the way to the limit, and end well below their mean slope.
MOSTLY_SEEN = 0.75
_ENDS = np.array([0.0, 1.0])


def determines_limit(
    sample: Sample, fit: GrowthFit, loss_floor: float, baseline_known: bool
) -> bool:
    """Tell whether the data reject a remote limit, by an F test.

    The rivals are the same curve with a remote limit and, for an S-curve, exponential growth.
    The less of the growth has been seen, the more a limit rests on the curve's
    form and on the last few rows, whose noise is often the largest; so the test gets stricter.
    """
    model, curve = fit.model, fit.curve
    if model.limit is not None or curve.limit == curve.baseline:
        return True
    start, end = curve(_ENDS)
    spare = len(sample.t) - sample.covariates.shape[1] - model.n_params
    if spare < 1 or abs(curve.limit - end) >= REMOTE * abs(end - start):
        return False

    variance = max(fit.loss, loss_floor) / spare
    bend = curve.center if model.name in S_CURVES else 0.0
    slowed = -curve.jacobian(_ENDS)[1, 3] / (end - start) < 2 / 3
    if slowed and bend < MOSTLY_SEEN < (end - start) / (curve.limit - start):
        margins = [fdtri(1, spare, 0.95) * variance, variance]
    else:
        squares = sample.w * _residuals(sample, fit) ** 2
        latest = squares[-max(len(squares) // 8, 4) :].mean() * len(squares) / spare
        margins = [fdtri(1, spare, 0.999) * max(variance, latest) * (10 if bend > 0.9 else 1)] * 2

    coarse = sample.coarse
    own = fit.loss if coarse is sample else float(coarse.w @ (coarse.y - curve(coarse.t)) ** 2)
    remote = float(end + REMOTE * (end - start))
    rivals = [replace(model, limit=remote)]
    growth = Model("logistic", model.baseline if baseline_known else None, remote, model.origin)
    if model.name in S_CURVES and growth not in rivals:
        rivals.append(growth)
    starts = [Estimate(curve.rate, 1.0 + np.log(REMOTE) / curve.rate)]
    return all(
        least_squares(coarse, rival, starts, 1e-5).loss > own + margin
        for rival, margin in zip(rivals, margins, strict=False)
    )


def find_misfit(sample: Sample, fit: GrowthFit, loss_floor: float) -> str | None:
    """Return "peak" or "trough" if the data turn back, "other" for another gross misfit."""
    n = len(sample.t)
    if fit.loss <= loss_floor or n - sample.covariates.shape[1] < 5:
        return None
    net = Sample(sample.t, sample.y - sample.covariates @ fit.coef, sample.w, np.empty((n, 0)))
    variance = difference_noise(net.t, net.y, net.w, order=2) ** 2
    thirds = np.array_split(np.arange(n), 3)
    noisiest = max(
        variance, *(difference_noise(net.t[i], net.y[i], net.w[i], 2) ** 2 for i in thirds)
    )
    total = _scatter(net.y, net.w)

    series = net.series
    means = series.averaged(np.arange(len(series.t)) * 24 // len(series.t))
    monotone = min(_monotone(sign * means.y, means.w)[1] for sign in (1, -1))
    for sign, kind in ((1, "peak"), (-1, "trough")):
        loss, smaller_side = _peaked(sign * means.y, means.w)
        gain = monotone - loss
        # Cycles also turn back, but then one turn explains little of what a monotone fit leaves.
        single = gain > 0.7 * monotone and smaller_side > 0.1 * np.ptp(means.y)
        if single and gain > min(16.0 * noisiest, 0.4 * total):
            return kind
    unexplained = fit.loss - n * variance
    return "other" if unexplained > max(0.5 * total, 2.0 * n * variance) else None


def _residuals(sample: Sample, fit: GrowthFit) -> Floats:
    return sample.y - fit.curve(sample.t) - sample.covariates @ fit.coef


def _scatter(y: Floats, w: Floats) -> float:
    return float(w @ (y - w @ y / w.sum()) ** 2)


def _monotone(y: Floats, w: Floats) -> tuple[Floats, float]:
    """Return the best rising sequence and its loss."""
    fitted = isotonic_regression(y, weights=w).x
    return fitted, float(w @ (y - fitted) ** 2)


def _peaked(y: Floats, w: Floats) -> tuple[float, float]:
    """Return the loss of rising to the largest value and then falling, and the lesser move."""
    top = int(np.argmax(y))
    rise, rise_loss = _monotone(y[: top + 1], w[: top + 1])
    fall, fall_loss = _monotone(-y[top:], w[top:])
    return rise_loss + fall_loss, float(min(np.ptp(rise), np.ptp(fall)))
