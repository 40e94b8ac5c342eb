"""What the trend forecasters keep of their observations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.split import ExpandingWindowSplitter

from skmodreg import PolygonalRegression
from skmodreg.forecasting import GrowthCycleForecaster, StructuralTrendForecaster

VALUES = 50 - 40 * np.exp(-np.arange(30) / 6) + np.random.default_rng(0).normal(0, 0.3, 30)
each_forecaster = pytest.mark.parametrize(
    "forecaster",
    [
        StructuralTrendForecaster(PolygonalRegression(1), anchor=True),
        GrowthCycleForecaster("exponential", n_periods=0, season=None),
    ],
    ids=["structural", "growth"],
)


@each_forecaster
@pytest.mark.parametrize("update_params", [True, False])
@pytest.mark.parametrize("index", [pd.RangeIndex(30), pd.date_range("2020", periods=30)])
def test_a_cutoff_that_moves_back_forgets_the_future(forecaster, update_params, index):
    y = pd.Series(VALUES, index)
    cv = ExpandingWindowSplitter(initial_window=20, step_length=5)
    replayed = forecaster.clone().fit(y).update_predict(y, cv, update_params=update_params)
    honest = forecaster.clone().fit(y[:20]).update_predict(y, cv, update_params=update_params)
    pd.testing.assert_series_equal(replayed, honest)
    assert len(forecaster.clone().fit(y).update(y[15:20]).predict_residuals()) == 20


@each_forecaster
@pytest.mark.parametrize("keys", [["a", "b"], [("x", "a"), ("x", "b")], None])
def test_residuals_of_several_series_are_those_of_each(forecaster, keys):
    index = pd.period_range("2020-01", periods=30, freq="M", name="month")
    series = [pd.Series(VALUES, index), pd.Series(100 - 2 * VALUES, index)]
    if keys is None:
        y = pd.concat(series, axis=1, keys=["a", "b"])
    else:
        y = pd.concat(series, keys=keys).to_frame("sales")
    expected = [forecaster.clone().fit(each).predict_residuals() for each in series]
    fitted = forecaster.clone().fit(y)
    for residuals in (fitted.predict_residuals(), fitted.predict_residuals(y)):
        pd.testing.assert_index_equal(residuals.index, y.index)
        assert list(residuals.columns) == list(y.columns)
        assert_allclose(residuals.to_numpy().T.ravel(), np.concatenate(expected), atol=1e-9)
