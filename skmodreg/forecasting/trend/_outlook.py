"""What a fitted trend says about its own future: its last slope, and the breaks that may come."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from ..._typing import Floats

#: Besides the breaks seen, a span of the data is expected to bring this many that change the slope
#: by its present size.
_UNSEEN_BENDS = 2
#: Shifts of the level come as often as breaks have, plus one, and have this size in standard
#: deviations of the noise. Both numbers were set on the yearly series of M1 and Tourism.
_SHIFT = 4.0


@dataclass(frozen=True)
class Link:
    """The scale on which a regressor's trend is straight."""

    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]

    @classmethod
    def of(cls, regressor: Any) -> "Link":
        """Return that of a fitted regressor."""
        links = {"log": cls(np.log, np.exp), "logit": cls(logit, expit)}
        return links.get(getattr(regressor, "scale_", "linear"), _IDENTITY)

    @property
    def is_log(self) -> bool:
        """Whether a straight trend is exponential in the units of y."""
        return self.forward is np.log

    def difference(self, y: Floats, fitted: Floats) -> Floats:
        """Return y less the fit on this scale. A value off it, such as 0, counts as half way."""
        with np.errstate(divide="ignore", invalid="ignore"):
            exact, halfway = (self.forward(v) - self.forward(fitted) for v in (y, (y + fitted) / 2))
        return np.where(np.isfinite(exact), exact, np.nan_to_num(halfway))


_IDENTITY = Link(np.asarray, np.asarray)


def break_variance(regressor: Any, t: Floats, y: Floats, fitted: Floats, ahead: Floats) -> Floats:
    """Return the variance that new breaks add, on the regressor's scale, some times `ahead`.

    Breaks are taken to come at random, as often and as large as in the past. A shift of the level
    then adds variance in proportion to the time ahead, and a bend in proportion to its cube.
    Times are in the regressor's unit, and `t`, `y` and `fitted` are those of its data.
    """
    link, span = Link.of(regressor), t[-1] - t[0]
    if span == 0:
        return np.zeros(len(ahead))
    if hasattr(regressor, "segments_"):
        slope, (bends, shifts) = regressor.segments_["slope"].iloc[-1], _past_breaks(regressor, y)
    else:
        start = min(3 * len(t) // 4, len(t) - 2)
        slope = link.difference(fitted[-1:], fitted[start, None])[0] / (t[-1] - t[start])
        bends = shifts = np.empty(0)
    degrees_of_freedom = max(len(y) - 2 * len(bends) - 2, 1)
    noise = np.sum(link.difference(y, fitted) ** 2) / degrees_of_freedom
    of_level = shifts @ shifts + (len(bends) + 1) * _SHIFT**2 * noise
    of_slope = bends @ bends + _UNSEEN_BENDS * slope**2
    # A bend may also lie within the last step of the data, where it cannot yet be seen.
    since_bend = np.where(ahead > 0, ahead + span / (len(t) - 1) / 2, 0.0)
    return (of_level * np.maximum(ahead, 0.0) + of_slope * since_bend**3 / 3) / span


def _past_breaks(regressor: Any, y: Floats) -> tuple[Floats, Floats]:
    """Return the changes of slope and of level, enlarged as a positive series has since grown."""
    segments = regressor.segments_
    bends = np.diff(segments["slope"])
    if hasattr(regressor, "breaks_"):
        shifts = regressor.breaks_["level_change"].to_numpy(float)
    else:
        shifts = segments["start_value"].to_numpy()[1:] - segments["end_value"].to_numpy()[:-1]
    if Link.of(regressor) is not _IDENTITY or y.min() <= 0:
        return bends, shifts
    rows = np.clip(segments["n_samples"].cumsum().to_numpy(int)[:-1], 1, len(y))
    growth = np.maximum(y[-3:].mean() / np.maximum.accumulate(y)[rows - 1], 1.0)
    return bends * growth, shifts * growth
