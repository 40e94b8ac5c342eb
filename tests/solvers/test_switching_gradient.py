"""The paper's tables, and the parts of its algorithm."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

from skmodreg.datasets import make_switching_signal
from skmodreg.solvers.runtime._budget import Budget
from skmodreg.solvers.switching import DescentOptions, Signal, Spacing, descend, spread_starts
from skmodreg.solvers.switching._gradient import project

SPAN = 20
START = np.array([3, 12, 17]) / SPAN


@pytest.fixture(scope="module")
def spacing():
    X, y = make_switching_signal(20_001)
    signal = Signal(X[:, 0] / SPAN, y[:, None], np.ones_like(y), transition=0.2 / SPAN)
    return Spacing(signal, np.full(4, 3 / SPAN), 2.0)


def run(spacing, start=START, **options):
    return descend(spacing, [start], DescentOptions(step_size=1 / SPAN, **options), Budget())


@pytest.mark.parametrize(
    ("switches", "loss"),
    [
        ((3, 12, 17), 21.656),
        ((5.643, 10.252, 15.106), 10.261),
        ((5.725, 9.795, 14.826), 9.542),
        ((8, 12, 17), 24.074),
        ((5.467, 10.801, 14.819), 10.297),
        ((5.469, 9.793, 14.826), 9.5363),
    ],
)
def test_loss_at_the_papers_points(spacing, switches, loss):
    assert SPAN * spacing.signal.fit(np.array(switches) / SPAN).loss == pytest.approx(
        loss, abs=2e-3
    )


def test_gradient_at_the_papers_start(spacing):
    gradient = spacing.signal.gradient(spacing.signal.fit(START))
    np.testing.assert_allclose(-gradient, [2.643, -1.748, -1.894], atol=2e-3)


@pytest.mark.parametrize("refit", [True, False])
def test_each_step_meets_its_rule_and_the_limits(spacing, refit):
    history = run(spacing, refit=refit, restart=None).history
    assert (history[1].halvings == 0) == refit  # Rule (35) rejects the paper's first step.
    signal = spacing.signal
    for before, after in pairwise(history):
        step = after.switches - before.switches
        judged = (
            after.loss if refit else signal.moved_loss(signal.fit(before.switches), after.switches)
        )
        assert before.loss - judged >= 0.0999 * 2**after.halvings * SPAN * (step @ step)
        assert spacing.allows(after.switches)


def test_no_step_passes_the_limit(spacing):
    history = run(spacing, max_step=0.3 / SPAN).history
    steps = np.abs(np.diff([point.switches for point in history], axis=0))
    assert SPAN * steps.max() == pytest.approx(0.3)


@pytest.mark.parametrize("restart", ["step", "minimize"])
def test_restart_moves_one_switch_at_a_time_and_ends_stationary(spacing, restart):
    plain, restarted = run(spacing, restart=None), run(spacing, restart=restart)
    assert not any(point.coordinate for point in plain.history)
    moves = [
        (after.coordinate, np.flatnonzero(after.switches != before.switches).tolist())
        for before, after in pairwise(restarted.history)
        if after.coordinate
    ]
    assert moves
    assert all(moved == [coordinate - 1] for coordinate, moved in moves)
    assert restarted.solution.fit.loss < plain.solution.fit.loss
    assert np.abs(restarted.history[-1].gradient).max() < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_steps_keep_their_limits_where_a_count_of_uneven_times_binds(seed):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.choice([1, 5], 20))
    signal = Signal((t - t[0]) / np.ptp(t), rng.normal(size=(20, 1)), np.ones(20))
    limits, options = Spacing(signal, np.zeros(4), 4.0), DescentOptions(max_step=0.02, max_iter=30)
    for before, after in pairwise(descend(limits, [limits.first[:-1]], options, Budget()).history):
        step = np.abs(after.switches - before.switches)
        assert limits.allows(after.switches)
        assert step.max() <= 0.02 + 1e-12
        assert not after.coordinate or np.delete(step, after.coordinate - 1).max() <= 1e-12


def test_several_starts_escape_a_local_minimum(spacing):
    poor, options = np.array([8, 12, 17]) / SPAN, DescentOptions(restart=None)
    one = descend(spacing, [poor], options, Budget())
    many = descend(spacing, [poor, *spread_starts(spacing, 10)], options, Budget())
    assert SPAN * many.solution.fit.loss < 9.6 < SPAN * one.solution.fit.loss


@given(st.integers(0, 2**32 - 1))
def test_projection_equals_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    here = np.sort(rng.random(5))
    gaps = np.diff(here) * rng.random(4)
    low, high, wanted = here - 0.3 * rng.random(5), here + 0.3 * rng.random(5), rng.random(5)
    expected = minimize(
        lambda x: (x - wanted) @ (x - wanted),
        here,
        method="SLSQP",
        bounds=np.column_stack([low, high]),
        constraints=LinearConstraint(np.diff(np.eye(5), axis=0), gaps),
        tol=1e-13,
    )
    np.testing.assert_allclose(project(wanted, gaps, low, high), expected.x, atol=1e-5)
