"""Switching problems on which cross-products lose their digits, with references that do not."""

import warnings
from functools import cache
from itertools import combinations, pairwise

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skmodreg import ContinuousSwitchingRegression


def ill_conditioned_case(seed):
    """Return t, y and a model: jumps that dwarf the noise, or a high degree on uneven times."""
    rng = np.random.default_rng(seed)
    degree, size = int(rng.choice([0, 1, 1, 2, 3, 5, 5])), int(rng.integers(1, 4))
    n = (size + 1) * (degree + 1) + int(rng.integers(2, 7))
    t = np.cumsum(10 ** (rng.choice([0, 1, 2, 4]) * rng.random(n)))
    jumps = (t[:, None] > rng.choice(t, 2)) @ rng.normal(size=2)
    y = rng.normal(size=n) + 10 ** rng.choice([0, 2, 4, 5, 6, 7, 8]) * jumps
    domain = "continuous" if size < 3 and rng.random() < 0.3 else "discrete"
    shortest = degree + 1 + int(rng.random() < 0.3 and n > (size + 1) * (degree + 2))
    model = ContinuousSwitchingRegression(
        size, degree=degree, time_domain=domain, min_segment=shortest, time_limit=1
    )
    return t, y, model


def residual_squares(columns, y, w):
    """Least squares by repeated Gram-Schmidt, in extended precision."""
    basis = []
    for column in [*columns, y]:
        left = column * np.sqrt(w)
        for _ in range(3):
            left = left - sum((left @ unit) * unit for unit in basis)
        if column is not y and left @ left > 1e-34 * (w @ column**2):
            basis.append(left / np.sqrt(left @ left))
    return float(left @ left)


def least_loss_at_samples(t, y, model):
    """Return the least loss with switches at samples. In discrete time that is the optimum."""
    t, y, continuous = np.longdouble(t), np.longdouble(y), model.time_domain == "continuous"

    @cache
    def loss(start, stop):
        times, values = t[start : stop + continuous], y[start : stop + continuous]
        x = (times - times.mean()) / (np.ptp(times) or 1)
        *columns, values = [x**p for p in range(model.degree + 1)] + [values - values.mean()]
        if not continuous:
            return residual_squares(columns, values, np.ones_like(x))
        shares = 0.5 + np.array([[-1], [1]]) / np.sqrt(np.longdouble(12))  # Gauss's rule
        *columns, values = ((c[:-1] + shares * np.diff(c)).ravel() for c in [*columns, values])
        return residual_squares(columns, values, np.tile(np.diff(times) / 2, 2))

    n, m = len(t) - continuous, model.min_segment
    return min(
        sum(loss(*regime) for regime in pairwise([0, *cuts, n]))
        for cuts in combinations(range(m, n - m + 1), model.n_breakpoints)
        if all(b - a >= m for a, b in pairwise(cuts))
    )


def verdict(seed):
    """Return "proven", "withheld", "false proof" or "false bound"."""
    t, y, model = ill_conditioned_case(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(t[:, None], y)
    least = least_loss_at_samples(t, y, model)
    # A loss below this is an exact fit, at the precision of the input.
    slack = 2e-6 * least + 1e-19 * np.var(y) * (
        np.ptp(t) if model.time_domain[0] == "c" else len(t)
    )
    if model.optimal_ and model.objective_ > least + slack:
        return "false proof"
    if model.lower_bound_ > least + slack:
        return "false bound"
    return "proven" if model.optimal_ else "withheld"
