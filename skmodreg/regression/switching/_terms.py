"""Which terms of a switching regression switch, which are shared, and which are absent."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from ..._core import Parameter, ParameterError, TrainingData
from ..._stats import independent_columns
from ..._typing import Floats, Ints
from ...solvers.switching import Fit, PlainSignal, Signal
from ._regimes import Regimes

MAX_COLUMNS = 200
#: The limit on the number of rows times the square of the number of columns.
MAX_PRODUCTS = 20_000_000


@dataclass(frozen=True)
class Terms:
    """The terms in use. They are numbered from the power 0 of time to `degree`, then by covariate.

    Unless the intercept switches, it matters where time and the covariates are 0. They are then
    counted from the user's 0, and otherwise from within the data.

    Attributes
    ----------
    degree : int
    switching, shared : ndarray
        The numbers of those terms, ascending. One that earlier ones span is in neither.
    """

    degree: int
    switching: Ints
    shared: Ints

    @classmethod
    def of(cls, params: Bunch, data: TrainingData) -> Self:
        """Read `degree`, `fit_intercept` and `shared_columns`."""
        degree, n_covariates = params.degree, data.covariates.shape[1]
        _check_size(degree + n_covariates + 2, len(data.y))
        shares_time, covariates = shared_columns(params.shared_columns, data)
        is_shared = np.zeros(degree + 1 + n_covariates, dtype=bool)
        is_shared[0], is_shared[1 : degree + 1] = params.fit_intercept == "shared", shares_time
        is_shared[degree + 1 + covariates] = True
        order = np.argsort(is_shared, kind="stable")
        if is_shared[0] or not params.fit_intercept:
            order = order if params.fit_intercept else order[order > 0]
            columns = cls(degree, order[:0], order).columns(data)[:, order]
            sizes = np.abs(columns).max(axis=0, initial=1e-300)
            kept = order[independent_columns(columns / sizes, data.w, 1e-9)]
        else:
            others = order[order > degree]
            reordered = replace(data, covariates=data.covariates[:, others - degree - 1])
            others = others[reordered.independent_covariates(with_time=degree > 0)]
            kept = np.append(np.arange(degree + 1), others)
        if is_shared[kept].all():
            raise ParameterError(
                Parameter("fit_intercept", params.fit_intercept),
                " leaves nothing that switches. Raise ",
                Parameter("degree"),
                ", or take a column out of ",
                Parameter("shared_columns"),
                ".",
            )
        return cls(degree, np.sort(kept[~is_shared[kept]]), np.sort(kept[is_shared[kept]]))

    @property
    def intercept_switches(self) -> bool:
        """Whether each regime has a constant of its own."""
        return 0 in self.switching

    def columns(self, data: TrainingData) -> Floats:
        """Return every term at the training rows, a column each."""
        powers = np.vander(data.t - self._origin(data), self.degree + 1, increasing=True)
        return np.hstack([powers, data.covariates + self.covariate_offsets(data)])

    def covariate_offsets(self, data: TrainingData) -> Floats:
        """Return what is added to the scaled covariates to make them terms."""
        scaling = data.scaling
        uncentred = scaling.covariate_center / scaling.covariate_scale
        return np.zeros_like(uncentred) if self.intercept_switches else uncentred

    def signal(self, data: TrainingData, **options: Any) -> Signal:
        """Return the data as the solvers take it."""
        passed = self.columns(data)[:, self._passed]
        columns = np.column_stack([passed, data.y + self.target_offset(data)])
        options["n_shared"] = len(self.shared)
        if self.intercept_switches:
            return Signal(data.t, columns, data.w, degree=self._n_implied - 1, **options)
        return PlainSignal(data.t, columns, data.w, **options)

    def regimes(self, data: TrainingData, signal: Signal, fit: Fit) -> Regimes:
        """Read a fit to that signal."""
        origins, polynomials, slopes = signal.coefficients(fit)
        table = np.zeros((len(origins), self.degree + 1 + data.covariates.shape[1]))
        table[:, : self._n_implied], table[:, self._passed] = polynomials, slopes
        table[:, 0] += table[:, self.degree + 1 :] @ self.covariate_offsets(data)
        table[:, 0] -= self.target_offset(data)
        if self._n_implied <= self.degree:
            origins = np.full_like(origins, self._origin(data))
        return Regimes.from_table(fit.switches, signal.transition, origins, table, self.degree)

    @property
    def _n_implied(self) -> int:
        """The number of powers of time that a `Signal` adds by itself."""
        return int(np.sum(self.switching <= self.degree)) if self.intercept_switches else 0

    @property
    def _passed(self) -> Ints:
        return np.append(self.switching[self._n_implied :], self.shared)

    def _origin(self, data: TrainingData) -> float:
        return 0.5 if self.intercept_switches else data.scaling.axis.origin

    def target_offset(self, data: TrainingData) -> float:
        """Return what is added to the scaled target, which only an intercept lets be centred."""
        has_intercept = self.intercept_switches or 0 in self.shared
        return 0.0 if has_intercept else data.scaling.y_center / data.scaling.y_scale


def shared_columns(columns: Any, data: TrainingData) -> tuple[bool, Ints]:
    """Tell whether these columns include time, and return the others' places as covariates.

    Those of any season follow, since all regimes share it.
    """
    found, time = data.find_columns(columns, "shared_columns"), data.scaling.time_index
    others = np.flatnonzero(np.isin(data.scaling.sources, found))
    season = np.arange(data.scaling.n_covariates, data.covariates.shape[1])
    return time in found, np.append(others, season)


def _check_size(n_columns: int, n_rows: int) -> None:
    if n_columns > MAX_COLUMNS or n_rows * n_columns**2 > MAX_PRODUCTS:
        raise ValueError(
            f"The model has {n_columns} columns (powers of time, covariates and y) and {n_rows:,} "
            f"rows; the limits are {MAX_COLUMNS} columns, and {MAX_PRODUCTS:,} for rows times "
            "columns squared. Aggregate the series or drop columns of X."
        )
