"""A fitted `GrowthCycleDecomposition`, as inference and plots see it."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core import FittedTrend, Profile, TrainingData
from .._stats import Complexity, regress
from .._typing import Floats
from ..regression.growth import TIME_PARAMETERS, LimitProfile, OpenBounds, weigh_forms
from ..solvers.growth import GrowthCurve
from ._chain import Chain, RefitChain
from ._formula import GrowthCycleFormula
from ._period_search import cycle_parameters
from ._season import Pattern, TabulatedSeason

#: A curve whose criterion trails the best by more has no say in any interval, and is not refitted.
_FAR_BEHIND = 25.0
_MAX_STEPS = 6


class GrowthCycleTrend(FittedTrend):
    """The fit of the levels. A refit keeps the curve and the number of cycles, and moves all else.

    Attributes
    ----------
    formula : GrowthCycleFormula
    chain : RefitChain
        The steps of a refit, held to the curve of `formula` and to its kind of baseline.
    """

    def __init__(self, data: TrainingData, formula: GrowthCycleFormula, chain: Chain) -> None:
        super().__init__(data)
        season = TabulatedSeason.of(chain.season, data.t)
        fit = replace(formula.fit, pattern=Pattern(season, formula.fit.pattern.coef))
        self.formula = replace(formula, fit=fit)
        self.chain = RefitChain.of(replace(chain, season=season), formula.growth.models_tried[0])
        self._kept = data.independent_covariates(with_time=False)
        self._order = np.argsort(-formula.cycles(data.t)[1], kind="stable")

    @cached_property
    def reference(self) -> Self:
        """The least-squares fit of trend and cycles together."""
        return self.refit(self.data.y)

    @property
    def curve(self) -> GrowthCurve:
        """The trend, in scaled units."""
        curve, scaling = self.formula.fit.trend, self.data.scaling
        baseline, limit = (
            (level - scaling.y_center) / scaling.y_scale for level in (curve.baseline, curve.limit)
        )
        return replace(curve, baseline=baseline, limit=limit)

    @property
    def time_parameters(self) -> list[str]:
        """Those of the curve."""
        return [name for name in self.parameters() if name in TIME_PARAMETERS]

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model."""
        scaling = self.data.scaling
        return (self.formula(t, covariates) - scaling.y_center) / scaling.y_scale

    def refit(self, y: Floats, limit: float | None = None) -> Self:
        """Fit another target, if asked with the limit held.

        A resample lies about this fit, so one Gauss-Newton step is enough for it.
        """
        chain = replace(self.chain, z=self.to_user(y))
        if limit is not None:
            chain = replace(chain, model=replace(chain.model, limit=self.to_user(limit)))
        fit = chain.improve(self.formula.fit)
        if np.array_equal(y, self.data.y):
            fit = chain.refine(fit)
        coef, kept = np.zeros_like(self.formula.covariate_coef), self._kept
        if len(kept):
            coef[kept] = chain.covariate_coef(fit) / self.data.scaling.covariate_scale[kept]
        formula = replace(self.formula, fit=fit, covariate_coef=coef)
        return self._with(data=self.data.with_target(y), formula=formula)

    def jacobian(self) -> Floats:
        """Differentiate by the parameters of the trend, the cycles and the covariates."""
        fit = self.formula.fit
        fit = replace(fit, trend=fit.trend.counted_like(self.formula.growth.curve))
        by_formula = replace(self.formula, fit=fit).jacobian(self.data.t)
        return np.hstack([by_formula, self.chain.covariates])

    def parameters(self) -> dict[str, float]:
        """Return those of the curve, of each free cycle, and of the covariates.

        Cycles are numbered as in ``periods_``. A season has no entry: its period is known, and
        noise widens its range, so that resamples would not cover the true one.
        """
        formula, scaling = self.formula, self.data.scaling
        periods, amplitudes = formula.cycles(self.data.t)
        named = cycle_parameters(periods[self._order], amplitudes[self._order])
        for place in np.flatnonzero(self._order < len(formula.pattern.season.periods)):
            del named[f"period_{place + 1}"], named[f"amplitude_{place + 1}"]
        coefs = zip(scaling.covariate_names, formula.covariate_coef, strict=True)
        named |= {f"coef_{name}": coef for name, coef in coefs}
        return formula.growth.parameters(formula.fit.trend) | named

    def gradients(self) -> dict[str, Floats]:
        """Return those of the curve's parameters, whose resamples can have a very long tail."""
        growth, n_columns = self.formula.growth, self.jacobian().shape[1]
        rows = growth.gradients(self.formula.fit.trend.counted_like(growth.curve))
        # The Jacobian is that of the user's y, and the errors are those of the scaled one.
        return {
            name: self.data.scaling.y_scale * np.pad(row, (0, n_columns - len(row)))
            for name, row in rows.items()
        }

    def profile(self) -> Profile | None:
        """Return the profile of the limit, or if that was given only what is open."""
        growth = self.formula.growth
        if growth.estimator.limit is not None:
            return OpenBounds(growth.finding, growth.undetermined)
        forms = self.reference._forms
        return LimitProfile(forms, self.curve.limit, growth.finding, growth.undetermined)

    def alternatives(self, inflation: float) -> tuple[list[FittedTrend], Floats]:
        """Weigh the curves that "auto" tried by their criteria."""
        return weigh_forms(self._forms, inflation)

    @cached_property
    def _forms(self) -> list[tuple[Self, float]]:
        """The fit and its rivals, each with cycles of its own, and the excess of its criterion."""
        growth = self.formula.growth
        scores = growth.estimator.selection_["criterion"].to_numpy()
        rivals = []
        for model, curve, score in zip(
            growth.models_tried[1:], growth.curves_tried[1:], scores[1:], strict=True
        ):
            if score < scores[0] + _FAR_BEHIND:
                formula = replace(self.formula, fit=replace(self.formula.fit, trend=curve))
                start = self._with(formula=formula, chain=replace(self.chain, model=model))
                rivals.append(start.refit(self.data.y))
        criterion = self.data.criterion(growth.estimator.criterion)
        values = [
            criterion(form.loss_value, Complexity(form.chain.model.n_params))
            for form in (self, *rivals)
        ]
        excess = [value - min(values) for value in values[1:]]
        return [(self, 0.0), *zip(rivals, excess, strict=True)]


class GrowthRatesTrend(GrowthCycleTrend):
    """The fit of the rates.

    Errors in rates multiply the series. So its `reference` has the logs of y as its target,
    which `in_logs` tells, and is their least-squares fit.
    """

    in_logs = False

    @cached_property
    def reference(self) -> Self:
        """The fit of trend and cycles together, on the scale of the logs."""
        if self.in_logs:
            return self
        return self._with(in_logs=True).refit(np.log(self.to_user(self.data.y)))

    def to_user(self, y: Any) -> Any:
        """Take values of the target to the user's units."""
        return np.exp(y) if self.in_logs else super().to_user(y)

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model."""
        if not self.in_logs:
            return super().predict(t, covariates)
        return np.log(np.maximum(self.formula(t, covariates), np.finfo(float).tiny))

    def refit(self, y: Floats, limit: float | None = None) -> Self:
        """Fit other logs by Gauss-Newton steps.

        Each step corrects the rates to first order, and then brings them back to the model's form.
        """
        data = self.data.with_target(y)
        best = self._with(data=data, formula=self.formula.integrated_to(data.t, y, data.w))
        for _ in range(_MAX_STEPS):
            fit, step = best.formula.fit, regress(list(best.jacobian().T), best.residuals, data.w)
            pattern = best.formula.log_pattern
            _, by_season, by_rates = np.split(step, [1, 1 + len(pattern.coef)])
            rates = fit.total(data.t) + best.formula.jacobian(data.t) @ by_rates
            formula = replace(
                self.formula,
                fit=replace(self.chain, z=rates).improve(fit),
                log_pattern=Pattern(pattern.season, pattern.coef + by_season),
            )
            trial = self._with(data=data, formula=formula.integrated_to(data.t, y, data.w))
            has_converged = not trial.loss_value < (1 - 0.1 / len(y)) * best.loss_value
            best = trial if trial.loss_value < best.loss_value else best
            if has_converged:
                break
        return best

    def jacobian(self) -> Floats:
        """Differentiate the logs by the constant of integration, the season and the rates."""
        t, formula = self.data.t, self.formula
        by_season = formula.log_pattern.season.columns(t)
        return np.column_stack([np.ones_like(t), by_season, formula.integral(formula.jacobian, t)])

    def gradients(self) -> dict[str, Floats]:
        """Return none: the fit does not minimise the errors in y."""
        return {}

    def profile(self) -> None:
        """Return no profile: the fit does not minimise the errors in y."""

    def alternatives(self, inflation: float) -> tuple[list[FittedTrend], Floats]:
        """Return this fit alone: smoothed rates exaggerate the evidence for a curve."""
        return [self], np.ones(1)
