import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sktime.forecasting.auto_reg import AutoREG
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.forecasting.trend import PolynomialTrendForecaster
from sktime.forecasting.var import VAR
from sktime.performance_metrics.forecasting import MeanAbsolutePercentageError
from statsmodels.tsa.api import VAR as StatsmodelsVAR

from skmodreg.datasets import make_seasonal_series
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    CrostonForecaster,
    HistogramForecaster,
    KernelForecaster,
    MovingAverageForecaster,
    PiecewiseLinearLoss,
    SkillScore,
    SmoothingForecaster,
    SSAForecaster,
    SuperpositionForecaster,
    WillemainForecaster,
)

Y = make_seasonal_series(36, slope=0.3, autocorrelation=0.6, random_state=1).to_period()
STEPS = [1, 2, 3, 4]


def ahead(forecaster, history, horizon):
    fh = range(1, horizon + 1)
    return forecaster.clone().fit(pd.Series(history), fh=fh).predict().to_numpy()


def parallel_by_the_paper(f, g, x, n, horizon):
    x, size = list(x), len(x)
    errors = [x[t] - ahead(f, x[:t], 1)[0] for t in range(size - n, size)]
    for correction in ahead(g, errors, horizon):
        x.append(ahead(f, x, 1)[0] + correction)
    return x[size:]


def accumulation_by_the_paper(f, g, x, n, horizon, to_target=False):
    x, forecasts = list(x), []
    for i in range(1, horizon + 1):
        errors = [x[t] - ahead(f, x[: t - i + 1], i)[-1] for t in range(len(x) - n, len(x))]
        forecasts.append(ahead(f, x, i)[-1] + ahead(g, errors, i if to_target else 1)[-1])
    return forecasts


SEASONAL = SmoothingForecaster(0.3, True, 0.1, 0.9, (2, 7), 0.2, "multiplicative", "mean")
NESTED = SuperpositionForecaster(KernelForecaster(4), MovingAverageForecaster(), n_residuals=3)
PAIRS = {
    "moving averages": (MovingAverageForecaster(4), MovingAverageForecaster(3)),
    "sktime's means": (NaiveForecaster("mean", sp=3), NaiveForecaster("mean")),
    "drift": (NaiveForecaster("drift"), NaiveForecaster(sp=2)),
    "seasonal median": (MovingAverageForecaster(9, 2, "median"), CrostonForecaster()),
    "smoothing": (SEASONAL, AutoregressiveForecaster()),
    "kernel": (KernelForecaster(5.5), SmoothingForecaster()),
    "croston": (CrostonForecaster(0.3, "sba"), HistogramForecaster()),
    "histogram": (HistogramForecaster(), WillemainForecaster(20, random_state=0)),
    "willemain": (WillemainForecaster(20, random_state=0), SSAForecaster(3, 1)),
    "refitted": (PolynomialTrendForecaster(), PolynomialTrendForecaster()),
    "nested base": (NESTED, SmoothingForecaster(0.4)),
    "nested residual": (SmoothingForecaster(0.4), NESTED),
}


@pytest.mark.parametrize("name", PAIRS)
def test_parallel_method_is_the_papers(name):
    forecast = SuperpositionForecaster(*PAIRS[name], n_residuals=7).fit(Y).predict(STEPS)
    np.testing.assert_allclose(forecast, parallel_by_the_paper(*PAIRS[name], Y, 7, 4))


@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize("reach", ["next", "target"])
def test_accumulation_method_is_the_papers(name, reach):
    forecaster = SuperpositionForecaster(*PAIRS[name], "accumulation", 6, reach)
    expected = accumulation_by_the_paper(*PAIRS[name], Y, 6, 3, reach == "target")
    np.testing.assert_allclose(forecaster.fit(Y).predict([1, 2, 3]), expected)


@pytest.mark.parametrize(
    ("method", "paper"),
    [("parallel", parallel_by_the_paper), ("accumulation", accumulation_by_the_paper)],
)
def test_refit_estimates_at_every_origin(method, paper):
    members = AutoregressiveForecaster(2), AutoregressiveForecaster()
    forecaster = SuperpositionForecaster(*members, method, 8, refit=True).fit(Y)
    np.testing.assert_allclose(forecaster.predict(STEPS), paper(*members, Y, 8, 4))


def test_errors_use_parameters_from_before_them():
    base = AutoregressiveForecaster()
    forecaster = SuperpositionForecaster(base, MovingAverageForecaster(), n_residuals=10).fit(
        Y[:30]
    )
    forecaster.update(Y[30:], update_params=False)
    x = Y.to_numpy()
    early, late = (np.polyfit(x[: n - 1], x[1:n], 1) for n in (20, 30))
    expected = [x[t] - np.polyval(early if t < 30 else late, x[t - 1]) for t in range(26, 36)]
    np.testing.assert_allclose(forecaster.residuals_, expected, rtol=1e-6)
    assert forecaster.residuals_.index.equals(Y.index[26:])


@pytest.mark.parametrize("n_residuals", [None, 8])
@pytest.mark.parametrize("base", [AutoregressiveForecaster(), PolynomialTrendForecaster()])
def test_a_step_does_not_depend_on_the_horizon(base, n_residuals):
    forecaster = SuperpositionForecaster(base, SmoothingForecaster(), "accumulation", n_residuals)
    whole = forecaster.fit(Y, fh=STEPS).predict()
    np.testing.assert_allclose(forecaster.predict([2]), whole.iloc[[1]])
    np.testing.assert_allclose(forecaster.fit(Y, fh=[1]).predict(STEPS), whole)


@pytest.mark.parametrize("method", ["parallel", "accumulation"])
def test_update_refits_only_what_is_new(method, monkeypatch):
    members = PolynomialTrendForecaster(), SmoothingForecaster(0.3)
    forecaster = SuperpositionForecaster(*members, method, 6).fit(Y[:34], fh=[1, 2])
    lengths, fit = [], PolynomialTrendForecaster._fit
    with monkeypatch.context() as patch:
        patch.setattr(
            PolynomialTrendForecaster,
            "_fit",
            lambda self, y, X, fh: lengths.append(len(y)) or fit(self, y, X, fh),
        )
        forecast = forecaster.update(Y[34:], update_params=False).predict()
    assert min(lengths) == 35
    np.testing.assert_allclose(forecast, forecaster.clone().fit(Y, fh=[1, 2]).predict())


@pytest.mark.parametrize("method", ["parallel", "accumulation"])
def test_components_add_up(method):
    base = MovingAverageForecaster(7, 7)
    forecaster = SuperpositionForecaster(base, MovingAverageForecaster(), method).fit(Y)
    parts = forecaster.predict_components(STEPS)
    np.testing.assert_allclose(parts.sum(axis=1), forecaster.predict(STEPS))
    np.testing.assert_allclose(parts["base"], Y.iloc[-7:-3])
    assert parts["correction"].iloc[0] == pytest.approx(Y.diff(7).mean())


def test_steps_without_errors_get_no_correction():
    members = MovingAverageForecaster(1), MovingAverageForecaster()
    forecaster = SuperpositionForecaster(*members, "accumulation").fit(pd.Series([0.0, 1, 2, 3]))
    assert forecaster.predict_components(range(1, 6))["correction"].tolist() == [1, 2, 3, 0, 0]


@pytest.mark.parametrize(
    "regression",
    [
        AutoregressiveForecaster(0),
        make_reduction(LinearRegression(), "direct", window_length=1, windows_identical=False),
    ],
    ids=["own", "needs fh in fit"],
)
def test_exogenous_data_reach_the_base(regression):
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=32)})
    y = 5 + 3 * X["price"].shift(
        0 if isinstance(regression, AutoregressiveForecaster) else 1
    ).fillna(0)
    forecaster = SuperpositionForecaster(regression, MovingAverageForecaster(), n_residuals=3)
    forecast = forecaster.fit(y[:30], X[:30]).predict([1, 2], X[30:])
    np.testing.assert_allclose(forecast, y[30:], rtol=1e-6)


@pytest.mark.parametrize("method", ["parallel", "accumulation"])
def test_exogenous_data_reach_the_residual_forecaster(method):
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=44)})
    y = 5 + 3 * X["price"]
    members = SmoothingForecaster(0.0), AutoregressiveForecaster(0)
    forecaster = SuperpositionForecaster(*members, method, residual_horizon="target")
    forecaster.fit(y[:30], X[:30]).update(y[30:40], X[30:40], update_params=False)
    np.testing.assert_allclose(forecaster.predict(STEPS, X[40:]), y[40:], rtol=1e-6)
    with pytest.raises(ValueError, match="X is missing or infinite at 43"):
        forecaster.predict(STEPS, X[40:43])


@pytest.mark.parametrize("method", ["parallel", "accumulation"])
def test_update_forgets_forecasts_made_with_unknown_or_revised_exogenous_data(method):
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=40)})
    y = Y.reset_index(drop=True) + 20 * X["price"][:36]
    members = AutoregressiveForecaster(0), MovingAverageForecaster()
    forecaster = SuperpositionForecaster(*members, method, 4, refit=True)
    expected = forecaster.clone().fit(y, X[:36]).predict(STEPS, X[36:])
    provisional = X[:34].copy()
    provisional.loc[32] = 9.0
    for known in (X[:34], provisional):
        forecaster.fit(y[:34], known, fh=STEPS).update(y[32:], X[32:36], update_params=False)
        np.testing.assert_allclose(forecaster.predict(STEPS, X[36:]), expected)


@pytest.mark.parametrize("base", [AutoREG(10), ThetaForecaster(sp=10)], ids=repr)
def test_errors_begin_where_another_packages_base_has_enough_history(base):
    forecaster = SuperpositionForecaster(base, MovingAverageForecaster()).fit(Y)
    first = len(Y) - len(forecaster.residuals_)
    assert 20 <= first < 30
    expected = Y.iloc[first] - base.clone().fit(Y[:first]).predict([1]).item()
    assert forecaster.residuals_.iloc[0] == pytest.approx(expected)
    lower, upper = forecaster.predict_interval([1]).iloc[0]
    assert upper - lower > 0
    with pytest.raises(ValueError, match="was being fitted to the 16 values up to 2007-01-16"):
        forecaster.set_params(n_residuals=20).fit(Y)


# statsmodels divides by zero where AutoREG has as many parameters as errors.
@pytest.mark.filterwarnings("ignore:divide by zero encountered in scalar:RuntimeWarning")
def test_steps_too_far_for_another_packages_residual_forecaster_get_no_correction():
    forecaster = SuperpositionForecaster(MovingAverageForecaster(1), AutoREG(2), "accumulation")
    with pytest.warns(UserWarning, match="Step [45] gets no correction"):
        parts = forecaster.fit(Y[:8], fh=range(1, 6)).predict_components()
    assert (parts["correction"] != 0).tolist() == [True, True, True, False, False]


def test_var_sees_the_variables_together():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["ore", "peat"])
    x = y.to_numpy()

    def var(history):
        return StatsmodelsVAR(history).fit(1).forecast(history[-1:], 1)[0]

    errors = np.array([x[t] - var(x[:t]) for t in range(28, 40)])
    forecaster = SuperpositionForecaster(VAR(1), VAR(1), n_residuals=12).fit(y)
    np.testing.assert_allclose(forecaster.residuals_, errors)
    np.testing.assert_allclose(forecaster.predict([1]).iloc[0], var(x) + var(errors))
    assert forecaster.predict_components([1])["peat", "base"].item() == pytest.approx(var(x)[1])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "serial"}, ValueError, "method must be one of"),
        ({"residual_horizon": 2}, ValueError, "residual_horizon must be one of"),
        ({"n_residuals": 0}, ValueError, "n_residuals must be an integer >= 1"),
        ({"n_residuals": 36}, ValueError, "36 observations, but the forecaster needs 37"),
        ({"base_forecaster": LinearRegression()}, TypeError, "base_forecaster must be an sktime"),
    ],
)
def test_bad_parameters_are_named(options, error, message):
    members = {"base_forecaster": KernelForecaster(), "residual_forecaster": KernelForecaster()}
    with pytest.raises(error, match=message):
        SuperpositionForecaster(**members | options).fit(Y)


@pytest.mark.parametrize("scoring", [MeanAbsolutePercentageError(), SkillScore()], ids=repr)
def test_scoring_fits_both_members_as_well_as_a_grid(scoring):
    y = make_seasonal_series(80, slope=0.3, autocorrelation=0.6, random_state=1).to_numpy()

    def loss(base, residual):
        """Run the pair's two recursions. The base's errors count from half way."""
        level, correction, forecasts = y[0], 0.0, []
        for t in range(1, 80):
            forecasts.append(level + correction)
            if t >= 40:
                correction += (1.0 if t == 40 else residual) * (y[t] - level - correction)
            level += base * (y[t] - level)
        errors = y[41:] - forecasts[40:]
        return np.mean(errors**2 if isinstance(scoring, SkillScore) else np.abs(errors / y[41:]))

    members = SmoothingForecaster(), SmoothingForecaster()
    plain, tuned = (
        SuperpositionForecaster(*members, scoring=each).fit(pd.Series(y)).params_.iloc[0]
        for each in (None, scoring)
    )
    assert list(tuned.index) == ["base__alpha", "residual__alpha"]
    grid = np.linspace(0.02, 1, 15)
    assert loss(*tuned) < loss(*plain)
    assert loss(*tuned) < 1.01 * min(loss(a, b) for a in grid for b in grid)


def test_an_asymmetric_scoring_tilts_the_coefficients():
    members = MovingAverageForecaster(7, 7), AutoregressiveForecaster()
    plain, tilted = (
        SuperpositionForecaster(*members, scoring=each).fit(Y).predict([1]).item()
        for each in (None, PiecewiseLinearLoss((-1, 9)))
    )
    assert tilted > plain + 0.5


def test_scoring_with_nothing_to_move_is_reported():
    with pytest.warns(UserWarning, match="scoring has no effect"):
        SuperpositionForecaster(*PAIRS["moving averages"], scoring=SkillScore()).fit(Y)


def test_scoring_with_a_pair_as_the_base():
    base = SuperpositionForecaster(KernelForecaster(4), SmoothingForecaster(0.3))
    pair = SuperpositionForecaster(base, SmoothingForecaster(), scoring=SkillScore())
    assert pair.fit(Y, fh=[1, 2]).predict().between(Y.min(), Y.max()).all()
