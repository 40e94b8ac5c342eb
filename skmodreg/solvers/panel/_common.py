"""What units have in common: their mean, and the shocks that move several of them at once."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from ..._stats import robust_scale
from ..._typing import Floats
from ..chain import KIND
from ..changes import Scored
from ._grid import Grid
from ._likelihood import JointLikelihood
from ._regression import OwnLines, design, inverses, pooled

_MAX_SHOCKS = 6
#: A shock is judged as if there were at most this many times. The penalty covers any weaker one,
#: and taking it out would mix units of different persistence, whose sum is no AR(1) process.
_LONGEST = 100
#: Where values are missing, the common series and the loadings are estimated in turn so often.
_ROUNDS = 4


@dataclass(frozen=True)
class Split:
    """The `common` series alone, if there are any; and `whole`, those and what they leave.

    A combination of the units changes at the same dates as they do. So the common series are
    searched like any other, each under noise of its own, and a shock counts once, not once a unit.
    """

    common: JointLikelihood | None
    whole: JointLikelihood

    @property
    def parts(self) -> list[JointLikelihood]:
        """The likelihoods on which a change may be found."""
        return [self.whole] if self.common is None else [self.common, self.whole]


def split(units: JointLikelihood, fit: Scored) -> Split:
    """Find the shocks in the residuals of a fit, and regress each unit on them (Pesaran 2006)."""
    grid, t, spread = units.grid, units.grid.t, np.sqrt(fit.variance)[:, None]
    rows = design(t, t[fit.changes[:, :2]], fit.changes[:, KIND], fit.is_flat)
    lines, y = OwnLines(grid, rows, fit.rho), units.y / spread
    directions, strengths = _directions(lines.left(y), grid)
    if not len(directions):
        return Split(None, units.without_slopes(fit.changes).drifting(fit.changes))
    coef, rest = lines.coef(y), y
    common = np.array([pooled(grid, rows, coef, one) for one in directions]) @ rows
    present = directions**2 @ grid.w
    for _ in range(1 if np.ptp(grid.w) == 0 else _ROUNDS):
        residuals = (rest - lines.coef(rest) @ rows) * grid.w
        common += directions @ residuals / np.maximum(present, 0.1 * present.mean())
        left = lines.left(common[:, None]).transpose(1, 0, 2)
        loadings = inverses(left @ left.transpose(0, 2, 1)) @ left @ lines.left(y)[..., None]
        rest = y - loadings[..., 0] @ common
    w = present / (1 + (strengths[:, None] - 1) * present)
    w *= ~Grid(t, w).spikes(common, 0.0)
    floors, k = np.maximum(units.floors / fit.variance, 1e-12), len(common)
    alone = replace(units, grid=Grid(t, w), y=common, floors=directions**2 @ floors / strengths)
    whole = replace(
        units,
        grid=Grid(t, np.vstack([w, grid.w * w.all(axis=0)])),
        y=np.vstack([common, rest]),
        floors=np.append(alone.floors, floors),
        n_common=k,
    )
    return Split(*(one.without_slopes(fit.changes).drifting(fit.changes) for one in (alone, whole)))


def _directions(errors: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """Return the combinations of units whose innovations vary more than chance explains.

    The second array says by what factor. The mean is tried first. A principal component is the
    best of many, and must pass the edge of Marchenko and Pastur's law, here with a margin.
    """
    n, n_times = errors.shape
    found, strengths, depth = np.empty((0, n)), [], grid.seen.sum(axis=0)
    errors = errors / np.sqrt(np.maximum((errors**2).sum(axis=1, keepdims=True), 1e-12))
    if np.median(depth) < 2 or not errors.any():
        return found, np.empty(0)
    length = min(float(np.median(grid.counts)), _LONGEST)
    mean, ratio = np.full((1, n), n**-0.5), n / length
    strength = float(((mean @ errors) ** 2).sum() / (errors**2).sum() * n)
    if strength > 1 + 2 * np.sqrt(2 / length):
        found, strengths, errors = mean, [strength], errors - mean.T @ (mean @ errors)
    gram, total = errors @ errors.T if n <= n_times else errors.T @ errors, (errors**2).sum()
    values, vectors = eigh(gram, subset_by_index=(max(len(gram) - _MAX_SHOCKS, 0), len(gram) - 1))
    for value, vector in zip(values[::-1], vectors.T[::-1], strict=True):
        strength = value / max(total, 1e-9) * (n - len(found))
        if strength < (1 + ratio**0.5) ** 2 + ratio or len(found) >= min(n // 2, _MAX_SHOCKS):
            break
        found = np.vstack([found, vector if n <= n_times else errors @ vector / value**0.5])
        strengths, total = [*strengths, strength], total - value
    return found, np.array(strengths)


def mean_series(grid: Grid, y: Floats, has_levels: bool) -> tuple[Floats, Floats]:
    """Return each time's mean, and its precision if the units may share shocks.

    Levels of their own are taken out first, so that the mean does not jump when a unit enters.
    """
    if has_levels:
        y = y - _levels(grid.w, y)[:, None]
    mean, totals = grid.means(y, axis=0), grid.w.sum(axis=0)
    df = grid.counts.sum() - len(mean) - has_levels * (len(y) - 1)
    within = float((grid.w * (y - mean) ** 2).sum()) / max(df, 1)
    if df < 1 or not within or len(mean) < 3:
        return mean, totals
    own = within / np.maximum(totals, 1e-300)
    shocks = max(robust_scale(np.diff(mean[totals > 0])) ** 2 / 2 - np.median(own), 0.0)
    return mean, (totals > 0) * within / (own + shocks)


def _levels(w: Floats, y: Floats) -> Floats:
    """Fit a level to each unit beside one to each time, by solving for the fewer of the two."""
    by_unit, by_time = np.maximum(w.sum(axis=1), 1e-300), np.maximum(w.sum(axis=0), 1e-300)
    if len(w) > w.shape[1]:
        return (w * (y - _levels(w.T, y.T))).sum(axis=1) / by_unit
    gram = np.diag(by_unit * (1 + 1e-10)) - (w / by_time) @ w.T
    return np.linalg.solve(gram, (w * (y - (w * y).sum(axis=0) / by_time)).sum(axis=1))
