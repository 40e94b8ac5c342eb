"""
Joinpoint regression
====================

Joinpoint regression fits connected straight lines to the logarithm of a rate, and reports each
segment's annual percentage change (APC). These cases are simulated: the risk rises by 2% a year
until 2005, and then falls by 3% a year.
"""

import numpy as np
import pandas as pd

from skmodreg import StructuralBreakRegression
from skmodreg.inference import annual_percentage_change
from skmodreg.plotting import ChangesDisplay

X = pd.DataFrame({"year": np.arange(1990, 2025)})
population = np.linspace(2.0e6, 2.6e6, len(X))
risk = 4e-4 * np.where(X["year"] <= 2005, 1.02, 0.97) ** (X["year"] - 2005)
cases = np.random.default_rng(1).poisson(risk * population)

# %%
# With ``loss="poisson"``, y is the rate and its weight is the population, here in units of 100,000.

exposure = population / 100_000
rate = pd.Series(cases / exposure, name="cases per 100,000")
model = StructuralBreakRegression(kinds="bend", loss="poisson")
model.fit(X, rate, sample_weight=exposure)
display = ChangesDisplay.from_estimator(model, X, rate, sample_weight=exposure, random_state=0)

# %%
# The last row is the average annual percentage change (AAPC) over the span in ``between``.

changes = annual_percentage_change(
    model, X, rate, sample_weight=exposure, between=(2000, 2024), random_state=0
)
print(changes.round(2))

# %%
# Published tables often give rates with standard errors instead. Then fit the logarithm, and weight
# each rate by the inverse of its logarithm's variance.

se = np.sqrt(cases) / exposure
weights = (rate / se) ** 2
model = StructuralBreakRegression(kinds="bend", scale="log").fit(X, rate, sample_weight=weights)
print(annual_percentage_change(model, X, rate, sample_weight=weights, random_state=0).round(2))

# %%
# From a shell, on a file with counts or with rates:
#
# .. code-block:: sh
#
#    skmodreg changes FILE --joinpoint --value cases --exposure population --between 2000 2024
#    skmodreg changes FILE --joinpoint --value rate --se se --by sex
