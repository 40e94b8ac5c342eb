"""
Trend, season and cycles
========================

The decomposition fits a trend that levels off, a season and cycles, and gives a formula for them.
The airline passengers have a season that grows with the trend. Their growth has hardly slowed, so
the summary gives no limit.
"""

import warnings

from sktime.datasets import load_airline
from statsmodels.datasets import macrodata

from skmodreg.decomposition import GrowthCycleDecomposition
from skmodreg.plotting import DecompositionDisplay, GrowthRatesDisplay

y = load_airline().rename("passengers")
with warnings.catch_warnings(action="ignore"):  # The summary repeats the warning.
    model = GrowthCycleDecomposition().fit(y.index.to_frame(name="month"), y)
print(model.summary())
display = DecompositionDisplay.from_estimator(model)

# %%
# An economy grows without a limit, but its growth *rate* may settle down. Here that of US real GDP
# does, at about 3% a year. Sinusoids can be fitted to the swings about it, but the last note says
# that chance could have made them.

gdp = macrodata.load().data.groupby("year")["realgdp"].mean().loc[:2008]
model = GrowthCycleDecomposition("exponential", on="rates", trend_from="technical")
print(model.fit(gdp.index.to_frame(), gdp).summary())
rates = GrowthRatesDisplay.from_estimator(model)
