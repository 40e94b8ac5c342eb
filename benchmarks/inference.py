"""The time of intervals and tests from 999 resamples, for 100 points with 2 clear breaks."""

from functools import partial

from _common import duration, print_table, timed

from skmodreg import ContinuousSwitchingRegression, PolygonalRegression
from skmodreg.datasets import make_broken_trend
from skmodreg.inference import break_test, confidence_intervals, prediction_intervals

X, y = make_broken_trend(100, 2, random_state=0)
MODELS = {
    "polygonal": PolygonalRegression(2),
    "polygonal, absolute loss": PolygonalRegression(2, loss="absolute_error"),
    "switching": ContinuousSwitchingRegression(2),
}
FUNCTIONS = [confidence_intervals, prediction_intervals, break_test]


def row(name: str) -> list[str]:
    model, cells = MODELS[name].fit(X, y), [name]
    for function in FUNCTIONS:
        run = partial(function, model, X, y, random_state=0)
        run(n_resamples=39)
        cells.append(duration(timed(run, repeats=3, budget=5.0)[0]))
    return cells


if __name__ == "__main__":
    print_table(["model", *(function.__name__ for function in FUNCTIONS)], map(row, MODELS))
