"""The bounds on gaps, against the optimum of each gap's own rows."""

import numpy as np
import pytest

from skmodreg._stats import SQUARED, AbsoluteLoss, PinballLoss
from skmodreg.solvers.modular import ExactModular
from skmodreg.solvers.piecewise import fit_size
from skmodreg.solvers.polygonal import Polygons, Restrictions
from skmodreg.solvers.runtime import Budget
from skmodreg.solvers.search import PolygonalModel, Search, Series, _gap_table
from skmodreg.solvers.search._gap_bounds import gap_ends
from tests.hostile_series import hostile_times, hostile_values

LOSSES = [SQUARED, AbsoluteLoss(), PinballLoss(0.8)]


def hostile_series(seed, n, n_covariates):
    rng = np.random.default_rng(seed)
    t = hostile_times(rng, n)
    covariates = rng.integers(-1, 2, (len(t), n_covariates))
    return Series.of(t, hostile_values(rng, t), rng.uniform(0.3, 2, len(t)), covariates)


@pytest.mark.parametrize("loss", LOSSES, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_a_connected_bound_is_the_optimum_of_the_rows_in_its_gap(loss, seed):
    search = Search(hostile_series(seed, 50, seed % 2), loss, 4)
    series, table = search.series, search._table
    tree = search._plant(PolygonalModel.unrestricted(4, series.times))
    tree.start(None, np.inf, 0.0)
    tree.work = 1e9
    while table.next_due(4, 1.0) < np.inf:
        table.improve(tree, Budget())
    for gap in range(2, 8):
        low, high = gap_ends(gap, len(series.times))
        t, *others = (a[series.starts[low + 1] : series.starts[high]] for a in series[:4])
        inside = Series.of((t - t[0]) / np.ptp(t), *others)
        for size in (1, 2):
            family = Polygons(inside, loss, 0.0, size, Restrictions(1), prove=True)
            optimum = fit_size(family, size, Budget()).fit.loss
            assert table.bounds[gap, size] == pytest.approx(optimum, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("loss", LOSSES[:2], ids=str)
@pytest.mark.parametrize(
    "family",
    [
        lambda series, loss: (Polygons(series, loss, 0.0, 4, Restrictions(), prove=True), 4),
        lambda series, loss: (ExactModular(series, loss, 0.0, 3, 0), 3),
    ],
    ids=["polygonal", "modular"],
)
def test_the_table_changes_no_optimum(monkeypatch, loss, family):
    def optima():
        fits = [fit_size(*family(hostile_series(seed, 24, 1), loss), Budget()) for seed in range(6)]
        assert all(fit.optimal for fit in fits)
        return [fit.fit.loss for fit in fits]

    due = _gap_table.GapTable.next_due
    monkeypatch.setattr(_gap_table.GapTable, "next_due", lambda *args: 0.02 * due(*args))
    early = optima()
    monkeypatch.setattr(_gap_table.GapTable, "next_due", lambda *_: np.inf)
    np.testing.assert_allclose(early, optima(), rtol=1e-7, atol=1e-9)
