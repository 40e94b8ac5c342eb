"""How far a forecast can go before nothing in the history of its series supports it."""

import numpy as np

from ..._typing import Floats

#: The recent slope is the second smallest of this many changes, so that no outlier or step sets it.
_RECENT = 5
#: Growth counts as exponential if the changes over this many stretches in a row have grown.
_STRETCHES = 4
_MAX_EXPONENT = 200.0
#: The widths of the envelope: a forecast has run away if it leaves the wide one, and is then kept
#: to the narrow one. So is the trial forecast of a fitted recursion.
_SLACK, _TRIAL_SLACK = 2.5, 0.4
#: Before taking logarithms, values are raised to this share of the greatest.
_LEAST_SHARE = 0.001


def envelope(y: Floats, horizon: int, slack: float = _SLACK) -> tuple[Floats, Floats]:
    """Return the least and the greatest credible value of each row at each step ahead.

    The range of the series is widened on each side by ``slack / 2`` times its width. Each step
    ahead adds twice the slope of the series in that direction, and at least `slack` times the
    width divided by the length of the series.
    """
    low, high = y.min(axis=1, keepdims=True), y.max(axis=1, keepdims=True)
    width = slack * np.maximum(high - low, 0.01 * np.abs(high))
    falls, rises = (
        np.maximum(2 * _credible_rises(signed, horizon), width / y.shape[1]).cumsum(axis=1)
        for signed in (-y, y)
    )
    return low - width / 2 - falls, high + width / 2 + rises


def growth_envelope(y: Floats, horizon: int) -> tuple[Floats, Floats]:
    """Return the `envelope`, widened so that growth may compound at twice its past rate.

    The rate is the least between the means of a few stretches in a row, and counts if it exceeds
    its standard error. A fitted curve finds such growth where single changes do not show it.
    """
    low, high = envelope(y, horizon)
    top = y.max(axis=1, keepdims=True)
    logs = np.log(np.maximum(y, np.maximum(_LEAST_SHARE * top, 1e-300)))
    rate = np.zeros((len(y), 1))
    for length in {y.shape[1] // _STRETCHES, y.shape[1] // _STRETCHES // 2} - {0}:
        means = logs[:, -_STRETCHES * length :].reshape(len(y), _STRETCHES, length).mean(axis=2)
        least = np.diff(means).min(axis=1, keepdims=True)
        # For normal noise, the median size of a second difference is 1.65 standard deviations.
        noise = np.median(np.abs(np.diff(logs, 2)), axis=1, keepdims=True) / 1.65
        rate = np.maximum(rate, np.where(least > noise * np.sqrt(2 / length), least / length, 0.0))
    exponent = np.minimum(2 * rate * np.arange(1, horizon + 1), _MAX_EXPONENT)
    return low, np.maximum(high, top * np.exp(exponent))


def cap_offsets(offsets: Floats, scores: Floats, low: Floats, high: Floats) -> Floats:
    """Limit quantiles of an error to those of a standard deviation of a quarter of the envelope.

    `offsets` has the levels on its last axis, and `scores` are the standardised quantiles.
    """
    spread = (high - low)[..., None] / 4
    return np.clip(offsets, spread * np.minimum(scores, -1.0), spread * np.maximum(scores, 1.0))


def _credible_rises(y: Floats, horizon: int) -> Floats:
    """Return the steepest rise in each step ahead that the past supports; 0 if it supports none."""
    rises = np.repeat(_steady_rise(y), horizon, axis=1)
    longest = (y.shape[1] - 1) // _STRETCHES
    for length in {min(1, longest), longest // 2, longest} - {0}:
        rises = np.maximum(rises, _exponential_rises(y, length, horizon))
    return rises


def _steady_rise(y: Floats) -> Floats:
    """Return, as a column, the overall or the recent slope, whichever is greater; at least 0."""
    rises, half = np.zeros((len(y), 1)), y.shape[1] // 2
    if half:
        overall = (y[:, -half:] - y[:, :half]).mean(axis=1, keepdims=True) / (y.shape[1] - half)
        rises = np.maximum(rises, overall)
    if y.shape[1] > _RECENT:
        # A recent rise counts only if it has made a record, which that of a season seldom does.
        recent = np.sort(np.diff(y[:, -_RECENT - 1 :]), axis=1)[:, 1:2]
        is_record = y[:, -3:-1].max(axis=1) >= y[:, :-3].max(axis=1)
        rises = np.maximum(rises, np.where(is_record[:, None], recent, 0.0))
    return rises


def _exponential_rises(y: Floats, length: int, horizon: int) -> Floats:
    """Continue the rises over stretches of some length at their slowest growth; 0 if none."""
    changes = np.diff(y[:, -_STRETCHES * length - 1 :: length])
    with np.errstate(all="ignore"):
        rate = np.log((changes[:, 1:] / changes[:, :-1]).min(axis=1, keepdims=True)) / length
        # The latest change is left out, since it may be an outlier.
        exponent = np.minimum(rate * (1.5 * length + np.arange(1, horizon + 1)), _MAX_EXPONENT)
        ahead = changes[:, -2:-1] / length * np.exp(exponent)
    is_growing = np.isfinite(rate) & (rate > 0)
    earlier = np.abs(np.diff(y[:, : -_STRETCHES * length]))
    if earlier.shape[1]:  # Changes no larger than the noise before them may have grown by chance.
        is_growing &= changes[:, :1] > np.median(earlier, axis=1, keepdims=True)
    return np.where(is_growing, ahead, 0.0)


def confine(y: Floats, forecasts: Floats) -> Floats:
    """Bring the rows of forecasts that leave the wide `envelope` of y back into the narrow one.

    The edge of the wide one is itself a poor forecast, above all if y is a logarithm.
    """
    rows = np.flatnonzero(runs_away(y, forecasts, strictly=False))
    if not len(rows):
        return forecasts
    kept = forecasts.copy()
    kept[rows] = _clip(y[rows], forecasts[rows], _TRIAL_SLACK)
    return kept


def _clip(y: Floats, forecasts: Floats, slack: float) -> Floats:
    """Keep forecasts of shape (rows, steps) within the `envelope` of y."""
    low, high = y.min(axis=1, keepdims=True), y.max(axis=1, keepdims=True)
    if (np.abs(forecasts - (low / 2 + high / 2)) <= (1 + slack) / 2 * (high - low)).all():
        return forecasts
    return np.clip(forecasts, *envelope(y, forecasts.shape[1], slack))


def runs_away(y: Floats, forecasts: Floats, strictly: bool = True) -> np.ndarray:
    """Tell for each row whether its forecasts leave the `envelope`; `strictly`, the narrow one."""
    return (_clip(y, forecasts, _TRIAL_SLACK if strictly else _SLACK) != forecasts).any(axis=1)


def trial_horizon(n_times: int) -> int:
    """Return how far a fitted recursion is run to see whether it `runs_away`."""
    return min(max(n_times // 4, 24), 200)
