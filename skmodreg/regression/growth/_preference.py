"""Which curves "auto" tries, and which it prefers while the data do not clearly object.

A handicap is added to a fit's criterion. On that scale 2 is the least evidence that is worth a
mention, and 6 is strong evidence (Kass and Raftery, 1995).
"""

from dataclasses import replace

import numpy as np

from ..._core import TrainingData
from ..._stats import Complexity, Criterion
from ...solvers.growth import CURVES, S_CURVES, GrowthFit, Ranked, variance_inflation

SOME_EVIDENCE, STRONG_EVIDENCE = 2.0, 6.0
#: A dilution series has at least this many positive doses, which span at least this ratio.
_LEAST_DOSES, _LEAST_DOSE_RATIO = 4, 30.0
#: A trial without replicates has at most this many amounts. With more, it is a time series.
_MOST_AMOUNTS = 12


def curves_to_try(data: TrainingData) -> list[str]:
    """Return the curves that make sense for these times. A constant is tested, not ranked."""
    suits = {"log_logistic": _is_dilution_series(data), "quadratic_plateau": _is_trial(data)}
    return [name for name in CURVES if suits.get(name, name != "constant")]


def prefer_standard(
    ranking: list[Ranked], data: TrainingData, criterion: Criterion
) -> list[Ranked]:
    """Give each fit its handicap, and rank them again.

    A criterion overstates the evidence where few degrees of freedom are left, and where errors
    are correlated. The handicaps grow by the same factors.
    """
    if len(ranking) == 1:
        return ranking
    best, inflation = ranking[0].fit, 1.0
    if not best.coef.size and best.loss > max(criterion.floor, 1e-12 * criterion.n):
        errors = np.sqrt(data.w) * (data.y - best.curve(data.t))
        inflation = variance_inflation(data.groups.pool(errors))
    by_curve = _curve_handicaps(data) if len({r.fit.model.name for r in ranking}) > 1 else {}

    def handicapped(ranked: Ranked) -> Ranked:
        fit = ranked.fit
        handicap = by_curve.get(fit.model.name, 0.0)
        if _starts_below_zero(fit, data):
            handicap += STRONG_EVIDENCE
        left = criterion.degrees_of_freedom(Complexity(fit.model.n_params + len(fit.coef)))
        return replace(ranked, handicap=handicap * inflation * criterion.n / max(left, 1.0))

    return Ranked.in_order([handicapped(ranked) for ranked in ranking], len(data.y))


def _curve_handicaps(data: TrainingData) -> dict[str, float]:
    """The exponential, the hyperbola and the logistic have none; on doses, the log-logistic."""
    handicaps = dict.fromkeys(["softsign", "algebraic", "arctan", "richards"], STRONG_EVIDENCE)
    handicaps["gompertz"] = SOME_EVIDENCE
    handicaps["quadratic_plateau"] = SOME_EVIDENCE if _is_replicated(data) else STRONG_EVIDENCE
    if _is_dilution_series(data):
        # The hyperbola is the log-logistic curve of rate 1, but has no ED50 among its parameters.
        handicaps["logistic"] = handicaps["exponential"] = SOME_EVIDENCE
        handicaps["hyperbolic"] = STRONG_EVIDENCE
    return handicaps


def _starts_below_zero(fit: GrowthFit, data: TrainingData) -> bool:
    """Tell whether an S-curve has estimated a negative baseline for data that never are."""
    if fit.model.name not in S_CURVES or fit.model.baseline is not None or fit.coef.size:
        return False
    zero = -data.scaling.y_center / data.scaling.y_scale
    return bool(fit.curve.baseline < zero <= data.y.min() + data.resolution)


def _is_dilution_series(data: TrainingData) -> bool:
    """Tell whether the times are amounts that are more evenly spaced in their logs."""
    axis = data.scaling.axis
    doses = data.distinct_t[data.distinct_t > axis.origin] - axis.origin
    if axis.unit is not None or axis.origin > 0 or len(doses) < _LEAST_DOSES:
        return False
    steps, log_steps = np.diff(doses), np.diff(np.log(doses))
    is_geometric = log_steps.std() * steps.mean() < steps.std() * log_steps.mean()
    return bool(is_geometric and doses[-1] >= _LEAST_DOSE_RATIO * doses[0])


def _is_trial(data: TrainingData) -> bool:
    """Tell whether the times are the amounts of a trial: few or replicated, and one of them 0."""
    axis = data.scaling.axis
    starts_at_zero = axis.unit is None and axis.first == 0
    return starts_at_zero and (data.n_times <= _MOST_AMOUNTS or _is_replicated(data))


def _is_replicated(data: TrainingData) -> bool:
    return len(data.y) >= 2 * data.n_times
