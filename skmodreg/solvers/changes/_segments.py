"""Between the table of changes, on rows, and `Segments`, on times."""

import numpy as np

from ..._typing import Floats, Ints
from ..chain import BEND, CHANGE_WIDTH, FREE, KNOWN, SHIFT
from ..structural import Segments
from ._kinds import KINDS
from ._regression import Regression


def segments_of(fit: Regression) -> Segments:
    """Write a trend as breaks, a ramp as two bends. Slopes below rounding error become 0."""
    t, trend = fit.sample.times, fit.trend
    slopes = np.where(np.abs(fit.slopes) < 1e-11, 0.0, fit.slopes).tolist()
    rows: list[tuple[float, int, bool, float, float]] = []
    ramps, resumed, before = [], [], slopes[0]
    for (start, end, resumes, kind, hold), own in zip(
        fit.changes.tolist(), slopes[1:], strict=True
    ):
        after, is_known = before if resumes else own, hold == KNOWN
        if end > start + 1:
            inside = (trend[end] - trend[start]) / (t[end] - t[start])
            ramps.append((len(rows), kind))
            resumed += [len(rows)] * resumes
            # Going by the change keeps a resumed slope of 0 exactly 0.
            back = before - inside if resumes else after - inside
            rows += [
                (t[start], BEND, is_known, 0.0, inside - before),
                (t[end], BEND, is_known, 0.0, back),
            ]
        else:
            jump = trend[end] - after * (t[end] - t[start]) - trend[start]
            code = (SHIFT if end > start else 0) | (0 if resumes else BEND)
            rows.append((t[start], code, is_known, jump, after - before))
        before = after
    breaks, codes, known, jumps, turns = np.array(rows, dtype=np.float64).reshape(-1, 5).T.copy()
    return Segments(
        float(trend[0] - slopes[0] * t[0]),
        slopes[0],
        breaks,
        codes.astype(np.int64),
        known > 0,
        jumps,
        turns,
        fit.is_flat,
        tuple(ramps),
        tuple(resumed),
    )


def changes_in(segments: Segments, times: Floats) -> Ints:
    """Return the table of changes; `segments_of` undoes it."""
    places, ramps, rows = times.searchsorted(segments.breaks).tolist(), dict(segments.ramps), []
    for i, start in enumerate(places):
        if i - 1 not in ramps:
            kind = ramps.get(i, segments.kinds[i] - 1)
            end = places[i + 1] if i in ramps else start + KINDS[kind].shortest
            hold = KNOWN if segments.known[i] else FREE
            rows.append((start, end, KINDS[kind].keeps_slope, kind, hold))
    return np.array(rows, dtype=np.int64).reshape(-1, CHANGE_WIDTH)
