"""The likelihood behind `break_pvalues`, and what it can tell from a random walk."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from skmodreg import StructuralBreakRegression
from skmodreg._stats import AR1
from skmodreg.inference import break_pvalues


def least_pvalue(y):
    X = np.arange(len(y))[:, None]
    model = StructuralBreakRegression(periods=None).fit(X, y)
    return break_pvalues(model, X, y, n_resamples=39, random_state=0).min(initial=1.0)


def test_the_last_pivot_is_the_loss_of_generalised_least_squares():
    columns, rhos = np.random.default_rng(0).normal(size=(30, 4)), np.array([0.0, 0.4, 0.95])
    expected = [
        sm.GLS(columns[:, -1], columns[:, :-1], toeplitz(rho ** np.arange(30)) / (1 - rho**2))
        .fit()
        .ssr
        for rho in rhos
    ]
    assert_allclose(AR1(rhos).whitened_pivots(columns)[:, -1] ** 2, expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("length", [1, 3, 6])
def test_a_large_shift_is_real_however_many_steps_it_takes(length, seed):
    noise = AR1(0.5).correlate(np.random.default_rng(seed).normal(size=100))
    assert least_pvalue(noise + 14 * np.clip((np.arange(100) - 50) / length, 0, 1)) <= 0.05


def test_few_random_walks_have_a_significant_break():
    walks = np.random.default_rng(0).normal(size=(30, 80)).cumsum(axis=1)
    assert sum(least_pvalue(walk) <= 0.05 for walk in walks) <= 4


@pytest.mark.parametrize(("shift", "least", "most"), [(0.0, 0, 5), (8.0, 18, 20)])
def test_an_error_that_the_rows_of_a_time_share_is_no_event(shift, least, most):
    rng, t, n_found = np.random.default_rng(0), np.repeat(np.arange(20), 8), 0
    model = StructuralBreakRegression(0, events=[10], periods=None, scale="linear")
    for seed in range(20):
        y = shift * (t >= 10) + rng.normal(size=20)[t] + rng.normal(size=160)
        model.fit(t[:, None], y)
        n_found += break_pvalues(model, t[:, None], y, n_resamples=19, random_state=seed)[0] <= 0.1
    assert least <= n_found <= most
