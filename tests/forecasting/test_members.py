import doctest
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sktime.forecasting.auto_reg import AutoREG
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError, MeanLinexError
from statsmodels.tsa.api import ExponentialSmoothing

from skmodreg.datasets import make_seasonal_series
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    CrostonForecaster,
    HistogramForecaster,
    KernelForecaster,
    LSTMForecaster,
    MovingAverageForecaster,
    PiecewiseLinearLoss,
    SmoothingForecaster,
    SSAForecaster,
    SuperpositionForecaster,
    WillemainForecaster,
)

Y = make_seasonal_series(80, slope=0.2, noise=2, alpha=2, autocorrelation=0.5, random_state=0)
Y = Y.reset_index(drop=True)
FH = np.arange(1, 10)
MEMBERS = [
    MovingAverageForecaster(14, 7),
    KernelForecaster(),
    SmoothingForecaster(trend=True, sp=7),
    SmoothingForecaster(sp=7, seasonal="multiplicative"),
    AutoregressiveForecaster(3, loss="huber"),
    CrostonForecaster(),
    WillemainForecaster(50, jitter=False, random_state=0),
    SSAForecaster(),
    HistogramForecaster(PiecewiseLinearLoss((-1, 3))),
]


class UnknownMetric(MeanAbsoluteError):
    """A subclass, whose formula is not taken for granted."""


def forecast(forecaster, y, fh=FH):
    return forecaster.clone().fit(pd.Series(y)).predict(fh).to_numpy()


@pytest.mark.parametrize("member", MEMBERS, ids=repr)
def test_units_and_constants(member):
    for unit in (1e-9, 1e12):
        np.testing.assert_allclose(forecast(member, Y * unit) / unit, forecast(member, Y), 1e-6)
    for value in (0.0, 0.1, -3.0):
        np.testing.assert_allclose(forecast(member, np.full(30, value)), value, atol=1e-9)


def test_kernel_is_nadaraya_watson():
    weights = 0.75 * np.maximum(1 - ((len(Y) - Y.index) / 6.5) ** 2, 0)
    np.testing.assert_allclose(forecast(KernelForecaster(6.5), Y), np.average(Y, weights=weights))


def test_seasonal_median():
    expected = np.median(Y[-28:].to_numpy().reshape(4, 7), axis=0)[(FH - 1) % 7]
    np.testing.assert_allclose(forecast(MovingAverageForecaster(28, 7, "median"), Y), expected)


@given(st.integers(1, len(Y)))
def test_median_of_any_window(n):
    assert forecast(MovingAverageForecaster(n, statistic="median"), Y, [1]) == Y[-n:].median()


def test_damped_trend_matches_statsmodels():
    known = {"initialization_method": "known", "initial_level": Y[0], "initial_trend": 0.0}
    peer = ExponentialSmoothing(Y.to_numpy(), "add", damped_trend=True, **known)
    expected = peer.fit(0.4, 0.2, damping_trend=0.9, optimized=False).forecast(9)
    np.testing.assert_allclose(forecast(SmoothingForecaster(0.4, True, 0.2, 0.9), Y), expected)


def test_seasons_match_statsmodels():
    x = Y.to_numpy()
    start = {"initial_level": x[:7].mean(), "initial_seasonal": x[:7] - x[:7].mean()}
    peer = ExponentialSmoothing(
        x[7:], seasonal="add", seasonal_periods=7, initialization_method="known", **start
    )
    expected = peer.fit(0.4, smoothing_seasonal=0.3 * (1 - 0.4), optimized=False).forecast(6)
    ours = forecast(SmoothingForecaster(0.4, sp=7, gamma=0.3), Y, FH[:6])
    np.testing.assert_allclose(ours, expected)


@pytest.mark.parametrize("form", ["additive", "multiplicative"])
def test_two_seasons_match_a_plain_loop(form):
    join, part = (np.add, np.subtract) if form == "additive" else (np.multiply, np.divide)
    x = Y.to_numpy()
    level, means = x[:6].mean(), x[:6].reshape(3, 2).mean(axis=0)
    short, long = part(means, level), part(x[:6], np.tile(means, 3))
    for t in range(6, len(x)):
        s, w = short[t % 2], long[t % 6]
        level = 0.3 * part(x[t], join(s, w)) + 0.7 * level
        short[t % 2] = 0.1 * part(x[t], join(level, w)) + 0.9 * s
        long[t % 6] = 0.2 * part(x[t], join(level, s)) + 0.8 * w
    t = len(x) - 1 + FH
    ours = SmoothingForecaster(0.3, sp=(6, 2), gamma=(0.1, 0.2), seasonal=form)
    np.testing.assert_allclose(forecast(ours, Y), join(level, join(short[t % 2], long[t % 6])))


def test_mean_start_gives_the_mean_the_drift_and_the_line():
    def smoothed(alpha, trend):
        return forecast(SmoothingForecaster(alpha, trend, 0.0, initial="mean"), Y)

    np.testing.assert_allclose(smoothed(0, False), Y.mean())
    np.testing.assert_allclose(smoothed(1, True), forecast(NaiveForecaster("drift"), Y))
    np.testing.assert_allclose(smoothed(0, True), np.polyval(np.polyfit(Y.index, Y, 1), 79 + FH))


def test_fitted_gain_is_the_least_squares_one():
    rng = np.random.default_rng(0)
    y = pd.Series(rng.normal(size=200).cumsum() + rng.normal(0, 2, 200))
    grid = np.linspace(0.01, 1, 199)
    losses = [((y - y.ewm(alpha=a, adjust=False).mean().shift()) ** 2).sum() for a in grid]
    fitted = SmoothingForecaster().fit(y).params_["alpha"].item()
    assert fitted == pytest.approx(grid[np.argmin(losses)], abs=0.005)


def test_autoregression_matches_statsmodels():
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=89)})
    ours, peer = (kind([1, 2, 7]).fit(Y, X[:80]) for kind in (AutoregressiveForecaster, AutoREG))
    np.testing.assert_allclose(ours.predict(FH, X[80:]), peer.predict(FH, X[80:]))
    assert ours.params_["price"].item() == pytest.approx(peer.get_fitted_params()["price"])


def test_huber_loss_resists_spikes():
    X = pd.DataFrame({"price": np.linspace(0, 1, 80)})
    y = 2 * X["price"] + np.random.default_rng(0).normal(0, 0.05, 80) + 30 * (X.index % 20 == 19)
    plain, robust = (
        AutoregressiveForecaster(0, loss=loss).fit(y, X).params_["price"].item()
        for loss in ("squared_error", "huber")
    )
    assert abs(robust - 2) < 0.1 < abs(plain - 2)


@given(st.lists(st.sampled_from([0.0, 0.0, 0.0, 1.0, 4.5, -2.0]), min_size=1, max_size=30))
def test_croston_smooths_sizes_and_intervals(values):
    times, expected = np.flatnonzero(values), 0.0
    if len(times):
        demands = pd.DataFrame([np.take(values, times), np.diff(times, prepend=-1)]).T
        size, interval = demands.ewm(alpha=0.2, adjust=False).mean().iloc[-1]
        expected = size / interval
    np.testing.assert_allclose(forecast(CrostonForecaster(0.2), values), expected, atol=1e-12)
    negated = forecast(CrostonForecaster(0.2, "sba"), -np.array(values))
    np.testing.assert_allclose(negated, -0.9 * expected, atol=1e-12)


def test_croston_with_a_single_demand():
    assert forecast(CrostonForecaster(), [0.0, 0, 0, -8, 0], [1]) == -2


def test_willemain_follows_its_markov_chain():
    y = np.array([0, 0, 0, 2, 6, 0, 0, 4, 0, 0, 0, 0, 8.0])
    # Demand followed 3 of the 9 zeros and 1 of the 3 demands; the mean size is 5.
    fitted = WillemainForecaster(40_000, jitter=False, random_state=0).fit(pd.Series(y))
    np.testing.assert_allclose(fitted.predict([1, 2]), 5 / 3, rtol=0.03)
    assert fitted.predict_quantiles([1], alpha=[0.5, 0.7, 0.99]).iloc[0].tolist() == [0, 2, 8]
    np.testing.assert_allclose(forecast(fitted, [0.0, 0, 0, 3] * 9, [1]), 0)


def test_willemain_jitter_keeps_signs_and_units():
    y = pd.Series([1.0, 9.0] * 10)
    forecaster = WillemainForecaster(5000, random_state=0)
    low, high = forecaster.fit(y).predict_quantiles([1], alpha=[0.001, 0.99]).iloc[0]
    assert low == 1
    assert high in (14, 15, 16)
    np.testing.assert_allclose(forecast(forecaster, -y / 8), -forecast(forecaster, y) / 8)


@pytest.mark.parametrize(("n", "width", "rank"), [(80, 14, 4), (20, 14, 2)])
def test_ssa_matches_the_textbook(n, width, rank):
    x = Y.to_numpy()[:n]
    trajectory = np.array([x[i : i + width] for i in range(n - width + 1)])
    vectors = np.linalg.eigh(trajectory.T @ trajectory)[1][:, -rank:]
    flipped = (trajectory @ vectors @ vectors.T)[::-1]
    signal = [flipped.diagonal(k).mean() for k in range(1 - len(flipped), width)]
    recurrence = vectors[:-1] @ vectors[-1] / (1 - vectors[-1] @ vectors[-1])
    for _ in FH:
        signal.append(recurrence @ signal[1 - width :])
    np.testing.assert_allclose(forecast(SSAForecaster(width, rank), x), signal[n:])


def test_ssa_finds_the_rank_of_a_line_and_a_sine():
    x = np.arange(109) * 0.3 + 5 * np.sin(np.arange(109) / 2)
    np.testing.assert_allclose(forecast(SSAForecaster(), x[:100]), x[100:])


@pytest.mark.parametrize(
    ("loss", "formula"),
    [
        ("absolute_error", np.abs),
        ("squared_error", np.square),
        ("quantile", lambda e: np.maximum(0.8 * e, -0.2 * e)),
        (PiecewiseLinearLoss((-1, 4)), lambda e: np.maximum(4 * e, -e)),
        (MeanLinexError(a=0.5), lambda e: np.exp(e / 2) - e / 2 - 1),
        (UnknownMetric(), np.abs),
        (lambda y_true, y_pred: (y_true - y_pred) ** 4, lambda e: e**4),
    ],
)
def test_histogram_minimises_the_expected_loss(loss, formula):
    y = np.random.default_rng(0).poisson(1.5, 40).astype(float)
    grid = np.linspace(0, y.max(), 2001)
    expected = grid[(formula(y - grid[:, None]) @ 0.9 ** np.arange(39, -1, -1)).argmin()]
    ours = forecast(HistogramForecaster(loss, 0.8, n_bins=8, decay=0.9), y, [1])
    assert ours == pytest.approx(expected, abs=0.005)


def test_lstm_learns_each_series_of_a_panel():
    pytest.importorskip("torch")
    waves = {p: pd.Series(50 + p * np.sin(2 * np.pi * np.arange(89) / p)) for p in (5, 8)}
    lstm = LSTMForecaster(6, 8, 120, random_state=0)
    panel = lstm.fit(pd.concat({p: y[:80] for p, y in waves.items()}).to_frame()).predict(FH)
    for period, y in waves.items():
        np.testing.assert_allclose(panel.loc[period, 0], y[80:], atol=0.15 * period)
    np.testing.assert_allclose(forecast(lstm, waves[8][:80]), panel.loc[8, 0])
    corrected = SuperpositionForecaster(SmoothingForecaster(0.0), lstm)
    np.testing.assert_allclose(forecast(corrected, waves[8][:80]), waves[8][80:], atol=1.2)


def test_lstm_takes_corrections_into_its_window():
    pytest.importorskip("torch")
    lstm = LSTMForecaster(3, 4, 5, random_state=0)
    parts = SuperpositionForecaster(lstm, KernelForecaster()).fit(Y).predict_components([1, 2])
    lstm.fit(Y).update(parts.sum(axis=1)[:1], update_params=False)
    assert lstm.predict([1]).item() == pytest.approx(parts["base"].iloc[1])


def test_lstm_example():
    pytest.importorskip("torch")
    text = LSTMForecaster.__doc__.replace("# doctest: +SKIP", "")
    example = doctest.DocTestParser().get_doctest(text, {}, "LSTMForecaster", None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_lstm_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ImportError, match=r"skmodreg\[lstm\]"):
        LSTMForecaster().fit(Y)


@pytest.mark.parametrize(
    ("member", "message"),
    [
        (MovingAverageForecaster(3, 7), "window_length must be an integer >= 7"),
        (MovingAverageForecaster(sp=100), "needs 100"),
        (KernelForecaster(1), "bandwidth"),
        (SmoothingForecaster(1.5), "alpha"),
        (SmoothingForecaster(sp=(2, 3, 4)), "at most two periods"),
        (SmoothingForecaster(trend="add"), "trend must be True or False"),
        (SmoothingForecaster(sp=7, gamma=(0.1, 0.2)), "one for each period"),
        (AutoregressiveForecaster([0, 1]), "lags"),
        (CrostonForecaster(0), "alpha"),
        (SSAForecaster(5, 5), "n_components"),
        (HistogramForecaster("hinge"), "loss must be one of"),
        (HistogramForecaster(lambda y_true, y_pred: 1.0), "a value for each element"),
    ],
)
def test_bad_parameters_are_named(member, message):
    with pytest.raises(ValueError, match=message):
        forecast(member, Y)


def test_ssa_shows_its_eigenvalues():
    trajectory = np.lib.stride_tricks.sliding_window_view(Y.to_numpy(), 14)
    expected = np.linalg.eigvalsh(trajectory.T @ trajectory / len(trajectory))[::-1]
    fitted = SSAForecaster(14, 4).fit(Y)
    np.testing.assert_allclose(fitted.eigenvalues_.iloc[0], expected)
    assert fitted.n_components_.iloc[0, 0] == 4


def test_the_histogram_is_numpys():
    weights, edges = np.histogram(Y, 5, weights=0.9 ** np.arange(len(Y))[::-1])
    fitted = HistogramForecaster("squared_error", n_bins=5, decay=0.9)
    table = fitted.fit(pd.concat({"a": Y, "b": 2 * Y}).to_frame()).histogram_.loc["a"]
    np.testing.assert_allclose(table[["lower", "upper"]], np.c_[edges[:-1], edges[1:]])
    np.testing.assert_allclose(table["weight"], weights / weights.sum())
    assert table["value"] @ table["weight"] == pytest.approx(fitted.predict([1]).iloc[0, 0])
