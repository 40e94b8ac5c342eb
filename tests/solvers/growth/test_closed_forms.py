import numpy as np
import pytest
from scipy.integrate import quad

from skmodreg.solvers.growth._closed_forms import _shifted_ratio, _simple_ratio, closed_form
from skmodreg.solvers.growth._problem import plain_sample


@pytest.mark.parametrize("k", [1e-3, 0.049, 0.051, 1.0, 40.0])
def test_moment_ratios_equal_quadrature(k):
    s0, s1, s2 = (quad(lambda t, p=p: t**p * np.exp(-k * t), 0, 1)[0] for p in range(3))
    assert _simple_ratio(k) == pytest.approx(s1 / s0, rel=1e-9)
    assert _shifted_ratio(k) == pytest.approx((s0 - 3 * s2) / (s0 - 2 * s1), rel=1e-8)


@pytest.mark.parametrize("center", [0.12, 0.5, 0.85])
def test_the_centre_is_not_sought_in_the_flat_tails(center):
    t = np.linspace(0, 1, 300)
    y = np.tanh(30 * (t - center)) + np.random.default_rng(0).normal(0, 0.02, 300)
    estimate = closed_form(plain_sample(t, y, np.ones(300)), "differential", "logistic", None)
    assert estimate.center == pytest.approx(center, abs=0.005)
    assert estimate.rate == pytest.approx(60, rel=0.15)
