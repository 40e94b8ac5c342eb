"""Evidence for a season in a series whose trend and noise are unknown.

A trend with breaks looks like a random walk under white noise. So the series and the season's
columns are whitened as that process, for a range of ratios of the two, and the ratio that fits best
is used. Two further filters cover smooth series, and a third covers cycles that drift in phase, as
business cycles do, which are no seasons.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg.lapack import dtbtrs

from .._typing import Floats
from ._periodogram import between_bins, periodogram
from ._times import TimeGroups

Columns = Callable[[Floats], Floats]
#: The two autoregressive coefficients of an ARMA(2, 1) process, and minus its moving-average one.
Filter = tuple[float, float, float]

_FILTERS: list[Filter] = [
    *((1.0, 0.0, theta) for theta in (1.0, 0.96, 0.87, 0.7, 0.4, 0.0)),
    *((1 + phi, -phi, 0.0) for phi in (0.4, 0.85)),
]
#: A longer series is judged on a stretch of it, or on means over blocks.
_MAX_ROWS = 6000


class SeasonTest:
    """Likelihood ratios for seasonal columns, on distinct times in ascending order."""

    def __init__(self, t: Floats, y: Floats, w: Floats) -> None:
        # A jump or an outlier that dwarfs the season would otherwise hide it.
        steps = np.diff(y)
        if len(steps):
            usual = np.median(steps)
            bound = 4 * np.quantile(np.abs(steps - usual), 0.9, method="higher")
            y = np.append(0.0, np.cumsum((steps - usual).clip(-bound, bound) + usual))
        self._t, self._y, self._w = t, y / (np.ptp(y) or 1.0), w

    def likelihood_ratios(
        self, columns: Columns, n_known: int, period: float
    ) -> tuple[Floats, float]:
        """Return twice the log likelihood that the new columns add, one after another, and log n.

        The first `n_known` columns are in the model already.
        """
        t, y = self._rows(n_cycles=8, period=period)
        table = np.column_stack([np.ones_like(t), t - t.mean(), columns(t), y])
        filters = [*_FILTERS, _cycle_filter(table[:, : n_known + 2], y)]
        scores = np.min([_deviances(table, one)[n_known:] for one in filters], axis=0)
        # In a short series, many columns fit better by chance than chi-square would suggest.
        left = 1 - (n_known + 3 + np.arange(1, len(scores)) / 2) / len(t)
        return (scores[0] - scores[1:]) * left, float(np.log(len(t)))

    def peaks(self, columns: Columns, lowest: float) -> Iterator[float]:
        """Yield the frequencies that stand out most beside some columns, if any do.

        The filter that fits best may flatten a slow season, so a milder one is tried after it.
        """
        t, y = self._t, self._y
        if len(t) < 16:
            return
        table = np.column_stack([np.ones_like(t), t - t.mean(), columns(t)])
        residuals = y - table @ np.linalg.lstsq(table.T @ table, y @ table)[0]
        if residuals @ residuals < 1e-18 * len(t):
            return
        n_grid = int(min(round((t[-1] - t[0]) / np.median(np.diff(t))) + 1, 4 * len(t)))
        grid = np.linspace(t[0], t[-1], n_grid)
        even = np.column_stack([np.ones(n_grid), grid, np.interp(grid, t, residuals)])
        best = min(_FILTERS, key=lambda one: _deviances(even, one)[0])
        seen = -1.0
        for one in (best, (1.0, 0.0, max(1 - 60 / n_grid, 0.3))):
            peak = _highest_peak(_whiten(even, one), grid[1] - grid[0], lowest)
            if peak is not None and abs(peak - seen) > 0.5:
                yield (seen := peak)

    def _rows(self, n_cycles: int, period: float) -> tuple[Floats, Floats]:
        t, y, w = self._t, self._y, self._w
        start = min(max(len(t) - _MAX_ROWS, 0), int(t.searchsorted(t[-1] - n_cycles * period)))
        if len(t) - start <= _MAX_ROWS:
            return t[start:], y[start:]
        blocks = np.arange(start, len(t), -((start - len(t)) // _MAX_ROWS))
        groups = TimeGroups(w[start:], np.append(blocks, len(w)) - start)
        return groups.means(t[start:]), groups.means(y[start:])


def _highest_peak(white: Floats, step: float, lowest: float) -> float | None:
    """Return the top of the periodogram of the third column given the first two, if it is high."""
    errors = white[:, 2] - white[:, :2] @ np.linalg.lstsq(white[:, :2], white[:, 2])[0]
    size = 1 << (8 * len(errors)).bit_length()
    power = periodogram(errors, size) / max(float(errors @ errors), 1e-300)
    first = int(np.ceil(lowest * size * step))
    top = first + int(np.argmax(power[first:]))
    # Power that rises on towards slower cycles is the trend.
    if power[top] < min(1.35 * np.log(len(errors)), len(errors) / 8) or power[top - 1] > power[top]:
        return None
    return float(between_bins(power, np.array(top))) / (size * step)


def _cycle_filter(columns: Floats, y: Floats) -> Filter:
    """Fit an AR(2) process to what some columns leave."""
    e = y - columns @ np.linalg.lstsq(columns, y)[0]
    first, second = np.linalg.lstsq(np.column_stack([e[1:-1], e[:-2]]), e[2:])[0]
    return first, second, 0.0


def _whiten(table: Floats, one: Filter) -> Floats:
    """Filter the columns from their third row on; the first becomes the filter's unknown start."""
    first, second, theta = one
    white = np.asfortranarray(table[2:] - first * table[1:-1] - second * table[:-2])
    if theta:
        white[0, 0] = 1.0
        band = np.array([np.ones(len(white)), np.full(len(white), -theta)])
        white = dtbtrs(band, white, uplo="L", diag="U", overwrite_b=True)[0]
    return white


def _deviances(table: Floats, one: Filter) -> Floats:
    """Return minus twice the log likelihood of the last column, given a line and 0, 1, ... more."""
    white = _whiten(table, one)
    gram = white.T @ white
    start = np.log(gram[0, 0]) if one[2] else 0.0
    gram[np.diag_indices_from(gram)] += 1e-10 * gram.diagonal() + 1e-18
    last = np.linalg.cholesky(gram)[-1]
    squares = np.cumsum(last[::-1] ** 2)[::-1][2:]
    return len(white) * np.log(squares) + start
