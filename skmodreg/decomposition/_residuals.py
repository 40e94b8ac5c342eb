"""What the formula of a decomposition leaves: a smooth remainder, and noise."""

import numpy as np

from .._core import Season, TrainingData
from .._stats import ColumnSpace
from .._typing import Floats
from ..solvers.smoothing import MIN_TIMES, difference_noise, smooth
from ._formula import GrowthCycleFormula

#: The cycles were counted as noise if taking them out lowers its level to this share.
_CLEARLY_LESS = 0.8


def smooth_rows(data: TrainingData, values: Floats, noise: float) -> Floats:
    """Denoise values that belong to the rows of a training set."""
    groups = data.groups
    means = groups.means(values)
    if data.n_times > 1:
        means = smooth(data.distinct_t, means, groups.totals, noise).derivative()
    return groups.repeat(means)


def noise_of_fit(
    data: TrainingData, formula: GrowthCycleFormula, errors: Floats, season: Season
) -> float:
    """Estimate the deviation of the noise, without the cycles and without all of a season."""
    if len(season.periods):
        return _noise_beside(data, errors, _fitted_columns(data, formula, season))
    net = data.values - data.scaling.user_covariates(data.covariates) @ formula.covariate_coef
    if data.n_times < MIN_TIMES:
        # Lower differences keep some of the trend, but so few points cannot show less noise.
        return difference_noise(data.t, net, data.w, order=max(data.n_times - 2, 1))
    noise = difference_noise(data.t, net, data.w)
    # A cycle of a few steps passes for noise, until it is taken out.
    without_cycles = difference_noise(data.t, errors, data.w)
    return without_cycles if without_cycles < _CLEARLY_LESS * noise else noise


def _fitted_columns(data: TrainingData, formula: GrowthCycleFormula, season: Season) -> Floats:
    """Return columns that span the whole season, and on levels what else was fitted."""
    columns = season.columns(data.t)
    trend = formula.parts(data.t, data.covariates)["trend"][:, None]
    if formula.on_rates:
        return columns * trend
    if formula.fit.pattern:
        columns *= formula.fit.envelope(data.t)[:, None]
    else:  # The formula does not tell whether the season grows with the trend.
        columns = np.hstack([columns, columns * (trend - trend.mean())])
    return np.hstack([columns, formula.jacobian(data.t), data.covariates])


def _noise_beside(data: TrainingData, errors: Floats, columns: Floats) -> float:
    """Estimate the noise in what some columns leave of the errors.

    The plain deviation is the steadiest estimate, and differences are proof against a smooth
    remainder. So the order rises only while that lowers the estimate by more than chance. Each
    is corrected for the noise that the columns absorb.
    """
    root, n = np.sqrt(data.w), len(errors)
    space = ColumnSpace.of(columns * root[:, None])
    residuals = space.residuals(errors * root)
    degrees = max(n - space.rank, 1)
    variance = float(residuals @ residuals) / degrees

    def mean_square(standardized: Floats, order: int) -> float:
        return difference_noise(data.t, standardized / root, data.w, order) ** 2

    for order in (1, 2, 4):
        absorbed = space.rank / n
        if absorbed > 0.01:
            absorbed = sum(mean_square(column, order) for column in space.basis.T)
        lower = mean_square(residuals, order) / max(1 - absorbed, 0.05)
        if data.n_times <= order or lower > variance * (1 - 2 / np.sqrt(degrees)):
            break
        variance = lower
    return float(np.sqrt(variance))
