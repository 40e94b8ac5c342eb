"""How sure an estimate is, given that units share shocks and a unit's rows share errors."""

import math
from dataclasses import replace

import numpy as np

from ..._stats import SQUARED
from ..._typing import Floats, Ints
from ..chain import END, FREE, HOLD, KIND, SLOT, START
from ..changes import Scored
from ._estimate import Estimate
from ._likelihood import JointLikelihood
from ._moves import NO_CHANGES, replaced
from ._regression import OwnLines, design, inverses, regress

#: The code of a bend in `KINDS`.
_BEND = 0
#: A ramp is tested against ramps of these multiples of its length, at so many starts a length.
_LENGTHS, _STARTS = 2.0 ** np.arange(-2, 3), 8
#: Resampling stops once so many resamples have passed the data (Besag and Clifford 1991).
_ENOUGH = 20


def unit_errors(found: Estimate) -> tuple[Floats, Floats, Floats]:
    """Return each unit's own coefficients of the trend, their variances, and their df.

    A coefficient that its values do not determine is NaN.
    """
    units, noise = found.units, found.noise
    rhos = found.rhos if found.panel.shared == "dates" or found.space.size else noise.rho
    lines = OwnLines(units.grid, found.trend_rows, rhos)
    variances, df = _variances(lines, units, noise)
    is_known = lines.is_known | ~found.trend_rows.any(axis=1)
    coef = np.where(is_known, lines.coef(units.y), np.nan)
    return coef, np.where(is_known, variances, np.nan), df


def average_errors(found: Estimate) -> tuple[Floats, Floats]:
    """Return the variances of the average unit's coefficients, and their degrees of freedom.

    One part is the noise of the mean, which holds the shocks. The other is what the units differ by
    beyond their own noise. A bend may also shift here, which allows for the error of its date.
    """
    # An average of the units' own sizes counts all alike; a common size favours the quiet ones.
    grid = found.units.grid if found.panel.shared == "dates" else found.fit.lines.grid
    rows = found.trend_rows
    residuals = grid.means(found.fit.target - found.fit.link, axis=0)
    mean = replace(found.mean, y=residuals[None], spent=len(found.panel.season))
    noise = mean.fit(found.changes, found.is_flat)
    steps = mean.grid.t > found.spans[found.changes[:, KIND] == _BEND, :1]
    wider = np.vstack([rows, steps]) if len(rows) + len(steps) < len(grid.t) else rows
    lines = OwnLines(mean.grid, wider, np.median(found.rhos, keepdims=True))
    of_times, df_times = _variances(lines, mean, noise)
    coef, variances, _ = unit_errors(found)
    influence = OwnLines(found.units.grid, rows, 0 * found.rhos).influence
    w = np.nan_to_num(1 / influence.var(axis=2).clip(1e-300))
    w = np.where(np.isfinite(coef + variances), w, 0.0)
    w /= np.maximum(w.sum(axis=0), 1e-300)
    scatter = np.nan_to_num(coef - (w * np.nan_to_num(coef)).sum(axis=0))
    n = 1 / np.maximum((w**2).sum(axis=0), 1e-300)
    between = ((w * scatter) ** 2).sum(axis=0) * n / np.maximum(n - 1, 1e-9)
    of_units = np.maximum(between - (w**2 * np.nan_to_num(variances)).sum(axis=0), 0.0)
    return _combined(of_times[0, : len(rows)], df_times[0], of_units, n - 1)


def covariate_errors(found: Estimate) -> tuple[Floats, Floats, Floats]:
    """Return the covariates' effects, their variances, and the degrees of freedom.

    The errors are clustered by unit and by time (Cameron, Gelbach and Miller 2011). The effect of
    one that the units' own levels absorb, such as a treatment, is that on those levels.
    """
    fit, panel, k = found.fit, found.panel, len(found.panel.covariates)
    effects, variances, df = np.full((3, k), np.nan)
    if not k:
        return effects, variances, df
    is_absorbed = ~fit.left[len(fit.left) - k :].any(axis=(1, 2))
    within = panel.covariates - panel.grid.means(panel.covariates)[..., None]
    is_fixed = np.abs(within[:, panel.grid.seen]).max(axis=1) < 1e-9
    stages = [(fit, ~is_absorbed)]
    if (is_between := is_absorbed & is_fixed).any():
        y = found.net + panel.centres[:, None]
        level = replace(panel, grid=found.units.grid, y=y, loss=SQUARED, shared="all")
        level = replace(level, covariates=panel.covariates * is_between[:, None, None])
        stages.append((regress(level, found.trend_rows, 0 * found.rhos), is_between))
    for one, which in stages:
        flat = one.left.reshape(len(one.left), -1)
        errors = one.lines.grid.whiten(one.target - one.link, one.lines.table)
        inverse = inverses((flat @ flat.T)[None])[0]
        scores = np.tensordot(inverse[len(flat) - k :], one.left * errors, 1)
        (n, n_times), alone = errors.shape, (scores**2).sum(axis=(1, 2))
        df_units = n - 1.0 - is_fixed.sum()
        of_units = (scores.sum(axis=2) ** 2).sum(axis=1) * n / max(df_units, 1)
        of_times = np.maximum((scores.sum(axis=1) ** 2).sum(axis=1) - alone, 0.0)
        df_units = np.where(is_fixed | (of_units > alone), df_units, panel.grid.counts.sum() - 1)
        total, own_df = _combined(of_times, n_times - 1, np.maximum(of_units, alone), df_units)
        which = which & (alone > 0 if errors.any() else flat[len(flat) - k :].any(axis=1))
        effects[which], df[which] = one.effects[which], own_df[which]
        variances[which] = np.where(df_units < 1, np.inf, total)[which]
    return effects, variances, df


def date_bounds(found: Estimate, coverage: float) -> Ints:
    """Return the first and the last start of each change that the likelihood ratio allows.

    The limit is Siegmund's (1988) for a shift, which errs on the wide side for a bend.
    """
    changes, limit = _freed(found.changes), -2 * math.log(1 - coverage**0.5)
    bounds = changes[:, [START, START]]
    for i, part in enumerate(found.split.parts):  # Later parts override earlier ones.
        candidates = part.candidates.replacing(changes, 1)
        gains = part.gains(part.fit(changes, found.is_flat), 1, candidates)
        candidates = candidates[(candidates[:, START] >= 0) & (gains > -limit)]
        for j in np.flatnonzero(part.supports(changes, found.is_flat) | (i == 0)):
            starts = np.append(candidates[candidates[:, SLOT] == j, START], changes[j, START])
            bounds[j] = starts.min(), starts.max()
    return bounds


def pvalues(found: Estimate, n_resamples: int, rng: np.random.Generator) -> Floats:
    """Test each change, given the others, by the most that one more change gains.

    A resample gives the innovations of each time one random sign, so it keeps whatever the units
    share (a wild bootstrap). Its correlation is that of the residuals without the change.
    """
    parts, changes, result = found.split.parts, _freed(found.changes), []
    whole, t = parts[-1], found.panel.grid.t
    grid, rows = whole.grid, design(t, found.spans, changes[:, KIND], found.is_flat)
    shocks = OwnLines(grid, rows, whole.fit(changes, found.is_flat).rho).left(whole.y)
    for j in range(len(changes)):
        others, n_passed, n_drawn = np.delete(changes, j, axis=0), 0, 0
        is_flat = found.space.slope == "flat"
        table = grid.filter(whole.fit(others, is_flat).rho)
        candidates = _rivals(whole, changes, j)
        observed = _gain(parts, whole.y, others, is_flat, candidates[candidates[:, SLOT] == j])
        while n_drawn < n_resamples and n_passed < _ENOUGH:
            errors = grid.colour(shocks * rng.choice([-1.0, 1.0], len(t)), table)
            y = errors / np.where(grid.seen, grid.roots, 1.0)
            n_passed += _gain(parts, y, others, is_flat, candidates) >= observed
            n_drawn += 1
        result.append((n_passed + 1) / (n_drawn + 1))
    return np.maximum(result, 0.5 ** (len(t) - 1))  # Few times have only so many patterns of signs.


def _rivals(likelihood: JointLikelihood, changes: Ints, j: int) -> Ints:
    """List what a resample may put in place of one change: a bend or a jump, at any time.

    For a ramp there are ramps too, so that chance has as much to choose from as the search had.
    """
    own, ramps = changes[j], [NO_CHANGES]
    if (steps := own[END] - own[START]) > 1:
        for length in np.unique(np.ceil(steps * _LENGTHS).astype(np.int64)):
            stride = max(length // _STARTS, 1)
            starts = np.arange(own[START] % stride, len(likelihood.grid.t), stride)
            ramps.append(np.tile(own, (len(starts), 1)))
            ramps[-1][:, [START, END]] = starts[:, None] + [0, length]
    return likelihood.candidates.replacing(np.delete(changes, j, axis=0), 0, np.vstack(ramps))


def _gain(
    parts: list[JointLikelihood], y: Floats, null: Ints, is_flat: bool, candidates: Ints
) -> float:
    """Return the most by which one of some further changes lowers a criterion."""
    most = -np.inf
    for part in parts if len(candidates) else []:
        part = part.with_series(y[: len(part.y)])
        fit = part.fit(null, is_flat)
        larger = replaced(null, candidates[[part.gains(fit, 0, candidates).round(6).argmax()]], 0)
        most = max(most, fit.criterion - part.fit(larger, is_flat).criterion)
    return most


def _freed(changes: Ints) -> Ints:
    changes = changes.copy()
    changes[:, HOLD] = FREE
    return changes


def _variances(lines: OwnLines, series: JointLikelihood, noise: Scored) -> tuple[Floats, Floats]:
    """Return the variances of the coefficients of some lines under other noise, and its df.

    Correlated values count as fewer, down to a third, since their correlation is itself uncertain.
    """
    grid, table = lines.grid, lines.grid.filter(noise.rho)
    df = grid.counts - series.spent - lines.is_known.sum(axis=1)
    squares = (OwnLines(grid, lines.rows, noise.rho).left(series.y) ** 2).sum(axis=1)
    variance = np.where(df > 0, np.maximum(squares / np.maximum(df, 1), series.floors), np.nan)
    sums = []
    for influence in lines.influence.transpose(1, 0, 2):
        pulled = influence[grid.seen] * np.sqrt(lines.table[:, 1])
        on_errors = np.zeros(grid.w.shape)
        on_errors[grid.seen] = pulled - np.append(lines.table[1:, 0] * pulled[1:], 0.0)
        sums.append((grid.colour(on_errors, table, transpose=True) ** 2).sum(axis=1))
    fewer = df * np.maximum((1 - noise.rho) / (1 + noise.rho), 1 / 3)
    return np.column_stack(sums) * variance[:, None], fewer


def _combined(
    first: Floats, df1: Floats | float, second: Floats, df2: Floats | float
) -> tuple[Floats, Floats]:
    """Add two variances; the degrees of freedom are Satterthwaite's."""
    total = first + second
    share = first / np.where(total > 0, total, 1.0)
    return total, 1 / (share**2 / np.maximum(df1, 1) + (1 - share) ** 2 / np.maximum(df2, 1))
