"""
Regimes of the real interest rate
=================================

Economists have described the US real interest rate as a level that stays the same for years and
then jumps (Garcia and Perron 1996; Bai and Perron 2003). To fit that form and no other, name it:
``degree=0`` makes each regime flat.
"""

import pandas as pd
from statsmodels.datasets import macrodata

from skmodreg import ContinuousSwitchingRegression
from skmodreg.plotting import TrendDisplay

table = macrodata.load().data.iloc[1:]  # The first quarter has no rate of inflation.
quarters = pd.period_range("1959Q2", periods=len(table), freq="Q")
X, y = pd.DataFrame({"quarter": quarters}), table["realint"].rename("real interest rate, %")

model = ContinuousSwitchingRegression(time_domain="discrete", degree=0, min_segment=12).fit(X, y)
print(model.summary())
display = TrendDisplay.from_estimator(model, X, y, n_resamples=199, random_state=0)

# %%
# ``selection_`` shows how the number of breaks was chosen: the least criterion wins.

print(model.selection_.round(1).to_string())
