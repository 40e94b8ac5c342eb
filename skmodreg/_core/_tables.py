"""The tables that the models with breaks share."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .._stats import SAME_TIME, Trial
from .._typing import Floats, Ints
from ._training import TrainingData


def segment_table(
    data: TrainingData,
    edges: Floats,
    start_values: Floats,
    end_values: Floats,
    slopes: Floats,
    stops: Ints | None = None,
) -> pd.DataFrame:
    """Build ``segments_``.

    Parameters
    ----------
    data : TrainingData
    edges : ndarray of shape (n_segments + 1,)
        The positions of the first time, the breaks and the last time.
    start_values, end_values, slopes : ndarray of shape (n_segments,)
        The trend of each segment in the user's units, with all covariates at 0.
    stops : ndarray of shape (n_segments,), optional
        The row after each segment. By default a time on a break counts for the earlier one.
    """
    axis = data.scaling.axis
    times = data.user_times(edges)
    if stops is None:
        stops = np.searchsorted(data.t, edges[1:] + SAME_TIME, side="right")
    return frame(
        {
            "start": times[:-1].copy(),
            "end": times[1:],
            "start_value": start_values.copy(),
            "end_value": end_values,
            "slope": slopes,
            "intercept": start_values - slopes * (edges[:-1] - axis.origin) * axis.span,
            "n_samples": np.diff(stops, prepend=0),
        }
    )


def selection_table(size_name: str, trials: Iterable[Trial[Any]], unit: float) -> pd.DataFrame:
    """Build ``selection_``; `unit` takes the losses to the user's units."""
    trials = list(trials)
    criteria = np.array([trial.criterion for trial in trials])
    return frame(
        {
            size_name: np.array([trial.size for trial in trials]),
            "objective": np.array([trial.loss * unit for trial in trials]),
            "criterion": criteria,
            "lower_bound": np.array([trial.lower_bound * unit for trial in trials]),
            "optimal": np.array([trial.optimal for trial in trials]),
            "chosen": np.arange(len(trials)) == criteria.argmin(),
        }
    )


def frame(columns: dict[str, Any]) -> pd.DataFrame:
    """Make a table that owns these arrays. pandas is slow to index names, so that is done once."""
    table = pd.DataFrame(dict(enumerate(columns.values())), copy=False)
    table.columns = _header(*columns).copy()
    return table


@cache
def _header(*names: str) -> pd.Index:
    return pd.Index(names)
