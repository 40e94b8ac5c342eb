"""The procedure of "Construction of multi-link polygonal regression equations".

The roots of the derivatives of the most informative polynomial suggest breaks. These are moved
to lower the residual variance, and dropped where that raises the F ratio.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from scipy.special import fdtri

from ..._stats import TimeGroups, first_least, independent_columns, regress
from ..._typing import Floats
from ..piecewise import Fit, Polyline
from ..runtime import Budget
from ..search import Series
from ._descent import Layout, LocalSearch, fit_at_knots, points_of, without
from ._restrictions import Restrictions


class Statistics(NamedTuple):
    """How well a regression describes the series."""

    r: float
    f: float
    critical_f: float
    residual_variance: float
    model_df: int
    residual_df: int

    @classmethod
    def of(cls, squares: float, n_terms: int, series: Series, significance: float) -> "Statistics":
        """Compute them from the sum of squared residuals and the terms beside the intercept."""
        total = float(series.w @ series.y**2)
        return cls.of_sums(squares, total, n_terms, len(series.y), significance)

    @classmethod
    def of_sums(
        cls, squares: float, total: float, n_terms: int, n_rows: int, significance: float
    ) -> "Statistics":
        """Compute them given the sum of squares about the mean."""
        residual_df = n_rows - n_terms - 1
        explained = max(total - squares, 0.0)
        r = float(np.sqrt(explained / total)) if total > 0 else 0.0
        variance = squares / residual_df if residual_df > 0 else np.nan
        if residual_df < 1 or n_terms < 1:
            return cls(r, np.nan, np.nan, variance, n_terms, residual_df)
        f = explained / n_terms / max(variance, 1e-20)
        critical = float(fdtri(n_terms, residual_df, 1 - significance))
        return cls(r, f, critical, variance, n_terms, residual_df)


class PolynomialFit(NamedTuple):
    """A regression on the orthogonal polynomials of the degrees in `terms`.

    `orthogonal_coef` are those of all degrees from 0, each polynomial scaled to a largest absolute
    value of 1 on the data.
    """

    terms: tuple[int, ...]
    polynomial: Chebyshev
    orthogonal_coef: Floats
    statistics: Statistics


class Variant(NamedTuple):
    """A polygon that the procedure looked at."""

    fit: Fit
    statistics: Statistics


@dataclass(frozen=True)
class Procedure:
    """Every stage of the procedure. `roots` and `orders` list the candidate breaks."""

    polynomials: list[PolynomialFit]
    best_polynomial: int | None
    roots: Floats
    orders: np.ndarray
    variants: list[Variant]
    best_variant: int


def run_procedure(
    series: Series,
    budget: Budget,
    *,
    degrees: range,
    significant_terms: bool,
    significance: float,
    candidates: Floats | None,
    max_breaks: int,
    by_f: bool,
    restrictions: Restrictions,
    floor: float,
) -> Procedure:
    """Run all stages. `candidates` replace the roots; given breaks are only fitted."""
    polynomials = _fit_polynomials(series, degrees, significant_terms, significance)
    best, roots, orders = None, np.empty(0), np.empty(0, dtype=np.int64)
    if polynomials:
        informative = int(np.argmax(np.nan_to_num([fit.statistics.f for fit in polynomials])))
        best = len(polynomials) - 1 if significant_terms else informative
        roots, orders = _turning_points(polynomials[best].polynomial)
    if restrictions.breaks is not None:
        variants, chosen = [_variant_of(series, restrictions.breaks, significance)], 0
    else:
        refiner = _Refiner(series, restrictions, significance, budget)
        start = refiner.place(
            roots if candidates is None else candidates, 0 if by_f else max_breaks
        )
        variants, chosen = _prune(refiner, start, max_breaks, by_f, floor)
    return Procedure(polynomials, best, roots, orders, variants, chosen)


def _variant_of(series: Series, breaks: Floats, significance: float) -> Variant:
    """Fit the polygon with these breaks by least squares."""
    knots, w = np.concatenate([[0.0], breaks, [1.0]]), series.w
    # Regress what the polygon leaves of y on what it leaves of the covariates (Frisch and Waugh).
    columns = np.vstack([series.covariates.T, series.y])
    values, left = np.zeros((len(columns), len(knots))), columns
    for _ in range(2):  # the second pass restores the digits that very unequal weights cost
        values += fit_at_knots(knots, series.t, left, w)
        left = columns - [np.interp(series.t, knots, row) for row in values]
    coef, used = np.zeros(len(left) - 1), independent_columns(left[:-1].T, w)
    if len(used):
        coef[used] = regress(list(left[used]), left[-1], w)
    residuals, values = left[-1] - coef @ left[:-1], values[-1] - coef @ values[:-1]
    if len(series.times) == 1:
        values[1] = values[0]
    fit = Fit(len(breaks), Polyline.through(knots, values), coef, residuals, w @ residuals**2)
    return Variant(fit, Statistics.of(fit.loss, len(knots) + len(coef) - 1, series, significance))


def _fit_polynomials(
    series: Series, degrees: range, significant_terms: bool, significance: float
) -> list[PolynomialFit]:
    """Fit each degree that the data allow and then, if asked, only the significant terms."""
    n, q = series.covariates.shape
    top = min(degrees[-1], len(series.times) - 1, n - q - 2)
    if top < 1:
        return []
    powers, root = chebyshev.chebvander(2 * series.t - 1, top), np.sqrt(series.w)
    design = np.column_stack([powers[:, 0], series.covariates, powers[:, 1:]])
    orthogonal, triangle = np.linalg.qr(design * root[:, None])
    effects = orthogonal.T @ (series.y * root)

    sizes = np.abs(orthogonal / root[:, None]).max(axis=0) * np.where(
        triangle.diagonal() < 0, -1, 1
    )

    def fit(terms: tuple[int, ...]) -> PolynomialFit:
        kept = np.where(np.isin(np.arange(len(effects)) - q, [*range(-q, 1), *terms]), effects, 0.0)
        coef = np.linalg.lstsq(triangle, kept, rcond=None)[0]
        polynomial = Chebyshev([coef[0], *coef[q + 1 : q + 1 + max(terms, default=0)]], [0, 1])
        squares = float(np.sum((series.y * root - orthogonal @ kept) ** 2))
        scaled = (kept * sizes)[[0, *range(q + 1, q + 1 + max(terms, default=0))]]
        statistics = Statistics.of(squares, q + len(terms), series, significance)
        return PolynomialFit(terms, polynomial, scaled, statistics)

    fits = [fit(tuple(range(1, degree + 1))) for degree in range(min(degrees[0], top), top + 1)]
    if significant_terms:
        noise = max(fits[-1].statistics.residual_variance, 1e-20)
        least = noise * fdtri(1, n - q - top - 1, 1 - significance)
        fits.append(fit(tuple(k for k in range(1, top + 1) if effects[q + k] ** 2 > least)))
    return fits


def _turning_points(polynomial: Chebyshev) -> tuple[Floats, np.ndarray]:
    """Return the real roots within the data of the first two derivatives, and whose they are."""
    found = []
    for order in (1, 2):
        roots = map(complex, polynomial.trim(1e-10).deriv(order).roots())
        found += [(root.real, order) for root in roots if root.imag == 0 and 0 < root.real < 1]
    table = np.array(sorted(found)).reshape(-1, 2)
    return table[:, 0], table[:, 1].astype(np.int64)


class _Refiner:
    """Moves breaks between their neighbours, alternating with the covariates' coefficients."""

    def __init__(
        self, series: Series, restrictions: Restrictions, significance: float, budget: Budget
    ) -> None:
        self.series, self.significance, self.budget = series, significance, budget
        self._rules = (restrictions.min_segment, restrictions.observed_knots)

    def place(self, candidates: Floats, n_breaks: int) -> Layout:
        """Put candidates on their nearest times, skip those too close, and add any lacking."""
        times, m = self.series.times, self._rules[0]
        kept: list[int] = []
        # One that lies midway, as in a symmetric series, goes to the earlier time.
        nearest = np.rint(np.interp(candidates, times, np.arange(len(times))) - 1e-6)
        for index in np.unique(nearest):
            index = int(np.clip(index, max(m - 1, 1), len(times) - 1 - m))
            if index >= (kept[-1] + m if kept else max(m - 1, 1)):
                kept.append(index)
        cuts = np.array([0, *(index + 1 for index in kept), len(times)])
        layout = Layout(cuts, np.concatenate([[0.0], times[kept], [1.0]]), np.inf)
        local = self._local_search(self.variant(layout).fit, n_breaks)
        while len(layout.cuts) - 2 < n_breaks:
            more = local.with_another(layout)
            layout = local.find(n_breaks, self.budget) if more is None else more
        return layout

    def refine(self, layout: Layout) -> tuple[Layout, Variant]:
        variant = self.variant(layout)
        for _ in range(10 if self.series.covariates.size else 1):
            if len(layout.cuts) > 2:
                layout = self._local_search(variant.fit).settle(layout, self.budget)
            before, variant = variant, self.variant(layout)
            if variant.fit.loss > before.fit.loss * (1 - 1e-6):
                break
        return layout, variant

    def variant(self, layout: Layout) -> Variant:
        return _variant_of(self.series, layout.knots[1:-1], self.significance)

    def _local_search(self, fit: Fit, max_breaks: int = 0) -> LocalSearch:
        series = self.series
        y = series.y - series.covariates @ fit.covariate_coef
        groups = TimeGroups(series.w, series.starts)
        return LocalSearch(points_of(groups, series.t, y, *self._rules), max_breaks)


def _best_first(
    options: list[tuple[Layout, Variant]], floor: float
) -> list[tuple[Layout, Variant]]:
    """Order the options by their loss, and equal ones as they came; drop repeated cuts."""
    ordered: dict[tuple[int, ...], tuple[Layout, Variant]] = {}
    while options:
        losses = np.array([variant.fit.loss for _, variant in options])
        option = options.pop(int(first_least(losses, floor)))
        ordered.setdefault(tuple(option[0].cuts), option)
    return list(ordered.values())


def _prune(
    refiner: _Refiner, layout: Layout, max_breaks: int, by_f: bool, floor: float
) -> tuple[list[Variant], int]:
    """Drop breaks one by one, each time the least useful; return all variants and the chosen one.

    That is the one with `max_breaks` or, `by_f`, with the largest F. The pruning goes on past
    a fall in F, because F often has several peaks.
    """
    layout, first = refiner.refine(layout)
    variants, path = [first], [0]
    while (size := len(layout.cuts) - 2) > 0:
        if refiner.budget.expired and size <= max_breaks:
            break
        refiner.budget.report(f"{size} break(s): pruning")
        options = []
        for j in range(size):  # once time is up, any break will do
            options.append(refiner.refine(without(layout, j + 1)))
            if refiner.budget.expired:
                break
        options = _best_first(options, floor)
        layout = options[0][0]
        path.append(len(variants))
        variants += [variant for _, variant in options]
    path = [i for i in reversed(path) if variants[i].fit.size <= max_breaks]
    exact = [i for i in path if variants[i].fit.loss <= floor]
    if exact or not by_f:
        return variants, exact[0] if exact else path[-1]
    return variants, max(path, key=lambda i: np.nan_to_num(variants[i].statistics.f))
