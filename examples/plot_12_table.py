"""
A modular regression on a table
===============================

With ``layer_columns="all"`` every column enters every layer, so the fit can bend in any direction.
Friedman's test function has an interaction, a parabola and two straight effects.
"""

from sklearn.datasets import make_friedman1
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.inspection import PartialDependenceDisplay
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, cross_val_score

from skmodreg import ModularRegression

X, y = make_friedman1(1000, 5, noise=1.0, random_state=0)
model = ModularRegression(layer_columns="all", loss="squared_error")
search = GridSearchCV(model, {"n_layers": [1, 2, 3, 4, 5]}, cv=3).fit(X, y)
print(f"{search.best_params_}: R² = {search.best_score_:.2f}")
for other in (LinearRegression(), HistGradientBoostingRegressor()):
    print(f"{other}: R² = {cross_val_score(other, X, y, cv=3).mean():.2f}")

# %%
# The whole model is a few lines. Partial dependence shows what each column does on average.

print(search.best_estimator_.equation(digits=3, form="layers"))
display = PartialDependenceDisplay.from_estimator(search, X, [0, 2, (0, 1)], grid_resolution=30)
display.figure_.set_size_inches(10, 3.5)
