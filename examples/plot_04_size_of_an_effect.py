"""
The size of an effect
=====================

How much turnover did the euro area's makers of electrical equipment lose in the financial crisis?
The baseline is learnt from the months before October 2008, and the loss is what it expected less
what came. The data are Eurostat's index, as statsmodels has it.
"""

from statsmodels.datasets import elec_equip

from skmodreg import InterventionRegression
from skmodreg.plotting import EffectDisplay

y = elec_equip.load().data.iloc[:, 0].rename("turnover")
X = y.index.to_frame(name="month")
model = InterventionRegression(start="2008-10", end="2009-12").fit(X, y)
print(model.summary())

# %%
# Turnover had risen and fallen before, so the band allows for that, and widens with time.

display = EffectDisplay.from_estimator(model)

# %%
# The same analysis at three false dates before the crisis finds no effect.

print(model.checks_.round({"estimate": 0, "lower": 0, "upper": 0, "percent": 1, "pvalue": 2}))

# %%
# From a shell, with a report to pass on:
#
# .. code-block:: sh
#
#    skmodreg effect FILE --start 2008-10 --end 2009-12 --report crisis.html
