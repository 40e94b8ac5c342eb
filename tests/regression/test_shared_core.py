"""What all regressors get from the core: rows, criteria, frames, wrappers and warnings."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmodreg import BoundedGrowthTrend as Growth
from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg import ModularRegression as Modular
from skmodreg import PolygonalRegression as Polygonal
from skmodreg import inference, plotting
from skmodreg.base import ParameterError
from skmodreg.datasets import load_oil_imports
from skmodreg.decomposition import HarmonicRegression

OIL = load_oil_imports(return_X_y=True)
QUICK = {"n_resamples": 39, "random_state": 0}


def outcomes():
    """2,000 rows of 0 and 1, whose chance starts to rise at the age of 40."""
    rng, age = np.random.default_rng(0), np.repeat(np.arange(20.0, 70.0), 40)
    return age[:, None], 1.0 * (rng.random(2000) < 0.1 + 0.025 * np.maximum(age - 40, 0))


@pytest.mark.parametrize(
    "model",
    [Polygonal(), Modular("auto", loss="squared_error"), Switching(time_domain="discrete")],
    ids=repr,
)
def test_a_jitter_changes_no_choice_and_no_interval(model):
    X, y = outcomes()
    tables = []
    for target in (y, y + np.random.default_rng(1).normal(0, 1e-9, len(y))):
        fitted = clone(model).fit(X, target)
        assert len(fitted.breakpoints_) == 1
        assert fitted.segments_["n_samples"].sum() == 2000
        tables.append(inference.confidence_intervals(fitted, X, target, **QUICK))
    assert_frame_equal(*tables, rtol=1e-4, atol=1e-6)
    assert tables[0].loc["breakpoint_1", "lower"] <= 40 <= tables[0].loc["breakpoint_1", "upper"]


def test_equal_rows_give_the_standard_error_of_least_squares():
    X, y = outcomes()
    slope = inference.confidence_intervals(Polygonal(0).fit(X, y), X, y, **QUICK).loc["slope_1"]
    assert slope["standard_error"] == pytest.approx(sm.OLS(y, sm.add_constant(X)).fit().bse[1])


@pytest.mark.parametrize(
    "model",
    [
        Polygonal(),
        Modular("auto", loss="squared_error", max_layers=1),
        Switching(),
        Switching(time_domain="discrete"),
        HarmonicRegression(0, degree=1),
    ],
    ids=repr,
)
def test_a_line_has_the_textbook_bic_in_every_model(model):
    X, y = OIL
    textbook = sm.OLS(y, sm.add_constant(X)).fit().bic - len(y) * (1 + np.log(2 * np.pi))
    assert model.fit(X, y).selection_["criterion"].iloc[0] == pytest.approx(textbook)


@pytest.mark.parametrize("criterion", ["bic", "bic_ar1"])
def test_one_bend_scores_the_same_as_a_break_and_as_a_layer(criterion):
    polygon = Polygonal(max_breakpoints=1, criterion=criterion).fit(*OIL)
    fold = Modular("auto", loss="squared_error", max_layers=1, criterion=criterion).fit(*OIL)
    assert_allclose(polygon.selection_["criterion"], fold.selection_["criterion"])


@pytest.mark.parametrize(
    ("model", "limit"),
    [
        (Polygonal(max_breakpoints=1), "max_breakpoints"),
        (Modular("auto", max_layers=1), "max_layers"),
        (Switching(max_breakpoints=1), "max_breakpoints"),
        (Polygonal(min_segment=12), "the most breaks that min_segment"),
        (Switching(min_segment=11), "the most switches that min_segment"),
        (Switching(min_duration=11), "the most switches that min_duration"),
    ],
    ids=repr,
)
def test_choosing_the_largest_size_is_noted(model, limit):
    assert f"The choice reached {limit}" in model.fit(*OIL).summary()


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas], ids=["polars", "arrow"])
def test_any_frame_keeps_its_time_zone_and_names(convert):
    rng = np.random.default_rng(0)
    when = pd.date_range("2021-03-01", periods=60, freq="D", tz="America/New_York")
    X = pd.DataFrame({"rain": rng.normal(size=60), "when": when})
    y = np.abs(np.arange(60) - 30.0) + X["rain"].to_numpy()
    model = Polygonal(time_column="when").fit(convert(X), pl.Series("flow", y))
    assert model.breakpoints_[0] == when[30]
    assert str(model.breakpoints_.tz) == "America/New_York"
    assert model.equation().startswith("flow = ")
    assert_allclose(model.predict(X), y, atol=1e-8)
    in_utc = X.assign(when=when.tz_convert("UTC"))
    assert_allclose(model.predict(convert(in_utc)), y, atol=1e-8)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(convert(X[["when", "rain"]]))


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas], ids=["polars", "arrow"])
def test_inference_takes_any_frame(convert):
    X = pd.DataFrame({"when": pd.date_range("2021-03-01", periods=40, tz="America/New_York")})
    y = np.abs(np.arange(40) - 20.0) + np.random.default_rng(0).normal(size=40)
    model = Polygonal(1).fit(X, y)
    found, expected = (
        inference.confidence_intervals(model, table, y, n_resamples=39, random_state=0)
        for table in (convert(X), X)
    )
    pd.testing.assert_frame_equal(found, expected)


def test_a_lazy_frame_and_a_single_column_are_refused():
    with pytest.raises(ValueError, match="Collect"):
        Polygonal().fit(pl.LazyFrame({"t": [1, 2, 3]}), [1, 2, 3])
    with pytest.raises(ValueError, match="one column"):
        Polygonal().fit(pl.Series([1, 2, 3]), [1, 2, 3])


def wrapped():
    X, y = OIL[0].assign(note="unused"), OIL[1]
    select = make_column_transformer(("passthrough", ["year"]), verbose_feature_names_out=False)
    pipeline = make_pipeline(select.set_output(transform="pandas"), Polygonal(2))
    search = GridSearchCV(pipeline, {"polygonalregression__n_breakpoints": [2]}, cv=2)
    return X, y, [clone(pipeline).fit(X, y), search.fit(X, y)]


@pytest.mark.parametrize(
    "function",
    [inference.confidence_intervals, inference.confidence_band, inference.prediction_intervals],
)
def test_intervals_of_a_pipeline_or_search_are_those_of_its_regressor(function):
    X, y, models = wrapped()
    expected = function(Polygonal(2).fit(*OIL), *OIL, **QUICK)
    for model in models:
        assert_frame_equal(function(model, X, y, **QUICK), expected)


def test_tests_and_displays_take_a_pipeline_or_search():
    (X, y, models), bare = wrapped(), Polygonal(2).fit(*OIL)
    for model in models:
        assert inference.break_test(model, X, y, **QUICK) == inference.break_test(
            bare, *OIL, **QUICK
        )
        display = plotting.TrendDisplay.from_estimator(model, X, y, **QUICK)
        assert_allclose(display.breakpoints, bare.breakpoints_)
        for kind in ("ResidualDisplay", "LossProfileDisplay", "FitComparisonDisplay"):
            assert getattr(plotting, kind).from_estimator(model, X, y).figure_.axes
        plt.close("all")
    unfitted = inference.chow_test(clone(models[0]), X, y, 1982, autocorrelation=0)
    assert unfitted == inference.chow_test(bare, *OIL, 1982, autocorrelation=0)
    with pytest.raises(NotFittedError, match="best_estimator_"):
        inference.confidence_intervals(clone(models[1]), X, y)


@pytest.mark.parametrize("shuffled", [False, True])
def test_time_that_a_transformer_has_moved_is_noticed(shuffled):
    X, y = OIL[0].assign(price=np.random.default_rng(0).normal(size=32)), OIL[1]
    X = X.sample(frac=1, random_state=0) if shuffled else X
    moved = make_column_transformer((StandardScaler(), ["price"]), remainder="passthrough")
    with pytest.warns(UserWarning, match="time_column=1"):
        make_pipeline(moved, Polygonal(1)).fit(X, y)
    for column in (1, -2):
        make_pipeline(moved, Polygonal(1, time_column=column)).fit(X, y)
    Polygonal(1).fit(X.assign(row=np.arange(32)), y)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (Polygonal(1, quantile=0.9), "quantile"),
        (Polygonal(1, degrees=(2, 4)), "degrees"),
        (Polygonal(1, criterion="bic_ar1"), "criterion"),
        (Modular(quantile=0.9), "quantile"),
        (Modular(big_m=10.0), "big_m"),
        (Modular(max_layers=2), "max_layers"),
        (Switching(1, init=np.array([1980.0])), "init"),
        (Switching(1, tol=0.1), "tol"),
        (Growth("logistic", limit=2e4, time_unit="day"), "time_unit"),
    ],
    ids=repr,
)
def test_a_parameter_without_effect_is_named(model, name):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        model.fit(*OIL)
    assert caught[0].message.args[0].parameters[0] == name
    assert f"{name} is ignored" in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("model", [Polygonal(5, min_segment=10), Modular(5, min_segment=12)])
def test_fewer_breaks_than_asked_are_put_down_to_min_segment(model):
    with pytest.warns(UserWarning, match=f"with min_segment={model.min_segment}"):
        model.fit(*OIL)


def test_an_error_carries_its_parameter_also_through_a_pickle():
    with pytest.raises(ParameterError) as caught:
        Polygonal(min_segment=100).fit(*OIL)
    restored = pickle.loads(pickle.dumps(caught.value))
    assert (restored.parameter, str(restored)) == ("min_segment", str(caught.value))
