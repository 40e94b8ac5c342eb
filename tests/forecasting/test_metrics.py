import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import r2_score
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsolutePercentageError, MeanAsymmetricError
from sktime.split import SingleWindowSplitter

from skmodreg.forecasting import MeanAsymmetricPercentageError, PiecewiseLinearLoss, SkillScore

ACTUAL, FORECAST = np.random.default_rng(0).normal(3, 2, (2, 30))


def test_asymmetric_percentage_error_splits_mape():
    under, over = (MeanAsymmetricPercentageError(*w)(ACTUAL, FORECAST) for w in ((1, 0), (0, 1)))
    assert under + over == pytest.approx(MeanAbsolutePercentageError()(ACTUAL, FORECAST))
    assert MeanAsymmetricPercentageError(1, 0)(ACTUAL, ACTUAL + 1) == 0


def test_two_pieces_are_sktimes_asymmetric_error():
    peer = MeanAsymmetricError(
        left_error_function="absolute", left_error_penalty=2.0, right_error_penalty=5.0
    )
    assert PiecewiseLinearLoss((-2, 5))(ACTUAL, FORECAST) == pytest.approx(peer(ACTUAL, FORECAST))


def test_many_pieces():
    expected = np.interp(ACTUAL - FORECAST, [-101, -1, 0, 2, 102], [301, 1, 0, 0, 400])
    loss = PiecewiseLinearLoss((-3, -1, 0, 4), (-1, 0, 2))
    np.testing.assert_allclose(loss.evaluate_by_index(ACTUAL, FORECAST), expected)


def test_skill_score_references():
    assert SkillScore()(ACTUAL, FORECAST, y_train=ACTUAL) == pytest.approx(
        r2_score(ACTUAL, FORECAST)
    )
    assert SkillScore("last")(ACTUAL, np.full(30, 7.0), y_train=np.array([1.0, 7.0])) == 0
    halfway = (ACTUAL + FORECAST) / 2
    assert SkillScore("benchmark")(ACTUAL, halfway, y_pred_benchmark=FORECAST) == pytest.approx(
        0.75
    )


def test_skill_score_of_a_panel_uses_each_history():
    actual, forecast = (
        pd.concat({"a": pd.Series(x), "b": pd.Series(x + 100)}).to_frame()
        for x in (ACTUAL, FORECAST)
    )
    assert SkillScore()(actual, forecast, y_train=actual) == pytest.approx(
        r2_score(ACTUAL, FORECAST)
    )


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (SkillScore(), "needs the argument y_train"),
        (SkillScore("median"), "reference must be"),
        (PiecewiseLinearLoss((1, 2, 3)), "one fewer than slopes"),
        (PiecewiseLinearLoss((1, 2, 3), (1, 0)), "must increase"),
        (MeanAsymmetricPercentageError(-1), "under_weight"),
    ],
)
def test_bad_parameters_are_named(metric, message):
    with pytest.raises(ValueError, match=message):
        metric(ACTUAL, FORECAST)


@pytest.mark.parametrize("reference", ["mean", "last"])
@pytest.mark.parametrize("keys", [["b", "a"], [("x", "b"), ("x", "a")]])
def test_skill_score_pooled_over_a_panel_keeps_each_reference(reference, keys):
    def panel(*series):
        return pd.concat(dict(zip(keys, map(pd.Series, series), strict=True))).to_frame()

    history, actual = panel([1.0, 3.0], [100.0, 104.0]), panel([4.0, 6.0], [99.0, 107.0])
    low, high = (2.0, 102.0) if reference == "mean" else (3.0, 104.0)
    naive = panel([low, low], [high, high])
    metric = SkillScore(reference, multilevel="uniform_average_time")
    assert metric(actual, naive, y_train=history) == 0
    assert metric(actual, (actual + naive) / 2, y_train=history) == pytest.approx(0.75)
    with pytest.raises(ValueError, match="no history of the series"):
        metric(actual, naive, y_train=history.iloc[:2])


def test_skill_score_says_why_evaluate_has_no_benchmark():
    cv, metric = SingleWindowSplitter([1, 2]), SkillScore("benchmark")
    with pytest.raises(ValueError, match="evaluate and its searches do not pass one"):
        evaluate(NaiveForecaster(), cv, pd.Series(ACTUAL), scoring=metric, error_score="raise")
