"""The noise level of a series, and the smoothest series within it."""

from ._smoother import MIN_TIMES, SmoothSeries, difference_noise, smooth

__all__ = ["MIN_TIMES", "SmoothSeries", "difference_noise", "smooth"]
