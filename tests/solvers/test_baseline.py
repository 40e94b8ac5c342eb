"""The baseline's solvers, against dense algebra and a general optimiser."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import softmax

from skmodreg.solvers.baseline import Posterior, Rows, _wandering, held_out_gaps, simplex_weights


def dense_forms(t, n, w, columns, y):
    """Yield each form's log chance, and the mean and variance of the later sum, by kriging."""
    cells, old, new = len(np.unique(t[:n])) - 1, slice(n), slice(n, None)
    rises = np.clip(t[:, None] * cells - np.arange(3 * cells), 0, 1)
    turns = rises @ np.tril(np.ones((3 * cells,) * 2))
    free, before = n - columns.shape[1], columns[old]
    levels = list(zip(_wandering._SIZES, _wandering._TURNS, _wandering._CHANCES, strict=True))
    for memory, share, chance in zip(*_wandering._noises(cells), strict=True):
        noise = share * np.exp(-abs(t[:, None] - t) / memory) + np.diag((1 - share) / w)
        for size, is_slope, prior in levels:
            level = 3 * turns @ turns.T / cells**3 if is_slope else rises @ rises.T / cells
            S = noise + size * level
            inverse = np.linalg.inv(S[old, old])
            G, cross = before.T @ inverse @ before, S[new, old].sum(axis=0)
            coef = np.linalg.solve(G, before.T @ inverse @ y)
            errors, lever = y - before @ coef, columns[new].sum(axis=0) - cross @ inverse @ before
            squares = errors @ inverse @ errors
            volume = np.linalg.slogdet(S[old, old])[1] + np.linalg.slogdet(G)[1]
            spread = S[new, new].sum() - cross @ inverse @ cross + lever @ np.linalg.solve(G, lever)
            yield (
                np.log(chance * prior) - (free * np.log(squares) + volume) / 2,
                columns[new].sum(axis=0) @ coef + cross @ inverse @ errors,
                spread * squares / (free - 2),
            )


@pytest.mark.parametrize("shape", ["noise", "walk", "curve"])
def test_the_forecast_is_that_of_dense_algebra_with_weights_gaps_and_ties(shape):
    rng, n = np.random.default_rng(1), 30
    t = np.cumsum(np.append(0, rng.choice([0, 1, 1, 2], 35)))
    t[n:] += 1
    t, w = t / t[n - 1], rng.uniform(0.5, 2, 36)
    columns = np.column_stack([np.ones(36), t, rng.normal(size=36)])
    level = {"noise": 0, "walk": 2 * rng.normal(size=36).cumsum(), "curve": 40 * t**3}[shape]
    y = (columns @ [3, 2, 1] + level + rng.normal(size=36))[:n]
    logs, means, variances = np.array(list(dense_forms(t, n, w, columns, y))).T
    chance = softmax(logs)
    mean = chance @ means
    deviation = np.sqrt(chance @ (variances + (means - mean) ** 2))

    posterior = Posterior(Rows(t[:n], y, columns[:n], w[:n], np.ones(n), 1e-9))
    assert abs(posterior.forecast.mean(t[n:], columns[n:]).sum() - mean) < 0.01 * deviation
    paths = zip(posterior.paths(t[n:], columns[n:], rng), w[n:], strict=True)
    totals = sum(rng.normal(path, np.sqrt(white / weight)) for (path, white, _), weight in paths)
    assert abs(totals.mean() - mean) < 0.06 * deviation
    assert totals.std() == pytest.approx(deviation, rel=0.06)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(4, 20))
def test_no_weights_on_the_simplex_fit_better(seed, count, n):
    rng = np.random.default_rng(seed)
    controls, y, w = rng.normal(size=(n, count)), rng.normal(size=n), rng.uniform(0.5, 2, n)
    weights = simplex_weights(controls, y, w)

    def loss(v):
        return w @ (y - controls @ v) ** 2

    whole = {"type": "eq", "fun": lambda v: v.sum() - 1}
    best = minimize(loss, np.full(count, 1 / count), bounds=[(0, 1)] * count, constraints=whole)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert loss(weights) <= best.fun + 1e-5


def test_equal_controls_share_their_weight():
    a, b = np.random.default_rng(0).normal(size=(2, 20))
    weights = simplex_weights(np.column_stack([a, a, b]), (a + b) / 2, np.ones(20))
    assert_allclose(weights, [0.25, 0.25, 0.5], atol=1e-4)


def test_held_out_gaps_show_the_noise_that_many_controls_hide():
    rng = np.random.default_rng(0)
    controls, y, w = rng.normal(size=(12, 200)), rng.normal(size=12), np.ones(12)
    assert np.std(y - controls @ simplex_weights(controls, y, w)) < 0.5 * y.std()
    assert held_out_gaps(controls, y, w).std() > 0.8 * y.std()
