import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sktime.utils.estimator_checks import check_estimator

from skmodreg import StructuralBreakRegression
from skmodreg.detection import StructuralBreakDetector
from skmodreg.forecasting import StructuralTrendForecaster

T = np.arange(96)
STEP = 10.0 * (T >= 40) + np.random.default_rng(0).normal(0, 0.5, 96)
MONTHS = pd.period_range("2010-01", periods=96, freq="M")


def test_check_estimator():
    check_estimator(StructuralBreakDetector, raise_exceptions=True, verbose=False)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(96),
        pd.Index(1900 + 2 * T),
        MONTHS,
        pd.date_range("2020-03-01", periods=96, tz="Europe/Paris"),
    ],
)
def test_a_change_point_is_the_first_row_of_its_segment(index):
    series = pd.Series(STEP, index)
    detector = StructuralBreakDetector().fit(series)
    assert detector.predict(series)["ilocs"].tolist() == [40]
    assert np.flatnonzero(detector.transform(series)["labels"]).tolist() == [40]
    segments = detector.predict_segments(series)["ilocs"]
    assert [(one.left, one.right) for one in segments] == [(0, 40), (40, 96)]


def test_other_data_are_searched_anew():
    detector = StructuralBreakDetector().fit(STEP)
    assert detector.predict(STEP[10:])["ilocs"].tolist() == [30]
    assert detector.predict(STEP[:40]).empty
    assert detector.regressor_.breakpoints_.tolist() == [39]


def test_missing_values_count_in_the_positions():
    series = pd.Series(STEP).mask(np.isin(T, [3, 4, 40]))
    assert StructuralBreakDetector().fit_predict(series)["ilocs"].tolist() == [41]


def test_several_columns_are_refused():
    with pytest.raises(ValueError, match="one series"):
        StructuralBreakDetector().fit(pd.DataFrame({"a": STEP, "b": STEP}))


def test_the_regressor_forecasts_its_last_segment_with_the_season():
    t = np.arange(108)
    true = 100 * np.exp(0.01 * t + 0.2 * np.sin(np.pi * t / 6) - 0.3 * (t >= 40))
    y = pd.Series(true[:96] * np.exp(np.random.default_rng(1).normal(0, 0.01, 96)), MONTHS)
    forecaster = StructuralTrendForecaster(
        StructuralBreakRegression(), n_resamples=39, random_state=0
    )
    forecaster.fit(y, fh=range(1, 13))
    assert_allclose(forecaster.predict(), true[96:], rtol=0.02)
    lower, upper = forecaster.predict_interval().to_numpy().T
    assert np.all((lower < true[96:]) & (true[96:] < upper) & (upper < 2 * lower))


def test_the_regressor_is_tuned_in_a_pipeline():
    pipeline = make_pipeline(FunctionTransformer(), StructuralBreakRegression())
    grid = {"structuralbreakregression__n_breakpoints": [0, 1]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2, test_size=15), error_score="raise")
    assert search.fit(MONTHS.to_frame(), STEP).best_estimator_[-1].breakpoints_[0] == pd.Timestamp(
        "2013-04"
    )
