"""Rows that are exactly equal, as in 0/1 data, fit as one row with their total weight."""

import numpy as np
import pytest

from skmodreg._stats import SQUARED, AbsoluteLoss, PinballLoss
from skmodreg.solvers.modular import ExactModular, MilpModular
from skmodreg.solvers.piecewise import fit_size
from skmodreg.solvers.polygonal import Polygons, Restrictions
from skmodreg.solvers.runtime import Budget
from skmodreg.solvers.search import Series

FAMILIES = {
    "polygonal": lambda series, loss: Polygons(series, loss, 0.0, 2, Restrictions(), prove=True),
    "modular": lambda series, loss: ExactModular(series, loss, 0.0, 2, 0),
    "milp": lambda series, loss: MilpModular(series, loss, 0.0, series.covariates[:, :0], 0, None),
}
LOSSES = [SQUARED, AbsoluteLoss(), PinballLoss(0.7)]


def outcomes_and_counts(n_covariates):
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, 9).repeat(60)
    covariates = rng.integers(2, size=(len(t), n_covariates))
    y = rng.random(len(t)) < 0.1 + 1.6 * np.abs(t - 0.5)
    table = np.column_stack([t, y, covariates])
    rows, counts = np.unique(table, axis=0, return_counts=True)
    return (
        Series.of(t, table[:, 1], np.ones(len(t)), covariates),
        Series.of(rows[:, 0], rows[:, 1], counts, rows[:, 2:]),
    )


def test_only_equal_rows_are_merged():
    outcomes, counts = outcomes_and_counts(1)
    merged = outcomes.without_equal_rows()
    assert sorted(zip(merged.t, merged.y, merged.covariates[:, 0], merged.w, strict=True)) == list(
        zip(counts.t, counts.y, counts.covariates[:, 0], counts.w, strict=True)
    )


@pytest.mark.parametrize("n_covariates", [0, 1])
@pytest.mark.parametrize(
    ("name", "loss"),
    [(name, loss) for name in FAMILIES for loss in LOSSES if loss.is_robust or name != "milp"],
    ids=str,
)
def test_outcomes_fit_as_their_counts(name, loss, n_covariates):
    outcomes, counts = outcomes_and_counts(n_covariates)
    size = 1 if name == "milp" else 2
    full, short = (fit_size(FAMILIES[name](s, loss), size, Budget()) for s in (outcomes, counts))
    assert full.optimal
    assert full.fit.loss == pytest.approx(short.fit.loss, rel=1e-7)
    fitted = full.fit.trend(outcomes.t) + outcomes.covariates @ full.fit.covariate_coef
    np.testing.assert_allclose(full.fit.residuals, outcomes.y - fitted, atol=1e-7)
