"""The cautions with which the summary of a structural model ends."""

import numpy as np

from ..._core import Message, Parameter, Wording, counted, note_counts
from ..._stats import Deviance
from ...solvers.structural import Verdict, jumps
from ._problem import StructuralProblem, Variant
from ._trend import StructuralTrend

_MAX_JUMPS, _MAX_RUNS = 5, 3
#: The noise of one part of a series is worth a note from this many times that of the others.
_UNEVEN = 3.0


def write_notes(
    problem: StructuralProblem, variant: Variant, verdict: Verdict, trend: StructuralTrend
) -> list[str]:
    """Return what a reader of the fit should know, a sentence or two each."""
    notes: list[str] = [*_last_values(problem, variant), *_separated(trend)]
    notes += [*_unused_covariates(variant), *_uneven_noise(trend), *_too_steady(trend)]
    if variant.estimate.selection.criterion.is_wandering and verdict.layout.size:
        notes.append(
            "The series wanders about its trend, so the breaks are an outline of its course. Only "
            "one with a small p-value is more than that."
        )
    if variant.estimate.selection.criterion.is_wandering:
        notes += _other_jumps(trend)
    if not isinstance(trend.loss, Deviance):
        notes += note_counts(
            problem.data, Parameter("loss", "poisson"), Parameter("loss", "binomial")
        )
    return [*notes, _proof(variant, verdict)]


def _last_values(problem: StructuralProblem, variant: Variant) -> list[str]:
    """Note the values at the end that are off the trend, whether or not they were set aside."""
    estimate = variant.estimate
    is_off = ~estimate.kept
    if problem.params.outliers is None and len(is_off) >= 10:
        is_off = estimate.off_trend(problem.least_noise(variant.data, variant.scale))
    count = int(np.argmin(is_off[::-1]))
    if count == 0:
        return []
    errors = estimate.errors[-count:]
    side = "above" if errors.min() > 0 else "below" if errors.max() < 0 else "off"
    values = "The last value lies" if count == 1 else f"The last {count} values lie"
    what = "an outlier" if count == 1 else "outliers"
    return [f"{values} far {side} the trend: {what} or a new level, too early to tell."]


def _other_jumps(trend: StructuralTrend) -> list[str]:
    """Note abrupt, lasting steps that are too small for the outline of a wandering series."""
    if trend.sample.is_count:
        return []
    data = trend.data
    places = jumps(data.groups.means(trend.residuals), trend.rules.min_segment)
    near = np.abs(places[:, None] - np.flatnonzero(trend.marks)).min(axis=1, initial=len(data.y))
    places = np.sort(places[near >= trend.rules.min_segment][:_MAX_JUMPS])
    dates = ", ".join(map(data.scaling.axis.format, data.times[data.starts[places]]))
    return (
        [f"The series also jumps abruptly after {dates}, by less than it wanders."] if dates else []
    )


def _separated(trend: StructuralTrend) -> list[str]:
    """Note the rows that the fit matches only in the limit, such as a stretch without events."""
    if trend.limits is None:
        return []
    data, notes, write = trend.data, [], trend.data.scaling.axis.format
    for value in np.unique(data.y[trend.limits.rows]):
        is_there = trend.limits.rows & (data.y == value)
        if data.groups.has_repeats:
            where = f"In {counted(int(is_there.sum()), 'group')} of rows"
        else:
            runs = np.flatnonzero(np.diff(is_there, prepend=False, append=False)).reshape(-1, 2)
            spans = [
                f"from {write(data.times[a])} to {write(data.times[b - 1])}"
                if b > a + 1
                else f"at {write(data.times[a])}"
                for a, b in runs[:_MAX_RUNS]
            ]
            more = [f"in {len(runs) - _MAX_RUNS:,} more places"] * (len(runs) > _MAX_RUNS)
            text = " and ".join(spans + more)
            where = text[0].upper() + text[1:]
        notes.append(
            f"{where} every value is {value:g}, and so is the fit. The data cannot tell the size "
            "of the changes that lead there."
        )
    return notes


def _unused_covariates(variant: Variant) -> list[str]:
    """Note the covariates whose effect cannot be told from that of other terms."""
    names = variant.data.scaling.covariate_names
    unused = [name for i, name in enumerate(names) if i not in variant.used]
    if not unused:
        return []
    return [
        f"Left out, with a coefficient of 0: {', '.join(unused)}. A constant, time, the given "
        "dates and the other columns already account for every value."
    ]


def _uneven_noise(trend: StructuralTrend) -> list[str]:
    """Note noise that is far larger in one part of the series, where it can pass for breaks."""
    data, is_searched = trend.data, ~trend.fit.segments.known
    if trend.sample.is_count or data.n_times < 40 or trend.loss_value <= trend.sample.floor:
        return []
    steps = np.diff(data.groups.means(trend.residuals) * np.sqrt(data.groups.totals))
    parts = np.array_split(np.arange(len(steps)), min(data.n_times // 20, 6))
    sizes = np.array([np.abs(steps[part]).mean() for part in parts])
    if not is_searched.any() or sizes.max() <= _UNEVEN * np.median(np.sort(sizes)[:-1]):
        return []
    ends = data.starts[parts[sizes.argmax()][[0, -1]]]
    first, last = map(data.scaling.axis.format, data.times[ends])
    return [
        Message(
            f"From about {first} to {last} the noise is far larger than elsewhere. Breaks there "
            "may be false, and their p-values too small. To allow for that, give ",
            Wording("sample_weight", "--weights"),
            ".",
        )
    ]


def _too_steady(trend: StructuralTrend) -> list[str]:
    """Note rates or shares that came without their sizes."""
    if not trend.sample.is_count:
        return []
    rows = trend.problem.data
    is_whole = np.allclose(rows.values, np.round(rows.values), rtol=0, atol=1e-6)
    if is_whole or not np.allclose(rows.w * rows.weight_scale, 1) or trend.dispersion > 0.5:
        return []
    return [
        Message(
            "The values are not whole numbers, and vary less than counts would, so breaks may be "
            "missed. For rates or shares, give the exposures or the trials in ",
            Wording("sample_weight", "--exposure or --trials"),
            ".",
        )
    ]


def _proof(variant: Variant, verdict: Verdict) -> Message:
    given = [] if variant.estimate.kept.all() else ["the outliers"]
    if not verdict.optimal:
        is_season = variant.used >= variant.data.covariates.shape[1]
        given += ["the season"] if is_season.any() else []
        given += [] if is_season.all() else ["the covariates' effects"]
    if not verdict.optimal_given_covariates:
        return Message("The breaks come from a local search, and are not proven optimal.")
    claim = (
        f"proven optimal for {counted(verdict.layout.size, 'break')}"
        if verdict.layout.size
        else "proven optimal"
    )
    return Message(f"The fit is {claim}" + (f", given {' and '.join(given)}." if given else "."))
