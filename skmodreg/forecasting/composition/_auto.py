"""The choice of members and pairs by a backtest."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.split.base import BaseSplitter

from ..._core import Holidays, Message, Parameter, Wording, check_count, check_number
from ..._typing import Floats, Ints
from ..engine import (
    ArrayModel,
    ComposedForecaster,
    check_fraction,
    check_real_periods,
    plan,
    report,
)
from ..members import MovingAverageForecaster
from ..metrics import as_loss, check_scoring
from ._breaks import AfterBreaks, Breaks
from ._calendars import calendar_candidate
from ._candidates import Candidates, default_candidates, read_candidates
from ._leaders import Leaders
from ._seasons import choose_periods
from ._selection import Contest, column_means, log_ratios, regrets
from ._summary import describe_leaders, describe_seasons, note_odd_ends, note_shifts
from ._weights import weigh

_DEFAULT_HORIZON = 3
# With fewer chunks than this, each candidate is a task of its own, so that several jobs have work.
_FEW_CHUNKS = 8
# Unless there are so few values that handing out the tasks would take longer than doing them.
_FEW_VALUES = 5000
_X_UNUSED = Message(
    "No leader of the backtest uses ",
    Wording("X", "--covariate"),
    ", so the forecast is the same whatever its values.",
)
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
    Daily and weekly series, and any with `holidays` or `X`, also get a
    `CalendarRegressionForecaster`, which takes as much of the weight as its backtest earns.
    In a panel each series gets its own weights, but the shorter it is, the more the other series
    count. The variables of one instance share their weights.

    The backtest forecasts the steps of the `fh` given to `fit`. Without one, it forecasts the
    shorter seasonal period, or three steps. A series too short to try a step eight times over
    tries a nearer one instead.

    Parameters
    ----------
    sp : number, sequence of numbers or "auto", default="auto"
        The seasonal periods, such as ``(24, 168)`` for hours, or 1 for none. "auto" takes those of
        the calendar from the index, and where that has none, looks for them in the data. A period
        is used only if the data hold it twice. One that is not whole, or a third, is known only to
        the calendar regression.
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
    holidays : str or DataFrame, optional
        A country's code, such as "US" or "DE-BY", or Prophet's table: the columns ``holiday`` and
        ``ds``, and perhaps ``lower_window`` and ``upper_window``. Without it, dates that stand out
        year after year are still learnt.

    Attributes
    ----------
    sp_ : tuple of numbers
        The seasonal periods used. Under "auto", the calendar regression may add the year.
    notes_ : list of str
        The cautions with which `summary` ends: shifts of the level, or odd last values.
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

    # The defaults serve pickles of releases without these attributes.
    floor: float | str | None = "auto"
    holidays: Any = None
    _has_X = False
    _notes: Sequence[str] = ()

    def __init__(
        self,
        sp: float | Sequence[float] | str = "auto",
        candidates: Any = None,
        cv: BaseSplitter | None = None,
        scoring: Any = None,
        n_leaders: int | None = None,
        pooling: float | str = "auto",
        n_jobs: int | None = None,
        verbose: bool | None = None,
        floor: float | str | None = "auto",
        holidays: Any = None,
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
        self.holidays = holidays
        super().__init__()

    @property
    def notes_(self) -> list[str]:
        """The cautions with which `summary` ends, a sentence or two each."""
        self.check_is_fitted()
        return list(self._notes)

    def summary(self) -> str:
        """Describe the choice in a few lines.

        Returns
        -------
        str
            The seasons, the kinds of leader with their weights, and any notes.
        """
        self.check_is_fitted()
        leaders = self._model.model if isinstance(self._model, AfterBreaks) else self._model
        assert isinstance(leaders, Leaders)
        parts = {part: 0 for _, state in self._chunks for part in leaders.calendar_parts(state)}
        lines = [describe_seasons(self.sp_, list(parts)), *describe_leaders(self.leaderboard_)]
        return "\n".join([*lines, *(f"Note: {note}" for note in self._notes)])

    def _fit(self, y: Any, X: pd.DataFrame | None, fh: Any) -> Self:
        self._has_X = X is not None
        return super()._fit(y, X, fh)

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
        periods, holidays = choose_periods(self.sp, panel, usable), Holidays.read(self.holidays)
        candidates = self._candidates(usable, periods)
        breaks = self._find_breaks(periods, faults)
        named, models = candidates.named, candidates.models
        scoring = MeanSquaredError() if self.scoring is None else self.scoring
        refits = any(model.needs.refits for model in models)
        contest = Contest(scoring, self._steps(periods), periods, self.cv, refits)

        scores, naive = self._backtest(contest, models, list(named), faults, breaks)
        losses = as_loss(scoring, scores.reshape(-1, len(models)))
        regret = self._pool(contest, regrets(losses, as_loss(scoring, naive.ravel())))
        gaps = self._pool(contest, log_ratios(losses))
        lengths = np.append(panel.lengths, panel.lengths.max())
        choices, weights = weigh(candidates, contest, lengths, regret, gaps, self.n_leaders)
        self._publish(named, scores, regret[-1], choices[:-1], weights[:-1], faults)
        chosen, renumbered = np.unique(np.append(-1, choices), return_inverse=True)
        leaders = tuple(models[j] for j in chosen[1:])
        self._warn_of_unused(leaders, holidays)
        choices = renumbered[1:].reshape(choices.shape) - 1
        calendar = holidays if self.candidates is None else None
        model = Leaders(leaders, choices, weights, self.floor, calendar, max((1, *periods)))
        return AfterBreaks(model, breaks) if breaks.shift.any() or breaks.excess.any() else model

    def _candidates(self, usable: Ints, periods: tuple[int, ...]) -> Candidates:
        """Return the candidates, and set `sp_`."""
        self.sp_: tuple[float, ...] = periods
        if self.candidates is not None:
            return Candidates.of(read_candidates(self.candidates))
        panel, horizon = self._panel, int(self._steps(periods)[-1])
        calendar = calendar_candidate(panel, usable, self.sp, periods, self.holidays, horizon)
        given = [p for p in check_real_periods(self.sp) or () if 2 * p <= panel.lengths.max()]
        self.sp_ = tuple(given) or periods
        return default_candidates(panel, usable, periods, self.scoring, calendar)

    def _find_breaks(self, periods: tuple[int, ...], faults: dict[int, str]) -> Breaks:
        """Look for breaks and note them, unless X may explain them or the user chose the models."""
        panel, season = self._panel, max((1, *periods))
        breaks = Breaks.none(panel.y.shape)
        if self.candidates is None and panel.X is None:
            for chunk in plan(panel, faults, False, panel.ends):
                breaks.search(panel.batch(chunk.instances, chunk.start, chunk.stop, season), season)
        self._notes = [*note_shifts(breaks, panel), *note_odd_ends(breaks, panel)]
        return breaks

    def _warn_of_unused(self, leaders: tuple[ArrayModel, ...], holidays: Holidays) -> None:
        panel = self._panel
        if self._has_X and not any(model.needs.exogenous for model in leaders):
            warnings.warn(_X_UNUSED, stacklevel=2)
        if self.holidays is None:
            return
        if not any(getattr(getattr(each, "base", each), "holidays", None) for each in leaders):
            reason = "no leader of the backtest is a calendar regression with them"
        elif not holidays.fall_in(panel.grid.dates(0, panel.y.shape[2])):
            reason = "none falls within the data, so their effect is unknown"
        else:
            return
        warnings.warn(Message(Parameter("holidays"), f" has no effect: {reason}."), stacklevel=2)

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
        self,
        contest: Contest,
        models: list[ArrayModel],
        names: list[str],
        faults: dict[int, str],
        breaks: Breaks,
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
        season = max((1, *contest.periods))
        jobs = [(chunk, group) for chunk in chunks for group in groups]
        tasks = (
            partial(
                contest.score,
                [entrants[j] for j in group],
                breaks.cleaned(panel.batch(chunk.instances, chunk.start, chunk.stop, season)),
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

    def _pool(self, contest: Contest, by_series: Floats) -> Floats:
        """Average each instance's rows, and blend them with the panel's, which is added last."""
        own = by_series.reshape(*self._panel.y.shape[:2], -1).mean(axis=1)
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
