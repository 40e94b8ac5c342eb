"""
A threshold
===========

The "time" of a model can be any quantity. Here it is the temperature: a building's electricity use
is flat until cooling starts, and rises from there. The data are simulated, with a threshold of 18
degrees.
"""

import numpy as np
import pandas as pd

from skmodreg import PolygonalRegression
from skmodreg.inference import confidence_intervals
from skmodreg.plotting import LossProfileDisplay, TrendDisplay

rng = np.random.default_rng(0)
X = pd.DataFrame({"temperature": rng.uniform(8, 32, 150)})
use = 120 + 9 * np.maximum(X["temperature"] - 18, 0) + rng.normal(0, 12, len(X))
use = use.rename("kWh a day")

# %%
# ``slopes`` holds the first slope at 0, and leaves the second free. Rows that are no series in time
# have independent errors, which ``autocorrelation=0`` says.

model = PolygonalRegression(n_breakpoints=1, slopes=[0, None]).fit(X, use)
intervals = confidence_intervals(model, X, use, autocorrelation=0, random_state=0)
print(intervals.round(2))
display = TrendDisplay.from_estimator(model, X, use, autocorrelation=0, random_state=0)

# %%
# The loss profile shows how well every other threshold would fit. One narrow valley means that
# there is no rival.

profile = LossProfileDisplay.from_estimator(model, X, use)
