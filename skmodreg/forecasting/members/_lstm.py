"""A long short-term memory network for each series; torch is imported only when one runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import FormerTuple, check_count, check_number, draw_seed
from ..._typing import Floats, Ints
from ..engine import ArrayForecaster, ArrayModel, Batch, Needs, Recursion

_WINDOWS_PER_STEP = 64
_MAX_ACTIVATIONS = 2_000_000


@dataclass(frozen=True)
class _Networks(FormerTuple):
    """Each row's standardisation, and the weights of its gates and its output, biases last."""

    mean: Floats
    scale: Floats
    gates: Floats
    output: Floats


def _import_torch() -> Any:
    try:
        import torch
    except ImportError as error:
        raise ImportError("LSTMForecaster needs torch: pip install 'skmodreg[lstm]'.") from error
    return torch


def _next_value(windows: Any, gates: Any, output: Any) -> Any:
    """Run each row's network over its windows, of shape (rows, windows, times).

    The cell is written out because torch's own has one set of weights, not one for each row.
    """
    torch = _import_torch()
    hidden = cell = windows.new_zeros((*windows.shape[:2], output.shape[1] - 1))
    for value in windows.split(1, dim=2):
        signal = torch.baddbmm(gates[:, -1:], torch.cat([value, hidden], dim=2), gates[:, :-1])
        admit, keep, update, show = signal.chunk(4, dim=2)
        cell = keep.sigmoid() * cell + admit.sigmoid() * update.tanh()
        hidden = show.sigmoid() * cell.tanh()
    return torch.baddbmm(output[:, -1:], hidden, output[:, :-1])[:, :, 0]


@dataclass(frozen=True)
class LSTM(Recursion):
    """Separate networks, which are trained together as one batch of matrices."""

    window_length: int
    hidden_size: int
    max_iter: int
    learning_rate: float
    seed: int

    @property
    def needs(self) -> Needs:
        return Needs(self.window_length + 1, self.window_length + 20, estimates=True)

    def fit(self, batch: Batch, horizon: int) -> _Networks:
        mean, scale = batch.y.mean(axis=1, keepdims=True), batch.y.std(axis=1, keepdims=True)
        standard = (batch.y - mean) / np.where(scale > 0, scale, 1.0)
        size = len(standard) * _WINDOWS_PER_STEP * self.window_length * self.hidden_size
        groups = np.array_split(standard, min(-(-size // _MAX_ACTIVATIONS), len(standard)))
        weights = zip(*map(self._train, groups), strict=True)
        return _Networks(mean, scale, *map(np.concatenate, weights))

    def _train(self, y: Floats) -> list[Floats]:
        torch, size = _import_torch(), self.hidden_size
        rng = np.random.default_rng(self.seed)
        weights = [
            torch.tensor(np.tile(rng.uniform(-1, 1, shape) / size**0.5, (len(y), 1, 1)))
            for shape in ((size + 2, 4 * size), (size + 1, 1))
        ]
        optimiser = torch.optim.Adam([each.requires_grad_() for each in weights])
        windows = sliding_window_view(y, self.window_length + 1, axis=1)
        with torch.enable_grad():
            for step in range(self.max_iter):
                optimiser.param_groups[0]["lr"] = self.learning_rate * (1 - step / self.max_iter)
                chosen = rng.permutation(windows.shape[1])[:_WINDOWS_PER_STEP]
                sample = torch.tensor(windows[:, chosen])
                errors = sample[:, :, -1] - _next_value(sample[:, :, :-1], *weights)
                optimiser.zero_grad()
                errors.square().mean(dim=1).sum().backward()
                optimiser.step()
        return [each.detach().numpy() for each in weights]

    def run(
        self, state: _Networks, batch: Batch, origins: Ints, feedback: bool, out: Floats
    ) -> None:
        torch = _import_torch()
        weights = torch.tensor(state.gates), torch.tensor(state.output)
        divisor = np.where(state.scale > 0, state.scale, 1.0)
        standard = (batch.y - state.mean) / divisor
        windows = standard[:, origins[:, None] + np.arange(-self.window_length, 0)]
        for step in range(out.shape[2]):
            change = state.scale * _next_value(torch.tensor(windows), *weights).numpy()
            joined = (change + out[:, :, step]) / divisor
            windows = np.concatenate([windows[:, :, 1:], joined[:, :, None]], axis=2)
            out[:, :, step] = state.mean + change


class LSTMForecaster(ArrayForecaster):
    """Forecast with a one-layer LSTM, trained for each series to predict a window's next value.

    It needs torch, which the ``lstm`` extra installs, and runs on the CPU.

    Parameters
    ----------
    window_length : int, default=10
        How many of the latest observations the network reads.
    hidden_size : int, default=16
        The number of cells.
    max_iter : int, default=200
        The number of Adam steps on the squared error, each over up to 64 random windows.
    learning_rate : float, default=0.03
        The first step size; it falls linearly to zero.
    random_state : int, RandomState or Generator, optional
        The source of the first weights and of the windows drawn.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import LSTMForecaster
    >>> y = pd.Series([1.0, 5.0, 3.0] * 12)
    >>> forecaster = LSTMForecaster(window_length=3, random_state=0)
    >>> forecaster.fit(y).predict([1, 2, 3]).round().tolist()  # doctest: +SKIP
    [1.0, 5.0, 3.0]
    """

    _tags = {"capability:random_state": True, "property:randomness": "derandomized"}

    def __init__(
        self,
        window_length: int = 10,
        hidden_size: int = 16,
        max_iter: int = 200,
        learning_rate: float = 0.03,
        random_state: Any = None,
    ) -> None:
        self.window_length = window_length
        self.hidden_size = hidden_size
        self.max_iter = max_iter
        self.learning_rate = learning_rate
        self.random_state = random_state
        super().__init__()

    def _build_model(self) -> ArrayModel:
        for name in ("window_length", "hidden_size", "max_iter"):
            check_count(name, getattr(self, name), 1)
        check_number("learning_rate", self.learning_rate, 0.0)
        _import_torch()
        seed = draw_seed(self.random_state)
        return LSTM(self.window_length, self.hidden_size, self.max_iter, self.learning_rate, seed)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [
            {"window_length": 1, "hidden_size": 2, "max_iter": 1},
            {"window_length": 2, "hidden_size": 1, "max_iter": 1, "random_state": 1},
        ]
