"""An equation reproduces its fit, however far the times are from their origin."""

import numpy as np
import pytest

from skmodreg import BoundedGrowthTrend
from skmodreg.decomposition import GrowthCycleDecomposition, HarmonicRegression

STEPS = np.arange(200.0)
RISE = 100 / (1 + np.exp(-0.7123 * (STEPS - 87.654321)))
WAVE = 30 * np.sin(2 * np.pi * (STEPS - 1.23456789) / 3.4567891)


@pytest.mark.parametrize("start", [0, 1900, -1e5, 1.7e9])
@pytest.mark.parametrize(
    ("model", "y"),
    [
        (BoundedGrowthTrend("logistic"), RISE),
        (HarmonicRegression(1, degree=2), WAVE + (STEPS / 20) ** 2),
        (GrowthCycleDecomposition("logistic", n_periods=1, amplitude="constant"), RISE + WAVE),
    ],
    ids=["growth", "harmonic", "decomposition"],
)
def test_at_most_two_of_the_digits_are_lost(model, y, start):
    t = start + STEPS + 0.123456
    lines = model.fit(t[:, None], y).equation(6).splitlines()
    exec("\n".join(lines[::-1]), names := vars(np) | {"t": t})
    assert np.abs(names["y"] - model.predict(t[:, None])).max() < 5e-4 * np.ptp(y)
