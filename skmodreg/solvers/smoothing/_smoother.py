"""The noise level of a series, and the smoothest series that lies within it.

The smoother minimises the fourth differences of f subject to ``sum(w (y - f)**2) <= n noise**2``.
For a multiplier m that is the banded problem ``min sum(w (y - f)**2) + m |D f|**2``. A smooth
series of a million points needs m near 1e40, where no factorisation of D keeps a digit. So the
unknowns are the divided differences of f, of orders 0 to 3, in place of its values: a cubic then
has exactly no roughness, whatever the rounding.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from ..._stats import merge_times
from ..._typing import Floats
from ..runtime import kernel, subroutine

#: A fourth difference spans this many times.
MIN_TIMES = 5
_STIFF = 1e200


def difference_noise(t: Floats, y: Floats, w: Floats, order: int = 4) -> float:
    """Estimate the standard deviation of the noise in a row of weight 1.

    Each divided difference of `order` is scaled to have that deviation. Where times repeat,
    the scatter about their means is pooled with the differences of the means.
    """
    times, means, weights, place = merge_times(t, y, w)
    squares, count = float(w @ (y - means[place]) ** 2), len(t) - len(times)
    n_windows = len(times) - order
    if n_windows > 0:
        windows = [slice(j, j + n_windows) for j in range(order + 1)]
        width = times[order:] - times[:-order]
        difference, variance = np.zeros(n_windows), np.zeros(n_windows)
        for own in windows:
            coefficient = np.ones(n_windows)
            for other in windows:
                if other is not own:
                    coefficient *= width / (times[own] - times[other])
            difference += coefficient * (means[own] - means[:n_windows])
            variance += coefficient**2 / weights[own]
        squares, count = squares + float(np.sum(difference**2 / variance)), count + n_windows
    return float(np.sqrt(squares / count)) if count else 0.0


@dataclass(frozen=True)
class SmoothSeries:
    """A denoised series, held as its divided differences.

    Attributes
    ----------
    steps : ndarray of shape (n + 4,)
        The times in units of `step`, continued past the last.
    step : float
    differences : ndarray of shape (n, 5)
        Row i holds the divided differences of orders 0 to 4 that start at time i.
    """

    steps: Floats
    step: float
    differences: Floats

    def derivative(self, order: int = 0) -> Floats:
        """Return the values, or a derivative of the quartic through the five nearest."""
        n = len(self.differences)
        if order == 0:
            return self.differences[:, 0].copy()
        first = np.clip(np.arange(n) - 2, 0, max(n - MIN_TIMES, 0))
        derivatives = [np.zeros(n) for _ in range(order + 1)]
        for degree in range(4, -1, -1):
            distance = self.steps[:n] - self.steps[first + degree]
            for k in range(order, 0, -1):
                derivatives[k] = derivatives[k] * distance + k * derivatives[k - 1]
            derivatives[0] = derivatives[0] * distance + self.differences[first, degree]
        return derivatives[order] / self.step**order


def smooth(t: Floats, y: Floats, w: Floats, noise: float) -> SmoothSeries:
    """Return the smoothest series within `noise` of y, at two or more increasing times."""
    n = len(t)
    step = float(t[-1] - t[0]) / (n - 1)
    steps = np.append((t - t[0]) / step, np.arange(n, n + 4))
    center, scale = float(y.mean()), float(np.ptp(y)) or 1.0
    scaled, differences = (y - center) / scale, np.empty((n, 5))
    weights, allowed = w / w.mean(), n * (noise / scale) ** 2 / w.mean()

    @cache
    def excess(log_multiplier: float) -> float:
        loss = _solve(steps, scaled, weights, np.exp(log_multiplier), differences)
        # The loss has a long plateau and then soars; on this scale it is nearer a line.
        return float(np.arcsinh(np.sqrt(n) * (loss - allowed) / (allowed + 1e-100)))

    # A multiplier m smooths over about m ** (1 / 8) steps, so these two are none and all.
    low, high = 8 * np.log(np.diff(steps).min()) - 40.0, 8 * np.log(n) + 20.0
    if n < MIN_TIMES or excess(high) <= 0:
        multiplier = _STIFF
    elif excess(low) >= 0:
        multiplier = np.exp(low)
    else:
        multiplier = np.exp(brentq(excess, low, high, xtol=1e-7))
    _solve(steps, scaled, weights, multiplier, differences)
    differences *= scale
    differences[:, 0] += center
    return SmoothSeries(steps, step, differences)


@kernel
def _solve(t: Floats, y: Floats, w: Floats, multiplier: float, out: Floats) -> float:
    """Solve for one multiplier: fill `out` with the divided differences, and return the loss.

    From one time to the next each difference grows by the one above it, and the third by a
    free amount v, which costs ``multiplier * v**2 / (t[i + 4] - t[i])``. Going backwards, the
    least cost of all later times is kept as ``sum(scales * (rows[:, :4] @ x - rows[:, 4])**2)``
    with unit triangular rows, by rotations without square roots. `out` holds the rule for each
    best v until the forward pass replaces it.
    """
    rows, scales, scratch = np.zeros((4, 5)), np.zeros(4), np.zeros(5)
    for j in range(4):
        rows[j, j] = 1.0
    for i in range(len(y) - 1, -1, -1):
        for k in range(5):
            scratch[k] = 0.0
        pivot = multiplier / (t[i + 4] - t[i])
        for j in range(3, -1, -1):
            lead = rows[j, 3]
            for k in range(3, j, -1):
                rows[j, k] += (t[i + k] - t[i]) * rows[j, k - 1]
            total = pivot + scales[j] * lead * lead
            keep, take = pivot / total, scales[j] * lead / total
            for k in range(j, 5):
                rule, row = scratch[k], rows[j, k]
                scratch[k], rows[j, k] = keep * rule + take * row, row - lead * rule
            pivot, scales[j] = total, scales[j] * keep
        for k in range(5):
            out[i, k], scratch[k] = scratch[k], 0.0
        scratch[0], scratch[4] = 1.0, y[i]
        _absorb(rows, scales, scratch, w[i])

    x3 = rows[3, 4]
    x2 = rows[2, 4] - rows[2, 3] * x3
    x1 = rows[1, 4] - rows[1, 3] * x3 - rows[1, 2] * x2
    x0 = rows[0, 4] - rows[0, 3] * x3 - rows[0, 2] * x2 - rows[0, 1] * x1
    loss = 0.0
    for i in range(len(y)):
        v = out[i, 4] - out[i, 0] * x0 - out[i, 1] * x1 - out[i, 2] * x2 - out[i, 3] * x3
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = x0, x1, x2, x3
        out[i, 4] = v / (t[i + 4] - t[i])
        loss += w[i] * (y[i] - x0) ** 2
        x0 += (t[i + 1] - t[i]) * x1
        x1 += (t[i + 2] - t[i]) * x2
        x2 += (t[i + 3] - t[i]) * x3
        x3 += v
    return loss


@subroutine
def _absorb(rows: Floats, scales: Floats, new: Floats, weight: float) -> None:
    """Rotate one more weighted equation into the triangular rows."""
    for j in range(4):
        lead = new[j]
        total = scales[j] + weight * lead * lead
        if total > 0.0:
            keep, take = scales[j] / total, weight * lead / total
            for k in range(j + 1, 5):
                old, entry = rows[j, k], new[k]
                rows[j, k], new[k] = keep * old + take * entry, entry - lead * old
            scales[j], weight = total, weight * keep
