"""The criterion, its search and its proofs, against dense linear algebra and brute force."""

from itertools import combinations, pairwise, product
from math import factorial, log

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from skmodreg import StructuralBreakRegression
from skmodreg._stats import NOISES, SQUARED, Noise
from skmodreg.solvers.changes import KINDS, Kind, SearchSpace, draft
from skmodreg.solvers.runtime import Budget
from skmodreg.solvers.structural import Sample

PLAIN = {"periods": None, "outliers": None, "scale": "linear", "spread": "constant"}
seeds = st.integers(0, 10**6)


def covariance(t, w, rho):
    """That of the errors, at innovations of variance 1. A short step counts as the median one."""
    steps = np.maximum(np.diff(t) / np.median(np.diff(t)), 1)
    clock = np.append(0, np.cumsum(steps))
    return rho ** np.abs(clock[:, None] - clock) / np.sqrt(np.outer(w, w)) / (1 - rho**2)


def columns_of(t, start, end, keeps_slope):
    level = [np.clip((t - start) / (end - start), 0, 1)] if end > start else []
    return level + ([] if keeps_slope else [np.maximum(t - end, 0)])


def uneven(seed, n):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.choice([0.5, 1, 1, 1, 4], n))
    y = rng.normal(size=n).cumsum() + rng.normal(size=n) + 5 * (t > rng.choice(t))
    return t, y, rng.uniform(0.2, 5, n)


@given(seeds, st.sampled_from([0.0, 0.4, 0.95]))
def test_the_noise_is_the_normal_distribution_of_its_covariance(seed, rho):
    t, y, _ = uneven(seed, 12)
    noise = Noise(rho, float(np.median(np.diff(t))), 2.5)
    dense = 2.5 * covariance(t, np.ones(12), rho)
    assert noise.log_likelihood(t, y) == pytest.approx(multivariate_normal(None, dense).logpdf(y))
    paths = noise.simulate(t, np.eye(12))
    assert_allclose(paths.T @ paths, dense, atol=1e-9)
    assert_allclose(noise.whiten(t, paths), np.sqrt(2.5) * np.eye(12), atol=1e-9)
    mean, variance = noise.forecast(t[-2], 3.0, t[-1:])
    share = dense[-1, -2] / dense[-2, -2]
    assert_allclose(
        [*mean, *variance], [3 * share, dense[-1, -1] - share * dense[-1, -2]], atol=1e-9
    )


@given(seeds, st.sampled_from([-0.3, 0.5, 0.9]), st.sampled_from(["flat", "free"]))
def test_ramps_and_covariates_get_the_coefficients_of_gls(seed, rho, slope):
    (t, y, w), rng = uneven(seed, 40), np.random.default_rng(seed)
    t = t if rho > 0 else np.arange(40.0)
    X = np.column_stack([t, rng.normal(size=40)])
    params = {"kinds": "ramp", "autocorrelation": rho, "slope": slope, "events": {t[3]: "shift"}}
    model = StructuralBreakRegression(2, **params, **PLAIN).fit(X, y, w)
    columns = [t**0, X[:, 1], *[t] * (slope == "free")]
    for row in model.changes_.itertuples():
        columns += columns_of(t, row.start, row.end, row.slope_change == 0)
    gls = sm.GLS(y, np.column_stack(columns), covariance(t, w, rho)).fit()
    assert model.changes_["kind"].tolist() == ["shift", "ramp", "ramp"]
    assert_allclose(model.predict(X), gls.fittedvalues, atol=1e-6)
    assert model.objective_ == pytest.approx(gls.ssr)
    assert not model.optimal_


@settings(max_examples=40)
@given(
    seeds,
    st.sampled_from([0.0, 0.3, 0.9]),
    st.sampled_from(["flat", "free"]),
    st.sampled_from([("bend",), ("shift",), ("both",), ("bend", "shift", "both")]),
    st.integers(1, 3),
)
def test_a_proof_at_a_given_correlation_equals_brute_force(seed, rho, slope, kinds, size):
    t, y, w = uneven(seed, 12)
    params = {"kinds": kinds, "autocorrelation": rho, "slope": slope, "min_segment": 2}
    model = StructuralBreakRegression(size, **params, **PLAIN).fit(t[:, None], y, w)
    white, least = np.linalg.inv(np.linalg.cholesky(covariance(t, w, rho))), np.inf
    for places, chosen in product(combinations(range(1, 10), size), product(kinds, repeat=size)):
        has_room = all(b - a >= 2 for a, b in pairwise(places))
        if has_room and chosen.count("both") <= (model.breaks_["kind"] == "both").sum():
            columns = [t**0, *[t] * (slope == "free")]
            for i, kind in zip(places, chosen, strict=True):
                columns += columns_of(t, t[i], t[i + (kind != "bend")], kind == "shift")
            design = white @ np.column_stack(columns)
            left = white @ y - design @ np.linalg.lstsq(design, white @ y)[0]
            least = min(least, left @ left)
    assert model.optimal_
    assert model.lower_bound_ <= least
    assert model.objective_ == pytest.approx(least, rel=1e-6)


def arrangements(n, low=1, most=3):
    """Yield every list of up to `most` changes, as (start, end, keeps the slope, penalty)."""
    yield []
    forms = [(0, False, 3.0), (1, True, 3.3), (1, False, 4.6)]
    forms += [(k, keeps, 5.6 - keeps) for k in range(2, n // 4 + 1) for keeps in (True, False)]
    for start, (steps, keeps, penalty) in product(range(low, n - 2), forms if most else []):
        if (last := start + steps * (steps > 1)) <= n - 3:
            for rest in arrangements(n, last + 2, most - 1):
                yield [(start, start + steps, keeps, penalty), *rest]


def least_criterion(y, rhos):
    """Minimise the formula of the manual over all fits with up to three changes."""
    n, t, by_width = len(y), np.arange(float(len(y))), {}
    for changes, is_flat in product(arrangements(n), (True, False)):
        columns = [
            t**0,
            *[t] * (not is_flat),
            *(c for one in changes for c in columns_of(t, *one[:3])),
        ]
        n_dates = sum(1 + (end > start + 1) for start, end, *_ in changes)
        if not changes or n - len(columns) - n_dates >= 2:
            charges = sum(p * log(n) + log(max(end - start, 1)) for start, end, _, p in changes)
            factor = n / max(n - len(columns) - n_dates / 2 - 1, 1)
            penalty = (2 - is_flat) * log(n) + factor * (charges - log(factorial(len(changes))))
            by_width.setdefault(len(columns), []).append((penalty, [*columns, y]))
    least = np.inf
    for group in by_width.values():
        penalties, tables = map(np.array, zip(*group, strict=True))
        for rho in rhos:
            white = np.linalg.inv(np.linalg.cholesky(covariance(t, t**0, rho)))
            losses = np.linalg.qr(white @ tables.mT, mode="r")[:, -1, -1] ** 2
            deviances = n * np.log(losses / n) - log(1 - rho**2) + 2.71 * (rho > 0)
            least = min(least, (deviances + penalties).min())
    return least


def reaches_brute_force(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(12, 16))
    t, y = np.arange(float(n)), rng.normal(size=n) * rng.choice([0.1, 0.4, 1])
    for start in rng.integers(1, n - 3, rng.integers(4)):
        y += rng.normal(0, 3) * columns_of(t, start, start + rng.integers(4), False)[0]
    sample = Sample(t / (n - 1), y, np.ones(n), np.empty((n, 0)), SQUARED, 1e-18)
    space = SearchSpace(("bend", "shift", "both", "ramp"), np.zeros(n, np.int64), 2, 2)
    fit = draft(sample, space, Budget()).fit
    least = least_criterion(y, [noise.rho for noise in fit.likelihood.noises])
    assert fit.size > 3 or fit.criterion > least - 1e-6
    return fit.criterion < least + 1e-6


@pytest.mark.parametrize("count", [5, pytest.param(100, marks=pytest.mark.exhaustive)])
def test_the_search_reaches_the_criterion_of_brute_force(count):
    assert np.mean([reaches_brute_force(seed) for seed in range(count)]) >= 0.98


def test_a_new_kind_of_change_is_one_registration():
    t = np.arange(100.0)
    y = 8 * np.clip((t - 30) / 45, 0, 1) + 0.1 * np.random.default_rng(0).normal(size=100)
    KINDS.append(Kind("drift", 26, 60, True, 4.0, ("drifts up", "drifts down")))
    try:
        model = StructuralBreakRegression(kinds=("shift", "drift")).fit(t[:, None], y)
        text = model.summary(n_resamples=39)
    finally:
        KINDS.pop()
    assert model.changes_.iloc[0, :3].tolist() == [30, 75, "drift"]
    assert "the level drifts up by 8" in text


class GrowingNoise(Noise):
    trait = "whose deviation grows tenfold"

    @property
    def n_params(self):
        return super().n_params + 1

    def factors_at(self, t):
        return super().factors_at(t) * 100.0**t


def test_a_new_noise_model_is_one_registration():
    t, shocks = np.arange(100.0), np.random.default_rng(0).normal(size=100)
    X, y, steady = t[:, None], 5 * (t > 20) + shocks * 10 ** (t / 99), 5 * (t > 20) + shocks
    model = StructuralBreakRegression(**PLAIN, slope="free")
    NOISES.append(GrowingNoise)
    try:
        assert "tenfold" not in model.fit(X, steady).summary(n_resamples=39)
        text = model.fit(X, y).summary(n_resamples=39)
    finally:
        NOISES.pop()
    weighted = sm.WLS(y, np.column_stack([t**0, t, t > 20]), 100 ** (-t / 99)).fit()
    assert_allclose(model.predict(X), weighted.fittedvalues)
    assert "noise whose deviation grows tenfold" in text
    assert "no correlation, and whose deviation grows tenfold." in text
