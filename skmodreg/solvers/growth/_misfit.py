"""What the residuals tell of a curve: how large its errors are, and whether it suits the data."""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import fdtri

from ..._stats import AR1, ColumnSpace, merge_times
from ..._typing import Floats
from ..smoothing import difference_noise
from ._problem import GrowthFit, Sample, plain_sample

#: Errors on the scale of the trend are measured on the means of this many runs of times, the
#: number of low frequencies that Müller and Watson (2008) use. A curve takes about four of them.
_N_RUNS = 12
SLOW_DEGREES = _N_RUNS - 4
#: A turn must explain this many variances of the noise. That is strict, since its time is sought.
_TURN_EXPLAINS = 16.0
#: Fewer times leave nothing to measure the noise by, and a turn must explain this share of y.
_FEW_TIMES, _TURN_SHARE = 8, 0.4


def variance_inflation(errors: Floats) -> float:
    """Return how many of these errors hold as much information on a trend as an independent one."""
    return float(AR1.estimate(errors).clipped(0.0, 0.9).inflation)


def lack_of_fit(t: Floats, residuals: Floats, w: Floats, allow_ar1: bool = False) -> float:
    """Return how many times the variance of long means exceeds that of independent errors.

    This counts whatever the curve misses slowly, also under quick noise that hides it from the
    correlation of neighbours. It is 1 unless an F test at the 1% level rejects independent
    errors or, if asked, AR(1) errors.
    """
    _, errors, w, _ = merge_times(t, residuals, w)
    n, total = len(w), float(w @ errors**2)
    if n < 2 * _N_RUNS:
        return 1.0
    runs = np.arange(n) * _N_RUNS // n
    between = float(np.sum(np.bincount(runs, w * errors) ** 2 / np.bincount(runs, w)))
    expected = (total - between) / (n - _N_RUNS)
    if allow_ar1:
        expected = variance_inflation(np.sqrt(w) * errors) * total / n
    if between / SLOW_DEGREES <= fdtri(SLOW_DEGREES, n - _N_RUNS, 0.99) * expected:
        return 1.0
    return between / SLOW_DEGREES / (total / n)


def find_misfit(sample: Sample, fit: GrowthFit, loss_floor: float) -> str | None:
    """Return "peak" or "trough" if the data turn back, "other" for another gross misfit."""
    n = len(sample.t)
    if fit.loss <= loss_floor or n - sample.covariates.shape[1] < 5:
        return None
    net = plain_sample(sample.t, sample.y - sample.covariates @ fit.coef, sample.w)
    total, series = scatter(net.y, net.w), net.series
    means = series.averaged(np.arange(len(series.t), dtype=np.float64) * 24 // len(series.t))
    monotone = min(_monotone(sign * means.y, means.w)[1] for sign in (1, -1))
    for sign, kind in ((1, "peak"), (-1, "trough")):
        loss, smaller_side = _peaked(sign * means.y, means.w)
        explained = monotone - loss
        # Cycles also turn back, but then one turn explains little of what a monotone fit leaves.
        single = explained > 0.7 * monotone and smaller_side > 0.1 * np.ptp(means.y)
        if single and explained > _chance_turn(net, fit):
            return kind
    variance = difference_noise(net.t, net.y, net.w, order=2) ** 2
    unexplained = fit.loss - n * variance
    return "other" if unexplained > max(0.5 * total, 2.0 * n * variance) else None


def _chance_turn(net: Sample, fit: GrowthFit) -> float:
    """Return the most that a turn explains by chance.

    The noise is what is left after the curve and a polynomial, so that the turn itself does not
    count as noise. It is measured where it is largest, as it often grows with y.
    """
    n, root = len(net.t), np.sqrt(net.w)
    if n < _FEW_TIMES:
        return _TURN_SHARE * scatter(net.y, net.w)
    place = np.unique(net.t, return_inverse=True)[1]
    degree = min(n // 4 + 2, _N_RUNS)
    polynomials = np.polynomial.legendre.legvander(2 * place / max(place[-1], 1) - 1, degree)
    space = ColumnSpace.of(np.column_stack([polynomials, fit.curve(net.t)]) * root[:, None])
    errors, degrees = space.residuals(root * net.y), n - space.rank
    freedom = 1 - np.sum(space.basis**2, axis=1)
    parts = np.array_split(np.arange(n), int(np.clip(n // 10, 2, 6)))
    variance = max(np.sum(errors[part] ** 2) / max(freedom[part].sum(), 0.5) for part in parts)
    # Each column that is fitted lowers the correlation of the residuals by about 1 / n.
    rho = AR1.estimate(plain_sample(net.t, errors / root, net.w).series.y).rho + space.rank / n
    inflation = AR1(rho).clipped(0.0, 0.8).inflation
    return float(max(_TURN_EXPLAINS, fdtri(1, degrees, 0.99)) * inflation * variance)


def scatter(y: Floats, w: Floats) -> float:
    """Return the weighted sum of squares about the mean."""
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
