"""
Monitoring new values
=====================

How soon would Britain's seat-belt law of 31 January 1983 have shown in the casualties, to someone
who did not know of it? The monitor learns the trend, the season and the noise up to 1980, and then
sees one month at a time.
"""

from importlib.resources import files

import pandas as pd

from skmodreg.detection import BreakMonitor
from skmodreg.plotting import MonitorDisplay

path = files("sktime.datasets") / "data/seatbelts/seatbelts.csv"
table = pd.read_csv(path, index_col=0, parse_dates=True).rename_axis("month")
casualties = table["KSI"].rename("killed or seriously injured")

monitor = BreakMonitor().fit(casualties[:"1980"]).update(casualties["1981":])
print(monitor.summary())

# %%
# The evidence builds up from February 1983, and passes the limit in June. Monitoring then goes on
# from the new level.

display = MonitorDisplay.from_estimator(monitor)

# %%
# From a shell, where an alarm sets the exit status to 3:
#
# .. code-block:: sh
#
#    skmodreg monitor FILE --since 1981-01 --plot alarms.png
