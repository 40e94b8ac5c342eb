"""The criterion of changes at common dates, and the moves that lower it.

It is that of `solvers.changes`, summed over series that are taken as independent. A change pays
the penalty of its kind once, and 2 for each coefficient of each further series, as in the AIC.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..chain import (
    CHANGE_WIDTH,
    END,
    FREE,
    HOLD,
    KEPT,
    KIND,
    KNOWN,
    PENALTY,
    RESUMES,
    SLOT,
    START,
    ManySeries,
)
from ..changes import KINDS, SearchSpace, correlations, is_ramp
from ..runtime import Budget
from ._grid import MOST_DRIFT, Grid
from ._regression import OwnLines, design

NO_CHANGES = np.empty((0, CHANGE_WIDTH), dtype=np.int64)
#: The candidate that puts no change in.
_NOTHING = np.array([[-1, -1, 0, 0, 0]])
#: The highest correlation. With many units, a shared date stands out even from random walks.
_NEARLY_ONE = 0.995
#: Above the second correlation, a loss is raised by the first times the variance about a line. As
#: in `solvers.changes`, that keeps breaks from tracing a smooth series.
_DETAIL, _PERSISTENT = 1.5, 0.5
#: By how many steps the ends of a ramp are moved.
_OFFSETS = np.array([0, 1, 2, 3, 5, 8, 13, 21, 34, 55])
_MAX_MOVES = 500
_TIE = 1e-6


@dataclass(frozen=True)
class Scored:
    """Some changes, with their criterion and each series' noise."""

    changes: Ints
    is_flat: bool
    criterion: float
    rhos: Floats
    variances: Floats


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
        The number of coefficients of a season that each series has been rid of.
    n_common : int
        The number of common series. They come first, and are combinations of the units, so the
        units together count as that many series fewer.
    drifts : ndarray of shape (n_series,) or float
        What each one's deviance is divided by. A series that drifts tells less than it seems to.
    forgets : bool
        Whether the correlation is limited as in the structural model, which rules out random walks.
    """

    grid: Grid
    y: Floats
    floors: Floats
    space: SearchSpace
    spent: int = 0
    n_common: int = 0
    drifts: Floats | float = 1.0
    forgets: bool = False

    def score(self, changes: Ints, is_flat: bool) -> Scored:
        """Estimate the noise beside some changes, and return the criterion.

        The correlations maximise the restricted likelihood, since the bias of the plain one would
        add up over the series. The series share one correlation, except those whose own improves
        the fit by more than a parameter costs.
        """
        if (key := (changes.tobytes(), is_flat)) not in self.scores:
            self.scores[key] = self._score(changes.copy(), is_flat)
        return self.scores[key]

    def _score(self, changes: Ints, is_flat: bool) -> Scored:
        losses, n = self.series.losses(changes, is_flat, self._rhos) + self._details, self._n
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
        deviances += self._restriction(rows[:1])  # Or a random walk would pay for its level.
        total = self._weights @ (deviances[chosen] + is_own * charges[:, 0])
        slopes = 0.0 if is_flat else self._log_n + 2 * (self._shares.sum() - 1)
        penalty = self.penalties(changes, is_flat).sum() - math.lgamma(len(changes) + 1) + slopes
        criterion = total + self._strictness(len(rows) + len(changes) / 2) * penalty
        return Scored(changes, is_flat, criterion, self._rhos[chosen[1]], variances[chosen])

    def drifting(self, changes: Ints) -> "JointLikelihood":
        """Measure the `drifts` about some changes, in the series that have no floor for trifles."""
        rows = design(self.grid.t, self.grid.t[changes[:, :2]], changes[:, KIND], False)
        left = self.y - OwnLines(self.grid, rows, np.zeros(len(self.y))).coef(self.y) @ rows
        drifts = self.grid.drifts(left, self._rough_rhos)
        return replace(self, drifts=np.where(self._details[:, 0] > 0, 1.0, drifts))

    def is_exact(self, fit: Scored) -> bool:
        """Tell whether a fit leaves no more than rounding error."""
        losses = self.series.losses(fit.changes, fit.is_flat, np.zeros(1))
        return bool(np.all(losses / self._n <= self.floors[:, None]))

    def supports(self, changes: Ints, is_flat: bool) -> Bools:
        """Tell which changes are worth their penalty, given the others."""
        without = [self.score(np.delete(changes, j, 0), is_flat) for j in range(len(changes))]
        return np.array([one.criterion for one in without]) > self.score(changes, is_flat).criterion

    def penalties(self, changes: Ints, is_flat: bool) -> Floats:
        """Return each change's. A series is charged only for the sizes that it can show.

        That takes values on both sides; but after a flat start, any later ones can show a slope.
        """
        steps = changes[:, END] - changes[:, START]
        begun, ended = self._so_far[0], self._so_far[1, changes[:, START]]
        levels = begun[np.maximum(changes[:, END] - 1, changes[:, START])] - ended
        slopes = (begun[-1] if is_flat else begun[changes[:, END]]) - ended
        further = 2 * (steps > 0) * np.maximum(levels - 1, 0)
        further += 2 * (1 - changes[:, RESUMES]) * np.maximum(slopes - 1, 0)
        own = self._kinds[changes[:, KIND], PENALTY] + np.log(np.maximum(steps, 1)) + further
        return np.where(changes[:, START] < 0, 0.0, own)

    def candidates(self, changes: Ints, size: int, further: Ints = NO_CHANGES) -> Ints:
        """List all that may replace `size` neighbouring changes, with any `further` ones."""
        slots = range(len(changes) + 1 - size)
        return np.vstack([NO_CHANGES, *(self._in_slot(changes, j, size, further) for j in slots)])

    def gains(self, fit: Scored, size: int, candidates: Ints) -> Floats:
        """Return by how much each candidate lowers the criterion, if the noise stays as it is."""
        precisions = self._weights / fit.variances
        given = fit.changes, fit.is_flat
        costs = self.series.scan(fit.rhos, precisions, *given, size, candidates)
        now = self.series.scan(fit.rhos, precisions, *given, 0, _NOTHING)
        old = np.append(0.0, self.penalties(*given).cumsum())
        saved = old[candidates[:, SLOT] + size] - old[candidates[:, SLOT]]
        strictness = self._strictness(2 + 1.5 * len(fit.changes))
        return now - costs + strictness * (saved - self.penalties(candidates, fit.is_flat))

    def with_series(self, y: Floats) -> "JointLikelihood":
        """Return the likelihood of other values, under the same floors."""
        other = replace(self, y=y)
        vars(other).update({name: value for name, value in vars(self).items() if name[0] == "_"})
        return other

    @cached_property
    def scores(self) -> dict[tuple[bytes, bool], Scored]:
        """Those computed so far, since a search comes back to the same changes."""
        return {}

    @cached_property
    def series(self) -> ManySeries:
        """The series as the kernels take them."""
        return ManySeries(
            self.grid.t, np.ascontiguousarray(self.y), self.grid.roots, self.grid.step
        )

    def _in_slot(self, changes: Ints, slot: int, size: int, further: Ints) -> Ints:
        """List bends and jumps at every time that has room, and ramps near what they replace."""
        space, n = self.space, len(self.grid.t)
        low, high, old = space.end_segment - 1, n - 1 - space.end_segment, changes[slot:][:size]
        if slot:
            low = (
                changes[slot - 1, END if is_ramp(changes)[slot - 1] else START] + space.min_segment
            )
        if slot + size < len(changes):
            high = changes[slot + size, START] - space.min_segment
        if (old[:, HOLD] == KNOWN).any():
            return NO_CHANGES
        table = self._shortest[slice(*self._shortest[:, START].searchsorted([low, high + 1]))]
        if size and "ramp" in space.kinds:
            ends = np.array([old[0, START], old[-1, END], 0, 0, 0])
            further = np.vstack([further, self._nudges + ends])
        table = np.vstack([table, further])
        start, end, limits = table[:, START], table[:, END], self._kinds[table[:, KIND]]
        is_allowed = (limits[:, 0] <= end - start) & (end - start <= limits[:, 1])
        is_allowed &= (start >= low) & (np.where(is_ramp(table), end, start) <= high)
        if is_kept := (old[:, HOLD] == KEPT).any():  # It goes on changing what it changes.
            is_allowed &= table[:, RESUMES] <= old[:, RESUMES].min()
            is_allowed &= (end > start) >= (old[-1, END] > old[0, START])
        table = np.vstack([_NOTHING[: int(size == 1 and not is_kept)], table[is_allowed]])
        table[:, SLOT] = slot
        return table

    @cached_property
    def _shortest(self) -> Ints:
        """Each kind at its shortest, by its start; but ramps only if they are the only kind."""
        kinds = self._kinds[:, :3].astype(np.int64)
        is_used = (kinds[:, 0] <= 1) | (self.space.kinds == ("ramp",))
        rows = np.column_stack(
            [0 * kinds[:, 0], kinds[:, [0, 2]], range(len(kinds)), 0 * kinds[:, 0]]
        )
        starts = np.arange(len(self.grid.t))[:, None, None] * np.array([1, 1, 0, 0, 0])
        return (starts + rows[is_used]).reshape(-1, CHANGE_WIDTH)

    @cached_property
    def _nudges(self) -> Ints:
        """Each kind of ramp, with moves of its start, of its end, or of both."""
        moves = [
            (-d * a, d * b)
            for d in (*_OFFSETS, *-_OFFSETS[1:])
            for a, b in ((1, 0), (0, 1), (1, 1))
        ]
        ramps = [
            (kind.keeps_slope, code, 0) for code, kind in enumerate(KINDS) if kind.shortest > 1
        ]
        return np.array([(*move, *ramp) for ramp in ramps for move in moves], dtype=np.int64)

    def _restriction(self, rows: Floats) -> Floats:
        """Return the log determinant of a whitened design at each correlation, gaps aside."""
        rows = rows[:, :: self._stride]
        lagged, rho = rows[:, 1:] @ rows[:, :-1].T, self._rhos[:, None, None]
        grams = (
            rows @ rows.T - rho * (lagged + lagged.T) + rho**2 * (rows[:, 1:-1] @ rows[:, 1:-1].T)
        )
        return np.linalg.slogdet(grams + 1e-12 * np.eye(len(rows)))[1]

    def _strictness(self, n_params: float) -> float:
        return self._usual_n / max(self._usual_n - n_params - 1, 1)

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
    def _kinds(self) -> Floats:
        return self.space.kind_table(self._log_n)

    @cached_property
    def _rhos(self) -> Floats:
        given = 0.0 if self.space.size is not None else self.space.rho
        most = None if self.forgets else _NEARLY_ONE
        return (
            correlations(len(self.grid.t) // self._stride, most)
            if given is None
            else np.array([given])
        )

    @cached_property
    def _shares(self) -> Floats:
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
        is_persistent = (self._rough_rhos > _PERSISTENT) & (self.space.size is None)
        return _DETAIL * self._about_line * is_persistent[:, None]

    @cached_property
    def _floors(self) -> Floats:
        """A short series can be fitted exactly by chance, which must not outweigh all others."""
        return np.maximum(
            self.floors, (self._about_line * np.exp(-np.minimum(self._n / 2, 40)))[:, 0]
        )

    @cached_property
    def _log_dets(self) -> Floats:
        """The log determinant of each series' covariance, at each correlation."""
        grid, rho = self.grid, self._rhos
        is_long = grid.gaps > (1 + 1e-6) * grid.step
        terms = np.log((1 - rho ** (2 * grid.gaps[is_long, None] / grid.step)) / (1 - rho**2))
        return np.column_stack(
            [np.bincount(grid.units[is_long], one, len(self.y)) for one in terms.T]
        )


def search(likelihood: JointLikelihood, kept: Ints, budget: Budget) -> Scored:
    """Return the best changes that are found, which include those that are to be `kept`.

    A kept change may move only if these series show it too; otherwise noise would decide its date.
    """
    space, start = likelihood.space, kept.copy()
    slopes = {"auto": (True, False), "flat": (True,), "free": (False,)}[space.slope]
    start[:, HOLD] = np.where(likelihood.supports(start, slopes[-1]), KEPT, KNOWN)
    lines = [likelihood.score(start, is_flat) for is_flat in slopes]
    if space.size is not None:
        return _of_size(likelihood, lines[0], space.size, budget)
    if np.max(likelihood.drifts) > 1 and "shift" in space.kinds:
        # A staircase passes for a drift, until the steps that no drift explains are taken out.
        bold = replace(
            likelihood, space=replace(space, kinds=("shift",), rho=0.0), drifts=MOST_DRIFT
        )
        steps = _settled(bold, bold.score(start, slopes[-1]), budget, False).changes
        likelihood = likelihood.drifting(steps)
        lines = [likelihood.score(one, is_flat) for one in (start, steps) for is_flat in slopes]
    fit = _settled(likelihood, _best(*lines), budget, len(slopes) > 1)
    while not budget.expired:
        rivals = _further(likelihood, fit, len(slopes) > 1)
        if (rival := _best(fit, *rivals)) is fit:
            break
        fit = _settled(likelihood, rival, budget, len(slopes) > 1)
    return fit


def moved(
    likelihood: JointLikelihood, fit: Scored, size: int, *, may_drop: bool = True
) -> list[Scored]:
    """Replace `size` changes: by the best move, even at a loss; and by all that gain, at once."""
    candidates = likelihood.candidates(fit.changes, size)
    gains = likelihood.gains(fit, size, candidates)
    if not may_drop:
        gains[candidates[:, START] < 0] = -np.inf
    order = np.argsort(-gains.round(6), kind="stable")
    order = order[np.sort(np.unique(candidates[order, SLOT], return_index=True)[1])]
    apart: list[int] = []
    for k in order[gains[order] > _TIE]:
        if all(abs(candidates[k, SLOT] - candidates[other, SLOT]) > size for other in apart):
            apart.append(k)
    choices = [order[:1]] * bool(len(order)) + [np.array(apart)] * (len(apart) > 1)
    if size == 1 and may_drop:  # A change may be needless once the noise is estimated anew.
        drops = np.flatnonzero(candidates[:, START] < 0)
        choices += [drops[[gains[drops].round(6).argmax()]]] if len(drops) else []
    tables = (replaced(fit.changes, candidates[one], size) for one in choices)
    return [likelihood.score(changes, fit.is_flat) for changes in tables]


def replaced(changes: Ints, chosen: Ints, size: int) -> Ints:
    """Put some candidates in place of `size` changes each."""
    for new in chosen[np.argsort(-chosen[:, SLOT])]:
        slot = new[SLOT]
        new[HOLD] = changes[slot : slot + size, HOLD].max(initial=FREE)
        changes = np.vstack(
            [changes[:slot], new[None][: int(new[START] >= 0)], changes[slot + size :]]
        )
    return changes


def _settled(likelihood: JointLikelihood, fit: Scored, budget: Budget, may_turn: bool) -> Scored:
    """Add changes, move or drop them, and merge them, until none of those lowers the criterion."""
    size = idle = 0
    for _ in range(_MAX_MOVES):
        if idle == 3 or budget.expired:
            break
        before, fit = fit, _best(fit, *moved(likelihood, fit, size))
        if may_turn and fit is before and size == 0:
            fit = _best(fit, likelihood.score(fit.changes, not fit.is_flat))
        size, idle = ((size + 1) % 3, idle + 1) if fit is before else (size, 0)
    return fit


def _further(likelihood: JointLikelihood, fit: Scored, may_turn: bool) -> list[Scored]:
    """Try what no single move reaches: the other first slope, and changes that hide one another."""
    found = []
    if may_turn:
        turned = likelihood.score(fit.changes, not fit.is_flat)
        turned = _best(turned, *moved(likelihood, turned, 0))
        found += [turned, *moved(likelihood, turned, 1)]
    for _ in range(3):  # Missing changes pass for correlation, so these are placed without any.
        plain = Scored(
            fit.changes, fit.is_flat, np.inf, 0 * fit.rhos, fit.variances / (1 - fit.rhos**2)
        )
        if not (larger := moved(likelihood, plain, 0)):
            break
        found.append(fit := larger[0])
    return found + (moved(likelihood, _best(*found), 1) if found else [])


def _of_size(likelihood: JointLikelihood, fit: Scored, size: int, budget: Budget) -> Scored:
    """Add the best change and move the others, until there are so many or there is no room."""
    while len(fit.changes) < size and (larger := moved(likelihood, fit, 0)):
        if likelihood.is_exact(fit):
            break
        fit = larger[0]
        while not budget.expired:
            if (rival := _best(fit, *moved(likelihood, fit, 1, may_drop=False))) is fit:
                break
            fit = rival
    return fit


def _best(*fits: Scored) -> Scored:
    """Return the one with the least criterion; the first of any that are tied."""
    least = min(fit.criterion for fit in fits)
    return next(fit for fit in fits if fit.criterion <= least + _TIE)
