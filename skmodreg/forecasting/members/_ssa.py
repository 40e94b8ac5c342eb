"""Singular spectrum analysis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import FormerTuple, check_count
from ..._typing import Floats, Ints
from ...solvers.recursions import ssa_continue
from ..engine import ArrayForecaster, ArrayModel, Batch, Needs, dense

_DEFAULT_WINDOW = 50
# Gavish and Donoho's threshold, in median singular values, at its largest: for a square matrix.
_NOISE_EDGE = 2.858
_MAX_VALUES = 4_000_000


@dataclass(frozen=True)
class _Subspace(FormerTuple):
    """The basis has the shape (rows, components, window); unused components are zero."""

    basis: Floats
    recurrence: Floats


@dataclass(frozen=True)
class RecurrentSSA(ArrayModel):
    """The linear recurrence of the leading singular vectors of the trajectory matrix."""

    window_length: int | None
    n_components: int | None

    @property
    def needs(self) -> Needs:
        rank = self.n_components or 1
        least = self.window_length + rank if self.window_length else 2 * (rank + 1)
        return Needs(least, max(least, 2 * (self.window_length or 10)), estimates=True)

    def fit(self, batch: Batch, horizon: int) -> _Subspace:
        rank = self.n_components or 1
        width = self.window_length or min(batch.n_times // 2, max(_DEFAULT_WINDOW, 2 * rank))
        n_groups = min(-(-batch.y.size * width // _MAX_VALUES), len(batch.y))
        basis = np.concatenate([self._basis(y, width) for y in np.array_split(batch.y, n_groups)])
        basis = basis[:, : max(1, basis.any(axis=(0, 2)).sum())]
        last = basis[:, :, -1:]
        recurrence = (last * basis[:, :, :-1]).sum(axis=1) / (1 - (last**2).sum(axis=1))
        return _Subspace(dense(basis), recurrence)

    def _basis(self, y: Floats, width: int) -> Floats:
        trajectory = np.ascontiguousarray(sliding_window_view(y, width, axis=1))
        # The triangular factor has the same spectrum, and unlike X'X does not square its range.
        _, singular, basis = np.linalg.svd(np.linalg.qr(trajectory, mode="r"), full_matrices=False)
        order = np.arange(singular.shape[1])
        if self.n_components is None:
            keep = singular > _NOISE_EDGE * np.median(singular, axis=1, keepdims=True)
            keep |= order == 0
        else:
            keep = order < self.n_components
        keep = keep & (singular > 1e-13 * singular[:, :1])
        # A subspace that holds the last coordinate axis has no recurrence.
        keep &= np.cumsum(basis[:, :, -1] ** 2, axis=1) < 1 - 1e-9
        return basis * keep[:, :, None]

    def forecast(self, state: _Subspace, batch: Batch, origins: Ints, horizon: int) -> Floats:
        out = np.empty((len(batch.y), len(origins), horizon))
        ssa_continue(dense(batch.y), dense(state.basis), dense(state.recurrence), origins, out)
        return out


class SSAForecaster(ArrayForecaster):
    """Recurrent singular spectrum analysis, also called the caterpillar method.

    The leading singular vectors of the matrix of sliding windows give a signal, and a linear
    recurrence that continues it. A level takes one component, a line two, and each sine two.

    Parameters
    ----------
    window_length : int, optional
        The length of the windows; best a multiple of the longest period. By default half of the
        series, but at most 50.
    n_components : int, optional
        How many components form the signal; fewer than `window_length`. By default those whose
        singular values stand out from the median one.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import SSAForecaster
    >>> y = pd.Series([1.0, 5.0, 3.0] * 8)
    >>> SSAForecaster(window_length=6, n_components=3).fit(y).predict([1, 2]).round(6).tolist()
    [1.0, 5.0]
    """

    def __init__(self, window_length: int | None = None, n_components: int | None = None) -> None:
        self.window_length = window_length
        self.n_components = n_components
        super().__init__()

    def _build_model(self) -> ArrayModel:
        most = None
        if self.window_length is not None:
            check_count("window_length", self.window_length, 2)
            most = self.window_length - 1
        if self.n_components is not None:
            check_count("n_components", self.n_components, 1, most)
        return RecurrentSSA(self.window_length, self.n_components)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"window_length": 4, "n_components": 1}]
