"""Rules about seasons that the finder, the decompositions and the forecasters share."""

import numpy as np
from scipy.special import chdtri, fdtrc

from ..._stats import AR1, periodogram
from ..._typing import Floats, Ints
from ._axis import TimeAxis
from ._calendar import SECONDS_PER

#: A season is sharp if it has this many strong harmonics, or as many as its length allows.
SHARP_HARMONICS = 3


def calendar_periods(axis: TimeAxis, step: float) -> list[float]:
    """Return the day, week and year in the axis' unit. Numbers such as 2004.25 are years."""
    if axis.unit is None:
        return [1.0] if step < 0.6 and axis.holds_years else []
    return [SECONDS_PER[name] / SECONDS_PER[axis.unit] for name in ("day", "week", "year")]


def can_show(period: float, step: float, span: float, n_cycles: float = 1) -> bool:
    """Tell whether a period has two steps and the data hold `n_cycles` of it, up to rounding."""
    return 1.9 * step <= period <= (span + 1.1 * step) / n_cycles


def most_harmonics(period: float, step: float) -> int:
    """Return how many harmonics of a period last two steps or more, up to rounding."""
    return int(period / step / 2 + 0.01)


def are_harmonics(periods: Floats, longest: float, calendar: list[float]) -> bool:
    """Tell whether some periods, none of them the calendar's, are all harmonics of the longest."""
    counts = longest / periods
    is_harmonic = (np.abs(counts - np.round(counts)) < 0.02) & ~np.isin(periods, calendar)
    return bool(len(periods) and is_harmonic.all())


def is_broad(frequencies: Floats, explained: Floats) -> bool:
    """Tell whether a season's weaker harmonics together are significant, and much of it.

    `explained` is the sum of squares of each column's harmonic, in variances of the noise.
    """
    by_harmonic = np.sort(explained[np.unique(frequencies, return_index=True)[1]])
    weaker = by_harmonic[:-SHARP_HARMONICS]
    if not len(weaker):
        return False
    return bool(weaker.sum() > max(chdtri(2 * len(weaker), 1e-4), by_harmonic.sum() / 4))


def may_repeat(t: Floats, errors: Floats) -> bool:
    """Tell cheaply whether errors at distinct positions, once whitened, have a spectral peak."""
    n, errors = len(t), errors - errors.mean()
    white = AR1.estimate(errors).clipped().whiten(errors)
    step = max(np.partition(np.diff(t), n // 2)[n // 2], 0.25 / n)
    cells = np.rint(t / step).astype(np.int64)
    power = periodogram(white, 1 << (2 * int(cells[-1]) + 2).bit_length(), cells)
    # Noise passes about one time in ten, and on a long series one time in a thousand.
    peak = np.log(n) + (2 if n <= 2000 else 7)
    return bool(power.max() > min(peak, n / 6) * (white @ white))


def phase_totals(y: Floats, period: int) -> tuple[Ints, Floats]:
    """Return the count and the sum of each row's values in each phase of a cycle, without NaN."""
    cycles = np.pad(y, ((0, 0), (0, -y.shape[1] % period)), constant_values=np.nan)
    cycles = cycles.reshape(len(y), -1, period)
    return np.isfinite(cycles).sum(axis=1), np.nansum(cycles, axis=1)


def phase_pvalues(y: Floats, period: int) -> Floats:
    """Test, by analysis of variance, whether the phases of each row have one mean."""
    counts, sums = phase_totals(y, period)
    n, explained = counts.sum(axis=1), (sums**2 / np.maximum(counts, 1)).sum(axis=1)
    between, within = explained - sums.sum(axis=1) ** 2 / n, np.nansum(y**2, axis=1) - explained
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = between / (period - 1) / (np.maximum(within, 0.0) / (n - period))
    return fdtrc(period - 1, n - period, ratios)
