"""The local search: add a break, drop one, and move each to its best place. Each step is O(n)."""

import numpy as np

from ..._stats import AR1, first_least
from ..._typing import Floats, Ints
from ..chain import BOTH, NONE
from ..runtime import interpreted_if_small
from ._chain import TIED, relocate, scan
from ._sample import Layout, Rules, Sample

#: About what the interpreter takes for each time, in all the scans of one fit.
_SECONDS_PER_TIME = 0.01
_NO_COEF = np.empty(0)


class Chain:
    """Least squares of trends with bends and shifts, without covariates.

    The kernels work on `points`: each distinct time with its mean and total weight. A subclass
    puts there whatever stands in for its own problem near the last fit.

    `both_penalty` is the loss that a break of both kinds must save over a bend or a shift.
    """

    def __init__(self, sample: Sample, rules: Rules) -> None:
        self.sample, self.rules, n = sample, rules, len(sample.times)
        means = sample.groups.means(sample.y)
        self.points = np.column_stack([sample.times, means, sample.groups.totals])
        self._within = float(sample.w @ (sample.y - sample.groups.repeat(means)) ** 2)
        self._movable, self._ahead = rules.known == NONE, np.zeros((n, 6))
        #: For the last fit: its lines, and the loss with any one break put in, changed or left out.
        self._lines, self._neighbours = np.empty((n, 2)), np.full((n, 4), np.inf)
        self._last: Layout | None = None
        self._scan = interpreted_if_small(scan, _SECONDS_PER_TIME * n)
        self._relocate = interpreted_if_small(relocate, _SECONDS_PER_TIME * n)

    def fit(self, marks: Ints) -> Layout:
        """Fit the model with some breaks."""
        return self._scanned(marks, _NO_COEF, within=self._within)

    def lines(self, layout: Layout) -> Floats:
        """Return the trend's value and slope at each distinct time."""
        self.return_to(layout)
        return self._lines.copy()

    def return_to(self, layout: Layout) -> None:
        """Make a layout the last fit."""
        if layout is not self._last:
            self.fit(layout.marks(self.rules))
            self._last = layout

    def settled(self, marks: Ints, both_penalty: float, loss: float) -> Layout:
        """Move the breaks until their gains are small beside `loss`."""
        return self.fit(self._moved(marks, both_penalty, loss))

    def improved(self, layout: Layout, both_penalty: float) -> Layout:
        """Move the breaks and refit, in turn, until nothing changes."""
        for _ in range(10):
            self.return_to(layout)
            moved = self.settled(layout.marks(self.rules), both_penalty, layout.loss)
            if moved.has_breaks_of(layout) or moved.cost(both_penalty) >= layout.cost(
                both_penalty
            ) * (1 - TIED):
                break
            layout = moved
        return layout

    def with_more(self, layout: Layout, both_penalty: float) -> Layout | None:
        """Add the best break, if there is room for one."""
        self.return_to(layout)
        marks, costs = (
            layout.marks(self.rules),
            self._neighbours + self.rules.penalties(both_penalty),
        )
        least = np.where(self.rules.vacancies(marks), costs.min(axis=1), np.inf)
        if least[place := first_least(least, TIED * layout.rss)] == np.inf:
            return None
        marks[place] = first_least(costs[place], TIED * layout.rss)
        return self.settled(marks, both_penalty, layout.loss)

    def with_fewer(self, layout: Layout, both_penalty: float, below: float = -np.inf) -> Layout:
        """Drop the break that is missed least, and others apart from it that save under `below`."""
        self.return_to(layout)
        savings = self._neighbours[layout.places, NONE] - layout.rss
        savings -= both_penalty * (layout.kinds == BOTH)
        padded = np.pad(savings, 1, constant_values=np.inf)
        dropped = (savings < below) & (savings < padded[:-2]) & (savings < padded[2:])
        dropped[first_least(savings, TIED * layout.rss)] = True
        marks = layout.marks(self.rules)
        marks[layout.places[dropped]] = NONE
        return self.settled(marks, both_penalty, layout.loss)

    def _moved(self, marks: Ints, both_penalty: float, loss: float) -> Ints:
        marks, rules = marks.copy(), self.rules
        tolerance = 0.02 * max(loss, self.sample.floor) / len(self.sample.y)
        limits = rules.min_segment, rules.at_end, tolerance, 20 if len(marks) < 5000 else 4
        penalties = rules.penalties(both_penalty)
        self._relocate(self.points, marks, self._movable, penalties, *limits, self._ahead)
        return marks

    def _scanned(self, marks: Ints, coef: Floats, within: float = 0.0) -> Layout:
        """Fit `points`. The loss is theirs plus `within`."""
        points = self.points
        rss = float(self._scan(points, marks, self._ahead, self._lines, self._neighbours))
        rho = 0.0
        if rss > self.sample.floor:
            rho = AR1.estimate((points[:, 1] - self._lines[:, 0]) * np.sqrt(points[:, 2])).rho
        places = np.flatnonzero(marks * self._movable)
        self._last = Layout(places, marks[places], rss + within, rss, rho, coef)
        return self._last
