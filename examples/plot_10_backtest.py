"""
A forecast and its backtest
===========================

``AutoSuperpositionForecaster`` tries its candidates on the past, and averages the best. It reads
the season from the index. Here it forecasts the last two years of the airline passengers, which it
has not seen.
"""

import pandas as pd
from sktime.datasets import load_airline
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingWindowSplitter

from skmodreg import StructuralBreakRegression
from skmodreg.forecasting import AutoSuperpositionForecaster, StructuralTrendForecaster
from skmodreg.plotting import ForecastDisplay

y = load_airline().rename("passengers, thousands")
past, future = y[:-24], y[-24:]
forecaster = AutoSuperpositionForecaster().fit(past, fh=range(1, 25))
display = ForecastDisplay.from_estimator(forecaster, past, y_true=future)

# %%
# One forecast proves little. sktime's ``evaluate`` repeats it from the end of each year since 1954,
# with only the data known then. Always compare with a naive forecast: here, last year's values.

forecasters = {
    "last year's values": NaiveForecaster(sp=12),
    "structural trend": StructuralTrendForecaster(StructuralBreakRegression(), anchor=True),
    "automatic": AutoSuperpositionForecaster(),
}
cv = ExpandingWindowSplitter(fh=range(1, 13), initial_window=72, step_length=12)
errors = {
    name: evaluate(one, cv, y, scoring=MeanAbsoluteError())["test_MeanAbsoluteError"].mean()
    for name, one in forecasters.items()
}
print(pd.Series(errors, name="mean absolute error").round(1))
