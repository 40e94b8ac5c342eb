"""
A season and percentage growth
==============================

The number of airline passengers (Box and Jenkins, 1949 to 1960) grows by a percentage, and so do
its summer peaks. A model without the season would take the last autumn for a fall in the trend.
With no options, the structural model finds both the season and the logarithmic scale.
"""

from sktime.datasets import load_airline

from skmodreg import StructuralBreakRegression
from skmodreg.plotting import ChangesDisplay

y = load_airline().rename("passengers, thousands")
X = y.index.to_frame(name="month")  # Time is a column of X.
model = StructuralBreakRegression().fit(X, y)
print(model.summary())

# %%
# The thick line is the trend, and the thin one adds the season. On a logarithmic scale the season
# is a percentage of the trend.

display = ChangesDisplay.from_estimator(model, X, y, random_state=0)
