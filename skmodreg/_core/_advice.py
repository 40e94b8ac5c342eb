"""Notes on data that a fit describes badly, each with the model that would suit them.

They are made in every fit, so each takes only a few passes over the residuals.
"""

import numpy as np

from .._stats import AR1, SAME_TIME, robust_scale
from .._typing import Floats, Ints
from ._messages import Message, Parameter, Wording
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


def note_last_segment(data: TrainingData, breaks: Floats) -> list[Message]:
    """Note, in a line or none, that only one or two times follow the last break."""
    count = data.n_times - int(data.distinct_t.searchsorted(breaks[-1] + SAME_TIME))
    # Replicates show whether a value is an outlier.
    if data.n_times < _FEWEST_TIMES or count > 2 or len(data.t) - data.starts[-1 - count] > 2:
        return []
    finding = (
        "The last segment rests on the last value or two: outliers, a new level or a new slope, "
        "too early to tell. "
    )
    return [Message(finding, USE_CHANGES, " reports the trend without such values.")]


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
