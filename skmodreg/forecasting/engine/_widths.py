"""How the size of the errors follows the weekday, the hour, the month and the holidays."""

from typing import Any

import numpy as np

from ..._core import Holidays, day_numbers
from ..._typing import Floats, Ints
from ._batch import Batch

#: Each factor is shrunk towards 1, as if it had also seen this many days with errors of usual size.
_PRIOR_DAYS = 4
#: Errors stay large or small for weeks, so a month's factor rests on few cases. It is raised to
#: this power.
_MONTH_TRUST = 0.5
#: One error counts as at most this many times the usual size.
_LARGEST = 8.0


def relative_widths(errors: Floats, batch: Batch, holidays: Holidays) -> Floats | None:
    """Return a factor for each time from the first target of `errors` to the end of the horizon.

    `errors` has the shape (rows, consecutive origins up to the end, steps). The result is None
    unless the times are dates, a day apart or less.
    """
    n_rows, n_origins, horizon = errors.shape
    dates = batch.dates(batch.n_times - n_origins, batch.n_times + horizon)
    if dates is None or np.median(np.diff(days := day_numbers(dates))) > 1:
        return None
    sizes, n_days = _sizes_by_target(errors), len(np.unique(days[:n_origins]))
    per_day = n_origins / n_days
    nearby = holidays.counts(days - 1, days + 2).any(axis=1).astype(np.int64)
    groups: list[tuple[Any, float, float]] = [
        (np.asarray(dates.hour), _PRIOR_DAYS * max(per_day / 24, 1), 1.0),
        (days % 7, _PRIOR_DAYS * per_day, 1.0),
        (nearby + holidays.counts(days, days + 1).any(axis=1), _PRIOR_DAYS * per_day, 1.0),
    ]
    if days[n_origins - 1] - days[0] >= 364:
        groups.append((np.asarray(dates.month), _PRIOR_DAYS * per_day, _MONTH_TRUST))
    widths = np.ones((n_rows, len(dates)))
    for keys, prior, trust in groups:
        widths *= _factors(sizes / widths[:, :n_origins], keys, prior) ** trust
    return widths


def _sizes_by_target(errors: Floats) -> Floats:
    """Return the mean size of the errors at each target, each relative to those of its step."""
    n_rows, n_origins, horizon = errors.shape
    total, count = np.zeros((2, n_rows, n_origins))
    for step in range(min(horizon, n_origins)):
        sizes = np.abs(errors[:, : n_origins - step, step])
        is_known, sizes = ~np.isnan(sizes), np.nan_to_num(sizes)
        usual = sizes.sum(axis=1, keepdims=True) / is_known.sum(axis=1, keepdims=True).clip(1)
        total[:, step:] += np.minimum(sizes / np.maximum(usual, 1e-300), _LARGEST)
        count[:, step:] += is_known & (usual > 0)
    return np.divide(total, count, out=np.ones_like(total), where=count > 0)


def _factors(sizes: Floats, keys: Ints, prior: float) -> Floats:
    """Return the mean size under each time's key over that of all, shrunk towards 1."""
    marks = keys[: sizes.shape[1], None] == np.arange(keys.max() + 1)
    sums = sizes / sizes.mean(axis=1, keepdims=True) @ marks
    return ((sums + prior) / (marks.sum(axis=0) + prior))[:, keys]
