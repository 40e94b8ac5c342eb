import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.utils.estimator_checks import check_estimator

from skmodreg.decomposition import HarmonicRegression

T = np.arange(150.0)
X = T[:, None]
NOISE = np.random.default_rng(0).normal(size=150)


# The checks fit random columns, which have no period, and skip the array API.
@pytest.mark.filterwarnings("ignore:A period stopped", "ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.filterwarnings("ignore:Column 0 of X is taken as the time")
def test_check_estimator():
    check_estimator(HarmonicRegression())


@pytest.mark.filterwarnings("ignore:A period stopped")
@given(st.integers(0, 10**6), st.booleans())
def test_one_period_is_as_good_as_a_fine_scan(seed, even):
    rng = np.random.default_rng(seed)
    t = np.linspace(0, 40, 41) if even else np.sort(rng.uniform(0, 40, 41))
    y, w = rng.normal(size=41), rng.uniform(0.5, 2, 41)
    model = HarmonicRegression(1, min_period=2.5, max_period=15).fit(t[:, None], y, w)
    angles = 2 * np.pi * np.linspace(1 / 15, 1 / 2.5, 500)[:, None] * t
    designs = (
        np.stack([np.sin(angles), np.cos(angles), np.ones_like(angles)], -1) * w[:, None] ** 0.5
    )
    explained = np.sum((y * w**0.5 @ np.linalg.qr(designs)[0]) ** 2, axis=1)
    assert model.objective_ <= (w @ y**2 - explained.max()) * (1 + 1e-9)


def test_recovers_periods_phases_trend_and_covariates():
    t = 1900 + np.random.default_rng(1).uniform(0, 100, 150)
    y = 3 * np.sin(2 * np.pi * t / 11 + 1) + 2 * np.sin(2 * np.pi * t / 9.9 - 2)
    table = pd.DataFrame({"price": NOISE + 7, "t": t})
    y += 0.001 * (t - 1940) ** 2 - 4 * table["price"].to_numpy()
    model = HarmonicRegression(degree=2, time_column="t").fit(table, y)
    assert_allclose([model.periods_, model.amplitudes_], [[11, 9.9], [3, 2]])
    assert_allclose(model.phases_, [1, -2], atol=1e-5)
    assert_allclose(model.covariate_coef_, [-4])
    names = vars(np) | dict(table)
    exec(model.equation(), names)
    assert_allclose(names["y"], y, atol=1e-3)


@pytest.mark.parametrize("n_periods", range(4))
def test_auto_counts_the_cycles(n_periods):
    y = NOISE + sum(1.5 * np.sin(2 * np.pi * T / period) for period in [5.3, 12, 31][:n_periods])
    model = HarmonicRegression().fit(X, y)
    assert model.n_periods_ == n_periods == model.selection_["criterion"].idxmin()


def test_given_periods_as_durations():
    hours = pd.DataFrame({"hour": pd.date_range("2024", periods=150, freq="h")})
    model = HarmonicRegression(periods=[pd.Timedelta(days=1), 168])
    model.fit(hours, 2 * np.cos(2 * np.pi * T / 24) + np.sin(2 * np.pi * T / 168))
    assert_allclose([model.periods_, model.amplitudes_], [[24, 168], [2, 1]])
    assert "period 24 hours, amplitude 2" in model.summary()


def test_a_period_of_two_steps_keeps_its_amplitude():
    model = HarmonicRegression(1).fit(X, (-1) ** T + 0.1 * NOISE)
    assert_allclose([*model.periods_, *model.amplitudes_], [2, 1], rtol=0.05)


def test_warns_of_too_few_points_and_of_a_longer_cycle():
    with pytest.warns(UserWarning, match="n_periods=3 was asked for.*at most 1"):
        HarmonicRegression(3, max_period=6).fit(X[:7], NOISE[:7])
    with pytest.warns(UserWarning, match="raise max_period"):
        HarmonicRegression(1).fit(X, np.sin(2 * np.pi * T / 90))
    model = HarmonicRegression(1, max_period=300).fit(X, np.sin(2 * np.pi * T / 190))
    assert_allclose(model.periods_, [190])


@pytest.mark.parametrize(
    "params",
    [{"periods": [3, 3]}, {"periods": [0]}, {"min_period": 9, "max_period": 8}, {"degree": 9}],
)
def test_bad_parameters(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        HarmonicRegression(**params).fit(X, NOISE)
