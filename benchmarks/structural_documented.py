"""Documented changes found, and jumps invented, in real series; beside Rbeast.

Each series has windows of time in which a change is documented (model-labelled), and others in
which one is plausible. A jump is *invented* if the series itself makes less than half of it, by
more than its noise explains. Rbeast is told the period of any season.
"""

import json
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from _common import data_dir, print_table

from skmodreg import StructuralBreakRegression

#: The last row before a change, and the first at which it is complete.
Span = tuple[int, int]


@dataclass
class Answer:
    """What a method found, with its trend and the series less its season on one scale."""

    changes: list[Span]
    outliers: list[int]
    trend: np.ndarray
    adjusted: np.ndarray

    def meets(self, window: Span) -> list[bool]:
        """Tell which changes lie in a window, give or take a row. A long ramp must end in it."""
        low, high = window[0] - 1, window[1] + 1
        return [
            low <= first <= high
            or low <= last <= high
            or (first < low and high < last <= first + 3 * (high - low - 1))
            for first, last in self.changes
        ]

    def invents_a_jump(self) -> bool:
        """Compare each abrupt jump with how the residuals of two rows on either side differ."""
        noise = 0.6 * np.median(np.abs(np.diff(self.adjusted, 2)))
        steps, residuals = np.diff(self.trend), self.adjusted - self.trend
        for first, last in self.changes:
            if last == first + 1 and 0 < first < len(steps) - 1:
                # A bend's step lies between its neighbours.
                jump = steps[first] - np.median(steps[first - 1 : last + 1])
                around = residuals[first - 1 : last + 2]
                lacking = np.sign(jump) * (around[:2].mean() - around[2:].mean())
                if abs(jump) > 4 * noise and lacking > max(abs(jump) / 2, 2.5 * noise):
                    return True
        return False


def skmodreg(times: pd.Series, y: np.ndarray, period: Any) -> Answer:
    model = StructuralBreakRegression().fit(X := times.to_frame(), y)
    parts, ends = model.components(X), model.changes_[["start", "end"]].to_numpy()
    rows = [(times.searchsorted(start), times.searchsorted(end)) for start, end in ends]
    return Answer(
        [(first, max(last, first + 1)) for first, last in rows],
        [times.searchsorted(time) for time in model.outliers_],
        parts["trend"].to_numpy(),
        (np.log(y) if model.scale_ == "log" else y) - parts["season"].to_numpy(),
    )


def rbeast(times: pd.Series, y: np.ndarray, period: Any) -> Answer:
    import Rbeast

    season = {"season": "harmonic", "period": period} if period else {"season": "none"}
    quiet = {"quiet": True, "print_progress": False, "print_param": False, "print_warning": False}
    fit = Rbeast.beast(y, start=0, mcmc_seed=1, **season, **quiet)
    rows = np.ravel(fit.trend.cp)[np.ravel(fit.trend.cpPr) > 0.5].astype(int)
    adjusted = y - np.ravel(fit.season.Y) if period else y
    return Answer([(row - 1, row) for row in rows], [], np.ravel(fit.trend.Y), adjusted)


def score(method: Any, table: pd.DataFrame, label: dict[str, Any]) -> list[int]:
    parse = pd.to_numeric if table["time"].dtype.kind in "if" else pd.to_datetime
    times = parse(table["time"])
    found = method(times, table["value"].to_numpy(float), label["season"])
    n_found = n_documented = 0
    is_explained = np.zeros(len(found.changes), dtype=bool)
    for one in label["must"] + label["may"]:
        first, last = (times.searchsorted(parse(one[end])) for end in ("from", "to"))
        is_explained |= (hits := np.array(found.meets((first, last)), dtype=bool))
        if one in label["must"] and one["kind"] in ("shift", "bend", "pulse"):
            is_aside = one["kind"] == "pulse" and any(first <= i <= last for i in found.outliers)
            n_found, n_documented = n_found + (hits.any() or is_aside), n_documented + 1
    is_changeless = label["group"] == "none"
    elsewhere = label["complete"] * np.count_nonzero(~is_explained)
    with_break = is_changeless and bool(found.changes)
    return [n_found, n_documented, elsewhere, with_break, is_changeless, found.invents_a_jump()]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, rows = data_dir() / "documented", []
    labels = json.loads((folder / "labels.json").read_text())
    for method in [skmodreg, *([rbeast] if find_spec("Rbeast") else [])]:
        each = [score(method, pd.read_csv(folder / f"{name}.csv"), labels[name]) for name in labels]
        rows.append((method.__name__, *np.sum(each, axis=0).tolist()))
    titles = "found", "of", "elsewhere", "changeless with a break", "of", "invent a jump"
    print_table(("method", *titles), rows)
