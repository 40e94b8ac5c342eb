"""Proofs and bounds on hostile series, against a brute force that uses NumPy alone."""

import warnings
from itertools import combinations, pairwise, product

import numpy as np
import pytest

from skmodreg import StructuralBreakRegression

LOSSES = ["squared_error", "poisson", "binomial"]
KINDS = [("bend",), ("shift",), ("both",), ("bend", "shift"), ("bend", "shift", "both")]
#: Where it is wider than a double, the brute force gains digits on the product.
Wide = np.longdouble


def draw_times(rng, n):
    steps = [np.ones(n), rng.lognormal(0, 1.5, n), np.ones(n)][form := rng.integers(3)]
    if form == 2:
        steps[rng.integers(1, n)] = 10 ** rng.uniform(2, 6)
    return np.cumsum(steps)


def draw_values(rng, loss, n):
    """Return y and its weights: with spikes, runs of 0 or 1, and weights from 1 to a million."""
    w = np.round([np.ones(n), rng.uniform(1, 50, n), 10 ** rng.uniform(0, 6, n)][rng.integers(3)])
    link = rng.choice([0.1, 0.5, 2.0]) * rng.normal(size=n).cumsum().clip(-4, 4) + rng.normal(0, 2)
    spikes = rng.random(n) < rng.choice([0, 0.15])
    if loss == "squared_error":
        return link + rng.normal(size=n) / np.sqrt(w) + spikes * 10 ** rng.uniform(1, 4), w
    if loss == "poisson":
        y = rng.poisson(w * np.exp(link.clip(-9, 4) + spikes * rng.uniform(2, 8))) / w
    else:
        y = rng.binomial(w.astype(int), 1 / (1 + np.exp(-link))) / w
        y[spikes] = rng.integers(2, size=spikes.sum())
    if rng.random() < 0.3:
        y[slice(*np.sort(rng.integers(n + 1, size=2)))] = loss == "binomial" and rng.integers(2)
    return y, w


def draw(seed):
    rng, loss = np.random.default_rng(seed), LOSSES[seed % 3]
    t = draw_times(rng, n := rng.integers(7, 12))
    params = {"loss": loss, "kinds": KINDS[rng.integers(5)], "min_segment": rng.integers(1, 4)}
    params |= {"periods": None, "outliers": None}
    params["n_breakpoints"] = ["auto", 0, 1, 1, 1, 2, 2, 2][rng.integers(8)]
    if params["n_breakpoints"] == 0:
        del params["kinds"]
    if loss == "squared_error":
        params["scale"] = "linear"
    if rng.random() < 0.2:
        params["events"] = {t[rng.integers(2, n - 1)]: rng.choice(KINDS[-1])}
    covariate = [rng.normal(size=n), 1.0 * (rng.permutation(n) < 2)][rng.integers(2)]
    X = np.column_stack([t, covariate] if rng.random() < 0.25 else [t])
    return StructuralBreakRegression(**params), X, *draw_values(rng, loss, n)


def designs(model, X, size, most_both):
    """Return the columns of every fit that the model's bound speaks of, padded with zeros."""
    t, gap, found = X[:, 0].astype(Wide), model.min_segment, []
    known = [(int(X[:, 0].searchsorted(at)) - 1, kind) for at, kind in (model.events or {}).items()]
    for places in combinations(range(gap - 1, len(t) - gap), size):
        if any(b - a < gap for a, b in pairwise(sorted([*places, *dict(known)]))):
            continue
        for kinds in product(model.kinds, repeat=size):
            if kinds.count("both") <= most_both:
                columns = [t**0, t - t[0], *X[:, 1:].T]
                for place, kind in [*zip(places, kinds, strict=True), *known]:
                    columns.append((kind != "shift") * np.maximum(t - t[place], 0))
                    columns.append((kind != "bend") * (t > t[place]))
                found.append(columns)
    return np.array(found, dtype=Wide)


def orthonormal(columns, w):
    """Apply Gram-Schmidt to many designs at once. A redundant column becomes 0."""
    basis = np.zeros_like(columns)
    for j in range(columns.shape[1]):
        left = columns[:, j]
        for _ in range(2):
            left = left - projection(basis[:, :j], left, w)
        norm, whole = (np.sqrt((w * v**2).sum(-1, keepdims=True)) for v in (left, columns[:, j]))
        basis[:, j] = left / np.where(norm > 1e-12 * whole, norm, np.inf)
    return basis


def projection(basis, values, w):
    return np.einsum("fj,fjn->fn", np.einsum("fjn,fn->fj", basis, w * values), basis)


def deviance(loss, y, w, link):
    def surprise(share, log_fitted):
        return share * (np.log(np.where(share > 0, share, 1)) - log_fitted)

    if loss == "squared_error":
        return (y - link) ** 2 @ w
    if loss == "poisson":
        return 2 * (surprise(y, link) - y + np.exp(np.minimum(link, 300))) @ w
    return 2 * (surprise(y, -np.logaddexp(0, -link)) + surprise(1 - y, -np.logaddexp(0, link))) @ w


def least_loss(columns, loss, y, w):
    """Return a loss that one of the designs reaches: by least squares, or by Levenberg's method."""
    wide = y.astype(Wide), w.astype(Wide)
    if loss == "squared_error":
        fitted = projection(orthonormal(columns, w), y + 0 * columns[:, 0], w)
        return float(deviance(loss, *wide, fitted).min())
    exact = orthonormal(columns, 1.0)
    basis, coef, unit = exact.astype(float), np.zeros(columns.shape[:2]), np.eye(columns.shape[1])
    damping, reached = np.ones(len(coef)), np.full(len(coef), deviance(loss, y, w, 0 * y))
    todo = np.arange(len(coef))
    for _ in range(150):
        rows = basis[todo]
        link = np.einsum("fj,fjn->fn", coef[todo], rows)
        mean = np.exp(link if loss == "poisson" else -np.logaddexp(0, -link))
        variance = w * mean * (1 if loss == "poisson" else 1 - mean)
        score, hessian = np.einsum("fjn,fn->fj", rows, w * (y - mean)), rows * variance[:, None]
        ridge = damping[todo] * np.linalg.norm(score, axis=1) + 1e-15 * variance.sum(1) + 1e-100
        hessian = hessian @ rows.transpose(0, 2, 1) + ridge[:, None, None] * unit
        trial = coef[todo] + np.linalg.solve(hessian, score[..., None])[..., 0]
        gain = reached[todo] - deviance(loss, y, w, np.einsum("fj,fjn->fn", trial, rows))
        coef[todo[gain > 0]] = trial[gain > 0]
        reached[todo] -= np.maximum(gain, 0)
        damping[todo] *= np.where(gain > 0, 0.25, 8.0)
        if not len(
            todo := todo[(np.abs(gain) > 1e-11 * (1 + reached[todo])) & (damping[todo] < 1e9)]
        ):
            break
    return float(deviance(loss, *wide, np.einsum("fj,fjn->fn", coef, exact)).min())


def constant_loss(loss, y, w):
    mean = np.clip(
        np.average(y, weights=w), *((-np.inf, np.inf) if loss == LOSSES[0] else (1e-300, None))
    )
    if loss == "binomial":
        mean = mean / max(1 - mean, 1e-300)
    return deviance(loss, y, w, np.full(len(y), mean if loss == LOSSES[0] else np.log(mean)))


def check(seed):
    """Return whether the fit claims a proof, and a list of what is false."""
    model, X, y, w = draw(seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*n_breakpoints", UserWarning)  # Too few times for it.
        model.fit(X, y, w)
    n_both = np.count_nonzero(model.breaks_.query("~known")["kind"] == "both")
    least = least_loss(designs(model, X, model.n_breakpoints_, n_both), model.loss, y, w)
    constant, parts = constant_loss(model.loss, y, w), model.components(X).to_numpy().sum(axis=1)
    slack = 1e-15 * constant if model.loss == "squared_error" else 1e-6
    own = deviance(model.loss, y.astype(Wide), w, parts.astype(Wide))
    claims = {
        "a bound above a loss that is reached": model.lower_bound_ <= least + 1e-9 * slack,
        "a loss above a constant's": model.objective_ <= constant * (1 + 1e-9) + slack,
        "an objective that is not the fit's": abs(own - model.objective_) <= 1e-6 * own + slack,
        "a false proof": not model.optimal_ or model.objective_ <= least * (1 + 1e-6) + slack,
        "a proof that misses its bound": not model.optimal_
        or model.objective_ <= model.lower_bound_ * (1 + 1e-6) + slack,
    }
    numbers = f"{model.lower_bound_}, {model.objective_}, {least}"
    # Under "auto", a proof often holds only given a flat start or the correlation.
    is_proven = model.optimal_ or model.n_breakpoints == "auto"
    return is_proven, [f"{seed}: {what}: {numbers}" for what, ok in claims.items() if not ok]


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(k, marks=pytest.mark.exhaustive) for k in range(300, 3000, 300))]
)
def test_no_proof_or_bound_is_false(first):
    proofs, faults = zip(*map(check, range(first, first + 300)), strict=True)
    assert not [fault for some in faults for fault in some]
    assert np.mean(proofs) > 0.98


@pytest.mark.parametrize("seed", range(60))
def test_a_spike_in_a_longer_series_does_not_pass_for_correlated_noise(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(float(rng.integers(12, 45)))
    y, at = rng.poisson(rng.uniform(1, 20), len(t)) * 1.0, rng.integers(2, len(t) - 2)
    y[at] = np.round(10 ** rng.uniform(2, 6.5))
    model = StructuralBreakRegression(loss="poisson", events={t[at]: ["shift", "bend"][seed % 2]})
    assert model.fit(t[:, None], y).objective_ <= constant_loss("poisson", y, np.ones(len(t)))
