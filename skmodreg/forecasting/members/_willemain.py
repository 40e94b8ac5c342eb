"""Willemain's bootstrap for intermittent series."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import check_count, draw_seed
from ..._typing import Floats, Ints
from ..engine import ArrayForecaster, ArrayModel, Batch


@dataclass(frozen=True)
class Willemain(ArrayModel):
    """Every series and origin uses the same random numbers, so none depends on the others."""

    n_resamples: int
    jitter: bool
    seed: int
    is_centred: bool = False  # A model pickled by 0.2 keeps its jitter, which raised the mean.

    def _simulate(self, y: Floats, horizon: int) -> Iterator[Floats]:
        """Yield, step by step, draws of shape (rows, resamples)."""
        is_demand = y != 0
        count = is_demand.sum(axis=1, keepdims=True)
        chance = [_chance_after(is_demand, state) for state in (False, True)]
        sizes = np.take_along_axis(y, np.argsort(~is_demand, axis=1, kind="stable"), axis=1)
        unit = np.where(is_demand, np.abs(y), np.inf).min(axis=1, keepdims=True)
        unit = np.where(count > 0, unit, 1.0)
        rng = np.random.default_rng(self.seed)
        occurs = is_demand[:, -1:]
        for _ in range(horizon):
            move, pick = rng.random((2, self.n_resamples))
            occurs = move < np.where(occurs, chance[1], chance[0])
            size = np.take_along_axis(sizes, (pick * count).astype(np.int64), axis=1)
            if self.jitter:
                units = np.abs(size) / unit
                move = rng.standard_normal(self.n_resamples) * np.sqrt(units)
                # Refusing only the moves that pass zero would raise the mean.
                is_kept = (np.abs(move) if self.is_centred else -move) < units - 0.5
                size = np.where(is_kept, np.sign(size) * unit * np.rint(units + move), size)
            yield np.where(occurs, size, 0.0)

    def forecast(self, state: None, batch: Batch, origins: Ints, horizon: int) -> Floats:
        out = np.empty((len(batch.y), len(origins), horizon))
        for k, origin in enumerate(origins):
            for step, draws in enumerate(self._simulate(batch.y[:, :origin], horizon)):
                out[:, k, step] = draws.mean(axis=1)
        return out

    def quantiles(
        self, state: None, batch: Batch, point: Floats, steps: Ints, alpha: Floats
    ) -> Floats:
        by_step = [
            np.quantile(draws, alpha, axis=1, method="inverted_cdf").T
            for draws in self._simulate(batch.y, int(steps.max()) + 1)
        ]
        return np.stack(by_step, axis=1)[:, steps]


def _chance_after(is_demand: np.ndarray, state: bool) -> Floats:
    """Return how often a demand followed the state or, if it was never left, came at all."""
    before = is_demand[:, :-1] == state
    visits = before.sum(axis=1, keepdims=True)
    followed = (before & is_demand[:, 1:]).sum(axis=1, keepdims=True)
    return np.divide(followed, visits, out=is_demand.mean(axis=1, keepdims=True), where=visits > 0)


class WillemainForecaster(ArrayForecaster):
    """Willemain's bootstrap: a Markov chain for when demands come, resampled sizes for how large.

    The forecast is the mean of simulated paths, and its intervals are their quantiles. Every value
    other than zero is a demand, whatever its sign.

    Parameters
    ----------
    n_resamples : int, default=1000
        The number of paths.
    jitter : bool, default=True
        Whether to allow sizes that have not been seen. Counted in units of the smallest past size,
        a size `x` becomes ``round(x + z * sqrt(x))`` with standard normal `z`, if that is positive
        for both `z` and `-z`. So the mean size stays as it was.
    random_state : int, RandomState or Generator, optional
        The source of the paths.

    Attributes
    ----------
    failures_ : Series
        The series of a panel that could not be fitted, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import WillemainForecaster
    >>> y = pd.Series([0.0, 4.0] * 10)
    >>> WillemainForecaster(jitter=False, random_state=0).fit(y).predict([1, 2, 3]).tolist()
    [0.0, 4.0, 0.0]
    """

    _tags = {"capability:random_state": True, "property:randomness": "derandomized"}

    def __init__(
        self, n_resamples: int = 1000, jitter: bool = True, random_state: Any = None
    ) -> None:
        self.n_resamples = n_resamples
        self.jitter = jitter
        self.random_state = random_state
        super().__init__()

    def _build_model(self) -> ArrayModel:
        check_count("n_resamples", self.n_resamples, 1)
        return Willemain(self.n_resamples, bool(self.jitter), draw_seed(self.random_state), True)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        return [{"n_resamples": 20}, {"n_resamples": 10, "jitter": False, "random_state": 1}]
