import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import block_diag, toeplitz

from skmodreg.solvers.sequential import Row, alarm_limit
from skmodreg.solvers.sequential._evidence import WINDOW, Evidence
from skmodreg.solvers.sequential._tracker import Tracker, normal_score


def test_scores_follow_students_t():
    t = np.linspace(-30, 30, 41)
    assert_allclose(
        normal_score(t / np.sqrt(2)), stats.norm.ppf(stats.t.cdf(t, 4)), rtol=0.025, atol=1e-9
    )


@pytest.mark.parametrize(("alpha", "horizon"), [(0.05, 60), (1e-6, 10**6)])
def test_the_limit_solves_its_equation(alpha, horizon):
    b = np.sqrt(alarm_limit(alpha, horizon))
    assert -np.expm1(-horizon * 0.5 * b * stats.norm.pdf(b)) == pytest.approx(alpha)


@pytest.mark.parametrize("rho", [0.0, 0.6])
def test_the_running_sums_are_those_of_generalised_least_squares(rho, monkeypatch):
    monkeypatch.setattr("skmodreg.solvers.sequential._tracker.normal_score", lambda miss: miss)
    monkeypatch.setattr("skmodreg.solvers.sequential._tracker.MEMORY", np.inf)
    rng, t = np.random.default_rng(0), np.arange(21.0)
    y, waves, prior = rng.normal(size=21), np.sin(t)[:, None], np.diag([0.3, 0.01, 0.2])
    rows, evidence = list(map(Row, t, y, waves)), Evidence(4)
    coef = np.array([0, 0, 0, rho])
    tracker = Tracker(None, coef, block_diag(prior, 0.0), 1.0, 0.0, np.inf, rows[0], 0.0)
    for row in rows[1:]:
        miss = tracker.miss(row)
        evidence.add(row.t - 1, row.t, miss, miss.size, tracker.learn(row, miss))

    whiten = toeplitz(np.r_[1, -rho, np.zeros(19)], np.eye(21)[0])[1:]
    design = whiten @ np.column_stack([t**0, t, waves])
    precision = whiten.T @ np.linalg.inv(np.eye(20) + design @ prior @ design.T) @ whiten
    for age, start in enumerate(t[-2::-1]):
        for kind, column in enumerate([1.0 * (t > start), np.maximum(t - start, 0)]):
            ratio = (column @ precision @ y) ** 2 / (column @ precision @ column)
            assert evidence.ratios[1, kind, age] == pytest.approx(ratio)


def test_the_state_does_not_grow():
    rows = [Row(t, np.sin(t), np.empty(0)) for t in np.arange(2.0 * WINDOW)]
    tracker, evidence = Tracker(None, np.zeros(3), np.eye(3), 1, 0, 50, rows[0], 0), Evidence(3)
    for row in rows[1:]:
        miss = tracker.miss(row)
        evidence.add(row.t - 1, row.t, miss, miss.size, tracker.learn(row, miss))
    assert evidence.responses.shape == (2, WINDOW, 3)
