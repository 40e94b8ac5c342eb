"""Checks of constructor parameters, each with an error that names the parameter."""

from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._messages import Parameter, ParameterError

#: The most rows that get intervals unasked, and the most that get the larger number of resamples.
MAX_RESAMPLED_ROWS, FEW_ROWS = 50_000, 1_000


def check_option(name: str, value: Any, options: Collection[str | None]) -> None:
    """Require one of a few strings."""
    if not (value is None or isinstance(value, str)) or value not in options:
        raise ParameterError(Parameter(name), f" must be one of {list(options)}, got {value!r}.")


def check_count(
    name: str, value: Any, low: int = 0, high: int | None = None, *, auto: bool = False
) -> None:
    """Require a whole number from `low` to `high`, or "auto" where that is allowed."""
    if auto and isinstance(value, str) and value == "auto":
        return
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        or_auto = " or auto" if auto else ""
        wanted = f"an integer >= {low}" if high is None else f"an integer from {low} to {high}"
        raise ParameterError(Parameter(name), f" must be {wanted}{or_auto}, got {value!r}.")


def check_number(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> None:
    """Require a number strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise ParameterError(
            Parameter(name), f" must be a number in ({low:g}, {high:g}), got {value!r}."
        )


def check_time_limit(value: Any) -> None:
    """Require a positive number of seconds; None and infinity set no limit."""
    if value is not None and not (isinstance(value, float) and value == np.inf):
        check_number("time_limit", value, 0.0)


def check_autocorrelation(autocorrelation: Any) -> None:
    """Require "auto" or a correlation."""
    if not isinstance(autocorrelation, str):
        check_number("autocorrelation", autocorrelation, -1.0, 1.0)
    elif autocorrelation != "auto":
        fault = f" must be 'auto' or a number, got {autocorrelation!r}."
        raise ParameterError(Parameter("autocorrelation"), fault)


def check_resampling(n_resamples: Any, autocorrelation: Any, n_jobs: Any) -> None:
    """Check the options of every function that resamples."""
    check_count("n_resamples", n_resamples, 1)
    check_autocorrelation(autocorrelation)
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or not n_jobs):
        fault = f" must be None or a non-zero integer, got {n_jobs!r}."
        raise ParameterError(Parameter("n_jobs"), fault)


def fewest_resamples(coverage: float) -> int:
    """Return the least number of resamples whose smallest and largest span this coverage."""
    return int(np.ceil(2 / (1 - coverage) - 1 - 1e-6))


def usual_resamples(
    n_rows: int,
    coverage: float,
    is_cheap: bool = True,
    seconds: Callable[[], float] | None = None,
    time_limit: float | None = None,
) -> int:
    """Return the number of resamples that suits a fit, where the user gave none.

    `seconds` times one resample. Then fewer are taken, or none, rather than outlast `time_limit`.
    """
    if n_rows > MAX_RESAMPLED_ROWS:
        return 0
    counts = (399, 199, 99) if is_cheap and n_rows <= FEW_ROWS else (199, 99)
    usual = [max(count, fewest_resamples(coverage)) for count in counts]
    if seconds is None or time_limit is None:
        return usual[0]
    each = seconds()
    return next((count for count in usual if count * each <= time_limit), 0)


def draw_seed(random_state: Any) -> int:
    """Return a seed from scikit-learn's kinds of `random_state`, or from a NumPy `Generator`."""
    from sklearn.utils import check_random_state  # The other checks need no scikit-learn.

    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    return int(check_random_state(random_state).randint(2**31 - 1))


def refuse_std(return_std: bool) -> None:
    """Point from ``predict(return_std=True)`` to the functions that give intervals."""
    if return_std:
        raise ParameterError(
            Parameter("return_std", True),
            " is not offered: the error of a prediction depends on where the breaks may lie and on "
            "the noise, which takes resampling. Use skmodreg.inference.prediction_intervals(model, "
            "X, y, X_new) for new values, or confidence_band for the trend.",
        )
