"""Tests of whether a break is there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._core import BoundModel, BreakTrend, Parameter, ParameterError, TrainingData, check_number
from .._stats import AR1, ColumnSpace
from .._typing import Floats
from ._count_errors import errors_of
from ._errors import ErrorProcess
from ._resampling import Resampler


@dataclass(frozen=True)
class BreakTestResult:
    """The result of `break_test`, `sup_f_test` or `chow_test`.

    Attributes
    ----------
    statistic : float
        The fall in loss, in units of the loss for each residual degree of freedom.
    pvalue : float
        The chance of so large a statistic under the null hypothesis. From resamples it is at
        least ``1 / (n_resamples + 1)``.
    null, alternative : str
        The hypotheses in words.
    autocorrelation : float
        The AR(1) coefficient of the errors, as given or estimated.
    n_resamples : int
        The number of resamples; 0 where the p-value is from a formula.

    Examples
    --------
    >>> from skmodreg.inference import BreakTestResult
    >>> print(BreakTestResult(12.3, 0.021, "1 break(s)", "2 break(s)", 0.1, 999))
    2 break(s) against 1 break(s): statistic 12.3, p = 0.021
    """

    statistic: float
    pvalue: float
    null: str
    alternative: str
    autocorrelation: float
    n_resamples: int

    def __str__(self) -> str:
        numbers = f"statistic {self.statistic:.6g}, p = {self.pvalue:.3g}"
        return f"{self.alternative} against {self.null}: {numbers}"


class _Evidence(NamedTuple):
    """A statistic, and how much the correlation of the residuals would inflate it."""

    statistic: float
    inflation: float


def break_test(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> BreakTestResult:
    """Test a model's breaks, or layers, against one fewer.

    Series are resampled from the smaller model and both sizes are searched on each, so the test
    allows for the search. In a short series with correlated errors it rejects too often. If "auto"
    chose no break, one is tested against none. For a switching model with one break the statistic
    is the sup-F, on the Wald scale, over the dates that its `min_segment` allows.

    Parameters
    ----------
    model : regressor
        A fitted polygonal, modular or switching regression.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights given to `fit`. They are read as inverse variances.
    autocorrelation : "auto" or float, default="auto"
        The AR(1) coefficient of the errors. "auto" estimates it and allows for its uncertainty;
        0 assumes independent errors.
    n_resamples : int, default=999
        The number of resampled series.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads, or of workers of the active joblib backend.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    result : BreakTestResult
        With the attributes ``statistic`` and ``pvalue``.

    See Also
    --------
    sup_f_test : One switch against none, with the customary trimming.
    chow_test : For a date known beforehand.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.inference import break_test
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> model = PolygonalRegression(2).fit(X, y)
    >>> print(break_test(model, X, y, n_resamples=99, random_state=0))
    2 break(s) against 1 break(s): statistic 80.9898, p = 0.01
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    bound = BoundModel.of(model, X, y, sample_weight)
    regressor = bound.break_regressor
    check_is_fitted(regressor)
    size = getattr(regressor, regressor.size_parameter)
    if isinstance(size, str):
        size = max(getattr(regressor, regressor.size_parameter + "_"), 1)
    if size == 0:
        zero = Parameter(regressor.size_parameter, 0)
        raise ParameterError("With ", zero, " there is no break to test. Fit at least one.")
    return _compare(bound, size, resampler)


def sup_f_test(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    trim: float = 0.15,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> BreakTestResult:
    """Test one switch at an unknown date against none, by the largest F statistic.

    The statistic is on the Wald scale, not divided by the number of coefficients, as in R's
    strucchange. The p-value is from resampling.

    Parameters
    ----------
    model : ContinuousSwitchingRegression
        Says what switches, by its `degree` and `shared_columns`. It need not be fitted.
    X : array-like of shape (n_samples, n_features)
        The time column and any other regressors.
    y : array-like of shape (n_samples,)
        The target.
    trim : float, default=0.15
        The least share of the times, rounded down, on each side of the switch. It replaces the
        model's `min_segment`, `min_duration` and `transition`.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights given to `fit`. They are read as inverse variances.
    autocorrelation : "auto" or float, default="auto"
        The AR(1) coefficient of the errors. "auto" estimates it and allows for its uncertainty;
        0 assumes independent errors.
    n_resamples : int, default=999
        The number of resampled series.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads, or of workers of the active joblib backend.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    result : BreakTestResult
        With the attributes ``statistic`` and ``pvalue``.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import ContinuousSwitchingRegression
    >>> from skmodreg.inference import sup_f_test
    >>> table = nile.load().data
    >>> model = ContinuousSwitchingRegression(degree=0)
    >>> print(sup_f_test(model, table[["year"]], table["volume"], n_resamples=99, random_state=0))
    1 break(s) against 0 break(s): statistic 75.9298, p = 0.01
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    bound = BoundModel.of(model, X, y, sample_weight)
    if not {"degree", "min_duration"} <= bound.regressor.get_params().keys():
        raise TypeError(
            f"model must be a ContinuousSwitchingRegression, got {type(bound.regressor).__name__}. "
            "For a trend that bends, use break_test."
        )
    check_number("trim", trim, 0.0, 0.5)
    fewest = max(int(trim * bound.data.n_times + 1e-9), 1)
    trimmed = clone(bound.regressor).set_params(
        min_segment=fewest, min_duration=None, transition=0.0
    )
    return _compare(replace(bound, regressor=trimmed), 1, resampler)


def chow_test(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    breakpoint: Any,
    *,
    sample_weight: ArrayLike | None = None,
    autocorrelation: float | str = "auto",
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> BreakTestResult:
    """Test a break at a date that was known beforehand against none, by least squares.

    The statistic is the usual F ratio. With ``autocorrelation=0`` the p-value is from the F
    distribution, and otherwise from resampling. It is not valid for a date that was picked by
    looking at the series: use `break_test` then.

    Parameters
    ----------
    model : regressor
        Says what changes: all that switches in a switching regression, which is Chow's test, or
        only the slope in a polygonal or modular one. It need not be fitted.
    X : array-like of shape (n_samples, n_features)
        The time column and any other regressors.
    y : array-like of shape (n_samples,)
        The target.
    breakpoint : number, date or str
        The time of the break. A sample at that time belongs to the earlier regime.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights given to `fit`. They are read as inverse variances.
    autocorrelation : "auto" or float, default="auto"
        The AR(1) coefficient of the errors. "auto" estimates it and allows for its uncertainty;
        0 assumes independent errors.
    n_resamples : int, default=999
        The number of resampled series.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads, or of workers of the active joblib backend.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    result : BreakTestResult
        With the attributes ``statistic`` and ``pvalue``.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import ContinuousSwitchingRegression
    >>> from skmodreg.inference import chow_test
    >>> table = nile.load().data
    >>> model = ContinuousSwitchingRegression(degree=0)
    >>> print(chow_test(model, table[["year"]], table["volume"], 1898, autocorrelation=0))
    a break at 1898 against none: statistic 75.9298, p = 7.44e-14
    """
    resampler = Resampler(n_resamples, autocorrelation, random_state, n_jobs, verbose)
    bound = BoundModel.of(model, X, y, sample_weight)
    data = bound.data
    if np.ndim(breakpoint):
        raise ParameterError(Parameter("breakpoint"), f" must be one time, got {breakpoint!r}.")
    at = data.inner_positions([breakpoint], "breakpoint")
    designs, target = bound.designs_around(float(at[0])), bound.linear_target
    root = np.sqrt(data.w)
    spaces = [ColumnSpace.of(design * root[:, None]) for design in designs]
    n_tested, df = spaces[1].rank - spaces[0].rank, len(root) - spaces[1].rank
    if n_tested == 0:
        raise ValueError("The other columns of X already express this break. Drop them.")
    null, alternative = (
        ErrorProcess.estimate(data, space.residuals(target * root) / root, design, autocorrelation)
        for space, design in zip(spaces, designs, strict=True)
    )

    def evidence(weighted: Floats) -> _Evidence:
        residuals = [space.residuals(weighted) for space in spaces]
        without, with_break = (max(float(r @ r), data.loss_floor()) for r in residuals)
        statistic = float(max(without / with_break - 1, 0.0) * df / n_tested)
        return _Evidence(statistic, _inflation(data, residuals[1]))

    observed, errors = evidence(target * root), null.correlated_as(alternative)
    if autocorrelation == 0:
        pvalue, n_resamples = float(fdtrc(n_tested, df, observed.statistic)), 0
    else:
        pvalue = _pvalue(observed, lambda rng: evidence(errors.draw(rng)), resampler)
    names = "none", f"a break at {data.scaling.axis.format(data.user_times(at)[0])}"
    return BreakTestResult(observed.statistic, pvalue, *names, errors.correlation, n_resamples)


def _compare(bound: BoundModel, size: int, resampler: Resampler) -> BreakTestResult:
    """Test a size against the one below, by resampling from the smaller model.

    The innovations come from its residuals, which still hold any outlier that the extra break
    would absorb. The correlation comes from the larger model's, in which a real break does not
    pass for correlation.
    """
    larger, smaller = bound.trend_of_size(size), bound.trend_of_size(size - 1)
    data = larger.data
    alternative = errors_of(larger, resampler.autocorrelation)
    errors = errors_of(smaller, resampler.autocorrelation, keep_outliers=True)
    errors, df = errors.correlated_as(alternative), alternative.degrees_of_freedom + larger.n_jumps

    def evidence(without: BreakTrend, with_break: BreakTrend) -> _Evidence:
        fall = max(without.loss_value - with_break.loss_value, 0.0)
        inflation = _inflation(data, with_break.clipped_residuals * np.sqrt(data.w))
        return _Evidence(fall / with_break.noise * df, inflation)

    def resample(rng: np.random.Generator) -> _Evidence:
        y = errors.resample(smaller, rng)
        return evidence(smaller.refit(y), larger.refit(y))

    observed, unit = evidence(smaller, larger), bound.break_regressor.size_unit
    return BreakTestResult(
        observed.statistic,
        _pvalue(observed, resample, resampler),
        f"{size - 1} {unit}(s)",
        f"{size} {unit}(s)",
        errors.correlation,
        resampler.n_resamples,
    )


def _inflation(data: TrainingData, errors: Floats) -> float:
    return float(AR1.estimate(errors, data.groups, data.loss_floor()).inflation)


def _pvalue(
    observed: _Evidence, resample: Callable[[np.random.Generator], _Evidence], resampler: Resampler
) -> float:
    """Rank the statistic among its resamples.

    If the correlation is estimated, each is first divided by its own inflation, which makes their
    distribution depend far less on that estimate.
    """
    values, inflations = np.array([observed, *resampler.run(resample)]).T
    if resampler.autocorrelation == "auto":
        values = values / inflations
    return float(np.mean(values >= values[0] * (1 - 1e-9)))
