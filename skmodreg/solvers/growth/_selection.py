"""Fit several models by one solver, and rank them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from ..._stats import Complexity, Criterion
from ._closed_forms import Estimate, closed_form
from ._least_squares import fit_levels, least_squares
from ._problem import GrowthFit, Model, Sample, plain_sample

CRITERIA = ("bic", "aic", "aicc")
#: The closed forms that least squares starts from. The other curves use the differential one.
_STARTS = {
    "exponential": ("differential", "integral", "moments"),
    "logistic": ("differential", "integral"),
    "gompertz": ("differential", "integral", "moments"),
    "log_logistic": (),
    "quadratic_plateau": (),
    "constant": (),
}


@dataclass(frozen=True)
class Ranked:
    """A fit, its criterion, and what is added to that where a choice is made."""

    fit: GrowthFit
    criterion: float
    handicap: float = 0.0

    @staticmethod
    def in_order(
        ranking: list["Ranked"], n_rows: int, with_handicaps: bool = True
    ) -> list["Ranked"]:
        """Put the best first. Of fits that tie but for rounding, the earlier comes first."""
        scores = [ranked.criterion + with_handicaps * ranked.handicap for ranked in ranking]

        def first_tie(index: int) -> float:
            return next(s for s in scores if not abs(s - scores[index]) > 1e-7 * n_rows)

        return [ranking[index] for index in sorted(range(len(ranking)), key=first_tie)]


def rank_models(
    sample: Sample,
    models: Sequence[Model],
    solver: str,
    criterion: Criterion,
    report: Callable[[str], None],
) -> list[Ranked]:
    """Fit each model, best first; a closed form that finds no bounded curve is left out.

    Losses below the criterion's floor count as equal, and of tied models the earlier comes first.
    So do errors below 1e-8 of the spread, which only tell where each descent stopped.
    """
    criterion = replace(criterion, floor=max(criterion.floor, 1e-16 * len(sample.t)))

    @cache
    def start(method: str, name: str, baseline: float | None) -> Estimate | None:
        return closed_form(sample.coarse.series, method, name, baseline)

    ranking = []
    for model in models:
        report(f"fitting {model.name}")
        if model.name == "gompertz" and model.baseline is not None:
            model = replace(model, declining=_nears(sample.coarse.series, model.baseline))
        if solver == "least_squares":
            name = "logistic" if model.name == "richards" else model.name
            baseline = model.baseline if name == "gompertz" else None
            starts = [start(m, name, baseline) for m in _STARTS.get(name, ["differential"])]
            fit = least_squares(sample, model, [estimate for estimate in starts if estimate])
        elif (found := _fit_closed_form(sample, model, solver)) is not None:
            fit = found
        else:
            continue
        n_params = model.n_params + sample.covariates.shape[1]
        ranking.append(Ranked(fit, criterion(fit.loss, Complexity(n_params))))
    return Ranked.in_order(ranking, len(sample.t))


def past_their_bend(ranking: list[Ranked]) -> list[Ranked]:
    """Drop the curves that still speed up at the end of the data, unless all do."""
    return [ranked for ranked in ranking if ranked.fit.curve.past_its_bend] or ranking


def _nears(series: Sample, level: float) -> bool:
    """Tell whether a series, on the whole, moves towards a level."""
    time = series.t - series.w @ series.t / series.w.sum()
    return bool(series.w @ (series.y - level) * (series.w @ (time * series.y)) < 0)


def _fit_closed_form(sample: Sample, model: Model, solver: str) -> GrowthFit | None:
    """Run a closed form; with covariates, a second time on the series less their fitted effect."""
    series, fit = sample.series, None
    for _ in range(2 if sample.covariates.size else 1):
        if fit is not None:
            series = plain_sample(
                sample.t, sample.y - sample.covariates @ fit.coef, sample.w
            ).series
        estimate = closed_form(series, solver, model.name, model.baseline, model.limit)
        if estimate is not None:
            fit = fit_levels(sample, model, estimate)
    return fit
