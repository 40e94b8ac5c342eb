"""
When did carbon dioxide start to rise faster?
=============================================

Monthly means of the CO2 at Mauna Loa (Keeling and Whorf), with a few months missing. Gaps need no
filling: just leave those rows out. ``time_unit`` says what the slopes are per.
"""

from statsmodels.datasets import co2

from skmodreg import StructuralBreakRegression
from skmodreg.plotting import ChangesDisplay, ResidualDisplay

y = co2.load().data["co2"].resample("MS").mean().dropna().rename("CO2, ppm")
X = y.index.to_frame(name="month")
model = StructuralBreakRegression(time_unit="year").fit(X, y)
print(model.summary())
display = ChangesDisplay.from_estimator(model, X, y, n_resamples=199, random_state=0)

# %%
# The residuals wander, so straight segments are only an outline of a smooth acceleration. That is
# why the interval of the date is wide, although the data are precise.

residuals = ResidualDisplay.from_estimator(model, X, y)
