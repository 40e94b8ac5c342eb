"""Notes on data that a fit describes badly, each with the model that would suit them.

They are made in every fit, so each takes only a few passes over the residuals.
"""

import numpy as np

from .._stats import AR1, SAME_TIME, robust_scale
from .._typing import Floats, Ints
from ._messages import Message, Parameter, Part, Wording
from ._training import TrainingData
from ._warnings import note_counts
from .time import Season, TimeAxis

USE_CHANGES = Wording("StructuralBreakRegression", "`skmodreg changes`")
#: A change of level counts from this many standard errors, which allows for the search for it.
_CLEAR = 4.5
#: In a shorter series every segment rests on a few values, as anyone can see.
_FEWEST_TIMES = 10


def note_season(season: Season, axis: TimeAxis) -> list[Message]:
    """Note, in a line or none, a season that was not fitted."""
    if not len(season.periods):
        return []
    return [
        Message(
            f"The residuals show a season of {' and '.join(map(axis.length, season.periods))}, "
            "which can pass for changes of the trend. Fit it with ",
            Parameter("periods", "auto"),
            ", or use ",
            USE_CHANGES,
            ".",
        )
    ]


def note_least_squares(data: TrainingData) -> list[Message]:
    """Note, in a line or none, values that look like small counts or outcomes of 0 and 1."""
    return note_counts(
        data,
        Wording("StructuralBreakRegression(loss='poisson')", "`skmodreg changes --counts`"),
        Wording("StructuralBreakRegression(loss='binomial')", "`skmodreg changes --binary`"),
    )


def note_correlation(residuals: Floats, data: TrainingData) -> list[Message]:
    """Note, in a line or none, residuals so correlated that breaks may be spurious."""
    errors = (residuals - data.w @ residuals / len(data.w)) * np.sqrt(data.w)
    if errors @ errors <= max(data.loss_floor(), 1e-18 * len(data.w)):
        return []
    rho = AR1.estimate(errors, data.groups).rho
    if rho < max(0.25, 2 / data.n_times**0.5):
        return []
    finding = f"The residuals are autocorrelated ({rho:.2f} at lag 1), so breaks may be spurious. "
    advice = Wording("Check them with break_test, or use ", "Use ")
    return [Message(finding, advice, USE_CHANGES, ", which allows for that.")]


def note_short_segments(
    data: TrainingData, breaks: Floats, n_samples: Ints, values: Floats | None = None
) -> list[Message]:
    """Note, in a line or none, the segments that rest on up to two rows.

    `values` are those of a continuous trend at its ends and its breaks.
    """
    short, knots = np.flatnonzero(n_samples <= 2), np.concatenate([[0.0], breaks, [1.0]])
    turn = None if values is None else _hidden_turn(data, knots, values)
    if not len(short) and turn is None:
        return []
    times, parts = list(map(data.scaling.axis.format, data.user_times(knots))), list[Part]()
    if data.n_times >= _FEWEST_TIMES and len(breaks) in short:
        short = short[:-1]
        parts += [
            "The last segment rests on the last value or two: outliers, a new level or a new "
            "slope, too early to tell. ",
            USE_CHANGES,
            " reports the trend without such values. ",
        ]
    if len(short):
        first = f"from {times[short[0]]} to {times[short[0] + 1]}"
        subject = f"The segment {first} rests"
        if len(short) > 1:
            subject = f"{len(short)} segments, the first {first}, rest"
        parts.append(f"{subject} on no more than two points. ")
    if turn is not None:
        when = f"at {times[turn[0]]}, between two times"
        parts.append(f"The trend {turn[1]} {when}, where no data show it. ")
    longer = Parameter("min_segment", max(3, int(n_samples.min()) + 1))
    return [Message(*parts, longer, " asks for longer segments.")]


def _hidden_turn(data: TrainingData, knots: Floats, values: Floats) -> tuple[int, str] | None:
    """Find a knot that passes the fit at both neighbouring times by more than any step of y.

    Return its index, and the verb for it.
    """
    t = data.distinct_t
    after = t.searchsorted(knots).clip(1, len(t) - 1)
    beside = np.interp([t[after - 1], t[after]], knots, values)
    excess = np.maximum(values - beside.max(axis=0), beside.min(axis=0) - values)
    largest_step = np.abs(np.diff(data.groups.means(data.y))).max()
    knot = int(excess.argmax())
    verb = "peaks" if values[knot] > beside[0, knot] else "bottoms out"
    return (knot, verb) if excess[knot] > largest_step else None


def note_traced_jump(
    residuals: Floats, data: TrainingData, knots: Floats, slopes: Floats
) -> list[Message]:
    """Note, in a line or none, the clearest jump that two close bends of a line trace."""
    if len(slopes) < 3:
        return []
    counts = np.diff(data.distinct_t.searchsorted(knots))
    before, inner, after = counts[:-2], counts[1:-1], counts[2:]
    is_short = (inner <= max(3, data.n_times / 50)) & (np.minimum(before, after) >= 2 * inner + 1)
    if not is_short.any():
        return []
    # What the short segment rises, or falls, beyond both of its neighbours.
    over_before, over_after = slopes[1:-1] - slopes[:-2], slopes[1:-1] - slopes[2:]
    excess = np.minimum(np.abs(over_before), np.abs(over_after)) * (over_before * over_after > 0)
    sizes = is_short * excess * np.diff(knots)[1:-1]
    errors = _noise(residuals, data) * _jump_error(before, after)
    best = int(np.argmax(sizes / errors))
    if sizes[best] <= _CLEAR * errors[best]:
        return []
    start, end = map(data.scaling.axis.format, data.user_times(knots[best + 1 : best + 3]))
    finding = f"The breaks at {start} and {end} trace a jump, which this model cannot make. "
    return [Message(finding, USE_CHANGES, " fits it as one change of level.")]


def note_ramp(net: Floats, data: TrainingData, switches: Floats) -> list[Message]:
    """Note, in a line or none, a jump between two samples that biases a fit in continuous time.

    `net` is the target less the effect of the covariates and any season.
    """
    if data.n_times < _FEWEST_TIMES:
        return []
    t, y = data.distinct_t, data.groups.means(net)
    cuts = t.searchsorted(switches + SAME_TIME).clip(1, len(t) - 1)
    counts = np.diff(cuts, prepend=0, append=len(t))
    steps, errors = np.diff(y), _jump_error(counts[:-1], counts[1:])
    jumps = np.abs(steps[cuts - 1] - np.median(steps))
    # The ramp moves a line at the switch by about half of the jump, shared among its samples.
    bias = jumps * errors**2 / 8
    noise = max(robust_scale(steps) / np.sqrt(2), data.resolution)
    if not np.any((jumps > 2 * _CLEAR * noise) & (bias > noise * errors / 2)):
        return []
    finding = (
        "The series jumps from one sample to the next. In continuous time that is read as a ramp, "
        "which shrinks the jump and tilts the lines beside it. Use "
    )
    return [Message(finding, Parameter("time_domain", "discrete"), ", or ", USE_CHANGES, ".")]


def _noise(residuals: Floats, data: TrainingData) -> float:
    """Return the standard deviation of a time's mean residual."""
    return max(robust_scale(data.groups.means(residuals)), data.resolution)


def _jump_error(before: Ints, after: Ints) -> Floats:
    """Return the standard error of a jump between lines on so many times, under unit noise."""
    return 2 * np.sqrt(1 / np.maximum(before, 1) + 1 / np.maximum(after, 1))
