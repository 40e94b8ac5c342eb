"""What the forecasters need of sktime, and sktime does not offer under a public name.

The only other such place is `engine.CalendarForecaster`, which overrides two private methods.
"""

from typing import Any

from sktime.forecasting.base import BaseForecaster

# sktime's own registry names this as the base class of metrics, but no public module exports it.
from sktime.performance_metrics.forecasting._base import BaseForecastingErrorMetric

__all__ = ["BaseForecastingErrorMetric", "fitted_columns", "statsmodels_results"]


def fitted_columns(forecaster: BaseForecaster) -> list[Any]:
    """Return the names of the columns of the y that a forecaster was fitted to."""
    return list(forecaster._y_metadata["feature_names"])


def statsmodels_results(forecaster: BaseForecaster) -> Any:
    """Return the results object behind a fitted forecaster that wraps statsmodels.

    `get_fitted_params` has the coefficients, but not the model that can be run on other data.
    """
    return forecaster._fitted_forecaster
