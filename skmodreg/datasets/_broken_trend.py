"""A generator of broken lines with noise."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from .._core import Parameter, ParameterError, check_count, check_number


def make_broken_trend(
    n_samples: int = 100,
    n_breakpoints: int = 2,
    *,
    breakpoints: ArrayLike | None = None,
    slopes: ArrayLike | None = None,
    noise: float = 0.1,
    autocorrelation: float = 0.0,
    tail_df: float | None = None,
    return_truth: bool = False,
    random_state: Any = None,
) -> tuple[Any, ...]:
    """Generate a continuous piecewise-linear series at the times 0, 1, 2, ...

    By default the breaks are spread about evenly, and the trend rises and falls in turn, by
    between 1 and 2 in each segment.

    Parameters
    ----------
    n_samples : int, default=100
        The length of the series.
    n_breakpoints : int, default=2
        The number of breaks, unless `breakpoints` or `slopes` is given.
    breakpoints : array-like, default=None
        Ascending times of the breaks.
    slopes : array-like, default=None
        The slope of each segment.
    noise : float, default=0.1
        The standard deviation of the noise.
    autocorrelation : float, default=0.0
        The AR(1) coefficient of the noise.
    tail_df : float, default=None
        Above 2: the degrees of freedom of Student innovations. By default they are normal.
    return_truth : bool, default=False
        Also return what the series was made from.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the breaks, the slopes and the noise.

    Returns
    -------
    X : ndarray of shape (n_samples, 1)
        The times.
    y : ndarray of shape (n_samples,)
        The trend, which starts at 0, plus noise.
    truth : dict
        With `return_truth`: the ``breakpoints``, ``slopes`` and ``trend``.

    Examples
    --------
    >>> from skmodreg.datasets import make_broken_trend
    >>> X, y = make_broken_trend(5, breakpoints=[2], slopes=[1, -2], noise=0)
    >>> y
    array([ 0.,  1.,  2.,  0., -2.])
    """
    check_count("n_samples", n_samples, 2)
    check_count("n_breakpoints", n_breakpoints)
    check_number("autocorrelation", autocorrelation, -1.0, 1.0)
    if noise != 0:
        check_number("noise", noise, 0.0)
    rng, last = np.random.default_rng(random_state), n_samples - 1
    if breakpoints is None:
        k = n_breakpoints if slopes is None else np.size(slopes) - 1
        breakpoints = last * (np.arange(1, k + 1) + rng.uniform(-0.25, 0.25, k)) / (k + 1)
    knots = np.concatenate([[0.0], np.ravel(breakpoints), [last]])
    lengths = np.diff(knots)
    if not np.all(lengths > 0):
        raise ParameterError(
            Parameter("breakpoints"), f" must ascend strictly between 0 and {last}."
        )
    if slopes is None:
        slopes = (-1) ** np.arange(len(lengths)) * rng.uniform(1, 2, len(lengths)) / lengths
    slopes = np.asarray(slopes, dtype=np.float64)
    if slopes.shape != lengths.shape or not np.isfinite(slopes).all():
        raise ParameterError(
            Parameter("slopes"), f" must hold {len(lengths)} finite numbers, one for each segment."
        )
    t = np.arange(n_samples, dtype=np.float64)
    trend = np.interp(t, knots, np.append(0.0, np.cumsum(slopes * lengths)))

    if tail_df is None:
        shocks = rng.standard_normal(n_samples)
    else:
        check_number("tail_df", tail_df, 2.0)
        shocks = rng.standard_t(tail_df, n_samples) * np.sqrt(1 - 2 / tail_df)
    shocks[1:] *= np.sqrt(1 - autocorrelation**2)
    y = trend + noise * lfilter([1.0], [1.0, -autocorrelation], shocks)
    truth = {"breakpoints": knots[1:-1], "slopes": slopes, "trend": trend}
    return (t[:, None], y, truth) if return_truth else (t[:, None], y)
