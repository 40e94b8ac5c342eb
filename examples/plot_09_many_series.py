"""
Many series
===========

Six US quarterly series from 1959 to 2009, each fitted alone. Most macroeconomic series wander, and
any wandering series can be outlined by a few segments. The p-values tell an outline from a change
that a random walk would not have made.
"""

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import macrodata

from skmodreg import StructuralBreakRegression
from skmodreg.inference import break_pvalues
from skmodreg.plotting import TrendDisplay

names = {
    "realgdp": "real GDP",
    "realinv": "real investment",
    "cpi": "consumer prices",
    "m1": "money stock",
    "tbilrate": "Treasury bill rate",
    "unemp": "unemployment",
}
table = macrodata.load().data[list(names)].rename(columns=names)
X = pd.DataFrame({"quarter": pd.period_range("1959Q1", periods=len(table), freq="Q")})

figure, axes = plt.subplots(3, 2, figsize=(10, 9), layout="constrained")
breaks = {}
for (name, y), ax in zip(table.items(), axes.flat, strict=True):
    model = StructuralBreakRegression().fit(X, y)
    TrendDisplay.from_estimator(model, X, y, coverage=None, ax=ax, points_kw={"markersize": 2})
    pvalues = break_pvalues(model, X, y, n_resamples=199, random_state=0)
    breaks[name] = model.breaks_[["time", "kind"]].assign(scale=model.scale_, pvalue=pvalues)
print(pd.concat(breaks).round({"pvalue": 3}))

# %%
# Among many series some small p-values arise by chance, so correct for their number before you
# report one. From a shell, ``--by`` does the same for a long table, on all cores:
#
# .. code-block:: sh
#
#    skmodreg changes FILE --by series --report all.html
