"""The evenly spaced times that the series of a panel share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core import FormerTuple
from ..._typing import Ints

_UNEVEN = (
    "The times of y are not evenly spaced. Give the index a frequency (asfreq or resample) and "
    "fill the gaps, or number the observations with reset_index(drop=True)."
)
_STRIDED = (
    "The times of y are not evenly spaced in steps of 1, as integers must be. Number the "
    "observations with reset_index(drop=True)."
)


@dataclass(frozen=True)
class TimeGrid(FormerTuple):
    """Maps times to positions and back. `first` holds the time at position 0."""

    first: pd.Index
    freq: Any

    @classmethod
    def infer(cls, times: pd.Index, samples: Iterable[pd.Index]) -> "TimeGrid":
        """Find the grid of sorted, distinct `times`; `samples` are those of a few of the series.

        Dates get the grid that suits most samples, so that one bad series does not decide.
        """
        if pd.api.types.is_integer_dtype(times):
            is_sparse = times[-1] - times[0] > 100 * len(times) + 10_000
            if is_sparse or np.gcd.reduce(np.diff(times)) > 1:
                raise ValueError(_STRIDED)
            return cls(times[:1], None)
        if isinstance(times, pd.PeriodIndex):
            return cls(times[:1], times.freq)
        samples = list(samples)
        grids = (cls._through(each, times[0]) for each in (times, *samples))
        found = [grid for grid in grids if grid is not None]
        if not found:
            raise ValueError(_UNEVEN)
        if len(samples) == 1:
            return found[0]
        return max(found, key=lambda grid: sum(map(grid._holds, samples)))

    @classmethod
    def _through(cls, dates: pd.Index, earliest: Any) -> "TimeGrid | None":
        """Return the grid of evenly spaced `dates`, extended back as far as `earliest`."""
        freq = dates.freq or dates.inferred_freq
        if freq is None or not dates.is_monotonic_increasing:
            return None
        if dates[0] == earliest:
            return cls(dates[:1], freq)
        backwards = cls(dates[:1], -pd.tseries.frequencies.to_offset(freq))
        return cls(backwards._range(end=earliest)[-1:], freq)

    def _holds(self, times: pd.Index) -> bool:
        positions = self.positions(times)
        return bool(positions[0] >= 0 and (np.diff(positions) == 1).all())

    def labels(self, start: int, stop: int) -> pd.Index:
        """Return the times at the positions from `start` to before `stop`."""
        if self.freq is None:
            return pd.RangeIndex(self.first[0] + start, self.first[0] + stop, name=self.first.name)
        return self._range(periods=stop)[start:]

    def positions(self, times: pd.Index) -> Ints:
        """Return the position of each time; it is negative before the grid and off it."""
        if self.freq is None and pd.api.types.is_integer_dtype(times):
            return times.to_numpy(np.int64) - int(self.first[0])
        if self.freq is None or type(times) is not type(self.first):
            raise ValueError(
                f"Times of type {times.dtype} do not match those of y, {self.first.dtype}."
            )
        end = times.max()
        if getattr(self.first, "tz", None) is not None:
            end = end.tz_convert(self.first.tz)
        return self._range(end=end).get_indexer(times).astype(np.int64)

    def _range(self, **extent: Any) -> pd.Index:
        options = {"start": self.first[0], "freq": self.freq, "name": self.first.name, **extent}
        if isinstance(self.first, pd.PeriodIndex):
            return pd.period_range(**options)
        build = pd.date_range if isinstance(self.first, pd.DatetimeIndex) else pd.timedelta_range
        return build(unit=self.first.unit, **options)
