"""A fitted `HarmonicRegression`, as inference and plots see it."""

from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from .._core import FittedTrend, TrainingData
from .._typing import Floats
from ..solvers.cycles import HarmonicProblem, Harmonics, waves
from ._period_search import cycle_parameters


def linear_problem(data: TrainingData, degree: int, band: tuple[float, float]) -> HarmonicProblem:
    """Return the problem of fitting sinusoids beside a polynomial and the covariates."""
    kept = data.independent_covariates(with_time=degree > 0)
    fixed = np.hstack([polyvander(data.t, degree), data.covariates[:, kept]])
    envelope = np.ones_like(data.t)
    return HarmonicProblem(data.t, data.y, data.w, fixed, envelope, band, floor=data.loss_floor())


class HarmonicTrend(FittedTrend):
    """Sinusoids about a polynomial. A refit moves free periods from where they are.

    Attributes
    ----------
    harmonics : Harmonics
    polynomial, coef : ndarray
        The coefficients of the powers of time and of the covariates, given those sinusoids.
    """

    def __init__(
        self,
        data: TrainingData,
        harmonics: Harmonics,
        degree: int,
        band: tuple[float, float],
        free_periods: bool,
    ) -> None:
        super().__init__(data)
        self.harmonics, self._degree = harmonics, degree
        self._band, self._free_periods = band, free_periods
        self._kept = data.independent_covariates(with_time=degree > 0)
        linear = linear_problem(data, degree, band).fixed_coef(harmonics)
        self.polynomial, self.coef = linear[: degree + 1], np.zeros(data.covariates.shape[1])
        self.coef[self._kept] = linear[degree + 1 :]

    def predict(self, t: Floats, covariates: Floats) -> Floats:
        """Evaluate the model."""
        return polyval(t, self.polynomial) + self.harmonics(t) + covariates @ self.coef

    def refit(self, y: Floats) -> Self:
        """Fit as many sinusoids to another target."""
        data = self.data.with_target(y)
        problem = linear_problem(data, self._degree, self._band)
        solve = problem.polish if self._free_periods else problem.at
        harmonics = solve(self.harmonics.frequencies)
        return type(self)(data, harmonics, self._degree, self._band, self._free_periods)

    def jacobian(self) -> Floats:
        """Differentiate by the polynomial, the covariates, the waves and any free frequencies."""
        t, fixed = self.data.t, linear_problem(self.data, self._degree, self._band).fixed
        columns = [fixed, waves(self.harmonics.frequencies, t)]
        if self._free_periods:
            columns.append(self.harmonics.by_frequency(t))
        return np.hstack(columns)

    def parameters(self) -> dict[str, float]:
        """Return the periods and amplitudes, a linear trend's slope, and the coefficients."""
        scaling = self.data.scaling
        periods = scaling.axis.span / self.harmonics.frequencies
        named = cycle_parameters(periods, scaling.y_scale * self.harmonics.amplitudes)
        if self._degree == 1:
            named["slope_1"] = scaling.slope_unit * self.polynomial[1]
        coef = scaling.unscale_covariates(self.coef)[0]
        return named | {f"coef_{scaling.covariate_names[i]}": coef[i] for i in self._kept}
