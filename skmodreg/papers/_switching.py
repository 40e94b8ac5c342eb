"""The experiment on a signal that switches between four lines."""

from collections.abc import Iterator
from typing import Any

from ..datasets import make_switching_signal
from ..regression import ContinuousSwitchingRegression
from ._comparison import Comparison, Row, compare, numbered

TITLE = "Switching regression construction method in continuous time with unknown switching points"

_LOSSES = {
    "table 1, start": ((3, 12, 17), "21.656"),
    "table 1, answer": ((5.725, 9.795, 14.826), "9.542"),
    "table 2, start": ((8, 12, 17), "24.074"),
    "table 2, answer": ((5.467, 10.801, 14.819), "10.297"),
}


def recompute() -> Comparison:
    """Evaluate the loss at the paper's points, run its iteration, and find the global optimum."""
    return compare(
        TITLE,
        _rows(),
        "The paper draws the phase of its sine at random; 0 gives its figures. Ours come from "
        "20,001 samples of the signal, with a transition of 0.2 and switches at least 3 apart.",
        "The iteration is a local method, and the sine gives the loss many minima: a difference "
        "of 0.001 in the first step leads to a neighbouring one. The last rows are those of the "
        "exact search.",
    )


def _fit(**params: Any) -> ContinuousSwitchingRegression:
    model = ContinuousSwitchingRegression(3, transition=0.2, min_duration=3, **params)
    return model.fit(*make_switching_signal(20_001))


def _rows() -> Iterator[Row]:
    runs = {
        name: _fit(solver="gradient", init=start, step_size=1, restart=None)
        for name, (start, _) in _LOSSES.items()
    }
    for name, (start, published) in _LOSSES.items():
        where = ", ".join(map(str, start))
        yield f"{name} ({where}): loss", published, runs[name].history_["objective"].iloc[0]
    run = runs["table 1, start"]
    gradient = run.history_.filter(like="gradient").iloc[0]
    yield from numbered("start of table 1: minus gradient {}", "2.643 -1.748 -1.894", -gradient)
    first_step = run.history_.iloc[1]
    switches = first_step.filter(like="breakpoint")
    yield from numbered("first step: switch {}", "5.643 10.252 15.106", switches)
    yield "first step: loss", "10.261", first_step["objective"]
    yield from numbered("last step: switch {}", "5.725 9.795 14.826", run.breakpoints_)
    yield "last step: loss", "9.542", run.objective_
    best = _fit()
    for count, switch in enumerate(best.breakpoints_, 1):
        yield f"global optimum: switch {count}", None, switch
    yield "global optimum: loss", None, best.objective_
