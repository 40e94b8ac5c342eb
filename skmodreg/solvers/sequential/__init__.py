"""Changes in values that arrive one at a time.

`_history` starts a Kalman filter, `_tracker`, which predicts each value from all before it. Its
error, or *miss*, is mapped to a normal *score*. While nothing changes, the scores are independent
and about normal, whatever the season and the noise. From them `_evidence` computes the likelihood
ratio of every recent change that might have happened, and `_watch` sets `_spikes` aside and raises
the alarms.
"""

from ._evidence import alarm_limit
from ._history import learn_history, past_spikes
from ._tracker import LEAST_VARIANCE, Row
from ._watch import Watch

__all__ = ["LEAST_VARIANCE", "Row", "Watch", "alarm_limit", "learn_history", "past_spikes"]
