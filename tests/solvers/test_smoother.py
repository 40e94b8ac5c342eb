import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from skmodreg.solvers.smoothing._smoother import difference_noise, smooth


def dense_smoother(t, y, w, noise):
    """The constrained problem, from the singular values of an explicit difference matrix."""
    rows = np.eye(len(t))
    for order in range(1, 5):
        rows = np.diff(rows, axis=0) / (t[order:] - t[:-order])[:, None]
    _, sizes, turn = np.linalg.svd(rows * np.sqrt(t[4:] - t[:-4])[:, None] / np.sqrt(w), False)
    along = turn @ (y * np.sqrt(w))

    def removed(log_multiplier):
        return along / (1 + np.exp(-log_multiplier) / sizes**2)

    def excess(log_multiplier):
        return np.sum(removed(log_multiplier) ** 2) - len(t) * noise**2

    root = 200 if excess(200) <= 0 else brentq(excess, -200, 200, xtol=1e-12)
    return y - removed(root) @ turn / np.sqrt(w)


@given(st.integers(0, 10**6), st.integers(5, 40), st.booleans(), st.floats(0.01, 2))
def test_equals_the_dense_solution(seed, n, even, noise):
    rng = np.random.default_rng(seed)
    t = np.arange(n) * 0.3 if even else np.cumsum(rng.uniform(0.1, 1, n))
    y, w = 3 * np.sin(t) + rng.normal(size=n), rng.uniform(0.5, 3, n)
    assert_allclose(smooth(t, y, w, noise).derivative(), dense_smoother(t, y, w, noise), atol=1e-7)


def test_keeps_its_digits_when_smoothing_over_thousands_of_points():
    t = np.linspace(0, 1, 100_000)
    clean = np.sin(12 * t)
    noise = np.random.default_rng(0).normal(size=len(t))
    result = smooth(t, clean + noise, np.ones_like(t), np.sqrt(np.mean(noise**2)))
    assert np.mean((clean + noise - result.derivative()) ** 2) == pytest.approx(
        np.mean(noise**2), 1e-9
    )
    assert np.std(result.derivative() - clean) < 0.02


@pytest.mark.parametrize("gap", [1e-9, 1e5])
def test_a_tiny_or_a_vast_step_does_no_harm(gap):
    t = np.append(np.arange(100.0), 99 + gap + np.arange(100.0))
    clean = np.sin(t / 10)
    y = clean + np.random.default_rng(1).normal(0, 0.1, 200)
    result = smooth(t, y, np.ones(200), 0.1).derivative()
    assert np.std(y - result) == pytest.approx(0.1, rel=1e-6)
    assert np.std(result - clean) < 0.06


def test_noise_at_even_steps_is_the_fourth_difference_over_70():
    y = np.random.default_rng(0).normal(size=30)
    expected = np.sqrt(np.sum(np.diff(y, 4) ** 2) / (70 * 26))
    assert difference_noise(np.arange(30.0), y, np.ones(30)) == pytest.approx(expected)
