"""The regressors with bends inside scikit-learn and sktime."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from sktime.forecasting.trend import TrendForecaster

from skmodreg import (
    InterventionRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)
from skmodreg.datasets import make_broken_trend

MODELS = [ModularRegression(), PolygonalRegression(), StructuralBreakRegression()]


@pytest.mark.filterwarnings("ignore:.*was asked for")
@pytest.mark.filterwarnings("ignore:Column 0 of X is taken as the time")
@parametrize_with_checks(
    [
        *MODELS,
        InterventionRegression(),
        ModularRegression(loss="squared_error"),
        ModularRegression(layer_columns="all", loss="squared_error"),
        PolygonalRegression(1, solver="fast", loss="absolute_error"),
        PolygonalRegression(solver="polynomial"),
    ]
)
def test_check_estimator(estimator, check):
    check(estimator)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_in_a_pipeline(model):
    X, y = make_broken_trend(50, 1, random_state=0)
    pipeline = make_pipeline(StandardScaler(), clone(model)).fit(X, y)
    assert_allclose(pipeline.predict(X), clone(model).fit(X, y).predict(X), atol=1e-8)


def test_grid_search_over_layers():
    X, y = make_broken_trend(80, breakpoints=[15], slopes=[1, -1], random_state=0)
    ModularRegression(2).fit(X, y)  # the workers then find the compiled search in the cache
    grid = {"n_layers": [0, 1, 2]}
    search = GridSearchCV(ModularRegression(), grid, cv=TimeSeriesSplit(2), n_jobs=2).fit(X, y)
    scores = search.cv_results_["mean_test_score"]
    assert scores[0] < 0
    assert scores[1] > 0.99


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_in_sktimes_trend_forecaster(model):
    y = pd.Series(np.abs(np.arange(40.0) - 15), pd.period_range("2020-01-01", periods=40, freq="D"))
    assert_allclose(TrendForecaster(regressor=clone(model)).fit(y).predict([1, 2]), [25, 26])
