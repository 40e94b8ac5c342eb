"""Values that lie far off, alone."""

from collections import deque

import numpy as np
from scipy.special import ndtri

from ..._typing import Floats
from ._tracker import MEMORY, normal_score

#: A value this many standard errors off may be a spike. Nearer ones have too low a score, 2.5 at
#: most, to raise an alarm alone.
SURPRISE = 3.1


def supports(neighbour: float, distance: float) -> bool:
    """Tell whether a neighbour lies at least half as far off, on the same side."""
    return bool(np.sign(distance) * neighbour >= abs(distance) / 2)


class Spikes:
    """How often spikes have come of late. Where they are common, two in a row are no change.

    Parameters
    ----------
    errors : ndarray
        The errors of the history, outliers included, in standard deviations of an innovation.

    Attributes
    ----------
    count : int
        The number of spikes since the history.
    """

    def __init__(self, errors: Floats) -> None:
        sides, padded = np.sign(errors), np.pad(errors, 1)
        heights = np.min([sides * (errors - other) for other in (0, padded[:-2], padded[2:])], 0)
        self._sizes = deque(np.where(heights > SURPRISE, errors, 0.0).tolist(), MEMORY)
        self.count = 0

    def add(self, size: float) -> None:
        """Note the size of a spike, or 0 for any other value."""
        self._sizes.append(size)
        self.count += bool(size)

    def score(self, size: float) -> float:
        """Return the normal score of a miss, capped by how often spikes of its size have come.

        One spike is not counted, so that a single absurd value changes nothing.
        """
        score = float(normal_score(size))
        if abs(size) <= SURPRISE:
            return score
        n_alike = max(sum(supports(spike, size) for spike in self._sizes if spike) - 1, 0)
        most = -ndtri(n_alike / len(self._sizes) / 2)  # A normal value is as often this far off.
        return float(np.clip(score, -most, most))
