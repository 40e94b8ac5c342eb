"""Changes in the size of the noise, by binary segmentation of its squared innovations."""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Floats, Ints
from ._likelihood import DATE_PENALTY, Fit, Likelihood
from ._outliers import on_all_times

#: The fewest times of a stretch. A variance from fewer is known to no better than a factor of 3.
MIN_STRETCH = 12
#: Each square is raised by this share of their mean. Otherwise rows that do not vary at all, such
#: as those of a pegged currency, would get an infinite weight.
_LEAST_SHARE = 0.01


def with_spread(fit: Fit, shortest: int) -> Likelihood | None:
    """Return the likelihood with the changes of spread that a fit leaves, if those are new.

    A stretch has at least `shortest` times.
    """
    likelihood, noise = fit.likelihood, fit.noise
    (least, most), times = likelihood.variance_range, likelihood.whole.times
    penalty = (DATE_PENALTY + 1) * likelihood.log_n
    steady = replace(noise, edges=np.empty(0), factors=np.ones(1))
    squares = steady.whiten(times, on_all_times(fit)[1]) ** 2
    # A run of outliers counts once, as just large enough to be one: many of them are loud noise.
    is_after = np.append(False, ~likelihood.kept[:-1])
    usual = fit.variance * noise.factors_at(times)
    squares = np.where(likelihood.kept, squares, np.minimum(squares, penalty * usual))
    squares[is_after] = usual[is_after]
    if squares.mean() <= least or least == most:
        return None
    squares += likelihood.detail + _LEAST_SHARE * squares.mean()
    stretches = _Stretches(squares, np.append(0.0, np.cumsum(squares)), least, shortest)
    bounds = stretches.find(penalty)
    edges, variances = times[bounds[1:-1] - 1], stretches.variance(bounds[:-1], bounds[1:])
    factors = variances / variances.min()
    if np.array_equal(edges, noise.edges) and np.allclose(factors, noise.factors, rtol=0.2):
        return None
    noises = (replace(one, edges=edges, factors=factors) for one in likelihood.noises)
    return likelihood.with_noises(*noises)


@dataclass(frozen=True)
class _Stretches:
    """Squared innovations with their running sums, the least variance, and the least length."""

    squares: Floats
    sums: Floats
    least: float
    shortest: int

    def variance(self, first: Ints | int, stop: Ints | int) -> Floats:
        return np.maximum((self.sums[stop] - self.sums[first]) / (stop - first), self.least)

    def find(self, penalty: float) -> Ints:
        """Return the first row of each stretch, and then the number of rows.

        A change must raise twice the normal log likelihood by `penalty`. Under heavy tails that
        ratio is too large by the factor (kurtosis - 1) / 2, so it is divided by that (Box 1953).
        """
        bounds, waiting = [0, len(self.squares)], [(0, len(self.squares))]
        while waiting:  # Too many at first, since one end of a noisy stretch gains little alone.
            first, stop = waiting.pop()
            gain, split = self._best_split(first, stop)
            if gain > penalty / 4:
                bounds.append(split)
                waiting += [(first, split), (split, stop)]
        rows = np.sort(bounds)
        while len(rows) > 2:
            gains = np.empty(len(rows) - 2)
            for i in range(len(gains)):
                gains[i], rows[i + 1] = self._best_split(rows[i], rows[i + 2])
            variances = np.repeat(self.variance(rows[:-1], rows[1:]), np.diff(rows))
            kurtosis = np.mean((self.squares / variances) ** 2)
            if gains.min() > penalty * max((kurtosis - 1) / 2, 1.0):
                break
            rows = np.delete(rows, 1 + gains.argmin())
        return rows

    def _best_split(self, first: int, stop: int) -> tuple[float, int]:
        """Return the most that one change gains on some rows, and the row after that change."""
        shortest = max(self.shortest, MIN_STRETCH)
        splits = np.arange(first + shortest, stop - shortest + 1)
        if not len(splits):
            return 0.0, first
        apart = self._deviance(first, splits) + self._deviance(splits, stop)
        gains = np.round(self._deviance(first, stop) - apart, 6)
        return float(gains.max()), int(splits[gains.argmax()])

    def _deviance(self, first: Ints | int, stop: Ints | int) -> Floats:
        variance = self.variance(first, stop)
        return (stop - first) * np.log(variance) + (self.sums[stop] - self.sums[first]) / variance
