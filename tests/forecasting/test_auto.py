import sys

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import PolynomialTrendForecaster
from sktime.performance_metrics import forecasting as metrics
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter

from skmodreg.datasets import make_seasonal_series
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    KernelForecaster,
    MovingAverageForecaster,
    PiecewiseLinearLoss,
    SkillScore,
    SuperpositionForecaster,
    rolling_errors,
)

Y = make_seasonal_series(120, alpha=2, autocorrelation=0.8, random_state=0)
FH = [1, 2, 3]
FEW = {"mean": MovingAverageForecaster(), "week": NaiveForecaster(sp=7), "last": NaiveForecaster()}


@pytest.mark.parametrize(
    "cv",
    [
        ExpandingWindowSplitter(fh=[1, 3], initial_window=90, step_length=9),
        SlidingWindowSplitter(fh=[2], window_length=40, step_length=25),
    ],
)
def test_scores_under_a_splitter_are_those_of_evaluate(cv):
    candidates = [(AutoregressiveForecaster(), KernelForecaster()), PolynomialTrendForecaster()]
    scoring = metrics.MeanAbsoluteError()
    board = AutoSuperpositionForecaster(1, candidates, cv, scoring).fit(Y).leaderboard_
    assert len(board) == 4
    assert board["score"].is_monotonic_increasing
    for row in board.itertuples():
        scores = evaluate(row.forecaster, cv, Y, scoring=scoring)["test_MeanAbsoluteError"]
        assert row.score == pytest.approx(scores.mean())


@pytest.mark.parametrize(
    "scoring",
    [
        metrics.MeanSquaredError(square_root=True),
        metrics.MeanAbsolutePercentageError(),
        metrics.MeanAbsolutePercentageError(symmetric=True),
        metrics.MeanAbsolutePercentageError(relative_to="y_pred"),
        metrics.MeanAbsoluteScaledError(sp=2),
        metrics.MeanSquaredScaledError(),
        metrics.MeanAsymmetricError(asymmetric_threshold=0.5, right_error_penalty=3.0),
        metrics.MeanLinexError(a=-0.3, b=2.0),
        metrics.MeanRelativeAbsoluteError(),
        SkillScore(),
    ],
    ids=repr,
)
def test_default_backtest_under_any_metric(scoring):
    board = AutoSuperpositionForecaster(candidates=FEW, scoring=scoring).fit(Y, fh=1).leaderboard_
    extra = {"y_train": Y[:80], "y_pred_benchmark": Y.shift()[80:]}
    expected = scoring(Y[80:], Y.shift(7)[80:], **extra)
    assert board.set_index("name")["score"]["week"] == pytest.approx(expected)
    sign = 1 if scoring.get_tag("lower_is_better") else -1
    assert (sign * board["score"]).is_monotonic_increasing


def test_forecast_is_the_mean_of_the_leaders():
    forecaster = AutoSuperpositionForecaster(7).fit(Y, fh=FH)
    leaders = forecaster.leaderboard_.query("weight > 0")
    assert leaders.index[0] == 0
    assert leaders["weight"].sum() == pytest.approx(1)
    assert forecaster.leaderboard_["name"].is_unique
    each = [leader.clone().fit(Y).predict(FH) for leader in leaders["forecaster"]]
    np.testing.assert_allclose(forecaster.predict(), leaders["weight"].to_numpy() @ each)
    np.testing.assert_allclose(forecaster.predict_components().sum(axis=1), forecaster.predict())


@pytest.mark.parametrize(("autocorrelation", "winner"), [(0.0, "base alone"), (0.9, "parallel")])
def test_a_correction_is_chosen_only_where_it_helps(autocorrelation, winner):
    y = make_seasonal_series(300, alpha=2, autocorrelation=autocorrelation, random_state=0)
    candidates = {"pair": (MovingAverageForecaster(sp=7), NaiveForecaster())}
    forecaster = AutoSuperpositionForecaster(candidates=candidates).fit(y, fh=1)
    assert forecaster.leaderboard_["name"][0] == f"pair ({winner})"
    assert (forecaster.predict_components()["correction"].item() == 0) == (winner == "base alone")


def test_two_seasons_are_found():
    y, signal = (make_seasonal_series(864, freq="h", noise=s, random_state=0) for s in (0.3, 0))
    forecast = AutoSuperpositionForecaster((24, 168)).fit(y[:840]).predict(range(1, 25))
    assert (forecast - signal[840:]).abs().mean() < 0.4


@pytest.mark.parametrize("n", [2, 3, 6, 15])
@pytest.mark.parametrize("sp", [1, "auto"])
def test_short_series(n, sp):
    forecast = AutoSuperpositionForecaster(sp).fit(pd.Series(10.0 + 2 * np.arange(n))).predict(FH)
    if n > 3:
        np.testing.assert_allclose(forecast, 10 + 2 * (n - 1 + np.array(FH)))
    assert forecast.between(10, 10 + 2 * (n + 2) + 1e-9).all()


def test_an_asymmetric_loss_tilts_the_forecast():
    scoring = PiecewiseLinearLoss((-1, 9))
    y = make_seasonal_series(300, alpha=2, random_state=0)
    plain, tilted = (
        AutoSuperpositionForecaster(7, scoring=each).fit(y).predict(FH) for each in (None, scoring)
    )
    assert (tilted - plain).between(0.7, 3).all()


def test_default_candidates_use_exogenous_data():
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=120)}, index=Y.index)
    y = 0.01 * Y + 20 * X["price"]
    forecast = AutoSuperpositionForecaster().fit(y[:117], X[:117]).predict(FH, X[117:])
    np.testing.assert_allclose(forecast, y[117:], atol=0.5)


def test_pooling_decides_whose_backtest_counts():
    walk = pd.Series(np.random.default_rng(0).normal(size=120).cumsum(), Y.index)
    y = pd.concat({"a": Y, "b": 2 * Y, "walk": 1e6 * walk, "new": Y[-1:]}).to_frame()

    def winners(pooling):
        forecaster = AutoSuperpositionForecaster(candidates=FEW, pooling=pooling).fit(y, fh=1)
        assert forecaster.predict().notna().all(axis=None)
        return forecaster.weights_.idxmax(axis=1).tolist()

    assert winners(0) == ["week", "week", "last", "last"]
    assert len(set(winners(1)[:3])) == 1


def test_update_keeps_or_renews_the_choice():
    y = pd.concat({"a": Y}).to_frame()
    forecaster = AutoSuperpositionForecaster(candidates=FEW).fit(y[:40], fh=1)
    walk = pd.Series(np.arange(120.0), Y.index, name="y")
    later = pd.concat({"a": walk[40:], "new": walk}).to_frame()
    assert forecaster.update(later, update_params=False).predict()["y"].tolist() == [113, 113]
    assert forecaster.update(later).predict()["y"].tolist() == [119, 119]


def test_the_choice_can_be_a_member():
    auto = AutoSuperpositionForecaster(candidates=FEW)
    forecaster = SuperpositionForecaster(auto, KernelForecaster(), n_residuals=3).fit(Y)
    expected = rolling_errors(FEW["week"], Y, initial_window=117)[1]
    np.testing.assert_allclose(forecaster.residuals_, expected)


def test_a_failing_candidate_is_reported():
    candidates = FEW | {"year": MovingAverageForecaster(sp=365)}
    with pytest.warns(UserWarning, match="year: ValueError: The series is too short"):
        board = AutoSuperpositionForecaster(candidates=candidates).fit(Y).leaderboard_
    assert board["name"].iloc[-1] == "year"
    assert np.isnan(board["score"].iloc[-1])


def test_progress_is_shown_on_request(capsys):
    AutoSuperpositionForecaster(candidates=FEW).fit(Y)
    assert capsys.readouterr().err == ""
    AutoSuperpositionForecaster(candidates=FEW, verbose=True).fit(Y)
    assert "Backtesting: 100%" in capsys.readouterr().err


def test_a_long_run_shows_progress_in_a_notebook_but_not_in_a_log(capsys, monkeypatch):
    monkeypatch.setattr("skmodreg.forecasting.engine._tasks._PROGRESS_DELAY", 0.0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    AutoSuperpositionForecaster(candidates=FEW).fit(Y)
    assert capsys.readouterr().err == ""
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    AutoSuperpositionForecaster(candidates=FEW).fit(Y)
    assert "Backtesting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"sp": (7, 1.5)}, ValueError, "periods of 2 steps or more"),
        ({"sp": "monthly"}, ValueError, "sp must be 'auto'"),
        ({"floor": "zero"}, ValueError, "floor must be"),
        ({"sp": 0}, ValueError, "sp must be"),
        ({"candidates": []}, ValueError, "candidates must be"),
        ({"candidates": ["arima"]}, TypeError, "A candidate must be"),
        ({"candidates": [MovingAverageForecaster(sp=365)]}, ValueError, "No candidate could"),
        ({"cv": 5}, TypeError, "cv must be"),
        ({"cv": ExpandingWindowSplitter(1, 500)}, ValueError, "No candidate could"),
        ({"scoring": "mae"}, TypeError, "scoring must be"),
        ({"scoring": lambda y_true, y_pred: 1 / 0, "candidates": FEW}, ZeroDivisionError, "zero"),
        ({"n_leaders": 0}, ValueError, "n_leaders"),
        ({"pooling": 2}, ValueError, "pooling"),
    ],
)
def test_bad_parameters_are_named(options, error, message):
    with pytest.raises(error, match=message):
        AutoSuperpositionForecaster(**options).fit(Y)


def test_car_parts(data_dir):
    wide = pd.read_csv(data_dir / "carparts_wide.csv").iloc[:, 1:].dropna(axis=1)
    forecast = AutoSuperpositionForecaster().fit(wide[:-6], fh=range(1, 7)).predict()
    assert np.sqrt(((forecast - wide[-6:]) ** 2).to_numpy().mean()) < 1.06


def test_n_leaders_averages_the_best_and_no_others():
    board = AutoSuperpositionForecaster(n_leaders=4).fit(Y).leaderboard_
    assert board["weight"].tolist() == [0.25] * 4 + [0] * (len(board) - 4)


def test_each_fit_has_forecasters_of_its_own():
    first = AutoSuperpositionForecaster().fit(Y).leaderboard_["forecaster"][0].fit(Y)
    assert first.is_fitted
    assert not AutoSuperpositionForecaster().fit(Y).leaderboard_["forecaster"][0].is_fitted


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (pd.period_range("2000", periods=120, freq="M"), (12,)),
        (pd.DatetimeIndex(pd.date_range("2000", periods=120, freq="QE").to_numpy()), (4,)),
        (pd.date_range("2000", periods=120, freq="B"), (5,)),
        (pd.date_range("2000", periods=120, freq="W"), (52,)),
        (pd.date_range("2000", periods=120, freq="h"), (24,)),
        (pd.period_range("1900", periods=120, freq="Y"), (7,)),
        (pd.RangeIndex(120), (7,)),
    ],
    ids=["months", "quarters", "working days", "weeks", "hours", "years", "rows"],
)
def test_the_season_comes_from_the_calendar_or_else_from_the_data(index, periods):
    assert AutoSuperpositionForecaster(candidates=FEW).fit(Y.set_axis(index)).sp_ == periods


def test_a_random_walk_has_no_season():
    walks = np.random.default_rng(0).normal(size=(8, 80)).cumsum(axis=1)
    assert {AutoSuperpositionForecaster(candidates=FEW).fit(pd.Series(y)).sp_ for y in walks} == {
        ()
    }


def test_a_period_that_the_data_cannot_show_is_reported():
    with pytest.warns(UserWarning, match="sp=100 is not used: it needs 200 steps"):
        assert AutoSuperpositionForecaster((7, 100)).fit(Y).sp_ == (7,)


def test_a_positive_series_is_cut_at_zero_with_a_word_unless_floor_decides():
    y, fh = pd.Series(610.0 - 20 * np.arange(30)), range(1, 9)
    auto = AutoSuperpositionForecaster().fit(y, fh=fh)
    with pytest.warns(UserWarning, match="cut off at 0. Give floor=None"):
        np.testing.assert_allclose(auto.predict(), [10] + [0] * 7, atol=1e-6)
    for floor, last in ((None, -130), (0, 0), (-50, -50), (20, 20)):
        fitted = AutoSuperpositionForecaster(floor=floor).fit(y, fh=fh)
        assert fitted.predict().iloc[-1] == pytest.approx(last)
        assert fitted.predict_interval().min(axis=None) == pytest.approx(last)


def test_rare_demands_keep_the_calendars_season_only_if_they_show_it():
    rng, days = np.random.default_rng(0), pd.date_range("2021-03-01", periods=140)
    for rate, periods in ((0.5, ()), (np.where(days.day_of_week == 0, 2.0, 0.2), (7,))):
        y = pd.DataFrame(rng.poisson(rate, (50, 140)).T, days)
        assert AutoSuperpositionForecaster(candidates=FEW).fit(y).sp_ == periods
