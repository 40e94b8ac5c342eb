"""The words within a plot of a trend: the dates of its breaks and its percentage changes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._core import number
from .._typing import Floats
from . import _style
from ._style import BLUE

#: The width of a line of small text that stands upright, and that of "+1.2%", in points.
_LINE, _PERCENTAGE = 11, 26
_BACKGROUND = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}


def label_breaks(ax: Axes, trend: pd.Series, times: Floats, labels: Sequence[str]) -> None:
    """Write each label beside its line, where there is room. A short ramp has one label."""
    across, are_high = _across(ax, times), _is_high(ax, _levels(trend, times))
    groups: list[list[int]] = []
    for i, label in enumerate(labels):
        if groups and label.startswith("to ") and across[i] - across[i - 1] < 2 * _LINE:
            groups[-1].append(i)
        else:
            groups.append([i])
    taken: list[tuple[bool, float]] = []
    for group in groups:
        first, last = group[0], group[-1]
        # Try the end of the break's line that is further from the trend first, and left first.
        places = [
            (is_low, i, side, across[i] + side * _LINE / 2)
            for is_low in (are_high[first], not are_high[first])
            for i, side in ((first, -1), (last, 1))
        ]
        for is_low, i, side, middle in places:
            if all(end != is_low or abs(middle - other) >= _LINE for end, other in taken):
                taken.append((is_low, middle))
                _style.annotate(
                    ax,
                    " ".join(labels[one] for one in group),
                    (times[i], 0.09 if is_low else 0.99),
                    (2 * side, 0),
                    xycoords=ax.get_xaxis_transform(),
                    rotation=90,
                    ha="right" if side < 0 else "left",
                    va="bottom" if is_low else "top",
                    bbox=_BACKGROUND,
                )
                break


def label_segments(ax: Axes, trend: pd.Series, times: Floats, percentages: Sequence[float]) -> None:
    """Write its percentage change beside the middle of each segment that is long enough."""
    ends = _style.coordinates(trend.index[[0, -1]])
    edges = np.concatenate([ends[:1], times.astype(ends.dtype), ends[1:]])
    # Round to the precision of the largest, so that 0.00002% beside 0.05% gets no label.
    largest = np.abs(np.nan_to_num(percentages, posinf=0.0)).max() or 1.0
    percentages = list(np.round(percentages, max(2 - int(np.floor(np.log10(largest))), 3)))
    for (start, end), percentage in zip(pairwise(edges), percentages, strict=True):
        middle = np.array([start + (end - start) / 2])
        width = np.ptp(_across(ax, np.array([start, end])))
        if width >= _PERCENTAGE and percentage and np.isfinite(percentage):
            level = _levels(trend, middle)
            is_high = _is_high(ax, level)[0]
            # The label goes towards the middle of the axes, and sideways where the trend recedes.
            up, right = (-1 if is_high else 1), (1 if is_high == (percentage > 0) else -1)
            if width <= 2 * _PERCENTAGE:  # It would stick out of so short a segment.
                right = 0
            _style.annotate(
                ax,
                f"{'+' if percentage > 0 else ''}{number(percentage, 2)}%",
                (middle[0], level[0]),
                (3 * right, (6 if right else 12) * up),
                ha={1: "left", 0: "center", -1: "right"}[right],
                va="bottom" if up > 0 else "top",
                color=BLUE,
                fontweight="bold",
                bbox=_BACKGROUND,
            )


def _levels(trend: pd.Series, times: Floats) -> Floats:
    """Return the next value of the trend at or after each time."""
    return trend.bfill().to_numpy()[_style.coordinates(trend.index)[:-1].searchsorted(times)]


def _is_high(ax: Axes, levels: Floats) -> np.ndarray:
    """Tell which values lie in the upper half of the axes."""
    scaled = ax.yaxis.get_transform().transform
    return scaled(levels) > scaled(np.array(ax.get_ylim())).mean()


def _across(ax: Axes, times: Floats) -> Floats:
    """Return how far the times lie from the left of the axes, in points."""
    left, right = ax.get_xlim()
    return (ax.convert_xunits(times) - left) / (right - left) * ax.bbox.width * 72 / ax.figure.dpi
