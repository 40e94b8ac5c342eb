"""
Dose and response
=================

The log-logistic curve is the usual model of a bioassay. Its ED50 is the dose that gives half of the
full effect. The fit needs no starting values, and takes the controls at a dose of 0. These data are
simulated, with an ED50 of 2.
"""

import numpy as np
import pandas as pd

from skmodreg import BoundedGrowthTrend
from skmodreg.inference import confidence_intervals
from skmodreg.plotting import TrendDisplay

X = pd.DataFrame({"dose": np.repeat([0, 0.1, 0.3, 1, 3, 10, 30, 100], 4)})
noise = np.random.default_rng(0).normal(0, 4, len(X))
growth = (10 + 90 / (1 + (X["dose"] / 2) ** 1.3) + noise).rename("growth, % of control")

model = BoundedGrowthTrend(curve="log_logistic").fit(X, growth)
print(confidence_intervals(model, X, growth, n_resamples=199, random_state=0).round(2))
display = TrendDisplay.from_estimator(model, X, growth, n_resamples=199, random_state=0)
