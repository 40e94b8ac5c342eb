"""Growth curves know when they do not fit, and rounding decides nothing that they say."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import expit
from statsmodels.datasets import co2

from skmodreg import BoundedGrowthTrend
from skmodreg.decomposition import GrowthCycleDecomposition, HarmonicRegression
from skmodreg.inference import confidence_band, confidence_intervals

T = np.arange(48.0)
X = T[:, None]
NOISE = np.random.default_rng(0).normal(size=48)
SEEDED = {"n_resamples": 39, "random_state": 0}
CELLS = [50.3, 65.7, 75.6, 80.3, 76.7, 72.9, 71.3, 65.4, 58.2, 51.8, 45.4, 40.1, 28.2, 29.5]
CELLS += [25.9, 26.2, 25.6, 26.2]
each_model = pytest.mark.parametrize("model", [BoundedGrowthTrend, GrowthCycleDecomposition])
quietly = pytest.mark.filterwarnings("ignore:.*limit_ is NaN")


def trend_of(model):
    return getattr(model, "trend_", model)


@each_model
@pytest.mark.parametrize("step", [1, -1], ids=["early", "late"])
@pytest.mark.parametrize(("sign", "words"), [(1, "rises and falls"), (-1, "falls and rises")])
def test_a_series_that_turns_back_has_no_limit(model, step, sign, words):
    y = 100 + sign * np.array(CELLS[::step])
    with pytest.warns(UserWarning, match=f"no growth curve {words}"):
        fitted = model().fit(3 * X[:18], y)
    assert np.isnan(trend_of(fitted).limit_)


@pytest.mark.filterwarnings("ignore:.*no curve suits them")
@pytest.mark.parametrize("known", [{}, {"limit": 20.0}])
def test_a_curve_that_does_not_suit_has_no_parameters_to_report(known):
    y = 10 + 8 * np.exp(-((T - 20) ** 2) / 90) + 0.3 * NOISE
    model = BoundedGrowthTrend("logistic", baseline="free", **known).fit(X, y)
    assert "Baseline: not determined\nRate: not determined\nInflection: not" in model.summary()
    table = confidence_intervals(model, X, y, **SEEDED).drop("limit")
    assert table["lower"].tolist() == [-np.inf, 0, -np.inf]
    assert (table["upper"] == np.inf).all()


@quietly
@pytest.mark.parametrize("rho", [0, 0.5])
def test_true_curves_are_seldom_doubted(rho):
    noise = lfilter([1], [1, -rho], np.random.default_rng(1).normal(0, 0.04, (40, 48)))
    limits = [BoundedGrowthTrend("logistic").fit(X, expit(T / 3 - 5) + e).limit_ for e in noise]
    assert np.isnan(limits).sum() <= 1


@each_model
@pytest.mark.parametrize("end", ["1993", "2001"])
def test_carbon_dioxide_has_no_limit(model, end):
    # The best curves level off at 358 and 432 ppm, though the growth has never slowed for long.
    y = co2.load_pandas().data["co2"].resample("MS").mean().dropna()[:end]
    season = {"periods": 12} if model is BoundedGrowthTrend else {"season": 12, "n_periods": 0}
    with pytest.warns(UserWarning, match="do not determine the limit"):
        fitted = model(**season).fit(pd.DataFrame({"month": y.index}), y)
    assert np.isnan(trend_of(fitted).limit_)


def test_a_slow_misfit_under_quick_noise_widens_the_interval_of_the_limit():
    t = np.linspace(0, 1, 600)
    curve = expit(12 * (t - 0.4)) + np.random.default_rng(0).normal(0, 0.05, 600)
    y = curve + 0.03 * np.sin(7 * np.pi * t)
    model = BoundedGrowthTrend("logistic", baseline=0).fit(t[:, None], y)
    limit = confidence_intervals(model, t[:, None], y, **SEEDED).loc["limit"]
    assert limit["lower"] < 1 < limit["upper"]
    assert limit["upper"] - limit["lower"] > 10 * limit["standard_error"]


@each_model
def test_an_exact_constant(model):
    trend = trend_of(model().fit(X, np.full(48, 7.0)))
    assert (trend.curve_, trend.params_) == ("constant", {"baseline": 7, "limit": 7, "rate": 0})


@each_model
def test_noise_about_a_level_is_fitted_by_its_mean(model):
    y = 7 + NOISE
    with pytest.warns(UserWarning, match="no growth beyond their noise"):
        fitted = model().fit(X, y)
    assert trend_of(fitted).curve_ == "constant"
    assert fitted.predict([[-100], [500]]) == pytest.approx(y.mean())
    level = confidence_intervals(fitted, X, y, **SEEDED).loc["baseline"]
    assert level["lower"] < 7 < level["upper"] < level["lower"] + 1.5
    assert level["standard_error"] == pytest.approx(y.std(ddof=1) / np.sqrt(48))
    assert np.isfinite(confidence_band(fitted, X, y, **SEEDED).to_numpy()).all()


@quietly
def test_a_constant_by_name_is_a_regression_on_the_covariates():
    y = 7 + 2 * np.sin(T) + 0.1 * NOISE
    model = BoundedGrowthTrend("constant").fit(np.column_stack([T, np.sin(T)]), y)
    found = [*model.covariate_coef_, model.params_["baseline"]]
    assert found == pytest.approx(np.polyfit(np.sin(T), y, 1))
    with pytest.raises(ValueError, match="takes no baseline or limit"):
        BoundedGrowthTrend("constant", limit=7).fit(X, y)


def choices(model):
    trend = trend_of(model)
    return (
        getattr(trend, "curve_", None),
        bool(np.isnan(getattr(trend, "limit_", 0))),
        model.periods_.round(3).tolist(),
    )


@quietly
@pytest.mark.parametrize(
    "model", [BoundedGrowthTrend, GrowthCycleDecomposition, HarmonicRegression]
)
@pytest.mark.parametrize(
    "y",
    [
        7 + 0 * T,
        7 + NOISE,
        3 * T + 1,
        5 + 3.0 * (T > 20),
        1 + T % 2,
        np.sin(T) + T**0.5 + NOISE / 9,
    ],
    ids=["constant", "noise", "line", "step", "alternating", "cycle"],
)
def test_choices_survive_a_change_in_the_last_place(model, y):
    nudged = np.nextafter(y, y + np.sign(NOISE))
    assert choices(model().fit(X, nudged)) == choices(model().fit(X, y))


@pytest.mark.parametrize("noise", [0, 0.1])
def test_rounding_does_not_shape_a_step(noise):
    y = 5 + 9.0 * (T > 20) + noise * NOISE
    one, other = (BoundedGrowthTrend().fit(X, v) for v in (y, np.nextafter(y, y + NOISE)))
    assert one.params_ == pytest.approx(other.params_, rel=1e-6)
    assert "Rate: not determined" in one.summary()


@quietly
@each_model
def test_rounding_does_not_choose_among_curves_that_all_interpolate(model):
    rng = np.random.default_rng(0)
    columns, y = rng.random((15, 12)), 1 + rng.random(9)
    forecasts = [
        model("logistic").fit(columns[:9], np.nextafter(y, y + signs)).predict(columns[9:])
        for signs in rng.choice([-1, 1], (6, 9))
    ]
    assert np.ptp(forecasts, axis=0).max() < 1e-6


@each_model
def test_an_equation_names_what_the_data_do_not_determine(model):
    step = model("logistic").fit(X, 5 + 9.0 * (T > 20) + 0.1 * NOISE)
    assert trend_of(step).undetermined_params_ == ["rate"]
    assert ")  # not determined: rate" in step.equation()
    assert "#" not in model("logistic").fit(X, 9 * expit(T / 4 - 6) + 0.1 * NOISE).equation()


@pytest.mark.parametrize("curve", ["logistic", "gompertz", "exponential"])
@pytest.mark.parametrize("limit", [0, 1e-3])
def test_rounding_error_is_not_printed_as_a_limit(curve, limit):
    model = BoundedGrowthTrend(curve).fit(X, limit + 100 * np.exp(-0.2 * T))
    assert model.limit_ == pytest.approx(limit, rel=1e-2, abs=0)


@pytest.mark.parametrize("model", [GrowthCycleDecomposition, HarmonicRegression])
@pytest.mark.parametrize("n_cycles", [0, 1])
def test_an_exact_fit_gets_no_further_period(model, n_cycles):
    with pytest.warns(UserWarning, match=f"support at most {n_cycles}"):
        fitted = model(n_periods=n_cycles + 1).fit(X, 3.3 + n_cycles * np.sin(T))
    assert fitted.periods_ == pytest.approx([2 * np.pi] * n_cycles)
