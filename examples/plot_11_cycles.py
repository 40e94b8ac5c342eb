"""
Growth to a limit, with a season and a cycle
============================================

Sales that level off, with a peak each December and a business cycle of 40 months. The data are
simulated, with a limit of 120 and noise of size 2. The decomposition names the curve, and keeps the
calendar's season apart from the free cycle.
"""

import numpy as np
import pandas as pd

from skmodreg.decomposition import GrowthCycleDecomposition
from skmodreg.plotting import DecompositionDisplay

X = pd.DataFrame({"month": pd.period_range("2010-01", periods=168, freq="M")})
t = np.arange(len(X))
trend = 120 / (1 + np.exp((60 - t) / 16))
swings = 12 * (X["month"].dt.month == 12) - 1 + 5 * np.sin(2 * np.pi * t / 40)
sales = (trend + swings + np.random.default_rng(0).normal(0, 2, len(t))).rename("sales")

model = GrowthCycleDecomposition().fit(X, sales)
print(model.summary())
display = DecompositionDisplay.from_estimator(model)
