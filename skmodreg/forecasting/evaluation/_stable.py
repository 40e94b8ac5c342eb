"""Fitting a stable distribution quickly, and its likelihood."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline

from ..._typing import Floats

_FREQUENCIES = np.linspace(0.1, 1.0, 10)
_MIN_ALPHA = 0.3
_DENSITY_POINTS = 101

Parameters = tuple[float, float, float, float]


def frozen_stable(alpha: float, beta: float, loc: float, scale: float) -> Any:
    """Return a stable distribution in Nolan's S0 form, which is continuous in its parameters."""
    distribution = stats.levy_stable(alpha, beta, loc=loc, scale=scale)
    distribution.parameterization = "S0"
    return distribution


def fit_stable(sample: Floats) -> tuple[float, Parameters]:
    """Return the log-likelihood of a fitted distribution, and its alpha, beta, loc and scale.

    The regression can miss a lone outlier, so two symmetric fits to the quartiles compete with it.
    """
    loc = float(np.median(sample))
    scale = float(stats.iqr(sample) / 2 or np.abs(sample - loc).mean())
    candidates = [_regress(sample, loc, scale), (1.0, 0.0, loc, scale), (1.7, 0.0, loc, scale)]
    return max((_log_likelihood(sample, *fit), fit) for fit in candidates)


def _regress(sample: Floats, loc: float, scale: float) -> Parameters:
    """Refine a rough loc and scale by regression on the characteristic function.

    In the S0 form, ``log(-log |phi(t)|)`` is linear in ``log t`` with slope alpha, and the angle
    of ``phi(t)`` is linear in loc and beta. Maximum likelihood would take minutes.
    """
    t = _FREQUENCIES
    for _ in range(2):
        phi = np.array([np.exp(1j * each * (sample - loc) / scale).mean() for each in t])
        decay = np.log(-np.log(np.clip(np.abs(phi), 1e-12, 1 - 1e-12)))
        alpha = float(np.clip(np.polyfit(np.log(t), decay, 1)[0], _MIN_ALPHA, 2.0))
        u = t * np.exp(np.mean(decay - alpha * np.log(t)) / alpha)
        if abs(alpha - 1) < 0.01:
            alpha, skew = 1.0, -2 / np.pi * u * np.log(u)
        else:
            skew = np.tan(np.pi * alpha / 2) * (u**alpha - u)
        angle = np.unwrap(np.angle(phi))
        beta = np.linalg.lstsq(np.column_stack([t, skew]), angle)[0][1] if alpha < 2 else 0.0
        # At the limits of beta one tail is thin or absent, and one point could have density 0.
        beta = float(np.clip(beta, -0.99, 0.99))
        loc += scale * float(t @ (angle - beta * skew) / (t @ t))
        scale *= float(u[0] / t[0])
    return alpha, beta, loc, scale


def _log_likelihood(sample: Floats, alpha: float, beta: float, loc: float, scale: float) -> float:
    """Return the log-likelihood. Each density is an integral, so a large sample interpolates."""
    z = (sample - loc) / scale
    if alpha == 2:
        return float(stats.norm.logpdf(z, scale=np.sqrt(2)).sum() - len(z) * np.log(scale))
    place = np.arcsinh(z)
    nodes = np.linspace(place.min(), place.max(), _DENSITY_POINTS)
    density = frozen_stable(alpha, beta, 0.0, 1.0).pdf(np.sinh(nodes))
    log_density = CubicSpline(nodes, np.log(np.maximum(density, 1e-300)))(place)
    return float(log_density.sum() - len(z) * np.log(scale))
