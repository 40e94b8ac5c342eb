"""
Dose and response
=================

The log-logistic curve is the usual model of a bioassay. Its ED50 is the dose that gives half of the
full effect. The fit needs no starting values, and takes the controls at a dose of 0. These data are
simulated, with an ED50 of 2. As on a real plate, the noise grows with the response and has heavy
tails, three wells are lost, and the highest dose falls short of the full effect.
"""

import numpy as np
import pandas as pd

from skmodreg import BoundedGrowthTrend
from skmodreg.inference import confidence_intervals
from skmodreg.plotting import TrendDisplay

X = pd.DataFrame({"dose": np.repeat([0, 0.03, 0.1, 0.3, 1, 3, 10, 30], 4)}).drop([5, 17, 18])
noise = np.exp(0.08 * np.random.default_rng(0).standard_t(4, len(X)))
growth = ((10 + 90 / (1 + (X["dose"] / 2) ** 1.3)) * noise).rename("growth, % of control")

# %%
# Noise in percent calls for weights of one over the squared response. A first fit supplies it.

model = BoundedGrowthTrend(curve="log_logistic")
weights = 1 / model.fit(X, growth).predict(X) ** 2
model.fit(X, growth, sample_weight=weights)
options = {"sample_weight": weights, "n_resamples": 199, "random_state": 0}
print(confidence_intervals(model, X, growth, **options).round(2))
display = TrendDisplay.from_estimator(model, X, growth, **options)
