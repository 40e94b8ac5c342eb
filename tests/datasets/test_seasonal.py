import numpy as np
import pytest
from scipy import stats

from skmodreg.datasets import make_seasonal_series


@pytest.mark.parametrize(("freq", "periods"), [("D", {7, 3.5}), ("h", {24, 12, 168, 84})])
def test_the_signal_has_just_its_cycles(freq, periods):
    y = make_seasonal_series(336, freq=freq, level=0, noise=0)
    assert set(336 / np.flatnonzero(np.abs(np.fft.rfft(y)) > 1e-6)) == periods
    assert y.index.freqstr == freq


def test_noise_has_the_law_and_memory_asked_for():
    options = {"level": 0, "amplitude": 0, "random_state": 0}
    y = make_seasonal_series(3000, noise=2, alpha=2, autocorrelation=0.7, **options)
    shocks = (y - 0.7 * y.shift()).dropna()
    assert stats.kstest(shocks, stats.norm(scale=2 * np.sqrt(2)).cdf).pvalue > 0.01
    assert abs(shocks.autocorr()) < 0.05
    assert make_seasonal_series(3000, noise=2, alpha=2, autocorrelation=0.7, **options).equals(y)


@pytest.mark.parametrize("options", [{"freq": "W"}, {"alpha": 3}, {"beta": 2}, {"n_samples": 0}])
def test_bad_parameters_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make_seasonal_series(**options)
