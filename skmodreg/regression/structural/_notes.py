"""The cautions with which the summary of a structural model ends."""

import numpy as np

from ..._core import Message, Parameter, Wording, counted, listed, note_counts
from ..._stats import Deviance
from ...solvers.changes import far_off, time_errors
from ...solvers.structural import COVARIATES
from ._fit import StructuralFit
from ._seasons import Steps
from ._trend import StructuralTrend

_MAX_RUNS = 3
#: A series wanders if the correlation of its noise, less a standard error, is above this.
_WANDERING = 0.45
#: With fewer times, no value can be told to be far off. More of them in a row would be a segment.
_FEWEST_TIMES, _MOST_LAST = 10, 4


def write_notes(trend: StructuralTrend, steps: Steps | None) -> list[str]:
    """Return what a reader of the fit should know, a sentence or two each."""
    solution, data = trend.fit.solution, trend.problem.data
    notes: list[str] = [*_last_values(trend), *_separated(trend), *_unused_covariates(trend)]
    notes += [*_too_steady(trend), *_steps_or_season(trend, steps), *_other_shape(trend)]
    wanders = solution.autocorrelation - trend.data.n_times**-0.5 > _WANDERING
    if wanders and not solution.segments.known.all():
        notes.append(
            "The series wanders about its trend, so the breaks are an outline of its course. Only "
            "one with a small p-value is more than that."
        )
    if not isinstance(trend.loss, Deviance):
        notes += note_counts(data, Parameter("loss", "poisson"), Parameter("loss", "binomial"))
    return [*notes, _proof(trend.fit, data.covariates.shape[1])]


def _last_values(trend: StructuralTrend) -> list[str]:
    """Note the values at the end that are off the trend, whether or not they were set aside."""
    problem, fit, is_off = trend.problem, trend.fit, ~trend.fit.solution.kept
    keeps_all = problem.params.outliers is None and len(is_off) >= _FEWEST_TIMES
    if not (keeps_all or is_off[-1]):
        return []
    data = problem.on_scale(fit.scale.name)[0]
    errors = time_errors(problem.sample(data, data.covariates), fit(data.t, data.covariates))[0]
    if keeps_all:
        is_off = far_off(errors, errors, problem.least_noise(data, fit.scale))
    count = int(np.argmin(is_off[::-1]))
    if count == 0 or (keeps_all and count > _MOST_LAST):
        return []
    side = "above" if errors[-count:].min() > 0 else "below" if errors[-count:].max() < 0 else "off"
    values = "The last value lies" if count == 1 else f"The last {count} values lie"
    what = "an outlier" if count == 1 else "outliers"
    return [f"{values} far {side} the trend: {what} or a new level, too early to tell."]


def _other_shape(trend: StructuralTrend) -> list[str]:
    """Note the events whose effect is not what their kind allows."""
    data, notes = trend.problem.data, list[str]()
    for event in (one for one in trend.fit.events if not one.has_shape):
        first = data.scaling.axis.format(data.times[event.covers(data.t)][0])
        note = Message(
            f"The effect of the event from {first} is no single change of level or slope, so those "
            "sizes say little. ",
            Wording("InterventionRegression", "'skmodreg effect'"),
            " assumes no shape, and shows the effect at each time.",
        )
        ending = " If it has passed, give its end: ", Wording("(start, end)", "START..END"), "."
        notes.append(Message(note, *ending) if event.until == np.inf else note)
    return notes


def _steps_or_season(trend: StructuralTrend, steps: Steps | None) -> list[str]:
    """Note the other reading of evenly spaced steps."""
    if steps is None:
        return []
    length = trend.data.scaling.axis.length(steps.period)
    form = "a staircase, with one step" if steps.per_cycle == 1 else "steps up and down, with two"
    text = f"A season of {length} and {form} in each cycle, fit alike. "
    if steps.period in trend.fit.season.periods:
        return [
            Message(
                text,
                "It is shown as a season; ",
                Wording("periods=None", "--period none"),
                " allows none.",
            )
        ]
    given = Parameter("periods", float(f"{steps.period:.6g}"))
    return [Message(text, "It is shown as steps; ", given, " gives the season.")]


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
            text = listed(spans + more)
            where = text[0].upper() + text[1:]
        cause = "changes" if len(trend.breaks) else "effects"
        doubt = f" The data cannot tell the size of the {cause} that lead there."
        doubt *= not is_there.all()
        notes.append(f"{where} every value is {value:g}, and so is the fit.{doubt}")
    return notes


def _unused_covariates(trend: StructuralTrend) -> list[str]:
    """Note the covariates whose effect cannot be told from that of other terms."""
    names = trend.data.scaling.covariate_names
    unused = [name for i, name in enumerate(names) if i not in trend.fit.used]
    if not unused:
        return []
    return [
        f"Left out, with a coefficient of 0: {', '.join(unused)}. A constant, time, the given "
        "dates and the other columns already account for every value."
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


def _proof(fit: StructuralFit, n_covariates: int) -> Message:
    if (given := fit.solution.given) is None:
        return Message("The breaks come from a local search, and are not proven optimal.")
    is_season = fit.used >= n_covariates
    calendar = "the season" if len(fit.season.periods) else "the calendar's effects"
    columns = [calendar] * bool(is_season.any()) + [COVARIATES] * (not is_season.all())
    names = [name for one in given for name in (columns if one == COVARIATES else [one])]
    size = int(np.count_nonzero(~fit.segments.known))
    # Nothing proves the number itself, so the claim names it even where it is 0.
    noun = "further break" if fit.segments.known.any() else "break"
    without = "with no further break" if fit.segments.known.any() else "without a break"
    claim = f"for {counted(size, noun)}" if size else f"among those {without}"
    return Message(
        f"The fit is proven optimal {claim}" + (f", given {listed(names)}." if names else ".")
    )
