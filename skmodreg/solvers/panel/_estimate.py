"""The whole estimate: the changes, and the season, covariates and noise, each given the others."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize_scalar

from ..._stats import SQUARED, Deviance, least_squares
from ..._typing import Bools, Floats, Ints
from ..chain import END, HOLD, KEPT, KIND, KNOWN, RESUMES, START
from ..changes import (
    Scored,
    SearchSpace,
    as_bends,
    changes_in,
    correlations,
    draft,
    is_ramp,
    search,
    settle,
)
from ..runtime import Budget
from ..structural import Sample
from ._common import Split, mean_series, split
from ._grid import MOST_DRIFT, Grid, Panel
from ._likelihood import JointLikelihood
from ._moves import NO_CHANGES
from ._regression import PanelFit, design, regress

_MAX_ROUNDS = 3
#: With fewer times than this, a step is too coarse a unit for the date of a common bend.
_FEW_TIMES = 10
#: A unit's variance is shrunk towards the median one, which weighs as much as this many values.
_PRIOR = 4
#: Noise more persistent than this can hide a slope, so the first slope is then always fitted.
_WANDERS = 0.85


@dataclass(frozen=True)
class Estimate:
    """Some changes, and all that follows from them.

    Attributes
    ----------
    panel : Panel
        Its outliers have no weight.
    space : SearchSpace
    changes : ndarray of shape (k, CHANGE_WIDTH)
    spans : ndarray of shape (k, 2)
        The start and the end of each, as times.
    is_flat : bool
    rhos : ndarray of shape (n_units,)
        The correlations under which the coefficients are estimated.
    """

    panel: Panel
    space: SearchSpace
    changes: Ints
    spans: Floats
    is_flat: bool
    rhos: Floats

    @cached_property
    def trend_rows(self) -> Floats:
        """The design of the trend."""
        return design(self.panel.grid.t, self.spans, self.changes[:, KIND], self.is_flat)

    @cached_property
    def fit(self) -> PanelFit:
        """The regression on the trend, the season and the covariates."""
        return regress(self.panel, np.vstack([self.trend_rows, self.panel.season]), self.rhos)

    @cached_property
    def net(self) -> Floats:
        """The trend plus the residuals."""
        trend = self.fit.coef[:, : len(self.trend_rows)] @ self.trend_rows
        return (self.fit.target - self.fit.link + trend) * self.panel.grid.seen

    @cached_property
    def units(self) -> JointLikelihood:
        """The likelihood of the units as they are. Counts have a dispersion of at least 1."""
        grid, panel = self.fit.lines.grid, self.panel
        sizes = np.maximum(grid.w.sum(axis=1) / np.maximum(grid.counts, 1), 1e-300)
        is_count, spent = isinstance(panel.loss, Deviance), len(panel.season)
        floors = 1 / sizes if is_count else panel.rounding**2
        space = replace(self.space, size=None)
        spent *= panel.shared == "dates"
        return JointLikelihood(grid.scaled(1 / sizes), self.net, floors, space, spent)

    @cached_property
    def noise(self) -> Scored:
        """The noise of each unit about a trend of its own."""
        return self.units.fit(self.changes, self.is_flat)

    @cached_property
    def mean(self) -> JointLikelihood:
        """The likelihood of the mean of the units."""
        grid, panel = self.fit.lines.grid, self.panel
        mean, w = mean_series(grid, self.net, panel.shared != "all")
        is_plain = self.space.size is not None
        w = grid.w.sum(axis=0) if is_plain else w
        floor = float(np.median(panel.rounding)) ** 2
        grid = Grid(grid.t, w[None] / w.mean())
        return JointLikelihood(grid, mean[None], np.array([floor]), self.units.space)

    @property
    def needs_season(self) -> bool:
        """Whether the mean's season is worth its coefficients, beside the changes."""
        season, mean = self.panel.season, self.mean
        wave = self.fit.lines.grid.means(self.fit.coef[:, len(self.trend_rows) :] @ season, axis=-2)
        fitted = mean.fit(self.changes, self.is_flat).criterion
        ignored = mean.with_series(mean.y + wave).fit(self.changes, self.is_flat).criterion
        return bool(ignored - fitted > len(season) * np.log(len(wave)))

    @cached_property
    def split(self) -> Split:
        """The series on which changes are looked for and tested."""
        if self.panel.shared != "dates":
            return Split(None, self.mean)
        return split(self.informative, self.informative.fit(self.changes, self.is_flat))

    @cached_property
    def informative(self) -> JointLikelihood:
        """The likelihood of the units that are neither constant nor too short."""
        units, grid = self.units, self.units.grid
        about_level = grid.means((units.y - grid.means(units.y)[:, None]) ** 2)
        used = (about_level > self.panel.rounding**2) & (grid.counts > 2 + units.spent)
        used = used if used.any() else grid.counts == grid.counts.max()
        grid = Grid(grid.t, grid.w[used])
        return replace(units, grid=grid, y=units.y[used], floors=units.floors[used])


def estimate(panel: Panel, space: SearchSpace, budget: Budget) -> Estimate:
    """Search on what the season and the covariates leave, and fit those anew, until both agree."""
    t, rhos = panel.grid.t, np.zeros(len(panel.y))
    found = Estimate(panel, space, NO_CHANGES, np.empty((0, 2)), space.slope == "flat", rhos)
    is_simple = not (panel.covariates.size or panel.season.size or isinstance(panel.loss, Deviance))
    is_simple &= bool(panel.grid.seen.all()) or panel.shared != "dates"
    if space.size is None and not isinstance(panel.loss, Deviance):
        found = replace(found, panel=_weighted(panel, found.net))
    for _ in range(1 if is_simple else _MAX_ROUNDS):
        before = found.changes[:, :3]
        if space.size is None and (panel.covariates.size or panel.season.size):
            # Under independent noise, the season and the covariates would absorb missing changes.
            found = replace(found, rhos=found.noise.rho)
        changes, is_flat, rho = (_dates if panel.shared == "dates" else _trend)(found, budget)
        found = replace(found, changes=changes, spans=t[changes[:, :2]], is_flat=is_flat)
        if np.array_equal(before, changes[:, :3]) or budget.expired:
            break
    if space.size is None:
        found = _with_steep_ramps(found)
        rhos = found.noise.rho if panel.shared == "dates" else rhos + rho
        # A random walk has no level, so a trend fitted under it could lie far from the data.
        return replace(found, rhos=rhos.clip(max=correlations(len(t))[-1]))
    is_coarse = len(t) < _FEW_TIMES and space.kinds == ("bend",) and panel.shared != "dates"
    return _between_times(found) if is_coarse and len(changes) == 1 else found


def _weighted(panel: Panel, net: Floats) -> Panel:
    """Take all weight from outliers, and weigh each unit by the inverse of its variance."""
    grid = panel.grid
    rounding = panel.rounding * np.sqrt(grid.w.max(axis=1))
    grid = Grid(grid.t, grid.w * ~grid.spikes(net, rounding))
    variances, df = grid.deviations(net) ** 2, np.maximum(grid.counts - 1, 0)
    if (varies := variances > rounding**2).any():
        usual = np.median(variances[varies])
        own = np.where(varies, variances, usual)
        grid = grid.scaled(usual * (df + _PRIOR) / (df * own + _PRIOR * usual))
    return replace(panel, grid=grid)


def _dates(found: Estimate, budget: Budget) -> tuple[Ints, bool, float]:
    """Search the common series first, since a small change of many units shows best there."""
    changes, is_flat = NO_CHANGES, False
    series = found.split if found.space.size is None else Split(None, found.informative)
    for part in series.parts:
        is_common = part is series.common  # A lasting move of all units is a change, not a shock.
        part = part.varied(space=found.space, has_short_memory=is_common)
        fit = _beside(changes, part, budget)
        changes, is_flat = fit.changes, fit.is_flat
    may_slope = found.space.slope == "auto" and np.median(fit.rho) > _WANDERS
    return changes, is_flat and not may_slope, 0.0


def _beside(earlier: Ints, likelihood: JointLikelihood, budget: Budget) -> Scored:
    """Search for changes beside some `earlier` ones, which stay.

    One of those may move only if these series show it too; otherwise noise would decide its date.
    """
    space, held, seed = likelihood.space, earlier.copy(), None
    is_flat = space.slope == "flat"
    if len(held):
        held[:, HOLD] = np.where(likelihood.supports(held, is_flat), KEPT, KNOWN)
    if np.max(likelihood.drifts) > 1 and "shift" in space.kinds:
        # Many shifts look like a drift. So those that even the greatest drift would not explain
        # are fitted first, and the drift is measured again in what they leave.
        shifts = replace(space, kinds=("shift",), rho=0.0)
        wary = likelihood.varied(space=shifts, drifts=MOST_DRIFT)
        steps = settle(wary.fit(held, is_flat), budget).changes
        likelihood = likelihood.drifting(steps)
        seed = likelihood.fit(steps, is_flat)
    fit = search(likelihood, budget, seed, held)
    if (revised := likelihood.without_slopes(fit.changes)) is likelihood:
        return fit
    return search(revised, budget, revised.fit(fit.changes, fit.is_flat), held)


def _trend(found: Estimate, budget: Budget) -> tuple[Ints, bool, float]:
    """Fit the structural model to the mean."""
    mean = found.mean
    kept: Bools = mean.grid.seen[0]
    t, y, w = mean.grid.t[kept], mean.y[0, kept], mean.grid.w[0, kept]
    spread = float(y.std()) or 1.0
    floor = len(t) * max(float(mean.floors[0]) / spread**2, 1e-19)
    sample = Sample(t, (y - y.mean()) / spread, w / w.mean(), np.empty((len(t), 0)), SQUARED, floor)
    least = (floor / len(t)) ** 0.5 * 10 if found.space.size is None else None
    space = replace(found.space.at_times(kept), least_noise=least)
    solution = draft(sample, space, budget).finish(budget)
    changes = changes_in(solution.segments, mean.grid.t)
    return changes, solution.segments.is_flat, solution.noise.rho


def _with_steep_ramps(found: Estimate) -> Estimate:
    """Write a ramp as two bends if, in most units, its slope lies between those beside it."""
    changes, lengths = found.changes, np.diff(found.spans)[:, 0]
    if "bend" not in found.space.kinds or not is_ramp(changes).any():
        return found
    has_turn = changes[:, RESUMES] == 0
    last = 1 + np.cumsum(1 * (lengths > 0) + has_turn)  # Each change's last coefficient.
    level, turn = found.fit.coef[:, last - 1], found.fit.coef[:, last]
    is_gentle = ((level * turn > 0) & (np.abs(level) < np.abs(turn) * lengths)).mean(axis=0) > 0.5
    changes = as_bends(changes, is_gentle & has_turn & is_ramp(changes))
    return replace(found, changes=changes, spans=found.panel.grid.t[changes[:, :2]])


def _between_times(found: Estimate) -> Estimate:
    """Move a single bend to the best place between two times."""
    t, y, w = found.mean.grid.t, found.mean.y[0], found.mean.grid.w[0]

    def loss(place: float) -> float:
        rows = design(t, np.full((1, 2), place), found.changes[:, KIND], found.is_flat)
        rows = np.delete(rows, [1] * found.is_flat, axis=0).T
        return float(w @ (y - rows @ least_squares(rows, y, w)) ** 2)

    gaps = pairwise(t[1:-1])
    places = [minimize_scalar(loss, bounds=gap, options={"xatol": 1e-9}).x for gap in gaps]
    place = min(
        [found.spans[0, 0], *t[1:-1], *places],
        key=lambda one: round(loss(one) / (w @ y**2 + 1e-300), 12),
    )
    changes = found.changes.copy()
    changes[0, [START, END]] = np.clip(np.abs(t - place).argmin(), 1, len(t) - 3)
    return replace(found, changes=changes, spans=np.full((1, 2), place))
