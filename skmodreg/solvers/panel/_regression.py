"""The coefficients of given changes: generalised least squares, for all units at once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._stats import Deviance, independent_columns, solve_normal
from ..._typing import Bools, Floats, Ints
from ..changes import KINDS
from ._grid import Grid, Panel

#: A fitted count goes no further than this below half an event, on the scale of the link. So a
#: segment without events gets a finite level.
_REACH = 3.0
_MAX_STEPS = 30


def design(t: Floats, spans: Floats, kinds: Ints, is_flat: bool) -> Floats:
    """Return a row for the level, the first slope (0 if flat), and each size of each change."""
    rows = [np.ones(len(t)), t * (not is_flat)]
    for (start, end), kind in zip(spans, kinds, strict=True):
        rows += KINDS[kind].columns(t, start, end)
    return np.array(rows)


def inverses(grams: Floats) -> Floats:
    """Invert a stack of matrices. A column that the earlier ones span is left out (the sweep)."""
    swept, is_kept = grams.copy(), np.zeros(grams.shape[:2], dtype=bool)
    for j in range(grams.shape[1]):
        is_kept[:, j] = swept[:, j, j] > 1e-11 * grams[:, j, j]
        inverse = is_kept[:, j] / np.where(is_kept[:, j], swept[:, j, j], 1.0)
        column = swept[:, j].copy()
        ratios = column * inverse[:, None]
        swept -= column[:, :, None] * ratios[:, None]
        swept[:, j] = swept[:, :, j] = ratios
        swept[:, j, j] = -inverse
    return -swept * is_kept[:, None] * is_kept[:, :, None]


@dataclass(frozen=True)
class OwnLines:
    """Fits the same `rows` of a design to each unit, under its own correlation."""

    grid: Grid
    rows: Floats
    rhos: Floats

    @cached_property
    def table(self) -> Floats:
        """The filter."""
        return self.grid.filter(self.rhos)

    @cached_property
    def whitened(self) -> Floats:
        """The design of each unit, of shape (n_units, n_rows, n_times)."""
        return self.grid.whiten(self.rows[:, None], self.table).transpose(1, 0, 2)

    @cached_property
    def grams(self) -> Floats:
        """The cross-products of each unit's design."""
        return self.whitened @ self.whitened.transpose(0, 2, 1)

    @cached_property
    def influence(self) -> Floats:
        """What takes a unit's innovations to its coefficients."""
        return inverses(self.grams) @ self.whitened

    @cached_property
    def is_known(self) -> Bools:
        """Which of its coefficients a unit's values determine."""
        misses = inverses(self.grams) @ self.grams - np.eye(len(self.rows))
        return np.abs(misses).max(axis=2, initial=0.0) < 1e-4

    def coef(self, values: Floats) -> Floats:
        """Return each unit's coefficients."""
        return (self.influence @ self.grid.whiten(values, self.table)[..., None])[..., 0]

    def left(self, values: Floats) -> Floats:
        """Return the innovations that the lines leave of some values, or of a stack of them."""
        white = self.grid.whiten(values, self.table)
        coef = self.influence @ white[..., None]
        return white - (self.whitened.transpose(0, 2, 1) @ coef)[..., 0]


def pooled(grid: Grid, rows: Floats, coef: Floats, loadings: Floats) -> Floats:
    """Return the coefficients whose multiples lie nearest to the units' lines, levels apart.

    With loadings of 1 that is the average unit. Each counts at the times at which it was seen.
    """
    grams = (grid.w[:, None] * rows) @ rows.T
    means = grams[:, 0] / np.maximum(grams[:, :1, 0], 1e-300)
    centred = grams - grams[:, 0, :, None] * means[:, None]
    centred[:, 0] = centred[:, :, 0] = 0.0
    gram = np.einsum("i,ijk->jk", loadings**2, centred)
    result = inverses(gram[None])[0] @ np.einsum("i,ijk,ik->j", loadings, centred, coef)
    levels = (means * (coef - loadings[:, None] * result)).sum(axis=1)
    result[0] = loadings @ levels / (loadings @ loadings)
    return result


@dataclass(frozen=True)
class PanelFit:
    """A regression on some rows of a design, and on covariates whose effect all units share.

    Attributes
    ----------
    lines : OwnLines
        Those of the rows whose coefficients are each unit's own, with the working weights.
    target : ndarray of shape (n_units, n_times)
        What was fitted: y, or the working response of counts.
    coef : ndarray of shape (n_units, n_rows)
    effects : ndarray of shape (n_covariates,)
        0 for one that the rest spans.
    link : ndarray of shape (n_units, n_times)
        The fitted values.
    left : ndarray of shape (n_shared, n_units, n_times)
        What the `lines` leave of each regressor that is shared; 0 for one that is not used.
    """

    lines: OwnLines
    target: Floats
    coef: Floats
    effects: Floats
    link: Floats
    left: Floats


def regress(panel: Panel, rows: Floats, rhos: Floats) -> PanelFit:
    """Fit a design. For counts that is repeated on the working response."""
    loss, y, grid = panel.loss, panel.y, panel.grid
    if not isinstance(loss, Deviance):
        return _least_squares(panel, rows, rhos)
    w = np.where(grid.seen, grid.w, 1.0)
    link = own = loss.start(y, w)
    centre = loss.start(grid.means(y), (w * grid.seen).sum(axis=1).clip(1e-300))[:, None]
    low, high = np.minimum(own, centre) - _REACH, np.maximum(own, centre) + _REACH
    for _ in range(_MAX_STEPS):
        weights = loss.working_weights(y, link, w, 1e-10)
        z = link + loss.working_residuals(y, link, w, weights)
        working = replace(panel, grid=Grid(grid.t, weights * grid.seen), y=z * grid.seen)
        fit = _least_squares(working, rows, rhos)
        before, link = link, fit.link.clip(low, high)
        if np.abs((link - before) * grid.seen).max() < 1e-6:
            break
    return fit


def _least_squares(panel: Panel, rows: Floats, rhos: Floats) -> PanelFit:
    """Take each unit's own part out of y and of the rest, and regress what is left."""
    grid, n_own = panel.grid, {"dates": len(rows), "trend": 1, "all": 0}[panel.shared]
    lines, n_common = OwnLines(grid, rows[:n_own], rhos), len(rows) - n_own
    common = np.broadcast_to(rows[n_own:, None], (n_common, *grid.w.shape))
    shared = np.concatenate([common, panel.covariates])
    left, effects, net = np.zeros(shared.shape), np.zeros(len(shared)), panel.y
    if len(shared):
        left = lines.left(shared)
        flat = left.reshape(len(left), -1)
        is_used = np.zeros(len(left), dtype=bool)
        is_used[independent_columns(flat.T, np.full(flat.shape[1], 1 / grid.w.mean()))] = True
        left[~is_used], used = 0.0, flat[is_used]
        if len(used):
            effects[is_used] = solve_normal(used @ used.T, used @ lines.left(net).ravel())
        net = net - np.tensordot(effects, shared, 1)
    coef = np.hstack([lines.coef(net), np.tile(effects[:n_common], (len(net), 1))])
    link = coef @ rows + np.tensordot(effects[n_common:], panel.covariates, 1)
    return PanelFit(lines, panel.y, coef, effects[n_common:], link, left)
