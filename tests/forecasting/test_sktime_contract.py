import pickle

import numpy as np
import pytest
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingWindowSplitter
from sktime.utils.estimator_checks import check_estimator

from skmodreg import forecasting
from skmodreg.datasets import make_seasonal_series
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    SkillScore,
    SuperpositionForecaster,
    rolling_errors,
)

FORECASTERS = [
    "AutoregressiveForecaster",
    "AutoSuperpositionForecaster",
    "CalendarRegressionForecaster",
    "CrostonForecaster",
    "HistogramForecaster",
    "KernelForecaster",
    "LocalLevelForecaster",
    "LSTMForecaster",
    "MovingAverageForecaster",
    "OptimizedThetaForecaster",
    "SmoothingForecaster",
    "SSAForecaster",
    "SuperpositionForecaster",
    "WillemainForecaster",
]
METRICS = ["MeanAsymmetricPercentageError", "PiecewiseLinearLoss", "SkillScore"]
# These go through every kind of index and horizon, and take half of the time. No parameter has a
# say in the index of a forecast, so one set of parameters is enough for them.
INDEX_CHECKS = [
    "test_predict_time_index",
    "test_predict_time_index_with_X",
    "test_update_predict_predicted_index",
]
Y = make_seasonal_series(90, autocorrelation=0.7, random_state=0)
CV = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=70, step_length=5)


def pair():
    return SuperpositionForecaster(NaiveForecaster("mean", 21, 7), AutoregressiveForecaster())


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if "Superposition" in name else pytest.mark.exhaustive)
        for name in FORECASTERS
    ],
)
@pytest.mark.filterwarnings("ignore:No leader of the backtest uses X")
def test_check_estimator(name):
    if name == "LSTMForecaster":
        pytest.importorskip("torch")
    options = {"raise_exceptions": True, "verbose": False}
    kind = getattr(forecasting, name)
    first, *others = (kind(**params) for params in kind.get_test_params())
    assert set(INDEX_CHECKS) <= {key.split("[")[0] for key in check_estimator(first, **options)}
    for other in others:
        assert check_estimator(other, tests_to_exclude=INDEX_CHECKS, **options)


@pytest.mark.parametrize("name", METRICS)
def test_check_metric(name):
    # That check asks for the score of a panel without its labels, so for one reference from the
    # histories of all its series. test_metrics.py has the right value.
    excluded = ["test_uniform_average_time"] if name == "SkillScore" else None
    metric = getattr(forecasting, name)
    assert check_estimator(metric, raise_exceptions=True, verbose=False, tests_to_exclude=excluded)


@pytest.mark.parametrize(
    ("strategy", "refit"), [("refit", True), ("update", True), ("no-update_params", False)]
)
def test_evaluate_agrees_with_rolling_errors(strategy, refit):
    table = evaluate(pair(), CV, Y, strategy=strategy, scoring=MeanAbsoluteError())
    errors = rolling_errors(pair(), Y, [1, 2, 3], initial_window=70, step_length=5, refit=refit)
    np.testing.assert_allclose(table["test_MeanAbsoluteError"], errors.abs().mean(axis=1))


def test_evaluate_passes_the_history_to_the_skill_score():
    table = evaluate(
        AutoSuperpositionForecaster(7), CV, Y, scoring=SkillScore(), error_score="raise"
    )
    assert table["test_SkillScore"].between(0.5, 1).all()


def test_grid_search_reaches_the_members():
    grid = {"base_forecaster__sp": [5, 7], "method": ["parallel", "accumulation"]}
    search = ForecastingGridSearchCV(pair(), CV, grid, error_score="raise").fit(Y)
    assert search.best_params_["base_forecaster__sp"] == 7
    assert search.predict([1, 2]).notna().all()


def test_default_choice_survives_pickling():
    forecaster = AutoSuperpositionForecaster(7).fit(Y)
    assert pickle.loads(pickle.dumps(forecaster)).predict([1, 5]).equals(forecaster.predict([1, 5]))
