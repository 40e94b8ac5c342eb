"""What the model says with no options, on real series and on series whose truth is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.datasets import co2, nile

from skmodreg import PolygonalRegression, StructuralBreakRegression
from skmodreg.inference import confidence_intervals

T = np.arange(150.0)
X = T[:, None]
MONTHS = pd.DataFrame({"month": pd.date_range("2000-01", periods=150, freq="MS")})


def noise(seed=0, n=150, rho=0.0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=n))


def fit(X, y, **params):
    return StructuralBreakRegression(**params).fit(X, y)


def read(path):
    table = pd.read_csv(path)
    times = table.iloc[:, [0]]
    return times if times.dtypes.iloc[0].kind in "if" else times.apply(pd.to_datetime), table.iloc[
        :, 1
    ]


def test_the_nile_shifts_after_1898():
    table = nile.load().data
    model = fit(table[["year"]], table["volume"])
    assert model.breaks_[["time", "kind"]].to_numpy().tolist() == [[1898, "shift"]]
    assert (model.scale_, len(model.periods_)) == ("linear", 0)
    assert_allclose(model.segments_[["start_value", "end_value"]].T, [[1097.75, 849.9722]] * 2)
    assert model.notes_ == ["The fit is proven optimal for 1 break, given a flat start."]
    assert "strong evidence" in model.summary()
    table = confidence_intervals(model, table[["year"]], table["volume"], random_state=0)
    assert -420 < table.loc["level_change_1", "lower"] < table.loc["level_change_1", "upper"] < -150


def test_airline_passengers_grow_in_percent_with_a_season(data_dir):
    model = fit(*read(data_dir / "airline.csv"))
    assert (model.scale_, model.periods_.tolist()) == ("log", [12])
    assert model.segments_["slope"].iloc[-1] > 0


def test_the_forest_is_felled_in_2004(data_dir):
    model = fit(*read(data_dir / "harvest_ndvi.csv"))
    assert model.periods_.tolist() == [1]
    assert model.breaks_["time"].between(2004.5, 2004.9).any()
    assert model.n_breakpoints_ <= 4


def test_weekly_co2_with_gaps_has_a_yearly_season():
    series = co2.load_pandas().data["co2"].dropna()
    assert fit(series.index.to_frame(), series).periods_ == pytest.approx([52.18], abs=0.01)


@pytest.mark.parametrize(
    ("kind", "level", "slope"), [("bend", 0, 0.3), ("shift", 5, 0), ("both", 6, -0.2)]
)
@pytest.mark.parametrize("steepness", [0, 1000])
def test_a_clear_break_gets_its_kind_date_and_size(kind, level, slope, steepness):
    y = steepness * T + (level + slope * (T - 60)) * (T > 60) + noise()
    (row,) = fit(X, y).breaks_.itertuples()
    assert (row.kind, row.known) == (kind, False)
    assert row.time == pytest.approx(60, abs=3 if kind == "bend" else 0)
    assert row.level_change == pytest.approx(level, abs=1)
    assert row.slope_change == pytest.approx(slope, abs=0.03)


NULLS = {
    "independent": lambda seed: noise(seed),
    "AR(0.8)": lambda seed: noise(seed, rho=0.8),
    "t(3)": lambda seed: np.random.default_rng(seed).standard_t(3, 150),
    "growth and season": lambda seed: np.exp(
        T / 60 + 0.2 * np.sin(np.pi * T / 6) + noise(seed) / 20
    ),
}


@pytest.mark.parametrize("name", NULLS)
def test_noise_seldom_gets_a_break(name):
    assert sum(fit(X, NULLS[name](seed)).n_breakpoints_ > 0 for seed in range(20)) <= 2


def test_a_clean_step_is_exact_and_flat():
    model = fit(X[:35], np.where(T[:35] > 21, 1100, 500))
    assert model.breaks_.to_numpy().tolist() == [[21, "shift", pytest.approx(600), 0, False]]
    assert model.segments_["slope"].tolist() == [0, 0]
    assert_allclose(model.segments_[["start_value", "end_value"]], [[500, 500], [1100, 1100]])
    assert "stays at 1,100" in model.summary(n_resamples=0)


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("outliers", ["auto", None])
def test_a_change_in_the_last_few_points_is_too_early_to_tell(count, outliers):
    y = 100 + 0.3 * T + noise() - 15 * (150 - count <= T)
    model = fit(X, y, outliers=outliers, n_breakpoints="auto" if outliers else 0)
    assert model.n_breakpoints_ == 0
    assert model.outliers_.tolist() == (T[-count:].tolist() if outliers else [])
    assert "far below the trend" in model.summary(n_resamples=0)
    assert "too early to tell" in model.summary(n_resamples=0)


def test_a_change_that_has_lasted_a_segment_is_a_break():
    model = fit(X, 100 + 0.3 * T + noise() - 15 * (T >= 145))
    assert (model.breakpoints_.tolist(), len(model.outliers_)) == ([144], 0)


def test_a_dip_in_the_last_year_leaves_the_growth_rate():
    years = np.arange(2000, 2021)
    y = 100 * 1.012 ** (years - 2000) * (1 + 0.005 * noise(n=21)) * np.where(years == 2020, 0.84, 1)
    model = fit(years[:, None], y, scale="log")
    assert model.outliers_.tolist() == [2020]
    assert 100 * np.expm1(model.segments_["slope"].item()) == pytest.approx(1.2, abs=0.06)


def test_spikes_are_named_and_leave_the_break_alone():
    y = 4.0 * (T > 80) + noise()
    y[[0, 30, 31, 82, 120]] += [15, -12, -14, 20, 9]
    model = fit(MONTHS, y)
    assert model.outliers_.equals(
        pd.DatetimeIndex(MONTHS["month"][[0, 30, 31, 82, 120]], name=None)
    )
    assert model.breakpoints_.tolist() == [MONTHS["month"][80]]
    assert not model.optimal_
    assert "outliers: 2000-01, 2002-07, 2002-08, 2006-11, 2010-01." in model.summary(n_resamples=0)


@pytest.mark.parametrize("dated", [True, False])
def test_two_seasons_are_found_through_gaps(dated):
    rng, t = np.random.default_rng(0), np.arange(24 * 7 * 10)
    y = 3 * np.sin(2 * np.pi * t / 24) + 2 * np.cos(2 * np.pi * t / 168) + 4 * (t > 900)
    kept = rng.random(len(t)) < 0.8
    times = pd.date_range("2021", periods=len(t), freq="h") if dated else t
    model = fit(pd.DataFrame({"t": times[kept]}), (y + rng.normal(size=len(t)))[kept])
    assert_allclose(model.periods_, [24, 168])
    assert model.breaks_["level_change"].tolist() == pytest.approx([4], abs=0.3)


def test_a_season_is_found_at_uneven_times():
    t = np.sort(np.random.default_rng(0).uniform(0, 150, 200))
    model = fit(t[:, None], 3 * np.sin(2 * np.pi * t / 12) + 0.1 * t + noise(n=200))
    assert (model.periods_.tolist(), model.n_breakpoints_) == ([12], 0)


def test_a_step_in_two_years_of_months_is_no_season():
    models = [fit(MONTHS[:24], 8.0 * (T[:24] > 11) + noise(seed, 24)) for seed in range(10)]
    assert sum(len(model.periods_) == 0 and model.n_breakpoints_ == 1 for model in models) >= 9


@pytest.mark.parametrize(("scale", "restore"), [("linear", np.asarray), ("log", np.exp)])
def test_components_add_up_to_the_fit(scale, restore):
    table = MONTHS.assign(rain=3 + noise(1))
    y = 50 + 0.2 * T + 6 * (T > 70) + 4 * np.sin(np.pi * T / 6) + 2 * table["rain"] + noise()
    model = fit(table, y, scale=scale)
    parts = model.components(table)
    assert_allclose(restore(parts.sum(axis=1)), model.predict(table))
    assert_allclose(parts["covariates"], model.covariate_coef_ * table["rain"])
    assert_allclose(
        parts["trend"].iloc[[0, -1]],
        model.segments_[["start_value", "end_value"]].to_numpy()[[0, -1], [0, 1]],
    )
    assert scale == "log" or model.covariate_coef_ == pytest.approx([2], abs=0.25)


def test_its_line_has_the_criterion_of_the_other_models():
    y = T / 10 + noise()
    ours, theirs = fit(X, y).selection_, PolygonalRegression().fit(X, y).selection_
    assert ours["criterion"][0] == pytest.approx(theirs["criterion"][0])
    assert ours["criterion"].idxmin() == 0


@settings(max_examples=10)
@given(
    st.integers(0, 10**6), st.sampled_from([1e-9, 1e12]), st.sampled_from([1e-9, 86_400 * 10**9])
)
def test_units_and_row_order_change_nothing(seed, y_unit, t_unit):
    y = np.exp(T / 80 + 0.3 * (T > 90) + 0.2 * np.sin(np.pi * T / 6) + noise(seed) / 20)
    y[40] *= 2
    expected, order = fit(X, y), np.random.default_rng(seed).permutation(150)
    model = fit(X[order] * t_unit, y[order] * y_unit)
    assert_allclose(model.predict(X * t_unit), expected.predict(X) * y_unit, rtol=1e-6)


def test_a_pickle_keeps_the_summary_and_ignores_later_changes_to_the_data():
    y = 5.0 * (T > 60) + noise()
    model = fit(MONTHS.copy(), y)
    expected = model.summary(n_resamples=39)
    y[:] = 0
    assert pickle.loads(pickle.dumps(model)).summary(n_resamples=39) == expected


@pytest.mark.parametrize(
    ("params", "match"),
    [
        ({"kinds": ["jump"]}, "kinds must list"),
        ({"kinds": []}, "kinds must list"),
        ({"scale": "log"}, "needs values above 0.*loss='poisson'"),
        ({"loss": "poisson"}, "none negative"),
        ({"loss": "binomial"}, "shares from 0 to 1"),
        ({"periods": 1}, "from two steps"),
        ({"periods": "yearly"}, "periods must be"),
        ({"min_segment": 200}, "min_segment=200"),
        ({"events": [0]}, "not within the data"),
        ({"events": [500]}, "not within the data"),
        ({"events": [149]}, "too near an end"),
        ({"events": [20.2, 20.7]}, "no time of the data between"),
        ({"events": {20: "step"}}, "the kind 'step'"),
        ({"events": ["2020-01"]}, "events"),
    ],
)
def test_bad_input_names_its_cause(params, match):
    with pytest.raises(ValueError, match=match):
        fit(X, noise(), **params)


def test_too_few_points_name_min_segment():
    with pytest.warns(UserWarning, match="at most 1 with min_segment=4"):
        fit(X[:10], noise(n=10), n_breakpoints=3, min_segment=4)
