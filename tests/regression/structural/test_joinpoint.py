"""Joinpoint's conventions, against exhaustive search and its own sample."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner
from numpy.testing import assert_allclose

from skmodreg import StructuralBreakRegression
from skmodreg.cli import main
from skmodreg.inference import break_pvalues, confidence_intervals


def hinges(t, bends):
    return np.column_stack([t**0, t, *(np.maximum(t - bend, 0) for bend in bends)])


def placements(n, size):
    """Yield the joinpoints that leave 2 values between them, and 2 to either end."""
    every = combinations(range(2, n - 2), size)
    return (bends for bends in every if np.all(np.diff(bends) > 2))


def squares(design, y, w):
    root = np.sqrt(w)
    return np.sum((root * (y - design @ np.linalg.lstsq(design * root[:, None], y * root)[0])) ** 2)


def by_the_help_pages(t, y, w, size, name):
    sse, bends = min((squares(hinges(t, one), y, w), one) for one in placements(len(t), size))
    edges, shares = [-1, *bends, len(t)], [0.0]
    for first, bend, last in zip(edges, edges[1:], edges[2:], strict=False):
        own = (t > first) & (t <= last)
        line, bent = (squares(hinges(t[own], one), y[own], w[own]) for one in ([], [bend]))
        shares.append(1 - bent / line)
    weight = {"bic": 0, "bic3": 1, "wbic": max(shares)}[name]
    return np.log(sse / len(t)) + ((2 + weight) * size + 2) * np.log(len(t)) / len(t), bends


def changes(tmp_path, table, flags):
    table.to_csv(path := tmp_path / "rates.csv", index=False)
    result = CliRunner().invoke(main, ["changes", str(path), *flags.split(), "--json"])
    return json.loads(result.stdout) if result.exit_code == 0 else result.stderr


@pytest.mark.parametrize("name", ["wbic", "bic", "bic3"])
@pytest.mark.parametrize("seed", range(4))
def test_the_criteria_are_those_of_an_exhaustive_search(name, seed):
    rng, t = np.random.default_rng(seed), np.arange(18.0)
    y, w = rng.normal(size=18).cumsum() / 10, rng.uniform(50, 200, 18)
    model = StructuralBreakRegression(criterion=name, scale="log", outliers=None, periods=None)
    model.fit(t[:, None], np.exp(y), w)
    scores, bends = zip(*(by_the_help_pages(t, y, w, size, name) for size in range(4)), strict=True)
    assert_allclose(model.selection_["criterion"], scores)
    assert model.breakpoints_.tolist() == list(bends[np.argmin(scores)])
    assert model.optimal_


@pytest.mark.parametrize("seed", range(3))
def test_the_joinpoints_of_counts_keep_the_least_counts(seed):
    t = np.arange(13.0)
    y = np.random.default_rng(seed).poisson(np.exp(4 + 0.5 * np.maximum(t - 10, 0)))
    model = StructuralBreakRegression(2, criterion="bic", loss="poisson", outliers=None)
    fits = [sm.GLM(y, hinges(t, one), sm.families.Poisson()).fit() for one in placements(13, 2)]
    assert model.fit(t[:, None], y).objective_ == pytest.approx(min(one.deviance for one in fits))
    assert (model.breakpoints_[-1], model.optimal_) == (10, True)


@pytest.mark.parametrize(("n", "most"), [(6, 0), (7, 1), (11, 1), (12, 2), (36, 6), (60, 7)])
def test_the_cap_follows_the_length(n, most):
    y = np.random.default_rng(0).normal(size=n)
    model = StructuralBreakRegression(criterion="wbic", outliers=None, periods=None)
    assert len(model.fit(np.arange(n)[:, None], y).selection_) == most + 1
    assert len(model.set_params(max_breakpoints=1).fit(np.arange(n)[:, None], y).selection_) == 2


@pytest.mark.parametrize(
    ("sex", "name", "years"),
    [
        (0, "bic3", [1985, 1995, 1998]),
        (2, "bic3", [1985, 1995, 1998]),
        (1, "bic", [1985, 1991, 1995, 1998]),
        (1, "bic3", [1985, 1991, 1995, 1998]),
    ],
)
def test_the_sample_of_the_program(data_dir, sex, name, years):
    table = pd.read_csv(data_dir / "joinpoint_sample.csv").query(f"sex == {sex}")
    X, y, w = table[["year"]], table["rate"], (table["rate"] / table["se"]) ** 2
    model = StructuralBreakRegression(criterion=name, scale="log").fit(X, y, w)
    assert model.breakpoints_.tolist() == years
    pvalues = break_pvalues(model, X, y, sample_weight=w, n_resamples=399, random_state=0)
    assert np.sort(pvalues)[2] <= 0.003


def test_the_slope_of_warming_is_that_of_its_span(data_dir):
    table = pd.read_csv(data_dir / "global_temp_noaa.csv").query("year >= 1970")
    X, y = table[["year"]], table["anomaly_c"]
    model = StructuralBreakRegression(1, criterion="wbic", scale="linear").fit(X, y)
    row = confidence_intervals(model, X, y, n_resamples=199, random_state=0).loc["slope_1"]
    assert model.breakpoints_.tolist() == [2011]
    assert_allclose(row[["lower", "upper"]], [0.0145, 0.0192], atol=0.001)  # R's segmented.


def test_a_joinpoint_may_leave_two_years(tmp_path):
    years = np.arange(2000, 2023)
    link = -0.02 * (years - 2000) + 0.06 * np.maximum(years - 2020, 0)
    rates = 55 * np.exp(link + np.random.default_rng(0).normal(0, 0.003, 23))
    table = pd.DataFrame({"year": years, "rate": rates})
    answer = changes(tmp_path, table, "--joinpoint --breaks 1 --resamples 0")
    assert answer["breakpoints"] == [2020]
    assert answer["segments"][1]["percent_change"] == pytest.approx(4.1, abs=0.3)
    assert changes(tmp_path, table, "--joinpoint --breaks 1 --correlated")["breakpoints"] == [2019]


def test_a_jump_is_dated_by_its_first_year(tmp_path):
    years = np.arange(1992, 2007)
    table = pd.DataFrame({"year": years, "rate": 1.01 ** (years - 1900) * 0.9 ** (years > 1998)})
    answer = changes(tmp_path, table, "--joinpoint --breaks 0 --event 1999:shift")
    assert answer["breaks"][0]["ratio"] == pytest.approx(0.9)


def test_rates_per_100000(tmp_path):
    cases = np.random.default_rng(0).poisson(400, 15)
    table = pd.DataFrame({"year": np.arange(2000, 2015), "cases": cases, "people": 2e6})
    flags = "--joinpoint --value cases --exposure people --resamples 0"
    plain, rated = (changes(tmp_path, table, flags + more) for more in ("", " --per 100000"))
    assert np.exp(rated["segments"][0]["start_value"]) == pytest.approx(20, rel=0.1)
    assert rated["objective"] == pytest.approx(plain["objective"])
    assert "cases / 100,000 people" in rated["summary"][0]


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        ("--per 100000", "--per needs --exposure"),
        ("--criterion bic --correlated", "--correlated does not go with --criterion bic"),
        ("--criterion bic --kinds shift", "does not go with --kinds shift"),
        ("--criterion bic --flat", "does not go with --flat"),
    ],
)
def test_flags_that_conflict(tmp_path, flags, fault):
    table = pd.DataFrame({"year": np.arange(2000, 2015), "rate": np.arange(15) ** 2})
    assert fault in changes(tmp_path, table, flags)
