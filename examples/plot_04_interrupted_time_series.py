"""
An interrupted time series
==========================

Did a law reduce hospital admissions? Its date is known, so it is given as an event, by the first
month that it affects. These counts are simulated, with a winter peak, a slow rise, and a fall of
15% from January 2021.
"""

import numpy as np
import pandas as pd

from skmodreg import StructuralBreakRegression
from skmodreg.plotting import ChangesDisplay

X = pd.DataFrame({"month": pd.period_range("2016-01", "2023-12", freq="M")})
t = np.arange(len(X))
expected = 400 * np.exp(0.002 * t + 0.1 * np.cos(2 * np.pi * t / 12))
expected *= np.where(X["month"] >= "2021-01", 0.85, 1.0)
admissions = pd.Series(np.random.default_rng(0).poisson(expected), name="admissions")

# %%
# ``n_breakpoints=0`` searches for no other break, which suits an analysis that was planned in
# advance. ``"shift"`` says that the law changes the level; ``"both"`` would free the slope too.

model = StructuralBreakRegression(n_breakpoints=0, events={"2021-01": "shift"}, loss="poisson")
print(model.fit(X, admissions).summary())

# %%
# The dashed line is the counterfactual: the trend as it would have been without the law. The last
# panel adds up the difference.

display = ChangesDisplay.from_estimator(model, X, admissions, random_state=0)
averted = model.counterfactual(X) - model.predict(X)
print(f"Admissions averted: {averted.sum():,.0f}")

# %%
# From a shell, with a report to pass on. ``--exclude`` would leave out a phasing-in period, and
# ``--covariate`` would adjust for a control series.
#
# .. code-block:: sh
#
#    skmodreg changes FILE --counts --event 2021-01:shift --breaks 0 --report law.html
