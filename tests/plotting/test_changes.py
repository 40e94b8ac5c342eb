from itertools import combinations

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
    without = display.lines_["counterfactual"].get_ydata()
    assert_allclose(without[49:], MEAN[49:] * np.exp(0.4 * (T[49:] >= 50)), rtol=0.05)
    assert np.isnan(without[:49]).all()
    after = display.parts.iloc[50:]
    assert after.eval("fitted < lower < counterfactual < upper").all()
    assert "its 95% band" in display.axes_[0].get_legend_handles_labels()[1]
    assert display.break_lines_[0].get_xdata()[0] == np.datetime64("2014-03-01")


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


def test_segments_show_their_percentages():
    y = 50 * 1.02 ** np.minimum(T, 40) * 0.97 ** np.maximum(T - 40, 0)
    t = T[:, None]
    structural = StructuralBreakRegression(1, kinds=["bend"], scale="log").fit(t, y)
    polygon = PolygonalRegression(1).fit(t, np.log(y))
    for ax in (
        ChangesDisplay.from_estimator(structural, t, y, coverage=None).axes_[0],
        TrendDisplay.from_estimator(polygon, t, np.log(y), coverage=None, log=True).ax_,
    ):
        assert [text.get_text() for text in ax.texts][1:] == ["+2%", "-3%"]


def test_daily_data_have_the_week_and_the_year_apart():
    t = np.arange(1100)
    days = pd.DataFrame({"day": pd.date_range("2020-01-06", periods=1100)})
    week, year = np.where(t % 7 < 5, 4.0, -10.0), 3 * np.sin(2 * np.pi * t / 365.25)
    y = 50 + week + year + np.random.default_rng(0).normal(0, 0.1, 1100)
    fit = StructuralBreakRegression(0, periods=[7, 365.25], scale="linear").fit(days, y)
    display = ChangesDisplay.from_estimator(fit, days, y, coverage=None)
    short, long = (ax.lines[-1].get_ydata() for ax in display.axes_[1:])
    assert_allclose(short, week[:29], atol=0.1)
    assert_allclose(long, year, atol=0.1)
    assert_allclose(display.lines_["fit"].get_ydata()[:157], 50 + year[3:1099:7], atol=0.1)
    assert len(display.plot(plt.subplots(2)[1]).axes_) == 2


@pytest.mark.parametrize(
    "times", [[500, 502], [500, 502, 505, 507], [500, 502, 509, 511, 515, 517]]
)
def test_the_labels_of_short_ramps_do_not_overlap(times):
    line = pd.Series(np.arange(1000.0))
    labels = [f"{'to' if i % 2 else 'from'} {time}" for i, time in enumerate(times)]
    display = TrendDisplay(observed=line, trend=line, breakpoints=times, break_labels=labels).plot()
    display.figure_.draw_without_rendering()
    boxes = [text.get_window_extent() for text in display.ax_.texts]
    assert display.ax_.texts[0].get_text() == "from 500 to 502"
    assert len(boxes) == len(times) // 2
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_report_leads_with_the_finding_and_the_picture(model, counted):
    html = ChangesReport.from_estimator(model, X, Y, n_resamples=0).to_html()
    assert html.index("the level drops") < html.index("<img") < html.index("Its segments")
    assert "The outliers are left out" in html
    plain = ChangesReport.from_estimator(counted, X, RATES, sample_weight=EXPOSURE, n_resamples=0)
    assert "outlier" not in plain.to_html()
