"""The curves: ``baseline + (limit - baseline) * share(rate * (t - center))``."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Floats
from ..runtime import kernel, subroutine

#: A curve's place in this list settles ties.
CURVES = (
    "exponential",
    "hyperbolic",
    "logistic",
    "gompertz",
    "softsign",
    "algebraic",
    "arctan",
    "richards",
    "log_logistic",
    "quadratic_plateau",
    "constant",
)
S_CURVES = CURVES[2:-2]
#: The codes by which the kernels know the curves. Those from LOGISTIC on have a free center.
EXPONENTIAL, HYPERBOLIC, QUADRATIC_PLATEAU = range(3)
LOGISTIC, GOMPERTZ, SOFTSIGN, ALGEBRAIC, ARCTAN, RICHARDS = range(3, 9)
#: Gompertz's law with a negative growth rate: ``exp(+exp(-z))``, which has no inflection.
GOMPERTZ_DECLINE = 9
_CODES = {
    "exponential": EXPONENTIAL,
    "hyperbolic": HYPERBOLIC,
    "logistic": LOGISTIC,
    "gompertz": GOMPERTZ,
    "softsign": SOFTSIGN,
    "algebraic": ALGEBRAIC,
    "arctan": ARCTAN,
    "richards": RICHARDS,
    "log_logistic": LOGISTIC,
    "quadratic_plateau": QUADRATIC_PLATEAU,
    "constant": EXPONENTIAL,  # With the rate 0, and its baseline at its limit.
}


def code_of(name: str, declining: bool) -> int:
    """Return the number by which the kernels know a curve."""
    return GOMPERTZ_DECLINE if declining else _CODES[name]


def log_dose(t: Floats, origin: float) -> Floats:
    """Return the log of the time since the origin. Until then it is very low, but finite."""
    return np.log(t - origin, out=np.full(t.shape, -1e100), where=t > origin)


def n_nonlinear(name: str) -> int:
    """Return how many of rate, center and shape, in that order, a curve estimates."""
    return (name != "constant") + (name in S_CURVES) + (name == "richards")


@dataclass(frozen=True)
class GrowthCurve:
    """One curve with its parameters.

    Attributes
    ----------
    name : str
    baseline : float
        Where an S-curve starts; the value of the others at `center`.
    limit : float
    rate : float
        Positive, but 0 for a constant. The curve falls if `limit` is below `baseline`.
    center : float
        The inflection of an S-curve; the others have none, and only count time from here.
        For the log-logistic curve it is the `log_dose` at which half of the way is done.
    shape : float
        The asymmetry of Richards' curve: 1 is the logistic, and 0 would be Gompertz's.
    declining : bool
        Gompertz's curve nears its limit from the side away from the baseline.
    origin : float
        The position of the dose 0, for the log-logistic curve.
    """

    name: str
    baseline: float
    limit: float
    rate: float
    center: float
    shape: float = 1.0
    declining: bool = False
    origin: float = 0.0

    def __call__(self, t: Floats) -> Floats:
        """Evaluate from the nearer of the two levels, since the other may be vast."""
        done, left = self.shares(t)[:2]
        rise = self.limit - self.baseline
        return np.where(done < 0.5, self.baseline + rise * done, self.limit - rise * left)

    @property
    def past_its_bend(self) -> bool:
        """Whether the curve slows down over at least the last tenth of the times [0, 1]."""
        late = self._argument(np.array([0.9]))[0]
        return bool(self.name not in S_CURVES or self.declining or self.center <= late)

    def shares(self, t: Floats) -> Floats:
        """Return the four results of `share` at each time, as rows."""
        z = self.rate * (self._argument(t) - self.center)
        return _share_table(code_of(self.name, self.declining), z, float(self.shape))

    def jacobian(self, t: Floats) -> Floats:
        """Return the derivatives by baseline, limit, rate, center and shape, as columns."""
        done, left, slope, by_shape = self.shares(t)
        rise = self.limit - self.baseline
        by_z = rise * slope
        if self.name == "constant":  # Its one level counts as the limit.
            done, left = left, done
        return np.column_stack(
            [
                left,
                done,
                by_z * (self._argument(t) - self.center),
                -by_z * self.rate,
                rise * by_shape,
            ]
        )

    def counted_from(self, center: float) -> "GrowthCurve":
        """Return the same curve without an inflection, with its baseline taken at another time."""
        z = self.rate * (center - self.center)
        stretch = {"exponential": 1.0, "hyperbolic": 1.0 + z, "quadratic_plateau": 1.0 - z}[
            self.name
        ]
        baseline = float(self(np.array([center]))[0])
        return replace(self, baseline=baseline, rate=self.rate / stretch, center=center)

    def counted_like(self, other: "GrowthCurve") -> "GrowthCurve":
        """Return this curve with its baseline taken when another of its kind has it."""
        if self.name != other.name or self.name in S_CURVES or self.center == other.center:
            return self
        left = self.shares(np.array([other.center]))[1, 0]
        # Beyond a pole, or on a plateau, no baseline describes the curve.
        return self.counted_from(other.center) if 0 < left <= 1e9 else self

    def _argument(self, t: Floats) -> Floats:
        t = np.asarray(t, dtype=np.float64)
        return log_dose(t, self.origin) if self.name == "log_logistic" else t


@subroutine
def share(code: int, z: float, shape: float) -> tuple[float, float, float, float]:
    """Return the share of the growth done, the share left, and the first's slopes in z and shape.

    Both shares keep their digits far into the tails. Going back in time the curves without
    an inflection leave all bounds; they are cut off there, so that results stay finite.
    """
    if code == EXPONENTIAL:
        z = max(z, -200.0)
        left = math.exp(-z)
        return -math.expm1(-z), left, left, 0.0
    if code == HYPERBOLIC:
        z = max(z, 1e-12 - 1.0)
        left = 1.0 / (1.0 + z)
        return z * left, left, left * left, 0.0
    if code == QUADRATIC_PLATEAU:
        z = min(z, 1.0)
        return z * (2.0 - z), (1.0 - z) ** 2, 2.0 * (1.0 - z), 0.0
    if code == GOMPERTZ:
        depth = math.exp(min(-z, 200.0))
        done = math.exp(-depth)
        return done, 1.0 - done if depth > 0.1 else -math.expm1(-depth), done * depth, 0.0
    if code == GOMPERTZ_DECLINE:
        height = math.exp(min(-z, 5.0))
        done = math.exp(height)
        return done, -math.expm1(height), -done * height, 0.0
    if code == RICHARDS:
        odds = shape * math.exp(min(-z, 200.0))
        depth = (math.log1p(odds) + max(-z - 200.0, 0.0)) / shape
        done, decay = math.exp(-depth), odds / (1.0 + odds) / shape
        left = 1.0 - done if depth > 0.1 else -math.expm1(-depth)
        return done, left, done * decay, done * (depth - decay) / shape

    distance = abs(z)
    if code == LOGISTIC:
        odds = math.exp(-distance)
        tail = odds / (1.0 + odds)
        slope = tail * (1.0 - tail)
    elif code == SOFTSIGN:
        tail = 0.5 / (1.0 + distance)
        slope = 2.0 * tail * tail
    elif code == ALGEBRAIC:
        root = math.sqrt(1.0 + z * z)
        tail, slope = 0.5 / (root * (root + distance)), 0.5 / (root * root * root)
    else:
        tail, slope = math.atan(1.0 / distance) / math.pi, 1.0 / (math.pi * (1.0 + z * z))
    return (tail, 1.0 - tail, slope, 0.0) if z < 0.0 else (1.0 - tail, tail, slope, 0.0)


@kernel
def _share_table(code: int, z: Floats, shape: float) -> Floats:
    table = np.empty((4, len(z)))
    for i in range(len(z)):
        table[0, i], table[1, i], table[2, i], table[3, i] = share(code, z[i], shape)
    return table
