"""The criterion of changes at common dates, for the search of `solvers.changes`.

It is the criterion of one series, summed over series that are taken as independent. A change pays
the penalty of its kind once, and 2 for each coefficient of each further series, as in the AIC.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..chain import DROP, END, KIND, NO_MOVE, PENALTY, RESUMES, SLOT, START, ManySeries
from ..changes import (
    DETAIL,
    MAX_SWEEPS,
    NEARLY_ONE,
    PERSISTENT,
    TIE,
    Scored,
    SearchSpace,
    correlations,
    strictness,
)
from ._grid import Grid
from ._moves import NO_CHANGES, Candidates, replaced, winners
from ._regression import OwnLines, design


@dataclass(frozen=True)
class JointLikelihood:
    """Scores changes on many series.

    Attributes
    ----------
    grid : Grid
    y : ndarray of shape (n_series, n_times)
    floors : ndarray of shape (n_series,)
        The least variance of each.
    space : SearchSpace
    spent : int
        The degrees of freedom that each series has lost to a season, which was taken out before.
    n_common : int
        The number of common series. They come first, and are combinations of the units, so the
        units together count as that many series fewer.
    drifts : ndarray of shape (n_series,) or float
        What each one's deviance is divided by, since a slow drift inflates the gain of any change.
    has_short_memory : bool
        Whether the correlation is limited as in the structural model, which rules out random walks.
    """

    grid: Grid
    y: Floats
    floors: Floats
    space: SearchSpace
    spent: int = 0
    n_common: int = 0
    drifts: Floats | float = 1.0
    has_short_memory: bool = False

    def fit(self, changes: Ints, is_flat: bool, near: Scored | None = None) -> Scored:
        """Estimate the noise beside some changes, and return the criterion.

        The correlations maximise the restricted likelihood, since the bias of the plain one would
        add up over the series. The series share one correlation, except those whose own improves
        the fit by more than a parameter costs.
        """
        if (key := (changes.tobytes(), is_flat)) in self.known:
            return self.known[key]
        losses, n = self.series.losses(changes, is_flat, self.noises) + self._details, self._n
        variances = np.maximum(losses / n, self._floors[:, None])
        deviances = n * (np.log(variances) - 1) + losses / variances + self._log_dets
        rows = design(self.grid.t, self.grid.t[changes[:, :2]], changes[:, KIND], is_flat)
        rows = np.delete(rows, [1] * is_flat, axis=0)
        restricted = deviances - len(rows) * np.log(variances) + self._restriction(rows)
        charges = np.log(n) * (np.arange(len(n)) >= self.n_common)[:, None]
        excess = (restricted - restricted.min(axis=1, keepdims=True)).round(8)
        usual = int(np.minimum(excess, charges).sum(axis=0).argmin())
        is_own = excess[:, usual] > charges[:, 0]
        chosen = np.arange(len(n)), np.where(is_own, excess.argmin(axis=1), usual)
        # Without the level's own term, a correlation near 1 would be at a disadvantage.
        deviances += self._restriction(rows[:1])
        total = self._weights @ (deviances[chosen] + is_own * charges[:, 0])
        slopes = 0.0 if is_flat else self._log_n + 2 * (self._shares.sum() - 1)
        penalty = self.penalties(changes, is_flat).sum() - math.lgamma(len(changes) + 1) + slopes
        factor = strictness(self._usual_n, len(rows) + len(changes) / 2)
        noise, parts = (self.noises[chosen[1]], variances[chosen]), (total, factor * penalty)
        self.known[key] = Scored(self, changes.copy(), is_flat, *noise, *parts, factor)
        return self.known[key]

    def descend(
        self, fit: Scored, move: int, memory: float | None, price: Floats, rules: Ints, most: int
    ) -> Ints:
        """Add, move and merge changes in turn, as `Criterion.descend` describes."""
        rhos, changes, (is_flat, may_resize) = fit.rho, fit.changes, map(bool, rules[-2:])
        rebate = math.log(max(fit.size, 1))  # The derivative of log(m!).
        if memory is not None:
            # The price becomes the variance that this filter leaves of the series' noise. Summed
            # over many series, any excess would pay for a change at every time.
            rhos = np.full(len(rhos), self.noises[int(memory * (len(self.noises) - 1))])
            price = price * (1 + rhos**2 - 2 * rhos * self._rough_rhos) / (1 - self._rough_rhos)

        def moved(changes: Ints, size: int, is_forced: bool) -> Ints:
            key = size, is_forced, fit.size, *map(np.ndarray.tobytes, (changes, rules, price, rhos))
            if key not in self.known:
                found = self.candidates.replacing(changes, size)
                if is_forced or not may_resize:
                    found = found[(found[:, START] < 0) == (is_forced and size == DROP)]
                rises, savings = self._scan(changes, is_flat, rhos, price, size, found)
                savings += ((found[:, START] >= 0) - size) * rebate
                chosen = winners(found, size, rises, savings, -np.inf if is_forced else TIE)
                self.known[key] = replaced(changes, chosen[:1] if is_forced else chosen, size)
            return self.known[key]

        if move != NO_MOVE:  # A move is numbered by how many changes it replaces.
            changes = moved(changes, move, True)
        # A scan is slow, so at the fit's own noise the search takes over after the first gain.
        for _ in range(1 if memory is None else 3 * MAX_SWEEPS):
            tries = (moved(changes, size, False) for size in ((0, 1, 2) if may_resize else (1,)))
            better = next((one for one in tries if not np.array_equal(one, changes)), changes)
            if better is changes or len(changes := better) > most:
                break
        return changes

    def may_hide(self, fit: Scored) -> bool:
        """Tell whether a fit has correlated noise in any series."""
        return bool(fit.rho.any())

    def step_variances(self, line: Scored) -> tuple[Floats, Floats]:
        """Estimate each series' variance from its steps. It serves as the least one too."""
        variances = self.grid.deviations(self.y) ** 2 + (self._details / self._n)[:, 0]
        return (np.maximum(variances, self._floors),) * 2

    def affordable(self, fit: Scored, least: Floats) -> float:
        """Return how many changes could beat a fit, if they left only the `least` variances."""
        gain = fit.penalty + self._weights @ (self._n[:, 0] * np.log(fit.variance / least))
        return gain / (self.candidates.kinds[:, PENALTY].min() + 2 * (self._shares.sum() - 1))

    def drifting(self, changes: Ints) -> "JointLikelihood":
        """Measure the `drifts` about some changes, except in series that already get a `DETAIL`."""
        drifts = self.grid.drifts(self._left(changes), self._rough_rhos)
        return self.varied(drifts=np.where(self._details[:, 0] > 0, 1.0, drifts))

    def without_slopes(self, changes: Ints) -> "JointLikelihood":
        """Judge again which series are persistent, since segments of unlike slopes look so too."""
        if not len(changes) or not self._details.any():
            return self
        turns = np.zeros_like(changes)  # A bend at the end of each change.
        turns[:, START] = turns[:, END] = changes[:, END]
        rhos = self.grid.rough_correlations(self._left(np.vstack([changes, turns])))
        is_cleared = (self._details[:, 0] > 0) & (rhos <= PERSISTENT)
        if not is_cleared.any():
            return self
        other = self.varied()
        vars(other)["_rough_rhos"] = np.where(is_cleared, rhos, self._rough_rhos)
        return other

    def _left(self, changes: Ints) -> Floats:
        """Return the residuals of least squares."""
        rows = design(self.grid.t, self.grid.t[changes[:, :2]], changes[:, KIND], False)
        return self.y - OwnLines(self.grid, rows, np.zeros(len(self.y))).coef(self.y) @ rows

    def is_exact(self, fit: Scored) -> bool:
        """Tell whether a fit leaves no more than rounding error."""
        losses = self.series.losses(fit.changes, fit.is_flat, np.zeros(1))
        return bool(np.all(losses / self._n <= self.floors[:, None]))

    def supports(self, changes: Ints, is_flat: bool) -> Bools:
        """Tell which changes are worth their penalty, given the others."""
        without = [self.fit(np.delete(changes, j, 0), is_flat) for j in range(len(changes))]
        return np.array([one.criterion for one in without]) > self.fit(changes, is_flat).criterion

    def penalties(self, changes: Ints, is_flat: bool) -> Floats:
        """Return each change's penalty. A series is charged only for the sizes that it can show.

        To show one, it needs values on both sides. After a flat start, later values suffice to show
        a slope.
        """
        steps = changes[:, END] - changes[:, START]
        begun, ended = self._so_far[0], self._so_far[1, changes[:, START]]
        levels = begun[np.maximum(changes[:, END] - 1, changes[:, START])] - ended
        slopes = (begun[-1] if is_flat else begun[changes[:, END]]) - ended
        further = 2 * (steps > 0) * np.maximum(levels - 1, 0)
        further += 2 * (1 - changes[:, RESUMES]) * np.maximum(slopes - 1, 0)
        own = self.candidates.kinds[changes[:, KIND], PENALTY] + np.log(np.maximum(steps, 1))
        return np.where(changes[:, START] < 0, 0.0, own + further)

    def gains(self, fit: Scored, size: int, candidates: Ints) -> Floats:
        """Return by how much each candidate lowers the criterion, if the noise stays as it is."""
        rises, savings = self._scan(fit.changes, fit.is_flat, fit.rho, fit.price, size, candidates)
        return fit.strictness * (savings - rises(candidates))

    def _scan(
        self, changes: Ints, is_flat: bool, rhos: Floats, price: Floats, size: int, candidates: Ints
    ) -> tuple[Callable[..., Floats], Floats]:
        """Return a function for the rises in ``loss / price``, and the savings in penalty."""
        scan = partial(self.series.scan, rhos, self._weights / price, changes, is_flat, size)
        old = np.append(0.0, self.penalties(changes, is_flat).cumsum())
        saved = old[candidates[:, SLOT] + size] - old[candidates[:, SLOT]]
        return scan, saved - self.penalties(candidates, is_flat)

    def varied(self, **settings: Any) -> "JointLikelihood":
        """Return the likelihood of the same values under other settings."""
        other = replace(self, **settings)
        vars(other).update(_rough_rhos=self._rough_rhos, _about_line=self._about_line)
        return other

    def with_series(self, y: Floats) -> "JointLikelihood":
        """Return the likelihood of other values, under the same floors."""
        other = replace(self, y=y)
        vars(other).update({name: value for name, value in vars(self).items() if name[0] == "_"})
        return other

    @cached_property
    def known(self) -> dict[Any, Any]:
        """The fits and scans so far, since a search comes back to the same changes."""
        return {}

    @cached_property
    def series(self) -> ManySeries:
        """The series as the kernels take them."""
        grid = self.grid
        return ManySeries(grid.t, np.ascontiguousarray(self.y), grid.roots, grid.step)

    @cached_property
    def candidates(self) -> Candidates:
        """What a scan may try."""
        return Candidates(self.space, self.space.kind_table(self._log_n))

    def _restriction(self, rows: Floats) -> Floats:
        """Return the log determinant of a whitened design at each correlation, gaps aside."""
        rows = rows[:, :: self._stride]
        lagged, rho = rows[:, 1:] @ rows[:, :-1].T, self.noises[:, None, None]
        inner = rows[:, 1:-1] @ rows[:, 1:-1].T
        grams = rows @ rows.T - rho * (lagged + lagged.T) + rho**2 * inner
        return np.linalg.slogdet(grams + 1e-12 * np.eye(len(rows)))[1]

    @cached_property
    def _n(self) -> Floats:
        return np.maximum(self.grid.counts - self.spent, 1.0)[:, None]

    @cached_property
    def _usual_n(self) -> float:
        return float(np.median(self._n))

    @cached_property
    def _log_n(self) -> float:
        return math.log(max(len(self.grid.t), 2))

    @cached_property
    def noises(self) -> Floats:
        """The correlations to choose from. Many units show a shared date even in random walks."""
        given = 0.0 if self.space.size is not None else self.space.rho
        most = None if self.has_short_memory else NEARLY_ONE
        n_steps = len(self.grid.t) // self._stride
        return correlations(n_steps, most) if given is None else np.array([given])

    @cached_property
    def _shares(self) -> Floats:
        """How much each series counts, so that the common ones add nothing to the total."""
        n, k = len(self.y), self.n_common
        return np.where(np.arange(n) < k, 1.0, (n - 2 * k) / max(n - k, 1))

    @cached_property
    def _rough_rhos(self) -> Floats:
        return self.grid.rough_correlations(self.y)

    @cached_property
    def _weights(self) -> Floats:
        return self._shares / self.drifts

    @cached_property
    def _stride(self) -> int:
        """The usual step of a series, in times of the grid; over 1 where they have their own."""
        t = self.grid.t
        return max(round(self.grid.step / np.diff(t).mean()), 1) if len(t) > 1 else 1

    @cached_property
    def _so_far(self) -> Floats:
        """The number of series that have begun by each time, and of those that have ended."""
        counts = self.grid.seen.cumsum(axis=1)
        return self._shares @ np.array([counts > 0, counts == counts[:, -1:]])

    @cached_property
    def _about_line(self) -> Floats:
        return self.series.losses(NO_CHANGES, False, np.zeros(1)) / self._n

    @cached_property
    def _details(self) -> Floats:
        """What is added to each loss."""
        is_persistent = (self._rough_rhos > PERSISTENT) & (self.space.size is None)
        return DETAIL * self._about_line * is_persistent[:, None]

    @cached_property
    def _floors(self) -> Floats:
        """The least variances. A short series may fit exactly by chance, and outweigh the rest."""
        by_chance = self._about_line * np.exp(-np.minimum(self._n / 2, 40))
        return np.maximum(self.floors, by_chance[:, 0])

    @cached_property
    def _log_dets(self) -> Floats:
        """The log determinant of each series' covariance, at each correlation."""
        grid, rho = self.grid, self.noises
        is_long = grid.gaps > (1 + 1e-6) * grid.step
        terms = np.log((1 - rho ** (2 * grid.gaps[is_long, None] / grid.step)) / (1 - rho**2))
        units = grid.units[is_long]
        return np.column_stack([np.bincount(units, one, len(self.y)) for one in terms.T])
