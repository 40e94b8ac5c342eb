import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skmodreg.datasets import make_seasonal_series
from skmodreg.forecasting import residual_report

NOISE = np.random.default_rng(0).normal(size=400)


def test_white_noise_passes():
    report = residual_report(NOISE)
    centred = NOISE - NOISE.mean()
    assert report.durbin_watson == pytest.approx(
        (np.diff(centred) ** 2).sum() / (centred @ centred)
    )
    assert report.bias_pvalue > 0.1
    assert report.dickey_fuller_pvalue < 0.01
    assert report.distribution == "normal"
    assert "Durbin-Watson" in report.summary()


def test_faults_are_found():
    assert residual_report(NOISE + 0.3).bias_pvalue < 0.01
    walk = residual_report(NOISE.cumsum())
    assert walk.durbin_watson < 0.2
    assert walk.dickey_fuller_pvalue > 0.1


@pytest.mark.parametrize(("alpha", "beta"), [(1.7, 0.0), (1.4, 0.8), (1.0, -0.5), (0.7, 0.3)])
def test_stable_noise_is_recovered(alpha, beta):
    noise = make_seasonal_series(4000, level=0, amplitude=0, alpha=alpha, beta=beta, random_state=0)
    report = residual_report(3 * noise)
    assert report.distribution == "stable"
    assert report.stable_alpha == pytest.approx(alpha, abs=0.08)
    assert report.stable_beta == pytest.approx(beta, abs=0.2)
    assert report.stable_scale == pytest.approx(3, rel=0.1)
    assert report.stable.cdf(3 * noise.median()) == pytest.approx(0.5, abs=0.03)


def test_criteria_are_scipys_likelihoods_in_any_units():
    sample = stats.levy_stable.rvs(1.5, 0.5, size=80, random_state=0)
    report, scaled = residual_report(sample), residual_report(1e-9 * sample)
    assert report.stable_aic == pytest.approx(8 - 2 * report.stable.logpdf(sample).sum(), abs=0.05)
    assert report.normal_aic == pytest.approx(4 - 2 * report.normal.logpdf(sample).sum())
    for name in ("stable_alpha", "bias_pvalue", "dickey_fuller"):
        assert getattr(scaled, name) == pytest.approx(getattr(report, name))


def test_degenerate_residuals():
    assert residual_report(np.zeros(20)).summary() == "All 20 residuals equal 0."
    assert residual_report(np.arange(30) == 7).distribution == "stable"
    assert residual_report([np.nan, *NOISE[:10], np.nan]).n_samples == 10


@pytest.mark.parametrize(
    ("residuals", "message"),
    [
        (NOISE[:5], "needs 10"),
        (NOISE.reshape(-1, 2), "one series"),
        (pd.concat({"a": pd.Series(NOISE)}), "one series"),
        ([*NOISE, np.nan, 1.0], "gaps"),
    ],
)
def test_bad_residuals_are_named(residuals, message):
    with pytest.raises(ValueError, match=message):
        residual_report(residuals)
