"""What a series would have done without the event, by regression or by synthetic weights."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from ..._core import TrainingData
from ..._stats import DEVIANCES, LINKS, Deviance, fit_glm, independent_columns
from ..._typing import Bools, Floats, Ints
from ...solvers.baseline import (
    N_DRAWS,
    Forecast,
    Posterior,
    Rows,
    held_out_gaps,
    simplex_weights,
)
from ._terms import Terms

#: The rows that must be left over once the coefficients are fitted, to tell the size of the noise.
SPARE_ROWS = 2
#: The steps of iteratively reweighted least squares for counts, after those of the plain GLM.
_REWEIGHTINGS = 2


@dataclass(frozen=True)
class Regressed:
    """A trend, a calendar and controls, with a level that may wander.

    Attributes
    ----------
    terms : Terms
    loss : Deviance or None
    used : ndarray
        Which of the terms' columns the earlier ones do not span.
    centers, sizes : ndarray
        The mean and the deviation of each of those before the event.
    first, last : float
        The times that are the forecast's 0 and 1.
    unit_weight : float
        The precision that is the forecast's weight of 1.
    forecast : Forecast
    """

    terms: Terms
    loss: Deviance | None
    used: Ints
    centers: Floats
    sizes: Floats
    first: float
    last: float
    unit_weight: float = 1.0
    forecast: Forecast = None  # type: ignore[assignment]

    @classmethod
    def fit(cls, terms: Terms, loss: str, rows: TrainingData) -> tuple[Self, Posterior]:
        """Fit some rows. Counts are fitted as the working values of a generalised linear model."""
        self, w = cls._unfitted(terms, loss, rows), rows.w * rows.weight_scale
        t, design = self._place(rows.t, controls_of(rows))
        if len(t) < design.shape[1] + SPARE_ROWS:
            raise TooFewRowsError(design.shape[1] + SPARE_ROWS)
        spread = terms.spread(rows.t)

        def fitted(y: Floats, precision: Floats, resolution: float) -> tuple[Self, Posterior]:
            unit = float(precision.mean())
            least = 1 / unit if self.loss else 0.0
            found = Posterior(Rows(t, y, design, precision / unit, spread, resolution, least))
            return replace(self, unit_weight=unit, forecast=found.forecast), found

        if self.loss is None:
            y = LINKS[terms.scale].forward(rows.values)
            return fitted(y, w, _resolution(y, rows))
        link = fit_glm(design, rows.values, w, self.loss).link
        for _ in range(_REWEIGHTINGS):
            # Add half an event for each coefficient first, as Firth's correction does.
            # A season without any event then gets about the bound of the rule of three.
            link = self.loss.start(self.loss.mean(link), w * len(t) / design.shape[1])
            precision = self.loss.working_weights(rows.values, link, w, 1e-300)
            y = link + self.loss.working_residuals(rows.values, link, w, precision)
            result: tuple[Self, Posterior] = fitted(y, precision, 1e-6 / np.sqrt(precision.mean()))
            link = result[1].forecast.mean(t, design)
        return result

    def expected(self, t: Floats, controls: Floats) -> Floats:
        """Return the mean of y."""
        t, design = self._place(t, controls)
        link = self.forecast.mean(t, design)
        if self.loss is None and self.terms.scale == "log":  # The mean lies above the median.
            link += (self.forecast.white + self.forecast.passing_variance(t)) / 2
        return LINKS[self.terms.scale].inverse(link)

    def draws(
        self, posterior: Posterior, rows: TrainingData, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """Yield the values that each of some later rows might have had."""
        paths = posterior.paths(*self._place(rows.t, controls_of(rows)), rng)
        for w, (link, white, gained) in zip(rows.w * rows.weight_scale, paths, strict=True):
            variance = white * self.unit_weight
            if self.loss is None:
                link = link + np.sqrt(variance / w) * rng.standard_normal(N_DRAWS)
                yield LINKS[self.terms.scale].inverse(link)
            else:  # The fit is of the mean count, which the passing noise must not raise.
                mean = self.loss.mean(link - gained / 2 * (self.terms.scale == "log"))
                yield _counts(self.loss, mean, w, variance, rng) / w

    @property
    def coefficients(self) -> Floats:
        """That of each control, on the scale of the fit; 0 if other columns span it."""
        terms, count = self.terms, len(self.terms.logged)
        coef = np.zeros(1 + terms.calendar.n_columns + len(terms.jumps) + count)
        coef[self.used] = self.forecast.coef[1:] / self.sizes
        return coef[len(coef) - count :]

    @property
    def used_controls(self) -> Bools:
        """Whether each control has a coefficient."""
        first = 1 + self.terms.calendar.n_columns + len(self.terms.jumps)
        return np.isin(first + np.arange(len(self.terms.logged)), self.used)

    @classmethod
    def _unfitted(cls, terms: Terms, loss: str, rows: TrainingData) -> Self:
        columns = terms.columns(rows.t, controls_of(rows))
        centers, sizes = columns.mean(axis=0), columns.std(axis=0)
        varies = np.flatnonzero(sizes > 1e-12 * np.abs(columns).max(axis=0))
        scaled = (columns - centers)[:, varies] / sizes[varies]
        used = varies[independent_columns(scaled, np.ones(len(scaled)))]
        ends = float(rows.t[0]), float(rows.t[-1])
        return cls(terms, DEVIANCES.get(loss), used, centers[used], sizes[used], *ends)

    def _place(self, t: Floats, controls: Floats) -> tuple[Floats, Floats]:
        """Return the forecast's times and columns."""
        scaled = (self.terms.columns(t, controls)[:, self.used] - self.centers) / self.sizes
        design = np.column_stack([np.ones(len(t)), scaled])
        return (t - self.first) / (self.last - self.first), design


@dataclass(frozen=True)
class Synthetic:
    """A weighted mean of the controls.

    Attributes
    ----------
    coefficients : ndarray of shape (n_controls,)
        The weights.
    first, last, unit_weight : float
        As in `Regressed`, for the model of the gaps.
    """

    coefficients: Floats
    first: float
    last: float
    unit_weight: float

    @classmethod
    def fit(cls, rows: TrainingData) -> tuple[Self, Posterior]:
        """Fit the weights, and learn how y strays from weights that have not seen it."""
        controls, y, (first, last) = controls_of(rows), rows.values, rows.t[[0, -1]].tolist()
        t, ones, w = (rows.t - first) / (last - first), np.ones(len(y)), rows.w / rows.w.mean()
        gaps = held_out_gaps(controls, y, w)
        posterior = Posterior(Rows(t, gaps, ones[:, None], w, ones, _resolution(y, rows)))
        return cls(simplex_weights(controls, y, w), first, last, float(rows.w.mean())), posterior

    def expected(self, t: Floats, controls: Floats) -> Floats:
        """Return the weighted mean."""
        return controls @ self.coefficients

    def draws(
        self, posterior: Posterior, rows: TrainingData, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """Yield the values that each of some later rows might have had.

        The forecast gap does not move `expected`, which stays the plain weighted mean. So half of
        the draws add that gap and half subtract it, and the band is centred on `expected`.
        """
        t, signs = (rows.t - self.first) / (self.last - self.first), np.resize([1, -1], N_DRAWS)
        paths = posterior.paths(t, np.ones((len(t), 1)), rng)
        means = self.expected(t, controls_of(rows))
        for mean, w, (gap, white, _) in zip(means, rows.w / self.unit_weight, paths, strict=True):
            yield mean + signs * gap + np.sqrt(white / w) * rng.standard_normal(N_DRAWS)


Baseline: TypeAlias = Regressed | Synthetic
Fitted: TypeAlias = tuple[Baseline, Posterior]
Fitter: TypeAlias = Callable[[TrainingData], Fitted]


class TooFewRowsError(ValueError):
    """A regression has too few rows to tell its noise. The argument is how many it needs."""


def best_regression(
    terms: Terms, loss: str, rows: TrainingData, positive: Bools
) -> tuple[Regressed, Posterior]:
    """Fit without the jumps and with plain controls, and then take what fits better.

    A wandering level often passes for a few jumps, so those must prove themselves beside it. On a
    log scale, the controls that are `positive` may act in proportion.
    """
    best = Regressed.fit(replace(terms, jumps=np.empty(0)), loss, rows)
    options: list[dict[str, Any]] = []
    if terms.scale != "linear" and positive.any():
        options.append({"logged": positive})
    if len(terms.jumps):
        options.append({"jumps": terms.jumps})
    for option in options:
        try:
            rival = Regressed.fit(replace(best[0].terms, **option), loss, rows)
        except TooFewRowsError:
            continue
        if rival[1].deviance < best[1].deviance - 1e-6:
            best = rival
    return best


def controls_of(rows: TrainingData) -> Floats:
    """Return the controls in the user's units."""
    return rows.scaling.user_covariates(rows.covariates)


def _resolution(y: Floats, rows: TrainingData) -> float:
    """Return a noise that rounding errors, also summed over many rows, stay well within."""
    precision = np.finfo(rows.dtype if np.dtype(rows.dtype).kind == "f" else float).eps
    return float(max(1e-9 * np.ptp(y), 4 * precision * np.abs(y).max(), 1e-150))


def _counts(
    loss: Deviance, mean: Floats, w: float, dispersion: Floats, rng: np.random.Generator
) -> Floats:
    """Draw the counts of one exposure or number of trials, with no less than the family's noise."""
    excess = np.maximum(dispersion - 1, 1e-6)
    if loss.upper == 1:
        trials = np.maximum(np.rint(w / (1 + excess)), 1.0)
        return rng.binomial(trials.astype(np.int64), mean) * (w / trials)
    return rng.poisson(np.minimum(rng.gamma(w * mean / excess, excess), 1e18)).astype(np.float64)
