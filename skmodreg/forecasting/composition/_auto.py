"""The choice of members and pairs by a backtest."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.split.base import BaseSplitter

from ..._core import Message, Parameter, Wording, check_count, check_number
from ..._typing import Floats, Ints
from ..engine import ArrayModel, ComposedForecaster, check_fraction, plan, report
from ..members import MovingAverageForecaster
from ..metrics import as_loss, check_scoring
from ._candidates import Candidates, default_candidates, read_candidates
from ._leaders import Leaders
from ._seasons import choose_periods
from ._selection import Contest, choose, column_means, log_ratios, regrets, standing_weights

_DEFAULT_HORIZON = 3
_MAX_LEADERS = 8
# The standing members leave the leaders little weight, which is then better spread more thinly.
_MAX_LEADERS_IF_SHORT = 12
# With fewer chunks than this, each candidate is a task of its own, so that several jobs have work.
_FEW_CHUNKS = 8
# Unless there are so few values that handing out the tasks would take longer than doing them.
_FEW_VALUES = 5000
_LEAST_WEIGHT = 0.01
_CUT_AT_ZERO = Message(
    "The values have always been positive, so the forecast is cut off at 0. Give ",
    Wording("floor=None", "--floor none"),
    " if they can be negative, or ",
    Parameter("floor", 0),
    " if they cannot.",
)


class AutoSuperpositionForecaster(ComposedForecaster):
    """Backtest single forecasters and superpositions, and average the best of them.

    Single forecasters compete on equal terms, so the choice may hold no correction. A short
    backtest is a poor judge, so by default `LocalLevelForecaster` and `OptimizedThetaForecaster`
    hold most of the weight, and lose it to the leaders as far as the backtest speaks against them.
    In a panel each series gets its own weights, but the shorter it is, the more the other series
    count. The variables of one instance share their weights.

    The backtest forecasts the steps of the `fh` given to `fit`. Without one, it forecasts the
    shorter seasonal period, or three steps. A series too short to try a step eight times over
    tries a nearer one instead.

    Parameters
    ----------
    sp : int, pair of int or "auto", default="auto"
        The seasonal periods, such as ``(24, 168)`` for hours, or 1 for none. "auto" takes those of
        the calendar from the index, and where that has none, looks for them in the data. A period
        is used only if the data hold it twice.
    candidates : list or dict, optional
        sktime forecasters, and ``(base, residual)`` tuples, which are tried by both methods and as
        the base alone. A dict gives them names. By default means, smoothing, drift, damped trends,
        seasonal and intermittent forms and their corrections, over a grid of structural parameters.
    cv : sktime splitter, optional
        The folds, on each of which every candidate is refitted; its horizon replaces `fh`. By
        default one pass over up to 100 origins in the last third of each series, or half if short.
    scoring : sktime metric or callable, optional
        A metric of point forecasts or a loss ``scoring(y_true, y_pred)``, which is applied to all
        of a series' backtest forecasts at once. By default the mean squared error.
    n_leaders : int, optional
        Average this many of the best candidates equally, and no others; 1 picks a winner. By
        default the best fifth, up to a dozen, less any with over three times the loss of the first.
    pooling : float or "auto", default="auto"
        The weight of the whole panel's backtest against a series' own: 0 chooses for each series
        alone, 1 for all alike.
    n_jobs : int, optional
        How many backtests joblib runs at once.
    verbose : bool or None, default=None
        Whether to show progress. None shows it in a terminal or notebook after a few seconds.
    floor : float, "auto" or None, default="auto"
        The least value that the series can take, at which forecasts and intervals are cut. "auto"
        takes 0 for a series that has never been negative, and warns if that cuts the forecast of
        one that has never been 0 either. None cuts nothing.

    Attributes
    ----------
    sp_ : tuple of int
        The seasonal periods used.
    leaderboard_ : DataFrame
        A row a candidate, the best first: its ``name``; its ``score``, averaged over the series;
        its ``regret``, the mean relative excess over the best score, by which it is ranked; its
        mean ``weight`` in the forecasts; and the unfitted ``forecaster``.
    weights_ : DataFrame
        The weight of each candidate that was chosen at all, a row an instance.
    failures_ : Series
        The series of a panel that could not be fitted, and why. Their forecasts are NaN.

    Examples
    --------
    >>> from skmodreg.datasets import make_seasonal_series
    >>> from skmodreg.forecasting import AutoSuperpositionForecaster
    >>> y = make_seasonal_series(140, noise=0.05, alpha=2, random_state=0)
    >>> forecaster = AutoSuperpositionForecaster().fit(y)
    >>> forecaster.sp_
    (7,)
    >>> forecaster.predict([1, 2, 3]).round().tolist()
    [104.0, 107.0, 106.0]
    >>> list(forecaster.leaderboard_.columns)
    ['name', 'score', 'regret', 'weight', 'forecaster']
    """

    floor: float | str | None = "auto"  # For pickles of releases without this parameter.

    def __init__(
        self,
        sp: int | Sequence[int] | str = "auto",
        candidates: Any = None,
        cv: BaseSplitter | None = None,
        scoring: Any = None,
        n_leaders: int | None = None,
        pooling: float | str = "auto",
        n_jobs: int | None = None,
        verbose: bool | None = None,
        floor: float | str | None = "auto",
    ) -> None:
        self.sp = sp
        self.candidates = candidates
        self.cv = cv
        self.scoring = scoring
        self.n_leaders = n_leaders
        self.pooling = pooling
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.floor = floor
        super().__init__()

    def _uses_X(self) -> bool:
        if self.candidates is None:
            return True
        models = Candidates.of(read_candidates(self.candidates)).models
        return any(model.needs.exogenous for model in models)

    def _check_parameters(self) -> None:
        if self.cv is not None and not isinstance(self.cv, BaseSplitter):
            raise TypeError(f"cv must be an sktime splitter, got {self.cv!r}.")
        if self.scoring is not None:
            check_scoring(self.scoring)
        if self.n_leaders is not None:
            check_count("n_leaders", self.n_leaders, 1)
        if self.pooling != "auto":
            check_fraction("pooling", self.pooling, zero=True)
        if self.floor not in ("auto", None):
            check_number("floor", self.floor)

    def _steps(self, periods: tuple[int, ...]) -> Ints:
        if self._fh is not None:
            ahead = self._targets(self._fh) - self._panel.stop[:, None] + 1
            steps = ahead[self._panel.stop.argmax()]
            if steps[-1] > 0:
                return steps[steps > 0]
        return np.arange(1, (periods[0] if periods else _DEFAULT_HORIZON) + 1)

    def _choose_model(self) -> ArrayModel:
        self._check_parameters()
        panel, faults = self._panel, self._panel.faults(1)
        report(panel, faults, known=faults)
        usable = np.delete(np.arange(len(panel.y)), list(faults))
        self._check_floor(panel.y)
        self.sp_ = periods = choose_periods(self.sp, panel, usable)
        if self.candidates is None:
            candidates = default_candidates(panel, usable, periods, self.scoring)
        else:
            candidates = Candidates.of(read_candidates(self.candidates))
        named, models = candidates.named, candidates.models
        scoring = MeanSquaredError() if self.scoring is None else self.scoring
        refits = any(model.needs.refits for model in models)
        contest = Contest(scoring, self._steps(periods), periods, self.cv, refits)

        scores, naive = self._backtest(contest, models, list(named), faults)
        losses = as_loss(scoring, scores.reshape(-1, len(models)))
        regret, gaps = (
            self._pool(contest, each.reshape(scores.shape).mean(axis=1))
            for each in (regrets(losses, as_loss(scoring, naive.ravel())), log_ratios(losses))
        )
        choices, weights = self._weigh(candidates, contest, regret, gaps)
        self._publish(named, scores, regret[-1], choices[:-1], weights[:-1], faults)
        chosen, renumbered = np.unique(np.append(-1, choices), return_inverse=True)
        leaders = tuple(models[j] for j in chosen[1:])
        return Leaders(leaders, renumbered[1:].reshape(choices.shape) - 1, weights, self.floor)

    def _weigh(
        self, candidates: Candidates, contest: Contest, regret: Floats, gaps: Floats
    ) -> tuple[Ints, Floats]:
        """Return the candidates that each instance uses, and their weights, as `Leaders` does."""
        lengths = np.append(self._panel.lengths, self._panel.lengths.max())
        is_long_enough = lengths[:, None] >= [each.needs.min_history for each in candidates.models]
        merit = np.where(is_long_enough, regret, np.nan)
        if self.n_leaders is not None:
            choices = choose(merit, self.n_leaders)
            return choices, np.ones(choices.shape)
        standing = np.array(list(candidates.standing), dtype=np.int64)
        merit[:, standing] = np.nan
        most = _MAX_LEADERS_IF_SHORT if len(standing) else _MAX_LEADERS
        choices = choose(merit, min(max(len(candidates.models) // 5, 1), most), gaps)
        equal = (choices >= 0) / np.maximum((choices >= 0).sum(axis=1, keepdims=True), 1)
        held = standing_weights(
            np.array(list(candidates.standing.values())) * is_long_enough[:, standing],
            gaps[:, standing],
            np.nansum(equal * np.take_along_axis(gaps, choices, axis=1), axis=1),
            np.array([contest.span(int(length)) for length in lengths]),
        )
        choices = np.hstack([choices, np.where(held > _LEAST_WEIGHT, standing, -1)])
        return choices, np.hstack([equal * (1 - held.sum(axis=1, keepdims=True)), held])

    def _warn_of_sign(self, targets: Ints, forecasts: Floats) -> None:
        if self.floor == "auto" and self._befalls_positive_series(targets, forecasts == 0):
            warnings.warn(_CUT_AT_ZERO, stacklevel=2)

    def _check_floor(self, y: Floats) -> None:
        if self.floor is None or isinstance(self.floor, str):
            return
        if (y < self.floor).sum() > (y >= self.floor).sum():
            text = " is above most of the values, although it stands for the least possible one."
            warnings.warn(Message(Parameter("floor", self.floor), text), stacklevel=2)

    def _publish(
        self,
        named: dict[str, BaseForecaster],
        scores: Floats,
        regret: Floats,
        choices: Ints,
        shares: Floats,
        faults: dict[int, str],
    ) -> None:
        """Set `weights_` and `leaderboard_`."""
        marks = np.zeros((len(choices), len(named) + 1))
        np.put_along_axis(marks, choices, shares, axis=1)
        marks[list(faults)] = np.nan
        with np.errstate(invalid="ignore"):
            weights = marks[:, :-1] / marks[:, :-1].sum(axis=1, keepdims=True)
        means, names = column_means(weights), np.array(list(named), dtype=object)
        self.weights_ = pd.DataFrame(
            weights[:, means > 0], self._panel.keys, list(names[means > 0])
        )
        columns = {
            "name": names,
            "score": column_means(scores.reshape(-1, len(named))),
            "regret": np.round(regret, 12),
            "weight": means,
            "forecaster": np.fromiter(named.values(), dtype=object),
        }
        order = np.argsort(columns["regret"], kind="stable")
        self.leaderboard_ = pd.DataFrame({name: each[order] for name, each in columns.items()})

    def _backtest(
        self, contest: Contest, models: list[ArrayModel], names: list[str], faults: dict[int, str]
    ) -> tuple[Floats, Floats]:
        """Return scores of shape (instances, variables, candidates), and the naive forecast's."""
        panel, entrants = self._panel, [*models, None]
        everyone = list(range(len(entrants)))
        per_series = any(model.needs.per_series for model in models)
        chunks = plan(panel, faults, per_series, panel.ends)
        is_quick = panel.y.size < _FEW_VALUES and not per_series and self.cv is None
        groups = (
            [[j] for j in everyone] if len(chunks) < _FEW_CHUNKS and not is_quick else [everyone]
        )
        jobs = [(chunk, group) for chunk in chunks for group in groups]
        tasks = (
            partial(
                contest.score,
                [entrants[j] for j in group],
                panel.batch(chunk.instances, chunk.start, chunk.stop, max((1, *contest.periods))),
            )
            for chunk, group in jobs
        )
        scores = np.full((*panel.y.shape[:2], len(entrants)), np.nan)
        reasons: dict[int, str | None] = {}
        results = self._runner().run(tasks, len(jobs), "Backtesting")
        errors = [result for result in results if isinstance(result, Exception)]
        if len(errors) == len(results):
            raise errors[0]
        for (chunk, group), result in zip(jobs, results, strict=True):
            if not isinstance(result, Exception):
                block = np.ix_(chunk.instances, np.arange(scores.shape[1]), np.array(group))
                scores[block] = result[0].reshape(len(chunk.instances), -1, len(group))
                reasons |= dict(zip(group, result[1], strict=True))

        scores, naive = scores[:, :, :-1], scores[:, :, -1]
        unscored = np.flatnonzero(~np.isfinite(scores).any(axis=(0, 1)))
        details = " ".join(
            f"{names[j]}: {reasons.get(j) or 'Its score is not finite.'}" for j in unscored[:3]
        )
        if len(unscored) == len(models):
            raise ValueError(f"No candidate could be backtested. {details}")
        if len(unscored) and self.candidates is not None:
            warnings.warn(f"{len(unscored)} candidates were left out. {details}", stacklevel=2)
        return scores, naive

    def _pool(self, contest: Contest, own: Floats) -> Floats:
        """Blend each instance's figures with the panel's, which form an added last row."""
        if self.pooling == "auto":
            share = contest.own_share(self._panel.lengths)[:, None]
        else:
            share = np.full((len(own), 1), 1 - float(self.pooling))
        pooled = column_means(own)
        is_untested = np.isnan(own).all(axis=1, keepdims=True)
        return np.vstack(
            [np.where(is_untested, pooled, share * own + (1 - share) * pooled), pooled]
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        last, mean = MovingAverageForecaster(window_length=1), MovingAverageForecaster()
        return [
            {"candidates": [last, mean]},
            {"candidates": [(last, mean)], "n_leaders": 2, "floor": None},
        ]
