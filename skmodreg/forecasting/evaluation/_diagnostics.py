"""Whether forecast errors are unbiased, uncorrelated, stationary and normal."""

import warnings
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa.stattools import adfuller

from ..._typing import Floats
from ._stable import fit_stable, frozen_stable

_MIN_RESIDUALS = 10


@dataclass(frozen=True)
class ResidualReport:
    """What `residual_report` found. What constant residuals leave undefined is NaN.

    Attributes
    ----------
    n_samples : int
        The number of residuals.
    bias, bias_pvalue : float
        Their mean, and the test that it is zero, which allows for autocorrelation (Newey-West).
    std : float
        Their standard deviation.
    durbin_watson : float
        Near 2 for uncorrelated residuals, lower for positively correlated ones. It is taken about
        the mean, so that a bias does not pass for correlation.
    dickey_fuller, dickey_fuller_pvalue : float
        The augmented Dickey-Fuller test; a small p-value speaks for stationarity.
    skewness, normality_pvalue : float
        The sample skewness and the Jarque-Bera test.
    stable_alpha, stable_beta, stable_loc, stable_scale : float
        The fitted stable distribution, in Nolan's S0 form. At an alpha of 2 it is normal.
    normal_aic, stable_aic : float
        Akaike's criterion of each distribution; smaller is better.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.forecasting import residual_report
    >>> report = residual_report(np.random.default_rng(0).normal(5.0, 1.0, 200))
    >>> report.distribution, round(report.bias), round(float(report.normal.mean()))
    ('normal', 5, 5)
    """

    n_samples: int
    bias: float
    std: float
    bias_pvalue: float = np.nan
    durbin_watson: float = np.nan
    dickey_fuller: float = np.nan
    dickey_fuller_pvalue: float = np.nan
    skewness: float = np.nan
    normality_pvalue: float = np.nan
    stable_alpha: float = np.nan
    stable_beta: float = np.nan
    stable_loc: float = np.nan
    stable_scale: float = np.nan
    normal_aic: float = np.nan
    stable_aic: float = np.nan

    @property
    def distribution(self) -> str:
        """The distribution with the smaller AIC, "normal" or "stable"; or "constant"."""
        if self.std == 0:
            return "constant"
        return "stable" if self.stable_aic < self.normal_aic else "normal"

    @property
    def normal(self) -> Any:
        """The fitted normal distribution, frozen as in scipy.stats."""
        return stats.norm(self.bias, self.std)

    @property
    def stable(self) -> Any:
        """The fitted stable distribution, frozen as in scipy.stats."""
        return frozen_stable(
            self.stable_alpha, self.stable_beta, self.stable_loc, self.stable_scale
        )

    def summary(self) -> str:
        """Return the report as text."""
        if self.std == 0:
            return f"All {self.n_samples} residuals equal {self.bias:.4g}."
        rows = {
            "Residuals": f"{self.n_samples}, standard deviation {self.std:.4g}",
            "Bias": f"{self.bias:.4g} (p = {self.bias_pvalue:.3f} for none)",
            "Durbin-Watson": f"{self.durbin_watson:.2f} (2 if uncorrelated)",
            "Dickey-Fuller": (
                f"{self.dickey_fuller:.2f} (p = {self.dickey_fuller_pvalue:.3f} for a unit root)"
            ),
            "Normal": f"AIC {self.normal_aic:.1f} (Jarque-Bera p = {self.normality_pvalue:.2g})",
            "Stable": (
                f"AIC {self.stable_aic:.1f} "
                f"(alpha {self.stable_alpha:.2f}, beta {self.stable_beta:.2f})"
            ),
            "Better fit": self.distribution,
        }
        return "\n".join(f"{name:<15}{text}" for name, text in rows.items())


def _as_sample(residuals: Any) -> Floats:
    sample = np.asarray(residuals, dtype=np.float64)
    is_panel = getattr(getattr(residuals, "index", None), "nlevels", 1) > 1
    if is_panel or sample.ndim == 0 or sample.size != len(sample):
        raise ValueError("residuals must be one series: select one instance and one column.")
    sample = sample.ravel()
    known = np.flatnonzero(~np.isnan(sample))
    if len(known) < _MIN_RESIDUALS:
        raise ValueError(f"The report needs {_MIN_RESIDUALS} residuals, got {len(known)}.")
    sample = sample[known[0] : known[-1] + 1]
    if not np.isfinite(sample).all():
        raise ValueError("residuals has gaps or infinite values; the tests need an unbroken run.")
    return sample


def residual_report(residuals: Any) -> ResidualReport:
    """Test forecast errors for bias, autocorrelation and a unit root, and for heavy tails.

    Parameters
    ----------
    residuals : array-like of shape (n_samples,)
        At least 10 errors in order of time, such as a superposition's ``residuals_`` or the first
        column of `rolling_errors`. NaN at either end is dropped.

    Returns
    -------
    ResidualReport
        The figures, and ``summary()`` for them as text.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg.forecasting import residual_report
    >>> residual_report(np.random.default_rng(0).standard_cauchy(300)).distribution
    'stable'
    """
    sample = _as_sample(residuals)
    n, bias = len(sample), float(sample.mean())
    if np.ptp(sample) == 0:
        return ResidualReport(n, bias, 0.0)
    std = float(sample.std())
    standard = (sample - bias) / std
    lags = {"maxlags": int(4 * (n / 100) ** (2 / 9))}
    mean = OLS(sample / std, np.ones(n)).fit(cov_type="HAC", cov_kwds=lags, use_t=True)
    with warnings.catch_warnings():
        # Exactly periodic errors make some of the test's trial regressions singular.
        warnings.simplefilter("ignore")
        # statsmodels is going to return an object, unless it is asked for the tuple.
        can_choose = "result_object" in signature(adfuller).parameters
        unit_root = adfuller(standard, **({"result_object": False} if can_choose else {}))
    log_likelihood, (alpha, beta, loc, scale) = fit_stable(sample)
    return ResidualReport(
        n_samples=n,
        bias=bias,
        std=std,
        bias_pvalue=float(mean.pvalues[0]),
        durbin_watson=float(durbin_watson(standard)),
        dickey_fuller=float(unit_root[0]),
        dickey_fuller_pvalue=float(unit_root[1]),
        skewness=float(stats.skew(standard)),
        normality_pvalue=float(stats.jarque_bera(standard).pvalue),
        stable_alpha=alpha,
        stable_beta=beta,
        stable_loc=loc,
        stable_scale=scale,
        normal_aic=4 - 2 * float(stats.norm.logpdf(sample, bias, std).sum()),
        stable_aic=8 - 2 * log_likelihood,
    )
