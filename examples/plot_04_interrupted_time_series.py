"""
An interrupted time series
==========================

Did seat belts save lives? Britain made them compulsory on 31 January 1983. These are the car
drivers killed or seriously injured each month (Harvey and Durbin 1986), which sktime installs. The
law's date is known, so it is given as an event, by the first month that it affects.
"""

from importlib.resources import files

import pandas as pd

from skmodreg import StructuralBreakRegression
from skmodreg.plotting import ChangesDisplay

table = pd.read_csv(files("sktime.datasets") / "data/seatbelts/seatbelts.csv", index_col=0)
X = pd.DataFrame({"month": pd.to_datetime(table.index)})
casualties = table["KSI"].rename("killed or seriously injured")

# %%
# ``"shift"`` says that the law changes the level; ``"both"`` would free the slope too. The oil
# crisis of 1973 changed this series as well, so other breaks are searched for.
# ``n_breakpoints=0`` would not, which suits an analysis that was planned in advance.

model = StructuralBreakRegression(events={"1983-02": "shift"}, loss="poisson")
print(model.fit(X, casualties).summary())

# %%
# The dashed line is the counterfactual: what was expected without the law. The last panel adds up
# the difference.

display = ChangesDisplay.from_estimator(model, X, casualties, random_state=0)
averted = model.counterfactual(X) - model.predict(X)
print(f"Casualties averted: {averted.sum():,.0f}")

# %%
# From a shell, with a report to pass on. ``--exclude`` would leave out a phasing-in period, and
# ``--covariate`` would adjust for a control series. A measure that was lifted is ``START..END``.
#
# .. code-block:: sh
#
#    skmodreg changes FILE --counts --event 1983-02:shift --report law.html
