import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmodreg.decomposition import amplitude_trend, remove_trend, technical_trend

T = np.arange(200.0)
QUADRATIC = 5 - T + 0.02 * T**2


@given(st.floats(2.5, 100), st.floats(0, 6), st.booleans())
def test_a_quadratic_is_freed_of_a_sinusoid_up_to_its_ends(period, phase, even):
    t = T if even else T + np.random.default_rng(0).uniform(-0.4, 0.4, 200)
    trend = 5 - t + 0.02 * t**2
    y = trend + 30 * np.sin(2 * np.pi * t / period + phase)
    assert_allclose(technical_trend(y, period, t), trend, atol=1e-7)


def test_any_pattern_of_the_period_is_removed():
    pattern = np.random.default_rng(0).normal(0, 10, 12)
    y = QUADRATIC + np.resize(pattern - pattern.mean(), 200)
    assert_allclose(technical_trend(y, 12), QUADRATIC, atol=1e-8)


def test_without_the_correction_it_is_the_centred_moving_average():
    y = np.random.default_rng(0).normal(size=200)
    expected = np.convolve(y, np.r_[0.5, np.ones(11), 0.5] / 12, "valid")
    # The sum overstates the average of a parabola c t**2 by c / 6; the filter does not.
    assert np.ptp(technical_trend(y, 12, curvature=False)[6:-6] - expected) < 1e-12
    assert_allclose(technical_trend(T**2, 12, curvature=False), T**2 + 2 * 12**2 / 24)


def test_the_correction_follows_a_changing_curvature():
    trend = 100 * np.sin(T / 20)
    y = trend + 30 * np.sin(2 * np.pi * T / 10.5)
    corrected, plain = (abs(technical_trend(y, 10.5, curvature=c) - trend) for c in (True, False))
    assert corrected[11:-11].max() < 0.02 < 1 < plain[11:-11].max()
    assert corrected.max() < 2


def test_periods_may_be_durations():
    y = pd.Series(
        QUADRATIC + np.cos(2 * np.pi * T / 24), pd.date_range("2024", periods=200, freq="h")
    )
    assert_allclose(technical_trend(y, pd.Timedelta(days=1)), QUADRATIC, atol=1e-8)


@pytest.mark.parametrize("period", [1, 150, -3, "12"])
def test_impossible_periods(period):
    with pytest.raises(ValueError, match="period must"):
        technical_trend(QUADRATIC, period)


@pytest.mark.parametrize("lag", [1, 5])
def test_filters_cancel_the_trend_and_scale_the_cycle(lag):
    cycle = np.sin(2 * np.pi * T / 17)
    expected = -4 * np.sin(np.pi * lag / 17) ** 2 * cycle
    expected[:lag] = expected[-lag:] = np.nan
    assert_allclose(remove_trend(3 + 2 * T + cycle, lag), expected, atol=1e-10)
    growing = 3 * np.exp(0.05 * T + cycle)
    assert_allclose(remove_trend(growing, lag, method="logarithmic"), expected, atol=1e-10)


def test_filters_refuse_what_they_cannot_do():
    with pytest.raises(ValueError, match="needs a positive y"):
        remove_trend(T, method="logarithmic")
    with pytest.raises(ValueError, match="at most half the span"):
        remove_trend(T, 120)


@pytest.mark.parametrize("smoother", ["average", "denoise"])
@pytest.mark.parametrize("method", ["absolute", "squared"])
def test_amplitude(method, smoother):
    amplitude = 2 + T / 50
    y = amplitude * np.sin(2 * np.pi * T / 13.3)
    found = amplitude_trend(y, 13.3, method=method, smoother=smoother)
    assert_allclose(found[20:-20], amplitude[20:-20], rtol=0.05)
    assert_allclose(found, amplitude, rtol=0.25)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_columns_of_other_libraries_keep_their_time_zone(library):
    days = pd.Series(pd.date_range("2024-03-20", periods=30, tz="Europe/Paris"))
    module = pytest.importorskip(library)
    column = module.from_pandas(days) if library == "polars" else module.chunked_array([days])
    # In UTC one of these days has 23 hours, which would bend the line.
    assert np.nanmax(abs(remove_trend(np.arange(30.0), t=column))) < 1e-9
