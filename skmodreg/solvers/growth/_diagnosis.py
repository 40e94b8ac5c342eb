"""Whether the data determine a curve's limit and its rate."""

from dataclasses import replace

import numpy as np
from scipy.special import fdtri

from ..._stats import AR1, regress
from ..._typing import Floats
from ._closed_forms import Estimate
from ._curves import S_CURVES, GrowthCurve
from ._least_squares import fit_levels, least_squares
from ._log_dose import LogDoseAxis
from ._misfit import SLOW_DEGREES, lack_of_fit, scatter, variance_inflation
from ._problem import GrowthFit, Model, Sample, plain_sample

#: A limit this many times the observed growth away stands for no limit at all.
REMOTE = 100.0
#: The levelling itself has been seen if the curve bends within this share of the span, covers more
#: than this share of the way to its limit, and ends at less than `_SLOWED` times its mean slope.
_MOSTLY_SEEN = 0.75
_SLOWED = 2 / 3
#: The confidence with which a remote limit must then be rejected. Only a bend towards the limit
#: counts, so this is a one-sided test at the 5% level.
_CONFIDENCE_IF_SEEN = 0.9
#: Otherwise the limit is an extrapolation, and must pass two tests: one that takes the errors as
#: independent, and one that allows for their correlation.
_CONFIDENCE_INDEPENDENT, _CONFIDENCE_CORRELATED = 0.999, 0.995
#: The confidence with which the data must slow down where the curve lacks fit.
_CONFIDENCE_SLOWING = 0.99
#: A mean square below this, in units of the variance of y, only tells where the descent stopped.
_CLOSE = 1e-16
#: A bend in the last tenth of the data rests on a few rows, and needs this many times the evidence.
_LATE_BEND_FACTOR = 10
#: Growth is within the noise if it explains less than this many residual variances.
_NOISE_EXPLAINS = 12.0
#: A curve this many times as fast stands for a step.
_ABRUPT = 50.0
_ENDS = np.array([0.0, 1.0])


def determines_limit(
    sample: Sample, fit: GrowthFit, loss_floor: float, baseline_known: bool
) -> bool:
    """Tell whether the data reject a remote limit, by F tests.

    The rivals are the same curve with a remote limit and, for an S-curve, exponential growth.
    Each must have a loss that exceeds the fit's by a margin.
    """
    sample, fit = _on_own_axis(sample, fit)
    model, curve = fit.model, fit.curve
    if model.limit is not None:
        return True
    if curve.limit == curve.baseline:  # Noise may hide the start of any growth.
        return fit.loss <= loss_floor
    start, end = curve(_ENDS)
    if _degrees_of_freedom(sample, fit) < 1 or abs(curve.limit - end) >= REMOTE * abs(end - start):
        return False
    has_levelled_off = _has_levelled_off(curve)
    if not has_levelled_off and (_only_drifts(sample, fit) or _rests_on_misfit(sample, fit)):
        return False

    remote = float(end + REMOTE * (end - start))
    rivals = [replace(model, limit=remote)]
    exponential = Model(
        "logistic", model.baseline if baseline_known else None, remote, model.origin
    )
    if model.name in S_CURVES and exponential not in rivals:
        rivals.append(exponential)
    coarse = sample.coarse
    own = fit.loss if coarse is sample else float(coarse.w @ (coarse.y - curve(coarse.t)) ** 2)
    margins = _margins(sample, fit, loss_floor, has_levelled_off)
    # Twice the loss leaves room for the slight bend that a remote limit allows.
    if has_levelled_off and _loss_without_slowing(coarse, curve) > 2 * (own + max(margins)):
        return True
    starts = [Estimate(curve.rate, 1.0 + np.log(REMOTE) / curve.rate)]
    return all(
        least_squares(coarse, rival, starts, 1e-5).loss > own + margin
        for rival, margin in zip(rivals, margins, strict=False)
    )


def _rests_on_misfit(sample: Sample, fit: GrowthFit) -> bool:
    """Tell whether only a formula that the data reject says that the growth will end.

    Growth that has stopped speeding up rejects the exponential, and may yet go on for ever. So
    where the curve lacks fit, the data must themselves slow down by more than it misses them.
    """
    inflation = lack_of_fit(sample.t, _residuals(sample, fit), sample.w)
    if inflation == 1 or fit.loss < _CLOSE * len(sample.t):
        return False
    margin = fdtri(1, SLOW_DEGREES, _CONFIDENCE_SLOWING) * inflation * fit.loss / len(sample.t)
    net = plain_sample(sample.t, sample.y - sample.covariates @ fit.coef, sample.w)
    return bool(_slowing(net, fit.curve) <= margin)


def _loss_without_slowing(sample: Sample, curve: GrowthCurve) -> float:
    """Bound from below the loss of any trend that never slows down, which spares fitting one."""
    return 0.0 if sample.covariates.size or curve.declining else _slowing(sample, curve)


def _slowing(sample: Sample, curve: GrowthCurve) -> float:
    """Return the sum of squares with which the data slow down where the curve does.

    There the curve's deviation from a line is an arch. A trend that does not slow down
    has no positive component along that arch, so the data's component is all error.
    """
    late = sample.t >= max(curve.center if curve.name in S_CURVES and not curve.declining else 0, 0)
    t, y, w = sample.t[late], sample.y[late], sample.w[late]
    if len(t) < 3:
        return 0.0
    values = curve(t)
    intercept, slope = regress([np.ones_like(t), t], values, w)
    arch = values - intercept - slope * t
    size = float(w @ arch**2)
    if size <= 1e-12 * w.sum():
        return 0.0
    return max(float(w @ (arch * y)), 0.0) ** 2 / size


def determines_rate(sample: Sample, fit: GrowthFit, loss_floor: float) -> bool:
    """Tell whether the data reject a step, by an F test at the 5% level.

    The step keeps the curve's value at the time nearest to its center, so one row on the way
    does not count as a rate.
    """
    sample, fit = _on_own_axis(sample, fit)
    curve, degrees = fit.curve, _degrees_of_freedom(sample, fit)
    if degrees < 1 or curve.limit == curve.baseline:
        return True
    nearest = sample.t[np.argmin(np.abs(sample.t - curve.center))]
    step = Estimate(_ABRUPT * curve.rate, nearest + (curve.center - nearest) / _ABRUPT)
    margin = fdtri(1, degrees, 0.95) * max(fit.loss, loss_floor) / degrees
    return bool(fit_levels(sample, fit.model, step).loss > fit.loss + margin)


def _on_own_axis(sample: Sample, fit: GrowthFit) -> tuple[Sample, GrowthFit]:
    """Return a log-logistic fit as a logistic one, and any other as it is."""
    if fit.model.name != "log_logistic":
        return sample, fit
    axis = LogDoseAxis.of(sample.t, fit.model.origin)
    return axis.sample(sample), axis.as_logistic(fit)


def _has_levelled_off(curve: GrowthCurve) -> bool:
    """Tell whether the data show the approach to the limit, and not just its beginning."""
    start, end = curve(_ENDS)
    bend = curve.center if curve.name in S_CURVES else 0.0
    last_slope = -curve.jacobian(_ENDS)[1, 3]
    covered = (end - start) / (curve.limit - start)
    return bool(last_slope / (end - start) < _SLOWED and bend < _MOSTLY_SEEN < covered)


def _margins(
    sample: Sample, fit: GrowthFit, loss_floor: float, has_levelled_off: bool
) -> tuple[float, float]:
    """Return the rise in loss that rejects a remote limit, and that which rejects the exponential.

    The less of the growth has been seen, the more a limit rests on the curve's form and on the
    last few rows, whose noise is often the largest; so the test gets stricter. Correlated errors
    and a lack of fit imitate a bend, so they count as larger errors.
    """
    residuals, degrees = _residuals(sample, fit), _degrees_of_freedom(sample, fit)
    errors, variance = np.sqrt(sample.w) * residuals, max(fit.loss, loss_floor) / degrees
    inflation = max(variance_inflation(errors), lack_of_fit(sample.t, residuals, sample.w, True))
    if has_levelled_off:
        return fdtri(1, degrees, _CONFIDENCE_IF_SEEN) * inflation * variance, inflation * variance
    last_eighth = errors[-max(len(errors) // 8, 4) :]
    variance = max(variance, np.mean(last_eighth**2) * len(errors) / degrees)
    critical = max(
        fdtri(1, degrees, _CONFIDENCE_INDEPENDENT),
        fdtri(1, degrees, _CONFIDENCE_CORRELATED) * inflation,
    )
    margin = critical * variance * (1 if fit.curve.past_its_bend else _LATE_BEND_FACTOR)
    return margin, margin


def why_undetermined(sample: Sample, fit: GrowthFit) -> str:
    """Return "few" for too few rows, "flat" for no growth beyond the noise, or "growing"."""
    if _degrees_of_freedom(sample, fit) < 1:
        return "few"
    return "flat" if is_flat(sample, fit) else "growing"


def is_flat(sample: Sample, fit: GrowthFit) -> bool:
    """Tell whether a curve's growth is within the noise, which may be correlated."""
    growth, degrees = scatter(fit.curve(sample.t), sample.w), _degrees_of_freedom(sample, fit)
    if growth <= _CLOSE * len(sample.t) or degrees < 1:
        return growth <= _CLOSE * len(sample.t)
    inflation = lack_of_fit(sample.t, _residuals(sample, fit), sample.w)
    return growth < fit.loss * min(1.0, _NOISE_EXPLAINS * inflation / degrees)


def _only_drifts(sample: Sample, fit: GrowthFit) -> bool:
    """Tell whether a random walk with drift, like a total of steady counts, has the better BIC.

    Such a walk always bends somewhere. The curve is allowed autoregressive errors.
    """
    net = plain_sample(sample.t, sample.y - sample.covariates @ fit.coef, sample.w).series
    if net.t[0] < 0:  # Only a dose of 0 lies there, and doses are no time series.
        return False
    steps, errors = np.diff(net.t), net.y - fit.curve(net.t)
    n, moves = len(steps), np.diff(net.y) - (net.y[-1] - net.y[0]) * steps
    unforeseen = errors[1:] - AR1.estimate(errors).clipped().rho * errors[:-1]
    return bool(moves @ moves < unforeseen @ unforeseen * n ** ((fit.model.n_params + 1) / n))


def _degrees_of_freedom(sample: Sample, fit: GrowthFit) -> int:
    return len(sample.t) - sample.covariates.shape[1] - fit.model.n_params


def _residuals(sample: Sample, fit: GrowthFit) -> Floats:
    return sample.y - fit.curve(sample.t) - sample.covariates @ fit.coef
