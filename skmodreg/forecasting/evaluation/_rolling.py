"""Errors from every origin of the past, and how far ahead they stay small."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from ..._core import check_count, check_number
from ..._typing import Floats, Ints
from ..engine import (
    FRAMES,
    ArrayModel,
    Batch,
    Chunk,
    Panel,
    Runner,
    Task,
    check_fraction,
    plan,
    report,
    run_chunks,
)
from ..members import as_model


def _roll(
    model: ArrayModel, batch: Batch, steps: Ints, initial_window: int | None, step_length: int
) -> tuple[Ints, Floats]:
    first = initial_window or max(model.needs.min_history, batch.n_times // 2)
    origins = np.arange(first, batch.n_times, step_length)
    horizon = int(steps[-1])
    errors = batch.actuals(origins, horizon) - model.backtest(batch, origins, horizon)
    if batch.is_filled is not None:
        # A value was interpolated from those after it, so a forecast from there has seen them.
        errors[batch.is_filled[:, origins - 1]] = np.nan
    return origins, errors[:, :, steps - 1]


def rolling_errors(
    forecaster: BaseForecaster,
    y: pd.Series | pd.DataFrame,
    fh: Any = 1,
    X: pd.DataFrame | None = None,
    *,
    initial_window: int | None = None,
    step_length: int = 1,
    refit: bool = False,
    n_jobs: int | None = None,
    verbose: bool | None = None,
) -> pd.DataFrame:
    """Return the out-of-sample errors, actual less forecast, from a run of past origins.

    This package's members and superpositions, and sktime's ``NaiveForecaster``, ``AutoREG``,
    ``SARIMAX`` and ``StatsModelsARIMA``, are fitted once, on the initial window, and then take one
    pass over the data: the result is that of ``update(update_params=False)``. Any other forecaster
    is refitted at every origin.

    Parameters
    ----------
    forecaster : sktime forecaster
        It is left as it is.
    y : Series or DataFrame
        A series, a panel or a hierarchy.
    fh : int or sequence of int, default=1
        The steps ahead.
    X : DataFrame, optional
        Exogenous data, indexed like `y`.
    initial_window : int, optional
        The number of observations before the first forecast; by default half of each series.
    step_length : int, default=1
        The distance between origins.
    refit : bool, default=False
        Refit at every origin even if one pass is possible.
    n_jobs : int, optional
        How many chunks of a panel joblib works on at once.
    verbose : bool or None, default=None
        Whether to show progress. None shows it in a terminal or notebook after a few seconds.

    Returns
    -------
    DataFrame
        A row for each cutoff, the last time known, and a column for each step; NaN past the data
        and where the cutoff or the target has no value. If `y` has several variables, they form a
        first column level.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from skmodreg.forecasting import rolling_errors
    >>> rolling_errors(NaiveForecaster(), pd.Series([0.0, 1.0, 4.0, 9.0, 16.0]), fh=[1, 2])
    step    1     2
    1     3.0   8.0
    2     5.0  12.0
    3     7.0   NaN
    """
    model = as_model(forecaster, "forecaster", refit)
    fh = fh if isinstance(fh, ForecastingHorizon) else ForecastingHorizon(fh, is_relative=True)
    steps = fh.to_numpy()
    if not fh.is_relative or steps.dtype.kind != "i" or steps.min() < 1:
        raise ValueError(f"fh must hold numbers of steps ahead, from 1 on, got {fh!r}.")
    check_count("step_length", step_length, 1)
    if initial_window is not None:
        check_count("initial_window", initial_window, model.needs.min_history)
    X = convert_to(X, FRAMES) if model.needs.exogenous else None
    panel = Panel.from_pandas(convert_to(y, FRAMES), X)

    faults = panel.faults((initial_window or model.needs.min_history) + 1)
    chunks = plan(panel, faults, model.needs.per_series, panel.ends)

    def task(chunk: Chunk) -> Task:
        batch = panel.batch(chunk.instances, chunk.start, chunk.stop, model.needs.season)
        return partial(_roll, model, batch, steps, initial_window, step_length)

    runner = Runner(n_jobs=n_jobs, verbose=verbose)
    done = run_chunks(runner, task, panel, chunks, faults, "Backtesting")
    report(panel, faults)

    columns = pd.Index(steps, name="step")
    if len(panel.variables) > 1:
        columns = pd.MultiIndex.from_product([panel.variables, columns])
    parts = []
    for chunk, (origins, errors) in done:
        errors = errors.reshape(len(chunk.instances), -1, *errors.shape[1:]).swapaxes(1, 2)
        cutoffs = np.tile(chunk.start + origins - 1, len(chunk.instances))
        rows = errors.reshape(len(cutoffs), -1)
        parts.append((np.repeat(chunk.instances, len(origins)), cutoffs, rows))
    instances, cutoffs, values = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(instances, kind="stable")
    return pd.DataFrame(values[order], panel.row_labels(instances[order], cutoffs[order]), columns)


def reliable_horizon(errors: Any, tolerance: float, *, coverage: float | None = None) -> int:
    """Return the number of steps ahead up to which the error stays within a tolerance.

    Parameters
    ----------
    errors : array-like of shape (n_steps,) or (n_origins, n_steps)
        The errors of one forecast, or of many, as `rolling_errors` returns them. NaN is skipped.
    tolerance : float
        The largest acceptable size of an error, in the units of the errors.
    coverage : float, optional
        The share of the errors at a step that must be within the tolerance. By default their mean
        size must be.

    Returns
    -------
    int
        The last step before the first that fails, or that has no errors; 0 if the first does.

    Examples
    --------
    >>> from skmodreg.forecasting import reliable_horizon
    >>> reliable_horizon([0.5, -0.8, 1.5, 0.2], tolerance=1.0)
    2
    """
    if tolerance != 0:
        check_number("tolerance", tolerance, 0.0)
    sizes = pd.DataFrame(np.abs(np.atleast_2d(np.asarray(errors, dtype=np.float64))))
    steps = np.arange(1, sizes.shape[1] + 1)
    if isinstance(errors, pd.DataFrame):
        if isinstance(errors.columns, pd.MultiIndex):
            raise ValueError("errors has several variables: select one of them.")
        steps = errors.columns.to_numpy() if errors.columns.name == "step" else steps
    if coverage is None:
        holds = sizes.mean() <= tolerance
    else:
        holds = (sizes <= tolerance).sum() / sizes.count() >= check_fraction("coverage", coverage)
    n_good = int(np.logical_and.accumulate(holds.to_numpy()).sum())
    return int(steps[n_good - 1]) if n_good else 0
