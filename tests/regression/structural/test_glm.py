"""The losses for counts, their fit on arrays, and separation."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from skmodreg import StructuralBreakRegression
from skmodreg._stats import DEVIANCES, Deviance, Separation, fit_glm, profile_bound

POISSON = DEVIANCES["poisson"]


@pytest.mark.parametrize("name", ["poisson", "binomial"])
def test_a_registered_copy_of_a_loss_gives_the_same_answers(name, monkeypatch):
    members = {k: v for k, v in vars(type(DEVIANCES[name])).items() if not k.startswith("_")}
    monkeypatch.setitem(DEVIANCES, "copy", type("Copy", (Deviance,), members)())
    X, w = np.arange(30.0)[:, None], np.full(30, 1.0 if name == "poisson" else 80.0)
    y = np.random.default_rng(0).poisson(np.where(X[:, 0] < 12, 21, 45)) / w
    copy, original = (
        StructuralBreakRegression(1, loss=loss, events={22: "shift"}).fit(X, y, w)
        for loss in ("copy", name)
    )
    assert copy.optimal_
    assert_allclose(copy.predict(X[:12]) * w[0], 21, atol=4)
    assert copy.summary(n_resamples=39) == original.summary(n_resamples=39)


@pytest.mark.parametrize("start", [None, -50.0, 50.0])
def test_a_spike_is_fitted_from_any_start(start):
    t, y = np.arange(12.0), np.array([7.0, 6, 14, 1000, 14, 9, 7, 8, 10, 7, 6, 12])
    design = np.column_stack([t**0, t, t >= 3])
    fit = fit_glm(design, y, t**0, POISSON, start and np.full(12, start))
    assert fit.converged
    assert_allclose(fit.coef, sm.GLM(y, design, sm.families.Poisson()).fit().params, rtol=1e-6)


@pytest.mark.parametrize("name", ["poisson", "binomial"])
def test_separation_agrees_with_linear_programming(name):
    rng, loss, t, n_separated = np.random.default_rng(0), DEVIANCES[name], np.arange(9.0), 0
    for _ in range(25):
        y = rng.choice([0, 0.5, 1], 9, p=[0.65, 0.1, 0.25])
        design = np.column_stack([t**0, t, t > 5, np.maximum(t - rng.integers(1, 5), 0)])
        side = (y == loss.upper) - 1.0 * (y == 0)
        cone = -side[:, None] * design, 0 * t, design * (side == 0)[:, None], 0 * t

        def can_rise(contrast, cone=cone):
            return linprog(-contrast, *cone, bounds=(-1, 1)).fun < -1e-7

        found = Separation.of(design, y, loss)
        fit = fit_glm(design, y, t**0, loss)
        assert fit.converged
        assert_allclose(loss.mean(fit.link)[found.rows], y[found.rows], atol=1e-8)
        assert found.rows.tolist() == [can_rise(row) for row in side[:, None] * design]
        for contrast in np.eye(4)[1:]:
            assert found.open_ends(contrast) == (can_rise(-contrast), can_rise(contrast))
        n_separated += found.rows.any()
    assert 5 < n_separated < 25


def test_the_profile_bound_of_an_empty_group_has_a_closed_form():
    y, design = np.array([30.0, 0.0]), np.array([[1.0, 0.0], [1.0, 1.0]])
    bound = profile_bound(design, y, np.ones(2), POISSON, np.array([0.0, -1.0]), 3.84)
    assert np.exp(-bound) == pytest.approx(np.expm1(3.84 / 60))
