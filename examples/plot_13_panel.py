"""
Changes that many series share
==============================

When did the baby boom end in western Europe? A panel model finds the dates at which the trends of
several countries changed together, and gives each country a size of its own. The births per woman
are the World Bank's.
"""

from statsmodels.datasets import fertility

from skmodreg import PanelBreakRegression
from skmodreg.plotting import PanelDisplay

countries = ["Austria", "Belgium", "Denmark", "France", "Netherlands", "Norway", "Switzerland"]
table = fertility.load().data.set_index("Country Name")
y = table.loc[countries, "1960":"1990"].T.rename(index=int)  # A column a country.
model = PanelBreakRegression(periods=None).fit(y.index.to_frame(name="year"), y)
print(model.summary())
display = PanelDisplay.from_estimator(model, change=0)
label = display.axes_[0].set_ylabel("births per woman")

# %%
# From a shell, on a long table:
#
# .. code-block:: sh
#
#    skmodreg changes FILE --unit country --report countries.html
