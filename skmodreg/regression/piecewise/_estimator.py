"""What the two continuous break models share: their losses, their results and their summary."""

from abc import abstractmethod
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    BaseBreakRegressor,
    ExtrapolationMixin,
    Message,
    Parameter,
    SeasonalRegressor,
    TrainingData,
    check_count,
    check_number,
    check_option,
    check_time_limit,
    describe_breaks,
    describe_future,
    describe_proof,
    describe_segments,
    describe_shortfall,
    format_sum,
    note_short_segments,
    note_traced_jump,
    segment_table,
    selection_table,
    warn_ignored,
    with_time_note,
)
from ..._stats import LOSS_NAMES, make_loss
from ..._typing import Floats
from ...solvers.piecewise import Outcome, count_per_segment
from ._problem import PiecewiseProblem


class PiecewiseTrendRegressor(ExtrapolationMixin, SeasonalRegressor, BaseBreakRegressor):
    """A continuous piecewise-linear trend plus linear covariates."""

    loss: str
    quantile: float
    min_segment: int
    criterion: str
    time_limit: float | None
    verbose: bool

    @abstractmethod
    def equation(self, digits: int = 6) -> str:
        """Write the fitted model as a formula."""

    @abstractmethod
    def _title(self) -> str:
        """Name the fitted model."""

    def summary(self) -> str:
        """Describe the fit in words.

        Returns
        -------
        summary : str
            The breaks, each segment's slope, the equation, the loss, and whether it is proven.
        """
        check_is_fitted(self)
        title = self._title()
        if hasattr(self, "selection_"):
            title += f", chosen by {self.criterion} from 0 to {self.selection_.iloc[-1, 0]}"
        return "\n".join(
            [
                title,
                *self._describe_trend(),
                *self._describe_seasons(),
                self._summary_equation(),
                f"{make_loss(self.loss).title}: {self.objective_:.6g}",
                describe_proof(self.objective_, self.lower_bound_, self.optimal_),
                *self.notes_,
            ]
        )

    def _describe_trend(self) -> list[str]:
        return [
            describe_breaks(self.breakpoints_, self._scaling),
            *describe_segments(self.segments_, self._scaling),
            *describe_future(self._slope_beyond(1.0), self._scaling),
        ]

    def _summary_equation(self) -> str:
        return self.equation()

    def _check_shared_parameters(self) -> None:
        check_option("loss", self.loss, LOSS_NAMES)
        check_number("quantile", self.quantile, 1e-6, 1 - 1e-6)
        check_count("min_segment", self.min_segment)
        check_option("criterion", self.criterion, ["bic", "bic_ar1"])
        check_time_limit(self.time_limit)

    def _warn_ignored(self, problem: PiecewiseProblem, max_size: str) -> None:
        if self.loss != "quantile":
            warn_ignored(self, ["quantile"], "without ", Parameter("loss", "quantile"))
        if not problem.chooses:
            warn_ignored(self, [max_size, "criterion"], "where the size is given")

    def _store(self, data: TrainingData, problem: PiecewiseProblem, outcome: Outcome) -> None:
        """Set the attributes that both models have."""
        scaling, trend = data.scaling, outcome.fit.trend
        self._trend, self._covariate_coef = trend, problem.all_coef(outcome.fit, data)
        residuals = outcome.fit.residuals
        self._ends = problem.ends(data)
        coef, offset = scaling.unscale_covariates(self._covariate_coef)
        self.covariate_coef_ = coef[: scaling.n_covariates]
        values = scaling.y_center + offset + scaling.y_scale * trend.values
        slopes = trend.slopes * scaling.slope_unit
        n_times = count_per_segment(data.distinct_t, trend.breaks, self.min_segment)
        stops = data.starts[np.cumsum(n_times)]
        self.breakpoints_ = data.user_times(trend.breaks)
        self.segments_ = segment_table(data, trend.knots, values[:-1], values[1:], slopes, stops)
        self._note_fit(data, residuals)
        unit = data.user_loss(1.0, problem.loss)
        self.lower_bound_, self.optimal_ = outcome.lower_bound * unit, bool(outcome.optimal)
        if outcome.trials:
            self.selection_ = selection_table(self.size_parameter, outcome.trials, unit)
        self.objective_ = outcome.fit.loss * unit

    def _note_fit(self, data: TrainingData, residuals: Floats) -> None:
        """Note where the data call for another model, or for longer segments."""
        line, has_breaks = self._trend, self._bends is not None and len(self._bends) > 0
        self._start_notes(data, residuals, may_be_spurious=has_breaks)
        if not has_breaks:
            return
        notes = note_traced_jump(residuals, data, line.knots, line.slopes)
        if getattr(self, "breakpoints", None) is None:
            n_samples = self.segments_["n_samples"].to_numpy()
            notes += note_short_segments(data, line.breaks, n_samples, line.values)
        # Both tell of short segments, often of the same one.
        self._notes += [Message(notes[0], " ", notes[1])] if len(notes) > 1 else notes

    def _write_pieces(
        self, breaks: Floats, lines: Floats, terms: list[tuple[float, str]], digits: int
    ) -> str:
        """Write each piece's line, given as a scaled intercept and slope, and when it holds."""
        scaling, axis = self._scaling, self._scaling.axis
        offset = scaling.y_center + scaling.unscale_covariates(self._covariate_coef)[1]
        digits = axis.digits(digits)
        times = [f"{time:.{digits + 1}g}" for time in (breaks - axis.origin) * axis.span]
        rows = []
        for i, (intercept, slope) in enumerate(lines):
            at_origin = offset + scaling.y_scale * (intercept + slope * axis.origin)
            if abs(at_origin) < 1e-11 * scaling.y_scale * (1 + abs(axis.origin)):
                at_origin = 0.0
            own = [(at_origin, ""), (slope * scaling.slope_unit, "t"), *terms]
            after = f"{times[i - 1]} < " if i else ""
            until = f" <= {times[i]}" if i < len(times) else ""
            condition = f"  for {after}t{until}" if times else ""
            rows.append(f"{scaling.y_name} = {format_sum(own, digits)}{condition}")
        return with_time_note("\n".join(rows), scaling)

    def _pieces(self) -> tuple[Floats, Floats]:
        """Return the breaks, and the scaled intercept and slope of each piece of `predict`."""
        line = self._trend
        breaks, starts, values, slopes = line.breaks, line.knots[:-1], line.values[:-1], line.slopes
        lines = np.column_stack([values - slopes * starts, slopes])
        if (slope := self._slope_beyond(0.0)) is not None:
            breaks, lines = np.append(0.0, breaks), np.vstack([[values[0], slope[0]], lines])
        if (slope := self._slope_beyond(1.0)) is not None:
            last = line.values[-1] - slope[0], slope[0]
            breaks, lines = np.append(breaks, 1.0), np.vstack([lines, last])
        return breaks, lines

    def _slope_beyond(self, edge: float) -> Floats | None:
        """Return the slope beyond an end, with the covariates at their means, if it is new."""
        means = np.zeros((1, len(self._covariate_coef)))
        return self._used_ends.slope(edge, self._evaluate, means, self._trend.breaks)

    def _covariate_terms(self, indices: Any = slice(None)) -> list[tuple[float, str]]:
        names = np.array(self._scaling.covariate_names, dtype=object)[indices]
        coef = self._scaling.unscale_covariates(self._covariate_coef)[0][indices]
        return list(zip(coef, names, strict=True))

    def _shortfall(self, outcome: Outcome, timed_out: bool) -> Message:
        """Say why a fit comes back without a proof, and what would help."""
        size, results = Parameter(self.size_parameter), (self.objective_, self.lower_bound_)
        late = Message(Parameter("time_limit", self.time_limit), " was reached")
        if not outcome.decided:
            return Message(
                late,
                " before all sizes were compared, so another may be better. Raise it, or give ",
                size,
                ".",
            )
        if timed_out:
            return describe_shortfall(*results, late, "Raise it, or lower ", size, ".")
        cause = "Rounding error or lack of memory kept the search from closing its gap"
        return describe_shortfall(
            *results, cause, "Lower ", size, ", or merge times that nearly coincide."
        )

    @property
    def _bends(self) -> Floats | None:
        """The breaks; None if they differ from row to row."""
        return self._trend.breaks

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return self._used_ends.extend(self._evaluate, t, covariates, self._bends)

    def _evaluate(self, t: Floats, covariates: Floats) -> Floats:
        return self._trend(t) + covariates @ self._covariate_coef
