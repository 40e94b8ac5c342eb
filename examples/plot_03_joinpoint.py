"""
Joinpoint regression
====================

Joinpoint regression fits connected straight lines to the logarithm of a rate, and reports each
segment's annual percentage change (APC). These are births per woman in the United States, from
the World Bank.
"""

import pandas as pd
from statsmodels.datasets import fertility

from skmodreg import StructuralBreakRegression
from skmodreg.inference import annual_percentage_change
from skmodreg.plotting import ChangesDisplay

table = fertility.load().data.set_index("Country Name")
rate = table.loc["United States", "1960":].dropna().astype(float).rename("births per woman")
X = pd.DataFrame({"year": rate.index.astype(int)})

# %%
# ``criterion="wbic"`` brings the conventions of the National Cancer Institute's program. For rates
# with standard errors, pass ``(rate / se) ** 2`` as ``sample_weight``.

model = StructuralBreakRegression(criterion="wbic", scale="log", periods=None, outliers=None)
model.fit(X, rate)
display = ChangesDisplay.from_estimator(model, X, rate, random_state=0)

# %%
# The last row is the average annual percentage change (AAPC) over the span in ``between``.

print(annual_percentage_change(model, X, rate, between=(1990, 2011), random_state=0).round(1))

# %%
# Those conventions take the errors as independent, which suits the sampling error of a disease's
# rate. A whole nation's births have almost none, and their slow swings use up all 7 joinpoints.
# Without ``criterion``, a bend must stand out from correlated noise.

cautious = StructuralBreakRegression(kinds="bend", scale="log").fit(X, rate)
print(cautious.summary())

# %%
# From a shell, on a file with counts or with rates:
#
# .. code-block:: sh
#
#    skmodreg changes FILE --joinpoint --value cases --exposure population --per 100000
#    skmodreg changes FILE --joinpoint --value rate --se se --by sex --table apc.csv
