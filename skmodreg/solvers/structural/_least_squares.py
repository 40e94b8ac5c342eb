"""A given number of bends and jumps by least squares or least deviance, with its proof."""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from ..._stats import Complexity, Criterion, Noise
from ..._typing import Bools, Ints
from ..chain import Proof, prove
from ..runtime import Budget
from ._chain import TIED
from ._counts import CountChain
from ._covariates import CovariateChain
from ._exact import can_prove_counts, prove_counts
from ._local import Chain
from ._sample import Layout, Rules, Sample
from ._segments import Segments
from ._selection import Selection
from ._solution import COVARIATES, OUTLIERS, Draft, Solution

#: A loss meets its bound if they differ by no more than this share.
_AGREEMENT = 1e-7
#: A layout, what its proof takes as given (None for no proof), and a bound on its penalised loss.
_Finding = tuple[Layout, tuple[str, ...] | None, float]


class LeastSquaresDraft(Draft):
    """The result of the local search on the `kept` times of a sample."""

    def __init__(
        self, sample: Sample, kept: Bools, rules: Rules, size: int, budget: Budget
    ) -> None:
        self._rows, self.kept = sample.at_times(kept), kept
        chain = _make_chain(self._rows.pooled(), replace(rules, known=rules.known[kept]))
        self._selection = selection = Selection(chain, size, budget)
        best, floor = selection.best, sample.floor
        self.segments, self.is_exact = Segments.of(chain, best), best.loss <= floor
        self.coef = best.coef
        self.variance = max(best.loss, floor) / max(selection.criterion.degrees_of_freedom(best), 1)

    def lead_over(self, other: Self, unit: float | None = None) -> float:
        """Compare by the shared BIC, at the greater of the two effective lengths.

        Where the residuals wander, another scale must also need no more breaks.
        """
        own, rival = self._selection, other._selection
        if unit is not None and own.criterion.is_wandering and own.best.size > rival.best.size:
            return -math.inf
        length = max(own.criterion.length, rival.criterion.length)
        return other._score(length, 1.0) - self._score(length, unit or 1.0)

    def finish(self, budget: Budget, max_work: float = math.inf) -> Solution:
        """Search exactly for anything better, and say what that has proven."""
        selection, chain = self._selection, self._selection.chain
        both_penalty = selection.criterion.both_penalty(selection.best)
        best, given, bound = _search_exactly(selection, both_penalty, budget, max_work)
        segments = Segments.of(chain, best)
        if not _reaches_its_loss(chain.sample, segments, best):
            given, bound = None, 0.0
        bound = best.loss if given == () else min(bound - both_penalty * best.n_both, best.loss)
        bound = less_rounding(bound, chain.sample)
        if bound and len((rows := self._rows).y) > len(chain.sample.y):
            # Pooled rows have a loss that is less than their own, by a constant.
            fitted = segments(rows.t) + rows.covariates @ best.coef
            bound += rows.loss.value(rows.y, fitted, rows.w) - best.loss
        if given is not None and not self.kept.all():
            given = (OUTLIERS, *given)
        noise, rho = Noise.independent(self._rows.times), selection.criterion.given(best).rho
        return Solution(segments, best.coef, self.kept, noise, rho, given, bound)

    def _score(self, length: float, unit: float) -> float:
        best, breaks = self._selection.best, replace(self._selection.criterion, length=length)
        n, floor = len(breaks.chain.sample.y), self._rows.floor
        # Parameters cost more as they use up a short series, as breaks do. An outlier costs three.
        n_params = breaks.n_params * n / max(n - breaks.n_params, 1)
        n_params += 3 * (1 - self.kept.mean()) * length
        loss = max(best.loss, floor) * length / n
        without_breaks = Criterion("bic", length, y_scale=unit)(loss, Complexity(n_params))
        return without_breaks + breaks.penalty(best.size, best.n_both)


def count_proof(
    sample: Sample, rules: Rules, marks: Ints, both_penalty: float, budget: Budget, max_work: float
) -> Proof:
    """Search for counts' best breaks of the number that `marks` has."""
    if not can_prove_counts(sample):
        return Proof({}, np.zeros(1), False)
    chain = CountChain(sample, rules)
    return prove_counts(chain, both_penalty, chain.fit(marks), budget, max_work)


def less_rounding(bound: float, sample: Sample) -> float:
    """Lower a bound by its rounding error, which grows as the closest times draw together."""
    share = min(1e-12 / np.diff(sample.times).min(initial=1.0), 5 * _AGREEMENT)
    return max(sample.below(bound) - float(share) * bound, 0.0)


def _make_chain(sample: Sample, rules: Rules) -> Chain:
    if sample.is_count:
        return CountChain(sample, rules)
    return (CovariateChain if sample.covariates.size else Chain)(sample, rules)


def _reaches_its_loss(sample: Sample, segments: Segments, layout: Layout) -> bool:
    """Tell whether a fit has converged, and its coefficients give the loss that it reports."""
    fitted = segments(sample.t) + sample.covariates @ layout.coef
    miss = abs(sample.loss.value(sample.y, fitted, sample.w) - layout.loss)
    return layout.converged and miss <= _AGREEMENT * layout.loss + sample.floor


def _search_exactly(
    selection: Selection, both_penalty: float, budget: Budget, max_work: float
) -> _Finding:
    """Run the exact search that suits the model, if one is needed."""
    chain, best = selection.chain, selection.best
    if budget.expired and best.size != selection.size and best.loss > chain.sample.floor:
        return best, None, 0.0  # The size itself is not settled.
    if best.loss <= chain.sample.floor or best.size == 0:
        return best, (), 0.0
    if isinstance(chain, CovariateChain):
        return _with_covariates(chain, best, both_penalty, budget)
    if isinstance(chain, CountChain):
        if not can_prove_counts(chain.sample):
            return best, None, 0.0
        proof = prove_counts(chain, both_penalty, best, budget, max_work)
        return chain.fit(proof.marks[best.size]), () if proof.is_complete else None, 0.0
    found = _by_programme(chain, best, both_penalty, budget, max_work)
    if best.size == 1 and found[1] is None:  # Adding one break to none tries every place.
        return chain.with_more(selection.criterion.line, both_penalty) or best, (), 0.0
    return found


def _by_programme(
    chain: Chain, best: Layout, both_penalty: float, budget: Budget, max_work: float = math.inf
) -> _Finding:
    """Run the dynamic programme on the chain's points."""
    chain.return_to(best)
    rules, within, cutoffs = chain.rules, best.loss - best.rss, np.full(best.size + 1, -np.inf)
    cutoffs[-1] = best.cost(both_penalty) - within
    points = np.ascontiguousarray(chain.points[:, [0, 0, 1, 2]])
    places = rules.known, rules.vacancies(rules.known), rules.min_segment
    proof = prove(points, False, *places, rules.penalties(both_penalty), cutoffs, budget, max_work)
    # The programme must meet the fit that it was given, or rounding has defeated it.
    if proof.is_complete and best.size in proof.marks:
        rival = chain.fit(proof.marks[best.size])
        is_better = rival.cost(both_penalty) < best.cost(both_penalty) * (1 - TIED)
        return rival if is_better else best, (), 0.0
    return best, None, 0.0 if proof.is_complete else proof.bounds[-1] + within


def _with_covariates(
    chain: CovariateChain, best: Layout, both_penalty: float, budget: Budget
) -> _Finding:
    """Try every place of one or two breaks. More are proven given the covariates' effects."""
    if chain.can_project(best.size) and not budget.expired:
        if best.size == 1:
            return chain.polished(best, both_penalty), (), 0.0
        if best.size == 2 and (pair := chain.best_pair(both_penalty, budget)) is not None:
            return chain.fit(pair), (), 0.0
    for _ in range(4):
        if chain.can_project(best.size):
            best = chain.polished(best, both_penalty)
        found, given, _ = _by_programme(chain, best, both_penalty, budget)
        if given is None or found.cost(both_penalty) >= best.cost(both_penalty) * (1 - 1e-9):
            return best, None if given is None else (COVARIATES,), 0.0
        best = found
    return best, None, 0.0
