"""What the two continuous break models share: their losses, their results and their summary."""

from abc import abstractmethod
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._core import (
    BaseTrendRegressor,
    TrainingData,
    check_count,
    check_number,
    check_option,
    check_time_limit,
    describe_breaks,
    describe_correlation,
    describe_proof,
    describe_segments,
    describe_shortfall,
    segment_table,
    selection_table,
)
from ..._stats import LOSS_NAMES, Loss, make_loss
from ..._typing import Floats, Ints
from ...solvers.piecewise import Outcome, count_per_segment
from ...solvers.runtime import Budget
from ...solvers.search import Series

#: The most rows of an exact search, beyond which one of its steps could outlast a second.
MAX_EXACT_ROWS = {"squared_error": 5_000_000, "absolute_error": 500_000, "quantile": 500_000}
MAX_COVARIATES = 200


class PiecewiseTrendRegressor(BaseTrendRegressor):
    """A continuous piecewise-linear trend plus linear covariates."""

    loss: str
    quantile: float
    min_segment: int
    criterion: str
    time_limit: float | None
    verbose: bool

    #: The name of the parameter that sets the size, and of its column in ``selection_``.
    _size_name: str
    #: The covariates that get a linear coefficient; the others get 0.
    _linear: Ints

    @abstractmethod
    def equation(self, digits: int = 6) -> str:
        """Write the fitted model as a formula."""

    @abstractmethod
    def _solve(self, data: TrainingData, budget: Budget) -> Outcome:
        """Fit the problem that `fit` has set up, to its data or to another target on it."""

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
                describe_breaks(self.breakpoints_, self._scaling),
                *describe_segments(self.segments_, self._scaling),
                self.equation(),
                f"{self._loss.title}: {self.objective_:.6g}",
                describe_proof(self.objective_, self.lower_bound_, self.optimal_),
                *self._notes,
            ]
        )

    def _check_shared_parameters(self) -> None:
        check_option("loss", self.loss, LOSS_NAMES)
        check_number("quantile", self.quantile, 1e-6, 1 - 1e-6)
        check_count("min_segment", self.min_segment)
        check_option("criterion", self.criterion, ["bic", "bic_ar1"])
        check_time_limit(self.time_limit)

    def _check_data(self, data: TrainingData, max_rows: float, remedy: str) -> None:
        if self.min_segment > max(data.n_times, 2):
            raise ValueError(
                f"min_segment={self.min_segment} cannot be met: there are only {data.n_times} "
                "distinct times. Lower min_segment."
            )
        if len(data.y) > max_rows:
            raise ValueError(
                f"This solver and loss take at most {max_rows:,} rows, got {len(data.y):,}. "
                + remedy
            )
        if min(data.covariates.shape[1], len(data.y)) > MAX_COVARIATES:
            raise ValueError(
                f"X has {data.covariates.shape[1]} columns beside time; the limit is "
                f"{MAX_COVARIATES}. Select some, or reduce them with PCA."
            )

    @property
    def _loss(self) -> Loss:
        return make_loss(self.loss, self.quantile)

    def _solver_input(self, data: TrainingData) -> tuple[Series, Loss, float]:
        """Return the series, the loss, and the value of that loss for an exact fit."""
        series = Series.of(data.t, data.y, data.w, data.covariates[:, self._linear])
        return series, self._loss, data.loss_floor(self._loss)

    def _store(self, data: TrainingData, outcome: Outcome) -> None:
        """Set the attributes that both models have."""
        scaling, trend = data.scaling, outcome.fit.trend
        self._trend, self._covariate_coef = trend, np.zeros(data.covariates.shape[1])
        self._covariate_coef[self._linear] = outcome.fit.covariate_coef
        self._notes: list[str] = []
        if len(trend.breaks):
            self._notes += describe_correlation(outcome.fit.residuals, data, self.criterion)
        self.covariate_coef_, offset = scaling.unscale_covariates(self._covariate_coef)
        values = scaling.y_center + offset + scaling.y_scale * trend.values
        slopes = trend.slopes * scaling.y_scale / scaling.axis.span
        n_times = count_per_segment(data.t[data.starts[:-1]], trend.breaks, self.min_segment)
        stops = data.starts[np.cumsum(n_times)]
        self.breakpoints_ = data.user_times(trend.breaks)
        self.segments_ = segment_table(data, trend.knots, values[:-1], values[1:], slopes, stops)
        unit = data.user_loss(1.0, self._loss)
        self.lower_bound_, self.optimal_ = outcome.lower_bound * unit, bool(outcome.optimal)
        if outcome.trials:
            self.selection_ = selection_table(self._size_name, outcome.trials, unit)
        self.objective_ = outcome.fit.loss * unit

    def _covariate_terms(self, indices: Any = slice(None)) -> list[tuple[float, str]]:
        names = np.array(self._scaling.covariate_names, dtype=object)[indices]
        return list(zip(self.covariate_coef_, names, strict=True))

    def _shortfall(self, outcome: Outcome, timed_out: bool) -> str:
        """Say why a fit comes back without a proof, and what would help."""
        cause, remedy = (
            f"time_limit={self.time_limit} was reached",
            f"Raise it, or lower {self._size_name}.",
        )
        if not outcome.decided:
            return (
                f"{cause} before all sizes were compared, so another {self._size_name} may be "
                f"better. Raise it, or give {self._size_name}."
            )
        if not timed_out:
            cause = "Rounding error or lack of memory kept the search from closing its gap"
            remedy = f"Lower {self._size_name}, or merge times that nearly coincide."
        return describe_shortfall(self.objective_, self.lower_bound_, cause, remedy)

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        return self._trend(t) + covariates @ self._covariate_coef
