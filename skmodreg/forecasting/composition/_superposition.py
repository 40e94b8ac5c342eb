"""A forecast plus a forecast of its own errors."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from ..._core import Message, Parameter, check_count, check_option
from ..engine import Batch, ComposedForecaster
from ..members import MovingAverageForecaster, SmoothingForecaster, as_model
from ..metrics import check_scoring
from ._pair import Pair, PairState
from ._tuning import TunedPair


class SuperpositionForecaster(ComposedForecaster):
    """Add to a base forecast a forecast of the base's out-of-sample errors.

    Either member may be any sktime forecaster, another superposition included. The errors come
    from one pass over the data for this package's members and for sktime's ``NaiveForecaster``,
    ``AutoREG``, ``SARIMAX`` and ``StatsModelsARIMA``; parameters are then estimated on the data
    before the first error. Any other member is refitted at every origin. Prediction intervals
    are quantiles of the errors that the whole superposition makes in a backtest.

    Parameters
    ----------
    base_forecaster : sktime forecaster
        Forecasts the series.
    residual_forecaster : sktime forecaster
        Forecasts the errors of the base. Both members get `X` if they can use it.
    method : {"parallel", "accumulation"}, default="parallel"
        "parallel" forecasts the one-step errors over the whole horizon, and moves the base a step
        at a time, each corrected value joining its history. "accumulation" corrects each step from
        the past errors at that same step.
    n_residuals : int, optional
        How many of the latest errors the residual forecaster sees. By default all, from where the
        base has a full window or, if it has parameters to estimate, half of the series.
    residual_horizon : {"next", "target"}, default="next"
        For "accumulation": whether step `i` is corrected by the forecast of the next error in its
        series, or of the error at the target time, `i` steps on. A residual forecaster that is
        seasonal or uses `X` needs "target".
    refit : bool, default=False
        Refit both members at every origin even if they could do with one pass.
    n_jobs : int, optional
        How many chunks of a panel joblib works on at once.
    verbose : bool or None, default=None
        Whether to show progress. None shows it in a terminal or notebook after a few seconds.
    scoring : sktime metric or callable, optional
        Fit the parameters of both members together, so that the pair's forecasts up to the horizon
        given to `fit` score best, for instance by MAPE or `SkillScore`. That moves the smoothing
        constants left at "auto" and the coefficients of autoregressions and ARIMA models. By
        default each member fits its own, by its own loss.

    Attributes
    ----------
    residuals_ : Series or DataFrame
        The out-of-sample one-step errors of the base, actual less forecast, indexed like `y`.
        Under `scoring` they come from parameters that were fitted to all of `y`.
    params_ : DataFrame
        The parameters that `scoring` can move, a row a series. By the accumulation method, those
        of the residual forecaster are for the first step.
    failures_ : Series
        The series of a panel that could not be fitted, and why. Their forecasts are NaN.

    See Also
    --------
    AutoSuperpositionForecaster : Chooses the members by a backtest.

    Examples
    --------
    The last value lags behind a rising series, and the mean of its errors makes up for that.

    >>> import pandas as pd
    >>> from skmodreg.forecasting import MovingAverageForecaster, SuperpositionForecaster
    >>> y = pd.Series([10.0, 12.0, 14.0, 16.0, 18.0])
    >>> forecaster = SuperpositionForecaster(
    ...     MovingAverageForecaster(window_length=1), MovingAverageForecaster()
    ... ).fit(y)
    >>> forecaster.predict([1, 2]).tolist()
    [20.0, 22.0]
    >>> forecaster.predict_components([1, 2])
       base  correction
    5  18.0         2.0
    6  20.0         2.0
    """

    scoring = None  # For pickles of releases without this parameter.

    def __init__(
        self,
        base_forecaster: BaseForecaster,
        residual_forecaster: BaseForecaster,
        method: str = "parallel",
        n_residuals: int | None = None,
        residual_horizon: str = "next",
        refit: bool = False,
        n_jobs: int | None = None,
        verbose: bool | None = None,
        scoring: Any = None,
    ) -> None:
        self.base_forecaster = base_forecaster
        self.residual_forecaster = residual_forecaster
        self.method = method
        self.n_residuals = n_residuals
        self.residual_horizon = residual_horizon
        self.refit = refit
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.scoring = scoring
        super().__init__()

    def _build_model(self) -> Pair:
        check_option("method", self.method, ["parallel", "accumulation"])
        check_option("residual_horizon", self.residual_horizon, ["next", "target"])
        base = as_model(self.base_forecaster, "base_forecaster", self.refit)
        residual = as_model(self.residual_forecaster, "residual_forecaster", self.refit)
        if self.n_residuals is not None:
            check_count("n_residuals", self.n_residuals, residual.needs.min_history)
        accumulate, to_target = self.method == "accumulation", self.residual_horizon == "target"
        if self.scoring is None:
            return Pair(base, residual, accumulate, self.n_residuals, to_target)
        check_scoring(self.scoring)
        return TunedPair(base, residual, accumulate, self.n_residuals, to_target, self.scoring)

    def _estimate(self) -> None:
        super()._estimate()
        if self.scoring is not None and not self._free_parameters(*self._first_fit()).shape[1]:
            unused = " has no effect: no member has parameters to move, or one is refitted."
            warnings.warn(Message(Parameter("scoring"), unused), stacklevel=2)

    @property
    def params_(self) -> pd.DataFrame:
        """The parameters that `scoring` can move, a row a series."""
        self.check_is_fitted()
        names = list(self._free_parameters(*self._first_fit()))
        if not names:
            return pd.DataFrame()
        return self._state_table(names, lambda *fit: self._free_parameters(*fit).to_numpy())

    def _first_fit(self) -> tuple[PairState, Batch]:
        chunk, state = self._chunks[0]
        return state, self._batch(chunk)

    def _free_parameters(self, state: PairState, batch: Batch) -> pd.DataFrame:
        assert isinstance(self._model, Pair)
        free = self._model.member_parameters(state, batch)
        columns: dict[str, Any] = {}
        for member, prefix in enumerate(["base", "residual"]):
            if member in free:
                names = (f"{prefix}__{name}" for name in free[member].names)
                columns |= dict(zip(names, free[member].values.T, strict=True))
        return pd.DataFrame(columns)

    @property
    def residuals_(self) -> pd.Series | pd.DataFrame:
        """The out-of-sample one-step errors of the base."""
        self.check_is_fitted()
        panel = self._panel
        assert isinstance(self._model, Pair)
        errors = np.full_like(panel.y, np.nan)
        for chunk, state in self._chunks:
            instances, stop = chunk.instances, chunk.stop
            own = self._model.residuals(state, self._batch(chunk))
            count = own.shape[1]
            errors[instances, :, stop - count : stop] = own.reshape(len(instances), -1, count)
        return self._like_y(panel.to_frame(np.where(np.isnan(panel.y), np.nan, errors)))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        members = {
            "base_forecaster": MovingAverageForecaster(window_length=3),
            "residual_forecaster": SmoothingForecaster(alpha=0.3),
        }
        return [members, {**members, "method": "accumulation", "n_residuals": 3}]
