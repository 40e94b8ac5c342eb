"""Whether the data determine a curve's limit, and whether any curve suits them."""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import fdtri

from ..._stats import AR1
from ..._typing import Floats
from ..smoothing import difference_noise
from ._closed_forms import Estimate
from ._curves import S_CURVES
from ._least_squares import least_squares
from ._problem import GrowthFit, Model, Sample, plain_sample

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
    Correlated errors imitate a bend, so they count as larger ones.
    """
    model, curve = fit.model, fit.curve
    if model.limit is not None or curve.limit == curve.baseline:
        return True
    start, end = curve(_ENDS)
    spare = len(sample.t) - sample.covariates.shape[1] - model.n_params
    if spare < 1 or abs(curve.limit - end) >= REMOTE * abs(end - start):
        return False

    errors = np.sqrt(sample.w) * _residuals(sample, fit)
    variance = max(fit.loss, loss_floor) / spare
    inflation = variance_inflation(errors)
    bend = curve.center if model.name in S_CURVES else 0.0
    slowed = -curve.jacobian(_ENDS)[1, 3] / (end - start) < 2 / 3
    if slowed and bend < MOSTLY_SEEN < (end - start) / (curve.limit - start):
        # Only a bend towards the limit counts, so this is a one-sided test at the 5% level.
        margins = [fdtri(1, spare, 0.9) * inflation * variance, inflation * variance]
    elif _only_drifts(sample, fit):
        return False
    else:
        latest = np.mean(errors[-max(len(errors) // 8, 4) :] ** 2) * len(errors) / spare
        critical = max(fdtri(1, spare, 0.999), fdtri(1, spare, 0.995) * inflation)
        margins = [critical * max(variance, latest) * (1 if curve.past_its_bend else 10)] * 2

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


def why_undetermined(sample: Sample, fit: GrowthFit) -> str:
    """Return "few" for too few rows, "flat" for no growth beyond the noise, or "growing"."""
    spare = len(sample.t) - sample.covariates.shape[1] - fit.model.n_params
    if spare < 1:
        return "few"
    growth = _scatter(fit.curve(sample.t), sample.w)
    return "flat" if growth < fit.loss * min(1.0, 12.0 / spare) else "growing"


def variance_inflation(errors: Floats) -> float:
    """Return how many of these errors hold as much information on a trend as an independent one."""
    return float(AR1.estimate(errors).clipped(0.0, 0.9).inflation)


def find_misfit(sample: Sample, fit: GrowthFit, loss_floor: float) -> str | None:
    """Return "peak" or "trough" if the data turn back, "other" for another gross misfit."""
    n = len(sample.t)
    if fit.loss <= loss_floor or n - sample.covariates.shape[1] < 5:
        return None
    net = plain_sample(sample.t, sample.y - sample.covariates @ fit.coef, sample.w)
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


def _only_drifts(sample: Sample, fit: GrowthFit) -> bool:
    """Tell whether a random walk with drift, like a total of steady counts, has the better BIC.

    Such a walk always bends somewhere. The curve is allowed autoregressive errors.
    """
    net = plain_sample(sample.t, sample.y - sample.covariates @ fit.coef, sample.w).series
    steps, errors = np.diff(net.t), net.y - fit.curve(net.t)
    n, moves = len(steps), np.diff(net.y) - (net.y[-1] - net.y[0]) * steps
    unforeseen = errors[1:] - AR1.estimate(errors).clipped().rho * errors[:-1]
    return bool(moves @ moves < unforeseen @ unforeseen * n ** ((fit.model.n_params + 1) / n))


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
