import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sktime.forecasting.arima import StatsModelsARIMA
from sktime.forecasting.auto_reg import AutoREG
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX
from sktime.forecasting.trend import PolynomialTrendForecaster

from skmodreg.datasets import make_seasonal_series
from skmodreg.forecasting import (
    AutoregressiveForecaster,
    CrostonForecaster,
    HistogramForecaster,
    KernelForecaster,
    MovingAverageForecaster,
    SmoothingForecaster,
    SSAForecaster,
    SuperpositionForecaster,
    WillemainForecaster,
    reliable_horizon,
    rolling_errors,
)

# Both sides of a comparison use the same ARIMA parameters, so it is no matter how good they are.
pytestmark = pytest.mark.filterwarnings(
    "ignore:Maximum Likelihood optimization failed to converge",
    "ignore:Non-invertible starting MA parameters",
)

Y = make_seasonal_series(50, level=5, slope=0.1, autocorrelation=0.6, random_state=2).to_period()
X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=50)}, index=Y.index)
FH, START = [1, 2, 3], 42
METHODS = ["parallel", "accumulation"]

FIXED = [
    NaiveForecaster(),
    NaiveForecaster(sp=7),
    NaiveForecaster("mean"),
    NaiveForecaster("mean", sp=2),
    NaiveForecaster("mean", 10, 4),
    NaiveForecaster("drift"),
    NaiveForecaster("drift", 5),
    MovingAverageForecaster(statistic="median", sp=2),
    KernelForecaster(),
    SmoothingForecaster(0.2, True, 0.1, 0.9, 7, 0.3),
    CrostonForecaster(),
    HistogramForecaster(),
    WillemainForecaster(20, random_state=0),
    *(
        SuperpositionForecaster(NaiveForecaster(sp=7), SmoothingForecaster(0.2), method, n)
        for method in METHODS
        for n in (None, 5)
    ),
]
STATSMODELS = [
    AutoREG(2),
    AutoREG([1, 7], "ct", seasonal=True, period=3),
    SARIMAX((1, 1, 1)),
    SARIMAX((1, 0, 0), (0, 1, 1, 7), "ct"),
    StatsModelsARIMA((1, 1, 1), trend="t"),
    StatsModelsARIMA((0, 0, 1)),
]
ESTIMATED = [
    AutoregressiveForecaster([1, 7], loss="huber"),
    SmoothingForecaster(trend=True),
    SSAForecaster(8, 3),
    *(
        SuperpositionForecaster(AutoregressiveForecaster(), SmoothingForecaster(), method, n)
        for method in METHODS
        for n in (None, 8)
    ),
]


def errors_by_loop(forecaster, X, refit):
    forecaster, rows = forecaster.clone(), []
    for origin in range(START, len(Y) - 2):
        if refit or origin == START:
            forecaster.fit(Y[:origin], None if X is None else X[:origin])
        else:
            new = slice(origin - 1, origin)
            forecaster.update(Y[new], None if X is None else X[new], update_params=False)
        future = slice(origin, origin + 3)
        rows.append(Y[future] - forecaster.predict(FH, None if X is None else X[future]))
    return np.array(rows)


@pytest.mark.parametrize("forecaster", [*FIXED, PolynomialTrendForecaster()], ids=repr)
def test_one_pass_equals_refitting_where_nothing_is_estimated(forecaster):
    errors = rolling_errors(forecaster, Y, FH, initial_window=START)
    np.testing.assert_allclose(errors.dropna(), errors_by_loop(forecaster, None, refit=True))
    assert errors.index.equals(Y.index[START - 1 : -1])


@pytest.mark.parametrize("forecaster", ESTIMATED + STATSMODELS, ids=repr)
@pytest.mark.parametrize("exog", [None, X], ids=["plain", "exogenous"])
def test_one_pass_equals_update_with_fixed_parameters(forecaster, exog):
    errors = rolling_errors(forecaster, Y, FH, exog, initial_window=START)
    np.testing.assert_allclose(errors.dropna(), errors_by_loop(forecaster, exog, False), atol=1e-6)


@pytest.mark.parametrize("base", [*STATSMODELS[1::2], *ESTIMATED[:3]], ids=repr)
def test_corrected_values_join_the_history_with_fixed_parameters(base):
    pair = SuperpositionForecaster(base, SmoothingForecaster(0.5), n_residuals=4)
    parts = pair.fit(Y[:47], X[:47]).predict_components(FH, X[47:])
    alone = base.clone().fit(Y[:47], X[:47])
    for k in range(3):
        row = slice(47 + k, 48 + k)
        assert alone.predict([1], X[row]).item() == pytest.approx(parts["base"].iloc[k])
        corrected = parts.iloc[[k]].sum(axis=1).rename("y")
        alone.update(corrected, X[row], update_params=False)


@pytest.mark.parametrize("residual", [AutoREG(1, "ct"), StatsModelsARIMA((1, 0, 0), trend="ct")])
def test_a_sliding_window_of_errors_keeps_its_clock(residual):
    y = pd.Series(np.arange(60.0) ** 2 + np.random.default_rng(0).normal(0, 0.1, 60))
    pair = SuperpositionForecaster(NaiveForecaster(), residual, n_residuals=25)
    assert rolling_errors(pair, y, initial_window=40).abs().max().item() < 1


@given(st.sampled_from(FIXED + ESTIMATED + STATSMODELS[:2]), st.integers(START, len(Y) - 1))
def test_the_future_changes_no_past_error(forecaster, cut):
    changed = Y.where(np.arange(len(Y)) < cut, -1e3)
    before, after = (rolling_errors(forecaster, y, FH, initial_window=START) for y in (Y, changed))
    targets = np.arange(START, len(Y))[:, None] + np.arange(3)
    np.testing.assert_array_equal(before.to_numpy()[targets < cut], after.to_numpy()[targets < cut])
    # Forecasts from before the change are the same even where they aim past it.
    shift = (changed - Y).to_numpy()[np.minimum(targets, len(Y) - 1)]
    n = cut - START + 1
    np.testing.assert_allclose((after - shift)[:n], before[:n], atol=1e-9)


def test_panel_errors_are_those_of_each_series():
    parts = {"b": Y[5:].to_frame().assign(z=X["price"]), "a": Y[:40].to_frame().assign(z=1.0)}
    errors = rolling_errors(KernelForecaster(), pd.concat(parts), [1, 3], step_length=2)
    for key, part in parts.items():
        for column in part:
            alone = rolling_errors(KernelForecaster(), part[column], [1, 3], step_length=2)
            pd.testing.assert_frame_equal(errors.loc[key][column], alone)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fh": [0, 1]}, "fh must hold numbers of steps ahead"),
        ({"initial_window": 50}, "needs 51"),
        ({"step_length": 0}, "step_length"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        rolling_errors(KernelForecaster(), Y, **options)


def test_reliable_horizon():
    errors = rolling_errors(NaiveForecaster(), pd.Series(np.arange(30.0)), [1, 2, 4, 8])
    assert [reliable_horizon(errors, tolerance) for tolerance in (0.5, 1, 5, 9)] == [0, 1, 4, 8]
    spiky = [[0, 0, np.nan], [0, 0, np.nan], [0, 0, np.nan], [0, 100, np.nan]]
    assert reliable_horizon(spiky, 1) == 1
    assert reliable_horizon(spiky, 1, coverage=0.75) == 2
    with pytest.raises(ValueError, match="tolerance"):
        reliable_horizon(spiky, -1)
