"""Ranges of time for the breaks, and points that the polygon must pass through."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg import PolygonalRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.inference import break_test, confidence_band, confidence_intervals, loss_profile
from tests.brute_force import loss_params, polygonal_optimum, random_case

LOSSES = ["squared_error", "absolute_error", "quantile"]
RULES = [
    {},
    {"min_segment": 1},
    {"knots": "observed"},
    {"shape": "increasing"},
    {"shape": "concave", "min_segment": 1},
    {"slopes": [None, 0, None]},
]
FEW = {"n_resamples": 39, "random_state": 0}
OIL = load_oil_imports(return_X_y=True)
pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def random_places(seed, t):
    """Return ranges, points or both. Their times lie on, between and beyond those of the data."""
    rng = np.random.default_rng(seed)
    times = np.unique(t)

    def draw(count):
        on_a_time = rng.choice(times, count, replace=False)
        return np.sort(np.where(rng.random(count) < 0.3, on_a_time, rng.uniform(-1, 8, count)))

    places, kind = {}, rng.integers(3)
    if kind != 0:
        ends = np.sort(draw(4).clip(times[1], times[-2]))[rng.choice([[0, 1, 2, 3], [0, 2, 1, 3]])]
        ends = [None if rng.random() < 0.2 else end for end in ends]
        places["breakpoint_ranges"] = [tuple(ends[:2]), tuple(ends[2:])]
    if kind != 1:
        count = rng.choice([1, 1, 2, 3])
        places["through"] = list(zip(draw(count), np.sort(rng.normal(size=count)), strict=True))
    return places


def check_against_brute_force(seed):
    X, y, w = random_case(seed, 7)
    loss, rules = LOSSES[seed % 3], RULES[seed // 3 % 6] | random_places(seed, X[:, 0])
    best = polygonal_optimum(X[:, 0], y, 2, loss, w, X[:, 1:], 0.3, **rules)
    model = PolygonalRegression(2, **loss_params(loss, 0.3), **rules)
    if best == np.inf:
        with pytest.raises(ValueError, match=r"through|breakpoint_ranges"):
            model.fit(X, y, w)
        return
    model.fit(X, y, w)
    assert model.optimal_
    assert model.objective_ == pytest.approx(best, rel=1e-6, abs=1e-7)
    for time, value in rules.get("through", []):
        assert model.predict(np.eye(1, X.shape[1]) * time)[0] == pytest.approx(value, abs=1e-6)
    if model.n_breakpoints_ == 2:
        ranges = np.array(rules.get("breakpoint_ranges", [(None, None)] * 2), dtype=float)
        assert not np.any(model.breakpoints_ < ranges[:, 0] - 1e-9)
        assert not np.any(model.breakpoints_ > ranges[:, 1] + 1e-9)


@pytest.mark.parametrize("seed", range(54))
def test_equals_brute_force(seed):
    check_against_brute_force(seed)


@pytest.mark.parametrize("loss", LOSSES[:2])
@pytest.mark.parametrize("slope", [0, 0.5])
@pytest.mark.parametrize(
    "rules", [{"through": [(0, 0)]}, {"through": [(6.5, 40)]}, {"slopes": [1, None]}]
)
def test_restrictions_far_from_an_exact_line_equal_brute_force(loss, slope, rules):
    t = np.arange(1.0, 15.0)
    model = PolygonalRegression(1, loss=loss, **rules).fit(t[:, None], 5 + slope * t)
    assert model.objective_ == pytest.approx(polygonal_optimum(t, 5 + slope * t, 1, loss, **rules))


@pytest.mark.parametrize("loss", LOSSES[:2])
def test_ranges_that_do_not_bind_change_nothing_and_equal_ends_fix_a_break(loss):
    def fit(**rules):
        return PolygonalRegression(2, loss=loss, **rules).fit(*OIL).objective_

    assert fit(breakpoint_ranges=[(1900, 1981), None]) == pytest.approx(fit())
    given = fit(breakpoints=[1979.5, 1990])
    assert fit(breakpoint_ranges=[(1979.5, 1979.5), (1990, 1990)]) == pytest.approx(given)


# pwlf's random search tries breaks at which its equations are singular.
@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")
def test_is_no_worse_than_pwlf():
    pwlf = pytest.importorskip("pwlf")
    t, y = OIL[0]["year"].to_numpy(float), OIL[1].to_numpy()
    bounds = np.array([[1975.0, 1977.5], [1984.3, 1995.0]])
    peer = pwlf.PiecewiseLinFit(t, y, seed=0)
    peer.fit(3, bounds=bounds)
    ours = PolygonalRegression(breakpoint_ranges=bounds).fit(*OIL)
    assert peer.ssr * 0.999 < ours.objective_ <= peer.ssr * (1 + 1e-9)
    points = [(1975.0, 6000.0), (2010.0, 14000.0)]
    peer.fit(3, *zip(*points, strict=True))
    ours = PolygonalRegression(2, through=points).fit(*OIL)
    assert ours.objective_ <= np.sum((y - peer.predict(t)) ** 2) * (1 + 1e-9)
    peer.fit_with_breaks_force_points([1973, *ours.breakpoints_, 2004], *zip(*points, strict=True))
    assert_allclose(ours.predict(OIL[0]), peer.predict(t), rtol=1e-6)


def test_dates_give_what_numbers_give():
    dates = pd.DataFrame({"date": pd.to_datetime(OIL[0]["year"].astype(str))})
    by_date = PolygonalRegression(
        breakpoint_ranges=[(None, "1977"), (pd.Timestamp("1985"), None)], through=("1970", 4000)
    ).fit(dates, OIL[1])
    by_year = PolygonalRegression(
        breakpoint_ranges=[(None, 1977), (1985, None)], through=(1970, 4000)
    ).fit(*OIL)
    assert by_date.optimal_
    assert by_date.objective_ == pytest.approx(by_year.objective_)


def hockey_stick(n=60):
    t = np.linspace(5, 30, n)
    return t[:, None], 2 * t - 1.5 * np.maximum(t - 18, 0) + np.random.default_rng(0).normal(size=n)


@pytest.mark.parametrize("solver", ["exact", "fast"])
def test_auto_chooses_the_size_of_a_line_through_the_origin(solver):
    model = PolygonalRegression(through=(0, 0), solver=solver).fit(*hockey_stick())
    assert model.breakpoints_ == pytest.approx([18], abs=1)
    assert model.optimal_ == (solver == "exact")
    assert model.hinge_coef_[0] == model.segments_["intercept"][0] == 0
    assert model.equation().startswith(f"y = {model.hinge_coef_[1]:.6g}*t")


def test_the_standard_error_of_a_line_through_the_origin_is_the_textbooks():
    X, y = hockey_stick()
    t, model = X[:, 0], PolygonalRegression(0, through=(0, 0)).fit(X, y)
    slope = confidence_intervals(model, X, y, autocorrelation=0, **FEW).loc["slope_1"]
    assert slope["estimate"] == pytest.approx(t @ y / (t @ t))
    variance = model.objective_ / (len(t) - 1) / (t @ t)
    assert slope["standard_error"] == pytest.approx(np.sqrt(variance))
    fixed = PolygonalRegression(0, through=[(0, 0), (10, 15)]).fit(X, y)
    assert_allclose(
        confidence_intervals(fixed, X, y, **FEW).loc["slope_1"], [1.5] * 3 + [0], 0, 1e-9
    )


def test_bands_profiles_and_tests_keep_the_point():
    X, y = hockey_stick()
    model = PolygonalRegression(1, through=(10, 21)).fit(X, y)
    assert_allclose(confidence_band(model, X, y, [[10.0]], **FEW), 21)
    for time, objective in loss_profile(model, X, y, grid_resolution=4).to_numpy():
        held = PolygonalRegression(breakpoints=[time], through=(10, 21)).fit(X, y)
        assert objective == pytest.approx(held.objective_)
    assert break_test(model, X, y, autocorrelation=0, **FEW).pvalue < 0.05


def test_intervals_and_profiles_keep_to_the_ranges():
    model = PolygonalRegression(breakpoint_ranges=[(1978, 1978), (1982.5, 1983.2)]).fit(*OIL)
    table = confidence_intervals(model, *OIL, **FEW)
    assert table.loc["breakpoint_1"].tolist() == pytest.approx([1978, 1978, 1978, 0])
    assert 1982.5 - 1e-9 <= table.at["breakpoint_2", "lower"] < table.at["breakpoint_2", "upper"]
    assert table.at["breakpoint_2", "upper"] <= 1983.2 + 1e-9
    profile = loss_profile(model, *OIL, breakpoint_index=1, grid_resolution=20)
    assert len(profile) >= 20
    assert profile["breakpoint"].iloc[[0, -1]].tolist() == pytest.approx([1982.5, 1983.2])
    assert profile["objective"].min() == pytest.approx(model.objective_)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"breakpoint_ranges": (1980, 1990)}, "a pair .* for each break"),
        ({"breakpoint_ranges": [(1990, 1980)]}, "ends before it begins"),
        ({"breakpoint_ranges": [(2004, None)]}, "does not reach into the data"),
        ({"breakpoint_ranges": [(1990, 1995), (1980, 1985)]}, "in order of time"),
        ({"breakpoint_ranges": [(1980.1, 1980.2), (1980.3, 1981)]}, "min_segment=2"),
        ({"breakpoint_ranges": [(1980.1, 1980.2)], "knots": "observed"}, "no time of the data"),
        ({"breakpoint_ranges": [(1980, np.nan)]}, "breakpoint_ranges contains NaN"),
        ({"breakpoint_ranges": [None], "n_breakpoints": 2}, "contradictory"),
        ({"breakpoint_ranges": [None], "breakpoints": [1980]}, "cannot be combined"),
        ({"breakpoint_ranges": [None], "solver": "polynomial"}, "no breakpoint_ranges"),
        ({"through": 0}, "a time and a finite value"),
        ({"through": (1980, np.inf)}, "a time and a finite value"),
        ({"through": ("soon", 1)}, "through holds text"),
        ({"through": [(1980, 1), (1980, 2)]}, "two values for one time"),
        ({"through": [(1980, 2), (1990, 1)], "shape": "increasing"}, "contradicts shape"),
        ({"through": [(1980, 1), (1985, 9), (1990, 1)]}, "Give n_breakpoints"),
        ({"through": [(1980, 1), (1985, 900), (1990, 1)], "n_breakpoints": 0}, "cannot be met"),
        ({"through": [(1980, 1), (1990, 9000)], "slopes": [1, 2]}, r"cannot be met .* slopes"),
        ({"through": [(1975 + i, i * i) for i in range(12)], "n_breakpoints": 9}, "too many"),
    ],
)
def test_what_cannot_be_met_is_refused(rules, words):
    with pytest.raises(ValueError, match=words):
        PolygonalRegression(**rules).fit(*OIL)
