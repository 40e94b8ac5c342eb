"""The rules for input, on every regressor."""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skmodreg import (
    BoundedGrowthTrend,
    ContinuousSwitchingRegression,
    ModularRegression,
    PolygonalRegression,
    StructuralBreakRegression,
)
from skmodreg.datasets import make_broken_trend

BREAK_MODELS = [
    ModularRegression(2),
    ModularRegression("auto", loss="squared_error", max_layers=2),
    PolygonalRegression(),
    PolygonalRegression(2, loss="quantile", quantile=0.7),
    PolygonalRegression(2, solver="fast"),
    PolygonalRegression(solver="polynomial"),
    ContinuousSwitchingRegression(1),
    ContinuousSwitchingRegression(time_domain="discrete"),
    StructuralBreakRegression(scale="linear"),
]
MODELS = [*BREAK_MODELS, BoundedGrowthTrend("logistic", baseline="free")]
every_model = pytest.mark.parametrize("model", MODELS, ids=repr)
every_break_model = pytest.mark.parametrize("model", BREAK_MODELS, ids=repr)
seeds = st.integers(0, 10**6)
few = settings(max_examples=5)


def series(seed, n=30):
    """Uneven whole times, and a noisy S-curve that suits every model."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.choice(2 * n, n, replace=False))
    return t[:, None], 10 / (1 + np.exp(-(t - n) / 4)) + rng.normal(0, 0.3, n)


def fitted(model, X, y, w=None):
    return clone(model).fit(X, y, w).predict(X)


@every_model
@few
@given(seeds, st.sampled_from([(1, 1990), (86_400, 1_600_000_000), (1, 16 * 10**17), (1e-9, 0)]))
def test_the_unit_of_time_changes_nothing(model, seed, unit):
    X, y = series(seed)
    assert_allclose(fitted(model, X * unit[0] + unit[1], y), fitted(model, X, y), atol=1e-5)


@every_model
@few
@given(seeds, st.sampled_from([(1e-9, 0), (1e12, 0), (1, 1e9)]))
def test_the_unit_of_y_changes_nothing(model, seed, unit):
    (X, y), (scale, shift) = series(seed), unit
    assert_allclose(
        (fitted(model, X, y * scale + shift) - shift) / scale, fitted(model, X, y), atol=1e-4
    )


@every_model
@few
@given(seeds, st.sampled_from([np.int16, np.uint64, np.float32, object]))
def test_the_type_of_numbers_changes_nothing(model, seed, dtype):
    X, y = series(seed)
    y = np.round(1000 * y + 2000)
    assert_allclose(fitted(model, X.astype(dtype), y.astype(dtype)), fitted(model, X, y))


@every_model
@few
@given(seeds)
def test_at_a_given_size_weights_are_repetitions_in_any_order_and_scale(model, seed):
    X, y = series(seed, 40)
    rng = np.random.default_rng(seed)
    w = rng.choice(4, len(y), p=[0.1, 0.5, 0.2, 0.2])
    rows = rng.permutation(np.repeat(np.arange(len(y)), w))
    for scale in (1e-7, 1e7):
        assert_allclose(fitted(model, X, y, w * scale), fitted(model, X, y, w), atol=1e-5)
    if getattr(model, "solver", None) == "polynomial":  # Its F tests count the rows.
        return
    size = getattr(model, "size_parameter", None)
    if size is not None and getattr(model, size) == "auto":
        model = type(model)(
            2,
            **{k: getattr(model, k) for k in ("loss", "time_domain", "scale") if hasattr(model, k)},
        )
    weighted, repeated = clone(model).fit(X, y, w), clone(model).fit(X[rows], y[rows])
    assert_allclose(weighted.predict(X), repeated.predict(X), atol=1e-7)
    assert weighted.objective_ == pytest.approx(repeated.objective_)


@every_model
@pytest.mark.parametrize(
    ("dates", "unit"),
    [
        (pd.date_range("1990-01-01", periods=60, freq="YS"), "year"),
        (pd.date_range("2020-01-31", periods=60, freq="ME"), "month"),
        (pd.period_range("1700Q1", periods=60, freq="Q"), "quarter"),
        (pd.date_range("2021-03-01", periods=60, freq="D", tz="Europe/Berlin"), "day"),
        (pd.date_range("2021-03-27", periods=60, freq="h", tz="Europe/Berlin"), "hour"),
        (pd.to_timedelta(np.arange(60), unit="min"), "minute"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_dates_are_counted_as_their_users_count_them(model, dates, unit):
    rng = np.random.default_rng(0)
    t = np.arange(60)
    y = 10 / (1 + np.exp(-(t - 30) / 4)) + rng.normal(0, 0.3, 60)
    X = pd.DataFrame({"when": dates})
    on_dates, on_counts = clone(model).fit(X[:55], y[:55]), clone(model).fit(t[:55, None], y[:55])
    assert on_dates.time_unit_ == unit
    assert_allclose(on_dates.predict(X), on_counts.predict(t[:, None]), atol=1e-6)
    if hasattr(on_dates, "segments_"):
        columns = ["slope", "intercept", "n_samples"]
        assert_allclose(on_dates.segments_[columns], on_counts.segments_[columns], atol=1e-6)
        stamps = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
        before = np.floor(on_counts.breakpoints_ + 1e-6).astype(int)
        assert (stamps[before] <= on_dates.breakpoints_).all()
        assert (on_dates.breakpoints_ < stamps[before + 1]).all()


@every_break_model
@pytest.mark.parametrize(
    "y",
    [
        np.full(30, 0.1),
        0.1 * np.arange(30),
        0.1 * np.arange(30) + 1e9,
        (0.1 * np.arange(30) + 5).astype(np.float32),
    ],
    ids=["constant", "line", "offset", "float32"],
)
def test_a_line_has_no_breaks(model, y):
    X = 2000 + np.arange(30)[:, None] / 12
    model = clone(model).fit(X, y)
    assert len(model.breakpoints_) == 0
    assert model.optimal_
    assert_allclose(model.predict(X), y, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ModularRegression(3), "n_layers=3 .* at most 1"),
        (PolygonalRegression(3), "n_breakpoints=3 .* at most 1"),
        (ContinuousSwitchingRegression(3), "n_breakpoints=3 .* at most [01]"),
    ],
)
def test_too_few_points_fit_a_smaller_size_and_warn(model, message):
    with pytest.warns(UserWarning, match=message):
        model.fit(np.arange(5)[:, None], [0, 2, 3, 1, 0.5])
    assert len(model.breakpoints_) <= 1


@every_model
def test_times_that_differ_by_rounding_are_one_time(model):
    X, y = series(0)
    X, y = np.vstack([X, X]) * 0.1, np.append(y, y + 0.1)
    assert_allclose(
        fitted(model, X + np.repeat([0, 1e-15], 30)[:, None], y), fitted(model, X, y), atol=1e-6
    )


@every_model
def test_a_redundant_column_gets_no_coefficient(model):
    X, y = series(0)
    z = np.cos(np.arange(len(y)))
    X = pd.DataFrame({"z": z, "twin": 2 * z, "one": 1, "day": X[:, 0]})
    model = clone(model).set_params(time_column="day")
    assert_allclose(fitted(model, X, y + z), fitted(model, X[["z", "day"]], y + z), atol=1e-6)


@every_model
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": np.nan}, "Column 'time' of X contains NaN, first in row 3. Drop or fill"),
        ({"z": np.inf}, "Column 'z' of X contains infinity"),
        ({"z": "high"}, "Column 'z' of X holds text, such as 'high'"),
        ({"time": "2020"}, "Column 'time' of X holds text"),
        ({"z": None}, "Column 'z' of X contains NaN"),
        ({"y": np.nan}, "y contains NaN"),
        ({"y": 1e200}, "y has values beyond"),
        ({"w": -1.0}, "sample_weight is negative in row 3"),
        ({"w": np.nan}, "sample_weight contains NaN"),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_bad_values_are_named(model, change, message):
    table = {name: list(np.arange(1.0, 11)) for name in ("time", "z", "y", "w")}
    for name, value in change.items():
        table[name][3] = value
    table = pd.DataFrame(table)
    with pytest.raises(ValueError, match=message):
        clone(model).fit(table[["time", "z"]], table["y"], table["w"])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"time_column": "day"}, r"time_column names 'day', but X has the columns \['date'\]"),
        ({"time_column": 1}, "X has 1 column"),
        ({"time_unit": "fortnight"}, "time_unit must be"),
        ({"time_origin": 3}, "time_origin must hold dates"),
        ({"time_limit": 0}, "time_limit must be"),
    ],
)
def test_bad_time_parameters_are_named(parameters, message):
    X = pd.DataFrame({"date": pd.date_range("2020", periods=10)})
    with pytest.raises(ValueError, match=message):
        PolygonalRegression(**parameters).fit(X, np.arange(10))


@every_model
def test_too_many_rows_are_refused_at_once(model):
    X = np.broadcast_to(0.0, (10**10, 1))
    with pytest.raises(ValueError, match="the limits are 20,000,000 rows"):
        clone(model).fit(X, X[:, 0])


@every_model
def test_a_fit_is_silent_pure_picklable_and_threadsafe(model, capfd):
    X, y = series(1)
    X, y, w = X[::-1].astype(float), y[::-1].copy(), np.linspace(1, 2, len(y))
    for array in (X, y, w):
        array.flags.writeable = False
    model = clone(model)
    parameters = model.get_params()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        expected = model.fit(X, y, w).predict(X)
    assert model.get_params() == parameters
    restored = pickle.loads(pickle.dumps(model))
    assert_array_equal(restored.predict(X), expected)
    assert restored.summary() == model.summary()
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda _: fitted(model, X, y, w), range(4)):
            assert_array_equal(result, expected)
    assert capfd.readouterr() == ("", "")


def test_importing_the_regressors_loads_no_heavy_package():
    script = (
        "import sys; from skmodreg import *\n"
        "print({'sktime', 'statsmodels', 'mip', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("model", [BREAK_MODELS[i] for i in (0, 3, 6)], ids=repr)
def test_the_summary_warns_of_correlated_residuals(model):
    for autocorrelation, warns in [(0.0, False), (0.9, True)]:
        X, y = make_broken_trend(200, 1, autocorrelation=autocorrelation, random_state=0)
        assert ("breaks may be spurious" in clone(model).fit(X, y).summary()) == warns
