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

from ..._core import check_count
from ..._typing import Floats, Ints
from ..engine import ArrayModel, ComposedForecaster, check_fraction, check_periods, plan, report
from ..members import MovingAverageForecaster, as_model
from ..metrics import as_loss, check_scoring
from ._candidates import default_candidates, describe, read_candidates
from ._selection import Contest, Leaders, choose, log_ratios, regrets

_DEFAULT_HORIZON = 3
_MAX_LEADERS = 8
# With fewer chunks than this, each candidate is a task of its own, to be spread and counted.
_FEW_CHUNKS = 8


class AutoSuperpositionForecaster(ComposedForecaster):
    """Backtest single forecasters and superpositions, and average the best of them.

    Single forecasters compete on equal terms, so the choice may hold no correction. In a panel
    each series gets its own leaders, but the shorter it is, the more the other series have a say.
    The variables of one instance share their leaders. A series that has zeros but no negative
    values, such as a demand, gets no negative forecasts or intervals.

    The backtest forecasts the steps of the `fh` given to `fit`. Without one, it forecasts the
    shorter seasonal period, or three steps. A series too short to try a step eight times over
    tries a nearer one instead.

    Parameters
    ----------
    sp : int or pair of int, default=1
        The seasonal periods, such as ``(24, 168)`` for hours.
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
        How many of the best candidates are averaged; 1 picks a winner. By default a fifth of the
        candidates, but at most 8, and none with over three times the loss of the first.
    pooling : float or "auto", default="auto"
        The weight of the whole panel's backtest against a series' own: 0 chooses for each series
        alone, 1 for all alike.
    n_jobs : int, optional
        How many backtests joblib runs at once.
    verbose : bool or None, default=None
        Whether to show progress. None shows it in a terminal or notebook after a few seconds.

    Attributes
    ----------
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
    >>> forecaster = AutoSuperpositionForecaster(sp=7).fit(y)
    >>> forecaster.predict([1, 2, 3]).round().tolist()
    [104.0, 107.0, 106.0]
    >>> list(forecaster.leaderboard_.columns)
    ['name', 'score', 'regret', 'weight', 'forecaster']
    """

    def __init__(
        self,
        sp: int | Sequence[int] = 1,
        candidates: Any = None,
        cv: BaseSplitter | None = None,
        scoring: Any = None,
        n_leaders: int | None = None,
        pooling: float | str = "auto",
        n_jobs: int | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.sp = sp
        self.candidates = candidates
        self.cv = cv
        self.scoring = scoring
        self.n_leaders = n_leaders
        self.pooling = pooling
        self.n_jobs = n_jobs
        self.verbose = verbose
        super().__init__()

    def _uses_X(self) -> bool:
        if self.candidates is None:
            return True
        named = read_candidates(self.candidates)
        return any(as_model(each, "Each candidate").needs.exogenous for each in named.values())

    def _check_parameters(self) -> None:
        if self.cv is not None and not isinstance(self.cv, BaseSplitter):
            raise TypeError(f"cv must be an sktime splitter, got {self.cv!r}.")
        if self.scoring is not None:
            check_scoring(self.scoring)
        if self.n_leaders is not None:
            check_count("n_leaders", self.n_leaders, 1)
        if self.pooling != "auto":
            check_fraction("pooling", self.pooling, zero=True)

    def _steps(self, periods: tuple[int, ...]) -> Ints:
        if self._fh is not None:
            ahead = self._targets(self._fh) - self._panel.stop[:, None] + 1
            steps = ahead[self._panel.stop.argmax()]
            if steps[0] > 0:
                return steps
        return np.arange(1, (periods[0] if periods else _DEFAULT_HORIZON) + 1)

    def _choose_model(self) -> ArrayModel:
        self._check_parameters()
        panel, periods = self._panel, check_periods(self.sp)
        faults = panel.faults(1)
        report(panel, faults, known=faults)
        if self.candidates is None:
            usable = np.delete(np.arange(len(panel.y)), list(faults))
            forecasters = default_candidates(panel, usable, periods, self.scoring)
            named = {describe(each): each for each in forecasters}
        else:
            named = read_candidates(self.candidates)
        models = [as_model(each, "Each candidate") for each in named.values()]
        scoring = MeanSquaredError() if self.scoring is None else self.scoring
        refits = any(model.needs.refits for model in models)
        contest = Contest(scoring, self._steps(periods), periods, self.cv, refits)

        scores, yardstick = self._backtest(contest, models, list(named), faults)
        losses = as_loss(scoring, scores.reshape(-1, len(models)))
        regret, gaps = (
            self._pool(contest, each.reshape(scores.shape).mean(axis=1))
            for each in (regrets(losses, as_loss(scoring, yardstick.ravel())), log_ratios(losses))
        )
        lengths = np.append(panel.stop - panel.starts(), np.inf)[:, None]
        merit = np.where(lengths >= [model.needs.min_history for model in models], regret, np.nan)
        if self.n_leaders is None:
            choices = choose(merit, min(max(len(models) // 5, 1), _MAX_LEADERS), gaps)
        else:
            choices = choose(merit, self.n_leaders)
        self._publish(named, scores, regret[-1], choices[:-1], faults)
        chosen, renumbered = np.unique(np.append(-1, choices), return_inverse=True)
        leaders = tuple(models[j] for j in chosen[1:])
        return Leaders(leaders, renumbered[1:].reshape(choices.shape) - 1)

    def _publish(
        self,
        named: dict[str, BaseForecaster],
        scores: Floats,
        regret: Floats,
        choices: Ints,
        faults: dict[int, str],
    ) -> None:
        """Set `weights_` and `leaderboard_`."""
        marks = np.zeros((len(choices), len(named) + 1))
        np.put_along_axis(marks, choices, 1.0, axis=1)
        marks[list(faults)] = np.nan
        weights = pd.DataFrame(marks[:, :-1], index=self._panel.keys, columns=list(named))
        weights = weights.div(weights.sum(axis=1), axis=0)
        self.weights_ = weights.loc[:, weights.sum() > 0]
        board = pd.DataFrame(
            {
                "name": list(named),
                "score": pd.DataFrame(scores.reshape(-1, len(named))).mean().to_numpy(),
                "regret": np.round(regret, 12),
                "weight": weights.mean().to_numpy(),
                "forecaster": pd.Series(list(named.values()), dtype=object),
            }
        )
        self.leaderboard_ = board.sort_values("regret", kind="stable", ignore_index=True)

    def _backtest(
        self, contest: Contest, models: list[ArrayModel], names: list[str], faults: dict[int, str]
    ) -> tuple[Floats, Floats]:
        """Return scores of shape (instances, variables, candidates), and the yardstick's."""
        panel, entrants = self._panel, [*models, None]
        everyone = list(range(len(entrants)))
        chunks = plan(panel, faults, any(model.needs.per_series for model in models), panel.stop)
        groups = [[j] for j in everyone] if len(chunks) < _FEW_CHUNKS else [everyone]
        jobs = [(chunk, group) for chunk in chunks for group in groups]
        tasks = (
            partial(
                contest.score,
                [entrants[j] for j in group],
                panel.batch(chunk.instances, chunk.start, chunk.stop),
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

        scores, yardstick = scores[:, :, :-1], scores[:, :, -1]
        unscored = np.flatnonzero(~np.isfinite(scores).any(axis=(0, 1)))
        details = " ".join(
            f"{names[j]}: {reasons.get(j) or 'Its score is not finite.'}" for j in unscored[:3]
        )
        if len(unscored) == len(models):
            raise ValueError(f"No candidate could be backtested. {details}")
        if len(unscored) and self.candidates is not None:
            warnings.warn(f"{len(unscored)} candidates were left out. {details}", stacklevel=2)
        return scores, yardstick

    def _pool(self, contest: Contest, own: Floats) -> Floats:
        """Blend each instance's figures with the panel's, which form an added last row."""
        if self.pooling == "auto":
            share = contest.own_share(self._panel.stop - self._panel.starts())[:, None]
        else:
            share = np.full((len(own), 1), 1 - float(self.pooling))
        pooled = pd.DataFrame(own).mean().to_numpy()
        is_untested = np.isnan(own).all(axis=1, keepdims=True)
        return np.vstack(
            [np.where(is_untested, pooled, share * own + (1 - share) * pooled), pooled]
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        last, mean = MovingAverageForecaster(window_length=1), MovingAverageForecaster()
        return [{"candidates": [last, mean]}, {"candidates": [(last, mean)], "n_leaders": 2}]
