"""compare_trends: on Joinpoint's sample, and on simulated groups."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmodreg import PanelBreakRegression as Panel
from skmodreg import PolygonalRegression, StructuralBreakRegression
from skmodreg.inference import compare_trends
from tests.panels import noise, parallel_trends

T = np.arange(40.0)[:, None]
QUICK = {"n_resamples": 39, "random_state": 0}


def test_joinpoints_sample(data_dir):
    table = pd.read_csv(data_dir / "joinpoint_sample.csv").query("sex > 0")
    model = Panel(3, group_column="sex", kinds="bend", scale="log")
    data = model, table[["sex", "year"]], table["rate"]
    weights = (table["rate"] / table["se"]) ** 2
    options = {"sample_weight": weights, "random_state": 0}
    assert compare_trends(*data, n_resamples=199, **options).loc["parallel", "pvalue"] <= 0.05
    row = compare_trends(*data, autocorrelation=0, **options).loc["parallel"]
    assert_allclose(row[["loss", "separate_loss"]].astype(float), [203.83, 71.50], atol=0.0051)
    assert row["pvalue"] <= 0.006


@pytest.mark.parametrize(
    ("count", "bounds"),
    [(12, (0, 0.17)), pytest.param(150, (0.02, 0.08), marks=pytest.mark.exhaustive)],
)
def test_parallel_trends_are_seldom_rejected(count, bounds):
    model, rejected = Panel(periods=None, scale="linear"), []
    for seed in range(count):
        y = parallel_trends(np.random.default_rng(seed), rho=0.5 * (seed % 2))
        table = compare_trends(model, T, y, n_resamples=39, random_state=seed)
        rejected.append(table.loc["parallel", "pvalue"] <= 0.05)
    assert bounds[0] <= np.mean(rejected) <= bounds[1]


@pytest.mark.parametrize("shapes", [[0.5, -0.5], [0.0, 1.0]])
def test_bends_that_cancel_or_that_one_group_lacks_are_not_parallel(shapes):
    y = np.abs(T - 19.5) * shapes + noise(np.random.default_rng(0), 40, 2)
    row = compare_trends(Panel(scale="linear", periods=None), T, y, **QUICK).loc["parallel"]
    assert (row["pvalue"], row["n_breakpoints"]) == (0.025, 1)


def test_differences_are_those_of_the_groups_own_lines():
    y = pd.DataFrame(np.exp(T * [0.01, 0.03, 0.01] + noise(np.random.default_rng(0), 40, 3) / 20))
    y.iloc[:10, 1] = np.nan
    table = compare_trends(Panel(0, scale="log", periods=None), T, y, **QUICK)
    slopes = np.array(
        [np.polyfit(one.dropna().index, np.log(one.dropna()), 1)[0] for _, one in y.items()]
    )
    rows = table.loc[["average[1]", "average[2]"]]
    assert_allclose(rows["slope"], slopes[1:] - slopes[0], atol=1e-9)
    assert_allclose(
        rows["percent_change"], 100 * (np.exp(slopes[1:]) - np.exp(slopes[0])), atol=1e-7
    )
    assert (rows["slope_lower"] > 0).tolist() == [True, False]
    assert rows["start"].tolist() == [10, 10]
    assert table.loc["parallel", "pvalue"] == 1 / 40


def test_levels_and_seasons_of_their_own_leave_trends_parallel():
    months = pd.date_range("2020", periods=40, freq="MS")
    y = parallel_trends(np.random.default_rng(0)) + np.sin(T * np.pi / 6) * [3, -6]
    X = pd.DataFrame({"month": months.repeat(2), "shop": ["a", "b"] * 40})
    model = StructuralBreakRegression(periods=12)
    pvalues = compare_trends(model, X, y.ravel(), group_column="shop", **QUICK)["pvalue"]
    assert pvalues["parallel"] > 0.05 >= pvalues["identical"]


def test_proportional_counts_are_parallel():
    counts = np.random.default_rng(0).poisson(np.exp(T / 40 + [0, 3]))
    pvalues = compare_trends(Panel(loss="poisson"), T, counts, **QUICK)["pvalue"]
    assert pvalues["parallel"] > 0.05 >= pvalues["identical"]


def test_bad_input_is_refused_with_its_cause():
    y = parallel_trends(np.random.default_rng(0))
    for values, options, cause in [
        (y[:, 0], {}, "Name the groups"),
        (y[:, :1], {}, "takes 2 to"),
        (np.where((T > 0) & [False, True], np.nan, y), {}, "has 1 time"),
        (y, {"between": (10, 50)}, "that all groups cover"),
    ]:
        with pytest.raises(ValueError, match=cause):
            compare_trends(Panel(), T, values, **options, **QUICK)
    with pytest.raises(TypeError, match="model must be"):
        compare_trends(PolygonalRegression(), T, y)
