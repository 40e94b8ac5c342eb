"""The loss against the position of one break."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import BoundModel, check_count


def loss_profile(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    breakpoint_index: int = 0,
    grid_resolution: int = 100,
    sample_weight: ArrayLike | None = None,
) -> pd.DataFrame:
    """Compute the least loss against the position of one break.

    A sharp single valley means a well-determined break. All coefficients are refitted at each
    position. Other breaks are moved by a local search, so with several the loss far from the
    fit may be somewhat above the least.

    Parameters
    ----------
    model : regressor
        A fitted polygonal, modular or switching regression.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    breakpoint_index : int, default=0
        Which break to move, as an index into ``breakpoints_``.
    grid_resolution : int, default=100
        The number of evenly spaced positions to try, beside the fitted one. A break that can lie
        only at observed times is tried at the nearest of them.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights given to `fit`.

    Returns
    -------
    profile : DataFrame
        A row for each position that the model allows, in order: the ``breakpoint``, a time like
        those in X, and the ``objective``, in the units of ``objective_``.

    Examples
    --------
    >>> from skmodreg import PolygonalRegression
    >>> from skmodreg.datasets import load_oil_imports
    >>> from skmodreg.inference import loss_profile
    >>> X, y = load_oil_imports(return_X_y=True)
    >>> profile = loss_profile(PolygonalRegression(2).fit(X, y), X, y, breakpoint_index=1)
    >>> profile.nsmallest(1, "objective").round(1).to_numpy().tolist()
    [[1982.2, 4184099.3]]
    """
    check_count("grid_resolution", grid_resolution, 2)
    trend = BoundModel.of(model, X, y, sample_weight).break_trend()
    n_breaks = len(trend.breaks)
    if n_breaks == 0:
        raise ValueError("The model has no break to move. Fit one with at least one break.")
    check_count("breakpoint_index", breakpoint_index, -n_breaks, n_breaks - 1)
    index = breakpoint_index % n_breaks
    grid = np.union1d(np.linspace(0.0, 1.0, grid_resolution + 2)[1:-1], trend.breaks[index])
    positions, losses = trend.loss_profile(index, grid)
    allowed = np.isfinite(losses)
    times = trend.data.user_times(positions[allowed])
    return pd.DataFrame({"breakpoint": times, "objective": losses[allowed] * trend.loss_unit})
