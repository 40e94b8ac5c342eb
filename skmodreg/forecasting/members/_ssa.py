"""Singular spectrum analysis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import FormerTuple, check_count
from ..._typing import Floats, Ints
from ...solvers.recursions import ssa_continue
from ..engine import ArrayForecaster, ArrayModel, Batch, Needs, dense, runs_away, trial_horizon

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
        warmup = max(least, 2 * (self.window_length or 10))
        return Needs(least, warmup, estimates=True, may_diverge=True)

    def first_origin(self, state: _Subspace) -> int:
        return state.basis.shape[2]

    def fit(self, batch: Batch, horizon: int) -> _Subspace:
        """Drop the weakest components of each series until its recurrence no longer runs away.

        An outlier or a step near the end makes a component that the last value alone carries, and
        the recurrence divides by what the other values carry.
        """
        basis, end = self._signal_basis(batch.y), np.array([batch.n_times])
        rows, ranks = np.arange(len(basis)), basis.any(axis=2).sum(axis=1)
        while len(rows):
            trial = batch.take(rows)
            with np.errstate(all="ignore"):
                ahead = self.forecast(_subspace(basis[rows]), trial, end, trial_horizon(end[0]))
            rows = rows[
                runs_away(trial.y, ahead[:, 0], self.n_components is None) & (ranks[rows] > 0)
            ]
            ranks[rows] -= 1
            basis[rows, ranks[rows]] = 0.0
            # If no component is left, the mean of the last window goes on.
            basis[rows[ranks[rows] == 0], 0] = basis.shape[2] ** -0.5
        return _subspace(basis[:, : max(1, ranks.max())])

    def eigenvalues(self, y: Floats, width: int) -> Floats:
        """Return those of each row's lag-covariance matrix, the largest first."""
        values = _decompose(y, width)[0] ** 2 / (y.shape[1] - width + 1)
        return np.pad(values, ((0, 0), (0, width - values.shape[1])))

    def _signal_basis(self, y: Floats) -> Floats:
        rank = self.n_components or 1
        width = self.window_length or min(y.shape[1] // 2, max(_DEFAULT_WINDOW, 2 * rank))
        singular, basis = _decompose(y, width)
        order = np.arange(singular.shape[1])
        if self.n_components is None:
            keep = singular > _NOISE_EDGE * np.median(singular, axis=1, keepdims=True)
            keep |= order == 0
        else:
            keep = order < self.n_components
        keep = keep & (singular > 1e-13 * singular[:, :1])
        # A subspace that holds the last coordinate axis has no recurrence.
        keep &= np.cumsum(basis[:, :, -1] ** 2, axis=1) < 1 - 1e-9
        return (basis * keep[:, :, None])[:, : max(1, keep.sum(axis=1).max())]

    def forecast(self, state: _Subspace, batch: Batch, origins: Ints, horizon: int) -> Floats:
        out = np.empty((len(batch.y), len(origins), horizon))
        ssa_continue(dense(batch.y), dense(state.basis), dense(state.recurrence), origins, out)
        return out


def _decompose(y: Floats, width: int) -> tuple[Floats, Floats]:
    """Return the singular values and the right singular vectors of each trajectory matrix."""
    singular, vectors = [], []
    for rows in np.array_split(y, min(-(-y.size * width // _MAX_VALUES), len(y))):
        trajectory = np.ascontiguousarray(sliding_window_view(rows, width, axis=1))
        # The triangular factor has the same spectrum, and unlike X'X does not square its range.
        svd = np.linalg.svd(np.linalg.qr(trajectory, mode="r"), full_matrices=False)
        singular.append(svd.S)
        vectors.append(svd.Vh)
    return np.concatenate(singular), np.concatenate(vectors)


def _subspace(basis: Floats) -> _Subspace:
    last = basis[:, :, -1:]
    recurrence = (last * basis[:, :, :-1]).sum(axis=1) / (1 - (last**2).sum(axis=1))
    return _Subspace(dense(basis), recurrence)


class SSAForecaster(ArrayForecaster):
    """Recurrent singular spectrum analysis, also called the caterpillar method.

    The leading singular vectors of the matrix of sliding windows give a signal, and a linear
    recurrence that continues it. A level takes one component, a line two, and each sine two.
    The weakest components are left out where the recurrence would run away from the data.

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
    eigenvalues_ : DataFrame
        Those of the lag-covariance matrix, the largest first, a row a series.
    n_components_ : DataFrame
        How many components each series' forecast uses.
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

    def _build_model(self) -> RecurrentSSA:
        most = None
        if self.window_length is not None:
            check_count("window_length", self.window_length, 2)
            most = self.window_length - 1
        if self.n_components is not None:
            check_count("n_components", self.n_components, 1, most)
        return RecurrentSSA(self.window_length, self.n_components)

    @property
    def eigenvalues_(self) -> pd.DataFrame:
        """Those of the lag-covariance matrix, the largest first, a row a series."""
        self.check_is_fitted()
        model, widest = self._build_model(), max(each.basis.shape[2] for _, each in self._chunks)

        def read(state: _Subspace, batch: Batch) -> Floats:
            values = model.eigenvalues(batch.y, state.basis.shape[2])
            return np.pad(values, ((0, 0), (0, widest - values.shape[1])), constant_values=np.nan)

        return self._state_table(list(range(1, widest + 1)), read)

    @property
    def n_components_(self) -> pd.DataFrame:
        """How many components each series' forecast uses."""
        return self._state_table(["n_components"], lambda state, _: state.basis.any(axis=2).sum(1))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{}, {"window_length": 4, "n_components": 1}]
