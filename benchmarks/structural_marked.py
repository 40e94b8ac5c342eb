"""Agreement with the changes that annotators marked in real series, and time, beside Rbeast.

The series and marks are from the Turing Change Point Dataset. F1 allows a margin of 5 rows; cover
is the mean overlap of the marked segments with the found ones. Both are as van den Burg and
Williams (2020) define them.
"""

import json
from importlib.util import find_spec
from itertools import pairwise
from time import process_time

import numpy as np
import pandas as pd
from _common import data_dir

from skmodreg import StructuralBreakRegression

MARGIN = 5


def n_matched(marked: set[int], found: set[int]) -> int:
    """Count the marks that have a found change of their own nearby."""
    unused = set(found)
    for mark in sorted(marked):
        nearest = min(sorted(unused), key=lambda row: abs(row - mark), default=None)
        if nearest is not None and abs(nearest - mark) <= MARGIN:
            unused.remove(nearest)
    return len(found) - len(unused)


def scores(annotations: list[list[int]], changes: list[int], n: int) -> tuple[float, float]:
    """Return F1 and cover. Row 0 counts as a change for everyone."""
    marks, found = [{0, *rows} for rows in annotations], {0, *changes}
    precision = n_matched(set().union(*marks), found) / len(found)
    recall = np.mean([n_matched(rows, found) / len(rows) for rows in marks])
    ours = np.array(list(pairwise(sorted({*found, n}))))
    covered = 0.0
    for rows in marks:
        for start, stop in pairwise(sorted({*rows, n})):
            shared = np.minimum(stop, ours[:, 1]) - np.maximum(start, ours[:, 0])
            either = np.maximum(stop, ours[:, 1]) - np.minimum(start, ours[:, 0])
            covered += (stop - start) * np.max(shared / either)
    return 2 * precision * recall / (precision + recall), covered / n / len(marks)


def skmodreg(times: pd.Series, y: np.ndarray) -> list[int]:
    """Return the first row after each change. A ramp counts twice, unless one mark could do."""
    found = []
    for change in StructuralBreakRegression().fit(times.to_frame(), y).changes_.itertuples():
        first, last = int((times <= change.start).sum()), int((times < change.end).sum())
        found += [first, last] if last - first > MARGIN else [(first + max(first, last)) // 2]
    return found


def rbeast(times: pd.Series, y: np.ndarray) -> list[int]:
    import Rbeast

    is_monthly = times.dtype.kind == "M" and 27 < times.diff().median().days < 32
    season = {"season": "harmonic", "period": 12} if is_monthly else {"season": "none"}
    quiet = {"quiet": True, "print_progress": False, "print_param": False, "print_warning": False}
    trend = Rbeast.beast(y, start=0, mcmc_seed=1, **season, **quiet).trend
    return [int(row) for row in np.ravel(trend.cp)[np.ravel(trend.cpPr) > 0.5]]


def main() -> None:
    folder, rows = data_dir() / "marked", []
    methods = [skmodreg, *([rbeast] if find_spec("Rbeast") else [])]
    for name, annotations in json.loads((folder / "marks.json").read_text()).items():
        table = pd.read_csv(folder / f"{name}.csv")
        times, y = table["time"], table["value"].to_numpy(float)
        if times.dtype.kind not in "if":
            times = pd.Series(np.array(times.tolist(), dtype="datetime64[s]"))
        for method in methods:
            method(times, y)
            start = process_time()
            found = method(times, y)
            seconds = process_time() - start
            rows.append(
                (method.__name__, name, *scores(annotations, found, len(y)), seconds, found)
            )
    results = pd.DataFrame(rows, columns=["method", "series", "f1", "cover", "seconds", "found"])
    print(results[results["method"] == "skmodreg"].round(3).to_string(index=False))
    print(
        results.groupby("method").agg({"f1": "mean", "cover": "mean", "seconds": "median"}).round(3)
    )


if __name__ == "__main__":
    main()
