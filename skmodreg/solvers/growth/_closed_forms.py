"""The differential, integral and moment estimators of a curve's rate and inflection.

They follow Sklyar, "Models and algorithms of nonlinear regression analysis of time series",
whose equation numbers the docstrings give. Each takes a series on distinct times in [0, 1].
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._stats import regress
from ..._typing import Floats
from ._problem import Sample, plain_sample


class Estimate(NamedTuple):
    """A rate and, for an S-curve, the time of its inflection."""

    rate: float
    center: float = 0.0


NO_ESTIMATE = Estimate(math.nan)


def closed_form(
    series: Sample, solver: str, name: str, baseline: float | None, limit: float | None = None
) -> Estimate | None:
    """Run one estimator; None means that its equations describe no bounded curve.

    Gompertz's curve needs its baseline, since its equations hold for the log of the height.
    Given its limit, the exponential has a simpler ratio of moments.
    """
    if len(series.t) < 3:
        return None
    with np.errstate(all="ignore"):
        if name == "gompertz":
            if baseline is None:
                return None
            series = _height(series, baseline)
        estimator = ESTIMATORS[solver][name]
        if estimator is _exponential_moments and limit is not None:
            estimator, series = _pure_exponential_moments, replace(series, y=series.y - limit)
        estimate = estimator(series) if len(series.t) >= 3 else NO_ESTIMATE
    return estimate if estimate.rate > 0 and math.isfinite(sum(estimate)) else None


def _height(series: Sample, baseline: float) -> Sample:
    """Return the distance from the baseline, at the times when the series is clear of it."""
    height = series.y - baseline
    height = height * np.sign(series.w @ height)
    clear = height > 0
    return plain_sample(series.t[clear], height[clear], series.w[clear])


def _integral(t: Floats, y: Floats) -> Floats:
    """Integrate from the first time by trapezoids."""
    return np.append(0.0, np.cumsum(np.diff(t) * (y[1:] + y[:-1]) / 2))


def _exponential_differential(series: Sample) -> Estimate:
    """Equation (5): ``y = a - y' / k``."""
    y, slope = series.denoised.derivative(0), series.denoised.derivative(1)
    return Estimate(-1 / regress([slope, np.ones_like(y)], y, series.w)[0])


def _hyperbolic_differential(series: Sample) -> Estimate:
    """Equation (7): ``t y' + y = a - c y'``, where the rate is ``1 / c``."""
    y, slope = series.denoised.derivative(0), series.denoised.derivative(1)
    return Estimate(-1 / regress([slope, np.ones_like(y)], series.t * slope + y, series.w)[0])


def _gompertz_differential(series: Sample) -> Estimate:
    """Equation (8): ``u' = -k u`` for ``u = y' / y``, multiplied through by ``y**2``."""
    y, slope, curvature = (series.denoised.derivative(order) for order in range(3))
    return _gompertz(series, regress([y * slope], slope**2 - y * curvature, series.w)[0])


def _gompertz(series: Sample, rate: float) -> Estimate:
    """Given k, find c from ``log y = log limit - exp(k c) exp(-k t)``.

    The log of a small value is mostly noise; the weights undo that.
    """
    columns = [-np.exp(-rate * series.t), np.ones_like(series.t)]
    depth = regress(columns, np.log(series.y), series.w * series.y**2)[0]
    return Estimate(rate, np.log(abs(depth)) / rate)


def _centered(series: Sample) -> tuple[float, Floats, Floats]:
    """Equation (9): return the centre of symmetry, and time and the series counted from it.

    A flat tail is symmetric about each of its points, so the asymmetry of a window is taken
    relative to the rise across it, and only the steep part of the curve is searched.
    """
    t, y = series.t, series.denoised.derivative(0)
    progress = (y - y[0]) / (y[-1] - y[0])
    steep = np.flatnonzero((progress > 0.03) & (progress < 0.97))
    if len(steep) == 0:
        return math.nan, t, y
    low, high = t[max(steep[0] - 1, 0)], t[min(steep[-1] + 1, len(t) - 1)]
    fractions = np.linspace(0.0, 1.0, 17)
    for _ in range(6):
        centers = low + (high - low) * fractions[1:-1, None]
        offsets = np.minimum(centers - t[0], t[-1] - centers) * fractions
        after, before = np.interp(centers + offsets, t, y), np.interp(centers - offsets, t, y)
        sums = after + before
        # A short window is always nearly straight; weighing by its rise once more rules it out.
        best = int(np.argmin(sums.var(axis=1) / np.mean((after - before) ** 2, axis=1) ** 2))
        low, high = low + (high - low) * fractions[[best, best + 2]]
    center = float(centers[best, 0])
    return center, t - center, y - sums[best].mean() / 2


def _steepness(series: Sample) -> Floats:
    """Return weights that fade in the tails, where (17) to (19) magnify the noise."""
    y = series.denoised.derivative(0)
    return series.w * ((y - y.min()) * (y.max() - y)) ** 2


def _logistic_differential(series: Sample) -> Estimate:
    """Equation (10): ``p z' + q z**2 = 1`` for ``z = b tanh(k x / 2)``."""
    center, _, z = _centered(series)
    p, q = regress([series.denoised.derivative(1), z**2], np.ones_like(z), series.w)
    return Estimate(2 * np.sqrt(q) / abs(p), center)


def _softsign_differential(series: Sample) -> Estimate:
    """Equation (17): ``z = b x - k z |x|``."""
    center, x, z = _centered(series)
    return Estimate(regress([-z * np.abs(x), x], z, _steepness(series))[0], center)


def _algebraic_differential(series: Sample) -> Estimate:
    """Equation (18): ``z**2 = b**2 x**2 - k**2 z**2 x**2``."""
    center, x, z = _centered(series)
    return Estimate(np.sqrt(regress([-((z * x) ** 2), x**2], z**2, _steepness(series))[0]), center)


def _arctan_differential(series: Sample) -> Estimate:
    """Equation (19): ``z' = b k - k**2 z' x**2``."""
    center, x, _ = _centered(series)
    slope = series.denoised.derivative(1)
    square = regress([-slope * x**2, np.ones_like(x)], slope, _steepness(series))[0]
    return Estimate(np.sqrt(square), center)


def _exponential_integral(series: Sample) -> Estimate:
    """Equation (12): ``Y = a t + c - y / k`` for the integral Y, solved for the noisy y."""
    t, y = series.t, series.y
    return Estimate(-regress([_integral(t, y), t, np.ones_like(t)], y, series.w)[0])


def _hyperbolic_integral(series: Sample) -> Estimate:
    """Integrate (7): ``t y = a t + d - c y``, where the rate is ``1 / c``."""
    t, y = series.t, series.y
    return Estimate(-1 / regress([y, t, np.ones_like(t)], t * y, series.w)[0])


def _logistic_integral(series: Sample) -> Estimate:
    """Integrate ``y' = a y**2 + b y + c``, whose two roots are the levels."""
    t, y, w = series.t, series.y, series.w
    columns = [_integral(t, y**2), _integral(t, y), t, np.ones_like(t)]
    a, b, c, _ = regress(columns, y, w)
    rate = np.sqrt(b * b - 4 * a * c)
    done = 0.5 - (a * y + b / 2) / rate
    inside = (done > 0) & (done < 1)
    done, weights = done[inside], (w * (done * (1 - done)) ** 2)[inside]
    return Estimate(rate, weights @ (t[inside] - np.log(done / (1 - done)) / rate) / weights.sum())


def _gompertz_integral(series: Sample) -> Estimate:
    """Integrate ``y' = k y log(limit) - k y log y``."""
    t, y = series.t, series.y
    columns = [-_integral(t, y * np.log(y)), _integral(t, y), np.ones_like(t)]
    return _gompertz(series, regress(columns, y, series.w)[0])


def _softsign_integral(series: Sample) -> Estimate:
    """Integrate both sides of (17)."""
    center, x, z = _centered(series)
    columns = [-_integral(x, z * np.abs(x)), x**2, np.ones_like(x)]
    return Estimate(regress(columns, _integral(x, z), _steepness(series))[0], center)


def _algebraic_integral(series: Sample) -> Estimate:
    """Integrate both sides of (18)."""
    center, x, z = _centered(series)
    columns = [-_integral(x, (z * x) ** 2), _integral(x, x**2), np.ones_like(x)]
    return Estimate(np.sqrt(regress(columns, _integral(x, z**2), _steepness(series))[0]), center)


def _arctan_integral(series: Sample) -> Estimate:
    """Integrate (19) by parts: ``z = b k x + c - k**2 (x**2 z - 2 integral(x z))``."""
    center, x, z = _centered(series)
    columns = [2 * _integral(x, x * z) - x**2 * z, x, np.ones_like(x)]
    return Estimate(np.sqrt(regress(columns, z, _steepness(series))[0]), center)


def _pure_exponential_moments(series: Sample) -> Estimate:
    """Equation (13): match ``S1 / S0`` of a series whose limit is 0."""
    t, y = series.t, series.y
    return Estimate(_invert(_simple_ratio, _integral(t, t * y)[-1] / _integral(t, y)[-1]))


def _exponential_moments(series: Sample) -> Estimate:
    """Equation (14): match ``(S0 - 3 S2) / (S0 - 2 S1)``, which the limit drops out of."""
    t, y = series.t, series.y - series.y[-1]
    ratio = _integral(t, (1 - 3 * t**2) * y)[-1] / _integral(t, (1 - 2 * t) * y)[-1]
    return Estimate(_invert(_shifted_ratio, ratio))


def _gompertz_moments(series: Sample) -> Estimate:
    """Equation (13): match ``S1 / S0`` of ``u = y' / y``, integrated by parts.

    It starts where the curve is clear of the noise, in which the log means nothing.
    """
    faint = np.flatnonzero(series.y[: series.y.argmax()] < 0.02 * series.y.max())
    first = faint[-1] + 1 if len(faint) else 0
    t, logs = series.t[first:], np.log(series.y[first:])
    if len(t) < 3:
        return NO_ESTIMATE
    span = t[-1] - t[0]
    ratio = _integral(t, logs[-1] - logs)[-1] / span / (logs[-1] - logs[0])
    return _gompertz(series, _invert(_simple_ratio, ratio) / span)


def _simple_ratio(k: float) -> float:
    """Return ``S1 / S0`` of ``exp(-k t)`` on [0, 1]."""
    return 1 / k + math.exp(-k) / math.expm1(-k)


def _shifted_ratio(k: float) -> float:
    """Return ``(S0 - 3 S2) / (S0 - 2 S1)`` of ``a + exp(-k t)`` on [0, 1]."""
    if k < 0.05:  # The closed form cancels to the fourth order.
        return 1.5 - k / 20 + k**3 / 2800
    decay = math.exp(-k)
    return (k * k - 6 + (2 * k * k + 6 * k + 6) * decay) / (k * (k - 2 + (k + 2) * decay))


def _invert(ratio: Callable[[float], float], value: float) -> float:
    """Return the rate at which a falling ratio has a value, or NaN."""
    low, high = 1e-6, 1e6
    if not ratio(high) < value < ratio(low):
        return math.nan
    return math.exp(brentq(lambda x: ratio(math.exp(x)) - value, math.log(low), math.log(high)))


ESTIMATORS: dict[str, dict[str, Callable[[Sample], Estimate]]] = {
    "differential": {
        "exponential": _exponential_differential,
        "hyperbolic": _hyperbolic_differential,
        "logistic": _logistic_differential,
        "gompertz": _gompertz_differential,
        "softsign": _softsign_differential,
        "algebraic": _algebraic_differential,
        "arctan": _arctan_differential,
    },
    "integral": {
        "exponential": _exponential_integral,
        "hyperbolic": _hyperbolic_integral,
        "logistic": _logistic_integral,
        "gompertz": _gompertz_integral,
        "softsign": _softsign_integral,
        "algebraic": _algebraic_integral,
        "arctan": _arctan_integral,
    },
    "moments": {"exponential": _exponential_moments, "gompertz": _gompertz_moments},
}
