import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skmodreg._core._training import prepare
from skmodreg._stats import AR1, ColumnSpace, PinballLoss
from skmodreg.inference._errors import ErrorProcess, _restricted_likelihood


def line_fit(t, y, w=None):
    data = prepare(t[:, None], y, w, 0, "auto", None)
    design, root = np.column_stack([np.ones_like(data.t), data.t]), np.sqrt(data.w)
    coef = np.linalg.lstsq(design * root[:, None], data.y * root)[0]
    return data, data.y - design @ coef, design


@given(st.integers(0, 10**6), st.floats(-0.9, 0.95))
def test_likelihood_equals_the_dense_formula_with_repeated_times(seed, rho):
    rng = np.random.default_rng(seed)
    t = np.append(rng.integers(0, 8, 15), [0, 3, 7]).astype(float)
    data, residuals, design = line_fit(t, rng.normal(size=18), rng.uniform(0.5, 2, 18))
    basis, errors = (
        ColumnSpace.of(design * np.sqrt(data.w)[:, None]).basis,
        residuals * np.sqrt(data.w),
    )
    root = np.column_stack([AR1(rho).correlate(unit, data.groups) for unit in np.eye(18)])
    precision = np.linalg.inv(root @ root.T)
    gram, pull = basis.T @ precision @ basis, basis.T @ precision @ errors
    squares = errors @ precision @ errors - pull @ np.linalg.solve(gram, pull)
    logs = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(gram)[1]
    likelihood = 0.5 * (logs - 16 * np.log(squares / (errors @ errors)))
    found = _restricted_likelihood(data, basis, errors, np.array([rho]))
    assert_allclose(np.ravel(found), [squares, likelihood], atol=1e-7)
    assert_allclose(AR1(rho).whiten(root @ errors, data.groups), errors, atol=1e-10)


def test_correlation_is_nearly_unbiased_where_that_of_the_residuals_is_not():
    rng, t, ours, naive = np.random.default_rng(0), np.arange(50.0), [], []
    for _ in range(200):
        data, r, design = line_fit(t, lfilter([1], [1, -0.7], rng.normal(size=80))[30:])
        ours.append(ErrorProcess.estimate(data, r, design, "auto").correlation)
        naive.append(r[1:] @ r[:-1] / (r @ r))
    assert np.mean(naive) < 0.6
    assert np.mean(ours) == pytest.approx(0.7, abs=0.04)


@pytest.mark.parametrize("rho", [0.0, 0.6])
def test_draws_keep_the_quantile_at_zero(rho):
    rng = np.random.default_rng(0)
    data, residuals, design = line_fit(np.arange(300.0), rng.exponential(size=300))
    errors = ErrorProcess.estimate(data, residuals, design, rho, PinballLoss(0.9))
    draws = np.array([errors.draw(rng) for _ in range(100)])
    assert np.mean(draws < 0) == pytest.approx(0.9, abs=0.015)
