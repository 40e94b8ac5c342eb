import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg.decomposition import HarmonicRegression, denoise, find_periods, shift_function

T = np.arange(400.0)
NOISE = np.random.default_rng(0).normal(size=400)
METHODS = ["harmonic", "fourier", "shift"]


def test_shift_function_equals_its_definition():
    y = NOISE[:21]
    expected = [
        sum(abs(y[i + lag] - y[i]) for i in range(21 - lag)) / (21 - lag) / np.ptp(y)
        for lag in range(11)
    ]
    shifts = shift_function(y, 1900 + 5 * np.arange(21))
    assert_allclose(shifts, expected)
    assert list(shifts.index) == list(range(0, 55, 5))


def test_shift_function_refuses_endless_work():
    with pytest.raises(ValueError, match="Lower max_lag"):
        shift_function(np.zeros(200_000))


@pytest.mark.parametrize("jitter", [0, 0.45])
@pytest.mark.parametrize("method", ["harmonic", "fourier"])
def test_two_planted_periods(method, jitter):
    t = T + np.random.default_rng(1).uniform(-jitter, jitter, 400)
    y = 0.05 * t + 2 * np.sin(2 * np.pi * t / 10.5) + np.cos(2 * np.pi * t / 37.3) + 0.3 * NOISE
    assert_allclose(find_periods(y, t, n_periods=2, method=method), [10.5, 37.3], rtol=0.01)
    assert_allclose(find_periods(y, t, method=method, min_period=15), [37.3], rtol=0.01)


@pytest.mark.parametrize("period", [7, 12.4, 45])
@pytest.mark.parametrize("method", METHODS)
def test_the_period_of_a_triangular_wave(method, period):
    y = np.abs(T / period % 1 - 0.5) + 0.01 * NOISE
    assert_allclose(find_periods(y, method=method), [period], rtol=0.01)


def test_multiples_of_a_near_period_are_not_reported():
    with pytest.warns(UserWarning, match="finds 1"):
        periods = find_periods(np.sin(2 * np.pi * T / 12.4), method="shift", n_periods=2)
    assert_allclose(periods, [12.4], rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_a_line_has_no_period(method):
    with pytest.warns(UserWarning, match="finds 0"):
        assert len(find_periods(3 + 0.1 * T, method=method)) == 0


def test_durable_goods(data_dir):
    table = pd.read_csv(data_dir / "us_durable_goods_va.csv", index_col="year").loc[:2016]
    years, level = table.index.to_numpy(), denoise(table["value_added_musd"]).to_numpy()
    rates = np.gradient(level) / level
    rates -= np.polynomial.Polynomial.fit(years, rates, 1)(years)

    shifts = shift_function(rates, years)
    assert shifts.index[(shifts < shifts.shift(1)) & (shifts < shifts.shift(-1))][0] == 10
    assert find_periods(rates, years, method="shift") == pytest.approx([10], abs=0.25)
    best = HarmonicRegression(1).fit(years[:, None], rates)
    next_best = HarmonicRegression(1, min_period=9.7).fit(years[:, None], rates)
    assert [*best.periods_, *next_best.periods_] == pytest.approx([8.95, 10.55], abs=0.025)
