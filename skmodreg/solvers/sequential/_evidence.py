"""The likelihood ratio of every recent change, kept up to date (Willsky and Jones 1976)."""

import numpy as np
from scipy.special import lambertw

from ..._typing import Floats
from ..changes import KINDS, Kind
from ._tracker import Miss

#: A change is looked for among this many of the last values, which bounds the work of an update.
WINDOW = 100
#: The kinds of change that have a single coefficient.
WATCHED = [kind for name in ("shift", "bend") for kind in KINDS if kind.name == name]
#: The factor in `alarm_limit`. It is 0.86 for normal scores about a known level. Ours have lighter
#: tails, and 0.5 keeps alpha in the simulations of benchmarks/monitor.py.
_CROSSINGS = 0.5
#: Fewer values cannot tell a new slope from a jump that fell between two of them.
_SHORTEST_BEND = 3


def alarm_limit(alpha: float, horizon: int) -> float:
    """Return the squared score that noise passes within `horizon` values with a chance `alpha`.

    The highest score of all changes passes b at a rate of ``c b phi(b)`` a value, where phi is
    the normal density (Siegmund and Venkatraman 1995).
    """
    rate = -np.log1p(-alpha) / horizon * np.sqrt(2 * np.pi) / _CROSSINGS
    return float(-lambertw(-(np.clip(rate, 1e-150, 0.5) ** 2), -1).real)


def column(kind: Kind, elapsed: Floats) -> Floats:
    """Return what a change of size 1 adds, some steps after the last time before it."""
    return kind.columns(elapsed, 0.0, 1e-9 * kind.shortest)[0]


class Evidence:
    """Running sums for each kind of change and each of the last starts, the newest first.

    A change would make the tracker's predictions err, by less and less as the tracker adapts. That
    pattern is its *signature*. The evidence for it is the regression of the scores on that pattern.
    """

    def __init__(self, n_coef: int) -> None:
        self.starts = np.zeros(0)
        # How far each change would have moved the tracker's coefficients.
        self.responses = np.zeros((len(WATCHED), 0, n_coef))
        # The sums of its signature times itself, times the scores, and times the misses.
        self.sums = np.zeros((3, len(WATCHED), 0))

    def add(self, last: float, t: float, miss: Miss, score: float, gain: Floats) -> None:
        """Open the changes that start at the `last` time, and count the miss at time t."""
        self.starts = np.append(last, self.starts[: WINDOW - 1])
        self.responses = np.insert(self.responses[:, : WINDOW - 1], 0, 0.0, axis=1)
        self.sums = np.insert(self.sums[..., : WINDOW - 1], 0, 0.0, axis=2)
        elapsed = np.array([last, t]) - self.starts[:, None]
        columns = np.array([column(kind, elapsed) for kind in WATCHED])
        signatures = columns @ miss.weights - self.responses @ miss.gradient
        self.responses += signatures[..., None] * gain
        self.sums += [signatures * by for by in (signatures, score, miss.size)]

    @property
    def ratios(self) -> Floats:
        """Twice the log likelihood ratio of each change: from the scores, and from the misses."""
        return (self.sums[1:] / np.sqrt(np.maximum(self.sums[0], 1e-300))) ** 2

    def likeliest(self) -> tuple[Kind, int]:
        """Return the kind of a change that the scores support, and the number of values since.

        The scores compress large errors, so it takes the raw errors to tell a jump from a slope.
        """
        robust, plain = self.ratios
        merits = np.where(robust >= robust.max() / 2, plain, 0.0)
        merits[1, : _SHORTEST_BEND - 1] = -1.0
        kind, age = np.unravel_index(merits.argmax(), merits.shape)
        return WATCHED[kind], int(age) + 1
