"""The one periodogram, against SciPy's and against the plain Fourier sum."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import lombscargle

from skmodreg._stats import between_bins, periodogram, power_at

RNG = np.random.default_rng(0)
CELLS, VALUES = np.sort(RNG.choice(200, 60, replace=False)), RNG.normal(size=60)


def test_without_weights_it_is_the_fourier_sum():
    assert_allclose(periodogram(VALUES, 512, CELLS), power_at(np.arange(257) / 512, CELLS, VALUES))


def test_with_weights_it_is_that_of_lomb_and_scargle():
    bins = np.arange(2, 255)
    expected = lombscargle(CELLS, VALUES, 2 * np.pi * bins / 512)
    assert_allclose(periodogram(VALUES, 512, CELLS, np.ones(60))[bins], expected)


def test_a_peak_is_placed_between_bins():
    assert_allclose(between_bins(-((np.arange(9) - 4.3) ** 2), np.array([4])), 4.3)
