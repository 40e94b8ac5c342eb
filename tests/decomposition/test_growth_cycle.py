import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.signal import lfilter
from sklearn.utils.estimator_checks import check_estimator

from skmodreg.decomposition import GrowthCycleDecomposition

T = np.arange(150.0)
X = T[:, None]
NOISE = np.random.default_rng(0).normal(size=150)
TREND = 20 + 100 / (1 + np.exp(-0.08 * (T - 60)))
WAVES = 4 * np.sin(2 * np.pi * T / 10.5) + 2 * np.cos(2 * np.pi * T / 27)


def logs_with_cycle(t):
    """The integral of the rate ``0.01 + 0.06 exp(-t / 40) + 0.03 cos(2 pi t / 14)``."""
    return 0.01 * t - 2.4 * np.exp(-t / 40) + 0.03 * 14 / (2 * np.pi) * np.sin(2 * np.pi * t / 14)


# The checks fit random columns, which have no limit, and skip the array API.
@pytest.mark.filterwarnings("ignore:.*limit_ is NaN", "ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.filterwarnings("ignore:Column 0 of X is taken as the time")
def test_check_estimator():
    check_estimator(GrowthCycleDecomposition("logistic", max_periods=1))


def test_recovers_a_noiseless_model_and_writes_its_formula():
    y = TREND + (0.2 + 0.01 * TREND) * WAVES
    model = GrowthCycleDecomposition().fit(X, y)
    assert (model.trend_.curve_, model.trend_.limit_) == ("logistic", pytest.approx(120))
    assert_allclose(model.periods_, [10.5, 27], rtol=1e-6)
    assert_allclose(model.amplitude_coef_ * model.amplitudes_[0], [0.8, 0.04], rtol=1e-4)
    names = vars(np) | {"t": T}
    exec("\n".join(model.equation().splitlines()[::-1]), names)
    assert_allclose(names["y"], y, rtol=1e-5)


@pytest.mark.parametrize("trend_from", ["data", "technical"])
def test_noisy_levels(trend_from):
    y = TREND + WAVES + 0.5 * NOISE
    model = GrowthCycleDecomposition(trend_from=trend_from).fit(X, y)
    assert_allclose(model.periods_, [10.5, 27], rtol=0.01)
    assert model.noise_level_ == pytest.approx(0.5, rel=0.15)
    assert_allclose(model.amplitude_coef_, [1, 0])
    assert np.std(model.components_["trend"] - TREND) < 0.4
    assert np.std(model.components_["noise"] - 0.5 * NOISE) < 0.3
    assert_allclose(model.components_.sum(axis=1), y)
    assert model.objective_ == pytest.approx(np.sum((y - model.predict(X)) ** 2))


def test_the_technical_trend_is_not_misled_by_a_spiky_cycle():
    spikes = 30 * ((T % 12 == 0) - 1 / 12)
    model = GrowthCycleDecomposition(trend_from="technical", periods=[12]).fit(X, TREND + spikes)
    assert model.near_period_ == pytest.approx(12)
    assert_allclose(model.components_["trend"], TREND, atol=0.05)


def test_a_short_cycle_is_not_taken_for_noise():
    y = TREND + 5 * np.sin(2 * np.pi * T / 4) + 0.3 * NOISE
    assert GrowthCycleDecomposition().fit(X, y).noise_level_ == pytest.approx(0.3, rel=0.15)


def test_correlated_noise_is_not_taken_for_cycles():
    noises = lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(5, 150)))
    model = GrowthCycleDecomposition("logistic", amplitude="constant")
    for noise in noises:
        assert_allclose(model.fit(X, TREND + WAVES + 0.6 * noise).periods_, [10.5, 27], rtol=0.03)


def test_the_last_rates_do_not_make_the_series_explode():
    y = 5 + np.sin(T / 2)
    model = GrowthCycleDecomposition(on="rates").fit(X[:100], y[:100])
    assert_allclose(model.predict(X[100:120]), y[100:120], rtol=0.05)
    with pytest.warns(UserWarning, match="rates still speeds up"):
        GrowthCycleDecomposition("logistic", on="rates", n_periods=0).fit(X, np.exp(np.exp(T / 99)))


def test_components_follow_the_rows_as_given():
    rng = np.random.default_rng(1)
    rows = rng.permutation(np.r_[np.arange(150), np.arange(30)])
    months = pd.period_range("2000-01", periods=150, freq="M")[rows]
    table = pd.DataFrame({"price": rng.normal(10, 1, 180), "month": months})
    y = (TREND + WAVES)[rows] - 3 * table["price"] + rng.normal(0, 0.1, 180)
    model = GrowthCycleDecomposition("logistic", time_column="month")
    parts = model.fit(table, y, rng.integers(0, 8, 180)).components_
    assert list(parts.columns) == ["trend", "cycle", "covariates", "remainder", "noise"]
    assert parts.index.equals(months)
    assert_allclose(parts.sum(axis=1), y)
    assert_allclose(parts["cycle"], WAVES[rows], atol=0.2)
    assert_allclose(model.covariate_coef_, [-3], rtol=0.01)
    pd.testing.assert_frame_equal(model.predict_components(table), parts.iloc[:, :3])


@pytest.mark.parametrize("trend_from", ["data", "technical"])
def test_rates(trend_from):
    y = 50 * np.exp(logs_with_cycle(T) + 0.002 * NOISE)
    model = GrowthCycleDecomposition("exponential", on="rates", trend_from=trend_from).fit(X, y)
    assert model.periods_[0] == pytest.approx(14, rel=0.01)
    assert model.amplitudes_[0] == pytest.approx(0.03, rel=0.05)
    assert model.trend_.params_ == pytest.approx(
        {"baseline": 0.07, "limit": 0.01, "rate": 0.025}, 0.05
    )
    assert_allclose(model.components_.sum(axis=1), y)
    assert abs(np.mean(model.components_["cycle"] / y)) < 0.005
    ahead = np.array([150.0, 163.3])
    assert_allclose(model.predict(ahead[:, None]), 50 * np.exp(logs_with_cycle(ahead)), rtol=0.02)


def test_the_formula_of_rates_integrates_to_the_prediction():
    model = GrowthCycleDecomposition("exponential", on="rates", n_periods=1)
    model.fit(X + 1900, np.exp(logs_with_cycle(T)))
    top, *definitions = model.equation(9).splitlines()
    factor, rest = top.removeprefix("y = ").split("*exp(integral of ")
    rate, start = rest.removesuffix(" to t)").split(" from ")

    def evaluate(t):
        exec("\n".join([*definitions, f"rate = {rate}"]), names := vars(np) | {"t": t})
        return names["rate"]

    for time in (1890.5, 1931.0):
        expected = float(factor) * np.exp(quad(evaluate, float(start), time)[0])
        assert model.predict([[time]]) == pytest.approx([expected], rel=1e-6)


def test_the_analysis_of_durable_goods(data_dir):
    table = pd.read_csv(data_dir / "us_durable_goods_va.csv").query("year <= 2016")
    model = GrowthCycleDecomposition("exponential", on="rates", trend_from="technical")
    model.fit(table[["year"]], table["value_added_musd"])
    assert round(model.noise_level_) == 13_923
    assert round(model.near_period_) == 10
    assert 8.9 < model.periods_[0] < 11
    assert "exponential curve" in model.summary()
    assert np.all(np.diff(model.trend_.predict(table[["year"]])) < 0)


def test_doubts_about_the_trend_are_passed_on():
    with pytest.warns(UserWarning, match="trend_: limit_ is NaN.*still exponential"):
        GrowthCycleDecomposition("logistic").fit(X, np.exp(T / 30) + WAVES + NOISE)


@pytest.mark.parametrize(
    ("params", "table", "y", "message"),
    [
        ({"on": "rates"}, X, T, "needs a positive y"),
        ({"on": "rates"}, np.c_[T, NOISE], TREND, "takes no covariates"),
        ({"on": "logs"}, X, TREND, "on must be one of"),
        ({"curve": "cubic"}, X, TREND, "curve must be one of"),
    ],
)
def test_bad_input(params, table, y, message):
    with pytest.raises(ValueError, match=message):
        GrowthCycleDecomposition(**params).fit(table, y)


@pytest.mark.parametrize("direction", [1, -1], ids=["rising", "falling"])
def test_noise_that_follows_the_trend_seldom_passes_for_cycles(direction):
    rng, t = np.random.default_rng(0), np.arange(40.0)
    trend = 100 / (1 + np.exp(-0.5 * direction * (t - 20)))
    series = [*rng.poisson(trend, (5, 40)), *(trend * rng.normal(1, 0.1, (5, 40)))]
    fits = [GrowthCycleDecomposition("logistic").fit(t[:, None], y) for y in series]
    assert sum(fit.n_periods_ > 0 for fit in fits) <= 1


def test_a_cycle_is_found_in_noise_that_follows_the_trend():
    model = GrowthCycleDecomposition("logistic").fit(X, TREND * (1 + WAVES / 50 + 0.03 * NOISE))
    assert_allclose(model.periods_, [10.5, 27], rtol=0.03)


@pytest.mark.parametrize("amplitude", [0.0, 0.02])
def test_wandering_rates_are_told_from_a_cycle(amplitude):
    found = []
    for shocks in np.random.default_rng(0).normal(0, 0.01, (5, 150)):
        rates = 0.02 + amplitude * np.sin(2 * np.pi * T / 14) + lfilter([1], [1, -0.5], shocks)
        model = GrowthCycleDecomposition("exponential", on="rates").fit(X, np.exp(rates.cumsum()))
        found += model.periods_.tolist()
    is_planted = np.isclose(found, 14, rtol=0.03)
    assert is_planted.sum() == (5 if amplitude else 0)
    assert (~is_planted).sum() <= 1
    model.set_params(n_periods=1).fit(X, np.exp(rates.cumsum()))
    assert ("only wander" in model.summary()) == (amplitude == 0)
