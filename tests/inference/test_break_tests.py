import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from skmodreg import BoundedGrowthTrend, ModularRegression, PolygonalRegression
from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg.inference import break_test, chow_test, sup_f_test

QUICK = {"n_resamples": 19, "random_state": 0}


@pytest.mark.parametrize(
    ("name", "file", "target", "covariates", "degree", "trim"),
    [
        ("Nile", "nile.csv", "flow", [], 0, 0.15),
        ("RealInt", "realint.csv", "rate", [], 0, 0.15),
        ("UKDriverDeaths", "uk_driver_deaths_regression.csv", "y", ["ylag1", "ylag12"], 0, 0.1),
        ("us_durable_1947_2016", "us_durable_goods_va.csv", "value_added_musd", [], 1, 0.15),
    ],
)
def test_sup_f_equals_strucchange(data_dir, name, file, target, covariates, degree, trim):
    reference = json.loads((data_dir / "r_reference.json").read_text())["strucchange"][name]
    table = pd.read_csv(data_dir / file).head(reference["n"])
    X, y = table.assign(row=range(len(table)))[["row", *covariates]], table[target]
    expected = pytest.approx(reference["supF"]["statistic"], rel=1e-9)
    assert sup_f_test(Switching(degree=degree), X, y, trim=trim, **QUICK).statistic == expected
    for domain in ("discrete", "continuous"):
        model = Switching(1, time_domain=domain, degree=degree, min_segment=reference["h"])
        assert break_test(model.fit(X, y), X, y, **QUICK).statistic == expected


def test_sup_f_pvalue_is_near_the_asymptotic_one():
    # Andrews (1993), table 1: with one coefficient and 15% trimming, 7.17 is the 10% value.
    t = np.arange(400.0)
    noise = np.random.default_rng(1).normal(size=400)
    options = {"autocorrelation": 0, "random_state": 0}

    def test(shift, n_resamples):
        y = noise + shift * (t > 200)
        return sup_f_test(Switching(degree=0), t[:, None], y, n_resamples=n_resamples, **options)

    shift = min(np.linspace(0, 0.6, 25), key=lambda shift: abs(test(shift, 1).statistic - 7.17))
    result = test(shift, 399)
    assert result.statistic == pytest.approx(7.17, abs=0.7)
    assert 0.05 < result.pvalue < 0.15


@pytest.mark.parametrize(
    ("model", "null"),
    [
        (PolygonalRegression(), "1 break(s)"),
        (PolygonalRegression(2, loss="absolute_error"), "1 break(s)"),
        (ModularRegression(2), "1 layer(s)"),
        (Switching(2, min_duration=[5, 6, 7]), "1 break(s)"),
    ],
    ids=repr,
)
def test_real_break_is_found(model, null, bent):
    result = break_test(model.fit(*bent), *bent, **QUICK)
    assert (result.pvalue, result.null) == (0.05, null)


def test_needless_break_is_not(bent):
    model = PolygonalRegression(3).fit(*bent)
    result = break_test(model, *bent, **QUICK)
    smaller = PolygonalRegression(2).fit(*bent)
    assert result.statistic == pytest.approx(52 * (smaller.objective_ / model.objective_ - 1))
    assert result.pvalue > 0.1
    assert break_test(model, *bent, n_jobs=2, **QUICK) == result


def test_correlated_noise_does_not_pass_for_a_break():
    rng, t, rejected = np.random.default_rng(0), np.arange(100.0)[:, None], {"auto": 0, 0: 0}
    for seed in range(30):
        y = lfilter([1], [1, -0.7], rng.normal(size=100))
        model = PolygonalRegression(1).fit(t, y)
        for rho in rejected:
            result = break_test(model, t, y, autocorrelation=rho, n_resamples=19, random_state=seed)
            rejected[rho] += result.pvalue <= 0.05
    assert rejected["auto"] <= 5 < 12 <= rejected[0]


@pytest.mark.parametrize("model", [PolygonalRegression(), ModularRegression(), Switching()])
@pytest.mark.parametrize("slope", [0, 2])
def test_exact_line_has_no_break(model, slope):
    t = np.arange(20.0)
    result = break_test(model.fit(t[:, None], slope * t), t[:, None], slope * t, **QUICK)
    assert (result.statistic, result.pvalue) == (0, 1)


@pytest.mark.parametrize("model", [Switching(shared_columns=["b"]), PolygonalRegression()])
def test_chow_equals_the_f_test(model):
    rng, t = np.random.default_rng(0), np.arange(40.0)
    dates = pd.date_range("2000", periods=40, freq="YS")
    X = pd.DataFrame({"date": dates, "a": rng.normal(size=40), "b": rng.normal(size=40)})
    y, pooled = rng.normal(size=40) + 0.6 * (t > 15), np.column_stack([t**0, t, X[["a", "b"]]])
    extra = pooled[:, :3].T * (t > 15) if isinstance(model, Switching) else [np.maximum(t - 15, 0)]
    larger = sm.OLS(y, np.column_stack([pooled, *extra])).fit()
    statistic, pvalue, _ = larger.compare_f_test(sm.OLS(y, pooled).fit())
    result = chow_test(model, X, y, "2015", autocorrelation=0)
    assert (result.statistic, result.pvalue) == pytest.approx((statistic, pvalue))
    resampled = chow_test(model, X, y, dates[15], autocorrelation=1e-9, random_state=0)
    assert resampled.pvalue == pytest.approx(pvalue, abs=0.05)


def test_what_cannot_be_tested(bent):
    with pytest.raises(TypeError, match="got BoundedGrowthTrend"):
        break_test(BoundedGrowthTrend(), *bent)
    with pytest.raises(TypeError, match="use break_test"):
        sup_f_test(PolygonalRegression(), *bent)
    with pytest.raises(ValueError, match="no break to test"):
        break_test(PolygonalRegression(0).fit(*bent), *bent)
    with pytest.raises(ValueError, match="chow_test"):
        break_test(PolygonalRegression(breakpoints=[1980]).fit(*bent), *bent)
    with pytest.raises(ValueError, match="trim"):
        sup_f_test(Switching(), *bent, trim=15)
    with pytest.raises(ValueError, match="strictly between"):
        chow_test(Switching(), *bent, 2030)
