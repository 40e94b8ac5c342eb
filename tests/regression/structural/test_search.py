"""The searches against brute force, statsmodels and R."""

import json
from itertools import combinations, pairwise, product
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from skmodreg import StructuralBreakRegression

ALL = ("bend", "shift", "both")
PLAIN = {"periods": None, "outliers": None}
FAMILIES = {"poisson": sm.families.Poisson(), "binomial": sm.families.Binomial()}
seeds = st.integers(0, 10**6)
kinds = st.sampled_from([("bend",), ("shift",), ("both",), ("bend", "shift"), ALL])


def design(t, breaks, covariates):
    hinges = [np.maximum(t - at, 0) for at, kind in breaks if kind != "shift"]
    steps = [1.0 * (t > at) for at, kind in breaks if kind != "bend"]
    return np.column_stack([np.ones_like(t), t, *hinges, *steps, covariates])


def squares(columns, y, w):
    root = np.sqrt(w)
    residuals = y - columns @ np.linalg.lstsq(columns * root[:, None], y * root)[0]
    return w @ residuals**2


def brute_force(model, X, y, w, loss, known=()):
    """Return the least loss with the model's number of breaks, and no more of both kinds."""
    t, times, gap = X[:, 0], np.unique(X[:, 0]), model.min_segment
    found = model.breaks_[~model.breaks_["known"]]
    fixed = [int(times.searchsorted(at)) for at, _ in known]
    least = np.inf
    for places in combinations(range(gap - 1, len(times) - gap), len(found)):
        if any(b - a < gap for a, b in pairwise(sorted([*places, *fixed]))):
            continue
        for chosen in product(model.kinds, repeat=len(found)):
            if chosen.count("both") <= (found["kind"] == "both").sum():
                breaks = [*zip(times[list(places)], chosen, strict=True), *known]
                least = min(least, loss(design(t, breaks, X[:, 1:]), y, w))
    return least


def hostile(seed, n=12):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.lognormal(0, 1.5, n))
    t = np.sort(np.append(t, rng.choice(t, rng.integers(4))))
    y = rng.standard_t(2, len(t)).cumsum() + rng.choice([0, 1e4]) * (t > t[n // 2])
    return t[:, None], y, rng.uniform(0.2, 5, len(t))


@settings(max_examples=60)
@given(seeds, kinds, st.integers(1, 3), st.integers(1, 3))
def test_least_squares_equals_brute_force(seed, kinds, size, min_segment):
    X, y, w = hostile(seed)
    model = StructuralBreakRegression(
        size, kinds=kinds, min_segment=min_segment, scale="linear", **PLAIN
    )
    model.fit(X, y, w)
    assert model.optimal_
    assert model.objective_ == pytest.approx(
        brute_force(model, X, y, w, squares), rel=1e-6, abs=1e-9
    )
    assert model.lower_bound_ == pytest.approx(model.objective_, rel=1e-6, abs=1e-9)
    assert model.objective_ == pytest.approx(w @ (y - model.predict(X)) ** 2, rel=1e-6, abs=1e-9)


@given(seeds, kinds, st.sampled_from(ALL))
def test_beside_an_event_it_equals_brute_force(seed, kinds, kind):
    X, y, w = hostile(seed, 14)
    before, first = np.unique(X)[5:7]
    params = {"kinds": kinds, "events": {first: kind}, "min_segment": 2, "scale": "linear"}
    model = StructuralBreakRegression(2, **params, **PLAIN).fit(X, y, w)
    assert model.optimal_
    assert model.breaks_.query("known")[["time", "kind"]].to_numpy().tolist() == [[before, kind]]
    assert model.objective_ == pytest.approx(
        brute_force(model, X, y, w, squares, [(before, kind)]), rel=1e-6
    )


@given(seeds, kinds, st.integers(1, 3))
def test_with_covariates_a_proof_is_claimed_only_where_it_holds(seed, kinds, size):
    X, y, w = hostile(seed, 13)
    X = np.column_stack([X, np.random.default_rng(seed).normal(size=len(y)).cumsum()])
    model = StructuralBreakRegression(size, kinds=kinds, min_segment=2, scale="linear", **PLAIN)
    least = brute_force(model.fit(X, y, w), X, y, w, squares)
    assert model.optimal_ == (size <= 2)
    assert model.lower_bound_ <= least * (1 + 1e-6) <= model.objective_ * (1 + 2e-6)
    if size == 3:
        assert "given the covariates' effects" in model.summary(n_resamples=0)
    else:
        assert model.objective_ == pytest.approx(least, rel=1e-6)


def counted(seed, loss, n=11):
    rng, t = np.random.default_rng(seed), np.arange(float(n))
    link, w = 0.4 * rng.normal(size=n).cumsum(), rng.integers(40, 400, n).astype(float)
    if loss == "poisson":
        return t[:, None], rng.poisson(w * np.exp(link - 1)) / w, w
    return t[:, None], rng.binomial(w.astype(int), 1 / (1 + np.exp(-link))) / w, w


@settings(max_examples=12)
@given(
    seeds,
    st.sampled_from(list(FAMILIES)),
    st.sampled_from([("bend",), ("shift",), ALL]),
    st.booleans(),
)
def test_counts_equal_brute_force_over_statsmodels(seed, loss, kinds, has_covariate):
    X, y, w = counted(seed, loss)
    X = np.column_stack([X, np.cos(X**2)]) if has_covariate else X

    def deviance(columns, y, w):
        return sm.GLM(y, columns, FAMILIES[loss], var_weights=w).fit().deviance

    size = 2 if len(kinds) > 1 else 3
    model = StructuralBreakRegression(size, kinds=kinds, loss=loss, min_segment=2, **PLAIN)
    assert model.fit(X, y, w).optimal_
    assert model.objective_ == pytest.approx(
        brute_force(model, X, y, w, deviance), rel=1e-6, abs=1e-5
    )


@pytest.mark.parametrize("loss", FAMILIES)
def test_at_given_breaks_counts_equal_statsmodels(loss):
    X, y, w = (
        np.concatenate(pair)
        for pair in zip(counted(0, loss, 30), counted(1, loss, 30), strict=True)
    )
    X = np.column_stack([X, np.cos(np.arange(60) ** 2)])
    model = StructuralBreakRegression(0, events={10: "both", 20: "bend"}, loss=loss, **PLAIN).fit(
        X, y, w
    )
    columns = design(X[:, 0], [(9, "both"), (19, "bend")], X[:, 1:])
    glm = sm.GLM(y, columns, FAMILIES[loss], var_weights=w).fit(scale="X2")
    assert_allclose(model.predict(X), glm.fittedvalues, rtol=1e-6)
    assert_allclose(model.breaks_["slope_change"], glm.params[2:4], rtol=1e-5)
    assert_allclose(model.breaks_["level_change"], [glm.params[4], 0], rtol=1e-5)
    assert_allclose(model.covariate_coef_, glm.params[5:], rtol=1e-5)
    assert (model.objective_, model.dispersion_) == pytest.approx((glm.deviance, glm.scale))


def test_sparse_counts_with_empty_stretches_are_proven_no_worse_than_any_fit():
    t = np.arange(24.0)
    for seed in range(4):
        y = np.random.default_rng(seed).poisson(np.where(t < 9, 0.02, 1.5)).astype(float)
        fits = [
            StructuralBreakRegression(
                0, events=dict.fromkeys(pair, "bend"), loss="poisson", **PLAIN
            )
            for pair in combinations(range(3, 22), 2)
            if pair[1] - pair[0] >= 3
        ]
        model = StructuralBreakRegression(2, kinds="bend", loss="poisson", **PLAIN).fit(
            t[:, None], y
        )
        assert model.optimal_
        assert model.objective_ == pytest.approx(
            min(fit.fit(t[:, None], y).objective_ for fit in fits), abs=1e-4
        )


def test_a_long_series_has_no_cap_on_its_breaks_and_keeps_a_brief_pulse():
    t = np.arange(12_000)
    starts = np.sort(
        np.random.default_rng(0).choice(np.arange(200, 11_000, 200), 25, replace=False)
    )
    y = 5.0 * (np.searchsorted(starts, t, "right") % 2) + 6.0 * (abs(t - 11_505) <= 5)
    y += np.random.default_rng(1).normal(size=len(t))
    model = StructuralBreakRegression(periods=None).fit(t[:, None], y)
    assert_allclose(model.breakpoints_, [*(starts - 1), 11_499, 11_510], atol=2)
    assert not model.optimal_
    assert "local search" in model.summary(n_resamples=0)


def test_the_time_limit_gives_a_fit_and_a_warning():
    y = np.random.default_rng(0).normal(size=3000).cumsum()
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        model = StructuralBreakRegression(20, time_limit=1e-3).fit(np.arange(3000)[:, None], y)
    assert np.isfinite(model.predict([[5]])).all()


@pytest.mark.parametrize("case", json.loads(Path(__file__).with_name("segmented.json").read_text()))
def test_no_greater_deviance_than_segmented(case):
    """Its bends lie between the times, so they are moved to the best of the times around them."""
    t, y, w = np.arange(40.0), np.array(case["counts"]) / 200, np.full(40, 200.0)
    params = {"loss": case["loss"], "min_segment": 1, **PLAIN}

    def deviance(breaks):
        columns = design(t, [(at, "bend") for at in set(breaks)], np.empty((40, 0)))
        return sm.GLM(y, columns, FAMILIES[case["loss"]], var_weights=w).fit().deviance

    assert deviance(case["breaks"]) == pytest.approx(case["deviance"], rel=1e-3)
    on_times = min(map(deviance, product(*({np.floor(at), np.ceil(at)} for at in case["breaks"]))))
    bends = StructuralBreakRegression(len(case["breaks"]), kinds="bend", **params)
    assert bends.fit(t[:, None], y, w).objective_ <= on_times + 1e-6
    # A break of both kinds includes every bend in its gap, so that fit must beat segmented's own.
    both = bends.set_params(kinds="both").fit(t[:, None], y, w)
    assert both.objective_ <= case["deviance"] + 1e-6
