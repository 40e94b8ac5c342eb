"""The experiment on a signal that switches between four lines."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sklearn.metrics import mean_absolute_percentage_error

from ..datasets import make_switching_signal
from ..regression import ContinuousSwitchingRegression as Switching
from ._comparison import Comparison, Row, compare, numbered

TITLE = "Switching regression construction method in continuous time with unknown switching points"

_TRUE_SWITCHES = (5.9, 9.9, 14.9)
# Each point that the paper visits, with its loss. Table 2 prints two points twice.
_TABLE_1 = {
    (3, 12, 17): "21.656",
    (5.643, 10.252, 15.106): "10.261",
    (5.677, 9.84, 14.724): "9.721",
    (5.706, 9.781, 14.893): "9.588",
    (5.735, 9.836, 14.837): "9.565",
    (5.724, 9.783, 14.825): "9.546",
    (5.725, 9.805, 14.825): "9.544",
    (5.725, 9.795, 14.826): "9.542",
}
_TABLE_2 = {
    (8, 12, 17): "24.074",
    (7.988, 12, 17): "24.071",
    (7.988, 12.129, 17): "23.967",
    (7.988, 12.101, 17): "23.961",
    (7.988, 12.11, 15.296): "22.29",
    (7.988, 12.11, 14.011): "21.832",
    (7.988, 12.11, 13.941): "21.79",
    (7.988, 12.11, 13.924): "21.789",
    (7.988, 12.11, 13.931): "21.788",
    (8.161, 11.161, 14.161): "19.575",
    (5.746, 8.746, 14.248): "15.504",
    (5.573, 9.093, 13.344): "13.315",
    (5.497, 10.692, 14.63): "10.672",
    (5.39, 10.809, 14.8): "10.371",
    (5.739, 9.805, 13.565): "10.299",
    (5.467, 10.805, 14.82): "10.297",
    (5.467, 10.803, 14.819): "10.297",
    (5.467, 10.802, 14.819): "10.297",
    (5.467, 10.801, 14.819): "10.297",
}
#: The mean relative error of the switches, in percent, for each transition.
_ERRORS = {0.3: "5", 0.2: "1.5", 0.05: "0.56"}


def recompute() -> Comparison:
    """Evaluate the loss at the paper's points, run its iteration, and find the global optimum."""
    X, y = make_switching_signal(20_001)

    def fit(transition: float = 0.2, min_duration: Any = 3, **params: Any) -> Switching:
        return Switching(3, transition=transition, min_duration=min_duration, **params).fit(X, y)

    def draw() -> dict[str, Any]:
        from ..plotting import TrendDisplay

        return {"switching_fit": TrendDisplay.from_estimator(fit(), X, y, coverage=None)}

    return compare(
        TITLE,
        [*_tables(fit), *_iterations(fit), *_optima(fit)],
        "The paper draws the phase of its sine at random; 0 gives its figures. Ours come from "
        "20,001 samples of the signal, with a transition of 0.2 and switches at least 3 apart.",
        "The iteration is a local method, and the sine gives the loss many minima. From its second "
        "step on, the paper's table omits the projection that its text prescribes. We project, and "
        "end in another minimum. In table 2 the paper first moves one switch at a time, while our "
        "run stops at the nearest minimum. The last rows are those of the exact search.",
        "Delta is the mean relative error of the switches, in percent.",
        draw=draw,
    )


def _tables(fit: Callable[..., Switching]) -> Iterator[Row]:
    for number, table, error in ((1, _TABLE_1, "1.5"), (2, _TABLE_2, "5.66")):
        for point, published in table.items():
            loss = fit(min_duration=None, breakpoints=point).objective_
            yield f"table {number} at {', '.join(map(str, point))}: loss", published, loss
        yield f"table {number} at its answer: Delta", error, _delta(point)


def _iterations(fit: Callable[..., Switching]) -> Iterator[Row]:
    descend = partial(fit, solver="gradient", step_size=1)
    runs = {h: descend(h, init=(3, 12, 17), restart=None) for h in _ERRORS}
    run = runs[0.2]
    gradient = run.history_.filter(like="gradient").iloc[0]
    yield from numbered("start of table 1: minus gradient {}", "2.643 -1.748 -1.894", -gradient)
    first_step = run.history_.iloc[1]
    switches = first_step.filter(like="breakpoint")
    yield from numbered("first step: switch {}", "5.643 10.252 15.106", switches)
    yield "first step: loss", "10.261", first_step["objective"]
    yield from numbered("last step: switch {}", "5.725 9.795 14.826", run.breakpoints_)
    yield "last step: loss", "9.542", run.objective_
    for h, published in _ERRORS.items():
        yield f"last step with a transition of {h}: Delta", published, _delta(runs[h].breakpoints_)
    run = descend(init=(8, 12, 17), restart="step")
    label = "last step from the start of table 2: "
    yield from numbered(label + "switch {}", "5.467 10.801 14.819", run.breakpoints_)
    yield label + "loss", "10.297", run.objective_


def _optima(fit: Callable[..., Switching]) -> Iterator[Row]:
    optima = {h: fit(h) for h in _ERRORS}
    for h, best in optima.items():
        yield f"global optimum with a transition of {h}: Delta", None, _delta(best.breakpoints_)
    for count, switch in enumerate(optima[0.2].breakpoints_, 1):
        yield f"global optimum: switch {count}", None, switch
    yield "global optimum: loss", None, optima[0.2].objective_


def _delta(switches: Any) -> float:
    return 100 * float(mean_absolute_percentage_error(_TRUE_SWITCHES, switches))
