"""The global search, against enumeration with an independent least-squares fit."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from skmodreg.solvers.runtime._budget import Budget
from skmodreg.solvers.switching import Signal, Spacing, _cells, _paths, _search, search
from skmodreg.solvers.switching._coupling import Prices
from skmodreg.solvers.switching._graph import core_graph, hull_graph

seeds = st.integers(0, 2**32 - 1)


def draw(rng, n, n_covariates, repeats=False):
    """Uneven times, weights, and covariates of which some are dummies."""
    t = np.cumsum(rng.uniform(0.3, 1.7, n) if rng.random() < 0.6 else np.ones(n))
    if repeats:
        t = np.sort(np.concatenate([t, rng.choice(t, n // 2)]))
    t = (t - t[0]) / (t[-1] - t[0])
    kinds = [rng.normal(size=(3, len(t))) for _ in range(n_covariates)]
    covariates = [
        [noise, np.cumsum(walk), (t > rng.random()) * 1.0, (flag > 0.5) * 1.0][rng.integers(4)]
        for noise, walk, flag in kinds
    ]
    y = rng.normal(size=len(t)) + rng.choice([0, 4]) * (t > rng.random()) + sum(covariates)
    w = rng.uniform(0.2, 2.0, len(t)) if rng.random() < 0.5 else np.ones(len(t))
    return t, np.column_stack([*covariates, y]), w


def least_squares(regime, powers, columns, w, n_shared):
    """The loss of rows that are labelled with their regimes; -1 leaves a row out."""
    n_own = columns.shape[1] - 1 - n_shared
    own = np.column_stack([powers, columns[:, :n_own]])
    blocks = [own * (regime == i)[:, None] for i in range(regime.max() + 1)]
    root = np.sqrt(w) * (regime >= 0)
    design, y = np.hstack([*blocks, columns[:, n_own:-1]]) * root[:, None], columns[:, -1] * root
    return np.sum((y - design @ np.linalg.lstsq(design, y, rcond=1e-11)[0]) ** 2)


def integral_loss(t, columns, w, degree, n_shared, transition, switches):
    """The same for the integral, by Gauss's rule on each smooth piece."""
    edges = np.union1d(t, np.concatenate([switches, switches + transition]))
    nodes, weights = np.polynomial.legendre.leggauss(3)
    half = np.diff(edges)[:, None] / 2
    at = (edges[:-1, None] + half * (1 + nodes)).ravel()
    regime = switches.searchsorted(at)
    regime[at < np.append(-1, switches + transition)[regime]] = -1
    powers = np.column_stack([np.interp(at, t, t**p) for p in range(degree + 1)])
    columns = np.column_stack([np.interp(at, t, column) for column in columns.T])
    weights = (half * weights).ravel() * np.interp(at, t, w)
    return least_squares(regime, powers, columns, weights, n_shared)


def enumerate_discrete(t, columns, w, degree, n_shared, transition, durations, min_times):
    best, powers = np.inf, np.vander(t, degree + 1)
    for switches in map(np.array, combinations(np.unique(t), len(durations) - 1)):
        regime = switches.searchsorted(t)
        regime[t < np.append(-1, switches + transition - 1e-13)[regime]] = -1
        counts = [len(np.unique(t[regime == i])) for i in range(len(durations))]
        if min(counts) >= min_times and np.all(np.diff([0, *switches, 1]) >= durations - 1e-13):
            best = min(best, least_squares(regime, powers, columns, w, n_shared))
    return best


@settings(max_examples=60)
@given(seeds)
def test_discrete_search_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    k, degree, n_covariates = rng.integers(1, 4), int(rng.integers(3)), rng.integers(4)
    t, columns, w = draw(rng, rng.integers(8, 17), n_covariates, repeats=rng.random() < 0.3)
    n_shared, transition = int(rng.integers(n_covariates + 1)), rng.choice([0.0, 0.0, 0.11])
    durations, min_times = rng.uniform(0, 0.25, k + 1) * rng.integers(2), rng.integers(1, 4)
    signal = Signal(
        t, columns, w, degree=degree, n_shared=n_shared, transition=transition, continuous=False
    )
    spacing = Spacing(signal, durations, float(min_times))
    best = enumerate_discrete(t, columns, w, degree, n_shared, transition, durations, min_times)
    assert (spacing.first[-1] <= 1 + 1e-13) == np.isfinite(best)
    if np.isfinite(best):
        solution = search(spacing, Budget())
        assert solution.optimal
        assert solution.lower_bound <= best + 1e-8
        assert signal.residual_loss(solution.fit) == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("n_shared", [0, 2])
@pytest.mark.parametrize("seed", range(3))
def test_coarse_cells_small_blocks_and_branching_change_nothing(seed, n_shared, monkeypatch):
    t, columns, w = draw(np.random.default_rng(seed), 45, 2)
    signal = Signal(t, columns, w, n_shared=n_shared, continuous=False)
    best = enumerate_discrete(t, columns, w, 1, n_shared, 0.0, np.zeros(3), 3)
    monkeypatch.setattr(_cells, "FEW_CELLS", 4)
    monkeypatch.setattr(_search, "_MAX_ENUMERATED", 5)
    monkeypatch.setattr(_paths, "_BLOCK_NODES", 3)
    monkeypatch.setattr(_paths, "_KEPT_COSTS", 0)
    solution = search(Spacing(signal, np.zeros(3), 3.0), Budget())
    assert solution.optimal
    assert solution.n_iter > 1
    assert solution.fit.loss == pytest.approx(best, rel=1e-9)


def continuous_case(rng, n, k):
    degree, n_covariates = int(rng.integers(3)), rng.integers(3)
    t, columns, w = draw(rng, n, n_covariates)
    n_shared, transition = int(rng.integers(n_covariates + 1)), rng.choice([0.0, 0.043])
    signal = Signal(t, columns, w, degree=degree, n_shared=n_shared, transition=transition)
    durations = rng.uniform(0.1, 0.24, k + 1) * rng.integers(2)
    spacing = Spacing(signal, durations, float(signal.n_switching + 1))
    return spacing, lambda at: integral_loss(t, columns, w, degree, n_shared, transition, at)


@given(seeds)
def test_integral_and_its_gradient_equal_quadrature(seed):
    rng = np.random.default_rng(seed)
    spacing, loss = continuous_case(rng, 40, 2)
    signal, switches = spacing.signal, np.array([0.3, 0.65]) + rng.uniform(-0.05, 0.05, 2)
    fit = signal.fit(switches)
    assert fit.loss == pytest.approx(loss(switches), rel=1e-8)
    assert signal.residual_loss(fit) == pytest.approx(loss(switches), rel=1e-8)
    differences = [(loss(switches + h) - loss(switches - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(signal.gradient(fit), differences, rtol=1e-4, atol=1e-5)


@settings(max_examples=15)
@given(seeds)
@example(100)  # A switch held at a corner of the limits.
@example(376)  # Shared columns whose bound needs branching.
def test_no_switch_times_beat_the_continuous_bound(seed):
    rng = np.random.default_rng(seed)
    k = rng.integers(1, 4)
    spacing, loss = continuous_case(rng, 36, k)
    solution = search(spacing, Budget())
    assert solution.optimal
    assert spacing.allows(solution.fit.switches)
    assert solution.fit.loss == pytest.approx(loss(solution.fit.switches), rel=1e-6)
    assert solution.lower_bound >= solution.fit.loss * (1 - 1.001e-6)

    def quick_loss(switches):
        return spacing.signal.fit(spacing.repair(switches)).loss

    starts = sorted(np.sort(rng.random((300, k))), key=quick_loss)[:3]
    for start in [solution.fit.switches, *starts]:
        rival = minimize(quick_loss, start, method="Nelder-Mead", options={"maxfev": 100})
        assert rival.fun >= solution.lower_bound * (1 - 1e-10)


@given(seeds)
def test_each_graph_bounds_the_loss_within_its_cells(seed):
    rng = np.random.default_rng(seed)
    spacing, _ = continuous_case(rng, 36, 2)
    signal = spacing.signal
    centre = signal.fit(spacing.repair(np.sort(rng.random(2))))
    cell = signal.grid.searchsorted(centre.switches) - 1
    low, high = signal.grid[cell], signal.grid[cell + 1 + (rng.random(2) < 0.3)]
    points = [rng.uniform(low, high) for _ in range(60)] + [centre.switches]
    least = min(signal.fit(point).loss for point in points if spacing.allows(point))
    alive = np.eye(2, dtype=bool)
    graphs = [
        core_graph(spacing, low, high, alive),
        hull_graph(spacing, low, high, alive, [centre]),
        hull_graph(spacing, low, high, alive, [signal.fit(spacing.first[:-1])]),
    ]
    if signal.n_shared:
        prices = Prices(signal, signal.fit(spacing.repair(np.sort(rng.random(2)))))
        graphs += [priced for graph in graphs for priced in prices.charges(graph)]
    for graph in graphs:
        assert _paths.Paths(signal.tree, graph, 0.0, lambda _: None).shortest <= least + 1e-10


def test_hull_bound_is_of_second_order():
    t, columns, w = draw(np.random.default_rng(0), 30, 0)
    spacing = Spacing(Signal(t, columns, w), np.zeros(2), 2.0)
    fit, gaps = search(spacing, Budget()).fit, []
    for width in (1e-3, 1e-4):
        cell = fit.switches - 0.4 * width, fit.switches + 0.6 * width
        graph = hull_graph(spacing, *cell, np.ones((1, 1), dtype=bool), [fit])
        gaps.append(
            fit.loss - _paths.Paths(spacing.signal.tree, graph, 0.0, lambda _: None).shortest
        )
    assert 0 < gaps[1] < gaps[0] / 50


def test_repeated_times_add_their_scatter_to_the_integral():
    t, columns, _ = draw(np.random.default_rng(1), 20, 0)
    twice = np.repeat(columns, 2, axis=0) + np.tile([[0.5], [-0.5]], (20, 1))
    single, double = Signal(t, columns, np.ones(20)), Signal(t.repeat(2), twice, np.ones(40))
    switches = np.array([0.47])
    expected = 2 * (single.fit(switches).loss + 0.5**2)
    assert double.fit(switches).loss == pytest.approx(expected)
    assert double.residual_loss(double.fit(switches)) == pytest.approx(expected)


@pytest.mark.parametrize("degree", [3, 5])
def test_nearly_collinear_regimes_equal_enumeration(degree):
    rng = np.random.default_rng(0)
    for _ in range(30):
        t, columns, w = draw(rng, 2 * degree + 4, 0)
        signal = Signal(t, columns, w, degree=degree, continuous=False)
        solution = search(Spacing(signal, np.zeros(2), degree + 1.0), Budget())
        best = enumerate_discrete(t, columns, w, degree, 0, 0.0, np.zeros(2), degree + 1)
        assert solution.optimal
        assert signal.residual_loss(solution.fit) == pytest.approx(best, abs=1e-7)


def test_short_cubic_regime_of_a_long_series_keeps_its_digits():
    t, y = np.linspace(0, 1, 100_000), np.random.default_rng(0).normal(size=100_000)
    signal = Signal(t, y[:, None], np.ones_like(t), degree=3, continuous=False)
    edges = [0, 99_000, 99_006, 100_000]
    expected = sum(
        np.polynomial.Polynomial.fit(t[a:b], y[a:b], 3, full=True)[1][0][0]
        for a, b in pairwise(edges)
    )
    assert signal.fit(t[[98_999, 99_005]]).loss == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("continuous", [False, True])
def test_stopped_search_keeps_a_true_bound(continuous):
    t, columns, w = draw(np.random.default_rng(2), 2500, 0)
    spacing = Spacing(Signal(t, columns, w, continuous=continuous), np.zeros(6), 2.0)
    full = search(spacing, Budget())
    out_of_time = search(spacing, Budget(0.0))
    cut_off = search(spacing, Budget(), cutoff=0.95 * full.fit.loss)
    for stopped in (out_of_time, cut_off):
        assert not stopped.optimal
        assert spacing.allows(stopped.fit.switches)
        assert stopped.lower_bound <= full.fit.loss <= stopped.fit.loss * (1 + 1e-6)
    assert cut_off.lower_bound >= 0.95 * full.fit.loss
