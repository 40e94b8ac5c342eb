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
NOISE = np.random.default_rng(1).normal(size=(3, 96))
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


@pytest.mark.parametrize("columns", [None, ["a"], ["a", "b"]])
@pytest.mark.parametrize(
    "index",
    [
        pd.Index(1900.5 + T / 4),
        MONTHS,
        pd.date_range("2020-03-01", periods=96, tz="Europe/Paris"),
        pd.Index([f"commit {number}" for number in T]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_every_method_takes_any_index(index, columns):
    table = pd.DataFrame({"a": STEP, "b": NOISE[0]}, index)
    X, detector = table["a" if columns is None else columns], StructuralBreakDetector()
    labels = detector.fit_transform(X)["labels"]
    assert labels.index[labels == 1].equals(index[[40]])
    assert len(detector.predict_segments(X)) == 2
    detector.fit(X.iloc[:20]).update(X.iloc[15:30])
    assert detector.update_predict(X.iloc[30:60])["ilocs"].tolist() == [10]
    assert detector.update_predict(X.iloc[60:]).empty


@pytest.mark.parametrize("size", [1, 8])
def test_a_jump_between_batches_is_told_once(size):
    detector = StructuralBreakDetector().fit(STEP[:40])
    told = [detector.update_predict(STEP[first : first + size]) for first in range(40, 56, size)]
    assert pd.concat(told)["ilocs"].tolist() == [0]
    assert detector.regressor_.breakpoints_.tolist() == [39]


def test_an_array_continues_the_years():
    detector = StructuralBreakDetector().fit(pd.Series(STEP[:30], 1900 + 2 * T[:30]))
    assert detector.update_predict(STEP[30:])["ilocs"].tolist() == [10]
    assert detector.regressor_.breakpoints_.tolist() == [1978]


def test_a_failed_update_loses_nothing():
    detector = StructuralBreakDetector().fit(pd.Series(STEP, MONTHS))
    for new, message in [(STEP[:3], "times like"), (pd.DataFrame(np.ones((3, 2))), "columns")]:
        with pytest.raises(ValueError, match=message):
            detector.update(new)
    assert detector.update_predict(pd.Series(STEP[-3:], MONTHS[-3:] + 3)).empty


@pytest.mark.parametrize("X", [pd.Series(STEP), pd.DataFrame({"a": STEP, "b": NOISE[0]})])
def test_a_score_is_one_less_the_pvalue(X):
    detector = StructuralBreakDetector().fit(X)
    assert detector.predict_scores(X)["score"].tolist() == [pytest.approx(0.995)]
    assert np.flatnonzero(detector.transform_scores(X)["score"]).tolist() == [40]
    assert detector.predict_scores(X[:40]).empty


def test_a_forced_change_point_has_a_low_score():
    assert StructuralBreakDetector(1).fit(NOISE[0]).predict_scores(NOISE[0])["score"][0] < 0.95


def test_columns_of_any_size_share_one_table_and_a_constant_one_gets_a_note():
    X = pd.DataFrame({"a": STEP, "b": 1e4 * (NOISE[0] - 5 * (T >= 70)), "stuck": 3.0})
    detector = StructuralBreakDetector()
    assert detector.fit_predict(X)["ilocs"].tolist() == [40, 70]
    assert detector.notes_ == ["Constant throughout: stuck."]
    with pytest.warns(UserWarning, match="min_segment is ignored"):
        StructuralBreakDetector(min_segment=9).fit(X)
    with pytest.raises(ValueError, match="'name' of X holds no numbers"):
        detector.fit(X.assign(name="x"))


def test_a_panel_lists_the_instances_that_moved_and_notes_one_of_one_row():
    units = {"up": STEP, "late": (NOISE[0] - 8 * (T >= 40))[10:], "calm": NOISE[1], "new": [1.0]}
    parts = {name: pd.DataFrame({"y": y}, MONTHS[-len(y) :]) for name, y in units.items()}
    X, detector = pd.concat(parts, names=["unit", "month"]), StructuralBreakDetector()
    points = detector.fit_predict(X)
    assert points["ilocs"].to_dict() == {("up", 0): 40, ("late", 0): 30}
    assert points.index.names == ["unit", "event_no"]
    assert any("new" in note for note in detector.notes_)
    assert detector.predict_scores(X).index.equals(points.index)
    labels = detector.fit_transform(X)["labels"]
    assert labels.index[labels == 1].tolist() == [("up", MONTHS[40]), ("late", MONTHS[40])]

    is_early = X.index.get_level_values("month") < MONTHS[35]
    told = detector.fit(X[is_early]).update_predict(X[~is_early])
    assert told["ilocs"].to_dict() == {("up", 0): 5, ("late", 0): 5}


def test_panels_as_arrays_and_lists():
    X = np.array([[STEP, NOISE[0]], [NOISE[1], NOISE[2] + 6 * (T >= 70)]])
    for panel in (X, [pd.DataFrame(instance.T) for instance in X]):
        points = StructuralBreakDetector().fit_predict(panel)
        assert points["ilocs"].to_dict() == {(0, 0): 40, (1, 0): 70}
    assert StructuralBreakDetector().fit_predict(X[..., :40]).empty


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
