"""
A grid search over layers
=========================

A modular regression nests absolute values, and each layer allows more bends. More layers always fit
the past better, as they do here for US oil imports.
"""

import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skmodreg import ModularRegression
from skmodreg.datasets import load_oil_imports
from skmodreg.plotting import FitComparisonDisplay

X, y = load_oil_imports(return_X_y=True)
display = FitComparisonDisplay.from_estimator(ModularRegression(), X, y, param_range=[0, 1, 2, 3])

# %%
# To choose the number that *forecasts* best, cross-validate. ``TimeSeriesSplit`` always tests on
# later rows than it trains on. Every fit in the search is proven optimal, so a poor score is the
# fault of the model and never of a local minimum. Where a fit ends on a very short segment, its
# forecast takes the mean slope of the last four steps.

search = GridSearchCV(
    ModularRegression(),
    {"n_layers": [0, 1, 2, 3]},
    cv=TimeSeriesSplit(n_splits=4, test_size=3),
    scoring="neg_mean_absolute_error",
).fit(X, y)
print(pd.DataFrame(search.cv_results_)[["param_n_layers", "mean_test_score"]].round())
print(search.best_estimator_.equation(form="piecewise"))
