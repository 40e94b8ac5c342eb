import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg.decomposition import denoise, noise_level

RNG = np.random.default_rng(0)
TIMES = {
    "even": np.linspace(0, 30, 3000),
    "uneven and unsorted": RNG.uniform(0, 30, 3000),
    "repeated": RNG.integers(0, 600, 3000) / 20,
}


@pytest.mark.parametrize("noise", [0.01, 1.0, 100.0])
@pytest.mark.parametrize("steps", TIMES)
def test_known_noise_is_measured_and_removed(steps, noise):
    t = TIMES[steps]
    clean = 50 * np.sin(t) + t**2
    y = clean + np.random.default_rng(1).normal(0, noise, len(t))
    assert noise_level(y, t) == pytest.approx(noise, rel=0.1)
    assert np.std(denoise(y, t) - clean) < 0.45 * noise


def test_durable_goods(data_dir):
    table = pd.read_csv(data_dir / "us_durable_goods_va.csv", index_col="year")
    assert round(noise_level(table.loc[:2016, "value_added_musd"])) == 13_923


def test_the_distance_from_the_data_is_the_noise_level():
    y = np.sin(np.arange(200) / 8) + np.random.default_rng(0).normal(0, 0.1, 200)
    assert np.std(y - denoise(y)) == pytest.approx(noise_level(y))
    assert_allclose(denoise(y, noise=0), y, atol=1e-12)


def test_a_cubic_within_the_noise_is_the_answer():
    t = np.arange(500.0)
    y = t + np.random.default_rng(0).normal(size=500)
    cubic = np.polynomial.Polynomial.fit(t, y, 3)
    for order in range(4):
        assert_allclose(denoise(y, noise=1.5, derivative=order), cubic.deriv(order)(t), rtol=1e-7)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_derivatives_at_uneven_times(order):
    t = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.03, 400))
    errors = np.abs(denoise(np.sin(t), t, derivative=order) - np.sin(t + order * np.pi / 2))
    assert errors[20:-20].max() < 10.0 ** (2 * order - 8)
    assert errors.max() < [1e-4, 1e-2, 0.1][order - 1], "the ends are less accurate"


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e9)])
def test_units_change_nothing(scale, shift):
    y = np.sin(np.arange(100) / 8) + np.random.default_rng(0).normal(0, 0.1, 100)
    nanoseconds = 1_700_000_000 * 10**9 + np.arange(100)
    assert_allclose(
        (denoise(scale * y + shift, nanoseconds) - shift) / scale, denoise(y), atol=1e-5
    )


def test_a_series_keeps_its_index_and_takes_its_times_from_it():
    y = pd.Series(np.arange(24.0), pd.date_range("2020", periods=24, freq="MS"), name="sales")
    pd.testing.assert_series_equal(denoise(y, derivative=1, time_unit="year"), 0 * y + 12)
    assert_allclose(denoise(y.set_axis(range(1900, 2020, 5)), derivative=1), 0.2)
    assert_allclose(denoise(y.set_axis(np.roll(range(24), 5)), derivative=1), 1)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 2, 3, 4], {}, "4 distinct time"),
        ([], {}, "one column"),
        (np.ones((6, 2)), {}, "one column"),
        ([1, 2, np.nan, 4, 5], {}, "y contains NaN"),
        (list("abcde"), {}, "y holds text"),
        (range(6), {"t": range(5)}, "differ in length"),
        (range(6), {"noise": -1}, "cannot be negative"),
        (range(6), {"derivative": 4}, "derivative must be"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(ValueError, match=message):
        denoise(y, **options)


def test_a_fresh_process_needs_no_sktime():
    code = (
        "import sys; from skmodreg.decomposition import *; denoise([1, 4, 2, 8, 5, 7]);"
        "assert not {'sktime', 'matplotlib', 'statsmodels'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
