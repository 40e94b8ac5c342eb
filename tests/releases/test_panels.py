"""Panels are fitted and compared as in every release."""

from functools import partial

import pytest
from sklearn.base import clone

from skmodreg import PanelBreakRegression as Panel
from skmodreg.inference import compare_trends
from tests.releases.recording import ITERATIVE, recorded_cases, result_of
from tests.releases.samples import units

X, Y = units()
LONG = X.join(Y).melt("time", var_name="place").drop(index=[3, 60, 61])
PANELS = {
    "auto": (Panel(), X, Y),
    "dates": (Panel(2), X, Y),
    "trend": (Panel(2, shared="trend"), X, Y),
    "all": (Panel(1, shared="all", kinds="bend"), X, Y),
    "long": (Panel(2, group_column="place"), LONG[["time", "place"]], LONG["value"]),
    "poisson": (Panel(2, loss="poisson"), X, (10 * Y).round()),
}


def fit(model, X, y):
    return clone(model).fit(X, y), X, y


def results(*arguments):
    model, X, _ = fit(*arguments)
    return {
        "changes_": model.changes_,
        "unit_changes_": model.unit_changes_,
        "predict": model.predict(X[::13]),
        "intervals": model.confidence_intervals(),
        "pvalues": model.break_pvalues(n_resamples=39, random_state=0),
    }


CASES = {
    **{name: partial(results, *arguments) for name, arguments in PANELS.items()},
    "compare_trends": lambda: compare_trends(Panel(2), X, Y, n_resamples=39, random_state=0),
}


@pytest.mark.parametrize(("release", "name"), recorded_cases("panels"))
def test_a_panel_is_as_recorded(release, name, as_recorded):
    as_recorded(release, "panels", name, result_of(CASES[name]), ITERATIVE)
