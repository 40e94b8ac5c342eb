"""The number of bends as the Joinpoint program of the US National Cancer Institute chooses it.

For each number k it takes the least weighted sum of squares, and then minimises

    ln(SSE / n) + ((2 + w) k + 2) ln(n) / n.

w is 0 for the BIC and 1 for the BIC3. For the weighted BIC (Kim and others 2023) it is the largest
partial R^2 of a bend, so that slight changes are charged less than plain ones.
"""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from ..._stats import Deviance
from ..._typing import Bools, Floats
from ..runtime import Budget
from ._least_squares import LeastSquaresDraft
from ._sample import Rules, Sample
from ._solution import Draft, Solution

CRITERIA = ("wbic", "bic", "bic3")
#: The work, in rough nanoseconds, that the proof of each number gets where the number is chosen.
_WORK = 5e8


def most_joinpoints(n_times: int) -> int:
    """Return Joinpoint's default cap: one from 7 times on, and one more for each 5, up to 7."""
    return min(max(n_times - 2, 0) // 5, 7)


class JoinpointDraft(Draft):
    """The best of some numbers of bends, on the `kept` times of a sample."""

    def __init__(
        self, sample: Sample, kept: Bools, rules: Rules, sizes: range, name: str, budget: Budget
    ) -> None:
        self._rows, self.kept = sample.at_times(kept), kept
        found: list[Solution] = []
        for size in sizes:
            draft = LeastSquaresDraft(sample, kept, rules, size, budget)
            one = draft.finish(budget, math.inf if len(sizes) == 1 else _WORK)
            if found and (_size(one) < size or len(self._rows.y) <= _n_params(one)):
                break
            found.append(one)
        excess = self._excess(found[0])
        trials = np.array(
            [(_size(one), self._loss(one), self._criterion(one, name, excess)) for one in found]
        )
        best = int(trials[:, 2].round(9).argmin())
        solution, (_, loss, self._score) = found[best], trials[best].tolist()
        self._solution = replace(solution, trials=trials, autocorrelation=0.0)
        self.segments, self.coef = solution.segments, solution.coef
        self.is_exact = loss <= sample.floor
        self.variance = loss / max(len(self._rows.y) - _n_params(solution), 1)

    def lead_over(self, other: Self, unit: float | None = None) -> float:
        """Compare the criteria, which are per value. An outlier costs three parameters."""
        n, more = len(self._rows.y), np.count_nonzero(other.kept) - np.count_nonzero(self.kept)
        lead = other._score - self._score - 2 * math.log(unit or 1.0)
        return float(n * lead - 3 * more * math.log(n))

    def finish(self, budget: Budget) -> Solution:
        """Return the choice, whose exact search has been run already."""
        return self._solution

    def _link(self, solution: Solution) -> Floats:
        return solution.segments(self._rows.t) + self._rows.covariates @ solution.coef

    def _loss(self, solution: Solution) -> float:
        rows = self._rows
        return max(rows.loss.value(rows.y, self._link(solution), rows.w), rows.floor)

    def _criterion(self, solution: Solution, name: str, excess: float) -> float:
        """For counts the deviance stands for the squares, at a dispersion of at least 1."""
        n, size = len(self._rows.y), _size(solution)
        mean = self._loss(solution) / n
        misfit = mean - 1 if self._rows.is_count and mean < 1 else math.log(mean)
        weight = self._largest_share(solution) if name == "wbic" else float(name == "bic3")
        charge = _n_params(solution) + ((2 + weight) * excess - 2) * size
        return float(misfit + charge * math.log(n) / n)

    def _excess(self, line: Solution) -> float:
        """Return by what factor Pearson's dispersion passes the deviance's, as it does at a spike.

        The gain of bends is overstated by about as much, so their charge is multiplied by it.
        """
        rows, link = self._rows, self._link(line)
        if not isinstance(rows.loss, Deviance):
            return 1.0
        squares = rows.loss.excess(rows.y, link) ** 2 / np.maximum(rows.loss.variance(link), 1e-100)
        return max(float(rows.w @ squares) / max(self._loss(line), len(rows.y)), 1.0)

    def _largest_share(self, solution: Solution) -> float:
        """Return the most that any bend explains of what a line leaves of its two segments."""
        rows, segments = self._rows, solution.segments
        others = rows.covariates @ solution.coef
        y, w = rows.y, rows.w
        if isinstance(rows.loss, Deviance):
            y = rows.loss.start(rows.y, rows.w)
            w = rows.loss.working_weights(rows.y, y, rows.w, 0.0)
        y = y - others - segments.effect(rows.t, np.flatnonzero(segments.known))
        edges = np.concatenate([[-np.inf], segments.breaks[~segments.known], [np.inf]])
        shares = [0.0]
        for first, bend, last in zip(edges, edges[1:], edges[2:], strict=False):
            own = (rows.t > first) & (rows.t <= last)
            t, root = rows.t[own] - bend, np.sqrt(w[own])
            table = np.column_stack([t**0, t, np.maximum(t, 0.0), y[own]]) * root[:, None]
            triangle: Floats = np.asarray(np.linalg.qr(table, mode="r"))
            explained, *left = triangle[2:, 3] ** 2
            shares.append(explained / (explained + sum(left) or 1.0))
        return float(max(shares))


def _size(solution: Solution) -> int:
    return int(np.count_nonzero(~solution.segments.known))


def _n_params(solution: Solution) -> int:
    """Count the coefficients and the dates."""
    return solution.segments.n_coef + len(solution.coef) + _size(solution)
