"""A forecast plus a forecast of its own errors."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from ..._core import check_count, check_option
from ..engine import ComposedForecaster
from ..members import MovingAverageForecaster, SmoothingForecaster, as_model
from ._pair import Pair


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

    Attributes
    ----------
    residuals_ : Series or DataFrame
        The out-of-sample one-step errors of the base, actual less forecast, indexed like `y`.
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
    ) -> None:
        self.base_forecaster = base_forecaster
        self.residual_forecaster = residual_forecaster
        self.method = method
        self.n_residuals = n_residuals
        self.residual_horizon = residual_horizon
        self.refit = refit
        self.n_jobs = n_jobs
        self.verbose = verbose
        super().__init__()

    def _build_model(self) -> Pair:
        check_option("method", self.method, ["parallel", "accumulation"])
        check_option("residual_horizon", self.residual_horizon, ["next", "target"])
        base = as_model(self.base_forecaster, "base_forecaster", self.refit)
        residual = as_model(self.residual_forecaster, "residual_forecaster", self.refit)
        if self.n_residuals is not None:
            check_count("n_residuals", self.n_residuals, residual.needs.min_history)
        accumulate, to_target = self.method == "accumulation", self.residual_horizon == "target"
        return Pair(base, residual, accumulate, self.n_residuals, to_target)

    @property
    def residuals_(self) -> pd.Series | pd.DataFrame:
        """The out-of-sample one-step errors of the base."""
        self.check_is_fitted()
        panel = self._panel
        assert isinstance(self._model, Pair)
        errors = np.full_like(panel.y, np.nan)
        for chunk, state in self._chunks:
            instances, start, stop = chunk.instances, chunk.start, chunk.stop
            own = self._model.residuals(state, panel.batch(instances, start, stop))
            count = own.shape[1]
            errors[instances, :, stop - count : stop] = own.reshape(len(instances), -1, count)
        instances, positions = np.nonzero(~np.isnan(errors).all(axis=1))
        index = panel.row_labels(instances, positions)
        return self._like_y(pd.DataFrame(errors[instances, :, positions], index, panel.variables))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        members = {
            "base_forecaster": MovingAverageForecaster(window_length=3),
            "residual_forecaster": SmoothingForecaster(alpha=0.3),
        }
        return [members, {**members, "method": "accumulation", "n_residuals": 3}]
