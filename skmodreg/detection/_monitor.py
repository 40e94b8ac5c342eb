"""Alarms as new values depart from a history."""

import warnings
from copy import copy, deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._core import Parameter, ParameterError, check_count, check_number, counted
from ..regression import StructuralBreakRegression
from ..solvers.sequential import alarm_limit
from ._base import ChangeDetector
from ._baseline import Baseline
from ._input import read_series
from ._log import Log
from ._words import cautions, describe

#: Fewer values are too few to estimate a level, a slope, the noise and its correlation.
_LEAST_HISTORY = 10
#: The least default horizon. Without it, a short history would make false alarms frequent.
_LEAST_HORIZON = 100


class BreakMonitor(ChangeDetector):
    """Learns from a history, and tells as soon as new values depart from it in level or slope.

    It allows for a season, correlated noise, heavy tails and counts. One spike is no alarm. A
    change raises one alarm, and monitoring then goes on from the new level. The alarms do not
    depend on how the values are cut into batches, and a pickled monitor resumes. Read more in
    :doc:`/methods/monitoring`.

    Parameters
    ----------
    regressor : StructuralBreakRegression, default=None
        A copy of it is fitted to the history. Give one to set the season, holidays, the scale or a
        loss for counts. Whatever its `kinds`, new values are watched for shifts and bends.
    alpha : float, default=0.05
        The chance of any false alarm within `horizon` values.
    horizon : int, default=None
        By default as many values as the history has, and at least 100. Monitoring goes on beyond
        it, at the same rate of false alarms.

    Attributes
    ----------
    regressor_ : StructuralBreakRegression
        The fit to the history.
    history_ : Series
        The values that it was fitted to.
    horizon_ : int
        The horizon that is used.

    See Also
    --------
    StructuralBreakDetector : Finds the changes of a finished series, and dates them better.
    skmodreg.plotting.MonitorDisplay : Draws a monitor.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg.detection import BreakMonitor
    >>> flow = nile.load().data.astype(int).set_index("year")["volume"]
    >>> monitor = BreakMonitor().fit(flow.loc[:1895])
    >>> monitor.update_predict(flow.loc[1896:]).round()
       detected  start   kind   size
    0      1913   1898  shift -287.0
    """

    def __init__(
        self,
        regressor: StructuralBreakRegression | None = None,
        *,
        alpha: float = 0.05,
        horizon: int | None = None,
    ) -> None:
        self.regressor = regressor
        self.alpha = alpha
        self.horizon = horizon
        super().__init__()

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the trend, the season and the noise of a history, and forget any alarms.

        Parameters
        ----------
        X : Series, DataFrame of one column, or array
            The history, with its times in the index. It may hold changes and missing values.
        y : ignored

        Returns
        -------
        self : BreakMonitor
        """
        self._check_parameters()
        times, values, name = read_series(X)
        history = _as_history(pd.Series(values, times, name=name))
        regressor = StructuralBreakRegression() if self.regressor is None else clone(self.regressor)
        table = history.index.to_frame(index=False)
        self.regressor_, self.history_ = regressor.fit(table, history), history
        self.horizon_ = self.horizon or max(len(history), _LEAST_HORIZON)
        limit = alarm_limit(self.alpha, self.horizon_)
        self._baseline, self._watch = Baseline.learn(regressor, table, history, limit)
        n_missing = len(values) - len(history)
        self._log = Log(history.index, self._baseline.steps(history.index), n_missing)
        self._latest = times.sort_values()[-_LEAST_HISTORY:]  # An array continues these.
        self._is_fitted = True
        return self

    def update(self, X: Any, y: Any = None) -> Self:
        """Take new values, and add any alarms to ``alarms_``.

        Parameters
        ----------
        X : Series, DataFrame of one column, array or number
            Values later than all before. Any others are skipped with a warning, and missing ones
            with a note. An array continues an index of whole numbers.
        y : ignored

        Returns
        -------
        self : BreakMonitor
        """
        self.check_is_fitted()
        if len(skipped := self._take(*read_series(X, self._latest)[:2])):
            warnings.warn(
                f"Skipped {counted(len(skipped), 'row')} whose time was late or repeated, first "
                f"{skipped[0]}. A monitor takes each time once, and in order.",
                stacklevel=2,
            )
        return self

    def update_predict(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Take new values, and return the alarms that they raise.

        Parameters
        ----------
        X : Series, DataFrame of one column, array or number
            As for `update`.
        y : ignored

        Returns
        -------
        alarms : DataFrame
            The new rows of ``alarms_``.
        """
        self.check_is_fitted()
        n_before = len(self._log.alarms)
        self.update(X)
        return self._log.alarm_table(n_before)

    def predict(self, X: Any) -> pd.DataFrame:
        """Tell which rows raised an alarm, or would raise one. The monitor does not change.

        Parameters
        ----------
        X : Series, DataFrame of one column, or array
            Values that the monitor has taken, later ones, or both.

        Returns
        -------
        points : DataFrame
            Their positions in X, in the column ``ilocs``.
        """
        scores = self.predict_scores(X)["score"]
        return pd.DataFrame({"ilocs": np.flatnonzero(scores >= 1)}, dtype="int64")

    def predict_scores(self, X: Any) -> pd.DataFrame:
        """Tell how near each row is to an alarm. The monitor does not change.

        Parameters
        ----------
        X : Series, DataFrame of one column, or array
            As for `predict`.

        Returns
        -------
        scores : DataFrame
            With the index of X, and the column ``score``: the evidence for a change, where 1 is an
            alarm. It is NaN for the history, and for a row that is skipped.
        """
        self.check_is_fitted()
        times, values, _ = read_series(X, self._latest)
        trial = copy(self)
        trial._watch, trial._log = deepcopy(self._watch), self._log.copy()
        trial._take(times, values)
        scores = trial._log.scores_at(self._baseline.steps(times))
        return pd.DataFrame({"score": np.where(times.duplicated(), np.nan, scores)}, times)

    transform_scores = predict_scores

    @property
    def alarms_(self) -> pd.DataFrame:
        """A row an alarm: when it was ``detected``, its ``start``, its ``kind`` and its ``size``.

        ``start`` is the last time before the change. The size of a "shift" is that of the level,
        and of a "bend" that of the slope, both on ``regressor_.scale_``. All three are estimates
        from the few values that had come by then.
        """
        self.check_is_fitted()
        return self._log.alarm_table(0)

    @property
    def record_(self) -> pd.DataFrame:
        """A row a value taken: ``observed``, ``expected``, ``lower``, ``upper`` and ``score``.

        What was expected comes from the earlier values. About 95% lie within its bounds.
        """
        self.check_is_fitted()
        return self._log.table(self._baseline)

    @property
    def notes_(self) -> list[str]:
        """The cautions with which `summary` ends."""
        self.check_is_fitted()
        return cautions(self, self._log, self._watch)

    def summary(self) -> str:
        """Say in words what has changed, what was learnt from the history, and what was skipped.

        Returns
        -------
        summary : str
        """
        return "\n".join([*describe(self), *self.notes_])

    def _check_parameters(self) -> None:
        check_number("alpha", self.alpha, 0.0, 1.0)
        if self.horizon is not None:
            check_count("horizon", self.horizon, 1)
        if not isinstance(self.regressor, StructuralBreakRegression | None):
            fault = f" must be a StructuralBreakRegression or None, got {self.regressor!r}."
            raise ParameterError(Parameter("regressor"), fault)

    def _take(self, times: pd.Index, values: Any) -> list[Any]:
        """Watch the new rows in order of time, and return the times of those that are not new."""
        log, baseline, t = self._log, self._baseline, self._baseline.steps(times)
        order = np.flatnonzero(~np.isnan(values))
        order = order[np.argsort(t[order], kind="stable")]
        rows, skipped = baseline.rows(t[order], values[order]), []
        if times.dtype.kind == self._latest.dtype.kind == "i":
            self._latest = pd.Index(np.union1d(self._latest, times)[-_LEAST_HISTORY:])
        log.n_missing += len(values) - len(order)
        for i, row in zip(order.tolist(), rows, strict=True):
            if not log.is_new(row.t):
                skipped.append(times[i])
                continue
            miss, alarm = self._watch.step(row)
            log.add(times[i], row.t, (values[i], miss.center, miss.deviation, self._watch.score))
            if alarm is not None:
                log.add_alarm(alarm.start, alarm.kind, baseline.size(alarm.kind, alarm.size))
        log.n_skipped += len(skipped)
        return skipped

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings that sktime's checks use."""
        return [{}, {"regressor": StructuralBreakRegression(0), "alpha": 0.01, "horizon": 30}]


def _as_history(series: pd.Series) -> pd.Series:
    history = series.dropna()
    if len(history) < _LEAST_HISTORY:
        raise ValueError(
            f"The history has {counted(len(history), 'value')}, and a monitor needs at least "
            f"{_LEAST_HISTORY}. Start monitoring later."
        )
    if history.index.has_duplicates:
        raise ValueError(
            f"The history repeats the time {history.index[history.index.duplicated()][0]}. A "
            "monitor takes one value a time: combine them, as with series.groupby(level=0).mean()."
        )
    return history.sort_index()
