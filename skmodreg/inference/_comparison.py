"""Whether the trends of several groups are parallel, or identical."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit
from sklearn.base import clone
from sklearn.utils import check_consistent_length

from .._core import (
    BoundModel,
    BreakTrend,
    Layout,
    Parameter,
    ParameterError,
    as_table,
    percent_scale,
    read_numbers,
    read_weights,
)
from .._stats import DEVIANCES, LINKS
from .._typing import Floats
from ..solvers.panel import Grid, mean_series
from ._resampling import Resampler

MAX_GROUPS = 50
#: A group needs this many times beyond the two that each segment takes.
_SPARE_TIMES = 3
#: Satterthwaite's share of the degrees of freedom, for squares weighted as a slope weighs them.
_SLOPE_DF = 5 / 9


def compare_trends(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    group_column: int | str | None = None,
    between: tuple[Any, Any] | None = None,
    coverage: float = 0.95,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 499,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Test whether the trends of two or more groups are parallel, and whether they are identical.

    As in Joinpoint's pairwise comparison (Kim, Fay, Yu, Barrett and Feuer 2004), one trend for all
    is compared with a trend for each group that has as many breaks, at dates of its own. Unless it
    is given, their number is that of the groups' mean, or more if every group has more. Each
    group's season and covariates are taken out first. A resample gives the differences between the
    groups at each time a random sign, and keeps what they share.
    Read more in :doc:`/methods/panels`.

    Parameters
    ----------
    model : PanelBreakRegression or StructuralBreakRegression
        The settings; it need not be fitted. On the log scale, parallel trends are proportional.
    X : array-like of shape (n_samples, n_features)
        The time, the group and any covariates.
    y : array-like of shape (n_samples,) or (n_samples, n_groups)
        The target. Without a `group_column` it has a column a group, and NaN where none is known.
    group_column : int or str, default=None
        The column of X that names the groups, if the model does not say.
    between : pair of times, default=None
        The span of the average slopes; by default that which all groups cover.
    coverage : float, default=0.95
        The chance that each interval holds the true difference.
    sample_weight : array-like of the shape of y, default=None
        As for `fit`.
    autocorrelation : "auto" or float, default="auto"
        That of the groups' differences. "auto" takes the model's, or else estimates it. Joinpoint
        assumes 0.
    n_resamples : int, default=499
        The number of resamples for each test, and for the intervals.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads, or of workers of the active joblib backend.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    comparison : DataFrame
        The rows ``parallel`` and ``identical`` have a ``pvalue``, which is small if the trends are
        not; the weighted squares, ``loss``, and those of separate trends, ``separate_loss``;
        ``n_breakpoints``; and the ``scale``, which by default is the one that suits parallel trends
        best. The other rows give a ``group`` less the first, the ``reference``, from
        ``start`` to ``end``: ``segment_1[group]``, ... for each segment of the parallel trend, and
        ``average[group]``. They hold the difference of the mean ``slope``, and on the log scale
        that of the ``percent_change``, each with ``_lower`` and ``_upper``. Percentages are per
        year if the times are dates that span two years or more, and else per unit of time.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg import PanelBreakRegression
    >>> from skmodreg.inference import compare_trends
    >>> year = np.arange(1990, 2020)[:, None]
    >>> y = year * [1.0, 1.2] + np.random.default_rng(0).normal(size=(30, 2))
    >>> model = PanelBreakRegression(scale="linear")
    >>> table = compare_trends(model, year, y, n_resamples=99, random_state=0)
    >>> float(table.loc["parallel", "pvalue"]), round(float(table.loc["average[1]", "slope"]), 1)
    (0.01, 0.2)
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    resampler.check_coverage(coverage)
    group_column = getattr(model, "group_column", None) if group_column is None else group_column
    one = model.for_one_unit() if hasattr(model, "for_one_unit") else model
    if not hasattr(one, "kinds"):
        raise TypeError("model must be a PanelBreakRegression or a StructuralBreakRegression.")
    rows = _long_table(X, y, sample_weight, model.time_column, group_column)
    with warnings.catch_warnings(action="ignore"):  # They would concern the inner fits.
        groups = _Groups.of(clone(one).set_params(time_column=0), rows, autocorrelation)
        tests = {
            name: groups.test(name == "parallel", resampler) for name in ("parallel", "identical")
        }
        differences = groups.differences(between, coverage, resampler)
    return pd.concat([pd.DataFrame.from_dict(tests, orient="index"), differences])


@dataclass(frozen=True)
class _Rows:
    """A long table. X starts with the time, and lacks the group."""

    X: pd.DataFrame
    y: Floats
    w: Floats
    groups: pd.Categorical


def _long_table(X: Any, y: Any, weights: Any, time_column: Any, group_column: Any) -> _Rows:
    table = pd.DataFrame(as_table(X))
    layout = Layout.of(table, y, time_column, group_column)
    if group_column is None and not layout.is_wide:
        raise ParameterError(
            "Name the groups in ", Parameter("group_column"), ", or give y a column for each."
        )
    (y, weights), table = layout.stacked(y, weights, len(table)), layout.coded(table)
    check_consistent_length(table, y)
    w = read_weights(weights, len(table))
    groups = pd.Categorical.from_codes(table.iloc[w > 0, layout.group], layout.units)
    groups = groups.remove_unused_categories()
    others = (i for i in range(table.shape[1]) if i not in (layout.time, layout.group))
    table = table.iloc[w > 0, [layout.time, *others]].rename(columns=str).reset_index(drop=True)
    if not 2 <= (count := len(groups.categories)) <= MAX_GROUPS:
        raise ValueError(f"A comparison takes 2 to {MAX_GROUPS} groups, got {count}.")
    return _Rows(table, read_numbers(y, "y")[w > 0].astype(np.float64), w[w > 0], groups)


@dataclass(frozen=True)
class _Groups:
    """The groups side by side on the scale of the fit, without seasons and covariates."""

    template: Any
    names: pd.Index
    times: pd.Index
    grid: Grid
    z: Floats
    scale: str
    rho: float | None

    @classmethod
    def of(cls, model: Any, rows: _Rows, autocorrelation: float | str) -> Self:
        """Choose the scale by the parallel fit, and the rest by each group's own."""
        X, y, codes = rows.X, rows.y, rows.groups.codes
        places, times = pd.factorize(X.iloc[:, 0], sort=True)
        counts = pd.Series(places).groupby(codes).nunique().to_numpy()
        if (most := (counts.min() - _SPARE_TIMES) // 2 - 1) < 0:
            name = rows.groups.categories[counts.argmin()]
            raise ValueError(
                f"The group {name!r} has {counts.min()} time(s); it needs {_SPARE_TIMES + 2}."
            )
        pooled = clone(model).fit(with_groups := X.assign(**{"(group)": rows.groups}), y, rows.w)
        link, w, sizes = LINKS[pooled.scale_], rows.w.copy(), []
        if loss := DEVIANCES.get(model.loss):  # Their working response makes this a score test.
            fitted = link.forward(pooled.predict(with_groups).clip(1e-9, loss.upper - 1e-9))
            w = loss.working_weights(y, fitted, rows.w, 1e-10)
            z = fitted + loss.working_residuals(y, fitted, rows.w, w)
        else:
            z, model = np.array(link.forward(y)), model.set_params(scale=pooled.scale_)
        for own in (codes == code for code in range(len(counts))):
            fit = clone(model).fit(X[own], y[own], rows.w[own])
            z[own] -= fit.components(X[own])[["season", "covariates"]].sum(axis=1)
            w[own] *= ~X.iloc[own, 0].isin(fit.outliers_)
            sizes.append(fit.n_breakpoints_)
        totals, sums = np.zeros((2, len(counts), len(times)))
        np.add.at(totals, (codes, places), w)
        np.add.at(sums, (codes, places), w * z)
        t = pooled.scaling_.transform(with_groups.iloc[np.unique(places, return_index=True)[1]])[0]
        given = 0.0 if model.criterion != "auto" else model.autocorrelation
        given = given if isinstance(autocorrelation, str) else autocorrelation
        plain = {"periods": None, "holidays": None, "outliers": None, "autocorrelation": "auto"}
        plain |= {"scale": "linear", "loss": "squared_error"}
        template = clone(model).set_params(**plain)
        grid, z = Grid(t, totals), sums / totals.clip(1e-300)
        # The number of breaks comes from the mean, whose noise is independent of the differences.
        # A break that is chosen for one group may trace its noise, and pass for a difference.
        of_mean = clone(template).fit(pd.DataFrame({"time": times}), *mean_series(grid, z, True))
        template.set_params(n_breakpoints=int(min(max(of_mean.n_breakpoints_, min(sizes)), most)))
        parts = pd.Index(times), grid, z, link.name
        return cls(
            template, rows.groups.categories, *parts, None if isinstance(given, str) else given
        )

    def test(self, has_levels: bool, resampler: Resampler) -> dict[str, Any]:
        """Compare separate trends with one, by a ratio that allows for their correlation."""
        null = self._parallel[1] if has_levels else self._common(False)[1]
        departures = self._departures(self.z - null)
        shared = self.z - departures
        starts = [self._fit(shared, code) for code in range(len(null))]

        def ratio(z: Floats) -> float:
            left = z - self._values(self._refits(starts, z))
            errors = z - null - has_levels * self.grid.means(z - null)[:, None]
            noise, rho = self._loss(own := self._departures(left)), self.rho
            rho = self._correlation(own) if rho is None else rho
            gain = max(self._loss(errors) - self._loss(left) - self._floor, 0.0)
            return gain / (noise + self._floor) * (1 - rho) / (1 + rho)

        observed = ratio(self.z)
        draws = resampler.run(lambda rng: ratio(shared + self._turned(departures, rng)))
        return {
            "pvalue": (np.sum(np.array(draws) >= observed) + 1) / (len(draws) + 1),
            "loss": self._loss(self.z - null),
            "separate_loss": self._loss(self.z - self._values(self._separate)),
            "n_breakpoints": self.template.n_breakpoints,
            "scale": self.scale,
        }

    def differences(self, between: Any, coverage: float, resampler: Resampler) -> pd.DataFrame:
        """Resample the separate trends, and subtract the first group's mean slopes."""
        common, fits, seen = self._parallel[0], self._separate, self.grid.seen
        axis, t = common.data.scaling.axis, self.grid.t
        first, last = t[seen.argmax(axis=1)].max(), t[-1 - seen[:, ::-1].argmax(axis=1)].min()
        span = np.array([first, last]) if between is None else axis.parse(between, "between")
        if between is None and first >= last:
            raise ValueError("The groups cover no common span of time.")
        if len(span) != 2 or not first - 1e-12 <= span[0] < span[1] <= last + 1e-12:
            fault = f" must be a start and a later end that all groups cover, got {between!r}."
            raise ParameterError(Parameter("between"), fault)
        edges = np.unique(np.clip([first, *common.breaks, last], first, last))
        spans = np.vstack([np.column_stack([edges[:-1], edges[1:]]), span])

        def contrasts(trends: list[BreakTrend]) -> Floats:
            slopes = np.array(
                [_mean_slopes(one, t[own], spans) for one, own in zip(trends, seen, strict=True)]
            )
            percents = (
                100 * np.expm1(slopes * percent_scale(axis)[0])
                if self.scale == "log"
                else np.nan * slopes
            )
            return np.array([(one[1:] - one[0]).ravel() for one in (slopes, percents)])

        departures = self._departures(self.z - self._values(fits))
        shared, n, rho = self.z - departures, float(self.grid.counts.min()), self._rho
        draws = resampler.run(
            lambda rng: contrasts(self._refits(fits, shared + self._turned(departures, rng)))
        )
        df, level = max(n - self._n_params, 1.0), (1 + coverage) / 2
        estimate = contrasts(fits)
        # A slope rests most on the ends, where residuals are smallest; so the factor is HC3's.
        errors = n / df * np.sqrt(np.mean((np.array(draws) - estimate) ** 2, axis=0))
        # For the same reason its variance has fewer degrees of freedom; and the draws are few.
        df *= _SLOPE_DF * max((1 - rho) / (1 + rho), 1 / 3)
        reach = errors * stdtrit(1 / (1 / df + 1 / len(draws)), level)
        bounds = np.array([estimate - reach, estimate + reach])
        start, end = (common.data.user_times(np.tile(one, len(seen) - 1)) for one in spans.T)
        groups = self.names[1:].repeat(len(spans))
        table = {"group": list(groups), "reference": self.names[0], "start": start, "end": end}
        for i, name in enumerate(["slope", "percent_change"][: 1 + (self.scale == "log")]):
            table |= {
                name: estimate[i],
                f"{name}_lower": bounds[0, i],
                f"{name}_upper": bounds[1, i],
            }
        labels = [*(f"segment_{i}" for i in range(1, len(spans))), "average"]
        index = [f"{label}[{name}]" for name in self.names[1:] for label in labels]
        return pd.DataFrame(table, index).astype({"group": object, "reference": object})

    @cached_property
    def _parallel(self) -> tuple[BreakTrend, Floats]:
        return self._common(True)

    @cached_property
    def _separate(self) -> list[BreakTrend]:
        return [self._fit(self.z, code) for code in range(len(self.z))]

    @cached_property
    def _floor(self) -> float:
        """A loss below this is rounding error."""
        return 1e-22 * self._loss(self.z) + 1e-300

    @property
    def _n_params(self) -> int:
        """The coefficients and the dates of one group."""
        return max(one.jacobian().shape[1] + len(one.breaks) for one in self._separate)

    @cached_property
    def _rho(self) -> float:
        """The correlation of the differences between the groups.

        Separate trends absorb some noise, and so understate it by (1 + rho) p / n or more. Parallel
        trends overstate it if they are wrong. So the parallel fit's estimate is used, but kept
        within a one-sided 95% interval above that of the separate fits.
        """
        if self.rho is not None:
            return self.rho
        n, fits = self.grid.counts.mean(), (self._values(self._separate), self._parallel[1])
        low, high = (self._correlation(self._departures(self.z - one)) for one in fits)
        low, high = low + (1 + low) * self._n_params / n, high + (1 + 3 * high) / n
        return float(np.clip(np.clip(high, low, low + ndtri(0.95) / np.sqrt(n)), 0.0, 0.9))

    def _common(self, has_levels: bool) -> tuple[BreakTrend, Floats]:
        """Fit one trend to all groups; return it, and its values."""
        seen, values = self.grid.seen, np.zeros(self.z.shape)
        codes, places = np.nonzero(seen)
        X = pd.DataFrame({"time": self.times[places], "group": pd.Categorical(codes)})
        data = X.iloc[:, : 1 + has_levels], self.z[seen], self.grid.w[seen]
        model = clone(self.template).fit(*data)
        values[seen] = model.predict(data[0])
        return BoundModel.of(model, *data).break_trend(), values

    def _fit(self, z: Floats, code: int) -> BreakTrend:
        seen = self.grid.seen[code]
        data = self.times[seen].to_frame(index=False), z[code, seen], self.grid.w[code, seen]
        return BoundModel.of(clone(self.template).fit(*data), *data).break_trend()

    def _refits(self, trends: list[BreakTrend], z: Floats) -> list[BreakTrend]:
        scalings = (trend.data.scaling for trend in trends)
        parts = zip(trends, scalings, z, self.grid.seen, strict=True)
        return [one.refit((y[seen] - its.y_center) / its.y_scale) for one, its, y, seen in parts]

    def _values(self, trends: list[BreakTrend]) -> Floats:
        values = np.zeros(self.z.shape)
        values[self.grid.seen] = np.concatenate([one.to_user(one.fitted) for one in trends])
        return values

    def _departures(self, errors: Floats) -> Floats:
        """Take out the mean of each time at which there are several groups."""
        is_shared = self.grid.seen.sum(axis=0) > 1
        return (errors - is_shared * self.grid.means(errors, axis=-2)) * self.grid.seen

    def _turned(self, departures: Floats, rng: np.random.Generator) -> Floats:
        """Give the innovations of each time one random sign."""
        grid, table = self.grid, self.grid.filter(np.full(len(departures), abs(self._rho), float))
        shocks = grid.whiten(departures, table) * rng.choice([-1.0, 1.0], len(grid.t))
        return grid.colour(shocks, table) / np.where(grid.seen, grid.roots, 1.0)

    def _correlation(self, errors: Floats) -> float:
        flat = (errors * self.grid.roots)[self.grid.seen]
        lagged = flat[1:] * flat[:-1] @ np.isfinite(self.grid.gaps[1:])
        return float(lagged / (flat @ flat + self._floor))

    def _loss(self, errors: Floats) -> float:
        return float((self.grid.w * errors**2).sum())


def _mean_slopes(trend: BreakTrend, times: Floats, spans: Floats) -> Floats:
    """Return the mean slope over each span, jumps aside, of a trend fitted at some `times`."""
    edges = times[0] + np.ptp(times) * np.array([0.0, *trend.breaks, 1.0])
    rises = np.append(0.0, np.cumsum(trend.slopes * np.diff(edges)))
    return np.diff(np.interp(spans, edges, rises))[:, 0] / np.diff(spans)[:, 0]
