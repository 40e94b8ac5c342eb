"""Polygons for the search: a label is the number of a segment, and each has a line of its own."""

from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import in_place
from ._branching import allows_min_segment
from ._interface import (
    admit,
    choose_shape,
    completion,
    describe,
    implements,
    is_settled,
    label_ends,
    label_range,
)
from ._node import MODEL_KIND, N_KINDS, Node, Program, add_constraint, start_program


class PolygonalModel(NamedTuple):
    """Polygons with exactly `n_breaks` breaks, some of which may not bend."""

    n_breaks: int
    min_segment: int
    observed_knots: bool
    direction: int  # 1 increasing, -1 decreasing, 0 free
    curvature: int  # 1 convex, -1 concave, 0 free
    slopes: Floats  # one a segment, NaN where free
    times: Floats
    n_between: Ints  # scratch space
    limits: Floats  # (n_breaks, 2): where each break may lie; no rows if anywhere
    outside: Ints  # likewise: the last time before those limits, and the first after them
    points: Floats  # (n_points, 3): a segment, and a position and a value that its line must have
    point_covariates: Floats  # the covariates at those points
    n_roots: int = 1
    completes: bool = False

    @classmethod
    def unrestricted(cls, n_breaks: int, times: Floats) -> "PolygonalModel":
        """Describe all polygons with so many breaks."""
        free, scratch = np.full(n_breaks + 1, np.nan), np.zeros(n_breaks + 1, dtype=np.int64)
        nowhere = np.empty((0, 2)), np.empty((0, 2), dtype=np.int64), np.empty((0, 3)), np.empty(0)
        return cls(n_breaks, 1, False, 0, 0, free, times, scratch, *nowhere)

    def confined(self, limits: Floats, points: Floats, covariates: Floats) -> "PolygonalModel":
        """Add limits for the breaks, both in ascending order, and points for the lines."""
        before = self.times.searchsorted(limits[:, 0]) - 1
        after = self.times.searchsorted(limits[:, 1], side="right")
        return self._replace(
            limits=np.ascontiguousarray(limits),
            outside=np.column_stack([before, after]).astype(np.int64),
            points=np.ascontiguousarray(points),
            point_covariates=np.ascontiguousarray(covariates),
        )

    @property
    def max_runs(self) -> int:
        """The most runs of a node."""
        return self.n_breaks + 1

    @property
    def connecting_ratio(self) -> float:
        """See `GapTable.next_due`."""
        return 15.0

    @property
    def n_unknowns(self) -> int:
        """The most unknowns that `describe` uses."""
        return 2 * self.max_runs

    @property
    def n_constraints(self) -> int:
        """The most constraints that `describe` adds."""
        return 4 * self.max_runs + 2 * len(self.points)


@implements(label_range, PolygonalModel)
def _label_range(model: PolygonalModel, left: int, right: int) -> tuple[int, int]:
    return left, right + 1


@implements(label_ends, PolygonalModel)
def _label_ends(model: PolygonalModel, node: Node, option: int) -> None:
    node.runs[0].label, node.runs[1].label = 0, model.n_breaks


@implements(admit, PolygonalModel)
def _admit(model: PolygonalModel, node: Node) -> bool:
    for r in range(node.head.n_runs - 1):
        run = node.runs[r]
        run.n_breaks, run.joint = node.runs[r + 1].label - run.label, run.label
        model.n_between[r] = run.n_breaks - 1
        if model.curvature != 0:
            run.sign = model.curvature
        if len(model.limits) > 0 and not _keep_to_limits(model, run, node.runs[r + 1]):
            return False
        run.needs_shape = run.n_breaks == 1 and run.sign == 0 and run.end < node.runs[r + 1].begin
    return allows_min_segment(node, model.min_segment, model.n_between)


@implements(choose_shape, PolygonalModel)
def _choose_shape(model: PolygonalModel, node: Node, r: int, option: int) -> None:
    node.runs[r].sign = 2 * option - 1


@in_place
def _keep_to_limits(model: PolygonalModel, run: Any, after: Any) -> bool:
    """Narrow the gap of a single break to its limits; tell whether the gap's breaks have room."""
    low, high = model.limits[after.label - 1, 0], model.limits[run.label, 1]
    if run.end > high or after.begin < low:
        return False
    if run.n_breaks == 1:
        last, first = model.outside[run.label, 0], model.outside[run.label, 1]
        # A gap that was not made by bisection has no row in the table of bounds.
        if last > run.last:
            run.last, run.end, run.gap = last, model.times[last], 0
        if first < after.first:
            after.first, after.begin, run.gap = first, model.times[first], 0
        if after.first - run.last == 1:  # a curve over further times must start on a time
            run.end, after.begin = max(run.end, low), min(after.begin, high)
    return True


@implements(describe, PolygonalModel)
def _describe(model: PolygonalModel, node: Node, program: Program, n_extra: int) -> None:
    """A run's unknowns are its first value and its rise over a length that suits it.

    That length lies between the run's own and the distance between the labelled times on its two
    sides, so the rise is moderate even where the run is very short.
    """
    n_runs, runs, times, rows = node.head.n_runs, node.runs, model.times, program.rows
    start_program(program, n_runs, 2 * n_runs + n_extra)
    for r in range(n_runs):
        run, slopes = runs[r], program.slopes
        origin, end = times[run.first], times[run.last]
        before = origin - times[runs[r - 1].last] if r > 0 else 0.0
        after = times[runs[r + 1].first] - end if r + 1 < n_runs else 0.0
        shortest = end - origin or min(before or 1.0, after or 1.0)
        length = np.sqrt(shortest * (before + end - origin + after)) or 1.0
        if model.curvature != 0 and 0 < r < n_runs - 1:
            length = 1.0  # it is no steeper than the runs at the ends
        program.pieces[r].origin = origin
        program.levels[r, 2 * r], slopes[r, 2 * r + 1] = 1.0, 1.0 / length
        name, slope = N_KINDS * run.label + MODEL_KIND, model.slopes[run.label]
        if not np.isnan(slope):
            rows[add_constraint(program, name, slope * length), 2 * r + 1] = 1.0
            rows[add_constraint(program, name + 1, -slope * length), 2 * r + 1] = -1.0
        elif model.direction != 0:
            rows[add_constraint(program, name, 0.0), 2 * r + 1] = model.direction
        if r > 0 and model.curvature != 0:
            c = add_constraint(program, name + 2, 0.0)
            rows[c, 2 * r - 1] = -model.curvature * slopes[r - 1, 2 * r - 1]
            rows[c, 2 * r + 1] = model.curvature / length
        if model.direction != 0 and r + 1 < n_runs and run.n_breaks > 1:
            c = add_constraint(program, name + 3, 0.0)  # an open gap goes the same way
            rows[c, 2 * r], rows[c, 2 * r + 2] = -model.direction, model.direction
            rows[c, 2 * r + 1] = -model.direction * (end - origin) / length
        for i in range(len(model.points)):
            if model.points[i, 0] == run.label:
                _add_point(model, program, r, i)


@in_place
def _add_point(model: PolygonalModel, program: Program, r: int, i: int) -> None:
    """Make the line of run r pass through point i, by a constraint from each side."""
    rows, n_covariates = program.rows, len(model.point_covariates)
    along = (model.points[i, 1] - program.pieces[r].origin) * program.slopes[r, 2 * r + 1]
    for side in range(2):
        sign = 1.0 - 2.0 * side
        name = N_KINDS * (2 * i + side) + MODEL_KIND + 4
        c = add_constraint(program, name, sign * model.points[i, 2])
        rows[c, 2 * r], rows[c, 2 * r + 1] = sign, sign * along
        for j in range(n_covariates):
            rows[c, program.size.n_unknowns - n_covariates + j] = sign * model.point_covariates[j]


@implements(completion, PolygonalModel)
def _completion(model: PolygonalModel, node: Node, program: Program, t: float) -> float:
    return np.nan  # a segment with no labelled time has no unknowns yet


@implements(is_settled, PolygonalModel)
def _is_settled(model: PolygonalModel, node: Node, program: Program, r: int) -> bool:
    return not model.observed_knots or node.runs[r].end == node.runs[r + 1].begin
