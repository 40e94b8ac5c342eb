"""What a fitted panel model keeps, and its tables in the user's units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr
from scipy.stats import false_discovery_control

from ..._core import TrainingData
from ..._stats import LINKS, Deviance
from ..._typing import Floats, Ints
from ...solvers.chain import END, KIND, RESUMES, START
from ...solvers.changes import KINDS
from ...solvers.panel import Estimate, Grid, design, pooled, unit_errors
from ._input import Cells

SIZES = ["level_change", "slope_change"]
#: Of the units that are said to have moved, about this share at most have not.
FALSE_DISCOVERIES = 0.05


@dataclass(frozen=True)
class PanelResult:
    """An estimate, with what takes it to the user's rows and units.

    Attributes
    ----------
    found : Estimate
    cells : Cells
    data : TrainingData
        One row for each time.
    units : Index
        The name of each row of the cells.
    coef : ndarray of shape (n_units + 1, n_rows)
        Each unit's coefficients of the trend and the season; last, those of the average unit.
    effects : ndarray of shape (n_covariates,)
    """

    found: Estimate
    cells: Cells
    data: TrainingData
    units: pd.Index
    coef: Floats
    effects: Floats

    @classmethod
    def of(
        cls, found: Estimate, cells: Cells, data: TrainingData, units: pd.Index
    ) -> "PanelResult":
        """Put the units' levels back, and average them. Each counts alike, whatever its weights."""
        fit, coef = found.fit, found.fit.coef.copy()
        coef[:, 0] += cells.panel.centres
        rows = np.vstack([found.trend_rows, found.panel.season])
        alike = Grid(cells.panel.grid.t, cells.panel.grid.seen.astype(np.float64))
        average = pooled(alike, rows, coef, np.ones(len(coef)))
        parts = data.rows(data.starts[:-1]), units[cells.present], np.vstack([coef, average])
        return cls(found, cells, *parts, fit.effects)

    def trends(self, t: Floats) -> Floats:
        """Return the design of the trend at some positions."""
        return design(t, self.found.spans, self.found.changes[:, KIND], self.found.is_flat)

    def link(self, t: Floats, covariates: Floats, codes: Ints) -> Floats:
        """Evaluate the model on its scale. A unit that it has not seen is the average one."""
        rows = np.vstack([self.trends(t), self.cells.calendar.columns(t).T])
        own = pd.Index(self.cells.present).get_indexer(codes)
        return np.einsum("ij,ji->i", self.coef[own], rows) + covariates @ self.effects

    def sizes(self, coef: Floats, power: int = 1) -> Floats:
        """Pick each change's two sizes from coefficients or variances; 0 for one it lacks."""
        changes = self.found.changes
        has = np.column_stack([changes[:, END] > changes[:, START], changes[:, RESUMES] == 0])
        sizes = np.zeros((*coef.shape[:-1], *has.shape))
        sizes[..., has] = coef[..., 2 : 2 + has.sum()]
        return sizes / np.array([1.0, self.data.scaling.axis.span]) ** power

    def changes(self) -> pd.DataFrame:
        """Return a row for each change, with its sizes in the average unit."""
        start, end = map(self.data.user_times, self.found.spans.T)
        kinds = pd.array([KINDS[kind].name for kind in self.found.changes[:, KIND]], dtype="str")
        sizes = dict(zip(SIZES, self.sizes(self.coef[-1]).T, strict=True))
        return pd.DataFrame({"start": start, "end": end, "kind": kinds, **sizes})

    def unit_changes(self) -> pd.DataFrame:
        """Return a row for each change and unit, with the sizes that its own values show."""
        coef, variances, df = unit_errors(self.found)
        sizes, errors = self.sizes(coef), np.sqrt(self.sizes(variances, 2))
        n_sizes = np.count_nonzero(self.sizes(np.ones(coef.shape[1])), axis=1)
        ratios = np.abs(sizes / np.where(errors == 0, np.inf, errors))
        largest = np.fmax(ratios[..., 0], ratios[..., 1])
        largest[np.isnan(ratios).sum(axis=2) == n_sizes] = np.nan
        pvalues = np.minimum(2 * n_sizes * stdtr(df[:, None], -largest), 1.0).T
        moved = np.zeros(pvalues.shape, dtype=bool)
        for j, is_tested in enumerate(np.isfinite(pvalues)):
            moved[j, is_tested] = false_discovery_control(pvalues[j, is_tested]) < FALSE_DISCOVERIES
        change = np.arange(len(pvalues)).repeat(len(coef))
        table = {
            "change": change,
            "start": self.data.user_times(self.found.spans[change, 0]),
            "unit": self.units[np.tile(np.arange(len(coef)), len(pvalues))],
            **{name: sizes[..., i].T.ravel() for i, name in enumerate(SIZES)},
            **{f"{name}_se": errors[..., i].T.ravel() for i, name in enumerate(SIZES)},
        }
        return pd.DataFrame(table | {"pvalue": pvalues.ravel(), "moved": moved.ravel()})

    def segments(self) -> pd.DataFrame:
        """Return the straight pieces of the average unit's trend, between the changes."""
        t, spans, coef = self.found.panel.grid.t, self.found.spans, self.coef[-1]
        starts, ends = np.append(t[0], spans[:, 1]), np.append(spans[:, 0], t[-1])
        first, last = (coef[: len(one)] @ one for one in map(self.trends, (starts, ends)))
        slopes = np.append(coef[1] / self.data.scaling.axis.span, self.sizes(coef)[:, 1]).cumsum()
        times = {"start": self.data.user_times(starts), "end": self.data.user_times(ends)}
        return pd.DataFrame(times | {"start_value": first, "end_value": last, "slope": slopes})

    def rows(self) -> pd.DataFrame:
        """Return a row for each unit and time, in the units of y."""
        panel, inverse = self.cells.panel, LINKS[self.cells.scale].inverse
        unit, time = np.nonzero(seen := panel.grid.seen)
        y, rows = (panel.y + panel.centres[:, None])[seen], self.trends(panel.grid.t)
        link = self.link(panel.grid.t[time], panel.covariates[:, seen].T, self.cells.present[unit])
        table = {
            "unit": self.units[unit],
            "time": self.data.times[time],
            "observed": y if isinstance(panel.loss, Deviance) else inverse(y),
            "fitted": inverse(link),
            "trend": inverse((self.coef[:-1, : len(rows)] @ rows)[seen]),
            "outlier": ~self.found.panel.grid.seen[seen],
        }
        return pd.DataFrame(table)
