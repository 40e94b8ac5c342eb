"""A p-value for each break."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import BoundModel, NestedTest, draw_seed, fitted_panel
from .._typing import Floats
from ._count_errors import Errors
from ._effects import Totals
from ._resampling import Resampler
from ._shared_errors import SharedErrors, errors_for_intervals

#: Once a first batch of resamples has exceeded the statistic this often, no more are drawn.
_FIRST_BATCH, _ENOUGH = 60, 15
#: The level of the joint test of an event's level and slope. It adds to that of the total's test.
_STRONG = 0.01


def break_pvalues(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    sample_weight: ArrayLike | None = None,
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Floats:
    """Test whether each break is more than noise, however persistent that noise is.

    The breaks that were searched for are tested from the strongest down. For each, series are
    resampled from the model with only the stronger ones, with the tails and the autocorrelation
    that this model leaves, up to that of a random walk, and the search is repeated on every one. So
    a break that only describes a wandering series gets a large p-value. No break gets a smaller
    p-value than a stronger one, which keeps the chance of any false finding near the level.

    An event's p-value is that of its cumulative effect, so at the same `random_state` it agrees
    with the interval of that. Changes of level and of slope may cancel in the sum, so their joint
    p-value counts too if it is 0.01 or less. Where the rows of one time evidently share an error,
    their mean is resampled as one value; counts are always resampled row by row.

    Parameters
    ----------
    model : StructuralBreakRegression or PanelBreakRegression
        Fitted; or a `Pipeline` or search that ends in one. A panel is tested as by its own method,
        in one thread. For other models, use `break_test`.
    X : array-like of shape (n_samples, n_features)
        The columns that it was fitted to.
    y : array-like of shape (n_samples,)
        The target that it was fitted to.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights given to `fit`.
    n_resamples : int, default=999
        The most resampled series for each break. A p-value that is plainly large takes only 60.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the result, whatever `n_jobs` is.
    n_jobs : int, default=None
        The number of threads, or of workers of the active joblib backend.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    pvalues : ndarray of shape (n_breaks,)
        One for each row of ``breaks_``, or each of a panel's ``breakpoints_``; none below
        ``1 / (n_resamples + 1)``. The two bends of a ramp share theirs, and so do an event's start
        and end.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import StructuralBreakRegression
    >>> from skmodreg.inference import break_pvalues
    >>> X, y = nile.load().data[["year"]], nile.load().data["volume"]
    >>> model = StructuralBreakRegression().fit(X, y)
    >>> break_pvalues(model, X, y, n_resamples=199, random_state=0) < 0.05
    array([ True])
    """
    resampler = Resampler(n_resamples, "auto", draw_seed(random_state), n_jobs, verbose)
    if (panel := fitted_panel(model, X, y, sample_weight)) is not None:
        is_ramp = panel.changes_["kind"].to_numpy() == "ramp"
        return panel.break_pvalues(n_resamples, random_state).repeat(1 + is_ramp)
    trend = BoundModel.of(model, X, y, sample_weight).break_trend()
    pvalues, highest = np.empty(len(trend.breaks)), 0.0
    if not len(pvalues):
        return pvalues
    # A null model's own residuals hold the break, which would be resampled as an outlier.
    errors: Any = errors_for_intervals(trend.reference, "auto", clip_at_breaks=True)
    effects = {one.index: one for one in trend.known_effects()}
    for test in trend.nested_tests():
        if test.is_known:
            effect, of_totals = (
                effects.get(test.breaks.start),
                replace(resampler, random_state=random_state),
            )
            pvalue = 1.0 if effect is None else Totals.of(effect, of_totals).pvalue
            if effect is None or effect.may_cancel:
                joint = _pvalue(test, errors, resampler)
                is_strong = joint <= max(_STRONG, 1 / (n_resamples + 1))
                pvalue = min(pvalue, joint) if effect is None or is_strong else pvalue
            pvalues[test.breaks] = pvalue
            continue
        if highest < 0.9:
            noise = errors
            if trend.given_correlation is None:
                noise = errors.as_persistent_as(type(errors).of(test.null, "auto"))
            highest = max(highest, _pvalue(test, noise, resampler))
        pvalues[test.breaks] = highest
    for effect in effects.values():
        pvalues[effect.last_index] = pvalues[effect.index]
    return pvalues


def _pvalue(test: NestedTest, errors: Errors | SharedErrors, resampler: Resampler) -> float:
    def exceeds(rng: np.random.Generator) -> bool:
        return test.statistic(errors.resample(test.null, rng)) >= test.observed - 1e-9

    first = min(_FIRST_BATCH, resampler.n_resamples)
    results = replace(resampler, n_resamples=first, verbose=False).run(exceeds)
    if sum(results) < _ENOUGH and first < resampler.n_resamples:
        remaining = resampler.n_resamples - first
        results += replace(
            resampler, n_resamples=remaining, random_state=resampler.random_state + 1
        ).run(exceeds)
    return (sum(results) + 1) / (len(results) + 1)
