import joblib
import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.exp_smoothing import ExponentialSmoothing
from sktime.forecasting.trend import PolynomialTrendForecaster

from skmodreg.datasets import make_shipment_ledger
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    AutoSuperpositionForecaster,
    CrostonForecaster,
    HistogramForecaster,
    KernelForecaster,
    MovingAverageForecaster,
    SeriesFailedWarning,
    SmoothingForecaster,
    SSAForecaster,
    SuperpositionForecaster,
    WillemainForecaster,
    ledger_to_panel,
    rolling_errors,
)

FH = [1, 3]


def pair(method="parallel"):
    return SuperpositionForecaster(SmoothingForecaster(), AutoregressiveForecaster(), method)


def noisy(start, stop, seed=0):
    values = np.random.default_rng(seed).gamma(2.0, size=60)
    return pd.Series(values, pd.date_range("2020-01-01", periods=60), name="y")[start:stop]


def stack(parts):
    return pd.concat(parts, names=["route", "day"]).to_frame()


@pytest.mark.parametrize(
    "forecaster",
    [
        pair(),
        pair("accumulation"),
        CrostonForecaster(),
        HistogramForecaster(),
        SSAForecaster(),
        WillemainForecaster(30, random_state=0),
    ],
    ids=repr,
)
def test_a_panel_gives_what_each_series_gives_alone(forecaster):
    parts = {"c": noisy(0, 40), "a": noisy(5, 50, 1), "b": noisy(0, 40, 2), "d": 0 * noisy(0, 40)}
    fitted = forecaster.clone().fit(stack(parts))
    points, intervals = fitted.predict(FH), fitted.predict_interval(FH)
    for key, y in parts.items():
        alone = forecaster.clone().fit(y)
        assert points.loc[key].index.equals(alone.predict(FH).index)
        np.testing.assert_allclose(points.loc[key, "y"], alone.predict(FH))
        np.testing.assert_allclose(intervals.loc[key], alone.predict_interval(FH))


def test_absolute_times_are_shared_by_series_that_end_apart():
    parts = {"a": noisy(0, 40), "b": noisy(0, 38, 1)}
    day = pd.DatetimeIndex(["2020-02-11"], freq="D")
    forecast = pair().fit(stack(parts)).predict(ForecastingHorizon(day, is_relative=False))
    expected = [pair().fit(parts[key]).predict([step]).item() for key, step in (("a", 2), ("b", 4))]
    np.testing.assert_allclose(forecast["y"], expected)


def test_rows_may_be_in_order_of_time():
    y = stack({"a": noisy(0, 30), "b": noisy(0, 30, 1)})
    assert pair().fit(y.sort_index(level=1)).predict(FH).equals(pair().fit(y).predict(FH))


@pytest.mark.parametrize("forecaster", [pair(), AutoSuperpositionForecaster(pooling=0)], ids=repr)
def test_bad_series_are_reported_and_the_others_kept(forecaster):
    good = noisy(0, 30)
    parts = {
        "gap": good.drop(good.index[9:22]),
        "good": good,
        "infinite": good.where(good.index != good.index[3], np.inf),
        "late": good.where(good.index > good.index[4]),
        "missing": good * np.nan,
        "off": good.shift(freq="5h")[:20],
        "twice": pd.concat([good[:20], good[19:20]]),
    }
    with pytest.warns(SeriesFailedWarning, match="5 of 7 series failed"):
        fitted = forecaster.clone().fit(stack(parts))
    assert list(fitted.failures_.index) == ["gap", "infinite", "missing", "off", "twice"]
    assert "regularize" in fitted.failures_["gap"]
    assert "infinite at 2020-01-04" in fitted.failures_["infinite"]
    forecast = fitted.predict(FH)["y"]
    assert forecast[list(fitted.failures_.index)].isna().all()
    for key, y in (("good", good), ("late", good[5:])):
        np.testing.assert_allclose(forecast[key], forecaster.clone().fit(y).predict(FH))


@pytest.mark.parametrize(
    "bad",
    [
        noisy(0, 60).drop(pd.date_range("2020-01-09", periods=20)),
        noisy(0, 40).shift(freq="-1h"),
        noisy(0, 40).shift(freq="12h"),
    ],
    ids=["gap", "early", "halfway"],
)
def test_the_longest_series_may_be_the_bad_one(bad):
    parts = {"bad": bad, "a": noisy(0, 30), "b": noisy(45, 60)}
    with pytest.warns(SeriesFailedWarning, match="1 of 3"):
        forecast = pair().fit(stack(parts)).predict(FH)["y"]
    for key in "ab":
        alone = pair().fit(parts[key]).predict(FH)
        assert forecast[key].to_dict() == pytest.approx(alone.to_dict())


def test_a_series_that_the_metric_refuses_follows_the_others():
    def log_loss(y_true, y_pred):
        if (y_true < 0).any():
            raise ValueError("negative values")
        return np.log(y_true / y_pred).abs().mean()

    candidates = {"mean": MovingAverageForecaster(), "last": MovingAverageForecaster(1)}
    auto = AutoSuperpositionForecaster(candidates=candidates, scoring=log_loss)
    auto.fit(stack({"a": noisy(0, 40).cumsum(), "b": -noisy(0, 40)}))
    assert auto.weights_["last"].tolist() == [1, 1]


def test_a_member_that_raises_loses_one_series():
    base = ExponentialSmoothing(trend="mul")
    forecaster = SuperpositionForecaster(base, KernelForecaster(), n_residuals=1)
    with pytest.warns(SeriesFailedWarning, match="strictly positive"):
        forecaster.fit(stack({"a": -noisy(0, 20), "b": noisy(0, 20)}))
    assert forecaster.predict([1])["y"].isna().tolist() == [True, False]
    with pytest.raises(ValueError, match="No series can be forecast"):
        forecaster.fit(stack({"a": -noisy(0, 20), "b": noisy(0, 2)}))


def test_update_takes_uneven_new_and_revised_series():
    first = {key: noisy(0, 30, seed) for seed, key in enumerate("abcd")}
    news = {"a": noisy(30, 33), "b": noisy(28, 35, 1), "d": noisy(29, 31, 9), "e": noisy(5, 35, 4)}
    forecast = pair().fit(stack(first)).update(stack(news), update_params=False).predict(FH)["y"]
    expected = {
        "a": pair().fit(first["a"]).update(news["a"], update_params=False),
        "b": pair().fit(first["b"]).update(news["b"][2:], update_params=False),
        "c": pair().fit(first["c"]),
        "d": pair().fit(pd.concat([first["d"][:29], news["d"]])),
        "e": pair().fit(news["e"]),
    }
    for key, alone in expected.items():
        pd.testing.assert_series_equal(
            forecast[key], alone.predict(FH), check_names=False, check_freq=False
        )


def test_a_refused_update_changes_nothing():
    forecaster = pair().fit(noisy(0, 30))
    before = forecaster.predict(FH)
    with pytest.raises(ValueError, match="infinite at 2020-02-02"):
        forecaster.update(np.inf * noisy(32, 35))
    assert forecaster.cutoff[0] == pd.Timestamp("2020-01-30")
    assert forecaster.predict(FH).equals(before)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2021-03-27 18:00", periods=12, freq="h", tz="Europe/Warsaw"),
        pd.date_range("2021-03-20", periods=12, freq="D", tz="Europe/Warsaw"),
        pd.DatetimeIndex(pd.date_range("2020-01-31", periods=12, freq="ME").to_numpy()),
        pd.date_range("2020-01-01", periods=12, freq="B", unit="s"),
        pd.period_range("2020Q1", periods=12, freq="2Q"),
        pd.Index(np.arange(1990, 2002)),
        pd.Index(np.arange(1900, 1960, 5)),
    ],
    ids=["hours", "days", "months", "working days", "periods", "years", "censuses"],
)
def test_forecasts_continue_the_index(times):
    y = pd.Series(np.arange(12), times)
    forecaster = MovingAverageForecaster(1).fit(y[:7]).update(y[7:9])
    assert forecaster.predict([1, 2, 3]).to_dict() == dict.fromkeys(times[9:], 8.0)


@pytest.mark.parametrize(
    "times",
    [pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-09"]), [0, 1, 10**9]],
)
def test_uneven_times_are_refused(times):
    with pytest.raises(ValueError, match="not evenly spaced"):
        KernelForecaster().fit(pd.Series(1.0, times))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # The scheduler serves HTTP even with no dashboard, so that too is kept on loopback.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as local,
        distributed.Client(local) as client,
    ):
        yield client


# Python warns of any fork in a process with threads, and forking is what this backend does.
# Python warns of forking a process with threads, which the multiprocessing backend does.
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize(
    "forecaster",
    [pair(), AutoSuperpositionForecaster(candidates=[(CrostonForecaster(), KernelForecaster())])],
    ids=["pair", "automatic"],
)
def test_multiprocessing_equals_serial(forecaster):
    y = ledger_to_panel(make_shipment_ledger(70, 24, random_state=0))
    serial = forecaster.clone().fit(y, fh=FH).predict_interval()
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        forked = forecaster.clone().fit(y, fh=FH).predict_interval()
    pd.testing.assert_frame_equal(forked, serial, check_exact=True)


@pytest.mark.parametrize("backend", ["sktime", "joblib"])
@pytest.mark.parametrize(
    ("forecaster", "n_routes"),
    [
        (SuperpositionForecaster(WillemainForecaster(10, random_state=0), pair()), 140),
        (AutoSuperpositionForecaster(candidates=[(CrostonForecaster(), KernelForecaster())]), 140),
        (
            SuperpositionForecaster(PolynomialTrendForecaster(), KernelForecaster(), n_residuals=2),
            3,
        ),
    ],
    ids=["pair", "automatic", "refitted"],
)
def test_dask_equals_serial(cluster, forecaster, n_routes, backend):
    y = ledger_to_panel(make_shipment_ledger(n_routes, 24, random_state=0))
    y.iloc[5] = np.inf

    def run(each):
        with pytest.warns(SeriesFailedWarning, match="1 of"):
            each.fit(y, fh=FH)
        return each.predict().join(each.predict_interval()["weight"][0.9])

    def tasks_done():
        return sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_done()
    if backend == "sktime":
        remote = run(forecaster.clone().set_config(**{"backend:parallel": "dask"}))
    else:
        with joblib.parallel_config(backend="dask", n_jobs=-1):
            remote = run(forecaster.clone())
    assert tasks_done() > before
    pd.testing.assert_frame_equal(remote, run(forecaster.clone()), check_exact=True)


# numpy reports the overflow that this test provokes, and the NaN that follow from it.
@pytest.mark.filterwarnings("ignore:(overflow|invalid value) encountered:RuntimeWarning")
@pytest.mark.parametrize("forecaster", [SSAForecaster(), pair(), AutoregressiveForecaster(2)])
def test_a_series_that_overflows_does_not_lose_its_chunk(forecaster):
    y = stack({"huge": 1.5e307 * noisy(0, 60), "plain": noisy(0, 60)})
    with pytest.warns(SeriesFailedWarning, match="1 of 2"):
        forecast = forecaster.clone().fit(y).predict(FH)["y"]
    np.testing.assert_allclose(forecast["plain"], forecaster.clone().fit(noisy(0, 60)).predict(FH))


def test_a_series_that_overflows_does_not_lose_the_errors_of_its_chunk():
    y = stack({"huge": 1e308 + 1e306 * noisy(0, 60), "plain": noisy(0, 60)})
    with pytest.warns(SeriesFailedWarning, match="1 of 2"):
        errors = rolling_errors(SSAForecaster(), y)
    np.testing.assert_allclose(errors.loc["plain"], rolling_errors(SSAForecaster(), noisy(0, 60)))
