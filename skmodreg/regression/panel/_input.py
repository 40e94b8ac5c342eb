"""From the rows of a long table to units side by side."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core import (
    CalendarColumns,
    TrainingData,
    find_calendar,
)
from ..._stats import DEVIANCES, SQUARED, Deviance, rough_net
from ..._typing import Floats, Ints
from ...solvers.panel import Grid, Panel, mean_series

MAX_CELLS = 5_000_000
#: The logarithm must lower the deviance by this much, and the noise by this factor.
_LOG_MARGIN, _LOG_GAIN = 6.0, 1.01


def split_codes(data: TrainingData, group: int, covariates: Floats) -> tuple[Ints, Floats]:
    """Return the units of some rows, and their scaled covariates without that column."""
    scaling, column = data.scaling, int(data.scaling.sources.searchsorted(group))
    codes = covariates[:, column] * scaling.covariate_scale[column]
    codes += scaling.covariate_center[column]
    return np.rint(codes).astype(np.int64), np.delete(covariates, column, axis=1)


@dataclass(frozen=True)
class Cells:
    """The training set as the solver takes it.

    Attributes
    ----------
    panel : Panel
    present : ndarray
        The number of the unit in each of its rows. Units without any value have none.
    scale : {"linear", "log", "logit"}
    calendar : CalendarColumns
    n_repeats : int
        How many rows were averaged with another of the same unit and time.
    """

    panel: Panel
    present: Ints
    scale: str
    calendar: CalendarColumns
    n_repeats: int

    @classmethod
    def of(cls, params: Bunch, data: TrainingData, group: int) -> "Cells":
        """Lay the rows out, and choose the scale and the season."""
        codes, covariates = split_codes(data, group, data.covariates)
        present, rows = np.unique(codes, return_inverse=True)
        shape, loss = (len(present), data.n_times), DEVIANCES.get(params.loss, SQUARED)
        if np.prod(shape) * (1 + covariates.shape[1] / 4) > MAX_CELLS:
            raise ValueError(
                f"{shape[0]:,} units at {shape[1]:,} distinct times pass the limit of "
                f"{MAX_CELLS:,} cells, less with covariates. Round the times, or aggregate."
            )
        places = rows * shape[1] + data.distinct_t.searchsorted(data.t)
        w = data.w * (data.weight_scale if isinstance(loss, Deviance) else 1.0)

        def sums(values: Floats) -> Any:
            return np.bincount(places, values, np.prod(shape)).reshape(shape)

        grid = Grid(data.distinct_t, sums(w))

        def means(values: Floats) -> Floats:
            return sums(values * (w / grid.w.ravel()[places]))

        scale = loss.link.name if isinstance(loss, Deviance) else params.scale
        if scale == "auto":
            scale = "log" if _suits_log(grid, means(data.values)) else "linear"
        is_log = scale == "log" and loss == SQUARED
        y = means(np.log(data.values) if is_log else data.values)
        precision = 4 * np.finfo(data.dtype if data.dtype.kind == "f" else float).eps
        centres = grid.quantiles(y, 0.5) * (loss == SQUARED)  # Outliers must not set these.
        centres = np.full(len(y), np.median(centres)) if params.shared == "all" else centres
        size, y = grid.quantiles(np.abs(y), 0.9) + is_log, (y - centres[:, None]) * grid.seen
        spread = grid.quantiles(np.abs(y), 0.9)
        rounding = precision * size + (1e-9 + data.time_error) * spread + 1e-140
        columns = np.array([means(one) for one in covariates.T]).reshape(-1, *shape)
        panel = Panel(grid, y, centres, columns, np.empty(0), loss, rounding, params.shared)
        calendar = _calendar(panel, data, params.periods)
        panel = replace(panel, season=calendar.columns(grid.t).T)
        return cls(panel, present, scale, calendar, len(w) - int(grid.counts.sum()))


def _suits_log(grid: Grid, y: Floats) -> bool:
    """Compare the likelihoods of the units' steps, which need no trend, on the two scales."""
    if y[grid.seen].min() <= 0:
        return False
    logs = np.log(np.where(grid.seen, y, 1.0))
    plain, relative = grid.deviations(y), grid.deviations(logs)
    used = (grid.counts > 3) & (plain > 1e-12 * y.max(axis=1))
    centres, n = logs.sum(axis=1) / grid.counts, grid.counts[used]
    gains = np.log(plain[used] / relative[used].clip(1e-14) / _LOG_GAIN) - centres[used]
    return bool(2 * n @ gains > _LOG_MARGIN)


def _calendar(panel: Panel, data: TrainingData, periods: Any) -> CalendarColumns:
    """Find the seasons of the units' mean. A noisy unit counts less."""
    if periods is None:
        return CalendarColumns()
    grid, y = panel.grid, panel.y
    if isinstance(panel.loss, Deviance):
        y = panel.loss.start(y, np.where(grid.seen, grid.w, 1.0)) * grid.seen
    noise = grid.deviations(y)
    y = y / np.where(noise > panel.rounding, noise, np.inf)[:, None]
    mean, w = mean_series(Grid(grid.t, grid.seen.astype(np.float64)), y, True)
    covariates = grid.means(panel.covariates, axis=-2).T
    net = rough_net(grid.t, mean, covariates[:, np.ptp(covariates, axis=0) > 1e-9])
    return find_calendar(grid.t, net / (net.std() or 1.0), w / w.mean(), data.scaling.axis, periods)
