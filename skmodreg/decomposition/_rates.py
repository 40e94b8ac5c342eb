"""From levels to growth rates, and back."""

from collections.abc import Callable

import numpy as np

from .._core import Parameter, ParameterError, TrainingData, Wording
from .._stats import power_at
from .._typing import Floats
from ..solvers.cycles import COST_OF_FREE_HARMONIC, Harmonics
from ..solvers.smoothing import difference_noise, smooth

MAX_CELLS = 10_000_000
#: How far from a cycle, in cycles over the data, the spectrum about it is measured.
_NEIGHBOURS = np.append(np.arange(-9, -1), np.arange(2, 10))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def check_rates(data: TrainingData) -> None:
    """Refuse a training set that has no growth rates."""
    on_rates, remedy = Parameter("on", "rates"), Wording("use on='levels'", "leave the flag out")
    if data.covariates.shape[1]:
        raise ParameterError(on_rates, " takes no covariates. Pass time alone, or ", remedy, ".")
    if data.values.min() <= 1e-14 * abs(data.scaling.y_center):
        raise ParameterError(
            on_rates,
            " needs a positive y, whose least value is above 1e-14 of its mean. Drop any leading "
            "zeros, or ",
            remedy,
            ".",
        )


def growth_rates(data: TrainingData, logs: Floats, noise: float | None) -> tuple[Floats, float]:
    """Return ``y' / y`` at each row, and the least amplitude of a cycle of frequency 1 in it.

    The log is denoised, which keeps the series positive. The errors of such rates are smooth
    and pass for cycles, so a cycle counts only if it stands out of the noise in the logs too.
    Differentiation multiplies its amplitude by its frequency.
    """
    if data.n_times == 1 or not data.y.any():
        return np.zeros_like(logs), 0.0
    log_noise = difference_noise(data.t, logs, data.w)
    t, means, w = data.distinct_t, data.groups.means(logs), data.groups.totals
    if noise is None:
        denoised = smooth(t, means, w, log_noise)
    else:
        denoised = smooth(t, means, w * np.exp(2 * means), noise)
    n, span = len(logs), data.scaling.axis.span
    amplitude = log_noise * np.sqrt(2 * COST_OF_FREE_HARMONIC * np.log(n) / n)
    return data.groups.repeat(denoised.derivative(1)) / span, float(2 * np.pi * amplitude / span)


def stand_out(
    data: TrainingData, logs: Floats, rate: Callable[[Floats], Floats], cycles: Harmonics
) -> bool:
    """Tell whether each cycle of a fitted rate stands out of the spectrum about its frequency.

    Rates that wander, as those of an economy do, have power at all low frequencies, and some
    sinusoid always fits them. That power is measured on the changes of the logs that the fit
    leaves, by the median of their periodogram under Hann's taper.
    """
    t, span = data.distinct_t, data.scaling.axis.span
    middles = (t[1:] + t[:-1]) / 2
    changes = np.diff(data.groups.means(logs)) / span - rate(middles) * np.diff(t)
    taper = np.sin(np.pi * middles) ** 2
    changes *= taper / np.sqrt(np.mean(taper**2))
    for frequency, amplitude in zip(cycles.frequencies, cycles.amplitudes, strict=True):
        nearby = frequency + _NEIGHBOURS
        nearby = nearby[(nearby >= 1) & (nearby <= len(t) / 2)]
        squares = power_at(nearby, middles, 2 * changes)
        # The median of an exponential variable is log(2) times its mean.
        background = np.median(squares) / np.log(2) if len(nearby) else 0.0
        if amplitude**2 < background * COST_OF_FREE_HARMONIC * np.log(len(t)) / 2:
            return False
    return True


def integrate(function: Callable[[Floats], Floats], t: Floats, frequencies: Floats) -> Floats:
    """Integrate a function, of one column or several, from position 0 to each of `t`.

    Gauss-Legendre runs on a fixed lattice that resolves the frequencies, so the result at one
    time does not depend on which others are asked for.
    """
    width = 1 / max(64.0, 4 * frequencies.max(initial=0.0))
    cells = np.floor(t / width)
    first, last = min(cells.min(), 0), max(cells.max(), 0)
    if last - first > MAX_CELLS:
        raise ValueError("X has times too far from the training data to integrate the rates to.")

    def pieces(starts: Floats, lengths: Floats) -> Floats:
        values = (function(starts + lengths * (node + 1) / 2).T for node in _NODES)
        return np.transpose(lengths / 2 * sum(w * v for w, v in zip(_WEIGHTS, values, strict=True)))

    edges = np.arange(first, last + 1) * width
    whole = pieces(edges, np.full(len(edges), width))
    before = np.cumsum(whole, axis=0) - whole
    within = pieces(cells * width, t - cells * width)
    return before[(cells - first).astype(np.int64)] - before[int(-first)] + within
