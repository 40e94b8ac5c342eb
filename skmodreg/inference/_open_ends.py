"""The intervals of parameters that can run off to infinity, as those of separated counts do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtri

from .._core import FittedTrend
from .._stats import AR1

OpenEnds = dict[str, tuple[bool, bool]]


def open_bounds(
    table: pd.DataFrame,
    trend: FittedTrend,
    errors: Any,
    refits: Sequence[OpenEnds],
    coverage: float,
) -> None:
    """Correct the ``estimate``, ``lower`` and ``upper`` of a table whose rows name parameters.

    A bound is open if the resample that would give it is. If the estimate itself is infinite, every
    resample repeats the zeros that make it so; its other bound comes from the profile likelihood.
    """
    rank = max(int((len(refits) + 1) * (1 - coverage) / 2 + 1e-9), 1)
    for name in table.index.intersection(list(set().union(*refits))):
        n_open = np.sum([ends.get(name, (False, False)) for ends in refits], axis=0)
        bounds = table.loc[name, ["lower", "upper"]]
        table.loc[name, ["lower", "upper"]] = np.where(n_open >= rank, [-np.inf, np.inf], bounds)
    for name in table.index.intersection(list(trend.open_ends())):
        estimate, bounds = trend.estimates()[name], np.array([-np.inf, np.inf])
        if np.isinf(estimate):
            inflation = max(errors.dispersion, 1.0) * AR1(max(errors.correlation, 0.0)).inflation
            end = trend.closed_end(name, inflation * fdtri(1, errors.degrees_of_freedom, coverage))
            bounds = bounds if np.isnan(end) else np.sort([estimate, end])
        table.loc[name, ["estimate", "lower", "upper"]] = [estimate, *bounds]
