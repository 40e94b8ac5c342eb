"""
A modular regression on a table
===============================

With ``layer_columns="all"`` every column enters every layer, so the fit can bend in any direction.
These are 303 school districts of California in 1998. The target is the share of pupils who scored
above the national median in mathematics.
"""

from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.inspection import PartialDependenceDisplay
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from statsmodels.datasets import star98

from skmodreg import ModularRegression

table = star98.load().data
names = {
    "LOWINC": "low_income",  # percent of the pupils
    "AVSALK": "salary",  # of a teacher, in thousands of dollars
    "PTRATIO": "pupils_per_teacher",
    "PCTAF": "college_courses",  # percent of the pupils who take them
}
X = table[list(names)].rename(columns=names)
y = (100 * table["NABOVE"] / (table["NABOVE"] + table["NBELOW"])).rename("above_median")

# %%
# Cross-validation chooses the layers. With 0 of them, the model is a linear regression.

cv = KFold(5, shuffle=True, random_state=0)
model = ModularRegression(layer_columns="all", loss="squared_error")
search = GridSearchCV(model, {"n_layers": [0, 1, 2, 3]}, cv=cv).fit(X, y)
print(f"{search.best_params_}: R² = {search.best_score_:.2f}")
for other in (LinearRegression(), HistGradientBoostingRegressor()):
    print(f"{other}: R² = {cross_val_score(other, X, y, cv=cv).mean():.2f}")

# %%
# The whole model is a few lines. Partial dependence shows what each column does on average.

print(search.best_estimator_.equation(digits=3, form="layers"))
display = PartialDependenceDisplay.from_estimator(search, X, [0, 3, (0, 3)], grid_resolution=30)
display.figure_.set_size_inches(10, 3.5)
display.figure_.subplots_adjust(bottom=0.15, wspace=0.35)
