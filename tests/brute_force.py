"""Optima by enumeration, with SciPy's general solvers. Shares no code with the package."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog, minimize


def least_loss(design, y, w, loss, quantile=0.5, positive=(), equal=(), targets=()):
    """Minimise the loss of design @ theta, with positive @ theta >= 0, equal @ theta = targets."""
    n, d = design.shape
    positive, equal = np.reshape(positive, (-1, d)), np.reshape(equal, (-1, d))
    targets = np.asarray(targets, dtype=float)
    if loss != "squared_error":
        up, down = (1, 1) if loss == "absolute_error" else (quantile, 1 - quantile)
        result = linprog(
            np.concatenate([np.zeros(d), up * w, down * w]),
            A_ub=np.pad(-positive, ((0, 0), (0, 2 * n))),
            b_ub=np.zeros(len(positive)),
            A_eq=np.vstack(
                [np.hstack([design, np.eye(n), -np.eye(n)]), np.pad(equal, ((0, 0), (0, 2 * n)))]
            ),
            b_eq=np.concatenate([y, targets]),
            bounds=[(None, None)] * d + [(0, None)] * (2 * n),
        )
        return result.fun if result.success else np.inf
    constraints = [
        {"type": "ineq", "fun": lambda x: positive @ x, "jac": lambda x: positive},
        {"type": "eq", "fun": lambda x: equal @ x - targets, "jac": lambda x: equal},
    ]
    result = minimize(
        lambda x: w @ (y - design @ x) ** 2,
        np.zeros(d),
        jac=lambda x: -2 * design.T @ (w * (y - design @ x)),
        constraints=constraints,
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 500},
    )
    violation = np.concatenate([-positive @ result.x, np.abs(equal @ result.x - targets), [0]])
    return result.fun if violation.max() < 1e-8 else np.inf


def modular_optimum(t, y, n_layers, loss, w=None, covariates=None, quantile=0.5, min_segment=0):
    """Try every way in which the layers can change sign, and every sign before a modulus."""
    w = np.ones(len(t)) if w is None else w
    covariates = np.empty((len(t), 0)) if covariates is None else covariates
    times, index = np.unique(t, return_inverse=True)
    times = times - times.mean()
    best = np.inf
    for signs in _sign_patterns(len(times), n_layers):
        changes = np.abs(np.diff(signs, axis=1)).sum(axis=0) / 2
        lengths = np.diff([0, *(np.flatnonzero(changes) + 1), len(times)])
        if min_segment and (changes.max() > 1 or lengths.min() < min_segment):
            continue
        for outer in (1, -1):
            modulus, positive = np.zeros((len(times), 2 * n_layers + 2 + covariates.shape[1])), []
            for k, sign in enumerate(signs):
                modulus[:, 2 * k], modulus[:, 2 * k + 1] = 1, times
                modulus = modulus * sign[:, None]
                positive.append(modulus.copy())
            design = outer * modulus[index]
            design[:, 2 * n_layers :] = np.column_stack([np.ones(len(t)), times[index], covariates])
            best = min(best, least_loss(design, y, w, loss, quantile, positive))
    return best


def _sign_patterns(n, n_layers):
    """Between two sign changes of the layers below it, a layer is a line: one change at most."""
    patterns = [np.ones((0, n))]
    for layer in range(n_layers):
        grown = []
        for below in patterns:
            edges = np.flatnonzero(np.abs(np.diff(below, axis=1)).sum(axis=0)) + 1
            choices = [
                [
                    side * np.where(np.arange(length) < cut, -1, 1)
                    for cut in range(length)
                    for side in ((1, -1) if layer else (1,))
                ]
                for length in np.diff([0, *edges, n])
            ]
            grown += [np.vstack([below, np.concatenate(parts)]) for parts in product(*choices)]
        patterns = grown
    return patterns


def polygonal_optimum(t, y, n_breaks, loss, w=None, covariates=None, quantile=0.5, **rules):
    """Try every division into at most n_breaks + 1 segments, and every way they can meet."""
    w = np.ones(len(t)) if w is None else w
    covariates = np.empty((len(t), 0)) if covariates is None else covariates
    times, index = np.unique(t, return_inverse=True)
    center = times.mean()
    times = times - center
    ranges, points = rules.get("breakpoint_ranges"), rules.get("through") or []
    points = [(time - center, value) for time, value in points]
    slopes, shape = rules.get("slopes"), rules.get("shape") or ()
    direction = ("increasing" in shape) - ("decreasing" in shape)
    curvature = ("convex" in shape) - ("concave" in shape)
    observed, best = rules.get("knots") == "observed", np.inf
    for k in [n_breaks] if slopes or ranges else range(n_breaks + 1):
        unit = np.eye(2 * k + 2 + covariates.shape[1])
        level, slope = unit[0 : 2 * k + 2 : 2], unit[1 : 2 * k + 2 : 2]
        for cuts in combinations(range(1, len(times)), k):
            if np.diff([0, *cuts, len(times)]).min() < rules.get("min_segment", 2):
                continue
            segment = np.searchsorted(cuts, index, side="right")
            design = level[segment] + times[index, None] * slope[segment]
            design[:, 2 * k + 2 :] = covariates
            signs = product([curvature] if curvature and not observed else [-1, 1], repeat=k)
            places = _places(times, cuts, ranges, center, points)
            for ways, (spans, owners) in product(signs, places):
                free = [j for j in range(k + 1) if not slopes or slopes[j] is None]
                positive = [*(direction * slope[free]), *(curvature * np.diff(slope, axis=0))]
                fixed = [(slope[j], s) for j, s in enumerate(slopes or []) if s is not None]
                for j, (at, value) in zip(owners, points, strict=True):
                    fixed.append((level[j] + at * slope[j], value))
                ends = [span[way > 0] for span, way in zip(spans, ways, strict=True)]
                if observed and not all(np.isclose(times, end).any() for end in ends):
                    continue
                for j, (span, way) in enumerate(zip(spans, ways, strict=True)):
                    jumps = [
                        level[j + 1] - level[j] + at * (slope[j + 1] - slope[j]) for at in span
                    ]
                    if observed:
                        fixed.append((jumps[way > 0], 0.0))
                    else:
                        positive += [-way * jumps[0], way * jumps[1]]
                equal, targets = [row for row, _ in fixed], [value for _, value in fixed]
                best = min(best, least_loss(design, y, w, loss, quantile, positive, equal, targets))
    return best


def _places(times, cuts, ranges, center, points):
    """Yield the span left for each break, for each choice of the segment that each point is on."""
    for owners in product(range(len(cuts) + 1), repeat=len(points)):
        spans = []
        for j, cut in enumerate(cuts):
            lows, highs = [times[cut - 1]], [times[cut]]
            low, high = (ranges and ranges[j]) or (None, None)
            lows += [] if low is None else [low - center]
            highs += [] if high is None else [high - center]
            for owner, (at, _) in zip(owners, points, strict=True):
                (lows if owner <= j else highs).append(at)
                lows += [times[1]] if at < times[0] else []
                highs += [times[-2]] if at > times[-1] else []
            spans.append((max(lows), min(highs)))
        if all(low <= high + 1e-12 for low, high in spans):
            yield spans, owners


def random_case(seed, n_times):
    """Return X, y and weights, with ties, repeated times, weights and a covariate by turns."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.choice(3 * n_times, n_times, replace=False)) / 3.0
    if rng.random() < 0.5:
        t = rng.permutation(np.concatenate([t, rng.choice(t, 3)]))
    y = rng.normal(size=len(t)) + rng.integers(2) * np.abs(t - t.mean())
    y = np.round(y) if rng.random() < 0.5 else y
    covariates = rng.integers(-2, 3, (len(t), int(rng.random() < 0.4)))
    w = rng.choice([0.5, 1.0, 3.0], len(t)) if rng.random() < 0.5 else np.ones(len(t))
    return np.column_stack([t, covariates]), y, w


def loss_params(loss, quantile):
    """Return an estimator's parameters for a loss, with the quantile only where it has effect."""
    return {"loss": loss, "quantile": quantile} if loss == "quantile" else {"loss": loss}
