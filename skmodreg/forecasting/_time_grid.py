"""The evenly spaced times that the series of a panel share."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..solvers._compile import Ints

_UNEVEN = (
    "The times of y are not evenly spaced. Give the index a frequency (asfreq or resample) and "
    "fill the gaps, or number the observations with reset_index(drop=True)."
)


class TimeGrid(NamedTuple):
    """Maps times to positions and back. `first` holds the time at position 0."""

    first: pd.Index
    freq: Any

    @classmethod
    def infer(cls, times: pd.Index, sample: pd.Index) -> "TimeGrid":
        """Find the grid of sorted, distinct `times`, or failing that of one series' `sample`."""
        if pd.api.types.is_integer_dtype(times):
            if times[-1] - times[0] > 100 * len(times) + 10_000:
                raise ValueError(f"An integer index must go in steps of 1. {_UNEVEN}")
            return cls(times[:1], None)
        for index in (times, sample):
            freq = index.freq or index.inferred_freq
            if freq is None:
                continue
            if index[0] == times[0]:
                return cls(index[:1], freq)
            backwards = cls(index[:1], -pd.tseries.frequencies.to_offset(freq))
            return cls(backwards._range(end=times[0])[-1:], freq)
        raise ValueError(_UNEVEN)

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
