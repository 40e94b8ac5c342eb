"""The fitted attributes of a structural model, in the user's units."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core import Scaling, frame, segment_table, selection_table
from ..._stats import Trial
from ..._typing import Floats
from ...solvers.chain import END, HOLD, KIND, KNOWN, START
from ...solvers.changes import KINDS
from ._fit import KIND_NAMES, StructuralFit
from ._trend import StructuralTrend


def fitted_attributes(trend: StructuralTrend) -> dict[str, Any]:
    """Return them by name. ``objective_`` comes last, since it marks a model as fitted."""
    fit, data, scaling = trend.fit, trend.problem.data, trend.data.scaling
    solution, segments, objective = fit.solution, fit.segments, trend.objective
    times, edges = data.user_times(segments.breaks), np.array([0.0, *segments.breaks, data.t[-1]])
    ends = trend_at(fit, scaling, edges[1:])
    starts = ends - trend.slopes * np.diff(edges) * scaling.axis.span
    breaks = {
        "time": times.copy(),
        "kind": np.array([KIND_NAMES[kind] for kind in segments.kinds], dtype=object),
        "level_change": segments.level_changes * scaling.y_scale,
        "slope_change": segments.slope_changes * scaling.slope_unit,
        "known": segments.known.copy(),
    }
    bound = solution.lower_bound * trend.loss_unit
    if bound and trend.sample.is_count:
        bound += _of_pooling(trend)
    elif not bound and solution.given == ():  # The fit is exact, but for the scatter within times.
        bound = max(objective - trend.sample.floor * trend.loss_unit, 0.0)
    coef = fit.split_coef(data.covariates.shape[1])[0]
    attributes = {
        "changes_": change_table(trend),
        "breaks_": frame(breaks),
        "breakpoints_": times,
        "n_breakpoints_": int(np.count_nonzero(~segments.known)),
        "segments_": segment_table(data, edges, starts, ends, trend.slopes),
        "periods_": fit.season.periods.copy(),
        "scale_": fit.scale.name,
        "outliers_": data.user_times(data.distinct_t[~solution.kept]),
        "covariate_coef_": scaling.unscale_covariates(coef)[0],
        "autocorrelation_": solution.autocorrelation,
        "spread_changes_": spread_table(trend),
        "dispersion_": trend.dispersion,
        "optimal_": solution.given == (),
        "lower_bound_": min(bound, objective),
    }
    if trend.space.size is None:
        attributes["selection_"] = _selection(trend, attributes)
    return attributes | {"objective_": objective}


def change_table(trend: StructuralTrend) -> pd.DataFrame:
    """Build ``changes_``, in which the two bends of a ramp are one row."""
    segments, changes, scaling = trend.fit.segments, trend.changes, trend.data.scaling
    starts, ends = trend.sample.times[changes[:, START]], trend.sample.times[changes[:, END]]
    is_ramp = np.isin(trend.firsts, [i for i, _ in segments.ramps])
    first = np.array(trend.firsts, dtype=np.int64)
    turn = segments.slope_changes[first]
    level = np.where(is_ramp, turn * (ends - starts), segments.level_changes[first])
    slope = turn + is_ramp * segments.slope_changes[first + is_ramp]
    return frame(
        {
            "start": trend.data.user_times(starts),
            "end": trend.data.user_times(ends),
            "kind": np.array([KINDS[kind].name for kind in changes[:, KIND]], dtype=object),
            "level_change": level * scaling.y_scale,
            "slope_change": slope * scaling.slope_unit,
            "known": changes[:, HOLD] == KNOWN,
        }
    )


def spread_table(trend: StructuralTrend) -> pd.DataFrame:
    """Build ``spread_changes_``."""
    edges = trend.fit.solution.noise.edges
    sizes = trend.deviations if len(edges) else np.empty(0)
    times = trend.problem.data.user_times(edges)
    return frame({"time": times, "before": sizes[:-1].copy(), "after": sizes[1:].copy()})


def zero_covariates(scaling: Scaling) -> Floats:
    """Return the scaled covariates of a row whose covariates are 0."""
    return scaling.scale_covariates(np.zeros(len(scaling.covariate_names)))


def trend_at(fit: StructuralFit, scaling: Scaling, t: Floats) -> Floats:
    """Return the trend on the scale of the fit, with the covariates at 0."""
    zeros = zero_covariates(scaling)
    effect = zeros @ fit.split_coef(len(zeros))[0]
    return fit.scale.center + fit.scale.spread * (fit.segments(t) + effect)


def _of_pooling(trend: StructuralTrend) -> float:
    """Return by how much the deviance of the user's rows passes that of their pooled counts."""
    if not trend.sample.is_count or len(trend.data.y) == len(trend.problem.data.y):
        return 0.0
    return trend.objective - trend.loss.value(trend.data.y, trend.fitted, trend.data.w)


def _selection(trend: StructuralTrend, chosen: dict[str, Any]) -> pd.DataFrame:
    """Build ``selection_``, with the criterion in the units of y as the other models have it."""
    data, fit, pooling = trend.problem.data, trend.fit, _of_pooling(trend)
    offset = pooling + 2 * len(data.y) * np.log(fit.scale.spread)
    if trend.sample.is_count:
        offset += len(trend.data.y)
    elif fit.scale.name == "log":
        offset += 2 * np.log(data.values).sum()
    if trend.problem.params.criterion != "auto":  # Joinpoint's are per value, on the fit's scale.
        offset = np.log(trend.loss_unit)
    trials = []
    for size, loss, criterion in fit.solution.trials.tolist():
        is_chosen = size == chosen["n_breakpoints_"]
        proof = is_chosen * chosen["lower_bound_"], is_chosen and chosen["optimal_"]
        objective = loss * trend.loss_unit + pooling
        trials.append(Trial(int(size), None, objective, criterion + offset, *proof))
    return selection_table("n_breakpoints", trials, 1.0)
