import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from skmodreg import BoundedGrowthTrend as Growth
from skmodreg import ContinuousSwitchingRegression as Switching
from skmodreg import ModularRegression as Modular
from skmodreg import PolygonalRegression as Polygonal
from skmodreg.inference import annual_percentage_change, confidence_intervals

BOUNDS = ["lower", "upper"]


def intervals(model, X, y, sample_weight=None, **options):
    options = {"n_resamples": 39, "random_state": 0, **options}
    model.fit(X, y, sample_weight)
    return confidence_intervals(model, X, y, sample_weight=sample_weight, **options)


def width(table):
    return table["upper"] - table["lower"]


def test_stagnant_agrees_with_segmented(data_dir):
    expected = json.loads((data_dir / "r_reference.json").read_text())["segmented"]["stagnant"]
    data = pd.read_csv(data_dir / "stagnant.csv")
    table = intervals(Polygonal(1), data[["x"]], data["y"], n_resamples=399)
    table = table.loc[["breakpoint_1", "slope_1", "slope_2"]]
    errors = np.array(expected["breakpoint_se"] + expected["slope_se"])
    assert data.duplicated().sum() == 2  # Equal rows are observations like any other.
    assert_allclose(table["standard_error"], errors, rtol=1e-5)
    ratio = width(table) / (2 * 2.064 * errors)
    assert ratio.between(0.7, 1.6).all(), ratio


@pytest.mark.parametrize(
    ("name", "curve", "places"),
    [
        ("Rat42", "logistic", {"limit": 0, "rate": 2}),
        ("Rat43", "richards", {"limit": 0, "rate": 2, "shape": 3}),
        ("Misra1a", "exponential", {"limit": 0, "rate": 1}),
        ("BoxBOD", "exponential", {"limit": 0, "rate": 1}),
        ("Misra1d", "hyperbolic", {"limit": 0, "rate": 1}),
    ],
)
def test_standard_errors_equal_nists(data_dir, name, curve, places):
    certified = json.loads((data_dir / "nist_certified.json").read_text())[name]
    data = pd.read_csv(data_dir / certified["file"])
    table = intervals(Growth(curve, baseline=0), data[["x"]], data["y"])
    expected = [certified["standard_deviations"][place] for place in places.values()]
    assert_allclose(table.loc[list(places), "standard_error"], expected, rtol=1e-6)


def test_given_breaks_give_students_intervals(bent):
    (X, y), rng = bent, np.random.default_rng(1)
    X, weights = X.assign(price=rng.normal(5, 3, 60)), rng.uniform(0.5, 2, 60)
    model = Polygonal(breakpoints=[1978, 2002])
    table = intervals(model, X, y, weights, autocorrelation=0, n_resamples=999)
    hinges = np.maximum(X[["year"]].to_numpy() - [1978, 2002], 0)
    expected = sm.WLS(y, sm.add_constant(np.column_stack([X, hinges])), weights).fit()
    found = table.loc[["slope_1", "coef_price", "slope_change_1", "slope_change_2"]]
    assert_allclose(found["estimate"], expected.params[1:])
    assert_allclose(found["standard_error"], expected.bse[1:])
    assert_allclose(width(found), np.ptp(expected.conf_int()[1:], axis=1), rtol=0.1)
    assert table.loc["breakpoint_1"].tolist() == [1978, 1978, 1978, 0]


def test_regime_coefficients_equal_least_squares():
    rng, t = np.random.default_rng(0), np.arange(60.0)
    X, late = pd.DataFrame({"t": t, "a": rng.normal(3, 1, 60), "b": rng.normal(2, 2, 60)}), t > 29
    y = 20 * late + X["a"] * (1 + late) + X["b"] + rng.normal(size=60)
    table = intervals(Switching(1, time_domain="discrete", shared_columns=["b"]), X, y)
    own = np.column_stack([np.ones(60), t, X["a"]])
    expected = sm.OLS(y, np.column_stack([own * ~late[:, None], own * late[:, None], X["b"]])).fit()
    names = [f"{name}_{i}" for i in (1, 2) for name in ("intercept", "slope", "coef_a")]
    assert_allclose(table.loc[[*names, "coef_b"], "estimate"], expected.params)
    assert_allclose(table.loc[[*names, "coef_b"], "standard_error"], expected.bse)
    assert table.loc["breakpoint_1", BOUNDS].tolist() == [29, 29]
    assert intervals(Switching(1), X, y).loc["breakpoint_1", BOUNDS].tolist() == [29, 30]


def test_clear_jump_ignores_refits_at_rejected_times(data_dir):
    # Some refits read the Nile's one drop as two falling lines with a late jump up between them.
    data = pd.read_csv(data_dir / "nile.csv")
    table = intervals(Switching(1), data[["year"]], data["flow"], n_resamples=399)
    t, late = data["year"] - 1898, data["year"] > 1898
    known = sm.OLS(data["flow"], np.column_stack([np.ones(100), t, late, t * late])).fit()
    assert_allclose(table.loc["jump_1", BOUNDS], known.conf_int().iloc[2], atol=known.bse.iloc[2])
    assert table.loc["breakpoint_1", BOUNDS].between(1895, 1902).all()


@pytest.mark.parametrize(
    "model",
    [
        Polygonal(),
        Polygonal(2, loss="quantile", quantile=0.3),
        Polygonal(2, knots="observed"),
        Polygonal(2, solver="fast"),
        Polygonal(2, solver="polynomial"),
        Polygonal(slopes=[1, None, 1]),
        Modular(2, loss="squared_error"),
    ],
    ids=repr,
)
def test_clear_bends_get_narrow_intervals_about_the_truth(model, bent):
    table = intervals(model, *bent)
    assert (width(table.filter(like="slope", axis=0)) < 0.6).all()
    assert_allclose(table["estimate"].filter(regex=r"slope_\d"), model.segments_["slope"])
    assert_allclose(table["estimate"].filter(like="change"), np.diff(model.segments_["slope"]))
    assert_allclose(table.filter(like="break", axis=0)[BOUNDS], [[1978] * 2, [2002] * 2], atol=3)


@pytest.mark.filterwarnings("ignore:.*no curve suits them")  # as two of the growth curves do not
@pytest.mark.parametrize(
    "model",
    [
        Polygonal(0),
        Polygonal(1, shape="increasing"),
        Modular(0),
        Modular(1, extrapolation="formula"),
        Switching(0),
        Switching(2, degree=2),
        Switching(1, degree=0, transition=3, min_duration=[8, 6]),
        Switching(1, solver="gradient", init=[1990]),
        Growth("exponential"),
        Growth("logistic", limit=30),
    ],
    ids=repr,
)
def test_any_settings_give_every_estimated_parameter_a_width(model, bent):
    table = intervals(model, *bent)
    given = ["limit"] if getattr(model, "limit", None) else []
    if isinstance(model, Growth) and model.params_["baseline"] == 0:
        given.append("baseline")
    if getattr(model, "transition", 0):  # A jump of 10 deviations has only one date.
        table = table.drop("breakpoint_1")
    assert table.index[~(width(table) > 0)].tolist() == sorted(given)
    # Where there is a classical standard error, the width is of its order.
    ratio = (width(table) / (4 * table["standard_error"])).drop(given).dropna()
    assert (ratio > 0.4).all(), ratio


def test_coverage_at_thirty_points():
    rng, t, covered = np.random.default_rng(0), np.arange(30.0), []
    truth = pd.Series({"breakpoint_1": 12.4, "slope_1": 0.0, "slope_2": 0.6})
    for seed in range(60):
        y = 0.6 * np.maximum(t - 12.4, 0) + rng.normal(size=30)
        table = intervals(
            Polygonal(1), t[:, None], y, coverage=0.8, n_resamples=19, random_state=seed
        )
        covered.append(truth.between(*table.loc[truth.index, BOUNDS].T.to_numpy()))
    assert 0.72 < np.mean(covered) < 0.9


def test_autocorrelation_widens_the_intervals():
    t = np.arange(200.0)
    y = 0.3 * np.abs(t - 90) + lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=200))
    found = [
        width(intervals(Polygonal(1), t[:, None], y, autocorrelation=rho, n_resamples=99))
        for rho in ("auto", 0)
    ]
    assert (found[0] / found[1]).between(1.5, 4).all()


def test_gross_outlier_hardly_widens_a_robust_fit():
    t = np.arange(60.0)
    y = np.abs(t - 25) + np.random.default_rng(0).normal(size=60)
    clean, spoiled = (
        intervals(Modular(), t[:, None], y + size * (t == 40), n_resamples=199) for size in (0, 1e4)
    )
    assert (width(spoiled) < 2 * width(clean)).all()


@pytest.mark.parametrize("model", [Polygonal(1), Modular(1), Switching(1)], ids=repr)
def test_break_in_noise_gets_a_wide_interval(model):
    rng, t = np.random.default_rng(0), np.arange(50.0)[:, None]
    widths = [width(intervals(model, t, rng.normal(size=50)))["breakpoint_1"] for _ in range(5)]
    assert np.median(widths) > 35


@pytest.mark.filterwarnings("ignore:limit_ is NaN")
@pytest.mark.parametrize("sign", [1, -1])
def test_undetermined_limit_is_open_on_its_far_side(sign):
    t = np.arange(40.0)
    y = sign * (np.exp(t / 10) + np.random.default_rng(0).normal(size=40))
    table = intervals(Growth("logistic"), t[:, None], y)
    near, far = sorted(sign * table.loc["limit", BOUNDS])
    assert np.isnan(table.loc["limit", "estimate"])
    assert np.abs(y).max() < near < far == np.inf
    assert table.loc["inflection", "upper"] == np.inf


def test_limit_allows_for_the_choice_of_curve():
    t = np.arange(25.0)
    y = 100 / (1 + np.exp((13 - t) / 4)) + np.random.default_rng(0).normal(0, 2, 25)
    model = Growth("logistic", baseline=0)
    known = intervals(model, t[:, None], y, n_resamples=399, autocorrelation=0)
    chosen = intervals(Growth(), t[:, None], y, n_resamples=99, autocorrelation=0)
    for limit in known.loc["limit", BOUNDS]:  # near F(1, 22) at 5%, which is 4.30
        held = Growth("logistic", baseline=0, limit=limit).fit(t[:, None], y)
        assert 22 * (held.objective_ / model.objective_ - 1) == pytest.approx(4.3, abs=1)
    assert width(chosen)["limit"] > 1.3 * width(known)["limit"]


@pytest.mark.parametrize("model", [Polygonal(), Modular(), Growth("exponential")], ids=repr)
def test_exact_data_give_points(model):
    t = np.arange(20.0)
    y = 5 - 4 * np.exp(-t / 5) if isinstance(model, Growth) else np.abs(t - 7.5)
    assert_allclose(width(intervals(model, t[:, None], y)), 0, atol=1e-6)


@pytest.mark.parametrize("zone", [None, "Europe/Kyiv"])
def test_dates_stay_dates_and_units_change_nothing(bent, zone):
    X, y = bent
    dates = pd.DataFrame({"date": pd.date_range("1960", periods=60, freq="YS", tz=zone)})
    plain, dated = (
        intervals(Polygonal(2), X, y),
        intervals(Polygonal(2), dates[::-1], 1e9 * y[::-1]),
    )
    for date, year in zip(dated.iloc[0, :3], plain.iloc[0, :3], strict=True):
        assert str(date.tz) == str(dates["date"].dt.tz)
        assert date.year + date.day_of_year / 365 == pytest.approx(year, abs=0.01)
    assert_allclose(dated.iloc[2:].astype(float), 1e9 * plain.iloc[2:], rtol=1e-6)


def test_weights_are_precisions_and_zero_leaves_a_row_out(bent):
    (X, y), weights = bent, np.random.default_rng(0).integers(0, 3, 60)
    kept = weights > 0
    expected = intervals(Polygonal(2), X[kept], y[kept], weights[kept])
    assert_frame_equal(intervals(Polygonal(2), X, y, 10 * weights), expected)


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_same_result_for_any_n_jobs(bent, backend):
    expected = intervals(Polygonal(2), *bent)
    with parallel_config(backend):
        assert_frame_equal(intervals(Polygonal(2), *bent, n_jobs=2), expected, check_exact=True)
    assert not intervals(Polygonal(2), *bent, random_state=1).equals(expected)


def test_model_is_untouched_and_progress_is_on_request(bent, capsys):
    model = Polygonal().fit(*bent)
    before = pickle.dumps(model)
    confidence_intervals(model, *bent, n_resamples=39, random_state=np.random.default_rng(0))
    assert capsys.readouterr() == ("", "")
    confidence_intervals(model, *bent, n_resamples=39, verbose=True)
    assert "39/39" in capsys.readouterr().err
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    "options",
    [
        {"coverage": 95},
        {"n_resamples": 38},
        {"n_resamples": 99.5},
        {"autocorrelation": 1},
        {"autocorrelation": True},
        {"autocorrelation": "ar1"},
        {"n_jobs": 0},
        {"sample_weight": np.arange(1, 61)},
    ],
)
def test_bad_options_are_named(bent, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        confidence_intervals(Polygonal(2).fit(*bent), *bent, **options)


def test_bad_models_and_data(bent):
    X, y = bent
    with pytest.raises(NotFittedError):
        confidence_intervals(Polygonal(), X, y)
    with pytest.raises(TypeError, match="got LinearRegression"):
        confidence_intervals(LinearRegression().fit(X, y), X, y)
    for other in (2 * y, y[::-1]):
        with pytest.raises(ValueError, match="fitted to"):
            confidence_intervals(Polygonal(2).fit(X, y), X, other)
    with pytest.raises(ValueError, match="4 parameters for 4"):
        intervals(Polygonal(1), X[:4], np.array([0, 1, 1, 0]))


@pytest.mark.parametrize("monthly", [False, True])
def test_annual_percentage_change(monthly):
    years = np.arange(241) / 12
    X = pd.DataFrame({"t": pd.date_range("2000", periods=241, freq="MS") if monthly else years})
    rate = 1.05 ** np.minimum(years, 5) * 0.98 ** np.maximum(years - 5, 0)
    y = np.log10(rate) + np.random.default_rng(0).normal(0, 0.001, 241)
    model, options = Polygonal(1).fit(X, y), {"log_base": 10, "n_resamples": 39, "random_state": 0}
    table = annual_percentage_change(model, X, y, **options)
    truth = [5, -2, 100 * (rate[-1] ** (1 / 20) - 1)]
    assert table.index.tolist() == ["segment_1", "segment_2", "average"]
    assert_allclose(table[["estimate", *BOUNDS]].T, [truth] * 3, atol=0.1)
    assert (width(table) > 0).all()
    between = ("2000", "2010") if monthly else (0, 10)
    average = annual_percentage_change(model, X, y, between=between, **options).loc["average"]
    assert average["estimate"] == pytest.approx(100 * (np.sqrt(1.05 * 0.98) - 1), abs=0.02)
    assert average["end"] == X["t"][120]
    with pytest.raises(ValueError, match="between"):
        annual_percentage_change(model, X, y, between=between[::-1])
    with pytest.raises(ValueError, match="logarithms"):
        annual_percentage_change(model.fit(X, 1e4 * rate), X, 1e4 * rate)


def test_an_error_that_the_rows_of_a_time_share_widens_the_slopes_interval_alone():
    rng, t = np.random.default_rng(0), np.repeat(np.arange(40.0), 12)
    X = np.column_stack([t, rng.normal(size=len(t))])
    y = X @ [0.1, 2.0] + rng.normal(size=40)[t.astype(int)] + rng.normal(size=len(t))
    table = confidence_intervals(Polygonal(0).fit(X, y), X, y, n_resamples=399, random_state=0)
    clustered = sm.OLS(y, sm.add_constant(X)).fit(cov_type="cluster", cov_kwds={"groups": t})
    widths = np.ptp(table[BOUNDS].to_numpy(), axis=1)
    assert_allclose(widths, np.ptp(clustered.conf_int()[1:], axis=1), rtol=0.35)
    assert widths[0] > 2 * 3.92 * table["standard_error"].iloc[0]
