"""What can be proven of changes that a likelihood chose."""

import math

import numpy as np

from ..._typing import Ints
from ..chain import BOTH, KIND, PENALTY, SHIFT, START, prove
from ..runtime import Budget
from ..structural import COVARIATES, OUTLIERS, Rules, count_proof, less_rounding
from ._criterion import TIE
from ._kinds import KINDS
from ._likelihood import Fit
from ._regression import Regression, time_errors, whitened_loss
from ._space import changes_of, is_ramp

#: The work, in rough nanoseconds, that a proof gets where the number of breaks was chosen: under
#: the squared loss, for counts, and where it could at best hold given other estimates.
_WORK, _COUNT_WORK, _CONDITIONAL_WORK = 2e8, 1e9, 1e7


def proven(fit: Fit, budget: Budget) -> tuple[Fit, tuple[str, ...] | None]:
    """Return the best fit of this size, and what its proof takes as given; None without a proof.

    Its rivals have as many breaks, and no more of both kinds. Ramps have no exact search, so they
    are covered as rivals only where two bends can stand for them.
    """
    likelihood, given = fit.likelihood, _estimated_apart(fit)
    sample, noise = likelihood.sample, likelihood.filters[fit.noise_index]
    loss = whitened_loss(fit.regression, noise)
    if loss <= sample.floor:  # Nothing beats an exact fit.
        return fit, () if likelihood.kept.all() else (OUTLIERS,)
    if fit.size or budget.expired:
        kinds = likelihood.space.kinds
        needs_ramps = fit.size > 1 and "ramp" in kinds and "bend" not in kinds
        is_open = needs_ramps or is_ramp(fit.changes).any()
        rival = None if is_open else _best_rival(fit, loss, bool(given), budget)
        if rival is None:
            return fit, None
        found = likelihood.fit(
            changes_of(rival, likelihood.space.known), fit.regression.is_flat, fit
        )
        if (
            not np.array_equal(found.changes, fit.changes)
            and abs(found.criterion - fit.criterion) > TIE
        ):
            # The criterion charges a shift more than a bend, which the rivals' loss does not.
            is_worse = likelihood.space.size is None and found.criterion > fit.criterion + TIE
            is_admitted = len(likelihood.space.admitted(found.changes)) == len(found.changes)
            if is_worse or not is_admitted or found.noise_index != fit.noise_index:
                return fit, None
            if len(found.regression.coef) and not sample.is_count:
                return found, None
            fit = found
    return fit, given


def lower_bound(fit: Fit, converged: Regression, given: tuple[str, ...] | None) -> float:
    """Return the bound that a proof puts on the loss, once the coefficients have converged."""
    if given is None or not set(given) <= {OUTLIERS}:
        return 0.0
    loss = whitened_loss(converged, fit.likelihood.filters[fit.noise_index])
    return less_rounding(loss, converged.sample)


def _estimated_apart(fit: Fit) -> tuple[str, ...]:
    """Name the estimates that the exact search holds fixed."""
    likelihood, noise, space = fit.likelihood, fit.noise, fit.likelihood.space
    has_covariates = len(fit.regression.coef) > 0 and not likelihood.sample.is_count
    facts = {
        OUTLIERS: not likelihood.kept.all(),
        COVARIATES: has_covariates and fit.size > 0,
        "a flat start": fit.regression.is_flat and space.slope == "auto",
        "the correlation": noise.rho != 0 and (space.rho is None or likelihood.sample.is_count),
        "the changes of spread": len(noise.edges) > 0,
        f"noise {noise.trait}": bool(noise.trait),
        "the errors that rows share": noise.within < 1,
    }
    return tuple(name for name, is_so in facts.items() if is_so)


def _best_rival(fit: Fit, loss: float, is_conditional: bool, budget: Budget) -> Ints | None:
    """Return the code of the break after each time in the best rival; None if that is not found."""
    likelihood, space, regression = fit.likelihood, fit.likelihood.space, fit.regression
    codes = tuple(code for code in range(1, BOTH + 1) if KINDS[code - 1].name in space.kinds)
    rules, marks = Rules(codes, space.min_segment, space.known), space.known.copy()
    marks[fit.changes[:, START]] = fit.changes[:, KIND] + 1
    charges = likelihood.kinds[:, PENALTY]
    both_penalty = fit.price * (charges[BOTH - 1] - charges[SHIFT - 1]) * (len(codes) > 1)
    work = (
        _CONDITIONAL_WORK
        if is_conditional
        else _COUNT_WORK
        if fit.likelihood.sample.is_count
        else _WORK
    )
    work = work if space.size is None else math.inf
    if likelihood.sample.is_count:
        if regression.is_flat or not fit.noise.is_plain:
            return None
        proof = count_proof(likelihood.sample, rules, marks, both_penalty, budget, work)
    else:
        vacant, cutoffs = rules.vacancies(space.known), np.full(fit.size + 1, -np.inf)
        vacant[: space.end_segment - 1] = vacant[-space.end_segment :] = False
        n_both = np.count_nonzero((marks == BOTH) & (space.known == 0))
        scatter = time_errors(regression.sample, regression.link)[1]
        cutoffs[-1] = loss - scatter + both_penalty * n_both
        points = regression.net.points(likelihood.filters[fit.noise_index])
        places = space.known, vacant, space.min_segment, rules.penalties(both_penalty)
        proof = prove(points, regression.is_flat, *places, cutoffs, budget, work)
    return proof.marks.get(fit.size) if proof.is_complete else None
