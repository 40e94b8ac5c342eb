"""
A threshold
===========

The "time" of a model can be any quantity. Here it is the income of 235 Belgian households, as Engel
recorded it in 1857. Is there an income above which less of each further franc goes on food?
"""

from statsmodels.datasets import engel

from skmodreg import PolygonalRegression
from skmodreg.inference import confidence_intervals
from skmodreg.plotting import LossProfileDisplay, TrendDisplay

table = engel.load().data
X, food = table[["income"]], table["foodexp"].rename("spent on food")

# %%
# The scatter grows with the income, so richer households get less weight. Rows that are no series
# in time have independent errors, which ``autocorrelation=0`` says.

weights = 1 / table["income"] ** 2
model = PolygonalRegression(n_breakpoints=1, min_segment=10).fit(X, food, sample_weight=weights)
options = {"sample_weight": weights, "autocorrelation": 0, "random_state": 0}
print(confidence_intervals(model, X, food, **options).round(2))
display = TrendDisplay.from_estimator(model, X, food, **options)

# %%
# The loss profile shows how well every other threshold would fit. Its valley is broad and
# shallow, which is why the threshold's interval is so wide.

profile = LossProfileDisplay.from_estimator(model, X, food, sample_weight=weights)
