"""The limits of growth that the data leave plausible."""

import numpy as np
from scipy.optimize import brentq

from ._adapters import GrowthAdapter

#: A limit this many times the observed growth away stands for no limit at all.
_REMOTE = 1000.0


class LimitProfile:
    """The least loss of one curve against its limit.

    Limits are searched on the scale ``asinh((limit - last value) / observed growth)``, which is
    linear near the data and logarithmic far from them.
    """

    def __init__(self, adapter: GrowthAdapter) -> None:
        self.adapter, curve = adapter, adapter.center.curve
        start, self._end = curve(np.array([0.0, 1.0]))
        self._growth = max(abs(self._end - start), 1e-3)
        self._far = float(np.arcsinh(_REMOTE))
        own = np.arcsinh((curve.limit - self._end) / self._growth)
        self._own = float(np.clip(own, -self._far, self._far))

    @property
    def estimate(self) -> float:
        """The fitted limit, or the remote one if that is nearer."""
        return self._limit(self._own)

    def bound(self, side: int, threshold: float) -> tuple[float, bool]:
        """Return the furthest limit on one side within a threshold, and whether it is remote."""
        adapter, y = self.adapter, self.adapter.data.y

        def excess(place: float) -> float:
            if place == self._own:
                return min(adapter.loss(adapter.center, y) - threshold, 0.0)
            return adapter.loss(adapter.solve(y, self._limit(place)), y) - threshold

        if excess(side * self._far) <= 0:
            return self._limit(side * self._far), True
        inside, step = self._own, 0.02
        while True:
            outside = float(np.clip(inside + side * step, -self._far, self._far))
            if excess(outside) > 0:
                return self._limit(brentq(excess, inside, outside, xtol=1e-5 * step)), False
            inside, step = outside, 3 * step

    def _limit(self, place: float) -> float:
        return float(self._end + self._growth * np.sinh(place))
