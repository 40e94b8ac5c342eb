import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import jarque_bera
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from statsmodels.stats.diagnostic import acorr_ljungbox, het_breuschpagan

from skmodreg import PolygonalRegression, StructuralBreakRegression
from skmodreg.plotting import (
    ChangesDisplay,
    ChangesReport,
    FitComparisonDisplay,
    LossProfileDisplay,
    ResidualDisplay,
    TrendDisplay,
)
from skmodreg.regression.structural import Analysis

T = np.arange(96)
RNG = np.random.default_rng(0)
X = pd.DataFrame(
    {"month": pd.period_range("2010-01", periods=96, freq="M"), "z": RNG.normal(3, 1, 96)}
)
TREND = 100 * np.exp(0.02 * T - 0.4 * (T >= 50))
SEASON = np.exp(0.2 * np.sin(np.pi * T / 6))
MEAN = TREND * SEASON * np.exp(0.05 * (X["z"] - X["z"].mean()))
Y = (MEAN * np.exp(RNG.normal(0, 0.01, 96) + 0.5 * (T == 20))).rename("sales")
EXPOSURE = np.linspace(5, 10, 96)
RATES = RNG.poisson(MEAN * EXPOSURE) / EXPOSURE


@pytest.fixture(scope="module")
def model():
    return StructuralBreakRegression().fit(X, Y)


@pytest.fixture(scope="module")
def counted():
    model = StructuralBreakRegression(0, events={"2014-03": "shift"}, loss="poisson")
    return model.fit(X, RATES, EXPOSURE)


def test_trend_jump_outlier_and_season_are_drawn(model):
    display = ChangesDisplay.from_estimator(model, X, Y, n_resamples=39, random_state=0)
    lines = display.lines_
    assert display.break_labels == ["after 2014-02"]
    assert (len(display.axes_), len(display.interval_lines_)) == (2, 1)
    assert display.axes_[0].get_yscale() == "log"
    assert lines["outlier"].get_ydata().tolist() == [Y[20]]
    assert len(lines["data"].get_ydata()) == 95
    assert_allclose(lines["season"].get_ydata(), 100 * (SEASON - 1), atol=1)
    trend = lines["trend"].get_ydata()
    gap = np.flatnonzero(np.isnan(trend))
    assert_allclose(trend[[0, gap[0] - 1, gap[-1] + 1, -1]], TREND[[0, 49, 50, 95]], rtol=0.01)


def test_an_event_shows_its_counterfactual_and_its_sum(counted):
    display = ChangesDisplay.from_estimator(
        counted, X, RATES, sample_weight=EXPOSURE, n_resamples=39, random_state=0
    )
    effect = np.cumsum(EXPOSURE * (counted.predict(X) - counted.counterfactual(X)))
    assert display.break_labels == ["from 2014-03"]
    assert_allclose(display.lines_["cumulative effect"].get_ydata(), effect, atol=1e-6)
    assert display.effect_interval[0] < effect[-1] < display.effect_interval[1]
    without = 100 * np.exp(0.02 * T[49:])
    assert_allclose(display.lines_["counterfactual"].get_ydata(), without, rtol=0.04)


def test_a_pipeline_with_shuffled_rows_is_drawn_on_one_axes():
    rows, weights = np.random.default_rng(0).permutation(96), 1.0 * (T != 7)
    pipeline = make_pipeline(FunctionTransformer(), StructuralBreakRegression())
    pipeline.fit(X.iloc[rows], Y[rows], structuralbreakregression__sample_weight=weights[rows])
    ax = plt.subplots()[1]
    display = ChangesDisplay.from_estimator(
        pipeline, X.iloc[rows], Y[rows], sample_weight=weights[rows], coverage=None, ax=ax
    )
    assert list(display.axes_) == [ax]
    assert display.lines_["left out"].get_ydata().tolist() == [Y[7]]
    assert display.parts.index.is_monotonic_increasing


def test_outcomes_are_pooled_by_time():
    t = np.repeat(np.arange(20), 30)
    y = np.random.default_rng(0).binomial(1, 0.2 + t / 40)
    model = StructuralBreakRegression(0, loss="binomial").fit(t[:, None], y)
    display = ChangesDisplay.from_estimator(model, t[:, None], y, coverage=None)
    assert_allclose(display.lines_["data"].get_ydata(), y.reshape(20, 30).mean(axis=1))


def test_another_regressor_is_refused():
    with pytest.raises(TypeError, match="needs a StructuralBreakRegression"):
        ChangesDisplay.from_estimator(PolygonalRegression(0).fit(X, Y), X, Y)


def test_the_trend_display_leaves_out_season_and_covariates(model):
    display = TrendDisplay.from_estimator(model, X, Y, n_resamples=39, random_state=0)
    assert display.ax_.get_yscale() == "log"
    assert_allclose(np.delete(display.observed, 20), np.delete(TREND, 20), rtol=0.04)
    assert np.count_nonzero(np.diff(display.trend) < 0) == 1
    assert_allclose(display.band["estimate"], display.trend)
    assert np.median(display.band["upper"] / display.band["lower"]) < 1.03


def test_residuals_are_those_of_the_loss(model, counted):
    errors = ResidualDisplay.from_estimator(model, X, Y).residuals
    assert len(errors) == 95
    assert errors @ errors == pytest.approx(model.objective_)
    pearson = ResidualDisplay.from_estimator(counted, X, RATES, sample_weight=EXPOSURE).residuals
    expected = EXPOSURE * counted.predict(X)
    assert_allclose(pearson, (EXPOSURE * RATES - expected) / np.sqrt(expected))


def test_the_loss_profile_has_its_least_at_the_break(model, counted):
    profile = LossProfileDisplay.from_estimator(model, X, Y).profile
    assert profile.idxmin() == model.breakpoints_[0]
    assert profile.min() == pytest.approx(model.objective_)
    with pytest.raises(ValueError, match="one of the events"):
        LossProfileDisplay.from_estimator(counted, X, RATES, sample_weight=EXPOSURE)


def test_compared_fits_share_their_scale_and_their_rows(model):
    display = FitComparisonDisplay.from_estimator(model, X, Y, param_range=[0, 1])
    assert [panel.log for panel in display.panels] == [True, True]
    assert display.titles[1].startswith(f"n_breakpoints=1: loss {model.objective_:.4g}")


def test_the_residual_checks_are_those_of_statsmodels(model):
    analysis = Analysis.of(model, X, Y, n_resamples=0)
    errors = analysis.residuals().to_numpy()
    expected = [
        acorr_ljungbox(errors, [10])["lb_pvalue"].item(),
        het_breuschpagan(errors - errors.mean(), np.vander(np.arange(95), 2))[1],
        jarque_bera(errors).pvalue,
    ]
    assert_allclose(analysis.residual_checks()["pvalue"], expected)


def test_a_report_holds_the_summary_and_leaves_no_figure_open(model):
    html = ChangesReport.from_estimator(model, X, Y, n_resamples=0).to_html()
    assert all(line.strip() in html for line in model.summary(n_resamples=0).splitlines())
    assert html.count('<img src="data:image/png') == 2
    assert not plt.get_fignums()
