"""How much of a series a sinusoid of each frequency explains."""

import numpy as np
from scipy import fft

from .._typing import Floats, Ints


def periodogram(
    values: Floats, size: int, cells: Ints | None = None, weights: Floats | None = None
) -> Floats:
    """Return the power at 0, 1, ... `size` / 2 cycles in `size` cells, an even number.

    The values lie in consecutive cells, unless `cells` says in which. The power is Schuster's, the
    squared modulus of their Fourier sum. Given the `weights` by which the values have been
    multiplied, it is that of Lomb and Scargle, which allows for uneven times.
    """
    cells = np.arange(len(values)) if cells is None else cells
    signal = fft.rfft(np.bincount(cells, values), size)
    if weights is None:
        return np.abs(signal) ** 2
    window = fft.fft(np.bincount(cells, weights), size // 2)
    window = np.append(window, window[0])
    signal *= np.exp(-0.5j * np.angle(window))
    total, overlap = weights.sum(), np.abs(window)
    return signal.real**2 / (total + overlap) + signal.imag**2 / np.maximum(
        total - overlap, 0.01 * total
    )


def power_at(frequencies: Floats, t: Floats, values: Floats) -> Floats:
    """Return Schuster's power at a few frequencies, for values at any times."""
    return np.array([abs(values @ np.exp(2j * np.pi * each * t)) ** 2 for each in frequencies])


def between_bins(power: Floats, peaks: Ints) -> Floats:
    """Place peaks of a periodogram, or of its logarithm, by a parabola through three bins."""
    before, at, after = (np.append(power, power[-2])[peaks + k] for k in (-1, 0, 1))
    return peaks + (after - before) / np.maximum(4 * at - 2 * (before + after), 1e-300)
