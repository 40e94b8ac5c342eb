"""How far a forecast can go before nothing in the history of its series supports it."""

import numpy as np

from ..._typing import Floats

#: The recent slope is what all but one of this many changes reach: no outlier or step sets it.
_RECENT = 5
#: Growth counts as exponential if the changes over this many stretches in a row have grown.
_STRETCHES = 4
_MAX_EXPONENT = 200.0
#: A forecast is cut only far out, but a fit is mended well before it would get there.
_SLACK, _TRIAL_SLACK = 2.5, 0.4


def envelope(y: Floats, horizon: int, slack: float = _SLACK) -> tuple[Floats, Floats]:
    """Return the least and the greatest credible value of each row at each step ahead.

    A series may leave its range by `slack` times half its width, and spread further at `slack`
    times the pace at which it filled it. Along a trend it may go on at twice the trend's slope.
    """
    low, high = y.min(axis=1, keepdims=True), y.max(axis=1, keepdims=True)
    width = slack * np.maximum(high - low, 0.01 * np.abs(high))
    falls, rises = (
        np.maximum(2 * _credible_rises(signed, horizon), width / y.shape[1]).cumsum(axis=1)
        for signed in (-y, y)
    )
    return low - width / 2 - falls, high + width / 2 + rises


def _credible_rises(y: Floats, horizon: int) -> Floats:
    """Return the steepest rise in each step ahead that the past supports; 0 if it supports none."""
    rises, half = np.zeros((len(y), horizon)), y.shape[1] // 2
    if half:
        overall = (y[:, -half:] - y[:, :half]).mean(axis=1, keepdims=True) / (y.shape[1] - half)
        rises = np.maximum(rises, overall)
    if y.shape[1] > _RECENT:
        # A recent rise counts only if it has made a record, which that of a season seldom does.
        recent = np.sort(np.diff(y[:, -_RECENT - 1 :]), axis=1)[:, 1:2]
        is_record = y[:, -3:-1].max(axis=1) >= y[:, :-3].max(axis=1)
        rises = np.maximum(rises, np.where(is_record[:, None], recent, 0.0))
    longest = (y.shape[1] - 1) // _STRETCHES
    for length in {min(1, longest), longest // 2, longest} - {0}:
        rises = np.maximum(rises, _exponential_rises(y, length, horizon))
    return rises


def _exponential_rises(y: Floats, length: int, horizon: int) -> Floats:
    """Continue the rises over stretches of some length at their slowest growth; 0 if none."""
    changes = np.diff(y[:, -_STRETCHES * length - 1 :: length])
    with np.errstate(all="ignore"):
        rate = np.log((changes[:, 1:] / changes[:, :-1]).min(axis=1, keepdims=True)) / length
        # The latest change is left out, since it may be an outlier.
        exponent = np.minimum(rate * (1.5 * length + np.arange(1, horizon + 1)), _MAX_EXPONENT)
        ahead = changes[:, -2:-1] / length * np.exp(exponent)
    return np.where(np.isfinite(rate) & (rate > 0), ahead, 0.0)


def confine(y: Floats, forecasts: Floats, slack: float = _SLACK) -> Floats:
    """Keep forecasts of shape (rows, steps) within the `envelope` of y."""
    low, high = y.min(axis=1, keepdims=True), y.max(axis=1, keepdims=True)
    if (np.abs(forecasts - (low / 2 + high / 2)) <= (1 + slack) / 2 * (high - low)).all():
        return forecasts
    return np.clip(forecasts, *envelope(y, forecasts.shape[1], slack))


def runs_away(y: Floats, forecasts: Floats, strictly: bool = True) -> np.ndarray:
    """Tell for each row whether its forecasts leave the `envelope` or, `strictly`, its core."""
    return (confine(y, forecasts, _TRIAL_SLACK if strictly else _SLACK) != forecasts).any(axis=1)


def trial_horizon(n_times: int) -> int:
    """Return how far a fitted recursion is run to see whether it `runs_away`."""
    return min(max(n_times // 4, 24), 200)
