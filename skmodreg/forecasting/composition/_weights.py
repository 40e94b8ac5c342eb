"""From the results of a backtest to the weight of each candidate in each series."""

import numpy as np
from scipy.special import expit, logit

from ..._typing import Floats, Ints
from ._candidates import Candidates
from ._selection import MAX_RATIO, Contest, choose

_MAX_LEADERS = 8
# The standing members leave the leaders little weight, which is then better spread more thinly.
_MAX_LEADERS_IF_SHORT = 12
_LEAST_WEIGHT, _LEAST_CALENDAR_WEIGHT = 0.01, 0.05
# Over a backtest of this many observations, a standing member's weight is divided by the ratio of
# its loss to the leaders'. A longer backtest raises that ratio to a higher power.
_SPAN_OF_ONE = 60
# The odds of the calendar regression change in the same way, with the power within these bounds.
_CALENDAR_POWERS = 2, 4
# Correcting its errors doubles its cost, so the corrected one leads only if it gains this share.
_PAIR_GAIN = 0.05


def weigh(
    candidates: Candidates,
    contest: Contest,
    lengths: Ints,
    regret: Floats,
    gaps: Floats,
    n_leaders: int | None,
) -> tuple[Ints, Floats]:
    """Return the candidates that each instance uses, and their weights, as `Leaders` has them.

    The leaders by `regret` get equal weights. Then the standing members take their share of the
    whole, and last the calendar regression takes its own. `gaps` are the pooled `log_ratios`.
    """
    is_long_enough = lengths[:, None] >= [each.needs.min_history for each in candidates.models]
    merit = np.where(is_long_enough, regret, np.nan)
    if n_leaders is not None:
        choices = choose(merit, n_leaders)
        return choices, np.ones(choices.shape)
    standing = np.array(list(candidates.standing), dtype=np.int64)
    merit[:, standing] = np.nan
    if candidates.calendar is not None:
        j = candidates.calendar[0]
        merit[:, j] = np.nan
        merit[gaps[:, j + 1] > gaps[:, j] - _PAIR_GAIN, j + 1] = np.nan
    most = _MAX_LEADERS_IF_SHORT if len(standing) else _MAX_LEADERS
    choices = choose(merit, min(max(len(candidates.models) // 5, 1), most), gaps)
    equal = (choices >= 0) / np.maximum((choices >= 0).sum(axis=1, keepdims=True), 1)
    spans = np.array([contest.span(int(length)) for length in lengths])
    priors = np.array(list(candidates.standing.values())) * is_long_enough[:, standing]
    held = _standing_weights(priors, gaps[:, standing], _mean_gap(gaps, choices, equal), spans)
    choices = np.hstack([choices, np.where(held > _LEAST_WEIGHT, standing, -1)])
    weights = np.hstack([equal * (1 - held.sum(axis=1, keepdims=True)), held])
    if candidates.calendar is None:
        return choices, weights
    j, prior = candidates.calendar
    lead = _mean_gap(gaps, choices, weights) - gaps[:, j]
    share = (_calendar_weights(prior, lead, spans) * is_long_enough[:, j])[:, None]
    choices = np.hstack([np.where(share < 1, choices, -1), np.where(share > 0, j, -1)])
    return choices, np.hstack([weights * (1 - share), share])


def _mean_gap(gaps: Floats, choices: Ints, weights: Floats) -> Floats:
    return np.nansum(weights * np.take_along_axis(gaps, choices, axis=1), axis=1)


def _calendar_weights(prior: float, lead: Floats, spans: Floats) -> Floats:
    """Return the calendar regression's weights. `lead` is log(loss of the others / its loss)."""
    power = np.clip(spans / _SPAN_OF_ONE, *_CALENDAR_POWERS)
    weights = np.nan_to_num(expit(logit(prior) + power * lead))
    is_settled = np.minimum(weights, 1 - weights) < _LEAST_CALENDAR_WEIGHT
    return np.where(is_settled, weights.round(), weights)


def _standing_weights(priors: Floats, gaps: Floats, leaders: Floats, spans: Floats) -> Floats:
    """Return the weights of the members that take part whatever their rank, a row a series.

    `gaps` are their `log_ratios` and `leaders` the mean of the leaders'. Each keeps its prior
    weight unless it did worse than the leaders, and loses all of it at the cap of the ratios.
    """
    excess = np.maximum(gaps - leaders[:, None], 0.0)
    weights = priors * np.exp(-excess * spans[:, None] / _SPAN_OF_ONE)
    return np.where(gaps < 0.999 * np.log(MAX_RATIO**3), np.nan_to_num(weights), 0.0)
