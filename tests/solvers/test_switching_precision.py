"""Where cross-products lose their digits, the switching search works more precisely or says so."""

from collections import Counter

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from skmodreg import ContinuousSwitchingRegression
from skmodreg.solvers.runtime import Budget
from skmodreg.solvers.switching import Signal, Spacing, _search, search
from skmodreg.solvers.switching._rotations import PrecisePaths
from tests.ill_conditioned import verdict


def test_no_proof_or_bound_is_false():
    verdicts = Counter(map(verdict, range(160)))
    assert set(verdicts) == {"proven", "withheld"}
    assert verdicts["proven"] > 90


def test_those_cases_do_mislead_the_bare_search(monkeypatch):
    monkeypatch.setattr(_search, "allow_for_rounding", lambda _, solution, __: solution)
    assert any(verdict(seed) == "false proof" for seed in range(160))


def test_the_warning_names_the_cause_and_its_remedy_works():
    t = np.arange(40.0)[:, None]
    rng = np.random.default_rng(0)
    t, y = np.column_stack([t, rng.normal(size=40)]), rng.normal(size=40) + 1e7 * (t[:, 0] > 20)
    model = ContinuousSwitchingRegression(2, time_domain="discrete", shared_columns=[1])
    with pytest.warns(ConvergenceWarning, match="Rounding error may have decided.*min_segment"):
        assert not model.fit(t, y).optimal_
    assert model.set_params(min_segment=3).fit(t, y).optimal_


@pytest.mark.parametrize("seed", range(12))
def test_rotations_find_the_path_that_cross_products_find(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(np.append(np.linspace(0, 1, 30), rng.choice(np.linspace(0, 1, 30), 8 * (seed % 2))))
    columns = np.column_stack([t > 0.4, t > 0.4, rng.normal(size=(len(t), 2))])
    options = {"degree": seed % 3, "transition": 0.1 * (seed > 7), "continuous": False}
    signal = Signal(t, columns, rng.uniform(0.5, 2, len(t)), **options)
    spacing = Spacing(signal, np.full(3, 0.15 * (seed > 3)), 1.0 + seed % 4)
    paths = PrecisePaths(spacing, 0.0, lambda _: None)
    assert paths.shortest == pytest.approx(search(spacing, Budget()).fit.loss, rel=1e-9)


@pytest.mark.parametrize("domain", ["discrete", "continuous"])
@pytest.mark.parametrize("degree", range(6))
def test_ordinary_series_keep_their_proof(domain, degree):
    rng = np.random.default_rng(degree)
    t = np.arange(80.0)
    y = rng.normal(size=80).cumsum() + 100 * (t > 30)
    model = ContinuousSwitchingRegression(2, degree=degree, time_domain=domain)
    assert model.fit(t[:, None], y).optimal_
